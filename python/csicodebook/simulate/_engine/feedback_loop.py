"""The feedback loop: handsets select and send bits, and the base station reads them later."""

import copy
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._args import check
from ..._codebook import Codebook
from ..._compressor import Compressor
from ..._types import ComplexArray, FloatArray
from ...feedback import Occasion, Schedule, Scheme, State
from .._base_station.known_csi import Heard, KnownCsi
from .._phy.link_model import LinkModel
from . import user_selection
from .handset import Handset
from .measurements import Measurements, Measuring
from .sources import Source
from .streams import BIT_ERRORS
from .sweep import Conditions
from .uplink import CompressedUplink, Sent, Uplink

# The longest period of TS 36.213 Table 7.2.2-1A.
_MOST_PERIOD_MS = 160
# The largest M_RI of TS 36.213 Table 7.2.2-1B.
_MOST_MULTIPLE = 32
_MOST_DELAY_MS = 10_000
_PERIODS_A_RANK_REPORT = 4


@dataclass(frozen=True)
class Timing:
    """When reports are sent, and how they arrive. The period and the delay are in subframes."""

    period: int
    delay: int
    ri_multiple: int | None
    bit_error_rate: float

    @classmethod
    def checked(
        cls,
        period_ms: float,
        delay_ms: float,
        ri_multiple: int | None,
        bit_error_rate: float,
        link: LinkModel,
    ) -> "Timing":
        if ri_multiple is not None:
            ri_multiple = check.integer("ri_multiple", ri_multiple, 1, _MOST_MULTIPLE)
        return cls(
            period=_in_subframes("period_ms", period_ms, link, fewest=1, most_ms=_MOST_PERIOD_MS),
            delay=_in_subframes("delay_ms", delay_ms, link, fewest=0, most_ms=_MOST_DELAY_MS),
            ri_multiple=ri_multiple,
            bit_error_rate=check.number("bit_error_rate", bit_error_rate, 0, 0.5),
        )

    def schedule(self, scheme: Scheme) -> Schedule:
        multiple = self.ri_multiple
        if multiple is None:
            # Subband modes stretch the rank's period; this keeps it alike in every mode.
            stretch = _cycle(scheme.schedule(period=2, ri_multiple=1)) // 2
            # With a report in every subframe, a rank report in each would displace all others.
            least = 2 if self.period == 1 else 1
            multiple = max(_PERIODS_A_RANK_REPORT // stretch, least)
        return scheme.schedule(period=self.period, ri_multiple=multiple)


def _in_subframes(name: str, value: float, link: LinkModel, fewest: int, most_ms: int) -> int:
    """Check a time in milliseconds, and give the subframes that it lasts."""
    slot_ms = 1 / link.subframes_per_ms
    ms = check.number(name, value, fewest * slot_ms, most_ms)
    if ms % slot_ms:
        raise ValueError(f"{name} is {ms:g}; it must be a whole number of slots of {slot_ms:g} ms")
    return round(ms / slot_ms)


class FeedbackLoop:
    """How one scheme's reports are made and timed."""

    def __init__(
        self,
        scheme: Scheme,
        handset: Handset,
        timing: Timing,
        link: LinkModel,
        max_rank: int,
        source: Source,
    ) -> None:
        self.scheme = scheme
        self.timing = timing
        self.link = link
        #: A user's compressor. The scheme then carries only its rank and CQIs.
        self.compressor = handset.scheme if isinstance(handset.scheme, Compressor) else None
        #: The user's function that selects in place of ours.
        self.user_select = handset._selector()
        #: Which of the source's transmit antennas each of the codebook's ports is.
        self.ports = source.port_order(self.codebook)
        self.schedule = timing.schedule(scheme)
        #: The subframes after which the pattern of reports repeats.
        self.cycle = _cycle(self.schedule)
        #: The frequency samples of each subband's precoder.
        self.subband_samples = np.array(scheme.subband_samples(source.samples, by_precoder=True))
        #: The ranks that a handset chooses among.
        self.chosen_ranks = [rank for rank in scheme.ranks if rank <= max_rank]
        #: The ranks that the base station may hear, since a corrupted report can name any.
        self.ranks = list(scheme.ranks) if timing.bit_error_rate else self.chosen_ranks

        occasions = _first_cycle(self.schedule)
        self._check_every_type_is_sent(occasions)
        #: The subframes until the base station has its reports.
        self.warm_up = self._warm_up(occasions)
        self.measuring = self._measuring(handset, occasions)

    @property
    def codebook(self) -> Codebook:
        return self.compressor or self.scheme.codebook

    @property
    def uplink(self) -> Uplink:
        if self.compressor is None:
            return Uplink(self.scheme, self.chosen_ranks, self.link.phy)
        return CompressedUplink(self.scheme, self.chosen_ranks, self.link.phy, self.compressor)

    @property
    def waiting(self) -> int:
        """The subframes from the first measurement until the base station has its reports."""
        return self.measuring.lead + self.warm_up

    def interval_starts(self) -> dict[int, int]:
        """Give the Doppler interval that begins so many subframes after a report has arrived.

        The intervals share the report's period evenly. A subframe belongs where its middle is.
        """
        intervals = self.codebook._intervals or 1
        starts: dict[int, int] = {}
        for offset in range(self.timing.period):
            interval = (2 * offset + 1) * intervals // (2 * self.timing.period)
            if interval not in starts.values():
                starts[offset] = interval
        return starts

    def restricted(self, highest_rank: int) -> "FeedbackLoop":
        """Give this loop under NR's ri-Restriction, or LTE's subset restriction, up to a rank.

        It keeps :attr:`ranks`, so that what the base station knows has the same shape under both.
        """
        loop = copy.copy(self)
        loop.scheme = self.scheme.restrict(rank_bitmap=2**highest_rank - 1)
        loop.chosen_ranks = [rank for rank in self.chosen_ranks if rank <= highest_rank]
        return loop

    def _measuring(self, handset: Handset, occasions: list[Occasion]) -> Measuring:
        report_period = self.timing.period
        period = report_period
        if handset.measure_ms is not None:
            period = _in_subframes(
                "measure_ms", handset.measure_ms, self.link, fewest=1, most_ms=_MOST_PERIOD_MS
            )
        # A report serves from half a subframe before its delay ends, since a subframe's channel is
        # sampled in its middle: target(s) = delay - 1/2 + (s + 1/2) period / intervals.
        intervals = self.codebook._intervals or 1
        middles = (np.arange(intervals) + 0.5) * report_period / intervals
        return Measuring(
            period=period,
            history=handset.history,
            pilot_gain_db=handset.pilot_gain_db,
            predict=handset._predictor(),
            report_period=report_period,
            series_starts=frozenset(due.subframe % report_period for due in occasions),
            # Without a delay, an interval shorter than a subframe would lie before its report.
            targets=tuple(np.maximum(self.timing.delay - 0.5 + middles, 0)),
        )

    def _check_every_type_is_sent(self, occasions: list[Occasion]) -> None:
        sent = {name for due in occasions for names in due.report_types for name in names}
        if never := sorted(set(self.scheme.report_types[1:]) - sent):
            period_ms = self.timing.period / self.link.subframes_per_ms
            raise ValueError(
                f"period_ms is {period_ms:g} and ri_multiple is {self.schedule.ri_multiple}; rank "
                f"reports would displace every report of type {never[0]} of {self.scheme.name!r}"
            )

    def _warm_up(self, occasions: list[Occasion]) -> int:
        """Count the subframes until what the base station knows is in its steady state."""
        last_type = self.scheme.report_types[-1]
        first_precoder = next(due for due in occasions if last_type in due.report_types[1])
        subframes = first_precoder.subframe + self.timing.delay
        # It also remembers older reports: those on other subbands, or before a corrupted one.
        if self.timing.bit_error_rate or any(due.part is not None for due in occasions):
            subframes += self.cycle
        # Under PTI the first cycle only brings i1, and the reports on subbands start after it.
        if any(due.report_types[0] != due.report_types[1] for due in occasions):
            subframes += self.cycle
        return subframes


class Feedback(NamedTuple):
    """The loop's part in one subframe."""

    #: What the base station knows. It is the same object until a report arrives.
    known: KnownCsi
    #: ``[snr, drops]``: the mean number of bits that a handset sends.
    bits: FloatArray | int


class Reports:
    """A feedback loop at work on one block of drops, for all its handsets at once."""

    def __init__(self, loop: FeedbackLoop, conditions: Conditions) -> None:
        self._loop = loop
        self._uplink = loop.uplink
        self._conditions = conditions
        self._measurements = Measurements(loop.measuring, conditions)
        self._interval_starts = loop.interval_starts()
        # The schedule starts at 0, once the history of measurements is full.
        self._now = -loop.measuring.lead
        streams = conditions.streams
        blank = loop.scheme.state((len(conditions.snr_db), len(streams.drops), conditions.users))
        # What the handsets have sent, and what the base station made of it after bit errors.
        self._reported = blank
        self._decoded = blank
        # What is on its way, by the subframe in which it comes into use.
        self._arriving: dict[int, Heard] = {}
        self._known = KnownCsi.of(self._heard(blank), loop.ranks[-1], loop.subband_samples)
        # Each SNR has the whole stream to itself, as if it ran alone.
        self._error_rngs = [streams.whole_block(BIT_ERRORS) for _ in conditions.snr_db]

    def step(self, H: ComplexArray, subframe: int) -> Feedback:
        """Run the drop's next ``subframe``. Its channel is ``[drops, users, samples, rx, tx]``."""
        self._measurements.take(self._now, subframe, H)
        length = 0
        if self._now >= 0 and (occasion := self._loop.schedule.at(self._now)):
            bits, precoder = self._send(occasion)
            self._reported = self._loop.scheme.receive(occasion, bits, last=self._reported)
            self._decoded = self._decode(occasion, bits)
            declared = self._uplink.declared_bits(self._reported.rank)
            length = ((bits >= 0).sum(-1) + declared).mean(-1)
            arrival = self._now + self._loop.timing.delay
            for offset, interval in self._interval_starts.items():
                self._arriving[arrival + offset] = self._heard(self._decoded, interval, precoder)
        if self._now in self._arriving:
            self._known = self._known.updated(self._arriving.pop(self._now))
        self._now += 1
        return Feedback(self._known, length)

    def _send(self, occasion: Occasion) -> Sent:
        """Select and encode as the handsets do, for the batch ``[snr, drops, users]``."""
        H = self._measurements.channels(self._now)
        snr_db = self._conditions.snr_db
        last = self._reported
        if self._loop.user_select is not None:
            return user_selection.send(
                self._loop.user_select, self._uplink, H, occasion, last, snr_db
            )
        threads = self._conditions.threads
        selection = self._uplink.select(H, occasion, last, snr_db[:, None, None], threads)
        return self._uplink.send(occasion, selection, last)

    def _heard(
        self, state: State, interval: int = 0, precoder: ComplexArray | None = None
    ) -> Heard:
        """Pick the precoders and CQIs of one Doppler interval, or of a report that has none."""
        if precoder is None:
            precoder = state.subband_precoder
        intervals = self._loop.codebook._intervals
        if intervals is None:
            return Heard(state, precoder)
        return Heard(
            state, precoder[..., interval, :, :, :], is_second_half=2 * interval >= intervals
        )

    def _decode(self, occasion: Occasion, bits: NDArray[np.int8]) -> State:
        """Read the bits as the base station does, after any errors."""
        error_rate = self._loop.timing.bit_error_rate
        if not error_rate:
            return self._reported
        heard = _corrupted(bits, error_rate, self._error_rngs)
        return self._loop.scheme.receive(occasion, heard, last=self._decoded, errors="mask")


def _corrupted(
    bits: NDArray[np.int8], rate: float, rngs: "list[np.random.Generator]"
) -> NDArray[np.int8]:
    """Flip some of ``[snr, drops, users, length]`` bits, in which shorter payloads end in -1."""
    heard = bits.copy()
    for payloads, rng in zip(heard, rngs, strict=True):
        # Padding that only another SNR needs must use up no random numbers.
        used = payloads[..., : (payloads >= 0).sum(-1).max()]
        used ^= (rng.random(used.shape) < rate) & (used >= 0)
    return heard


def _first_cycle(schedule: Schedule) -> list[Occasion]:
    """List the occasions from the first report to the next of its kind, both included."""
    occasions = filter(None, map(schedule.at, count()))
    first = next(occasions)
    cycle = [first, next(occasions)]
    while (cycle[-1].report_types, cycle[-1].part) != (first.report_types, first.part):
        cycle.append(next(occasions))
    return cycle


def _cycle(schedule: Schedule) -> int:
    first, *_, again = _first_cycle(schedule)
    return again.subframe - first.subframe
