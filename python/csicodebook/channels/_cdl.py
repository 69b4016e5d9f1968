"""The clustered delay lines of TR 38.901 7.7.1, between a panel and a handset."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from .._args import check
from .._cached import cached_property
from .._pickles import versioned
from .._types import ComplexArray, FloatArray
from ._antennas import HANDSET_SPACING, Panel, antenna_counts, checked_panel
from ._arrays import product
from ._cdl_tables import CLUSTERS, RAY_OFFSETS
from ._directions import Direction, checked_direction, draw_directions
from ._model import MOST_DOPPLER_HZ, Model, Paths, phasors

#: The report's name of each profile, and ours.
CDL_NAMES = {f"CDL-{letter}": letter for letter in CLUSTERS}
#: The usual one, in wavelengths.
ROW_SPACING = 0.8

_OFFSETS = np.outer(RAY_OFFSETS, (1, -1)).ravel()
_RAYS = len(_OFFSETS)
_BASE_SLANTS_DEG = (45, -45)


@versioned(1)
@dataclass(frozen=True, repr=False)
class CDL(Model):
    """The clustered delay lines CDL-A to E of TR 38.901 7.7.1, with elevation.

    A profile fixes the delay, power and directions of each cluster of 20 rays. Each draw pairs
    the rays' angles anew and gives them new phases. The panel stands upright in the y-z plane
    and faces along x. Its elements are slanted by +45° (the first half of the ports) and -45°.
    The handset's antennas are isotropic crossed pairs, half a wavelength apart along y.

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
    delay_spread_ns: float = 100.0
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
        single = check.integer("rx", self.rx, 1) == 1
        rx, tx = antenna_counts(self.rx, 2 * n1 * n2, crossed=not single)
        self._store(
            profile=CDL_NAMES.get(profile, profile),
            panel=(n1, n2),
            rx=rx,
            tx=tx,
            delay_spread_ns=check.number("delay_spread_ns", self.delay_spread_ns, 0, 1e6),
            doppler_hz=check.number("doppler_hz", self.doppler_hz, 0, MOST_DOPPLER_HZ),
            spacing=_spacings(self.spacing),
            element_pattern=check.flag("element_pattern", self.element_pattern),
            rx_slant_deg=check.number("rx_slant_deg", self.rx_slant_deg, -180, 180),
            angle_deg=checked_direction("angle_deg", self.angle_deg),
            heading_deg=checked_direction("heading_deg", self.heading_deg),
        )
        if 0 < self.delay_spread_ns < 1e-3:
            raise ValueError(
                f"delay_spread_ns is {self.delay_spread_ns}; it is in nanoseconds, not seconds, "
                "and must be 0 or at least 0.001"
            )

    @cached_property
    def _rows(self) -> FloatArray:
        return np.array(CLUSTERS[self.profile].rows)

    @cached_property
    def _ray_angles(self) -> FloatArray:
        """``[4, clusters, rays]`` in degrees, in the order of the table's columns."""
        table = CLUSTERS[self.profile]
        spreads = np.outer(table.spreads_deg, np.ones(len(table.rows)))
        if table.line_of_sight:
            spreads[:, 0] = 0
        return np.asarray(self._rows.T[2:, :, None] + spreads[..., None] * _OFFSETS)

    def _taps(self) -> tuple[FloatArray, FloatArray]:
        return self._rows[:, 0] * self.delay_spread_ns, self._rows[:, 1]

    def _paths(self, rng: "np.random.Generator", users: int) -> list[Paths]:
        rays = users, len(self._rows), _RAYS
        angles = np.broadcast_to(self._ray_angles[:, None], (4, *rays))
        aod, aoa, zod, zoa = rng.permuted(angles, axis=-1)
        aod += draw_directions(rng, self.angle_deg, users)
        heading = np.radians(draw_directions(rng, self.heading_deg, users))
        weights = self._polarisation_weights(rng, rays) * self._amplitudes(aod, zod)
        departure = _unit_vectors(aod, zod)
        arrival = _unit_vectors(aoa, zoa)
        slants = weights.shape[-2]
        base = _panel_response(departure, self.panel, np.broadcast_to(self.spacing, 2))
        handset = _panel_response(arrival, (self.rx // slants, 1), np.array([HANDSET_SPACING, 0]))
        positions = handset[..., None, :, None, None] * base[..., None, None, None, :]
        gains = (weights[..., :, None, :, None] * positions).reshape(*rays, self.rx, self.tx)
        along_travel = arrival[0] * np.cos(heading) + arrival[1] * np.sin(heading)
        return [Paths(gains, self.doppler_hz * along_travel)]

    def _polarisation_weights(
        self, rng: "np.random.Generator", rays: tuple[int, ...]
    ) -> ComplexArray:
        """F_rxᵀ·M·F_tx of each ray of a cluster of unit power: ``[*rays, rx slants, 2]``."""
        table = CLUSTERS[self.profile]
        leak = 10 ** (-table.xpr_db / 20)
        amplitudes = np.array([[1, leak], [leak, 1]]) / np.sqrt(_RAYS)
        coupling = phasors(rng.random((*rays, 2, 2))) * amplitudes
        if table.line_of_sight:
            coupling[:, 0] = 0
            coupling[:, 0, 0] = np.diag([1, -1])
        handset = _fields((self.rx_slant_deg, self.rx_slant_deg + 90)[: self.rx])
        return product(product(handset, coupling), _fields(_BASE_SLANTS_DEG).T)

    def _amplitudes(self, aod: FloatArray, zod: FloatArray) -> FloatArray:
        """The element's amplitude on each ray, over the rms that the channel would then have."""
        table = CLUSTERS[self.profile]
        powers = 10 ** (self._rows[:, 1] / 10)
        # With slants of ±45°, half of what keeps its polarisation and half of what leaks arrives.
        arriving = np.full(len(powers), (1 + 10 ** (-table.xpr_db / 10)) / 2)
        if table.line_of_sight:
            arriving[0] = 1 / 2
        # Any azimuth of a cluster meets any of its zeniths equally often.
        mean_gain = self._element_gain(aod[..., None], zod[..., None, :]).mean((-1, -2))
        mean_power = (mean_gain * arriving * powers).sum(-1) / powers.sum()
        gain: FloatArray = self._element_gain(aod, zod) / mean_power[:, None, None]
        return np.sqrt(gain[..., None, None])

    def _element_gain(self, azimuth_deg: FloatArray, zenith_deg: FloatArray) -> FloatArray:
        """The power gain of Table 7.3-1, relative to its peak."""
        if not self.element_pattern:
            return np.ones(azimuth_deg.shape)
        horizontal = 10 ** (-1.2 * (((azimuth_deg + 180) % 360 - 180) / 65) ** 2)
        vertical = 10 ** (-1.2 * ((zenith_deg - 90) / 65) ** 2)
        # The floor of -30 dB on the product implies the table's floor on each factor.
        return np.maximum(horizontal * vertical, 1e-3)


def _unit_vectors(azimuth_deg: FloatArray, zenith_deg: FloatArray) -> FloatArray:
    """x, y and z along a new first axis."""
    azimuth = np.radians(azimuth_deg)
    zenith = np.radians(zenith_deg)
    level = np.sin(zenith)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(zenith)])


def _panel_response(direction: FloatArray, panel: Panel, spacing: FloatArray) -> ComplexArray:
    """exp(2πj u·d) at the positions d of columns along y and rows along z, the row fastest."""
    columns = phasors(spacing[0] * direction[1][..., None] * np.arange(panel[0]))
    rows = phasors(spacing[1] * direction[2][..., None] * np.arange(panel[1]))
    return (columns[..., :, None] * rows[..., None, :]).reshape(*direction.shape[1:], -1)


def _fields(slants_deg: tuple[float, ...]) -> FloatArray:
    """The vertical and horizontal field of each slant: ``[slants, 2]``."""
    slants = np.radians(slants_deg)
    return np.stack([np.cos(slants), np.sin(slants)], -1)


def _spacings(value: object) -> tuple[float, float]:
    if not isinstance(value, tuple | list):
        return (check.number("spacing", value, 0, 1000),) * 2
    if len(value) != 2:
        raise ValueError(f"spacing is {check.shown(value)}; it must be a number or (columns, rows)")
    return check.number("spacing[0]", value[0], 0, 1000), check.number(
        "spacing[1]", value[1], 0, 1000
    )
