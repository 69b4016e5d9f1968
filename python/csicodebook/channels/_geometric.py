"""A user somewhere in a sector, reached by plane waves."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from .._args import check
from .._pickles import versioned
from .._types import ComplexArray, FloatArray
from ._antennas import (
    ANTENNAS,
    HANDSET_SPACING,
    MOST_SPACING,
    Direction,
    antenna_counts,
    checked_direction,
    directions_deg,
)
from ._arrays import gaussian
from ._model import MOST_DOPPLER_HZ, Generators, Model, each_drop
from ._paths import Paths, PlaneWaves, Rays, phasors
from ._profiles import PROFILES, Taps, fixed_taps

_RAYS = 20


class _Draws(NamedTuple):
    """The random numbers of some channels."""

    #: The user's direction, as a part of its range: ``[channels, 1, 1]``.
    direction: FloatArray
    #: Each ray's departure from the user's direction, ``[channels, taps, rays]``.
    deviation_deg: FloatArray
    #: Each ray's direction of arrival in turns, ``[channels, taps, rays]``.
    arrival: FloatArray
    #: The direction of travel in turns, ``[channels, 1, 1]``.
    heading: FloatArray
    #: CN(0, 1) between the polarisations, ``[channels, taps, rays, slants, slants]``.
    fields: ComplexArray
    #: N(0, 1) for each transmit antenna's timing error, ``[channels, tx]``.
    lags: FloatArray


@versioned(1)
@dataclass(frozen=True, repr=False)
class Geometric(Model):
    """A sector channel made of rays, for any antenna spacing.

    Each tap of the delay profile has 20 Rayleigh-weighted rays. They leave the base station at
    Laplacian angles around the user's direction, and reach the moving handset from all round.
    A ray leaving at θ from broadside has phase exp(-2πj ``spacing`` n sin θ) on antenna n.
    Antennas are isotropic, the handset's are half a wavelength apart, and there is no path
    loss, elevation or line of sight.

    Parameters
    ----------
    profile
        One of :class:`Fading`'s profiles whose delays are fixed, which excludes TDL-A to E.
    rx, tx, doppler_hz
        As in :class:`Fading`.
    antennas
        ``"cross-polarised"`` (±45° at the base station, 90°/0° at the handset; the first half
        of each array shares one polarisation) or ``"ula"``.
    spacing
        Between neighbouring base-station antennas, or crossed pairs, in wavelengths.
    angle_deg
        The user's direction from broadside, or ``(low, high)`` for a uniform one in each draw.
    spread_deg
        The rms angular spread at the base station.
    xpd_db
        For cross-polarised antennas, the power that keeps its polarisation over that which
        changes.
    timing_error_ns
        The standard deviation of each transmit antenna's timing alignment error. A lag τ turns
        the antenna's phase by -2π τ times the offset from the carrier, so centre the frequencies
        on 0. The users of a simulated sector share their base station's errors.

    Examples
    --------
    >>> wide = csi.channels.Geometric(rx=2, tx=4, spacing=4, timing_error_ns=12)
    >>> wide
    Geometric('EVA', rx=2, tx=4, spacing=4.0, timing_error_ns=12.0)
    >>> wide.draw(100, frequency_hz=np.arange(-25, 25) * 180e3, seed=1).shape
    (100, 50, 2, 4)
    """

    profile: str = "EVA"
    _: KW_ONLY
    rx: int
    tx: int
    doppler_hz: float = 5.0
    antennas: str = "cross-polarised"
    spacing: float = 0.5
    angle_deg: Direction = (-60.0, 60.0)
    spread_deg: float = 8.0
    xpd_db: float = 8.0
    timing_error_ns: float = 0.0

    def __post_init__(self) -> None:
        self._store(
            profile=check.choice("profile", self.profile, PROFILES),
            antennas=check.choice("antennas", self.antennas, ANTENNAS),
        )
        rx, tx = antenna_counts(self.rx, self.tx, crossed=self.antennas != "ula")
        self._store(
            rx=rx,
            tx=tx,
            doppler_hz=check.number("doppler_hz", self.doppler_hz, 0, MOST_DOPPLER_HZ),
            spacing=check.number("spacing", self.spacing, 0, MOST_SPACING),
            angle_deg=checked_direction("angle_deg", self.angle_deg),
            spread_deg=check.number("spread_deg", self.spread_deg, 0, 180),
            xpd_db=check.number("xpd_db", self.xpd_db, -100, 100),
            timing_error_ns=check.number("timing_error_ns", self.timing_error_ns, 0, 1e6),
        )

    @property
    def _slants(self) -> int:
        """The number of polarisations at each end."""
        return 1 if self.antennas == "ula" else 2

    def _taps(self) -> Taps:
        return fixed_taps(self.profile)

    def _draws(self, rngs: Generators, users: int) -> _Draws:
        """Draw the random numbers of all drops. A drop's users share its timing errors."""
        count = len(rngs) * users
        rays = len(PROFILES[self.profile][0]), _RAYS
        fields = *rays, self._slants, self._slants
        draws = _Draws(
            direction=np.empty((count, 1, 1)),
            deviation_deg=np.empty((count, *rays)),
            arrival=np.empty((count, *rays)),
            heading=np.empty((count, 1, 1)),
            fields=np.empty((count, *fields), np.complex128),
            lags=np.empty((count, self.tx)),
        )
        # A Laplacian's rms is √2 times its scale.
        scale_deg = self.spread_deg / np.sqrt(2)
        for rng, channels in each_drop(rngs, users):
            rng.random(out=draws.direction[channels])
            draws.deviation_deg[channels] = rng.laplace(0, scale_deg, (users, *rays))
            rng.random(out=draws.arrival[channels])
            rng.random(out=draws.heading[channels])
            draws.fields[channels] = gaussian(rng, users, *fields)
            draws.lags[channels] = rng.standard_normal(self.tx)
        return draws

    def _paths(self, rngs: Generators, users: int) -> Paths:
        draws = self._draws(rngs, users)
        departure_deg = directions_deg(self.angle_deg, draws.direction) + draws.deviation_deg
        # A ray at θ from broadside has the phase exp(-2πj d sin θ) at a distance of d wavelengths.
        handset_steps = -HANDSET_SPACING * phasors(draws.arrival).imag
        column_steps = -self.spacing * phasors(departure_deg / 360).imag
        waves = PlaneWaves(
            handset=self.rx // self._slants,
            columns=self.tx // self._slants,
            rows=1,
            steps=np.array([handset_steps, column_steps, np.zeros(column_steps.shape)]),
        )
        doppler_hz = self.doppler_hz * np.cos(2 * np.pi * draws.arrival - 2 * np.pi * draws.heading)
        rays = Rays(self._gains(draws.fields), doppler_hz, plane_waves=waves)
        if not self.timing_error_ns:
            return Paths([rays])
        return Paths([rays], lag_s=1e-9 * self.timing_error_ns * draws.lags)

    def _gains(self, fields: ComplexArray) -> ComplexArray:
        """Scale each ray's fields, and turn them to the antennas: ``[*rays, rx and tx slants]``."""
        if self.antennas == "ula":
            return np.asarray(fields / np.sqrt(_RAYS))
        # Between the handset's polarisations the powers are 1 and 1/XPD, scaled to a mean of 1.
        leak = 10 ** (-self.xpd_db / 10)
        powers = np.array([[1, leak], [leak, 1]]) * 2 / (1 + leak)
        fields = fields * np.sqrt(powers / _RAYS / 2)
        # The ±45° antennas send the sum and the difference of the two, as in 36.101 B.2.3A.
        gains = np.empty(fields.shape, np.complex128)
        gains[..., 0] = fields[..., 1] + fields[..., 0]
        gains[..., 1] = fields[..., 1] - fields[..., 0]
        return gains
