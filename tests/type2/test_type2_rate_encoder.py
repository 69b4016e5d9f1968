"""``encoder="rate"``, which codes orthogonal directions of the channel within the chosen beams."""

import pickle
from functools import partial

import numpy as np
import plain_encoder
import pytest
from type2_reference import clustered

import csicodebook as csi
from csicodebook.codebooks import nr_etype2, nr_etype2_ports, nr_type2, nr_type2_ports

H = clustered(21, 26, 16)
OPTIONS = {"snr_db": np.linspace(-5, 35, 21), "freq_axis": 1, "subbands": 4}
# Each lacks only the encoder.
CONSTRUCTORS = [
    partial(nr_type2, 4, 2, 2, subband_amplitude=True),
    partial(nr_type2_ports, 16, 2),
    partial(nr_etype2, 4, 2, 2),
    partial(nr_etype2_ports, 16, 1, 4, r=2),
]
EVERY_CODEBOOK = pytest.mark.parametrize("make", CONSTRUCTORS, ids=lambda make: make().name)


def test_it_gains_8_percent_with_two_beams_on_cdl_c():
    model = csi.channels.CDL("C", panel=(8, 2), rx=4, delay_spread_ns=300)
    H = model.draw(100, frequency_hz=np.arange(52) * 360e3, seed=1)
    conventional, for_rate = (
        csi.select(H, nr_etype2(8, 2, 2, encoder=name), snr_db=20, freq_axis=1, subbands=4).rate
        for name in ("conventional", "rate")
    )
    assert for_rate.mean() > 1.08 * conventional.mean()


@pytest.mark.parametrize(("combination", "rank"), [(2, 2), (2, 4), (6, 3)])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_it_sends_the_better_of_the_two_plain_reports(
    every_instruction_set, combination, rank, dtype
):
    codebook = nr_etype2(4, 2, combination, encoder="rate")
    channel = H[:, :24].astype(dtype)
    options = {"snr_db": 25, "freq_axis": 1, "subbands": 2}
    _, singular, Vh = np.linalg.svd(channel.astype(complex).reshape(21, 1, 12, 8, 16))
    V = Vh.conj().swapaxes(-1, -2)[..., :rank]
    rates = []
    shares = singular**2 / (singular**2).sum(-1, keepdims=True)
    for eigenvalues in [None] * 21, shares[..., :rank]:
        W = np.concatenate(list(map(partial(plain_encoder.encode, codebook), V, eigenvalues)))
        W /= np.linalg.norm(W, axis=-2, keepdims=True) * np.sqrt(rank)
        rates.append(np.log2(1 + csi.sinr(channel, W, **options)).sum(-1))
    best = csi.select(channel, codebook, ranks=rank, **options)
    # Rounding may tip a close decision.
    assert np.isclose(best.rate, np.maximum(*rates), rtol=1e-5).mean() >= 0.9
    assert (rates[1] > rates[0]).any()


@EVERY_CODEBOOK
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metric": "zf"},
        {"metric": "capacity"},
        {"ranks": 2},
        {"hold_rank": np.arange(21) % 2 + 1},
        {"snr_db": None, "noise_cov": 0.01 * (np.eye(4) + 0.5)},
    ],
    ids=lambda options: "-".join(options),
)
def test_no_report_falls_below_the_conventional_one(make, options):
    codebook = make(encoder="rate")
    best = csi.select(H, codebook, **OPTIONS | options)
    conventional = csi.select(H, make(), **OPTIONS | options)
    assert (best.rate >= conventional.rate).all() and best.rate.mean() > conventional.rate.mean()
    rebuilt = codebook.precoder(best.rank, best.pmi, best.precoder.shape[1])
    np.testing.assert_array_equal(rebuilt.astype(np.complex64), best.precoder)


def test_on_a_coded_link_it_sends_the_report_with_more_throughput():
    phy = csi.phy.Abstraction()
    options = OPTIONS | {"snr_db": 10, "ranks": 4, "phy": phy}
    best = csi.select(H, nr_etype2(4, 2, 2, encoder="rate"), **options)
    conventional = csi.select(H, nr_etype2(4, 2, 2), **options)
    assert (best.cqi >= conventional.cqi).all() and (best.cqi > conventional.cqi).any()


def test_a_report_does_not_depend_on_rounding(every_instruction_set):
    codebook = nr_etype2(4, 2, 6, encoder="rate")
    expected = csi.select(H, codebook, **OPTIONS).pmi
    for same_channel in H.astype(complex) * np.exp(0.7j), H[:, :, ::-1]:
        np.testing.assert_equal(csi.select(same_channel, codebook, **OPTIONS).pmi, expected)


def test_a_report_depends_on_neither_the_batch_nor_the_other_ranks():
    codebook = nr_etype2(4, 2, 2, encoder="rate")
    best = csi.select(H, codebook, **OPTIONS)
    assert csi.select(H[17], codebook, snr_db=29, freq_axis=0, subbands=4) == best[17]
    assert csi.select(H, codebook, hold_rank=best.rank, threads=1, **OPTIONS) == best
    has_rank_3 = best.rank == 3
    alone = csi.select(H, codebook, ranks=3, **OPTIONS)
    assert has_rank_3.any() and (alone.rate[has_rank_3] == best.rate[has_rank_3]).all()


@pytest.mark.parametrize("make", CONSTRUCTORS[::2], ids=lambda make: make().name)
def test_it_keeps_the_caps_even_where_the_channel_has_too_few_directions(make):
    odd = np.stack([0 * H[0], 0 * H[0] + 1, H[0, :, :1].repeat(4, 1), H[0] * 1e-30, *H])
    codebook = make(encoder="rate").restrict(f"{1819:011b}" + "00011011" * 8)
    best = csi.select(odd, codebook, **OPTIONS | {"snr_db": 30, "ranks": codebook.ranks[-1]})
    # This refuses a PMI that is above a cap.
    assert np.isfinite(codebook.precoder(best.rank, best.pmi, 7)).all()
    assert np.isfinite(best.rate).all()


@EVERY_CODEBOOK
def test_without_a_channel_it_is_the_conventional_encoder(make):
    V = csi.eigenvectors(H, 2, freq_axis=1, subbands=4)
    assert make(encoder="rate").quantize(V) == make().quantize(V)


def test_it_survives_pickling_saving_and_a_scheme(tmp_path):
    codebook = nr_etype2(4, 2, 2, encoder="rate")
    csi.save(tmp_path / "codebook.npz", codebook)
    for copy in pickle.loads(pickle.dumps(codebook)), csi.load(tmp_path / "codebook.npz"):
        assert copy == codebook != nr_etype2(4, 2, 2)
        assert csi.select(H, copy, **OPTIONS) == csi.select(H, codebook, **OPTIONS)
    scheme = csi.feedback.scheme(
        "nr/etype2", panel=(4, 2), combination=2, encoder="rate", resource_blocks=26, subband_size=4
    )
    best = scheme.select(H, snr_db=OPTIONS["snr_db"], freq_axis=1)
    np.testing.assert_array_equal(best.rate, csi.select(H, codebook, **OPTIONS).rate)
