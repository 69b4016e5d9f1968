"""Distances between precoders, and the subsets that keep them largest."""

from typing import Literal, TypeAlias

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._types import FloatArray
from . import _arguments, _subsets
from ._arguments import Index, Method
from ._subsets import Subsets

_Metric: TypeAlias = Literal["chordal", "fubini-study"]

_METRICS = ("chordal", "fubini-study")


def distances(codebook: Codebook, rank: int, metric: _Metric = "chordal") -> FloatArray:
    """The distance between each two allowed precoders: ``[n, n]``.

    For orthonormal bases ``A`` and ``B`` of two precoders' columns, the chordal distance is
    ``√(rank - ‖AᴴB‖²)`` and the Fubini-Study distance is ``arccos |det AᴴB|``. A distance of
    1e-6 or less is given as 0. Rows are in the order of ``np.argwhere(codebook.allowed(rank))``.

    Examples
    --------
    >>> csi.design.distances(csi.codebooks.lte_2tx(), 1).round(3)
    array([[0.   , 1.   , 0.707, 0.707],
           [1.   , 0.   , 0.707, 0.707],
           [0.707, 0.707, 0.   , 1.   ],
           [0.707, 0.707, 1.   , 0.   ]])
    """
    metric_name = check.choice("metric", metric, _METRICS)
    grid, rank = _arguments.at_rank(codebook, rank)
    return core.distances(grid, rank, metric_name)


def min_distance(
    codebook: Codebook, rank: int, metric: _Metric = "chordal", *, distinct: bool = False
) -> float:
    """The smallest of :func:`distances` between two precoders, found without the whole matrix.

    With ``distinct=True``, precoders that span the same subspace count as one.

    Examples
    --------
    >>> round(csi.design.min_distance(csi.codebooks.huawei_8tx(), 1), 4)
    0.7571
    >>> csi.design.min_distance(csi.codebooks.lte_8tx(), 1)
    0.0
    """
    metric_name = check.choice("metric", metric, _METRICS)
    distinct = check.flag("distinct", distinct)
    grid, rank = _arguments.at_rank(codebook, rank)
    return core.min_distance(grid, rank, metric_name, distinct)


def best_subsets(
    codebook: Codebook,
    rank: int,
    size: int,
    metric: Literal["chordal", "fubini-study", "both"] = "chordal",
    within: float = 0.0,
    *,
    over: Index = "i2",
    limit: int | None = None,
    method: Method = "exact",
    force: bool = False,
) -> Subsets:
    """Every subset of ``size`` values of i2 whose smallest distance is largest (EP 2 875 594).

    A subset's score is its smallest pairwise distance at each i1, combined over i1 by geometric
    mean. Scores within about 1e-6 are tied. A pair with a masked precoder counts as the largest
    distance at its i1. An index is a candidate if it has an allowed precoder.

    Parameters
    ----------
    metric
        See :func:`distances`. ``"both"`` keeps the subsets that are within the margin by each
        of the two, and there may be none.
    within
        The margin: 0.05 keeps all that score at least 95% of the best.
    over
        ``"i1"`` exchanges the roles of the indices. ``"flat"`` chooses single precoders,
        numbered ``i1 * n_i2 + i2``.
    limit
        Keep only this many, the best first. It is needed when more than 200,000 subsets qualify,
        or fewer above a size of 20.
    method
        ``"greedy"`` finds one good subset quickly, with no promise that it is the best. It
        grows a subset from several starts, exchanges one member at a time while that helps, and
        then disturbs the best subset and repeats the exchanges.
    force
        Start an exact search of more than 1e10 subsets, which is otherwise refused.

    Examples
    --------
    >>> found = csi.design.best_subsets(csi.codebooks.lte_4tx_rel12(), 2, 4, "fubini-study")
    >>> list(found)
    [(6, 8, 11, 14), (6, 9, 10, 15), (7, 8, 11, 14), (7, 9, 10, 15)]
    >>> found.scores.round(4)
    array([1.2094, 1.2094, 1.2094, 1.2094])
    """
    metric_name = check.choice("metric", metric, (*_METRICS, "both"))
    index = _arguments.index(over)
    search = _arguments.search(size, within=within, most=limit, method=method, force=force)
    grid, rank = _arguments.at_rank(codebook, rank)
    metrics = _METRICS if metric_name == "both" else (metric_name,)
    criterion = "distances" if metric_name == "both" else f"{metric_name} distance"
    best = core.by_distance(grid, rank, index, metrics, search)
    return _subsets.wrap(best, criterion=criterion, source=codebook, rank=rank, over=index)
