"""What every scheduler does, and the one for a single user."""

from typing import Protocol, TypeAlias

import numpy as np

from ..._codebook import Codebook
from ..._types import FloatArray
from .._phy.link_model import LinkModel
from .._phy.transmission import Transmission
from .known_csi import KnownCsi

#: The sum rate and other figures by name, each ``[snr, drops]``, and any users' own rates.
Summary: TypeAlias = tuple[FloatArray, dict[str, FloatArray], FloatArray | None]


class Scheduler(Protocol):
    """It serves one block of drops, at every SNR."""

    #: Whether its schedule holds until the next report. It is then asked, and told, only once.
    is_steady: bool

    def learn(self, known: KnownCsi) -> None:
        """Called before the first subframe, and whenever a report has arrived."""

    def schedule(self) -> Transmission:
        """What to send in the next subframe."""

    def acknowledge(self, delivered: FloatArray) -> None:
        """What that delivered: ``[snr, drops, subbands, places]``."""

    def end_warm_up(self) -> None:
        """Leave the subframes so far out of the summary."""

    def summary(self, subframes: int) -> Summary:
        """The means over the subframes served."""


class SingleUser:
    """Gives the only user the whole band, at its reported rank and precoders."""

    is_steady = True

    def __init__(self, shape: tuple[int, ...], codebook: Codebook, link: LinkModel) -> None:
        self._codebook = codebook
        self._link = link
        self._delivered = np.zeros(shape[:2])

    def learn(self, known: KnownCsi) -> None:
        layer = np.arange(known.precoder.shape[-1])
        rank = known.rank[:, :, 0, :, None]
        second = layer >= self._codebook.codeword_layers(rank)[..., :1]
        self._sent = Transmission(
            known.subband_samples,
            users=np.zeros(rank.shape, np.int64),
            precoder=known.precoder[:, :, 0],
            codeword=np.where(layer < rank[..., None], second, -1),
            predicted_sinr=self._link.sinr_of(known.cqi[:, :, 0, :, None]),
        )

    def schedule(self) -> Transmission:
        return self._sent

    def acknowledge(self, delivered: FloatArray) -> None:
        self._delivered += delivered.sum((2, 3))

    def end_warm_up(self) -> None:
        self._delivered[:] = 0

    def summary(self, subframes: int) -> Summary:
        return self._delivered / subframes, {}, None
