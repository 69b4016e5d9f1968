"""A table of numbers as text: CSV, MATLAB's ``writematrix`` and ``-ascii``, and ``np.savetxt``.

Anything but numbers is refused, because a heading or a label may change what the columns mean.
"""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from .variable import Array, ContentError, Variable, nameless, quoted, within_limit

# Control characters that no text file has. 0x1a ends a file of DOS's.
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_UTF16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
# Commas come last, so that decimal commas between other delimiters are refused and not split.
_DELIMITERS = "\t;,"
# A spreadsheet writes a failed formula as #N/A, #DIV/0! and so on, and such a line is data.
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")
_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|nan)"
_NUMBER = re.compile(
    rf"""(?P<first>[+-]?{_REAL})
    (?:
        \s*(?:\+?(?P<minus>-)|\+)\s*(?P<imag>{_REAL})\*?[ij]  # 1+2i, 1 - 2*j, 1+-2j
      | \*?(?P<unit>[ij])                                     # 2i
    )?""",
    re.IGNORECASE | re.VERBOSE,
)
# Between spaces, "1 -2i" may be one number or two.
_DETACHED_PART = re.compile(rf"\d\s+[+-]\s*{_REAL}[ij]", re.IGNORECASE)
_WAY_OUT = "leave only rows of numbers in it, or read it with pandas and save it with np.save"


def is_text(start: bytes) -> bool:
    return start.startswith(_UTF16) or not _BINARY.search(start)


def variables(file: IO[bytes], max_bytes: int, wanted: str | None) -> Iterator[Variable]:
    """Read the file's one matrix, and list it under an empty name."""
    nameless("a text file", wanted)
    file.seek(0)
    encoding = "utf-16" if file.read(2) in _UTF16 else "utf-8-sig"
    file.seek(0)
    rows: list[Array] = []
    with io.TextIOWrapper(file, encoding, errors="replace") as lines:
        for line, cells in _cells(lines):
            if not rows and _counts_columns(cells):
                raise _fault(line, "counts 0, 1, ..., as a heading from pandas does")
            rows.append(np.array([_number(line, cell) for cell in cells]))
            if len(cells) != rows[0].size:
                raise _fault(line, f"is a row of {len(cells)}, after rows of {rows[0].size}")
            within_limit("", len(rows) * rows[-1].nbytes, max_bytes)
    if not rows:
        raise ContentError("is text that holds no numbers")
    table = np.stack(rows)
    yield Variable("", table.shape, table.dtype, lambda: table)


def _counts_columns(cells: list[str]) -> bool:
    return len(cells) > 1 and cells == [str(column) for column in range(len(cells))]


def _cells(lines: IO[str]) -> Iterator[tuple[int, list[str]]]:
    """Give the number and the cells of each line that is not empty or a comment."""
    for number, line in enumerate(lines, 1):
        line = line.replace("\N{MINUS SIGN}", "-").rstrip("\x1a\n ").lstrip(" ")
        if not line.strip(_DELIMITERS + " ") or _COMMENT.match(line):
            continue
        delimiter = next((mark for mark in _DELIMITERS if mark in line), None)
        if delimiter is None and (match := _DETACHED_PART.search(line)):
            raise _fault(number, f"has {quoted(match[0])}, which may be one number or two")
        # Some programs end every value with the delimiter, and MATLAB starts a line with a tab.
        line = line.removesuffix(delimiter or "").removeprefix("\t")
        yield number, [cell.strip().strip('"') for cell in line.split(delimiter)]


def _number(line: int, cell: str) -> complex:
    """Read one cell, as a float if it has no imaginary part."""
    # NumPy puts a complex number in brackets, whereas in a spreadsheet (1.5) is negative.
    is_bracketed = cell.startswith("(") and cell.lower().endswith(("i)", "j)"))
    match = _NUMBER.fullmatch(cell[1:-1] if is_bracketed else cell)
    if match is None:
        content = quoted(cell) if cell else "an empty cell"
        raise _fault(line, f"has {content}, which is not a number such as 1.5 or 1+2i")
    first = float(match["first"])
    if match["imag"]:
        imag = float(match["imag"])
        return complex(first, -imag if match["minus"] else imag)
    return complex(0, first) if match["unit"] else first


def _fault(line: int, fault: str) -> ContentError:
    return ContentError(f"is CSV or other text whose line {line:,} {fault}; {_WAY_OUT}")
