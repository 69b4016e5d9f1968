"""Proportional-fair scheduling of each subband, to one user or to several.

In each subframe, a subband has one candidate group of each size s. Size 1 stands for an unshared
subband: the best user alone, with all the layers of its report. A larger size has s layers and at
least two users, and comes from the pairing. The subband goes to the group with the highest

    worth = η_s Σ_layers rate(SINR) / R_u,

where u is the layer's user. R_u is the mean of the rates η_s rate(SINR) that u has been given, each
weighted by its subband's share of the band:

    R_u ← (1 - 1/T) R_u + (its rate in this subframe) / T.

Reports are coarse and late, and zero forcing on them leaves interference that they do not show. So
each drop starts with a trial, in which the sizes take turns. The turn of size s serves the largest
group that exists up to s, and η_s is the rate that those turns delivered over the rate that they
promised. On a coded link the trial also gives the offset that their SINRs need to meet the target
BLER.

The decisions of a subframe, one for each SNR, drop and subband, lie along one axis of length n.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._codebook import Codebook
from ..._types import FloatArray
from .._phy.link_model import Batch, Calibration, LinkModel, Transmission
from .candidates import Candidates
from .known_csi import KnownCsi
from .pairing import Group, Pairing, PairingRule
from .scheduler import Summary

# Keeps the weight of a user finite, however long it has waited.
_LEAST_AVERAGE = 1e-12


class Policy(NamedTuple):
    """The settings of a proportional-fair scheduler."""

    rule: PairingRule
    #: The sizes of group that it chooses among: all from 1 up, or just one. In that case, and in a
    #: turn of the trial, it serves the largest group that exists up to that size.
    sizes: range
    #: T, in subframes.
    averaging: float

    def start(self, batch: Batch, codebook: Codebook, link: LinkModel) -> "ProportionalFair":
        """Make the scheduler of a block of drops."""
        return ProportionalFair(self, batch, codebook, link)


class ProportionalFair:
    """The scheduler of a block of sectors, one for each SNR and drop."""

    is_steady = False

    def __init__(self, policy: Policy, batch: Batch, codebook: Codebook, link: LinkModel) -> None:
        self.turns = len(policy.sizes)
        self._batch = batch
        self._codebook = codebook
        self._link = link
        self._grants = policy.rule.grants
        self._pairing = Pairing(policy.rule, link)
        self._sizes = policy.sizes
        self._averaging = policy.averaging

        sectors = batch.snrs * batch.drops
        self._has_started = False
        # R, which the first reports set.
        self._average = np.zeros((sectors, batch.users))
        # For each of the sizes: the rate that its turns promised, η, and the offset as a factor.
        self._promised = np.zeros((sectors, self.turns))
        self._efficiency = np.ones((sectors, self.turns))
        self._sinr_gain = np.ones((sectors, self.turns))
        # The totals of the summary.
        self._delivered = np.zeros((sectors, batch.users))
        self._shared = np.zeros(sectors)
        self._grant_bits = np.zeros(sectors)

    def learn(self, known: KnownCsi) -> None:
        self._candidates = Candidates.of(known, self._codebook, self._link)
        if not self._has_started:
            self._start(known)
            self._has_started = True

    def _start(self, known: KnownCsi) -> None:
        """Lay out the decisions, and start each user's R at its equal share of the time."""
        samples = known.subband_samples
        sectors, users = self._average.shape
        self._subband_samples = samples
        # The sector of each decision, and its share of the band.
        self._sector = np.arange(sectors).repeat(len(samples))
        self._width = np.tile(samples / samples.sum(), sectors)
        # By rank, the layers of the first codeword. A paired user may have any rank up to its own.
        ranks = np.arange(1, known.precoder.shape[-1] + 1)
        self._first_codeword = np.append(0, self._codebook.codeword_layers(ranks)[:, 0])
        rates = self._candidates.rate * self._width[:, None]
        self._average = (rates.reshape(sectors, -1, users).sum(1) / users).clip(_LEAST_AVERAGE)

    def schedule(self, turn: int | None = None) -> Transmission:
        weights = 1 / self._average[self._sector]
        largest = self._sizes[-1 if turn is None else turn]
        if turn is None and len(self._sizes) > 1:
            group = self._worthiest(weights)
            size_index = group.size - 1
        else:
            group = self._largest(weights, largest)
            size_index = np.full_like(group.size, turn or 0)
        self._users = group.user

        rates = self._link.predicted_rate(group.sinr) * self._width[:, None]
        if turn is not None:
            self._promised[:, turn] += self._by_sector(rates)
        expected = self._by_user(rates * self._efficiency[self._sector, size_index, None])
        self._average += (expected - self._average) / self._averaging
        np.maximum(self._average, _LEAST_AVERAGE, out=self._average)

        self._shared += self._by_sector(self._width * (group.size > 1))
        self._grant_bits += self._by_sector(group.grant_bits)
        predicted_sinr = group.sinr * self._sinr_gain[self._sector, size_index, None]
        return self._transmission(group, predicted_sinr, min(largest, self._grants.max_users))

    def calibrate(self, calibrations: Sequence[Calibration]) -> None:
        delivered = np.stack([turn.rate.ravel() for turn in calibrations], axis=1)
        self._sinr_gain = np.stack([turn.sinr_gain.ravel() for turn in calibrations], axis=1)
        # A size that a short trial did not reach gets η = 0, and so is never chosen.
        self._efficiency = delivered / np.where(self._promised > 0, self._promised, 1)
        # So far R has counted promises at face value. Even CQI 0 promises something.
        self._average *= (delivered.sum(1) / self._promised.sum(1))[:, None]
        np.maximum(self._average, _LEAST_AVERAGE, out=self._average)

    def acknowledge(self, delivered: FloatArray) -> None:
        self._delivered += self._by_user(delivered.reshape(self._users.shape))

    def restart_summary(self) -> None:
        self._delivered[:] = 0
        self._shared[:] = 0
        self._grant_bits[:] = 0

    def summary(self, subframes: int) -> Summary:
        shape = self._batch.snrs, self._batch.drops
        grant_bits_per_s = self._grant_bits * self._link.subframes_per_s / subframes
        figures: dict[str, FloatArray] = {
            "multi_user_share": self._shared.reshape(shape) / subframes,
            "grant_bits_per_s": grant_bits_per_s.reshape(shape),
        }
        user_rates = self._delivered.reshape(self._batch) / subframes
        return Summary(user_rates.sum(-1), figures, user_rates)

    def _alone(self, weights: FloatArray) -> Group:
        """Give the group of size 1: the user with the highest weighted rate, at its own rank."""
        candidates = self._candidates
        rows = np.arange(len(weights))
        weighted_rates = weights * candidates.rate
        best = weighted_rates.argmax(1)
        return Group(
            size=np.ones(len(rows), np.int64),
            worth=self._efficiency[self._sector, 0] * weighted_rates[rows, best],
            grant_bits=self._grants.alone_bits[candidates.rank[rows, best]],
            # A layer beyond the rank has an SINR of 0, so its user does not matter.
            user=best[:, None].repeat(candidates.sinr.shape[-1], axis=1),
            sinr=candidates.sinr[rows, best],
            precoder=candidates.precoder[rows, best],
        )

    def _worthiest(self, weights: FloatArray) -> Group:
        """Choose the group that is worth most, of any size."""
        alone = self._alone(weights)
        efficiency = self._efficiency[self._sector]
        offers = self._candidates.offers
        shared = self._pairing.choose(offers, weights, efficiency, wants_largest=False)
        return alone.replaced(shared.worth > alone.worth, shared)

    def _largest(self, weights: FloatArray, size: int) -> Group:
        """Choose the largest group that exists, up to this size."""
        alone = self._alone(weights)
        if size == 1:
            return alone
        # The pairing grows as many sizes as it is given efficiencies for.
        efficiency = np.ones((len(weights), size))
        offers = self._candidates.offers
        shared = self._pairing.choose(offers, weights, efficiency, wants_largest=True)
        return alone.replaced(shared.size > 1, shared)

    def _transmission(self, group: Group, predicted_sinr: FloatArray, places: int) -> Transmission:
        """Number the users of each subband, and map each one's layers to its codewords.

        A user's number is its place, and a subband has at most so many ``places``.
        """
        n, layers = group.user.shape
        # Even CQI 0 stands for a positive SINR, so only a layer that is not in use has 0.
        is_used = group.sinr > 0
        # [n, layer, other layer]: whether the other is in use by the same user.
        is_same = (group.user[:, :, None] == group.user[:, None]) & is_used[:, None]
        rank = is_same.sum(-1)
        layers_before = (is_same & np.tri(layers, k=-1, dtype=np.bool_)).sum(-1)
        codeword = np.where(is_used, layers_before >= self._first_codeword[rank], -1)

        # Users take places in the order of their first layers.
        is_first = is_used & (layers_before == 0)
        place = (is_first.cumsum(1) - 1)[np.arange(n)[:, None], is_same.argmax(-1)]
        users = np.zeros((n, places), np.int64)
        users[is_first.nonzero()[0], place[is_first]] = group.user[is_first]

        def by_sector(values: NDArray[Any]) -> NDArray[Any]:
            return values.reshape(self._batch.snrs, self._batch.drops, -1, *values.shape[1:])

        return Transmission(
            subband_samples=self._subband_samples,
            users=by_sector(users),
            is_shared=by_sector(group.size > 1),
            precoder=by_sector(group.precoder),
            place=by_sector(place),
            codeword=by_sector(codeword),
            predicted_sinr=by_sector(predicted_sinr),
        )

    def _by_sector(self, values: NDArray[Any]) -> FloatArray:
        """Sum ``[n, ...]`` over each sector's subbands and any further axes."""
        return np.asarray(values.reshape(len(self._average), -1).sum(1))

    def _by_user(self, values: FloatArray) -> FloatArray:
        """Sum ``[n, layers]`` of the last transmission into ``[sectors, users]``."""
        index = self._sector[:, None] * self._batch.users + self._users
        sums = np.bincount(index.ravel(), values.ravel(), minlength=self._average.size)
        return np.asarray(sums.reshape(self._average.shape), np.float64)
