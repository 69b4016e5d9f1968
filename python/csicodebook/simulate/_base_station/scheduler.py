"""What every scheduler does, and the one for a single user."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..._codebook import Codebook
from ..._types import FloatArray, IntArray
from .._phy.link_model import Batch, Calibration, LinkModel, Transmission
from .known_csi import KnownCsi


class Summary(NamedTuple):
    """The means over the measured subframes."""

    #: ``[snr, drops]``: the sum over the users.
    rates: FloatArray
    #: Other figures, by their names in the results: ``[snr, drops]``.
    figures: dict[str, FloatArray]
    #: ``[snr, drops, users]``, in a sector.
    user_rates: FloatArray | None


class Scheduler(Protocol):
    """It serves one block of drops, at every SNR."""

    #: Whether its schedule holds until the next report. It is then asked, and told, only once.
    is_steady: bool
    #: The kinds of transmission that take turns in its trial.
    turns: int

    def learn(self, known: KnownCsi) -> None:
        """Take in the reports, before the first subframe and whenever one has arrived."""

    def schedule(self, turn: int | None = None) -> Transmission:
        """Decide what to send in the next subframe: freely, or as this turn of the trial."""

    def calibrate(self, calibrations: Sequence[Calibration]) -> None:
        """Take in what each turn of the trial has shown."""

    def acknowledge(self, delivered: FloatArray) -> None:
        """Take in what the last schedule delivered: ``[snr, drops, subbands, layers]``."""

    def restart_summary(self) -> None:
        """Leave the subframes so far out of the summary."""

    def summary(self, subframes: int) -> Summary:
        """Give the means over the subframes that were served since then."""


class SingleUser:
    """Gives the only user the whole band, at its reported rank and precoders."""

    is_steady = True
    turns = 0

    def __init__(self, batch: Batch, codebook: Codebook, link: LinkModel) -> None:
        self._codebook = codebook
        self._link = link
        self._delivered = np.zeros((batch.snrs, batch.drops))

    def learn(self, known: KnownCsi) -> None:
        # The one user is in the one place of each subband.
        rank = known.rank[:, :, 0]
        codeword = layer_codewords(self._codebook, rank, layers=known.precoder.shape[-1])
        self._sent = Transmission(
            subband_samples=known.subband_samples,
            users=np.zeros((*rank.shape, 1), np.int64),
            is_shared=np.zeros(rank.shape, np.bool_),
            precoder=known.precoder[:, :, 0],
            place=np.zeros(codeword.shape, np.int64),
            codeword=codeword,
            predicted_sinr=layer_sinrs(self._link, known.cqi[:, :, 0], codeword),
        )

    def schedule(self, turn: int | None = None) -> Transmission:
        return self._sent

    def calibrate(self, calibrations: Sequence[Calibration]) -> None:
        """It has no choice to make, and so no trial."""

    def acknowledge(self, delivered: FloatArray) -> None:
        self._delivered += delivered.sum((2, 3))

    def restart_summary(self) -> None:
        self._delivered[:] = 0

    def summary(self, subframes: int) -> Summary:
        return Summary(self._delivered / subframes, figures={}, user_rates=None)


def layer_codewords(codebook: Codebook, rank: IntArray, layers: int) -> IntArray:
    """Give the codeword on each of ``[..., layers]`` at these ranks, or -1 beyond the rank."""
    layer = np.arange(layers)
    is_second = layer >= codebook.codeword_layers(rank)[..., :1]
    return np.where(layer < rank[..., None], is_second, -1)


def layer_sinrs(link: LinkModel, cqi: IntArray, codeword: IntArray) -> FloatArray:
    """Give each layer the SINR of its codeword's CQI, ``[..., 2]``, or 0 if it is not in use."""
    layer_cqi = np.where(codeword == 1, cqi[..., 1:], cqi[..., :1])
    return np.where(codeword < 0, 0, link.sinr_of(layer_cqi))
