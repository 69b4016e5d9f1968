"""A table with its footnote marks, as text and as HTML."""

import html
import re
import textwrap
from typing import Any, NamedTuple

from .. import _extras

# Long enough to show every table that a patent prints in full.
_MAX_ROWS = 200
# Of a longer one, so many rows are shown.
_ROWS_IF_CUT = 20
# Footnotes are wrapped at this many characters.
_TEXT_WIDTH = 100
# A cell of up to so many characters is a bitmap, a matrix or a name, and stays on one line.
_LONGEST_UNBROKEN = 24


class Marked(NamedTuple):
    """A table as text, in which what a note concerns ends in that note's mark."""

    caption: str
    #: A DataFrame of strings.
    cells: Any
    #: A sentence for each part: what is transcribed, and what is derived.
    origin: list[str]
    source: str
    footnotes: list[str]

    @property
    def footer(self) -> list[str]:
        source = [f"Source: {self.source}"] if self.source else []
        return [*self.origin, *source, *self.footnotes]


def marked(table: Any, caption: str | None = None, columns: Any = None) -> Marked:
    """Turn a table, or these ``columns`` of it, into text, and add its notes' marks.

    The user may have changed the table. A note that has lost its place marks the caption.
    """
    pandas = _extras.require("pandas")
    attrs = table.attrs
    frame = pandas.DataFrame(table)
    if columns is not None:
        frame = frame[list(columns)]
    cells = frame.astype(object).map(lambda cell: "" if cell is pandas.NA else _text(cell))
    for row, column, value, text in attrs.get("labels", ()):
        if position := _position(cells, row, column, value):
            cells.iat[position] = text

    if caption is None:
        caption = attrs.get("caption", "")
    notes = attrs.get("notes", ())
    headings = list(cells.columns)
    marked_headings = list(headings)
    # All are found first, since a cell that has a mark no longer equals its value.
    positions = [_position(cells, note.row, note.column, note.corrected) for note in notes]
    for number, (note, position) in enumerate(zip(notes, positions, strict=True), 1):
        mark = f" †{number}"
        if position is not None:
            cells.iat[position] += mark
        elif note.row is None and note.column in headings:
            column = headings.index(note.column)
            marked_headings[column] = _with_mark(marked_headings[column], mark)
        else:
            caption += mark
    cells.columns = pandas.Index(marked_headings)
    return Marked(
        caption=caption,
        cells=cells,
        origin=_origin_sentences(attrs),
        source=attrs.get("source", ""),
        footnotes=[f"†{number} {note}" for number, note in enumerate(notes, 1)],
    )


def _position(cells: Any, row: object, column: object, value: object) -> tuple[int, int] | None:
    """Find the one cell with these labels, provided that it still holds ``value``."""
    rows = list(cells.index)
    headings = list(cells.columns)
    if rows.count(row) != 1 or headings.count(column) != 1:
        return None
    position = rows.index(row), headings.index(column)
    expected = "" if value is None else _text(value)
    return position if cells.iat[position] == expected else None


def _with_mark(heading: object, mark: str) -> object:
    """Add a mark to a heading, or to the lowest of its levels."""
    if isinstance(heading, tuple):
        return (*heading[:-1], f"{heading[-1]}{mark}")
    return f"{heading}{mark}"


def _origin_sentences(attrs: dict[str, Any]) -> list[str]:
    """Say what is transcribed and what is derived, starting with the table's substance."""
    openings = {"transcribed": "Transcribed from the patent", "derived": "Derived"}
    parts = ["transcribed", "derived"]
    if attrs.get("origin") == "derived":
        parts.reverse()
    return [f"{openings[part]}: {attrs[part]}." for part in parts if attrs.get(part)]


def _text(cell: object) -> str:
    return f"{cell:.4f}" if isinstance(cell, float) else str(cell)


def has_named_index(table: Any) -> bool:
    """Tell whether the user has moved data into the index, which else only counts the rows."""
    return table.index.name is not None or bool(table.index.nlevels > 1)


def _options(table: Any) -> dict[str, Any]:
    """Give the options that pandas' ``to_string`` and ``to_html`` share."""
    return {
        "index": has_named_index(table),
        "max_rows": None if len(table) <= _MAX_ROWS else _ROWS_IF_CUT,
        "show_dimensions": "truncate",
    }


def as_text(table: Any) -> str:
    shown = marked(table)
    # Cells hold spaces, so columns need two between them.
    spaced = shown.cells.map(" {}".format).rename(columns=" {}".format)
    body = textwrap.dedent(spaced.to_string(**_options(table))).splitlines()
    footer = [textwrap.fill(line, _TEXT_WIDTH, subsequent_indent="   ") for line in shown.footer]
    return "\n".join([shown.caption, *map(str.rstrip, body), *footer])


def as_html(table: Any) -> str:
    shown = marked(table)
    body = re.sub(r"<(t[dh])\b([^>]*)>([^<]*)", _styled, shown.cells.to_html(**_options(table)))
    caption = html.escape(shown.caption)
    footer = "<br>".join(map(html.escape, shown.footer))
    return _scripted(f"<div><p><b>{caption}</b></p>{body}<p><small>{footer}</small></p></div>")


def _styled(cell: re.Match[str]) -> str:
    """Align a cell to the left, where a footnote's mark cannot push a bitmap out of line."""
    tag, attributes, text = cell.groups()
    style = "text-align:left"
    if tag == "td" and len(text) <= _LONGEST_UNBROKEN:
        style += ";white-space:nowrap"
    return f'<{tag}{attributes} style="{style}">{text}'


def _scripted(text: str) -> str:
    """Raise ``^0``, ``^(13)``, ``^{jπ/4}`` and footnote marks, and lower ``_8`` and ``_m``."""
    text = re.sub(r"_(\d+|m)\b", r"<sub>\1</sub>", text)
    text = re.sub(r"†\d+", r"<sup>\g<0></sup>", text)
    return re.sub(r"\^(?:\{([^{}<>]*)\}|(\(\d+\)|\d\*?))", r"<sup>\1\2</sup>", text)
