"""Every metric, codebook and vector path against the NumPy reference."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csicodebook as csi
import reference
from reference import gaussian, random_precoders

METRICS = ["mmse", "zf", "capacity", "power"]
DTYPES = [np.complex64, np.complex128]


def own(ports, ranks, shape=(3, 5), **options):
    return csi.Codebook({r: random_precoders(r, *shape, ports, r, **options) for r in ranks})


def sparse():
    W = random_precoders(5, 24, 6, 2) * (abs(gaussian(6, 24, 6, 2)) > 0.9)
    W[:, [0, 5], [0, 1]] += 0.3
    W /= np.linalg.norm(W, axis=(1, 2), keepdims=True)
    return csi.Codebook({1: np.eye(6)[:, :, None], 2: W})


def weakened(codebook):
    """Each precoder at a norm of its own, down to -26 dB."""
    grids = {rank: codebook.precoders(rank) for rank in codebook.ranks}
    norms = np.random.default_rng(7).uniform
    scaled = {rank: W * norms(0.05, 1, (*W.shape[:2], 1, 1)) for rank, W in grids.items()}
    return csi.Codebook(scaled, unit_norm=False)


CASES = {
    "2tx": (csi.codebooks.lte_2tx(), 2),
    "4tx": (csi.codebooks.lte_4tx(), 4),
    "rel12": (csi.codebooks.lte_4tx_rel12(), 2),
    "rel12, 1 rx": (csi.codebooks.lte_4tx_rel12(), 1),
    "2b, 3 rx": (csi.codebooks.lte_4tx_rel12("2b"), 3),
    "8tx": (csi.codebooks.lte_8tx(), 8),
    "8tx, masked": (csi.codebooks.lte_8tx().subsample({1: ([3, 9], None), 2: (None, [5, 8])}), 4),
    "nr 12 ports": (csi.codebooks.nr_type1(6, 1, mode=2), 4),
    "nr 16 ports": (csi.codebooks.nr_type1(4, 2), 2),
    "1 port": (own(1, [1], (1, 1)), 3),
    "3 ports": (own(3, [1, 2, 3]), 11),
    "unstructured": (own(4, [1, 2], (5, 9)), 2),
    "70 rx": (own(4, [1, 2, 3]), 70),
    "skewed": (own(5, [1, 2, 4], orthogonal=False), 4),
    "rank 10": (own(13, [2, 10]), 10),
    "sparse": (sparse(), 2),
    "multi-panel": (csi.codebooks.nr_multi_panel(2, 2, 1), 4),
    "nr uplink": (csi.codebooks.nr_uplink(4), 4),
    "nr uplink, non-coherent": (csi.codebooks.nr_uplink(4, "non"), 2),
    "nr uplink, 2 ports": (csi.codebooks.nr_uplink(2), 2),
    "lte uplink": (csi.codebooks.lte_uplink(4), 4),
    "weak rel12": (weakened(csi.codebooks.lte_4tx_rel12()), 2),
    "weak 8tx": (weakened(csi.codebooks.lte_8tx()), 4),
    "weak unstructured": (weakened(own(4, [1, 2, 3], (5, 9))), 3),
}
BELOW_UNIT_NORM = ["nr uplink", "weak rel12", "weak unstructured"]


@cache
def solved(case, metric):
    codebook, rx = CASES[case]
    # Exact in both precisions, and a batch that fills no whole number of vectors.
    H = (gaussian(1, 19, rx, codebook.ports) * np.logspace(-1, 1, 19)[:, None, None]).astype("F")
    return codebook, H, reference.select(H, codebook, 0.1, metric)


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("case", CASES)
def test_select_makes_the_reference_choice(case, metric, dtype):
    codebook, H, (rank, i1, i2, value) = solved(case, metric)
    best = csi.select(H.astype(dtype), codebook, noise_var=0.1, metric=metric)
    assert_array_equal([best.rank, best.i1, best.i2], [rank, i1, i2])
    assert best.precoder.dtype == dtype
    assert best.rate.dtype == best.sinr.dtype == np.finfo(dtype).dtype

    rtol = 1e-6 if dtype == np.complex64 else 1e-10
    W = np.zeros(best.precoder.shape, complex)
    W[..., : rank.max()] = codebook.precoder(rank, i1, i2)
    assert_array_equal(best.precoder, W.astype(dtype))
    sinr = reference.layer_sinr(H @ W / np.sqrt(0.1), metric)
    assert_allclose(best.sinr, sinr, rtol=rtol)
    assert_allclose(best.rate, np.log2(1 + sinr).sum(-1) if metric == "power" else value, rtol=rtol)


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    "case", ["rel12", "unstructured", "4tx", "8tx, masked", "skewed", *BELOW_UNIT_NORM]
)
def test_a_batch_chooses_as_its_scores_say_where_ranks_compete(case, metric):
    (codebook, rx), snr_db = CASES[case], np.linspace(20, -10, 3000)
    H, options = gaussian(13, 3000, rx, codebook.ports), {"snr_db": snr_db, "metric": metric}
    best, ranks = csi.select(H, codebook, **options), [r for r in codebook.ranks if r <= rx]
    every = np.hstack([csi.scores(H, codebook, r, **options).reshape(3000, -1) for r in ranks])
    labels = np.array([(r, *i) for r in ranks for i in np.ndindex(codebook.allowed(r).shape)])
    assert_array_equal([best.rank, best.i1, best.i2], labels[reference.first_best(every)].T)


@pytest.mark.parametrize("ranks", [[1], [2], [1, 2], [1, 3]])
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("case", ["4tx", "rel12", "8tx"])
def test_every_batch_size_gives_the_same_choices(case, metric, ranks):
    codebook, rx = CASES[case]
    H, options = gaussian(14, 85, rx, codebook.ports), {"metric": metric, "ranks": ranks}
    whole = csi.select(H, codebook, snr_db=7, **options)
    for size in range(len(H)):
        part = csi.select(H[:size], codebook, snr_db=7, **options)
        assert_array_equal(part.precoder, whole.precoder[:size])


@cache
def solved_band(case, metric, sizes):
    codebook, rx = CASES[case]
    H = (gaussian(2, 3, 1, rx, codebook.ports) + gaussian(3, 3, 23, rx, codebook.ports)).astype("F")
    return codebook, H, reference.select_subbands(H, codebook, 0.2, sizes, metric)


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("sizes", [(23,), (10, 10, 3)])
@pytest.mark.parametrize(
    "case", ["2tx", "4tx", "rel12", "8tx, masked", "skewed", "multi-panel", *BELOW_UNIT_NORM]
)
def test_subbands_make_the_reference_choice(case, metric, sizes):
    codebook, H, (rank, i1, i2, value) = solved_band(case, metric, sizes)
    best = csi.select(H, codebook, noise_var=0.2, metric=metric, freq_axis=1, subbands=sizes[0])
    assert_array_equal([best.rank, best.i1], [rank, i1])
    assert_array_equal(best.i2, i2)
    G = H @ np.repeat(best.precoder, sizes, axis=1).astype(complex) / np.sqrt(0.2)
    rates = np.log2(1 + reference.layer_sinr(G, metric))
    assert_allclose(best.sinr, 2 ** rates.mean(1) - 1, rtol=1e-5)
    assert_allclose(best.rate, rates.sum(-1).mean(1) if metric == "power" else value, rtol=1e-5)
    assert_allclose(best.subband_rate[:, -1], rates[:, -sizes[-1] :].sum(-1).mean(1), rtol=1e-5)


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("noise_var", [1e-8, 0.1, 1e9])
def test_scores_match_the_reference(metric, noise_var):
    codebook, H = CASES["8tx, masked"][0], gaussian(4, 2, 5, 4, 8)
    for rank in (1, 2, 4):
        expected = reference.scores(H, codebook, rank, noise_var, metric)
        options = {"noise_var": noise_var, "metric": metric}
        assert_allclose(csi.scores(H, codebook, rank, **options), expected, rtol=1e-9)
        band = csi.scores(H, codebook, rank, time_axis=0, **options)
        assert_allclose(band, expected.mean(0), rtol=1e-9)


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("metric", ["mmse", "zf", "capacity"])
@pytest.mark.parametrize(("rx", "layers"), [(1, 1), (2, 2), (4, 2), (5, 3), (2, 3)])
def test_sinr_matches_the_reference(metric, rx, layers):
    H, W = gaussian(5, 7, 1, rx, 4), gaussian(6, 3, 4, layers)
    expected = reference.layer_sinr(H @ W / np.sqrt(0.3), metric)
    assert_allclose(csi.sinr(H, W, noise_var=0.3, metric=metric), expected, rtol=1e-10, atol=1e-20)
    effective = np.expm1(np.log1p(expected).mean(0))
    band = csi.sinr(H, W, noise_var=0.3, metric=metric, freq_axis=0)
    assert_allclose(band, effective, rtol=1e-10, atol=1e-20)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("metric", ["mmse", "zf", "capacity"])
@pytest.mark.parametrize("snr_db", [-30, 0, 25, 45, 60, 80])
@pytest.mark.parametrize(
    ("case", "ranks"),
    [("rel12", None), ("rel12", [2]), ("4tx", [3, 4]), ("nr uplink", None), ("weak rel12", [2])],
)
def test_precision_holds_on_rank_deficient_channels(case, ranks, snr_db, metric, dtype):
    codebook, rx = CASES[case]
    blur = np.array([0, 0, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1])[:, None, None]
    H = (gaussian(7, 8, rx, 1) @ gaussian(8, 8, 1, 4) + blur * gaussian(9, 8, rx, 4)).astype(dtype)
    noise_var, limit = 10 ** (-snr_db / 10), 2e-6 if dtype == np.complex64 else 1e-9
    options = {"snr_db": snr_db, "metric": metric, "ranks": ranks}

    best = csi.select(H, codebook, **options)
    G = H @ codebook.precoder(best.rank, best.i1, best.i2) / np.sqrt(noise_var)
    optimum = reference.select(H, codebook, noise_var, metric, ranks)[3]
    assert_allclose(reference.metric_of(G, metric), optimum, atol=limit, rtol=0)

    H = H.reshape(4, 2, rx, 4)
    band = csi.select(H, codebook, freq_axis=1, **options)
    G = H @ codebook.precoder(band.rank, band.i1, band.i2)[:, None] / np.sqrt(noise_var)
    optimum = reference.select_subbands(H, codebook, noise_var, [2], metric, ranks)[3]
    assert_allclose(reference.metric_of(G, metric).mean(1), optimum, atol=limit, rtol=0)


def test_a_long_band_neither_overflows_nor_drifts():
    codebook, H = csi.codebooks.lte_4tx(), gaussian(10, 2, 1, 4, 4)
    flat = csi.select(H[:, 0], codebook, snr_db=35)
    band = csi.select(np.broadcast_to(H, (2, 5000, 4, 4)), codebook, snr_db=35, freq_axis=1)
    assert_array_equal([band.rank, band.i2], [flat.rank, flat.i2])
    assert_allclose(band.sinr, flat.sinr, rtol=1e-10)


@pytest.mark.parametrize("metric", METRICS)
def test_a_covariance_whitens_the_channel(metric):
    codebook, H, J = CASES["4tx"][0], gaussian(11, 6, 5, 3, 4), gaussian(12, 6, 5, 3, 2)
    covariance = J @ J.conj().swapaxes(-1, -2) + 0.01 * np.eye(3)
    for given, band in [
        (covariance, {}),
        (covariance[0, 0], {}),
        (covariance, {"freq_axis": 1, "subbands": 2}),
    ]:
        best = csi.select(H, codebook, noise_cov=given, metric=metric, **band)
        white = csi.select(reference.whiten(H, given), codebook, snr_db=0, metric=metric, **band)
        assert_array_equal(best.i2, white.i2)
        assert_allclose(best.sinr, white.sinr, rtol=1e-9)
    each_report = csi.select(H, codebook, noise_cov=covariance[:, 0], freq_axis=1)
    assert each_report == csi.select(H, codebook, noise_cov=covariance[:, :1], freq_axis=1)
    assert_allclose(
        csi.scores(H, codebook, 2, noise_cov=0.3 * np.eye(3), metric=metric),
        csi.scores(H, codebook, 2, noise_var=0.3, metric=metric),
    )


def clustered(profile, rx, tx, times=1):
    """Six users' channels as [user, time, frequency, rx, tx], at a mean power of 1."""
    model = csi.channels.CDL(profile, panel=(tx // 2, 1), rx=rx, delay_spread_ns=300)
    return model.draw(6, time_s=np.arange(times) * 1e-3, frequency_hz=np.arange(50) * 180e3, seed=4)


def like_a_wifi_capture():
    """[packet, subcarrier, rx, tx], in coarse steps and scaled to a noise variance of 1."""
    return np.round(12 * gaussian(3, 6, 30, 3, 2)).astype(np.complex64)


def like_a_link_simulator(profile, rx, tx, times):
    """[batch, user, rx, cell, tx, symbol, frequency]."""
    H = clustered(profile, rx, tx, times).transpose(0, 3, 4, 1, 2)
    return np.ascontiguousarray(H[:, None, :, None])


def like_a_ray_tracer():
    """[user, rx, cell, tx, time, frequency], with a line of sight and 70 to 95 dB of path loss."""
    H = clustered("D", 2, 4).transpose(0, 3, 4, 1, 2)[:, :, None]
    gains = 10 ** (-np.linspace(70, 95, 6, dtype=np.float32) / 20)
    return np.ascontiguousarray(H * gains.reshape(6, 1, 1, 1, 1, 1))


@pytest.mark.parametrize(
    ("draw", "codebook", "noise_var", "axes"),
    [
        (like_a_wifi_capture, "lte_2tx", 1.0, (1, 2, 3)),
        (lambda: like_a_link_simulator("C", 2, 4, times=2), "lte_4tx_rel12", 0.1, (6, 2, 4)),
        (lambda: like_a_link_simulator("B", 4, 8, times=1), "lte_8tx", 0.1, (6, 2, 4)),
        (like_a_ray_tracer, "lte_4tx_rel12", 1e-10, (5, 1, 3)),
    ],
    ids=["wifi", "cdl-c", "cdl-b", "ray-traced"],
)
def test_channels_in_the_layouts_and_scales_of_other_tools(draw, codebook, noise_var, axes):
    H = draw()
    assert H.dtype == np.complex64
    codebook = getattr(csi.codebooks, codebook)()
    names = dict(zip(["freq_axis", "rx_axis", "tx_axis"], axes, strict=True))
    best = csi.select(H, codebook, noise_var=noise_var, subbands=10, **names)
    ordered = np.moveaxis(H, axes, (-3, -2, -1))
    sizes = [10] * (ordered.shape[-3] // 10)
    rank, i1, i2, rate = reference.select_subbands(ordered, codebook, noise_var, sizes)
    assert_array_equal([best.rank, best.i1], [rank, i1])
    assert_array_equal(best.i2, i2)
    assert_allclose(best.rate, rate, rtol=1e-6)
