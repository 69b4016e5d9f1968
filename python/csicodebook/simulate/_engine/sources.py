"""Where the drops come from: a channel model, or the user's own array."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._args import check
from ..._args.axes import resolve
from ..._codebook import Codebook
from ..._panels import panel_of, port_order
from ..._types import ComplexArray, IntArray
from ...channels._model import Model
from ...channels._resource_blocks import sample_resource_blocks
from .._phy.link_model import LinkModel

DEFAULT_BLOCKS = 50
_DEFAULT_USERS = 10
_MOST_BLOCKS = 4096
# No handset of LTE or NR has more receive antennas.
_MOST_USUAL_RX = 8
# Stands in for the largest entry of a channel of zeros, whose level has no logarithm.
_LEAST_PEAK = 1e-300


@dataclass(frozen=True, kw_only=True)
class Source(ABC):
    """The channels of a simulation, and their sizes."""

    users: int
    rx: int
    tx: int
    resource_blocks: int
    #: The frequency samples, which are spread evenly over the resource blocks.
    samples: int
    #: None if it has as many as are asked for.
    drops: int | None = None
    subframes: int | None = None
    #: The base station's columns and rows of crossed pairs, if they are known.
    panel: tuple[int, int] | None = None
    #: The level of the largest entry.
    peak_db: float = 0.0

    @abstractmethod
    def channels(
        self, rngs: "list[np.random.Generator]", subframes: range, threads: int | None
    ) -> ComplexArray:
        """Give ``[drops, users, subframes, samples, rx, tx]``, a drop for each generator."""

    @abstractmethod
    def doppler_turns(self) -> float:
        """Give the largest Doppler shift, in turns of phase a subframe."""

    @abstractmethod
    def part(self, drops: range) -> "Source":
        """Keep only these drops, so that a worker is sent no more than it needs."""

    @abstractmethod
    def port_order(self, codebook: Codebook) -> IntArray | slice:
        """Give the transmit antenna that each of the codebook's ports is."""

    @abstractmethod
    def doubts(self, codebooks: dict[str, Codebook]) -> list[str]:
        """List the signs that the channel is not what its owner meant for these codebooks."""


@dataclass(frozen=True, kw_only=True)
class Drawn(Source):
    """Drops of a model, sampled once a subframe and resource block."""

    model: Model
    link: LinkModel

    def channels(
        self, rngs: "list[np.random.Generator]", subframes: range, threads: int | None
    ) -> ComplexArray:
        return sample_resource_blocks(
            self.model,
            rngs,
            users=self.users,
            time_s=np.array(subframes) * (1 / self.link.subframes_per_s),
            resource_blocks=self.resource_blocks,
            resource_block_hz=self.link.resource_block_hz,
            threads=threads,
        )

    def doppler_turns(self) -> float:
        # A model that names no speed is taken to be fast, which only lengthens a warm-up.
        doppler_hz: float = getattr(self.model, "doppler_hz", math.inf)
        return doppler_hz / self.link.subframes_per_s

    def part(self, drops: range) -> Source:
        return self

    def port_order(self, codebook: Codebook) -> IntArray | slice:
        order = port_order(codebook)
        # A slice spares a copy of the channel.
        return slice(None) if np.array_equal(order, np.arange(self.tx)) else order

    def doubts(self, codebooks: dict[str, Codebook]) -> list[str]:
        line = self.tx // 2, 1
        antennas = "its antennas on one line" if self.panel is None else f"the panel {self.panel}"
        return [
            f"{label!r} is made for the panel {panel}, but the channel has {antennas}, so its "
            f"beams miss their directions. Pass a model such as CDL('C', panel={panel}, "
            f"rx={self.rx})"
            for label, codebook in codebooks.items()
            if (panel := panel_of(codebook)) not in (None, self.panel or line)
        ]


@dataclass(frozen=True, kw_only=True)
class Recorded(Source):
    """The user's array.

    A time or frequency axis of length 1 stands for a channel that does not vary along it.
    """

    #: ``[drops, users, subframes, frequency samples, rx, tx]``.
    H: ComplexArray

    def channels(
        self, rngs: "list[np.random.Generator]", subframes: range, threads: int | None
    ) -> ComplexArray:
        shape = len(self.H), self.users, len(subframes), self.samples, self.rx, self.tx
        H = self.H if self.subframes is None else self.H[:, :, subframes.start : subframes.stop]
        return np.broadcast_to(check.dense(H), shape)

    def doppler_turns(self) -> float:
        """Estimate f from Clarke's model, in which E|H(t + 1) - H(t)|² ≈ 2 (π f)² E|H|²."""
        if self.subframes is None:
            return 0.0
        # One transmit antenna at one frequency is sample enough. The peak is scaled to 1.
        series = self.H[..., 0, :, 0].astype(np.complex128) * 10 ** (-self.peak_db / 20)
        power = np.mean(abs(series) ** 2)
        change = np.mean(abs(np.diff(series, axis=2)) ** 2)
        return math.sqrt(change / (2 * power)) / math.pi if power else math.inf

    def part(self, drops: range) -> Source:
        return replace(self, H=self.H[drops.start : drops.stop], drops=len(drops))

    def port_order(self, codebook: Codebook) -> slice:
        """An array is already in the codebook's order."""
        return slice(None)

    def doubts(self, codebooks: dict[str, Codebook]) -> list[str]:
        if not has_doubtful_rx(self.rx, self.tx):
            return []
        return [
            f"channel is read as {self.rx:,} receive antennas. If they are on another axis, name "
            "it with rx_axis. Here rx_axis=None means the axis before the last, so if there is "
            "one antenna and no axis for it, pass channel[..., None, :]"
        ]


def has_doubtful_rx(rx: int, tx: int) -> bool:
    """Tell whether so many receive antennas are more likely an axis of something else."""
    is_large_mimo = rx <= tx <= 4 * _MOST_USUAL_RX
    return rx > _MOST_USUAL_RX and not is_large_mimo


def source(
    channel: Any,
    users: int | None,
    resource_blocks: int | None,
    axes: dict[str, int | None],
    link: LinkModel,
) -> Source:
    """Check the channel, and make its source. ``axes`` has ``user_axis`` only in a sector."""
    if resource_blocks is not None:
        resource_blocks = check.integer("resource_blocks", resource_blocks, 1, _MOST_BLOCKS)
    if isinstance(channel, Model):
        for name, axis in axes.items():
            if axis is not None:
                raise ValueError(f"{name} is {check.shown(axis)}; it applies only to an array")
        default_users = _DEFAULT_USERS if "user_axis" in axes else 1
        return Drawn(
            model=channel,
            link=link,
            users=users or default_users,
            rx=channel.rx,
            tx=channel.tx,
            resource_blocks=resource_blocks or DEFAULT_BLOCKS,
            samples=resource_blocks or DEFAULT_BLOCKS,
            panel=channel.panel,
        )
    if isinstance(channel, str) or callable(channel):
        raise TypeError(
            f"channel is {check.shown(channel)}; it must be an array or a model such as "
            "csi.channels.Fading('EVA', rx=2, tx=4)"
        )
    H = _arranged(check.finite_complexes("channel", channel), axes)
    if users not in (None, H.shape[1]):
        raise ValueError(f"users is {users}; channel has {H.shape[1]} on its user_axis")
    return _recorded(H, resource_blocks)


def _recorded(H: ComplexArray, resource_blocks: int | None) -> Recorded:
    drops, users, subframes, samples, rx, tx = H.shape
    is_flat = samples == 1
    resource_blocks = resource_blocks or (DEFAULT_BLOCKS if is_flat else samples)
    peak = max(H.real.max(), -H.real.min(), H.imag.max(), -H.imag.min())
    return Recorded(
        H=H,
        drops=drops,
        users=users,
        subframes=None if subframes == 1 else subframes,
        samples=resource_blocks if is_flat else samples,
        rx=rx,
        tx=tx,
        resource_blocks=resource_blocks,
        peak_db=20 * math.log10(max(float(peak), _LEAST_PEAK)),
    )


def _arranged(H: ComplexArray, axes: dict[str, int | None]) -> ComplexArray:
    """Put the array's axes in the order of :attr:`Recorded.H`."""
    if H.ndim < 2 or H.size == 0:
        raise ValueError(f"channel has shape {H.shape}; it must hold at least one [rx, tx] matrix")
    if "user_axis" in axes and axes["user_axis"] is None:
        raise ValueError("user_axis is None; it must say which axis of channel holds the users")
    # The antennas are the last two axes unless they are named.
    order = {"user_axis": None, "time_axis": None, "freq_axis": None, "rx_axis": -2, "tx_axis": -1}
    order |= {name: axis for name, axis in axes.items() if axis is not None}
    resolved = resolve("channel", H.shape, order)
    # Samples of one channel, mistaken for independent drops, would hide every delay.
    if sum(H.shape[axis] > 1 for axis in resolved.batch) > 1:
        raise ValueError(
            f"channel has shape {H.shape}, with axes {resolved.batch} left for drops; name its "
            "time_axis and freq_axis, or reshape the drops to one axis"
        )
    check.spare_axes("channel", H, len(resolved.named))
    H = resolved.arranged(H)
    return H.reshape(-1, *H.shape[-len(order) :])
