"""What every scheduler does, and the one for a single user."""

from typing import NamedTuple, Protocol

import numpy as np

from ..._codebook import Codebook
from ..._types import FloatArray
from .._phy.link_model import Batch, LinkModel, Transmission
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

    def learn(self, known: KnownCsi) -> None:
        """Take in the reports, before the first subframe and whenever one has arrived."""

    def schedule(self) -> Transmission:
        """Decide what to send in the next subframe."""

    def acknowledge(self, delivered: FloatArray) -> None:
        """Take in what that delivered: ``[snr, drops, subbands, places]``."""

    def end_warm_up(self) -> None:
        """Leave the subframes so far out of the summary."""

    def summary(self, subframes: int) -> Summary:
        """Give the means over the subframes that were served since then."""


class SingleUser:
    """Gives the only user the whole band, at its reported rank and precoders."""

    is_steady = True

    def __init__(self, batch: Batch, codebook: Codebook, link: LinkModel) -> None:
        self._codebook = codebook
        self._link = link
        self._delivered = np.zeros((batch.snrs, batch.drops))

    def learn(self, known: KnownCsi) -> None:
        # The one user is in the one place of each subband.
        rank = known.rank[:, :, 0, :, None]
        layer = np.arange(known.precoder.shape[-1])
        is_second_codeword = layer >= self._codebook.codeword_layers(rank)[..., :1]
        self._sent = Transmission(
            known.subband_samples,
            users=np.zeros(rank.shape, np.int64),
            precoder=known.precoder[:, :, 0],
            codeword=np.where(layer < rank[..., None], is_second_codeword, -1),
            predicted_sinr=self._link.sinr_of(known.cqi[:, :, 0, :, None]),
        )

    def schedule(self) -> Transmission:
        return self._sent

    def acknowledge(self, delivered: FloatArray) -> None:
        self._delivered += delivered.sum((2, 3))

    def end_warm_up(self) -> None:
        self._delivered[:] = 0

    def summary(self, subframes: int) -> Summary:
        return Summary(self._delivered / subframes, figures={}, user_rates=None)
