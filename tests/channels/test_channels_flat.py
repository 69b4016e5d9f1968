import tracemalloc

import numpy as np
import pytest

from csicodebook import channels

MODELS = [channels.rayleigh, channels.ula, channels.cross_polarised]


def along_array(n, rho):
    return np.array([[rho ** (((k - m) / max(n - 1, 1)) ** 2) for m in range(n)] for k in range(n)])


def sample_correlation(H):
    stacked = H.swapaxes(-1, -2).reshape(len(H), -1)
    return stacked.T @ stacked.conj() / len(H)


def test_rayleigh_is_white_circular_and_gaussian():
    H = channels.rayleigh(100_000, rx=2, tx=4, seed=1)
    np.testing.assert_allclose(sample_correlation(H), np.eye(8), atol=0.015)
    assert abs(np.mean(H**2)) < 0.005
    assert np.mean(abs(H) ** 2 > 2) == pytest.approx(np.exp(-2), rel=0.01)


@pytest.mark.parametrize(
    ("level", "alpha", "beta"),
    [
        ("low", 0, 0),
        ("medium", 0.3, 0.9),
        ("medium-a", 0.3, 0.3874),
        ("medium-b", 0.3, 0.005154),
        ("high", 0.9, 0.9),
        ((1, 0.5), 1, 0.5),
    ],
)
@pytest.mark.parametrize(("rx", "tx"), [(1, 2), (2, 4), (4, 8)])
def test_ula_has_the_standards_correlation(level, alpha, beta, rx, tx):
    expected = np.kron(along_array(tx, alpha), along_array(rx, beta))
    np.testing.assert_allclose(channels.ula_correlation(rx=rx, tx=tx, correlation=level), expected)
    H = channels.ula(30_000, rx=rx, tx=tx, correlation=level, seed=2)
    np.testing.assert_allclose(sample_correlation(H), expected, atol=0.03)


@pytest.mark.parametrize(
    ("level", "alpha", "beta", "g"), [("high", 0.9, 0.9, 0.3), ("medium-a", 0.3, 0.6, 0.2)]
)
@pytest.mark.parametrize(("rx", "tx"), [(2, 2), (2, 4), (4, 8)])
def test_cross_polarised_has_the_standards_correlation(level, alpha, beta, g, rx, tx):
    gamma = [[1, 0, -g, 0], [0, 1, 0, g], [-g, 0, 1, 0], [0, g, 0, 1]]
    half, P = tx // 2, np.zeros((rx * tx, rx * tx))
    for t, r in np.ndindex(tx, rx):
        P[t * rx + r, (2 * (t % half) + t // half) * rx + r] = 1
    inner = np.kron(np.kron(along_array(half, alpha), gamma), along_array(rx // 2, beta))
    R = channels.cross_polarised_correlation(rx=rx, tx=tx, correlation=level)
    np.testing.assert_allclose(R, P @ inner @ P.T)
    H = channels.cross_polarised(30_000, rx=rx, tx=tx, correlation=level, seed=3)
    np.testing.assert_allclose(sample_correlation(H), R, atol=0.03)


def test_cross_polarised_matches_the_printed_rows():
    printed = [[1, 0, 0.9, 0, -0.3, 0, -0.27, 0], [0, 1, 0, 0.9, 0, 0.3, 0, 0.27]]
    np.testing.assert_allclose(channels.cross_polarised_correlation(rx=2, tx=4)[:2], printed)


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_gives_one_channel_at_any_shape_and_precision(model):
    single = model((3, 5), rx=2, tx=4, seed=4)
    double = model(20, rx=2, tx=4, seed=4, dtype=np.complex128)
    assert (single.dtype, double.dtype) == (np.complex64, np.complex128)
    np.testing.assert_allclose(single.reshape(15, 2, 4), double[:15], atol=1e-6)
    assert not np.allclose(single, model((3, 5), rx=2, tx=4, seed=5))
    assert model((), rx=2, tx=4).shape == (2, 4)
    assert model((3, 0), rx=2, tx=4).shape == (3, 0, 2, 4)


@pytest.mark.parametrize("model", MODELS)
def test_no_large_temporaries(model):
    tracemalloc.start()
    H = model(400_000, rx=2, tx=4, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < H.nbytes + 5e6


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"shape": -1}, "shape is -1"),
        ({"shape": 1e4}, "shape is 10000.0"),
        ({"shape": (2, None)}, r"shape\[1\] is None"),
        ({"shape": (2**30, 2**30)}, "too large"),
        ({"shape": (1,) * 70}, "too large"),
        ({"rx": 0}, "rx is 0"),
        ({"tx": 10**30}, "tx is 1"),
        ({"seed": -1}, "seed is -1"),
        ({"dtype": float}, "dtype is"),
        ({"dtype": "nonsense"}, "dtype is"),
    ],
)
def test_bad_arguments_are_named(model, bad, message):
    with pytest.raises((TypeError, ValueError), match=message):
        model(**{"shape": 2, "rx": 2, "tx": 4, **bad})


@pytest.mark.parametrize("level", ["low", (0.5, 0.5), (0, 0, 2), (0, np.nan, 0), 0.9])
def test_bad_correlation_is_named(level):
    with pytest.raises((TypeError, ValueError), match="correlation"):
        channels.cross_polarised(1, rx=2, tx=4, correlation=level)


def test_crossed_antennas_come_in_pairs():
    with pytest.raises(ValueError, match="rx is 1; cross-polarised"):
        channels.cross_polarised(1, rx=1, tx=4)
