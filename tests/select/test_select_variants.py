"""What only the schemes ask of a search: a held i2, a random i2, and open loop without CDD."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csicodebook as csi
from csicodebook._core.select import OpenLoop
from csicodebook._select import search
from csicodebook._select.request import Held, Request

REL12 = csi.codebooks.lte_4tx_rel12()
BAND = {"freq_axis": 1, "subbands": [5, 2], "pmi": "wideband"}


def select(
    H, codebook, variant=search.PLAIN, hold_rank=None, hold_i1=None, hold_i2=None, **options
):
    held = Held(hold_rank, hold_i1, hold_i2)
    return search.select(H, Request(**options), held, codebook=codebook, variant=variant)


def open_loop(H, ranks, cdd=True, **options):
    codebook = csi.codebooks.lte_2tx("open")
    variant = search.Variant(OpenLoop(codebook._grid(), ranks, cdd))
    return select(H, codebook, variant, **options)


def layer_rates(H, W):
    """In bits, after an MMSE receiver in unit noise."""
    G = H @ W
    errors = np.linalg.inv(np.eye(W.shape[-1]) + G.conj().swapaxes(-1, -2) @ G)
    return -np.log2(errors.diagonal(0, -2, -1).real)


@pytest.mark.parametrize("metric", ["mmse", "zf", "capacity"])
def test_a_held_i2_is_rated_as_the_only_one_allowed(metric):
    H = csi.channels.rayleigh((12, 7), rx=2, tx=4, seed=1, dtype=complex)
    rank, i1, i2 = np.random.default_rng(2).integers([1, 0, 0], [3, 16, 16], (12, 3)).T
    options = {"snr_db": 5, "metric": metric, **BAND}
    held = select(H, REL12, hold_rank=rank, hold_i1=i1, hold_i2=i2, **options)
    assert_array_equal([held.rank, held.i1, held.i2], [rank, i1, i2])
    for k in range(12):
        only = REL12.subsample({rank[k]: ([i1[k]], [i2[k]])})
        assert held[k] == csi.select(H[k : k + 1], only, hold_rank=rank[k], **options)[0]


def test_a_held_i2_must_be_allowed():
    with pytest.raises(ValueError, match="no allowed precoder"):
        select(np.eye(2), csi.codebooks.lte_2tx(), snr_db=0, hold_rank=2, hold_i1=0, hold_i2=0)


@pytest.mark.parametrize("metric", ["mmse", "capacity"])
def test_a_random_i2_is_rated_as_the_mean_over_those_allowed(metric):
    codebook = csi.codebooks.nr_type1(2, 1).subsample({1: (None, [0, 1, 3])})
    H = csi.channels.rayleigh((30, 7), rx=2, tx=4, seed=3, dtype=complex)
    H *= np.geomspace(0.1, 10, 30)[:, None, None, None]
    options = {"snr_db": 0, "metric": metric, **BAND}
    best = csi.select(H, codebook, **options)
    random = select(H, codebook, search.Variant(random_i2=True), **options)
    assert set(best.rank) == {1, 2}
    for name in "rank", "i1", "i2", "precoder":
        assert_array_equal(getattr(random, name), getattr(best, name))
    for h, each in zip(H, random, strict=True):
        W = codebook.precoders(each.rank)[each.i1][codebook.allowed(each.rank)[each.i1]]
        G = h[:, None] @ W
        capacity = np.linalg.slogdet(np.eye(2) + G @ G.conj().swapaxes(-1, -2))[1] / np.log(2)
        rates = (layer_rates(h[:, None], W).sum(-1) if metric == "mmse" else capacity).mean(1)
        assert_allclose(each.rate, rates.mean())
        assert_allclose(each.subband_rate, [rates[:5].mean(), rates[5:].mean()])
        effective_db = 10 * np.log10(2 ** (rates.mean() / each.rank) - 1)
        assert each.cqi.tolist() == [(effective_db >= csi.cqi_thresholds()).sum(), -1]


def test_without_cdd_layers_differ_but_share_a_cqi():
    best = open_loop(np.diag([10.0, 2.0]), (1, 2), cdd=False, snr_db=10)
    assert_allclose(best.sinr, [500, 20])
    cqi = (10 * np.log10(np.sqrt(501 * 21) - 1) >= csi.cqi_thresholds()).sum()
    assert best.cqi.tolist() == [cqi, cqi]


def test_transmit_diversity_can_be_the_only_rank():
    best = open_loop(np.eye(2), (1,), snr_db=10)
    assert (best.rank, best.i1, best.i2, best.cqi[1]) == (1, 0, -1, -1)
    assert_allclose(best.sinr, [10])
    assert_array_equal(best.precoder, np.zeros((2, 1)))


def test_open_loop_sinr_at_given_ranks():
    H = csi.channels.rayleigh(6, rx=2, tx=2, seed=4, dtype=complex)
    sinr = open_loop(H, (1, 2), hold_rank=[[1], [2]], snr_db=0).sinr
    assert_allclose(sinr[0], np.outer((abs(H) ** 2).sum((1, 2)) / 2, [1, 0]))
    cycle = layer_rates(H[:, None], csi.feedback.cdd_precoders(2, 2))
    assert_allclose(np.log2(1 + sinr[1]), cycle.mean(axis=1))
