"""The clustered delay lines of TR 38.901 7.7.1, between a panel and a handset."""

from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np

from .._args import check
from .._cached import cached_property
from .._pickles import versioned
from .._types import ComplexArray, FloatArray, IntArray
from ._antennas import (
    HANDSET_SPACING,
    MOST_SPACING,
    Direction,
    Panel,
    antenna_counts,
    checked_direction,
    checked_panel,
    directions_deg,
)
from ._cdl_tables import CLUSTERS, RAY_OFFSETS
from ._model import MOST_DOPPLER_HZ, Generators, Model, each_drop
from ._paths import Paths, PlaneWaves, Rays, phasors
from ._profiles import DEFAULT_DELAY_SPREAD_NS, Taps, cdl_taps, checked_delay_spread

#: The report's name of each profile, and ours.
CDL_NAMES = {f"CDL-{letter}": letter for letter in CLUSTERS}
#: The usual distance between a panel's rows, in wavelengths.
ROW_SPACING = 0.8

_OFFSETS = np.outer(RAY_OFFSETS, (1, -1)).ravel()
_RAYS = len(_OFFSETS)
_BASE_SLANTS_DEG = (45, -45)
# The element of Table 7.3-1 has this half-power width, and its gain stops 30 dB below the peak.
_BEAM_WIDTH_DEG = 65
_LEAST_GAIN = 1e-3


class _Angle(NamedTuple):
    """One of the four angles, for every ray of the table: ``[clusters * rays]``."""

    degrees: FloatArray
    sine: FloatArray
    cosine: FloatArray


class _Angles(NamedTuple):
    """The azimuths and zeniths of departure and arrival, before a draw pairs them."""

    aod: _Angle
    aoa: _Angle
    zod: _Angle
    zoa: _Angle


class _Draws(NamedTuple):
    """The random numbers of some channels."""

    #: For each of ``_Angles``, the place in it of every ray: ``[4, channels, clusters, rays]``.
    places: IntArray
    #: The user's direction and heading, as parts of their ranges: ``[channels, 1, 1]``.
    direction: FloatArray
    heading: FloatArray
    #: The phases Φθθ, Φθφ, Φφθ and Φφφ of each ray, in turns: ``[channels, clusters, rays, 4]``.
    phases: FloatArray


@versioned(1)
@dataclass(frozen=True, repr=False)
class CDL(Model):
    """The clustered delay lines CDL-A to E of TR 38.901 7.7.1, with elevation.

    A profile fixes the delay, power and directions of each cluster of 20 rays. Each draw pairs
    the rays' angles anew and gives them new phases. The panel stands upright in the y-z plane
    and faces along x. Its elements are slanted by +45° (the first half of the ports) and -45°.
    Its columns run along y, and a ray with the unit vector u has the phase exp(2πj u·d) on an
    element at d wavelengths. The handset's antennas are isotropic crossed pairs, half a wavelength
    apart along y.

    The scale is such that the mean power per entry is 1 over many draws, so the SNR includes the
    gain of the element.

    Parameters
    ----------
    profile
        ``"A"``, ``"B"`` or ``"C"``; or ``"D"`` or ``"E"``, which have a line of sight. The
        report's names, such as ``"CDL-C"``, work too.
    panel
        ``(n1, n2)``: the columns and rows of crossed pairs. The ``2 * n1 * n2`` ports are in the
        order of NR's codebooks.
    rx
        The number of receive antennas: 1, or an even number whose first half share one slant.
    delay_spread_ns
        The rms delay spread, as isotropic antennas see it.
    doppler_hz
        The handset's speed in wavelengths a second, which is the largest Doppler shift.
    spacing
        Between the panel's columns and between its rows, in wavelengths; or one number for both.
    element_pattern
        Whether the panel's elements have the 65° beam of Table 7.3-1, or are isotropic.
    rx_slant_deg
        The slant from vertical of the first half of the handset's antennas. The others are
        turned by 90° more, so 0 gives 0°/90° and -45 gives ±45°.
    angle_deg
        Added to every azimuth of departure, to move the user within a sector; or ``(low, high)``
        for a uniform angle in each draw.
    heading_deg
        The azimuth in which the handset travels, or ``(low, high)`` likewise.

    Examples
    --------
    >>> cdl = csi.channels.CDL("C", panel=(4, 2), rx=4, delay_spread_ns=300)
    >>> cdl.draw(10, frequency_hz=np.arange(52) * 180e3, seed=1).shape
    (10, 52, 4, 16)
    """

    profile: str = "C"
    _: KW_ONLY
    # Without field(), the base class's None would be the default.
    panel: Panel = field()
    rx: int
    delay_spread_ns: float = DEFAULT_DELAY_SPREAD_NS
    doppler_hz: float = 5.0
    spacing: float | tuple[float, float] = (0.5, ROW_SPACING)
    element_pattern: bool = True
    rx_slant_deg: float = 0.0
    angle_deg: Direction = 0.0
    heading_deg: Direction = (-180.0, 180.0)
    tx: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        profile = check.choice("profile", self.profile, [*CLUSTERS, *CDL_NAMES])
        n1, n2 = checked_panel(self.panel)
        has_pairs = check.integer("rx", self.rx, 1) > 1
        rx, tx = antenna_counts(self.rx, 2 * n1 * n2, crossed=has_pairs)
        self._store(
            profile=CDL_NAMES.get(profile, profile),
            panel=(n1, n2),
            rx=rx,
            tx=tx,
            delay_spread_ns=checked_delay_spread(self.delay_spread_ns),
            doppler_hz=check.number("doppler_hz", self.doppler_hz, 0, MOST_DOPPLER_HZ),
            spacing=_checked_spacings(self.spacing),
            element_pattern=check.flag("element_pattern", self.element_pattern),
            rx_slant_deg=check.number("rx_slant_deg", self.rx_slant_deg, -180, 180),
            angle_deg=checked_direction("angle_deg", self.angle_deg),
            heading_deg=checked_direction("heading_deg", self.heading_deg),
        )

    @cached_property
    def _angles(self) -> _Angles:
        """Spread the rays around each cluster's angles (equation 7.7-0a)."""
        table = CLUSTERS[self.profile]
        centres = np.transpose(table.rows)[2:]
        spreads = np.outer(table.spreads_deg, np.ones(len(table.rows)))
        if table.line_of_sight:
            spreads[:, 0] = 0
        degrees = (centres[..., None] + spreads[..., None] * _OFFSETS).reshape(4, -1)
        radians = np.radians(degrees)
        return _Angles(*map(_Angle, degrees, np.sin(radians), np.cos(radians)))

    def _taps(self) -> Taps:
        return cdl_taps(self.profile, self.delay_spread_ns)

    def _draws(self, rngs: Generators, users: int) -> _Draws:
        """Draw the random numbers of all drops."""
        count = len(rngs) * users
        clusters = len(CLUSTERS[self.profile].rows)
        draws = _Draws(
            places=np.empty((4, count, clusters, _RAYS), np.int64),
            direction=np.empty((count, 1, 1)),
            heading=np.empty((count, 1, 1)),
            phases=np.empty((count, clusters, _RAYS, 4)),
        )
        draws.places[:] = np.arange(clusters * _RAYS).reshape(clusters, _RAYS)
        for rng, channels in each_drop(rngs, users):
            places = draws.places[:, channels]
            rng.permuted(places, axis=-1, out=places)
            rng.random(out=draws.direction[channels])
            rng.random(out=draws.heading[channels])
            rng.random(out=draws.phases[channels])
        return draws

    def _paths(self, rngs: Generators, users: int) -> Paths:
        draws = self._draws(rngs, users)
        angles = self._angles
        aod, aoa, zod, zoa = draws.places
        # A ray's unit vector is (sin θ cos φ, sin θ sin φ, cos θ), at the zenith θ and azimuth φ.
        aod_deg = angles.aod.degrees.take(aod) + directions_deg(self.angle_deg, draws.direction)
        departure_y = angles.zod.sine.take(zod) * phasors(aod_deg / 360).imag
        departure_z = angles.zod.cosine.take(zod)
        arrival_level = angles.zoa.sine.take(zoa)
        arrival_x = arrival_level * angles.aoa.cosine.take(aoa)
        arrival_y = arrival_level * angles.aoa.sine.take(aoa)
        gains = self._gains(draws.phases, self._amplitudes(aod_deg, zod))

        # Its phase on an element at d is exp(2πj u·d), for that unit vector u.
        column_spacing, row_spacing = np.broadcast_to(self.spacing, 2)
        steps = HANDSET_SPACING * arrival_y, column_spacing * departure_y, row_spacing * departure_z
        waves = PlaneWaves(
            handset=self.rx // gains.shape[-2],
            columns=self.panel[0],
            rows=self.panel[1],
            steps=np.array(steps),
        )
        heading = np.radians(directions_deg(self.heading_deg, draws.heading))
        along_travel = arrival_x * np.cos(heading) + arrival_y * np.sin(heading)
        return Paths([Rays(gains, self.doppler_hz * along_travel, plane_waves=waves)])

    @cached_property
    def _field_products(self) -> FloatArray:
        """Give the matrix that takes a flattened M to a flattened F_rxᵀ·M·F_tx.

        F is an antenna's vertical and horizontal field, and M couples the two ends' fields.
        """
        rx_slants_deg = (self.rx_slant_deg, self.rx_slant_deg + 90)[: self.rx]
        return np.asarray(np.kron(_fields(rx_slants_deg), _fields(_BASE_SLANTS_DEG)))

    def _gains(self, phases: FloatArray, amplitudes: FloatArray) -> ComplexArray:
        """Compute each ray's amplitude · F_rxᵀ·M·F_tx: ``[*rays, rx slants, tx slants]``.

        With the cross-polarisation ratio κ, a cluster of unit power has
        M = [[exp(jΦθθ), exp(jΦθφ)/√κ], [exp(jΦφθ)/√κ, exp(jΦφφ)]] / √20 (equation 7.5-22).
        """
        table = CLUSTERS[self.profile]
        leak = 10 ** (-table.xpr_db / 20)
        mixer = self._field_products * np.array([1, leak, leak, 1]) / np.sqrt(_RAYS)
        # With M's entries on the first axis, and in real numbers, NumPy vectorises the product.
        # BLAS is avoided, since its rounding changes with its number of threads.
        entries = phasors(phases.reshape(-1, 4).T).view(np.float64)
        by_entry = np.einsum("ij,jk->ik", mixer, entries).view(np.complex128)
        by_entry *= amplitudes.reshape(-1)
        gains = np.ascontiguousarray(by_entry.T).reshape(*amplitudes.shape, -1, 2)
        if table.line_of_sight:
            # The first cluster is one ray, with M = diag(1, -1) (equation 7.5-29).
            direct = self._field_products[:, 0] - self._field_products[:, 3]
            gains[:, 0] = 0
            gains[:, 0, 0] = amplitudes[:, 0, 0, None, None] * direct.reshape(-1, 2)
        return gains

    def _amplitudes(self, aod_deg: FloatArray, zod_places: IntArray) -> FloatArray:
        """Give the element's amplitude on each ray, over the rms that the channel would then have.

        The power gain is the product of a horizontal and a vertical part, and at least -30 dB.
        That floor implies the one that Table 7.3-1 puts on each part.
        """
        if not self.element_pattern:
            return np.full(aod_deg.shape, self._power_shares.sum() ** -0.5)
        horizontal = _beam_gain(aod_deg - 360 * np.rint(aod_deg / 360))
        gain = np.maximum(horizontal * self._vertical_gains.take(zod_places), _LEAST_GAIN)
        mean_power = (self._mean_gain(horizontal).mean(axis=-1) * self._power_shares).sum(axis=-1)
        return np.asarray(np.sqrt(gain / mean_power[:, None, None]))

    @cached_property
    def _vertical_gains(self) -> FloatArray:
        """Give the vertical part of the element's gain at each zenith: ``[clusters, rays]``."""
        return _beam_gain(self._angles.zod.degrees - 90).reshape(-1, _RAYS)

    @cached_property
    def _mean_gain(self) -> "_MeanGain":
        return _MeanGain(self._vertical_gains)

    @cached_property
    def _power_shares(self) -> FloatArray:
        """Give the mean power that each cluster adds to an entry, between isotropic antennas."""
        table = CLUSTERS[self.profile]
        powers = 10 ** (self._taps().powers_db / 10)
        # With slants of ±45°, half of what keeps its polarisation and half of what leaks arrives.
        arriving = np.full(len(powers), (1 + 10 ** (-table.xpr_db / 10)) / 2)
        if table.line_of_sight:
            arriving[0] = 1 / 2
        return np.asarray(arriving * powers / powers.sum())


class _MeanGain:
    """The element's gain on an azimuth, averaged over every zenith that a draw may pair it with.

    For the horizontal gain h and a cluster's vertical gains v, that is the mean of max(h·v, floor).
    It is linear between the corners h = floor / v, so interpolation gives it exactly, and is much
    less work than every pairing.
    """

    def __init__(self, vertical: FloatArray) -> None:
        corners = np.sort(np.minimum(_LEAST_GAIN / vertical, 1))
        horizontal = np.pad(corners, [(0, 0), (1, 1)], constant_values=(0, 1))
        pairings = np.maximum(horizontal[:, :, None] * vertical[:, None, :], _LEAST_GAIN)
        # h is within 0 and 1, so with these shifts one table holds all the clusters.
        self._shifts = 2.0 * np.arange(len(vertical))[:, None]
        self._corners, first = np.unique(horizontal + self._shifts, return_index=True)
        self._means = pairings.mean(axis=-1).take(first)

    def __call__(self, horizontal: FloatArray) -> FloatArray:
        """Take horizontal gains ``[..., clusters, rays]`` to mean gains of the same shape."""
        return np.asarray(np.interp(horizontal + self._shifts, self._corners, self._means))


def _beam_gain(off_axis_deg: FloatArray) -> FloatArray:
    """Give the element's power gain in one plane, -12 (angle / 65°)² dB, without its floor."""
    return np.asarray(np.exp(-1.2 * np.log(10) * np.square(off_axis_deg / _BEAM_WIDTH_DEG)))


def _fields(slants_deg: tuple[float, ...]) -> FloatArray:
    """Give the vertical and the horizontal field of each slant: ``[slants, 2]``."""
    slants = np.radians(slants_deg)
    return np.stack([np.cos(slants), np.sin(slants)], axis=-1)


def _checked_spacings(value: object) -> tuple[float, float]:
    """Check the argument ``spacing``, and give it for the columns and for the rows."""
    if not isinstance(value, tuple | list):
        both = check.number("spacing", value, 0, MOST_SPACING)
        return both, both
    if len(value) != 2:
        raise ValueError(f"spacing is {check.shown(value)}; it must be a number or (columns, rows)")
    columns = check.number("spacing[0]", value[0], 0, MOST_SPACING)
    rows = check.number("spacing[1]", value[1], 0, MOST_SPACING)
    return columns, rows
