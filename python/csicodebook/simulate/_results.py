"""What a simulation gives back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _extras
from .._args import check
from .._pickles import versioned
from .._types import FloatArray
from ._engine.references import REFERENCES
from ._engine.tally import Tally, half_width

# Each figure's heading and format in the printed table, in the order of the records.
_COLUMNS = {
    "scheme": ("scheme", "{}"),
    "snr_db": ("SNR dB", "{:g}"),
    "rate": ("bit/s/Hz", "{:.3f}"),
    "rate_ci": ("95% ±", "{:.3f}"),
    "bler": ("BLER", "{:.1%}"),
    "feedback_bits_per_s": ("feedback bit/s", "{:.0f}"),
    "mean_rank": ("mean rank", "{:.2f}"),
    "edge_rate": ("5% user", "{:.3f}"),
    "multi_user_share": ("multi-user", "{:.0%}"),
    "restricted_share": ("restricted", "{:.0%}"),
    "grant_bits_per_s": ("grant bit/s", "{:.0f}"),
}
# A reference's BLER may rightly be 100%, so the table prints this in its place.
_NO_TARGET = "svd and random have no BLER target: each takes its best MCS in hindsight"
# SNRs this close differ only by rounding, as 0.1 + 0.2 and 0.3 do.
_SAME_SNR_DB = 1e-9


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """One scheme at one SNR.

    Attributes
    ----------
    scheme, snr_db
        Which point this is.
    rate, rate_ci
        The mean rate in bit/s/Hz (a sector's is the sum over its users), and the half-width of
        its 95% confidence interval, which is infinite after one drop. With ``phy`` it is the
        throughput: the bits decoded for each data symbol of the band.
    bler
        With ``phy``, else None: the share of first transmissions that fail. The references have
        no target for it. That of ``"random"`` is often near 1, where it does best by counting on
        a second transmission.
    feedback_bits_per_s
        The payload that one handset sends; None for ``"svd"``, which needs the exact channel.
    mean_rank
        The mean of :meth:`rank_histogram`.
    edge_rate, multi_user_share, grant_bits_per_s
        In a sector, else None: the 5th percentile of users' rates, the share of resource blocks
        with several users, and the bits that tell scheduled users their layers.
    restricted_share
        In a sector, else None: the share of drops in which the base station restricted the
        handsets' rank, because that served it better. The other figures count those drops with
        their restricted reports.

    Examples
    --------
    >>> point = csi.simulate.link("lte/4tx", snr_db=10, drops=20, seed=1)["lte/4tx", 10]
    >>> list(point.rank_histogram()), point.i2_histogram(2).shape
    ([1, 2], (16,))
    """

    scheme: str
    snr_db: float
    rate: float
    rate_ci: float
    mean_rank: float
    _counts: dict[int, FloatArray]
    feedback_bits_per_s: float | None = None
    edge_rate: float | None = None
    multi_user_share: float | None = None
    grant_bits_per_s: float | None = None
    bler: float | None = None
    restricted_share: float | None = None

    def rank_histogram(self) -> dict[int, float]:
        """The share of each rank, among the precoders that the base station holds.

        Every user, subframe and resource block counts once, whether scheduled or not.

        >>> point = csi.simulate.link("lte/4tx", snr_db=10, drops=2, seed=1)["lte/4tx", 10]
        >>> list(point.rank_histogram())
        [1, 2]
        """
        total = sum(counts.sum() for counts in self._counts.values())
        return {rank: float(counts.sum() / total) for rank, counts in self._counts.items()}

    def histogram(self, rank: int) -> FloatArray:
        """The share of each precoder within a rank: ``[n_i1, n_i2]``.

        It sums to 1, or is all zero if the rank was never used. The references, which have no
        codebook, have one entry.

        >>> point = csi.simulate.link("lte/4tx", snr_db=10, drops=2, seed=1)["lte/4tx", 10]
        >>> point.histogram(2).shape
        (1, 16)
        """
        if check.integer("rank", rank, 1) not in self._counts:
            raise ValueError(f"rank is {rank}; {self.scheme} ran with ranks {tuple(self._counts)}")
        counts = self._counts[int(rank)]
        if not counts.ndim:
            raise ValueError(
                f"{self.scheme} is of Type II or a compressor, so it has no grid of i1 and i2 to "
                "count"
            )
        return np.asarray(counts / (counts.sum() or 1))

    def i1_histogram(self, rank: int) -> FloatArray:
        """:meth:`histogram` summed over i2: ``[n_i1]``.

        >>> point = csi.simulate.link("lte/4tx", snr_db=10, drops=2, seed=1)["lte/4tx", 10]
        >>> point.i1_histogram(2).shape
        (1,)
        """
        return np.asarray(self.histogram(rank).sum(1))

    def i2_histogram(self, rank: int) -> FloatArray:
        """:meth:`histogram` summed over i1: ``[n_i2]``.

        >>> point = csi.simulate.link("lte/4tx", snr_db=10, drops=2, seed=1)["lte/4tx", 10]
        >>> point.i2_histogram(2).shape
        (16,)
        """
        return np.asarray(self.histogram(rank).sum(0))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Point):
            return NotImplemented
        return (
            all(getattr(self, name) == getattr(other, name) for name in _COLUMNS)
            and self._counts.keys() == other._counts.keys()
            and all(np.array_equal(grid, other._counts[r]) for r, grid in self._counts.items())
        )

    def __hash__(self) -> int:
        return hash((self.scheme, self.snr_db, self.rate))

    def __repr__(self) -> str:
        where = f"{self.scheme!r} at {self.snr_db:g} dB"
        errors = "" if self.bler is None else f", BLER {self.bler:.1%}"
        if errors and self.scheme in REFERENCES:
            errors += " with no target"
        return f"<Point {where}: {self.rate:.3f} ± {self.rate_ci:.3f} bit/s/Hz{errors}>"


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Every scheme at every SNR, on the same drops. It prints as a table.

    ``results[scheme, snr_db]`` is a :class:`Point`, as is ``results[scheme]`` if there is one SNR.
    Iterating gives all the points, and ``in`` takes a point or a key. Runs with the same seed
    and figures compare equal.

    Attributes
    ----------
    schemes
        The names, in the order given, then the references.
    snr_db
        ``[snr]``.
    rate, rate_ci
        ``[schemes, snr]``, as in :class:`Point`.
    drops, seed
        The number of drops run, and the seed that repeats them, even if none was given.

    Examples
    --------
    >>> results = csi.simulate.link(["lte/4tx", "nec/1.2"], snr_db=[0, 10], drops=20, seed=1)
    >>> results.schemes, results.rate.shape
    (('lte/4tx', 'nec/1.2', 'svd', 'random'), (4, 2))
    """

    schemes: tuple[str, ...]
    snr_db: FloatArray
    rate: FloatArray
    rate_ci: FloatArray
    drops: int
    seed: int
    _points: tuple[Point, ...]
    _covariance: FloatArray

    @classmethod
    def _of(cls, schemes: Sequence[str], snr_db: FloatArray, seed: int, tally: Tally) -> "Results":
        covariance = tally.covariance()
        widths = half_width(covariance.diagonal().T, tally.drops)
        points = []
        for row, scheme in enumerate(schemes):
            figures = tally.figures(row)
            for column, snr in enumerate(snr_db):
                counts = {rank: by_snr[column] for rank, by_snr in tally.counts[row].items()}
                by_rank = [grid.sum() for grid in counts.values()]
                point = Point(
                    scheme=scheme,
                    snr_db=float(snr),
                    rate=float(tally.mean[row, column]),
                    rate_ci=float(widths[row, column]),
                    mean_rank=float(np.average(list(counts), weights=by_rank)),
                    _counts=counts,
                    **{name: float(by_snr[column]) for name, by_snr in figures.items()},
                )
                points.append(point)
        return cls(
            schemes=tuple(schemes),
            snr_db=snr_db,
            rate=tally.mean,
            rate_ci=widths,
            drops=tally.drops,
            seed=seed,
            _points=tuple(points),
            _covariance=covariance,
        )

    def gain(self, scheme: str, *, over: str) -> tuple[FloatArray, FloatArray]:
        """How much more rate one scheme gives than another, with 0.02 meaning 2%.

        Both ran on the same drops, so the interval is far narrower than ``rate_ci`` suggests.

        Returns
        -------
        The gain and the half-width of its 95% confidence interval, each ``[snr]``.

        Examples
        --------
        >>> results = csi.simulate.link("lte/4tx", snr_db=0, drops=20, seed=1)
        >>> gain, ci = results.gain("lte/4tx", over="random")
        >>> gain - ci > 0
        array([ True])
        """
        a = self._row("scheme", scheme)
        b = self._row("over", over)
        if not self.rate[b].all():
            raise ValueError(f"over is {over!r}; its rate must not be zero")
        ratio = self.rate[a] / self.rate[b]
        covariance = self._covariance
        # The delta method: Var(A / B) = (Var A - 2 r Cov(A, B) + r² Var B) / B², with r = A / B.
        variance = covariance[a, a] - 2 * ratio * covariance[a, b] + ratio**2 * covariance[b, b]
        return ratio - 1, half_width(variance, self.drops) / self.rate[b]

    def records(self) -> list[dict[str, Any]]:
        """One dictionary a point, of plain values that are valid JSON.

        The keys are the attributes of :class:`Point` that apply, and ``drops``.

        >>> list(csi.simulate.link("lte/2tx", snr_db=0, drops=2).records()[0])
        ['scheme', 'snr_db', 'rate', 'rate_ci', 'feedback_bits_per_s', 'mean_rank', 'drops']
        """
        names = [name for name in _COLUMNS if any(getattr(p, name) is not None for p in self)]
        rows = [{name: getattr(point, name) for name in names} for point in self]
        return [
            {name: None if value == math.inf else value for name, value in row.items()}
            | {"drops": self.drops}
            for row in rows
        ]

    def to_dataframe(self) -> Any:
        """:meth:`records` as a pandas DataFrame.

        >>> csi.simulate.link("lte/2tx", snr_db=[0, 10], drops=2).to_dataframe().shape
        (6, 7)
        """
        return _extras.require("pandas").DataFrame(self.records())

    def _row(self, name: str, scheme: object) -> int:
        return self.schemes.index(check.choice(name, scheme, self.schemes))

    def __getitem__(self, key: str | tuple[str, float]) -> Point:
        snrs = self.snr_db.tolist()
        scheme, snr = key if isinstance(key, tuple) and len(key) == 2 else (key, None)
        row = self._row("scheme", scheme)
        if snr is None and len(snrs) == 1:
            return self._points[row]
        distances = abs(self.snr_db - (np.inf if snr is None else check.number("snr_db", snr)))
        if distances.min() > _SAME_SNR_DB:
            raise ValueError(
                f"snr_db is {snr}; in results[scheme, snr_db] it must be one of {snrs}"
            )
        return self._points[row * len(snrs) + int(distances.argmin())]

    def __contains__(self, item: Any) -> bool:
        if isinstance(item, Point):
            return item in self._points
        try:
            self[(item, self.snr_db[0]) if isinstance(item, str) else item]
        except (TypeError, ValueError):
            return False
        return True

    def __iter__(self) -> Iterator[Point]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Results):
            return NotImplemented
        return (self.drops, self.seed, self._points) == (other.drops, other.seed, other._points)

    def __hash__(self) -> int:
        return hash((self.drops, self.seed, self._points))

    def __repr__(self) -> str:
        records = sorted(self.records(), key=lambda record: record["snr_db"])
        is_coded = "bler" in records[0]
        notes = []
        if is_coded and any(scheme in REFERENCES for scheme in self.schemes):
            notes.append(_NO_TARGET)
            for record in records:
                if record["scheme"] in REFERENCES:
                    record["bler"] = None
        columns = [_column(name, records) for name in _COLUMNS if name in records[0]]
        lines = ["  ".join(cells) for cells in zip(*columns, strict=True)]
        quantity = "throughput; " if is_coded else ""
        return "\n".join([*lines, *notes, f"{quantity}drops: {self.drops}, seed: {self.seed}"])


def _column(name: str, records: list[dict[str, Any]]) -> list[str]:
    """Print one figure of each record under its heading, in cells of one width."""
    heading, form = _COLUMNS[name]
    cells = [heading]
    for record in records:
        cells.append("-" if record[name] is None else form.format(record[name]))
    width = max(map(len, cells))
    return [cell.ljust(width) if name == "scheme" else cell.rjust(width) for cell in cells]
