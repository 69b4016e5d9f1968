"""NR Type I against TS 38.214 5.2.2.2.1, written out again in NumPy, and known values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from csicodebook.codebooks import nr_type1

# Precoders at rank 1 and 2 (each in modes 1 and 2), 3-4, 5-6 and 7-8.
COUNTS = {
    (1, 1): (4, 4, 2, 2),
    (2, 1): (32, 64, 32, 64, 16),
    (4, 1): (64, 128, 128, 256, 96, 32, 16),
    (2, 2): (256, 256, 512, 512, 384, 128, 128),
    (6, 1): (96, 192, 192, 384, 192, 48, 48),
    (3, 2): (384, 384, 768, 768, 768, 192, 96),
    (8, 1): (128, 256, 256, 512, 128, 64, 64),
    (4, 2): (512, 512, 1024, 1024, 512, 256, 128),
    (12, 1): (192, 384, 384, 768, 192, 96, 96),
    (4, 3): (768, 768, 1536, 1536, 768, 384, 384),
    (6, 2): (768, 768, 1536, 1536, 768, 384, 192),
    (16, 1): (256, 512, 512, 1024, 256, 128, 128),
    (4, 4): (1024, 1024, 2048, 2048, 1024, 512, 512),
    (8, 2): (1024, 1024, 2048, 2048, 1024, 512, 256),
}
RANK_3_OFFSETS = {
    (2, 1): [(4, 0)],
    (4, 1): [(4, 0), (8, 0), (12, 0)],
    (6, 1): [(4, 0), (8, 0), (12, 0), (16, 0)],
    (2, 2): [(4, 0), (0, 4), (4, 4)],
    (3, 2): [(4, 0), (0, 4), (4, 4), (8, 0)],
}


def written_out(n1, n2, mode, rank, i11, i12, i13, i2):
    def v(k1, k2, rows=n1):
        along = np.exp(2j * np.pi * k1 * np.arange(rows) / (4 * rows))
        return np.kron(along, np.exp(2j * np.pi * k2 * np.arange(n2) / (4 * n2)))

    if mode == 2 and rank <= 2:
        q, i2 = divmod(i2, 4 // rank)
        i11, i12 = (2 * i11 + q % 2, 2 * i12 + q // 2) if n2 > 1 else (2 * i11 + q, 0)
    if n2 == 1:
        offsets = [(0, 0), (4, 0), (8, 0), (12, 0)]
    elif rank == 2:
        offsets = [(0, 0), (4, 0), (0, 4), (4, 4) if n1 == n2 else (8, 0)]
    else:
        offsets = [(0, 0), (4, 0), (4, 4) if rank < 7 else (0, 4), (4, 4)]
    A, B, C, D = beams = [v(i11 + k1, i12 + k2) for k1, k2 in offsets]
    if rank == 2:
        B = beams[i13]
    elif rank in (3, 4) and n1 * n2 >= 8:
        A, B = (
            np.kron([1, s * np.exp(1j * np.pi * i13 / 4)], v(i11, i12, n1 // 2)) for s in (1, -1)
        )
    elif rank in (3, 4):
        B = v(*np.add((i11, i12), RANK_3_OFFSETS[n1, n2][i13]))
    f = 1j**i2
    columns = [
        [(A, f)],
        [(A, f), (B, -f)],
        [(A, f), (B, f), (A, -f)],
        [(A, f), (B, f), (A, -f), (B, -f)],
        [(A, f), (A, -f), (B, 1), (B, -1), (C, 1)],
        [(A, f), (A, -f), (B, f), (B, -f), (C, 1), (C, -1)],
        [(A, f), (A, -f), (B, f), (C, 1), (C, -1), (D, 1), (D, -1)],
        [(A, f), (A, -f), (B, f), (B, -f), (C, 1), (C, -1), (D, 1), (D, -1)],
    ][rank - 1]
    return np.array([[*x, *c * x] for x, c in columns]).T / np.sqrt(2 * n1 * n2 * rank)


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize("panel", COUNTS)
def test_every_panel(panel, mode):
    codebook, rng = nr_type1(*panel, mode), np.random.default_rng(1)
    assert codebook.ranks == tuple(range(1, min(codebook.ports, 8) + 1))
    for rank in codebook.ranks:
        grid = codebook.precoders(rank)
        column = 2 * rank + mode - 3 if rank <= 2 else (rank + 5) // 2
        assert codebook.allowed(rank).sum() == COUNTS[panel][column]
        assert_allclose(grid.conj().swapaxes(-1, -2) @ grid - np.eye(rank) / rank, 0, atol=1e-14)
        for i1, i2 in rng.integers(grid.shape[:2], size=(16, 2)):
            parts = np.unravel_index(i1, codebook.i1_shape(rank))
            expected = written_out(*panel, mode if panel != (1, 1) else 1, rank, *parts, i2)
            assert_allclose(grid[i1, i2], expected, atol=1e-13)


@pytest.mark.parametrize(
    ("panel", "mode", "pmi", "columns"),
    [
        ((1, 1), 1, (0, 0, 0, 1), "04"),
        ((1, 1), 1, (0, 0, 0, 1), "04 0C"),
        ((2, 1), 2, (3, 0, 1, 7), "0246 0AC6"),
        ((2, 2), 2, (1, 2, 0, 9), "0A4E4E82"),
        ((2, 2), 1, (1, 2, 1, 1), "0426486A 0C2E4062 0426C0E2 0C2EC8EA"),
        ((4, 2), 1, (1, 2, 3, 1), "04266A8C486AAEC0 0426E204486A2648 04266A8CC0E22648"),
        ((2, 2), 1, (1, 2, 0, 1), "0426486A 0426C0E2 04AE04AE 04AE8C26 0CA60CA6"),
        ((2, 2), 1, (1, 2, 0, 1), "0426486A 0426C0E2 04AE48E2 0C2E0C2E 0C2E84A6 0CA60CA6 0CA6842E"),
    ],
)
def test_known_entries(panel, mode, pmi, columns):
    steps = np.array([[int(digit, 16) for digit in word] for word in columns.split()]).T
    codebook, rank = nr_type1(*panel, mode), steps.shape[1]
    W = codebook.precoder(rank, codebook.join_i1(rank, *pmi[:3]), pmi[3])
    assert_allclose(W, np.exp(1j * np.pi * steps / 8) / np.sqrt(steps.size), atol=1e-14)


@pytest.mark.parametrize(
    ("panel", "bits", "cleared", "left"),
    [
        ((4, 1), 16, 0, [60, 114, 84, 84, 26, 26, 12, 12]),
        ((4, 2), 128, 120, [508, 1010, 496, 496, 250, 250, 124, 124]),
        ((1, 1), 6, 5, [4, 1]),
    ],
)
def test_forbidding_one_beam(panel, bits, cleared, left):
    codebook = nr_type1(*panel).restrict(2**bits - 1 - 2**cleared)
    assert [codebook.allowed(rank).sum() for rank in codebook.ranks] == left


def test_in_mode_2_the_restriction_depends_on_i2():
    codebook = nr_type1(2, 2, mode=2).restrict(1 << (8 * 3 + 4), rank_bitmap="00000001")
    assert codebook.ranks == (1,)
    i1, i2 = codebook.allowed(1).nonzero()
    assert_array_equal(codebook.split_i1(1, i1), [[1] * 4, [2] * 4, [0] * 4])
    assert i2.tolist() == [4, 5, 6, 7]


def test_i1_splits_and_joins_across_mixed_ranks():
    codebook, rank, i1 = nr_type1(4, 2), [1, 2, 3, 8], [127, 511, 37, 63]
    parts = codebook.split_i1(rank, i1)
    assert np.transpose(parts).tolist() == [[15, 7, 0], [15, 7, 3], [1, 1, 1], [15, 3, 0]]
    assert codebook.join_i1(rank, *parts).tolist() == i1
    with pytest.raises(ValueError, match=r"i13 is 1; it must be in 0\.\.0"):
        codebook.join_i1(1, 0, 0, 1)
    with pytest.raises(ValueError, match=r"i1\[0\] is 128"):
        codebook.split_i1(rank, 128)


def test_errors_list_what_is_legal():
    with pytest.raises(ValueError, match=r"\(2, 4\); the legal panels are \(1, 1\), .*\(16, 1\)"):
        nr_type1(2, 4)
    with pytest.raises(ValueError, match="mode is 3; it must be 1 or 2"):
        nr_type1(2, 1, 3)
