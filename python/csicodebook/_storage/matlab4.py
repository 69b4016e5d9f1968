"""MATLAB's Level 4 MAT-file, which ``save -v4`` and many instruments write.

Each matrix has five integers, its name, its real part and then its imaginary part.
"""

import os
import struct
from collections.abc import Iterator
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from .matlab import stored_parts
from .variable import SPARSE, Array, ContentError, Variable, complex_for, exactly, fill

_HEADER_LENGTH = 20
_LONGEST_NAME = 256
_STORED = ("f8", "f4", "i4", "i2", "u2", "u1")
_TEXT = 1
_SPARSE = 2


class _Header(NamedTuple):
    name: str
    kind: int
    stored: np.dtype[np.generic]
    shape: tuple[int, int]
    is_complex: bool
    length: int


def _header(start: bytes) -> _Header | None:
    for machine, order in enumerate("<>" if len(start) > _HEADER_LENGTH else ""):
        code, rows, columns, imaginary, name_length = struct.unpack_from(order + "5I", start)
        # The code's decimal digits are the byte order, 0, the stored type and the kind of matrix.
        stored, kind = divmod(code - 1000 * machine, 10)
        name = start[_HEADER_LENGTH:][:name_length]
        is_named = len(name) == name_length and name[:1].isalpha() and name.endswith(b"\0")
        if 0 <= stored < len(_STORED) and kind <= _SPARSE and imaginary <= 1 and is_named:
            return _Header(
                name.partition(b"\0")[0].decode(errors="replace"),
                kind,
                np.dtype(order + _STORED[stored]),
                (rows, columns),
                bool(imaginary),
                _HEADER_LENGTH + name_length,
            )
    return None


def is_matlab4(start: bytes) -> bool:
    return _header(start) is not None


def variables(file: IO[bytes], wanted: str | None) -> Iterator[Variable]:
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
        count = header.shape[0] * header.shape[1] * (1 + header.is_complex)
        start += header.length + count * header.stored.itemsize
    if start > size:
        raise ContentError(f"is cut off: it declares {start:,} bytes and holds {size:,}")
    return (variable for name, variable in latest.items() if wanted in (None, name))


def _variable(file: IO[bytes], header: _Header, start: int) -> Variable:
    if header.kind == _SPARSE:
        return Variable.unreadable(header.name, SPARSE)
    # Integers are only a compact way to store doubles.
    real = np.dtype("f4" if header.stored.char == "f" else "f8")
    dtype = complex_for(real) if header.is_complex else real
    dtype = np.dtype("U1") if header.kind == _TEXT else dtype
    return Variable(header.name, header.shape, dtype, partial(_read, file, header, start, dtype))


def _read(file: IO[bytes], header: _Header, start: int, dtype: np.dtype[np.generic]) -> Array:
    file.seek(start)
    flat = np.empty(header.shape[0] * header.shape[1], dtype)
    for part in stored_parts(flat):
        fill(part, file, header.stored)
    return flat.reshape(header.shape, order="F")
