"""The random numbers of a simulation, in a stream of their own for each purpose."""

from dataclasses import dataclass

import numpy as np

from ..._args import check
from ..._types import Seed

CHANNELS, BIT_ERRORS, RANDOM_PRECODERS, USER_GAINS, ESTIMATES, LINK_MODEL, PILOTS = range(7)


@dataclass(frozen=True)
class Streams:
    """The streams of one block of drops. Every call starts its stream afresh."""

    seed: int
    drops: range

    def each_drop(self, purpose: int) -> "list[np.random.Generator]":
        """Give a generator for each drop, which depends only on the seed and the drop's number."""
        return [self._generator(purpose, drop) for drop in self.drops]

    def each_drop_at(self, purpose: int, subframe: int) -> "list[np.random.Generator]":
        """Give a generator for each drop that is for one subframe, which may be negative."""
        return [self._generator(purpose, drop, subframe % 2**32) for drop in self.drops]

    def whole_block(self, purpose: int) -> "np.random.Generator":
        """Give one generator. What a drop gets from it depends on the block that it is in."""
        return self._generator(purpose, self.drops.start)

    def _generator(self, *key: int) -> "np.random.Generator":
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def repeatable_seed(seed: Seed) -> int:
    """Give an integer that repeats the run."""
    rng = check.generator(seed)
    return int(seed) if isinstance(seed, int | np.integer) else int(rng.integers(2**32))
