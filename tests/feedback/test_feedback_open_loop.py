"""Selection under the open-loop schemes, against transmit diversity and CDD in plain NumPy."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.feedback import Scheme, cdd_precoders, scheme

FOUR = scheme("lte/4tx/mode1-0")


def rates(H, rank):
    """In unit noise, over a whole period of CDD."""
    ports = H.shape[-1]
    if rank == 1:
        pairs = [[0, 1]] if ports == 2 else [[0, 2], [1, 3]]
        powers = [np.sum(abs(H[..., pair]) ** 2, axis=(-2, -1)) for pair in pairs]
        return np.log2(1 + np.array(powers) / 2).mean(axis=0)
    G = H[..., None, :, :] @ cdd_precoders(ports, rank)
    errors = np.linalg.inv(np.eye(rank) + G.conj().swapaxes(-1, -2) @ G)
    return -np.log2(errors.diagonal(0, -2, -1).real).sum(axis=-1).mean(axis=-1)


@pytest.mark.parametrize("ports", [2, 4])
def test_rank_and_cqi_follow_what_is_sent(ports):
    s = scheme(f"lte/{ports}tx/mode2-0", resource_blocks=15)
    H = csi.channels.ula((60, 15), rx=ports, tx=ports, correlation=(0.9, 0.3), seed=1, dtype="D")
    snr_db = np.linspace(-15, 45, 60)
    best = s.select(H, snr_db=snr_db, freq_axis=1)
    scaled = H * 10 ** (snr_db[:, None, None, None] / 20)
    table = np.array([rates(scaled, rank) for rank in s.ranks])
    assert np.array_equal(best.rank, 1 + table.mean(axis=-1).argmax(axis=0))
    assert {1, ports} <= set(best.rank)
    chosen = table[best.rank - 1, range(60)]
    assert np.allclose(best.rate, chosen.mean(axis=-1))
    assert np.allclose(best.subband_rate[:, -1], chosen[:, 12:].mean(axis=-1))
    assert np.allclose(np.log2(1 + best.sinr).sum(axis=-1), best.rate)
    cqi = (10 * np.log10(best.sinr[:, :1]) >= csi.cqi_thresholds()).sum(axis=-1)
    assert np.array_equal(best.cqi, np.stack([cqi, np.where(best.rank > 1, cqi, -1)], axis=-1))

    back = s.decode(s.encode(best))
    for name in "rank", "i1", "i2", "cqi", "precoder":
        assert np.array_equal(getattr(back, name), getattr(best, name))


def test_coloured_noise_named_axes_and_held_ranks():
    H = csi.channels.rayleigh((6, 3), rx=2, tx=4, seed=2, dtype=complex)
    root, held = np.array([[1, 0], [0.8j, 0.3]]), np.array([1, 2] * 3)
    axes = {"time_axis": 0, "tx_axis": 2, "rx_axis": 3}
    options = {"noise_cov": root @ root.conj().T, "hold_rank": held, **axes}
    best = FOUR.select(H.transpose(1, 0, 3, 2), **options)
    white = np.linalg.solve(root, H)
    assert np.allclose(best.rate, np.where(held == 1, *(rates(white, r).mean(1) for r in (1, 2))))


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_shapes_and_dtypes_are_those_of_select(shape):
    H = csi.channels.rayleigh(shape, rx=2, tx=4, seed=3)
    own, plain = FOUR.select(H, snr_db=5), csi.select(H, csi.codebooks.lte_4tx(), snr_db=5)
    for name in "rank", "i1", "i2", "rate", "sinr", "cqi", "precoder":
        a, b = getattr(own, name), getattr(plain, name)
        assert (type(a), a.shape, a.dtype) == (type(b), b.shape, b.dtype)


def test_a_dask_array_stays_lazy():
    da = pytest.importorskip("dask.array")
    H = csi.channels.rayleigh(8, rx=2, tx=4, seed=4)
    best = FOUR.select(da.from_array(H, (3, 2, 4)), snr_db=0)
    assert np.array_equal(best.rate.compute(), FOUR.select(H, snr_db=0).rate)


def test_diversity_is_the_first_rank_unless_it_is_restricted():
    assert FOUR.state().rank == FOUR.select(np.zeros((2, 4)), snr_db=0).rank == 1
    without = FOUR.restrict("1110")
    assert without.state().rank == without.select(np.ones((2, 4)), snr_db=0).rank == 2


def test_another_matrix_is_sent_as_it_is():
    own = Scheme(csi.codebooks.lte_4tx(), "mode1-0", {1: (None, [3]), 2: (None, [5])}, max_rank=2)
    H = csi.channels.rayleigh(20, rx=2, tx=4, seed=5, dtype=complex)
    best, plain = own.select(H, snr_db=3), csi.select(H, own.codebook, snr_db=3)
    assert np.array_equal(best.i2, plain.i2) and np.allclose(best.rate, plain.rate)


@pytest.mark.parametrize(
    "bad", [{"metric": "power"}, {"ranks": 5}, {"hold_rank": 3}, {"hold_i1": 1}, {"cqi_table": [1]}]
)
def test_bad_options_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        FOUR.select(np.ones((2, 4)), snr_db=0, **bad)


@pytest.mark.parametrize("rank_2", [[12], []])
def test_an_empty_list_at_rank_1_is_transmit_diversity(rank_2):
    lists = {1: (None, []), 2: (None, rank_2), 3: (None, []), 4: (None, [])}
    own = Scheme(csi.codebooks.lte_4tx(), "mode2-0", lists)
    H = csi.channels.rayleigh(20, rx=2, tx=4, seed=1, dtype=np.complex128)
    best = own.select(H, snr_db=0, ranks=1)
    np.testing.assert_allclose(best.rate, rates(H, rank=1))
    assert (best.i2 == -1).all()
    assert 1 not in own.codebook.ranks
    run = {"snr_db": 0, "drops": 4, "seed": 1, "max_rank": 1, "references": False}
    np.testing.assert_allclose(*csi.simulate.link([own, "lte/4tx/mode2-0"], **run).rate)


def test_transmit_diversity_is_not_rated_as_a_precoder_of_rank_1():
    own = Scheme(csi.codebooks.dft(4, 2), "mode1-0", {1: (None, [])})
    with pytest.raises(ValueError, match="transmit diversity, which can be rated only with"):
        own.select(np.eye(2, 4), snr_db=0)
