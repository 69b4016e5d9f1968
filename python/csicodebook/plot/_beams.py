"""Beam patterns."""

from collections.abc import Sequence, Sized
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from .. import design
from .._args import check
from .._codebook import Codebook
from .._types import BoolArray, FloatArray
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The eye cannot follow more curves than this unless each has a name.
_MOST_CURVES = 8
# More precoders than this cannot be told apart in a legend.
_MOST_NAMED = 16
# Of the precoders that share a pattern, the legend names so many.
_MOST_NAMES_IN_ENTRY = 3
# A longer legend would be taller than the axes, and takes two columns.
_MOST_LEGEND_ROWS = 11
# Matplotlib's cycle, with the last colour in place of C7, which is grey like the beams left out.
_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C9")
# The axis ends this factor above the highest gain, and in dB it spans so many.
_HEADROOM = 1.05
_RANGE_DB = 30
# In wavelengths. The lobes of a wider array are too narrow to see, however many points they get.
_WIDEST_RESOLVED = 128
# Gains that agree to so many decimals are one pattern.
_PATTERN_DECIMALS = 5


class _Legend(NamedTuple):
    """The part of the legend that explains one set of beams."""

    title: str
    lines: list[Any]
    labels: list[str]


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

    Precoders with the same pattern share a curve. Up to 16 precoders, or 8 patterns, are drawn in
    full and named. A larger set is drawn in outline: its best gain at each angle, a dot at each
    beam's peak, and one beam as an example. The angles are those of
    :func:`csicodebook.design.beam_pattern`, which mirror the azimuths of a ``CDL`` model.

    Parameters
    ----------
    rank, spacing, panel
        As in :func:`csicodebook.design.beam_pattern`. Give ``panel`` for a cross-polarised array.
    highlight
        A subset of ``codebook``. The other beams are grey, and in outline if they would crowd it.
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
    angles = _angles(aperture=abs(check.number("spacing", spacing)) * ports)
    gains = design.beam_pattern(codebook, angles, rank=rank, spacing=spacing, panel=panel)
    is_highlighted = _highlighted(codebook, highlight, rank)
    highlighted_count = int(is_highlighted.sum())
    groups = _by_pattern(gains, is_highlighted)
    left_out_groups = _by_pattern(gains, ~is_highlighted)
    is_named = highlighted_count <= _MOST_NAMED or len(groups) <= _MOST_CURVES
    if labels is None:
        indices, names = _axes.precoder_names(codebook, rank)
        legend_title = f"Precoder ({indices})"
    else:
        names = _checked_labels(labels, len(gains))
        legend_title = ""
        if not is_named:
            check.warn(
                f"labels is not shown, since there are {highlighted_count} precoders and the "
                f"legend names at most {_MOST_NAMED}; highlight fewer"
            )
    sector_edge = None if sector is None else check.number("sector", sector, 0, 180) / 2
    low = 0.0
    high = _HEADROOM * (gains.max() or 1)
    quantity = "Amplitude gain (one antenna = 1)"
    if check.choice("scale", scale, ("amplitude", "db")) == "db":
        high = 20 * np.log10(high) + 1
        low = high - _RANGE_DB
        quantity = "Gain over one antenna (dB)"
        gains = 20 * np.log10(np.maximum(gains, 10 ** (low / 20)))

    ax = _axes.axes(ax, (8, 3.8))
    degree = _set_up(ax, quantity)
    # What the legend explains besides the beams in colour.
    other_keys: dict[str, Any] = {}
    positions = angles * degree
    left_out = gains[[group[0] for group in left_out_groups]]
    patterns = gains[[group[0] for group in groups]]
    if len(left_out):
        if len(left_out) + len(patterns) <= _MOST_CURVES:
            other_keys["left out"], *_ = ax.plot(positions, left_out.T, color="0.6", linewidth=0.7)
        else:
            best, peaks = _draw_outline(ax, positions, left_out, colour="0.6")
            other_keys["left out: best gain"] = best
            other_keys["left out: peaks"] = peaks
    if is_named:
        lines = [ax.plot(positions, pattern)[0] for pattern in patterns]
        legend = _colour_by_name(lines, groups, names, legend_title)
    else:
        best, peaks = _draw_outline(ax, positions, patterns, colour="C0")
        nearest_broadside = abs(angles[patterns.argmax(axis=1)]).argmin()
        (example,) = ax.plot(positions, patterns[nearest_broadside], color="C1", linewidth=1)
        legend = _Legend(
            title=f"{highlighted_count} precoders",
            lines=[best, peaks, example],
            labels=["best gain", f"peaks of the\n{len(groups)} patterns", "one pattern"],
        )
    if sector_edge is not None:
        for side in -1, 1:
            outside = side * degree * np.linspace(sector_edge, 90, 46)
            shade = ax.fill_between(outside, low, high, color="0.5", alpha=0.15, linewidth=0)
            other_keys["outside\nthe sector"] = shade
    keys = [*legend.lines, *other_keys.values()]
    columns = 2 if len(keys) > _MOST_LEGEND_ROWS else 1
    _axes.legend_beside(ax, keys, [*legend.labels, *other_keys], title=legend.title, ncols=columns)
    _axes.set_range(ax, "y", low, high)
    ax.set_title(f"The beams of {_axes.subject(codebook, rank)}")
    return ax


def _angles(aperture: float) -> FloatArray:
    """Give enough angles to draw the lobes of an array that is so many wavelengths wide."""
    # A lobe is about 1/aperture radians wide, and needs a dozen points to look smooth.
    points_per_degree = max(2, round(min(aperture, _WIDEST_RESOLVED) / 4))
    return np.linspace(-90, 90, 180 * points_per_degree + 1)


def _colour_by_name(
    lines: list[Any], groups: list[list[int]], names: list[str], title: str
) -> _Legend:
    """Give each pattern's line a style of its own, and name its precoders."""
    labels = []
    for number, (line, group) in enumerate(zip(lines, groups, strict=True)):
        repeats, colour = divmod(number, len(_COLOURS))
        line.set(color=_COLOURS[colour], linestyle="--" if repeats else "-")
        shown = [names[precoder] for precoder in group[:_MOST_NAMES_IN_ENTRY]]
        if len(group) > _MOST_NAMES_IN_ENTRY:
            shown.append("…")
        labels.append("; ".join(shown))
    return _Legend(title, lines, labels)


def _draw_outline(
    ax: "Axes", positions: FloatArray, patterns: FloatArray, colour: str
) -> tuple[Any, Any]:
    """Draw the best gain of ``[patterns, angles]`` at each angle, and a dot at each one's peak."""
    (best,) = ax.plot(positions, patterns.max(axis=0), color=colour, linewidth=1.2)
    (peaks,) = ax.plot(
        positions[patterns.argmax(axis=1)],
        patterns.max(axis=1),
        color=colour,
        linestyle="none",
        marker="o",
        markersize=3.5,
    )
    return best, peaks


def _highlighted(codebook: Codebook, highlight: Codebook | None, rank: int) -> BoolArray:
    """Mark those of the allowed precoders that are drawn in colour."""
    allowed = codebook.allowed(rank)
    if highlight is None:
        return np.ones(np.count_nonzero(allowed), bool)
    check.instance("highlight", highlight, Codebook)
    is_subset = (
        rank in highlight.ranks
        and np.array_equal(highlight.precoders(rank), codebook.precoders(rank))
        and not (highlight.allowed(rank) & ~allowed).any()
    )
    if not is_subset:
        raise ValueError(
            f"highlight is {highlight!r}; at rank {rank} it must be a subset of codebook, "
            "such as subsample gives"
        )
    return highlight.allowed(rank)[allowed]


def _checked_labels(labels: Any, count: int) -> list[str]:
    """Give the user's ``labels`` as ``count`` names that Matplotlib shows as they are."""
    if isinstance(labels, str | dict | set) or not np.iterable(labels):
        raise TypeError(f"labels is {check.shown(labels)}; it must be a list of names")
    # An iterator may have no end.
    names = [_axes.literal(label) for label in islice(labels, count + 1)]
    if len(names) != count:
        if isinstance(labels, Sized):
            length = str(len(labels))
        else:
            length = str(len(names)) if len(names) < count else f"over {count}"
        raise ValueError(
            f"labels has length {length}; it must have {count}, one for each allowed precoder"
        )
    return names


def _by_pattern(gains: FloatArray, among: BoolArray) -> list[list[int]]:
    """Group the positions of the marked precoders by their pattern."""
    groups: dict[bytes, list[int]] = {}
    for precoder in np.flatnonzero(among).tolist():
        # Adding 0.0 turns -0.0 into 0.0.
        pattern = gains[precoder].round(_PATTERN_DECIMALS) + 0.0
        groups.setdefault(pattern.tobytes(), []).append(precoder)
    return list(groups.values())


def _set_up(ax: Any, quantity: str) -> float:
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
    _axes.whole_ticks(ax.yaxis, most=4)
    return float(np.radians(1))
