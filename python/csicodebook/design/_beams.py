"""Beam patterns, and pruning a codebook to a sector (EP 2 220 781)."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._pickles import versioned
from .._types import FloatArray, IntArray
from . import _arguments, _subsets
from ._arguments import Method
from ._subsets import Subsets

_Panel: TypeAlias = tuple[int, int] | None


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Beams:
    """Where each allowed precoder points. Every attribute is ``[n]``.

    Attributes
    ----------
    i1, i2
        The precoder's indices.
    angle
        The strongest direction in degrees; of equal lobes, the one nearest broadside, and of two
        such the positive one.
    width
        The degrees within ±90 that get at least half the peak power. Grating lobes count, and so
        do both halves of an endfire beam.
    gain
        The amplitude at ``angle``.

    Examples
    --------
    >>> csi.design.beams(csi.codebooks.dft(4, 3))
    <Beams: 8, pointing -48.6° to 90.0°, 26.3° to 78.9° wide>
    """

    i1: IntArray
    i2: IntArray
    angle: FloatArray
    width: FloatArray
    gain: FloatArray

    def __repr__(self) -> str:
        return (
            f"<Beams: {len(self.angle)}, pointing {self.angle.min():.1f}° to "
            f"{self.angle.max():.1f}°, {self.width.min():.1f}° to {self.width.max():.1f}° wide>"
        )


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Coverage:
    """How well the allowed precoders cover a sector.

    Attributes
    ----------
    fraction
        The share of the sector's angles where some beam has at least half its peak power.
    worst_gain, worst_angle
        The least amplitude of the strongest beam, and the lowest angle at which that occurs.
    share
        ``[n]``: the share of the angles where each beam is the strongest. Of beams with one
        pattern, the first takes it.

    Examples
    --------
    >>> csi.design.sector_coverage(csi.codebooks.dft(4, 3))
    <Coverage: 100.0% within half power; worst gain 1.81 at -38.7°>
    """

    fraction: float
    worst_gain: float
    worst_angle: float
    share: FloatArray

    def __repr__(self) -> str:
        return (
            f"<Coverage: {self.fraction:.1%} within half power; "
            f"worst gain {self.worst_gain:.3g} at {self.worst_angle:.1f}°>"
        )


def _radiator(codebook: Codebook, rank: int, spacing: float, panel: _Panel) -> "core._Radiator":
    """A codebook and a rank with the array that sends them, as the core takes them."""
    inner, rank = _arguments.at_rank(codebook, rank)
    sizes = check.integers("panel", (inner.ports, 1) if panel is None else panel)
    if sizes.shape != (2,):
        raise ValueError(f"panel is {check.shown(panel)}; it must be (columns, rows)")
    columns, rows = (check.integer(f"panel[{k}]", sizes[k], 1) for k in (0, 1))
    spacing = check.number("spacing", spacing)
    return {"codebook": inner, "rank": rank, "columns": columns, "rows": rows, "spacing": spacing}


def beam_pattern(
    codebook: Codebook,
    angles: ArrayLike,
    *,
    rank: int = 1,
    spacing: float = 0.5,
    panel: _Panel = None,
) -> FloatArray:
    """The gain of each allowed precoder towards ``angles``: ``[n, *angles.shape]``.

    The gain is the amplitude ``A(θ) = |Σ exp(-j2π·spacing·k·sin θ)·w[k]|``, so ``20 log10``
    gives dB over one antenna. The powers of the layers add.

    Parameters
    ----------
    angles
        Degrees from broadside.
    spacing
        The distance between antennas, in wavelengths.
    panel
        By default the ports form one line. ``(columns, rows)``, such as NR's ``(n1, n2)``,
        puts port ``(polarisation * columns + column) * rows + row`` in that column. The pattern
        is then that in azimuth, and the powers of polarisations and rows add.

    Examples
    --------
    >>> csi.design.beam_pattern(csi.codebooks.dft(4, 2), [0, 30]).round(6)
    array([[2., 0.],
           [0., 2.],
           [0., 0.],
           [0., 0.]])
    """
    radiator = _radiator(codebook, rank, spacing, panel)
    degrees = check.reals("angles", angles)
    gains = core.beam_pattern(radiator, degrees.ravel())
    return gains.reshape(len(gains), *degrees.shape)


def beams(
    codebook: Codebook, *, rank: int = 1, spacing: float = 0.5, panel: _Panel = None
) -> Beams:
    """The pointing angle, half-power width and peak gain of each :func:`beam_pattern`.

    Examples
    --------
    >>> found = csi.design.beams(csi.codebooks.dft(4, 2))
    >>> found.angle.round(1), found.width.round(1)
    (array([  0.,  30.,  90., -30.]), array([26.3, 30.9, 78.9, 30.9]))
    """
    lobes = core.lobes(_radiator(codebook, rank, spacing, panel))
    i1, i2 = np.array(np.nonzero(codebook.allowed(rank)), np.int64)
    return Beams(i1, i2, **lobes)


def sector_coverage(
    codebook: Codebook,
    *,
    sector: float = 120.0,
    rank: int = 1,
    spacing: float = 0.5,
    panel: _Panel = None,
) -> Coverage:
    """How the beams cover ``sector`` degrees around broadside: 120 in a cell of three, 60 of six.

    The other options are those of :func:`beam_pattern`.

    Examples
    --------
    >>> four = csi.design.narrowest_beams(csi.codebooks.dft(4, 3), 4).codebook
    >>> [round(csi.design.sector_coverage(four, sector=s).fraction, 2) for s in (50, 120)]
    [1.0, 0.63]
    """
    radiator = _radiator(codebook, rank, spacing, panel)
    return Coverage(**core.coverage(radiator, check.number("sector", sector)))


def narrowest_beams(
    codebook: Codebook,
    size: int | None = None,
    *,
    sector: float | None = None,
    coverage: float = 1.0,
    rank: int = 1,
    spacing: float = 0.5,
    panel: _Panel = None,
    limit: int | None = None,
) -> Subsets:
    """The precoders that remain when the widest beams are dropped: every tied set.

    Members are numbered ``i1 * n_i2 + i2``, and a set's score is the width of its widest beam.
    The options not listed here are those of :func:`beam_pattern`.

    Parameters
    ----------
    size
        Drop beams until so many are left (step S230 of EP 2 220 781).
    sector
        Instead of ``size``: drop beams for as long as the rest cover so many degrees around
        broadside (step S220). An angle is covered if some beam has half its peak power there.
    coverage
        The share of ``sector`` that must stay covered, as in :func:`sector_coverage`.
    limit
        Keep only so many sets.

    Examples
    --------
    >>> sets = csi.design.narrowest_beams(csi.codebooks.dft(4, 3), 4)
    >>> list(sets), sets.bits
    ([(0, 1, 4, 7), (0, 3, 4, 7)], 2)
    >>> list(csi.design.narrowest_beams(csi.codebooks.dft(4, 3), sector=120))
    [(0, 1, 3, 4, 5, 6, 7)]
    """
    radiator = _radiator(codebook, rank, spacing, panel)
    limit = _arguments.limit(limit)
    coverage = check.number("coverage", coverage, 0, 1)
    if (size is None) == (sector is None):
        given = f"size is {check.shown(size)} and sector is {check.shown(sector)}"
        raise ValueError(f"{given}; give exactly one of them")
    if size is None:
        found = core.covering(radiator, check.number("sector", sector), coverage, limit)
    elif coverage < 1:
        raise ValueError(f"coverage is {coverage}; it applies only with sector, not with size")
    else:
        found = core.narrowest(radiator, check.integer("size", size, 1), limit)
    return _subsets.wrap(found, "width", codebook, rank, "flat")


def sir_matrix(
    codebook: Codebook,
    *,
    sector: float = 120.0,
    rank: int = 1,
    spacing: float = 0.5,
    panel: _Panel = None,
) -> FloatArray:
    """The signal-to-interference ratios of equation 4 of EP 2 220 781: ``[n, n]``.

    Entry ``[i, j]`` is the least of ``A_i / A_j``, a ratio of amplitudes, over the angles of the
    sector where beam ``i`` is the strongest. It is exactly 1 on the diagonal and for adjacent
    beams, which are equally strong at their border. It is ``inf`` where beam ``i`` is nowhere the
    strongest. The options are those of :func:`sector_coverage`.

    Examples
    --------
    >>> csi.design.sir_matrix(csi.codebooks.dft(4, 2), sector=90).round(2)
    array([[1.  , 1.  , 2.41, 1.  ],
           [1.  , 1.  , 1.39, 2.41],
           [ inf,  inf, 1.  ,  inf],
           [1.  , 2.41, 1.39, 1.  ]])
    """
    radiator = _radiator(codebook, rank, spacing, panel)
    return core.sir_matrix(radiator, check.number("sector", sector))


def best_subsets_by_sir(
    codebook: Codebook,
    bits: int,
    *,
    sector: float = 120.0,
    rank: int = 1,
    spacing: float = 0.5,
    panel: _Panel = None,
    within: float = 0.0,
    limit: int | None = None,
    method: Method = "exact",
    force: bool = False,
) -> Subsets:
    """Every subset of ``2**bits`` precoders whose least SIR is largest.

    A subset's score is the least entry of its own :func:`sir_matrix`, leaving out adjacent
    beams, which are not used together. It is 1 if all are adjacent, and 0 if the subset repeats
    a pattern or has a beam that is nowhere the strongest. Members are numbered
    ``i1 * n_i2 + i2``. The options are those of :func:`sector_coverage` and :func:`best_subsets`.

    Examples
    --------
    >>> fourteen = csi.design.narrowest_beams(csi.codebooks.dft(4, 4), 14).to_codebook(1)
    >>> found = csi.design.best_subsets_by_sir(fourteen, bits=3)
    >>> found[0], round(float(found.scores[0]), 2)
    ((8, 9, 10, 11, 12, 13, 14, 15), 1.46)
    """
    radiator = _radiator(codebook, rank, spacing, panel)
    bits = check.integer("bits", bits, 1, 30)
    count = int(codebook.allowed(rank).sum())
    if 2**bits > count:
        raise ValueError(
            f"bits is {bits}; 2**bits must be at most {count}, the allowed precoders of rank {rank}"
        )
    search = _arguments.search(2**bits, within, limit, method, force)
    found = core.by_sir(radiator, check.number("sector", sector), search)
    return _subsets.wrap(found, "SIR", codebook, rank, "flat")
