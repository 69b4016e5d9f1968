"""Calls that run for seconds, and a way to press Ctrl-C in them. The benchmark shares these."""

import contextlib
import os
import signal
import time
from functools import partial

import numpy as np

import csicodebook as csi
from csicodebook import channels, codebooks, design


def repeated(*batch, rx=2, tx=4):
    """A large batch that takes no memory."""
    H = channels.rayleigh(batch[-1], rx=rx, tx=tx, seed=1)
    return np.broadcast_to(H, (*batch, rx, tx))


def selecting(H, codebook, snr_db=10, **options):
    return partial(csi.select, H, codebook, snr_db=snr_db, **options)


def unplanned(codebook):
    return csi.Codebook({rank: codebook.precoders(rank) for rank in codebook.ranks})


def singular(*batch):
    H = repeated(batch[-1], rx=1, tx=8)
    return np.broadcast_to(H, (*batch, 8, 8))


def encoding(count):
    return partial(csi.feedback.scheme("nec/1.2").encode, rank=np.ones(count, int), i1=6, i2=0)


def decoding(count):
    bits = {"5": np.zeros((count, 5), np.int8)}
    return partial(csi.feedback.scheme("nec/1.2").decode, bits)


def saving(path):
    one = csi.select(np.ones((2, 4)), codebooks.lte_4tx(), snr_db=0)
    arrays = (value for value in vars(one).values() if value is not None)
    best = csi.Selection(*(np.broadcast_to(a, (8_000_000, *a.shape)) for a in arrays))
    return partial(csi.save, path, best)


def long_calls(folder):
    """For each name, a function that prepares the call. Files go into ``folder``."""
    rel12, lte8, nr = codebooks.lte_4tx_rel12(), codebooks.lte_8tx(), codebooks.nr_type1(4, 4)
    many, large = repeated(500, rx=1), codebooks.dft(4, 8)
    type2 = codebooks.nr_etype2(4, 4, 6, encoder="refined")
    grid = {"time_s": np.arange(100) / 1000, "frequency_hz": np.arange(600) * 15e3, "seed": 1}
    sweep = {"snr_db": 10, "drops": 100_000, "seed": 1}
    return {
        "select, flat batch": lambda: selecting(repeated(20_000, 1000), rel12),
        "select, one huge band": lambda: selecting(
            repeated(100_000, 1000), rel12, time_axis=0, freq_axis=1, subbands=8
        ),
        "select, 32 ports at rank 8": lambda: selecting(
            repeated(1000, 100, rx=8, tx=32), nr, ranks=8
        ),
        "select, planning 32 ports": lambda: selecting(
            repeated(1000, 100, rx=8, tx=32), unplanned(nr)
        ),
        "select, singular at 80 dB": lambda: selecting(singular(5000, 100), lte8, 80),
        "select, singular band at 80 dB": lambda: selecting(
            singular(5000, 1000), lte8, 80, time_axis=0, freq_axis=1
        ),
        "select, noise_cov of 2,048 antennas": lambda: selecting(
            repeated(2, rx=2048), rel12, None, noise_cov=np.eye(2048, dtype=np.complex64)
        ),
        "select, whitening 256 antennas": lambda: selecting(
            repeated(1000, 16, rx=256, tx=32), codebooks.dft(32, 5), None, noise_cov=np.eye(256)
        ),
        "select, Type II": lambda: selecting(
            repeated(100_000, 13, rx=4, tx=32), type2, freq_axis=1, subbands=1
        ),
        "select, Type II on one huge band": lambda: selecting(
            repeated(500_000, 13, rx=4, tx=32), type2, time_axis=0, freq_axis=1, subbands=1
        ),
        "quantize, Type II": lambda: partial(type2.quantize, repeated(100_000, 13, rx=32, tx=1)),
        "quantize, a grid": lambda: partial(nr.quantize, repeated(1_000_000, 13, rx=32, tx=2)),
        "eigenvectors, large": lambda: partial(csi.eigenvectors, repeated(9, rx=1024, tx=1024)),
        "sgcs": lambda: partial(csi.sgcs, *[repeated(10_000, 10_000, rx=32, tx=1)] * 2),
        "scores": lambda: partial(
            csi.scores, repeated(20, 1000, 1000), rel12, 2, snr_db=0, time_axis=1, freq_axis=2
        ),
        "sinr": lambda: partial(csi.sinr, repeated(10_000, 1000, rx=8, tx=8), np.eye(8), snr_db=0),
        "select, with phy": lambda: selecting(
            repeated(20_000, 20, 50), rel12, freq_axis=2, phy=csi.phy.Abstraction()
        ),
        "phy, one huge codeword": lambda: partial(
            csi.phy.Abstraction().cqi, np.broadcast_to(1.0, 2 * 10**9)
        ),
        "feedback, encode": lambda: encoding(20_000_000),
        "feedback, decode": lambda: decoding(20_000_000),
        "design, by distance": lambda: partial(design.best_subsets, large, 1, 40, force=True),
        "design, by rate": lambda: partial(
            design.best_subsets_by_rate, many, large, 1, 40, snr_db=0, force=True
        ),
        "design, a scheme": lambda: partial(
            design.best_scheme, repeated(4000), rel12, "joint", bits=11, snr_db=0
        ),
        "design, by SIR": lambda: partial(
            design.best_subsets_by_sir, codebooks.dft(4, 7), 3, force=True
        ),
        "design, 8 ports": lambda: partial(
            design.search_8tx, codebooks.lte_4tx().precoders(4)[0], steps=2**31 - 1
        ),
        "simulate, link": lambda: partial(csi.simulate.link, "nec/1.2", **sweep),
        "simulate, sector": lambda: partial(csi.simulate.sector, "nec/1.2", **sweep),
        "simulate, conformance": lambda: partial(csi.simulate.conformance, "38.101-4/6.3.2.1.4"),
        "channels, rayleigh": lambda: partial(channels.rayleigh, 20_000_000, rx=2, tx=4),
        "channels, correlated": lambda: partial(channels.cross_polarised, 20_000_000, rx=2, tx=4),
        "channels, fading": lambda: partial(channels.Fading("EVA", rx=2, tx=4).draw, 500, **grid),
        "channels, geometric": lambda: partial(channels.Geometric(rx=2, tx=4).draw, 500, **grid),
        "channels, CDL": lambda: partial(channels.CDL(panel=(4, 4), rx=4).draw, 50, **grid),
        "channels, CDL on one huge band": lambda: partial(
            channels.CDL(panel=(4, 4), rx=4).draw, 1, frequency_hz=np.arange(2e6)
        ),
        "channels, many CDL matrices": lambda: partial(
            channels.CDL(panel=(1, 1), rx=1).draw, 10**6
        ),
        "channels, fading on a huge array": lambda: partial(
            channels.Fading("TDL-C", rx=4, panel=(32, 16)).draw, 100
        ),
        "channels, normalize": lambda: partial(channels.normalize, repeated(20_000, 1000)),
        "channels, predict": lambda: partial(channels.predict, repeated(200_000, 10, 4), 1.5),
        "save, .npz": lambda: saving(os.path.join(folder, "best.npz")),
        "save, .mat": lambda: saving(os.path.join(folder, "best.mat")),
        "export_vectors": lambda: partial(
            csi.testing.export_vectors,
            os.path.join(folder, "vectors.txt"),
            repeated(1000, 1000),
            rel12,
            snr_db=10,
        ),
    }


def latency(call, after):
    """Seconds from Ctrl-C, ``after`` seconds into the call, to its end; None if it ended first.

    A timer signal stands in for the key, since a Python thread could not send one while the call
    held the GIL.
    """
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    start = time.perf_counter()
    try:
        with contextlib.suppress(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, after)
            call()
            return None
        return time.perf_counter() - start - after
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
