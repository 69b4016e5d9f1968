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
# The core refuses far fewer reports than these, and more would overflow its integers.
_MOST_REPORTS = 2**62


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
    those of :func:`best_subsets`. Memory is one number for each report and candidate, at most 2²⁶
    of them. The exact search is refused when subsets times reports pass about 2e11.

    Examples
    --------
    >>> cb = csi.codebooks.dft(4, 4)
    >>> H = cb.precoder(1, 0, [3, 3, 9]).conj().swapaxes(-1, -2)  # users on two of the beams
    >>> found = csi.design.best_subsets_by_rate(H, cb, 1, 2, snr_db=0)
    >>> list(found), found.scores.round(6)
    ([(3, 9)], array([1.]))
    """
    request = Request.of(locals())
    grid, rank = _arguments.at_rank(codebook, rank)
    layout = Layout.of(H, grid.ports, request)
    search = _arguments.search(size, within=within, most=limit, method=method, force=force)
    index = _arguments.index(over)
    candidates = core.rate_candidates(grid, rank, index, report_count(layout), search)
    rates = rate_table(layout, request, codebook, {rank: candidates}, over=index)
    best = core.by_rate(grid, rank, index, rates, search)
    criterion = "mean power" if request.checked_metric() == "power" else "mean rate"
    return _subsets.wrap(best, criterion=criterion, source=codebook, rank=rank, over=index)


def report_count(layout: Layout) -> int:
    """Count the reports, for the core's checks of a search's size."""
    return min(math.prod(layout.batch), _MOST_REPORTS)


def rate_table(
    layout: Layout,
    request: Request,
    codebook: Codebook,
    candidates: Mapping[int, Sequence[int]],
    *,
    over: str,
    double: bool = False,
    show: Callable[[int, int], None] = lambda done, expected: None,
) -> FloatArray:
    """Score the candidates of each rank on every report: ``[candidate, report]``, rank after rank.

    A candidate is a value of the index ``over``, and gets the score of its best precoder. With
    ``double`` the scores are worked out in double precision, whatever that of the channel.
    """
    reports = report_count(layout)
    rates = np.empty((sum(map(len, candidates.values())), reports))
    # Otherwise the first block, a few columns, would map every page while Ctrl-C waits.
    for run in _blocks.runs(rates.size, _BLOCK):
        rates.ravel()[run] = 0
    metric = request.checked_metric()
    precoders = max(codebook.allowed(rank).size for rank in candidates)
    channel_entries = math.prod(layout.band or ()) * math.prod(layout.H.shape[-2:])
    for run in _blocks.runs(reports, _BLOCK // max(precoders, channel_entries)):
        block = layout.take(np.arange(run.start, run.stop))
        if double:
            block = block.in_double_precision()
        rows = []
        for rank, rank_candidates in candidates.items():
            scores = layout_scores(block, codebook, rank, metric, request.threads)
            rows.append(_best_by_index(scores, over)[:, rank_candidates].T)
        rates[:, run] = np.concatenate(rows)
        show(run.stop, reports)
    return rates


def _best_by_index(scores: FloatArray, over: str) -> FloatArray:
    """Reduce scores ``[reports, i1, i2]`` to the best for each value of the index ``over``."""
    if over == "flat":
        return scores.reshape(len(scores), -1)
    other_axis = 1 if over == "i2" else 2
    return np.asarray(scores.max(axis=other_axis))
