"""Chooses the layers that share a subband. The core does it: see src/phy/pairing.rs."""

from typing import NamedTuple

import numpy as np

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
    """What would be sent in each of ``n`` subbands. A layer that is not in use holds zeros."""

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
        """Take the other group in some of the subbands. The narrower one is padded."""
        fields = []
        for ours, theirs in zip(self, other, strict=True):
            values = np.zeros((*ours.shape[:-1], max(ours.shape[-1], theirs.shape[-1])), ours.dtype)
            for source, rows in (ours, ~where), (theirs, where):
                values[..., : source.shape[-1]][rows] = source[rows]
            fields.append(values)
        return Group._make(fields)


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
