"""The two ends of the scale: ideal precoding, and precoding with no knowledge."""

from dataclasses import dataclass

import numpy as np

from ..._select import sinr
from ..._types import ComplexArray, FloatArray
from ...channels._arrays import gaussian
from .._phy.coded_link import CodedLink
from .._phy.link_model import LinkModel, shannon_rate
from .streams import RANDOM_PRECODERS, Streams
from .tally import Outcome


@dataclass(frozen=True)
class _Reference:
    link: LinkModel
    ranks: list[int]
    subframes: range
    resource_blocks: int
    draws_by_block = False


class Svd(_Reference):
    """The strongest eigenmodes of each matrix, known at once."""

    def run(
        self, H: ComplexArray, snr_db: FloatArray, streams: Streams, threads: int | None
    ) -> Outcome:
        gains = _eigenvalues(H[:, 0])[: self.ranks[-1]]
        snrs = 10 ** (snr_db / 10)
        if isinstance(self.link, CodedLink):
            return self._coded(self.link, gains, snrs)
        most = len(gains)
        gains = gains.reshape(len(gains), len(H), -1)
        rates = np.empty((len(snr_db), len(H)))
        counts = np.empty((most, len(snr_db), 1, 1))
        for s, snr in enumerate(snrs):
            floors = 1 / np.maximum(gains * snr, 1e-100)
            # With the best r modes in use the water stands at (1 + their floors) / r, and the
            # right r gives the lowest level.
            levels = (1 + floors.cumsum(0)) / np.arange(1, most + 1)[:, None, None]
            ratios = np.maximum(levels.min(0) / floors - 1, 0)
            rates[s] = shannon_rate(np.moveaxis(ratios, 0, -1)).mean(-1)
            counts[:, s, 0, 0] = np.bincount((ratios[1:] > 0).sum(0).ravel(), minlength=most)
        return Outcome(rates, counts=dict(enumerate(counts, 1)))

    def _coded(self, link: CodedLink, gains: FloatArray, snrs: FloatArray) -> Outcome:
        """The best rank and MCS of each subframe, for ``[modes, drops, subframes, samples]``.

        Water-filling would waste power on a mode that already carries the highest MCS. So the
        modes get equal power and a codeword each, or else equal SINRs and one codeword.
        """
        gains = gains.clip(1e-100)[..., None, :, None]

        def sent(rank: int, sinr: FloatArray, layers: int) -> FloatArray:
            """The rate, errors, first transmissions and rank of the codewords on the first axis."""
            rows = [link.best_throughput(sinr * snr, layers * self.resource_blocks) for snr in snrs]
            rate, bler = np.moveaxis(np.sum(rows, 1), -1, 0)
            return np.stack(np.broadcast_arrays(layers * rate, bler, len(sinr), rank))

        ranks = range(1, len(gains) + 1)
        choices = [sent(rank, gains[:rank] / rank, 1) for rank in ranks]
        choices += [sent(r, 1 / (1 / gains[:r]).sum(0, keepdims=True), r) for r in ranks[1:]]
        each = np.stack(choices)
        rates, errors, firsts, rank = np.take_along_axis(each, each[:, :1].argmax(0)[None], 0)[0]
        figures = {"block_errors": errors.sum(-1), "first_transmissions": firsts.sum(-1)}
        counts = {r: (rank == r).sum((1, 2))[:, None, None] * 1.0 for r in ranks}
        return Outcome(rates.mean(-1), figures, counts=counts)


class Random(_Reference):
    """A new isotropic precoder in each subframe, at each drop's best rank and MCS."""

    def run(
        self, H: ComplexArray, snr_db: FloatArray, streams: Streams, threads: int | None
    ) -> Outcome:
        H, shape = H[:, 0], (H.shape[2], 1, H.shape[-1], H.shape[-1])
        drawn = [gaussian(rng, *shape) for rng in streams.each_drop(RANDOM_PRECODERS)]
        bases = np.linalg.qr(np.stack(drawn))[0]
        rates, errors = np.zeros((2, len(self.ranks), len(snr_db), len(H)))
        for k, rank in enumerate(self.ranks):
            W = (bases[..., :rank] / np.sqrt(rank)).astype(H.dtype)
            for s, snr in enumerate(snr_db):
                ratios = sinr(H, W, snr_db=snr, threads=threads)
                if isinstance(self.link, CodedLink):
                    rows = self.link.best_throughput(ratios, rank * self.resource_blocks)
                    rates[k, s] = rank * rows[:, 0]
                    errors[k, s] = rows[:, 1]
                else:
                    rates[k, s] = shannon_rate(ratios).mean((-2, -1))
        best = rates.argmax(0)
        counts = {r: (best == k).sum(-1)[:, None, None] * 1.0 for k, r in enumerate(self.ranks)}
        figures = {"feedback_bits_per_s": np.zeros(best.shape)}
        if isinstance(self.link, CodedLink):
            figures["block_errors"] = np.take_along_axis(errors, best[None], 0)[0]
            figures["first_transmissions"] = np.ones(best.shape)
        return Outcome(rates.max(0), figures, counts=counts)


REFERENCES: dict[str, type[Svd | Random]] = {"svd": Svd, "random": Random}


def _eigenvalues(H: ComplexArray) -> FloatArray:
    """Of H Hᴴ, largest first, on a new first axis."""
    rows = (H if H.shape[-2] <= H.shape[-1] else H.swapaxes(-1, -2)).astype(np.complex128)
    if rows.shape[-2] > 2:
        values = np.linalg.eigvalsh(rows @ rows.conj().swapaxes(-1, -2))
        return np.moveaxis(values[..., ::-1], -1, 0)
    # LAPACK's cost for each call dwarfs these sums.
    powers = np.moveaxis(np.einsum("...t,...t->...", rows, rows.conj()).real, -1, 0)
    if len(powers) == 1:
        return np.asarray(powers)
    cross = np.einsum("...t,...t->...", rows[..., 0, :], rows[..., 1, :].conj())
    mean = (powers[0] + powers[1]) / 2
    gap = np.hypot((powers[0] - powers[1]) / 2, abs(cross))
    return np.stack([mean + gap, mean - gap])
