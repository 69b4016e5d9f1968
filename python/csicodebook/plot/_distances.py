"""Distance matrices."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from .. import design
from .._args import check
from .._codebook import Codebook
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 16
_QUANTITIES = {"chordal": "Chordal distance", "fubini-study": "Fubini-Study distance (rad)"}


def distance_matrix(
    codebook: Codebook,
    rank: int,
    metric: Literal["chordal", "fubini-study"] = "chordal",
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """The distance between each two allowed precoders, as an image with a colour bar.

    The colours run from 0 to the largest distance that two precoders of this size can have, so
    codebooks can be compared. Dark cells off the diagonal are duplicates.

    Parameters
    ----------
    rank, metric
        As in :func:`csicodebook.design.distances`.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> csi.plot.distance_matrix(csi.codebooks.lte_4tx(), 2).images[0].get_array().shape
    (16, 16)
    """
    distances = design.distances(codebook, rank, metric)
    kind = check.choice("metric", metric, _QUANTITIES)
    indices, names = _axes.precoder_names(codebook, rank)
    # At full rank all precoders span one space, and any scale will do.
    angles = max(1, min(rank, codebook.ports - rank))
    largest = np.sqrt(angles) if kind == "chordal" else np.pi / 2

    ax = _axes.axes(ax, (5.6, 4.9))
    image = ax.imshow(distances, vmin=0, vmax=largest, origin="upper")
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label=_QUANTITIES[kind])
    step = -(-len(names) // _MOST_TICKS)
    ticks = range(0, len(names), step)
    shown = names[::step]
    ax.set_xticks(ticks, shown, fontsize="small", rotation=90 * (max(map(len, shown)) > 2))
    ax.set_yticks(ticks, shown, fontsize="small")
    ax.set(xlabel=f"Precoder ({indices})", ylabel=f"Precoder ({indices})")
    ax.set_title(f"Distances between the precoders\nof {_axes.subject(codebook, rank)}")
    ax.grid(False)
    return ax
