"""Proportional-fair scheduling of each subband, to one user or to several.

A subband goes to the users with the largest sum of predicted rate over rate promised so far. The
decisions of a subframe, one for each SNR, drop and subband, lie along one axis of length ``n``.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._codebook import Codebook
from ..._types import ComplexArray, FloatArray, IntArray
from .._phy.link_model import LinkModel, Transmission
from .grants import Grants
from .known_csi import KnownCsi
from .pairing import Pairing
from .scheduler import Summary

# The rate, summed over subframes, after which experience outweighs the first guess of a correction.
_PRIOR = 2.0


@dataclass(frozen=True)
class _Candidates:
    """What the reports say of each user. Every array starts ``[n, users]``."""

    rank: IntArray
    first_codeword_layers: IntArray
    #: Served alone: its codewords' SINRs, its rate, and its precoder, ``[..., ports, layers]``.
    sinr: FloatArray
    rate: FloatArray
    precoder: ComplexArray
    #: The strongest layer's direction, ``[..., ports]``, and its SNR if it had all the power.
    vector: ComplexArray
    snr: FloatArray

    @classmethod
    def of(cls, known: KnownCsi, codebook: Codebook, link: LinkModel) -> "_Candidates":
        def by_decision(values: NDArray[Any]) -> NDArray[Any]:
            return values.swapaxes(2, 3).reshape(-1, values.shape[2], *values.shape[4:])

        rank, cqi, precoder = map(by_decision, (known.rank, known.cqi, known.precoder))
        first = codebook.codeword_layers(rank)[..., 0]
        sinr = link.sinr_of(cqi)
        each = link.predicted_rate(sinr)
        rate = first * each[..., 0] + (rank - first) * each[..., 1]
        strongest = np.where((cqi[..., 1] > cqi[..., 0]) & (first < rank), first, 0)
        column = np.take_along_axis(precoder, strongest[..., None, None], -1)[..., 0]
        # Transmit diversity has a zero column, and is never paired.
        power = (abs(column) ** 2).sum(-1).clip(1e-30)
        vector = column / np.sqrt(power)[..., None]
        return cls(rank, first, sinr, rate, precoder, vector, sinr.max(-1) / power)


@dataclass
class _Decision:
    """Who gets each of ``n`` subbands."""

    #: ``[n]``: the number of users, the row of :class:`Grants`, and the streams that belong to
    #: a first codeword.
    size: IntArray
    grant: IntArray
    first_streams: IntArray
    #: ``[n, places]``: the users and their predicted rates, which are 0 beyond ``size``.
    users: IntArray
    rate: FloatArray
    #: ``[n, places, 2]``, predicted for each codeword.
    sinr: FloatArray
    #: ``[n, ports, streams]``.
    precoder: ComplexArray


class ProportionalFair:
    """``always_share`` serves the largest group found, instead of the size with the best metric."""

    is_steady = False

    def __init__(
        self,
        shape: tuple[int, ...],
        codebook: Codebook,
        link: LinkModel,
        *,
        pairing: Pairing,
        always_share: bool,
        grants: Grants,
    ) -> None:
        self._batch = shape[:2]
        self._link = link
        self._grants = grants
        self._codebook = codebook
        self._pairing = pairing
        self._always_share = always_share
        # Totals so far, for each sector (an SNR and a drop): by user, and by the size of group.
        sectors = shape[0] * shape[1]
        self._served, self._promised = np.zeros((2, sectors, shape[2]))
        self._achieved, self._predicted = np.zeros((2, sectors, pairing.max_users))
        self._shared, self._grant_bits = np.zeros((2, sectors, 1))

    def learn(self, known: KnownCsi) -> None:
        self._candidates = _Candidates.of(known, self._codebook, self._link)
        if self._promised.any():
            return
        sizes, (sectors, users) = known.subband_samples, self._served.shape
        # Each decision's sector, and its share of the band.
        self._sizes = sizes
        self._sector = np.arange(sectors).repeat(len(sizes))
        self._width = np.tile(sizes / sizes.sum(), sectors)
        # As if each user had had its share of one subframe, so that no weight starts infinite.
        # Fairness counts promised rates, so that a user whose CQI is modest does not lose by it.
        self._promised += self._candidates.rate.reshape(sectors, -1, users).mean(1) / users

    def schedule(self) -> Transmission:
        # Quantised reports overstate sharing, so each size's prediction is scaled by how far it
        # has come true.
        alone = (self._achieved[:, :1] + _PRIOR) / (self._predicted[:, :1] + _PRIOR)
        correction = (self._achieved + _PRIOR * alone) / (self._predicted + _PRIOR)
        correction[:, :1] = alone
        self._last = chosen = self._decide(
            1 / self._promised[self._sector], correction[self._sector]
        )

        rates = chosen.rate * self._width[:, None]
        self._add(self._predicted, rates.sum(-1), chosen.size[:, None] - 1)
        rates *= (correction / alone)[self._sector, chosen.size - 1, None]
        self._add(self._promised, rates, chosen.users)
        self._add(self._shared, self._width * (chosen.size > 1))
        self._add(self._grant_bits, self._grants.bits[chosen.grant] * 1.0)

        # The grant says which layer carries which stream.
        stream = self._grants.stream[chosen.grant][:, None]
        own = self._grants.owner[chosen.grant][:, None] == np.arange(rates.shape[1])[:, None]
        precoder = np.take_along_axis(chosen.precoder, stream, -1) * (stream >= 0)
        codeword = np.where(own, stream >= chosen.first_streams[:, None, None], -1)
        arrays: tuple[Any, ...] = chosen.users, precoder, codeword, chosen.sinr
        return Transmission(
            self._sizes, *(a.reshape(*self._batch, -1, *a.shape[1:]) for a in arrays)
        )

    def acknowledge(self, delivered: FloatArray) -> None:
        rates = delivered.reshape(self._last.users.shape)
        self._add(self._served, rates, self._last.users)
        self._add(self._achieved, rates.sum(-1), self._last.size[:, None] - 1)

    def end_warm_up(self) -> None:
        self._served[:] = self._shared[:] = self._grant_bits[:] = 0

    def summary(self, subframes: int) -> Summary:
        grant_bits = self._grant_bits.reshape(self._batch)
        figures: dict[str, FloatArray] = {
            "multi_user_share": self._shared.reshape(self._batch) / subframes,
            "grant_bits_per_s": grant_bits * self._link.subframes_per_s / subframes,
        }
        user_rates = self._served.reshape(*self._batch, -1) / subframes
        return Summary(user_rates.sum(-1), figures, user_rates)

    def _add(self, totals: FloatArray, values: FloatArray, column: IntArray | int = 0) -> None:
        """Add each decision's values to those columns of its sector's row."""
        places = (self._sector[:, None] * totals.shape[1] + column).ravel()
        totals += np.bincount(places, values.ravel(), totals.size).reshape(totals.shape)

    def _decide(self, weights: FloatArray, correction: FloatArray) -> _Decision:
        candidates = self._candidates
        places = self._pairing.max_users
        n, _, ports, layers = candidates.precoder.shape
        rows = np.arange(n)
        best = (weights * candidates.rate).argmax(1)
        chosen = _Decision(
            size=np.ones(n, np.int64),
            grant=candidates.rank[rows, best] - 1,
            first_streams=candidates.first_codeword_layers[rows, best],
            users=best[:, None].repeat(places, 1),
            rate=np.zeros((n, places)),
            sinr=np.zeros((n, places, 2)),
            precoder=np.zeros((n, ports, self._grants.stream.shape[1]), np.complex128),
        )
        chosen.rate[:, 0] = candidates.rate[rows, best]
        chosen.sinr[:, 0] = candidates.sinr[rows, best]
        chosen.precoder[..., :layers] = candidates.precoder[rows, best]
        if places == 1:
            return chosen
        metric = weights[rows, best] * chosen.rate[:, 0] * correction[:, 0]
        for groups in self._pairing.groups(candidates.vector, candidates.snr, weights, self._link):
            size = groups.users.shape[1]
            if size > 1:
                rates = self._link.predicted_rate(groups.sinr)
                worth = (weights[rows[:, None], groups.users] * rates).sum(-1)
                worth *= correction[:, size - 1]
                wins = groups.found & (self._always_share | (worth > metric))
                metric[wins] = worth[wins]
                chosen.grant[wins] = self._grants.shared(size)
                chosen.size[wins] = chosen.first_streams[wins] = size
                chosen.users[wins, :size] = groups.users[wins]
                chosen.rate[wins, :size] = rates[wins]
                chosen.sinr[wins, :size] = groups.sinr[wins, :, None]
                chosen.precoder[wins] = 0
                chosen.precoder[wins, :, :size] = groups.precoder[wins]
        return chosen
