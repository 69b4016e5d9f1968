"""The multi-panel, uplink and Release 19 codebooks in a simulation."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.simulate import link, sector

SHORT = {"snr_db": 0, "drops": 4, "subframes": 5, "resource_blocks": 2, "seed": 1}


@pytest.mark.parametrize("panels", [2, 4])
def test_a_models_columns_are_divided_among_the_panels(panels):
    """So the result is that of the same matrices, with their ports in the model's order."""
    codebook = csi.codebooks.nr_multi_panel(panels, 2, 1)
    order = [(2 * g + s) * 2 + a for s in (0, 1) for g in range(panels) for a in (0, 1)]
    grids = {rank: codebook.precoders(rank)[:, :, order] for rank in (1, 2)}
    books = {"standard": codebook, "reordered": csi.Codebook(grids, codewords="nr")}
    results = link(books, channel=csi.channels.CDL("C", panel=(2 * panels, 1), rx=2), **SHORT)
    assert results["standard", 0].rate == pytest.approx(results["reordered", 0].rate, rel=1e-6)


@pytest.mark.parametrize(
    ("simulator", "options"),
    [
        (link, {}),
        *[
            (sector, {"users": 3, "fairness_ms": 5, "transmission": transmission})
            for transmission in ("single-user", "dynamic", "multi-user")
        ],
    ],
)
def test_half_of_the_power_is_3_db_less_snr(simulator, options):
    grids = {rank: csi.codebooks.lte_4tx().precoders(rank) for rank in (1, 2)}
    half = csi.Codebook({rank: W / np.sqrt(2) for rank, W in grids.items()}, unit_norm=False)
    options = SHORT | options
    weak = simulator({"own": half}, **options | {"snr_db": 10 * np.log10(20)})
    full = simulator({"own": csi.Codebook(grids)}, **options | {"snr_db": 10})
    assert next(iter(weak)).rate == pytest.approx(full["own", 10].rate, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "codebook"),
    [
        ("nr_multi_panel:2,2,1,mode=2", csi.codebooks.nr_multi_panel(2, 2, 1, 2)),
        ("nr_type1:8,3", csi.codebooks.nr_type1(8, 3)),
        ("lte_uplink:4", csi.codebooks.lte_uplink(4)),
        ("nr_uplink:8,panel=2x2", csi.codebooks.nr_uplink(8, panel=(2, 2))),
        ("NR_uplink:4,partial,True", csi.codebooks.nr_uplink(4, "partial", True)),
        (None, csi.codebooks.nr_uplink(8, transform_precoding=True, panel=(4, 1))),
        (None, csi.codebooks.nr_uplink(4, "non", full_power="fullpowerMode1")),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is made for the panel")
def test_names(text, codebook):
    books = {"named": text or codebook.name, "given": codebook}
    results = link(books, channel=csi.channels.Geometric(rx=2, tx=codebook.ports), **SHORT)
    assert results["named", 0].rate == results["given", 0].rate > 0
