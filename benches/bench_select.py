"""The whole ``select`` call beside the NumPy that a user would write, in one process.

python benches/bench_select.py [--isa avx2] [--dtype complex128] [--snr-db 10] [CASE ...]
"""

from race import Call, Race, argument_parser, run_races  # isort: skip

import time
from collections.abc import Callable

import numpy as np

import csicodebook as csi
from numpy_baseline import Tuned, textbook_rates

parser = argument_parser(__doc__)
parser.add_argument("--dtype", choices=["complex64", "complex128"], default="complex64")
args = parser.parse_args()
NOISE = 10 ** (-args.snr_db / 10)


def channels(shape: int | tuple[int, ...], rx: int, cb: csi.Codebook) -> np.ndarray:
    """Draw channels in the single precision that the baselines are written for."""
    return csi.channels.rayleigh(shape, rx=rx, tx=cb.ports, seed=1)


def our_call(H: np.ndarray, cb: csi.Codebook, threads: int = 1, **options: object) -> Call:
    H = H.astype(args.dtype)
    return lambda: csi.select(H, cb, noise_var=NOISE, threads=threads, **options)


def against_tuned(cb: csi.Codebook, *, rx: int, matrices: int) -> Race:
    H = channels(matrices, rx, cb)
    tuned = Tuned(cb.precoders(1), cb.precoders(2))
    return Race(our_call(H, cb, ranks=[1, 2]), matrices, baseline=lambda: tuned.select(H, NOISE))


def against_tuned_subbands(
    cb: csi.Codebook, *, rx: int, bands: int, samples: int, subband_size: int
) -> Race:
    H = channels((bands, samples), rx, cb)
    tuned = Tuned(cb.precoders(1), cb.precoders(2))
    return Race(
        ours=our_call(H, cb, ranks=[1, 2], freq_axis=1, subbands=subband_size),
        items=bands * samples,
        baseline=lambda: tuned.select_subbands(H, NOISE, subband_size),
    )


def against_textbook(cb: csi.Codebook, *, matrices: int, baseline_matrices: int) -> Race:
    H = channels(matrices, 4, cb)
    grids = [cb.precoders(rank) for rank in (1, 2, 3, 4)]
    return Race(
        ours=our_call(H, cb),
        items=matrices,
        baseline=lambda: [textbook_rates(H[:baseline_matrices], w, NOISE) for w in grids],
        baseline_items=baseline_matrices,
    )


def random_codebook() -> csi.Codebook:
    precoders = {}
    for rank in 1, 2:
        draws = csi.channels.rayleigh(256, rx=4, tx=rank, seed=rank, dtype=complex)
        precoders[rank] = np.linalg.qr(draws)[0] / np.sqrt(rank)
    return csi.Codebook(precoders)


def one_a_call(cb: csi.Codebook) -> Race:
    H = channels(2000, 2, cb)
    our_channels = H.astype(args.dtype)
    tuned = Tuned(cb.precoders(1), cb.precoders(2))
    return Race(
        ours=lambda: [csi.select(h, cb, noise_var=NOISE) for h in our_channels],
        items=len(H),
        baseline=lambda: [tuned.select(h, NOISE) for h in H[:, None]],
    )


def two_threads(cb: csi.Codebook) -> Race:
    H = channels(1_000_000, 2, cb)
    return Race(our_call(H, cb, threads=2), items=len(H), baseline=our_call(H, cb))


def cold_start() -> float:
    """Return the seconds to build a large codebook and search all its ranks once."""
    H = csi.channels.rayleigh(1, rx=8, tx=32, seed=1)
    start = time.perf_counter()
    csi.select(H, csi.codebooks.nr_type1(4, 4), snr_db=10)
    return time.perf_counter() - start


print(f"NR (4,4): building it and the first search of ranks 1-8 take {cold_start():.3f} s")
REL12 = csi.codebooks.lte_4tx_rel12()
REL10 = csi.codebooks.lte_8tx()
NR = csi.codebooks.nr_type1(4, 4)
RACES: dict[str, Callable[[], Race]] = {
    "Rel-12, 2 rx": lambda: against_tuned(REL12, rx=2, matrices=200_000),
    "8 ports, 2 rx, subbands": lambda: against_tuned_subbands(
        REL10, rx=2, bands=100, samples=600, subband_size=72
    ),
    "8 ports, 4 rx, ranks 1-4": lambda: against_textbook(
        REL10, matrices=50_000, baseline_matrices=200
    ),
    "random codebook": lambda: against_tuned(random_codebook(), rx=2, matrices=200_000),
    "one matrix a call": lambda: one_a_call(REL12),
    "two threads": lambda: two_threads(REL12),
    "NR (4,4), ranks 1-2": lambda: against_tuned(NR, rx=4, matrices=4000),
    "NR (4,4), ranks 1-4": lambda: against_textbook(NR, matrices=4000, baseline_matrices=20),
    "NR (4,4), 273 blocks": lambda: against_tuned_subbands(
        NR, rx=4, bands=10, samples=273, subband_size=16
    ),
}
run_races(RACES, args, item=f"{args.dtype} matrix")
