"""The RI and CQI tests, in which the format follows the reports and nothing is sent twice."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from ..._types import ComplexArray, FloatArray, IntArray
from ...feedback import Scheme
from ...phy import Abstraction
from ...phy._abstraction import SYMBOLS_PER_BLOCK
from .rig import Attempt, Criterion, Rig, Setup, codeword_sinrs, gamma_criterion

_HIGHEST_CQI = 15
# What a CQI promises (TS 38.214 5.2.2.1, TS 36.213 7.2.3).
_TARGET_BLER = 0.1


class _Reported(NamedTuple):
    """One report for each drop, and the slots that follow it."""

    rank: IntArray
    #: ``[drops, 2]``.
    cqi: IntArray
    #: ``[drops, subbands, 2]``.
    subband_cqi: IntArray
    #: ``[drops, slots, resource blocks, rx, layers]``.
    HW: ComplexArray

    @property
    def median_cqi(self) -> int:
        return int(np.quantile(self.cqi[:, 0], 0.5, method="lower"))

    @property
    def share_near_median(self) -> float:
        return float(np.mean(abs(self.cqi[:, 0] - self.median_cqi) <= 1))


class _Delivery(NamedTuple):
    """The bits that a slot delivers and its block error rate, as means over each drop's slots."""

    bits: FloatArray
    bler: FloatArray


def _reported(rig: Rig, scheme: Scheme, snr_db: float) -> _Reported:
    """Measure slot 0 of every drop, report on it, and precode the slots that use that report."""
    blocks = []
    for streams in rig.blocks():
        H = rig.channels(streams, np.append(0, rig.setup.data_slots))
        state = rig.report(scheme, H[:, 0], snr_db, with_cqi=True)
        HW = rig.followed(scheme, state, H[:, 1:])
        # A block in which no drop chose the highest rank has fewer columns than the others.
        missing_layers = scheme.ranks[-1] - HW.shape[-1]
        HW = np.pad(HW, [(0, 0)] * (HW.ndim - 1) + [(0, missing_layers)])
        blocks.append(_Reported(state.rank, state.cqi, state.subband_cqi, HW))
    fields = zip(*blocks, strict=True)
    return _Reported(*(np.concatenate(field) for field in fields))


def _send(phy: Abstraction, sinr: FloatArray, cqi: IntArray | int) -> _Delivery:
    """Send one codeword over ``[..., drops, slots, samples]``, in the MCS of each drop's CQI."""
    mcs = phy.mcs(cqi)
    symbols = sinr.shape[-1] * SYMBOLS_PER_BLOCK
    bler = phy.bler(sinr, mcs=mcs[..., None], symbols=symbols).mean(axis=-1)
    # A format is the bits of a symbol and the code rate.
    block_bits = symbols * phy.mcs_formats[mcs].prod(axis=-1)
    return _Delivery(bits=block_bits * (1 - bler), bler=bler)


@dataclass(frozen=True)
class RankTest:
    """Following RI, PMI and CQI, against following PMI and CQI at a fixed rank."""

    setup: Setup
    _: KW_ONLY
    snr_db: float
    fixed_rank: int
    #: The least ratio of the two throughputs.
    gamma: float
    #: The restriction of the 2-port codebook while the rank adapts.
    bitmap: str = "010011"

    def attempts(self, rig: Rig) -> list[Attempt]:
        adaptive = self.setup.scheme().restrict(self.bitmap)
        fixed = adaptive.restrict(rank_bitmap=1 << (self.fixed_rank - 1))
        adaptive_bits = self._delivered_bits(rig, adaptive)
        fixed_bits = self._delivered_bits(rig, fixed)
        criterion = gamma_criterion(adaptive_bits, fixed_bits, least=self.gamma)
        return [Attempt(self.snr_db, [criterion])]

    def _delivered_bits(self, rig: Rig, scheme: Scheme) -> float:
        """Sum the bits of a slot over all drops and codewords."""
        reported = _reported(rig, scheme, self.snr_db)
        bits = 0.0
        for rank in np.unique(reported.rank):
            has_rank = reported.rank == rank
            layers = scheme.codebook.codeword_layers(rank)
            sinrs = codeword_sinrs(reported.HW[has_rank], self.snr_db, layers)
            for codeword, sinr in enumerate(sinrs):
                bits += _send(rig.phy, sinr, reported.cqi[has_rank, codeword]).bits.sum()
        return bits


@dataclass(frozen=True)
class CqiTest(ABC):
    """One codeword on a fixed precoder. The test passes if it does so at either SNR."""

    setup: Setup
    _: KW_ONLY
    snrs_db: tuple[float, float]
    #: The restriction that leaves one precoder; None with one port.
    bitmap: str | None = None

    def attempts(self, rig: Rig) -> list[Attempt]:
        scheme = self.setup.scheme()
        if self.bitmap is not None:
            scheme = scheme.restrict(self.bitmap)
        layers = scheme.codebook.codeword_layers(scheme.ranks[0])
        attempts = []
        for snr_db in self.snrs_db:
            reported = _reported(rig, scheme, snr_db)
            (sinr,) = codeword_sinrs(reported.HW, snr_db, layers)
            attempt = Attempt(snr_db, self._criteria(rig.phy, scheme, reported, sinr))
            attempts.append(attempt)
            if attempt.passed:
                break
        return attempts

    @abstractmethod
    def _criteria(
        self, phy: Abstraction, scheme: Scheme, reported: _Reported, sinr: FloatArray
    ) -> list[Criterion]:
        """Measure what the test sets limits on. ``sinr`` is ``[drops, slots, samples]``."""


class StaticCqiTest(CqiTest):
    """The reports stay near their median, and 10% block errors lie within one CQI of it."""

    def _criteria(
        self, phy: Abstraction, scheme: Scheme, reported: _Reported, sinr: FloatArray
    ) -> list[Criterion]:
        def bler(cqi: int) -> float:
            return float(_send(phy, sinr, cqi).bler.mean()) if cqi <= _HIGHEST_CQI else 1.0

        median = reported.median_cqi
        # The BLER must cross its target between this CQI and the next.
        below = median if bler(median) <= _TARGET_BLER else max(median - 1, 0)
        return [
            Criterion(f"share within 1 of CQI {median}", reported.share_near_median, ">", 0.9),
            Criterion(f"BLER at CQI {below}", bler(below), "<=", _TARGET_BLER),
            Criterion(f"BLER at CQI {below + 1}", bler(below + 1), ">", _TARGET_BLER),
        ]


class WidebandCqiTest(CqiTest):
    """The reports follow the fading, and following them beats always sending their median."""

    def _criteria(
        self, phy: Abstraction, scheme: Scheme, reported: _Reported, sinr: FloatArray
    ) -> list[Criterion]:
        median = reported.median_cqi
        following = _send(phy, sinr, reported.cqi[:, 0])
        at_median = _send(phy, sinr, median)
        return [
            Criterion(f"share beyond 1 of CQI {median}", 1 - reported.share_near_median, ">=", 0.2),
            gamma_criterion(following.bits.sum(), at_median.bits.sum(), least=1.05),
            Criterion("BLER", float(following.bler.mean()), ">=", 0.02),
        ]


@dataclass(frozen=True, kw_only=True)
class SubbandCqiTest(CqiTest):
    """One of the best subbands at its own CQI, against any subband at the median wideband CQI."""

    gamma: float
    least_bler: float

    def _criteria(
        self, phy: Abstraction, scheme: Scheme, reported: _Reported, sinr: FloatArray
    ) -> list[Criterion]:
        # Only subbands of full size count. The rank is 1, so a sample is a resource block.
        drops, slots, blocks = sinr.shape
        size = scheme.subband_samples(blocks)[0]
        count = blocks // size
        by_subband = sinr[..., : count * size].reshape(drops, slots, count, size)
        # From here on the arrays begin with the axes [subbands, drops].
        by_subband = np.moveaxis(by_subband, -2, 0)
        cqi = reported.subband_cqi[:, :count, 0].T
        following = _send(phy, by_subband, cqi)
        at_median = _send(phy, by_subband, reported.median_cqi)

        # The base station picks at random among the subbands that share the highest CQI.
        is_best = cqi == cqi.max(axis=0)
        chance = is_best / is_best.sum(axis=0)
        best_bits = (following.bits * chance).sum()
        best_bler = float((following.bler * chance).sum(axis=0).mean())
        random_bits = at_median.bits.mean(axis=0).sum()
        share_of_no_offset = np.mean(cqi == reported.cqi[:, 0], axis=1)
        return [
            Criterion("least share of offset 0", float(share_of_no_offset.min()), ">=", 0.02),
            Criterion("most share of offset 0", float(share_of_no_offset.max()), "<", 0.55),
            gamma_criterion(best_bits, random_bits, least=self.gamma),
            Criterion("BLER", best_bler, ">=", self.least_bler),
        ]
