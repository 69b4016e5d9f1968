"""How often each index is chosen."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from .._args import check
from .._codebook import Codebook
from .._select import Selection
from .._types import FloatArray
from ..simulate import Point
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond this, bars would be thinner than a pixel and some would vanish.
_MOST_BARS = 128
# No codebook has a larger index, and an array of counts that long is still small.
_MOST_INDICES = 2**20
# A longer legend would be taller than the axes.
_MOST_LEGEND_ROWS = 12
# The bars of one index together take this share of the room between two indices.
_GROUP_WIDTH = 0.8

#: For each rank, the weight of each value of an index.
_Counts: TypeAlias = dict[int, FloatArray]


def index_histogram(
    choices: Selection | Point | Mapping[Any, Selection | Point],
    index: Literal["rank", "i1", "i2"],
    *,
    rank: int | None = None,
    codebook: Codebook | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The share of the choices, in percent, that each value of an index has.

    Parameters
    ----------
    choices
        A selection or a point of a simulation, or ``{label: either}`` to compare several. Each
        subband's i2 counts once. A lazy selection is computed.
    index
        Which to count. Type II has only the rank.
    rank
        Count only the choices of this rank. An index means something else at each rank, so
        ``"i1"`` and ``"i2"`` need it unless only one rank was chosen.
    codebook
        Extends the axis to all its indices. A selection from another codebook is refused.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> best = csi.select([[[1, 1]], [[1, -1]], [[2, -2]], [[3, -3]]], csi.codebooks.lte_2tx(),
    ...                   snr_db=10)
    >>> csi.plot.index_histogram(best, "i2").containers[0].datavalues
    array([25., 75.])
    """
    index_name = check.choice("index", index, ("rank", "i1", "i2"))
    sources = _by_argument_name(choices)
    if codebook is not None:
        check.instance("codebook", codebook, Codebook)
    counts = [_counts(name, source, index_name, codebook) for name, source in sources]
    if index_name == "rank":
        if rank is not None:
            raise ValueError(f"rank is {check.shown(rank)}; with index='rank' it must be None")
        lowest = 1
        rows = [_by_rank(by_rank) for by_rank in counts]
        xlabel = "Rank (layers)"
        ylabel = "Share of choices (%)"
        title = "How often each rank is chosen"
    else:
        rank = _only_rank(counts) if rank is None else check.integer("rank", rank, 1)
        lowest = 0
        rows = [by_rank.get(rank, np.zeros(0)) for by_rank in counts]
        xlabel = index_name
        ylabel = f"Share of rank-{rank} choices (%)"
        title = f"How often each value of {index_name} is chosen at rank {rank}"
    end = max(lowest + 1, _end_of_index(codebook, index_name, rank), *map(len, rows))
    percentages = [_in_percent(row, end)[lowest:] for row in rows]

    ax = _axes.axes(ax, (7, 3.4))
    artists = _draw(ax, np.arange(lowest, end), percentages)
    if isinstance(choices, Mapping):
        labels = [_axes.literal(label) for label in choices]
        _axes.legend_beside(ax, artists, labels, ncols=math.ceil(len(labels) / _MOST_LEGEND_ROWS))
    if not np.any(percentages):
        ax.text(0.5, 0.5, "never chosen", ha="center", transform=ax.transAxes)
        ax.set_ylim(0, 100)
    ax.set(xlabel=xlabel, ylabel=ylabel, title=title, xlim=(lowest - 0.6, end - 0.4))
    _axes.index_ticks(ax.xaxis, end)
    ax.grid(True, axis="y", alpha=0.3)
    ax.set_axisbelow(True)
    return ax


def _by_argument_name(choices: object) -> list[tuple[str, object]]:
    """Pair each selection or point in ``choices`` with what an error should call it."""
    if not isinstance(choices, Mapping):
        return [("choices", choices)]
    if not choices:
        raise ValueError("choices is {}; it must hold at least one selection or point")
    return [(f"choices[{label!r}]", source) for label, source in choices.items()]


def _counts(name: str, source: object, index: str, codebook: Codebook | None) -> _Counts:
    if isinstance(source, Point):
        return _counts_of_point(source, index)
    if isinstance(source, Selection):
        return _counts_of_selection(name, source.compute(), index, codebook)
    raise TypeError(
        f"{name} is {check.shown(source)}; it must be a Selection, or a simulation's Point "
        "such as results[scheme, snr_db]"
    )


def _counts_of_point(point: Point, index: str) -> _Counts:
    shares = point.rank_histogram()
    if index == "rank":
        return {rank: np.array([share]) for rank, share in shares.items()}
    histogram = point.i2_histogram if index == "i2" else point.i1_histogram
    return {rank: share * histogram(rank) for rank, share in shares.items()}


def _counts_of_selection(
    name: str, selection: Selection, index: str, codebook: Codebook | None
) -> _Counts:
    if codebook is not None:
        selection._check_codebook(codebook, f"codebook {codebook.name!r}", name)
    ranks = selection.rank
    values = getattr(selection, index)
    if values is None:
        raise ValueError(
            f"index is {index!r}, but {name} is of a Type II codebook, which has no grid of i1 and "
            "i2; it must be 'rank'"
        )
    if np.ndim(values) > np.ndim(ranks):
        # There is an i2 for each subband.
        ranks = np.expand_dims(ranks, -1)
    ranks, values = np.stack(np.broadcast_arrays(ranks, values))
    ranks = check.integers_in(f"{name}.rank", ranks, 0, _MOST_INDICES - 1)
    values = check.integers_in(f"{name}.{index}", values, 0, _MOST_INDICES - 1)
    return {
        int(rank): np.bincount(values[ranks == rank]).astype(np.float64)
        for rank in np.unique(ranks)
    }


def _by_rank(counts: _Counts) -> FloatArray:
    """Give the total weight of each rank, from rank 0."""
    totals = np.zeros(max(counts, default=0) + 1)
    for rank, weights in counts.items():
        totals[rank] = weights.sum()
    return totals


def _only_rank(counts: list[_Counts]) -> int:
    """Give the one rank that was chosen, and refuse several."""
    chosen = sorted({rank for by_rank in counts for rank in by_rank if by_rank[rank].any()})
    if len(chosen) > 1:
        raise ValueError(
            f"rank is None, but ranks {chosen} were chosen and an index means something else at "
            "each; give one"
        )
    return chosen[0] if chosen else 1


def _end_of_index(codebook: Codebook | None, index: str, rank: int | None) -> int:
    """Give one more than the highest value of the index in this codebook; 0 without one."""
    if codebook is None:
        return 0
    if rank is None:
        return codebook.ranks[-1] + 1
    n_i1, n_i2 = codebook.allowed(rank).shape
    return int(n_i1 if index == "i1" else n_i2)


def _in_percent(weights: FloatArray, length: int) -> FloatArray:
    """Scale weights to a sum of 100, unless they are all zero, and pad them to this length."""
    padded = np.pad(weights, (0, length - len(weights)))
    return np.asarray(100 * padded / (weights.sum() or 1))


def _draw(ax: "Axes", values: Any, percentages: list[FloatArray]) -> list[Any]:
    """Draw each row as bars, side by side with the other rows', or as steps if they are many."""
    if len(values) * len(percentages) > _MOST_BARS:
        edges = np.append(values, values[-1] + 1) - 0.5
        return [ax.stairs(row, edges, color=f"C{number}") for number, row in enumerate(percentages)]
    width = _GROUP_WIDTH / len(percentages)
    left_edges = values - _GROUP_WIDTH / 2
    # Snapping narrow bars to pixels would close some gaps and not others.
    return [
        ax.bar(left_edges + (number + 0.5) * width, row, width, snap=False)
        for number, row in enumerate(percentages)
    ]
