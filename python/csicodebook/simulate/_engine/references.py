"""The two ends of the scale: ideal precoding, and precoding with no knowledge."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._select import sinr
from ..._types import ComplexArray, FloatArray
from ...channels._arrays import gaussian
from .._phy.link_model import Delivery, LinkModel
from .streams import RANDOM_PRECODERS
from .sweep import Conditions, Run
from .tally import Outcome


@dataclass(frozen=True)
class Reference(ABC):
    """A curve that sees all the measured subframes of a drop at once."""

    link: LinkModel
    ranks: list[int]
    subframes: range
    resource_blocks: int
    draws_by_block = False

    @property
    def sizing_subframes(self) -> range:
        return self.subframes

    def start(self, conditions: Conditions) -> Run:
        return _Gathering(self, conditions)

    @abstractmethod
    def outcome(self, H: ComplexArray, conditions: Conditions) -> Outcome:
        """Rate the channels ``[drops, subframes, samples, rx, tx]``."""


class _Gathering:
    """A reference's run, which keeps the pieces of the channel until it has them all."""

    def __init__(self, reference: Reference, conditions: Conditions) -> None:
        self._reference = reference
        self._conditions = conditions
        self._pieces: list[ComplexArray] = []

    def advance(self, H: ComplexArray) -> None:
        self._pieces.append(H[:, 0])

    def outcome(self) -> Outcome:
        H = self._pieces[0] if len(self._pieces) == 1 else np.concatenate(self._pieces, axis=1)
        return self._reference.outcome(H, self._conditions)


class Svd(Reference):
    """The strongest eigenmodes of each matrix, known at once."""

    def outcome(self, H: ComplexArray, conditions: Conditions) -> Outcome:
        gains = _eigenvalues(H)[: self.ranks[-1]]
        snrs = 10 ** (conditions.snr_db / 10)
        deliveries = []
        counts: dict[int, FloatArray] = {
            rank: np.zeros((len(snrs), 1, 1)) for rank in range(1, len(gains) + 1)
        }
        for row, snr in enumerate(snrs):
            delivery, sent_ranks = self.link.on_eigenmodes(gains * snr, self.resource_blocks)
            deliveries.append(delivery)
            for rank, by_snr in counts.items():
                by_snr[row] = np.count_nonzero(sent_ranks == rank)
        rates, figures = _stacked(deliveries)
        return Outcome(rates, figures, counts=counts)


class Random(Reference):
    """A new isotropic precoder in each subframe, at each drop's best rank and MCS."""

    def outcome(self, H: ComplexArray, conditions: Conditions) -> Outcome:
        subframes = H.shape[1]
        ports = H.shape[-1]
        rngs = conditions.streams.each_drop(RANDOM_PRECODERS)
        drawn = np.stack([gaussian(rng, subframes, 1, ports, ports) for rng in rngs])
        bases = np.linalg.qr(drawn)[0]
        by_rank = _stacked([self._at_rank(H, bases[..., :r], conditions) for r in self.ranks])

        best = by_rank.rates.argmax(0)
        figures = {
            name: np.take_along_axis(values, best[None], 0)[0]
            for name, values in by_rank.figures.items()
        }
        figures["feedback_bits_per_s"] = np.zeros(best.shape)
        counts = {
            rank: (best == position).sum(-1, dtype=np.float64)[:, None, None]
            for position, rank in enumerate(self.ranks)
        }
        return Outcome(by_rank.rates.max(0), figures, counts=counts)

    def _at_rank(self, H: ComplexArray, basis: ComplexArray, conditions: Conditions) -> Delivery:
        """Send on all the columns of ``basis`` with equal power, at each SNR."""
        W = (basis / np.sqrt(basis.shape[-1])).astype(H.dtype)
        deliveries = []
        for snr_db in conditions.snr_db:
            ratios = sinr(H, W, snr_db=snr_db, threads=conditions.threads)
            deliveries.append(self.link.with_hindsight(ratios, self.resource_blocks))
        return _stacked(deliveries)


REFERENCES: dict[str, type[Svd | Random]] = {"svd": Svd, "random": Random}


def _stacked(deliveries: list[Delivery]) -> Delivery:
    """Join deliveries along a new first axis."""
    figures = {
        name: np.stack([delivery.figures[name] for delivery in deliveries])
        for name in deliveries[0].figures
    }
    return Delivery(np.stack([delivery.rates for delivery in deliveries]), figures)


def _eigenvalues(H: ComplexArray) -> FloatArray:
    """Give the eigenvalues of H Hᴴ, largest first, on a new first axis."""
    rows = (H if H.shape[-2] <= H.shape[-1] else H.swapaxes(-1, -2)).astype(np.complex128)
    if rows.shape[-2] > 2:
        values = np.linalg.eigvalsh(rows @ rows.conj().swapaxes(-1, -2))
        return np.moveaxis(values[..., ::-1], -1, 0)
    # LAPACK's cost for each call dwarfs these sums.
    powers = np.moveaxis(np.einsum("...t,...t->...", rows, rows.conj()).real, -1, 0)
    if len(powers) == 1:
        return np.asarray(powers)
    # Those of [[a, c], [c*, b]] are (a + b) / 2 ± √(((a - b) / 2)² + |c|²).
    cross = np.einsum("...t,...t->...", rows[..., 0, :], rows[..., 1, :].conj())
    mean = (powers[0] + powers[1]) / 2
    gap = np.hypot((powers[0] - powers[1]) / 2, abs(cross))
    return np.stack([mean + gap, mean - gap])
