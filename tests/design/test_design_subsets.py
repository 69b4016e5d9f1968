"""The searches by distance and by rate."""

import tracemalloc
from itertools import combinations, product

import design_reference as reference
import numpy as np
import pytest

import csicodebook as csi
from csicodebook import codebooks, design

REL12 = codebooks.lte_4tx_rel12()


@pytest.mark.parametrize(
    ("solution", "rank", "size", "metric", "count", "score"),
    [
        ("2a", 3, 4, "chordal", 5, 1.0),
        ("2a", 3, 4, "fubini-study", 5, np.pi / 2),
        ("2a", 1, 8, "chordal", 16, 0.7204),
        ("2a", 2, 4, "fubini-study", 4, 1.2094),
        ("2a", 2, 4, "chordal", 164, 1.0),
        ("2b", 2, 4, "fubini-study", 54, np.pi / 2),
        ("2b", 2, 4, "chordal", 1462, 1.0),
        ("2a", 4, 4, "chordal", 1820, 0.0),
    ],
)
def test_the_searches_of_ep_2875594(solution, rank, size, metric, count, score):
    codebook = codebooks.lte_4tx_rel12(solution)
    found = design.best_subsets(codebook, rank, size, metric)
    assert found.subsets.shape == (count, size)
    assert found.scores == pytest.approx(score, abs=5e-5)
    assert list(found) == sorted(found)
    scores = reference.subset_scores(reference.distances(codebook.precoders(rank), metric), size)
    reference.assert_found(found, reference.near_best(scores))


def test_the_printed_lists():
    five = [(0, 2, 8, 10), (0, 9, 10, 11), (1, 2, 3, 8), (1, 3, 9, 11), (12, 13, 14, 15)]
    assert list(design.best_subsets(REL12, 3, 4, "both")) == five
    assert list(design.best_subsets(REL12, 3, 4, "fubini-study", within=0.05)) == five
    assert design.best_subsets(REL12, 3, 4, within=0.05).scores[5] == pytest.approx(0.963, abs=5e-4)
    halves = [[(k, k + 2), (k + 1, k + 3)] for k in (0, 4, 8, 12)]
    assert list(design.best_subsets(REL12, 1, 8)) == [sum(p, ()) for p in product(*halves)]
    four = [(6, 8, 11, 14), (6, 9, 10, 15), (7, 8, 11, 14), (7, 9, 10, 15)]
    assert list(design.best_subsets(REL12, 2, 4, "both")) == four
    assert len(design.best_subsets(codebooks.lte_4tx_rel12("2b"), 2, 4, "both")) == 54


@pytest.mark.parametrize("seed", range(24))
def test_pruning_loses_nothing(seed):
    rng = np.random.default_rng(seed)
    over, within = ["i2", "i1", "flat"][seed % 3], rng.choice([0, 0.05, 0.3, 1])
    shape = {"i2": (3, 10), "i1": (10, 3), "flat": (2, 5)}[over]
    codebook, size = reference.random_codebook(seed, shape, 4, 2), int(rng.integers(2, 11))
    W = codebook.precoders(2)
    W = {"i2": W, "i1": W.swapaxes(0, 1), "flat": W.reshape(1, -1, 4, 2)}[over]
    near = []
    for metric in "chordal", "fubini-study":
        scores = reference.subset_scores(reference.distances(W, metric), size)
        near.append(reference.near_best(scores, within))
        found = design.best_subsets(codebook, 2, size, metric, within, over=over)
        reference.assert_found(found, near[-1])
        assert (
            list(design.best_subsets(codebook, 2, size, metric, within, over=over, limit=5))
            == found[:5]
        )
        greedy = design.best_subsets(codebook, 2, size, metric, over=over, method="greedy")
        assert greedy.scores == pytest.approx([scores[greedy[0]]])
        assert greedy.scores[0] >= 0.95 * found.scores[0]
    both = design.best_subsets(codebook, 2, size, "both", within, over=over)
    assert set(both) == near[0].keys() & near[1].keys()
    expected = np.reshape([[scores[subset] for scores in near] for subset in both], (-1, 2))
    np.testing.assert_allclose(both.scores, expected)


def test_masked_indices_are_neither_chosen_nor_averaged():
    i1s, i2s = [1, 2], [1, 2, 4, 6, 7]
    codebook = reference.random_codebook(0, (4, 8)).subsample({1: (i1s, i2s)})
    sheets = reference.distances(codebook.precoders(1)[i1s], "chordal")
    scores = {s: x for s, x in reference.subset_scores(sheets, 3).items() if set(s) <= set(i2s)}
    reference.assert_found(design.best_subsets(codebook, 1, 3, within=1), scores)


def test_a_ragged_mask_hides_its_pairs():
    codebook = design.without_duplicates(REL12)
    mask, sheets = codebook.allowed(2), reference.distances(REL12.precoders(2), "chordal")
    pairs = mask[:, :, None] & mask[:, None, :]
    sheets = np.where(pairs, sheets, (sheets * pairs).max(axis=(1, 2), keepdims=True))
    expected = reference.near_best(reference.subset_scores(sheets, 4), 0.1)
    reference.assert_found(design.best_subsets(codebook, 2, 4, within=0.1), expected)


def test_eight_of_32_beams_are_the_evenly_spaced_ones():
    found = design.best_subsets(codebooks.dft(8, 5), 1, 8)
    assert list(found) == [tuple(range(k, k + 8)) for k in (0, 8, 16, 24)]


def test_a_large_search_is_refused_and_greedy_takes_it():
    codebook = codebooks.nr_type1(4, 4)
    with pytest.raises(ValueError, match=r"16 of 1024 precoders means 6\.2e34 subsets.*'greedy'"):
        design.best_subsets(codebook, 1, 16, over="flat")
    found = design.best_subsets(codebook, 1, 16, over="flat", method="greedy")
    assert found.bits == 4
    assert found.codebook.allowed(1).sum() == 16
    assert design.min_distance(found.codebook, 1) == pytest.approx(found.scores[0])
    assert found.scores[0] == pytest.approx(1)
    assert found.codebook.i1_shape(1) == codebook.i1_shape(1)


def test_force_runs_a_search_that_prunes_well():
    found = design.best_subsets(codebooks.dft(16, 6), 1, 16, force=True)
    assert list(found) == [tuple(range(k, k + 16)) for k in (0, 16, 32, 48)]


def test_too_many_ties_ask_for_a_limit():
    orthogonal = codebooks.dft(32, 5)
    with pytest.raises(ValueError, match="too many to list; pass a limit"):
        design.best_subsets(orthogonal, 1, 8)
    assert list(design.best_subsets(orthogonal, 1, 8, limit=2)) == [(*range(7), k) for k in (7, 8)]


def test_a_result_is_a_sequence_and_gives_codebooks():
    found = design.best_subsets(REL12, 2, 4, "fubini-study")
    assert {14, 11, 8, 6} in found
    assert (0, 2, 4, 6) not in found
    assert found.index((7, 8, 11, 14)) == 2
    assert found.to_codebook(-1) == REL12.subsample({2: (None, [7, 9, 10, 15])})
    assert repr(found) == (
        "<4 subsets of 4 i2 values (2 bits) from 'lte_4tx_rel12', rank 2; "
        "first (6, 8, 11, 14) with fubini-study distance 1.2094>"
    )


def test_the_metrics_may_agree_on_nothing():
    books = (reference.random_codebook(seed, (8,), 4, 2) for seed in range(20))
    empty = next(found for cb in books if not (found := design.best_subsets(cb, 2, 3, "both")))
    assert empty.scores.shape == (0, 2)
    assert repr(empty).startswith("<0 subsets")
    with pytest.raises(ValueError, match="larger within"):
        empty.to_codebook(0)


@pytest.mark.parametrize("seed", range(18))
def test_rates_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    over, within = ["i2", "i1", "flat"][seed % 3], rng.choice([0, 0.01, 0.05, 1])
    shape = {"i2": (3, 10), "i1": (10, 3), "flat": (2, 5)}[over]
    codebook, size = reference.random_codebook(seed, shape), int(rng.integers(1, 11))
    H = rng.normal(size=(int(rng.choice([3, 70])), 2, 4, 2)) @ [1, 1j]
    rates = np.log2(1 + (abs(H[:, None, None] @ codebook.precoders(1)) ** 2).sum((-2, -1)))
    rates = {"i2": rates.max(1), "i1": rates.max(2), "flat": rates.reshape(len(H), -1)}[over]
    scores = {s: rates[:, s].max(1).mean() for s in combinations(range(10), size)}
    found = design.best_subsets_by_rate(H, codebook, 1, size, snr_db=0, within=within, over=over)
    reference.assert_found(found, reference.near_best(scores, within))
    greedy = design.best_subsets_by_rate(H, codebook, 1, size, snr_db=0, over=over, method="greedy")
    assert greedy.scores == pytest.approx([scores[greedy[0]]])
    assert greedy.scores[0] >= 0.98 * found.scores[0]


@pytest.mark.parametrize(
    "options",
    [
        {"snr_db": 5},
        {"snr_db": np.array([0, 20]).reshape(2, 1, 1, 1), "metric": "zf"},
        {"noise_var": [0.1, 1, 10], "freq_axis": 1, "metric": "capacity"},
        {"snr_db": 0, "time_axis": 0, "freq_axis": 2},
        {"snr_db": 0, "time_axis": 0, "freq_axis": 2, "rx_axis": 1},
        {"noise_cov": [[2, 1j], [-1j, 1]]},
        {"noise_cov": [[2, 1j], [-1j, 1]], "time_axis": 0},
        {"noise_cov": np.eye(2) * np.arange(1, 6).reshape(1, 5, 1, 1, 1), "freq_axis": 1},
    ],
)
def test_the_score_is_the_mean_rate_of_select(options, monkeypatch):
    monkeypatch.setattr("csicodebook.design._rate._BLOCK", 2000)
    H = csi.channels.rayleigh((6, 5, 3), rx=2, tx=4, seed=1).astype(complex)
    codebook = design.without_duplicates(REL12).subsample({2: (None, range(3, 16))})
    found = design.best_subsets_by_rate(H, codebook, 2, 3, within=0.02, limit=3, **options)
    for k, score in enumerate(found.scores):
        assert min(found[k]) >= 3
        rate = csi.select(H, found.to_codebook(k), ranks=2, **options).rate
        assert score == pytest.approx(rate.mean())


def test_tiny_powers_are_not_all_tied():
    H, options = csi.channels.rayleigh(50, rx=1, tx=4, seed=2), {"snr_db": 0, "metric": "power"}
    found = [
        design.best_subsets_by_rate(H * x, codebooks.dft(4, 4), 1, 4, **options) for x in (1, 1e-8)
    ]
    assert list(found[0]) == list(found[1])


def test_the_scores_of_all_precoders_are_never_held():
    H, codebook = csi.channels.rayleigh(8000, rx=1, tx=32, seed=3), codebooks.nr_type1(4, 4)
    tracemalloc.start()
    design.best_subsets_by_rate(H, codebook, 1, 2, snr_db=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(H) * 1024 * H.real.itemsize / 4


def test_in_index_and_count_agree_and_take_any_object():
    sets = design.best_subsets(csi.codebooks.lte_4tx(), 3, 4)
    members = sets[2][::-1]
    assert (members in sets, sets.count(members), sets.index(members)) == (True, 1, 2)
    for other in None, "text", 1.5, [[1], [2, 3]], (0, 1):
        assert (other in sets, sets.count(other)) == (False, 0)
    with pytest.raises(ValueError, match="not among the subsets"):
        sets.index(members, 3)
