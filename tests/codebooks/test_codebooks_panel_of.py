"""The panel that a codebook is made for."""

import pickle

import numpy as np
import pytest

import csicodebook as csi
from csicodebook import codebooks
from csicodebook._panels import panel_of

PANELS = [(2, 1), (2, 2), (4, 1), (3, 2), (6, 1), (4, 2), (8, 1), (4, 3), (6, 2), (4, 4), (8, 2)]


@pytest.mark.parametrize("panel", PANELS)
def test_single_panels(panel):
    for codebook in (
        codebooks.nr_type1(*panel),
        codebooks.nr_type1(*panel, 2).restrict(rank_bitmap=0b100),
        codebooks.nr_type2(*panel),
        codebooks.nr_etype2(*panel, 1),
    ):
        assert panel_of(codebook) == panel_of(pickle.loads(pickle.dumps(codebook))) == panel


@pytest.mark.parametrize(
    ("codebook", "panel"),
    [
        (codebooks.nr_type1(1, 1), (1, 1)),
        (codebooks.nr_type1(8, 3), (8, 3)),
        (codebooks.nr_multi_panel(2, 2, 2, 2), (4, 2)),
        (codebooks.nr_multi_panel(4, 2, 1), (8, 1)),
        (codebooks.nr_uplink(4), None),
        (codebooks.nr_type2_ports(8, 1), None),
        (codebooks.lte_8tx(), None),
        (csi.Codebook({2: np.eye(2)[None] / np.sqrt(2)}), None),
    ],
)
def test_other_codebooks(codebook, panel):
    assert panel_of(codebook) == panel


@pytest.mark.parametrize("panel", [(4, 1), (2, 2)])
def test_the_uplink_has_the_port_order_of_its_panel(panel):
    codebook = codebooks.nr_uplink(8, panel=panel)
    assert panel_of(codebook) == panel
    # Each polarisation has a DFT beam of that panel, which has one spatial frequency.
    spectrum = np.fft.fft2(codebook.precoders(1).reshape(-1, 2, *panel))
    assert (np.count_nonzero(abs(spectrum) > 1e-9, axis=(2, 3)) == 1).all()
