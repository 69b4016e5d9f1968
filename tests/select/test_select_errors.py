import inspect
import re
from functools import partial

import numpy as np
import pytest

import csicodebook as csi
from csicodebook._select.request import Request

CODEBOOK = csi.codebooks.lte_4tx_rel12()
H = np.ones((3, 6, 2, 4), np.complex64)


def spoilt(value):
    copy = H.copy()
    copy[2, 1, 0, 3] = value
    return copy


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"H": spoilt(np.nan)}, ValueError, "H[2, 1, 0, 3] is (nan+0j); it must be finite"),
        ({"H": spoilt(np.inf), "freq_axis": 0}, ValueError, "H[2, 1, 0, 3] is (inf+0j)"),
        ({"H": spoilt(np.nan), "metric": "power"}, ValueError, "H[2, 1, 0, 3]"),
        ({"H": spoilt(1e30)}, ValueError, "at most 1e30 (300 dB)"),
        ({"H": H[..., :3]}, ValueError, "3 transmit antennas on axis 3; the precoders have 4"),
        ({"H": H.swapaxes(2, 3)}, ValueError, "swapped? Try rx_axis=3, tx_axis=2"),
        ({"H": H.T}, ValueError, "If axis 0 holds the transmit antennas"),
        ({"H": H[0, 0, 0]}, ValueError, "H has shape (4,); it must be [..., rx, tx]"),
        ({"H": H[:, :, :0]}, ValueError, "0 receive antennas"),
        ({"H": H[:, :0], "freq_axis": 1}, ValueError, "freq_axis must not be empty"),
        ({"H": "H.npy"}, TypeError, "H is 'H.npy'; it must hold real or complex numbers"),
        ({"H": [[1, 2], [3]]}, ValueError, "H is not a rectangular array"),
        ({"H": np.ma.masked_invalid(spoilt(np.nan))}, ValueError, "H has masked entries"),
        ({"codebook": csi.codebooks.lte_4tx}, TypeError, "must be a Codebook; call it first"),
        ({"snr_db": None}, ValueError, "exactly one of snr_db, noise_var and noise_cov; got none"),
        ({"noise_var": 1}, ValueError, "got snr_db and noise_var"),
        ({"snr_db": [1, np.nan]}, ValueError, "snr_db[1] is nan"),
        ({"snr_db": np.inf}, ValueError, "snr_db is inf"),
        ({"snr_db": "10"}, TypeError, "snr_db is '10'"),
        ({"snr_db": True}, TypeError, "snr_db is True"),
        ({"snr_db": [0, 10]}, ValueError, "snr_db has shape (2,); they must broadcast"),
        ({"noise_var": 0}, ValueError, "noise_var is 0.0; it must be positive"),
        ({"noise_var": [[1], [-2], [1]]}, ValueError, "noise_var[1, 0] is -2.0"),
        ({"noise_var": 1j}, TypeError, "it must hold real numbers"),
        ({"noise_cov": np.eye(3)}, ValueError, "it must be [..., 2, 2]"),
        ({"noise_cov": np.ones((2, 2))}, ValueError, "noise_cov is not positive definite"),
        ({"noise_cov": [[2, 1j], [1j, 2]]}, ValueError, "noise_cov is not Hermitian"),
        (
            {"noise_cov": np.c_[[1, -1, 1]][..., None, None] * np.eye(2)},
            ValueError,
            "[1, 0] is not",
        ),
        ({"noise_cov": np.eye(2) * np.nan}, ValueError, "noise_cov is not finite"),
        ({"noise_cov": np.ones((3, 5, 1, 1)) * np.eye(2), "freq_axis": 1}, ValueError, "match"),
        ({"metric": "snr"}, ValueError, "metric is 'snr'; it must be one of 'mmse', 'zf'"),
        ({"ranks": [1, 5]}, ValueError, "ranks[1] is 5; lte_4tx_rel12 offers [1, 2, 3, 4]"),
        ({"ranks": []}, ValueError, "ranks is []"),
        ({"ranks": 1.5}, TypeError, "ranks is 1.5"),
        ({"freq_axis": 2}, ValueError, "rx_axis and freq_axis are both axis 2"),
        ({"time_axis": 4}, ValueError, "time_axis is 4; it must be in -4..3"),
        ({"rx_axis": -2.0}, TypeError, "rx_axis is -2.0"),
        ({"subbands": 2}, ValueError, "subbands is 2 but freq_axis is None"),
        ({"subbands": 0, "freq_axis": 1}, ValueError, "subbands is 0"),
        ({"subbands": [2, 2], "freq_axis": 1}, ValueError, "add up to the 6 samples"),
        ({"pmi": "subband"}, ValueError, "subbands is None"),
        ({"cqi_table": range(15, 0, -1)}, ValueError, "thresholds must ascend"),
        ({"cqi_table": range(16)}, ValueError, "cqi_table has shape (16,)"),
        ({"hold_rank": [[1], [3], [1]]}, ValueError, "hold_rank[1, 0] is 3; the ranks searched"),
        ({"hold_rank": 2, "hold_i1": 16}, ValueError, "hold_i1 is 16; at rank 2"),
        ({"hold_i1": 1}, ValueError, "hold_rank is None"),
        ({"threads": 0}, ValueError, "threads is 0; it must be at least 1"),
    ],
)
def test_select_names_what_is_wrong(arguments, error, message):
    has_noise = arguments.keys() & {"noise_var", "noise_cov"} and "got" not in message
    defaults = {"H": H, "codebook": CODEBOOK} | ({} if has_noise else {"snr_db": 10})
    with pytest.raises(error, match=re.escape(message)):
        csi.select(**defaults | arguments)


def test_a_receiver_too_small_for_every_rank():
    with pytest.raises(ValueError, match="1 receive antennas, too few"):
        csi.select([[1, 1]], csi.codebooks.lte_2tx("open"), snr_db=0)


def test_scores_and_sinr_name_what_is_wrong():
    with pytest.raises(ValueError, match=r"rank is 5; lte_4tx_rel12 offers"):
        csi.scores(H, CODEBOOK, 5, snr_db=0)
    with pytest.raises(ValueError, match=r"H\[2, 1, 0, 3\]"):
        csi.scores(spoilt(np.inf), CODEBOOK, 2, snr_db=0, metric="power")
    with pytest.raises(ValueError, match="beyond the range of float32"):
        csi.scores(H * np.float32(1e25), CODEBOOK, 1, noise_var=1e50, metric="power")
    with pytest.raises(ValueError, match=r"W\[3, 0\] is \(nan"):
        csi.sinr(H, [[1], [1], [1], [np.nan]], snr_db=0)
    with pytest.raises(ValueError, match=r"W has shape \(4,\)"):
        csi.sinr(H, np.ones(4), snr_db=0)
    with pytest.raises(ValueError, match="must broadcast"):
        csi.sinr(H, np.ones((5, 4, 1)), snr_db=0)


def test_an_oversized_covariance_is_refused_before_it_is_copied():
    H, covariance = (np.broadcast_to(np.complex64(1), (100_000, n)) for n in (2, 100_000))
    with pytest.raises(ValueError, match="at most 4096 receive antennas"):
        csi.select(H, csi.codebooks.lte_2tx(), noise_cov=covariance)


@pytest.mark.filterwarnings("error")
def test_a_table_that_phy_overrides_gets_a_warning():
    phy = csi.phy.Abstraction("ldpc", "256qam")
    scheme = csi.feedback.scheme("lte/2tx")
    for select in partial(csi.select, codebook=scheme.codebook), scheme.select:
        expected = select(np.eye(2), snr_db=20, phy=phy)
        assert select(np.eye(2), snr_db=20, phy=phy, cqi_table="256qam") == expected
        with pytest.warns(UserWarning, match="cqi_table is '64qam' but phy is given"):
            assert select(np.eye(2), snr_db=20, phy=phy, cqi_table="64qam") == expected


@pytest.mark.filterwarnings("error")
def test_an_axis_of_one_subband_is_not_taken_for_the_batch():
    channel = csi.channels.rayleigh(5, rx=2, tx=4, seed=1)
    W = csi.codebooks.nr_type2(2, 1).quantize(csi.eigenvectors(channel)).precoder
    with pytest.raises(ValueError, match=r"W has shape \(5, 1, 4, 1\) .* axis of subbands"):
        csi.sinr(channel, W, snr_db=10)
    with pytest.raises(ValueError, match="axis of subbands"):
        csi.feedback.precode(W, np.ones((5, 1)))
    wideband = W[:, 0].copy()
    matched = csi.sinr(channel, wideband, snr_db=10)
    for every_pair in wideband[:, None], np.expand_dims(wideband, 1):
        pairs = csi.sinr(channel, every_pair, snr_db=10)
        assert np.array_equal(pairs[range(5), range(5)], matched)


def test_as_many_subbands_as_reports_get_a_warning():
    channel = csi.channels.rayleigh((3, 12), rx=2, tx=4, seed=1)
    link = {"snr_db": 10, "freq_axis": 1}
    codebook = csi.codebooks.lte_4tx()
    with pytest.warns(UserWarning, match="seems to have an axis of subbands"):
        csi.sinr(channel, csi.select(channel, codebook, subbands=4, **link).precoder, **link)
    with pytest.warns(UserWarning, match="each report's wideband precoder"):
        csi.sinr(channel, csi.select(channel, codebook, **link).precoder, subbands=4, **link)


def test_a_range_too_long_for_memory_is_refused():
    with pytest.raises(ValueError, match=r"ranks is range\(0, 1000000000000\); a range may have"):
        csi.select(np.eye(2), csi.codebooks.lte_2tx(), snr_db=0, ranks=range(10**12))


def test_a_request_and_a_scheme_have_every_option_of_select():
    listed = list(inspect.signature(csi.select).parameters)[2:]
    assert set(listed) - set(Request._fields) == {"hold_rank", "hold_i1"}
    of_scheme = inspect.signature(csi.feedback.Scheme.select).parameters
    assert set(listed) - of_scheme.keys() == {"pmi"}
