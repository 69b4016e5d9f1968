"""The summaries that Jupyter shows."""

from xml.etree import ElementTree

import numpy as np
import pytest

import csicodebook as csi
from csicodebook import codebooks, feedback, layers


def parsed(thing):
    return ElementTree.fromstring(thing._repr_html_())


def heading(thing):
    return "".join(parsed(thing)[0].itertext())


def rows(thing):
    return [[cell.text for cell in row] for row in parsed(thing).iter("tr")]


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "a&amp;b \"c\" 'd'", "</code>$x$"])
def test_a_users_name_stays_text(name):
    codebook = csi.Codebook({1: np.eye(2)[:, :, None]}, name=name)
    scheme = feedback.Scheme(codebook, "mode1-1", name=name)
    for thing in codebook, scheme, layers.LayerTable([[0], [1]], 2, name=name):
        (code,) = parsed(thing).iter("code")
        assert code.text == name and not list(code)
        assert "color" not in thing._repr_html_()


def test_a_codebook_shows_what_each_rank_allows():
    codebook = codebooks.lte_4tx_rel12().subsample({1: ([0, 8], [0, 1, 2, 7]), 4: ([], [])})
    assert rows(codebook)[1:] == [
        ["1", "8 of 256", "0, 8", "0-2, 7", "3"],
        ["2", "256", "0-15", "0-15", "8"],
        ["3", "16", "0", "0-15", "4"],
    ]
    assert rows(codebooks.nr_type1(4, 2))[2][:4] == ["2", "1024", "0-511", "16 × 8 × 4"]


def test_one_report_shows_its_values():
    best = csi.select(np.eye(2), codebooks.lte_2tx(), snr_db=20)
    assert rows(best)[1][:5] == ["2", "0", "1", "11.34", "17.0, 17.0"]
    assert rows(csi.select(np.zeros((2, 2)), codebooks.lte_2tx(), snr_db=0))[1][4] == "-inf"


def test_a_batch_is_summed_up_by_rank():
    H = np.array([np.eye(2), np.ones((2, 2)), np.ones((2, 2)), [[1, -1], [1, -1]]])
    ones, twos = rows(csi.select(H, codebooks.lte_2tx(), snr_db=20))[1:]
    assert ones[:3] == ["1", "3 (75.0%)", f"{np.log2(401):.4g}"] and ones[-1] == "0 (67%)"
    assert twos[:3] == ["2", "1 (25.0%)", "11.34"]


@pytest.mark.parametrize("batch", [(), (0,), (3, 2)])
def test_subband_selections_of_any_shape(batch):
    H = csi.channels.rayleigh((*batch, 50), rx=2, tx=4, seed=1)
    for name in "nec/5.2A", "lte/4tx/mode3-2":
        assert "9 subbands" in heading(feedback.scheme(name).select(H, snr_db=5, freq_axis=-3))


def test_a_lazy_selection_is_not_computed():
    def fail(block):
        raise AssertionError("computed")

    H = pytest.importorskip("dask.array").ones((10, 2, 2), dtype=np.complex64)
    best = csi.select(H.map_blocks(fail, meta=H._meta), codebooks.lte_2tx(), snr_db=0)
    assert heading(best) == "Selection: batch (10,), not yet computed"
    assert ["precoder", "(10, 2, 2)", "complex64"] in rows(best)


def test_a_scheme_shows_its_reports_and_index_lists():
    shown = rows(feedback.scheme("nec/1.2"))
    assert ["2b", "2-4", "11", "cqi 4, cqi_delta 3, pmi2 4"] in shown
    assert ["2", "0-7", "0-15"] in shown
    assert rows(feedback.scheme("nr/subband"))[1][3] == "ri 2, cqi 4, cqi_offset 13 × 2"


def test_every_summary_is_short():
    things = [feedback.scheme(name) for name in feedback.schemes()]
    things += [feedback.scheme("nr/subband", panel=(16, 1), resource_blocks=273)]
    things += [codebooks.nr_type1(4, 4, mode=2), layers.bitmap(16), layers.joint(8)]
    for thing in things:
        assert 2 <= len(rows(thing)) <= 20
        assert max(len(cell or "") for row in rows(thing) for cell in row) < 100


def test_a_layer_table_shows_only_the_columns_that_it_has():
    assert rows(layers.selected(2))[0] == ["Index", "Bitmap", "Layers", "Mode"]
    assert rows(layers.dci_2c(1))[4][:5] == ["3", "○●○○○○○○", "1", "8", "1"]
    assert [row[0] for row in rows(layers.selected(8))[4:7]] == ["3", "…", "20"]
