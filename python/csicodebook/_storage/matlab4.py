"""MATLAB's Level 4 MAT-file, which ``save -v4`` and many instruments write.

Each matrix has five integers, its name, its real part and then its imaginary part.
"""

import math
import os
import struct
from collections.abc import Iterator
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from .matlab import stored_parts
from .variable import SPARSE, Array, ContentError, Variable, complex_for, exactly, fill

_HEADER_LENGTH = 20
# MATLAB's own names have at most 63 characters.
_LONGEST_NAME = 256
# By their digits in a header's code: the byte orders, the stored types, and kinds of matrix.
_BYTE_ORDERS = ("<", ">")
_STORED = ("f8", "f4", "i4", "i2", "u2", "u1")
_TEXT = 1
_SPARSE = 2


class _Header(NamedTuple):
    name: str
    kind: int
    stored: np.dtype[np.generic]
    shape: tuple[int, int]
    is_complex: bool
    #: In bytes, with the name.
    length: int


def _header(start: bytes) -> _Header | None:
    """Parse the header at the start of these bytes; None if they are none in either byte order.

    The format has no signature, so every field must be plausible.
    """
    if len(start) <= _HEADER_LENGTH:
        return None
    for order_digit, byte_order in enumerate(_BYTE_ORDERS):
        code, rows, columns, imaginary, name_length = struct.unpack_from(byte_order + "5I", start)
        # The code's decimal digits are the byte order, 0, the stored type and the kind of matrix.
        type_digit, kind = divmod(code - 1000 * order_digit, 10)
        is_known = 0 <= type_digit < len(_STORED) and kind <= _SPARSE and imaginary <= 1
        name = start[_HEADER_LENGTH : _HEADER_LENGTH + name_length]
        is_named = len(name) == name_length and name[:1].isalpha() and name.endswith(b"\0")
        if is_known and is_named:
            return _Header(
                name=name.partition(b"\0")[0].decode(errors="replace"),
                kind=kind,
                stored=np.dtype(byte_order + _STORED[type_digit]),
                shape=(rows, columns),
                is_complex=bool(imaginary),
                length=_HEADER_LENGTH + name_length,
            )
    return None


def is_matlab4(start: bytes) -> bool:
    return _header(start) is not None


def variables(file: IO[bytes], wanted: str | None) -> Iterator[Variable]:
    """List the variable named ``wanted``, or all of them for None."""
    # Of a name that was saved twice, the last counts.
    latest: dict[str, Variable] = {}
    start = 0
    size = os.fstat(file.fileno()).st_size
    while start < size:
        file.seek(start)
        header = _header(exactly(file, min(size - start, _HEADER_LENGTH + _LONGEST_NAME)))
        if header is None:
            raise ContentError(f"is cut off or damaged: no variable starts at byte {start:,}")
        latest[header.name] = _variable(file, header, start + header.length)
        parts = 2 if header.is_complex else 1
        start += header.length + parts * math.prod(header.shape) * header.stored.itemsize
    if start > size:
        raise ContentError(f"is cut off: it declares {start:,} bytes and holds {size:,}")
    return (variable for name, variable in latest.items() if wanted in (None, name))


def _variable(file: IO[bytes], header: _Header, start: int) -> Variable:
    """Describe the matrix whose values begin at byte ``start``."""
    if header.kind == _SPARSE:
        return Variable.unreadable(header.name, SPARSE)
    # Integers are only a compact way to store doubles.
    real = np.dtype("f4" if header.stored.char == "f" else "f8")
    dtype = complex_for(real) if header.is_complex else real
    if header.kind == _TEXT:
        dtype = np.dtype("U1")
    return Variable(header.name, header.shape, dtype, partial(_read, file, header, start, dtype))


def _read(file: IO[bytes], header: _Header, start: int, dtype: np.dtype[np.generic]) -> Array:
    file.seek(start)
    flat = np.empty(math.prod(header.shape), dtype)
    for part in stored_parts(flat):
        fill(part, file, header.stored)
    return flat.reshape(header.shape, order="F")
