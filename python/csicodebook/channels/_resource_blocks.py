"""Sampling a model once in each resource block, as the simulators do."""

import numpy as np

from .._types import ComplexArray, FloatArray
from ._arrays import allocate
from ._model import Generators, Model

#: Twelve subcarriers, 15 kHz apart.
RESOURCE_BLOCK_HZ = 180e3


def block_frequencies_hz(count: int, resource_block_hz: float = RESOURCE_BLOCK_HZ) -> FloatArray:
    """Give the middle of each resource block, as an offset from the middle of the band."""
    return (np.arange(count) - (count - 1) / 2) * resource_block_hz


def sample_resource_blocks(
    model: Model,
    rngs: Generators,
    *,
    users: int = 1,
    time_s: FloatArray,
    resource_blocks: int,
    resource_block_hz: float = RESOURCE_BLOCK_HZ,
    threads: int | None = None,
) -> ComplexArray:
    """Draw a drop from each generator: ``[drops, users, times, resource blocks, rx, tx]``.

    ``time_s`` is ``[times]``, or ``[drops, times]`` if the drops are sampled at different times.
    A sample does not depend on the other times, the other drops or the threads.
    """
    shape = len(rngs), users, time_s.shape[-1], resource_blocks, model.rx, model.tx
    H = allocate(shape, np.complex64, "the channels")
    if H.size:
        frequency_hz = block_frequencies_hz(resource_blocks, resource_block_hz)
        model._fill(H, rngs, time_s=time_s, frequency_hz=frequency_hz, threads=threads)
    return H
