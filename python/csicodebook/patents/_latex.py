"""A table as a LaTeX float that fits the page of a plain article."""

import re
import textwrap
from itertools import groupby
from typing import Any

from .. import _extras
from .._args import check
from ._display import Marked, has_named_index, marked
from ._typeset import code, typeset

_OWN_OPTIONS = {"columns", "index", "caption", "label", "position", "escape", "encoding"}
# What to try, in order: a size of type, about how many of its characters fill an article's line
# of 345 pt, and the lines that a cell may take.
_SETTINGS = (
    ("small", 72, 1),
    ("footnotesize", 78, 1),
    ("footnotesize", 78, 2),
    ("scriptsize", 86, 5),
    ("tiny", 102, 8),
)
# A longer table is set smaller, and one that is longer still goes on in further floats.
_ROWS_IF_SMALL = 24
_LINES_ON_A_PAGE = 44


def table(frame: Any, options: dict[str, Any]) -> str:
    shown = marked(frame, None if options.get("caption") is None else "", options.get("columns"))
    caption = typeset(shown.caption)
    if (own := options.get("caption")) is not None:
        # As in pandas, the user's caption is LaTeX already, and may come with a short form.
        caption = (
            check.instance("caption", own[0] if isinstance(own, tuple) else own, str) + caption
        )
    index = check.flag("index", options.get("index", has_named_index(frame)))
    if options.keys() - _OWN_OPTIONS:
        return _by_pandas(frame, shown, options | {"caption": caption, "index": index})

    cells = shown.cells.reset_index(allow_duplicates=True).map(str) if index else shown.cells
    rows = cells.to_numpy().tolist()
    headings = [tuple(map(str, h)) if isinstance(h, tuple) else (str(h), "") for h in cells.columns]
    # A heading that spans columns is above its own; any other stands alone in the lower row.
    headings = [(top, own) if own else ("", top) for top, *_, own in headings]
    headings = [(top, own.replace(" †", "†")) for top, own in headings]
    size, columns = _fitted([own for _, own in headings], rows)
    footer_lines = sum(1 + len(line) // 80 for line in shown.footer)
    pages = -(-len(rows) // max(_LINES_ON_A_PAGE - footer_lines, 10)) or 1
    step = -(-len(rows) // pages) or 1
    position = check.instance("position", options.get("position") or "htbp", str)
    lines = []
    for page in range(pages):
        lines += [rf"\begin{{table}}[{position}]", r"\centering"]
        if page:
            lines.append(r"\tablename~\thetable, continued\par")
        else:
            lines.append(rf"\caption{{{caption}}}")
            if options.get("label"):
                lines.append(rf"\label{{{check.instance('label', options['label'], str)}}}")
        lines += [
            rf"\smallskip\{size}\setlength{{\tabcolsep}}{{0.5em}}",
            r"\renewcommand{\arraystretch}{1.2}",
            *_tabular(columns, headings, rows[page * step :][:step]),
            *(_footer(shown) if page == pages - 1 else []),
            r"\end{table}",
            # LaTeX can hold back only so many floats.
            *[r"\clearpage"] * (pages > 2),
        ]
    return "\n".join([*lines, ""])


def _width(text: str) -> float:
    """In characters as typeset, where scripts are small and a column's scale is below it."""
    text = re.sub(r"(?<=\))/√?\d+", "", text)
    scripts = "".join(re.findall(r"[_^]\{?([^\s{}_^,/]+)", text))
    capitals = sum(map(str.isupper, text))
    return (
        len(re.sub(r"[_^]", "", text)) + 0.5 * capitals - 0.2 * len(scripts + " " * text.count(" "))
    )


def _fitted(headings: list[str], rows: list[list[str]]) -> tuple[str, list[tuple[str, int]]]:
    """The largest type that fits, and each column's format and width in characters."""
    columns = [[row[k] for row in rows] for k in range(len(headings))]
    # What a column takes unbroken, and at the least. A heading may always take three lines.
    whole = []
    least = []
    for heading, cells in zip(headings, columns, strict=True):
        # A bitmap counts as one word.
        words = re.findall(r"\[[01x ]+\]|\S+", " ".join([heading, *cells]))
        least.append(max([len(heading) / 2.5, *map(_width, words)]))
        whole.append(max([least[-1], *map(_width, cells)]))
    for size, line, most_lines in _SETTINGS[len(rows) > _ROWS_IF_SMALL :]:  # noqa: B007
        room = line - 2 * (len(columns) - 1)
        # The widest columns are cut back to one width.
        for cap in range(line, 0, -1):
            widths = [max(low, min(cap, high)) for low, high in zip(least, whole, strict=True)]
            if sum(widths) <= room:
                break
        if sum(widths) <= room and all(
            w * most_lines >= h for w, h in zip(widths, whole, strict=True)
        ):
            break
    spare = max(0, room - sum(widths)) / max(1, len(columns))
    formats = []
    for width, unbroken, cells in zip(widths, whole, columns, strict=True):
        kind = "r" if all(re.fullmatch(r"[-.\d]*( †\d+)*", cell) for cell in cells) else "l"
        kind = rf"p{{{width / line:.3f}\linewidth}}" if width < unbroken else kind
        formats.append((kind, round(width + spare)))
    return size, formats


def _tabular(
    columns: list[tuple[str, int]], headings: list[tuple[str, ...]], rows: list[list[str]]
) -> list[str]:
    lines = [rf"\begin{{tabular}}{{@{{}}{''.join(kind for kind, _ in columns)}@{{}}}}", r"\hline"]
    if any(top for top, _ in headings):
        spans = [(top, len(list(run))) for top, run in groupby(top for top, _ in headings)]
        tops = (rf"\multicolumn{{{count}}}{{l}}{{{typeset(top)}}}" for top, count in spans)
        lines.append(" & ".join(tops) + r" \\")
    stacked = []
    for (kind, width), (_, heading) in zip(columns, headings, strict=True):
        words = textwrap.wrap(
            heading, max(width, 1), break_long_words=False, break_on_hyphens=False
        )
        body = r" \\ ".join(map(typeset, words))
        side = "r" if kind == "r" else "l"
        many = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"
        stacked.append(many if len(words) > 1 else body)
    lines += [" & ".join(stacked) + r" \\", r"\hline \noalign{\smallskip}"]
    for row in rows:
        cells = (
            rf"\raggedright {typeset(cell)}" if kind.startswith("p") else typeset(cell)
            for (kind, _), cell in zip(columns, row, strict=True)
        )
        line = " & ".join(cells)
        # \raggedright takes over \\, and a matrix needs room below it.
        end = r"\tabularnewline" if r"\raggedright" in line else r"\\"
        is_tall = r"\left[" in line or r"\displaystyle" in line
        lines.append(f"{line} {end}" + r" \noalign{\smallskip}" * is_tall)
    return [*lines, r"\hline", r"\end{tabular}"]


def _footer(shown: Marked) -> list[str]:
    source = [f"Source: {code(shown.source)}"] * bool(shown.source)
    lines = [*map(typeset, shown.origin), *source, *map(typeset, shown.footnotes)]
    return [
        r"\par\smallskip",
        r"\begin{minipage}{\linewidth}\footnotesize\raggedright\renewcommand{\arraystretch}{1}",
        *(rf"{line}\par" for line in lines),
        r"\end{minipage}",
    ]


def _by_pandas(frame: Any, shown: Marked, options: dict[str, Any]) -> str:
    """pandas' own layout of the typeset cells, with the footnotes below it."""
    pandas = _extras.require("pandas")
    columns = options.pop("columns", None)
    cells = shown.cells.map(typeset).rename(columns=lambda heading: typeset(str(heading)))
    # Decimals stay numbers, for float_format.
    values = pandas.DataFrame(frame) if columns is None else frame[list(columns)]
    for k, kind in enumerate(values.dtypes):
        if kind.kind == "f":
            cells.isetitem(k, values.iloc[:, k])
    latex: str = cells.to_latex(**options | {"escape": False, "encoding": None})
    body, end, rest = latex.partition(r"\end{table}")
    return body + "\n".join([*_footer(shown), end + rest])
