"""What any figure from a simulator must obey, with Shannon's rate and on a coded link."""

import warnings
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.channels import CDL, Fading
from csicodebook.simulate import Handset, link, sector

PHY = csi.phy.Abstraction("ldpc", "256qam")
with_and_without_phy = pytest.mark.parametrize("phy", [None, PHY], ids=["Shannon", "coded"])


def only(results):
    (point,) = results
    return point


def assert_agree(default, long, target):
    assert abs(default.rate - long.rate) <= default.rate_ci + long.rate_ci
    # The intervals are narrow enough for that to mean something.
    assert default.rate_ci + long.rate_ci < 0.11 * long.rate
    if default.bler is not None:
        assert default.bler == pytest.approx(target, abs=0.03)
        assert long.bler == pytest.approx(target, abs=0.03)


@with_and_without_phy
@pytest.mark.parametrize(
    ("doppler_hz", "users", "drops"), [(5, 10, 12), (30, 10, 12), (100, 2, 24), (100, 40, 8)]
)
def test_a_sector_gives_what_a_run_ten_times_as_long_gives(doppler_hz, users, drops, phy):
    channel = Fading("flat", rx=2, tx=2, doppler_hz=doppler_hz)
    options = {"snr_db": 10, "users": users, "resource_blocks": 1, "phy": phy, "seed": 1}
    default = only(sector("lte/2tx", channel, drops=drops, **options))
    long = only(sector("lte/2tx", channel, drops=drops // 2, subframes=1000, **options))
    assert_agree(default, long, target=0.1)


@pytest.mark.parametrize(
    ("doppler_hz", "target"), [(5, 0.1), (5, 0.01), (30, 0.01), (100, 0.1), (100, None)]
)
def test_a_link_gives_what_a_run_ten_times_as_long_gives(doppler_hz, target):
    channel = Fading("flat", rx=2, tx=4, doppler_hz=doppler_hz)
    options = {"snr_db": 10, "resource_blocks": 1, "references": False, "seed": 1}
    options |= {"phy": PHY, "outer_loop": target} if target else {}
    default = only(link("nr/wideband", channel, drops=128, **options))
    long = only(link("nr/wideband", channel, drops=64, subframes=200, **options))
    assert_agree(default, long, target)


@pytest.mark.parametrize(
    ("handset", "snr_db", "phy"),
    [
        ({"measure_ms": 80}, 10, None),
        ({"measure_ms": 40}, 10, PHY),
        ({"pilot_gain_db": -10}, 0, PHY),
        ({"history": 8, "predict": lambda H, ahead: H[:, :1]}, 10, PHY),
    ],
    ids=["rare measurements", "rare measurements, coded", "noisy pilots", "an old measurement"],
)
def test_so_does_a_handset_whose_reports_are_wrong_on_a_slow_channel(handset, snr_db, phy):
    scheme = Handset("nr/wideband", **handset)
    channel = Fading("TDLA30", rx=2, tx=4, doppler_hz=5)
    options = {"snr_db": snr_db, "resource_blocks": 6, "phy": phy, "references": False, "seed": 1}
    default = only(link(scheme, channel, drops=200, **options))
    long = only(link(scheme, channel, drops=64, subframes=400, **options))
    assert_agree(default, long, target=0.1)


def test_a_sweep_over_the_time_between_measurements_stays_short():
    drawn = []

    def draw(shape, *, time_s, frequency_hz, seed):
        drawn.append(len(time_s))
        return Fading("flat", rx=2, tx=4).draw(
            shape, time_s=time_s, frequency_hz=frequency_hz, seed=seed
        )

    # Their common cycle is 340,340 subframes.
    handsets = [Handset("nr/wideband", measure_ms=ms) for ms in (7, 11, 13, 17)]
    channel = SimpleNamespace(rx=2, tx=4, draw=draw)
    link(handsets, channel, snr_db=10, drops=1, resource_blocks=1, references=False, seed=1)
    assert sum(drawn) < 4000


@cache
def sector_of_ten():
    """Four drops of 16 ports and 4 receive antennas, with a sample in each of three subbands."""
    model = CDL("C", panel=(4, 2), rx=4, delay_spread_ns=300, angle_deg=(-60, 60))
    return model.draw((4, 10), time_s=np.arange(306) / 1000, frequency_hz=[0, 1.5e6, 3e6], seed=1)


@with_and_without_phy
@pytest.mark.parametrize(("name", "max_users"), [("nr/subband", 8), ("nr/etype2", 4)])
def test_dynamic_transmission_is_as_good_as_the_better_fixed_one(name, max_users, phy):
    scheme = csi.feedback.scheme(name, panel=(4, 2), resource_blocks=24, subband_size=8)
    options = {"snr_db": [0, 15, 30], "max_users": max_users, "phy": phy, "seed": 1}
    options |= {"user_axis": 1, "time_axis": 2, "freq_axis": 3, "resource_blocks": 24}
    alone, dynamic, shared = (
        sector(scheme, sector_of_ten(), transmission=transmission, **options)
        for transmission in ("single-user", "dynamic", "multi-user")
    )
    assert np.all(dynamic.rate > 0.97 * np.maximum(alone.rate, shared.rate))
    assert dynamic[name, 0].multi_user_share > 0.9
    if phy is None:
        # Four antennas reject so much that pairing on reports of rank 1 pays at any SNR.
        assert dynamic[name, 30].rate > alone[name, 30].rate
    else:
        assert dynamic[name, 30].multi_user_share < dynamic[name, 0].multi_user_share
        *lower, highest = (point.bler for point in dynamic)
        # At 30 dB many blocks have the highest MCS, and so fail less often.
        assert lower == pytest.approx([0.1, 0.1], abs=0.03) and highest < 0.13


def test_sharing_is_not_shunned_where_some_users_meet_far_more_interference():
    """Judged at one offset for all its users, a group of four seems no better than a user alone."""
    scheme = csi.feedback.scheme("nr/etype2", panel=(8, 2), resource_blocks=24, combination=6)
    model = CDL("C", panel=(8, 2), rx=2, delay_spread_ns=300, angle_deg=(-60, 60))
    options = {"snr_db": 15, "max_users": 4, "drops": 2, "subframes": 40, "phy": PHY, "seed": 1}
    dynamic = only(sector(scheme, model, **options))
    assert (
        dynamic.rate > 0.97 * only(sector(scheme, model, transmission="multi-user", **options)).rate
    )


@with_and_without_phy
@pytest.mark.parametrize(
    ("name", "max_rank", "options"),
    [
        ("nr/subband", 2, {"transmission": "multi-user"}),
        ("nr/subband", 2, {"max_users": 8}),
        ("nr/subband", 4, {"max_users": 4, "layers_per_user": 2}),
        ("nr/etype2", 4, {"max_users": 8}),
    ],
)
def test_a_higher_rank_does_not_hurt_pairing(name, max_rank, options, phy):
    """With no restriction, Type I would lose 7% to 28% here, and eType II up to 11%."""
    scheme = csi.feedback.scheme(name, panel=(4, 2), resource_blocks=24, subband_size=8)
    # A static channel spares the time of drawing one, and lets all the runs meet the same.
    H = sector_of_ten()[:2, :, 0]
    options = options | {"user_axis": 1, "freq_axis": 2, "resource_blocks": 24, "phy": phy}
    options |= {"snr_db": [0, 10], "fairness_ms": 20, "subframes": 40, "seed": 1}
    one, higher = (sector(scheme, H, max_rank=rank, **options) for rank in (1, max_rank))
    assert np.all(higher.rate > 0.97 * one.rate)
    assert higher[name, 10].restricted_share > 0


@with_and_without_phy
@pytest.mark.parametrize("name", ["nr/wideband", "nr/etype2"])
def test_reports_of_rank_2_can_be_paired_without_a_restriction(name, phy):
    """Each user has a line of sight, on which both polarisations come through.

    So the first columns of all Type I's reports of rank 2 have nearly the same co-phase.
    """
    model = CDL("D", panel=(2, 1), rx=2, angle_deg=(-20, 20))
    options = {"snr_db": 15, "drops": 6, "resource_blocks": 24, "phy": phy, "seed": 1}
    options |= {"users": 6, "transmission": "multi-user", "fairness_ms": 20, "subframes": 40}
    scheme = csi.feedback.scheme(name, resource_blocks=24)
    one, two = (only(sector(scheme.restrict(rank_bitmap=bit), model, **options)) for bit in (1, 2))
    assert two.mean_rank == 2 and two.rate > 0.97 * one.rate


def test_a_table_says_that_the_references_have_no_bler_target():
    results = link("nr/wideband", snr_db=0, phy=PHY, drops=8, resource_blocks=6, seed=1)
    assert results["random"].bler > 0.5 and "with no target" in repr(results["random"])
    heading, scheme, svd, random, note, _ = repr(results).splitlines()
    assert "BLER" in heading and "%" in scheme and "%" not in svd + random
    assert note.startswith("svd and random have no BLER target")
    for other in {"references": False, "phy": PHY}, {}:
        assert "target" not in repr(link("nr/wideband", snr_db=0, drops=1, **other))


@with_and_without_phy
@pytest.mark.parametrize("doppler_hz", [5, 100])
def test_hindsight_flatters_random_precoding_by_no_more_than_the_manual_says(doppler_hz, phy):
    channel = Fading("flat", rx=2, tx=4, doppler_hz=doppler_hz)
    H = channel.draw(24, time_s=np.arange(200) / 1000, seed=1)
    options = {"snr_db": 10, "time_axis": 1, "resource_blocks": 1, "seed": 1, "phy": phy}
    options |= {"outer_loop": False}

    def rate(subframes):
        # The same channels in drops of this length, each after a copy of itself to warm up on.
        drops = np.tile(H.reshape(-1, subframes, 2, 4), (1, 3, 1, 1))
        return link("lte/4tx", drops, subframes=subframes, **options)["random"].rate

    assert 0.99 < rate(20) / rate(200) < (1.15 if phy else 1.02)


@pytest.mark.parametrize(
    ("simulate", "doppler_hz", "options", "needed"),
    [
        (link, 100, {"phy": PHY}, 6 + 80),
        (link, 5, {"phy": PHY, "outer_loop": 0.05}, 6 + 160),
        (sector, 5, {"user_axis": 0}, 6 + 100 + 100),
        (sector, 100, {"user_axis": 0, "phy": PHY, "fairness_ms": 20}, 6 + 20 + 20 * 8),
    ],
)
def test_an_array_that_is_too_short_to_settle_is_warned_of(simulate, doppler_hz, options, needed):
    model = Fading("flat", rx=1, tx=2, doppler_hz=doppler_hz)
    H = model.draw(8, time_s=np.arange(needed + 20) / 1000, seed=1)
    options = options | {"snr_db": 10, "time_axis": 1, "resource_blocks": 1}
    with warnings.catch_warnings(action="error"):
        simulate("lte/2tx", H, **options)
    with pytest.warns(UserWarning, match=f"too short to settle.* needs {needed} before"):
        assert simulate("lte/2tx", H[:, :40], **options).rate[0, 0] > 0


def test_a_slow_array_needs_no_more_than_harq_does():
    H = Fading("flat", rx=1, tx=2, doppler_hz=5).draw(50, time_s=np.arange(23) / 1000, seed=1)
    with warnings.catch_warnings(action="error"):
        link("lte/2tx", H, snr_db=10, time_axis=1, phy=PHY, resource_blocks=1)
