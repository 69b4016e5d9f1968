"""A table as a LaTeX float that fits the page of a plain article."""

import math
import re
import textwrap
from itertools import groupby
from typing import Any, NamedTuple

from .. import _blocks, _extras
from .._args import check
from ._display import Marked, has_named_index, marked
from ._typeset import code, typeset


class _Setting(NamedTuple):
    """A way to set a table."""

    #: LaTeX's name of a size of type.
    size: str
    #: About so many of its characters fill an article's line of 345 pt.
    line_length: int
    #: The most lines that a cell may take.
    cell_lines: int


class _Heading(NamedTuple):
    #: What stands above this column and its neighbours, or "".
    group: str
    text: str


class _Column(NamedTuple):
    #: As ``tabular`` takes it: "l", "r" or a paragraph of some width.
    format: str
    #: In characters, for wrapping its heading.
    width: int


# With any other option, pandas lays the table out.
_OWN_OPTIONS = {"columns", "index", "caption", "label", "position", "escape", "encoding"}
# These are tried in order.
_SETTINGS = (
    _Setting("small", line_length=72, cell_lines=1),
    _Setting("footnotesize", line_length=78, cell_lines=1),
    _Setting("footnotesize", line_length=78, cell_lines=2),
    _Setting("scriptsize", line_length=86, cell_lines=5),
    _Setting("tiny", line_length=102, cell_lines=8),
)
# A longer table is set smaller, and one that is longer still goes on in further floats.
_ROWS_IF_SMALL = 24
_LINES_ON_A_PAGE = 44
# However long the footnotes are, a float may have this many rows.
_LEAST_ROWS_ON_A_PAGE = 10
# In characters: a line of the footer, and the gap between two columns.
_FOOTER_LINE_LENGTH = 80
_COLUMN_GAP = 2
# A heading may take three lines, which its words fill about this well.
_HEADING_LINES = 2.5
# As shares of a character: how much wider a capital is, and how much narrower a script or space.
_CAPITAL_EXCESS = 0.5
_SCRIPT_SAVING = 0.2
# LaTeX can hold back only so many floats, so the pages of a longer table are flushed one by one.
_MOST_WAITING_FLOATS = 2


def table(frame: Any, options: dict[str, Any]) -> str:
    """Write a patent's table as LaTeX. ``options`` are those of pandas' ``to_latex``."""
    if options.get("escape") is False:
        check.warn("escape is False, but a patent table's cells are always escaped and typeset")
    user_caption = options.get("caption")
    # A caption of the user's replaces ours, but for its footnote marks.
    shown = marked(frame, None if user_caption is None else "", options.get("columns"))
    caption, short_caption = _captions(user_caption)
    caption += typeset(shown.caption)
    index = check.flag("index", options.get("index", has_named_index(frame)))
    if options.keys() - _OWN_OPTIONS:
        both = (caption, short_caption) if short_caption else caption
        return _by_pandas(frame, shown, options | {"caption": both, "index": index})

    position = check.instance("position", options.get("position") or "htbp", str)
    short_form = f"[{short_caption}]" if short_caption else ""
    first_lines = [rf"\caption{short_form}{{{caption}}}"]
    if options.get("label"):
        label = check.instance("label", options["label"], str)
        first_lines.append(rf"\label{{{label}}}")
    cells = shown.cells.reset_index(allow_duplicates=True).map(str) if index else shown.cells
    headings = [_heading(column) for column in cells.columns]
    rows = cells.to_numpy().tolist()
    size, columns = _fitted([heading.text for heading in headings], rows)

    pages = _pages(rows, shown.footer)
    lines = []
    for number, page in enumerate(pages):
        lines += [rf"\begin{{table}}[{position}]", r"\centering"]
        lines += first_lines if number == 0 else [r"\tablename~\thetable, continued\par"]
        lines.append(rf"\smallskip\{size}\setlength{{\tabcolsep}}{{0.5em}}")
        lines.append(r"\renewcommand{\arraystretch}{1.2}")
        lines += _tabular(columns, headings, page)
        if number == len(pages) - 1:
            lines += _footer(shown)
        lines.append(r"\end{table}")
        if len(pages) > _MOST_WAITING_FLOATS:
            lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"


def _captions(caption: object) -> tuple[str, str]:
    """Split the user's caption into its full and its short form. As in pandas, both are LaTeX."""
    if caption is None:
        return "", ""
    if not isinstance(caption, tuple):
        return check.instance("caption", caption, str), ""
    forms = [check.instance("caption", form, str) for form in caption]
    if len(forms) not in (1, 2):
        raise ValueError(f"caption is {check.shown(caption)}; a tuple must be (full, short)")
    return forms[0], forms[1] if len(forms) == 2 else ""


def _heading(column: object) -> _Heading:
    """Split a column's name into two rows. One that belongs to no group stands in the lower."""
    levels = [str(level) for level in column] if isinstance(column, tuple) else [str(column), ""]
    group, text = (levels[0], levels[-1]) if levels[-1] else ("", levels[0])
    # Without its space, a mark cannot be wrapped away from its word.
    return _Heading(group, text.replace(" †", "†"))


def _pages(rows: list[list[str]], footer: list[str]) -> list[list[list[str]]]:
    """Share the rows evenly among the fewest floats that leave room for the footer."""
    if not rows:
        return [[]]
    footer_lines = sum(1 + len(line) // _FOOTER_LINE_LENGTH for line in footer)
    most_rows = max(_LINES_ON_A_PAGE - footer_lines, _LEAST_ROWS_ON_A_PAGE)
    count = math.ceil(len(rows) / most_rows)
    return [rows[run] for run in _blocks.runs(len(rows), math.ceil(len(rows) / count))]


def _width(text: str) -> float:
    """Estimate how many characters wide a text is once it is typeset."""
    # The scale of a matrix's columns goes below them, as a fraction.
    text = re.sub(r"(?<=\))/√?\d+", "", text)
    characters = len(re.sub(r"[_^]", "", text))
    capitals = sum(character.isupper() for character in text)
    in_scripts = sum(len(script) for script in re.findall(r"[_^]\{?([^\s{}_^,/]+)", text))
    narrow = in_scripts + text.count(" ")
    return characters + _CAPITAL_EXCESS * capitals - _SCRIPT_SAVING * narrow


def _fitted(headings: list[str], rows: list[list[str]]) -> tuple[str, list[_Column]]:
    """Choose the largest size of type that fits, and lay the columns out for it."""
    columns = [[row[position] for row in rows] for position in range(len(headings))]
    # What each column needs if it is broken at every word, and if its cells are not broken at all.
    least = []
    unbroken = []
    for heading, cells in zip(headings, columns, strict=True):
        # A bitmap counts as one word.
        words = re.findall(r"\[[01x ]+\]|\S+", " ".join([heading, *cells]))
        least.append(max([len(heading) / _HEADING_LINES, *map(_width, words)]))
        unbroken.append(max([least[-1], *map(_width, cells)]))

    # If none fits, the last is used all the same.
    for setting in _SETTINGS if len(rows) <= _ROWS_IF_SMALL else _SETTINGS[1:]:
        room = setting.line_length - _COLUMN_GAP * (len(columns) - 1)
        widths = _narrowed(least, unbroken, room, setting.line_length)
        has_few_lines = all(
            width * setting.cell_lines >= whole
            for width, whole in zip(widths, unbroken, strict=True)
        )
        if sum(widths) <= room and has_few_lines:
            break

    spare = max(0, room - sum(widths)) / max(1, len(columns))
    layout = []
    for width, whole, cells in zip(widths, unbroken, columns, strict=True):
        if width < whole:
            column_format = rf"p{{{width / setting.line_length:.3f}\linewidth}}"
        elif all(re.fullmatch(r"[-.\d]*( †\d+)*", cell) for cell in cells):
            # Numbers, perhaps with marks.
            column_format = "r"
        else:
            column_format = "l"
        layout.append(_Column(column_format, round(width + spare)))
    return setting.size, layout


def _narrowed(least: list[float], unbroken: list[float], room: int, widest: int) -> list[float]:
    """Cut the widest columns back to one width, until all fit ``room`` or none can give more."""
    for cap in range(widest, 0, -1):
        widths = [max(low, min(cap, high)) for low, high in zip(least, unbroken, strict=True)]
        if sum(widths) <= room:
            break
    return widths


def _tabular(columns: list[_Column], headings: list[_Heading], rows: list[list[str]]) -> list[str]:
    formats = "".join(column.format for column in columns)
    lines = [rf"\begin{{tabular}}{{@{{}}{formats}@{{}}}}", r"\hline"]
    groups = [heading.group for heading in headings]
    if any(groups):
        spans = [
            rf"\multicolumn{{{len(list(members))}}}{{l}}{{{typeset(group)}}}"
            for group, members in groupby(groups)
        ]
        lines.append(" & ".join(spans) + r" \\")
    wrapped = map(_wrapped_heading, columns, headings)
    lines.append(" & ".join(wrapped) + r" \\")
    lines.append(r"\hline \noalign{\smallskip}")
    lines += [_row(columns, row) for row in rows]
    return [*lines, r"\hline", r"\end{tabular}"]


def _wrapped_heading(column: _Column, heading: _Heading) -> str:
    """Typeset a heading, as a small table of its own if it needs several lines."""
    width = max(column.width, 1)
    lines = textwrap.wrap(heading.text, width, break_long_words=False, break_on_hyphens=False)
    body = r" \\ ".join(map(typeset, lines))
    if len(lines) <= 1:
        return body
    side = "r" if column.format == "r" else "l"
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"


def _row(columns: list[_Column], cells: list[str]) -> str:
    line = " & ".join(
        rf"\raggedright {typeset(cell)}" if column.format.startswith("p") else typeset(cell)
        for column, cell in zip(columns, cells, strict=True)
    )
    # \raggedright takes over the meaning of \\.
    line += r" \tabularnewline" if r"\raggedright" in line else r" \\"
    # A matrix or a fraction needs room below it.
    if r"\left[" in line or r"\displaystyle" in line:
        line += r" \noalign{\smallskip}"
    return line


def _footer(shown: Marked) -> list[str]:
    source = [f"Source: {code(shown.source)}"] if shown.source else []
    lines = [*map(typeset, shown.origin), *source, *map(typeset, shown.footnotes)]
    return [
        r"\par\smallskip",
        r"\begin{minipage}{\linewidth}\footnotesize\raggedright\renewcommand{\arraystretch}{1}",
        *(rf"{line}\par" for line in lines),
        r"\end{minipage}",
    ]


def _by_pandas(frame: Any, shown: Marked, options: dict[str, Any]) -> str:
    """Have pandas lay out the typeset cells, and put the footnotes below them."""
    columns = options.pop("columns", None)
    cells = shown.cells.map(typeset).rename(columns=lambda heading: typeset(str(heading)))
    # Decimals stay numbers, for float_format.
    values = _extras.require("pandas").DataFrame(frame) if columns is None else frame[list(columns)]
    for position, dtype in enumerate(values.dtypes):
        if dtype.kind == "f":
            cells.isetitem(position, values.iloc[:, position])
    latex: str = cells.to_latex(**options | {"escape": False, "encoding": None})
    body, end, rest = latex.partition(r"\end{table}")
    return body + "\n".join([*_footer(shown), end + rest])
