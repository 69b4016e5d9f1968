"""The RI and CQI tests, in which the format follows the reports and nothing is sent twice."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._types import ComplexArray, FloatArray, IntArray
from ...feedback import Scheme
from ...phy import Abstraction
from ...phy._abstraction import SYMBOLS_PER_BLOCK
from .criteria import GAMMA, Criterion, gain
from .rig import Rig, codeword_sinrs
from .setup import Setup

_HIGHEST_CQI = 15
_TARGET_BLER = 0.1


class _Reported(NamedTuple):
    """One report for each drop, and the slots that follow it."""

    rank: IntArray
    #: ``[drops, 2]`` and ``[drops, subbands, 2]``.
    cqi: IntArray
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
    """Means over each drop's slots."""

    bits: FloatArray
    bler: FloatArray


def _reported(rig: Rig, scheme: Scheme, snr_db: float) -> _Reported:
    parts = []
    for streams in rig.blocks():
        H = rig.channels(streams, np.append(0, rig.setup.data_slots))
        state = rig.report(scheme, H[:, 0], snr_db, with_cqi=True)
        HW = rig.followed(scheme, state, H[:, 1:])
        unused = [(0, 0)] * 4 + [(0, scheme.ranks[-1] - HW.shape[-1])]
        parts.append((state.rank, state.cqi, state.subband_cqi, np.pad(HW, unused)))
    return _Reported(*map(np.concatenate, zip(*parts, strict=True)))


def _sent(phy: Abstraction, sinr: FloatArray, cqi: IntArray | int) -> _Delivery:
    """One codeword ``[drops, slots, samples]`` in the MCS of each drop's CQI."""
    mcs = phy.mcs(cqi)
    symbols = sinr.shape[-1] * SYMBOLS_PER_BLOCK
    bler = phy.bler(sinr, mcs=mcs[..., None], symbols=symbols).mean(-1)
    return _Delivery(symbols * phy.mcs_formats[mcs].prod(-1) * (1 - bler), bler)


@dataclass(frozen=True)
class RankTest:
    """Following RI, PMI and CQI, against following PMI and CQI at a fixed rank."""

    setup: Setup
    snr_db: float
    fixed_rank: int
    gamma: float
    #: The restriction of the 2-port codebook while the rank adapts.
    bitmap: str = "010011"

    def attempts(self, rig: Rig) -> list[list[Criterion]]:
        adaptive = self.setup.scheme().restrict(self.bitmap)
        fixed = adaptive.restrict(rank_bitmap=1 << self.fixed_rank - 1)
        gamma = gain(self._throughput(rig, adaptive), self._throughput(rig, fixed))
        return [[Criterion(self.snr_db, GAMMA, gamma, ">=", self.gamma)]]

    def _throughput(self, rig: Rig, scheme: Scheme) -> float:
        reported = _reported(rig, scheme, self.snr_db)
        bits = 0.0
        for rank in np.unique(reported.rank):
            here = reported.rank == rank
            layers = scheme.codebook.codeword_layers(rank)
            sinrs = codeword_sinrs(reported.HW[here], self.snr_db, layers)
            for codeword, sinr in enumerate(sinrs):
                bits += _sent(rig.phy, sinr, reported.cqi[here, codeword]).bits.sum()
        return bits


@dataclass(frozen=True)
class CqiTest(ABC):
    """One codeword on a fixed precoder. The test passes if it does so at either SNR."""

    setup: Setup
    #: The restriction that leaves one precoder; None with one port.
    bitmap: str | None
    snrs_db: tuple[float, float]

    def attempts(self, rig: Rig) -> list[list[Criterion]]:
        scheme = self.setup.scheme()
        attempts = []
        scheme = scheme if self.bitmap is None else scheme.restrict(self.bitmap)
        layers = scheme.codebook.codeword_layers(scheme.ranks[0])
        for snr_db in self.snrs_db:
            reported = _reported(rig, scheme, snr_db)
            (sinr,) = codeword_sinrs(reported.HW, snr_db, layers)
            rows = self._figures(rig.phy, scheme, reported, sinr)
            attempts.append([Criterion(snr_db, *row) for row in rows])
            if all(criterion.passed for criterion in attempts[-1]):
                break
        return attempts

    @abstractmethod
    def _figures(
        self, phy: Abstraction, scheme: Scheme, reported: _Reported, sinr: FloatArray
    ) -> list[tuple[str, float, str, float]]:
        """Each criterion's quantity, measured value, relation and limit."""


class StaticCqiTest(CqiTest):
    """The reports stay near their median, and 10% block errors lie within one CQI of it."""

    def _figures(
        self, phy: Abstraction, scheme: Scheme, reported: _Reported, sinr: FloatArray
    ) -> list[tuple[str, float, str, float]]:
        def bler(cqi: int) -> float:
            return float(_sent(phy, sinr, cqi).bler.mean()) if cqi <= _HIGHEST_CQI else 1.0

        median = reported.median_cqi
        low = median if bler(median) <= _TARGET_BLER else max(median - 1, 0)
        return [
            (f"share within 1 of CQI {median}", reported.share_near_median, ">", 0.9),
            (f"BLER at CQI {low}", bler(low), "<=", _TARGET_BLER),
            (f"BLER at CQI {low + 1}", bler(low + 1), ">", _TARGET_BLER),
        ]


class WidebandCqiTest(CqiTest):
    """The reports follow the fading, and following them beats always sending their median."""

    def _figures(
        self, phy: Abstraction, scheme: Scheme, reported: _Reported, sinr: FloatArray
    ) -> list[tuple[str, float, str, float]]:
        median = reported.median_cqi
        following = _sent(phy, sinr, reported.cqi[:, 0])
        fixed = _sent(phy, sinr, median)
        return [
            (f"share beyond 1 of CQI {median}", 1 - reported.share_near_median, ">=", 0.2),
            (GAMMA, gain(following.bits.sum(), fixed.bits.sum()), ">=", 1.05),
            ("BLER", float(following.bler.mean()), ">=", 0.02),
        ]


@dataclass(frozen=True)
class SubbandCqiTest(CqiTest):
    """One of the best subbands at its own CQI, against any subband at the median wideband CQI."""

    gamma: float
    least_bler: float

    def _figures(
        self, phy: Abstraction, scheme: Scheme, reported: _Reported, sinr: FloatArray
    ) -> list[tuple[str, float, str, float]]:
        # Only subbands of full size count. The rank is 1, so a sample is a resource block.
        size = scheme.subband_samples(sinr.shape[-1])[0]
        count = sinr.shape[-1] // size
        sinrs = sinr[..., : count * size].reshape(*sinr.shape[:-1], count, size)
        sinrs = np.moveaxis(sinrs, -2, 0)
        cqi = reported.subband_cqi[:, :count, 0].T
        own = _sent(phy, sinrs, cqi)
        fixed = _sent(phy, sinrs, reported.median_cqi)
        is_best = cqi == cqi.max(0)
        chance = is_best / is_best.sum(0)
        no_offset = np.mean(cqi == reported.cqi[:, 0], axis=1)
        return [
            ("least share of offset 0", float(no_offset.min()), ">=", 0.02),
            ("most share of offset 0", float(no_offset.max()), "<", 0.55),
            (GAMMA, gain((own.bits * chance).sum(), fixed.bits.mean(0).sum()), ">=", self.gamma),
            ("BLER", float((own.bler * chance).sum(0).mean()), ">=", self.least_bler),
        ]
