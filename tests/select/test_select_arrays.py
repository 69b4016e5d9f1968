"""Whatever array comes in: the right answer or a clear error."""

import weakref

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csicodebook as csi
import reference
from reference import gaussian

REL12 = csi.codebooks.lte_4tx_rel12()


def unaligned(H):
    buffer = np.zeros(H.nbytes + 1, np.uint8)
    buffer[1:] = H.ravel().view(np.uint8)
    return buffer[1:].view(H.dtype).reshape(H.shape)


def field_of_record(H):
    records = np.zeros(H.shape, [("flag", np.uint8, 3), ("h", H.dtype)])
    records["h"] = H
    return records["h"]


def read_only(H):
    return np.broadcast_to(H, H.shape)


LAYOUTS = [
    np.asfortranarray,
    lambda H: np.flip(np.flip(H).copy()),
    lambda H: H.swapaxes(-1, -2).copy().swapaxes(-1, -2),
    lambda H: np.repeat(H, 2, axis=1)[:, ::2],
    lambda H: H.astype(H.dtype.newbyteorder()),
    unaligned,
    field_of_record,
    read_only,
]


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_memory_layout_changes_nothing(layout, dtype):
    H, W = gaussian(1, 5, 3, 2, 4).astype(dtype), gaussian(2, 5, 3, 4, 2).astype(dtype)
    noise_var = np.linspace(0.1, 1, 15).reshape(5, 3)
    noise_cov = H @ H.conj().swapaxes(-1, -2)
    for name, noise in ("noise_var", noise_var), ("noise_cov", noise_cov):
        plain, odd = {name: noise}, {name: layout(noise)}
        assert csi.select(layout(H), REL12, **odd) == csi.select(H, REL12, **plain)
        assert_array_equal(csi.sinr(layout(H), layout(W), **odd), csi.sinr(H, W, **plain))
        assert_array_equal(csi.scores(layout(H), REL12, 2, **odd), csi.scores(H, REL12, 2, **plain))


@pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 1 stops at 32 axes")
def test_more_than_32_axes():
    H = gaussian(3, 3, 2, 4)
    deep = csi.select(H.reshape(3, *[1] * 40, 2, 4), REL12, snr_db=np.full([1] * 41, 10))
    assert_array_equal(deep.i2.ravel(), csi.select(H, REL12, snr_db=10).i2)


@pytest.mark.parametrize(
    ("dtype", "result"),
    [("i1", "D"), ("u8", "D"), ("f2", "F"), ("f4", "F"), ("f8", "D"), ("G", "D")],
)
def test_precision_follows_the_input(dtype, result):
    H = np.arange(8).reshape(2, 4)
    best = csi.select(H.astype(dtype), REL12, snr_db=10)
    assert best == csi.select(H.astype(result), REL12, snr_db=10)
    assert best.precoder.dtype == result


def test_the_input_is_neither_changed_nor_kept():
    H = gaussian(4, 5, 2, 4)
    before, alive = H.copy(), weakref.ref(H)
    best = csi.select(H, REL12, snr_db=10)
    assert_array_equal(H, before)
    del H
    assert alive() is None
    assert best.precoder.base is None


@pytest.mark.parametrize("seed", range(150))
def test_extreme_values_give_the_optimum_or_an_error(seed):
    rng = np.random.default_rng(seed)
    ports, rx = rng.integers(1, 7, 2)
    ranks = sorted({*rng.integers(1, ports + 1, 2)})
    precoders = {
        r: reference.random_precoders(seed, 2, 3, ports, r, orthogonal=seed % 2) for r in ranks
    }
    codebook, metric = csi.Codebook(precoders), ["mmse", "zf", "capacity", "power"][seed % 4]
    shape = (*rng.integers(1, 4, 2), rx, ports)
    exponents = rng.choice([0, 0, -45, -20, 10, 35], 1) + rng.choice([0, 0, -3, -30], shape)
    H = (gaussian(seed, *shape) * 10.0**exponents * (rng.random(shape) < 0.8)).astype(
        "FD"[seed % 3 % 2]
    )
    noise_var = max(float(abs(H).max()), 1e-60) ** 2 * 10.0 ** rng.choice([-40, -8, -3, 0, 9, 60])
    options = {"noise_var": noise_var, "metric": metric, "ranks": ranks, "freq_axis": 1}
    try:
        best = csi.select(H, codebook, **options)
    except ValueError as error:
        assert "300 dB" in str(error)
        return
    assert np.isfinite(best.sinr).all()
    assert (best.sinr >= 0).all()
    # Zero forcing jumps at singular channels, where no two methods agree.
    if metric != "zf":
        G = H @ codebook.precoder(best.rank, best.i1, best.i2)[:, None] / np.sqrt(noise_var)
        optimum = reference.select_subbands(H, codebook, noise_var, [shape[1]], metric, ranks)[3]
        chosen = reference.metric_of(G, metric).mean(1) * (noise_var if metric == "power" else 1)
        assert_allclose(chosen, optimum, rtol=1e-5, atol=1e-300)


@pytest.mark.parametrize(
    "options",
    [
        {"snr_db": 10},
        {"snr_db": np.arange(3)[:, None, None], "metric": "zf"},
        {"noise_var": np.linspace(0.1, 1, 6), "freq_axis": 2, "subbands": 4},
        {"noise_cov": np.eye(2) + 0.5, "time_axis": 0, "hold_rank": [1, 2] * 5},
        {"noise_cov": np.arange(1, 11)[None, :, None, None] * np.eye(2), "freq_axis": 2},
    ],
)
def test_a_dask_array_stays_lazy(options):
    H, reads = gaussian(5, 6, 4, 10, 2).astype(np.complex64), []
    lazy_H = da.from_array(H, chunks=(4, 2, 5, 1)).map_blocks(
        lambda block: reads.append(block.size) or block, meta=H[:0, :0, :0, :0]
    )
    options = {"tx_axis": 1, "rx_axis": 3, **options}
    lazy, eager = csi.select(lazy_H, REL12, **options), csi.select(H, REL12, **options)
    assert not any(reads)
    assert "not yet computed" in repr(lazy)
    assert (lazy.precoder.shape, lazy.rate.dtype) == (eager.precoder.shape, eager.rate.dtype)
    assert da.compute(lazy, scheduler="synchronous")[0] == eager
    assert sum(reads) == H.size


def test_a_dask_call_is_checked_at_once():
    with pytest.raises(ValueError, match="swapped"):
        csi.select(da.ones((5, 4, 2)), REL12, snr_db=10)
    with pytest.raises(ValueError, match="metric is"):
        csi.select(da.ones((5, 2, 4)), REL12, snr_db=10, metric="snr")
