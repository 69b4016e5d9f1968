"""What the channel models share: drawing paths a block at a time, and sampling them on a grid."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import MISSING, fields
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._args import check
from .._blocks import runs
from .._progress import progress_bar
from .._types import ComplexArray, FloatArray, Seed
from ._arrays import Shape, allocate, refusing_too_large
from ._paths import Paths
from ._profiles import Taps

#: The source of each drop's random numbers. A drop is one base station with its users.
Generators: TypeAlias = "Sequence[np.random.Generator]"

# Within these, every phase keeps several correct digits.
MOST_DOPPLER_HZ = 1e6
_MOST_TIME_S = 1e6
_MOST_FREQUENCY_HZ = 1e12

# The paths of several drops are made together, to share the cost of each NumPy call. They take
# about this much memory, and two such blocks exist at a time.
_PATH_BYTES_AT_ONCE = 2**21
# A call of the core writes about this many entries: enough for many threads, and few enough for a
# progress bar to move.
_ENTRIES_PER_CALL = 2**24
# A draw whose paths and result take less than this is over too soon to set up a progress bar.
_QUICK_DRAW_BYTES = 2**26
_PROGRESS_DELAY_S = 1.0


class Model(ABC):
    """The base class of :class:`Fading`, :class:`Geometric` and :class:`CDL`.

    A model holds fixed parameters to draw from. Use this class in type annotations and with
    ``isinstance``. The simulators take any model as their channel. A model of your own need not
    derive from this class: any object with ``rx``, ``tx`` and ``draw`` will do.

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
        threads: int | None = None,
        progress: bool | None = None,
    ) -> ComplexArray:
        """Independent channels, each sampled over time and frequency.

        A seed fixes the channels themselves: another grid gives other samples of the same ones.
        No bit of a sample depends on the rest of the grid. Phases are reduced in double precision,
        so complex64 is within a few millionths of complex128, even at the limits of 10⁶ s and
        10¹² Hz.

        Beyond its result a draw needs about 4 MB, and up to 1 MB for each thread. Only very large
        arrays need more. A result that cannot be allocated raises a ``ValueError``.

        Parameters
        ----------
        shape, seed, dtype
            As in :func:`rayleigh`.
        time_s
            The sampling times in seconds: a list, or one number for no time axis.
        frequency_hz
            The offsets from the carrier in Hz: a list, or one number for no frequency axis.
        threads
            At most this many; by default one for each core. They do not change the result.
        progress
            Whether to show a progress bar; by default after a second, in a terminal or notebook,
            if tqdm is there.

        Returns
        -------
        ``[*shape, times, frequencies, rx, tx]``, with unit mean power per entry.

        Examples
        --------
        >>> eva = csi.channels.Fading("EVA", rx=2, tx=4, doppler_hz=70)
        >>> eva.draw(3, time_s=np.arange(20) / 1000, frequency_hz=np.arange(50) * 180e3).shape
        (3, 20, 50, 2, 4)
        """
        time_s = _checked_samples("time_s", time_s, _MOST_TIME_S)
        frequency_hz = _checked_samples("frequency_hz", frequency_hz, _MOST_FREQUENCY_HZ)
        rng = check.generator(seed)
        threads = check.threads(threads)
        if progress is not None:
            progress = check.flag("progress", progress)
        sample_shape = *time_s.shape, *frequency_hz.shape, self.rx, self.tx
        H = allocate((*check.shape(shape), *sample_shape), dtype)
        if H.size == 0:
            return H

        # Each channel is a drop with one user.
        drops = H.reshape(-1, 1, time_s.size, frequency_hz.size, self.rx, self.tx)
        if progress is None and H.nbytes + len(drops) * self._path_bytes() < _QUICK_DRAW_BYTES:
            progress = False
        delay_s = 0.0 if progress else _PROGRESS_DELAY_S
        matrices = H.size // (self.rx * self.tx)
        with progress_bar(
            progress, matrices, unit=" matrices", unit_scale=True, delay=delay_s
        ) as show:
            self._fill(
                drops,
                itertools.repeat(rng),
                time_s=time_s.ravel(),
                frequency_hz=frequency_hz.ravel(),
                threads=threads,
                on_progress=lambda done: show(done, matrices),
            )
        return H

    def _fill(
        self,
        H: ComplexArray,
        rngs: "Iterable[np.random.Generator]",
        *,
        time_s: FloatArray,
        frequency_hz: FloatArray,
        threads: int | None,
        on_progress: Callable[[int], None] | None = None,
    ) -> None:
        """Draw into ``H``, which is ``[drops, users, times, frequencies, rx, tx]`` and not empty.

        Each drop takes the next generator. ``time_s`` is ``[times]`` or ``[drops, times]``.
        ``on_progress`` is told the number of matrices so far.
        """
        drops, users, times = H.shape[:3]
        drops_at_once = min(
            _PATH_BYTES_AT_ONCE // (users * self._path_bytes()), _ENTRIES_PER_CALL // H[0].size
        )
        # The core writes to one stretch of memory, so only a lone channel can be cut in time.
        times_at_once = _ENTRIES_PER_CALL // H[0, 0, 0].size if users == 1 else times
        taps = self._taps()
        rngs = iter(rngs)
        matrices = 0
        for block in runs(drops, drops_at_once):
            paths = self._paths(list(itertools.islice(rngs, block.stop - block.start)), users)
            block_time_s = time_s[None] if time_s.ndim == 1 else time_s[block].repeat(users, axis=0)
            for period in runs(times, times_at_once):
                out = H[block, :, period]
                paths.sample(
                    taps,
                    time_s=block_time_s[:, period],
                    frequency_hz=frequency_hz,
                    out=out,
                    threads=threads,
                )
                matrices += out.size // (self.rx * self.tx)
                if on_progress is not None:
                    on_progress(matrices)
            # Large paths make room for the next. Small ones stay until those exist, or else the C
            # library would return their memory to the system, and fault it in again at once.
            if drops_at_once <= 1:
                del paths

    @abstractmethod
    def _taps(self) -> Taps:
        """Give the delay profile."""

    @abstractmethod
    def _paths(self, rngs: Generators, users: int) -> Paths:
        """Draw the paths of every user of every drop, as ``len(rngs) * users`` channels.

        The drops may share a generator, so each must take all its random numbers before the next.
        """

    def _path_bytes(self) -> int:
        """Estimate the memory that making one channel's paths takes."""
        # This is the measured figure for a tap of 20 plane waves.
        return 5000 * len(self._taps().delays_ns)

    def _store(self, **checked: object) -> None:
        """Replace fields of the frozen dataclass by their checked values."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        arguments = [repr(self.profile)]
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            is_default = field.default is not MISSING and value == field.default
            if field.repr and field.name != "profile" and not is_default:
                arguments.append(f"{field.name}={value!r}")
        return f"{type(self).__name__}({', '.join(arguments)})"


def each_drop(rngs: Generators, users: int) -> "Iterator[tuple[np.random.Generator, slice]]":
    """Pair each drop's generator with the place of its users among the channels."""
    return zip(rngs, runs(len(rngs) * users, users), strict=True)


def _checked_samples(name: str, value: ArrayLike, largest: float) -> FloatArray:
    """Check the times or the frequencies of a grid."""
    values = check.array(name, value, "iuf", "real numbers")
    if values.ndim > 1:
        raise ValueError(f"{name} has shape {values.shape}; it must be a number or a flat list")
    # A broadcast array can be far larger than the memory.
    with refusing_too_large(name, values.shape), np.errstate(over="ignore"):
        samples = check.dense(values, np.float64)
    is_in_range = (samples >= -largest) & (samples <= largest)
    if not is_in_range.all():
        check.all_finite(**{name: samples})
        check.every(name, samples, is_in_range, f"it must be within ±{largest:g}")
    return samples
