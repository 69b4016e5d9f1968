"""Layer allocations."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._args import check
from ..layers import Assignment, LayerTable
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The figure is at most this tall. More rows than these would be thinner than a pixel in it, more
# labels would overlap, and a longer legend would not fit.
_TALLEST_INCHES = 11
_MOST_ROWS = 1024
_MOST_TICKS = 64
_MOST_LEGEND_ROWS = 32
# The size of one layer's cell, which leaves a gap to its neighbours.
_CELL_WIDTH = 0.92
_CELL_HEIGHT = 0.84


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
    inches_per_row = 0.16 if isinstance(allocation, LayerTable) else 0.4
    ax = _axes.axes(ax, (6.4, min(1.4 + inches_per_row * len(rows), _TALLEST_INCHES)))
    if isinstance(allocation, LayerTable):
        _draw_table(ax, rows, allocation.name)
    else:
        _draw_users(ax, rows, layers)
    ax.set(xlabel="Layer", xlim=(-0.5, layers - 0.5), ylim=(len(rows) - 0.5, -0.5))
    _axes.index_ticks(ax.xaxis, layers)
    # The grid's lines run between the layers.
    ax.set_xticks(np.arange(layers - 1) + 0.5, minor=True)
    ax.tick_params(which="minor", length=0)
    ax.grid(True, which="minor", axis="x", alpha=0.3)
    return ax


def _rows(allocation: object) -> list[Assignment]:
    """Check what is to be drawn, and give an assignment for each row of the plot."""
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


def _draw_table(ax: "Axes", rows: list[Assignment], name: str) -> None:
    cells_by_rank = {}
    labels = []
    for y, row in enumerate(rows):
        cells_by_rank[row.rank] = _draw_cells(ax, row, y, colour=f"C{row.rank - 1}")
        notes = _also_signalled(row)
        labels.append(f"{row.index} ({', '.join(notes)})" if notes else str(row.index))
    _label_rows(ax, labels, size="small")
    ax.set(ylabel="Index", title=f"The layers of each index\nin {_axes.literal(name)}")
    ranks = sorted(cells_by_rank)
    _axes.legend_beside(
        ax,
        [cells_by_rank[rank] for rank in ranks],
        [str(rank) for rank in ranks],
        title="Rank",
        ncols=math.ceil(len(ranks) / _MOST_LEGEND_ROWS),
    )


def _draw_users(ax: "Axes", users: list[Assignment], layers: int) -> None:
    has_numbers = layers <= _axes.MOST_NUMBERED
    labels = []
    for y, user in enumerate(users):
        _draw_cells(ax, user, y, colour=f"C{y}")
        if has_numbers:
            from_start = sorted(user.layers, key=lambda layer: (layer - user.start) % layers)
            for number, layer in enumerate(from_start):
                ax.text(layer, y, str(number), ha="center", va="center")
        notes = [f"index {user.index}", *_also_signalled(user)] if user.valid else ["no layers"]
        labels.append(f"{y} ({', '.join(notes)})")
    _label_rows(ax, labels, size=None)
    title = "The layers of each user"
    ax.set(ylabel="User", title=f"{title}, numbered in its own order" if has_numbers else title)


def _draw_cells(ax: "Axes", row: Assignment, y: int, colour: str) -> Any:
    cells = [(layer - _CELL_WIDTH / 2, _CELL_WIDTH) for layer in row.layers]
    return ax.broken_barh(cells, (y - _CELL_HEIGHT / 2, _CELL_HEIGHT), facecolor=colour, alpha=0.6)


def _label_rows(ax: "Axes", labels: list[str], size: str | None) -> None:
    step = math.ceil(len(labels) / _MOST_TICKS)
    ax.set_yticks(range(0, len(labels), step), labels[::step], size=size)


def _also_signalled(row: Assignment) -> list[str]:
    """Put into words what an index signals besides the layers."""
    values = {
        "total rank": row.total_rank,
        "scrambling": row.n_scid,
        "Walsh length": row.walsh_length,
    }
    return [f"{name} {value}" for name, value in values.items() if value is not None]
