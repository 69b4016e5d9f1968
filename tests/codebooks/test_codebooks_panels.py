"""NR's multi-panel and Release 19 codebooks, against NumPy and values from TS 38.214."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csicodebook as csi
from csicodebook.codebooks import nr_multi_panel, nr_type1

# Precoders in mode 1 at rank 1, rank 2, and ranks 3 and 4.
LAYOUTS = {
    (2, 2, 1): (128, 128, 64),
    (2, 4, 1): (256, 512, 384),
    (4, 2, 1): (2048, 2048, 1024),
    (2, 2, 2): (1024, 2048, 1536),
    (2, 8, 1): (512, 1024, 1024),
    (4, 4, 1): (4096, 8192, 6144),
    (2, 4, 2): (2048, 4096, 4096),
    (4, 2, 2): (16384, 32768, 24576),
}
CONFIGURATIONS = [(layout, mode) for layout in LAYOUTS for mode in (1, 2)[: 4 // layout[0]]]
# The second beam's offset for each i13: Tables 5.2.2.2.1-3 and 5.2.2.2.2-2.
OFFSETS = {
    (2, 1): ("00 10", "10"),
    (4, 1): ("00 10 20 30", "10 20 30"),
    (8, 1): ("00 10 20 30", "10 20 30 40"),
    (2, 2): ("00 10 01 11", "10 01 11"),
    (4, 2): ("00 10 01 20", "10 01 11 20"),
}
RELEASE_19 = [(8, 3), (6, 4), (16, 2), (8, 4), (16, 4), (8, 8)]


def counts(codebook):
    return [int(codebook.allowed(rank).sum()) for rank in codebook.ranks]


def two_beams(offsets, rank, i11, i12, i13):
    x, y = map(int, offsets[rank > 2].split()[i13])
    return (i11, i12), (i11 + 4 * x, i12 + 4 * y)


def written_out(n1, n2, rank, beams, weights):
    """``weights`` has a row for each panel and a column for each polarisation."""
    along = [np.exp(2j * np.pi * k * np.arange(n1) / (4 * n1)) for k, _ in beams]
    across = [np.exp(2j * np.pi * k * np.arange(n2) / (4 * n2)) for _, k in beams]
    A, B = map(np.kron, along, across)
    plus, minus = np.ravel(weights), np.multiply(weights, [1, -1]).ravel()
    columns = [(plus, A), (minus if rank == 2 else plus, B), (minus, A), (minus, B)][:rank]
    W = np.stack([np.kron(*column) for column in columns], axis=1)
    return W / np.sqrt(W.size)


def some_indices(codebook, rank):
    shape = codebook.allowed(rank).shape
    drawn = np.random.default_rng(rank).integers(0, shape, (24, 2))
    return [(0, 0), (shape[0] - 1, shape[1] - 1), *drawn]


def phi(n):
    return np.exp(1j * np.pi * n / 2)


@pytest.mark.parametrize(("layout", "mode"), CONFIGURATIONS)
def test_multi_panel_follows_the_formulas(layout, mode):
    # A scheme's codebook is not cached, so its matrices are freed after the test.
    codebook = csi.feedback.scheme("nr/wideband", panel=layout, codebook_mode=mode).codebook
    _, n1, n2 = layout
    one, two, higher = (16 ** (mode - 1) * count for count in LAYOUTS[layout])
    assert counts(codebook) == [one, two, higher, higher]
    assert codebook.codeword_layers(4).tolist() == [4, 0]
    for rank in codebook.ranks:
        for i1, i2 in some_indices(codebook, rank):
            i11, i12, i13, *i14 = codebook.split_i1(rank, i1)
            if mode == 1:
                weights = [[phi(p), phi(p) * phi(i2)] for p in (0, *i14)]
            else:
                i20, *n = np.unravel_index(i2, (4, 2, 2))
                a = np.exp(1j * np.pi / 4) * phi(np.array(i14))
                b = np.exp(-1j * np.pi / 4) * phi(np.array(n))
                weights = [[1, phi(i20)], a * b]
            beams = two_beams(OFFSETS[n1, n2], rank, i11, i12, i13)
            W = codebook.precoder(rank, i1, i2)
            assert_allclose(W, written_out(n1, n2, rank, beams, weights), atol=1e-14)
            assert_allclose(W.conj().T @ W, np.eye(rank) / rank, atol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "i1", "i2", "columns"),
    [
        ((2, 2, 1, 1), (3, 0, 1, 1), 1, "064A4A8E 0ECA420E"),
        ((2, 2, 1, 2), (1, 0, 0, 1, 2), 0b101, "024646CE 0A4E4EC6 02CE4646"),
        ((4, 2, 1, 1), (1, 0, 0, 1, 2, 3), 1, "0246468A8ACECE02"),
    ],
)
def test_multi_panel_known_entries(arguments, i1, i2, columns):
    eighths = np.array([[int(digit, 16) for digit in word] for word in columns.split()]).T
    codebook, rank = nr_multi_panel(*arguments), eighths.shape[1]
    W = codebook.precoder(rank, codebook.join_i1(rank, *i1), i2)
    assert_allclose(W * np.sqrt(W.size), np.exp(1j * np.pi * eighths / 8), atol=1e-14)


def test_a_multi_panel_precoder_needs_both_of_its_beams():
    assert counts(nr_multi_panel(2, 4, 1).restrict("1" * 15 + "0")) == [240, 456, 336, 336]
    assert nr_multi_panel(2, 4, 1).restrict(rank_bitmap="0110").ranks == (2, 3)


@pytest.mark.parametrize(
    ("codebook", "offsets", "group"),
    [
        (nr_multi_panel(2, 2, 2, mode=2), OFFSETS[2, 2], None),
        *[(nr_type1(8, 3), OFFSETS[4, 2], g) for g in (None, (2, 1), (2, 2), (4, 1), (4, 4))],
    ],
)
def test_restrictions_follow_the_rule(codebook, offsets, group):
    (g1, g2), (x1, x2) = codebook.i1_shape(1)[:2], group or (1, 1)
    flags = np.random.default_rng(1).random(g1 * g2 // (x1 * x2)) < 0.7
    restricted = codebook.restrict(flags[::-1], group=group)
    for rank in codebook.ranks:
        for i1, i2 in some_indices(codebook, rank):
            beams = two_beams(offsets, rank, *codebook.split_i1(rank, i1)[:3])
            bits = [g2 // x2 * (k1 % g1 // x1) + k2 % g2 // x2 for k1, k2 in beams]
            assert restricted.allowed(rank)[i1, i2] == flags[bits].all()


@pytest.mark.parametrize("panel", RELEASE_19)
def test_release_19_follows_the_formulas(panel):
    codebook, n = csi.feedback.scheme("nr/wideband", panel=panel).codebook, np.prod(panel)
    assert (codebook.ports, counts(codebook)) == (2 * n, [64 * n, 128 * n, 128 * n, 128 * n])
    for rank in codebook.ranks:
        for i1, i2 in some_indices(codebook, rank):
            beams = two_beams(OFFSETS[4, 2], rank, *codebook.split_i1(rank, i1))
            W = codebook.precoder(rank, i1, i2)
            assert_allclose(W, written_out(*panel, rank, beams, [[1, phi(i2)]]), atol=1e-14)
            assert_allclose(W.conj().T @ W, np.eye(rank) / rank, atol=1e-14)


def test_codebooks_and_schemes_share_one_copy_that_users_cannot_change():
    own = nr_type1(8, 3).restrict(rank_bitmap=1)
    scheme = csi.feedback.scheme("nr/subband", panel=(8, 3)).restrict(rank_bitmap=3)
    assert np.shares_memory(own._grid().precoders(1), scheme.codebook._grid().precoders(1))
    assert not np.shares_memory(own._grid().precoders(1), own.precoders(1))
    assert not own._grid().precoders(1).flags.writeable


def test_release_19_known_entries_and_restriction():
    codebook = nr_type1(8, 4)
    W = codebook.precoder(3, codebook.join_i1(3, 5, 3, 2), 1)[[1, 4, 32, 63]]
    steps = np.array([[6, 5, 8, 29], [14, 9, 8, 17], [6, 5, 24, 13]]).T
    assert_allclose(W * np.sqrt(3 * 64), np.exp(2j * np.pi * steps / 32), atol=1e-14)
    assert counts(codebook.restrict(2**64 - 2, group=(4, 2))) == [2016, 3984, 3968, 3968]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ((2, 2, 1, 1), "i11 i12 i13 i141 i2"),
        ((4, 2, 1, 1), "i11 i12 i13 i141 i142 i143 i2"),
        ((2, 2, 1, 2), "i11 i12 i13 i141 i142 i20 i21 i22"),
    ],
)
def test_the_pmi_has_the_standards_names(arguments, names, lazy):
    codebook = nr_multi_panel(*arguments)
    H = csi.channels.rayleigh((9, 6), rx=2, tx=codebook.ports, seed=1)
    options = {"snr_db": np.linspace(-20, 20, 9), "freq_axis": 1, "subbands": 2, "pmi": "subband"}
    best = csi.select(H, codebook, **options)
    given = pytest.importorskip("dask.array").from_array(H) if lazy else H
    pmi = {k: np.asarray(v) for k, v in csi.select(given, codebook, **options).pmi.items()}
    assert (list(pmi), set(best.rank)) == (names.split(), {1, 2})
    assert_array_equal([pmi[k] for k in pmi if k < "i2"], codebook.split_i1(best.rank, best.i1))
    assert_array_equal(
        pmi["i2"] if "i2" in pmi else 4 * pmi["i20"] + 2 * pmi["i21"] + pmi["i22"], best.i2
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nr_multi_panel(4, 4, 2), r"\(4, 4, 2\); the legal layouts are \(2, 2, 1\)"),
        (lambda: nr_multi_panel(4, 2, 1, mode=2), "mode is 2; with 4 panels it must be 1"),
        (lambda: nr_multi_panel(2, 2, 1, mode=0), "mode is 0; with 2 panels it must be 1 or 2"),
        (lambda: nr_multi_panel(2, 2, 1).join_i1(1, 0, 0, 0, 4), "i141 is 4"),
        (lambda: nr_type1(8, 4, mode=2), "mode B is not included"),
        (lambda: nr_type1(8, 4).precoders(5), "whose ranks are 1, 2, 3, 4"),
        (lambda: nr_type1(8, 4).restrict("1" * 64), "64 bits; it must have 512"),
        (lambda: nr_type1(8, 4).restrict(1, group=(8, 1)), r"group is \(8, 1\); it must be one"),
        (lambda: nr_type1(8, 4).restrict(rank_bitmap=1, group=(2, 1)), "needs a bitmap"),
        (lambda: nr_type1(4, 4).restrict(1, group=(2, 1)), "Release 19"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
