"""What the reports promise of each user, worked out once for each report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._args import check
from ..._codebook import Codebook
from ..._types import ComplexArray, FloatArray, IntArray
from .._phy.link_model import LinkModel
from .known_csi import KnownCsi
from .pairing import Offers
from .scheduler import layer_codewords, layer_sinrs

# Eigenvectors are reported strongest first, under one CQI. Each is taken to be this much weaker
# than the one before, so that a weak layer is not paired in the place of a strong one.
_LAYER_STEP_DB = 3.0
# Stands in for the power of a column of zeros, such as one beyond the rank.
_LEAST_POWER = 1e-30


@dataclass(frozen=True)
class Candidates:
    """The users of ``n`` subbands, one for each SNR, drop and subband of the band."""

    #: ``[n, users]``: the rank and the predicted rate of a user who is served alone.
    rank: IntArray
    rate: FloatArray
    #: ``[n, users, ports, layers]``: its precoder.
    precoder: ComplexArray
    #: ``[n, users, layers]``: its SINRs, which are 0 beyond its rank.
    sinr: FloatArray
    #: Its layers, as they are offered for pairing.
    offers: Offers

    @classmethod
    def of(cls, known: KnownCsi, codebook: Codebook, link: LinkModel) -> "Candidates":
        rank = _by_subband(known.rank)
        precoder = _by_subband(known.precoder)
        codeword = layer_codewords(codebook, rank, layers=precoder.shape[-1])
        sinr = layer_sinrs(link, _by_subband(known.cqi), codeword)
        step_db = _LAYER_STEP_DB if codebook._reports_eigenvectors else 0.0
        offers = _offers(precoder, sinr * _relative_strengths(rank, sinr.shape[-1], step_db))
        return cls(rank, link.predicted_rate(sinr).sum(-1), precoder, sinr, offers)


def _by_subband(values: NDArray[Any]) -> NDArray[Any]:
    """Turn ``[snr, drops, users, subbands, ...]`` into ``[n, users, ...]``."""
    return values.swapaxes(2, 3).reshape(-1, values.shape[2], *values.shape[4:])


def _relative_strengths(rank: IntArray, layers: int, step_db: float) -> FloatArray:
    """Give factors that fall by a step from each layer to the next, and average 0 dB."""
    above_middle = (rank[..., None] - 1) / 2 - np.arange(layers)
    return np.asarray(10 ** (step_db * above_middle / 10))


def _offers(precoder: ComplexArray, sinr: FloatArray) -> Offers:
    """Offer each column w of a precoder W with v = w / ‖w‖ and g = SINR ‖W‖² / ‖w‖²."""
    n, users, ports, layers = precoder.shape
    columns = precoder.swapaxes(2, 3).reshape(n, users * layers, ports)
    column_power = np.einsum("nop,nop->no", columns, columns.conj()).real
    power = column_power.reshape(n, users, layers).sum(-1).repeat(layers, axis=1)
    is_sent = column_power > _LEAST_POWER
    column_power = column_power.clip(_LEAST_POWER)
    return Offers(
        vector=check.dense(columns * (1 / np.sqrt(column_power))[..., None], np.complex128),
        snr=check.dense(np.where(is_sent, sinr.reshape(n, -1) * power / column_power, 0)),
        norm=np.sqrt(power),
    )
