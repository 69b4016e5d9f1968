"""``csi.select`` with a Type II codebook."""

import pickle

import numpy as np
import pytest
from type2_reference import clustered

import csicodebook as csi
from csicodebook.codebooks import nr_etype2, nr_etype2_ports, nr_type2, nr_type2_ports

H = clustered(21, 26, 16)
SNR_DB = np.linspace(-25, 25, 21)
OPTIONS = {"snr_db": SNR_DB, "freq_axis": 1, "subbands": 4}
ENHANCED = nr_etype2(4, 2, 6)
CODEBOOKS = [
    nr_type2(4, 2, 4, subband_amplitude=True),
    nr_type2_ports(16, 2),
    ENHANCED,
    nr_etype2_ports(16, 1, 4, r=2),
]
EVERY_CODEBOOK = pytest.mark.parametrize("codebook", CODEBOOKS, ids=lambda each: each.name)


@EVERY_CODEBOOK
@pytest.mark.parametrize("metric", ["mmse", "zf", "capacity", "power"])
def test_the_rank_is_that_of_the_best_quantised_eigenvectors(codebook, metric):
    size = 4 // codebook.parameters.get("r", 1)
    best = csi.select(H, codebook, metric=metric, **OPTIONS)
    V = csi.eigenvectors(H, codebook.ranks[-1], freq_axis=1, subbands=size)
    precoders = [codebook.quantize(V[..., :rank]).precoder for rank in codebook.ranks]
    sinrs = [csi.sinr(H, W, metric=metric, **OPTIONS | {"subbands": size}) for W in precoders]
    rates = np.array([np.log2(1 + sinr).sum(-1) for sinr in sinrs])
    powers = [(abs(H @ W.repeat(size, 1)[:, :26]) ** 2).sum((1, 2, 3)) for W in precoders]
    assert best.rank.tolist() == (1 + np.argmax(powers if metric == "power" else rates, 0)).tolist()
    assert metric == "power" or len(set(best.rank.tolist())) > 1
    np.testing.assert_allclose(best.rate, rates[best.rank - 1, range(21)], rtol=1e-4)
    for k, rank in enumerate(best.rank):
        np.testing.assert_array_equal(best.precoder[k, ..., :rank], precoders[rank - 1][k])
    rebuilt = codebook.precoder(best.rank, best.pmi, V.shape[1])
    np.testing.assert_array_equal(rebuilt.astype(np.complex64), best.precoder)


@EVERY_CODEBOOK
def test_each_whole_subband_has_the_cqi_of_its_own_rate(codebook):
    best = csi.select(H, codebook, **OPTIONS)
    W = best.precoder.repeat(4 // codebook.parameters.get("r", 1), 1)[:, :26]
    rates = np.log2(1 + csi.sinr(H, W, snr_db=SNR_DB[:, None])).sum(-1)
    rates = np.stack([rates[:, k : k + 4].mean(1) for k in range(0, 26, 4)], 1)
    np.testing.assert_allclose(best.subband_rate, rates, rtol=1e-4)
    sinr_db = 10 * np.log10(2 ** (rates / best.rank[:, None]) - 1)
    cqi = np.searchsorted(csi.cqi_thresholds(), sinr_db)
    np.testing.assert_array_equal(best.subband_cqi, np.stack([cqi, np.full_like(cqi, -1)], -1))


def test_two_precoders_a_subband_are_cut_where_the_standard_cuts():
    # 52 blocks from common block 5, in subbands of 8.
    H, codebook, halves = clustered(2, 52, 8), nr_etype2(4, 1, 4, r=2), [3, *[4] * 12, 1]
    best = csi.select(H, codebook, snr_db=0, ranks=1, freq_axis=1, subbands=[3, *[8] * 6, 1])
    V = csi.eigenvectors(H, freq_axis=1, subbands=halves)
    np.testing.assert_array_equal(best.precoder, codebook.quantize(V).precoder)
    assert best.subband_cqi.shape == (2, 8, 2)
    best = csi.select(H, codebook, snr_db=0, ranks=1, freq_axis=1, subbands=[5, *[8] * 5, 7])
    V = csi.eigenvectors(H, freq_axis=1, subbands=[1, *[4] * 12, 3])
    np.testing.assert_array_equal(best.precoder, codebook.quantize(V).precoder)


def test_type_ii_may_be_wideband():
    codebook = CODEBOOKS[0]
    whole = csi.select(H, codebook, snr_db=10, freq_axis=1)
    by_subband = csi.select(H, codebook, snr_db=10, freq_axis=1, subbands=4, pmi="wideband")
    assert whole.precoder.shape == (21, 16, 2) and whole.pmi["i21"].shape == (21, 2, 8)
    np.testing.assert_equal(by_subband.pmi, whole.pmi)
    np.testing.assert_allclose(codebook.precoder(whole.rank, whole.pmi), whole.precoder, atol=1e-7)
    assert repr(csi.select(H[0, 0], codebook, snr_db=10)).startswith("<Selection: rank 2, i11 ")


@pytest.mark.parametrize("make", [nr_etype2, nr_type2])
def test_the_refined_encoder_loses_neither_rate_nor_similarity(make):
    V = csi.eigenvectors(H, 2, freq_axis=1, subbands=4)
    for ranks in None, 2:
        usual, refined = (
            csi.select(H, make(4, 2, 4, encoder=name), ranks=ranks, **OPTIONS)
            for name in ("conventional", "refined")
        )
        assert (refined.rate >= usual.rate).all() and refined.rate.mean() > usual.rate.mean()
    assert (csi.sgcs(V, refined.precoder) >= csi.sgcs(V, usual.precoder)).all()


def test_ranks_can_be_held_limited_and_restricted():
    held = np.arange(21) % 4 + 1
    best = csi.select(H, ENHANCED, hold_rank=held, **OPTIONS)
    assert best.rank.tolist() == held.tolist()
    for rank in ENHANCED.ranks:
        alone = csi.select(H, ENHANCED, ranks=rank, **OPTIONS)
        np.testing.assert_array_equal(best.rate[held == rank], alone.rate[held == rank])
    restricted = csi.select(H, ENHANCED.restrict(rank_bitmap="0101"), **OPTIONS)
    assert restricted == csi.select(H, ENHANCED, ranks=[1, 3], **OPTIONS)
    assert csi.select(H[:, :, :2], ENHANCED, **OPTIONS).sinr.shape == (21, 2)


def test_a_rank_without_enough_coefficients_is_passed_over():
    codebook, options = nr_etype2(4, 2, 1), {"snr_db": 60, "freq_axis": 1, "subbands": 7}
    assert csi.select(H, codebook, **options).rank.max() == 2
    for wanted in {"ranks": 3}, {"hold_rank": 3}:
        with pytest.raises(ValueError, match="rank is 3; with 4 subbands"):
            csi.select(H, codebook, **options | wanted)


@EVERY_CODEBOOK
@pytest.mark.parametrize("metric", ["mmse", "zf"])
def test_zero_and_rank_deficient_channels_give_valid_reports(codebook, metric):
    odd = np.stack([0 * H[0], 0 * H[0] + 1, H[0, :, :1].repeat(4, 1), H[0] * 1e-30, H[0]])
    odd[4, ::2] = 0
    options = {"snr_db": 20, "metric": metric, "freq_axis": 1, "subbands": 4}
    for rank in None, codebook.ranks[-1]:
        best = csi.select(odd, codebook, ranks=rank, **options)
        codebook.precoder(best.rank, best.pmi, best.precoder.shape[1])
        assert all(np.isfinite(array).all() for array in (best.rate, best.sinr, best.precoder))
        assert best.rate[0] == 0 and best.rank[0] == (rank or 1)


def test_axes_noise_and_threads_mean_what_they_do_for_grids():
    best = csi.select(H, ENHANCED, **OPTIONS)
    moved = OPTIONS | {"tx_axis": 0, "rx_axis": 1, "freq_axis": 2}
    assert csi.select(H.T, ENHANCED, threads=1, **moved) == best
    assert csi.select(H[7], ENHANCED, snr_db=SNR_DB[7], freq_axis=0, subbands=4) == best[7]
    assert csi.select(H, ENHANCED, **OPTIONS | {"snr_db": [[0], [10]]}).rank.shape == (2, 21)
    timed = csi.select(np.stack([H, H], 2), ENHANCED, time_axis=2, **OPTIONS)
    np.testing.assert_allclose(timed.rate, best.rate, rtol=0.02)
    root = csi.channels.rayleigh((), rx=4, tx=4, seed=3).astype(complex)
    band = {"freq_axis": 1, "subbands": 4}
    coloured = csi.select(H.astype(complex), ENHANCED, noise_cov=root @ root.conj().T, **band)
    white = csi.select(np.linalg.solve(root, H), ENHANCED, noise_var=1, **band)
    np.testing.assert_allclose(coloured.rate, white.rate, rtol=1e-6)


@EVERY_CODEBOOK
def test_a_lazy_selection_equals_the_eager_one(codebook):
    da, xarray = pytest.importorskip("dask.array"), pytest.importorskip("xarray")
    best = csi.select(H, codebook, **OPTIONS)
    lazy = csi.select(xarray.DataArray(da.from_array(H, (8, 10, 4, 16))), codebook, **OPTIONS)
    assert isinstance(lazy.pmi["i11"], da.Array) and lazy.i1 is None
    assert lazy.compute() == best and lazy[3:9].compute() == best[3:9]


def test_the_selection_is_an_ordinary_one():
    best = csi.select(H, ENHANCED, **OPTIONS)
    assert isinstance(best, csi.Selection) and best.i1 is best.i2 is None
    assert list(best.pmi) == ["i11", "i12", "i16", "i17", "i18", "i23", "i24", "i25"]
    assert best[2:5].pmi["i17"].shape == (3, 4, 4, 8) and len(list(best)) == 21
    assert pickle.loads(pickle.dumps(best)) == best and b"_select" not in pickle.dumps(best)
    assert "Commonest i11" in best._repr_html_() and "i12" in best[0]._repr_html_()
    assert (best.li < best.rank).all()
    pytest.importorskip("pandas")
    assert best.to_dataframe()["i23_0_1"].tolist() == best.pmi["i23"][:, 0, 1].tolist()


def test_the_selection_knows_its_codebook():
    best = csi.select(H, ENHANCED, **OPTIONS)
    best._check_codebook(nr_etype2(4, 2, 6, encoder="refined"), "its twin")
    grid = csi.codebooks.nr_type1(4, 2)
    for other in nr_etype2(8, 1, 6), nr_etype2(4, 2, 4), CODEBOOKS[0], grid:
        with pytest.raises(ValueError, match=r"made with 'nr_etype2\(4, 2, combination=6\)'"):
            best._check_codebook(other, "another")
    with pytest.raises(ValueError, match="a PMI whose arrays are not those of"):
        csi.select(H, grid, **OPTIONS)._check_codebook(ENHANCED, "another")


@pytest.mark.parametrize(
    ("codebook", "options", "message"),
    [
        (ENHANCED, {"subbands": None}, "has no wideband PMI; give freq_axis and subbands"),
        (ENHANCED, {"pmi": "wideband"}, "has no wideband PMI"),
        (ENHANCED, {"subbands": 1}, "26 subbands; it must have 1 to 19, or 37 with r=2"),
        (ENHANCED, {"hold_rank": 1, "hold_i1": 0}, "has no i1"),
        (CODEBOOKS[0], {"ranks": 3}, r"offers \[1, 2\]"),
        (CODEBOOKS[3], {"subbands": 3}, "r=2 halves each subband"),
        (CODEBOOKS[3], {"subbands": [8, 2, 8, 8]}, "r=2 halves each subband"),
    ],
)
def test_options_that_do_not_fit_are_refused(codebook, options, message):
    with pytest.raises(ValueError, match=message):
        csi.select(H, codebook, **OPTIONS | options)


@EVERY_CODEBOOK
def test_a_link_abstraction_gives_the_cqi_and_the_rank(codebook):
    phy, options = csi.phy.Abstraction(), {"snr_db": SNR_DB, "freq_axis": 1, "subbands": 4}
    best = csi.select(H, codebook, phy=phy, **options)
    W = best.precoder.repeat(4 // codebook.parameters.get("r", 1), 1)[:, :26]
    sinr = csi.sinr(H, W, snr_db=SNR_DB[:, None])
    for k, rank in enumerate(best.rank):
        assert best.cqi[k].tolist() == [phy.cqi(sinr[k, :, :rank].ravel()), -1]
    assert best.rank[0] == 1 < best.rank[-1]


@EVERY_CODEBOOK
def test_every_call_builds_precoders_with_the_forced_instruction_set(
    every_instruction_set, codebook
):
    # In double precision, the last bits show whether products were fused.
    size = 4 // codebook.parameters.get("r", 1)
    best = csi.select(H.astype(complex), codebook, ranks=2, **OPTIONS)
    V = csi.eigenvectors(H.astype(complex), 2, freq_axis=1, subbands=size)
    quantized = codebook.quantize(V)
    np.testing.assert_array_equal(best.precoder, quantized.precoder)
    rebuilt = codebook.precoder(2, quantized.pmi, V.shape[1])
    np.testing.assert_array_equal(rebuilt, quantized.precoder)
