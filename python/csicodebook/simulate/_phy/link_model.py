"""What a base station sends, and the link models, which turn its SINRs into delivered bits.

Rates are in bit/s/Hz, with one symbol for each second and hertz, and SINRs are linear. A subframe
here is what NR calls a slot.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._args import check
from ..._core import phy as core
from ..._select import cqi_thresholds
from ..._select.cqi import CqiTable
from ..._types import BoolArray, ComplexArray, FloatArray, IntArray
from ...channels._resource_blocks import RESOURCE_BLOCK_HZ
from ...phy import Abstraction
from ...phy._abstraction import cqi_sinrs

#: Gives a generator for each drop. All SNRs share its draws.
Generators: TypeAlias = Callable[[], "list[np.random.Generator]"]

#: Stands in for an eigenvalue of 0, so that it can be inverted.
LEAST_GAIN = 1e-100


class Batch(NamedTuple):
    """The first three axes of the arrays of one block of drops."""

    snrs: int
    drops: int
    users: int


@dataclass(frozen=True, eq=False)
class Transmission:
    """What is sent in one subframe. Every array but the first starts ``[snr, drops, subbands]``.

    A subband has a place for each user who may share it. An empty place has no layer.
    """

    #: ``[subbands]``: the channel's frequency samples in each.
    subband_samples: IntArray
    #: ``[..., places]``: the user in each place.
    users: IntArray
    #: Whether several users share the subband.
    is_shared: BoolArray
    #: ``[..., ports, layers]``, with zero columns for the layers not in use.
    precoder: ComplexArray
    #: ``[..., layers]``: the place of each layer's user.
    place: IntArray
    #: ``[..., layers]``: which of that user's codewords it carries, or -1 if it is not in use.
    codeword: IntArray
    #: ``[..., layers]``: its SINR, as the base station predicts it.
    predicted_sinr: FloatArray
    _precoders: dict[np.dtype[Any], ComplexArray] = field(default_factory=dict, init=False)

    def by_sample(self, values: NDArray[Any]) -> NDArray[Any]:
        """Repeat one of the arrays so that it broadcasts over the frequency samples."""
        return values if values.shape[2] == 1 else values.repeat(self.subband_samples, axis=2)

    def sample_precoder(self, dtype: np.dtype[Any]) -> ComplexArray:
        """Give ``[snr, drops, samples or 1, 1, ports, layers]``, cached while this is resent."""
        if dtype not in self._precoders:
            self._precoders[dtype] = self.by_sample(self.precoder.astype(dtype))[:, :, :, None]
        return self._precoders[dtype]

    def subband_sums(self, values: FloatArray, axis: int) -> FloatArray:
        """Sum an axis of frequency samples within each subband."""
        starts = self.subband_samples.cumsum() - self.subband_samples
        return np.asarray(np.add.reduceat(values, starts, axis=axis, dtype=np.float64))


class Delivery(NamedTuple):
    """What a reference delivers in each drop."""

    rates: FloatArray
    #: Totals of the same shape, by the names that :meth:`Links.figures` uses.
    figures: dict[str, FloatArray]


class Calibration(NamedTuple):
    """What a trial of some transmissions has shown. Both arrays are ``[snr, drops]``."""

    #: The factor on their predicted SINRs at which they would meet the target BLER, or else 1.
    sinr_gain: FloatArray
    #: The rate that they would deliver once settled, summed over the subframes.
    rate: FloatArray


class Links(Protocol):
    """The links of one block of drops, with whatever lasts between subframes, such as HARQ."""

    def deliver(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        """Give what each layer delivers, ``[snr, drops, subbands, layers]``, as a rate of the band.

        ``sinr`` is from ``Receiver.receive``, and the result is summed over its subframes. The
        calls cover every subframe once, in order.
        """

    def end_warm_up(self) -> None:
        """Leave the subframes so far out of the figures."""

    def figures(self) -> dict[str, FloatArray]:
        """Give totals by name, each ``[snr, drops]``."""


class TrialLinks(Links, Protocol):
    """The links of one turn of a scheduler's trial."""

    def calibration(self) -> Calibration:
        """Judge the transmissions so far."""


class LinkModel(ABC):
    """It must pickle, and keeps nothing from one block of drops to the next."""

    #: What a handset selects by.
    phy: Abstraction | None = None
    #: The fewest subframes that are served before any is measured.
    least_settling = 0
    #: A lower rate comes from rare events, and so no run could find it to a share of itself.
    least_rate = 0.0
    #: Rows of an SINR and the rate that a scheduler expects there; None for Shannon's rate.
    rate_points: FloatArray | None = None

    def __init__(self, thresholds_db: FloatArray, subframes_per_ms: int) -> None:
        """``thresholds_db`` are the least SINRs of CQI 1 to 15."""
        self.subframes_per_ms = subframes_per_ms
        self.subframes_per_s = 1000 * subframes_per_ms
        self.resource_block_hz = RESOURCE_BLOCK_HZ * subframes_per_ms
        self._cqi_sinrs = cqi_sinrs(thresholds_db)

    def for_cqi_table(self, table: CqiTable) -> "LinkModel":
        """Give the model for a scheme with this CQI table. A coded link keeps that of its phy."""
        return self

    def sinr_of(self, cqi: IntArray) -> FloatArray:
        """Give the SINR that a base station infers from a CQI."""
        return np.asarray(self._cqi_sinrs[cqi])

    def settling(self, users: int, is_slow: bool) -> int:
        """Count the subframes in which the links of so many users settle, if they take turns.

        ``is_slow`` says whether a report is still nearly right when it is used.
        """
        return self.least_settling

    def predicted_rate(self, sinr: FloatArray) -> FloatArray:
        """Give the rate that a scheduler expects of one layer."""
        return core.predicted_rates(check.dense(sinr), self.rate_points).reshape(sinr.shape)

    @abstractmethod
    def start(self, batch: Batch, resource_blocks: int, rngs: Generators) -> Links:
        """Make the links of a block of drops."""

    @abstractmethod
    def start_trial(self, batch: Batch, resource_blocks: int, rngs: Generators) -> TrialLinks:
        """Make links that can also judge what they were sent."""

    @abstractmethod
    def with_hindsight(self, sinr: FloatArray, resource_blocks: int) -> Delivery:
        """Give the most that one format delivers on ``[drops, subframes, samples, layers]``."""

    @abstractmethod
    def on_eigenmodes(self, gains: FloatArray, resource_blocks: int) -> tuple[Delivery, IntArray]:
        """Give the most that the exact channel delivers, and the rank of each transmission.

        ``gains`` is ``[modes, drops, subframes, samples]``: the SNR of each eigenmode if it had
        all the power, largest first.
        """


class Shannon(LinkModel):
    """Each layer carries log2(1 + SINR), whatever the base station predicted."""

    def __init__(self, subframes_per_ms: int = 1, table: CqiTable = "64qam") -> None:
        super().__init__(cqi_thresholds(table), subframes_per_ms)

    def for_cqi_table(self, table: CqiTable) -> LinkModel:
        return Shannon(self.subframes_per_ms, table)

    def start(self, batch: Batch, resource_blocks: int, rngs: Generators) -> Links:
        return ShannonLinks(batch)

    def start_trial(self, batch: Batch, resource_blocks: int, rngs: Generators) -> TrialLinks:
        return ShannonLinks(batch)

    def with_hindsight(self, sinr: FloatArray, resource_blocks: int) -> Delivery:
        return Delivery(shannon_rate(sinr).mean((-2, -1)), figures={})

    def on_eigenmodes(self, gains: FloatArray, resource_blocks: int) -> tuple[Delivery, IntArray]:
        """Share the power among the modes by water-filling."""
        modes, drops = gains.shape[:2]
        floors = 1 / np.maximum(gains.reshape(modes, drops, -1), LEAST_GAIN)
        # With the best r modes in use the water stands at (1 + their floors) / r, and the right r
        # gives the lowest level.
        levels = (1 + floors.cumsum(0)) / np.arange(1, modes + 1)[:, None, None]
        sinr = np.maximum(levels.min(0) / floors - 1, 0)
        rates = shannon_rate(np.moveaxis(sinr, 0, -1)).mean(-1)
        return Delivery(rates, figures={}), 1 + (sinr[1:] > 0).sum(0)


class ShannonLinks:
    """Links that deliver Shannon's rate, and so have nothing to settle."""

    def __init__(self, batch: Batch) -> None:
        self._total = np.zeros((batch.snrs, batch.drops))

    def deliver(self, sent: Transmission, sinr: FloatArray) -> FloatArray:
        # Unlike a predicted SINR, a true one may be too small to add to 1.
        nats = sent.subband_sums(np.log1p(sinr).sum(0, dtype=np.float64), axis=2)
        rates: FloatArray = nats / (np.log(2) * sent.subband_samples.sum())
        self._total += rates.sum((2, 3))
        return rates

    def calibration(self) -> Calibration:
        return Calibration(sinr_gain=np.ones(self._total.shape), rate=self._total)

    def end_warm_up(self) -> None:
        pass

    def figures(self) -> dict[str, FloatArray]:
        return {}


def shannon_rate(sinr: FloatArray) -> FloatArray:
    """Sum log2(1 + SINR) over the layers on the last axis."""
    nats = np.log1p(sinr)
    # NumPy's own sum is slow over so short an axis.
    total = nats[..., 0].astype(np.float64)
    for layer in range(1, nats.shape[-1]):
        total += nats[..., layer]
    total /= np.log(2)
    return np.asarray(total)
