"""What the readers of all formats have in common."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Long reads go in blocks of this many bytes, so that Ctrl-C is seen between them.
BLOCK = 2**22
# The deepest nesting of structs, cells and groups that is searched.
DEEPEST = 32

# What people call the two parts of a complex number.
PART_NAMES = [("real", "imag"), ("r", "i"), ("re", "im"), ("real", "imaginary"), ("i", "q")]

# Obstacles that several formats have.
SPARSE = "a sparse matrix; save full() of it"
OBJECT = "a MATLAB object; save a plain numeric array, with gather() if it is a gpuArray"
ELSEWHERE = "stored in another file, which is never opened; load that file"

# Deflate shrinks nothing by more than this factor, which bounds what a damaged header may claim.
MOST_INFLATION = 1032

Array: TypeAlias = NDArray[Any]


class ContentError(Exception):
    """A fault of the open file, as the rest of a sentence that starts with its name."""


class Stream(Protocol):
    def read(self, count: int, /) -> bytes: ...


@dataclass(frozen=True)
class Variable:
    """Something in a file, known from its header alone until ``read`` is called."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], Array]
    # Why it cannot be read, as in "it is a sparse matrix".
    obstacle: str = ""
    # Equal for the several names of one stored array.
    identity: Hashable = None
    # Maps it in place of reading it, where the format allows that.
    map: Callable[[], Array] | None = None
    # For each colon in the name that was asked for, its index and the number of elements there.
    position: tuple[tuple[int, int], ...] = ()

    @classmethod
    def unreadable(cls, name: str, obstacle: str) -> "Variable":
        def refuse() -> NoReturn:
            raise ContentError(f"has {quoted(name)}, but it is {obstacle}")

        return cls(name, (), np.dtype(object), refuse, obstacle)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __str__(self) -> str:
        return f"{quoted(self.name)} ({self.obstacle or f'{self.dtype.name} {list(self.shape)}'})"


def quoted(name: str) -> str:
    return repr(name if len(name) <= 80 else f"{name[:77]}...") if name else "an array"


def nameless(kind: str, wanted: str | None) -> None:
    """Refuse a name for the one array of a file of this kind."""
    if wanted is not None:
        raise ContentError(f"is {kind}, whose one array has no name; leave out {wanted!r}")


def within_limit(name: str, nbytes: int, max_bytes: int) -> None:
    if nbytes > max_bytes:
        raise ContentError(
            f"declares {nbytes:,} bytes for {quoted(name)}, more than max_bytes = {max_bytes:,}; "
            "raise that limit to read it"
        )


def exactly(stream: Stream, count: int) -> bytes:
    data = stream.read(count)
    if len(data) != count:
        raise ContentError("is cut off or damaged: an array ends early")
    return data


def fill(flat: Array, stream: Stream, stored: np.dtype[Any]) -> None:
    """Fill a one-axis array with the stream's next values, which are of type ``stored``."""
    step = max(1, BLOCK // max(1, stored.itemsize))
    for start in range(0, flat.size if stored.itemsize else 0, step):
        block = flat[start : start + step]
        assign(block, np.frombuffer(exactly(stream, block.size * stored.itemsize), stored))


def blocks(
    shape: tuple[int, ...], itemsize: int, chunks: tuple[int, ...] | None = None
) -> Iterator[tuple[Any, ...]]:
    """Indices that tile an array in C order, each of whole chunks and about ``BLOCK`` bytes."""
    if 0 in shape:
        return iter(())
    steps = list(chunks or (1,) * len(shape))
    for axis in reversed(range(len(shape))):
        room = max(1, BLOCK // (math.prod(steps) * itemsize))
        steps[axis] = min(steps[axis] * room, shape[axis])
    slices = (
        [slice(start, start + step) for start in range(0, length, step)]
        for length, step in zip(shape, steps, strict=True)
    )
    return itertools.product(*slices, [...])


def complex_for(*parts: np.dtype[Any]) -> np.dtype[Any]:
    """The complex type that holds real and imaginary parts of these types."""
    return np.result_type(np.complex64, *parts)


def loaded_type(stored: np.dtype[Any]) -> np.dtype[Any]:
    """``stored`` in native byte order, or complex if it is a record of the two parts."""
    if parts := _complex_fields(stored):
        return complex_for(*(stored[part] for part in parts))
    return stored.newbyteorder("=")


def assign(target: Array, stored: Array) -> None:
    """Copy values into an array of their :func:`loaded_type`."""
    # Widening a signalling NaN would warn.
    with np.errstate(invalid="ignore"):
        if parts := _complex_fields(stored.dtype):
            target.real = stored[parts[0]]
            target.imag = stored[parts[1]]
        else:
            target[...] = stored


def _complex_fields(stored: np.dtype[Any]) -> tuple[str, str] | None:
    fields = {name.lower(): name for name in stored.names or ()}
    if len(stored.names or ()) == 2 and all(stored[name].kind in "iuf" for name in fields.values()):
        for real, imag in PART_NAMES:
            if fields.keys() == {real, imag}:
                return fields[real], fields[imag]
    return None
