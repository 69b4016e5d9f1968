"""What prediction buys a Doppler report, against the SGCS of an independent simulation.

It had CDL-C at 30 km/h and 2 GHz, ten CSI-RS 5 ms apart, and 200 draws. Its standard error is at
most 0.014. The SGCS is against the true eigenvectors 5, 10, 15 and 20 ms after the last CSI-RS.
"""

from functools import cache

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.codebooks import nr_doppler, nr_etype2

HISTORY = 10
BAND = {"freq_axis": 2, "subbands": 4}
ENHANCED = nr_etype2(8, 2, 6)
TOLERANCE = 0.03


@pytest.fixture(scope="module", autouse=True)
def forget_the_channels_afterwards():
    yield
    for cached in channels, predicted, eigenvectors:
        cached.cache_clear()


@cache
def channels(doppler_hz=55.6):
    model = csi.channels.CDL(
        "C", panel=(8, 2), rx=2, delay_spread_ns=300, angle_deg=(-60, 60), doppler_hz=doppler_hz
    )
    times = np.arange(HISTORY + 4) * 5e-3
    return model.draw(200, time_s=times, frequency_hz=np.arange(52) * 180e3, seed=1)


def with_noise(H):
    """Add noise that is 20 dB below the channel."""
    return H + 0.1 * csi.channels.rayleigh(H.shape[:-2], rx=2, tx=32, seed=2)


@cache
def predicted(knowledge):
    past, future = np.split(channels(), [HISTORY], axis=1)
    if knowledge == "perfect":
        return future
    if knowledge == "20 dB":
        past = with_noise(past)
    return csi.channels.predict(past, [1, 2, 3, 4], order=8)


@cache
def eigenvectors(knowledge):
    return csi.eigenvectors(predicted(knowledge), **BAND)


def sgcs_by_interval(precoder):
    return csi.sgcs(eigenvectors("perfect"), precoder).mean((0, 2))


def quantized(report, knowledge):
    V = eigenvectors(knowledge)
    if report == "mean covariance":
        V = csi.eigenvectors(predicted(knowledge), time_axis=1, **BAND)
        return ENHANCED.quantize(V[:, None])
    if report == "each interval":
        return ENHANCED.quantize(V)
    combination, intervals = report
    return nr_doppler(8, 2, combination, intervals).quantize(V.reshape(-1, intervals, 13, 32, 1))


@pytest.mark.parametrize(
    ("report", "bits", "means"),
    [
        ("mean covariance", 240, [0.65, 0.56, 0.49]),
        ("each interval", 1030, [0.90, 0.65, 0.54]),
        ((7, 2), 880, [0.89, 0.65, 0.53]),
        ((7, 4), 430, [0.80, 0.61, 0.51]),
        ((5, 4), 290, [0.79, 0.60, 0.51]),
    ],
    ids=str,
)
def test_the_means_over_20_ms(report, bits, means):
    for knowledge, expected in zip(["perfect", "clean", "20 dB"], means, strict=True):
        precoder = quantized(report, knowledge).precoder.reshape(200, -1, 13, 32, 1)
        assert sgcs_by_interval(precoder).mean() == pytest.approx(expected, abs=TOLERANCE)
    assert quantized(report, "perfect").bits.sum() / 200 == pytest.approx(bits, rel=0.05)


@pytest.mark.parametrize(
    ("report", "knowledge", "expected"),
    [
        ("each interval", "clean", [0.88, 0.76, 0.53, 0.43]),
        ("each interval", "20 dB", [0.80, 0.55, 0.43, 0.37]),
        ((7, 4), "clean", [0.76, 0.70, 0.52, 0.44]),
        ((7, 4), "perfect", [0.76, 0.83, 0.83, 0.77]),
    ],
    ids=str,
)
def test_each_interval(report, knowledge, expected):
    precoder = quantized(report, knowledge).precoder
    np.testing.assert_allclose(sgcs_by_interval(precoder), expected, atol=TOLERANCE)


def test_a_stale_report():
    stale = ENHANCED.quantize(csi.eigenvectors(channels()[:, [HISTORY - 1]], **BAND))
    by_interval = sgcs_by_interval(stale.precoder)
    assert by_interval.mean() == pytest.approx(0.37, abs=TOLERANCE)
    # 12,000 draws give 0.541, 0.378, 0.316 and 0.295, all within the tolerance. But one interval of
    # 200 draws has a standard error of about 0.014, so these few need three times that.
    np.testing.assert_allclose(by_interval, [0.52, 0.35, 0.31, 0.29], atol=3 * 0.014)


def test_at_10_km_h():
    past, future = np.split(channels(doppler_hz=18.5), [HISTORY], axis=1)
    past = with_noise(past)
    truth = csi.eigenvectors(future, **BAND)
    newest = csi.eigenvectors(past[:, -1:], **BAND)
    ahead = csi.eigenvectors(csi.channels.predict(past, [1, 2, 3, 4], order=8), **BAND)
    reports = [(ENHANCED, newest), (ENHANCED, ahead), (nr_doppler(8, 2, 7, 4), ahead)]
    means = [csi.sgcs(truth, codebook.quantize(V).precoder).mean() for codebook, V in reports]
    np.testing.assert_allclose(means, [0.61, 0.80, 0.78], atol=TOLERANCE)
