"""Removing path loss, so that a stated SNR means what it says."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._blocks import Tile, tiles_in_memory_order
from .._types import ComplexArray
from ._arrays import refusing_too_large

# The power is summed tile by tile, so this size fixes the result's last digit.
_TILE_BYTES = 2**22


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
    values = check.array("H", H, "iufc", "real or complex numbers")
    axes = _checked_axes(axis, values.ndim)
    scales_shape = [1 if k in axes else length for k, length in enumerate(values.shape)]
    with refusing_too_large("the copy of H", values.shape):
        values = check.complexes("H", values)
        result = np.empty_like(values)
        peak = np.zeros(scales_shape, result.real.dtype)
        power = np.zeros(scales_shape)
    tiles = list(tiles_in_memory_order(result, _TILE_BYTES // result.itemsize))

    for tile in tiles:
        scales = _scales_of(tile, axes)
        result[tile] = values[tile]
        for part in result[tile].real, result[tile].imag:
            peak[scales] = np.maximum(peak[scales], np.abs(part).max(axes, keepdims=True))
    if not np.isfinite(peak).all():
        check.all_finite(H=values)

    with np.errstate(under="ignore"):
        # A power of two comes off first, exactly, so that no square overflows or vanishes.
        for tile in tiles:
            scales = _scales_of(tile, axes)
            _, exponent = np.frexp(peak[scales])
            for part in result[tile].real, result[tile].imag:
                np.ldexp(part, -exponent, out=part)
                power[scales] += np.square(part).sum(axes, dtype=np.float64, keepdims=True)
        for tile in tiles:
            scales = _scales_of(tile, axes)
            mean_power = power[scales] * (peak.size / result.size)
            # A part that is all zero has no scale.
            mean_power = np.where(peak[scales] > 0, mean_power, 1)
            result[tile] *= (mean_power**-0.5).astype(peak.dtype)
    return result


def _scales_of(tile: Tile, axes: tuple[int, ...]) -> Tile:
    """Find a tile's part of the array of scales, in which the averaged axes have length 1."""
    return tuple(slice(None) if axis in axes else part for axis, part in enumerate(tile))


def _checked_axes(axis: int | Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    """Check the argument ``axis``, and give the axes as non-negative numbers."""
    if axis is None:
        return tuple(range(ndim))
    if ndim == 0:
        raise ValueError(f"axis is {check.shown(axis)}; H is one number and has no axes")
    listed = axis if isinstance(axis, tuple | list | range) else [axis]
    axes = tuple(check.integer("axis", k, -ndim, ndim - 1) % ndim for k in listed)
    if not axes or len(set(axes)) < len(axes):
        raise ValueError(f"axis is {check.shown(axis)}; it must name one or more distinct axes")
    return axes
