"""Asserts that someone else's rank and PMI are as good as ours."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _blocks
from .._args import check
from .._args.arrays import computed
from .._args.defaults import UnstatedInteger
from .._args.subbands import subband_sizes
from .._codebook import Codebook
from .._pmi_indices import PmiIndices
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
# The i1 of a codebook that has only one. As a default it gives way to i11, i12 and i13.
_ONLY_I1 = UnstatedInteger(0)
# The keywords that are indices of the PMI, and not options of select.
_INDEX_NAME = re.compile(r"i[12]\d*|tpmi")


class _Choice(NamedTuple):
    """``[reports]`` each, except that ``i2`` is ``[reports, parts of the band]``."""

    rank: IntArray
    i1: IntArray
    i2: IntArray
    #: For ``"i1"`` and ``"i2"``, the standard's indices that it flattens, each in its shape.
    parts: dict[str, dict[str, IntArray]]

    @classmethod
    def of(cls, selection: Selection, indices: PmiIndices) -> "_Choice":
        rank = selection.rank.ravel()
        i1 = selection.i1.ravel()
        i2 = selection.i2.reshape(rank.size, -1)
        parts = {"i1": indices.split("i1", rank, i1), "i2": indices.split("i2", rank[:, None], i2)}
        return cls(rank, i1, i2, parts)

    def describe(self, report: int) -> str:
        """Write one report's choice, as in ``rank 2, i1 22 (i11 5, i12 0, i13 2), i2 1``."""
        words = [f"rank {self.rank[report]}"]
        for flat_name, flat in ("i1", self.i1), ("i2", self.i2):
            parts = [
                f"{name} {_shown(values[report])}"
                for name, values in self.parts[flat_name].items()
                if name != flat_name
            ]
            in_brackets = f" ({', '.join(parts)})" if parts else ""
            words.append(f"{flat_name} {_shown(flat[report])}{in_brackets}")
        return ", ".join(words)


def _shown(index: IntArray) -> object:
    """Give one report's index as a number, or as a list if it differs by subband."""
    return index.item() if index.size == 1 else index.tolist()


def assert_optimal(
    H: ArrayLike,
    codebook: Codebook,
    *,
    rank: ArrayLike,
    i1: ArrayLike = _ONLY_I1,
    i2: ArrayLike | None = None,
    i11: ArrayLike | None = None,
    i12: ArrayLike | None = None,
    i13: ArrayLike | None = None,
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
    i11, i12, i13
        In place of ``i1``, NR's indices. One that has a single value at your ranks may be left
        out. The other names of :attr:`Selection.pmi`, such as ``i141`` and ``tpmi``, are taken too.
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
    if isinstance(options.get("pmi"), dict):
        raise TypeError(
            "pmi is a dictionary, but here it is select's option; pass indices as **pmi"
        )
    options |= {"i1": None if i1 is _ONLY_I1 else i1, "i2": i2, "i11": i11, "i12": i12, "i13": i13}
    H, rank, *values = computed(H, rank, *options.values())
    options = dict(zip(options, values, strict=True))
    stated = {name: options.pop(name) for name in list(options) if _INDEX_NAME.fullmatch(name)}
    pmi = {name: index for name, index in stated.items() if index is not None}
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
    indices = codebook._pmi_indices(codebook.ranks)
    ours = _Choice.of(best, indices)
    theirs = _read_choice(rank, pmi, codebook, best)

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
    rivals = _Choice.of(at_their_rank, indices)
    limit.assert_kept(theirs, rivals, rater.metric(theirs), rater.metric(rivals), unit)
    reached = rater.throughput(at_their_rank, request.phy)
    optimum = rater.throughput(best, request.phy)
    limit.assert_kept(theirs, ours, reached, optimum, "bit/s/Hz of throughput")


def _read_choice(
    rank: ArrayLike, pmi: dict[str, ArrayLike], codebook: Codebook, best: Selection
) -> _Choice:
    """Read the user's choices, whose indices are flat or the standard's, in the shapes of ours."""
    indices = codebook._pmi_indices(codebook.ranks)
    names = dict.fromkeys(["i1", "i2", *indices.names("i1"), *indices.names("i2")])
    for name in pmi:
        if name not in names:
            raise TypeError(f"{name} is given, but {codebook.name} has only {', '.join(names)}")
    ranks = _like("rank", rank, best.rank.shape).ravel()
    # A rank that the codebook lacks fails later, whatever its indices.
    sized_ranks = np.where(np.isin(ranks, codebook.ranks), ranks, codebook.ranks[0])
    i1, i1_parts = _read_index("i1", pmi, indices, sized_ranks, best.i1.shape)
    i2, i2_parts = _read_index("i2", pmi, indices, sized_ranks[:, None], best.i2.shape)
    return _Choice(ranks, i1, i2, parts={"i1": i1_parts, "i2": i2_parts})


def _read_index(
    flat_name: str,
    pmi: dict[str, ArrayLike],
    indices: PmiIndices,
    rank: IntArray,
    shape: tuple[int, ...],
) -> tuple[IntArray, dict[str, IntArray]]:
    """Give a flat index and its parts, from whichever the user stated, with the axes of ``rank``.

    Where a part is beyond its range the flat index is -1, which no codebook allows.
    """

    def read(name: str) -> IntArray:
        values = _like(name, pmi.get(name, 0), shape)
        return values.reshape(len(rank), -1) if rank.ndim == 2 else values.ravel()

    part_names = [name for name in indices.names(flat_name) if name != flat_name]
    stated = [name for name in part_names if name in pmi]
    if not stated:
        if flat_name == "i2" and "i2" not in pmi:
            raise TypeError("i2 is None; give the second index of each choice")
        flat = read(flat_name)
        return flat, indices.split(flat_name, rank, flat)
    if flat_name in pmi:
        raise TypeError(f"{stated[0]} is given, and so is {flat_name}; give one or the other")

    parts = {}
    is_in_range = np.True_
    for name in part_names:
        size = indices.size(name, rank)
        if name not in pmi and size.max() > 1:
            raise TypeError(f"{stated[0]} is given, but {name} is not; it has {size.max()} values")
        parts[name] = read(name)
        is_in_range = is_in_range & (parts[name] >= 0) & (parts[name] < size)
    legal_parts = {name: np.where(is_in_range, part, 0) for name, part in parts.items()}
    return np.where(is_in_range, indices.join(rank, legal_parts), -1), parts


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
        choice = _Choice.of(selection, self.codebook._pmi_indices(self.codebook.ranks))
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
