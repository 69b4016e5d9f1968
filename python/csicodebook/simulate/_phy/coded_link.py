"""The coded link: an MCS from the reported CQI, an outer loop, HARQ and block errors."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._args import check
from ..._core import phy as core
from ..._types import FloatArray, IntArray
from ...phy import Abstraction
from ...phy._abstraction import SYMBOLS_PER_BLOCK
from ...phy._harq import PROCESSES
from .link_model import LEAST_GAIN, Batch, Delivery, Generators, LinkModel, Links, Transmission

_CODEWORDS = 2
# The subframes in which HARQ settles: two of LTE's round trips.
_LEAST_SETTLING = 16
# How often each outer loop goes over its warm-up again, which costs far less than more subframes.
_REPLAYS = 4
# The subframes whose random numbers are drawn in one call.
_DRAWN_AT_ONCE = 64


class CodedLink(LinkModel):
    """Each codeword carries a transport block, which arrives whole or not at all.

    A block is sent at most ``transmissions`` times. ``target_bler`` is None without an outer loop.
    """

    def __init__(
        self, phy: Abstraction, transmissions: int, target_bler: float | None, subframes_per_ms: int
    ) -> None:
        super().__init__(phy.thresholds_db, subframes_per_ms)
        self.phy: Abstraction = phy
        self.transmissions = transmissions
        self.round_trip = PROCESSES[phy.code]
        self.target_bler = target_bler
        self.least_settling = _LEAST_SETTLING if target_bler or transmissions > 1 else 0
        self.least_rate = float(phy.mcs_formats[0].prod())
        self._thresholds = np.append(0, self._cqi_sinrs[1:])
        self._efficiencies = np.append(0, phy.cqi_formats.prod(1))

    def predicted_rate(self, sinr: FloatArray) -> FloatArray:
        """Interpolate between the CQIs' efficiencies, so that the rate stops at the highest."""
        return np.asarray(np.interp(sinr, self._thresholds, self._efficiencies))

    def start(self, batch: Batch, resource_blocks: int, rngs: Generators) -> Links:
        uniform = _uniform_numbers(rngs(), _CODEWORDS * batch.users)
        return CodedLinks(self, batch, resource_blocks * SYMBOLS_PER_BLOCK, uniform)

    def with_hindsight(self, sinr: FloatArray, resource_blocks: int) -> Delivery:
        """Send one codeword on all the layers, in the MCS that is best over the subframes."""
        layers = sinr.shape[-1]
        rate, bler = self._best_mcs(sinr, layers * resource_blocks)
        figures = {"block_errors": bler, "first_transmissions": np.ones(bler.shape)}
        return Delivery(layers * rate, figures)

    def on_eigenmodes(self, gains: FloatArray, resource_blocks: int) -> tuple[Delivery, IntArray]:
        """Send at the best rank and MCS of each subframe.

        Water-filling would waste power on a mode that already carries the highest MCS. So the
        modes get equal power and a codeword each, or else equal SINRs and one codeword.
        """
        # Each subframe has an MCS of its own, and so counts as a run of one.
        gains = gains.clip(LEAST_GAIN)[..., None, :, None]
        ranks = range(1, len(gains) + 1)
        # Each way to send has the SINRs of its codewords on a first axis, and the layers of one.
        ways = [(gains[:rank] / rank, 1) for rank in ranks]
        ways += [(1 / (1 / gains[:rank]).sum(0, keepdims=True), rank) for rank in ranks[1:]]
        rates = []
        errors = []
        for sinr, layers in ways:
            rate, bler = self._best_mcs(sinr, layers * resource_blocks)
            rates.append(layers * rate.sum(0))
            errors.append(bler.sum(0))

        best = np.argmax(rates, axis=0)
        codewords = np.array([len(sinr) for sinr, _ in ways])[best]
        rank = codewords * np.array([layers for _, layers in ways])[best]
        figures = {
            "block_errors": np.take_along_axis(np.array(errors), best[None], 0)[0].sum(-1),
            "first_transmissions": codewords.sum(-1, dtype=np.float64),
        }
        return Delivery(np.max(rates, axis=0).mean(-1), figures), rank

    def _best_mcs(self, sinr: FloatArray, resource_blocks: int) -> tuple[FloatArray, FloatArray]:
        """Give the rate of one layer and the block error rate, for the best MCS in hindsight.

        ``sinr`` is ``[..., subframes, samples, layers]``, of one codeword that fills so many
        ``resource_blocks``, counted over all its layers.
        """
        phy = self.phy._core
        information = phy.information(sinr, runs=[sinr.shape[-2]], threads=1).mean((-3, -2))
        symbols = resource_blocks * SYMBOLS_PER_BLOCK
        rows = phy.best_throughput(information, symbols, self.transmissions, self.round_trip)
        return rows[..., 0], rows[..., 1]


class CodedLinks:
    """The HARQ processes and outer loops of a block of drops, which the core keeps."""

    def __init__(
        self, link: CodedLink, batch: Batch, band_symbols: int, uniform: Iterator[FloatArray]
    ) -> None:
        self._phy = link.phy._core
        self._batch = batch
        self._band_symbols = band_symbols
        self._uniform = uniform
        self._sectors = core.Sectors(
            self._phy,
            sectors=batch.snrs * batch.drops,
            links=_CODEWORDS * batch.users,
            transmissions=link.transmissions,
            round_trip=link.round_trip,
            target_bler=link.target_bler,
        )

    def deliver(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        codeword = sent.codeword
        samples = sent.subband_samples
        symbols = np.empty(codeword.shape)
        symbols[...] = (samples * (self._band_symbols / samples.sum()))[:, None, None]
        predicted = sent.predicted_sinr
        predicted = np.where(codeword == 1, predicted[..., 1:], predicted[..., :1])
        link = np.where(codeword < 0, -1, _CODEWORDS * sent.users[..., None] + codeword)
        bits = self._sectors.send(
            link=check.dense(link, np.int64),
            symbols=symbols,
            predicted_sinr=check.dense(predicted),
            is_shared=np.zeros(codeword.shape, np.bool_),
            received=self._information(sent, sinr),
            uniform=np.array(list(islice(self._uniform, len(sinr)))),
        )
        return np.asarray(bits.reshape(codeword.shape).sum(-1) / self._band_symbols)

    def _information(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        """Average the information of each modulation over each subband."""
        samples = sent.subband_samples
        # The receiver of an open-loop scheme gives information already, on a further axis.
        if sinr.ndim > 1 + sent.codeword.ndim:
            return check.dense(sent.subband_sums(sinr, axis=3) / samples[:, None, None, None])
        by_layer = sinr.reshape(*sinr.shape[:4], -1)
        return self._phy.information(by_layer, runs=samples.tolist(), threads=1)

    def end_warm_up(self) -> None:
        self._sectors.end_warm_up(replays=_REPLAYS)

    def figures(self) -> dict[str, FloatArray]:
        counts = np.array(self._sectors.counts(), np.float64)
        counts = counts.reshape(self._batch.snrs, self._batch.drops, 2)
        return {"first_transmissions": counts[..., 0], "block_errors": counts[..., 1]}


def _uniform_numbers(rngs: "list[np.random.Generator]", links: int) -> Iterator[FloatArray]:
    """Draw the numbers that decide the blocks' fates: ``[drops, links]`` for each subframe."""
    while True:
        yield from np.stack([rng.random((_DRAWN_AT_ONCE, links)) for rng in rngs], axis=1)
