"""The coded link: an MCS from the reported CQI, an outer loop, HARQ and block errors."""

import numpy as np

from ..._args import check
from ..._core import phy as core
from ..._types import FloatArray
from ...phy import Abstraction
from ...phy._abstraction import SYMBOLS_PER_BLOCK
from ...phy._harq import PROCESSES
from .link_model import Generators, LinkModel, Links
from .transmission import Transmission

# The subframes in which HARQ and the outer loop settle: two of LTE's round trips.
_SETTLING = 16


class CodedLink(LinkModel):
    """Each codeword carries a transport block, which arrives whole or not at all.

    A block is sent at most ``transmissions`` times. ``target_bler`` is None without an outer loop.
    """

    def __init__(
        self, phy: Abstraction, transmissions: int, target_bler: float | None, subframes_per_ms: int
    ) -> None:
        super().__init__(phy.thresholds_db, subframes_per_ms)
        self.phy: Abstraction = phy
        self.harq_limits = (transmissions, PROCESSES[phy.code])
        self.target_bler = target_bler
        self.settling = _SETTLING if target_bler or transmissions > 1 else 0
        self.least_rate = float(phy.mcs_formats[0].prod())
        self._curve = np.append(0, self._cqi_sinrs[1:]), np.append(0, phy.cqi_formats.prod(1))

    def predicted_rate(self, sinr: FloatArray) -> FloatArray:
        """A line through the CQIs' thresholds and efficiencies, so it stops at the highest."""
        return np.asarray(np.interp(sinr, *self._curve))

    def start(self, shape: tuple[int, ...], subframes: int, blocks: int, rngs: Generators) -> Links:
        uniform = np.stack([rng.random((subframes, 2 * shape[2])) for rng in rngs()], 1)
        return _Links(self, shape, blocks * SYMBOLS_PER_BLOCK, uniform)

    def best_throughput(self, sinr: FloatArray, blocks: int) -> FloatArray:
        """Rows of the rate of one layer and the block error rate, for the best MCS in hindsight.

        ``sinr`` is ``[..., subframes, samples, layers]``, of one codeword that fills so many
        resource ``blocks``, counted over all its layers.
        """
        inner = self.phy._core
        information = inner.information(sinr, [sinr.shape[-2]], 1).mean((-3, -2))
        return inner.best_throughput(information, blocks * SYMBOLS_PER_BLOCK, *self.harq_limits)


class _Links:
    """``uniform`` decides the blocks' fates: ``[subframes, drops, 2 * users]``."""

    def __init__(
        self, link: CodedLink, shape: tuple[int, ...], band_symbols: int, uniform: FloatArray
    ) -> None:
        self._phy = link.phy._core
        self._batch = shape[:2]
        sectors = shape[0] * shape[1], shape[2]
        self._sectors = core.Sectors(self._phy, sectors, link.harq_limits, link.target_bler)
        self._band_symbols = band_symbols
        self._uniform = uniform

    def deliver(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        sizes = sent.subband_samples
        codeword = sent.codeword
        predicted = sent.predicted_sinr
        resources = np.empty((*codeword.shape, 3))
        resources[..., 0] = np.where(codeword < 0, -1, 2 * sent.users[..., None] + codeword)
        resources[..., 1] = (sizes * (self._band_symbols / sizes.sum()))[:, None, None]
        resources[..., 2] = np.where(codeword == 1, predicted[..., 1:], predicted[..., :1])
        if sinr.ndim == 1 + codeword.ndim:
            received = self._phy.information(sinr.reshape(*sinr.shape[:4], -1), sizes.tolist(), 1)
        else:
            # Open loop, whose receiver gives information already.
            sums = np.add.reduceat(sinr, sizes.cumsum() - sizes, axis=3, dtype=np.float64)
            received = check.dense(sums / sizes[:, None, None, None])
        uniform = self._uniform[: len(sinr)]
        self._uniform = self._uniform[len(sinr) :]
        bits = self._sectors.send(resources, received, uniform)
        return np.asarray(bits.reshape(codeword.shape).sum(-1) / self._band_symbols)

    def end_warm_up(self) -> None:
        self._sectors.end_warm_up()

    def figures(self) -> dict[str, FloatArray]:
        counts = np.array(self._sectors.counts(), np.float64).reshape(*self._batch, 2)
        return {"first_transmissions": counts[..., 0], "block_errors": counts[..., 1]}
