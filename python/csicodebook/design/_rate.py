"""Subsets chosen by their mean rate on the user's channels."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._args import check
from .._args.noise import one_noise
from .._codebook import Codebook
from .._core import design as core
from .._select import options
from .._select.calls import Metric, scores
from .._select.layout import Layout, arrange
from .._types import ComplexArray, FloatArray
from . import _arguments, _subsets
from ._arguments import Index, Method
from ._subsets import Subsets

# The most values of the channel, or of its scores, that one call of `scores` handles.
_BLOCK = 2**19


def best_subsets_by_rate(
    H: ArrayLike,
    codebook: Codebook,
    rank: int,
    size: int,
    *,
    snr_db: ArrayLike | None = None,
    noise_var: ArrayLike | None = None,
    noise_cov: ArrayLike | None = None,
    metric: Metric = "mmse",
    rx_axis: int | None = -2,
    tx_axis: int = -1,
    freq_axis: int | None = None,
    time_axis: int | None = None,
    threads: int | None = None,
    within: float = 0.0,
    over: Index = "i2",
    limit: int | None = None,
    method: Method = "exact",
    force: bool = False,
) -> Subsets:
    """Every subset of ``size`` values of i2 that gives the highest mean rate on your channels.

    A subset's score is the mean of ``csi.select(H, subset, ranks=rank, ...).rate``, so each
    report takes its best i1 and member; for ``metric="power"`` it is the mean of ‖HW‖².
    ``H`` and the options up to ``threads`` are those of :func:`csicodebook.select`, and the rest
    those of :func:`best_subsets`. Memory is one number for each report and candidate.

    Examples
    --------
    >>> cb = csi.codebooks.dft(4, 4)
    >>> H = cb.precoder(1, 0, [3, 3, 9]).conj().swapaxes(-1, -2)  # users on two of the beams
    >>> found = csi.design.best_subsets_by_rate(H, cb, 1, 2, snr_db=0)
    >>> list(found), found.scores.round(6)
    ([(3, 9)], array([1.]))
    """
    H, (inner, rank) = check.complexes("H", H), _arguments.at_rank(codebook, rank)
    axes = (rx_axis, tx_axis, freq_axis, time_axis)
    layout = arrange(H, inner.ports, *one_noise(snr_db, noise_var, noise_cov), axes)
    search = _arguments.search(size, within, limit, method, force)
    reports = math.prod(layout.batch)
    index = _arguments.index(over)
    # Beyond this the core refuses anyway, and its integers would overflow.
    candidates = core.rate_candidates(inner, rank, index, min(reports, 2**62), search)

    rates = rate_table(H, layout, codebook, {rank: candidates}, index, metric, threads)
    found = core.by_rate(inner, rank, index, rates, search)
    criterion = "mean power" if options.metric(metric) == "power" else "mean rate"
    return _subsets.wrap(found, criterion, codebook, rank, index)


def rate_table(
    H: ComplexArray,
    layout: Layout,
    codebook: Codebook,
    candidates: Mapping[int, Sequence[int]],
    index: str,
    metric: Metric,
    threads: int | None,
    *,
    double: bool = False,
    show: Callable[[int, int], None] = lambda done, expected: None,
) -> FloatArray:
    """``[candidate, report]``: the best score of each rank's candidates, rank after rank.

    With ``double`` they are worked out in double precision, whatever that of ``H``.
    """
    reports = math.prod(layout.batch)
    rates = np.empty((sum(map(len, candidates.values())), reports))
    # Otherwise the first block, a few columns, would map every page while Ctrl-C waits.
    for start in range(0, rates.size, _BLOCK):
        rates.ravel()[start : start + _BLOCK] = 0
    with check.naming_bad_values(H=H):
        for part, block in _blocks(layout, max(codebook.allowed(r).size for r in candidates)):
            if double:
                block["H"] = block["H"].astype(np.complex128)
            rows = []
            for rank, own in candidates.items():
                values = scores(
                    codebook=codebook, rank=rank, metric=metric, threads=threads, **block
                )
                best = values if index == "flat" else values.max(axis=1 if index == "i2" else 2)
                rows.append(best.reshape(len(best), -1)[:, own].T)
            rates[:, part] = np.concatenate(rows)
            show(min(part.stop, reports), reports)
    return rates


def _blocks(layout: Layout, precoders: int) -> Iterator[tuple[slice, dict[str, Any]]]:
    """Runs of the flattened batch, each with its arguments for ``scores``."""
    batch = layout.batch or (1,)
    band_axes = 2 if layout.band else 0
    # NumPy takes only so many index arrays, so axes of length 1 are dropped.
    squeezed = tuple(length for length in batch if length != 1) or (1,)
    covariance = layout.noise_name == "noise_cov"

    def taken(values: NDArray[Any], own_axes: int, index: Any) -> NDArray[Any]:
        own_shape = values.shape[values.ndim - own_axes :]
        whole = np.broadcast_to(values, batch + own_shape).reshape(squeezed + own_shape)
        picked: NDArray[Any] = whole[index]
        return picked

    samples = math.prod(layout.H.shape[-2 - band_axes :])
    reports = math.prod(batch)
    step = max(1, _BLOCK // max(precoders, samples))
    for start in range(0, reports, step):
        index = np.unravel_index(np.arange(start, min(start + step, reports)), squeezed)
        noise = layout.noise
        if not isinstance(noise, float):
            noise = taken(noise, band_axes + 2 * covariance, index)
            noise = noise if covariance else noise.ravel()
        block = {"H": taken(layout.H, band_axes + 2, index), layout.noise_name: noise}
        yield (
            slice(start, start + step),
            block | ({"freq_axis": 1, "time_axis": 2} if layout.band else {}),
        )
