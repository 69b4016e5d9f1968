"""The summaries that Jupyter shows.

They set no colours, so they follow the notebook's theme. All text is escaped here, and a user's
names go in ``<code>``, where MathJax does not look for mathematics.
"""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

_CELL = 'style="text-align:left;padding-right:1.2em"'


def table(rows: Sequence[dict[str, Any]]) -> str:
    """Lay rows out under the keys of the first, less the columns that are None throughout."""
    if not rows:
        return ""
    names = [name for name in rows[0] if any(row.get(name) is not None for row in rows)]

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = ("" if cell is None else escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag} {_CELL}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line("td", map(row.get, names)) for row in rows)
    return (
        '<table style="margin:0.3em 0 0.6em;width:auto">'
        f"<thead>{line('th', names)}</thead><tbody>{body}</tbody></table>"
    )


def summary(kind: str, name: str | None, facts: Sequence[str], tables: str) -> str:
    """Put a heading of an object's kind, name and facts above ``tables``, which is HTML."""
    named = "" if name is None else f" <code>{escape(name)}</code>"
    return f"<div><div><b>{kind}</b>{named}: {escape(', '.join(facts))}</div>{tables}</div>"
