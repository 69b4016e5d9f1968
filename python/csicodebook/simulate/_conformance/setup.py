"""What every test fixes: the standard, the channel, the report and its timing."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from ..._types import FloatArray, IntArray
from ...channels._model import Model, Paths, phasors
from ...feedback import Scheme

_RESOURCE_BLOCK_HZ = 180e3
# The second path of the subband tests (38.101-4 B.2.4).
_ECHO_NS = 450
_ECHO_HZ = 5


@dataclass(frozen=True)
class Standard:
    """FDD in 10 MHz, with slots of 1 ms."""

    code: Literal["ldpc", "turbo"]
    cqi_table: Literal["64qam", "256qam"]
    resource_blocks: int
    harq_round_trip_ms: int
    #: Whether the slot that the handset measures carries data too.
    data_in_measured_slot: bool

    @property
    def frequencies_hz(self) -> FloatArray:
        count = self.resource_blocks
        return (np.arange(count) - (count - 1) / 2) * _RESOURCE_BLOCK_HZ


# NR's 4 HARQ processes take 5 ms, because the slot of the CSI-RS has no data.
NR = Standard("ldpc", "256qam", 52, harq_round_trip_ms=5, data_in_measured_slot=False)
LTE = Standard("turbo", "64qam", 50, harq_round_trip_ms=8, data_in_measured_slot=True)


@dataclass(frozen=True)
class Setup:
    standard: Standard
    channel: Model
    #: Builds the scheme, before any restriction.
    scheme: Callable[[], Scheme]
    _: KW_ONLY
    subband_pmi: bool = False
    period_ms: int = 5
    #: From a measurement to the first slot that can use its report.
    delay_ms: int = 8

    @property
    def data_slots(self) -> IntArray:
        """Those that follow the report of a measurement in slot 0."""
        slots = self.delay_ms + np.arange(self.period_ms)
        return slots if self.standard.data_in_measured_slot else slots[slots % self.period_ms > 0]

    def measured_slots(self, data_slots: IntArray) -> IntArray:
        """When the report that each slot follows was measured."""
        return (data_slots - self.delay_ms) // self.period_ms * self.period_ms


@dataclass(frozen=True)
class Static(Model):
    """A fixed matrix, with or without an echo of equal power that makes it vary over the band."""

    matrix: tuple[tuple[complex, ...], ...]
    echo: bool = False

    def __post_init__(self) -> None:
        self._store(rx=len(self.matrix), tx=len(self.matrix[0]))

    def _taps(self) -> tuple[FloatArray, FloatArray]:
        return np.array([0, _ECHO_NS][: 1 + self.echo]), np.zeros(1 + self.echo)

    def _paths(self, rng: "np.random.Generator", users: int) -> list[Paths]:
        # Only the second path turns, and a drop meets it at a random time.
        turning = np.arange(1 + self.echo)[None, :, None]
        starts = phasors(rng.random((users, 1, 1)) * turning)
        return [Paths(np.multiply.outer(starts, self.matrix), turning * -float(_ECHO_HZ))]
