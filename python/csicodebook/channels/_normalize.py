"""Removing path loss, so that a stated SNR means what it says."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._storage.variable import blocks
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
    values = check.complexes("H", H)
    axes = _axes(axis, values.ndim)
    result = np.empty_like(values)
    shape = [1 if k in axes else length for k, length in enumerate(values.shape)]
    peak = np.zeros(shape, result.real.dtype)
    power = np.zeros(shape)
    pieces = list(_pieces(result, axes))
    for block, own in pieces:
        result[block] = values[block]
        for part in result[block].real, result[block].imag:
            peak[own] = np.maximum(peak[own], np.abs(part).max(axes, keepdims=True))
    if not np.isfinite(peak).all():
        check.finite_complexes("H", values)
    with np.errstate(under="ignore"):
        # A power of two comes off first, exactly, so that no square overflows or vanishes.
        for block, own in pieces:
            for part in result[block].real, result[block].imag:
                np.ldexp(part, -np.frexp(peak[own])[1], out=part)
                power[own] += np.square(part).sum(axes, np.float64, keepdims=True)
        for block, own in pieces:
            mean = np.where(peak[own] > 0, power[own] * (peak.size / result.size), 1)
            result[block] *= (mean**-0.5).astype(peak.dtype)
    return result


def _pieces(array: ComplexArray, axes: tuple[int, ...]) -> Iterator[tuple[Any, Any]]:
    """Each block of ``array`` in memory order, and where its scales are. Ctrl-C acts between."""
    order = sorted(range(array.ndim), key=lambda k: -array.strides[k])
    for ordered in blocks(tuple(array.shape[k] for k in order), array.itemsize):
        block = [ordered[order.index(k)] for k in range(array.ndim)]
        own = [slice(None) if k in axes else part for k, part in enumerate(block)]
        yield (*block, ...), (*own, ...)


def _axes(axis: int | Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    if axis is None:
        return tuple(range(ndim))
    if ndim == 0:
        raise ValueError(f"axis is {check.shown(axis)}; H is one number and has no axes")
    listed = axis if isinstance(axis, tuple | list | range) else [axis]
    axes = tuple(check.integer("axis", k, -ndim, ndim - 1) % ndim for k in listed)
    if not axes or len(set(axes)) < len(axes):
        raise ValueError(f"axis is {check.shown(axis)}; it must name one or more distinct axes")
    return axes
