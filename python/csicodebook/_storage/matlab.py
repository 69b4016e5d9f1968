"""MATLAB's Level 5 MAT-file, which ``save`` writes up to ``-v7``.

``scipy.io.loadmat`` cannot list a struct's fields or tell a variable's size without loading it,
and a damaged file can crash it, so the numeric part of the format is read here.
"""

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np

from .variable import (
    BLOCK,
    DEEPEST,
    Array,
    ContentError,
    Variable,
    complex_for,
    element_name,
    exactly,
    fill,
    leads_to,
    within_limit,
)

HEADER_LENGTH = 128
_TAG_LENGTH = 8
_LONGEST_METADATA = 2**22

# Data types, which say how values are stored. The last three are UTF-8, UTF-16 and UTF-32.
_MATRIX, _COMPRESSED = 14, 15
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_STORED |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}

# Array classes, which say what the values are: MATLAB stores whole doubles as small integers.
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200

SPARSE = "a sparse matrix; save full() of it"
OBJECT = "a MATLAB object; save a plain numeric array"


@dataclass(frozen=True)
class _Extent:
    """Where a top-level variable lies in the file."""

    file: IO[bytes]
    byte_order: str
    start: int
    stop: int
    compressed: bool


class _Cursor:
    """Reads forwards through one top-level variable, inflating it as it goes."""

    def __init__(self, extent: _Extent) -> None:
        self.extent = extent
        self.position = 0
        self._in_file = extent.start
        self._inflater = zlib.decompressobj()

    def _raw(self, count: int) -> bytes:
        self.extent.file.seek(self._in_file)
        data = self.extent.file.read(max(0, min(count, self.extent.stop - self._in_file)))
        self._in_file += len(data)
        return data

    def _inflated(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count and not self._inflater.eof:
            source = self._inflater.unconsumed_tail or self._raw(2**16)
            more = self._inflater.decompress(source, count - len(data))
            if not source and not more:
                break
            data += more
        return bytes(data)

    def read(self, count: int) -> bytes:
        data = self._inflated(count) if self.extent.compressed else self._raw(count)
        self.position += len(data)
        return data

    def advance_to(self, position: int) -> None:
        if position < self.position:
            raise ContentError("is damaged: its arrays overlap")
        if not self.extent.compressed:
            self.position, self._in_file = position, self.extent.start + position
        while self.position < position:
            exactly(self, min(BLOCK, position - self.position))

    def verify(self, length: int) -> None:
        """Inflate the rest of ``length`` bytes, after which zlib compares the checksum."""
        while self.extent.compressed and not self._inflater.eof:
            if self.position > length or not (self.read(BLOCK) or self._inflater.eof):
                raise ContentError("is damaged: a compressed variable does not end where it should")

    def word(self) -> int:
        return int(struct.unpack(self.extent.byte_order + "I", exactly(self, 4))[0])

    def tag(self) -> tuple[int, int]:
        """The next element's data type and length in bytes."""
        self.advance_to(self.position + -self.position % _TAG_LENGTH)
        first = self.word()
        # An element of up to four bytes packs its length beside its type.
        return (first & 0xFFFF, first >> 16) if first >> 16 else (first, self.word())

    def metadata(self) -> bytes:
        _, length = self.tag()
        if length > _LONGEST_METADATA:
            raise ContentError(f"is damaged: it declares a header of {length:,} bytes")
        return exactly(self, length)

    def integers(self) -> list[int]:
        return [int(n) for n in np.frombuffer(self.metadata(), self.extent.byte_order + "u4")]

    def values_into(self, flat: Array) -> None:
        kind, length = self.tag()
        stored = np.dtype(self.extent.byte_order + _STORED[kind]) if kind in _STORED else None
        if stored is None or length != flat.size * stored.itemsize:
            raise ContentError("is damaged: an array's data does not fit its shape")
        if stored.kind == "f" and not np.can_cast(stored, flat.dtype, "same_kind"):
            raise ContentError("is damaged: an array's data does not fit its class")
        fill(flat, self, stored)


@dataclass(frozen=True)
class _Header:
    name: str
    flags: int
    shape: tuple[int, ...]

    @classmethod
    def parse(cls, cursor: _Cursor) -> "_Header":
        flags = cursor.integers()[0]
        shape = () if flags & 0xFF == _OPAQUE else tuple(cursor.integers())
        return cls(cursor.metadata().decode(errors="replace"), flags, shape)

    @property
    def array_class(self) -> int:
        return self.flags & 0xFF

    @property
    def dtype(self) -> np.dtype[Any]:
        if self.array_class == _CHAR:
            return np.dtype("U1")
        real = np.dtype(bool if self.flags & _LOGICAL_FLAG else _NUMERIC[self.array_class])
        return complex_for(real) if self.flags & _COMPLEX_FLAG else real


def variables(
    file: IO[bytes], byte_order: str, max_bytes: int, wanted: str | None
) -> Iterator[Variable]:
    for extent in list(_extents(file, byte_order)):
        cursor = _Cursor(extent)
        length = _matrix_length(cursor)
        header = _Header.parse(cursor)
        # The variable without a name is MATLAB's store of objects.
        if header.name and leads_to(header.name, wanted):
            if extent.compressed and header.array_class in (_CELL, _STRUCT):
                # Listing what is inside means inflating all of it.
                within_limit(header.name, length, max_bytes)
            read = partial(_read, extent, _TAG_LENGTH + length)
            yield from _contents(cursor, header, header.name, wanted, read, 0)


def _extents(file: IO[bytes], byte_order: str) -> Iterator[_Extent]:
    start, size = HEADER_LENGTH, os.fstat(file.fileno()).st_size
    while start < size:
        file.seek(start)
        kind, length = struct.unpack(byte_order + "II", exactly(file, _TAG_LENGTH))
        stop, compressed = start + _TAG_LENGTH + length, kind == _COMPRESSED
        if kind not in (_MATRIX, _COMPRESSED):
            raise ContentError(f"is damaged: no variable starts at byte {start:,}")
        if stop > size:
            raise ContentError(f"is cut off: it declares {stop:,} bytes and holds {size:,}")
        yield _Extent(file, byte_order, start + _TAG_LENGTH * compressed, stop, compressed)
        start = stop


def _matrix_length(cursor: _Cursor) -> int:
    kind, length = cursor.tag()
    if kind != _MATRIX:
        raise ContentError("is damaged: an array has no header")
    return length


def _contents(
    cursor: _Cursor,
    header: _Header,
    name: str,
    wanted: str | None,
    read: Callable[[_Header, int], Array],
    depth: int,
) -> Iterator[Variable]:
    """The array whose header has just been read, or all that it contains."""
    if header.array_class in _NUMERIC or header.array_class == _CHAR:
        yield Variable(name, header.shape, header.dtype, partial(read, header, cursor.position))
    elif header.array_class not in (_CELL, _STRUCT):
        yield Variable.unreadable(name, SPARSE if header.array_class == _SPARSE else OBJECT)
    elif depth == DEEPEST:
        yield Variable.unreadable(name, "nested too deeply")
    else:
        fields = [None] if header.array_class == _CELL else _field_names(cursor)
        count = math.prod(header.shape)
        for position in range(count * len(fields)):
            index, field = divmod(position, len(fields))
            child = element_name(name, index, count, fields[field])
            length = _matrix_length(cursor)
            stop = cursor.position + length
            if leads_to(child, wanted):
                if length:
                    yield from _contents(
                        cursor, _Header.parse(cursor), child, wanted, read, depth + 1
                    )
                else:
                    yield Variable(child, (0, 0), np.dtype(float), lambda: np.empty((0, 0)))
            cursor.advance_to(stop)


def _field_names(cursor: _Cursor) -> list[str]:
    width, packed = cursor.integers()[0], cursor.metadata()
    padded = (packed[start : start + width] for start in range(0, len(packed), max(1, width)))
    return [name.partition(b"\0")[0].decode(errors="replace") for name in padded]


def _read(extent: _Extent, length: int, header: _Header, position: int) -> Array:
    cursor = _Cursor(extent)
    cursor.advance_to(position)
    flat = np.empty(math.prod(header.shape), header.dtype)
    if flat.dtype.kind == "c":
        cursor.values_into(flat.real)
        cursor.values_into(flat.imag)
    else:
        cursor.values_into(flat.view(np.uint32) if flat.dtype.kind == "U" else flat)
    cursor.verify(length)
    return flat.reshape(header.shape, order="F")
