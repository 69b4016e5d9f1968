"""Both simulators on a coded link, against closed forms and a plain loop."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.phy import Abstraction
from csicodebook.simulate import link, sector
from phy import phy_reference as reference

PHY, TURBO = Abstraction(), Abstraction("turbo")
PLAIN = {"phy": PHY, "harq": 1, "outer_loop": False}
#: One precoder, so that a 1 × 2 channel of ones has an SINR of twice the SNR.
BEAM = {"beam": csi.Codebook({1: [np.ones((2, 1)) / np.sqrt(2)]})}


def awgn(drops):
    return np.full((drops, 1, 2), np.sqrt(0.5))


def test_on_awgn_each_cqi_is_sent_in_its_own_format():
    snr_db = PHY.thresholds_db[1:] + 0.03
    results = link(BEAM, awgn(60), snr_db=snr_db, seed=1, resource_blocks=52, **PLAIN)
    for db, (bits, rate) in zip(snr_db, reference.CQI["64qam"][1:], strict=True):
        point, bler = results["beam", db], reference.bler([10 ** (db / 10)], bits, rate, 6240)
        assert 0.02 < bler < 0.1 and point.bler == pytest.approx(bler, abs=0.02)
        assert point.rate == pytest.approx(bits * rate * (1 - point.bler), rel=1e-12)


def test_below_the_lowest_mcs_harq_still_delivers():
    snr_db = [-20, -12.1, -10.9, -9.2, -8, -6.3]
    options = {"snr_db": snr_db, "seed": 1, "resource_blocks": 6, "phy": PHY, "outer_loop": False}
    results = link(BEAM, awgn(200), **options)
    for db in snr_db:
        blers = [reference.bler([10 ** (db / 10)], 2, 120 / 1024, 720, n=n) for n in (1, 2, 3, 4)]
        expected = 240 / 1024 * (1 - blers[3]) / (1 + sum(blers[:3]))
        assert results["beam", db].rate == pytest.approx(expected, abs=0.004)
        assert results["beam", db].bler == pytest.approx(blers[0], abs=0.025)


@pytest.mark.parametrize("table", ["64qam", "256qam", "low-se"])
def test_a_strong_link_stops_at_the_highest_mcs(table):
    phy = Abstraction(table=table)
    results = link(["lte/4tx", "nr/subband"], snr_db=70, phy=phy, open_loop=True, drops=3, seed=1)
    np.testing.assert_allclose(results.rate, 2 * csi.cqi_efficiencies(table)[-1], rtol=1e-5)
    assert max(point.bler for point in results) < 1e-5


def plain_loop(H, scheme, phy, snr_db, uniform, settling, harq, target):
    """One drop under a scheme that sends its whole wideband report at once, every 5 subframes.

    The delay is 5 too, and the round trip 4. Returns the decoded bits, errors and new blocks.
    """
    formats, symbols = reference.MCS["64qam"], H.shape[1] * 120
    waiting, offset_db, totals = [[], []], [0.0, 0.0], np.zeros(3)
    past = []

    def highest(db):
        fits = phy.bler(10 ** (db / 10), *np.transpose(formats)) <= 0.1
        return formats[max(np.flatnonzero(fits), default=0)]

    for slot, u in enumerate(uniform):
        now = len(H) - len(uniform) + slot
        for k, expected_db, size, own in 4 * past if slot == settling and target else ():
            bler = phy.bler(own.ravel(), *highest(expected_db - offset_db[k]), size)
            offset_db[k] += (bler - target) / (1 - target)
        best = scheme.select(H[(now - 6) // 5 * 5 + 1], snr_db=snr_db, freq_axis=0, phy=phy)
        sinr = csi.sinr(H[now], best.precoder, snr_db=snr_db)
        layers = scheme.codebook.codeword_layers(best.rank)
        for k, own in enumerate(np.split(sinr[:, : best.rank], layers[:1], 1)):
            if not own.size:
                continue
            cqi, size = best.cqi[k], symbols * layers[k]
            expected_db = phy.thresholds_db[max(cqi - 1, 0)] - 3 * (cqi == 0)
            past.append((k, expected_db, size, own))
            if waiting[k] and waiting[k][0]["due"] <= slot:
                block = waiting[k].pop(0)
            else:
                row = highest(expected_db - offset_db[k])
                block = {"row": row, "size": size, "u": u[k], "got": []}
                if slot < 4:
                    blers = [reference.bler(own.ravel(), *row, size, n=n) for n in range(1, harq)]
                    edges = np.cumsum([0, 1, *blers])
                    failed = np.searchsorted(edges, u[k] * edges[-1], "right") - 1
                    block["u"] = u[k] * edges[-1] - edges[failed]
                    block["got"] = [(reference.information(own, row[0]).mean(), size)] * failed
            block["got"].append((reference.information(own, block["row"][0]).mean(), size))
            means, sizes = np.transpose(block["got"])
            copies, is_first = sizes.sum() / block["size"], len(sizes) == 1
            mean = np.average(means, weights=sizes)
            fails = block["u"] < reference.bler_of(mean, *block["row"], block["size"], copies)
            if fails and len(sizes) < harq:
                waiting[k].append(block | {"due": slot + 4})
            if is_first and target:
                offset_db[k] += 1 if fails else -target / (1 - target)
            if slot >= settling:
                bits = np.prod(block["row"]) * block["size"] / symbols
                totals += [bits * (not fails), is_first and fails, is_first]
    return totals


@pytest.mark.parametrize(("harq", "target"), [(1, None), (4, None), (1, 0.1), (3, 0.1)])
@pytest.mark.parametrize(("ports", "rx", "snr_db"), [(4, 2, 15), (8, 8, 22)])
@pytest.mark.filterwarnings("ignore:.*too short to settle")
def test_a_link_is_the_plain_loop(ports, rx, snr_db, harq, target):
    """The second case moves between one codeword and two."""
    scheme, drops, measured = csi.feedback.scheme("nr/wideband", panel=(ports // 2, 1)), 2, 30
    settling = 16 if harq > 1 or target else 0
    model = csi.channels.Fading("EVA", rx=rx, tx=ports, doppler_hz=40, correlation=(0.6, 0.7))
    times, frequencies = np.arange(6 + settling + measured) / 1e3, np.arange(6) * 180e3
    H = model.draw(drops, time_s=times, frequency_hz=frequencies, seed=4, dtype=complex)
    options = {"snr_db": snr_db, "time_axis": 1, "freq_axis": 2, "subframes": measured, "seed": 3}
    point = link({"nr": scheme}, H, phy=PHY, harq=harq, outer_loop=bool(target), **options)["nr"]
    totals = 0
    for drop in range(drops):
        rng = np.random.default_rng(np.random.SeedSequence(3, spawn_key=(5, drop)))
        uniform = rng.random((settling + measured, 2))
        totals += plain_loop(H[drop], scheme, PHY, snr_db, uniform, settling, harq, target)
    assert point.rate == pytest.approx(totals[0] / drops / measured, rel=1e-9)
    assert point.bler == pytest.approx(totals[1] / totals[2]) and point.bler > 0
    assert 1 < point.mean_rank < rx


def fast(doppler_hz, **options):
    model = csi.channels.Fading("EPA", rx=2, tx=2, doppler_hz=doppler_hz)
    options = {"snr_db": 10, "drops": 40, "seed": 1, "resource_blocks": 6, "phy": TURBO} | options
    return link("lte/2tx", model, **options)["lte/2tx"]


def test_a_stale_cqi_costs_blocks_which_harq_wins_back():
    fresh, stale = (fast(hz, harq=1, outer_loop=False) for hz in (0, 100))
    assert fresh.bler < 0.1 and stale.bler > 0.4 and stale.rate < 0.5 * fresh.rate
    assert fast(100, outer_loop=False).rate > 1.5 * stale.rate


@pytest.mark.parametrize(("outer_loop", "target"), [(True, 0.1), (0.3, 0.3)])
@pytest.mark.parametrize("doppler_hz", [5, 100])
def test_the_outer_loop_holds_its_target(doppler_hz, outer_loop, target):
    point = fast(doppler_hz, outer_loop=outer_loop, subframes=300, drops=10)
    assert point.bler == pytest.approx(target, abs=0.025)


def test_open_loop_is_rated_on_every_turn_of_its_cycle():
    """These layers get 33 dB and 13 dB in turn; their mean rate would promise the highest MCS."""
    H = np.diag([10**1.65, 10**0.65]) @ np.array([[1, 1], [1, -1]])
    results = link("lte/2tx/mode1-0", np.tile(H, (30, 1, 1)), snr_db=0, seed=1, **PLAIN)
    point, sinr = results["lte/2tx/mode1-0"], [10**3.3, 10**1.3]
    bits, rate = PHY.cqi_formats[PHY.cqi(sinr) - 1]
    assert bits * rate < 5.2 and point.bler == pytest.approx(PHY.bler(sinr, bits, rate), abs=0.03)
    assert point.rate == pytest.approx(2 * bits * rate * (1 - point.bler))


@pytest.mark.parametrize("harq", [1, 4])
def test_the_references_on_awgn_have_the_best_mcs(harq):
    snr_db = [-9, 0.5, 7, 15.3]
    results = link("lte/2tx", np.eye(2), snr_db=snr_db, phy=PHY, harq=harq, resource_blocks=9)

    def most(sinr, layers):
        def throughput(row):
            blers = [reference.bler([sinr], *row, layers * 1080, n=n + 1) for n in range(harq)]
            return layers * np.prod(row) * (1 - blers[-1]) / (1 + sum(blers[:-1]))

        return max(map(throughput, reference.MCS["64qam"]))

    for db in snr_db:
        snr = 10 ** (db / 10)
        together = max(most(snr, 1), most(snr / 2, 2))
        assert results["random", db].rate == pytest.approx(together, rel=0.003, abs=1e-6)
        either = max(together, 2 * most(snr / 2, 1))
        assert results["svd", db].rate == pytest.approx(either, rel=0.003, abs=1e-6)


def test_the_references_bracket_a_scheme_and_shannon_bounds_all():
    options = {"snr_db": [-10, 0, 10, 20, 28], "drops": 20, "seed": 1, "resource_blocks": 12}
    coded, shannon = (link("lte/4tx", phy=phy, **options).rate for phy in (TURBO, None))
    assert (coded[2] < coded[0]).all() and (coded[0] < coded[1]).all() and (coded < shannon).all()


@pytest.mark.parametrize("phy", [None, PHY])
def test_a_wider_spacing_is_a_faster_clock(phy):
    """Twice the spacing, with twice the Doppler and half the times, on a channel without echoes."""

    def run(scale):
        model = csi.channels.Fading("flat", rx=2, tx=4, doppler_hz=30 * scale)
        times = {"period_ms": 5 / scale, "delay_ms": 3 / scale} if scale > 1 else {"delay_ms": 3}
        options = {"snr_db": 8, "drops": 4, "seed": 1, "subframes": 20, "phy": phy} | times
        return link("nr/wideband", model, subcarrier_spacing_khz=15 * scale, **options)

    slow, quick = run(1), run(2)
    np.testing.assert_allclose(quick.rate, slow.rate, rtol=1e-5)
    bits = [results["nr/wideband"].feedback_bits_per_s for results in (slow, quick)]
    assert bits[1] == 2 * bits[0]


def test_a_wider_spacing_has_wider_resource_blocks(monkeypatch):
    asked, fill = [], csi.channels.Model._fill
    monkeypatch.setattr(
        csi.channels.Model, "_fill", lambda *a, **k: asked.append(k) or fill(*a, **k)
    )
    link("nr/wideband", snr_db=0, drops=1, subcarrier_spacing_khz=120)
    times, frequencies = asked[0]["time_s"], asked[0]["frequency_hz"]
    assert np.allclose(np.diff(times), 125e-6) and np.allclose(np.diff(frequencies), 1.44e6)
    assert times[-1] == pytest.approx(0.02 - 125e-6)


def test_a_sector_of_one_user_is_a_link():
    options = {"snr_db": [3, 15], "drops": 4, "seed": 1, "subframes": 20, "resource_blocks": 24}
    schemes = ["lte/4tx/mode3-2", "lte/4tx/mode1-0", "nr/subband"]
    alone, shared = link(schemes, **options, **PLAIN), sector(schemes, users=1, **options, **PLAIN)
    np.testing.assert_allclose(shared.rate, alone.rate[:3], rtol=1e-9)
    assert [point.bler for point in shared] == [point.bler for point in alone][:6]


def test_orthogonal_users_each_get_the_mcs_of_half_the_power():
    beams = csi.Codebook({1: np.eye(2)[:, :, None]})
    H = np.broadcast_to(np.eye(2)[:, None], (2, 2, 1, 2))
    options = {"user_axis": 1, "transmission": "multi-user", "resource_blocks": 52, "seed": 1}
    point = sector({"b": beams}, H, snr_db=PHY.thresholds_db[9] + 1, **options, **PLAIN)["b"]
    # CQI 10 at 9.8 dB promises 6.8 dB at half the power, which is enough for MCS 13 but not 14.
    assert point.rate == pytest.approx(2 * 4 * 490 / 1024) and point.bler == 0
    assert point.edge_rate == pytest.approx(point.rate / 2, rel=0.005)


def test_table_a1_with_its_harq():
    preset = csi.simulate.nec_preset(harq=True) | {"snr_db": 10, "drops": 2, "seed": 1, "users": 4}
    assert preset["phy"] == Abstraction("turbo", combining="chase")
    coded = sector("lte/4tx", **preset)["lte/4tx"]
    assert coded.bler == pytest.approx(0.1, abs=0.03)
    assert 0 < coded.multi_user_share <= 1 and 0 < coded.edge_rate < coded.rate / 4


@pytest.mark.parametrize("simulate", [link, sector])
def test_a_point_does_not_depend_on_its_neighbours(simulate, monkeypatch):
    options = {"phy": PHY, "drops": 5, "seed": 2, "subframes": 20, "resource_blocks": 12}
    options |= {"users": 3, "fairness_ms": 5} if simulate is sector else {}
    many = simulate(["nec/5.2A", "lte/4tx/mode3-2"], snr_db=[0, 7], **options)["lte/4tx/mode3-2", 7]
    monkeypatch.setattr(csi.simulate._engine.sweep, "_MOST_BLOCK_DROPS", 2)
    alone = simulate("lte/4tx/mode3-2", snr_db=7, **options)["lte/4tx/mode3-2"]
    assert (alone.rate, alone.bler) == (many.rate, many.bler)


def test_a_link_that_hardly_ever_decodes_meets_its_tolerance():
    options = {"snr_db": -21, "resource_blocks": 2, "seed": 1, "drops": 1000, "phy": PHY}
    results = link("lte/2tx", tolerance=0.02, **options)
    assert results.drops < 1000 and 0 < results["svd"].rate < 0.01


@pytest.mark.parametrize("simulate", [link, sector])
def test_zero_channels_and_corrupted_reports(simulate):
    options = {"snr_db": 15, "seed": 1, "subframes": 20, "phy": PHY}
    quick = {"users": 3, "fairness_ms": 5} if simulate is sector else {}
    axes = {"user_axis": 0, **quick} if simulate is sector else {}
    for point in simulate("lte/4tx", np.zeros((3, 2, 4)), **options, **axes):
        assert (point.rate, point.bler) == (0, 1)
    options |= {"drops": 6, "resource_blocks": 6, "harq": 1, "outer_loop": False} | quick
    clean, corrupted = (simulate("lte/4tx", bit_error_rate=p, **options) for p in (0, 0.2))
    assert corrupted["lte/4tx"].bler > clean["lte/4tx"].bler + 0.1


def test_results_say_that_they_are_throughputs():
    results = link("lte/2tx", snr_db=[0, 10], drops=2, seed=1, phy=PHY)
    assert "BLER" in repr(results) and "throughput" in repr(results)
    assert "BLER" in repr(results["svd", 0])
    assert all(0 <= record["bler"] <= 1 for record in results.records())
    ax = csi.plot.rate_curves(results)
    assert (ax.get_ylabel(), ax.get_title()) == ("Throughput (bit/s/Hz)", "Throughput against SNR")
    ax = csi.plot.rate_vs_bits(results, snr_db=0, over="random")
    assert ax.get_ylabel() == "Throughput gain over random (%)"
    assert link("lte/2tx", snr_db=0, drops=1)["lte/2tx"].bler is None


@pytest.mark.parametrize("simulate", [link, sector])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"harq": 4}, "harq is 4 but phy is None"),
        ({"outer_loop": True}, "outer_loop is True but phy is None"),
        ({"phy": "ldpc"}, "phy is 'ldpc'"),
        ({"phy": PHY, "harq": 0}, "harq is 0"),
        ({"phy": PHY, "outer_loop": 10}, "outer_loop is 10; .* True, False or a target"),
        ({"subcarrier_spacing_khz": 30e3}, "subcarrier_spacing_khz is 30000"),
        ({"subcarrier_spacing_khz": 30, "period_ms": 0.7}, "period_ms is 0.7; .* slots of 0.5"),
        ({"delay_ms": 0.5}, "delay_ms is 0.5"),
    ],
)
def test_bad_options_are_named(simulate, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate("lte/2tx", snr_db=0, **options)


def test_a_short_array_is_told_of_the_settling():
    with pytest.raises(ValueError, match="for HARQ and the outer loop to settle"):
        link("lte/2tx", np.ones((20, 2, 2)), snr_db=0, time_axis=0, phy=PHY)
