"""Type II on one thread: memory, speed beside tuned NumPy, the later codebooks, and quality.

python benches/bench_type2.py [--isa avx2] [--reports 1000]
"""

from timing import best_times, resident_mb  # isort: skip

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import csicodebook as csi
import numpy_type2 as baseline
from csicodebook._core import select as core

PANEL = (8, 2)
COMBINATION = 6
RANK = 2
BLOCKS = 52
BAND = {"freq_axis": 1, "subbands": 4, "threads": 1}
CONVENTIONAL = csi.codebooks.nr_etype2(*PANEL, COMBINATION)
REFINED = csi.codebooks.nr_etype2(*PANEL, COMBINATION, encoder="refined")


class Race(NamedTuple):
    """One of our calls, and the NumPy code that it is compared with."""

    name: str
    ours: Callable[[], object]
    numpy: Callable[[], object]


def numpy_eigenvectors(H: np.ndarray, rank: int) -> np.ndarray:
    """Find each subband's eigenvectors, with its samples stacked into one matrix."""
    subbands = BLOCKS // BAND["subbands"]
    return baseline.eigenvectors(H.reshape(len(H), subbands, -1, H.shape[-1]), rank)


def numpy_quantize(
    V: np.ndarray, panel: tuple[int, int] = PANEL, combination: int = COMBINATION
) -> np.ndarray:
    """Encode the eigenvectors, and build the reports' precoders."""
    return baseline.precoder(baseline.encode(V, panel, combination), panel)


def print_memory(H: np.ndarray) -> None:
    """Show that neither the time for a report nor the working memory grows with the batch."""
    print(f"{'select':>8}{'µs each':>10}{'MB beyond input and output':>29}")
    options = BAND | {"freq_axis": 2}
    for copies in 1, 5, 25:
        batch = np.broadcast_to(H, (copies, *H.shape))
        seconds = []
        extra_mb = [0.0]
        for _ in range(3):
            before_mb = resident_mb(reset_peak=True)
            start = time.perf_counter()
            best = csi.select(batch, CONVENTIONAL, snr_db=10, ranks=RANK, **options)
            seconds.append(time.perf_counter() - start)
            arrays = [part for part in vars(best).values() if isinstance(part, np.ndarray)]
            output_mb = sum(array.nbytes for array in arrays) / 1e6
            # This is negative if the allocator reused memory that it already held.
            extra_mb.append(resident_mb("VmHWM") - before_mb - output_mb)
            del best, arrays
        reports = copies * len(H)
        print(f"{reports:8}{min(seconds) / reports * 1e6:10.1f}{max(extra_mb):29.1f}")


def print_speed(H: np.ndarray) -> None:
    """Time each of our calls in turn with NumPy's."""

    def ours_from_channels() -> object:
        return CONVENTIONAL.quantize(csi.eigenvectors(H, RANK, **BAND), threads=1)

    def numpy_from_channels() -> object:
        return numpy_quantize(numpy_eigenvectors(H, RANK))

    V = csi.eigenvectors(H, RANK, **BAND)
    numpy_from_vectors = partial(numpy_quantize, numpy_eigenvectors(H, RANK))
    select = partial(csi.select, H, CONVENTIONAL, snr_db=10, **BAND)
    select_rank = partial(select, ranks=RANK)
    races = [
        Race("channels to precoders", ours_from_channels, numpy_from_channels),
        Race("quantize", partial(CONVENTIONAL.quantize, V, threads=1), numpy_from_vectors),
        Race("quantize, refined", partial(REFINED.quantize, V, threads=1), numpy_from_vectors),
        Race("select at rank 2, with rate and CQI", select_rank, numpy_from_channels),
        Race("select among ranks 1 to 4", select, numpy_from_channels),
    ]
    calls = [race.ours for race in races] + [numpy_from_channels, numpy_from_vectors]
    seconds = dict(zip(calls, best_times(*calls), strict=True))
    print(f"\n{'µs for each report':38}{'ours':>8}{'NumPy':>8}{'ratio':>8}")
    for race in races:
        ours_us = seconds[race.ours] / len(H) * 1e6
        numpy_us = seconds[race.numpy] / len(H) * 1e6
        print(f"{race.name:38}{ours_us:8.1f}{numpy_us:8.1f}{numpy_us / ours_us:8.1f}")


def draw(reports: int, panel: tuple[int, int], times: int = 1) -> np.ndarray:
    """Draw CDL-C channels that move at 30 km/h, as ``[reports, times, blocks, rx, ports]``."""
    cdl = csi.channels.CDL("C", panel=panel, rx=4, delay_spread_ns=300, doppler_hz=55.6)
    band = {"time_s": np.arange(times) * 5e-3, "frequency_hz": np.arange(BLOCKS) * 360e3}
    return np.ascontiguousarray(cdl.draw(reports, seed=1, **band))


def print_later_codebooks(reports: int) -> None:
    """Time one interval of each later codebook, against eType II on 32 ports."""
    books = csi.codebooks
    # Each codebook has the panel of its channel beside it. Doppler's 7 is eType II's 6.
    cases = [
        (CONVENTIONAL, PANEL),
        *((books.nr_doppler(*PANEL, 7, intervals), PANEL) for intervals in (1, 2, 4, 8)),
        *((books.nr_fetype2_ports(32, combination), PANEL) for combination in (4, 6)),
        *((books.nr_etype2(*panel, COMBINATION), panel) for panel in [(8, 3), (8, 4), (8, 8)]),
        (books.nr_fetype2_ports(64, 6), (8, 4)),
        (books.nr_doppler(8, 8, 7, 4), (8, 8)),
    ]
    print(f"\n{'µs for each interval, and over the first row':48}{'quantize':>16}{'select':>16}")
    select_options = {"snr_db": 10, "time_axis": 1} | BAND | {"freq_axis": 2}
    calls = []
    for codebook, panel in cases:
        H = draw(reports, panel, times=codebook.parameters.get("intervals", 1))
        V = csi.eigenvectors(H, RANK, **BAND | {"freq_axis": 2})
        calls.append(partial(codebook.quantize, V, threads=1))
        calls.append(partial(csi.select, H, codebook, **select_options))
    intervals = np.array([[codebook.parameters.get("intervals", 1)] for codebook, _ in cases])
    microseconds = np.reshape(best_times(*calls), (-1, 2)) / (reports * intervals) * 1e6
    for (codebook, _), row in zip(cases, microseconds, strict=True):
        ratios = row / microseconds[0]
        columns = (f"{us:10.1f}{ratio:6.2f}" for us, ratio in zip(row, ratios, strict=True))
        print(f"{codebook.name:48}", *columns, sep="")


def print_rate_encoder(H: np.ndarray) -> None:
    """Compare the encoder that seeks rate with the conventional one, at 20 dB."""
    print(f"\n{'bit/s/Hz':16}{'conventional':>14}{'rate':>8}{'gain':>8}{'cost':>8}")
    for combination in 2, 4, 6:
        conventional, for_rate = (
            partial(csi.select, H, codebook, snr_db=20, **BAND)
            for codebook in (
                csi.codebooks.nr_etype2(*PANEL, combination),
                csi.codebooks.nr_etype2(*PANEL, combination, encoder="rate"),
            )
        )
        before = conventional().rate.mean()
        after = for_rate().rate.mean()
        seconds = best_times(conventional, for_rate)
        gain_and_cost = f"{after / before - 1:8.1%}{seconds[1] / seconds[0]:8.2f}"
        print(f"combination {combination:<4}{before:14.2f}{after:8.2f}{gain_and_cost}")


def print_quality(
    name: str, H: np.ndarray, *, panel: tuple[int, int], combination: int, rank: int
) -> None:
    """Print one row of mean SGCS: NumPy's encoder, and then our two."""
    numpy_V = numpy_eigenvectors(H, rank)
    means = [baseline.sgcs(numpy_V, numpy_quantize(numpy_V, panel, combination)).mean()]
    V = csi.eigenvectors(H, rank, **BAND)
    for encoder in "conventional", "refined":
        codebook = csi.codebooks.nr_etype2(*panel, combination, encoder=encoder)
        means.append(csi.sgcs(V, codebook.quantize(V).precoder).mean())
    title = f"{name}, combination {combination}, rank {rank}"
    print(f"{title:38}", *(f"{mean:14.4f}" for mean in means), sep="")


def main() -> None:
    instruction_sets = core.instruction_sets()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--isa", choices=instruction_sets, default=instruction_sets[0])
    parser.add_argument("--reports", type=int, default=1000)
    args = parser.parse_args()
    core.force_instruction_set(args.isa)

    cdl = csi.channels.CDL("C", panel=PANEL, rx=4, delay_spread_ns=300)
    H = np.ascontiguousarray(cdl.draw(args.reports, frequency_hz=np.arange(BLOCKS) * 360e3, seed=1))
    print_memory(H)
    print_speed(H)
    print_rate_encoder(H)
    # A report of 128 ports and four intervals has 16 times the entries.
    print_later_codebooks(max(args.reports // 8, 1))

    geometric = csi.channels.Geometric(rx=4, tx=32)
    sector = geometric.draw(500, frequency_hz=np.arange(BLOCKS) * 180e3, seed=1)
    print(f"\n{'mean SGCS':38}{'NumPy':>14}{'conventional':>14}{'refined':>14}")
    print_quality("CDL-C", H, panel=PANEL, combination=COMBINATION, rank=RANK)
    print_quality("Geometric", sector, panel=(16, 1), combination=4, rank=1)


if __name__ == "__main__":
    main()
