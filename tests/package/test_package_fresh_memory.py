"""The core writes its results to memory that is not cleared, so it must write every element.

With ``MALLOC_PERTURB_``, glibc fills new memory with a chosen byte. This file runs itself under two
such bytes, and an element that was left alone then differs.
"""

import hashlib
import json
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

import csicodebook as csi
from csicodebook._core import select as core

# It leaves the last vector part full, and no result is small enough for an allocator's cache.
REPORTS = 301
BAND = {"freq_axis": 1, "subbands": 2}


def selections(H, codebook, **options):
    """Select in each way that has its own code for writing results."""
    snr_db = np.linspace(-10, 30, REPORTS)
    held = np.arange(REPORTS) % 2 + 1
    phy = csi.phy.Abstraction()
    yield "plain", csi.select(H, codebook, snr_db=snr_db, **options)
    yield "held", csi.select(H, codebook, snr_db=snr_db, hold_rank=held, **options)
    yield "coded", csi.select(H, codebook, snr_db=snr_db, phy=phy, **options)


def results(dtype):
    """Yield the name and the result of each call that makes arrays in the core."""
    books = csi.codebooks
    H = csi.channels.rayleigh((REPORTS, 5), rx=3, tx=4, seed=1).astype(dtype)
    H[7] = 0
    grid = books.lte_4tx_rel12()
    for name, best in selections(H[:, 0], grid):
        yield f"flat {name}", best
        yield f"flat {name} li", best.li
    for codebook in grid, books.nr_type2(2, 1, subband_amplitude=True), books.nr_etype2(2, 1, 2):
        for name, best in selections(H, codebook, **BAND):
            yield f"{codebook.name} {name}", best
        V = csi.eigenvectors(H, 2, **BAND)
        quantized = codebook.quantize(V)
        yield f"{codebook.name} quantize", quantized
        yield f"{codebook.name} sgcs", csi.sgcs(V, quantized.precoder)
    yield "rebuilt", codebook.precoder(best.rank, best.pmi, 3)
    yield "eigenvectors", csi.eigenvectors(H, 3, **BAND)
    yield "scores", csi.scores(H[:, 0], grid, rank=2, snr_db=10)
    sinr = csi.sinr(H, grid.precoders(2)[0, 0], snr_db=10)
    yield "sinr", sinr
    yield "cqi", csi.phy.Abstraction().cqi(sinr)
    for name in "lte/4tx-rel12/submode2", "nr/wideband":
        scheme = csi.feedback.scheme(name)
        report = scheme.encode(scheme.select(H[:, 0], snr_db=10))
        state = scheme.decode(report)
        yield f"{name} bits", report
        yield f"{name} state", state
        yield f"{name} precoder", state.precoder


def arrays(name, result):
    """Yield the name and the array of each part of a result."""
    if isinstance(result, np.ndarray):
        yield name, result
    elif isinstance(result, dict):
        for key, part in result.items():
            yield from arrays(f"{name}.{key}", part)
    elif hasattr(result, "__dict__"):
        public = {key: part for key, part in vars(result).items() if not key.startswith("_")}
        yield from arrays(name, public | {"pmi": getattr(result, "pmi", None)})


def digests():
    by_name = {"uncleared": np.empty(REPORTS * 8, np.uint8)[1000].item()}
    for isa in core.instruction_sets():
        core.force_instruction_set(isa)
        for dtype in "complex64", "complex128":
            for call, result in results(dtype):
                for name, array in arrays(f"{isa} {dtype} {call}", result):
                    by_name[name] = hashlib.sha256(array.tobytes()).hexdigest()
    return by_name


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc fills new memory")
def test_no_result_depends_on_what_its_memory_held():
    runs = []
    for byte in "85", "170":
        environment = os.environ | {"MALLOC_PERTURB_": byte}
        run = subprocess.run(
            [sys.executable, __file__], env=environment, capture_output=True, text=True
        )
        assert run.returncode == 0, run.stderr
        runs.append(json.loads(run.stdout))
    first, second = runs
    assert len(first) > 300
    assert [name for name in first if first[name] != second[name]] == ["uncleared"]


if __name__ == "__main__":
    print(json.dumps(digests()))
