"""MATLAB's Level 5 MAT-file, which ``save`` writes up to ``-v7``.

``scipy.io.loadmat`` cannot list a struct's fields or tell a variable's size without loading it,
and a damaged file can crash it, so the numeric part of the format is read here.
"""

import copy
import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np

from .names import Place
from .variable import (
    BLOCK,
    DEEPEST,
    MOST_INFLATION,
    OBJECT,
    SPARSE,
    Array,
    ContentError,
    Variable,
    complex_for,
    exactly,
    fill,
    quoted,
    within_limit,
)

HEADER_LENGTH = 128
_TAG_LENGTH = 8
_LONGEST_METADATA = 2**22
_READ_AHEAD = 2**14

# Data types, which say how values are stored. The last three are UTF-8, UTF-16 and UTF-32.
_MATRIX = 14
_COMPRESSED = 15
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_STORED |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}

# Array classes, which say what the values are: MATLAB stores whole doubles as small integers.
_CELL = 1
_STRUCT = 2
_CHAR = 4
_SPARSE = 5
_OPAQUE = 17
_NUMERIC = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_COMPLEX_FLAG = 0x800
_LOGICAL_FLAG = 0x200


@dataclass(frozen=True)
class _Extent:
    """Where a top-level variable lies in the file."""

    file: IO[bytes]
    byte_order: str
    start: int
    stop: int
    compressed: bool

    @property
    def capacity(self) -> int:
        """The most bytes that it can hold."""
        return (self.stop - self.start) * (MOST_INFLATION if self.compressed else 1)


class _Cursor:
    """Reads forwards through one top-level variable, inflating it as it goes."""

    def __init__(self, extent: _Extent) -> None:
        self.extent = extent
        self.position = 0
        self._in_file = extent.start
        self._inflater = zlib.decompressobj()
        # Headers are read a few bytes at a time, so these are fetched ahead of the position.
        self._ahead = memoryview(b"")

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
        data = bytes(self._ahead[:count])
        self._ahead = self._ahead[count:]
        if lacking := count - len(data):
            fetch = self._inflated if self.extent.compressed else self._raw
            more = memoryview(fetch(max(lacking, _READ_AHEAD)))
            data = data + more[:lacking]
            self._ahead = more[lacking:]
        self.position += len(data)
        return data

    def advance_to(self, position: int) -> None:
        if position < self.position:
            raise ContentError("is damaged: its arrays overlap")
        if not self.extent.compressed and position - self.position > len(self._ahead):
            self.position, self._in_file = position, self.extent.start + position
            self._ahead = memoryview(b"")
        while self.position < position:
            exactly(self, min(BLOCK, position - self.position))

    def verify(self, length: int) -> None:
        """Inflate a copy to the end of ``length`` bytes, where zlib compares the checksum."""
        rest = copy.copy(self)
        rest._inflater = self._inflater.copy()
        while self.extent.compressed and not rest._inflater.eof:
            if rest.position > length or not (rest.read(BLOCK) or rest._inflater.eof):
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

    def stored_type(self, count: int) -> np.dtype[Any]:
        """The type of the ``count`` values that come next."""
        kind, length = self.tag()
        stored = np.dtype(self.extent.byte_order + _STORED[kind]) if kind in _STORED else None
        if stored is None or length != count * stored.itemsize or length > self.extent.capacity:
            raise ContentError("is damaged: an array's data does not fit its shape")
        return stored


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


class _Values:
    """Reads the arrays in one top-level variable. Taken in their order, they cost one pass."""

    def __init__(self, extent: _Extent, length: int) -> None:
        self._cursor = _Cursor(extent)
        self._length = length
        self._is_verified = False

    def read(self, header: _Header, position: int) -> Array:
        if position < self._cursor.position:
            self._cursor = _Cursor(self._cursor.extent)
        cursor = self._cursor
        count = math.prod(header.shape)
        cursor.advance_to(position)
        stored = cursor.stored_type(count)
        flat = np.empty(count, header.dtype)
        for is_imaginary, part in enumerate(stored_parts(flat)):
            stored = cursor.stored_type(count) if is_imaginary else stored
            if stored.kind == "f" and not np.can_cast(stored, part.dtype, "same_kind"):
                raise ContentError("is damaged: an array's data does not fit its class")
            fill(part, cursor, stored)
        if not self._is_verified:
            cursor.verify(self._length)
            self._is_verified = True
        return flat.reshape(header.shape, order="F")


def stored_parts(flat: Array) -> list[Array]:
    """Views of an array as the runs of plain numbers that a MAT-file stores one after another."""
    if flat.dtype.kind == "c":
        return [flat.real, flat.imag]
    return [flat.view(np.uint32) if flat.dtype.kind == "U" else flat]


def variables(
    file: IO[bytes], byte_order: str, max_bytes: int, wanted: str | None
) -> Iterator[Variable]:
    # Of a name that was saved twice, the last counts.
    latest = {_opened(extent)[2].name: extent for extent in list(_extents(file, byte_order))}
    for name, extent in latest.items():
        # The variable without a name is MATLAB's store of objects.
        if name and (place := Place(wanted).member(name)):
            cursor, length, header = _opened(extent)
            if extent.compressed and header.array_class in (_CELL, _STRUCT):
                # Listing what is inside means inflating all of it.
                within_limit(name, length, max_bytes)
            yield from _contents(cursor, header, place, _Values(extent, _TAG_LENGTH + length), 0)


def _opened(extent: _Extent) -> tuple[_Cursor, int, _Header]:
    cursor = _Cursor(extent)
    return cursor, _matrix_length(cursor), _Header.parse(cursor)


def _extents(file: IO[bytes], byte_order: str) -> Iterator[_Extent]:
    start = HEADER_LENGTH
    size = os.fstat(file.fileno()).st_size
    while start < size:
        file.seek(start)
        kind, length = struct.unpack(byte_order + "II", exactly(file, _TAG_LENGTH))
        stop = start + _TAG_LENGTH + length
        compressed = kind == _COMPRESSED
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
    cursor: _Cursor, header: _Header, place: Place, values: _Values, depth: int
) -> Iterator[Variable]:
    """The array whose header has just been read, or all that it contains."""
    if header.array_class in _NUMERIC or header.array_class == _CHAR:
        read = partial(values.read, header, cursor.position)
        # A damaged shape is found here, before anything is sized by it. Text and flags may lie
        # otherwise: in UTF-8, or as Octave's sparse masks, which have a full array's class.
        if header.dtype.kind in "iufc":
            cursor.stored_type(math.prod(header.shape))
        yield from place.holding(Variable(place.name, header.shape, header.dtype, read))
    elif header.array_class not in (_CELL, _STRUCT):
        yield from place.unreadable(SPARSE if header.array_class == _SPARSE else OBJECT)
    elif depth == DEEPEST:
        yield from place.unreadable("nested too deeply")
    else:
        passed = 0
        for index, child in _children(cursor, header, place):
            for _ in range(index - passed):
                length = _matrix_length(cursor)
                cursor.advance_to(cursor.position + length)
            length = _matrix_length(cursor)
            passed = index + 1
            stop = cursor.position + length
            if length:
                yield from _contents(cursor, _Header.parse(cursor), child, values, depth + 1)
            else:
                empty = partial(np.empty, (0, 0))
                yield from child.holding(Variable(child.name, (0, 0), np.dtype(float), empty))
            cursor.advance_to(stop)


def _children(cursor: _Cursor, header: _Header, place: Place) -> Iterator[tuple[int, Place]]:
    """The wanted arrays in a cell or struct array, and the number stored before each."""
    count = math.prod(header.shape)
    if header.array_class == _CELL:
        yield from place.elements(count, cell=True)
    elif fields := _field_names(cursor):
        for index, element in place.elements(count, cell=False):
            for offset, field in enumerate(fields):
                if child := element.member(field):
                    if child.rest is not None and fields.count(field) > 1:
                        raise ContentError(f"has several fields named {quoted(child.name)}")
                    yield index * len(fields) + offset, child


def _field_names(cursor: _Cursor) -> list[str]:
    width = cursor.integers()[0]
    packed = cursor.metadata()
    padded = (packed[start : start + width] for start in range(0, len(packed), max(1, width)))
    return [name.partition(b"\0")[0].decode(errors="replace") for name in padded]
