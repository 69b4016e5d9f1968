"""Distances, duplicates, modulus, alphabet and nesting."""

import design_reference as reference
import numpy as np
import pytest

import csicodebook as csi
from csicodebook import codebooks, design

METRICS = ["chordal", "fubini-study"]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("ports", "rank"), [(2, 1), (3, 2), (4, 2), (8, 5), (4, 4)])
def test_distances_follow_the_principal_angles(metric, ports, rank):
    codebook = reference.random_codebook(rank, (3, 5), ports, rank)
    codebook = codebook.subsample({rank: ([0, 2], [0, 1, 3, 4])})
    expected = reference.distances(reference.allowed(codebook, rank), metric)
    np.testing.assert_allclose(design.distances(codebook, rank, metric), expected, atol=1e-9)
    least = expected[np.triu_indices(8, 1)].min()
    assert design.min_distance(codebook, rank, metric) == pytest.approx(least)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("codebook", [codebooks.lte_8tx(), codebooks.nr_type1(2, 1, 2)], ids=repr)
def test_the_smallest_distance_of_a_standard_codebook(codebook, metric):
    for rank in 1, 2, 3:
        full = design.distances(codebook, rank, metric)
        pairs = full[np.triu_indices(len(full), 1)]
        assert design.min_distance(codebook, rank, metric) == pytest.approx(pairs.min())
        distinct = design.min_distance(codebook, rank, metric, distinct=True)
        assert distinct == pytest.approx(pairs[pairs > 0].min())


@pytest.mark.parametrize("angle", [3e-6, 1e-5, 2e-4, 0.3, np.pi / 2])
def test_small_distances_keep_their_digits(angle):
    turned = [[np.cos(angle), 0], [0, 1], [1j * np.sin(angle), 0], [0, 0]]
    W = reference.random_unitaries(0, 1) @ np.array([np.eye(4, 2), turned]) / np.sqrt(2)
    codebook = csi.Codebook({2: W})
    assert design.min_distance(codebook, 2) == pytest.approx(np.sin(angle), rel=1e-7)
    assert design.min_distance(codebook, 2, "fubini-study") == pytest.approx(angle, rel=1e-7)


def test_the_three_kinds_of_duplicate():
    W = reference.random_unitaries(1, 2)[:, :, :2] / np.sqrt(2)
    mixed = W[0] @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    rounded = W[0].astype(np.complex64)
    codebook = csi.Codebook({2: [W[0], W[1], rounded, W[0][:, ::-1] * [1j, np.exp(0.3j)], mixed]})
    for up_to, same in {"nothing": [2], "columns": [2, 3], "subspace": [2, 3, 4]}.items():
        assert design.duplicates(codebook, 2, up_to=up_to) == [[(0, k) for k in [0, *same]]]
        pruned = design.without_duplicates(codebook, up_to=up_to)
        assert np.flatnonzero(~pruned.allowed(2)).tolist() == same
        assert design.duplicates(pruned, 2, up_to=up_to) == []


def test_columns_of_another_power_are_no_duplicates():
    codebook = csi.Codebook({2: [np.diag([0.6, 0.8]), np.diag([0.8, 0.6])]})
    assert design.duplicates(codebook, 2, up_to="columns") == []
    assert design.duplicates(codebook, 2, up_to="subspace") == [[(0, 0), (0, 1)]]


@pytest.mark.parametrize(("solution", "distinct"), [("2a", 176), ("2b", 160)])
def test_distinct_matrices_of_the_rel12_solutions(solution, distinct):
    codebook = codebooks.lte_4tx_rel12(solution)
    assert design.without_duplicates(codebook).allowed(2).sum() == distinct
    equal = reference.distances(reference.allowed(codebook, 2), "chordal") == 0
    first = ~np.tril(equal, -1).any(axis=1)
    assert (design.without_duplicates(codebook, up_to="subspace").allowed(2).ravel() == first).all()


def test_modulus_and_alphabet():
    rel8 = codebooks.lte_4tx()
    np.testing.assert_allclose(
        design.alphabet(rel8), np.exp(2j * np.pi * np.arange(8) / 8), atol=1e-14
    )
    assert design.has_alphabet(rel8, 16)
    assert not design.has_alphabet(rel8, 4)
    assert design.has_alphabet(rel8.subsample({1: (None, range(4))}), {1, 1j, -1, -1j}, rank=1)
    np.testing.assert_allclose(design.alphabet(codebooks.lte_2tx("open")), [0, 2**0.5])
    assert design.is_constant_modulus(codebooks.nr_type1(4, 4))
    assert design.has_alphabet(codebooks.nr_type1(4, 4), 16)
    assert not design.is_constant_modulus(reference.random_codebook(0, (3,)))


def test_nesting_sees_the_mask_and_the_indices():
    rel8 = codebooks.lte_4tx()
    assert design.is_nested(rel8, same_index=True)
    assert design.is_nested(rel8.restrict(rank_bitmap="1001"), same_index=True)
    assert not design.is_nested(rel8.subsample({1: (None, [0])}))
    shuffled = csi.Codebook({1: 1j * rel8.precoders(1)[:, ::-1], 2: rel8.precoders(2)})
    assert design.is_nested(shuffled)
    assert not design.is_nested(shuffled, same_index=True)
    assert not design.is_nested(codebooks.lte_4tx_rel12())
