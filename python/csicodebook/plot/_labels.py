"""Names beside the marks of a scatter plot. Importing this module imports Matplotlib."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _extras
from .._types import FloatArray

_artist = _extras.require("matplotlib.artist")

# Lengths are in points, and a box is (left, bottom, right, top).
# Marks that are closer than this would touch.
_MARK = 8.0
# The gaps between a mark and its label that are tried. Beyond the first, a leader joins the two.
_GAPS = (6, 16, 28, 44, 64, 90, 125, 170)
# In sixteenths of a turn: right, left, above and below first, since those read best.
_SIXTEENTHS = np.array([0, 8, 4, 12, 2, 6, 14, 10, *range(1, 16, 2)])
_DIRECTIONS = np.exp(2j * np.pi * _SIXTEENTHS / 16)
# Added to the width and height of a label's text.
_PADDING = 2
# A label that is this close to another mark or label could be taken to belong to that.
_CROWDED = 4
# A leader starts so far from the middle of its mark, and is tested for crossings at so many points.
_LEADER_START = 6
_LEADER_POINTS = 40
# So near its mark, a leader is no obstacle to other labels.
_LEADER_FREE = 12
# A direction with a part smaller than this counts as upright or level.
_LEAST_SLANT = 0.1
# A smaller overlap, in square points, is rounding.
_NO_AREA = 1e-6
# A line is sampled about this often, and with at most so many points for a segment.
_DOT_SPACING = 4
_MOST_DOTS = 200

# What each flaw of a place costs, beside 1 for each point of distance and of hidden area.
_COST_OF_HIDING = 1000
_COST_OF_CROSSING = 150
_COST_OF_UNSLANTED_LEADER = 80
_COST_OF_COVERED_DOT = 35
_COST_OF_CROWDING = 8
# More crossings or covered dots than these make a place no worse.
_MOST_CROSSINGS = 3
_MOST_COVERED_DOTS = 4

# The names of more merged marks than this share lines, which are at least so many characters long.
_MOST_LINES = 5
_LEAST_LINE_LENGTH = 30


class Mark(NamedTuple):
    """The error bar of one point, with its name, its label and a further line for that label."""

    bar: Any
    name: str
    label: Any
    note: str


class _Place(NamedTuple):
    """Where a label goes."""

    box: FloatArray
    #: Whether it is so far from its mark that a line must join them.
    needs_leader: bool


class LabelPlacer(_artist.Artist):  # type: ignore[misc, name-defined]
    """Merges marks that would touch, and moves each label to a free place near its mark.

    What overlaps depends on the size and limits of the axes, so this happens at every drawing,
    before anything else is drawn. Of marks that merge, the first in the list stays visible.
    """

    zorder = -1e9

    def __init__(self, marks: Sequence[Mark], lines: Sequence[FloatArray]) -> None:
        """``lines`` are what labels should avoid besides: each is ``[n, 2]``, in data units."""
        super().__init__()
        self._marks = marks
        self._lines = lines
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        ax = self.axes
        pixels_per_point = renderer.points_to_pixels(1.0)

        def in_points(data: Any) -> FloatArray:
            return np.asarray(ax.transData.transform(data) / pixels_per_point)

        positions = in_points([mark.bar.lines[0].get_xydata()[0] for mark in self._marks])
        groups = _merged(positions)
        for number, mark in enumerate(self._marks):
            for artist in *mark.bar.get_children(), mark.label:
                artist.set_visible(number in groups)

        frame = ax.bbox.extents / pixels_per_point
        taken = list(_boxes(positions[list(groups)], _MARK))
        legend = ax.get_legend()
        if legend is not None and legend.get_visible():
            taken.append(legend.get_window_extent(renderer).extents / pixels_per_point)
        dots = np.concatenate([_dotted(in_points(line)) for line in self._lines])

        def entries(number: int) -> int:
            return len(groups[number]) + (1 if self._marks[number].note else 0)

        # The largest labels are the hardest to fit, so they choose first.
        for number in sorted(groups, key=entries, reverse=True):
            label = self._marks[number].label
            label.set_text(_label_text([self._marks[member] for member in groups[number]]))
            # The base class gives the extent of the text alone, without the leader.
            extent = super(type(label), label).get_window_extent(renderer)
            size = extent.size / pixels_per_point + _PADDING
            position = positions[number]
            place = _free_place(position, size, frame, np.array(taken), dots)
            label.xyann = (place.box[:2] + place.box[2:]) / 2 - position
            label.arrow_patch.set_visible(place.needs_leader)
            taken.append(place.box)
            if place.needs_leader:
                # Later labels must not cover the line that leads to this one.
                leader = _dotted(np.array([position, position + label.xyann]))
                outer_part = leader[_lengths(leader - position) > _LEADER_FREE]
                taken.extend(_boxes(outer_part, _PADDING))


def _lengths(vectors: FloatArray) -> FloatArray:
    return np.asarray(np.hypot(vectors[..., 0], vectors[..., 1]))


def _boxes(centres: FloatArray, size: FloatArray | float) -> FloatArray:
    """Give a box of this size around each of the points ``[n, 2]``."""
    return np.hstack([centres - size / 2, centres + size / 2])


def _merged(positions: FloatArray) -> dict[int, list[int]]:
    """List, for each mark that stays, the marks that it stands for, itself first."""
    groups: dict[int, list[int]] = {}
    for number, position in enumerate(positions):
        touched = [kept for kept in groups if _lengths(positions[kept] - position) < _MARK]
        groups.setdefault(touched[0] if touched else number, []).append(number)
    return groups


def _label_text(marks: list[Mark]) -> str:
    """Write the names of merged marks, and the note of the first, which is the one that stays."""
    lines = [mark.name for mark in marks]
    if len(lines) > _MOST_LINES:
        text = ", ".join(name.replace(" ", "\N{NO-BREAK SPACE}") for name in lines)
        width = max(_LEAST_LINE_LENGTH, len(text) // _MOST_LINES)
        lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    note = marks[0].note
    if note:
        lines.append(f"about {note}" if len(marks) > 1 else note)
    return "\n".join(lines)


def _dotted(line: FloatArray) -> FloatArray:
    """Give points along a line, close enough that no label fits between them."""
    counts = np.clip(_lengths(np.diff(line, axis=0)) / _DOT_SPACING, 2, _MOST_DOTS).astype(int)
    segments = [
        np.linspace(start, end, count)
        for start, end, count in zip(line[:-1], line[1:], counts, strict=True)
    ]
    return np.concatenate([line[:1], *segments])


def _inside(points: FloatArray, boxes: FloatArray) -> Any:
    """Tell which points lie in which boxes: ``[*points, boxes]``."""
    points = points[..., None, :]
    return ((points > boxes[:, :2]) & (points < boxes[:, 2:])).all(axis=-1)


def _overlap(boxes: FloatArray, others: FloatArray) -> Any:
    """Give the total area that each of ``boxes`` shares with ``others``."""
    low = np.maximum(boxes[:, None, :2], others[:, :2])
    high = np.minimum(boxes[:, None, 2:], others[:, 2:])
    return (high - low).clip(min=0).prod(axis=-1).sum(axis=1)


def _free_place(
    mark: FloatArray, size: FloatArray, frame: FloatArray, taken: FloatArray, dots: FloatArray
) -> _Place:
    """Try every gap and direction from a mark for a label of this size, and take the cheapest.

    The label should stay within the box ``frame``, and off the boxes ``taken`` and the ``dots``.
    """
    gaps = np.repeat(_GAPS, len(_DIRECTIONS))
    directions = np.tile(np.column_stack([_DIRECTIONS.real, _DIRECTIONS.imag]), (len(_GAPS), 1))
    # The gap reaches to the label's edge, and its centre lies this much further.
    to_centre = size / 2 * directions / abs(directions).max(axis=1, keepdims=True)
    centres = mark + gaps[:, None] * directions + to_centre
    boxes = _boxes(centres, size)
    needs_leader = gaps > _GAPS[0]

    # The area that covers something, or that lies outside the axes.
    hidden_area = _overlap(boxes, taken) + size.prod() - _overlap(boxes, frame[None])
    # A leader runs from the rim of the mark towards the centre of the label.
    towards = (centres - mark) / np.linalg.norm(centres - mark, axis=1, keepdims=True)
    leaders = np.linspace(mark + _LEADER_START * towards, centres, _LEADER_POINTS, axis=1)
    crossings = _inside(leaders, taken).any(axis=1).sum(axis=1)
    is_crowded = _overlap(boxes, taken + _CROWDED * np.array([-1, -1, 1, 1])) > 0
    # An upright or level leader would pass for an error bar or a step.
    is_unslanted = needs_leader & (abs(directions).min(axis=1) < _LEAST_SLANT)
    covered_dots = _inside(dots, boxes).sum(axis=0)

    cost = (
        _COST_OF_HIDING * (hidden_area > _NO_AREA)
        + hidden_area
        + _COST_OF_CROSSING * np.minimum(crossings, _MOST_CROSSINGS)
        + _COST_OF_CROWDING * is_crowded
        + gaps
        + _COST_OF_UNSLANTED_LEADER * is_unslanted
        + _COST_OF_COVERED_DOT * np.minimum(covered_dots, _MOST_COVERED_DOTS)
    )
    best = np.argmin(cost)
    return _Place(box=boxes[best], needs_leader=bool(needs_leader[best]))
