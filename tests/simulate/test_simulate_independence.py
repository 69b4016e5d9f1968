"""A point depends on its scheme, its SNR, the seed and the drops, and on no other point."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.simulate import link, sector
from csicodebook.simulate._engine import sweep

# They differ in warm-up, in the length of their cycles at 24 blocks, and in their payloads.
SCHEMES = ["nec/1.2", "lte/4tx/mode2-1", "nr/subband", "lte/4tx/mode1-0"]
LINK = {"drops": 7, "seed": 1, "resource_blocks": 24, "subframes": 20}
SECTOR = {**LINK, "users": 3, "subframes": 6, "snr_spread_db": 3, "fairness_ms": 5}


@pytest.fixture
def small_blocks(monkeypatch):
    """Blocks of a few drops, whose size differs between the schemes."""
    monkeypatch.setattr(sweep, "_BLOCK_ENTRIES", 50_000)


def figures(point):
    histograms = [point.histogram(rank).tolist() for rank in point.rank_histogram()]
    return {name: value for name, value in vars(point).items() if name[0] != "_"}, histograms


def test_the_rate_under_bit_errors_is_the_same_beside_another_snr():
    options = {"bit_error_rate": 0.05, "seed": 1, "drops": 20}
    alone, beside = (link("nec/1.2", snr_db=snr_db, **options) for snr_db in (10, [0, 10]))
    assert alone["nec/1.2", 10].rate == beside["nec/1.2", 10].rate


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("simulate", "options"),
    [
        (link, LINK),
        (link, {**LINK, "bit_error_rate": 0.05}),
        (sector, {**SECTOR, "bit_error_rate": 0.05}),
        (sector, {**SECTOR, "covariance_samples": 3}),
    ],
)
def test_every_point_is_what_it_would_be_alone(simulate, options):
    together = simulate(SCHEMES, snr_db=range(30, -15, -5), **options)
    for name, snr_db in zip(SCHEMES, [-10, 0, 10, 20], strict=True):
        alone = simulate(name, snr_db=snr_db, **options)
        assert figures(together[name, snr_db]) == figures(alone[name])


def test_the_order_of_the_schemes_changes_nothing():
    schemes = {
        n: csi.feedback.scheme("lte/4tx/mode2-1", resource_blocks=int(n)) for n in ("15", "50")
    }
    forward, backward = (
        link(dict(order), snr_db=[0, 10], drops=3, seed=1, bit_error_rate=0.05)
        for order in (schemes.items(), reversed(schemes.items()))
    )
    for point in forward:
        assert figures(point) == figures(backward[point.scheme, point.snr_db])


@pytest.mark.usefixtures("small_blocks")
def test_a_run_that_tolerance_stops_is_the_run_of_that_many_drops():
    options = {"snr_db": 20, "seed": 1, "resource_blocks": 8, "bit_error_rate": 0.05}
    schemes = ["lte/4tx/mode3-2", "nec/1.2", "nec/5.2A"]
    stopped = link(schemes, tolerance=0.1, **options)
    assert np.all(stopped.rate_ci < 0.1 * stopped.rate)
    for name in schemes:
        assert figures(stopped[name]) == figures(link(name, drops=stopped.drops, **options)[name])


def test_schemes_are_measured_on_the_same_samples_of_a_recording():
    # Only the last 20 samples have any power, and mode 2-1 needs the 26 before them to warm up.
    H = np.ones((46, 1, 4)) * (np.arange(46) >= 26)[:, None, None]
    results = link(["lte/4tx", "lte/4tx/mode2-1"], H, snr_db=0, time_axis=0)
    np.testing.assert_allclose(results.rate[:3], np.log2(1 + 4))
