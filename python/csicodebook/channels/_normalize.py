"""Removing path loss, so that a stated SNR means what it says."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _check
from .._types import ComplexArray


def normalize(H: ArrayLike, *, axis: int | Sequence[int] | None = None) -> ComplexArray:
    """A copy of ``H`` scaled to unit mean power per entry.

    Parameters
    ----------
    H
        Channels of any shape, and of any magnitude that their dtype holds.
    axis
        The axes that the mean runs over; each position on the others gets its own scale. By
        default one scale serves the whole array, which keeps users' relative strengths. For
        ``[users, subcarriers, rx, tx]``, ``(1, 2, 3)`` removes each user's path loss.

    Returns
    -------
    The shape of ``H``; complex64 for single-precision input, else complex128. A part that is
    all zero stays zero.

    Examples
    --------
    >>> H = np.array([[[3e-9, 3e-9j]], [[5.0, -5.0]]])
    >>> abs(csi.channels.normalize(H, axis=(-2, -1)))
    array([[[1., 1.]],
           [[1., 1.]]])
    """
    values = _check.finite_complexes("H", H)
    axes = _axes(axis, values.ndim)
    result = np.array(values)
    if result.size == 0:
        return result
    parts = result.real, result.imag
    peak = np.maximum(*(np.abs(part).max(axes, keepdims=True) for part in parts))
    with np.errstate(under="ignore"):
        # A power of two comes off first, exactly, so that no square overflows or vanishes.
        for part in parts:
            np.ldexp(part, -np.frexp(peak)[1], out=part)
        power = sum(np.square(part).mean(axes, np.float64, keepdims=True) for part in parts)
        result *= (np.where(peak > 0, power, 1) ** -0.5).astype(peak.dtype)
    return result


def _axes(axis: int | Sequence[int] | None, ndim: int) -> tuple[int, ...] | None:
    if axis is None:
        return None
    if ndim == 0:
        raise ValueError(f"axis is {_check.shown(axis)}; H is one number and has no axes")
    listed = axis if isinstance(axis, tuple | list | range) else [axis]
    axes = tuple(_check.integer("axis", k, -ndim, ndim - 1) % ndim for k in listed)
    if not axes or len(set(axes)) < len(axes):
        raise ValueError(f"axis is {_check.shown(axis)}; it must name one or more distinct axes")
    return axes
