"""The subframe loop of every simulation: report, schedule, receive, deliver."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from itertools import cycle, groupby
from typing import NamedTuple

import numpy as np

from ..._codebook import Codebook
from ..._types import BoolArray, ComplexArray, FloatArray
from .._base_station.known_csi import KnownCsi
from .._base_station.scheduler import Scheduler
from .._phy.link_model import Batch, LinkModel
from .._phy.receiver import Receiver
from .feedback_loop import FeedbackLoop, Reports
from .streams import ESTIMATES, LINK_MODEL
from .sweep import Conditions
from .tally import Outcome

# The subframes of a sector that count towards the size of a block. Its channel comes in pieces, and
# more drops in a block share the fixed cost of scheduling each subframe.
_SECTOR_SIZING_SUBFRAMES = 32


class WarmUp(NamedTuple):
    """The subframes in which users are served before any is measured."""

    #: First the scheduler's kinds of transmission take turns.
    trial: int
    #: Then it chooses freely, while its averages, HARQ and the outer loops settle.
    settling: int

    @property
    def length(self) -> int:
        return self.trial + self.settling

    def within(self, subframes: int) -> "WarmUp":
        """Shorten both parts alike, if they do not fit so many subframes."""
        if self.length <= subframes:
            return self
        trial = self.trial * subframes // self.length
        return WarmUp(trial, subframes - trial)


def trial_round(turns: int, period: int) -> int:
    """Count the subframes of one round of a trial, in which the first turns may come twice.

    It shares no factor with the reports' period, so each turn meets reports of every age.
    """
    subframes = turns
    while turns and math.gcd(subframes, period) > 1:
        subframes += 1
    return subframes


class _Phase(Enum):
    """The parts of a drop, in order."""

    #: The first reports are on their way, and nothing is sent.
    WAITING = auto()
    TRIAL = auto()
    SETTLING = auto()
    MEASURED = auto()


@dataclass(frozen=True)
class Downlink:
    """A base station and its users under one scheme."""

    feedback: FeedbackLoop
    scheduler: Callable[[Batch, Codebook, LinkModel], Scheduler]
    receiver: Receiver
    resource_blocks: int
    warm_up: WarmUp
    measured: range

    @property
    def subframes(self) -> range:
        before = self.feedback.waiting + self.warm_up.length
        return range(self.measured.start - before, self.measured.stop)

    @property
    def sizing_subframes(self) -> range:
        if self.warm_up.trial:
            return self.measured[:_SECTOR_SIZING_SUBFRAMES]
        # A long settling comes in pieces too.
        before = self.feedback.warm_up + self.feedback.link.least_settling
        before += self.feedback.measuring.history - 1
        return range(self.measured.start - before, self.measured.stop)

    @property
    def draws_by_block(self) -> bool:
        return bool(self.feedback.timing.bit_error_rate or self.receiver.covariance_samples)

    def start(self, conditions: Conditions) -> "DownlinkRun":
        return DownlinkRun(self, conditions)

    def phase(self, subframe: int) -> _Phase:
        if subframe >= self.measured.start:
            return _Phase.MEASURED
        if subframe >= self.measured.start - self.warm_up.settling:
            return _Phase.SETTLING
        if subframe >= self.measured.start - self.warm_up.length:
            return _Phase.TRIAL
        return _Phase.WAITING


class _Subframe(NamedTuple):
    """One subframe, once its report has been made."""

    #: Its place in the piece of the channel at hand.
    position: int
    phase: _Phase
    known: KnownCsi
    feedback_bits: FloatArray | int


class DownlinkRun:
    """A downlink at work on one block of drops."""

    def __init__(self, downlink: Downlink, conditions: Conditions) -> None:
        self._downlink = downlink
        self._conditions = conditions
        loop = downlink.feedback
        streams = conditions.streams
        batch = Batch(len(conditions.snr_db), len(streams.drops), conditions.users)

        self._now = downlink.subframes.start
        self._phase = _Phase.WAITING
        self._reports = Reports(loop, conditions)
        self._scheduler = downlink.scheduler(batch, loop.codebook, loop.link)

        link_rngs = partial(streams.each_drop, LINK_MODEL)
        self._links = loop.link.start(batch, downlink.resource_blocks, link_rngs)
        # Each turn of the trial has links of its own, so that it is judged by itself.
        turns = self._scheduler.turns
        self._trial_links = [
            loop.link.start_trial(batch, downlink.resource_blocks, link_rngs) for _ in range(turns)
        ]
        self._turns = cycle(step % turns for step in range(trial_round(turns, loop.timing.period)))
        self._estimates_rng = streams.whole_block(ESTIMATES)

        self._feedback_bits: FloatArray = np.zeros((batch.snrs, batch.drops))
        self._counts: dict[int, FloatArray] = {
            rank: np.zeros((batch.snrs, *_grid_shape(loop.codebook, rank))) for rank in loop.ranks
        }
        self._is_counted: BoolArray = np.ones((batch.snrs, batch.drops), np.bool_)

    def advance(self, H: ComplexArray) -> None:
        by_time = np.moveaxis(H[..., self._downlink.feedback.ports], 2, 0)
        stretches = groupby(self._reported(by_time), lambda item: (item.phase, item.known))
        for (phase, known), stretch in stretches:
            subframes = list(stretch)
            if phase is _Phase.WAITING:
                continue
            self._scheduler.learn(known)
            if phase is not self._phase:
                self._enter(phase)
            self._serve(by_time[subframes[0].position : subframes[-1].position + 1])
            if phase is _Phase.MEASURED:
                for subframe in subframes:
                    self._feedback_bits += subframe.feedback_bits
                _count(self._counts, known, len(subframes), self._is_counted)

    def delivered_in_phase(self) -> FloatArray:
        """Sum each sector's rate over the subframes of the latest phase: ``[snr, drops]``."""
        return self._scheduler.summary(subframes=1).rates

    def count_only(self, sectors: BoolArray) -> None:
        """Count the precoders of only these sectors, ``[snr, drops]``."""
        self._is_counted = sectors

    def outcome(self) -> Outcome:
        subframes = len(self._downlink.measured)
        summary = self._scheduler.summary(subframes)
        subframes_per_s = self._downlink.feedback.link.subframes_per_s
        figures = summary.figures | self._links.figures()
        figures["feedback_bits_per_s"] = self._feedback_bits * subframes_per_s / subframes
        return Outcome(summary.rates, figures, summary.user_rates, self._counts)

    def _reported(self, by_time: ComplexArray) -> Iterator[_Subframe]:
        """Take the feedback loop through these subframes. It does not depend on what is sent."""
        for position, H in enumerate(by_time):
            phase = self._downlink.phase(self._now)
            known, bits = self._reports.step(H, self._now)
            self._now += 1
            yield _Subframe(position, phase, known, bits)

    def _enter(self, phase: _Phase) -> None:
        if self._phase is _Phase.TRIAL:
            self._scheduler.calibrate([links.calibration() for links in self._trial_links])
        self._phase = phase
        self._scheduler.restart_summary()
        if phase is _Phase.MEASURED:
            self._links.end_warm_up()

    def _serve(self, by_time: ComplexArray) -> None:
        """Schedule, receive and deliver in some subframes between two reports."""
        step = len(by_time) if self._scheduler.is_steady else 1
        for start in range(0, len(by_time), step):
            turn = next(self._turns) if self._phase is _Phase.TRIAL else None
            links = self._links if turn is None else self._trial_links[turn]
            sent = self._scheduler.schedule(turn)
            sinr = self._downlink.receiver.receive(
                self._downlink.feedback.scheme,
                sent,
                by_time[start : start + step],
                self._conditions.snr_db,
                self._estimates_rng,
                self._conditions.threads,
            )
            self._scheduler.acknowledge(links.deliver(sent, sinr))


def _grid_shape(codebook: Codebook, rank: int) -> tuple[int, ...]:
    try:
        return codebook._grid_shape(rank)
    except ValueError:
        # Transmit diversity needs no precoder of rank 1.
        return 1, 1


def _count(
    counts: dict[int, FloatArray], known: KnownCsi, subframes: int, is_counted: BoolArray
) -> None:
    """Add the samples for which each precoder was held to ``[snr, n_i1, n_i2]``, by rank.

    Without a grid the counts are ``[snr]``.
    """
    for rank, grid in counts.items():
        held = np.nonzero((known.rank == rank) & is_counted[..., None, None])
        snr, _, _, subband = held
        n_i1, n_i2 = grid.shape[1:] or (1, 1)
        # Transmit diversity has no index, so it counts as the rank's first precoder.
        index = (snr * n_i1 + known.i1[held]) * n_i2 + known.i2[held].clip(0)
        samples = known.subband_samples[subband] * subframes
        grid += np.bincount(index, samples, grid.size).reshape(grid.shape)
