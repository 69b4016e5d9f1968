"""Cuts large work into blocks.

A block bounds the size of temporaries, and lets Ctrl-C through: NumPy does not hear it within one
operation. Each caller names its own block size, since a size can fix the rounding of a sum.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

#: A slice for each axis, and an ellipsis so that an array without axes stays an array.
Tile: TypeAlias = tuple[Any, ...]

#: So many entries are copied in a few milliseconds.
COPIED_AT_ONCE = 2**19


def runs(count: int, length: int) -> Iterator[slice]:
    """Cover ``range(count)`` with slices of ``length`` items, or of one if that is less."""
    length = max(length, 1)
    for start in range(0, count, length):
        yield slice(start, min(start + length, count))


def tiles(
    shape: Sequence[int], entries: int, chunks: Sequence[int] | None = None
) -> Iterator[Tile]:
    """Cover an array in C order with tiles of at most ``entries``, each of whole ``chunks``."""
    if 0 in shape:
        return iter(())
    lengths = list(chunks or [1] * len(shape))
    for axis in reversed(range(len(shape))):
        repeats = max(1, entries // math.prod(lengths))
        lengths[axis] = min(lengths[axis] * repeats, shape[axis])
    slices = [runs(count, length) for count, length in zip(shape, lengths, strict=True)]
    return itertools.product(*slices, [...])


def tiles_in_memory_order(array: NDArray[Any], entries: int) -> Iterator[Tile]:
    """Cover ``array`` with :func:`tiles` that follow its strides, to read its memory in order."""
    order = sorted(range(array.ndim), key=lambda axis: -array.strides[axis])
    for tile in tiles([array.shape[axis] for axis in order], entries):
        yield (*(tile[order.index(axis)] for axis in range(array.ndim)), ...)


def copy(array: NDArray[Any], dtype: DTypeLike | None = None, order: Any = "C") -> NDArray[Any]:
    """Copy ``array`` into a new plain array of this type and order, as ``np.empty_like`` takes."""
    result = np.empty_like(array, dtype=dtype, order=order, subok=False)
    if result.size <= COPIED_AT_ONCE:
        result[...] = array
        return result
    for tile in tiles_in_memory_order(result, COPIED_AT_ONCE):
        result[tile] = array[tile]
    return result
