"""Storage and Gaussian draws, shared by the channel models."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from .._args import check
from .._types import ComplexArray

Shape: TypeAlias = int | Sequence[int]

#: Work takes this many entries at a time, which stay in the cache and let Ctrl-C through.
ENTRIES_AT_ONCE = 2**15


@contextmanager
def refusing_too_large(what: str, shape: tuple[int, ...]) -> Iterator[None]:
    """Turn a failure to allocate ``what`` into a ``ValueError`` that gives its shape."""
    try:
        yield
    except (MemoryError, ValueError) as error:
        raise ValueError(f"{what} would have shape {shape}; it is too large: {error}") from None


def allocate(shape: tuple[int, ...], dtype: DTypeLike, what: str = "the result") -> ComplexArray:
    """Make an empty complex array, after checking the user's ``dtype``."""
    try:
        kind = np.dtype(dtype)
    except (TypeError, ValueError):
        kind = None
    if kind is None or kind not in (np.complex64, np.complex128):
        raise TypeError(f"dtype is {check.shown(dtype)}; it must be complex64 or complex128")
    with refusing_too_large(what, shape):
        return np.empty(shape, kind)


def gaussian(rng: "np.random.Generator", *shape: int) -> ComplexArray:
    """Draw independent CN(0, 1) entries. They are complex128, so that no dtype changes a seed's."""
    parts = rng.standard_normal((*shape, 2))
    parts *= math.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]
