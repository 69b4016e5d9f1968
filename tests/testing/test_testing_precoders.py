"""The assertions about precoders and tables: what passes, and what a failure says."""

import re

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.testing import assert_precoder_equal, assert_table_equal

REL12 = csi.codebooks.lte_4tx_rel12()
W = REL12.precoder(2, 3, 5)


def table_of(codebook):
    return {rank: codebook.precoders(rank) for rank in codebook.ranks}


@pytest.mark.parametrize(
    ("turn", "passes"),
    [(1, {"exact", "common", "layer"}), (np.exp(2j), {"common", "layer"}), ([1j, -1], {"layer"})],
)
@pytest.mark.parametrize("phase", ["exact", "common", "layer"])
def test_each_freedom_of_phase(turn, passes, phase):
    if phase in passes:
        assert_precoder_equal(W * turn, W, phase=phase)
    else:
        with pytest.raises(AssertionError, match=r'phase="\w+" allows'):
            assert_precoder_equal(W * turn, W, phase=phase)


def test_each_matrix_of_a_batch_has_its_own_phase_and_padding_is_harmless():
    batch = REL12.precoder([1, 2, 2], [0, 1, 2], 3)
    for phase in "common", "layer":
        assert_precoder_equal(batch * np.exp([[[1j]], [[2j]], [[3j]]]), batch, phase=phase)
    wrong = batch.copy()
    wrong[1, 2, 1] += 0.1j
    with pytest.raises(AssertionError, match=r"(?s)1 of 3 .* first at \[1\].*port 2, layer 1"):
        assert_precoder_equal(wrong, batch)


@pytest.mark.parametrize(
    ("actual", "message"),
    [
        (W.conj(), "conjugate"),
        (W * np.sqrt(2), "1.414 times"),
        (W.T, "transposed"),
        (W[:, ::-1], "another order"),
        (W[[0, 2, 1, 3]], "interleaved"),
        (W.round(4), "raise atol"),
        (W * np.nan, "NaN"),
        (0 * W, "largest error 0.354"),
        (W[:, :1], r"shape \(4, 1\)"),
    ],
)
def test_a_failure_names_the_mistake(actual, message):
    with pytest.raises(AssertionError, match=message):
        assert_precoder_equal(actual, W)


def test_a_vector_is_one_layer():
    assert_precoder_equal(1j * W[:, 0], W[:, :1])
    with pytest.raises(AssertionError):
        assert_precoder_equal([1, 1j], [1, -1], phase="layer")


@pytest.mark.parametrize(
    "codebook",
    [REL12, csi.codebooks.lte_2tx(), csi.codebooks.nr_type1(2, 1).restrict("00001111")],
)
def test_every_form_of_table(codebook):
    grids = table_of(codebook)
    flat = {rank: grid.reshape(-1, *grid.shape[2:]) for rank, grid in grids.items()}
    allowed = {rank: grid[codebook.allowed(rank)] for rank, grid in grids.items()}
    for table in grids, flat, allowed, codebook, csi.Codebook(grids), codebook.precoder:
        assert_table_equal(table, codebook)


def test_the_first_wrong_entry_is_named_with_the_one_that_it_equals():
    table = table_of(REL12)
    table[2][3, 5], table[2][9, 0], table[3][0, 0] = table[2][3, 4], 0, 0
    with pytest.raises(AssertionError) as caught:
        assert_table_equal(table, REL12)
    assert str(caught.value).splitlines()[:2] == [
        "2 of 256 entries at rank 2 differ from lte_4tx_rel12, the first at i1 = 3, i2 = 5",
        "it equals the codebook's i1 = 3, i2 = 4",
    ]


def test_any_one_wrong_element_is_found():
    codebook, rng = csi.codebooks.nr_type1(2, 2), np.random.default_rng(1)
    for rank in codebook.ranks:
        grid = codebook.precoders(rank)
        i1, i2, port, layer = (int(rng.integers(n)) for n in grid.shape)
        grid[i1, i2, port, layer] *= -1
        split = re.escape(str(tuple(int(i) for i in codebook.split_i1(rank, i1))))
        where = rf"(?s)1 of .*i1 = {i1} {split}, i2 = {i2}\b.*port {port}, layer {layer}"
        with pytest.raises(AssertionError, match=where):
            assert_table_equal({rank: grid}, codebook, ranks=rank)


def test_indices_are_the_codebooks_when_only_allowed_entries_are_given():
    codebook = csi.codebooks.lte_2tx()
    with pytest.raises(AssertionError, match="first at i1 = 0, i2 = 2"):
        assert_table_equal({2: codebook.precoder(2, 0, [1, 1])}, codebook, ranks=[2])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({1: REL12.precoders(1)}, "no rank 2.*ranks="),
        ({**table_of(REL12), 5: 0}, "has rank 5"),
        ({1: REL12.precoders(1)[:8]}, r"expected \(16, 16, 4, 1\) or \(256, 4, 1\)"),
        (lambda rank, i1, i2: np.ones((rank, 4)), r"table\(1, 0, 0\) has shape \(1, 4\)"),
        (csi.codebooks.lte_4tx_rel12("2b"), "differ from lte_4tx_rel12"),
        (REL12.subsample({1: ([0], None)}), "has shape"),
    ],
)
def test_tables_of_the_wrong_make(table, message):
    with pytest.raises(AssertionError, match=message):
        assert_table_equal(table, REL12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: assert_precoder_equal(W, W, phase="any"), ValueError, "phase is 'any'"),
        (lambda: assert_precoder_equal(W, W, atol=np.nan), ValueError, "atol is nan"),
        (lambda: assert_precoder_equal(W, W * np.nan), ValueError, r"expected\[0, 0\]"),
        (lambda: assert_precoder_equal([], []), ValueError, "actual has shape"),
        (lambda: assert_precoder_equal("W", W), TypeError, "actual is 'W'"),
        (lambda: assert_table_equal([W], REL12), TypeError, "table is"),
        (lambda: assert_table_equal({}, "lte"), TypeError, "codebook is 'lte'"),
        (lambda: assert_table_equal({}, REL12, ranks=[]), ValueError, "ranks is empty"),
        (lambda: assert_table_equal({}, REL12, ranks=9), ValueError, "ranks is 9"),
    ],
)
def test_misuse_is_no_assertion_error(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_odd_layouts_and_extreme_values():
    rng = np.random.default_rng(2)
    for _ in range(200):
        shape = rng.integers(1, 4, rng.integers(1, 7))
        expected = rng.normal(size=shape) + 1j * rng.normal(size=shape)
        actual = np.flip(np.flip(expected * 1j).astype(rng.choice([">c16", "c8", "G"]), order="F"))
        assert_precoder_equal(actual, expected)
        assert_precoder_equal(1e300 * expected, 1e300 * expected, atol=0)
        actual.flat[0] = rng.choice([np.nan, np.inf, 1e38, -1e38])
        with pytest.raises(AssertionError, match="not match"):
            assert_precoder_equal(actual, expected, phase=str(rng.choice(["common", "layer"])))
