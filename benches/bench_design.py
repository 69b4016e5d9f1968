"""The subset searches, beside plain vectorised NumPy where that can finish."""

from functools import partial
from itertools import combinations

from timing import best_times

# isort: split
import numpy as np

import csicodebook as csi


def numpy_best(W, subsets):
    """The best rows of ``subsets`` by chordal distance, for W of [i1, i2, ports, rank]."""
    rank = W.shape[-1]
    overlap = W.conj().swapaxes(-1, -2)[:, :, None] @ W[:, None] * rank
    distances = np.sqrt(np.maximum(rank - (abs(overlap) ** 2).sum((-2, -1)), 0))
    a, b = np.triu_indices(subsets.shape[1], 1)
    pairs = subsets.T[a] * W.shape[1] + subsets.T[b]
    least = np.array([sheet.take(pairs).min(0) for sheet in distances])
    scores = least.prod(0) ** (1 / len(W))
    return subsets[scores >= scores.max() - 1e-6]


def random_codebook(n_i1, n_i2):
    """No symmetry for the search to gain from."""
    W = np.random.default_rng(0).normal(size=(n_i1, n_i2, 4, 1, 2)) @ [1, 1j]
    return csi.Codebook({1: W / np.linalg.norm(W, axis=2, keepdims=True)}, f"random {n_i1}×{n_i2}")


def main():
    # NumPy gets its list of subsets for free.
    subsets = np.array(list(combinations(range(16), 8)))
    for codebook in csi.codebooks.lte_4tx_rel12(), csi.codebooks.dft(4, 4), random_codebook(16, 16):
        ours = partial(csi.design.best_subsets, codebook, 1, 8)
        plain = partial(numpy_best, codebook.precoders(1), subsets)
        assert np.array_equal(ours().subsets, plain())
        fast, slow = best_times(ours, plain, rounds=25)
        print(
            f"8 of 16, {codebook.name:14} {fast * 1e3:8.3f} ms; "
            f"NumPy {slow * 1e3:7.2f} ms; {slow / fast:4.0f}×"
        )
    for codebook in csi.codebooks.dft(4, 5), random_codebook(16, 32):
        (seconds,) = best_times(partial(csi.design.best_subsets, codebook, 1, 8))
        print(f"8 of 32, {codebook.name:14} {seconds * 1e3:8.3f} ms")

    H, design, dft = csi.channels.rayleigh(1000, rx=2, tx=4, seed=1), csi.design, csi.codebooks.dft
    calls = {
        "8 of 32 by rate on 1000 channels": partial(
            design.best_subsets_by_rate, H, dft(4, 5), 1, 8, snr_db=10
        ),
        "8 of 16 by SIR": partial(design.best_subsets_by_sir, dft(4, 4), 3),
        "Λ and columns of 16 codewords": partial(design.search_8tx, csi.codebooks.lte_4tx()),
    }
    for name, seconds in zip(calls, best_times(*calls.values(), rounds=3), strict=True):
        print(f"{name:33} {seconds * 1e3:7.0f} ms")

    rel12, nr = csi.codebooks.lte_4tx_rel12(), csi.codebooks.nr_type1(8, 2)
    for codebook, mode, bits in [
        (rel12, "submode1", {"5": 4, "2b": 11}),
        (rel12, "submode2", 11),
        (rel12, "joint", 11),
        (nr, "joint", 11),
    ]:
        H = csi.channels.rayleigh(4000, rx=2, tx=codebook.ports, seed=1)
        fit = partial(design.best_scheme, H, codebook, mode, bits=bits, snr_db=3, progress=False)
        (seconds,) = best_times(fit, rounds=2)
        print(f"best_scheme, {codebook.name}, {mode}: {seconds:.1f} s")


if __name__ == "__main__":
    main()
