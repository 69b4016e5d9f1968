"""``csi.select`` with a Doppler codebook: its times, its CQIs, its options and its consumers."""

import dataclasses
import pickle

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.codebooks import nr_doppler, nr_etype2

MODEL = csi.channels.CDL("C", panel=(4, 1), rx=4, delay_spread_ns=300, doppler_hz=60)
#: [reports, 8 times, 24 frequencies, rx, tx].
H = MODEL.draw(10, time_s=np.arange(8) * 2e-3, frequency_hz=np.arange(24) * 360e3, seed=1)
SNR_DB = np.linspace(-15, 25, 10)
OPTIONS = {"snr_db": SNR_DB, "time_axis": 1, "freq_axis": 2, "subbands": 4}
DOPPLER = nr_doppler(4, 1, 7, intervals=4)


def sinr_of_each_sample(best, **options):
    """[reports, times, frequencies, layers], each with the precoder of its interval and subband."""
    _, intervals, subbands, *_ = best.precoder.shape
    W = best.precoder.repeat(8 // intervals, axis=1).repeat(24 // subbands, axis=2)
    return csi.sinr(H, W, **{"snr_db": SNR_DB[:, None, None]} | options)


def cqis(sinr, rank, phy):
    """Give the wideband CQIs of [reports, times, frequencies, layers]."""
    if phy is not None:
        return [phy.cqi(sinr[k, ..., :r].ravel()) for k, r in enumerate(rank)]
    mean_rate = np.log1p(sinr).sum(-1).mean((1, 2)) / rank
    return np.searchsorted(csi.cqi_thresholds(), 10 * np.log10(np.expm1(mean_rate))).tolist()


def assert_cqis(wideband, by_subband, sinr, rank, phy):
    assert wideband[:, 0].tolist() == cqis(sinr, rank, phy)
    for subband, of_subband in enumerate(np.split(sinr, 6, axis=2)):
        assert by_subband[:, subband, 0].tolist() == cqis(of_subband, rank, phy)
    assert (wideband[..., 1] == -1).all() and (by_subband[..., 1] == -1).all()


@pytest.mark.parametrize(("intervals", "r"), [(1, 1), (2, 2), (4, 1), (8, 1)])
@pytest.mark.parametrize("metric", ["mmse", "zf"])
def test_each_time_is_rated_with_the_precoders_of_its_interval(intervals, r, metric):
    codebook = nr_doppler(4, 1, 5, intervals, r=r)
    best = csi.select(H, codebook, metric=metric, **OPTIONS)
    assert best.precoder.shape == (10, intervals, 6 * r, 8, 4)
    sinr = sinr_of_each_sample(best, metric=metric)
    rates = np.log2(1 + sinr).sum(-1)
    np.testing.assert_allclose(best.rate, rates.mean((1, 2)), rtol=1e-4)
    np.testing.assert_allclose(best.subband_rate, rates.reshape(10, 8, 6, 4).mean((1, 3)), 1e-4)
    assert_cqis(best.cqi, best.subband_cqi, sinr, best.rank, phy=None)

    by_rank = [csi.select(H, codebook, metric=metric, ranks=k, **OPTIONS) for k in (1, 2, 3, 4)]
    assert (best.rank == 1 + np.argmax([one.rate for one in by_rank], axis=0)).all()
    by_interval = H.reshape(10, intervals, -1, 24, 4, 8)
    V = csi.eigenvectors(by_interval, 2, time_axis=2, freq_axis=3, subbands=4 // r)
    np.testing.assert_array_equal(by_rank[1].precoder, codebook.quantize(V).precoder)


@pytest.mark.parametrize("phy", [None, csi.phy.Abstraction()], ids=["shannon", "phy"])
@pytest.mark.parametrize(
    ("intervals", "time_cqi", "first_slots", "second_slots"),
    [(1, "1-1", [0], None), (4, "1-1", [0], None), (4, "1-2", [0, 7], None), (4, "2", [0], [4])],
)
def test_a_scheme_rates_its_cqis_on_single_slots(
    intervals, time_cqi, first_slots, second_slots, phy
):
    codebook = nr_doppler(4, 1, 7, intervals, r=2)
    scheme = csi.feedback.Scheme(
        codebook, "nr-subband", resource_blocks=24, subband_size=4, time_cqi=time_cqi
    )
    best = scheme.select(H, snr_db=SNR_DB, time_axis=1, freq_axis=2, phy=phy)
    sinr = sinr_of_each_sample(best)
    assert_cqis(best.cqi, best.subband_cqi, sinr[:, first_slots], best.rank, phy)
    if second_slots is None:
        assert best.second_cqi is best.second_subband_cqi is None
    else:
        assert_cqis(best.second_cqi, best.second_subband_cqi, sinr[:, second_slots], best.rank, phy)
    # The rank, the PMI and the rate still serve all times.
    over_all_times = csi.select(H, codebook, phy=phy, **OPTIONS)
    np.testing.assert_equal(best.pmi, over_all_times.pmi)
    np.testing.assert_allclose(best.rate, over_all_times.rate, rtol=1e-6)


def test_long_subbands_and_many_times_are_rated_as_short_ones_are():
    channel = csi.channels.rayleigh((4, 2100), rx=4, tx=32, seed=1)
    options = {"snr_db": 10, "freq_axis": 1, "subbands": 700}
    best = csi.select(channel, nr_doppler(8, 2, 5, 4), ranks=4, time_axis=0, **options)
    rate = np.log2(1 + csi.sinr(channel, best.precoder, **options)).sum(-1).mean()
    np.testing.assert_allclose(best.rate, rate, rtol=1e-5)


def test_axes_threads_and_held_ranks_mean_what_they_do_elsewhere():
    best = csi.select(H, DOPPLER, **OPTIONS)
    moved = OPTIONS | {"tx_axis": 0, "rx_axis": 1, "freq_axis": 2, "time_axis": 3}
    assert csi.select(H.T, DOPPLER, threads=1, **moved) == best
    alone = {"snr_db": float(SNR_DB[7]), "time_axis": 0, "freq_axis": 1, "subbands": 4}
    # The second call repeats the first without its checks.
    assert csi.select(H[7], DOPPLER, **alone) == csi.select(H[7], DOPPLER, **alone) == best[7]
    assert csi.select(H, DOPPLER, hold_rank=best.rank, **OPTIONS) == best
    held = np.arange(10) % 4 + 1
    assert (csi.select(H, DOPPLER, hold_rank=held, **OPTIONS).rank == held).all()
    assert csi.select(H[:0], DOPPLER, **OPTIONS | {"snr_db": 0}).precoder.shape == (0, 4, 6, 8, 4)


def test_interference_may_change_with_time():
    root = csi.channels.rayleigh((1, 8, 1), rx=4, tx=4, seed=3).astype(complex) + 2 * np.eye(4)
    options = OPTIONS | {"snr_db": None}
    covariance = root @ root.conj().swapaxes(-1, -2)
    coloured = csi.select(H.astype(complex), DOPPLER, noise_cov=covariance, **options)
    white = csi.select(np.linalg.solve(root, H), DOPPLER, noise_var=1, **options)
    np.testing.assert_allclose(coloured.rate, white.rate, rtol=1e-6)


def test_a_lazy_selection_equals_the_eager_one():
    da = pytest.importorskip("dask.array")
    lazy = csi.select(da.from_array(H, (4, 3, 10, 4, 8)), DOPPLER, **OPTIONS)
    assert lazy.precoder.shape == (10, 4, 6, 8, 4)
    assert lazy.compute() == csi.select(H, DOPPLER, **OPTIONS)
    with pytest.raises(ValueError, match="H has 6 time samples"):
        csi.select(da.from_array(H[:, :6]), DOPPLER, **OPTIONS)


def test_the_selection_is_an_ordinary_one(tmp_path):
    scheme = csi.feedback.Scheme(
        DOPPLER, "nr-subband", resource_blocks=24, subband_size=4, time_cqi="2"
    )
    best = scheme.select(H, snr_db=SNR_DB, time_axis=1, freq_axis=2)
    assert "i110" in best.pmi and "second_cqi" not in best.pmi
    assert best[2:5].precoder.shape == (3, 4, 6, 8, 4) and best[3].second_cqi.shape == (2,)
    csi.save(tmp_path / "best.npz", best)
    assert csi.load(tmp_path / "best.npz") == best == pickle.loads(pickle.dumps(best))
    assert "4 intervals" in best._repr_html_() and "4 intervals" in best[0]._repr_html_()
    assert "4 intervals, 6 subbands" in repr(DOPPLER.quantize(best.precoder[..., :1]))
    pytest.importorskip("pandas")
    assert best.to_dataframe()["second_cqi_0"].tolist() == best.second_cqi[:, 0].tolist()


def test_a_selection_fits_only_a_codebook_with_its_intervals():
    best = csi.select(H, nr_doppler(4, 1, 7, 1), **OPTIONS)
    enhanced = csi.select(H, nr_etype2(4, 1, 6), **OPTIONS)
    # Without its origin, a selection is checked by its precoders.
    dataclasses.replace(best)._check_codebook(nr_doppler(4, 1, 7, 1), "its own")
    for selection, other in (best, DOPPLER), (best, nr_etype2(4, 1, 6)), (enhanced, DOPPLER):
        with pytest.raises(ValueError, match="a PMI whose arrays are not those of"):
            selection._check_codebook(other, "another")


def test_sinr_takes_the_intervals_as_batch_and_not_under_time_axis():
    options = {"snr_db": 10, "freq_axis": 2, "subbands": 4}
    best = csi.select(H[:, :4], DOPPLER, time_axis=1, **options)
    by_interval = np.log2(1 + csi.sinr(H[:, :4], best.precoder, **options)).sum(-1)
    np.testing.assert_allclose(by_interval.mean(1), best.rate, rtol=1e-5)
    with pytest.raises(ValueError, match="W seems to have an axis of intervals"):
        csi.sinr(H, best.precoder, time_axis=1, **options)
    with pytest.warns(UserWarning, match="W seems to have an axis of intervals"):
        csi.sinr(H[:4], best.precoder[:4], time_axis=1, **options)


@pytest.mark.parametrize(
    ("channel", "options", "message"),
    [
        (H[:, :6], {}, "H has 6 time samples .* time_axis must .* a multiple of 4"),
        (H[:, 0], {"time_axis": None, "freq_axis": 1}, "H has 1 time sample for each report"),
        (H, {"subbands": None}, "has no wideband PMI"),
        (H, {"hold_rank": 1, "hold_i1": 0}, "has no i1"),
        (np.where(np.arange(8)[:, None, None, None] == 5, np.nan, H), {}, r"H\[0, 5, 0, 0, 0\]"),
    ],
)
def test_what_does_not_fit_is_refused(channel, options, message):
    with pytest.raises(ValueError, match=message):
        csi.select(channel, DOPPLER, **OPTIONS | options)


@pytest.mark.parametrize("shape", [(6, 8, 1), (10, 6, 8, 1), (4, 6, 16, 1)])
def test_quantize_needs_the_axis_of_intervals(shape):
    with pytest.raises(ValueError, match=r"it must be \[..., 4, subbands, 8, rank\], with an axis"):
        DOPPLER.quantize(np.ones(shape))
