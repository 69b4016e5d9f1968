"""Subsets chosen by their mean rate on the user's channels."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _blocks
from .._codebook import Codebook
from .._core import design as core
from .._select.calls import layout_scores
from .._select.layout import Layout
from .._select.request import Metric, Request
from .._types import FloatArray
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
    request = Request.of(locals())
    inner, rank = _arguments.at_rank(codebook, rank)
    layout = Layout.of(H, inner.ports, request)
    search = _arguments.search(size, within, limit, method, force)
    reports = math.prod(layout.batch)
    index = _arguments.index(over)
    # Beyond this the core refuses anyway, and its integers would overflow.
    candidates = core.rate_candidates(inner, rank, index, min(reports, 2**62), search)

    rates = rate_table(layout, request, codebook, {rank: candidates}, index)
    found = core.by_rate(inner, rank, index, rates, search)
    criterion = "mean power" if request.checked_metric() == "power" else "mean rate"
    return _subsets.wrap(found, criterion, codebook, rank, index)


def rate_table(
    layout: Layout,
    request: Request,
    codebook: Codebook,
    candidates: Mapping[int, Sequence[int]],
    index: str,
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
    metric = request.checked_metric()
    precoders = max(codebook.allowed(rank).size for rank in candidates)
    samples = math.prod(layout.band or ()) * math.prod(layout.H.shape[-2:])
    for run in _blocks.runs(reports, _BLOCK // max(precoders, samples)):
        block = layout.take(np.arange(run.start, run.stop))
        if double:
            block = block.in_double_precision()
        rows = []
        for rank, rank_candidates in candidates.items():
            values = layout_scores(block, codebook, rank, metric, request.threads)
            best = values if index == "flat" else values.max(axis=1 if index == "i2" else 2)
            rows.append(best.reshape(len(best), -1)[:, rank_candidates].T)
        rates[:, run] = np.concatenate(rows)
        show(run.stop, reports)
    return rates
