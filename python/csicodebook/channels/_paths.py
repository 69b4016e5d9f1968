"""The paths that a model draws, and their sampling by the core. src/channels has the formulas."""

from typing import NamedTuple

import numpy as np

from .._args import check
from .._core import channels as core
from .._types import ComplexArray, FloatArray
from ._profiles import Taps


class PlaneWaves(NamedTuple):
    """How the phase of each ray grows along the two arrays, whose sizes count one slant only."""

    #: The number of positions along the handset.
    handset: int
    columns: int
    rows: int
    #: The step of phase in turns from one position of the handset to the next, from one column to
    #: the next and from one row to the next: ``[3, channels, taps, rays]``.
    steps: FloatArray


class Rays(NamedTuple):
    """A group of rays in every tap. A ray is a matrix that turns at its Doppler shift."""

    #: complex128 ``[channels, taps, rays, rx, tx]``, before each tap is scaled to its power. For
    #: plane waves the last two axes are only the slants of each array.
    gains: ComplexArray
    #: ``[channels, taps, rays]``.
    doppler_hz: FloatArray
    plane_waves: PlaneWaves | None = None
    #: Each transmit antenna's frequency offset, ``[tx]``, which turns the beam.
    offset_hz: FloatArray | None = None


class Paths(NamedTuple):
    """A batch of drawn channels, to sample at any time and frequency. Its arrays are in C order."""

    #: Each tap is the sum of its rays in all these groups.
    groups: list[Rays]
    #: Each transmit antenna's extra delay, ``[channels, tx]``.
    lag_s: FloatArray | None = None

    def sample(
        self,
        taps: Taps,
        *,
        time_s: FloatArray,
        frequency_hz: FloatArray,
        out: ComplexArray,
        threads: int | None,
    ) -> None:
        """Write the samples to ``out``, a C array ``[*channels, times, frequencies, rx, tx]``.

        ``time_s`` is ``[channels, times]``, or ``[1, times]`` if all channels share them.
        """
        assert out.flags.c_contiguous, "flattening would copy"
        powers = 10 ** (taps.powers_db / 10)
        core.sample(
            out.reshape(-1),
            delays_ns=check.dense(taps.delays_ns, np.float64),
            amplitudes=np.sqrt(powers / powers.sum()),
            groups=self.groups,
            lag_s=self.lag_s,
            time_s=check.dense(time_s, np.float64),
            frequency_hz=check.dense(frequency_hz, np.float64),
            threads=threads,
        )


def phasors(turns: FloatArray) -> ComplexArray:
    """Compute exp(2πj turns) as complex128, several times as fast as NumPy does."""
    result = np.empty(turns.shape, np.complex128)
    core.phasors(check.dense(turns, np.float64).reshape(-1), result.reshape(-1))
    return result
