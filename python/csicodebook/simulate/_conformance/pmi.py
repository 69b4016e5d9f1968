"""The PMI tests: throughput when following the reports, over that with random precoders."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ... import _blocks
from ..._codebook import Codebook
from ..._types import BoolArray, ComplexArray, FloatArray, IntArray
from ...feedback import Scheme
from ...phy._harq import Harq
from .._engine.streams import LINK_MODEL, RANDOM_PRECODERS, Streams
from .rig import Attempt, Criterion, Rig, Setup, codeword_sinrs, gamma_criterion, precoded

_TRANSMISSIONS = 4
# A drop follows one HARQ process through this many slots.
_SLOTS = 8
# Random precoding has the larger sampling error, so it runs this often on each drop.
_RANDOM_RUNS = 2
# The test's SNR is sought in this range, and to this resolution.
_LOWEST_DB = -30.0
_HIGHEST_DB = 50.0
_RESOLUTION_DB = 0.02
# The reports depend on the SNR, which depends on the reports. They are made again, at most this
# often, until the two SNRs are this close.
_MOST_ROUNDS = 4
_CLOSE_DB = 1.0
# A quick first pass on this share of the drops finds the SNR to start from.
_FIRST_PASS_SHARE = 1 / 8


class Format(NamedTuple):
    """The fixed transport format of each codeword."""

    bits_per_symbol: int
    payload_bits: int
    coded_bits: int


class OperatingPoint(NamedTuple):
    """The test's SNR is where this precoding reaches this share of the peak throughput."""

    precoding: Literal["reported", "random"]
    share: float


@dataclass(frozen=True)
class PmiTest:
    """Following the reported PMI, against a random one in each slot, at a fixed rank and format."""

    setup: Setup
    _: KW_ONLY
    rank: int
    format: Format
    point: OperatingPoint
    #: The least ratio of the two throughputs.
    gamma: float
    #: Builds the codebook of the random precoders, if it is not that of the reports.
    random_codebook: Callable[[], Codebook] | None = None
    #: The resource blocks that share a random i2; by default all.
    random_blocks: int | None = None

    def attempts(self, rig: Rig) -> list[Attempt]:
        scheme = self.setup.scheme().restrict(rank_bitmap=1 << (self.rank - 1))
        layers = scheme.codebook.codeword_layers(self.rank)
        first_pass = replace(rig, drops=math.ceil(rig.drops * _FIRST_PASS_SHARE))
        start_db, _ = self._operating_point(first_pass, scheme, start_db=0.0)
        snr_db, channels = self._operating_point(rig, scheme, start_db=start_db)

        shares = {
            precoding: self._share_of_peak(rig, HW, layers, snr_db)
            for precoding, HW in channels.items()
        }
        criteria = [gamma_criterion(shares["reported"], shares["random"], least=self.gamma)]
        reached = shares[self.point.precoding]
        if reached < self.point.share:
            # No SNR is high enough, so γ was not measured where the standard wants it.
            criteria.append(Criterion("share of peak", reached, ">=", self.point.share))
        return [Attempt(snr_db, criteria)]

    def _operating_point(
        self, rig: Rig, scheme: Scheme, *, start_db: float
    ) -> tuple[float, dict[str, ComplexArray]]:
        """Find the test's SNR, and give it with the precoded channels that led to it."""
        layers = scheme.codebook.codeword_layers(self.rank)
        assumed_db = start_db
        for _ in range(_MOST_ROUNDS):
            channels = self._precoded_channels(rig, scheme, assumed_db)
            share_at = partial(self._share_of_peak, rig, channels[self.point.precoding], layers)
            snr_db = _snr_reaching(share_at, self.point.share)
            if abs(snr_db - assumed_db) <= _CLOSE_DB:
                break
            assumed_db = snr_db
        return snr_db, channels

    def _precoded_channels(
        self, rig: Rig, scheme: Scheme, snr_db: float
    ) -> dict[str, ComplexArray]:
        """Give HW under each precoding: ``[drops, runs, slots, resource blocks, rx, rank]``.

        The reported precoders have one run, and the handset chooses them for ``snr_db``.
        """
        setup = self.setup
        codebook = scheme.codebook if self.random_codebook is None else self.random_codebook()
        reported = []
        random = []
        for streams in rig.blocks():
            # A report's age differs between HARQ processes, so the drops cycle through them.
            first_slots = setup.data_slots.take(streams.drops, mode="wrap")
            slots = first_slots[:, None] + setup.standard.harq_round_trip_ms * np.arange(_SLOTS)
            # Each slot of each drop has a report of its own.
            burst_slots = setup.measured_slots(slots)[..., None] + setup.burst.slots
            both = rig.channels(streams, np.hstack([slots, burst_slots.reshape(len(slots), -1)]))
            H, measured = np.split(both, [_SLOTS], axis=1)
            band_shape = H.shape[2:]
            known = rig.known_channel(measured.reshape(-1, setup.burst.length, *band_shape))
            state = rig.report(scheme, known, snr_db, with_cqi=False)
            HW = rig.followed(scheme, state, H.reshape(-1, 1, *band_shape))
            reported.append(HW.reshape(len(H), 1, _SLOTS, *HW.shape[2:]))
            random.append(self._randomly_precoded(codebook, H, streams))
        return {"reported": np.concatenate(reported), "random": np.concatenate(random)}

    def _randomly_precoded(
        self, codebook: Codebook, H: ComplexArray, streams: Streams
    ) -> ComplexArray:
        """Give HW with a new i1 in every slot, and a new i2 in every ``random_blocks`` of it."""
        rng = streams.whole_block(RANDOM_PRECODERS)
        blocks = H.shape[2]
        subbands = _blocks.runs(blocks, self.random_blocks or blocks)
        sizes = [subband.stop - subband.start for subband in subbands]
        allowed = codebook.allowed(self.rank)
        batch = (len(H), _RANDOM_RUNS, _SLOTS)
        i1 = rng.choice(np.flatnonzero(allowed.any(axis=1)), (*batch, 1))
        i2 = rng.choice(np.flatnonzero(allowed.any(axis=0)), (*batch, len(sizes)))
        return precoded(H[:, None], codebook.precoder(self.rank, i1, i2), sizes)

    def _share_of_peak(self, rig: Rig, HW: ComplexArray, layers: IntArray, snr_db: float) -> float:
        """Run HARQ through the slots, and give the share of them that deliver a block."""
        sinrs = codeword_sinrs(HW, snr_db, layers)
        information = np.stack([rig.phy.information(sinr) for sinr in sinrs])
        # [slots, codewords, drops, runs, modulations]
        by_slot = np.moveaxis(information, -2, 0)
        bits_per_symbol, payload_bits, coded_bits = self.format
        code_rate = rig.phy._code_rate(payload_bits, coded_bits)
        processes = by_slot.shape[1:-1]
        harq = Harq(rig.phy, processes, _TRANSMISSIONS, round_trip=1)
        # Every SNR gets the same draws, so that the throughput grows smoothly with it.
        rng = Streams(rig.seed, range(rig.drops)).whole_block(LINK_MODEL)

        def delivers(slot: FloatArray) -> BoolArray:
            sent = harq.send(
                slot,
                bits_per_symbol=bits_per_symbol,
                code_rate=code_rate,
                symbols=coded_bits / bits_per_symbol,
                uniform=rng.random(processes),
            )
            return sent.decoded_bits > 0

        # A process starts as if its precoder had never changed. To forget that, it first goes
        # through the drop backwards, with the precoders of another run.
        for slot in np.roll(by_slot[::-1], 1, axis=-2):
            delivers(slot)
        return float(np.mean([delivers(slot) for slot in by_slot]))


def _snr_reaching(share_at: Callable[[float], float], share: float) -> float:
    """Bisect for the lowest SNR that reaches this share of the peak, or give the highest tried."""
    low = _LOWEST_DB
    high = _HIGHEST_DB
    while high - low > _RESOLUTION_DB:
        middle = (low + high) / 2
        if share_at(middle) < share:
            low = middle
        else:
            high = middle
    return high
