"""How often each index is chosen."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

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
_MOST_INDICES = 2**20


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
    counted = check.choice("index", index, ("rank", "i1", "i2"))
    named = choices if isinstance(choices, Mapping) else {None: choices}
    if not named:
        raise ValueError("choices is {}; it must hold at least one selection or point")
    counts = [
        _counts(f"choices[{label!r}]" if named is choices else "choices", source, counted, codebook)
        for label, source in named.items()
    ]
    if counted == "rank":
        if rank is not None:
            raise ValueError(f"rank is {check.shown(rank)}; with index='rank' it must be None")
        rows = [_by_rank(each) for each in counts]
    else:
        rank = _only_rank(counts) if rank is None else check.integer("rank", rank, 1)
        rows = [each.get(rank, np.zeros(0)) for each in counts]
    first = int(counted == "rank")
    size = max(first + 1, _extent(codebook, counted, rank), *map(len, rows))
    shares = [100 * np.pad(row, (0, size - len(row)))[first:] / (row.sum() or 1) for row in rows]

    ax = _axes.axes(ax, (7, 3.4))
    artists = _draw(ax, np.arange(first, size), shares)
    if named is choices:
        labels = [_axes.literal(label) for label in named]
        _axes.legend_beside(ax, artists, labels, ncols=-(-len(labels) // 12))
    if not np.any(shares):
        ax.text(0.5, 0.5, "never chosen", ha="center", transform=ax.transAxes)
        ax.set_ylim(0, 100)
    within = "" if rank is None else f"rank-{rank} "
    ax.set(xlabel="Rank (layers)" if first else counted, ylabel=f"Share of {within}choices (%)")
    what = "rank" if first else f"value of {counted}"
    ax.set_title(f"How often each {what} is chosen" + f" at rank {rank}" * (rank is not None))
    ax.set_xlim(first - 0.6, size - 0.4)
    _axes.whole_ticks(ax.xaxis, 17 if size <= 16 else "auto")
    ax.grid(True, axis="y", alpha=0.3)
    ax.set_axisbelow(True)
    return ax


def _counts(
    name: str, source: object, index: str, codebook: Codebook | None
) -> dict[int, FloatArray]:
    """For each rank, the weight of each value of the index."""
    if isinstance(source, Point):
        shares = source.rank_histogram()
        if index == "rank":
            return {rank: np.array([share]) for rank, share in shares.items()}
        within = source.i2_histogram if index == "i2" else source.i1_histogram
        return {rank: share * within(rank) for rank, share in shares.items()}
    if not isinstance(source, Selection):
        raise TypeError(
            f"{name} is {check.shown(source)}; it must be a Selection, or a simulation's Point "
            "such as results[scheme, snr_db]"
        )
    source = source.compute()
    if codebook is not None:
        owner = f"codebook {check.instance('codebook', codebook, Codebook).name!r}"
        source._check_codebook(codebook, owner, name)
    ranks = source.rank
    values = getattr(source, index)
    if values is None:
        raise ValueError(
            f"index is {index!r}, but {name} is of a Type II codebook, which has no grid of i1 and "
            "i2; it must be 'rank'"
        )
    if np.ndim(values) > np.ndim(ranks):
        ranks = np.expand_dims(ranks, -1)
    ranks, values = check.integers(name, np.stack(np.broadcast_arrays(ranks, values)))
    for label, array in ("rank", ranks), (index, values):
        inside = (array >= 0) & (array < _MOST_INDICES)
        check.every(f"{name}.{label}", array, inside, f"it must be in 0..{_MOST_INDICES - 1}")
    return {
        int(rank): np.bincount(values[ranks == rank]).astype(np.float64)
        for rank in np.unique(ranks)
    }


def _by_rank(counts: dict[int, FloatArray]) -> FloatArray:
    totals = np.zeros(max(counts, default=0) + 1)
    totals[list(counts)] = [row.sum() for row in counts.values()]
    return totals


def _only_rank(counts: list[dict[int, FloatArray]]) -> int:
    chosen = sorted({rank for each in counts for rank, row in each.items() if row.any()})
    if len(chosen) > 1:
        raise ValueError(
            f"rank is None, but ranks {chosen} were chosen and an index means something else at "
            "each; give one"
        )
    return chosen[0] if chosen else 1


def _extent(codebook: Codebook | None, index: str, rank: int | None) -> int:
    if codebook is None:
        return 0
    check.instance("codebook", codebook, Codebook)
    if rank is None:
        return codebook.ranks[-1] + 1
    return int(codebook.allowed(rank).shape[index == "i2"])


def _draw(ax: "Axes", values: Any, shares: list[FloatArray]) -> list[Any]:
    if len(values) * len(shares) > _MOST_BARS:
        edges = np.append(values, values[-1] + 1) - 0.5
        return [ax.stairs(row, edges, color=f"C{k}") for k, row in enumerate(shares)]
    width = 0.8 / len(shares)
    # Snapping narrow bars to pixels would close some gaps and not others.
    return [
        ax.bar(values - 0.4 + (k + 0.5) * width, row, width, snap=False)
        for k, row in enumerate(shares)
    ]
