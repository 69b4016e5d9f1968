"""The plots draw the right numbers, on any codebook and scheme."""

import dataclasses
import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import csicodebook as csi
from csicodebook import codebooks, feedback, layers, plot

DFT = codebooks.dft(4, 3)
NAME = r"_a $\bad$"
BOOKS = [
    codebooks.lte_2tx(),
    codebooks.lte_4tx_rel12().subsample({1: ([3], [1, 5])}),
    codebooks.huawei_8tx(),
    codebooks.nr_type1(2, 2, mode=2),
    csi.Codebook({1: np.ones((1, 1, 1))}, name=NAME),
]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def results():
    schemes = {NAME: "lte/4tx", "nec": "nec/1.2"}
    return csi.simulate.link(schemes, snr_db=[10, 0], drops=8, resource_blocks=6, seed=1)


@pytest.fixture(scope="module")
def best():
    H = csi.channels.rayleigh((60, 4), rx=2, tx=4, seed=1)
    return csi.select(H, codebooks.lte_4tx_rel12(), snr_db=-3, freq_axis=1, subbands=2)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_every_plot_takes_and_returns_labelled_axes(results, best):
    calls = {
        "beam_patterns": [DFT],
        "distance_matrix": [DFT, 1],
        "index_histogram": [best, "rank"],
        "layer_allocation": [layers.selected(4)],
        "rate_curves": [results],
        "rate_vs_bits": [csi.simulate.link("lte/2tx", snr_db=0, drops=1)],
        "report_layout": [feedback.scheme("lte/4tx")],
    }
    assert list(calls) == plot.__all__
    plt.close("all")
    for name, arguments in calls.items():
        figure, ax = plt.subplots()
        assert getattr(plot, name)(*arguments, ax=ax) is ax
        assert ax.get_xlabel() and ax.get_ylabel() and ax.get_title()
        assert plt.get_fignums() == [figure.number]
        with pytest.raises(TypeError, match="ax is <Figure"):
            getattr(plot, name)(*arguments, ax=figure)
        plt.close(figure)


def test_beams_are_the_array_factor():
    for line, w in zip(plot.beam_patterns(DFT).lines, DFT.precoders(1)[0, ..., 0], strict=True):
        degrees, gain = line.get_data()
        steering = np.exp(-1j * np.pi * np.outer(np.sin(np.radians(degrees)), range(4)))
        np.testing.assert_allclose(gain, abs(steering @ w), atol=1e-12)


def test_polar_beams_are_in_radians_and_decibels():
    ax = plot.beam_patterns(DFT, scale="db", sector=60, ax=plt.subplot(projection="polar"))
    angle, gain = ax.lines[1].get_data()
    assert (angle[gain.argmax()], gain.max()) == pytest.approx((np.pi / 6, 20 * np.log10(2)))


def test_highlighted_beams_keep_their_own_labels():
    subset = DFT.subsample({1: (None, [1, 6])})
    ax = plot.beam_patterns(DFT, highlight=subset, labels=["a", NAME, *"cdefgh"])
    ax.figure.canvas.draw()
    assert legend(ax) == [r"_a \$\bad\$", "g", "left out"]
    assert [line.get_color() for line in ax.lines].count("0.6") == 6


def test_beams_with_one_pattern_share_a_curve():
    assert legend(plot.beam_patterns(codebooks.huawei_8tx(), panel=(4, 1)))[:2] == ["0; 1", "2; 3"]
    assert len(plot.beam_patterns(codebooks.nr_type1(2, 2), panel=(2, 2)).lines) == 8


def test_many_beams_are_drawn_in_outline():
    ax = plot.beam_patterns(codebooks.nr_type1(4, 2), panel=(4, 2))
    best, peaks, example = ax.lines
    sines = np.arange(-8, 8) / 8
    phases = np.sin(np.radians(best.get_xdata()))[:, None] - sines
    array_factors = abs(np.exp(1j * np.pi * phases[..., None] * np.arange(4)).sum(axis=-1)) / 2
    np.testing.assert_allclose(best.get_ydata(), array_factors.max(axis=1), atol=1e-9)
    np.testing.assert_allclose(example.get_ydata(), array_factors[:, 8], atol=1e-9)
    peak_sines = np.sin(np.radians(peaks.get_xdata()))
    np.testing.assert_allclose(np.sort(abs(peak_sines)), np.sort(abs(sines)), atol=0.005)


def test_many_beams_left_out_do_not_crowd_the_highlighted():
    full = codebooks.dft(4, 5)
    ax = plot.beam_patterns(full, highlight=full.subsample({1: (None, [0, 1])}))
    assert legend(ax) == ["0", "1", "left out: best gain", "left out: peaks"]
    assert len(ax.lines) == 4


def test_a_shared_axis_holds_the_larger_panel_too(results):
    weak = csi.simulate.link("lte/2tx", snr_db=[-10, -5], drops=2, resource_blocks=6, seed=1)
    cases = [
        (plot.rate_curves, "y", results, weak),
        (plot.beam_patterns, "y", codebooks.dft(8, 3), DFT),
        (plot.report_layout, "x", feedback.scheme("nr/subband"), feedback.scheme("lte/2tx")),
    ]
    for draw, axis, large, small in cases:
        first, second = plt.subplots(2, **{f"share{axis}": True})[1]
        limits = plt.getp(draw(large, ax=first), f"{axis}lim")
        assert plt.getp(draw(small, ax=second), f"{axis}lim") == limits


def test_distances_are_between_the_allowed_precoders():
    ax = plot.distance_matrix(codebooks.lte_2tx().subsample({1: (None, [0, 1, 3])}), 1)
    half = np.sqrt(0.5)
    np.testing.assert_allclose(
        ax.images[0].get_array(), [[0, 1, half], [1, 0, half], [half, half, 0]]
    )
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "1", "3"]


@pytest.mark.parametrize("codebook", BOOKS, ids=lambda codebook: codebook.name)
def test_any_codebook_can_be_drawn_at_its_lowest_and_highest_rank(codebook):
    H = csi.channels.rayleigh(20, rx=8, tx=codebook.ports, seed=1)
    for rank in {codebook.ranks[0], codebook.ranks[-1]}:
        left, middle, right = plt.subplots(1, 3)[1]
        chosen = csi.select(H, codebook, snr_db=10, ranks=rank)
        plot.beam_patterns(codebook, rank=rank, ax=left)
        plot.distance_matrix(codebook, rank, "fubini-study", ax=middle)
        plot.index_histogram(chosen, "i1", codebook=codebook, ax=right).figure.canvas.draw()
        assert middle.images[0].get_array().shape == (codebook.allowed(rank).sum(),) * 2
        assert round(right.get_xlim()[1]) == len(codebook.allowed(rank))


def test_histograms_count_each_subband_of_one_rank(best):
    bars = plot.index_histogram(best, "i2", rank=2, codebook=codebooks.lte_4tx_rel12())
    expected = [100 * np.mean(best.i2[best.rank == 2] == i2) for i2 in range(16)]
    np.testing.assert_allclose(bars.containers[0].datavalues, expected)
    ranks = plot.index_histogram(best, "rank").containers[0].datavalues
    np.testing.assert_allclose(ranks, [100 * np.mean(best.rank == rank) for rank in (1, 2)])


def test_histograms_compare_points_and_selections(results, best):
    point = results["nec", 0]
    ax = plot.index_histogram({NAME: point, 3: best}, "i1", rank=2)
    ax.figure.canvas.draw()
    np.testing.assert_allclose(ax.containers[0].datavalues, 100 * point.i1_histogram(2))
    assert legend(ax)[1] == "3"


def test_a_rank_never_chosen_says_so(best):
    empty = csi.select(np.empty((0, 2, 4)), DFT, snr_db=0)
    for ax in plot.index_histogram(best, "i1", rank=4), plot.index_histogram(empty, "rank"):
        assert ax.texts[0].get_text() == "never chosen"


def test_a_lazy_selection_is_searched_once():
    da, reads = pytest.importorskip("dask.array"), []
    H = csi.channels.rayleigh(30, rx=1, tx=4, seed=1)
    lazy = da.from_array(H).map_blocks(lambda block: reads.append(1) or block, meta=H[:0])
    ax = plot.index_histogram(csi.select(lazy, DFT, snr_db=0), "i2")
    expected = np.bincount(csi.select(H, DFT, snr_db=0).i2) / 0.3
    np.testing.assert_allclose(ax.containers[0].datavalues, expected)
    assert reads == [1]


def test_report_fields_lie_end_to_end():
    ax = plot.report_layout(feedback.scheme("nec/1.2"), rank=2, report_type="2b")
    assert [(bar.get_x(), bar.get_width()) for bar in ax.patches] == [(0, 4), (4, 3), (7, 4)]
    assert legend(ax) == ["CQI (cqi)", "CQI difference (cqi_delta)", "second or only PMI (pmi2)"]


def test_every_mode_can_be_drawn():
    ax = plt.subplot()
    schemes = (feedback.scheme(name, resource_blocks=25) for name in feedback.schemes())
    for scheme in {scheme.mode: scheme for scheme in schemes}.values():
        ax.clear()
        labels = plot.report_layout(scheme, ax=ax).get_yticklabels()
        assert {label.get_text().split(",")[0] for label in labels} == set(scheme.report_types)
        assert len(set(bar.get_facecolor() for bar in ax.patches)) == len(legend(ax)), scheme


def test_layers_are_numbered_from_the_start_of_a_wrapped_run():
    users = layers.allocate([3, 0, 5], layers.grouped(8), order="given", start=2)
    cells = {text.get_position(): text.get_text() for text in plot.layer_allocation(users).texts}
    assert [cells[layer, 2] for layer in (5, 6, 7, 0, 1)] == list("01234")
    assert len(cells) == 8 and len(plot.layer_allocation(users[0]).texts) == 3


def test_a_table_has_a_row_for_each_valid_index():
    ax = plot.layer_allocation(layers.LayerTable([[0], None, [1, 3]], 4, name=NAME))
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "2"]
    centres = [cell.get_extents().intervalx.mean() for cell in ax.collections[1].get_paths()]
    assert centres == pytest.approx([1, 3])


def test_rate_against_bits_has_a_mark_for_each_scheme(results):
    point = results["nec", 0]
    marks = plot.rate_vs_bits(results, snr_db=0).containers
    assert len(marks) == 2
    assert marks[1][0].get_xydata().tolist() == [[point.feedback_bits_per_s / 1000, point.rate]]
    ax = plot.rate_vs_bits(results, snr_db=0, over=NAME)
    ax.figure.canvas.draw()
    gain = 100 * (point.rate / results[NAME, 0].rate - 1)
    assert [mark[0].get_ydata()[0] for mark in ax.containers] == pytest.approx([0, gain])


def test_bad_input_is_named_and_leaves_no_figure(results, best):
    scheme, table = feedback.scheme("lte/4tx-rel12/mode2-1"), layers.selected(8)
    cases = {
        "codebook is": lambda: plot.beam_patterns(scheme),
        "rank 2 is not in": lambda: plot.beam_patterns(DFT, rank=2),
        "spacing is nan": lambda: plot.beam_patterns(DFT, spacing=np.nan),
        "spacing is": lambda: plot.beam_patterns(DFT, spacing=1e308),
        "sector is 400": lambda: plot.beam_patterns(DFT, sector=400),
        "scale is 'power'": lambda: plot.beam_patterns(DFT, scale="power"),
        "labels has length 1": lambda: plot.beam_patterns(DFT, labels=["a"]),
        "labels is 'abcdefgh'": lambda: plot.beam_patterns(DFT, labels="abcdefgh"),
        "must be a subset": lambda: plot.beam_patterns(DFT, highlight=codebooks.dft(4, 2)),
        "metric is 'both'": lambda: plot.distance_matrix(DFT, 1, "both"),
        r"ranks \[1, 2\] were chosen": lambda: plot.index_histogram(best, "i1"),
        "rank is 1; with": lambda: plot.index_histogram(best, "rank", rank=1),
        "index is 'cqi'": lambda: plot.index_histogram(best, "cqi"),
        "choices is {}": lambda: plot.index_histogram({}, "i1"),
        r"choices\['a'\] is": lambda: plot.index_histogram({"a": results}, "i1"),
        r"choices.i1\[0\] is -1": lambda: plot.index_histogram(
            dataclasses.replace(best, i1=np.full(60, -1)), "i1"
        ),
        "scheme is 'lte/4tx'": lambda: plot.report_layout("lte/4tx"),
        "rank is 5": lambda: plot.report_layout(scheme, rank=5),
        "never sends": lambda: plot.report_layout(scheme, rank=3, report_type="2a"),
        "report_type is 2": lambda: plot.report_layout(scheme, report_type=2),
        "allocation is": lambda: plot.layer_allocation([[0, 1]]),
        "index the batch": lambda: plot.layer_allocation(layers.allocate([[1], [2]], table)),
        "has 0 rows": lambda: plot.layer_allocation(table.rows[:0]),
        "has 4095 rows": lambda: plot.layer_allocation(layers.bitmap(12)),
        "snr_db is None": lambda: plot.rate_vs_bits(results),
        "snr_db is 5": lambda: plot.rate_vs_bits(results, snr_db=5),
        "over is 'x'": lambda: plot.rate_vs_bits(results, snr_db=0, over="x"),
    }
    for message, call in cases.items():
        with pytest.raises((TypeError, ValueError), match=message):
            call()
    assert not plt.get_fignums()


def test_odd_options_give_a_plot_or_an_error_that_names_them(results, best):
    odd = [-1, 0, 2**70, 1e308, np.nan, -np.inf, "1", True, 1j, [], np.ones((2, 2)), np.uint8(1)]
    calls = [
        (plot.beam_patterns, [DFT], {}, ["rank", "spacing", "panel", "sector", "labels"]),
        (plot.distance_matrix, [DFT], {"rank": 1}, ["rank", "metric"]),
        (plot.index_histogram, [best], {"index": "i1", "rank": 1}, ["index", "rank", "codebook"]),
        (plot.report_layout, [feedback.scheme("lte/2tx")], {}, ["rank", "report_type"]),
        (plot.rate_vs_bits, [results], {"snr_db": 0}, ["snr_db", "over"]),
    ]
    for draw, arguments, options, names in calls:
        for name, value in itertools.product(names, odd):
            try:
                ax = draw(*arguments, **options | {name: value})
            except (TypeError, ValueError) as error:
                assert name in str(error)
            else:
                assert np.isfinite(ax.axis()).all()


def test_a_histogram_reads_any_layout_and_integer_type(best):
    def bars(**fields):
        ax = plot.index_histogram(dataclasses.replace(best, **fields), "i2", rank=1)
        return ax.containers[0].datavalues.tolist()

    assert bars(rank=best.rank[::-1], i2=np.asfortranarray(best.i2, ">u2")[::-1]) == bars()


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"csicodebook\[plot\]"):
        plot.beam_patterns(DFT)


def test_labels_that_the_legend_has_no_room_for_are_pointed_out():
    with pytest.warns(UserWarning, match="labels is not shown.* 32 precoders"):
        plot.beam_patterns(csi.codebooks.dft(4, 5), labels=[str(k) for k in range(32)])


@pytest.mark.parametrize(
    ("labels", "length"), [(range(10**12), str(10**12)), (itertools.count(), "over 4")]
)
def test_endless_labels_are_refused_unread(labels, length):
    with pytest.raises(ValueError, match=f"labels has length {length};"):
        plot.beam_patterns(csi.codebooks.dft(4, 2), labels=labels)
