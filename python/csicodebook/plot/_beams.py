"""Beam patterns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _extras, design
from .._args import check
from .._codebook import Codebook
from .._display.text import counted
from .._types import BoolArray, FloatArray
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More beams than this cannot be told apart in a legend.
_MOST_NAMED = 16
_RANGE_DB = 30


def beam_patterns(
    codebook: Codebook,
    *,
    rank: int = 1,
    spacing: float = 0.5,
    panel: tuple[int, int] | None = None,
    highlight: Codebook | None = None,
    sector: float | None = None,
    labels: Sequence[str] | None = None,
    scale: Literal["amplitude", "db"] = "amplitude",
    ax: "Axes | None" = None,
) -> "Axes":
    """The gain of each allowed precoder against angle.

    Precoders with the same pattern share a curve. Up to 16 precoders are named in a legend; more
    are coloured by where they peak.

    Parameters
    ----------
    rank, spacing, panel
        As in :func:`csicodebook.design.beam_pattern`. Give ``panel`` for a cross-polarised array.
    highlight
        A subset of ``codebook``. The other beams are grey.
    sector
        Shade the angles outside so many degrees around broadside.
    labels
        A name for each allowed precoder of ``codebook``; by default its indices.
    scale
        The amplitude, or dB; both are relative to one antenna.
    ax
        The Matplotlib axes to draw on. Polar axes give a half-disc, with broadside at the top.

    Examples
    --------
    >>> eight = csi.codebooks.dft(4, 3)
    >>> four = csi.design.narrowest_beams(eight, 4).codebook
    >>> csi.plot.beam_patterns(eight, highlight=four, sector=60).get_xlabel()
    'Angle from broadside (degrees)'
    """
    ports = check.instance("codebook", codebook, Codebook).ports
    # A lobe is about 1/aperture radians wide, and needs a dozen points to look smooth.
    aperture = min(abs(check.number("spacing", spacing)) * ports, 128)
    angles = np.linspace(-90, 90, 180 * max(2, round(aperture / 4)) + 1)
    gains = design.beam_pattern(codebook, angles, rank=rank, spacing=spacing, panel=panel)
    chosen = _highlighted(codebook, highlight, rank)
    title, names = _axes.precoder_names(codebook, rank)
    if labels is not None:
        title = ""
        names = _names(labels, len(gains))
    edge = None if sector is None else check.number("sector", sector, 0, 180) / 2
    low = 0.0
    high = 1.05 * (gains.max() or 1)
    quantity = "Amplitude gain (one antenna = 1)"
    if check.choice("scale", scale, ("amplitude", "db")) == "db":
        high = 20 * np.log10(high) + 1
        quantity = "Gain over one antenna (dB)"
        low = high - _RANGE_DB
        gains = 20 * np.log10(np.maximum(gains, 10 ** (low / 20)))

    ax = _axes.axes(ax, (8, 3.8))
    unit = _frame(ax, quantity)
    # What the legend explains besides the beams themselves.
    keys: dict[str, Any] = {}
    for first, *_ in _same_pattern(gains, ~chosen):
        grey = ax.plot(angles * unit, gains[first], color="0.6", linewidth=0.7, alpha=0.7)
        keys["left out"] = grey[0]
    groups = _same_pattern(gains, chosen)
    lines = [ax.plot(angles * unit, gains[first])[0] for first, *_ in groups]
    if chosen.sum() <= _MOST_NAMED:
        for k, line in enumerate(lines):
            # C7 is grey, like the beams that are left out.
            line.set(color=f"C{k % 8 + 2 * (k % 8 == 7)}", linestyle="-" if k < 8 else "--")
        shown = ["; ".join(names[k] for k in g[:3]) + "; …" * (len(g) > 3) for g in groups]
        title = title and f"Precoder ({title})"
    else:
        colours = _extras.require("matplotlib").colormaps["turbo"]
        for line, (first, *_) in zip(lines, groups, strict=True):
            line.set(color=colours(gains[first].argmax() / len(angles)), linewidth=0.8)
        title = f"{chosen.sum()} precoders"
        lines = [lines[0]]
        shown = [f"{counted(len(groups), 'pattern')},\ncoloured by\ndirection"]
    if edge is not None:
        for side in -unit, unit:
            outside = side * np.linspace(edge, 90, 46)
            shade = ax.fill_between(outside, low, high, color="0.5", alpha=0.15, linewidth=0)
            keys["outside\nthe sector"] = shade
    columns = 1 + (len(lines) + len(keys) > 11)
    _axes.legend_beside(ax, [*lines, *keys.values()], [*shown, *keys], title=title, ncols=columns)
    ax.set(ylim=(low, high), title=f"The beams of {_axes.subject(codebook, rank)}")
    return ax


def _highlighted(codebook: Codebook, highlight: Codebook | None, rank: int) -> BoolArray:
    """Which of the allowed precoders are drawn in colour."""
    allowed = codebook.allowed(rank)
    if highlight is None:
        return allowed[allowed]
    if not (
        rank in check.instance("highlight", highlight, Codebook).ranks
        and np.array_equal(highlight.precoders(rank), codebook.precoders(rank))
        and not (highlight.allowed(rank) & ~allowed).any()
    ):
        raise ValueError(
            f"highlight is {highlight!r}; at rank {rank} it must be a subset of codebook, "
            "such as subsample gives"
        )
    return highlight.allowed(rank)[allowed]


def _names(labels: Any, count: int) -> list[str]:
    if isinstance(labels, str | dict | set) or not np.iterable(labels):
        raise TypeError(f"labels is {check.shown(labels)}; it must be a list of names")
    names = [_axes.literal(label) for label in labels]
    if len(names) != count:
        raise ValueError(
            f"labels has length {len(names)}; it must have {count}, one for each allowed precoder"
        )
    return names


def _same_pattern(gains: FloatArray, among: BoolArray) -> list[list[int]]:
    """The positions of the given precoders, grouped by pattern."""
    groups: dict[bytes, list[int]] = {}
    for k in np.flatnonzero(among).tolist():
        # Adding 0.0 turns -0.0 into 0.0.
        groups.setdefault((gains[k].round(5) + 0.0).tobytes(), []).append(k)
    return list(groups.values())


def _frame(ax: Any, quantity: str) -> float:
    """Set up the axes, and return one degree in their unit of angle."""
    ticks = np.arange(-90, 91, 30)
    ax.set(xlabel="Angle from broadside (degrees)", ylabel=quantity)
    ax.grid(True, alpha=0.3)
    if ax.name != "polar":
        ax.set(xlim=(-90, 90), xticks=ticks)
        return 1.0
    ax.set(theta_zero_location="N", theta_direction=-1, thetamin=-90, thetamax=90)
    ax.set_xticks(np.radians(ticks))
    # A half-disc fills only the middle of its box, and its radial ticks run along the base.
    ax.set(xlabel=quantity, ylabel="")
    ax.xaxis.set_label_coords(0.5, 0.15)
    _axes.whole_ticks(ax.yaxis, 4)
    return float(np.radians(1))
