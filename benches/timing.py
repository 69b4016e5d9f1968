"""Timing shared by the benchmarks. Import it before NumPy: it holds BLAS to one thread."""

import os
import time
from collections.abc import Callable

os.environ["OPENBLAS_NUM_THREADS"] = "1"


def best_times(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least wall time of each call, in seconds. Calls take turns, so they share any drift."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for k, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[k] = min(best[k], time.perf_counter() - start)
    return best
