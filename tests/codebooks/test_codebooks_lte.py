"""The LTE codebooks against the standard's tables and formulas, written out again in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from csicodebook import codebooks

S = 1 / np.sqrt(2)
# TS 36.211 Table 6.3.4.2.3-2.
HOUSEHOLDER = [
    ([1, -1, -1, -1], "14 124 1234"),
    ([1, -1j, 1, 1j], "12 123 1234"),
    ([1, 1, -1, 1], "12 123 3214"),
    ([1, 1j, 1, -1j], "12 123 3214"),
    ([1, (-1 - 1j) * S, -1j, (1 - 1j) * S], "14 124 1234"),
    ([1, (1 - 1j) * S, 1j, (-1 - 1j) * S], "14 124 1234"),
    ([1, (1 + 1j) * S, -1j, (-1 + 1j) * S], "13 134 1324"),
    ([1, (-1 + 1j) * S, 1j, (1 + 1j) * S], "13 134 1324"),
    ([1, -1, 1, 1], "12 124 1234"),
    ([1, -1j, -1, -1j], "14 134 1234"),
    ([1, 1, 1, -1], "13 123 1324"),
    ([1, 1j, -1, 1j], "13 134 1324"),
    ([1, -1, -1, 1], "12 123 1234"),
    ([1, -1, 1, -1], "13 123 1324"),
    ([1, 1, -1, -1], "13 123 3214"),
    ([1, 1, 1, 1], "12 123 1234"),
]
PAIRS = [(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (1, 2), (0, 3), (1, 3)]


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-14)


def test_two_ports():
    closed, opened = codebooks.lte_2tx(), codebooks.lte_2tx("open")
    close(closed.precoders(1)[0, :, :, 0], S * np.array([[1, 1], [1, -1], [1, 1j], [1, -1j]]))
    close(closed.precoders(2)[0, 0], S * np.eye(2))
    assert_array_equal(2 * closed.precoders(2)[0, 1:], [[[1, 1], [1, -1]], [[1, 1], [1j, -1j]]])
    assert closed.allowed(2).tolist() == [[False, True, True]]
    assert (opened.ranks, opened.allowed(2).tolist()) == ((2,), [[True, False, False]])


@pytest.mark.parametrize("n", range(16))
def test_four_ports(n):
    u, columns = np.array(HOUSEHOLDER[n][0]), ["1", *HOUSEHOLDER[n][1].split()]
    matrix = np.eye(4) - 2 * np.outer(u, u.conj()) / np.vdot(u, u)
    for rank, digits in enumerate(columns, 1):
        expected = matrix[:, [int(digit) - 1 for digit in digits]] / np.sqrt(rank)
        close(codebooks.lte_4tx().precoder(rank, 0, n), expected)
        if rank > 2:
            close(codebooks.lte_4tx_rel12().precoder(rank, 0, n), expected)


@pytest.mark.parametrize("solution", ["2a", "2b"])
def test_rel12_is_the_product_printed_in_ep2875594(solution):
    q, e = np.exp(2j * np.pi / 32), np.eye(4)[:, :, None]
    W1 = [np.kron(np.eye(2), [np.ones(4), q ** (n + 8 * np.arange(4))]) for n in range(16)]
    one = [S * np.vstack([e[i], 1j**k * q ** (2 * i) * e[i]]) for i in range(4) for k in range(4)]
    two = [[[e[a], e[b]], [c * e[a], -c * e[b]]] for a, b in PAIRS for c in (1, 1j)]
    if solution == "2b":
        two[8:] = [[[e[1], e[3]], [a * e[1], b * e[3]]] for a in (1, -1) for b in (1, -1)]
        two += [[[e[a], e[b]], [e[b], -e[a]]] for a, b in [(0, 2), (1, 3), (2, 0), (3, 1)]]
    codebook = codebooks.lte_4tx_rel12(solution)
    for rank, W2 in (1, np.array(one)), (2, np.array([np.block(blocks) / 2 for blocks in two])):
        close(codebook.precoders(rank), S * np.array(W1)[:, None] @ W2)
        ours = codebooks.lte_4tx_rel12_factors(rank, solution)
        close(ours[0], S * np.array(W1))
        close(ours[1], W2)
    identity, W2 = codebooks.lte_4tx_rel12_factors(3, solution)
    close(identity[:, None] @ W2, codebook.precoders(3))
    distinct = np.unique(codebook.precoders(2).reshape(256, -1), axis=0)
    assert len(distinct) == {"2a": 176, "2b": 160}[solution]


def eight_port_columns(rank, i1, i2):
    c = 1j ** (i2 % 2)
    if rank == 1:
        return [(2 * i1 + i2 // 4, 1j**i2)]
    if rank == 2:
        return [(2 * i1 + PAIRS[i2 // 2][0], c), (2 * i1 + PAIRS[i2 // 2][1], -c)]
    if rank == 3:
        beams = [[0, 0, 8], [8, 0, 8], [0, 8, 8], [8, 0, 0]][i2 % 4]
        signs = [1, -1, -1] if i2 % 4 < 2 else [1, 1, -1]
        return zip(8 * i1 + 2 * (i2 // 4) + np.array(beams), signs, strict=True)
    if rank == 4:
        return zip(8 * i1 + 2 * (i2 // 2) + np.array([0, 8, 0, 8]), [c, c, -c, -c], strict=True)
    return [(2 * i1 + m, sign) for m in (0, 8, 16, 24) for sign in (1, -1)][:rank]


@pytest.mark.parametrize("rank", range(1, 9))
def test_eight_ports(rank):
    grid = codebooks.lte_8tx().precoders(rank)
    assert (
        grid.shape[:2] == ([(16, 16)] * 2 + [(4, 16), (4, 8)] + [(4, 1)] * 3 + [(1, 1)])[rank - 1]
    )
    for i1, i2 in np.ndindex(grid.shape[:2]):
        beams = [
            (np.exp(2j * np.pi * np.arange(4) * m / 32), c)
            for m, c in eight_port_columns(rank, i1, i2)
        ]
        close(grid[i1, i2].T, np.array([[*b, *c * b] for b, c in beams]) / np.sqrt(8 * rank))
    close(grid.conj().swapaxes(-1, -2) @ grid - np.eye(rank) / rank, 0)


@pytest.mark.parametrize(
    ("name", "index", "columns"),
    [
        ("lte_4tx", (2, 0, 6), "0 20 8 28 / 24 28 0 4"),
        ("lte_4tx_rel12", (1, 3, 6), "0 11 18 29"),
        ("lte_4tx_rel12", (2, 5, 13), "0 5 8 13 / 0 29 24 21"),
        ("lte_8tx", (1, 15, 13), "0 1 2 3 8 9 10 11"),
        ("lte_8tx", (2, 3, 11), "0 7 14 21 8 15 22 29 / 0 8 16 24 24 0 8 16"),
        ("lte_8tx", (3, 1, 7), "0 18 4 22 0 18 4 22/0 10 20 30 0 10 20 30/0 10 20 30 16 26 4 14"),
    ],
)
def test_check_values(name, index, columns):
    steps = np.array([column.split() for column in columns.split("/")], float).T
    expected = np.exp(2j * np.pi * steps / 32) / np.sqrt(steps.size)
    close(getattr(codebooks, name)().precoder(*index), expected)


def allowed(codebook):
    return {
        r: [sorted(set(i.tolist())) for i in codebook.allowed(r).nonzero()] for r in codebook.ranks
    }


ALL = list(range(16))


@pytest.mark.parametrize(
    ("name", "bitmap", "expected"),
    [
        ("lte_2tx", "011010", {1: [[0], [1, 3]], 2: [[0], [1]]}),
        ("lte_2tx", 0b100001, {1: [[0], [0]], 2: [[0], [2]]}),
        ("lte_2tx", "0110", {1: [[0], [1, 2]]}),
        ("lte_4tx", "0x8000_0002_0000_0001", {1: [[0], [0]], 3: [[0], [1]], 4: [[0], [15]]}),
        # The examples of TS 36.101 9.4.
        ("lte_8tx", "0x0000_0000_001F_FFE0_0000_0000_FFFF", {1: [ALL, ALL]}),
        ("lte_4tx_rel12", "0x0000_0000_0000_FFFF_0000_00FF", {1: [ALL[:8], ALL]}),
        ("lte_4tx_rel12", "0x0000_0000_FFFF_0000_FFFF_0000", {2: [ALL, ALL]}),
        ("lte_4tx_rel12", 1 << 66 | 1 << 95 | 1, {3: [[0], [2]], 4: [[0], [15]]}),
        ("lte_8tx", 1 << 37 | 1 << 108 | 1 << 33, {4: [[1], [7]]}),
        ("lte_8tx", 1 << 40 | 1 << 51 | 1 << 52, {5: [[0], [0]], 7: [[3], [0]], 8: [[0], [0]]}),
    ],
)
def test_restriction(name, bitmap, expected):
    assert allowed(getattr(codebooks, name)().restrict(bitmap)) == expected
