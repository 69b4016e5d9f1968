"""The later Type II codebooks in both simulators, and how a Doppler report is used in time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import csicodebook as csi
from csicodebook.codebooks import nr_doppler, nr_etype2, nr_fetype2_ports
from csicodebook.simulate import Handset, link, sector

PHY = csi.phy.Abstraction("ldpc", "256qam")
MOVING = csi.channels.CDL("C", panel=(2, 1), rx=2, doppler_hz=20)
RUN = {"snr_db": 10, "drops": 3, "seed": 1, "resource_blocks": 24}
ALONE = RUN | {"references": False}
PREDICTING = {"measure_ms": 5, "history": 6, "predict": csi.channels.predict}


def doppler_scheme(intervals, **options):
    codebook = nr_doppler(2, 1, 2, intervals)
    return csi.feedback.Scheme(codebook, "nr-subband", resource_blocks=24, **options)


def turning(subframes=200, period=20):
    """A flat channel whose second polarisation turns once in a period, against the first."""
    phase = np.exp(2j * np.pi * np.arange(subframes) / period)
    return np.stack([np.ones(subframes), np.ones(subframes), phase, phase], axis=-1)[:, None]


@pytest.mark.parametrize("options", [{}, PREDICTING])
def test_one_interval_is_enhanced_type2(options):
    schemes = [Handset(nr_etype2(2, 1, 2), **options), Handset(nr_doppler(2, 1, 2, 1), **options)]
    results = link(schemes, MOVING, phy=PHY, period_ms=10, **ALONE)
    first, second = (results[name] for name in results.schemes)
    assert first.rate == pytest.approx(second.rate)
    assert first.feedback_bits_per_s == second.feedback_bits_per_s


def test_the_predictor_is_asked_for_the_middle_of_each_interval():
    asked = []
    handset = Handset(
        nr_doppler(2, 1, 2, 4), measure_ms=5, predict=lambda H, ahead: asked.append(ahead) or H
    )
    link(handset, MOVING, period_ms=20, delay_ms=3, **ALONE)
    # The intervals are the subframes 3 to 7, 8 to 12, 13 to 17 and 18 to 22.
    assert_allclose(asked, [[1, 2, 3, 4]] * len(asked))


@pytest.mark.parametrize("intervals", [4, 8])
def test_the_base_station_steps_through_the_intervals(intervals):
    """The precoder of an interval's middle misses a subframe by the phase that turns meanwhile."""
    period = 24
    handset = Handset(
        nr_doppler(2, 1, 2, intervals), measure_ms=1, history=6, predict=csi.channels.predict
    )
    options = {"time_axis": 0, "period_ms": period, "resource_blocks": 24, "references": False}
    rate = link(handset, turning(period=period), snr_db=0, **options).rate

    length = period // intervals
    missed_phase = 2 * np.pi * (np.arange(length) - (length - 1) / 2) / period
    gain = abs(2 + 2 * np.exp(1j * missed_phase)) ** 2 / 4
    assert rate == pytest.approx(np.log2(1 + gain).mean(), rel=0.01)


@pytest.mark.parametrize("options", [{}, {"mode": "nr-subband-pmi"}])
def test_the_second_cqi_serves_the_later_half(options):
    """The channel is strong for half a period and weak for the other, and the handset knows it."""
    strong_first = np.where((np.arange(200) - 6) % 20 < 10, 1, 0.1)[:, None, None] * np.ones((1, 4))

    def oracle(H, ahead):
        return np.where(ahead < 0.75, 1, 0.1)[:, None, None, None] * np.ones_like(H)

    schemes = {
        kind: Handset(doppler_scheme(4, time_cqi=kind), predict=oracle) for kind in ("1-1", "2")
    }
    run = {"snr_db": 15, "phy": PHY, "outer_loop": False, "harq": 1, "references": False, "seed": 1}
    results = link(schemes, strong_first, time_axis=0, period_ms=20, **run, **options)
    assert results["1-1"].bler > 0.4
    assert results["2"].bler < 0.15


@pytest.mark.parametrize(
    ("codebook", "panel"),
    [
        (nr_doppler(2, 1, 2, 2, encoder="rate"), (2, 1)),
        (nr_doppler(2, 1, 2, 4, r=2), (2, 1)),
        (nr_fetype2_ports(8, 6, window=4), (4, 1)),
        (nr_etype2(8, 3, 2), (8, 3)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_family_runs_in_a_sector_with_our_selection_or_the_users(codebook, panel):
    channel = csi.channels.CDL("C", panel=panel, rx=2, doppler_hz=5)
    schemes = {"ours": codebook, "own": Handset(codebook, select=csi.select)}
    options = RUN | {"drops": 1, "users": 3, "fairness_ms": 5, "subframes": 10}
    clean = sector(schemes, channel, phy=PHY, **options)
    assert clean["ours"].rate > 1
    assert clean["own"].rate == pytest.approx(clean["ours"].rate)
    corrupted = link(codebook, channel, bit_error_rate=0.05, **ALONE).rate
    assert 0 < corrupted < link(codebook, channel, **ALONE).rate


@pytest.mark.parametrize("time_cqi", ["1-1", "1-2", "2"])
def test_a_users_selection_is_rated_on_the_slots_of_the_scheme(time_cqi):
    def indices_only(H, codebook, **options):
        best = csi.select(H, codebook, **options)
        return {"rank": best.rank, "pmi": best.pmi}

    scheme = doppler_scheme(4, time_cqi=time_cqi)
    schemes = [
        Handset(scheme, select=select, **PREDICTING) for select in (None, csi.select, indices_only)
    ]
    results = link(schemes, MOVING, phy=PHY, period_ms=20, outer_loop=False, **ALONE)
    assert_allclose(results.rate, results.rate[[0, 0, 0]])


def test_no_interval_lies_before_its_report():
    asked = []
    handset = Handset(nr_doppler(2, 1, 2, 4), predict=lambda H, ahead: asked.append(ahead) or H)
    with pytest.warns(UserWarning, match="more intervals"):
        link(handset, MOVING, period_ms=2, delay_ms=0, **ALONE)
    assert np.min(asked) == 0
