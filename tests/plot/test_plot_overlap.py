"""Marks, labels and legends keep clear of each other, at any size of figure."""

import io
import pickle
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import csicodebook as csi

NEC = [name for name in csi.feedback.schemes() if name.startswith("nec/")]
SCHEMES = {
    "close": {name: name for name in ["lte/4tx", *NEC]},
    "equal": {f"copy {k}": "lte/4tx" for k in range(12)},
    "far apart": {name: name for name in ["lte/4tx", "lte/4tx/mode1-0", "lte/4tx/mode3-2", *NEC]},
}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module", params=SCHEMES)
def results(request):
    options = {"drops": 4, "resource_blocks": 25, "subframes": 20, "seed": 1}
    return csi.simulate.link(SCHEMES[request.param], snr_db=[0, 10], **options)


def assert_apart(boxes):
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("size", [(6, 4), (11, 5)])
def test_every_scheme_is_named_once_and_nothing_overlaps(results, size):
    ax = csi.plot.rate_vs_bits(results, snr_db=0, over=results.schemes[0])
    ax.figure.set_size_inches(size)
    ax.figure.canvas.draw()
    labels = [label for label in ax.texts if label.get_visible()]
    marks = [bars[0] for bars in ax.containers if bars[0].get_visible()]
    boxes = [Text.get_window_extent(label) for label in labels]
    assert len(marks) == len(labels)
    assert_apart([*boxes, ax.get_legend().get_window_extent(), ax.xaxis.label.get_window_extent()])
    assert not any(box.overlaps(mark.get_window_extent()) for box in boxes for mark in marks)
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())
    centres = ax.transData.transform([mark.get_xydata()[0] for mark in marks])
    diameter = marks[0].get_markersize() * ax.figure.dpi / 72
    assert all(np.hypot(*(a - b)) > diameter for a, b in combinations(centres, 2))
    text = "\n".join(label.get_text() for label in labels).replace("\xa0", " ").replace(",", "\n")
    named = [line.strip() for line in text.splitlines() if line.strip() and "%" not in line]
    assert sorted(named) == sorted(results.schemes[:-2])


def test_the_line_is_the_most_rate_for_so_many_bits(results):
    ax = csi.plot.rate_vs_bits(results, snr_db=10)
    points = [results[name, 10] for name in results.schemes[:-2]]
    # At the top of each step.
    for bits, rate in ax.lines[-1].get_xydata()[::2]:
        assert rate == max(p.rate for p in points if p.feedback_bits_per_s / 1000 <= bits)
    pickle.loads(pickle.dumps(ax.figure)).savefig(io.BytesIO(), format="pdf")


def test_curves_mark_the_simulated_points_and_keep_their_legend_outside(results):
    ax = csi.plot.rate_curves(results)
    ax.figure.canvas.draw()
    markers = [line for line in ax.lines if line.get_marker() != "None"]
    for line, rates in zip(markers, results.rate, strict=True):
        np.testing.assert_array_equal(line.get_xydata().T, [results.snr_db, rates])
        assert line.get_transform() is ax.transData
    assert_apart([ax.bbox, ax.get_legend().get_window_extent()])


def test_curves_of_gain(results):
    ax = csi.plot.rate_curves(results, over=results.schemes[0])
    gains = [bars[0].get_ydata() for bars in ax.containers]
    expected = 100 * (results.rate[:-2] / results.rate[0] - 1)
    np.testing.assert_allclose(np.array(gains, float), expected, atol=1e-12)


@pytest.mark.parametrize("name", ["lte/8tx/mode3-2", "lte/8tx/mode2-1", "nr/subband"])
def test_the_widths_in_a_report_do_not_touch(name):
    ax = csi.plot.report_layout(csi.feedback.scheme(name))
    ax.figure.canvas.draw()
    assert_apart([text.get_window_extent() for text in ax.texts])
