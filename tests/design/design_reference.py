"""The design tools in plain NumPy, by brute force."""

from itertools import combinations

import numpy as np

import csicodebook as csi


def random_codebook(seed, shape, ports=4, rank=1):
    """Its columns are not orthogonal."""
    W = np.random.default_rng(seed).normal(size=(*shape, ports, rank, 2)) @ [1, 1j]
    return csi.Codebook({rank: W / np.linalg.norm(W, axis=(-2, -1), keepdims=True)})


def random_unitaries(seed, count):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(count, 4, 4, 2)) @ [1, 1j])[0]


def allowed(codebook, rank):
    return codebook.precoders(rank)[codebook.allowed(rank)]


def distances(W, metric):
    """[..., n, n] for W of [..., n, ports, rank], from the principal angles."""
    Q = np.linalg.qr(W)[0]
    overlap = np.einsum("...ipa,...jpb->...ijab", Q.conj(), Q)
    cosines = np.linalg.svd(overlap, compute_uv=False).clip(0, 1)
    if metric == "chordal":
        result = np.sqrt((1 - cosines**2).sum(-1))
    else:
        result = np.arccos(cosines.prod(-1))
    return np.where(result < 1e-6, 0, result)


def subset_scores(sheets, size):
    """Every subset's score, for distances of [sheets, n, n]."""
    subsets = np.array(list(combinations(range(sheets.shape[-1]), size)))
    a, b = np.triu_indices(size, 1)
    least = sheets[:, subsets[:, a], subsets[:, b]].min(-1)
    scores = np.prod(least ** (1 / len(sheets)), axis=0)
    return dict(zip(map(tuple, subsets.tolist()), scores, strict=True))


def near_best(scores, within=0.0):
    floor = max(scores.values()) * (1 - within) - 1e-6
    return {subset: score for subset, score in scores.items() if score >= floor}


def assert_found(found, expected, tolerance=1e-7):
    assert sorted(found) == sorted(expected)
    np.testing.assert_allclose(found.scores, [expected[s] for s in found], atol=tolerance)
    assert (np.diff(found.scores) <= 1e-5).all()


def gains(W, angles, spacing=0.5):
    """[n, angles] for W of [n, ports, rank]."""
    sines = np.sin(np.radians(angles))
    steering = np.exp(-2j * np.pi * spacing * np.outer(sines, np.arange(W.shape[1])))
    return np.linalg.norm(steering @ W, axis=-1)


def sir(A):
    """Equation 4 for sampled gains [n, angles], and which beams' regions touch."""
    strongest, ratios = A.argmax(0), A.max(0) / np.maximum(A, 1e-12)
    matrix = np.array([ratios[:, strongest == i].min(1, initial=np.inf) for i in range(len(A))])
    np.fill_diagonal(matrix, 1)
    touch = np.eye(len(A), dtype=bool)
    touch[strongest[1:], strongest[:-1]] = touch[strongest[:-1], strongest[1:]] = True
    return matrix, touch
