"""The same answers after fork, from many threads at once and under joblib."""

import multiprocessing
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest

import csicodebook as csi

H = csi.channels.rayleigh(20_000, rx=2, tx=4, seed=1)
SHARED = csi.codebooks.lte_4tx_rel12()

forks = pytest.mark.skipif(
    not hasattr(os, "fork") or sys.platform == "darwin",
    reason="needs fork, and threads in the child, which macOS does not support",
)
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")


def job(seed, codebook=SHARED):
    """A little of every area, as plain values."""
    metric = ("mmse", "zf", "capacity")[seed % 3]
    best = csi.select(H, codebook, snr_db=seed, metric=metric, threads=2)
    scheme = csi.feedback.scheme("nec/1.2")
    state = scheme.decode(scheme.encode(scheme.select(H, snr_db=seed)))
    values = (
        best.i2,
        best.rate,
        state.precoder,
        csi.scores(H[:100], codebook, 2, snr_db=seed, threads=2),
        csi.sinr(H, best.precoder, snr_db=seed, threads=2),
        csi.design.best_subsets(codebook, 3, 4).subsets,
        csi.layers.joint(8).decode([seed, 9]).bitmap,
        csi.channels.Fading("EPA", rx=2, tx=4).draw(2, seed=seed),
    )
    return [np.asarray(value).tobytes() for value in values]


def in_forked_child(function, *arguments):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(function, arguments).get(timeout=20)


@forks
def test_fork_after_the_parent_has_used_threads():
    expected = job(1)
    assert in_forked_child(job, 1) == expected


@forks
def test_fork_while_another_thread_is_in_a_call():
    expected, done = job(2), threading.Event()

    def keep_busy():
        while not done.is_set():
            job(2)

    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(keep_busy)
        try:
            for _ in range(5):
                assert in_forked_child(job, 2) == expected
        finally:
            done.set()
        busy.result()


def test_many_threads_share_a_codebook_that_has_no_plans_yet():
    fresh = csi.Codebook({rank: SHARED.precoders(rank) for rank in SHARED.ranks})
    with ThreadPoolExecutor(12) as pool:
        found = list(pool.map(job, [0, 1, 2] * 4, [fresh] * 12))
    assert found == [job(seed) for seed in range(3)] * 4


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_joblib(backend):
    # joblib hands a large array to its workers as a read-only memory map.
    parallel = joblib.Parallel(2, backend=backend, max_nbytes=1000)
    found = parallel(joblib.delayed(csi.select)(H, SHARED, snr_db=snr) for snr in (0, 10))
    assert found == [csi.select(H, SHARED, snr_db=snr) for snr in (0, 10)]
