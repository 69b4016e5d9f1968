"""Transmission without a PMI: transmit diversity and large-delay CDD (TS 36.211 6.3.4)."""

from dataclasses import dataclass

import numpy as np

from .. import feedback
from .._select import Selection, cqi_thresholds
from .._types import ComplexArray, FloatArray, IntArray
from ._receiver import sum_rates

_MODES = ("mode1-0", "mode2-0")
_CDD_PORTS = (2, 4)


def standard_scheme(ports: int) -> str:
    if ports not in _CDD_PORTS:
        raise ValueError(f"open_loop is True with {ports} ports; LTE defines it for 2 and 4")
    return f"lte/{ports}tx/mode1-0"


@dataclass(frozen=True)
class OpenLoop:
    """For each rank, the precoders that take turns; None for transmit diversity."""

    scheme: feedback.Scheme
    cycles: dict[int, ComplexArray | None]
    #: The ranks that a handset chooses among.
    ranks: list[int]

    @classmethod
    def of(cls, scheme: feedback.Scheme, max_rank: int) -> "OpenLoop | None":
        if scheme.mode not in _MODES:
            return None
        cycles = {rank: _cycle(scheme, rank) for rank in scheme.ranks}
        return cls(scheme, cycles, [rank for rank in cycles if rank <= max_rank])

    def select(
        self, H: ComplexArray, snr_db: FloatArray, rank: IntArray | None, threads: int | None
    ) -> Selection:
        """The CQIs of ``[..., samples, rx, tx]`` at ``rank``, or at the best one.

        A codebook search cannot give them: there is no one precoder to search for.
        """
        snr_db = snr_db[..., None]
        if rank is None:
            means = [self.rates(H, np.array(r), snr_db, threads).mean(-1) for r in self.ranks]
            rank = np.array(self.ranks)[np.argmax(means, axis=0)]
        rates = self.rates(H, rank[..., None], snr_db, threads)
        bands = np.array(self.scheme.subband_samples(rates.shape[-1]))
        rate, by_band = rates.mean(-1), np.add.reduceat(rates, bands.cumsum() - bands, -1) / bands
        least = np.log2(1 + 10 ** (cqi_thresholds() / 10))
        cqi, subband_cqi = (
            np.stack([np.searchsorted(least, each_layer, "right")] * 2, axis=-1)
            for each_layer in (rate / rank, by_band / rank[..., None])
        )
        fixed, sinr = self.scheme.state(rank=rank), np.exp2(rate / rank)[..., None] - 1
        return Selection(
            rank, fixed.i1, fixed.i2, rate, sinr, cqi, fixed.precoder, by_band, subband_cqi
        )

    def rates(
        self, H: ComplexArray, rank: IntArray, snr_db: FloatArray, threads: int | None
    ) -> FloatArray:
        """The rate of each matrix. ``rank`` and ``snr_db`` broadcast against their batch."""
        rates = np.zeros(np.broadcast_shapes(H.shape[:-2], rank.shape, snr_db.shape))
        for layers in np.unique(rank).tolist():
            cycle = self.cycles[layers]
            if cycle is None:
                rate = _diversity(H, snr_db)
            else:
                # The whole cycle passes within one resource block.
                rate = np.mean([sum_rates(H, W, snr_db, threads) for W in cycle], axis=0)
            np.copyto(rates, rate, where=rank == layers)
        return rates


def _cycle(scheme: feedback.Scheme, rank: int) -> ComplexArray | None:
    codebook = scheme.codebook
    if rank not in codebook.ranks:
        return None
    fixed = codebook.precoders(rank)[codebook.allowed(rank)]
    if rank > 1 and codebook.ports in _CDD_PORTS:
        standard = feedback.scheme(standard_scheme(codebook.ports)).codebook
        if np.allclose(fixed, standard.precoders(rank)[standard.allowed(rank)]):
            # The delay D(i) only permutes the layers, which leaves their sum rate as it is.
            return feedback.cdd_precoders(codebook.ports, rank)[::rank]
    return fixed


def _diversity(H: ComplexArray, snr_db: FloatArray) -> FloatArray:
    """Alamouti's code on each pair of ports in turn: on four ports, (0, 2) and (1, 3)."""
    powers = np.square(abs(H), dtype=np.float64).sum(-2)
    ports = powers.shape[-1]
    pairs = (powers + np.roll(powers, ports // 2, axis=-1)) / 2
    return np.asarray(np.log2(1 + pairs * 10 ** (snr_db[..., None] / 10)).mean(-1))
