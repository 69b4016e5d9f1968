"""The feedback loop: handsets select and send bits, and the base station reads them later."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._args import check
from ..._types import ComplexArray, FloatArray
from ...feedback import Occasion, Schedule, Scheme, State
from .._base_station.known_csi import KnownCsi
from .._phy.link_model import LinkModel
from .sources import Source
from .streams import BIT_ERRORS, Streams

# The longest period of TS 36.213 Table 7.2.2-1A, and the largest M_RI of Table 7.2.2-1B.
_MOST_PERIOD = 160
_MOST_MULTIPLE = 32
_MOST_DELAY = 10_000
_PERIODS_A_RANK_REPORT = 4


@dataclass(frozen=True)
class Timing:
    """When reports are sent, and how they arrive."""

    period_ms: float
    ri_multiple: int | None
    delay_ms: float
    bit_error_rate: float
    subframes_per_ms: int

    def __post_init__(self) -> None:
        checked = {
            "period_ms": self._checked_ms("period_ms", self.period_ms, 1, _MOST_PERIOD),
            "delay_ms": self._checked_ms("delay_ms", self.delay_ms, 0, _MOST_DELAY),
            "bit_error_rate": check.number("bit_error_rate", self.bit_error_rate, 0, 0.5),
        }
        if self.ri_multiple is not None:
            check.integer("ri_multiple", self.ri_multiple, 1, _MOST_MULTIPLE)
        vars(self).update(checked)

    def _checked_ms(self, name: str, value: float, fewest_subframes: int, most_ms: int) -> float:
        if self.subframes_per_ms == 1:
            return check.integer(name, value, fewest_subframes, most_ms)
        step = 1 / self.subframes_per_ms
        if (ms := check.number(name, value, fewest_subframes * step, most_ms)) % step:
            raise ValueError(f"{name} is {ms:g}; it must be a whole number of slots of {step:g} ms")
        return ms

    def schedule(self, scheme: Scheme) -> Schedule:
        period = round(self.period_ms * self.subframes_per_ms)
        multiple = self.ri_multiple
        if multiple is None:
            # Subband modes stretch the rank's period; this keeps it alike in every mode.
            periods = _cycle(scheme.schedule(period=2, ri_multiple=1)) // 2
            multiple = max(_PERIODS_A_RANK_REPORT // periods, 2 if period == 1 else 1)
        return scheme.schedule(period=period, ri_multiple=multiple)


class FeedbackLoop:
    """One scheme's reports, for a whole batch of handsets at once."""

    def __init__(
        self, scheme: Scheme, timing: Timing, link: LinkModel, max_rank: int, source: Source
    ) -> None:
        self.scheme = scheme
        self.timing = timing
        self.link = link
        #: Which of the source's transmit antennas each of the codebook's ports is.
        self.ports = source.port_order(scheme.codebook)
        self.schedule = timing.schedule(scheme)
        self._delay = round(timing.delay_ms * timing.subframes_per_ms)
        #: The subframes after which the pattern of reports repeats.
        self.cycle = _cycle(self.schedule)
        #: The frequency samples of each subband's precoder.
        self.subband_samples = np.array(scheme.subband_samples(source.samples, by_precoder=True))
        #: A corrupted report can name a rank that the handset would never choose.
        self.ranks = [rank for rank in scheme.ranks if rank <= max_rank or timing.bit_error_rate]
        #: Those that a handset chooses among.
        self.chosen_ranks = [rank for rank in scheme.ranks if rank <= max_rank]
        due = first_cycle(self.schedule)
        sent = {name for occasion in due for names in occasion.report_types for name in names}
        if never := sorted(set(scheme.report_types[1:]) - sent):
            raise ValueError(
                f"period_ms is {timing.period_ms:g} and ri_multiple is {self.schedule.ri_multiple}"
                f"; rank reports would displace every report of type {never[0]} of {scheme.name!r}"
            )
        # The base station is in its steady state once the first precoder arrives, unless it also
        # remembers older reports: those on other subbands, or those before a corrupted one.
        ready = next(o.subframe for o in due if scheme.report_types[-1] in o.report_types[1])
        remembers = bool(timing.bit_error_rate) or any(o.part is not None for o in due)
        # Under PTI the first cycle only brings i1, and the reports on subbands start after it.
        switches = any(o.report_types[0] != o.report_types[1] for o in due)
        self.warm_up = ready + self._delay + self.cycle * (remembers + switches) + link.settling

    def run(
        self, H: ComplexArray, snr_db: FloatArray, streams: Streams, threads: int | None
    ) -> Iterator[tuple[KnownCsi, FloatArray | int]]:
        """For each subframe, what the base station knows and the bits that a handset sends.

        ``H`` is ``[drops, users, subframes, samples, rx, tx]`` and the bits are ``[snr, drops]``.
        Until a report arrives, the same :class:`KnownCsi` is given again.
        """
        scheme = self.scheme
        end = H.shape[2]
        reported = decoded = scheme.state((len(snr_db), *H.shape[:2]))
        known = KnownCsi.of(decoded, self.ranks[-1], self.subband_samples)
        options: dict[str, Any] = {"snr_db": snr_db[:, None, None], "freq_axis": 2}
        options |= {"ranks": self.chosen_ranks, "threads": threads, "phy": self.link.phy}
        error_rate = self.timing.bit_error_rate
        # Each SNR has the whole stream to itself, as if it ran alone.
        rngs = [streams.whole_block(BIT_ERRORS) for _ in snr_db if error_rate]
        arriving: dict[int, State] = {}
        for now in range(end):
            length = 0
            if occasion := self.schedule.at(now):
                choice = scheme.select(H[:, :, now], occasion=occasion, last=reported, **options)
                bits = scheme.send(occasion, choice, last=reported)
                length = (bits >= 0).sum(-1).mean(-1)
                reported = scheme.receive(occasion, bits, last=reported)
                if error_rate:
                    heard = _corrupted(bits, error_rate, rngs)
                    decoded = scheme.receive(occasion, heard, last=decoded, errors="mask")
                else:
                    decoded = reported
                arriving[now + self._delay] = decoded
            if now in arriving:
                known = known.updated(arriving.pop(now))
            yield known, length


def _corrupted(
    bits: NDArray[np.int8], rate: float, rngs: "list[np.random.Generator]"
) -> NDArray[np.int8]:
    """``bits`` is ``[snr, drops, users, length]``, in which shorter payloads end in -1."""
    heard = bits.copy()
    for payloads, rng in zip(heard, rngs, strict=True):
        # Padding that only another SNR needs must use up no random numbers.
        used = payloads[..., : (payloads >= 0).sum(-1).max()]
        used ^= (rng.random(used.shape) < rate) & (used >= 0)
    return heard


def first_cycle(schedule: Schedule) -> list[Occasion]:
    """The occasions from the first report to the next of its kind, both included."""
    due = filter(None, map(schedule.at, count()))
    cycle = [first := next(due), next(due)]
    while (cycle[-1].report_types, cycle[-1].part) != (first.report_types, first.part):
        cycle.append(next(due))
    return cycle


def _cycle(schedule: Schedule) -> int:
    first, *_, again = first_cycle(schedule)
    return again.subframe - first.subframe
