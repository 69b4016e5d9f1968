"""A DataFrame that shows its caption, its origin and its notes. Importing this imports pandas."""

import os
from pathlib import Path
from typing import Any

from .. import _extras
from .._pickles import versioned
from . import _display, _latex
from ._sheet import Cell, Labelled, Note, Origin, Sheet

_pandas = _extras.require("pandas")


@versioned(1)
class PatentTable(_pandas.DataFrame):  # type: ignore[misc, name-defined]
    """What :func:`csicodebook.patents.table` gives. Operations on it give plain DataFrames."""

    @property
    def notes(self) -> tuple[Note, ...]:
        """The misprints and remarks; also ``attrs["notes"]``."""
        return tuple(self.attrs.get("notes", ()))

    def to_latex(self, buf: Any = None, **options: Any) -> str | None:
        r"""The table as LaTeX, with its mathematics, caption and footnotes. It needs no package.

        ``buf``, ``columns``, ``index``, ``caption``, ``label`` and ``position`` are as in pandas.
        With any other of pandas' options, pandas lays the table out, which takes jinja2 here and
        booktabs in the document. The cells are always escaped, so ``escape=False`` only warns.

        The result is a ``table`` float, with type sizes and line breaks for the page of a plain
        ``article``. A table that is longer than a page goes on in further floats. A DataFrame
        made from this one, as by ``head()``, has only pandas' own ``to_latex``.

        >>> print(csi.patents.table("lg", 5).to_latex(label="tab:lg"))
        \begin{table}...
        """
        latex = _latex.table(self, options)
        if buf is None:
            return latex
        if isinstance(buf, str | os.PathLike):
            Path(buf).expanduser().write_text(latex, options.get("encoding") or "utf-8")
        else:
            buf.write(latex)
        return None

    def _to_pickle(self) -> dict[str, Any]:
        return {"frame": _pandas.DataFrame(self), "attrs": self.attrs}

    @classmethod
    def _from_pickle(cls, state: dict[str, Any], version: int) -> "PatentTable":
        table = cls(state["frame"])
        table.attrs.update(state["attrs"])
        return table

    def __copy__(self) -> "PatentTable":
        # pandas would give a plain DataFrame, as it does for any operation.
        return self._from_pickle({"frame": self.copy(), "attrs": self.attrs}, version=1)

    def __deepcopy__(self, memo: Any = None) -> "PatentTable":
        return self.__copy__()

    def __repr__(self) -> str:
        return _display.as_text(self)

    def _repr_html_(self) -> str:
        return _display.as_html(self)


def framed(sheet: Sheet, title: str, origin: Origin) -> PatentTable:
    """Turn a sheet into a DataFrame, with all that is not a cell in its ``attrs``."""
    headings = _headings(sheet)
    # For each Labelled cell: its row, its column, the value that it holds and the text to show.
    labels = []
    columns = {}
    for position, heading in enumerate(headings):
        values: list[Cell | None] = []
        for row, cells in enumerate(sheet.rows):
            cell = cells[position]
            if isinstance(cell, Labelled):
                labels.append((row, heading, cell.value, cell.text))
                values.append(cell.value)
            else:
                values.append(cell)
        columns[position] = _column(values)
    table = PatentTable(_pandas.DataFrame(columns).set_axis(headings, axis=1))
    table.attrs |= {
        "caption": f"{title}. {sheet.caption}",
        "source": sheet.source,
        "origin": origin.kind,
        "transcribed": origin.transcribed,
        "derived": origin.derived,
        "notes": tuple(sheet.notes),
        "labels": tuple(labels),
    }
    return table


def _headings(sheet: Sheet) -> Any:
    """Give the columns two levels of headings if any of them has two."""
    if not any(isinstance(heading, tuple) for heading in sheet.columns):
        return sheet.columns
    pairs = [heading if isinstance(heading, tuple) else (heading, "") for heading in sheet.columns]
    return _pandas.MultiIndex.from_tuples(pairs)


def _column(values: list[Cell | None]) -> Any:
    """Keep a column of integers numeric: a blank among them is a missing number, not text."""
    filled = [value for value in values if value not in ("", None)]
    has_blanks = len(filled) < len(values)
    if has_blanks and {type(value) for value in filled} == {int}:
        return _pandas.array([None if value == "" else value for value in values], "Int64")
    return values
