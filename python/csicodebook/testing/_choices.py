"""Asserts that someone else's rank and PMI are as good as ours."""

from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._args.arrays import computed
from .._codebook import Codebook
from .._select import options as select_options
from .._select import scores, select
from .._type2 import Type2Codebook
from .._types import BoolArray, FloatArray, IntArray
from ._links import Links

# What select itself promises, by the precision of the channel.
_ROUNDING = {"F": 1e-3, "D": 1e-6}
_SCORES_AT_ONCE = 2**20


class _Choice(NamedTuple):
    """``[reports]`` each, except that ``i2`` is ``[reports, parts of the band]``."""

    rank: IntArray
    i1: IntArray
    i2: IntArray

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
        pass ``ranks``.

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
    if isinstance(codebook, Type2Codebook):
        raise ValueError(
            f"codebook is {codebook.name}; Type II has no grid to search exhaustively, and so no "
            "known optimum. Compare its precoders with assert_precoder_equal, or their csi.sinr"
        )
    batch = best.rank.shape
    metric = select_options.metric(options.get("metric", "mmse"))
    if not best.rank.size:
        raise ValueError(f"the batch has shape {batch}; an empty one would assert nothing")
    links = Links.of(H, codebook.ports, batch, options)
    by_subband = best.i2.shape != batch
    sizes = links.subband_sizes(options) if by_subband else [links.frequencies]
    ours = _Choice(best.rank.ravel(), best.i1.ravel(), best.i2.reshape(-1, len(sizes)))
    theirs = _Choice(
        _like("rank", rank, batch).ravel(),
        _like("i1", i1, batch).ravel(),
        _like("i2", i2, best.i2.shape).reshape(ours.i2.shape),
    )
    searched = select_options.ranks(options.get("ranks"), codebook, links.H.shape[-2])
    rules = {
        f"a rank outside those searched, {list(searched)}": ~np.isin(theirs.rank, searched),
        f"an index that {codebook.name} does not allow": ~_is_allowed(theirs, codebook),
    }
    for name in "rank", "i1":
        if options.get(f"hold_{name}") is not None:
            rules[f"another {name} than hold_{name}"] = getattr(theirs, name) != getattr(ours, name)
    for rule, broken in rules.items():
        if broken.any():
            first = int(np.argmax(broken))
            subject = f"{broken.sum()} of {broken.size} choices have" if batch else "the choice has"
            where = f"the first, at {_index(first, batch)}, is " if batch else ""
            raise AssertionError(f"{subject} {rule}: {where}{theirs.describe(first)}")

    reached, optimum = (_metric(links, codebook, each, sizes, metric) for each in (theirs, ours))
    unit = "dB" if metric == "power" else "bit/s/Hz"
    # On a zero channel both are -inf dB.
    loss = np.subtract(optimum, reached, out=np.zeros_like(optimum), where=optimum != reached)
    failed = loss > max_loss + _ROUNDING[H.dtype.char]
    if failed.any():
        worst = int(np.argmax(loss))
        subject = f"{failed.sum()} of {failed.size} choices lose" if batch else "the choice loses"
        mean = f"; the mean loss is {loss.mean():.4g}" if batch else ""
        which = f"the worst, at {_index(worst, batch)}," if batch else "it"
        lines = [
            f"{subject} more than max_loss = {max_loss:g} {unit}{mean}",
            f"{which} loses {loss[worst]:.4g} {unit}",
            f"  yours: {theirs.describe(worst)} gives {reached[worst]:.6g} {unit}",
            f"  best:  {ours.describe(worst)} gives {optimum[worst]:.6g} {unit}",
        ]
        if (theirs.rank != ours.rank)[failed].all():
            lines.append("each has another rank than the best; if yours is fixed, pass ranks=")
        raise AssertionError("\n".join(lines))


def _like(name: str, value: ArrayLike, shape: tuple[int, ...]) -> IntArray:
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
    result = np.zeros(choice.rank.shape, np.bool_)
    for rank in codebook.ranks:
        allowed = codebook.allowed(rank)
        here = choice.rank == rank
        (n_i1, n_i2), i1, i2 = allowed.shape, choice.i1[here, None], choice.i2[here]
        inside = (i1 >= 0) & (i1 < n_i1) & (i2 >= 0) & (i2 < n_i2)
        result[here] = (inside & allowed[i1 % n_i1, i2 % n_i2]).all(axis=-1)
    return result


def _metric(
    links: Links, codebook: Codebook, choice: _Choice, sizes: list[int], metric: Any
) -> FloatArray:
    """What each choice reaches, in double precision: a rate, or a power in dB."""
    total = np.zeros(choice.rank.shape)
    for rank in codebook.ranks:
        reports = np.flatnonzero(choice.rank == rank)
        step = max(1, _SCORES_AT_ONCE // max(codebook.allowed(rank).size, links.entries_each))
        for start in range(0, reports.size, step):
            block = reports[start : start + step]
            for part, edges in enumerate(pairwise(accumulate([0, *sizes]))):
                H, noise = links.take(block, slice(*edges))
                grid = scores(H, codebook, rank, metric=metric, freq_axis=1, time_axis=2, **noise)
                chosen = grid[np.arange(block.size), choice.i1[block], choice.i2[block, part]]
                total[block] += chosen * (sizes[part] / sum(sizes))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.maximum(total, 0)) if metric == "power" else total
