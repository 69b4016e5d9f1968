import numpy as np
import pytest

import csicodebook as csi
from csicodebook.channels import predict

AHEAD = np.array([0, 0.25, 1, 1.3, 2.5, 7, 40.7])


def noise(*shape, seed=1):
    return csi.channels.rayleigh(shape, rx=1, tx=1, seed=seed, dtype=complex)[..., 0, 0]


def sinusoids(times, turns, entry_shape=(3, 2, 4)):
    """``[reports, times, *entry_shape]``, from each report's frequencies in turns a period."""
    gains = noise(*np.shape(turns), *entry_shape)
    phasors = np.exp(2j * np.pi * np.multiply.outer(turns, times))
    return np.einsum("rkt,rk...->rt...", phasors, gains)


def iterated_filter(history, order, steps):
    """Plain forward and backward least squares on ``[history, entries]``, and its poles."""
    runs = np.concatenate([history[t : t + order + 1].T for t in range(len(history) - order)])
    runs = np.concatenate([runs, runs[:, ::-1].conj()])
    coefficients = np.linalg.lstsq(runs[:, :-1], runs[:, -1], rcond=None)[0]
    series = list(history)
    for _ in range(steps):
        series.append(coefficients @ series[-order:])
    return np.array(series[-steps:]), np.roots([1, *-coefficients[::-1]])


@pytest.mark.parametrize("count", [1, 2, 5, 8])
def test_a_clean_sum_of_sinusoids_is_predicted_at_any_time(count):
    jitter = np.random.default_rng(1).uniform(0.2, 0.8, (300, count))
    turns = 0.96 * ((np.arange(count) + jitter) / count - 0.5)
    predicted = predict(sinusoids(np.arange(-9, 1), turns), AHEAD)
    np.testing.assert_allclose(predicted, sinusoids(AHEAD, turns), atol=1e-7)


@pytest.mark.parametrize(("dtype", "atol"), [("F", 1e-3), ("D", 1e-4)])
def test_sinusoids_that_the_history_barely_tells_apart(dtype, atol):
    turns = [[0, 0.001, 0.002], [0.1, 0.11, -0.3], [-0.01, 0.01, 0.02]]
    predicted = predict(sinusoids(np.arange(-9, 1), turns).astype(dtype), AHEAD[:5])
    assert predicted.dtype == dtype
    np.testing.assert_allclose(predicted, sinusoids(AHEAD[:5], turns), atol=atol)


@pytest.mark.parametrize(("history", "count"), [(2, 1), (3, 1), (4, 2), (10, 5), (100, 5)])
def test_a_lone_series_and_short_histories(history, count):
    turns = [[0.31, -0.2, 0.05, -0.45, 0.17][:count]]
    series = sinusoids(np.arange(1 - history, 1), turns, ())[0]
    expected = sinusoids(AHEAD, turns, ())[0]
    np.testing.assert_allclose(predict(series, AHEAD, time_axis=0), expected, atol=1e-7)


def test_what_shows_no_change_is_held():
    H = noise(4, 1, 3, 2, 4)
    np.testing.assert_array_equal(predict(H, [1, 2.5]), H.repeat(2, axis=1))
    np.testing.assert_allclose(predict(H.repeat(10, axis=1), [1, 2.5]), H.repeat(2, axis=1))
    assert not predict(np.zeros((2, 10, 3, 2, 4)), AHEAD).any()


def test_a_ramp_has_a_double_pole():
    np.testing.assert_allclose(predict(np.arange(10), [1, 2.5], time_axis=0), [10, 11.5], atol=1e-3)


@pytest.mark.parametrize("order", [1, 3, 8])
def test_whole_times_agree_with_the_iterated_filter(order):
    H = sinusoids(np.arange(10), [[0.1, -0.2, 0.23]], (200,)) + 0.3 * noise(1, 10, 200, seed=2)
    expected, poles = iterated_filter(H[0], order, steps=4)
    assert abs(poles).max() < 1
    predicted = predict(H, [1, 2, 3, 4], order, time_axis=1)
    np.testing.assert_allclose(predicted[0], expected, atol=1e-8)


@pytest.mark.parametrize("entries", [1, 4, 100])
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_noise_is_not_amplified(entries, part):
    H = part(noise(500, 10, entries))
    predicted = predict(H, [0.5, 1, 1.5, 10, 1000.5], time_axis=1)
    power = np.mean(abs(predicted) ** 2, axis=2) / np.mean(abs(H) ** 2)
    assert power.mean(axis=0).max() < 1.3
    assert power.max() < 40
    if entries == 100:
        assert power[:, 1:].mean() < 0.05


def test_a_growing_history_does_not_grow_for_ever():
    assert abs(predict(2.0 ** np.arange(10), [50, 1e6], time_axis=0)).max() < 10 * 2**9


@pytest.mark.parametrize("place", range(10))
def test_an_impulse_gives_nothing_large(place):
    assert abs(predict(np.eye(10)[place], AHEAD, time_axis=0)).max() < 1.01


def test_each_report_is_predicted_alone_whatever_the_layout():
    H = noise(3, 100, 6, 2, 2, 2).astype(np.complex64)
    kept = H.copy()
    predicted = predict(H, [0.5, 2])
    np.testing.assert_array_equal(predicted[2, 77], predict(H[2, 77], [0.5, 2]))
    np.testing.assert_array_equal(predicted[:, :, 1], predict(H, 2))
    for view in np.asfortranarray(H), H[::-1].copy()[::-1], H.astype(">c8"):
        np.testing.assert_array_equal(predict(view, [0.5, 2]), predicted)
    flat = predict(H.reshape(3, 100, 6, 8), [0.5, 2], time_axis=2)
    np.testing.assert_array_equal(flat, predicted.reshape(3, 100, 2, 8))
    np.testing.assert_array_equal(H, kept)
    assert predict(H[:0], [1]).shape == (0, 100, 1, 2, 2, 2)
    assert predict(H, []).shape == (3, 100, 0, 2, 2, 2)


def test_a_report_of_many_entries():
    turns = [[0.1, -0.27], [0.4, 0.02]]
    predicted = predict(sinusoids(np.arange(-9, 1), turns, (52, 4, 32)), 1.5)
    np.testing.assert_allclose(predicted, sinusoids([1.5], turns, (52, 4, 32))[:, 0], atol=1e-7)


def test_the_scale_of_a_report_does_not_matter():
    H = noise(3, 10, 3, 2, 4)
    scales = np.reshape([1e-250, 1, 1e250], (3, 1, 1, 1, 1))
    np.testing.assert_allclose(predict(H * scales, [1.5]) / scales, predict(H, [1.5]), atol=1e-9)


def test_other_libraries_arrays():
    H = noise(2, 10, 3, 2, 4)
    lazy = pytest.importorskip("dask.array").from_array(H, chunks=1 + np.array(H.shape) // 2)
    for other in H.tolist(), lazy:
        np.testing.assert_array_equal(predict(other, range(1, 3)), predict(H, [1, 2]))


def test_prediction_raises_the_sgcs_of_etype2_at_30_km_h():
    # The figures come from a separate program: a plain filter of order 8, and its own channels.
    model = csi.channels.CDL(
        "C", panel=(8, 2), rx=2, delay_spread_ns=300, doppler_hz=55.6, angle_deg=(-60, 60)
    )
    grid = {"time_s": np.arange(-9, 5) * 5e-3, "frequency_hz": np.arange(52) * 180e3}
    H = model.draw(200, **grid, seed=1)
    history = H[:, :10]
    truth = csi.eigenvectors(H[:, 10:], freq_axis=2, subbands=4)
    noisy = history + 0.1 * csi.channels.rayleigh((200, 10, 52), rx=2, tx=32, seed=2)
    codebook = csi.codebooks.nr_etype2(8, 2, 6)
    for reported, expected in [
        (history[:, -1:].repeat(4, axis=1), [0.52, 0.35, 0.31, 0.29]),
        (predict(history, [1, 2, 3, 4]), [0.88, 0.76, 0.53, 0.43]),
        (predict(noisy, [1, 2, 3, 4]), [0.80, 0.55, 0.43, 0.37]),
    ]:
        W = codebook.quantize(csi.eigenvectors(reported, freq_axis=2, subbands=4)).precoder
        sgcs = abs(np.sum(W.conj() * truth, axis=-2)) ** 2
        np.testing.assert_allclose(sgcs.mean(axis=(0, 2, 3)), expected, atol=0.03)


GOOD = np.ones((2, 10, 3, 2, 4))
WITH_NAN = np.where(np.arange(2)[:, None, None, None, None] == 1, np.nan, GOOD)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("H", 1), TypeError, "H is 'H'"),
        ((WITH_NAN, 1), ValueError, r"H\[1, 0, 0, 0, 0\] is \(nan"),
        ((WITH_NAN[:, :1], 1), ValueError, r"H\[1, 0, 0, 0, 0\] is \(nan"),
        ((GOOD[0, 0], 1), ValueError, r"H has shape \(3, 2, 4\), with no axis -4"),
        ((GOOD[:, :0], 1), ValueError, "with 0 measurements"),
        ((np.ones(5000), 1, None, 0), ValueError, "with 5000 measurements"),
        ((np.float32([1e38, 2e38, 3e38]), 3, 2, 0), ValueError, "overflows complex64"),
        ((GOOD, [1, -1]), ValueError, r"ahead\[1\] is -1.0"),
        ((GOOD, np.inf), ValueError, "ahead is inf"),
        ((GOOD, [[1]]), ValueError, r"ahead has shape \(1, 1\)"),
        ((GOOD, None), TypeError, "ahead is None"),
        ((GOOD, 1, 0), ValueError, "order is 0"),
        ((GOOD, 1, 10), ValueError, "order is 10; it must be less than the history"),
        ((GOOD, 1, 2.5), TypeError, "order is 2.5"),
        ((GOOD, 1, None, None), TypeError, "time_axis is None"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        predict(*arguments)
