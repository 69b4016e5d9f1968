"""The conventional encoder of every codebook with taps, in plain NumPy, one report at a time.

It goes from eigenvectors straight to the precoders that their report means, and shares no code with
the package. A choice among exact ties goes to the first, as the package's does.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from type2_printed import COMBINATIONS, DOPPLER_COMBINATIONS, PORT_COMBINATIONS

P1 = 2 ** ((np.arange(1, 16) - 15) / 4)
P2_OR_ZERO = np.array([0, *2 ** ((np.arange(8) - 7) / 2)])


class Sizes(NamedTuple):
    vectors: int
    taps: int
    k0: int


def sizes(parameters, intervals, n3, rank):
    combination = parameters["combination"]
    if "window" in parameters:
        taps, alpha, beta = PORT_COMBINATIONS[combination]
        rows = int(alpha * parameters["ports"])
        return Sizes(rows // 2, taps, ceil(beta * rows * taps))
    table = DOPPLER_COMBINATIONS if "intervals" in parameters else COMBINATIONS
    vectors, low_p, high_p, beta = table[combination]
    first_taps = ceil(low_p * n3 / parameters["r"])
    taps = first_taps if rank < 3 else ceil(high_p * n3 / parameters["r"])
    return Sizes(vectors, taps, ceil(beta * 2 * vectors * first_taps * min(intervals, 2)))


def largest(values, count):
    """List the places of the largest values, ascending."""
    return np.sort(np.argsort(-np.round(values, 8), axis=None, kind="stable")[:count])


def best(values):
    return largest(values, 1)[0]


def orthogonal_sets(parameters):
    """List the sets from which a report takes its vectors, each as the columns of a matrix."""
    if "window" in parameters:
        return [np.eye(parameters["ports"] // 2)]

    def line(n, rotation):
        return np.exp(2j * np.pi * np.outer(range(n), np.arange(n) + rotation / 4) / n) / np.sqrt(n)

    n1, n2 = parameters["n1"], parameters["n2"]
    # Among the ports the second axis runs fastest, and among the beams the first.
    order = np.arange(n1 * n2).reshape(n1, n2).T.ravel()
    rotations = np.ndindex(4, 4 if n2 > 1 else 1)
    return [np.kron(line(n1, q1), line(n2, q2))[:, order] for q1, q2 in rotations]


def spatial_vectors(parameters, V, count):
    """Choose the vectors that hold most power, and give them on both polarisations."""
    halves = V.swapaxes(-1, -2).reshape(-1, V.shape[-2] // 2)
    sets = orthogonal_sets(parameters)
    powers = np.array([(abs(halves @ vectors.conj()) ** 2).sum(0) for vectors in sets])
    chosen = best(np.sort(powers)[:, -count:].sum(1))
    return np.kron(np.eye(2), sets[chosen][:, largest(powers[chosen], count)])


def spectrum(x):
    """Transform [intervals, subbands, rows], and bring the largest cell to shift 0 and tap 0."""
    real_row = best(np.linalg.norm(x, axis=(0, 1)))
    z = np.fft.fft2(x * np.exp(-1j * np.angle(x[..., [real_row]])), axes=(0, 1))
    shift, tap, _ = np.unravel_index(best(abs(z)), z.shape)
    return np.roll(z, (-shift, -tap), axis=(0, 1))


def options(parameters, intervals, n3, taps):
    """List what the layers may share. Each is a list of the sets of taps that a layer may use."""
    if "window" in parameters and taps == 2:
        distances = range(1, min(parameters["window"], n3))
        return [[[0, distance], [0, n3 - distance]] for distance in distances]
    if "window" not in parameters and n3 > 19:
        return [[sorted((np.arange(2 * taps) - before) % n3)] for before in range(2 * taps)]
    return [[list(range(n3))]]


def on_best_bins(z, offers, taps):
    """Zero all of ``z`` but its best shifts and taps, the taps taken from one of ``offers``."""
    powers = (abs(z) ** 2).sum(-1)
    candidates = []
    for shifts in [[0, second] for second in range(1, len(z))] or [[0]]:
        for offer in offers:
            others = np.array(offer[1:], int)
            chosen = [0, *others[largest(powers[shifts].sum(0)[others], taps - 1)]]
            is_kept = np.zeros(powers.shape, bool)
            is_kept[np.ix_(shifts, chosen)] = True
            candidates.append(z * is_kept[..., None])
    return candidates[best([np.linalg.norm(candidate) for candidate in candidates])]


def only(z, places):
    kept = np.zeros_like(z)
    kept.flat[places] = z.flat[places]
    return kept


def rounded(z):
    """Round a layer, relative to its largest coefficient."""

    def nearest(levels, values):
        return levels[abs(np.subtract.outer(values, levels)).argmin(-1)]

    by_polarisation = (z / z.flat[best(abs(z))]).reshape(-1, 2, z.shape[-1] // 2)
    p1 = nearest(P1, abs(by_polarisation).max((0, 2)))[:, None]
    amplitudes = p1 * nearest(P2_OR_ZERO, abs(by_polarisation) / p1)
    phases = np.round(np.angle(by_polarisation) * 8 / np.pi) * np.pi / 8
    return (amplitudes * np.exp(1j * phases)).reshape(z.shape)


def encode(codebook, V, eigenvalues=None):
    """Give the precoders for ``V``, [intervals, subbands, ports, rank], at any norm and phase.

    With ``eigenvalues``, [intervals, subbands, rank] as shares of each subband's power, it is the
    encoder that seeks rate.
    """
    parameters = codebook.parameters
    intervals, n3, _, rank = V.shape
    vectors, taps, k0 = sizes(parameters, intervals, n3, rank)
    B = spatial_vectors(parameters, V, vectors)
    x = B.conj().T @ V
    if eigenvalues is not None:
        covariances = (x * eigenvalues[..., None, :]) @ x.conj().swapaxes(-1, -2)
        wideband = np.linalg.eigh(covariances.sum((0, 1)))[1][:, ::-1]
        x = np.linalg.qr(covariances @ wideband[:, :rank])[0]
    spectra = [spectrum(x[..., layer]) for layer in range(rank)]
    candidates = [
        np.array([on_best_bins(z, offers, taps) for z in spectra])
        for offers in options(parameters, intervals, n3, taps)
    ]
    layers = candidates[best([np.linalg.norm(candidate) for candidate in candidates])]
    layers = np.array([only(z, largest(abs(z), k0)) for z in layers])
    scores = abs(layers)
    for of_layer in scores:
        of_layer.flat[best(of_layer)] = 1e9
    layers = only(layers, largest(scores, 2 * k0))
    return np.stack([np.fft.ifft2(rounded(z), axes=(0, 1)) @ B.T for z in layers], axis=-1)
