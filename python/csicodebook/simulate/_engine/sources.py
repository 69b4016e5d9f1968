"""Where the drops come from: one of our channel models, the user's model, or the user's array."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._args import check
from ..._args.axes import resolve
from ..._blocks import runs
from ..._codebook import Codebook
from ..._panels import panel_of, port_order
from ..._types import ComplexArray, FloatArray, IntArray
from ...channels._arrays import allocate
from ...channels._model import Model
from ...channels._resource_blocks import block_frequencies_hz, sample_resource_blocks
from ...channels._user_channel import UserChannel, are_same_channel, is_user_channel
from .._phy.link_model import LinkModel
from .streams import CHANNELS, Streams

DEFAULT_BLOCKS = 50
_DEFAULT_USERS = 10
_MOST_BLOCKS = 4096
# No handset of LTE or NR has more receive antennas.
_MOST_USUAL_RX = 8
# Stands in for the largest entry of a channel of zeros, whose level has no logarithm.
_LEAST_PEAK = 1e-300
# The user's model is asked for at most this many entries in one call, which is 512 MB.
_MOST_ENTRIES_A_CALL = 2**26
# A block holds the whole drops of the user's model, in about this many entries, which is 128 MB.
_WHOLE_DROP_ENTRIES = 2**24
# Every library takes a seed below this.
_SEEDS = 2**31


class Piece(NamedTuple):
    """Some consecutive subframes of a block of drops."""

    subframes: range
    #: ``[drops, users, subframes, samples, rx, tx]``.
    H: ComplexArray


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

    @property
    def entries_a_subframe(self) -> int:
        return self.users * self.samples * self.rx * self.tx

    def spanning(self, subframes: range) -> "Source":
        """Give this source for a run that needs these subframes of each drop, over all curves."""
        return self

    def block_drops(self, wanted: int) -> int:
        """Limit the drops of a block to those that the source can hold at once."""
        return wanted

    @abstractmethod
    def pieces(
        self, streams: Streams, subframes: range, length: int, threads: int | None
    ) -> Iterator[Piece]:
        """Go through these subframes of a block of drops, at most ``length`` at a time."""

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
class _Modelled(Source):
    """Drops of any model, sampled once a subframe and resource block."""

    link: LinkModel
    #: Infinite if the model names no speed, which only lengthens a warm-up.
    doppler_hz: float

    def times_s(self, subframes: range) -> FloatArray:
        return np.array(subframes, np.float64) * (1 / self.link.subframes_per_s)

    def doppler_turns(self) -> float:
        return self.doppler_hz / self.link.subframes_per_s

    def part(self, drops: range) -> Source:
        return self

    def port_order(self, codebook: Codebook) -> IntArray | slice:
        order = port_order(codebook)
        # A slice spares a copy of the channel.
        return slice(None) if np.array_equal(order, np.arange(self.tx)) else order


@dataclass(frozen=True, kw_only=True)
class Drawn(_Modelled):
    """Drops of one of our models, which gives any subframes of a drop by themselves."""

    model: Model

    def pieces(
        self, streams: Streams, subframes: range, length: int, threads: int | None
    ) -> Iterator[Piece]:
        for part in runs(len(subframes), length):
            H = sample_resource_blocks(
                self.model,
                streams.each_drop(CHANNELS),
                users=self.users,
                time_s=self.times_s(subframes[part]),
                resource_blocks=self.resource_blocks,
                resource_block_hz=self.link.resource_block_hz,
                threads=threads,
            )
            yield Piece(subframes[part], H)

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
class UserDrawn(_Modelled):
    """Drops of the user's model, which may not be able to continue one.

    So each drop is drawn whole, from time 0, and its calls never depend on the block that it is
    in. Only a drop that is too long for that takes several calls.
    """

    model: UserChannel
    #: The subframes of a whole drop.
    span: range = range(0)
    #: Whether two seeds gave one channel.
    repeats_a_drop: bool = False

    def tried(self) -> "UserDrawn":
        """Draw a few short drops, to check before the run that the seed fixes the channel."""
        first, again, other = self._drawn([0, 0, 1], range(2))
        if not are_same_channel(first, again):
            raise ValueError(
                f"{self.model.label} gave two different channels for the same arguments; it must "
                "take all its random numbers from seed, and keep no state between calls"
            )
        return replace(self, peak_db=_peak_db(first), repeats_a_drop=are_same_channel(first, other))

    def spanning(self, subframes: range) -> Source:
        return replace(self, span=subframes)

    def block_drops(self, wanted: int) -> int:
        fitting = _WHOLE_DROP_ENTRIES // (self.entries_a_subframe * len(self.span))
        return min(wanted, max(fitting, 1))

    def pieces(
        self, streams: Streams, subframes: range, length: int, threads: int | None
    ) -> Iterator[Piece]:
        seeds = [int(rng.integers(_SEEDS)) for rng in streams.each_drop(CHANNELS)]
        for called, H in self._calls(seeds):
            wanted = range(max(called.start, subframes.start), min(called.stop, subframes.stop))
            H = H[:, :, wanted.start - called.start :]
            for part in runs(len(wanted), length):
                yield Piece(wanted[part], H[:, :, part])
            if called.stop >= subframes.stop:
                return

    def doubts(self, codebooks: dict[str, Codebook]) -> list[str]:
        doubts = [
            f"{label!r} is made for the panel {panel}, but channel.panel is {self.panel}, so its "
            "beams miss their directions"
            for label, codebook in codebooks.items()
            if self.panel is not None and (panel := panel_of(codebook)) not in (None, self.panel)
        ]
        if self.repeats_a_drop:
            doubts.append(
                f"{self.model.label} gave the same channel for two seeds. Drops that repeat make "
                "the confidence intervals too narrow"
            )
        return doubts

    def _calls(self, seeds: list[int]) -> Iterator[Piece]:
        """Draw the drops in as few calls as fit. A later call repeats one subframe, as a check."""
        whole = range(len(self.span))
        last = None
        for part in runs(len(whole), _MOST_ENTRIES_A_CALL // self.entries_a_subframe):
            if last is None:
                H = self._drawn(seeds, whole[part])
            else:
                H = self._drawn(seeds, whole[part.start - 1 : part.stop])
                self._check_continues(last, H[:, :, 0], part.start - 1)
                H = H[:, :, 1:]
            last = H[:, :, -1].copy()
            yield Piece(self.span[part], H)

    def _drawn(self, seeds: list[int], subframes: range) -> ComplexArray:
        """Draw a drop for each seed. The subframes count from the start of the drop."""
        shape = len(seeds), self.users, len(subframes), self.samples, self.rx, self.tx
        H = allocate(shape, np.complex64, "the channels")
        frequency_hz = block_frequencies_hz(self.samples, self.link.resource_block_hz)
        time_s = self.times_s(subframes)
        for drop, seed in zip(H, seeds, strict=True):
            self.model.draw_into(drop, time_s=time_s, frequency_hz=frequency_hz, seed=seed)
        return H

    def _check_continues(self, before: ComplexArray, after: ComplexArray, subframe: int) -> None:
        if are_same_channel(before, after):
            return
        time_s = subframe / self.link.subframes_per_s
        raise ValueError(
            f"{self.model.label} does not continue a drop: two calls with one seed gave different "
            f"channels at time_s={time_s:g}. A drop of {len(self.span)} subframes has over "
            f"{_MOST_ENTRIES_A_CALL:,} entries, so it takes several calls. Let seed fix the "
            "channel at every time, or take shorter drops, or fewer users or resource blocks"
        )


@dataclass(frozen=True, kw_only=True)
class Recorded(Source):
    """The user's array.

    A time or frequency axis of length 1 stands for a channel that does not vary along it.
    """

    #: ``[drops, users, subframes, frequency samples, rx, tx]``.
    H: ComplexArray

    def pieces(
        self, streams: Streams, subframes: range, length: int, threads: int | None
    ) -> Iterator[Piece]:
        for part in runs(len(subframes), length):
            piece = subframes[part]
            shape = len(self.H), self.users, len(piece), self.samples, self.rx, self.tx
            H = self.H if self.subframes is None else self.H[:, :, piece.start : piece.stop]
            yield Piece(piece, np.broadcast_to(check.dense(H), shape))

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
    if isinstance(channel, Model) or is_user_channel(channel):
        for name, axis in axes.items():
            if axis is not None:
                raise ValueError(f"{name} is {check.shown(axis)}; it applies only to an array")
        default_users = _DEFAULT_USERS if "user_axis" in axes else 1
        return _modelled(channel, users or default_users, resource_blocks or DEFAULT_BLOCKS, link)
    if isinstance(channel, str) or callable(channel) or _lacks_only_draw(channel):
        raise TypeError(
            f"channel is {check.shown(channel)}; it must be an array or a model such as "
            "csi.channels.Fading('EVA', rx=2, tx=4), or any object with rx, tx and draw"
        )
    H = _arranged(check.finite_complexes("channel", channel), axes)
    if users not in (None, H.shape[1]):
        raise ValueError(f"users is {users}; channel has {H.shape[1]} on its user_axis")
    return _recorded(H, resource_blocks)


def _lacks_only_draw(channel: object) -> bool:
    # A labelled array may have an attribute for each of its axes.
    return hasattr(channel, "tx") and not hasattr(channel, "__array__")


def _modelled(channel: Any, users: int, resource_blocks: int, link: LinkModel) -> Source:
    model = UserChannel(channel) if is_user_channel(channel) else channel
    common: dict[str, Any] = {
        "link": link,
        "doppler_hz": getattr(model, "doppler_hz", math.inf),
        "users": users,
        "rx": model.rx,
        "tx": model.tx,
        "resource_blocks": resource_blocks,
        "samples": resource_blocks,
        "panel": model.panel,
    }
    if isinstance(model, UserChannel):
        return UserDrawn(model=model, **common).tried()
    return Drawn(model=model, **common)


def _peak_db(H: ComplexArray) -> float:
    peak = max(H.real.max(), -H.real.min(), H.imag.max(), -H.imag.min())
    return 20 * math.log10(max(float(peak), _LEAST_PEAK))


def _recorded(H: ComplexArray, resource_blocks: int | None) -> Recorded:
    drops, users, subframes, samples, rx, tx = H.shape
    is_flat = samples == 1
    resource_blocks = resource_blocks or (DEFAULT_BLOCKS if is_flat else samples)
    return Recorded(
        H=H,
        drops=drops,
        users=users,
        subframes=None if subframes == 1 else subframes,
        samples=resource_blocks if is_flat else samples,
        rx=rx,
        tx=tx,
        resource_blocks=resource_blocks,
        peak_db=_peak_db(H),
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
