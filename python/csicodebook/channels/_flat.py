"""Independent draws of flat Rayleigh-fading matrices."""

import numpy as np
from numpy.typing import DTypeLike

from .._args import check
from .._blocks import runs
from .._types import ComplexArray, Seed
from ._antennas import Panel
from ._arrays import ENTRIES_AT_ONCE, Shape, allocate, gaussian
from ._correlation import Correlation, Level

# BLAS rounds differently at the edges of a block, so this size fixes a seed's last digits.
_MIXED_AT_ONCE = 2**16


def rayleigh(
    shape: Shape, *, rx: int, tx: int, seed: Seed = None, dtype: DTypeLike = np.complex64
) -> ComplexArray:
    """Channels whose entries are independent and CN(0, 1).

    Parameters
    ----------
    shape
        The number of matrices, or the shape of the batch.
    rx, tx
        The numbers of receive and transmit antennas.
    seed
        An integer or a NumPy generator. ``None`` gives new channels each time.
    dtype
        complex64 or complex128. A seed gives the same channels in both, up to rounding.

    Returns
    -------
    ``[*shape, rx, tx]``.

    Examples
    --------
    >>> H = csi.channels.rayleigh(10_000, rx=2, tx=4, seed=1)
    >>> H.shape, H.dtype.name
    ((10000, 2, 4), 'complex64')
    """
    rx = check.integer("rx", rx, 1)
    tx = check.integer("tx", tx, 1)
    rng = check.generator(seed)
    H = allocate((*check.shape(shape), rx, tx), dtype)
    entries = H.reshape(-1)
    for block in runs(entries.size, ENTRIES_AT_ONCE):
        entries[block] = gaussian(rng, block.stop - block.start)
    return H


def ula(
    shape: Shape,
    *,
    rx: int,
    tx: int,
    correlation: Level = "high",
    seed: Seed = None,
    dtype: DTypeLike = np.complex64,
) -> ComplexArray:
    """Rayleigh channels between uniform linear arrays, correlated as in 36.101 B.2.3.

    Parameters
    ----------
    shape, rx, tx, seed, dtype
        As in :func:`rayleigh`.
    correlation
        ``"low"``, ``"medium"``, ``"medium-a"``, ``"medium-b"`` or ``"high"``; or ``(alpha, beta)``,
        the correlation between the outermost antennas of the base station and of the handset.
        :func:`ula_correlation` gives the matrix.

    Returns
    -------
    ``[*shape, rx, tx]``, with unit mean power per entry.

    Examples
    --------
    >>> H = csi.channels.ula(100_000, rx=2, tx=4, correlation="high", seed=1)
    >>> print(f"{np.mean(H[..., 0] * H[..., 3].conj()).real:.1f}")
    0.9
    """
    return _correlated(shape, Correlation.ula(rx, tx, correlation), seed, dtype)


def cross_polarised(
    shape: Shape,
    *,
    rx: int,
    tx: int | None = None,
    panel: Panel | None = None,
    correlation: Level = "high",
    seed: Seed = None,
    dtype: DTypeLike = np.complex64,
) -> ComplexArray:
    """Rayleigh channels between cross-polarised arrays, correlated as in 36.101 B.2.3A.

    At both ends the first half of the antennas share one polarisation, which is the order that
    the dual codebooks expect.

    Parameters
    ----------
    shape, rx, tx, seed, dtype
        As in :func:`rayleigh`; ``rx`` and ``tx`` are even.
    panel
        In place of ``tx``, which stands for a line: the base station's ``(n1, n2)`` columns and
        rows of crossed pairs. ``alpha`` applies along each (38.101-4 B.2.3.2).
    correlation
        ``"medium-a"``, which NR calls ``"medium"``, or ``"high"``; or ``(alpha, beta, gamma)``,
        where ``gamma`` is the correlation between polarisations.
        :func:`cross_polarised_correlation` gives the matrix.

    Returns
    -------
    ``[*shape, rx, tx]``, with unit mean power per entry.

    Examples
    --------
    >>> csi.channels.cross_polarised((10, 50), rx=2, tx=8, seed=1).shape
    (10, 50, 2, 8)
    """
    model = Correlation.cross_polarised(rx, tx, correlation, panel)
    return _correlated(shape, model, seed, dtype)


def _correlated(shape: Shape, model: Correlation, seed: Seed, dtype: DTypeLike) -> ComplexArray:
    """Draw white matrices and give them the correlation of ``model``."""
    rng = check.generator(seed)
    H = allocate((*check.shape(shape), *model.shape), dtype)
    mixer = model.mixer().astype(np.complex128)
    rows = H.reshape(-1, len(mixer))
    for block in runs(len(rows), _MIXED_AT_ONCE // len(mixer)):
        rows[block] = gaussian(rng, *rows[block].shape) @ mixer
    return H
