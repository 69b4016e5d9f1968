"""Whole jobs on one core, with each vector instruction set that the processor has.

python benches/bench_jobs.py [--isa avx2] [--rounds 5] [--json] [JOB ...]

The channel is CDL-C with 32 ports, 4 receive antennas and 52 resource blocks in subbands of 4,
unless a job says otherwise. The script also runs under release 0.2.0, for comparison.
"""

import timing  # noqa: F401  isort: skip

import argparse
import json
import os
import time
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

import csicodebook as csi
from csicodebook._core import select as core

PANEL = (8, 2)
COMBINATION = 6
BLOCKS = 52
FREQUENCY_HZ = np.arange(BLOCKS) * 360e3
BAND = {"freq_axis": 1, "subbands": 4}
MODEL = csi.channels.CDL("C", panel=PANEL, rx=4, delay_spread_ns=300, angle_deg=(-60, 60))

Call = Callable[[], object]


class Job(NamedTuple):
    """A call that does ``count`` units of work more than ``overhead`` does."""

    call: Call
    count: int
    unit: str
    overhead: Call | None = None


def draw(count: int) -> np.ndarray:
    return MODEL.draw(count, frequency_hz=FREQUENCY_HZ, seed=1)


@cache
def channels() -> np.ndarray:
    return draw(192)


def etype2(encoder: str = "conventional") -> csi.Codebook:
    return csi.codebooks.nr_etype2(*PANEL, COMBINATION, encoder=encoder)


def compress(H: np.ndarray, codebook: csi.Codebook) -> object:
    """Take channels to reports of rank 2, and to the precoders that those stand for."""
    return codebook.quantize(csi.eigenvectors(H, 2, **BAND))


def drawing() -> Job:
    return Job(partial(draw, 96), 96, "channel")


def data_set() -> Job:
    codebook = etype2()
    return Job(lambda: compress(draw(96), codebook), 96, "channel")


def sector_subframe() -> Job:
    """Time a long drop less a short one, which leaves out the set-up and the warm-up."""
    scheme = csi.feedback.scheme(
        "nr/etype2", panel=PANEL, combination=COMBINATION, resource_blocks=BLOCKS, subband_size=4
    )
    drop = partial(
        csi.simulate.sector,
        scheme,
        MODEL,
        snr_db=10,
        users=10,
        max_users=4,
        phy=csi.phy.Abstraction("ldpc", "256qam"),
        resource_blocks=BLOCKS,
        drops=1,
        seed=1,
        progress=False,
    )
    return Job(partial(drop, subframes=120), 100, "subframe", overhead=partial(drop, subframes=20))


def from_channels() -> Job:
    return Job(partial(compress, channels(), etype2()), len(channels()), "report")


def refined_encoder() -> Job:
    V = csi.eigenvectors(channels(), 2, **BAND)
    return Job(partial(etype2("refined").quantize, V), len(V), "report")


def type1_report() -> Job:
    H = channels()[:48]
    codebook = csi.codebooks.nr_type1(*PANEL)
    call = partial(csi.select, H, codebook, snr_db=10, ranks=[1, 2, 3, 4], **BAND)
    return Job(call, len(H), "report")


def rel12_flat() -> Job:
    H = csi.channels.rayleigh(100_000, rx=2, tx=4, seed=1)
    return Job(partial(csi.select, H, csi.codebooks.lte_4tx_rel12(), snr_db=10), len(H), "matrix")


JOBS = {
    "CDL.draw": drawing,
    "a data set: draw, eigenvectors, eType II": data_set,
    "a coded eType II sector, max_users=4": sector_subframe,
    "eType II from channels": from_channels,
    "the refined encoder alone": refined_encoder,
    "NR Type I, ranks 1 to 4": type1_report,
    "Rel-12, flat, 2 rx": rel12_flat,
}


def seconds(call: Call) -> float:
    """Measure processor time, which other programs disturb less than they do the clock."""
    start = time.process_time()
    call()
    return time.process_time() - start


def microseconds(job: Job, instruction_sets: list[str], rounds: int) -> dict[str, float]:
    """Time one unit of a job. The instruction sets take turns, so that they share any drift."""
    totals: dict[str, list[float]] = {isa: [] for isa in instruction_sets}
    overheads: dict[str, list[float]] = {isa: [] for isa in instruction_sets}
    for _ in range(rounds):
        for isa in instruction_sets:
            core.force_instruction_set(isa)
            totals[isa].append(seconds(job.call))
            overheads[isa].append(seconds(job.overhead) if job.overhead else 0.0)
    return {
        isa: (min(totals[isa]) - min(overheads[isa])) / job.count * 1e6 for isa in instruction_sets
    }


def main() -> None:
    available = core.instruction_sets()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help="words that the jobs' names must contain")
    parser.add_argument(
        "--isa", choices=available, action="append", help="default: all but portable"
    )
    parser.add_argument("--rounds", type=int, default=5, help="the least time of so many counts")
    parser.add_argument("--json", action="store_true", help="print {job: {instruction set: µs}}")
    args = parser.parse_args()
    instruction_sets = args.isa or [isa for isa in available if isa != "portable"] or available
    # A process on one core starts no threads, even in calls that have no option for them.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    results = {}
    if not args.json:
        print(f"{'µs':42}{'for each':10}", *(f"{isa:>10}" for isa in instruction_sets), sep="")
    for name, prepare in JOBS.items():
        if not all(word in name for word in args.jobs):
            continue
        job = prepare()
        results[name] = microseconds(job, instruction_sets, args.rounds)
        if not args.json:
            figures = (f"{value:10.{1 if value >= 10 else 3}f}" for value in results[name].values())
            print(f"{name:42}{job.unit:10}", *figures, sep="", flush=True)
    if args.json:
        print(json.dumps(results))


if __name__ == "__main__":
    main()
