"""The PMI tests: throughput when following the reports, over that with random precoders."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ..._codebook import Codebook
from ..._types import ComplexArray, IntArray
from ...feedback import Scheme
from ...phy._harq import Harq
from .._engine.streams import LINK_MODEL, RANDOM_PRECODERS, Streams
from .criteria import GAMMA, Criterion, gain
from .rig import Rig, codeword_sinrs, precoded
from .setup import Setup

_TRANSMISSIONS = 4
# A drop follows one HARQ process through this many slots.
_SLOTS = 8
# Random precoding has the larger sampling error, so it runs this often on each drop.
_RANDOM_RUNS = 2
_LOWEST_DB = -30.0
_HIGHEST_DB = 50.0
_RESOLUTION_DB = 0.02
# The reports depend on the SNR, which depends on the reports. They are made again, at most this
# often, until the two SNRs are this close. A share of the drops finds where to start.
_MOST_ROUNDS = 4
_CLOSE_DB = 1.0
_PILOT_SHARE = 1 / 8


class Format(NamedTuple):
    """Of each codeword."""

    bits_per_symbol: int
    payload_bits: int
    coded_bits: int


class OperatingPoint(NamedTuple):
    """The test's SNR is where this precoding reaches this share of the peak throughput."""

    precoding: Literal["reported", "random"]
    share: float


@dataclass(frozen=True)
class PmiTest:
    setup: Setup
    rank: int
    format: Format
    point: OperatingPoint
    gamma: float
    #: Builds the codebook of the random precoders, if it is not that of the reports.
    random_codebook: Callable[[], Codebook] | None = None
    #: The resource blocks that share a random i2; by default all.
    random_blocks: int | None = None

    def attempts(self, rig: Rig) -> list[list[Criterion]]:
        scheme = self.setup.scheme().restrict(rank_bitmap=1 << self.rank - 1)
        layers = scheme.codebook.codeword_layers(self.rank)
        snr_db = 0.0
        for each in replace(rig, drops=int(np.ceil(rig.drops * _PILOT_SHARE))), rig:
            for _ in range(_MOST_ROUNDS):
                assumed_db = snr_db
                links = self._links(each, scheme, snr_db)
                throughput = partial(self._throughput, each, links[self.point.precoding], layers)
                snr_db = _snr_reaching(throughput, self.point.share)
                if abs(snr_db - assumed_db) <= _CLOSE_DB:
                    break
        shares = {name: self._throughput(rig, HW, layers, snr_db) for name, HW in links.items()}
        criteria = [
            Criterion(snr_db, GAMMA, gain(shares["reported"], shares["random"]), ">=", self.gamma)
        ]
        if (reached := shares[self.point.precoding]) < self.point.share:
            criteria.append(Criterion(snr_db, "share of peak", reached, ">=", self.point.share))
        return [criteria]

    def _links(self, rig: Rig, scheme: Scheme, snr_db: float) -> dict[str, ComplexArray]:
        """HW under each precoding: ``[drops, runs, slots, resource blocks, rx, rank]``."""
        setup = self.setup
        reported = []
        random = []
        codebook = scheme.codebook if self.random_codebook is None else self.random_codebook()
        for streams in rig.blocks():
            # The drops take turns over the HARQ processes, whose reports differ in age.
            first = setup.data_slots.take(streams.drops, mode="wrap")
            slots = first[:, None] + setup.standard.harq_round_trip_ms * np.arange(_SLOTS)
            H = rig.channels(streams, np.hstack([setup.measured_slots(slots), slots]))
            measured = H[:, :_SLOTS].reshape(-1, *H.shape[2:])
            H = H[:, _SLOTS:]
            state = rig.report(scheme, measured, snr_db, with_cqi=False)
            followed = rig.followed(scheme, state, H.reshape(-1, 1, *H.shape[2:]))
            reported.append(followed.reshape(len(H), 1, _SLOTS, *followed.shape[2:]))
            random.append(self._at_random(codebook, H, streams))
        return {"reported": np.concatenate(reported), "random": np.concatenate(random)}

    def _at_random(self, codebook: Codebook, H: ComplexArray, streams: Streams) -> ComplexArray:
        rng = streams.whole_block(RANDOM_PRECODERS)
        blocks = H.shape[2]
        sizes = np.bincount(np.arange(blocks) // (self.random_blocks or blocks)).tolist()
        allowed = codebook.allowed(self.rank)
        shape = (len(H), _RANDOM_RUNS, _SLOTS)
        i1 = rng.choice(np.flatnonzero(allowed.any(1)), (*shape, 1))
        i2 = rng.choice(np.flatnonzero(allowed.any(0)), (*shape, len(sizes)))
        return precoded(H[:, None], codebook.precoder(self.rank, i1, i2), sizes)

    def _throughput(self, rig: Rig, HW: ComplexArray, layers: IntArray, snr_db: float) -> float:
        """As a share of the peak."""
        sinrs = codeword_sinrs(HW, snr_db, layers)
        by_slot = np.moveaxis(np.stack([rig.phy.information(each) for each in sinrs]), -2, 0)
        bits, payload, coded = self.format
        block = bits, rig.phy._code_rate(payload, coded), coded / bits
        harq = Harq(rig.phy, by_slot.shape[1:-1], _TRANSMISSIONS, round_trip=1)
        # Every SNR gets the same draws, so that the throughput grows smoothly with it.
        rng = Streams(rig.seed, range(rig.drops)).whole_block(LINK_MODEL)
        # A process starts as if its precoder had never changed. To forget that, it first goes
        # through the drop backwards, with the precoders of another run.
        slots = [*np.roll(by_slot[::-1], 1, axis=-2), *by_slot]
        sent = [harq.send(each, *block, rng.random(each.shape[:-1])) for each in slots]
        return float(np.mean([slot.decoded_bits > 0 for slot in sent[_SLOTS:]]))


def _snr_reaching(throughput: Callable[[float], float], share: float) -> float:
    """By bisection; the highest SNR if none does."""
    low = _LOWEST_DB
    high = _HIGHEST_DB
    while high - low > _RESOLUTION_DB:
        middle = (low + high) / 2
        low, high = (middle, high) if throughput(middle) < share else (low, middle)
    return high
