"""Chooses the layers that share a subband. The core does it: see src/phy/pairing.rs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import phy as core
from ..._types import BoolArray, ComplexArray, FloatArray, IntArray
from .._phy.link_model import LinkModel
from .grants import Grants


class Offers(NamedTuple):
    """Every layer of every report, user by user, in each of ``n`` subbands."""

    #: ``[n, offers, ports]``: its direction, of unit norm.
    vector: ComplexArray
    #: ``[n, offers]``: its SNR if it had all the power, or 0 beyond the user's rank.
    snr: FloatArray
    #: ``[n, offers]``: the norm of its user's precoder, which counts as all the power.
    norm: FloatArray


class Group(NamedTuple):
    """What would be sent in each of ``n`` subbands. A layer not in use has an SINR of 0."""

    #: ``[n]``: the size, or 0 where there is no such group.
    size: IntArray
    #: ``[n]``: its weighted rate, times the efficiency of its size.
    worth: FloatArray
    #: ``[n]``: the control bits of all its users.
    grant_bits: IntArray
    #: ``[n, layers]``: the user of each layer.
    user: IntArray
    #: ``[n, layers]``: the SINRs if the reports were exact.
    sinr: FloatArray
    #: ``[n, ports, layers]``.
    precoder: ComplexArray

    def replaced(self, where: BoolArray, other: "Group") -> "Group":
        """Take the other group in some of the subbands. The one with fewer layers is padded."""
        layers = max(self.sinr.shape[1], other.sinr.shape[1])

        def by_layer(ours: NDArray[Any], theirs: NDArray[Any]) -> NDArray[Any]:
            values = np.zeros((*ours.shape[:-1], layers), ours.dtype)
            values[~where, ..., : ours.shape[-1]] = ours[~where]
            values[where, ..., : theirs.shape[-1]] = theirs[where]
            return values

        return Group(
            size=np.where(where, other.size, self.size),
            worth=np.where(where, other.worth, self.worth),
            grant_bits=np.where(where, other.grant_bits, self.grant_bits),
            user=by_layer(self.user, other.user),
            sinr=by_layer(self.sinr, other.sinr),
            precoder=by_layer(self.precoder, other.precoder),
        )


class PairingRule(NamedTuple):
    """How a group is grown, one layer at a time."""

    grants: Grants
    #: Pair only orthogonal vectors and send them as they are, instead of zero forcing.
    is_unitary: bool
    #: The largest |cosine| of semi-orthogonal selection, or None for greedy selection.
    orthogonality: float | None


class Pairing:
    """A pairing rule at work."""

    def __init__(self, rule: PairingRule, link: LinkModel) -> None:
        self._bits = rule.grants.bits
        self._core = core.Pairing(
            rate_points=link.rate_points,
            grown_grants=rule.grants.grown,
            is_unitary=rule.is_unitary,
            orthogonality=rule.orthogonality,
        )

    def choose(
        self, offers: Offers, weights: FloatArray, efficiency: FloatArray, wants_largest: bool
    ) -> Group:
        """Choose the group of two layers or more that is worth most, or else the largest.

        ``weights`` is ``[n, users]``, and ``efficiency`` is ``[n, sizes]`` from size 1 up.
        """
        chosen = self._core.choose(offers.vector, offers.snr, weights, efficiency, wants_largest)
        offers_per_user = offers.snr.shape[1] // weights.shape[1]
        norm = offers.norm[np.arange(len(weights))[:, None], chosen["offer"]]
        return Group(
            size=chosen["size"],
            worth=chosen["worth"],
            grant_bits=self._bits[chosen["grant"]],
            user=chosen["offer"] // offers_per_user,
            sinr=chosen["sinr"],
            precoder=chosen["precoder"] * norm[:, None],
        )
