"""Time and working memory of ``select`` as the batch grows. Needs Linux and 2 GB."""

import time

import csicodebook as csi
from timing import resident_mb

codebook = csi.codebooks.lte_4tx_rel12()
H = csi.channels.rayleigh(10_000_000, rx=2, tx=4, seed=1)
print(f"{'matrices':>10}{'ns each':>10}{'MB beyond input and output':>29}")
for count in 100_000, 1_000_000, 10_000_000:
    times = []
    extras = []
    for _ in range(3):
        before = resident_mb(reset_peak=True)
        start = time.perf_counter()
        best = csi.select(H[:count], codebook, snr_db=10, threads=1)
        times.append(time.perf_counter() - start)
        output = sum(array.nbytes for array in vars(best).values() if array is not None) / 1e6
        extras.append(resident_mb("VmHWM") - before - output)
        del best
    print(f"{count:10}{min(times) / count * 1e9:10.0f}{max(extras):29.1f}")
