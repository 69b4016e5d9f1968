"""What the channels over time and frequency share: delay profiles, and sampling on a grid."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._args import check
from .._types import ComplexArray, FloatArray, Seed
from ._arrays import Shape, allocate, batch_shape, blocks, product, wide_product

ANTENNAS = ("cross-polarised", "ula")

# Delays in ns and powers in dB (36.101 Tables B.2.1-2 to -4, 38.101-4 Tables B.2.1.1-2 to -4).
PROFILES = {
    "flat": ((0,), (0.0,)),
    "EPA": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "EVA": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "ETU": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
    "TDLA30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2),
    ),
    "TDLB100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "TDLC300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16),
    ),
}

# Within these, every phase keeps several correct digits.
MOST_DOPPLER_HZ = 1e6
_MOST_TIME_S = 1e6
_MOST_FREQUENCY_HZ = 1e12


@dataclass(frozen=True)
class Paths:
    """One draw of a channel, or of a part of it, as sums of sinusoids to sample at any time."""

    #: ``[users, taps, sinusoids, rx, tx]``, before each tap is scaled to its power.
    gains: ComplexArray
    #: ``[users, taps or 1, sinusoids]``.
    doppler_hz: FloatArray
    #: Each transmit antenna's extra delay, ``[tx]``, if any.
    lag_s: FloatArray | None = None
    #: Each transmit antenna's frequency offset, ``[tx]``, if any.
    offset_hz: FloatArray | None = None


class Model(ABC):
    """The base class of :class:`Fading`, :class:`Geometric` and :class:`CDL`.

    A model holds fixed parameters to draw from. Use this class in type annotations and with
    ``isinstance``. The simulator takes any model as its channel. To simulate a channel of your
    own, pass an array.

    Attributes
    ----------
    profile
        The name of the delay profile.
    rx, tx
        The numbers of receive and transmit antennas.
    panel
        The base station's ``(n1, n2)`` crossed pairs, or None if the model names no panel.

    Examples
    --------
    >>> models = [csi.channels.Fading("EPA", rx=2, tx=4), csi.channels.Geometric(rx=2, tx=8)]
    >>> [model.draw(5, seed=1).shape for model in models if isinstance(model, csi.channels.Model)]
    [(5, 2, 4), (5, 2, 8)]
    """

    profile: str
    rx: int
    tx: int
    #: The base station's columns and rows of crossed pairs.
    panel: tuple[int, int] | None = None

    def draw(
        self,
        shape: Shape,
        *,
        time_s: ArrayLike = 0.0,
        frequency_hz: ArrayLike = 0.0,
        seed: Seed = None,
        dtype: DTypeLike = np.complex64,
    ) -> ComplexArray:
        """Independent channels, each sampled over time and frequency.

        A seed fixes the channels themselves: another grid gives other samples of the same ones.

        Parameters
        ----------
        shape, seed, dtype
            As in :func:`rayleigh`.
        time_s
            The sampling times in seconds: a list, or one number for no time axis.
        frequency_hz
            The offsets from the carrier in Hz: a list, or one number for no frequency axis.

        Returns
        -------
        ``[*shape, times, frequencies, rx, tx]``, with unit mean power per entry.

        Examples
        --------
        >>> eva = csi.channels.Fading("EVA", rx=2, tx=4, doppler_hz=70)
        >>> eva.draw(3, time_s=np.arange(20) / 1000, frequency_hz=np.arange(50) * 180e3).shape
        (3, 20, 50, 2, 4)
        """
        times = _samples("time_s", time_s, _MOST_TIME_S)
        frequencies = _samples("frequency_hz", frequency_hz, _MOST_FREQUENCY_HZ)
        rng = check.generator(seed)
        H = allocate(
            (*batch_shape(shape), *times.shape, *frequencies.shape, self.rx, self.tx), dtype
        )
        if H.size:
            for drop in H.reshape(-1, 1, times.size, frequencies.size, self.rx, self.tx):
                self._fill(drop, rng, times.ravel(), frequencies.ravel())
        return H

    def _fill(
        self,
        H: ComplexArray,
        rng: "np.random.Generator",
        times: FloatArray,
        frequencies: FloatArray,
    ) -> None:
        """Draw one base station's users into ``H``: ``[users, times, frequencies, rx, tx]``."""
        first, *others = self._paths(rng, len(H))
        for block, samples in self._sampled(first, H, times, frequencies):
            H[:, block] = samples
        for paths in others:
            for block, samples in self._sampled(paths, H, times, frequencies):
                H[:, block] += samples

    def _sampled(
        self, paths: Paths, H: ComplexArray, times: FloatArray, frequencies: FloatArray
    ) -> Iterator[tuple[slice, ComplexArray]]:
        """Blocks of times, each with its samples in the shape and dtype of that part of ``H``."""
        users = len(H)
        delays_ns, powers_db = self._taps()
        powers = 10 ** (powers_db / 10)
        response = phasors(-1e-9 * frequencies[:, None] * delays_ns, H.dtype)
        response *= np.sqrt(powers / powers.sum())
        gains = paths.gains.astype(H.dtype).reshape(*paths.gains.shape[:3], -1)
        # The two round differently, and seeded results without a panel are kept exactly.
        multiply = product if self.panel is None else wide_product
        for block in blocks(len(times), max(H[:, 0].size, paths.doppler_hz.size)):
            turns = paths.doppler_hz[:, :, None, :] * times[block, None]
            taps = multiply(phasors(turns, H.dtype), gains)  # [users, taps, times, rx * tx]
            samples = multiply(response, taps.reshape(users, len(powers), -1))
            samples = samples.reshape(users, len(frequencies), -1, self.rx, self.tx)
            if paths.lag_s is not None:
                samples *= phasors(-frequencies[:, None, None, None] * paths.lag_s, H.dtype)
            if paths.offset_hz is not None:
                samples *= phasors(times[block, None, None] * paths.offset_hz, H.dtype)
            yield block, samples.swapaxes(1, 2)

    def _taps(self) -> tuple[FloatArray, FloatArray]:
        """The delays in ns and the powers in dB."""
        delays_ns, powers_db = PROFILES[self.profile]
        return np.array(delays_ns), np.array(powers_db)

    @abstractmethod
    def _paths(self, rng: "np.random.Generator", users: int) -> list[Paths]:
        """One draw for each user. The channel is the sum of the listed parts."""

    def _store(self, **checked: object) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        this: Any = self
        changed = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(this)
            if field.name != "profile"
            and field.repr
            and (field.default is MISSING or getattr(self, field.name) != field.default)
        ]
        return f"{type(self).__name__}({self.profile!r}, {', '.join(changed)})"


def phasors(turns: FloatArray, dtype: DTypeLike = np.complex128) -> ComplexArray:
    """exp(2πj turns). Whole turns come off first, so that single precision is enough."""
    result = np.empty(turns.shape, dtype)
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(result.real.dtype)
    result.real = np.cos(angles)
    result.imag = np.sin(angles)
    return result


def _samples(name: str, value: ArrayLike, largest: float) -> FloatArray:
    samples = check.reals(name, value)
    if samples.ndim > 1:
        raise ValueError(f"{name} has shape {samples.shape}; it must be a number or a flat list")
    check.every(name, samples, abs(samples) <= largest, f"it must be within ±{largest:g}")
    return samples
