"""What the readers of all formats have in common."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _blocks
from .._args import spelling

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

# A message cuts a name to this many characters.
_LONGEST_QUOTED = 80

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
        """Make a variable that can be listed, and says what is in the way when it is read."""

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
        description = self.obstacle or f"{self.dtype.name} {list(self.shape)}"
        return f"{quoted(self.name)} ({description})"


def quoted(name: str) -> str:
    """Quote a variable's name for a message. A format without names has an empty one."""
    if not name:
        return "an array"
    if len(name) > _LONGEST_QUOTED:
        name = name[: _LONGEST_QUOTED - len("...")] + "..."
    return repr(name)


def nameless(kind: str, wanted: str | None) -> None:
    """Refuse a name for the one array of a file of this kind."""
    if wanted is not None:
        raise ContentError(f"is {kind}, whose one array has no name; leave out {wanted!r}")


def within_limit(name: str, nbytes: int, max_bytes: int) -> None:
    """Refuse to read something that would take more than ``max_bytes``."""
    if nbytes > max_bytes:
        raise ContentError(
            f"declares {nbytes:,} bytes for {quoted(name)}, more than "
            f"{spelling.name('max_bytes')} = {max_bytes:,}; raise that limit to read it"
        )


def exactly(stream: Stream, count: int) -> bytes:
    """Read ``count`` bytes, and refuse a stream that has fewer."""
    data = stream.read(count)
    if len(data) != count:
        raise ContentError("is cut off or damaged: an array ends early")
    return data


def fill(flat: Array, stream: Stream, stored: np.dtype[Any]) -> None:
    """Fill a one-axis array with the stream's next values, which are of type ``stored``."""
    if stored.itemsize == 0:
        # Strings of no length take no bytes.
        return
    for run in _blocks.runs(flat.size, BLOCK // stored.itemsize):
        block = flat[run]
        data = exactly(stream, block.size * stored.itemsize)
        assign(block, np.frombuffer(data, stored))


def complex_for(*parts: np.dtype[Any]) -> np.dtype[Any]:
    """Give the complex type that holds real and imaginary parts of these types."""
    return np.result_type(np.complex64, *parts)


def loaded_type(stored: np.dtype[Any]) -> np.dtype[Any]:
    """Give ``stored`` in native byte order, or complex if it is a record of the two parts."""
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
    """Name the real and the imaginary field, if this is a record of just those two numbers."""
    names = stored.names or ()
    if len(names) != 2 or any(stored[name].kind not in "iuf" for name in names):
        return None
    by_lower_case = {name.lower(): name for name in names}
    for real, imag in PART_NAMES:
        if by_lower_case.keys() == {real, imag}:
            return by_lower_case[real], by_lower_case[imag]
    return None
