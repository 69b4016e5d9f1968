"""Runs every curve of a simulation at every SNR, a block of drops at a time."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._args import check, ranges
from ..._progress import progress_bar
from ..._types import ComplexArray, FloatArray, Seed
from . import runner
from .sources import Source
from .streams import CHANNELS, USER_GAINS, Streams, repeatable_seed
from .tally import Outcome, Tally, half_width

_MOST_SNR_DB = 200
_MOST_SNRS = 200
# Leaves room below the largest single-precision SINR for array gain and the users' spread.
_MOST_PEAK_DB = 270
_MOST_DROPS = 10**9
# Channel entries in a block and in a single drop. The block's size must not depend on the machine.
_BLOCK_ENTRIES = 2**21
_MOST_ENTRIES = 2**27
_MOST_BLOCK_DROPS = 64
# Fewer drops give an interval too unsure to stop on.
_FEWEST_DROPS_TO_STOP = 30


class Curve(Protocol):
    """A scheme or a reference: what gives one rate for each SNR. It must pickle."""

    @property
    def subframes(self) -> range:
        """Those that it needs of a drop, with any warm-up."""

    @property
    def draws_by_block(self) -> bool:
        """Whether it uses :meth:`Streams.whole_block`."""

    def run(
        self, H: ComplexArray, snr_db: FloatArray, streams: Streams, threads: int | None
    ) -> Outcome:
        """``H`` is ``[drops, users, subframes, samples, rx, tx]``."""


@dataclass(frozen=True)
class _Plan:
    curves: list[Curve]
    snr_db: FloatArray
    snr_spread_db: float
    seed: int
    threads: int | None


class _Block(NamedTuple):
    """Some drops, and which of the plan's curves run on them."""

    drops: range
    source: Source
    curves: list[int]


def _run_block(plan: _Plan, block: _Block) -> dict[int, Outcome]:
    source = block.source
    streams = Streams(plan.seed, block.drops)
    drawn = span(plan.curves[k].subframes for k in block.curves)
    H = source.channels(streams.each_drop(CHANNELS), drawn)
    if plan.snr_spread_db:
        rngs = streams.each_drop(USER_GAINS)
        shape = (source.users, 1, 1, 1, 1)
        gains_db = np.stack([rng.normal(0, plan.snr_spread_db, shape) for rng in rngs])
        H = H * (10 ** (gains_db / 20)).astype(H.dtype)

    def run_one(curve: Curve) -> Outcome:
        own = slice(curve.subframes.start - drawn.start, curve.subframes.stop - drawn.start)
        return curve.run(H[:, :, own], plan.snr_db, streams, plan.threads)

    return {k: run_one(plan.curves[k]) for k in block.curves}


def run(
    curves: Mapping[str, Curve],
    source: Source,
    *,
    snr_db: ArrayLike,
    snr_spread_db: float = 0.0,
    drops: int | None,
    default_drops: int,
    tolerance: float | None,
    least_rate: float,
    seed: Seed,
    client: Any,
    progress: bool | None,
) -> tuple[FloatArray, int, Tally]:
    """The SNRs, the seed that repeats the run, and its totals.

    For ``tolerance``, a rate below ``least_rate`` counts as that.
    """
    if tolerance is not None:
        tolerance = check.number("tolerance", tolerance, 1e-4, 1)
        default_drops = _MOST_DROPS
    if drops is None:
        drops = source.drops or default_drops
    drops = check.integer("drops", drops, 1, source.drops or _MOST_DROPS)
    snrs = _snrs(snr_db)
    entropy = repeatable_seed(seed)
    if (peak_db := source.peak_db + snrs.max()) > _MOST_PEAK_DB:
        raise ValueError(
            f"channel's largest entry is {peak_db:.0f} dB above the noise; the most is "
            f"{_MOST_PEAK_DB}, so lower snr_db or use csi.channels.normalize"
        )
    runner.check_client(client)
    if progress is not None:
        check.flag("progress", progress)
    plan = _Plan(list(curves.values()), snrs, snr_spread_db, entropy, None if client is None else 1)
    groups = _by_block_size(plan, source)
    tally = Tally(len(curves), len(snrs))
    with progress_bar(progress, drops, unit=" drops") as show:
        while tally.drops < drops:
            waiting = _blocks(groups, source, list(tally.added), drops)
            with closing(runner.in_order(_run_block, plan, waiting, client)) as finished:
                for outcomes in finished:
                    tally.add(outcomes)
                    needed = drops
                    if tolerance:
                        needed = min(drops, _drops_needed(tally, tolerance, least_rate))
                    show(tally.drops, max(needed, tally.drops))
                    if tally.drops >= needed:
                        # Curves in other blocks catch up, as if these drops had been asked for.
                        drops = max(tally.added)
                        break
    return snrs, entropy, tally


def span(ranges: Iterable[range]) -> range:
    """The shortest range that holds them all."""
    starts, stops = zip(*((each.start, each.stop) for each in ranges), strict=True)
    return range(min(starts), max(stops))


def _by_block_size(plan: _Plan, source: Source) -> dict[int, list[int]]:
    """The curves that share blocks of each size.

    One that draws by block gets the blocks that it would have alone and at one SNR, so that its
    numbers do not depend on the others.
    """

    def size(subframes: range, scale: int = 1) -> int:
        return min(max(1, _BLOCK_ENTRIES // (each * len(subframes) * scale)), _MOST_BLOCK_DROPS)

    each = source.users * source.samples * source.rx * source.tx
    snrs = len(plan.snr_db)
    subframes = span(curve.subframes for curve in plan.curves)
    entries = each * len(subframes)
    if entries * snrs > _MOST_ENTRIES:
        raise ValueError(
            f"a drop of {source.users} users, {len(subframes)} subframes with its warm-up and "
            f"{source.samples} frequency samples has {entries * snrs} entries over "
            f"{snrs} SNRs; the most is {_MOST_ENTRIES}, so take more and shorter drops"
        )
    own = {k: size(curve.subframes) for k, curve in enumerate(plan.curves) if curve.draws_by_block}
    common = min(own.values(), default=size(subframes, math.ceil(snrs / 8)))
    groups: dict[int, list[int]] = {}
    for k in range(len(plan.curves)):
        groups.setdefault(own.get(k, common), []).append(k)
    return groups


def _blocks(
    groups: dict[int, list[int]], source: Source, done: list[int], drops: int
) -> Iterator[_Block]:
    """Those that remain after each curve's ``done`` drops, by their first drop."""

    def of_group(size: int, curves: list[int]) -> Iterator[_Block]:
        for start in range(done[curves[0]], drops, size):
            block = range(start, min(start + size, drops))
            yield _Block(block, source.part(block), curves)

    return iter(heapq.merge(*map(of_group, groups, groups.values()), key=lambda b: b.drops.start))


def _drops_needed(tally: Tally, tolerance: float, least_rate: float) -> int:
    if tally.drops < _FEWEST_DROPS_TO_STOP:
        return _FEWEST_DROPS_TO_STOP
    widths = half_width(tally.covariance().diagonal().T, tally.drops)
    rates = np.maximum(tally.mean, least_rate)
    worst = np.max(widths / np.where(rates > 0, rates, 1))
    return math.ceil(tally.drops * (worst / tolerance) ** 2)


def _snrs(snr_db: ArrayLike) -> FloatArray:
    listed: Any = snr_db
    if isinstance(listed, str):
        listed = ranges.numbers("snr_db", listed)
    elif isinstance(listed, Set | Iterator):
        listed = list(islice(listed, _MOST_SNRS + 1))
    snrs = check.reals("snr_db", listed)
    snrs = np.sort(snrs) if isinstance(snr_db, Set) else snrs
    check.every("snr_db", snrs, abs(snrs) <= _MOST_SNR_DB, f"it must be within ±{_MOST_SNR_DB}")
    if snrs.ndim > 1 or not 0 < len(np.unique(snrs)) == snrs.size <= _MOST_SNRS:
        raise ValueError(
            f"snr_db is {check.shown(snr_db)}; it must be a number or a flat list of 1 to "
            f"{_MOST_SNRS} different ones"
        )
    return snrs.flatten()
