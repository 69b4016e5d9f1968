"""The whole ``select`` call beside the NumPy that a user would write, in one process.

python benches/bench_select.py [--isa avx2] [--dtype complex128] [--snr-db 10] [CASE ...]
"""

from timing import best_times  # isort: skip

import argparse
import time
from collections.abc import Callable

import numpy as np

import csicodebook as csi
from csicodebook._core import select as core
from numpy_baseline import Tuned, textbook_rates

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("cases", nargs="*", help="words that the cases' names must contain")
parser.add_argument("--isa", choices=core.instruction_sets(), default=core.instruction_sets()[0])
parser.add_argument("--dtype", choices=["complex64", "complex128"], default="complex64")
parser.add_argument("--snr-db", type=float, default=10.0)
args = parser.parse_args()
NOISE = 10 ** (-args.snr_db / 10)

Call = Callable[[], object]
# Our call and its number of matrices, then the baseline's.
Race = tuple[Call, int, Call, int]


def channels(shape: int | tuple[int, ...], rx: int, cb: csi.Codebook) -> tuple[np.ndarray, ...]:
    """Ours, and the same in the single precision that the baselines are written for."""
    H = csi.channels.rayleigh(shape, rx=rx, tx=cb.ports, seed=1)
    return H.astype(args.dtype), H


def ours(H: np.ndarray, cb: csi.Codebook, threads: int = 1, **options: object) -> Call:
    return lambda: csi.select(H, cb, noise_var=NOISE, threads=threads, **options)


def against_tuned(cb: csi.Codebook, rx: int, count: int) -> Race:
    (H, single), tuned = channels(count, rx, cb), Tuned(cb.precoders(1), cb.precoders(2))
    return ours(H, cb, ranks=[1, 2]), count, lambda: tuned.select(single, NOISE), count


def against_tuned_subbands(cb: csi.Codebook, rx: int, shape: tuple[int, int], size: int) -> Race:
    (H, single), tuned = channels(shape, rx, cb), Tuned(cb.precoders(1), cb.precoders(2))
    call, count = ours(H, cb, ranks=[1, 2], freq_axis=1, subbands=size), shape[0] * shape[1]
    return call, count, lambda: tuned.select_subbands(single, NOISE, size), count


def against_textbook(cb: csi.Codebook, count: int, few: int) -> Race:
    (H, single), grids = channels(count, 4, cb), [cb.precoders(rank) for rank in (1, 2, 3, 4)]
    return ours(H, cb), count, lambda: [textbook_rates(single[:few], w, NOISE) for w in grids], few


def random_codebook() -> csi.Codebook:
    draws = {r: csi.channels.rayleigh(256, rx=4, tx=r, seed=r, dtype=complex) for r in (1, 2)}
    return csi.Codebook({r: np.linalg.qr(W)[0] / np.sqrt(r) for r, W in draws.items()})


def one_a_call(cb: csi.Codebook) -> Race:
    (H, single), tuned = channels(2000, 2, cb), Tuned(cb.precoders(1), cb.precoders(2))
    return (
        lambda: [csi.select(h, cb, noise_var=NOISE) for h in H],
        len(H),
        lambda: [tuned.select(h, NOISE) for h in single[:, None]],
        len(H),
    )


def two_threads(cb: csi.Codebook) -> Race:
    H = channels(1_000_000, 2, cb)[0]
    return ours(H, cb, threads=2), len(H), ours(H, cb), len(H)


def cold_start() -> float:
    """Seconds to build the largest codebook and search all its ranks once."""
    H = csi.channels.rayleigh(1, rx=8, tx=32, seed=1)
    start = time.perf_counter()
    csi.select(H, csi.codebooks.nr_type1(4, 4), snr_db=10)
    return time.perf_counter() - start


core.force_instruction_set(args.isa)
print(f"{args.isa}, {args.dtype}, {args.snr_db:g} dB")
print(f"NR (4,4): building it and the first search of ranks 1-8 take {cold_start():.3f} s")
rel12, rel10, nr = (
    csi.codebooks.lte_4tx_rel12(),
    csi.codebooks.lte_8tx(),
    csi.codebooks.nr_type1(4, 4),
)
CASES: dict[str, Callable[[], Race]] = {
    "Rel-12, 2 rx": lambda: against_tuned(rel12, 2, 200_000),
    "8 ports, 2 rx, subbands": lambda: against_tuned_subbands(rel10, 2, (100, 600), 72),
    "8 ports, 4 rx, ranks 1-4": lambda: against_textbook(rel10, 50_000, 200),
    "random codebook": lambda: against_tuned(random_codebook(), 2, 200_000),
    "one matrix a call": lambda: one_a_call(rel12),
    "two threads": lambda: two_threads(rel12),
    "NR (4,4), ranks 1-2": lambda: against_tuned(nr, 4, 4000),
    "NR (4,4), ranks 1-4": lambda: against_textbook(nr, 4000, 20),
    "NR (4,4), 273 blocks": lambda: against_tuned_subbands(nr, 4, (10, 273), 16),
}
print(f"{'ns a matrix':28}{'ours':>10}{'baseline':>12}{'ratio':>9}")
for name, make in CASES.items():
    if not args.cases or any(word in name for word in args.cases):
        call, count, baseline, baseline_count = make()
        own, other = np.divide(best_times(call, baseline), [count, baseline_count]) * 1e9
        print(f"{name:28}{own:10.0f}{other:12.0f}{other / own:9.2f}")
