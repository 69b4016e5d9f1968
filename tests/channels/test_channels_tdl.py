"""TDL-A to E of TR 38.901 7.7.2, against closed forms."""

import dataclasses
import pickle

import numpy as np
import pytest

import csicodebook as csi
from csicodebook import channels
from csicodebook.channels import Fading
from csicodebook.channels._cdl_tables import CLUSTERS

# Of Tables 7.7.2-1 to -5: the rows, the last delay and its power, and the first tap's K-factor.
PRINTED = {
    "TDL-A": (23, 9.6586, -29.7, None),
    "TDL-B": (23, 4.7834, -11.3, None),
    "TDL-C": (24, 8.6523, -22.8, None),
    "TDL-D": (14, 12.525, -27.7, 13.3),
    "TDL-E": (15, 20.6519, -29.2, 22.0),
}


def bessel_j0(x):
    return np.cos(np.multiply.outer(x, np.cos(np.pi * (np.arange(500) + 0.5) / 500))).mean(-1)


def unit_profile(profile):
    delays, powers_db = np.array(CLUSTERS[profile[-1]].rows).T[:2]
    powers = 10 ** (powers_db / 10)
    return delays, powers / powers.sum()


def line_of_sight(model, seed):
    """Average its Doppler shift out of each draw, which leaves little but the line of sight."""
    times = np.arange(400) * 0.37 / model.doppler_hz
    H = model.draw(60, time_s=times, seed=seed)
    return np.mean(H * np.exp(-1.4j * np.pi * model.doppler_hz * times)[:, None, None], axis=1)


@pytest.mark.parametrize("profile", PRINTED)
def test_the_taps_are_the_printed_ones(profile):
    rows, last_delay, last_power_db, k_factor_db = PRINTED[profile]
    delays_ns, powers_db = Fading(profile, rx=1, tx=1, delay_spread_ns=300)._taps()
    assert (len(delays_ns), powers_db[-1]) == (rows, last_power_db)
    assert delays_ns[-1] == pytest.approx(300 * last_delay, abs=1e-9)
    spread_ns = np.cov(delays_ns, aweights=10 ** (powers_db / 10), ddof=0) ** 0.5
    assert spread_ns == pytest.approx(300, rel=0.007)
    if k_factor_db:
        assert powers_db[0] - powers_db[1] == pytest.approx(k_factor_db)


def test_cdl_e_keeps_its_own_last_delay():
    Fading("TDL-E", rx=1, tx=1).draw(1)
    assert channels.CDL("E", panel=(1, 1), rx=1)._taps().delays_ns[-1] == pytest.approx(2064.19)


@pytest.mark.parametrize("profile", PRINTED)
def test_correlation_over_time_and_frequency(profile):
    # It is Σ power · exp(-2πj f τ) · J0(2π f_D t), with exp(2πj 0.7 f_D t) for a line of sight.
    times, frequencies = np.array([0, 2, 5, 9]) / 1000, np.array([0, 0.4e6, 1.5e6, 7e6])
    model = Fading(profile, rx=2, tx=2, delay_spread_ns=250, doppler_hz=70)
    H = model.draw(1500, time_s=times, frequency_hz=frequencies, seed=1)
    delays, powers = unit_profile(profile)
    over_time = np.tile(bessel_j0(2 * np.pi * 70 * times), (len(delays), 1)).astype(complex)
    if PRINTED[profile][3]:
        over_time[0] = np.exp(2j * np.pi * 0.7 * 70 * times)
    over_frequency = np.exp(-2j * np.pi * 250e-9 * np.outer(delays, frequencies))
    expected = np.einsum("n,nt,nf->tf", powers, over_time, over_frequency)
    measured = np.mean(H * H[:, :1, :1].conj(), axis=(0, 3, 4))
    np.testing.assert_allclose(measured, expected, atol=0.04)


@pytest.mark.parametrize("profile", PRINTED)
def test_samples_are_rayleigh_or_rice(profile):
    # With the share d of the power in a line of sight, E|h|⁴ = 2 - d², and its phase is uniform.
    H = Fading(profile, rx=2, tx=2).draw(1500, seed=2)
    direct = unit_profile(profile)[1][0] if PRINTED[profile][3] else 0
    assert np.mean(abs(H) ** 4) / np.mean(abs(H) ** 2) ** 2 == pytest.approx(2 - direct**2, 0.04)
    assert abs(H.mean()) < 0.06


@pytest.mark.parametrize("array", [{"tx": 3}, {"tx": 4, "antennas": "cross-polarised"}])
def test_only_the_scattered_part_takes_the_correlation(array):
    H = Fading("TDL-D", rx=2, **array, correlation="medium").draw(1500, seed=3)
    stacked = H.swapaxes(1, 2).reshape(len(H), -1)
    is_crossed = "antennas" in array
    matrix = channels.cross_polarised_correlation if is_crossed else channels.ula_correlation
    # A plane wave is the limit of the standard's model as its coefficients go to 1.
    scattered, direct = (
        matrix(rx=2, tx=array["tx"], correlation=level)
        for level in ("medium", (1, 1, 1) if is_crossed else (1, 1))
    )
    if is_crossed:
        # Unlike scattered waves, it also ties the handset's two slants together.
        signs = np.array([1, 1, 1, 1, -1, 1, -1, 1])
        np.testing.assert_array_equal(np.outer(signs, signs)[direct != 0], direct[direct != 0])
        direct = np.outer(signs, signs)
    share = unit_profile("TDL-D")[1][0]
    expected = share * direct + (1 - share) * scattered
    np.testing.assert_allclose(stacked.T @ stacked.conj() / len(H), expected, atol=0.03)


def test_beam_steering_turns_the_line_of_sight():
    options = {"rx": 2, "panel": (4, 1), "doppler_hz": 1e5}
    still = line_of_sight(Fading("TDL-E", **options), seed=4)
    steered = line_of_sight(Fading("TDL-E", **options, beam_steering=True), seed=4)
    assert np.mean(still[..., 1] / still[..., 0]) == pytest.approx(1, abs=0.02)
    steps = steered[:, 0, 1:4] / steered[:, 0, :3]
    assert abs(steps - steps[:, :1]).mean() < 0.1
    assert abs(steps.mean()) < 0.3


@pytest.mark.parametrize("profile", ["TDL-B", "TDL-D"])
def test_two_clusters_keep_unit_power(profile):
    model = Fading(profile, rx=2, panel=(2, 2), beam_steering=True, clusters=2)
    assert np.mean(
        abs(model.draw(200, frequency_hz=np.arange(5) * 2e7, seed=5)) ** 2
    ) == pytest.approx(1, abs=0.07)


def test_the_delay_spread_only_stretches_the_band():
    def draw(spread_ns, frequency_hz):
        model = Fading("TDL-E", rx=1, tx=2, delay_spread_ns=spread_ns)
        return model.draw(3, frequency_hz=frequency_hz, seed=6, dtype=complex)

    np.testing.assert_allclose(draw(30, [0, 1e7]), draw(300, [0, 1e6]))
    np.testing.assert_allclose(draw(0, 1e7), draw(300, 0))


def test_a_model_is_a_value():
    model = Fading("tdl-d", rx=2, tx=4, delay_spread_ns=np.int16(30))
    assert repr(model) == "Fading('TDL-D', rx=2, tx=4, delay_spread_ns=30.0)"
    copy = pickle.loads(pickle.dumps(model))
    assert copy == eval(repr(model)) == dataclasses.replace(model) == model
    np.testing.assert_array_equal(copy.draw(2, seed=1), model.draw(2, seed=1))
    assert Fading("TDL-A", rx=1, tx=1) == Fading("TDL-A", rx=1, tx=1, delay_spread_ns=100)
    assert Fading("TDLA30", rx=1, tx=1).delay_spread_ns is None


@pytest.mark.parametrize(
    ("profile", "spread_ns", "message"),
    [
        ("EVA", 100, "delay_spread_ns is 100; the delays of 'EVA' are fixed"),
        ("TDLA30", 30, "are fixed"),
        ("TDL-A", 300e-9, "in nanoseconds"),
        ("TDL-A", -1, "delay_spread_ns is -1"),
        ("TDL-A", "long", "delay_spread_ns is 'long'"),
        ("TDL-F", None, "profile is 'TDL-F'.*'TDL-E'"),
    ],
)
def test_bad_parameters_are_named(profile, spread_ns, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Fading(profile, rx=1, tx=1, delay_spread_ns=spread_ns)


def test_geometric_has_no_line_of_sight_and_refuses_them():
    with pytest.raises(ValueError, match="profile is 'TDL-D'"):
        channels.Geometric("TDL-D", rx=2, tx=4)


def test_the_simulators_take_them():
    model = Fading("TDL-D", rx=2, panel=(2, 2), delay_spread_ns=30, beam_steering=True)
    options = {"snr_db": 10, "drops": 2, "seed": 1, "resource_blocks": 24}
    link = csi.simulate.link("nr/wideband", model, **options)
    assert link["svd", 10].rate > link["nr/wideband", 10].rate > link["random", 10].rate
    sector = csi.simulate.sector("nr/wideband", model, users=3, subframes=20, **options)
    assert sector["nr/wideband", 10].rate > link["random", 10].rate
