"""Names beside the marks of a scatter plot. Importing this module imports Matplotlib."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _extras
from .._types import FloatArray

_artist = _extras.require("matplotlib.artist")

# Lengths are in points. Marks that are closer than this would touch.
_MARK = 8.0
# The gaps between a mark and its label that are tried. Beyond the first, a line joins the two.
_GAPS = (6, 16, 28, 44, 64, 90, 125, 170)
# Right, left, above and below first, since those read best.
_DIRECTIONS = np.exp(2j * np.pi * np.array([0, 8, 4, 12, 2, 6, 14, 10, *range(1, 16, 2)]) / 16)
_MOST_LINES = 5


class Mark(NamedTuple):
    """The error bar of one point, with its name, its label and a further line for that label."""

    bar: Any
    name: str
    label: Any
    note: str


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
        point = renderer.points_to_pixels(1.0)

        def in_points(data: Any) -> FloatArray:
            return np.asarray(ax.transData.transform(data) / point)

        places = in_points([mark.bar[0].get_xydata()[0] for mark in self._marks])
        groups = _merged(places)
        for k, mark in enumerate(self._marks):
            for part in *mark.bar.get_children(), mark.label:
                part.set_visible(k in groups)
        frame = ax.bbox.extents / point
        taken = [np.r_[places[k] - _MARK / 2, places[k] + _MARK / 2] for k in groups]
        if (legend := ax.get_legend()) is not None and legend.get_visible():
            taken.append(legend.get_window_extent(renderer).extents / point)
        dots = np.concatenate([_dotted(in_points(line)) for line in self._lines])
        # The largest labels are the hardest to fit, so they choose first.
        for k in sorted(groups, key=lambda k: -len(groups[k]) - bool(self._marks[k].note)):
            _, _, label, note = self._marks[k]
            names = [self._marks[member].name for member in groups[k]]
            note = f"about {note}" if note and len(names) > 1 else note
            label.set_text("\n".join([*_few_lines(names), *[note] * bool(note)]))
            # Without its arrow, a label's extent is that of its text.
            size = super(type(label), label).get_window_extent(renderer).size / point + 2
            box, is_far = _free_place(places[k], size, frame, np.array(taken), dots)
            label.xyann = (box[:2] + box[2:]) / 2 - places[k]
            label.arrow_patch.set_visible(is_far)
            taken.append(box)
            if is_far:
                # Later labels must not cover the line that leads to this one.
                leader = _dotted(np.array([places[k], places[k] + label.xyann]))
                taken += list(np.c_[leader - 1, leader + 1][np.hypot(*(leader - places[k]).T) > 12])


def _merged(places: FloatArray) -> dict[int, list[int]]:
    """For each mark that stays, those that it stands for."""
    groups: dict[int, list[int]] = {}
    for k, place in enumerate(places):
        near = (first for first in groups if np.hypot(*(places[first] - place)) < _MARK)
        groups.setdefault(next(near, k), []).append(k)
    return groups


def _few_lines(names: list[str]) -> list[str]:
    """One name a line, or several if there are many."""
    if len(names) <= _MOST_LINES:
        return names
    text = ", ".join(name.replace(" ", "\N{NO-BREAK SPACE}") for name in names)
    width = max(30, len(text) // _MOST_LINES)
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _dotted(line: FloatArray) -> FloatArray:
    """Points along a line, close enough that no label fits between them."""
    steps = np.clip(np.hypot(*np.diff(line, axis=0).T) / 4, 2, 200).astype(int)
    return np.concatenate([line[:1], *map(np.linspace, line, line[1:], steps)])


def _inside(points: FloatArray, boxes: FloatArray) -> Any:
    """``[*points, boxes]``, for boxes of (left, bottom, right, top)."""
    points = points[..., None, :]
    return ((points > boxes[:, :2]) & (points < boxes[:, 2:])).all(axis=-1)


def _free_place(
    mark: FloatArray, size: FloatArray, frame: FloatArray, taken: FloatArray, dots: FloatArray
) -> tuple[FloatArray, bool]:
    """The best box for a label, and whether it is so far off that it needs a line."""
    gaps = np.repeat(_GAPS, len(_DIRECTIONS))
    ways = np.tile(np.c_[_DIRECTIONS.real, _DIRECTIONS.imag], (len(_GAPS), 1))
    centres = mark + gaps[:, None] * ways + size / 2 * ways / abs(ways).max(axis=1, keepdims=True)
    boxes = np.c_[centres - size / 2, centres + size / 2]

    def shared_area(others: FloatArray) -> Any:
        low = np.maximum(boxes[:, None, :2], others[:, :2])
        high = np.minimum(boxes[:, None, 2:], others[:, 2:])
        return (high - low).clip(0).prod(axis=-1).sum(axis=1)

    hidden = shared_area(taken) + size.prod() - shared_area(frame[None])
    # The line runs from the rim of the mark towards the centre of the label.
    towards = (centres - mark) / np.linalg.norm(centres - mark, axis=1, keepdims=True)
    leaders = np.linspace(mark + 6 * towards, centres, 40, axis=1)
    crossings = _inside(leaders, taken).any(axis=1).sum(axis=1)
    # A label right beside another mark would be taken for that one's.
    rivals = shared_area(taken + np.array([-4, -4, 4, 4])) > 0
    cost = 1000 * (hidden > 1e-6) + hidden + 150 * crossings.clip(0, 3) + 8 * rivals + gaps
    # An upright or level line would pass for an error bar or a step.
    cost += 80 * ((gaps > _GAPS[0]) & (abs(ways).min(axis=1) < 0.1))
    best = np.argmin(cost + 35 * _inside(dots, boxes).sum(axis=0).clip(0, 4))
    return boxes[best], bool(gaps[best] > _GAPS[0])
