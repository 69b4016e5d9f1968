"""Sampling a model once in each resource block, as the simulators do."""

from collections.abc import Sequence

import numpy as np

from .._types import ComplexArray, FloatArray
from ._arrays import allocate
from ._model import Model

#: Twelve subcarriers, 15 kHz apart.
RESOURCE_BLOCK_HZ = 180e3


def block_frequencies_hz(count: int, resource_block_hz: float = RESOURCE_BLOCK_HZ) -> FloatArray:
    """Give the middle of each resource block, as an offset from the middle of the band."""
    return (np.arange(count) - (count - 1) / 2) * resource_block_hz


def sample_resource_blocks(
    model: Model,
    rngs: "Sequence[np.random.Generator]",
    *,
    users: int = 1,
    time_s: FloatArray,
    resource_blocks: int,
    resource_block_hz: float = RESOURCE_BLOCK_HZ,
    threads: int | None = None,
) -> ComplexArray:
    """Draw a drop from each generator: ``[drops, users, times, resource blocks, rx, tx]``.

    ``time_s`` is ``[times]``, or ``[drops, times]`` if the drops are sampled at different times.
    """
    frequencies = block_frequencies_hz(resource_blocks, resource_block_hz)
    shape = len(rngs), users, time_s.shape[-1], resource_blocks, model.rx, model.tx
    H = allocate(shape, np.complex64)
    times = np.broadcast_to(time_s, (len(rngs), time_s.shape[-1]))
    for drop, rng, drop_times in zip(H, rngs, times, strict=True):
        model._fill(drop, rng, drop_times, frequencies)
    return H
