"""Choosing users who can share a subband, from one reported vector each (EP 2 220 781, fig. 5)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._types import BoolArray, ComplexArray, FloatArray, IntArray
from .._phy.link_model import LinkModel

# A vector with less of its power than this outside the others' span depends on them, and one with
# less inside is orthogonal to them.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Groups:
    """For each of ``n`` decisions, ``size`` users and what they would be sent."""

    #: ``[n]``; where false, no group of this size exists and the rest means nothing.
    found: BoolArray
    #: ``[n, size]``.
    users: IntArray
    #: ``[n, ports, size]``, of unit Frobenius norm and equal power on each column.
    precoder: ComplexArray
    #: ``[n, size]``: the users' SINRs if the reports were exact.
    sinr: FloatArray


@dataclass(frozen=True)
class Pairing:
    """A rule that grows a group one user at a time."""

    max_users: int
    #: Pair only orthogonal vectors and send them as they are, instead of zero forcing.
    unitary: bool
    #: The largest |cosine| of semi-orthogonal selection, or None for greedy selection.
    orthogonality: float | None

    def groups(
        self, vectors: ComplexArray, snr: FloatArray, weights: FloatArray, link: LinkModel
    ) -> Iterator[Groups]:
        """The group of each size from 1 up, each holding the one before.

        ``vectors`` is ``[n, users, ports]``, of unit norm. ``snr`` (each user's, alone at full
        power) and the scheduler's ``weights`` are ``[n, users]``.
        """
        n, count, ports = vectors.shape
        rows = np.arange(n)
        users = np.empty((n, 0), np.int64)
        found = np.ones(n, np.bool_)
        eligible = np.ones((n, count), np.bool_)
        # Gram-Schmidt keeps each vector's part outside the group's span, and the zero-forcing
        # beams: beam k has inner product 1 with member k's vector and 0 with the others'.
        outside = vectors
        beams = np.empty((n, ports, 0), vectors.dtype)
        for size in range(1, min(self.max_users, count, ports) + 1):
            share = _power(outside).sum(-1)
            eligible &= share > (1 - _NEGLIGIBLE if self.unitary else _NEGLIGIBLE)
            share = np.where(eligible, share, 1)
            overlap = vectors @ beams.conj()
            score = weights * link.predicted_rate(snr * share / size)
            if self.orthogonality is None:
                # Greedy selection also counts what the newcomer costs the members.
                cost = _power(beams).sum(1)[:, None] + _power(overlap) / share[..., None]
                members = link.predicted_rate(snr[rows[:, None], users][:, None] / (cost * size))
                score += (weights[rows[:, None], users][:, None] * members).sum(-1)
            best = np.where(eligible, score, -1).argmax(1)
            found = found & eligible[rows, best]
            if not found.any():
                return
            residual = np.where(found[:, None], outside[rows, best], vectors[rows, best])
            beam = (residual / share[rows, best, None])[..., None]
            taken = np.where(found[:, None], overlap[rows, best].conj(), 0)
            beams = np.concatenate([beams - beam * taken[:, None], beam], axis=-1)
            users = np.column_stack([users, best])
            cost = _power(beams).sum(1) * size
            sinr = snr[rows[:, None], users] / cost
            yield Groups(found, users, beams / np.sqrt(cost)[:, None], sinr)

            along = outside @ beam.conj()
            outside = outside - along * residual[:, None]
            eligible[rows, best] = False
            if self.orthogonality is not None:
                cosine_squared = _power(along[..., 0]) * share[rows, best, None]
                eligible &= cosine_squared <= self.orthogonality**2 + _NEGLIGIBLE


def _power(values: ComplexArray) -> FloatArray:
    return np.asarray(values.real**2 + values.imag**2)
