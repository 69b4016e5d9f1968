"""All NEC schemes at five SNRs to ±1%; memory; and a sector."""

from timing import best_times  # isort: skip

import time
import tracemalloc

import csicodebook as csi

NEC = [name for name in csi.feedback.schemes() if name.startswith("nec/")]
SNR_DB = [0, 5, 10, 15, 20]


def nec_schemes() -> None:
    wall, processor = time.perf_counter(), time.process_time()
    results = csi.simulate.link(NEC, snr_db=SNR_DB, tolerance=0.01, seed=1)
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(
        f"{len(NEC)} NEC schemes and both references at {len(SNR_DB)} SNRs: {results.drops} drops, "
        f"widest interval ±{(results.rate_ci / results.rate).max():.2%}, "
        f"{wall:.1f} s ({processor:.1f} s of processor time)"
    )


def memory() -> None:
    for drops in 200, 2000:
        tracemalloc.start()
        csi.simulate.link("nec/1.2", snr_db=SNR_DB, drops=drops, seed=1, progress=False)
        print(f"peak memory at {drops} drops: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


def sector() -> None:
    options = csi.simulate.nec_preset() | {"snr_db": 10, "drops": 20, "seed": 1, "progress": False}
    codebook = csi.codebooks.lte_4tx_rel12()
    (seconds,) = best_times(lambda: csi.simulate.sector(codebook, **options), rounds=2)
    print(f"Table A-1 sector, 20 drops of 100 ms: {seconds:.1f} s")


if __name__ == "__main__":
    nec_schemes()
    memory()
    sector()
