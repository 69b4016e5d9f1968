"""The antenna panel that a codebook is made for."""

import numpy as np

from . import codebooks
from ._codebook import Codebook
from ._types import IntArray

# The panels of the 8-port uplink codebook (TS 38.211 Tables 6.3.1.5-9 to -24).
_UPLINK_PANELS = ((4, 1), (2, 2))
# O2 of TS 38.214 Table 5.2.2.2.1-2, for a panel of more than one row.
_ROW_OVERSAMPLING = 4
# In codebook mode 2, i2 picks one of four beams as well as one of four phases.
_MODE_2_I2_VALUES = 16


def panel_of(codebook: Codebook) -> tuple[int, int] | None:
    """Give the columns and rows of crossed pairs of one of NR's codebooks; None for any other.

    Several panels count as one, standing side by side. The panel is told from the indices and
    matrices, so a codebook keeps it when it is restricted, renamed or saved.
    """
    if codebook._panel is not None:
        return codebook._panel
    index_names = codebook._indices(codebook.ranks[0]).keys()
    if "i12" in index_names:
        rows = _type1_rows(codebook._indices(1))
        return codebook.ports // (2 * rows), rows
    if "tpmi" in index_names and codebook.ports == 8:
        for panel in _UPLINK_PANELS:
            if codebook._digest(1) == codebooks.nr_uplink(8, panel=panel)._digest(1):
                return panel
    return None


def _type1_rows(sizes: dict[str, int]) -> int:
    """Find N2 from the sizes of Type I's indices at rank 1, where i12 has N2·O2 values."""
    if sizes["i12"] == 1:
        return 1
    # Mode 2 steps through the beams in twos.
    beams_per_value = 2 if sizes.get("i2") == _MODE_2_I2_VALUES else 1
    return sizes["i12"] * beams_per_value // _ROW_OVERSAMPLING


def port_order(codebook: Codebook) -> IntArray:
    """Give the port of a channel model that each port of the codebook stands for.

    A model lists a whole polarisation first, and a multi-panel codebook a whole panel. The panels
    are taken to stand side by side, with no gap.
    """
    ports = np.arange(codebook.ports)
    index_names = codebook._indices(codebook.ranks[0]).keys()
    # i141, i142 and i143 are the phases between the panels.
    if "i141" not in index_names:
        return ports
    panels = 4 if "i143" in index_names else 2
    return ports.reshape(2, panels, -1).swapaxes(0, 1).ravel()
