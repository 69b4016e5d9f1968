"""What the plots share: the axes to draw on, and labels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _extras
from .._args import check
from .._codebook import Codebook

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Up to so many indices, layers or precoders each get a tick or a number of their own.
MOST_NUMBERED = 16
# A legend under the axes clears the ticks and the label by this much.
_BELOW_INCHES = 0.42


def axes(ax: "Axes | None", size: tuple[float, float] | None = None) -> "Axes":
    """Give the user's axes, or those of a new figure of ``size`` inches.

    Call it after all other checks, so that an error leaves no empty figure behind.
    """
    if ax is None:
        _, ax = _extras.require("matplotlib.pyplot").subplots(figsize=size, layout="constrained")
    kind: type[Axes] = _extras.require("matplotlib.axes").Axes
    return check.instance("ax", ax, kind)


def set_range(ax: "Axes", axis: Literal["x", "y"], low: float, high: float) -> None:
    """Set the limits of an axis, wide enough also for the panels that already share it."""
    shared = ax.get_shared_x_axes() if axis == "x" else ax.get_shared_y_axes()
    if any(panel is not ax and panel.has_data() for panel in shared.get_siblings(ax)):
        shown_low, shown_high = ax.get_xlim() if axis == "x" else ax.get_ylim()
        low = min(low, shown_low)
        high = max(high, shown_high)
    set_limits = ax.set_xlim if axis == "x" else ax.set_ylim
    set_limits(low, high)


def literal(name: object) -> str:
    """Escape a user's name for Matplotlib, in which a dollar sign would start mathematics."""
    return str(name).replace("$", r"\$")


def legend_beside(ax: "Axes", artists: Sequence[Any], labels: Sequence[str], **style: Any) -> None:
    """Put a legend to the right of the axes, unless ``style`` says otherwise."""
    style = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"} | style
    # Matplotlib before 3.10 drops a label that starts with an underscore.
    legend = ax.legend(artists, ["label"] * len(labels), frameon=False, **style)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def legend_below(ax: "Axes", artists: Sequence[Any], labels: Sequence[str]) -> None:
    """Put a legend in one row, under the label of the horizontal axis."""
    transforms = _extras.require("matplotlib.transforms")
    lowered = transforms.ScaledTranslation(0, -_BELOW_INCHES, ax.figure.dpi_scale_trans)
    legend_beside(
        ax,
        artists,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + lowered,
        ncols=len(labels),
        columnspacing=1,
        handletextpad=0.4,
    )


def whole_ticks(axis: Any, most: int | str = "auto") -> None:
    """Put ticks at integers only, with at most ``most`` intervals between them."""
    ticker = _extras.require("matplotlib.ticker")
    axis.set_major_locator(ticker.MaxNLocator(most, integer=True, min_n_ticks=1))


def index_ticks(axis: Any, count: int) -> None:
    """Tick an axis of ``count`` indices: at every one if they are few, and else at some."""
    whole_ticks(axis, MOST_NUMBERED + 1 if count <= MOST_NUMBERED else "auto")


def subject(codebook: Codebook, rank: int) -> str:
    """Name a codebook and a rank for a title."""
    return f"{literal(codebook.name)} at rank {rank}"


def precoder_names(codebook: Codebook, rank: int) -> tuple[str, list[str]]:
    """Name the indices that tell the allowed precoders apart, and give each one's values."""
    pairs = np.argwhere(codebook.allowed(rank)).tolist()
    if len({i1 for i1, _ in pairs}) == 1:
        return "i2", [str(i2) for _, i2 in pairs]
    return "i1, i2", [f"{i1}, {i2}" for i1, i2 in pairs]
