"""Runs every curve of a simulation at every SNR, a block of drops at a time, here or on Dask."""

import heapq
import math
import pickle
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np

from ... import _extras
from ..._progress import progress_bar
from ..._types import ComplexArray, FloatArray
from .sources import Source
from .streams import USER_GAINS, Streams
from .tally import Outcome, Tally, half_width

# The channel entries that a block is sized for. Its size must not depend on the machine.
_BLOCK_ENTRIES = 2**21
_MOST_BLOCK_DROPS = 64
# A block is made smaller for every so many SNRs, since their results outgrow the channel.
_SNRS_A_BLOCK = 8
# The entries that a single drop may hold over all SNRs, which is 1 GB.
_MOST_ENTRIES = 2**27
# The entries that are drawn at once, which is 64 MB. Longer drops come in pieces.
_PIECE_ENTRIES = 2**23
# Fewer drops give an interval too unsure to stop on.
_FEWEST_DROPS_TO_STOP = 30
# Keeps a cluster busy while the results are taken in order.
_TASKS_AHEAD_PER_THREAD = 4


class Conditions(NamedTuple):
    """What every curve meets on one block of drops, besides the channel."""

    snr_db: FloatArray
    users: int
    streams: Streams
    threads: int | None


class Run(Protocol):
    """One curve on one block of drops."""

    def advance(self, H: ComplexArray) -> None:
        """Take the curve's next subframes: ``[drops, users, subframes, samples, rx, tx]``."""

    def outcome(self) -> Outcome:
        """Give the result, after the last subframe."""


class Curve(Protocol):
    """A scheme or a reference: what gives one rate for each SNR. It must pickle."""

    @property
    def subframes(self) -> range:
        """The subframes that it needs of a drop, with any warm-up."""

    @property
    def sizing_subframes(self) -> range:
        """Those of them that count towards the size of a block of drops."""

    @property
    def draws_by_block(self) -> bool:
        """Whether it uses :meth:`Streams.whole_block`."""

    def start(self, conditions: Conditions) -> Run:
        """Begin on a block of drops."""


@dataclass(frozen=True)
class Plan:
    """What is the same for every block."""

    curves: list[Curve]
    snr_db: FloatArray
    snr_spread_db: float
    seed: int
    threads: int | None


class Goal(NamedTuple):
    """When to stop: after so many drops, or once every interval is within the tolerance."""

    drops: int
    tolerance: float | None
    #: For the tolerance, a lower rate counts as this one.
    least_rate: float

    def drops_needed(self, tally: Tally) -> int:
        """Estimate the drops that the whole run will take, from those so far."""
        if self.tolerance is None:
            return self.drops
        if tally.drops < _FEWEST_DROPS_TO_STOP:
            return min(self.drops, _FEWEST_DROPS_TO_STOP)
        widths = half_width(tally.covariance().diagonal().T, tally.drops)
        rates = np.maximum(tally.mean, self.least_rate)
        worst = np.max(widths / np.where(rates > 0, rates, 1))
        # An interval narrows as the root of the drops.
        return min(self.drops, math.ceil(tally.drops * (worst / self.tolerance) ** 2))


class _Block(NamedTuple):
    """Some drops, and which of the plan's curves run on them."""

    drops: range
    source: Source
    curves: list[int]


def run(plan: Plan, source: Source, goal: Goal, client: Any, progress: bool | None) -> Tally:
    """Run blocks of drops until the goal is met, and give their totals."""
    source = source.spanning(_span(curve.subframes for curve in plan.curves))
    groups = _by_block_size(plan, source)
    tally = Tally(schemes=len(plan.curves), snrs=len(plan.snr_db))
    with progress_bar(progress, goal.drops, unit=" drops") as show:
        while tally.drops < goal.drops:
            waiting = _blocks(groups, source, done=list(tally.added), drops=goal.drops)
            with closing(_outcomes(plan, waiting, client)) as finished:
                for outcomes in finished:
                    tally.add(outcomes)
                    needed = goal.drops_needed(tally)
                    show(tally.drops, max(needed, tally.drops))
                    if tally.drops >= needed:
                        # Curves in other blocks catch up, as if these drops had been asked for.
                        goal = goal._replace(drops=max(tally.added))
                        break
    return tally


def _run_block(plan: Plan, block: _Block) -> dict[int, Outcome]:
    """Take the block's curves through its channel together, a piece of time after another."""
    source = block.source
    streams = Streams(plan.seed, block.drops)
    conditions = Conditions(plan.snr_db, source.users, streams, plan.threads)
    started = {position: plan.curves[position].start(conditions) for position in block.curves}
    subframes = _span(plan.curves[position].subframes for position in block.curves)
    piece_length = _PIECE_ENTRIES // (len(block.drops) * source.entries_a_subframe)
    for piece, drawn in source.pieces(streams, subframes, piece_length, plan.threads):
        H = _with_user_gains(drawn, plan, streams)
        for position, curve_run in started.items():
            needed = plan.curves[position].subframes
            first = max(needed.start - piece.start, 0)
            end = min(needed.stop - piece.start, len(piece))
            if first < end:
                curve_run.advance(H[:, :, first:end])
    return {position: curve_run.outcome() for position, curve_run in started.items()}


def _with_user_gains(H: ComplexArray, plan: Plan, streams: Streams) -> ComplexArray:
    """Scale ``[drops, users, subframes, samples, rx, tx]`` to each user's mean SNR."""
    if not plan.snr_spread_db:
        return H
    shape = H.shape[1], 1, 1, 1, 1
    rngs = streams.each_drop(USER_GAINS)
    gains_db = np.stack([rng.normal(0, plan.snr_spread_db, shape) for rng in rngs])
    return np.asarray(H * (10 ** (gains_db / 20)).astype(H.dtype))


def _span(ranges: Iterable[range]) -> range:
    """Give the shortest range that holds them all."""
    listed = list(ranges)
    return range(min(item.start for item in listed), max(item.stop for item in listed))


def _by_block_size(plan: Plan, source: Source) -> dict[int, list[int]]:
    """Group the curves by the number of drops in their blocks.

    One that draws by block gets the blocks that it would have alone and at one SNR, so that its
    numbers do not depend on the others.
    """
    snrs = len(plan.snr_db)
    subframes = len(_span(curve.sizing_subframes for curve in plan.curves))
    entries = source.entries_a_subframe * subframes * snrs
    if entries > _MOST_ENTRIES:
        raise ValueError(
            f"a drop of {source.users} users with {source.rx} × {source.tx} antennas and "
            f"{source.samples} frequency samples has {entries} entries in {subframes} subframes "
            f"at {snrs} SNRs; the most is {_MOST_ENTRIES}, so take more and shorter drops, or "
            "fewer users, resource blocks or SNRs"
        )

    def block_drops(subframes: int) -> int:
        fitting = _BLOCK_ENTRIES // (source.entries_a_subframe * subframes)
        return source.block_drops(min(max(1, fitting), _MOST_BLOCK_DROPS))

    fixed_sizes = {
        position: block_drops(len(curve.sizing_subframes))
        for position, curve in enumerate(plan.curves)
        if curve.draws_by_block
    }
    free_size = block_drops(subframes * math.ceil(snrs / _SNRS_A_BLOCK))
    common_size = min(fixed_sizes.values(), default=free_size)
    groups: dict[int, list[int]] = {}
    for position in range(len(plan.curves)):
        groups.setdefault(fixed_sizes.get(position, common_size), []).append(position)
    return groups


def _blocks(
    groups: dict[int, list[int]], source: Source, done: list[int], drops: int
) -> Iterator[_Block]:
    """List the blocks that remain after each curve's ``done`` drops, by their first drop."""

    def of_group(size: int, curves: list[int]) -> Iterator[_Block]:
        for start in range(done[curves[0]], drops, size):
            block = range(start, min(start + size, drops))
            yield _Block(block, source.part(block), curves)

    by_group = [of_group(size, curves) for size, curves in groups.items()]
    return iter(heapq.merge(*by_group, key=lambda block: block.drops.start))


def _outcomes(
    plan: Plan, blocks: Iterator[_Block], client: Any
) -> Generator[dict[int, Outcome], None, None]:
    """Run the blocks, and give their outcomes in order whichever finishes first."""
    if client is None:
        yield from (_run_block(plan, block) for block in blocks)
        return
    # Unlike pickle, this can send a lambda, or a function that a notebook defines.
    dumps = _extras.require("cloudpickle").dumps
    # The plan is the result of a task, not scattered data, so the cluster can make it again when
    # the worker that holds it dies. Pickling also stops Dask from searching it for futures.
    shared = client.submit(pickle.loads, dumps(plan), pure=False)
    pending = deque[Any]()
    try:
        while True:
            ahead = _TASKS_AHEAD_PER_THREAD * max(2, sum(client.nthreads().values()))
            for block in islice(blocks, max(0, ahead - len(pending))):
                pending.append(client.submit(_on_worker, shared, dumps(block), pure=False))
            if not pending:
                return
            yield pending[0].result()
            pending.popleft()
    finally:
        if client.status == "running":
            client.cancel([shared, *pending])


def _on_worker(plan: Plan, block: bytes) -> dict[int, Outcome]:
    return _run_block(plan, pickle.loads(block))
