"""Beam patterns, and pruning a codebook to a sector (EP 2 220 781)."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._args.defaults import UnstatedNumber
from .._codebook import Codebook
from .._core import design as core
from .._panels import panel_of, port_order
from .._pickles import versioned
from .._types import FloatArray, IntArray
from ..channels import CDL, Geometric, Model
from . import _arguments, _subsets
from ._arguments import Method
from ._subsets import Subsets

_Panel: TypeAlias = tuple[int, int] | None


_USUAL_SPACING = UnstatedNumber(0.5)
# 2**bits must fit the integers that the core takes.
_MOST_BITS = 30


class _Antennas(NamedTuple):
    """The transmit antennas of a channel model."""

    #: The columns and rows of each polarisation.
    panel: tuple[int, int]
    #: In wavelengths.
    column_spacing: float
    row_spacing: float
    #: Whether the phase of a ray grows along the array, where in a beam pattern it falls.
    is_mirrored: bool = False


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
    elevation
        The strongest direction across the rows of a panel, in degrees from broadside, as
        ``angle`` is across its columns. It is 0 if there is one row, and None in a pickle from
        release 0.2.0 or earlier.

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
    elevation: FloatArray = None  # type: ignore[assignment]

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
    """Check a codebook and a rank with the antennas that send them, for the core."""
    grid, rank = _arguments.at_rank(codebook, rank)
    if panel is None:
        panel = (grid.ports, 1)
        # One crossed pair has no beams to get wrong.
        if panel_of(codebook) not in (None, (1, 1)):
            check.warn(
                f"panel is None, so the ports are taken to form one line, but {codebook.name} is "
                f"made for a cross-polarised panel; give panel=(n1, n2), or {panel} for the line"
            )
    sizes = check.integers("panel", panel)
    if sizes.shape != (2,):
        raise ValueError(f"panel is {check.shown(panel)}; it must be (columns, rows)")
    columns, rows = check.panel(sizes)
    spacing = check.number("spacing", spacing)
    return {"codebook": grid, "rank": rank, "columns": columns, "rows": rows, "spacing": spacing}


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

    The sign is that of the ``Geometric`` channel model. ``CDL`` follows TR 38.901 and has the
    other, so its user at an azimuth θ gets ``A(-θ)``. :func:`beams` can allow for that.

    Parameters
    ----------
    angles
        Degrees from broadside.
    spacing
        The distance between antennas, in wavelengths.
    panel
        By default the ports form one line. ``(columns, rows)``, such as NR's ``(n1, n2)``,
        puts port ``(polarisation * columns + column) * rows + row`` in that column. The pattern
        is then that in azimuth, and the powers of polarisations and rows add. Leaving it out
        for a codebook that is made for a panel gives a warning.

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
    codebook: Codebook,
    *,
    rank: int = 1,
    spacing: float = _USUAL_SPACING,
    panel: _Panel = None,
    channel: Model | None = None,
) -> Beams:
    """The direction, half-power width and peak gain of each :func:`beam_pattern`.

    Parameters
    ----------
    spacing, panel
        As in :func:`beam_pattern`. The rows are as far apart as the columns.
    channel
        A model from :mod:`csicodebook.channels`, in place of those two. The beams are then those
        of its panel and spacings, and their angles have the sign of its ``angle_deg``. For ``CDL``
        a positive elevation is upwards. ``Fading`` has no spacing, so there ``spacing`` applies.
        With ``CDL`` the elevation is 90° less the zenith angle, and the azimuth of a tilted beam
        is ``arcsin(sin angle / cos elevation)``.

    Examples
    --------
    >>> beams = csi.design.beams(csi.codebooks.dft(4, 2))
    >>> beams.angle.round(1), beams.width.round(1)
    (array([  0.,  30.,  90., -30.]), array([26.3, 30.9, 78.9, 30.9]))
    >>> cdl = csi.channels.CDL("D", panel=(4, 2), rx=2)
    >>> one = csi.codebooks.nr_type1(4, 2).subsample({1: ([12 * 8 + 1], [0])})
    >>> beams = csi.design.beams(one, channel=cdl)
    >>> beams.angle.round(1), beams.elevation.round(1)
    (array([30.]), array([-9.]))
    """
    if channel is None:
        radiator = _radiator(codebook, rank, spacing, panel)
        row_spacing = radiator["spacing"]
    else:
        _, rank = _arguments.at_rank(codebook, rank)
        check.instance("channel", channel, Model)  # type: ignore[type-abstract]
        antennas = _antennas_of(channel, spacing, panel)
        _check_fit(codebook, channel, antennas)
        sent = _on_model_ports(codebook, rank, conjugated=antennas.is_mirrored)
        radiator = _radiator(sent, rank, antennas.column_spacing, antennas.panel)
        row_spacing = antennas.row_spacing
    lobes = core.lobes(radiator)
    i1, i2 = np.array(np.nonzero(codebook.allowed(rank)), np.int64)
    return Beams(i1, i2, **lobes, elevation=_elevations(radiator, row_spacing, len(i1)))


def _antennas_of(channel: Model, spacing: float, panel: _Panel) -> _Antennas:
    """Read a model's antennas, and refuse arguments that would say the same over again."""
    if panel is not None:
        raise ValueError(f"panel is {check.shown(panel)}; channel has its own, so give only one")
    if isinstance(channel, CDL | Geometric) and spacing is not _USUAL_SPACING:
        raise ValueError(
            f"spacing is {check.shown(spacing)}; channel has its own, so give only one"
        )
    if isinstance(channel, CDL):
        column_spacing, row_spacing = np.broadcast_to(channel.spacing, 2).tolist()
        return _Antennas(channel.panel, column_spacing, row_spacing, is_mirrored=True)
    spacing = (
        channel.spacing if isinstance(channel, Geometric) else check.number("spacing", spacing)
    )
    is_crossed = getattr(channel, "antennas", None) == "cross-polarised"
    line = (channel.tx // 2 if is_crossed else channel.tx, 1)
    return _Antennas(channel.panel or line, column_spacing=spacing, row_spacing=spacing)


def _check_fit(codebook: Codebook, channel: Model, antennas: _Antennas) -> None:
    """Refuse a model with other ports than the codebook, and warn of another panel."""
    if channel.tx != codebook.ports:
        raise ValueError(
            f"channel has {channel.tx} transmit antennas; the codebook has {codebook.ports} ports"
        )
    made_for = panel_of(codebook)
    if made_for not in (None, (1, 1), antennas.panel):
        check.warn(
            f"{codebook.name} is made for the panel {made_for}, but the channel's antennas form "
            f"{antennas.panel}"
        )


def _on_model_ports(codebook: Codebook, rank: int, *, conjugated: bool) -> Codebook:
    """Make a codebook of the allowed precoders, in a channel model's order of ports.

    Conjugating a precoder mirrors its pattern. Negating its angle would not do, since of two
    equal lobes the positive one is reported.
    """
    precoders = codebook.precoders(rank)[codebook.allowed(rank)]
    precoders = precoders[:, np.argsort(port_order(codebook))]
    return Codebook({rank: precoders.conj() if conjugated else precoders}, unit_norm=False)


def _elevations(radiator: "core._Radiator", row_spacing: float, count: int) -> FloatArray:
    """Find where each of the ``count`` precoders points across the rows."""
    if radiator["rows"] == 1:
        return np.zeros(count)
    # The ports of a column are adjacent, so it can be taken for a line of its own. The powers of
    # all the columns then add, as those of the polarisations do.
    upright = radiator.copy()
    upright["columns"] = radiator["rows"]
    upright["rows"] = 1
    upright["spacing"] = row_spacing
    return core.lobes(upright)["angle"]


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
        The share of ``sector`` that must stay covered, as in :func:`sector_coverage`. Of equally
        wide beams, as few as possible stay.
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
        raise ValueError(
            f"size is {check.shown(size)} and sector is {check.shown(sector)}; give exactly one "
            "of them"
        )
    if size is None:
        kept = core.covering(radiator, check.number("sector", sector), coverage, limit)
    elif coverage < 1:
        raise ValueError(f"coverage is {coverage}; it applies only with sector, not with size")
    else:
        kept = core.narrowest(radiator, check.integer("size", size, 1), limit)
    return _subsets.wrap(kept, criterion="width", source=codebook, rank=rank, over="flat")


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

    The exact search has to try every subset, so it is refused from about 3 million subsets of 8
    beams on 4 ports. Changing one beam can change the score greatly, so ``method="greedy"`` can
    fall well short. On 21 DFT codebooks and sectors small enough to check, it found the best SIR
    in 16, and 73% to 91% of it in the rest.

    Examples
    --------
    >>> fourteen = csi.design.narrowest_beams(csi.codebooks.dft(4, 4), 14).to_codebook(1)
    >>> found = csi.design.best_subsets_by_sir(fourteen, bits=3)
    >>> found[0], round(float(found.scores[0]), 2)
    ((8, 9, 10, 11, 12, 13, 14, 15), 1.46)
    """
    radiator = _radiator(codebook, rank, spacing, panel)
    bits = check.integer("bits", bits, 1, _MOST_BITS)
    count = int(codebook.allowed(rank).sum())
    if 2**bits > count:
        raise ValueError(
            f"bits is {bits}; 2**bits must be at most {count}, the allowed precoders of rank {rank}"
        )
    search = _arguments.search(2**bits, within=within, most=limit, method=method, force=force)
    best = core.by_sir(radiator, check.number("sector", sector), search)
    return _subsets.wrap(best, criterion="SIR", source=codebook, rank=rank, over="flat")
