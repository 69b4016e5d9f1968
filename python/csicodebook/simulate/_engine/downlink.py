"""The subframe loop of every simulation: report, schedule, receive, deliver."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np

from ..._codebook import Codebook
from ..._type2 import Type2Codebook
from ..._types import ComplexArray, FloatArray
from .._base_station.known_csi import KnownCsi
from .._base_station.scheduler import Scheduler
from .._phy.link_model import LinkModel
from .._phy.receiver import Receiver
from .feedback_loop import FeedbackLoop
from .streams import ESTIMATES, LINK_MODEL, Streams
from .tally import Outcome


@dataclass(frozen=True)
class Downlink:
    """A base station and its users under one scheme."""

    feedback: FeedbackLoop
    #: Makes a scheduler for links of the shape ``[snr, drops, users]``.
    scheduler: Callable[[tuple[int, ...], Codebook, LinkModel], Scheduler]
    receiver: Receiver
    measured: range
    resource_blocks: int

    @property
    def subframes(self) -> range:
        return range(self.measured.start - self.feedback.warm_up, self.measured.stop)

    @property
    def draws_by_block(self) -> bool:
        return bool(self.feedback.timing.bit_error_rate or self.receiver.covariance_samples)

    def run(
        self, H: ComplexArray, snr_db: FloatArray, streams: Streams, threads: int | None
    ) -> Outcome:
        scheme = self.feedback.scheme
        link = self.feedback.link
        H = H[..., self.feedback.ports]
        shape = len(snr_db), *H.shape[:2]
        scheduler = self.scheduler(shape, scheme.codebook, link)
        first = self.feedback.warm_up
        served = len(self.measured) + link.settling
        links = link.start(
            shape, served, self.resource_blocks, lambda: streams.each_drop(LINK_MODEL)
        )
        estimates = streams.whole_block(ESTIMATES)
        feedback_bits = np.zeros(shape[:2])
        counts: dict[int, FloatArray] = {
            r: np.zeros((shape[0], *_grid(scheme.codebook, r))) for r in self.feedback.ranks
        }

        reports = enumerate(self.feedback.run(H, snr_db, streams, threads))
        by_time = np.moveaxis(H, 2, 0)
        serving = islice(reports, first - link.settling, None)
        for (known, is_measured), stretch in groupby(serving, lambda r: (r[1][0], r[0] >= first)):
            times, bits = zip(*((now, bits) for now, (_, bits) in stretch), strict=True)
            scheduler.learn(known)
            if times[0] == first:
                scheduler.end_warm_up()
                links.end_warm_up()
            step = len(times) if scheduler.is_steady else 1
            for now in times[::step]:
                sent = scheduler.schedule()
                channel = by_time[now : now + step]
                sinr = self.receiver.receive(scheme, sent, channel, snr_db, estimates, threads)
                scheduler.acknowledge(links.deliver(sent, sinr))
            if is_measured:
                feedback_bits = sum(bits, feedback_bits)
                _count(counts, known, len(times))

        rates, figures, user_rates = scheduler.summary(len(self.measured))
        figures["feedback_bits_per_s"] = feedback_bits * link.subframes_per_s / len(self.measured)
        return Outcome(rates, figures | links.figures(), user_rates, counts)


def _grid(codebook: Codebook, rank: int) -> tuple[int, ...]:
    if isinstance(codebook, Type2Codebook):
        return ()
    try:
        return codebook.allowed(rank).shape
    except ValueError:
        # Transmit diversity needs no precoder of rank 1.
        return 1, 1


def _count(counts: dict[int, FloatArray], known: KnownCsi, subframes: int) -> None:
    """Add the samples for which each precoder was held to ``[snr, n_i1, n_i2]``, by rank.

    Without a grid the counts are ``[snr]``.
    """
    for rank, grid in counts.items():
        here = np.nonzero(known.rank == rank)
        # Transmit diversity has no index, so it counts as the rank's first precoder.
        n_i1, n_i2 = grid.shape[1:] or (1, 1)
        index = (here[0] * n_i1 + known.i1[here]) * n_i2 + known.i2[here].clip(0)
        samples = known.subband_samples[here[-1]] * subframes
        grid += np.bincount(index, samples, grid.size).reshape(grid.shape)
