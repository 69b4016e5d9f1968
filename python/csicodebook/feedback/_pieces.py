"""Large copies, made in pieces because NumPy does not notice Ctrl-C within one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_PIECE_BYTES = 1 << 23


def build(
    shape: tuple[int, ...], dtype: DTypeLike, piece: Callable[[Any], NDArray[Any]], batch: int = 1
) -> NDArray[Any]:
    """A new array whose ``[index]`` is ``piece(index)``, cut along one of its ``batch`` axes."""
    out = np.empty(shape, dtype)
    if out.nbytes <= _PIECE_BYTES or not batch:
        out[...] = piece(...)
        return out
    axis = int(np.argmax(shape[:batch]))
    step = max(_PIECE_BYTES * shape[axis] // out.nbytes, 1)
    for start in range(0, shape[axis], step):
        index = (*[slice(None)] * axis, slice(start, start + step))
        out[index] = piece(index)
    return out
