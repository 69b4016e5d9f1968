import itertools
import math
import warnings
from functools import partial

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.channels import Fading, Geometric
from csicodebook.simulate import link

REL12 = csi.codebooks.lte_4tx_rel12()
sector = partial(csi.simulate.sector, fairness_ms=1)
EVA70 = Geometric(rx=2, tx=4, doppler_hz=70)


def recording(drops=3, subframes=45, blocks=50, seed=1):
    grid = {"time_s": np.arange(subframes) / 1000, "frequency_hz": np.arange(blocks) * 180e3}
    return EVA70.draw(drops, **grid, seed=seed, dtype=complex)


def mmse_rate(H, W, snr_db):
    G = H @ W * 10 ** (snr_db / 20)
    errors = np.linalg.inv(np.eye(G.shape[-1]) + G.conj().swapaxes(-1, -2) @ G)
    return -np.log2(errors.diagonal(0, -2, -1).real).sum(-1)


def best(H, candidates, snr_db):
    """The first of the (rank, i1, i2) with the best rate over the band."""
    rates = [mmse_rate(H, REL12.precoder(*index), snr_db).mean() for index in candidates]
    return candidates[np.argmax(np.array(rates) > max(rates) - 1e-9)]


@pytest.mark.parametrize("delay", [0, 5, 13])
def test_submode_1_agrees_with_a_plain_loop(delay):
    H = recording(subframes=41 + delay, blocks=4)
    scheme = csi.feedback.scheme("nec/1.2", max_rank=2)
    allowed = [(r, *index) for r in (1, 2) for index in np.argwhere(scheme.codebook.allowed(r))]
    rates, bits, used = np.zeros(3), 0, np.zeros((3, 16, 16))
    for drop, channel in enumerate(H):
        arrivals = {}
        for t, now in enumerate(channel):
            measured = t >= 1 + delay
            if t % 20 == 0:
                long_term = best(now, allowed, 5)[:2]
                bits += 4 * measured
            if t % 5 == 1:
                arrivals[t + delay] = best(now, [c for c in allowed if c[:2] == long_term], 5)
                bits += (8 if long_term[0] == 1 else 11) * measured
            if measured:
                index = arrivals[max(when for when in arrivals if when <= t)]
                rates[drop] += mmse_rate(now, REL12.precoder(*index), 5).mean() / 40
                used[index] += 1 / 120
    point = link(scheme, H, snr_db=5, delay_ms=delay, time_axis=1, freq_axis=2)["nec/1.2"]
    assert point.rate == pytest.approx(rates.mean(), rel=1e-9)
    assert point.rate_ci == pytest.approx(4.3027 * rates.std(ddof=1) / np.sqrt(3))
    assert point.feedback_bits_per_s == pytest.approx(bits / 0.120)
    for rank, share in point.rank_histogram().items():
        np.testing.assert_allclose(point.histogram(rank) * share, used[rank], atol=1e-12)
        np.testing.assert_allclose(point.i1_histogram(rank) * share, used[rank].sum(1), atol=1e-12)
        np.testing.assert_allclose(point.i2_histogram(rank) * share, used[rank].sum(0), atol=1e-12)


@pytest.mark.parametrize(
    ("options", "subbands"),
    [({}, None), ({"mode": "mode3-2"}, 6), ({"mode": "mode1-2", "subband_size": 5}, 5)],
)
def test_a_static_channel_gets_the_rate_of_select(options, subbands):
    H = recording(10, 1)[:, 0]
    results = link(REL12, H, snr_db=[0, 15], freq_axis=1, **options)
    expected = csi.select(H, REL12, snr_db=[[0], [15]], freq_axis=1, subbands=subbands).rate
    np.testing.assert_allclose(results.rate[0], expected.mean(1))


@pytest.mark.parametrize("name", ["nec/1.2", "nec/5.2A", "lte/4tx/mode2-1", "lte/4tx/mode2-0"])
def test_the_warm_up_reaches_the_steady_state(name):
    H = recording(subframes=1)[:, 0]
    short, long = (link(name, H, snr_db=5, freq_axis=1, subframes=n)[name] for n in (None, 80))
    assert short.rate == pytest.approx(long.rate, rel=1e-9)


def test_random_precoding_gives_the_rayleigh_ergodic_rate():
    channel = Fading("ETU", rx=1, tx=4, doppler_hz=300)
    results = link("lte/4tx", channel, snr_db=[-5, 10, 25], drops=300, seed=1, resource_blocks=10)
    power = (np.arange(400_000) + 0.5) / 10_000
    for snr_db in results.snr_db:
        expected = np.sum(np.log2(1 + 10 ** (snr_db / 10) * power) * np.exp(-power)) / 10_000
        point = results["random", snr_db]
        assert abs(point.rate - expected) < 1.5 * point.rate_ci < 0.03 * expected


@pytest.mark.parametrize(("antennas", "bits"), [(2, 2), (4, 4), (4, 6), (8, 5)])
def test_random_vector_codebooks_have_the_known_quantisation_error(antennas, bits):
    size, power = 2**bits, antennas / (antennas - 1)
    vectors = csi.channels.rayleigh((30, size), rx=antennas, tx=1, seed=bits, dtype=complex)
    vectors /= np.linalg.norm(vectors, axis=-2, keepdims=True)
    H = csi.channels.rayleigh(128, rx=1, tx=antennas, seed=2, dtype=complex)
    # At so low an SNR, rate is proportional to received power.
    books = [csi.Codebook({1: book}) for book in vectors]
    results = link(books, H, snr_db=-50, resource_blocks=1, subframes=5)
    error = 1 - results.rate[:30].mean() / results["svd"].rate
    beta = math.exp(math.lgamma(size) + math.lgamma(power) - math.lgamma(size + power))
    assert error == pytest.approx(size * beta, rel=0.1 if antennas == 2 else 0.03)
    assert results["custom"].feedback_bits_per_s == (bits + 4) * 200


@pytest.mark.parametrize(("rx", "tx"), [(1, 4), (2, 4), (4, 4), (3, 2)])
def test_svd_is_water_filling(rx, tx):
    H = csi.channels.rayleigh(5, rx=rx, tx=tx, seed=3, dtype=complex)
    H[0] = 1
    rates = []
    for gains in np.linalg.svd(H, compute_uv=False).clip(1e-9) ** 2 * 2:
        low, high = 0, 100
        for _ in range(60):
            level = (low + high) / 2
            low, high = (level, high) if (level - 1 / gains).clip(0).sum() < 1 else (low, level)
        rates.append(np.log2(level * gains).clip(0).sum())
    results = link(f"lte/{tx}tx", H, snr_db=10 * np.log10(2), resource_blocks=1)
    assert results["svd"].rate == pytest.approx(np.mean(rates))


def test_rate_falls_as_delay_times_doppler_grows():
    def gain(doppler_hz, delay_ms):
        channel = Fading("flat", rx=1, tx=4, doppler_hz=doppler_hz)
        options = {"period_ms": 1, "delay_ms": delay_ms, "resource_blocks": 1, "subframes": 4}
        results = link("lte/4tx", channel, snr_db=0, drops=384, seed=4, **options)
        return results.gain("lte/4tx", over="random")[0][0]

    by_delay = [gain(10, delay) for delay in (0, 10, 20, 38)]
    by_doppler = [gain(doppler, 10) for doppler in (0, 10, 20, 38)]
    assert np.all(np.diff(by_delay) < -0.05) and np.all(np.diff(by_doppler) < -0.05)
    # J0 has its first zero at 0.38: the report then says nothing about the channel.
    assert abs(by_delay[-1]) < 0.1 and abs(by_doppler[-1]) < 0.1


@pytest.mark.parametrize("name", ["nec/1.2", "nec/5.2A", "lte/4tx/mode3-2", "nr/subband"])
def test_bit_errors_cost_rate_but_not_bits(name):
    options = {"snr_db": 0, "drops": 40, "seed": 5}
    points = [link(name, bit_error_rate=p, **options)[name] for p in (0, 0.02, 0.5)]
    assert points[0].rate > points[1].rate > points[2].rate
    assert points[1].feedback_bits_per_s == points[2].feedback_bits_per_s


def test_corrupted_reports_may_name_more_layers_than_antennas():
    results = link(csi.feedback.scheme("lte/4tx"), snr_db=0, drops=20, seed=1, bit_error_rate=0.2)
    assert list(results["lte/4tx"].rank_histogram()) == [1, 2, 3, 4]


@pytest.mark.parametrize("ports", [2, 4])
def test_open_loop_is_transmit_diversity_then_cdd(ports):
    H = csi.channels.rayleigh(6, rx=2, tx=ports, seed=6, dtype=complex)
    results = link(f"lte/{ports}tx", H, snr_db=[-30, 50], open_loop=True)
    low, high = (results[f"lte/{ports}tx/mode1-0", snr_db] for snr_db in (-30, 50))
    pairs = [[0, 1]] if ports == 2 else [[0, 2], [1, 3]]
    cdd = csi.feedback.cdd_precoders(ports, 2)
    assert high.rate == pytest.approx(mmse_rate(H[:, None], cdd, 50).mean())
    power = np.array([np.sum(abs(H[..., pair]) ** 2, axis=(1, 2)) for pair in pairs])
    diversity = link(f"lte/{ports}tx/mode1-0", H, snr_db=3, max_rank=1).rate[0, 0]
    assert diversity == pytest.approx(np.log2(1 + power / 2 * 10**0.3).mean())
    assert (
        link(f"lte/{ports}tx/mode1-0", np.ones((2, ports)), snr_db=20).records()[0]["mean_rank"]
        == 1
    )
    assert low.feedback_bits_per_s == high.feedback_bits_per_s == (1 + 4 * 4) * 50


@pytest.mark.parametrize("ports", [2, 4, 8])
def test_every_scheme_runs_and_lies_between_the_references(ports):
    names = [n for n in csi.feedback.schemes() if csi.feedback.scheme(n).codebook.ports == ports]
    own = [csi.codebooks.nr_type1(ports // 2, 1), csi.codebooks.dft(ports, 3)]
    results = link([*names, *own], snr_db=[0, 20], drops=12, seed=7)
    assert np.all(results.rate <= results.rate[-2])
    for name in results.schemes[:-2]:
        point = results[name, 0]
        assert sum(point.rank_histogram().values()) == pytest.approx(1)
        assert point.feedback_bits_per_s > 0
        if not name.endswith(("-0", "open")):
            assert point.rate > results["random", 0].rate


def test_mode_leaves_an_open_loop_scheme_as_it_is():
    own, told = (
        link("lte/4tx/mode1-0", snr_db=0, drops=3, seed=1, mode=mode) for mode in (None, "mode3-2")
    )
    assert own.records() == told.records()


def test_subband_reports_add_to_the_wideband_precoder():
    H = Fading("ETU", rx=2, tx=4).draw(30, frequency_hz=np.arange(50) * 180e3, seed=8)
    results = link([REL12, "nec/5.2A", "lte/4tx-rel12/mode3-2"], H, snr_db=0, freq_axis=1)
    assert np.all(np.diff(results.rate[:3, 0]) > 0.01)


@pytest.mark.parametrize("mode", ["mode2-1", "mode3-2", "nr-subband"])
@pytest.mark.parametrize("blocks", [24, 36, 50, 64, 72])
def test_the_standards_own_subband_size_changes_nothing(mode, blocks):
    cut = csi.feedback.nr_subbands if mode == "nr-subband" else csi.feedback.lte_subbands
    options = {"mode": mode, "resource_blocks": blocks, "snr_db": 10, "drops": 2, "seed": 1}
    named = link("lte/4tx", subband_size=cut(blocks).sizes[0], **options)
    assert named.records() == link("lte/4tx", **options).records()


@pytest.mark.parametrize(
    ("blocks", "size", "parts", "label_bits"),
    [(36, 6, 3, 1), (30, 5, 3, 1), (50, 10, 3, 1), (100, 10, 4, 2), (72, 9, 4, 1), (20, 5, 2, 1)],
)
def test_another_subband_size_keeps_the_bandwidth_parts(blocks, size, parts, label_bits):
    options = {"mode": "mode2-1", "max_rank": 1, "snr_db": 10, "drops": 1}
    results = link("lte/4tx", resource_blocks=blocks, subband_size=size, **options)
    # A CQI and a PMI for the band, then a CQI and a label for each part, 5 ms apart.
    expected = (8 + parts * (4 + label_bits)) / (parts + 1) * 200
    assert results["lte/4tx"].feedback_bits_per_s == pytest.approx(expected)


def test_a_researchers_own_scheme_and_labels():
    mine = csi.feedback.Scheme(REL12, "submode2", {1: ([0, 8], [0, 4])}, max_rank=1, name="svd")
    results = link([mine, REL12, REL12], snr_db=0, drops=5, seed=9)
    assert results.schemes == ("svd #2", "lte_4tx_rel12", "lte_4tx_rel12 #2", "svd", "random")
    assert results["svd #2"].feedback_bits_per_s == 6 * 200
    assert set(np.flatnonzero(results["svd #2"].i1_histogram(1))) <= {0, 8}
    assert link({"a": REL12}, snr_db=0, drops=5, seed=9)["a"].rate == results.rate[1, 0]


def test_a_codebook_may_have_more_layers_than_the_standards():
    results = link(csi.Codebook({9: [np.eye(9) / 3]}), np.eye(9), snr_db=10, resource_blocks=1)
    assert results.rate[0, 0] == pytest.approx(9 * np.log2(1 + 10 / 9))


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        ("huawei_8tx", csi.codebooks.huawei_8tx()),
        ("LTE_4TX", csi.codebooks.lte_4tx()),
        ("Lte_4tx_Rel12:2B", csi.codebooks.lte_4tx_rel12("2b")),
        ("NR_TYPE1(2, 2, MODE=2)", csi.codebooks.nr_type1(2, 2, 2)),
        ("NEC/3.1a", "nec/3.1A"),
        ("saved/Mine.NPZ", csi.codebooks.dft(4, 3)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is made for the panel")
def test_every_name_that_the_command_takes_runs(text, entry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "saved").mkdir()
    csi.save("saved/Mine.NPZ", csi.codebooks.dft(4, 3))
    options = {"snr_db": 5, "drops": 2, "seed": 1, "resource_blocks": 2, "subframes": 5}
    for simulate in link, sector:
        assert simulate([text], **options).records() == simulate({text: entry}, **options).records()


@pytest.mark.parametrize("ports", [2, 4, 8, 12, 16, 24, 32])
def test_an_nr_name_takes_the_line_of_antennas_that_the_channel_has(ports):
    H = csi.channels.rayleigh((2, 2), rx=2, tx=ports, seed=1)
    built = {"NR/Wideband": csi.feedback.scheme("nr/wideband", panel=(ports // 2, 1), max_rank=2)}
    for simulate, options in [
        (link, {"channel": H[0]}),
        (link, {"channel": H[0], "mode": "nr-wideband"}),
        (link, {"channel": Geometric(rx=2, tx=ports), "drops": 1}),
        (sector, {"channel": H, "user_axis": 1}),
    ]:
        options |= {"snr_db": 5, "seed": 1, "resource_blocks": 1, "subframes": 1}
        assert simulate(list(built), **options).records() == simulate(built, **options).records()


def test_without_a_channel_an_nr_name_takes_the_ports_of_the_other_schemes():
    results = link(["nr/subband", "lte_8tx"], snr_db=0, drops=1)
    assert results["nr/subband"].histogram(1).shape == csi.codebooks.nr_type1(4, 1).allowed(1).shape


@pytest.mark.parametrize(
    "snr_db",
    ["-10,-5,0", "-10:5:0", "[-10 -5:5:0]", range(-10, 1, 5), {0, -5, -10}, iter([-10, -5, 0])],
)
def test_snrs_may_be_any_list_or_range(snr_db):
    assert link("lte/2tx", np.eye(2), snr_db=snr_db).snr_db.tolist() == [-10, -5, 0]


@pytest.mark.parametrize("kind", ["dask", "xarray", "chunked xarray"])
def test_other_libraries_arrays_give_the_same_and_are_computed_once(kind):
    da, xarray = pytest.importorskip("dask.array"), pytest.importorskip("xarray")
    H, reads = recording(70, 1, 2)[:, 0], []
    lazy = da.from_array(H, -1).map_blocks(lambda block: reads.append(1) or block, meta=H[:0])
    wrapped = {
        "dask": lazy,
        "xarray": xarray.DataArray(H),
        "chunked xarray": xarray.DataArray(lazy),
    }
    for simulate, axis in (link, "freq_axis"), (sector, "user_axis"):
        options = {"snr_db": 5, "seed": 1, "subframes": 2, "resource_blocks": 2, axis: 1}
        reads.clear()
        results = simulate("lte/4tx", wrapped[kind], **options)
        assert results.records() == simulate("lte/4tx", H, **options).records()
        assert len(reads) == (kind != "xarray")


def test_max_rank_limits_every_kind_of_scheme():
    schemes = ["nr/wideband", csi.feedback.scheme("nr/subband"), csi.codebooks.lte_4tx()]
    for point in link(schemes, snr_db=30, drops=3, max_rank=1):
        assert point.rank_histogram() == {1: 1}


def test_arrays_in_any_layout_give_the_same_and_are_left_unchanged():
    H = recording(blocks=8)
    axes = {"time_axis": 1, "freq_axis": 2}
    unaligned = np.zeros(H.nbytes + 1, np.uint8)[1:].view(complex).reshape(H.shape)
    unaligned[...] = H

    def rate(channel, **named):
        return link("lte/4tx/mode3-2", channel, snr_db=5, seed=1, **named).rate

    expected = rate(H, **axes)
    for view in np.asfortranarray(H), H[::-1].copy()[::-1], H.astype(">c16"), unaligned:
        np.testing.assert_allclose(rate(view, **axes), expected)
        np.testing.assert_array_equal(view, H)
    turned = H.T[None, :, None]
    np.testing.assert_allclose(
        rate(turned, tx_axis=1, rx_axis=3, freq_axis=4, time_axis=5), expected
    )
    subcarriers = rate(H.repeat(12, axis=2), resource_blocks=8, **axes)
    np.testing.assert_allclose(subcarriers, expected)


@pytest.mark.parametrize("scale", [0, 1e-30, 1e-8, 1e8])
@pytest.mark.parametrize("dtype", ["F", "D"])
def test_extreme_channels_and_snrs_give_finite_rates(scale, dtype):
    H = (csi.channels.rayleigh(3, rx=2, tx=4, seed=1) * scale).astype(dtype)
    results = link("nec/1.2", H, snr_db=[-100, 0, 100], open_loop=True, resource_blocks=1)
    assert np.isfinite(results.rate).all() and np.isfinite(results.rate_ci).all()
    assert results.rate.any() <= bool(scale)


STATIC = np.ones((3, 2, 4))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"schemes": []}, "at least one"),
        ({"schemes": "nec/9"}, "nec/1.1"),
        ({"schemes": "huawei"}, "not a scheme.*huawei_8tx"),
        ({"schemes": "nr_type1"}, "write it as nr_type1:N1,N2"),
        ({"schemes": "nr/wideband", "channel": np.ones((2, 6))}, "6 transmit antennas.*panel="),
        ({"schemes": csi.feedback.scheme("nr/wideband"), "channel": np.ones((2, 8))}, "4 ports"),
        ({"schemes": [csi.codebooks.lte_4tx]}, "call it first"),
        ({"schemes": ["lte/2tx", "lte/4tx"]}, "port counts"),
        ({"schemes": REL12.restrict(rank_bitmap="1100")}, "lowest rank"),
        ({"schemes": "lte/8tx/submode1", "open_loop": True}, "open_loop"),
        ({"snr_db": [0, np.nan]}, r"snr_db\[1\]"),
        ({"snr_db": []}, "snr_db"),
        ({"snr_db": [1, 1]}, "different"),
        ({"snr_db": [[1, 2]]}, "flat list"),
        ({"snr_db": "0:20:5"}, "start:step:stop"),
        ({"snr_db": itertools.count()}, "1 to 200"),
        ({"snr_db": range(10**9)}, "1 to 200"),
        ({"references": "no"}, "references is 'no'"),
        ({"snr_db": 1e9}, "snr_db"),
        ({"drops": 0}, "drops is 0"),
        ({"drops": 1e3}, "drops is 1000.0"),
        ({"tolerance": 0}, "tolerance"),
        ({"seed": -1}, "seed"),
        ({"period_ms": 0}, "period_ms"),
        ({"period_ms": 1, "ri_multiple": 1}, "displace"),
        ({"delay_ms": -1}, "delay_ms"),
        ({"bit_error_rate": 0.7}, "bit_error_rate"),
        ({"max_rank": 3}, "max_rank"),
        ({"mode": "3-3"}, "mode is"),
        ({"subband_size": 5}, "mode is None"),
        ({"mode": "nr-subband", "subband_size": 7}, "subband size is 7"),
        ({"mode": "submode2", "subband_size": 5}, "'submode2' has no subbands"),
        ({"resource_blocks": 0}, "resource_blocks"),
        ({"subframes": 10**9}, "shorter drops"),
        ({"client": "localhost"}, "client is"),
        ({"progress": "yes"}, "progress"),
        ({"time_axis": 0}, "only to an array"),
        ({"channel": "EVA"}, "channel is 'EVA'"),
        ({"channel": Fading(rx=2, tx=2)}, "2 transmit antennas"),
        ({"channel": STATIC.swapaxes(1, 2)}, "swapped"),
        ({"channel": STATIC[:0]}, "at least one"),
        ({"channel": STATIC * np.nan}, r"channel\[0, 0, 0\]"),
        ({"channel": STATIC * 1e200}, "above the noise"),
        ({"channel": np.ones((600, 2, 4)), "freq_axis": 0, "mode": "mode3-2"}, "that they span"),
        ({"channel": STATIC, "drops": 4}, "drops is 4"),
        ({"channel": STATIC, "time_axis": 0}, "3 samples on its time_axis"),
        ({"channel": STATIC, "freq_axis": 1}, "both axis 1"),
        ({"channel": np.ones((3, 5, 2, 4))}, "name its time_axis"),
    ],
)
def test_bad_parameters_are_refused_before_any_work(bad, message, monkeypatch):
    monkeypatch.delattr("csicodebook.simulate._engine.sweep._run_block")
    with pytest.raises((TypeError, ValueError), match=message):
        link(**{"schemes": "nec/1.2", "snr_db": 0, **bad})


def test_any_subband_size_keeps_the_bandwidth_parts():
    options = {"snr_db": 10, "drops": 1, "seed": 1, "mode": "mode2-1", "subband_size": 7}
    # Eight subbands in three parts need a 2-bit label: types 3, 2, and three of type 1.
    bits = 1 + (4 + 3 + 4) + 3 * (4 + 3 + 2)
    assert link("lte/4tx", **options)["lte/4tx"].feedback_bits_per_s == bits * 1000 / 20


QUICK = {"snr_db": 5, "drops": 1, "seed": 1, "resource_blocks": 1, "subframes": 1}


def test_the_references_can_be_left_out():
    with_them = link("nec/1.2", **QUICK)
    without = link("nec/1.2", references=False, **QUICK)
    assert list(without) == [with_them["nec/1.2"]]


def test_whole_milliseconds_may_be_floats():
    floats = link("lte/2tx", period_ms=10.0, delay_ms=np.float32(4), **QUICK)
    assert floats == link("lte/2tx", period_ms=10, delay_ms=4, **QUICK)


@pytest.mark.parametrize("simulate", [link, sector])
@pytest.mark.parametrize("phy", [None, csi.phy.Abstraction()])
@pytest.mark.parametrize(
    ("quantity", "absent"), [("cri-RI-i1", "no CQI and no i2"), ("cri-RI-i1-CQI", "no i2")]
)
def test_a_report_that_leaves_a_field_to_be_guessed_is_refused(simulate, phy, quantity, absent):
    with pytest.raises(ValueError, match=f"reports {absent}"):
        simulate(csi.feedback.scheme("nr/wideband", quantity=quantity), snr_db=20, phy=phy)


def test_a_report_with_no_pmi_is_sent_on_the_first_ports():
    scheme = csi.feedback.scheme("nr/wideband", quantity="cri-RI-CQI")
    results = link(scheme, [[1, 2, 3, 4]], **QUICK)
    assert results.rate[0, 0] == pytest.approx(np.log2(1 + 10**0.5))


@pytest.mark.parametrize("simulate", [link, sector])
@pytest.mark.parametrize(
    ("channel", "antennas"),
    [
        (None, "its antennas on one line"),
        (Fading(rx=2, tx=8), "its antennas on one line"),
        (csi.channels.CDL("C", panel=(4, 1), rx=2), r"the panel \(4, 1\)"),
    ],
)
def test_a_model_with_another_panel_than_the_codebooks_is_warned_of(simulate, channel, antennas):
    with pytest.warns(
        UserWarning, match=rf"panel \(2, 2\), but the channel has {antennas}"
    ) as told:
        simulate("nr_type1:2,2", channel, **QUICK)
    assert [warning.filename for warning in told] == [__file__]


def test_a_channel_that_may_have_the_codebooks_panel_is_not_warned_of():
    panel = csi.channels.CDL("C", panel=(2, 2), rx=2)
    with warnings.catch_warnings(action="error"):
        link(["nr_type1:2,2", "nr/wideband", "lte_8tx"], panel, **QUICK)
        link("nr_type1:2,2", np.ones((2, 8)), **QUICK)
        link("nr_type1:4,1", **QUICK)


def test_drops_that_are_read_as_receive_antennas_are_warned_of():
    H = csi.channels.rayleigh(200, rx=2, tx=4, seed=1)
    with pytest.warns(UserWarning, match="read as 200 receive antennas"):
        link("lte/4tx", H[:, 0], rx_axis=None, **QUICK)
