"""The coded link: an MCS from the reported CQI, an outer loop, HARQ and block errors."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._args import check
from ..._core import phy as core
from ..._types import BoolArray, FloatArray, IntArray
from ...phy import Abstraction
from ...phy._abstraction import SYMBOLS_PER_BLOCK
from ...phy._harq import PROCESSES
from .link_model import (
    LEAST_GAIN,
    Batch,
    Calibration,
    Delivery,
    Generators,
    LinkModel,
    Links,
    Transmission,
    TrialLinks,
)

_CODEWORDS = 2
# The subframes in which HARQ settles: two of LTE's round trips.
_LEAST_SETTLING = 16
# An outer loop moves a whole step only when a block fails, so it is timed in failures. It needs
# this many to find its offset from 0, if reports are out of date when they are used.
_FAILURES_TO_SETTLE = 8
# In a sector it starts from the offset that suits all users, and needs this many of its own.
_FAILURES_OF_EACH_USER = 2
# On a slow channel and down to this target, the offset is so small that one failure is enough.
_EASY_TARGET = 0.1
# How often each outer loop goes over its warm-up again, which costs far less than more subframes.
_REPLAYS = 4
# How often a trial's blocks are sent again to be judged, which evens out the luck of HARQ.
_TRIAL_PASSES = 3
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
        # Each CQI's efficiency at its threshold, so that a predicted rate stops at the highest.
        by_cqi = np.column_stack([self._cqi_sinrs[1:], phy.cqi_formats.prod(1)])
        self.rate_points = np.vstack([(0, 0), by_cqi])

    def settling(self, users: int, is_slow: bool) -> int:
        if self.target_bler is None:
            return self.least_settling
        if is_slow and self.target_bler >= _EASY_TARGET:
            failures = users
        else:
            failures = max(_FAILURES_OF_EACH_USER * users, _FAILURES_TO_SETTLE)
        return max(math.ceil(failures / self.target_bler), self.least_settling)

    def start(self, batch: Batch, resource_blocks: int, rngs: Generators) -> Links:
        return CodedLinks(self, batch, resource_blocks, rngs)

    def start_trial(self, batch: Batch, resource_blocks: int, rngs: Generators) -> TrialLinks:
        return _CodedTrial(self, batch, resource_blocks, rngs)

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


class _Resources(NamedTuple):
    """Some subframes with one schedule, as the core takes them."""

    #: ``[snr, drops, subbands, layers]``: the link that each serves, or -1.
    link: IntArray
    symbols: FloatArray
    predicted_sinr: FloatArray
    is_shared: BoolArray
    #: ``[subframes, snr, drops, subbands, layers, modulations]``: the information in each.
    received: FloatArray


class CodedLinks:
    """The HARQ processes and outer loops of a block of drops, which the core keeps."""

    def __init__(
        self, link: CodedLink, batch: Batch, resource_blocks: int, rngs: Generators
    ) -> None:
        self._link = link
        self._phy = link.phy._core
        self._batch = batch
        self._band_symbols = resource_blocks * SYMBOLS_PER_BLOCK
        self._uniform = _uniform_numbers(rngs(), _CODEWORDS * batch.users)
        self._sectors = self._new_sectors()

    def _new_sectors(self) -> core.Sectors:
        return core.Sectors(
            self._phy,
            sectors=self._batch.snrs * self._batch.drops,
            links=_CODEWORDS * self._batch.users,
            transmissions=self._link.transmissions,
            round_trip=self._link.round_trip,
            target_bler=self._link.target_bler,
        )

    def deliver(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        return self._send(self._sectors, self._resources(sent, sinr))

    def _resources(self, sent: Transmission, sinr: FloatArray) -> _Resources:
        shape = sent.codeword.shape
        samples = sent.subband_samples
        symbols = samples * (self._band_symbols / samples.sum())
        user = np.take_along_axis(sent.users, sent.place, axis=-1)
        link = np.where(sent.codeword < 0, -1, _CODEWORDS * user + sent.codeword)
        return _Resources(
            link=check.dense(link, np.int64),
            symbols=np.full(shape, symbols[:, None]),
            predicted_sinr=check.dense(sent.predicted_sinr),
            is_shared=np.full(shape, sent.is_shared[..., None]),
            received=self._information(sent, sinr),
        )

    def _send(self, sectors: core.Sectors, resources: _Resources) -> FloatArray:
        """Send the resources' subframes, and give the rate that each resource delivers."""
        uniform = np.array(list(islice(self._uniform, len(resources.received))))
        bits = sectors.send(**resources._asdict(), uniform=uniform)
        return np.asarray(bits.reshape(resources.link.shape) / self._band_symbols)

    def _information(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        """Average the information of each modulation over each subband."""
        samples = sent.subband_samples
        # The receiver of an open-loop scheme gives information already, on a further axis.
        if sinr.ndim > 1 + sent.codeword.ndim:
            return check.dense(sent.subband_sums(sinr, axis=3) / samples[:, None, None])
        return self._phy.information(sinr, runs=samples.tolist(), threads=1)

    def end_warm_up(self) -> None:
        self._sectors.end_warm_up(replays=_REPLAYS)

    def figures(self) -> dict[str, FloatArray]:
        first_transmissions, block_errors = self._by_sector(self._sectors.counts())
        return {"first_transmissions": first_transmissions, "block_errors": block_errors}

    def _by_sector(self, pairs: Sequence[tuple[float, float]]) -> FloatArray:
        """Turn the core's pair of figures for each sector into ``[2, snr, drops]``."""
        return np.array(pairs, np.float64).T.reshape(2, self._batch.snrs, self._batch.drops)


class _CodedTrial(CodedLinks):
    """Links that keep what they were sent, so that they can send it again once settled."""

    def __init__(
        self, link: CodedLink, batch: Batch, resource_blocks: int, rngs: Generators
    ) -> None:
        super().__init__(link, batch, resource_blocks, rngs)
        self._sent: list[_Resources] = []

    def deliver(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        self._sent.append(self._resources(sent, sinr))
        return self._send(self._sectors, self._sent[-1])

    def calibration(self) -> Calibration:
        offset_db, expected_bits = self._by_sector(self._sectors.calibrations())
        sinr_gain = 10 ** (-offset_db / 10)
        if self._link.target_bler is None:
            return Calibration(sinr_gain, rate=expected_bits / self._band_symbols)

        # One offset for all users would understate a group's rate by up to a fifth, since some
        # meet far more interference than others. So each user's outer loop settles first.
        gain = sinr_gain[..., None, None]
        corrected = [
            item._replace(predicted_sinr=item.predicted_sinr * gain) for item in self._sent
        ]
        sectors = self._new_sectors()
        for resources in corrected:
            self._send(sectors, resources)
        sectors.end_warm_up(replays=_REPLAYS)
        rate = np.zeros(sinr_gain.shape)
        for _ in range(_TRIAL_PASSES):
            for resources in corrected:
                rate += self._send(sectors, resources).sum((2, 3)) / _TRIAL_PASSES
        return Calibration(sinr_gain, rate)


def _uniform_numbers(rngs: "list[np.random.Generator]", links: int) -> Iterator[FloatArray]:
    """Draw the numbers that decide the blocks' fates: ``[drops, links]`` for each subframe."""
    while True:
        yield from np.stack([rng.random((_DRAWN_AT_ONCE, links)) for rng in rngs], axis=1)
