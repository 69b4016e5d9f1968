"""A table, its origin and its notes, without pandas."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from .._pickles import versioned

Cell: TypeAlias = int | float | str
Heading: TypeAlias = str | int | tuple[str, str]


class Labelled(NamedTuple):
    """A cell of a numeric column where the patent prints more than a number, or no number."""

    value: int | None
    text: str


class Origin(NamedTuple):
    """Where a table's content comes from.

    It counts as transcribed if its substance is the patent's own choice, which follows from no
    rule that the patent states. The two texts name its parts of either kind.
    """

    kind: Literal["derived", "transcribed"]
    transcribed: str = ""
    derived: str = ""


@versioned(1)
class Note(NamedTuple):
    """Where a patent's print differs from the table here, or needs a word of explanation.

    Attributes
    ----------
    kind
        ``"misprint"``; ``"inferred"``, where our copy of the patent is illegible; or ``"remark"``.
    text
        The explanation.
    printed, corrected
        What the patent has, and what the table has instead; None if that does not apply.
    row, column
        The cell, as ``table.loc[row, column]``. A note on a whole column has no row, and one on
        the caption or the patent's text has neither. Its mark is in that cell, in the column's
        heading or in the caption.

    Examples
    --------
    >>> note = csi.patents.table("EP2875594", "2.1").notes[0]
    >>> note.kind, note.printed, note.corrected, note.row, note.column
    ('misprint', 5, 4, 0, 'Bits')
    """

    kind: Literal["misprint", "inferred", "remark"]
    text: str
    printed: Cell | None = None
    corrected: Cell | None = None
    row: int | None = None
    column: Heading | None = None

    def __str__(self) -> str:
        kind = self.kind.capitalize()
        if self.printed is None:
            return f"{kind}: {self.text}"
        verb = "is read as" if self.kind == "inferred" else "is printed for"
        return f"{kind} ({_quoted(self.printed)} {verb} {_quoted(self.corrected)}): {self.text}"


def _quoted(cell: Cell | None) -> str:
    return f"“{cell}”" if isinstance(cell, str) else str(cell)


Row: TypeAlias = Sequence[Cell | Labelled]


class Sheet:
    """What a patent's module gives for one table. ``source`` is the call that it comes from."""

    def __init__(
        self, caption: str, source: str, columns: Sequence[Heading], rows: Iterable[Row]
    ) -> None:
        self.caption = caption
        self.source = source
        self.columns = list(columns)
        self.rows: list[list[Cell | Labelled]] = []
        for row in rows:
            blanks = [""] * (len(columns) - len(row))
            self.rows.append([*row, *blanks])
        self.notes: list[Note] = []

    def cell(self, row: int, column: Heading) -> Cell:
        """Give what a cell shows."""
        cell = self.rows[row][self.columns.index(column)]
        return cell.text if isinstance(cell, Labelled) else cell

    def misprint(self, row: int, column: Heading, printed: Cell, text: str) -> "Sheet":
        """Record what the patent has in a cell. The correction is what the cell holds."""
        corrected = self.cell(row, column)
        return self.note(Note("misprint", text, printed, corrected, row=row, column=column))

    def remark(self, text: str, column: Heading | None = None) -> "Sheet":
        return self.note(Note("remark", text, column=column))

    def note(self, *notes: Note) -> "Sheet":
        self.notes += notes
        return self


#: By name, each table's origin and the function that builds it.
Builders: TypeAlias = dict[str, tuple[Origin, Callable[[], Sheet]]]


def span(first: int, last: int) -> str:
    """Write a range of values as "3-7", or one value as it is."""
    return str(first) if first == last else f"{first}-{last}"


def braced(values: Iterable[int]) -> str:
    """Write a set as "{0, 2, 4}"."""
    return f"{{{', '.join(map(str, values))}}}"
