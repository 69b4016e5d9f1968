"""A user's function as a codebook, in ``select`` and ``quantize``."""

import pickle
import traceback

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csicodebook as csi
from reference import gaussian

H = gaussian(1, 30, 24, 4, 8)
BAND = {"freq_axis": 1, "subbands": 4}
ETYPE2 = csi.codebooks.nr_etype2(4, 1, 4)


def identity(values):
    return values


def compressor(function=identity, **options):
    return csi.codebooks.compressor(function, **{"ports": 8, "bits": 10} | options)


def rates_by_rank(H, snr_db):
    """The MMSE rate of each subband's strongest eigenvectors, in plain NumPy."""
    by_subband = H.reshape(len(H), 6, 4, 4, 8)
    rows = np.linalg.svd(by_subband.reshape(len(H), 6, 16, 8))[2]
    rates = []
    for rank in 1, 2, 3, 4:
        W = rows[:, :, None, :rank].conj().swapaxes(-1, -2) / np.sqrt(rank)
        G = by_subband @ W * 10 ** (snr_db / 20)
        errors = np.linalg.inv(np.eye(rank) + G.conj().swapaxes(-1, -2) @ G)
        rates.append(-np.log2(errors.diagonal(0, -2, -1).real).sum(-1).mean((1, 2)))
    return np.array(rates)


@pytest.mark.parametrize("takes", ["eigenvectors", "channel"])
@pytest.mark.parametrize("snr_db", [-10, 0, 20])
def test_the_identity_gives_the_rate_of_the_eigenvectors(takes, snr_db):
    best = csi.select(H, compressor(takes=takes), snr_db=snr_db, **BAND)
    expected = rates_by_rank(H, snr_db)
    assert_allclose(best.rate, expected.max(0))
    assert_array_equal(best.rank, expected.argmax(0) + 1)
    assert best.pmi == {}


@pytest.mark.parametrize("phy", [None, csi.phy.Abstraction("ldpc")])
def test_wrapping_enhanced_type2_selects_as_it_does(phy):
    wrapped = compressor(lambda V: ETYPE2.quantize(V).precoder)
    mine = csi.select(H, wrapped, snr_db=8, phy=phy, **BAND)
    native = csi.select(H, ETYPE2, snr_db=8, phy=phy, **BAND)
    assert_allclose(mine.precoder, native.precoder, atol=1e-9)
    assert_array_equal(mine.subband_cqi, native.subband_cqi)


@pytest.mark.parametrize("scale", [1e-200, 7j, 1e200])
def test_the_norm_of_each_column_makes_no_difference(scale):
    scaled = compressor(lambda V: V * scale * np.arange(1, V.shape[-1] + 1))
    rates = csi.select(H, scaled, snr_db=5, **BAND).rate
    assert_allclose(rates, csi.select(H, compressor(), snr_db=5, **BAND).rate)


def test_each_rank_takes_one_call_for_all_reports_and_snrs():
    shapes = []
    mine = compressor(lambda V: shapes.append(V.shape) or V, max_rank=2)
    best = csi.select(
        H.reshape(5, 6, 24, 4, 8), mine, snr_db=[[[0]], [[9]]], freq_axis=2, subbands=4
    )
    assert shapes == [(30, 6, 8, 1), (30, 6, 8, 2)]
    assert_allclose(best.rate[1].ravel(), rates_by_rank(H, 9)[:2].max(0))


def test_a_function_of_channels_gets_every_sample():
    shapes = []
    mine = compressor(lambda H: shapes.append(H.shape) or H, takes="channel")
    csi.select(H.reshape(15, 2, 24, 4, 8), mine, snr_db=0, time_axis=1, freq_axis=2)
    csi.select(H[0, 0], mine, snr_db=0)
    assert shapes == [(15, 48, 4, 8), (1, 1, 4, 8)]


def test_precoders_are_rated_on_the_true_channel():
    other = gaussian(2, *H.shape)
    best = csi.select(H, compressor(lambda H: other, takes="channel"), snr_db=10, ranks=1, **BAND)
    W = csi.eigenvectors(other, **BAND)
    assert_allclose(best.sinr, csi.sinr(H, W, snr_db=10, **BAND))


@pytest.mark.parametrize("takes", ["eigenvectors", "channel"])
def test_a_function_that_overwrites_its_input_damages_nothing(takes):
    def careless(values):
        result = values.copy()
        values[...] = np.nan
        return result

    channels = H.copy()
    best = csi.select(channels, compressor(careless, takes=takes), snr_db=5, **BAND)
    assert_array_equal(channels, H)
    assert_allclose(best.rate, rates_by_rank(H, 5).max(0))


def test_quantize_gives_unit_precoders_and_the_declared_bits():
    V = csi.eigenvectors(H.astype(np.complex64), rank=2, **BAND)
    quantized = compressor(lambda V: V.real.tolist(), bits={1: 7, 2: 12}).quantize(3 * V)
    assert quantized.precoder.dtype == np.complex64
    assert_allclose(np.linalg.norm(quantized.precoder, axis=(-2, -1)), 1, rtol=1e-6)
    assert_allclose(csi.sgcs(V, quantized.precoder), csi.sgcs(V, V.real), atol=1e-6)
    assert quantized.bits.tolist() == [12] * len(H)
    assert compressor().quantize(V).bits[0] == 20


def test_the_ranks_follow_from_the_arguments():
    assert compressor(ports=2).ranks == (1, 2)
    assert compressor(bits={3: 5, 1: 2, 4: 9}, max_rank=3).ranks == (1, 3)
    assert compressor().restrict(rank_bitmap="0110").ranks == (2, 3)


def test_a_pickle_keeps_everything():
    mine = compressor(takes="channel").restrict(rank_bitmap=5)
    assert pickle.loads(pickle.dumps(mine)) == mine
    assert len({mine, compressor(), compressor(), compressor(np.conj), ETYPE2}) == 4


def with_zero_column(V):
    V[3, 2] = 0
    return V


@pytest.mark.parametrize(
    ("function", "takes", "words"),
    [
        (lambda V: V[:, 0], "eigenvectors", r"'<lambda>' has shape \(30, 8, 1\).*\(30, 6, 8, 1\)"),
        (lambda V: V * np.nan, "eigenvectors", r"'<lambda>' at \[0, 0, 0, 0\] is .*nan.*finite"),
        (lambda V: None, "eigenvectors", "'<lambda>' is None"),
        (with_zero_column, "eigenvectors", "with_zero_column.*report 3, subband 2 and layer 0"),
        (np.zeros_like, "channel", "zeros_like.*channel of zeros for report 0"),
    ],
)
def test_a_bad_result_names_the_function(function, takes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        csi.select(H, compressor(function, takes=takes), snr_db=0, **BAND)


@pytest.mark.parametrize("takes", ["eigenvectors", "channel"])
def test_a_bad_channel_is_not_blamed_on_the_function(takes):
    broken = H.copy()
    broken[2, 3, 1, 0] = np.inf
    with pytest.raises(ValueError, match=r"^H\[2, 3, 1, 0\]"):
        csi.select(broken, compressor(takes=takes), snr_db=0, **BAND)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_the_functions_own_exception_keeps_its_traceback(wrap):
    def unlucky(V):
        raise ValueError("my own words")

    with pytest.raises(ValueError, match="my own words") as caught:
        csi.select(wrap(H), compressor(unlucky), snr_db=0, **BAND).compute()
    assert "unlucky" in [frame.name for frame in traceback.extract_tb(caught.tb)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: compressor(3), "function is 3; it must be callable"),
        (lambda _: compressor(bits=-1), "bits is -1"),
        (lambda _: compressor(bits={}), "bits is {}"),
        (lambda _: compressor(bits={5: 1}), "a rank in bits is 5"),
        (lambda _: compressor(max_rank=5), "max_rank is 5"),
        (lambda _: compressor(takes="H"), "takes is 'H'"),
        (lambda _: compressor(takes="channel").quantize(np.ones((1, 8, 1))), "takes='channel'"),
        (lambda _: compressor().restrict("1"), "no beams"),
        (lambda _: compressor(max_rank=1).restrict(rank_bitmap=2), "must leave one"),
        (lambda _: compressor().precoder(1, {}), "only declared"),
        (lambda _: compressor().precoders(1), "only declared"),
        (lambda _: csi.feedback.Scheme(compressor(), "nr-subband"), "only declared"),
        (lambda folder: csi.save(folder / "mine.npz", compressor()), "only declared"),
    ],
)
def test_what_it_cannot_do_is_refused(call, words, tmp_path):
    with pytest.raises((ValueError, TypeError), match=words):
        call(tmp_path)
    assert not list(tmp_path.iterdir())
