import json
import pickle
import sys
import tracemalloc

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.simulate import link
from csicodebook.simulate._engine.tally import Outcome, Tally, half_width

NARROW = {"resource_blocks": 2, "subframes": 5}


@pytest.fixture(scope="module")
def results():
    return link(["nec/1.1", "nec/1.2"], snr_db=[10, 0], drops=100, seed=1)


def test_blocks_add_up_to_the_statistics_of_all_drops():
    rates = np.random.default_rng(1).normal(1e6, 1, (2, 3, 50))
    tally = Tally(2, 3)
    for blocks in zip(np.split(rates[0], [1, 20], -1), np.split(rates[1], [7, 9], -1), strict=True):
        tally.add(dict(enumerate(map(Outcome, blocks))))
    np.testing.assert_allclose(tally.mean, rates.mean(-1))
    np.testing.assert_allclose(tally.covariance()[..., 1], np.cov(rates[:, 1]) / 50, rtol=1e-6)


@pytest.mark.parametrize(
    ("drops", "printed"), [(2, 12.706), (3, 4.303), (4, 3.182), (11, 2.228), (121, 1.980)]
)
def test_intervals_use_students_t(drops, printed):
    assert half_width(np.array(4.0), drops) == pytest.approx(2 * printed, rel=2e-3)


def test_a_paired_gain_is_surer_than_either_rate(results):
    gain, ci = results.gain("nec/1.2", over="nec/1.1")
    np.testing.assert_allclose(gain, results.rate[1] / results.rate[0] - 1)
    assert np.all(ci < 0.3 * results.rate_ci[0] / results.rate[0])
    np.testing.assert_allclose(results.gain("svd", over="svd"), 0, atol=1e-9)


def test_the_interval_of_a_gain_is_that_of_the_delta_method():
    H = csi.channels.rayleigh(11, rx=2, tx=4, seed=1, dtype=complex)
    books = {"a": csi.codebooks.lte_4tx_rel12(), "b": csi.codebooks.dft(4, 2)}
    a, b = (csi.select(H, book, snr_db=5).rate for book in books.values())
    ratio = a.mean() / b.mean()
    # Student's t at 97.5% is 2.228 for 10 degrees of freedom.
    expected = 2.228 * np.std(a - ratio * b, ddof=1) / np.sqrt(11) / b.mean()
    gain, ci = link(books, H, snr_db=5, resource_blocks=1).gain("a", over="b")
    assert gain[0] == pytest.approx(ratio - 1) and ci[0] == pytest.approx(expected, rel=1e-3)


def test_results_hold_their_keys_and_points(results):
    for item in "nec/1.1", "svd", ("nec/1.2", 10), results["random", 0]:
        assert item in results
    for item in "nec/1.3", ("nec/1.2", 5), ("nec/1.2", "ten"), 10, None:
        assert item not in results


def test_equal_runs_compare_equal():
    first, again, other = (link("lte/2tx", snr_db=0, drops=2, seed=s, **NARROW) for s in (1, 1, 2))
    assert first == again == pickle.loads(pickle.dumps(first)) != other
    assert first["svd"] == again["svd"] != first["random"]
    assert len({first, again, other}) == len({first["svd"], again["svd"], other["svd"]}) == 2


@pytest.mark.parametrize("phy", [None, csi.phy.Abstraction()])
@pytest.mark.parametrize("simulate", [link, csi.simulate.sector])
def test_a_drop_that_comes_in_pieces_gives_the_same(simulate, phy, monkeypatch):
    options = {"snr_db": 10, "drops": 2, "seed": 1, "resource_blocks": 6, "subframes": 20}
    if simulate is not link:
        options |= {"users": 3, "snr_spread_db": 3, "fairness_ms": 5}
    whole = simulate(["nec/1.2", "lte/4tx"], phy=phy, **options)
    monkeypatch.setattr("csicodebook.simulate._engine.sweep._PIECE_ENTRIES", 1000)
    pieces = simulate(["nec/1.2", "lte/4tx"], phy=phy, **options)
    for record, expected in zip(pieces.records(), whole.records(), strict=True):
        assert record == pytest.approx(expected)


def test_the_seed_repeats_a_run_and_other_schemes_do_not_disturb_it(results):
    unseeded = link("lte/2tx", snr_db=0, drops=3)
    assert link("lte/2tx", snr_db=0, drops=3, seed=unseeded.seed).records() == unseeded.records()
    assert link("lte/2tx", snr_db=0, drops=3).records() != unseeded.records()
    other = link(["lte/4tx/mode3-2", "nec/1.2"], snr_db=0, drops=100, seed=1)
    assert other["nec/1.2"].rate == pytest.approx(results["nec/1.2", 0].rate, rel=1e-6)


def test_tolerance_stops_the_run():
    results = link("lte/2tx", snr_db=[0, 10], tolerance=0.05, seed=1, **NARROW)
    assert 0.04 < np.max(results.rate_ci / results.rate) <= 0.05
    assert link("lte/2tx", snr_db=0, tolerance=0.001, drops=70, **NARROW).drops == 70


def test_memory_does_not_grow_with_the_drops():
    def peak(drops):
        tracemalloc.start()
        link("lte/2tx", snr_db=0, drops=drops, seed=1, **NARROW)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(640) < 1.2 * peak(128)


def test_results_convert_print_and_pickle(results):
    records = results.records()
    assert json.loads(json.dumps(records, allow_nan=False)) == records
    assert len(records) == len(results) == 8
    assert records[1]["rate"] == results["nec/1.1", 0].rate == results.rate[0, 1]
    assert (
        results.to_dataframe().set_index(["scheme", "snr_db"]).rate["svd", 0] == results.rate[2, 1]
    )
    assert pickle.loads(pickle.dumps(results)).records() == records
    assert repr(results).splitlines()[-1] == "drops: 100, seed: 1"
    assert repr(results["svd", 0]).startswith("<Point 'svd' at 0 dB: ")


def test_one_drop_has_no_interval():
    results = link("lte/2tx", snr_db=0, drops=1)
    assert np.isinf(results.rate_ci).all() and results.records()[0]["rate_ci"] is None
    assert len(csi.plot.rate_curves(results).containers) == 3


@pytest.mark.parametrize(
    ("key", "message"),
    [("svd", "snr_db is None"), (("svd", 5), "snr_db is 5"), (("nec", 0), "scheme is 'nec'")],
)
def test_missing_points_are_named(results, key, message):
    with pytest.raises(ValueError, match=message):
        results[key]


def test_the_progress_bar_shows_when_asked_or_watched(capsys, monkeypatch):
    def shown(**options):
        link("lte/2tx", snr_db=0, drops=3, **options)
        return "0/3" in capsys.readouterr().err

    assert shown(progress=True) and not shown()
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert shown() and not shown(progress=False)


def test_rate_curves_draws_every_scheme_in_order_of_snr(results):
    ax = csi.plot.rate_curves(results)
    assert csi.plot.rate_curves(results, ax=ax) is ax
    assert ax.get_xlabel() == "SNR (dB)"
    for curve, rates in zip(ax.containers[:4], results.rate, strict=True):
        np.testing.assert_array_equal(curve[0].get_xydata(), [[0, rates[1]], [10, rates[0]]])
    with pytest.raises(TypeError, match="result is"):
        csi.plot.rate_curves(results.records())


def test_a_users_label_is_drawn_as_text():
    ax = csi.plot.rate_curves(link({r"_a $\bad$": "lte/2tx"}, snr_db=0, drops=2))
    ax.figure.canvas.draw()
    assert ax.get_legend().get_texts()[0].get_text().startswith("_a ")


def test_a_notebook_gets_a_progress_bar():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    code = "import csicodebook as csi; _ = csi.simulate.link('lte/2tx', snr_db=0, drops=3, seed=1)"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    nbclient.execute(notebook)
    shown = str(notebook.cells[0].outputs)
    assert "0/3" in shown and "Warning" not in shown
