"""A user's compressor, measurements, predictor and selection in both simulators."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csicodebook as csi
from csicodebook.simulate import Handset, link, sector
from reference import gaussian

PHY = csi.phy.Abstraction("ldpc", "256qam")
FADING = csi.channels.Fading("TDLA30", rx=2, tx=4, doppler_hz=30)
RUN = {"snr_db": [0, 12], "drops": 3, "seed": 1, "resource_blocks": 24, "subframes": 10}
ALONE = RUN | {"references": False}
SECTOR = RUN | {"snr_db": 10, "drops": 2, "users": 3, "fairness_ms": 5}
ETYPE2 = csi.codebooks.nr_etype2(2, 1, 2)
#: One of each kind of report.
SCHEMES = [
    "lte/4tx",
    "lte/4tx/mode2-1",
    "lte/4tx/mode3-1",
    "nec/1.2",
    "nec/3.1A",
    "nec/5.2A",
    "nr/wideband",
    "nr/subband",
    "nr/etype2",
]


def identity(values):
    return values


def newest(H, ahead):
    return H[:, -1:]


def figures(results, label):
    """All that a curve gives, at every SNR."""
    points = [results[label, snr_db] for snr_db in results.snr_db]
    return [(point.rate, point.feedback_bits_per_s, point.bler or 0) for point in points]


def ramp(subframes=80):
    """A flat channel of one drop whose entries are its subframe's number, plus one."""
    return np.arange(1.0, subframes + 1)[:, None, None] * np.ones((1, 4))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_handset_that_does_what_ours_does_changes_nothing(scheme):
    schemes = {
        "plain": scheme,
        "bare": Handset(scheme),
        "estimator": Handset(scheme, history=3, predict=newest),
        "often": Handset(scheme, measure_ms=1),
        "own": Handset(scheme, select=csi.select),
    }
    results = link(schemes, FADING, phy=PHY, **ALONE)
    alone = link({"plain": scheme}, FADING, phy=PHY, **ALONE)
    for label in schemes:
        assert_allclose(figures(results, label), figures(alone, "plain"), err_msg=label)


def test_a_wrapped_enhanced_type2_gives_its_own_throughput():
    wrapped = csi.codebooks.compressor(lambda V: ETYPE2.quantize(V).precoder, ports=4, bits=50)
    schemes = {"native": ETYPE2, "mine": wrapped, "own": Handset(wrapped, select=csi.select)}
    for results in (
        link(schemes, FADING, phy=PHY, **ALONE),
        sector(schemes, FADING, phy=PHY, **SECTOR),
    ):
        assert_allclose(results.rate, results.rate[[0, 0, 0]], rtol=0.01)


@pytest.mark.parametrize(
    ("options", "other_bits"),
    [
        ({}, 1 + 4 + 6 * 2),
        ({"mode": "nr-subband", "subband_size": 8}, 1 + 4 + 3 * 2),
        ({"mode": "nr-subband-pmi"}, 1 + 4),
        ({"mode": "nr-subband-cqi"}, 1 + 4 + 6 * 2),
        ({"mode": "nr-wideband"}, 1 + 4),
        ({"max_rank": 1}, 4 + 6 * 2),
    ],
)
def test_declared_bits_are_counted_beside_the_rank_and_cqis(options, other_bits):
    mine = csi.codebooks.compressor(identity, ports=4, bits={1: 100, 2: 100})
    point = link(mine, FADING, **ALONE, **options)["compressor(identity)", 0]
    assert point.feedback_bits_per_s == pytest.approx(200 * (100 + other_bits))


def test_the_unquantised_bound_is_the_rate_of_a_static_channels_eigenvectors():
    H = gaussian(3, 5, 24, 2, 4)
    mine = csi.codebooks.compressor(identity, ports=4, bits=0)
    results = link(mine, H, snr_db=6, freq_axis=1, references=False)
    assert_allclose(
        results.rate, csi.select(H, mine, snr_db=6, freq_axis=1, subbands=4).rate.mean()
    )


@pytest.mark.parametrize(
    ("measure_ms", "first_calls"),
    [
        # The first report is 1 subframe after the history is full, and serves 3 to 7 later.
        (None, [([2, 7, 12], 5 / 5), ([7, 12, 17], 5 / 5)]),
        (2, [([2, 4, 6], 5 / 2), ([6, 8, 10], 6 / 2)]),
        (10, [([2, 12, 22], 5 / 10), ([2, 12, 22], 10 / 10), ([12, 22, 32], 5 / 10)]),
    ],
)
def test_the_predictor_gets_the_history_and_the_middle_of_the_reports_use(measure_ms, first_calls):
    calls = []

    def spy(H, ahead):
        assert H.shape == (1, 3, 24, 1, 4)
        calls.append((H[0, :, 0, 0, 0].real.tolist(), *ahead))
        return H[:, -1:]

    handset = Handset("nr/wideband", measure_ms=measure_ms, history=3, predict=spy)
    link(handset, ramp(), snr_db=0, time_axis=0, resource_blocks=24, delay_ms=3)
    assert calls[: len(first_calls)] == first_calls


def test_pilot_errors_have_their_variance_and_are_shared():
    seen = {"a": [], "b": []}

    def spy(label):
        return lambda H, ahead: seen[label].append(H - 1) or H[:, -1:]

    schemes = {
        "a": Handset("nr/wideband", pilot_gain_db=3, history=2, predict=spy("a")),
        "b": Handset("nr/subband", pilot_gain_db=13, predict=spy("b")),
    }
    link(schemes, np.ones((10, 2, 4)), snr_db=[0, 7], seed=1, references=False)
    a, b = (np.array(errors).reshape(len(errors), 2, 10, -1, 50, 2, 4) for errors in seen.values())
    assert_allclose(np.mean(abs(a) ** 2, axis=(0, 2, 3, 4, 5, 6)), [0.5, 0.1], rtol=0.03)
    assert_allclose(b[:, :, :, 0] * np.sqrt(10), a[:, :, :, 1], atol=1e-9)
    # A measurement keeps its error while it is in the history, and the next has a new one.
    assert_array_equal(a[1:, :, :, 0], a[:-1, :, :, 1])
    assert abs(np.mean(a[:, :, :, 0] * a[:, :, :, 1].conj())) < 0.01


def test_a_noisy_result_depends_on_neither_the_other_schemes_nor_the_other_snrs():
    noisy = Handset(
        "nr/subband", pilot_gain_db=-5, history=2, predict=lambda H, _: H.mean(1)[:, None]
    )
    together = link({"other": "lte/4tx", "noisy": noisy}, FADING, **ALONE)
    alone = link({"noisy": noisy}, FADING, **ALONE | {"snr_db": 12})
    assert together["noisy", 12].rate == pytest.approx(alone["noisy"].rate)


@pytest.mark.parametrize("options", [{}, {"mode": "nr-subband-cqi"}, {"max_rank": 1}])
@pytest.mark.parametrize(
    "scheme", ["nr/wideband", "nr_type1:2,1", csi.feedback.scheme("nr/subband")]
)
def test_no_option_of_the_run_drops_one_of_the_handsets(scheme, options):
    def worst(H, codebook, **options):
        return csi.select(H[::-1, ::-1].conj(), codebook, **options)

    schemes = {
        "plain": scheme,
        "noisy": Handset(scheme, pilot_gain_db=-40),
        "seldom": Handset(scheme, measure_ms=100),
        "backwards": Handset(scheme, history=20, predict=lambda H, ahead: H[:, :1]),
        "worst": Handset(scheme, select=worst),
    }
    slow = csi.channels.Fading("TDLA30", rx=1, tx=4, doppler_hz=10)
    run = {"snr_db": 0, "drops": 12, "seed": 1, "subframes": 100, "references": False}
    rates = link(schemes, slow, **run, **options).rate
    assert (rates[1:] < 0.9 * rates[0]).all()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_dictionary_without_cqi_is_rated_as_select_rates_it(scheme):
    def indices_only(H, codebook, **options):
        best = csi.select(H, codebook, **options)
        if scheme == "nec/5.2A" and options["pmi"] == "subband":
            return {"rank": best.rank, "i1": best.i1, "subband_i2": best.i2}
        return {"rank": best.rank, "pmi": best.pmi}

    schemes = {"plain": scheme, "own": Handset(scheme, select=indices_only)}
    results = link(schemes, FADING, phy=PHY, **ALONE)
    # With no rates to go by, a label names the subband of the highest CQI.
    tolerance = 0.1 if scheme in ("lte/4tx/mode2-1", "nec/5.2A") else 1e-6
    assert_allclose(results.rate[1], results.rate[0], rtol=tolerance)


@pytest.mark.parametrize("phy", [None, PHY])
@pytest.mark.parametrize("name", ["lte/2tx/mode1-0", "lte/4tx/mode2-0", "lte/4tx/mode3-0"])
def test_in_open_loop_the_function_chooses_the_rank(name, phy):
    scheme = csi.feedback.scheme(name, max_rank=2, resource_blocks=24)
    channel = csi.channels.Fading("TDLA30", rx=2, tx=scheme.codebook.ports, doppler_hz=30)

    def as_the_scheme(H, codebook, snr_db, phy, **options):
        best = scheme.select(H, snr_db=snr_db, freq_axis=1, ranks=codebook.ranks, phy=phy)
        return {"rank": best.rank}

    def lowest(H, codebook, **options):
        return csi.select(H, codebook, ranks=codebook.ranks[0], **options)

    schemes = {
        "plain": scheme,
        "own": Handset(scheme, select=as_the_scheme),
        "diversity": scheme.restrict(rank_bitmap=1),
        "lowest": Handset(scheme, select=lowest),
    }
    for results in (
        link(schemes, channel, phy=phy, **ALONE | {"snr_db": [0, 25]}),
        sector(schemes, channel, phy=phy, **SECTOR | {"snr_db": 25}),
    ):
        plain, own, diversity, lowest_rank = results.rate
        assert_allclose(own, plain)
        assert_allclose(lowest_rank, diversity)
        assert plain[-1] > diversity[-1]


def test_open_loop_offers_only_the_precoders_that_it_sends():
    scheme = csi.feedback.scheme("lte/4tx/mode1-0", max_rank=2)

    def by_indices(H, codebook, **options):
        if 2 in codebook.ranks:
            assert_allclose(codebook.precoders(2), csi.codebooks.lte_4tx().precoders(2)[:, [12]])
        best = csi.select(H, codebook, **options)
        return {"rank": best.rank, "i1": best.i1, "i2": best.i2}

    schemes = [Handset(scheme, select=function) for function in (csi.select, by_indices)]
    assert_allclose(*link(schemes, FADING, **ALONE).rate)


def test_a_prediction_may_be_zero_for_some_reports():
    def doubtful(H, ahead):
        return np.where(abs(H[:, :, :1, :1, :1]) > 0.5, H, 0)

    schemes = {
        "plain": "nr/wideband",
        "doubtful": Handset("nr/wideband", predict=doubtful),
        "decayed": Handset(
            "nr/wideband", history=2, measure_ms=1, pilot_gain_db=-20, predict=csi.channels.predict
        ),
    }
    plain, *others = link(schemes, FADING, period_ms=160, **ALONE | {"drops": 12}).rate
    assert (np.isfinite(others) & (others <= 1.1 * plain)).all()


@pytest.mark.filterwarnings("error")
def test_rare_measurements_take_no_warm_up_from_an_array():
    H = FADING.draw(2, time_s=np.arange(110) / 1000, seed=1)
    options = {"time_axis": 1, "phy": PHY, "snr_db": 10, "seed": 1}
    both = link(["nr/wideband", Handset("nr/wideband", measure_ms=7)], H, **options)
    assert both["nr/wideband"].rate == link("nr/wideband", H, **options)["nr/wideband"].rate
    with pytest.warns(UserWarning, match="measures every 80 slots, but the run covers only 20"):
        link(Handset("nr/wideband", measure_ms=80), H, **options)


def test_a_fixed_choice_gives_the_rate_of_that_precoder():
    H = gaussian(4, 6, 2, 4)
    fixed = Handset("lte/4tx", select=lambda H, codebook, **options: {"i2": 5})
    results = link(fixed, H, snr_db=3, max_rank=1, references=False)
    gains = np.linalg.norm(H @ csi.codebooks.lte_4tx().precoder(1, 0, 5), axis=(1, 2)) ** 2
    assert_allclose(results.rate, np.log2(1 + 10**0.3 * gains).mean())


def test_everything_together_works_in_a_sector_with_bit_errors():
    options = {"pilot_gain_db": 100, "history": 2, "predict": newest, "select": csi.select}
    schemes = {"plain": "nr/etype2", "own": Handset("nr/etype2", **options)}
    results = sector(schemes, FADING, bit_error_rate=0.001, **SECTOR)
    assert_allclose(results.rate[1], results.rate[0], rtol=0.02)


def test_functions_that_overwrite_their_input_damage_nothing():
    def careless_predict(H, ahead):
        result = H[:, -1:].copy()
        H[...] = ahead[...] = np.nan
        return result

    def careless_select(H, codebook, **options):
        best = csi.select(H, codebook, **options)
        H[...] = np.nan
        return best

    careless = Handset("nr/subband", history=2, predict=careless_predict, select=careless_select)
    results = link([careless, "nr/subband"], FADING, **ALONE)
    assert_allclose(results.rate[0], results.rate[1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"predict": lambda H, ahead: H[:, -1]}, r"predict='<lambda>' has shape \(3, 24, 2, 4\)"),
        ({"predict": lambda H, ahead: H * np.nan}, "predict='<lambda>' at .* must be finite"),
        ({"select": lambda H, *_, **__: H}, "select='<lambda>' returned no valid.*a Selection"),
        ({"select": lambda *_, **__: {"i1": 0, "i2": 0}}, "rank is missing"),
        ({"select": lambda *_, **__: {"rank": 3, "i1": 0, "i2": 0}}, r"allows \[1, 2\]"),
        ({"select": lambda *_, **__: {"rank": [1, 1], "i1": 0}}, r"\(2,\), for 3 channels"),
        ({"select": lambda *_, **__: {"rank": 1, "i1": 99, "i2": 0}}, "valid report: i1"),
        ({"select": lambda *_, **__: {"rank": 1, "i1": 0}}, "valid report: i2 is None"),
        ({"select": lambda *_, **__: {"rank": 1, "i1": 0, "i2": 0, "i3": 0}}, "i3 is given"),
        ({"select": lambda H, *_, **o: csi.select(H, ETYPE2, **o)}, "select with that codebook"),
        ({"predict": lambda H, ahead: H.astype(complex) * 1e100}, "'<lambda>' at .* be finite"),
        ({"select": lambda *_, **__: {"rank": 1, "i11": 0}}, "i11; put the standard's indices"),
        ({"select": lambda *_, **__: {"rank": 1, "i1": [0, 1]}}, r"i1 has shape \(2,\); it must"),
        ({"predict": lambda H, ahead: 0 * H}, "'<lambda>' is all zeros"),
        ({"measure_ms": 1.5}, "measure_ms is 1.5; it must be a whole number of slots"),
        ({"measure_ms": 0}, "measure_ms is 0"),
        ({"history": 0}, "history is 0"),
        ({"pilot_gain_db": np.nan}, "pilot_gain_db is nan"),
        ({"predict": "ar"}, "predict is 'ar'; it must be callable"),
    ],
)
def test_a_bad_option_or_result_is_named(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        link(Handset("nr/subband", **options), FADING, **ALONE)


def test_what_cannot_be_honoured_is_refused():
    with pytest.raises(ValueError, match=r"bit_error_rate is 0\.1.*only declared"):
        link(csi.codebooks.compressor(identity, 4, 8), FADING, bit_error_rate=0.1, **ALONE)
    with pytest.raises(ValueError, match="it needs 101 for the reports to arrive"):
        link(Handset("nr/wideband", history=20, predict=newest), ramp(), snr_db=0, time_axis=0)
    with pytest.raises(TypeError, match="scheme is Handset"):
        Handset(Handset("nr/wideband"))


def test_a_schemes_bare_name_never_labels_a_variant_that_runs_beside_it():
    noisy = Handset("nr/wideband", pilot_gain_db=-15)
    assert link(noisy, FADING, **ALONE).schemes == ("nr/wideband",)
    assert link([noisy, "nr/wideband"], FADING, **ALONE).schemes == (repr(noisy), "nr/wideband")


@pytest.mark.parametrize(
    ("scheme", "options", "words"),
    [
        (Handset("nr/wideband", history=5), {}, "history=5 but no predict"),
        (Handset("nr/wideband", predict=csi.channels.predict), {}, "can predict no change"),
        (csi.codebooks.nr_doppler(2, 1, 2, 8), {}, "more intervals than"),
        (ETYPE2, {"mode": "mode3-2"}, "only NR's modes apply"),
        (
            csi.feedback.scheme("nr/subband", subband_cqi_bits=4),
            {"mode": "nr-subband"},
            "without its subband_cqi_bits",
        ),
    ],
)
def test_an_option_without_effect_gets_a_warning(scheme, options, words):
    with pytest.warns(UserWarning, match=words):
        link(scheme, FADING, **ALONE, **options)
