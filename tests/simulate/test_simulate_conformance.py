"""3GPP's tests of CSI reporting.

The ideal figures come from a separate implementation of the same link model, and are good to
0.2 dB and 5%. benches/bench_conformance.py checks them all.
"""

import math
from functools import partial

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.simulate import Conformance, conformance
from csicodebook.simulate._conformance.clauses import CLAUSES
from csicodebook.simulate._conformance.rig import LTE, NR, Setup, Static

NR_PMI, NR_RI, NR_STATIC = "38.101-4/6.3.2.1.1", "38.101-4/6.4.2.1", "38.101-4/6.2.2.1.1.1"
NR_WIDEBAND, NR_SUBBAND = "38.101-4/6.2.2.1.2.1", "38.101-4/6.2.2.1.2.2"
PREDICTED = "38.101-4/6.3.2.1.8"
quickly = partial(conformance, drops=100, seed=1)


def measured(result, quantity):
    return [row["measured"] for row in result.criteria if row["quantity"].startswith(quantity)]


def changed(**changes):
    """Our selection as a dictionary, with a function applied to some of its fields."""

    def select(H, codebook, **options):
        best = csi.select(H, codebook, **options)
        names = ["rank", "i1", "i2", "cqi"] + ["subband_cqi"] * ("subband_cqi" in changes)
        return {name: changes.get(name, np.asarray)(getattr(best, name)) for name in names}

    return select


@pytest.mark.parametrize(
    ("clause", "gamma", "snr_db", "required"),
    [
        (NR_PMI, 2.14, 1.3, 1.3),
        ("36.101/9.4.2.3.1", 1.66, 3.6, 1.3),
        ("36.101/9.4.2.3.3", 1.66, 6.8, 1.2),
    ],
)
def test_a_pmi_test_reaches_the_ideal_figures(clause, gamma, snr_db, required):
    result = conformance(clause, drops=1000, seed=1)
    assert result.gamma == pytest.approx(gamma, rel=0.1)
    assert result.snr_db == pytest.approx(snr_db, abs=0.5)
    assert (result.required, result.passed) == (required, True)


@pytest.mark.parametrize(
    ("number", "panel", "profile", "rank", "block", "subband", "delay_ms", "gamma"),
    [
        (1, (2, 1), "TDLA30", 1, (4, 12040, 24960), None, 7, 1.3),
        (2, (4, 1), "TDLA30", 2, (4, 24072, 49920), None, 9, 1.5),
        (3, (4, 2), "TDLC300", 2, (6, 40976, 74880), 8, 9, 2.5),
        (4, (4, 4), "TDLA30", 2, (6, 40976, 74880), None, 9, 5.0),
        (5, (4, 2), "TDLA30", 2, (6, 40976, 74880), 8, 9, 1.9),
        (6, (4, 2), "TDLA30", 2, (6, 40976, 74880), 4, 9, 2.2),
    ],
)
def test_nrs_pmi_tests_are_set_up_as_printed(
    number, panel, profile, rank, block, subband, delay_ms, gamma
):
    (test,) = CLAUSES[f"38.101-4/6.3.2.1.{number}"]
    setup, scheme = test.setup, test.setup.scheme()
    assert (test.rank, test.format, test.gamma) == (rank, block, gamma)
    assert (setup.channel.panel, setup.channel.profile) == (panel, profile)
    assert (setup.period_ms, setup.delay_ms, test.point) == (5, delay_ms, ("reported", 0.9))
    assert (scheme.subbands and scheme.subbands[0]) == subband
    assert setup.standard.cqi_table == "64qam"
    fields = [name for kind in scheme.report_types for name, _ in scheme.layout(kind, rank)]
    assert [name for name in fields if "cqi" in name] == ["cqi"]


@pytest.mark.parametrize(
    ("number", "tx", "profile", "rank", "block", "timing", "point", "gamma"),
    [
        ("1.1.1", 2, "EVA", 1, (2, 4392, 13200), (1, 8), ("random", 0.6), 1.1),
        ("2.1.1", 2, "EPA", 1, (4, 12960, 26400), (1, 8), ("random", 0.6), 1.2),
        ("1.3.1", 4, "EPA", 1, (2, 3624, 12000), (5, 8), ("random", 0.6), 1.2),
        ("2.3.1", 4, "EVA", 1, (4, 11448, 24000), (5, 8), ("random", 0.6), 1.3),
        ("1.4.1", 4, "EPA", 1, (2, 6200, 12000), (5, 10), ("reported", 0.7), 1.8),
        ("2.3.3", 4, "EVA", 2, (4, 11448, 24000), (5, 8), ("reported", 0.7), 1.2),
        ("1.3.2", 8, "EVA", 1, (4, 11448, 24000), (5, 10), ("reported", 0.7), 3),
        ("2.3.2", 8, "EVA", 1, (4, 11448, 24000), (5, 10), ("reported", 0.7), 3.5),
    ],
)
def test_ltes_pmi_tests_are_set_up_as_printed(
    number, tx, profile, rank, block, timing, point, gamma
):
    (test,) = CLAUSES[f"36.101/9.4.{number}"]
    setup = test.setup
    assert (test.rank, test.format, test.point, test.gamma) == (rank, block, point, gamma)
    assert (setup.channel.tx, setup.channel.profile) == (tx, profile)
    assert (setup.period_ms, setup.delay_ms) == timing
    assert setup.subband_pmi == number.startswith("2")


@pytest.mark.parametrize(("clause", "table"), [(NR_PMI, "64qam"), (NR_RI, "256qam")])
def test_the_function_gets_the_clauses_cqi_table(clause, table):
    tables = set()

    def select(H, codebook, **options):
        tables.add(options["phy"].table)
        return csi.select(H, codebook, **options)

    conformance(clause, select=select, test=1, drops=20, seed=1)
    assert tables == {table}


@pytest.mark.parametrize("clause", Conformance.clauses)
def test_every_clause_runs(clause):
    result = conformance(clause, drops=20, seed=1)
    assert result.clause == clause and math.isfinite(result.snr_db)
    assert result.gamma is None or result.gamma > 0.8


@pytest.mark.parametrize("clause", ["38.101-4/6.3.2.1.5", "38.101-4/6.3.2.1.6"])
def test_type2_lies_between_type1_and_eigenvectors(clause):
    def select(H, codebook, **options):
        return {"pmi": csi.select(H, codebook, **options).pmi}

    result = quickly(clause, select=select)
    assert 2.56 < result.gamma < 9.5 and 4.3 < result.snr_db < 10.1


def test_only_a_handset_that_predicts_passes_the_doppler_test():
    predicting = quickly(PREDICTED)
    holding = conformance(PREDICTED, predict=lambda H, ahead: H[:, -1:], drops=200, seed=1)
    assert (predicting.required, predicting.passed, holding.passed) == (1.8, True, False)
    assert predicting.gamma > 3
    assert holding.gamma == pytest.approx(1.55, abs=0.15)


def test_the_doppler_test_shows_a_burst_and_selects_on_the_prediction():
    seen = {}

    def predict(H, ahead):
        seen.update(history=H.copy(), ahead=ahead.tolist())
        return 2 * H[:, :1]

    def select(H, codebook, **options):
        assert options["time_axis"] == 2
        np.testing.assert_array_equal(H[:, :, 0], 2 * seen["history"][:, 0])
        return {"pmi": csi.select(H, codebook, **options).pmi}

    conformance(PREDICTED, predict=predict, select=select, drops=20, seed=1)
    H = seen["history"]
    assert (H.shape[1:], seen["ahead"]) == ((4, 52, 2, 16), [4.5])
    # Clarke's correlation over the burst is J0(2π · 20 Hz · 6 ms).
    correlation = np.vdot(H[:, 0], H[:, 3]).real / np.vdot(H[:, 0], H[:, 0]).real
    assert correlation == pytest.approx(0.863, abs=0.04)


def test_a_selection_without_subbands_serves_them_all():
    def wideband(H, codebook, snr_db, **options):
        return csi.select(H, codebook, snr_db=snr_db, freq_axis=1)

    assert conformance("36.101/9.4.2.3.1", select=wideband, drops=20, seed=1).gamma > 1.2


def test_the_functions_exception_is_not_taken_for_a_bad_report():
    def failing(H, codebook, **options):
        raise ValueError("my own fault")

    with pytest.raises(ValueError, match=r"^my own fault") as raised:
        quickly(NR_PMI, select=failing)
    assert raised.traceback[-1].name == "failing"


def test_a_random_i2_passes_with_less_and_a_random_pmi_gains_nothing():
    rng = np.random.default_rng(1)

    def drawn(count):
        return lambda index: rng.integers(count, size=index.shape)

    half = conformance(NR_PMI, select=changed(i2=drawn(4)), drops=500, seed=1)
    assert half.passed and half.gamma == pytest.approx(1.47, rel=0.1)
    blind = conformance(NR_PMI, select=changed(i1=drawn(8), i2=drawn(4)), drops=200, seed=1)
    assert not blind and blind.gamma == pytest.approx(1, abs=0.05)
    assert "FAILED" in repr(blind) and "must be >= 1.3  FAILED" in str(blind)


def test_a_selection_that_conjugates_the_channel_fails():
    assert not quickly(
        "38.101-4/6.3.2.1.2", select=lambda H, *a, **k: csi.select(H.conj(), *a, **k)
    )


def test_the_function_is_called_like_select_and_cannot_change_the_channel():
    calls = []

    def select(H, codebook, **options):
        calls.append((H.shape[1:], codebook.ranks, options))
        best = csi.select(H, codebook, **options)
        H[:] = 0
        return best

    clause = "36.101/9.4.2.3.3"
    result = conformance(clause, select=select, drops=20, seed=1)
    assert result == conformance(clause, drops=20, seed=1)
    shape, ranks, options = calls[-1]
    assert (shape, ranks) == ((50, 2, 4), (2,))
    assert options.pop("snr_db") == pytest.approx(result.snr_db, abs=1)
    phy, subbands = csi.phy.Abstraction("turbo"), (6,) * 8 + (2,)
    assert options == {"freq_axis": 1, "subbands": subbands, "pmi": "subband", "phy": phy}


def test_a_loss_moves_the_snr_and_keeps_gamma():
    ideal, lossy = (quickly("36.101/9.4.1.1.1", loss_db=loss_db) for loss_db in (0, 3))
    assert lossy.snr_db - ideal.snr_db == pytest.approx(3, abs=0.05)
    assert lossy.gamma == pytest.approx(ideal.gamma, rel=0.02)


def test_the_rank_tests_reach_the_ideal_figures():
    result = conformance(NR_RI, drops=600, seed=1)
    np.testing.assert_allclose(measured(result, "gamma"), [1.26, 1.13, 0.99], rtol=0.06)
    assert result.passed
    assert result.gamma / result.required == min(
        r["measured"] / r["limit"] for r in result.criteria
    )


def test_a_rank_that_never_adapts_fails_one_test():
    def lowest_rank(H, codebook, **options):
        return csi.select(H, codebook, ranks=codebook.ranks[0], **options)

    result = quickly(NR_RI, select=lowest_rank)
    assert [row["passed"] for row in result.criteria] == [True, False, True]
    assert (result.passed, result.gamma, result.snr_db, result.required) == (False, 1, 20, 1.05)
    assert quickly(NR_RI, select=lowest_rank, test=3).passed


def test_the_static_cqi_is_the_ideal_one():
    result = quickly(NR_STATIC)
    passing = [row["quantity"] for row in result.criteria if row["relation"] == "<="]
    assert passing == ["BLER at CQI 6", "BLER at CQI 9"]
    assert (result.passed, result.gamma, result.required) == (True, None, None)


@pytest.mark.parametrize(("offset", "passes"), [(-1, False), (1, True), (2, False)])
def test_the_static_cqi_may_be_one_too_high_but_not_too_low(offset, passes):
    select = changed(cqi=lambda cqi: cqi[:, :1] + offset)
    result = quickly(NR_STATIC, select=select, test=1)
    assert result.passed == passes
    assert {row["snr_db"] for row in result.criteria} == ({8} if passes else {8, 9})


def test_the_wideband_cqi_reaches_the_ideal_figures():
    result = conformance(NR_WIDEBAND, drops=1000, seed=1)
    assert result.passed
    assert np.mean(measured(result, "share beyond")) == pytest.approx(0.48, abs=0.06)
    assert np.mean(measured(result, "BLER")) == pytest.approx(0.21, abs=0.04)
    assert all(1.2 < gamma < 1.5 for gamma in measured(result, "gamma"))


def test_a_cqi_that_ignores_the_fading_fails():
    result = quickly(NR_WIDEBAND, select=lambda H, codebook, **_: {"i2": 0, "cqi": 7})
    assert not result.passed
    assert measured(result, "gamma") == pytest.approx([1] * 4)


@pytest.mark.parametrize("clause", [NR_SUBBAND, "36.101/9.3.1.1.1"])
def test_subband_cqis_must_differ_from_the_wideband_one(clause):
    def flat(H, codebook, **options):
        cqi = csi.select(H, codebook, **options).cqi
        return {"i2": 0, "cqi": cqi, "subband_cqi": cqi[:, None]}

    assert quickly(clause, drops=400).passed
    result = quickly(clause, select=flat)
    assert not result.passed and set(measured(result, "most share")) == {1}


def test_the_channel_of_the_subband_tests_is_the_printed_one():
    times, frequencies = np.array([0, 0.013]), np.arange(5) * 4e5
    grid = {"time_s": times, "frequency_hz": frequencies, "seed": 1, "dtype": complex}
    H = Static(((1, 1j), (1, -1j)), echo=True).draw(3, **grid) * np.sqrt(2)
    start = H[:, :1, :1, 0, 0] - 1
    echo = start * np.exp(-2j * np.pi * (5 * times[:, None] + 0.45e-6 * frequencies))
    np.testing.assert_allclose(H, np.multiply.outer(1 + echo, [[1, 1j], [1, -1j]]))
    np.testing.assert_allclose(abs(start), 1)


@pytest.mark.parametrize(
    ("standard", "delay_ms", "ages"),
    [(NR, 7, [7, 8, 9, 11]), (NR, 9, [9, 11, 12, 13]), (LTE, 8, [8, 9, 10, 11, 12])],
)
def test_reports_have_the_standards_ages(standard, delay_ms, ages):
    setup = Setup(standard, None, None, delay_ms=delay_ms)
    slots = setup.data_slots + 35
    assert (slots - setup.measured_slots(slots)).tolist() == ages


def test_the_seed_repeats_a_run_and_a_clause_may_be_spelt_as_in_print():
    first = conformance("ts 36.101 9.4.1.3.1", drops=20)
    assert first == conformance("36.101/9.4.1.3.1", drops=20, seed=first.seed)
    # γ alone is a ratio of small counts, which two seeds may share.
    other = conformance(first.clause, drops=20, seed=first.seed + 1)
    assert (first.gamma, first.snr_db) != (other.gamma, other.snr_db)


@pytest.mark.parametrize(
    ("clause", "answer", "message"),
    [
        (NR_PMI, None, "it is None; it must be a Selection"),
        (NR_PMI, {"i1": 0}, "an index of the PMI is missing|i2"),
        (NR_PMI, {"i1": 8, "i2": 0}, "i1.* is 8"),
        (NR_PMI, {"rank": 2, "i1": 0, "i2": 0}, "rank.* is 2"),
        (NR_PMI, {"i1": [0, 1], "i2": 0}, "shape"),
        (NR_PMI, {"precoder": np.ones((4, 1))}, "precoder"),
        (NR_RI, {"i2": 0, "cqi": 3}, "rank is missing"),
        (NR_RI, {"rank": 1, "i2": 2, "cqi": 3}, "i2.* is 2"),
        (NR_STATIC, {"i2": 0}, "cqi is missing"),
        (NR_SUBBAND, {"i2": 0, "cqi": 3}, "subband_cqi is missing"),
        ("36.101/9.4.1.1.1", {}, "an index of the PMI is missing|i2"),
    ],
)
def test_a_report_that_cannot_be_sent_is_refused(clause, answer, message):
    with pytest.raises(
        (TypeError, ValueError), match=f"select='<lambda>' returned no valid .*({message})"
    ):
        quickly(clause, select=lambda *_, **__: answer)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clause": "6.3.2.1.1"}, "clause is '6.3.2.1.1'; it must be one of '38.101-4/"),
        ({"clause": "36.101/9.4.2.3.7"}, "class A"),
        ({"test": 2}, "test is 2"),
        ({"select": "mmse"}, "select is 'mmse'"),
        ({"predict": csi.channels.predict}, "it applies only to 38.101-4/6.3.2.1.8"),
        ({"clause": PREDICTED, "predict": 4}, "predict is 4"),
        ({"clause": PREDICTED, "predict": lambda H, ahead: H}, "predict='<lambda>' has shape"),
        ({"drops": 1}, "drops is 1"),
        ({"loss_db": np.nan}, "loss_db is nan"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        conformance(**{"clause": NR_PMI} | options)
