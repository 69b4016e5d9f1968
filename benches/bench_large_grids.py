"""The largest grids: the first search, its peak memory, and later searches. Needs Linux."""

from timing import best_times, resident_mb  # isort: skip

import multiprocessing
import time
from functools import partial
from typing import NamedTuple

import numpy as np

import csicodebook as csi
from numpy_baseline import Tuned

GRIDS = {
    "nr_type1(16, 4)": partial(csi.codebooks.nr_type1, 16, 4),
    "nr_multi_panel(2, 4, 2, mode=2)": partial(csi.codebooks.nr_multi_panel, 2, 4, 2, mode=2),
}


class FirstSearch(NamedTuple):
    """What it takes to build a codebook and search it once."""

    processor_seconds: float
    peak_mb: float
    matrices_mb: float


def first_search(name: str, from_matrices: bool, ranks: tuple[int, ...]) -> FirstSearch:
    """Search a built-in grid, or with ``from_matrices`` a user's codebook of the same matrices."""
    source = GRIDS[name]()
    matrices = {rank: source.precoders(rank) for rank in ranks} if from_matrices else {}
    H = csi.channels.rayleigh(1, rx=4, tx=source.ports, seed=1)
    before = resident_mb(reset_peak=True)
    start = time.process_time()
    codebook = csi.Codebook(matrices) if from_matrices else source
    csi.select(H, codebook, snr_db=10, ranks=ranks, threads=1)
    seconds = time.process_time() - start
    peak = resident_mb("VmHWM") - before
    weights = sum(source.allowed(rank).size * source.ports * rank for rank in ranks)
    return FirstSearch(seconds, peak, matrices_mb=weights * np.dtype(complex).itemsize / 1e6)


def main() -> None:
    print(f"{'first search':48}{'ranks':>6}{'s':>7}{'peak MB':>9}{'matrices':>10}{'ratio':>7}")
    for name in GRIDS:
        for from_matrices, ranks in (False, (1, 2, 3, 4)), (True, (1, 2, 3, 4)), (False, (1, 2)):
            with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
                runs = pool.starmap(first_search, [(name, from_matrices, ranks)] * 3, chunksize=1)
            seconds, peak, size = min(runs)
            title = f"{name}, from matrices" if from_matrices else name
            label = f"{title:48}{f'1-{ranks[-1]}':>6}"
            print(f"{label}{seconds:7.2f}{peak:9.0f}{size:10.0f}{peak / size:7.2f}")

    codebook = csi.codebooks.nr_type1(16, 4)
    tuned = Tuned(codebook.precoders(1), codebook.precoders(2))
    print(f"\n{'128 ports, µs a matrix':24}{'ours':>8}{'NumPy':>8}{'ratio':>7}")
    for rx in 2, 4:
        H = csi.channels.rayleigh(2048, rx=rx, tx=128, seed=1, dtype=np.complex64)
        ours = partial(csi.select, H, codebook, snr_db=10, ranks=[1, 2], threads=1)
        times = best_times(ours, partial(tuned.select, H[:128], 0.1))
        our_us, numpy_us = np.divide(times, [len(H), 128]) * 1e6
        ratio = numpy_us / our_us
        print(f"{f'ranks 1-2, {rx} rx':24}{our_us:8.1f}{numpy_us:8.0f}{ratio:7.1f}")
    (seconds,) = best_times(partial(csi.select, H, codebook, snr_db=10, threads=1), rounds=3)
    print(f"{'ranks 1-4, 4 rx':24}{seconds / len(H) * 1e6:8.1f}")


if __name__ == "__main__":
    main()
