"""What all tests share: the set-up, the handset under test, and the limits on what is measured.

The handset's reports reach the base station as bits.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from ... import _blocks
from ..._args.user_function import UserFunction
from ..._select import Selection, sinr
from ..._types import ComplexArray, FloatArray, IntArray
from ...channels._model import Generators, Model
from ...channels._paths import Paths, Rays, phasors
from ...channels._profiles import Taps
from ...channels._resource_blocks import sample_resource_blocks
from ...feedback import Report, Scheme, State
from ...phy import Abstraction
from .._engine import measurements, user_task
from .._engine.streams import CHANNELS, Streams

#: The name of the ratio of throughputs that most tests measure.
GAMMA = "gamma"

_RELATIONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
# The random precoders are drawn for a block of drops, so seeded results depend on this size.
_DROPS_AT_ONCE = 100
_SLOTS_PER_S = 1000
# The second path of the subband tests (38.101-4 B.2.4).
_ECHO_NS = 450
_ECHO_HZ = 5


class Criterion(NamedTuple):
    """A measured figure, and the limit that a test sets on it."""

    quantity: str
    measured: float
    relation: str
    limit: float

    @property
    def passed(self) -> bool:
        return bool(_RELATIONS[self.relation](self.measured, self.limit))


class Attempt(NamedTuple):
    """One run of a test, at one SNR."""

    snr_db: float
    criteria: list[Criterion]

    @property
    def passed(self) -> bool:
        return all(criterion.passed for criterion in self.criteria)

    @property
    def gamma(self) -> Criterion | None:
        return next((criterion for criterion in self.criteria if criterion.quantity == GAMMA), None)


def gamma_criterion(throughput: float, reference: float, *, least: float) -> Criterion:
    """Require that γ, the ratio of a throughput to its reference, is at least ``least``."""
    if throughput == 0:
        # Delivering nothing is no gain, even over a reference that delivers nothing.
        gamma = 0.0
    elif reference == 0:
        gamma = math.inf
    else:
        gamma = float(throughput / reference)
    return Criterion(GAMMA, gamma, ">=", least)


@dataclass(frozen=True, kw_only=True)
class Standard:
    """What a standard fixes for a group of its tests. All are FDD in 10 MHz, with slots of 1 ms."""

    code: Literal["ldpc", "turbo"]
    cqi_table: Literal["64qam", "256qam"]
    resource_blocks: int
    harq_round_trip_ms: int
    #: Whether the slot that the handset measures carries data too.
    data_in_measured_slot: bool


# NR's 4 HARQ processes take 5 ms, because the slot of the CSI-RS has no data.
NR = Standard(
    code="ldpc",
    cqi_table="256qam",
    resource_blocks=52,
    harq_round_trip_ms=5,
    data_in_measured_slot=False,
)
LTE = Standard(
    code="turbo",
    cqi_table="64qam",
    resource_blocks=50,
    harq_round_trip_ms=8,
    data_in_measured_slot=True,
)


class Burst(NamedTuple):
    """The evenly spaced measurements (CSI-RS) that a report is made from."""

    length: int
    spacing_ms: int

    @property
    def slots(self) -> IntArray:
        """The slot of each, counted from the newest."""
        return np.arange(1 - self.length, 1) * self.spacing_ms


_ONE_MEASUREMENT = Burst(length=1, spacing_ms=1)


@dataclass(frozen=True)
class Setup:
    """A test's channel, its report and the timing of that."""

    standard: Standard
    channel: Model
    #: Builds the scheme, before any restriction.
    scheme: Callable[[], Scheme]
    _: KW_ONLY
    subband_pmi: bool = False
    period_ms: int = 5
    #: From a measurement to the first slot that can use its report.
    delay_ms: int = 8
    burst: Burst = _ONE_MEASUREMENT

    @property
    def is_predicted(self) -> bool:
        """Whether a report is for the first slot that can use it, and not for the measured one."""
        return self.burst.length > 1

    @property
    def data_slots(self) -> IntArray:
        """The slots whose data follow the report of a measurement in slot 0."""
        slots: IntArray = self.delay_ms + np.arange(self.period_ms)
        if self.standard.data_in_measured_slot:
            return slots
        return np.compress(slots % self.period_ms != 0, slots)

    def measured_slots(self, data_slots: IntArray) -> IntArray:
        """Find the slot of the measurement whose report each of these slots follows."""
        return (data_slots - self.delay_ms) // self.period_ms * self.period_ms


@dataclass(frozen=True)
class Static(Model):
    """A fixed matrix, with or without an echo of equal power that makes it vary over the band."""

    matrix: tuple[tuple[complex, ...], ...]
    echo: bool = False

    def __post_init__(self) -> None:
        self._store(rx=len(self.matrix), tx=len(self.matrix[0]))

    def _taps(self) -> Taps:
        delays_ns = np.array([0.0, _ECHO_NS] if self.echo else [0.0])
        return Taps(delays_ns, powers_db=np.zeros_like(delays_ns))

    def _paths(self, rngs: Generators, users: int) -> Paths:
        # Each tap is one ray. Only the echo turns, and a drop meets it at a random time.
        turning = np.array([[0.0], [1.0]] if self.echo else [[0.0]])
        starts = np.concatenate([rng.random((users, 1, 1)) for rng in rngs])
        gains = np.multiply.outer(phasors(starts * turning), self.matrix)
        return Paths([Rays(gains, doppler_hz=np.tile(-_ECHO_HZ * turning, (len(starts), 1, 1)))])


@dataclass(frozen=True)
class Rig:
    """One run of a test: its set-up, the algorithm under test, the coded link and the drops."""

    setup: Setup
    select: UserFunction
    predict: UserFunction
    phy: Abstraction
    seed: int
    drops: int

    def blocks(self) -> Iterator[Streams]:
        """Give the random streams of each block of drops."""
        for run in _blocks.runs(self.drops, _DROPS_AT_ONCE):
            yield Streams(self.seed, range(run.start, run.stop))

    def channels(self, streams: Streams, slots: IntArray) -> ComplexArray:
        """Draw ``[drops, slots, resource blocks, rx, tx]``. Each drop may have its own slots."""
        H = sample_resource_blocks(
            self.setup.channel,
            streams.each_drop(CHANNELS),
            time_s=slots / _SLOTS_PER_S,
            resource_blocks=self.setup.standard.resource_blocks,
        )
        # There is one user.
        return H[:, 0]

    def known_channel(self, history: ComplexArray) -> ComplexArray:
        """Give the channel to report on, from ``[reports, burst, resource blocks, rx, tx]``."""
        setup = self.setup
        if not setup.is_predicted:
            return history[:, 0]
        ahead = np.array([setup.delay_ms / setup.burst.spacing_ms])
        return measurements.predicted(self.predict, history, ahead)[:, 0]

    def report(self, scheme: Scheme, H: ComplexArray, snr_db: float, *, with_cqi: bool) -> State:
        """Have the handset report on ``[reports, resource blocks, rx, tx]``, and decode that."""
        options: dict[str, Any] = {
            "snr_db": snr_db,
            "freq_axis": 1,
            "subbands": scheme.subbands,
            "pmi": "subband" if self.setup.subband_pmi else "wideband",
            "phy": self.phy,
        }
        task = user_task.Task.of(H[:, None], scheme.codebook, options)
        chosen = task.call(self.select)
        with user_task.blaming(self.select):
            state = scheme.decode(_encoded(task.checked(chosen), scheme, with_cqi))
            task.check_batch(state.rank.shape)
        return state

    def followed(self, scheme: Scheme, state: State, H: ComplexArray) -> ComplexArray:
        """Give HW, where each report's precoder W serves all its slots of ``H``.

        ``H`` is ``[reports, slots, resource blocks, rx, tx]``.
        """
        if not self.setup.subband_pmi:
            return precoded(H, state.precoder[:, None, None], None)
        # Every Doppler test has one interval, so that axis stands for all the slots.
        has_interval = scheme.codebook._intervals is not None
        W = state.precoder if has_interval else state.precoder[:, None]
        return precoded(H, W, scheme.subbands)


def _encoded(chosen: Selection | dict[str, Any], scheme: Scheme, with_cqi: bool) -> Report:
    """Encode what the algorithm under test chose."""
    if isinstance(chosen, Selection):
        return scheme.encode(chosen)
    # Scheme.encode would fill these in, and the test would fail for no visible reason.
    is_needed = {"cqi": with_cqi, "subband_cqi": with_cqi and scheme.subbands is not None}
    for name in is_needed:
        if is_needed[name] and name not in chosen:
            raise ValueError(f"{name} is missing, and this test depends on it")
    report = scheme.encode(**chosen)
    if len(report.bits) < len(scheme.report_types):
        raise ValueError(f"it has the keys {list(chosen)}; an index of the PMI is missing")
    return report


def precoded(H: ComplexArray, W: ComplexArray, subbands: Sequence[int] | None) -> ComplexArray:
    """Multiply ``[..., resource blocks, rx, tx]`` by ``[..., subbands or 1, tx, layers]``."""
    *batch, blocks, rx, tx = H.shape
    W = W.astype(H.dtype)
    # The blocks of a subband are stacked into one tall matrix, which takes one product.
    stacked = H.reshape(*batch, blocks * rx, tx)
    edges = accumulate(subbands or [blocks], initial=0)
    products = [
        stacked[..., first * rx : last * rx, :] @ W[..., subband, :, :]
        for subband, (first, last) in enumerate(pairwise(edges))
    ]
    HW = np.concatenate(products, axis=-2)
    return HW.reshape(*HW.shape[:-2], blocks, rx, -1)


def codeword_sinrs(HW: ComplexArray, snr_db: float, layers: IntArray) -> list[FloatArray]:
    """Give each codeword's SINRs after an MMSE receiver: ``[..., resource blocks * layers]``.

    ``layers`` has the number of layers of each codeword, and 0 for one that is not sent.
    """
    by_layer = sinr(HW, np.eye(HW.shape[-1], dtype=HW.dtype), snr_db=snr_db)
    batch = by_layer.shape[:-2]
    edges = accumulate(layers[layers > 0], initial=0)
    return [by_layer[..., first:last].reshape(*batch, -1) for first, last in pairwise(edges)]
