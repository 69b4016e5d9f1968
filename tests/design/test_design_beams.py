"""The DFT codebook and the beam tools."""

import pickle
import warnings
from functools import partial
from itertools import combinations

import design_reference as reference
import numpy as np
import pytest

import csicodebook as csi
from csicodebook import codebooks, design
from csicodebook._panels import port_order

DFT3, DFT4 = codebooks.dft(4, 3), codebooks.dft(4, 4)


@pytest.mark.parametrize(("ports", "bits"), [(2, 1), (4, 2), (4, 4), (8, 6), (32, 7)])
def test_dft_follows_equation_2(ports, bits):
    g, m = np.divmod(np.arange(2**bits), ports)
    phases = np.outer(m + g * ports / 2**bits, np.arange(ports)) / ports
    expected = np.exp(2j * np.pi * phases) / np.sqrt(ports)
    np.testing.assert_allclose(
        codebooks.dft(ports, bits).precoders(1)[0, ..., 0], expected, atol=1e-13
    )


def test_dft_against_the_print_and_lte():
    u14 = [0.5, -0.4619 + 0.1913j, 0.3536 - 0.3536j, -0.1913 + 0.4619j]
    np.testing.assert_allclose(DFT4.precoder(1, 0, 13).ravel(), u14, atol=1e-4)
    np.testing.assert_array_equal(DFT3.precoders(1), codebooks.lte_4tx().precoders(1)[:, :8])


@pytest.mark.parametrize("ports", [3, 6, 12])
def test_dft_spreads_its_beams_evenly_on_any_array(ports):
    sines = np.sin(np.radians(design.beams(codebooks.dft(ports, 4)).angle))
    np.testing.assert_allclose(np.sort(sines), np.arange(-7, 9) / 8, atol=1e-12)


@pytest.mark.parametrize(
    ("codebook", "claimed", "bits"),
    [
        (DFT3, [{1, 2, 4, 5, 6, 7, 8}], 3),
        (DFT3, [{2, 5, 1, 8}, {5, 1, 8, 4}], 2),
        (codebooks.lte_4tx().subsample({1: (None, range(8))}), [{2, 5, 1, 8}, {5, 1, 8, 4}], 2),
        (DFT4, [{10, 6, 2, 13, 9, 5, 1, 16, 12, 8, 4, 15, 11, u} for u in (7, 14)], 4),
        (DFT4, [{13, 9, 5, 1, 16, 12, 8, u} for u in (2, 4)], 3),
    ],
)
def test_the_claimed_sets(codebook, claimed, bits):
    found = design.narrowest_beams(codebook, len(claimed[0]))
    assert [{index + 1 for index in subset} for subset in found] == claimed
    assert found.bits == bits
    H = csi.channels.rayleigh(500, rx=1, tx=4, seed=0)
    assert set(csi.select(H, found.codebook, snr_db=0).i2 + 1) == claimed[0]


def test_single_precision_keeps_the_ties():
    rounded = csi.Codebook({1: (DFT4.precoders(1) * np.exp(0.4j)).astype(np.complex64)})
    for size in 8, 14:
        assert list(design.narrowest_beams(rounded, size)) == list(
            design.narrowest_beams(DFT4, size)
        )


@pytest.mark.parametrize("seed", range(12))
def test_beams_and_sectors_against_dense_sampling(seed):
    rng = np.random.default_rng(seed)
    ports, rank, spacing = int(rng.integers(3, 9)), 1 + seed % 2, rng.choice([0.2, 0.5, 0.8, 4])
    codebook = reference.random_codebook(seed, (2, 4), ports, rank)
    codebook = codebook.subsample({rank: (None, [0, 2, 3])})
    W, options = reference.allowed(codebook, rank), {"rank": rank, "spacing": spacing}
    angles = np.linspace(-90, 90, 60001)
    A = reference.gains(W, angles, spacing)
    np.testing.assert_allclose(design.beam_pattern(codebook, angles, **options), A, atol=1e-12)

    beams, above = design.beams(codebook, **options), A.max(1, keepdims=True) / np.sqrt(2) <= A
    assert (beams.i1.tolist(), beams.i2.tolist()) == ([0, 0, 0, 1, 1, 1], [0, 2, 3] * 2)
    np.testing.assert_allclose(beams.gain, A.max(1), rtol=1e-5)
    np.testing.assert_allclose(reference.gains(W, beams.angle, spacing).diagonal(), beams.gain)
    np.testing.assert_allclose(beams.width, 180 * above.mean(1), atol=0.05)
    kept = np.flatnonzero(codebook.allowed(rank))[np.argsort(beams.width)[:3]]
    assert kept in design.narrowest_beams(codebook, 3, **options)

    sector = rng.choice([30, 60, 120, 180])
    inside = abs(angles) <= sector / 2 + 1e-9
    A, coverage = A[:, inside], design.sector_coverage(codebook, sector=sector, **options)
    assert coverage.fraction == pytest.approx(above[:, inside].any(0).mean(), abs=1e-3)
    assert coverage.worst_gain == pytest.approx(A.max(0).min(), rel=2e-3)
    assert coverage.worst_gain == pytest.approx(
        reference.gains(W, [coverage.worst_angle], spacing).max()
    )
    np.testing.assert_allclose(
        coverage.share, np.bincount(A.argmax(0), minlength=6) / A.shape[1], atol=2e-3
    )
    matrix = design.sir_matrix(codebook, sector=sector, **options)
    expected, touch = reference.sir(A)
    np.testing.assert_allclose(matrix, expected, rtol=1e-2)
    np.testing.assert_array_equal(matrix == 1, touch)


def test_closed_forms():
    two = design.beams(codebooks.lte_2tx())
    np.testing.assert_allclose(two.angle, [0, 90, 30, -30], atol=1e-9)
    np.testing.assert_allclose(two.width, [60, 120, 90, 90], atol=1e-5)
    wide = design.beams(codebooks.lte_2tx(), spacing=4)
    np.testing.assert_allclose(
        np.sin(np.radians(wide.angle)), [0, 1 / 8, 1 / 16, -1 / 16], atol=1e-12
    )
    for flat in (
        design.beams(csi.Codebook({1: np.eye(4)[..., None]})),
        design.beams(codebooks.lte_4tx(), rank=4),
    ):
        assert (flat.angle == 0).all()
        np.testing.assert_allclose([flat.width / 180, flat.gain], 1)
    assert design.beam_pattern(DFT3, 10).shape == (8,)
    assert design.beam_pattern(DFT3, np.zeros((2, 0))).shape == (8, 2, 0)


def test_a_panel_points_where_its_horizontal_index_says():
    codebook = codebooks.nr_type1(4, 2)
    beams = design.beams(codebook, panel=(4, 2))
    i11 = codebook.split_i1(1, beams.i1)[0]
    np.testing.assert_allclose(
        np.sin(np.radians(beams.angle)), ((i11 + 7) % 16 - 7) / 8, atol=1e-12
    )
    np.testing.assert_allclose(beams.gain, 2)
    assert list(design.narrowest_beams(codebook, 32, panel=(4, 2))) == [tuple(range(32))]
    assert len(design.narrowest_beams(codebook, 40, panel=(4, 2), limit=7)) == 7
    with pytest.raises(ValueError, match="too many to list"):
        design.narrowest_beams(codebook, 40, panel=(4, 2))

    # Beams that differ only in elevation or co-phase share one pattern.
    line = np.argsort(design.beams(DFT4).angle)[(i11 + 7) % 16]
    expected = design.sir_matrix(DFT4)[np.ix_(line, line)]
    np.testing.assert_allclose(design.sir_matrix(codebook, panel=(4, 2)), expected)
    found = design.best_subsets_by_sir(codebook, 2, panel=(4, 2), method="greedy")
    assert len(set(line[list(found[0])])) == 4
    assert found.scores[0] > 1


def test_the_greedy_sir_search_leaves_a_local_optimum():
    exact, greedy = (
        design.best_subsets_by_sir(codebooks.dft(4, 4), 3, method=method).scores[0]
        for method in ("exact", "greedy")
    )
    assert greedy == pytest.approx(exact)


def test_beams_narrower_than_a_sample_get_their_share():
    codebook = codebooks.dft(2, 9)
    share, angle = design.sector_coverage(codebook, sector=60).share, design.beams(codebook).angle
    inside, sines = abs(angle) < 29.9, np.sin(np.radians(angle))
    edges = np.degrees(np.arcsin(sines[inside] + [[-1 / 512], [1 / 512]]))
    np.testing.assert_allclose(share[inside], (edges[1] - edges[0]) / 60, rtol=1e-6)


def test_the_best_eight_of_the_fourteen():
    fourteen = DFT4.subsample({1: (None, sorted(set(range(16)) - {2, 6}))})
    found = design.best_subsets_by_sir(fourteen, 3)
    assert (found.bits, found.scores.round(2).tolist()) == (3, [1.46])
    matrix = design.sir_matrix(found.codebook)
    assert matrix[matrix > 1].min() == pytest.approx(found.scores[0])


@pytest.mark.parametrize(
    ("codebook", "sector"), [(DFT3, 100), (DFT3, 60), (reference.random_codebook(5, (8,), 5), 120)]
)
def test_sir_subsets_against_brute_force(codebook, sector):
    A = reference.gains(reference.allowed(codebook, 1), np.linspace(-sector / 2, sector / 2, 20000))
    scores = {}
    for subset in combinations(range(8), 4):
        matrix, touch = reference.sir(A[list(subset)])
        apart = matrix[~touch & (matrix > 1.002)]
        scores[subset] = 0 if np.isinf(matrix).any() else apart.min() if apart.size else 1
    everything = design.best_subsets_by_sir(codebook, 2, sector=sector, within=1)
    reference.assert_found(everything, scores, tolerance=5e-3)
    exact = dict(zip(everything, everything.scores, strict=True))
    for within in 0, 0.2:
        found = design.best_subsets_by_sir(codebook, 2, sector=sector, within=within)
        reference.assert_found(found, reference.near_best(exact, within))


@pytest.mark.parametrize(
    ("bits", "sector", "coverage", "size", "as_claimed"),
    [
        *((3, 120, 1, 7, True), (3, 60, 1, 5, False), (3, 60, 0.97, 4, True)),
        *((4, 120, 1, 13, False), (4, 60, 1, 7, False)),
    ],
)
def test_pruning_to_a_sector_beside_the_claimed_sets(bits, sector, coverage, size, as_claimed):
    codebook = codebooks.dft(4, bits)
    found = design.narrowest_beams(codebook, sector=sector, coverage=coverage)
    assert list(found) == list(design.narrowest_beams(codebook, size))
    claimed = csi.patents.table("samsung", "claimed-sets")["Vectors"]
    claimed = [sorted(int(u[1:]) - 1 for u in row[1:-1].split()) for row in claimed]
    assert all((list(subset) in claimed) == as_claimed for subset in found)


@pytest.mark.parametrize("sector", [10, 45, 100, 170])
@pytest.mark.parametrize(
    "codebook", [DFT4, codebooks.lte_4tx(), reference.random_codebook(3, (3, 4))], ids=range(3)
)
def test_pruning_stops_where_the_sector_would_open(codebook, sector):
    angles = np.linspace(-90, 90, 7201)
    power = reference.gains(reference.allowed(codebook, 1), angles) ** 2
    covers = (power >= power.max(1, keepdims=True) / 2)[:, abs(angles) <= sector / 2]
    for size in range(1, len(power) + 1):
        sets = [s for s in design.narrowest_beams(codebook, size) if covers[list(s)].any(0).all()]
        if sets:
            break
    found = design.narrowest_beams(codebook, sector=sector)
    assert list(found) == sets
    assert list(design.narrowest_beams(codebook, sector=sector, limit=1)) == sets[:1]
    assert design.sector_coverage(found.codebook, sector=sector).fraction == pytest.approx(1)


def chosen_beams(codebook, model):
    """The beams of ``model`` that its users' reports choose."""
    H = model.draw(20, seed=1)[..., port_order(codebook)]
    best = csi.select(H, codebook, snr_db=10, ranks=1)
    beams = design.beams(codebook, channel=model)
    flat = best.i1 * codebook.allowed(1).shape[1] + best.i2
    return np.median(beams.angle[flat]), np.median(beams.elevation[flat])


@pytest.mark.parametrize("angle_deg", [30, -14.5])
@pytest.mark.parametrize(
    ("codebook", "model"),
    [
        (codebooks.nr_type1(8, 1), partial(csi.channels.CDL, "D", panel=(8, 1))),
        (codebooks.nr_type1(8, 1), partial(csi.channels.CDL, "D", panel=(8, 1), spacing=0.25)),
        (codebooks.nr_multi_panel(2, 4, 1), partial(csi.channels.CDL, "D", panel=(8, 1))),
        (codebooks.nr_type1(8, 1), partial(csi.channels.Geometric, tx=16, spread_deg=0)),
        (DFT4, partial(csi.channels.Geometric, tx=4, antennas="ula", spread_deg=0, spacing=0.25)),
    ],
)
def test_with_a_channel_the_chosen_beam_points_at_its_user(codebook, model, angle_deg):
    angle, elevation = chosen_beams(codebook, model(rx=2, angle_deg=angle_deg))
    assert angle == pytest.approx(angle_deg, abs=1)
    assert elevation == 0


def test_the_elevation_is_that_of_the_line_of_sight():
    # TR 38.901 Table 7.7.1-4 has it leave at a zenith of 98.5°.
    model = csi.channels.CDL("D", panel=(4, 4), rx=2, angle_deg=30)
    assert chosen_beams(codebooks.nr_type1(4, 4), model) == pytest.approx((30, -8.5), abs=1)


def test_type1_beams_in_closed_form():
    codebook = codebooks.nr_type1(4, 2).subsample({1: (None, [0])})
    beams = design.beams(codebook, panel=(4, 2))
    i11, i12, _ = codebook.split_i1(1, beams.i1)

    def sines(turns, spacing):
        """Of the lobe nearest broadside, and of two such the positive one."""
        return (0.5 - (0.5 - turns) % 1) / spacing

    np.testing.assert_allclose(np.sin(np.radians(beams.angle)), sines(i11 / 16, 0.5), atol=1e-9)
    np.testing.assert_allclose(np.sin(np.radians(beams.elevation)), sines(i12 / 8, 0.5), atol=1e-9)
    cdl = design.beams(codebook, channel=csi.channels.CDL(panel=(4, 2), rx=2))
    np.testing.assert_allclose(np.sin(np.radians(cdl.angle)), sines(-i11 / 16, 0.5), atol=1e-9)
    np.testing.assert_allclose(np.sin(np.radians(cdl.elevation)), sines(-i12 / 8, 0.8), atol=1e-9)
    np.testing.assert_allclose([cdl.width, cdl.gain], [beams.width, beams.gain])


def test_a_test_channel_gives_only_its_panel():
    codebook, model = codebooks.nr_type1(2, 2), csi.channels.Fading(rx=2, panel=(2, 2))
    beams = design.beams(codebook, rank=2, channel=model, spacing=0.7)
    expected = design.beams(codebook, rank=2, panel=(2, 2), spacing=0.7)
    np.testing.assert_allclose(list(vars(beams).values()), list(vars(expected).values()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"panel": (2, 1)}, "panel is .2, 1.; channel has its own"),
        ({"spacing": 0.5}, "spacing is 0.5; channel has its own"),
        ({"channel": csi.channels.Geometric(rx=2, tx=8)}, "8 transmit antennas"),
        ({"channel": np.ones((2, 4))}, "it must be a Model"),
    ],
)
def test_what_contradicts_the_channel_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        design.beams(DFT4, **{"channel": csi.channels.CDL(panel=(2, 1), rx=2)} | options)


def test_a_panel_that_is_not_the_codebooks_is_pointed_out():
    codebook = codebooks.nr_type1(2, 2)
    with pytest.warns(UserWarning, match=r"made for the panel \(2, 2\).* \(4, 1\)"):
        design.beams(codebook, channel=csi.channels.Geometric(rx=2, tx=8))
    for function in design.beams, design.sector_coverage, partial(design.beam_pattern, angles=0):
        with pytest.warns(UserWarning, match="taken to form one line"):
            function(codebook)
        with warnings.catch_warnings(action="error"):
            function(codebook, panel=(8, 1))


def test_beams_that_were_pickled_without_an_elevation_open():
    state = {name: np.zeros(2) for name in ("i1", "i2", "angle", "width", "gain")}
    beams = pickle.loads(pickle.dumps(csi._PickleFormat("Beams", 1)(state)))
    assert beams.elevation is None and "<Beams: 2," in repr(beams)
