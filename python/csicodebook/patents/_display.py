"""A table with its footnote marks, as text and as HTML."""

import html
import re
import textwrap
from typing import Any, NamedTuple

from .. import _extras

# Long enough to show every table that a patent prints in full.
_MAX_ROWS = 200


class Marked(NamedTuple):
    """A table as text, in which what a note concerns ends in that note's mark."""

    caption: str
    cells: Any
    origin: list[str]
    source: str
    footnotes: list[str]

    @property
    def footer(self) -> list[str]:
        return [*self.origin, *[f"Source: {self.source}"] * bool(self.source), *self.footnotes]


def marked(table: Any, caption: str | None = None, columns: Any = None) -> Marked:
    """The user may have changed the table. A note that has lost its place marks the caption."""
    pandas = _extras.require("pandas")
    attrs = table.attrs
    frame = pandas.DataFrame(table)
    frame = frame if columns is None else frame[list(columns)]
    cells = frame.astype(object).map(lambda cell: "" if cell is pandas.NA else _text(cell))
    rows = list(cells.index)
    headings = list(cells.columns)

    def place(row: object, column: object, value: object) -> tuple[int, int] | None:
        """Where that cell is, if it still holds ``value``."""
        if rows.count(row) != 1 or headings.count(column) != 1:
            return None
        at = rows.index(row), headings.index(column)
        return at if cells.iat[at] == ("" if value is None else _text(value)) else None

    for row, column, value, text in attrs.get("labels", ()):
        if at := place(row, column, value):
            cells.iat[at] = text
    caption = attrs.get("caption", "") if caption is None else caption
    notes = attrs.get("notes", ())
    shown = list(headings)
    places = [place(note.row, note.column, note.corrected) for note in notes]
    for number, (note, at) in enumerate(zip(notes, places, strict=True), 1):
        mark = f" †{number}"
        if at:
            cells.iat[at] += mark
        elif note.row is None and note.column in headings:
            old = shown[k := headings.index(note.column)]
            shown[k] = (*old[:-1], f"{old[-1]}{mark}") if isinstance(old, tuple) else f"{old}{mark}"
        else:
            caption += mark
    cells.columns = pandas.Index(shown)
    parts = {"transcribed": "Transcribed from the patent", "derived": "Derived"}
    # The part that gives the table its substance comes first.
    order = sorted(parts, key=lambda part: part != attrs.get("origin"))
    origin = [f"{parts[part]}: {attrs[part]}." for part in order if attrs.get(part)]
    footnotes = [f"†{number} {note}" for number, note in enumerate(notes, 1)]
    return Marked(caption, cells, origin, attrs.get("source", ""), footnotes)


def _text(cell: object) -> str:
    return f"{cell:.4f}" if isinstance(cell, float) else str(cell)


def has_named_index(table: Any) -> bool:
    """Whether the user has moved data into the index, which otherwise only counts the rows."""
    return table.index.name is not None or bool(table.index.nlevels > 1)


def _options(table: Any) -> dict[str, Any]:
    return {
        "index": has_named_index(table),
        "max_rows": None if len(table) <= _MAX_ROWS else 20,
        "show_dimensions": "truncate",
    }


def as_text(table: Any) -> str:
    shown = marked(table)
    # Cells hold spaces, so columns need two between them.
    spaced = shown.cells.map(" {}".format).rename(columns=" {}".format)
    body = textwrap.dedent(spaced.to_string(**_options(table))).splitlines()
    footer = [textwrap.fill(line, 100, subsequent_indent="   ") for line in shown.footer]
    return "\n".join([shown.caption, *map(str.rstrip, body), *footer])


def as_html(table: Any) -> str:
    shown = marked(table)
    body = shown.cells.to_html(**_options(table))
    caption = html.escape(shown.caption)
    footer = "<br>".join(map(html.escape, shown.footer))
    return _scripted(f"<div><p><b>{caption}</b></p>{body}<p><small>{footer}</small></p></div>")


def _scripted(text: str) -> str:
    """Raises ``^0``, ``^(13)``, ``^{jπ/4}`` and footnote marks, and lowers ``_8`` and ``_m``."""
    text = re.sub(r"_(\d+|m)\b", r"<sub>\1</sub>", text)
    text = re.sub(r"†\d+", r"<sup>\g<0></sup>", text)
    return re.sub(r"\^(?:\{([^{}<>]*)\}|(\(\d+\)|\d\*?))", r"<sup>\1\2</sup>", text)
