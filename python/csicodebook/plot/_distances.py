"""Distance matrices."""

import math
from typing import TYPE_CHECKING, Literal

import numpy as np

from .. import design
from .._args import check
from .._codebook import Codebook
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Longer names of precoders would run into each other, and are turned upright.
_LONGEST_LEVEL_NAME = 2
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
    # Two subspaces can differ in this many principal angles, each of up to π/2. At full rank all
    # precoders span one space, and any scale will do.
    angles = max(1, min(rank, codebook.ports - rank))
    largest = np.sqrt(angles) if kind == "chordal" else np.pi / 2

    ax = _axes.axes(ax, (5.6, 4.9))
    image = ax.imshow(distances, vmin=0, vmax=largest, origin="upper")
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label=_QUANTITIES[kind])
    step = math.ceil(len(names) / _axes.MOST_NUMBERED)
    ticks = range(0, len(names), step)
    shown = names[::step]
    rotation = 90 if max(map(len, shown)) > _LONGEST_LEVEL_NAME else 0
    ax.set_xticks(ticks, shown, fontsize="small", rotation=rotation)
    ax.set_yticks(ticks, shown, fontsize="small")
    ax.set(xlabel=f"Precoder ({indices})", ylabel=f"Precoder ({indices})")
    ax.set_title(f"Distances between the precoders\nof {_axes.subject(codebook, rank)}")
    ax.grid(False)
    return ax
