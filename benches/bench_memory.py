"""Time and working memory of ``select`` as the batch grows. Needs Linux and 2 GB."""

import time
from pathlib import Path

import csicodebook as csi


def resident_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


codebook = csi.codebooks.lte_4tx_rel12()
H = csi.channels.rayleigh(10_000_000, rx=2, tx=4, seed=1)
print(f"{'matrices':>10}{'ns each':>10}{'MB beyond input and output':>29}")
for count in 100_000, 1_000_000, 10_000_000:
    times, extras = [], []
    for _ in range(3):
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        before, start = resident_mb("VmRSS"), time.perf_counter()
        best = csi.select(H[:count], codebook, snr_db=10, threads=1)
        times.append(time.perf_counter() - start)
        output = sum(array.nbytes for array in vars(best).values() if array is not None) / 1e6
        extras.append(resident_mb("VmHWM") - before - output)
        del best
    print(f"{count:10}{min(times) / count * 1e9:10.0f}{max(extras):29.1f}")
