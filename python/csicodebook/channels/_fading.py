"""Tapped delay lines with correlated antennas (36.101 B.2, 38.101-4 B.2 and TR 38.901 7.7.2)."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from .._args import check
from .._args.defaults import UnstatedText
from .._blocks import runs
from .._cached import cached_property
from .._pickles import versioned
from .._types import ComplexArray, FloatArray
from ._antennas import ANTENNAS, Panel, checked_panel
from ._arrays import ENTRIES_AT_ONCE, allocate
from ._cdl_tables import CLUSTERS
from ._correlation import Correlation, Level
from ._model import MOST_DOPPLER_HZ, Generators, Model, each_drop
from ._paths import Paths, Rays, phasors
from ._profiles import (
    DEFAULT_DELAY_SPREAD_NS,
    PROFILES,
    TDL_NAMES,
    Taps,
    checked_delay_spread,
    fixed_taps,
    tdl_taps,
)

_SINUSOIDS = 32
# Beam steering turns θ by 1.2566e-3 rad a millisecond (36.101 B.2.3A.4, 38.101-4 B.2.3.2.3).
_STEERING_HZ = 1.2566 / (2 * np.pi)
# The Doppler shift of a line of sight, over the largest one (TR 38.901 7.7.2).
_LINE_OF_SIGHT_DOPPLER = 0.7
# A line of sight between the handset's 90° and 0° antennas (rows) and the base station's ±45° ones.
# Its signs are those of the correlation between polarisations in 36.101 B.2.3A.
_LINE_OF_SIGHT_SLANTS = np.array([[1, -1], [1, 1]])


class _Draws(NamedTuple):
    """The random numbers of some channels. The first two axes are ``[clusters, channels]``."""

    #: Weights whose two parts are each N(0, 1), ``[..., taps, sinusoids, rx, tx]``.
    white: ComplexArray
    #: A uniform offset of all the angles of arrival, as a part of the step between them.
    arrival_offsets: FloatArray
    #: The steering angle at time 0 of each side of the panel, in turns: ``[..., sides]``.
    start_angles: FloatArray


@versioned(1)
@dataclass(frozen=True, repr=False)
class Fading(Model):
    """Rayleigh taps with the classical Doppler spectrum and correlated antennas.

    These are the test channels of 36.101 B.2 and 38.101-4 B.2, and the tapped delay lines of
    TR 38.901 7.7.2.

    Each tap is a sum of 32 sinusoids with Gaussian weights, so every sample is exactly Rayleigh,
    and over many draws the correlation in time is exactly J0(2π ``doppler_hz`` τ). For an
    average, take many draws rather than one long one.

    TDL-D and TDL-E add a line of sight to the first tap, with K-factors of 13.3 and 22 dB, a random
    phase and 0.7 of the largest Doppler shift. It is a plane wave from broadside, of rank 1 between
    ULAs and of rank 2 between cross-polarised arrays. Each cluster has one, which beam steering
    turns and ``correlation`` does not touch.

    A draw holds at least one channel's weights, which take 512 × taps × rx × tx bytes for each
    cluster: 1.6 MB for TDL-C with 4 × 32 antennas. On a large array, drawing them costs as much as
    sampling dozens of times.

    Parameters
    ----------
    profile
        The delay profile: LTE's ``"EPA"``, ``"EVA"`` or ``"ETU"``; NR's ``"TDLA30"``,
        ``"TDLB100"`` or ``"TDLC300"``; TR 38.901's ``"TDL-A"`` to ``"TDL-E"``; or ``"flat"`` for
        one tap.
    rx, tx
        The numbers of receive and transmit antennas.
    panel
        In place of ``tx``: a cross-polarised panel of ``(n1, n2)`` columns and rows, whose
        ``2 * n1 * n2`` ports are in the order of NR's codebooks.
    delay_spread_ns
        The rms delay spread of TDL-A to E, by default 100. The other profiles have fixed delays.
    doppler_hz
        The largest Doppler shift: the standard's "EVA70" is ``"EVA"`` with 70.
    antennas
        ``"ula"`` or ``"cross-polarised"``. With a panel it is the latter.
    correlation
        As in :func:`ula` or :func:`cross_polarised`. The default is ``"low"`` (none) for a
        ULA and ``"high"`` for cross-polarised antennas.
    beam_steering
        Turn the beam slowly from a random direction, as the standard's PMI tests do with 4 or
        more cross-polarised antennas. Without it a correlated channel always points broadside.
        Each side of the array has an angle θ, which grows by 1.2566e-3 rad each millisecond. On a
        side of N antennas, antenna n gets the phase 3θn/(N - 1). The standards define this for N
        up to 4. On a longer side we use θn, so that the beam still takes every direction.
    clusters
        With 2, the sum of two independent steered channels of equal power, as in the tests of
        Type II codebooks. The second beam turns twice as fast.

    Examples
    --------
    >>> epa = csi.channels.Fading("EPA", rx=2, tx=4, antennas="cross-polarised", beam_steering=True)
    >>> epa.draw(100, frequency_hz=np.arange(50) * 180e3, seed=1).shape
    (100, 50, 2, 4)
    >>> csi.channels.Fading("TDLA30", rx=2, panel=(4, 2), beam_steering=True).draw(9, seed=1).shape
    (9, 2, 16)
    >>> csi.channels.Fading("TDL-C", rx=2, tx=4, delay_spread_ns=300)
    Fading('TDL-C', rx=2, tx=4, delay_spread_ns=300.0)
    """

    profile: str = "EVA"
    _: KW_ONLY
    rx: int
    tx: int = None  # type: ignore[assignment]
    panel: Panel | None = None
    delay_spread_ns: float | None = None
    doppler_hz: float = 5.0
    antennas: str = UnstatedText("ula")
    correlation: Level | None = None
    beam_steering: bool = False
    clusters: int = 1

    def __post_init__(self) -> None:
        self._check_profile()
        self._check_antennas()
        rx, tx = self._correlation.shape
        self._store(
            rx=rx,
            tx=tx,
            doppler_hz=check.number("doppler_hz", self.doppler_hz, 0, MOST_DOPPLER_HZ),
            beam_steering=check.flag("beam_steering", self.beam_steering),
            clusters=check.integer("clusters", self.clusters, 1, 2),
        )
        if isinstance(self.correlation, list):
            self._store(correlation=tuple(self.correlation))
        elif isinstance(self.correlation, str):
            self._store(correlation=self.correlation.lower())
        if self.beam_steering and (self.antennas == "ula" or self.tx < 4):
            raise ValueError(
                f"beam_steering is True with tx={self.tx} and antennas={self.antennas!r}; "
                "it needs 4 or more cross-polarised antennas"
            )
        if self.clusters > 1 and not self.beam_steering:
            raise ValueError(
                f"clusters is {self.clusters}; without beam_steering=True both would point the "
                "same way"
            )

    def _check_profile(self) -> None:
        """Check the profile, and that it has a delay spread exactly if it can be scaled."""
        self._store(profile=check.choice("profile", self.profile, [*PROFILES, *TDL_NAMES]))
        spread_ns = self.delay_spread_ns
        if self.profile in TDL_NAMES:
            spread_ns = DEFAULT_DELAY_SPREAD_NS if spread_ns is None else spread_ns
            self._store(delay_spread_ns=checked_delay_spread(spread_ns))
        elif spread_ns is not None:
            raise ValueError(
                f"delay_spread_ns is {check.shown(spread_ns)}; the delays of {self.profile!r} are "
                "fixed, and only 'TDL-A' to 'TDL-E' can be scaled"
            )

    def _check_antennas(self) -> None:
        """Check the kind of array, which a panel makes cross-polarised."""
        antennas = str(check.choice("antennas", self.antennas, ANTENNAS))
        if self.panel is not None:
            self._store(panel=checked_panel(self.panel))
            if antennas == "ula" and not isinstance(self.antennas, UnstatedText):
                raise ValueError(
                    f"antennas is {self.antennas!r} with panel={self.panel}; a panel is "
                    "cross-polarised"
                )
            antennas = "cross-polarised"
        self._store(antennas=antennas)

    @cached_property
    def _correlation(self) -> Correlation:
        if self.antennas == "ula":
            level = "low" if self.correlation is None else self.correlation
            return Correlation.ula(self.rx, self.tx, level)
        level = "high" if self.correlation is None else self.correlation
        return Correlation.cross_polarised(self.rx, self.tx, level, self.panel)

    @cached_property
    def _steering_multiples(self) -> FloatArray:
        """Give the multiple of each side's angle θ in each port's phase: ``[sides, tx]``.

        A line of antennas has one side, and a panel of several rows has two.
        """
        counts = self.panel or (self.tx // 2, 1)
        # The standard's 3θ from end to end stops at 4 antennas; on more it would miss most beams.
        steps = np.array([[3 / (count - 1) if 1 < count < 4 else 1] for count in counts])
        one_slant = steps * np.indices(counts).reshape(2, -1)
        sides = 2 if counts[1] > 1 else 1
        return np.tile(one_slant[:sides], 2)

    def _taps(self) -> Taps:
        if self.delay_spread_ns is None:
            return fixed_taps(self.profile)
        return tdl_taps(TDL_NAMES[self.profile], self.delay_spread_ns)

    def _path_bytes(self) -> int:
        # Each sinusoid has a complex128 matrix and a Doppler shift.
        sinusoids = self.clusters * len(self._taps().delays_ns) * _SINUSOIDS
        return sinusoids * (16 * self.rx * self.tx + 8)

    def _draws(self, rngs: Generators, users: int) -> _Draws:
        """Draw the random numbers of all drops. The weights are large, so they are never copied."""
        batch = self.clusters, len(rngs) * users
        weights_shape = *batch, len(self._taps().delays_ns), _SINUSOIDS, self.rx, self.tx
        draws = _Draws(
            white=allocate(weights_shape, np.complex128, "the weights of the users' paths"),
            arrival_offsets=np.empty(batch),
            start_angles=np.empty((*batch, len(self._steering_multiples))),
        )
        for rng, channels in each_drop(rngs, users):
            for cluster in range(self.clusters):
                parts = draws.white[cluster, channels].view(np.float64).reshape(-1)
                for run in runs(parts.size, ENTRIES_AT_ONCE):
                    rng.standard_normal(out=parts[run])
                rng.random(out=draws.arrival_offsets[cluster, channels])
                rng.random(out=draws.start_angles[cluster, channels])
        return draws

    def _paths(self, rngs: Generators, users: int) -> Paths:
        draws = self._draws(rngs, users)
        return Paths([self._rays(draws, cluster) for cluster in range(self.clusters)])

    def _rays(self, draws: _Draws, cluster: int) -> Rays:
        """Make the sinusoids of one cluster. Its white weights become their gains, in place."""
        gains = draws.white[cluster]
        taps = gains.shape[1]
        # The angle of a Gaussian weight is uniform, so it serves as a line of sight's phase.
        first_phases = np.angle(gains[:, 0, 0, 0, 0])
        # Each white weight has the power 2, and a tap's sinusoids share a power of 1.
        self._correlation.colour(gains, scale=(2 * _SINUSOIDS) ** -0.5)
        # Evenly spaced arrival angles with one random offset are each uniform, and never clump.
        offsets = draws.arrival_offsets[cluster, :, None, None]
        arrivals = np.pi * (np.arange(_SINUSOIDS) + offsets) / _SINUSOIDS
        doppler_hz = (self.doppler_hz * np.cos(arrivals)).repeat(taps, axis=1)

        if self.profile in TDL_NAMES and CLUSTERS[TDL_NAMES[self.profile]].line_of_sight:
            # The first tap is then a single ray.
            gains[:, 0] = 0
            gains[:, 0, 0] = np.exp(1j * first_phases)[:, None, None] * self._line_of_sight()
            doppler_hz[:, 0] = _LINE_OF_SIGHT_DOPPLER * self.doppler_hz
        if not self.beam_steering:
            return Rays(gains, doppler_hz)

        # Port p has the phase Σ multiples[side, p] · θ[side], and every θ grows at the same rate.
        multiples = self._steering_multiples
        start_turns = (draws.start_angles[cluster, :, :, None] * multiples).sum(axis=1)
        gains *= phasors(start_turns)[:, None, None, None] / np.sqrt(self.clusters)
        # The second cluster turns twice as fast (38.101-4 B.2.3.2.3A).
        steering_hz = (cluster + 1) * _STEERING_HZ
        return Rays(gains, doppler_hz, offset_hz=steering_hz * multiples.sum(axis=0))

    def _line_of_sight(self) -> FloatArray:
        """Give the matrix of a plane wave that is broadside to both arrays: ``[rx, tx]``."""
        if self.antennas == "ula":
            return np.ones((self.rx, self.tx))
        return np.asarray(np.kron(_LINE_OF_SIGHT_SLANTS, np.ones((self.rx // 2, self.tx // 2))))
