"""Link models, which turn SINR into a CQI and into delivered bits.

Rates are in bit/s/Hz, with one symbol for each second and hertz, and SINRs are linear. A subframe
here is what NR calls a slot.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from ..._select import cqi_thresholds
from ..._types import FloatArray, IntArray
from ...phy import Abstraction
from ...phy._abstraction import cqi_sinrs
from .transmission import Transmission

Generators: TypeAlias = Callable[[], "list[np.random.Generator]"]

# Twelve subcarriers of 15 kHz.
_RESOURCE_BLOCK_HZ = 180e3


class Links(Protocol):
    """Those of one block of drops, with whatever lasts between subframes, such as HARQ."""

    def deliver(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        """What each place delivers, ``[snr, drops, subbands, places]``, as a rate over the band.

        ``sinr`` is from ``Receiver.receive``, and the result is summed over its subframes. The
        calls cover every subframe once, in order.
        """

    def end_warm_up(self) -> None:
        """Leave the subframes so far out of the figures."""

    def figures(self) -> dict[str, FloatArray]:
        """Totals by name, each ``[snr, drops]``."""


class LinkModel(ABC):
    """It must pickle, and keeps nothing from one block of drops to the next."""

    #: What a handset selects by.
    phy: Abstraction | None = None
    #: The subframes that are served before any is measured.
    settling = 0
    #: A lower rate comes from rare events, and so no run could find it to a share of itself.
    least_rate = 0.0

    def __init__(self, thresholds_db: FloatArray, subframes_per_ms: int) -> None:
        """``thresholds_db`` are the least SINRs of CQI 1 to 15."""
        self.subframes_per_ms = subframes_per_ms
        self.subframes_per_s = 1000 * subframes_per_ms
        self.resource_block_hz = _RESOURCE_BLOCK_HZ * subframes_per_ms
        self._cqi_sinrs = cqi_sinrs(thresholds_db)

    def sinr_of(self, cqi: IntArray) -> FloatArray:
        """The SINR that a base station infers from a CQI."""
        return np.asarray(self._cqi_sinrs[np.maximum(cqi, 0)])

    @abstractmethod
    def predicted_rate(self, sinr: FloatArray) -> FloatArray:
        """What a scheduler expects of one layer."""

    @abstractmethod
    def start(self, shape: tuple[int, ...], subframes: int, blocks: int, rngs: Generators) -> Links:
        """For ``[snr, drops, users]`` links, over so many subframes and resource blocks.

        ``rngs()`` gives a generator for each drop, whose draws all SNRs must share.
        """


class Shannon(LinkModel):
    """Each layer carries log2(1 + SINR), whatever the base station predicted."""

    def __init__(self, subframes_per_ms: int = 1) -> None:
        super().__init__(cqi_thresholds(), subframes_per_ms)

    def predicted_rate(self, sinr: FloatArray) -> FloatArray:
        return np.asarray(np.log2(1 + sinr))

    def start(self, shape: tuple[int, ...], subframes: int, blocks: int, rngs: Generators) -> Links:
        return self

    def deliver(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        sizes = sent.subband_samples
        by_subband = np.add.reduceat(shannon_rate(sinr).sum(0), sizes.cumsum() - sizes, axis=2)
        return np.asarray(by_subband / sizes.sum())

    def end_warm_up(self) -> None:
        pass

    def figures(self) -> dict[str, FloatArray]:
        return {}


def shannon_rate(sinr: FloatArray) -> FloatArray:
    """Of the layers on the last axis together."""
    # Unlike a predicted SINR, a true one may be too small to add to 1.
    nats = np.log1p(sinr)
    # NumPy's own sum is slow over so short an axis.
    total = nats[..., 0].astype(np.float64)
    for layer in range(1, nats.shape[-1]):
        total += nats[..., layer]
    total /= np.log(2)
    return np.asarray(total)
