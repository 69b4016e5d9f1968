"""Asserts that someone else's rank and PMI are as good as ours."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _blocks
from .._args import check
from .._args.arrays import computed
from .._args.subbands import subband_sizes
from .._codebook import Codebook
from .._select import select, sinr
from .._select.calls import layout_scores
from .._select.layout import Layout
from .._select.request import Request
from .._selection import Selection
from .._types import BoolArray, FloatArray, IntArray
from ..phy import Abstraction

# What select itself promises, by the precision of the channel.
_ROUNDING = {"F": 1e-3, "D": 1e-6}
# Bounds the memory of the scores and of the copied channels.
_ENTRIES_AT_ONCE = 2**20


class _Choice(NamedTuple):
    """``[reports]`` each, except that ``i2`` is ``[reports, parts of the band]``."""

    rank: IntArray
    i1: IntArray
    i2: IntArray

    @classmethod
    def of(cls, selection: Selection) -> "_Choice":
        reports = selection.rank.size
        return cls(selection.rank.ravel(), selection.i1.ravel(), selection.i2.reshape(reports, -1))

    def describe(self, report: int) -> str:
        i2 = self.i2[report].tolist()
        return f"rank {self.rank[report]}, i1 {self.i1[report]}, i2 {i2 if i2[1:] else i2[0]}"


def assert_optimal(
    H: ArrayLike,
    codebook: Codebook,
    *,
    rank: ArrayLike,
    i1: ArrayLike = 0,
    i2: ArrayLike,
    max_loss: float = 0.0,
    **options: Any,
) -> None:
    """Assert that each of your choices is as good as the best, or within a stated loss of it.

    Metrics are compared, not indices, so any of several tied choices passes.

    Parameters
    ----------
    H, codebook
        As in :func:`csicodebook.select`. The codebook must have a grid.
    rank, i1, i2
        Your choices, ``[...]`` like the batch; ``i2`` is ``[..., subbands]`` with subband PMI.
    max_loss
        The most that any one report may lose, in bit/s/Hz, or in dB with ``metric="power"``.
        Rounding is allowed on top: 1e-3 if ``H`` has single precision, else 1e-6.
    **options
        Those of :func:`csicodebook.select`, the noise among them. If you do not adapt the rank,
        pass ``ranks``. With ``phy`` there are two checks, as there are two steps in ``select``.
        Your precoder must be the best of its rank by the metric. Then that rank must have the
        highest expected throughput, to within ``max_loss`` in bit/s/Hz.

    Examples
    --------
    >>> cb = csi.codebooks.lte_2tx()
    >>> csi.testing.assert_optimal([[1, -1j]], cb, rank=1, i2=2, noise_var=0.1)
    >>> csi.testing.assert_optimal([[1, -1j]], cb, rank=1, i2=0, noise_var=0.1)
    Traceback (most recent call last):
    AssertionError: the choice loses more than max_loss = 0 bit/s/Hz
    it loses 0.9329 bit/s/Hz
      yours: rank 1, i1 0, i2 0 gives 3.45943 bit/s/Hz
      best:  rank 1, i1 0, i2 2 gives 4.39232 bit/s/Hz
    """
    __tracebackhide__ = True
    H, rank, i1, i2, *values = computed(H, rank, i1, i2, *options.values())
    options = dict(zip(options, values, strict=True))
    max_loss = check.number("max_loss", max_loss, 0)
    H = check.complexes("H", H)
    best = select(H, codebook, **options)
    if codebook._reports_eigenvectors:
        raise ValueError(
            f"codebook is {codebook.name}; Type II has no grid to search exhaustively, and so no "
            "known optimum. Compare its precoders with assert_precoder_equal, or their csi.sinr"
        )
    batch = best.rank.shape
    if not best.rank.size:
        raise ValueError(f"the batch has shape {batch}; an empty one would assert nothing")
    request = Request.of(options)
    layout = Layout.of(H, codebook.ports, request)._replace(batch=batch)
    ours = _Choice.of(best)
    theirs = _Choice(
        rank=_like("rank", rank, batch).ravel(),
        i1=_like("i1", i1, batch).ravel(),
        i2=_like("i2", i2, best.i2.shape).reshape(ours.i2.shape),
    )

    searched = request.searched_ranks(codebook, layout.rx)
    broken_rules = {
        f"a rank outside those searched, {searched}": ~np.isin(theirs.rank, searched),
        f"an index that {codebook.name} does not allow": ~_is_allowed(theirs, codebook),
    }
    if options.get("hold_rank") is not None:
        broken_rules["another rank than hold_rank"] = theirs.rank != ours.rank
    if options.get("hold_i1") is not None:
        broken_rules["another i1 than hold_i1"] = theirs.i1 != ours.i1
    _assert_legal(theirs, broken_rules, batch)

    rater = _Rater(layout, codebook, request, is_by_subband=best.i2.shape != batch)
    limit = _Limit(max_loss, _ROUNDING[H.dtype.char], batch)
    unit = "dB" if request.checked_metric() == "power" else "bit/s/Hz"
    if request.phy is None:
        limit.assert_kept(theirs, ours, rater.metric(theirs), rater.metric(ours), unit)
        return
    options["hold_rank"] = theirs.rank.reshape(batch)
    at_their_rank = select(H, codebook, **options)
    rivals = _Choice.of(at_their_rank)
    limit.assert_kept(theirs, rivals, rater.metric(theirs), rater.metric(rivals), unit)
    reached = rater.throughput(at_their_rank, request.phy)
    optimum = rater.throughput(best, request.phy)
    limit.assert_kept(theirs, ours, reached, optimum, "bit/s/Hz of throughput")


def _assert_legal(
    choice: _Choice, broken_rules: dict[str, BoolArray], batch: tuple[int, ...]
) -> None:
    """Fail for the first rule that any report breaks."""
    __tracebackhide__ = True
    for rule, is_broken in broken_rules.items():
        if not is_broken.any():
            continue
        first = int(np.argmax(is_broken))
        if not batch:
            raise AssertionError(f"the choice has {rule}: {choice.describe(first)}")
        raise AssertionError(
            f"{is_broken.sum()} of {is_broken.size} choices have {rule}: the first, at "
            f"{_index(first, batch)}, is {choice.describe(first)}"
        )


class _Limit(NamedTuple):
    """The most that a report of a batch may lose."""

    max_loss: float
    rounding: float
    batch: tuple[int, ...]

    def assert_kept(
        self, theirs: _Choice, ours: _Choice, reached: FloatArray, optimum: FloatArray, unit: str
    ) -> None:
        """Fail if what their choices have ``reached`` falls too far short of our ``optimum``."""
        __tracebackhide__ = True
        # On a zero channel both are -inf dB.
        loss = np.subtract(optimum, reached, out=np.zeros_like(optimum), where=optimum != reached)
        has_failed = loss > self.max_loss + self.rounding
        if not has_failed.any():
            return
        worst = int(np.argmax(loss))
        excess = f"more than max_loss = {self.max_loss:g} {unit}"
        if self.batch:
            count = f"{has_failed.sum()} of {has_failed.size}"
            lines = [
                f"{count} choices lose {excess}; the mean loss is {loss.mean():.4g}",
                f"the worst, at {_index(worst, self.batch)}, loses {loss[worst]:.4g} {unit}",
            ]
        else:
            lines = [f"the choice loses {excess}", f"it loses {loss[worst]:.4g} {unit}"]
        lines.append(f"  yours: {theirs.describe(worst)} gives {reached[worst]:.6g} {unit}")
        lines.append(f"  best:  {ours.describe(worst)} gives {optimum[worst]:.6g} {unit}")
        if (theirs.rank != ours.rank)[has_failed].all():
            lines.append("each has another rank than the best; if yours is fixed, pass ranks=")
        raise AssertionError("\n".join(lines))


def _like(name: str, value: ArrayLike, shape: tuple[int, ...]) -> IntArray:
    """Read the user's indices as integers of this shape."""
    # MATLAB and text files give indices as doubles.
    values = check.array(name, value, "iuf", "integers")
    if values.dtype.kind == "f":
        whole = (np.abs(values, dtype=np.float64) < 2**53) & (values == np.round(values))
        check.every(name, values, whole, "it must be an integer")
        values = values.astype(np.int64)
    # Broadcasting a shorter shape could line the reports up with the subbands.
    if values.shape not in ((), shape):
        raise ValueError(f"{name} has shape {values.shape}; it must be {shape} or a single number")
    return np.broadcast_to(check.integers(name, values), shape)


def _index(report: int, batch: tuple[int, ...]) -> list[int]:
    return [int(index) for index in np.unravel_index(report, batch)]


def _is_allowed(choice: _Choice, codebook: Codebook) -> BoolArray:
    """Tell for each report whether the codebook allows all of its precoders."""
    result = np.zeros(choice.rank.shape, np.bool_)
    for rank in codebook.ranks:
        allowed = codebook.allowed(rank)
        n_i1, n_i2 = allowed.shape
        has_rank = choice.rank == rank
        i1 = choice.i1[has_rank, None]
        i2 = choice.i2[has_rank]
        is_in_grid = (i1 >= 0) & (i1 < n_i1) & (i2 >= 0) & (i2 < n_i2)
        result[has_rank] = (is_in_grid & allowed[i1 % n_i1, i2 % n_i2]).all(axis=-1)
    return result


class _Rater:
    """Works out what choices reach on the channels of a batch, in double precision."""

    def __init__(
        self, layout: Layout, codebook: Codebook, request: Request, is_by_subband: bool
    ) -> None:
        frequencies = layout.frequencies or 1
        self.layout = layout.widened(frequencies)
        self.codebook = codebook
        self.metric_name: Any = request.checked_metric()
        self.threads = request.threads
        sizes = subband_sizes(request.subbands, frequencies) if is_by_subband else None
        #: For each frequency sample, the part of the band whose i2 it uses.
        self.part_of_sample = np.repeat(np.arange(len(sizes or [0])), sizes or frequencies)

    def _in_blocks(self, ranks: IntArray) -> Iterator[tuple[int, IntArray, Layout]]:
        """Go through the reports in blocks of one rank: the rank, their numbers and channels."""
        channel_entries = math.prod(self.layout.H.shape[-4:])
        for rank in self.codebook.ranks:
            reports = np.flatnonzero(ranks == rank)
            entries = max(channel_entries, math.prod(self.codebook._grid_shape(rank)))
            for run in _blocks.runs(reports.size, _ENTRIES_AT_ONCE // entries):
                yield rank, reports[run], self.layout.take(reports[run]).in_double_precision()

    def metric(self, choice: _Choice) -> FloatArray:
        """Give each report's mean metric over the band: a rate, or a power in dB."""
        total = np.zeros(choice.rank.shape)
        for rank, reports, layout in self._in_blocks(choice.rank):
            for part in range(choice.i2.shape[1]):
                is_in_part = self.part_of_sample == part
                grid = layout_scores(
                    layout.in_band(is_in_part), self.codebook, rank, self.metric_name, self.threads
                )
                chosen = grid[np.arange(reports.size), choice.i1[reports], choice.i2[reports, part]]
                total[reports] += chosen * is_in_part.mean()
        if self.metric_name != "power":
            return total
        with np.errstate(divide="ignore"):
            return 10 * np.log10(np.maximum(total, 0))

    def throughput(self, selection: Selection, phy: Abstraction) -> FloatArray:
        """Give each report's sum over codewords of layers × its CQI's efficiency × (1 - BLER)."""
        choice = _Choice.of(selection)
        cqis = selection.cqi.reshape(-1, 2)
        total = np.zeros(choice.rank.shape)
        for rank, reports, layout in self._in_blocks(choice.rank):
            i2 = choice.i2[reports][:, self.part_of_sample]
            W = self.codebook.precoder(rank, choice.i1[reports, None], i2)
            noise: dict[str, Any] = {layout.noise_name: layout.noise}
            # [reports, freq, time, layers]
            ratios = sinr(
                layout.H, W[:, :, None], metric=self.metric_name, threads=self.threads, **noise
            )
            first_layers = self.codebook.codeword_layers(rank)[0]
            for codeword, layers in enumerate(np.split(ratios, [first_layers], axis=-1)):
                if not layers.size:
                    continue
                cqi = cqis[reports, codeword]
                bits_per_symbol, code_rate = phy.cqi_formats[np.maximum(cqi, 1) - 1].T
                bler = phy.bler(
                    layers.reshape(reports.size, -1),
                    bits_per_symbol=bits_per_symbol.astype(np.int64),
                    code_rate=code_rate,
                )
                bits = layers.shape[-1] * bits_per_symbol * code_rate * (1 - bler)
                total[reports] += np.where(cqi > 0, bits, 0)
        return total
