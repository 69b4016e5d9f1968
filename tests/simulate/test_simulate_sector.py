import pickle

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.channels import Fading, Geometric
from csicodebook.simulate import link, nec_preset, sector
from csicodebook.simulate._phy.link_model import Transmission
from csicodebook.simulate._phy.receiver import Receiver

LTE4 = csi.codebooks.lte_4tx()
BEAMS = LTE4.precoders(1)[0, :, :, 0]
ULA = Geometric(rx=2, tx=4, antennas="ula")
SMALL = {"mode": "mode3-2", "resource_blocks": 12, "subframes": 40, "fairness_ms": 40, "seed": 1}


def aligned(*beams):
    """One drop of single-antenna users, each with gain 1 on one codebook vector."""
    return BEAMS[list(beams), None].conj()


def static(H, **options):
    return next(iter(sector(LTE4, H, user_axis=0, resource_blocks=1, **options)))


@pytest.mark.parametrize("name", ["nec/1.2", "nec/5.2A", "nr/subband", "lte/4tx/mode2-0"])
def test_one_user_gets_the_rate_of_a_link(name):
    options = {"snr_db": [0, 15], "drops": 4, "seed": 1, "subframes": 20}
    np.testing.assert_allclose(
        sector(name, users=1, **options).rate[0],
        link(name, **options).rate[0],
        rtol=1e-5,
    )


@pytest.mark.parametrize("selection", ["greedy", "semi-orthogonal"])
@pytest.mark.parametrize("precoding", ["zero-forcing", "unitary"])
def test_orthogonal_users_share_the_power_without_interference(selection, precoding):
    options = {"max_users": 4, "selection": selection, "precoding": precoding}
    point = static(aligned(0, 1, 2, 3), snr_db=20, **options)
    assert point.rate == pytest.approx(4 * np.log2(1 + 100 / 4))
    assert point.multi_user_share == 1
    assert point.edge_rate == pytest.approx(point.rate / 4, rel=0.005)
    assert point.grant_bits_per_s == 4 * csi.layers.selected(4).bits * 1000


def test_zero_forcing_pairs_users_whom_the_other_rules_keep_apart():
    H, options = aligned(0, 4), {"snr_db": 20, "transmission": "multi-user"}
    outside = 1 - abs(np.vdot(BEAMS[0], BEAMS[4])) ** 2
    assert static(H, **options).rate == pytest.approx(2 * np.log2(1 + 50 * outside))
    for rule in {"precoding": "unitary"}, {"selection": "semi-orthogonal"}:
        assert static(H, **options, **rule).rate == pytest.approx(np.log2(101))


def test_proportional_fairness_shares_time_equally_on_static_channels():
    H = aligned(0, 0) * np.reshape([1, 0.1], (2, 1, 1))
    point = static(H, snr_db=20, subframes=200)
    assert point.multi_user_share == 0
    assert point.rate == pytest.approx((np.log2(101) + 1) / 2, rel=0.03)
    assert point.edge_rate == pytest.approx(0.5, rel=0.03)


def test_each_subband_goes_to_the_user_who_is_strong_there():
    gains = np.repeat([[1, 0.1], [0.1, 1]], 4, axis=1)
    H = gains[..., None, None] * aligned(0)
    results = sector("lte/4tx/mode3-1", H, snr_db=15, user_axis=0, freq_axis=1, subframes=400)
    assert results.rate[0, 0] == pytest.approx(np.log2(1 + 10**1.5), rel=0.01)


def test_more_users_give_more_rate():
    channel = Fading("ETU", rx=1, tx=4, doppler_hz=10)
    options = {
        "snr_db": 0,
        "transmission": "single-user",
        "drops": 12,
        **SMALL,
        "resource_blocks": 25,
    }
    rates = [sector(LTE4, channel, users=users, **options).rate[0, 0] for users in (1, 10)]
    assert rates[1] > 1.1 * rates[0]


def test_sharing_and_better_receivers_add_rate_on_a_correlated_array():
    def rate(**options):
        return sector(LTE4, ULA, snr_db=15, drops=8, **SMALL, **options).rate[0, 0]

    shared = rate()
    assert shared > 1.1 * rate(transmission="single-user")
    assert shared > rate(covariance_samples=4) and shared > rate(receiver="mmse")
    assert rate(covariance_samples=500) == pytest.approx(shared, rel=0.02)


def test_dynamic_transmission_learns_when_sharing_does_not_pay():
    def rate(transmission):
        options = {"snr_db": 30, "drops": 8, "transmission": transmission, **SMALL}
        return sector(LTE4, Fading(rx=1, tx=4), **options).rate[0, 0]

    assert rate("dynamic") > 0.95 * rate("single-user") > 1.3 * rate("multi-user")


def test_a_spread_of_snrs_lowers_the_edge_rate():
    even, spread = (sector(LTE4, snr_db=5, drops=4, snr_spread_db=s, **SMALL) for s in (0, 10))
    assert spread["lte_4tx"].edge_rate < 0.5 * even["lte_4tx"].edge_rate


def received(receiver, H, W, place, snr_db, rng):
    """Each layer's SINR on the matrices ``H``, when the columns of ``W`` go to these places."""
    users = max(place) + 1
    sent = Transmission(
        subband_samples=np.array([len(H)]),
        users=np.arange(users)[None, None, None],
        is_shared=np.full((1, 1, 1), users > 1),
        precoder=W[None, None, None],
        place=np.array([[[place]]]),
        codeword=np.zeros((1, 1, 1, 2), int),
        predicted_sinr=np.ones((1, 1, 1, 2)),
    )
    H = np.stack([H] * users)[None, None]
    scheme = csi.feedback.scheme("lte/4tx")
    return receiver.receive(scheme, sent, H, np.array([snr_db]), rng, 1)[0, 0, 0]


def first_users_sinr(receiver, H, W, rng):
    """At 10 dB, when each column of ``W`` serves another user."""
    return received(receiver, H, W, [0, 1], 10.0, rng)[:, 0]


def test_receivers_agree_with_their_formulas():
    rng = np.random.default_rng(1)
    H = csi.channels.rayleigh((1, 20), rx=2, tx=4, seed=rng, dtype=complex)
    W = BEAMS[[0, 5]].T / np.sqrt(2)
    g, other = np.moveaxis(H[0] @ W * np.sqrt(10), -1, 0)
    covariance = np.eye(2) + other[:, :, None] * other[:, None].conj()
    for rejects in True, False:
        assumed = covariance if rejects else covariance * np.eye(2)
        f = np.linalg.solve(assumed, g[..., None])[..., 0]
        noise = np.einsum("na,nab,nb->n", f.conj(), covariance, f).real
        expected = abs((f.conj() * g).sum(-1)) ** 2 / noise
        np.testing.assert_allclose(first_users_sinr(Receiver(rejects), H[0], W, rng), expected)


def test_an_estimated_covariance_costs_what_reed_mallett_and_brennan_found():
    rng = np.random.default_rng(2)
    H = csi.channels.rayleigh((1, 20_000), rx=2, tx=4, seed=rng, dtype=complex)
    W = BEAMS[[0, 5]].T
    exact, estimated = (first_users_sinr(Receiver(True, m), H[0], W, rng) for m in (None, 6))
    assert np.mean(estimated / exact) == pytest.approx((6 + 2 - 2) / (6 + 1), rel=0.01)


def test_an_estimated_covariance_has_the_right_scale_for_a_user_of_two_layers():
    """With one layer the scale cancels. With two it weighs the other layer against the noise."""
    rng = np.random.default_rng(3)
    H = csi.channels.rayleigh(20, rx=2, tx=4, seed=rng, dtype=complex)
    W = BEAMS[[0, 5]].T / np.sqrt(2)
    estimated = received(Receiver(True, 1000), H, W, [0, 0], 0.0, rng)
    np.testing.assert_allclose(estimated, csi.sinr(H, W, snr_db=0), rtol=0.02)


@pytest.mark.parametrize(
    "table",
    [
        csi.layers.bitmap(4),
        csi.layers.selected(8, reverse=True),
        (csi.layers.joint(8, blocks=1), csi.layers.joint(8)),
        (csi.layers.dci_2c(1), csi.layers.dci_2c(2)),
    ],
)
def test_the_layer_table_sets_the_control_bits_but_not_the_rate(table):
    options = {"snr_db": 20, "max_users": 4}
    point = static(aligned(0, 1, 2, 3), layer_table=table, **options)
    assert point.rate == pytest.approx(static(aligned(0, 1, 2, 3), **options).rate)
    assert point.grant_bits_per_s == 4000 * (table[0] if isinstance(table, tuple) else table).bits


@pytest.mark.parametrize("phy", [None, csi.phy.Abstraction()])
@pytest.mark.parametrize("codewords", ["lte", "nr"])
def test_paired_users_may_have_several_layers_each(codewords, phy):
    # Two users have two layers each, in spaces of their own.
    W = np.eye(4).reshape(2, 2, 4).swapaxes(1, 2) / np.sqrt(2)
    book = csi.Codebook({2: W}, codewords=codewords)
    H = np.sqrt(2) * W.swapaxes(1, 2)
    options = {"snr_db": 40, "user_axis": 0, "resource_blocks": 6, "phy": phy, "seed": 1}
    options |= {"transmission": "multi-user", "fairness_ms": 10, "subframes": 10}
    for layers in 1, 2:
        point = sector(book, H, layers_per_user=layers, **options)["custom"]
        each = np.log2(1 + 1e4 / (2 * layers)) if phy is None else 6 * 948 / 1024
        assert point.rate == pytest.approx(2 * layers * each)
        assert point.grant_bits_per_s == 2000 * csi.layers.selected(2 * layers).bits


def two_kinds_of_drop():
    """Four users whom a restriction to rank 1 helps, and four too alike to be paired."""
    model = csi.channels.CDL("C", panel=(4, 2), rx=2, angle_deg=(-60, 60))
    apart = model.draw(4, seed=1)
    return np.stack([apart, apart[[0, 0, 0, 0]]])


@pytest.mark.parametrize("phy", [None, csi.phy.Abstraction()])
def test_each_drop_is_counted_with_the_reports_of_the_restriction_that_it_keeps(phy):
    scheme = csi.feedback.scheme("nr/wideband", panel=(4, 2), max_rank=2)
    options = {"snr_db": 0, "user_axis": 1, "resource_blocks": 6, "max_users": 4, "phy": phy}
    options |= {"fairness_ms": 20, "subframes": 20, "seed": 1}
    H = two_kinds_of_drop()
    (both,) = sector(scheme, H, **options)
    (first,) = sector(scheme, H[:1], **options)
    (rank_1,) = sector(scheme, H[:1], max_rank=1, **options)

    assert first.restricted_share == 1 and rank_1.restricted_share == 0
    assert first.rate == pytest.approx(rank_1.rate)
    assert first.rank_histogram() == {1: 1, 2: 0}
    # Under NR's restriction the report has no RI.
    rank_1_bits = scheme.restrict(rank_bitmap=1).payload_bits("csi")
    assert first.feedback_bits_per_s == 200 * rank_1_bits

    assert both.restricted_share == 0.5 and both.rank_histogram() == {1: 0.5, 2: 0.5}
    assert both.feedback_bits_per_s == 200 * (rank_1_bits + scheme.payload_bits("csi", 2)) / 2


def test_a_restriction_in_lte_leaves_the_rank_report_its_bits():
    H = np.concatenate([aligned(0, 1), 0.5 * aligned(4, 7)], axis=1)
    options = {"snr_db": 20, "user_axis": 0, "resource_blocks": 1, "transmission": "multi-user"}
    scheme = csi.feedback.scheme("lte/4tx", max_rank=2)
    (point,) = sector(scheme, H, **options)
    assert point.restricted_share == 1
    assert point.feedback_bits_per_s == 200 * (4 + 4) + 50 * 1


def test_users_who_are_never_paired_are_never_restricted():
    options = {"snr_db": 5, "user_axis": 1, "resource_blocks": 1, "fairness_ms": 5, "subframes": 5}
    scheme = csi.feedback.scheme("nr/wideband", panel=(4, 2))
    for alone in {"transmission": "single-user"}, {"max_users": 1}:
        (point,) = sector(scheme, two_kinds_of_drop(), **options, **alone)
        assert point.restricted_share == 0


def test_a_longer_averaging_time_trades_waiting_for_rate():
    channel = Fading("flat", rx=1, tx=2, doppler_hz=5)
    options = {"snr_db": 0, "users": 4, "drops": 16, "resource_blocks": 1, "seed": 1}
    options |= {"transmission": "single-user"}
    short, long = (sector("lte/2tx", channel, fairness_ms=ms, **options) for ms in (2, 100))
    assert long.rate > 1.15 * short.rate


@pytest.mark.parametrize("ports", [2, 4, 8])
def test_every_scheme_runs(ports):
    names = [n for n in csi.feedback.schemes() if csi.feedback.scheme(n).codebook.ports == ports]
    options = {"users": 3, "drops": 1, "subframes": 5, "bit_error_rate": 0.01, "seed": 1}
    results = sector(names, fairness_ms=5, snr_db=10, resource_blocks=24, **options)
    assert np.all((results.rate > 1) & (results.rate < 15))


@pytest.mark.parametrize("scale", [0, 1e-30, 1, 1e8])
@pytest.mark.parametrize("options", [{}, {"covariance_samples": 2}, {"receiver": "mmse"}])
def test_singular_and_extreme_channels_give_finite_rates(scale, options):
    H = np.ones((3, 2, 4), np.complex64) * scale
    results = sector(
        LTE4, H, snr_db=[-100, 100], user_axis=0, subframes=5, fairness_ms=1, **options
    )
    assert np.isfinite(results.rate).all()


def test_the_preset_follows_table_a1():
    preset = pickle.loads(pickle.dumps(nec_preset(antennas="ula", spacing=4, timing_error=True)))
    assert preset["channel"] == Geometric(rx=2, tx=4, antennas="ula", spacing=4, timing_error_ns=12)
    assert len(preset.rows) == 17
    assert {row.modelled for row in preset.rows} == {"yes", "partly", "no"}
    results = sector(["lte/4tx"], snr_db=10, drops=1, subframes=5, max_rank=1, **preset)
    # Mode 3-2 at rank 1: a wideband CQI, and for each of 10 subbands an offset and a PMI.
    assert results["lte/4tx"].feedback_bits_per_s == (4 + 10 * (2 + 4)) * 200


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"users": 0}, "users is 0"),
        ({"channel": Fading(rx=8, tx=4), "users": 1000, "resource_blocks": 275}, "fewer users"),
        ({"subframes": 10**9}, "shorter drops"),
        ({"layers_per_user": 0}, "layers_per_user is 0"),
        ({"fairness_ms": 0}, "fairness_ms is 0"),
        ({"max_users": 0}, "max_users"),
        ({"snr_spread_db": -1}, "snr_spread_db"),
        ({"transmission": "mu"}, "transmission"),
        ({"selection": "sus"}, "selection"),
        ({"orthogonality": 2}, "orthogonality"),
        ({"precoding": None}, "precoding"),
        ({"receiver": "zf"}, "receiver"),
        ({"covariance_samples": 1}, "covariance_samples"),
        ({"layer_table": 8}, "layer_table"),
        ({"layer_table": csi.layers.selected(2), "max_users": 3}, "layer_table"),
        ({"channel": np.ones((3, 2, 4))}, "user_axis is None"),
        ({"channel": np.ones((3, 2, 4)), "user_axis": 0, "users": 2}, "users is 2"),
    ],
)
def test_bad_parameters_are_refused_before_any_work(bad, message, monkeypatch):
    monkeypatch.delattr("csicodebook.simulate._engine.sweep._run_block")
    with pytest.raises((TypeError, ValueError), match=message):
        sector("lte/4tx", snr_db=0, **bad)
