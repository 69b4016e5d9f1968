"""The calls that a study or a link simulator makes, each beside NumPy, on a CDL-C channel.

python benches/bench_reports.py [--isa avx2] [--snr-db 10] [CASE ...]
"""

from race import Call, Race, argument_parser, run_races  # isort: skip

from collections.abc import Callable
from functools import cache

import numpy as np

import csicodebook as csi
from numpy_baseline import Tuned, TunedBand, TunedRow, select_held, whitened

args = argument_parser(__doc__).parse_args()
NOISE = 10 ** (-args.snr_db / 10)
NR = csi.codebooks.nr_type1(4, 4)
REL12 = csi.codebooks.lte_4tx_rel12()
NUMPY_NR = TunedBand([NR.precoders(rank) for rank in (1, 2, 3, 4)])
NUMPY_REL12 = Tuned(REL12.precoders(1), REL12.precoders(2))


@cache
def cdl(
    *, reports: int, samples: int, spacing_hz: float, panel: tuple[int, int], rx: int
) -> np.ndarray:
    """Draw ``[reports, samples, rx, tx]``, for handsets all over a sector."""
    model = csi.channels.CDL("C", panel=panel, rx=rx, delay_spread_ns=300, angle_deg=(-60, 60))
    H = model.draw(reports, frequency_hz=spacing_hz * np.arange(samples), seed=1)
    return np.ascontiguousarray(H.reshape(reports, samples, rx, -1), np.complex64)


def nr_bands(blocks: int) -> np.ndarray:
    return cdl(reports=16, samples=blocks, spacing_hz=360e3, panel=(4, 4), rx=4)


def lte_bands() -> np.ndarray:
    return cdl(reports=1000, samples=50, spacing_hz=180e3, panel=(2, 1), rx=2)


def lte_matrices() -> np.ndarray:
    return lte_bands().reshape(-1, 2, 4)


def our_call(H: np.ndarray, cb: csi.Codebook, **options: object) -> Call:
    options = {"noise_var": NOISE, "threads": 1} | options
    return lambda: csi.select(H, cb, **options)


def nr_report(H: np.ndarray, subband_size: int) -> Race:
    """Select each band of H in a call of its own."""
    options = {"noise_var": NOISE, "freq_axis": 0, "subbands": subband_size, "threads": 1}
    return Race(
        ours=lambda: [csi.select(band, NR, **options) for band in H],
        items=len(H),
        baseline=lambda: NUMPY_NR.select(H[0], NOISE, subband_size),
        baseline_items=1,
    )


def nr_rayleigh_report() -> Race:
    return nr_report(csi.channels.rayleigh((8, 273), rx=4, tx=32, seed=1), subband_size=16)


def nr_matrix() -> Race:
    H = nr_bands(273)[:, ::50].reshape(-1, 4, 32)
    few = H[:8]
    return Race(
        ours=lambda: [csi.select(h, NR, noise_var=NOISE) for h in H],
        items=len(H),
        baseline=lambda: [NUMPY_NR.select(h[None], NOISE, size=1) for h in few],
        baseline_items=len(few),
    )


def every_core() -> Race:
    H = cdl(reports=1, samples=3276, spacing_hz=30e3, panel=(4, 4), rx=4)
    band = {"freq_axis": 1, "subbands": 192}
    return Race(our_call(H, NR, threads=None, **band), items=1, baseline=our_call(H, NR, **band))


def lte_subbands() -> Race:
    H = lte_bands()
    few = H[:100]
    return Race(
        ours=our_call(H, REL12, freq_axis=1, subbands=6),
        items=len(H),
        baseline=lambda: NUMPY_REL12.select_subbands(few, NOISE, size=6),
        baseline_items=len(few),
    )


def flat(H: np.ndarray) -> Race:
    return Race(our_call(H, REL12), items=len(H), baseline=lambda: NUMPY_REL12.select(H, NOISE))


def with_zeros() -> Race:
    H = lte_matrices()
    is_kept = np.random.default_rng(1).random((len(H), 1, 1)) < 0.5
    return flat(np.where(is_kept, H, 0))


def with_covariance() -> Race:
    H = lte_matrices()
    interferer = H[::-1, :, :1]
    cov = NOISE / 2 * (np.eye(2, dtype=np.float32) + interferer @ interferer.conj().swapaxes(1, 2))
    return Race(
        ours=our_call(H, REL12, noise_var=None, noise_cov=cov),
        items=len(H),
        baseline=lambda: NUMPY_REL12.select(whitened(H, cov), noise_var=1),
    )


def held() -> Race:
    H = lte_matrices()
    rng = np.random.default_rng(1)
    rank = rng.integers(1, 3, len(H))
    i1 = rng.integers(0, 16, len(H))
    rows = {(r, k): TunedRow(w) for r in (1, 2) for k, w in enumerate(REL12.precoders(r))}
    return Race(
        ours=our_call(H, REL12, hold_rank=rank, hold_i1=i1),
        items=len(H),
        baseline=lambda: select_held(rows, H, NOISE, rank, i1),
    )


def one_at_a_time(call: Callable[[np.ndarray], object]) -> Race:
    """Give ``call`` one matrix after another. Whatever it does, the baseline only searches."""
    H = list(lte_bands()[:, 0])
    return Race(
        ours=lambda: [call(h) for h in H],
        items=len(H),
        baseline=lambda: [NUMPY_REL12.select(h[None], NOISE) for h in H],
    )


def lte_matrix() -> Race:
    return one_at_a_time(lambda h: csi.select(h, REL12, noise_var=NOISE))


def feedback_loop() -> Race:
    scheme = csi.feedback.scheme("lte/4tx-rel12/submode1")
    return one_at_a_time(
        lambda h: scheme.decode(scheme.encode(scheme.select(h, noise_var=NOISE))).precoder
    )


RACES: dict[str, Callable[[], Race]] = {
    "NR report, 52 blocks": lambda: nr_report(nr_bands(52), subband_size=4),
    "NR report, 273 blocks": lambda: nr_report(nr_bands(273), subband_size=16),
    "NR report, Rayleigh": nr_rayleigh_report,
    "NR, one matrix a call": nr_matrix,
    "NR, every core against one": every_core,
    "Rel-12, subbands": lte_subbands,
    "Rel-12, flat": lambda: flat(lte_matrices()),
    "Rel-12, half are zeros": with_zeros,
    "Rel-12, noise_cov": with_covariance,
    "Rel-12, held rank and i1": held,
    "Rel-12, one matrix a call": lte_matrix,
    "Rel-12, select to precoder": feedback_loop,
}
run_races(RACES, args, item="report")
