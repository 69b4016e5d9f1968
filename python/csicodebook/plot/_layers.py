"""Layer allocations."""

from typing import TYPE_CHECKING

import numpy as np

from .._args import check
from ..layers import Assignment, LayerTable
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 1024
_MOST_TICKS = 64


def layer_allocation(allocation: Assignment | LayerTable, *, ax: "Axes | None" = None) -> "Axes":
    """Which layers each user has, or which each index of a table stands for.

    A user's layers are numbered from the one where its run starts, which shows a wrap-around.
    The rows of a table are coloured by their rank.

    Parameters
    ----------
    allocation
        One user, the ``[users]`` of one :func:`csicodebook.layers.allocate`, or a table.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> users = csi.layers.allocate([2, 3], csi.layers.selected(8))
    >>> [label.get_text() for label in csi.plot.layer_allocation(users).get_yticklabels()]
    ['0 (index 10)', '1 (index 14)']
    """
    rows = _rows(allocation)
    layers = rows[0].bitmap.size
    is_table = isinstance(allocation, LayerTable)
    height = min(1.4 + (0.16 if is_table else 0.4) * len(rows), 11)

    ax = _axes.axes(ax, (6.4, height))
    by_rank = {}
    for y, row in enumerate(rows):
        colour = f"C{row.rank - 1 if is_table else y}"
        cells = [(layer - 0.46, 0.92) for layer in row.layers]
        by_rank[row.rank] = ax.broken_barh(cells, (y - 0.42, 0.84), facecolor=colour, alpha=0.6)
        if not is_table and layers <= 16:
            for k, layer in enumerate(sorted(row.layers, key=lambda n: (n - row.start) % layers)):
                ax.text(layer, y, str(k), ha="center", va="center")
    labels = [_label(y, row, is_table) for y, row in enumerate(rows)]
    step = -(-len(rows) // _MOST_TICKS)
    ax.set_yticks(range(0, len(rows), step), labels[::step], size="small" if is_table else None)
    ax.set(xlim=(-0.5, layers - 0.5), ylim=(len(rows) - 0.5, -0.5))
    ax.set(xlabel="Layer", ylabel="Index" if is_table else "User")
    _axes.whole_ticks(ax.xaxis, 17 if layers <= 16 else "auto")
    ax.set_xticks(np.arange(layers - 1) + 0.5, minor=True)
    ax.tick_params(which="minor", length=0)
    ax.grid(True, which="minor", axis="x", alpha=0.3)
    if isinstance(allocation, LayerTable):
        ax.set_title(f"The layers of each index\nin {_axes.literal(allocation.name)}")
        ranks = sorted(by_rank)
        keys = [by_rank[rank] for rank in ranks]
        columns = -(-len(ranks) // 32)
        _axes.legend_beside(ax, keys, list(map(str, ranks)), title="Rank", ncols=columns)
    else:
        ax.set_title("The layers of each user" + ", numbered in its own order" * (layers <= 16))
    return ax


def _rows(allocation: object) -> list[Assignment]:
    if isinstance(allocation, LayerTable):
        allocation = allocation.rows
    if not isinstance(allocation, Assignment):
        raise TypeError(
            f"allocation is {check.shown(allocation)}; it must be an Assignment or a LayerTable"
        )
    if len(allocation.shape) > 1:
        raise ValueError(
            f"allocation has shape {allocation.shape}; it must be [users], so index the batch"
        )
    if not allocation.shape:
        return [allocation]
    if not 0 < len(allocation) <= _MOST_ROWS:
        raise ValueError(f"allocation has {len(allocation)} rows; it must have 1..{_MOST_ROWS}")
    return list(allocation)


def _label(user: int, row: Assignment, is_table: bool) -> str:
    """What the cells do not show."""
    if not row.valid:
        return f"{user} (no layers)"
    signalled = {
        "total rank": row.total_rank,
        "scrambling": row.n_scid,
        "Walsh length": row.walsh_length,
    }
    notes = [f"{name} {value}" for name, value in signalled.items() if value is not None]
    if not is_table:
        return f"{user} ({', '.join([f'index {row.index}', *notes])})"
    return f"{row.index} ({', '.join(notes)})" if notes else str(row.index)
