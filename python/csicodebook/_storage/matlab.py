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
from typing import IO, Any, NamedTuple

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
# Every element starts with a tag, its type and length, at a multiple of this many bytes.
_TAG_LENGTH = 8
# No sound shape, name or list of fields is longer, in bytes.
_LONGEST_METADATA = 2**22
# The file is read so many bytes at a time: for small headers, and for the inflater.
_READ_AHEAD = 2**14
_COMPRESSED_AT_ONCE = 2**16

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
_NUMERIC = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))

# The parts of an array's flags.
_CLASS_MASK = 0xFF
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
        #: In the variable's bytes, after inflation.
        self.position = 0
        self._in_file = extent.start
        self._inflater = zlib.decompressobj()
        # Headers are read a few bytes at a time, so these are fetched ahead of the position.
        self._ahead = memoryview(b"")

    def _raw(self, count: int) -> bytes:
        """Read up to ``count`` further bytes as they lie in the file."""
        self.extent.file.seek(self._in_file)
        data = self.extent.file.read(max(0, min(count, self.extent.stop - self._in_file)))
        self._in_file += len(data)
        return data

    def _inflated(self, count: int) -> bytes:
        """Inflate up to ``count`` further bytes."""
        data = bytearray()
        while len(data) < count and not self._inflater.eof:
            source = self._inflater.unconsumed_tail or self._raw(_COMPRESSED_AT_ONCE)
            more = self._inflater.decompress(source, count - len(data))
            if not source and not more:
                break
            data += more
        return bytes(data)

    def read(self, count: int) -> bytes:
        """Give the variable's next ``count`` bytes, or fewer at its end."""
        data = bytes(self._ahead[:count])
        self._ahead = self._ahead[count:]
        lacking = count - len(data)
        if lacking:
            fetch = self._inflated if self.extent.compressed else self._raw
            more = memoryview(fetch(max(lacking, _READ_AHEAD)))
            data = data + more[:lacking]
            self._ahead = more[lacking:]
        self.position += len(data)
        return data

    def advance_to(self, position: int) -> None:
        """Skip ahead. Compressed bytes must be inflated to get past them."""
        if position < self.position:
            raise ContentError("is damaged: its arrays overlap")
        if not self.extent.compressed and position - self.position > len(self._ahead):
            self.position = position
            self._in_file = self.extent.start + position
            self._ahead = memoryview(b"")
        while self.position < position:
            exactly(self, min(BLOCK, position - self.position))

    def verify(self, length: int) -> None:
        """Check a compressed variable of ``length`` bytes against its checksum.

        zlib compares that at the end, so a copy of this cursor goes on to there.
        """
        if not self.extent.compressed:
            return
        rest = copy.copy(self)
        rest._inflater = self._inflater.copy()
        while not rest._inflater.eof:
            is_too_long = rest.position > length
            if is_too_long or (not rest.read(BLOCK) and not rest._inflater.eof):
                raise ContentError("is damaged: a compressed variable does not end where it should")

    def word(self) -> int:
        """Read one unsigned 32-bit integer."""
        return int(struct.unpack(self.extent.byte_order + "I", exactly(self, 4))[0])

    def tag(self) -> tuple[int, int]:
        """Read the next element's data type and its length in bytes."""
        padding = -self.position % _TAG_LENGTH
        self.advance_to(self.position + padding)
        first = self.word()
        # An element of up to four bytes packs its length beside its type.
        short_length, data_type = divmod(first, 2**16)
        return data_type, short_length or self.word()

    def metadata(self) -> bytes:
        """Read the next element, which is a short one such as a shape or a name."""
        _, length = self.tag()
        if length > _LONGEST_METADATA:
            raise ContentError(f"is damaged: it declares a header of {length:,} bytes")
        return exactly(self, length)

    def integers(self) -> list[int]:
        """Read the next element as unsigned 32-bit integers."""
        values = np.frombuffer(self.metadata(), self.extent.byte_order + "u4")
        return [int(value) for value in values]

    def stored_type(self, count: int) -> np.dtype[Any]:
        """Read the tag of an element that must hold ``count`` values, and give their type."""
        data_type, length = self.tag()
        if data_type in _STORED:
            stored = np.dtype(self.extent.byte_order + _STORED[data_type])
            if length == count * stored.itemsize and length <= self.extent.capacity:
                return stored
        raise ContentError("is damaged: an array's data does not fit its shape")


@dataclass(frozen=True)
class _Header:
    """What every array starts with."""

    name: str
    flags: int
    shape: tuple[int, ...]

    @classmethod
    def parse(cls, cursor: _Cursor) -> "_Header":
        flags = cursor.integers()[0]
        has_shape = (flags & _CLASS_MASK) != _OPAQUE
        shape = tuple(cursor.integers()) if has_shape else ()
        name = cursor.metadata().decode(errors="replace")
        return cls(name=name, flags=flags, shape=shape)

    @property
    def array_class(self) -> int:
        return self.flags & _CLASS_MASK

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
        """Read the array whose values start at ``position``."""
        if position < self._cursor.position:
            self._cursor = _Cursor(self._cursor.extent)
        cursor = self._cursor
        count = math.prod(header.shape)
        cursor.advance_to(position)
        # The first tag vouches for the size before any memory is taken.
        stored = cursor.stored_type(count)
        flat = np.empty(count, header.dtype)
        for number, part in enumerate(stored_parts(flat)):
            if number > 0:
                # The imaginary part has a tag, and perhaps a type, of its own.
                stored = cursor.stored_type(count)
            if stored.kind == "f" and not np.can_cast(stored, part.dtype, "same_kind"):
                raise ContentError("is damaged: an array's data does not fit its class")
            fill(part, cursor, stored)
        if not self._is_verified:
            cursor.verify(self._length)
            self._is_verified = True
        return flat.reshape(header.shape, order="F")


def stored_parts(flat: Array) -> list[Array]:
    """Give views of an array as the runs of plain numbers that a MAT-file stores in turn."""
    if flat.dtype.kind == "c":
        return [flat.real, flat.imag]
    return [flat.view(np.uint32) if flat.dtype.kind == "U" else flat]


def variables(
    file: IO[bytes], byte_order: str, max_bytes: int, wanted: str | None
) -> Iterator[Variable]:
    """List the variables that ``wanted`` stands for, or all of them for None."""
    extents = list(_extents(file, byte_order))
    # Of a name that was saved twice, the last counts.
    by_name = {_opened(extent).header.name: extent for extent in extents}
    for name, extent in by_name.items():
        place = Place(wanted).member(name)
        # The variable without a name is MATLAB's store of objects.
        if not name or place is None:
            continue
        cursor, length, header = _opened(extent)
        if extent.compressed and header.array_class in (_CELL, _STRUCT):
            # Listing what is inside means inflating all of it.
            within_limit(name, length, max_bytes)
        values = _Values(extent, _TAG_LENGTH + length)
        yield from _contents(cursor, header, place, values, depth=0)


class _Opened(NamedTuple):
    """A top-level variable whose header has just been read."""

    cursor: _Cursor
    #: In bytes, after its tag.
    length: int
    header: _Header


def _opened(extent: _Extent) -> _Opened:
    cursor = _Cursor(extent)
    length = _matrix_length(cursor)
    header = _Header.parse(cursor)
    return _Opened(cursor, length, header)


def _extents(file: IO[bytes], byte_order: str) -> Iterator[_Extent]:
    """Find each top-level variable in the file."""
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
        # An array's own tag is inside the compressed bytes, or else it is the one just read.
        array_start = start + _TAG_LENGTH if compressed else start
        yield _Extent(file, byte_order, start=array_start, stop=stop, compressed=compressed)
        start = stop


def _matrix_length(cursor: _Cursor) -> int:
    """Read the tag of an array, and give the bytes that the array takes after it."""
    kind, length = cursor.tag()
    if kind != _MATRIX:
        raise ContentError("is damaged: an array has no header")
    return length


def _contents(
    cursor: _Cursor, header: _Header, place: Place, values: _Values, depth: int
) -> Iterator[Variable]:
    """List the array whose header has just been read, or all that it contains."""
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
        yield from _container_contents(cursor, header, place, values, depth)


def _container_contents(
    cursor: _Cursor, header: _Header, place: Place, values: _Values, depth: int
) -> Iterator[Variable]:
    """List the wanted arrays in a cell or struct array, and skip over the others."""
    next_index = 0
    for index, child in _children(cursor, header, place):
        for _ in range(index - next_index):
            skipped_length = _matrix_length(cursor)
            cursor.advance_to(cursor.position + skipped_length)
        next_index = index + 1
        length = _matrix_length(cursor)
        stop = cursor.position + length
        if length:
            yield from _contents(cursor, _Header.parse(cursor), child, values, depth + 1)
        else:
            # A cell or field that was never set has not even a header.
            empty = partial(np.empty, (0, 0))
            yield from child.holding(Variable(child.name, (0, 0), np.dtype(float), empty))
        cursor.advance_to(stop)


def _children(cursor: _Cursor, header: _Header, place: Place) -> Iterator[tuple[int, Place]]:
    """Give each wanted array in a cell or struct array, after its index among those stored."""
    count = math.prod(header.shape)
    if header.array_class == _CELL:
        yield from place.elements(count, cell=True)
        return
    fields = _field_names(cursor)
    if not fields:
        return
    # The fields of one element are stored together.
    for index, element in place.elements(count, cell=False):
        for offset, field in enumerate(fields):
            child = element.member(field)
            if child is None:
                continue
            if child.rest is not None and fields.count(field) > 1:
                raise ContentError(f"has several fields named {quoted(child.name)}")
            yield index * len(fields) + offset, child


def _field_names(cursor: _Cursor) -> list[str]:
    """Read a struct's field names, which are padded with zeros to one width."""
    width = cursor.integers()[0]
    packed = cursor.metadata()
    padded = (packed[start : start + width] for start in range(0, len(packed), max(1, width)))
    return [name.partition(b"\0")[0].decode(errors="replace") for name in padded]
