"""The codebooks of Releases 17 to 19: their parameters, precoders and restrictions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from type2_drawn import DOPPLER_PMI, PORTS_PMI, draw, stacked, subset_index, tables

import csicodebook as csi
from csicodebook._codebook_names import parse
from csicodebook.codebooks import nr_doppler, nr_etype2, nr_fetype2_ports, nr_type2

LARGE_PANELS = [(8, 3), (6, 4), (16, 2), (8, 4), (16, 4), (8, 8)]
DOPPLER = nr_doppler(4, 2, combination=2, intervals=4)
PORTS = nr_fetype2_ports(8, combination=5, window=4)


def test_the_doppler_example():
    W = DOPPLER.precoder(1, DOPPLER_PMI, subbands=5)
    assert W.shape == (4, 5, 16, 1)
    printed = [-0.0526 - 0.4547j, -0.1822 - 0.2199j, 0.0702 - 0.0751j]
    assert_allclose(W[1, 2, [0, 3, 9], 0], printed, atol=7.1e-5)


def test_the_port_selection_example():
    printed = np.zeros((8, 2), complex)
    printed[[3, 5, 7], 0] = -0.1154 + 0.2786j, -0.6030, 0.2132j
    printed[[1, 7], 1] = 0.6920, -0.1344 - 0.0557j
    assert_allclose(PORTS.precoder(2, PORTS_PMI, subbands=6)[1], printed, atol=7.1e-5)


@pytest.mark.parametrize(
    ("name", "n3"),
    [
        *((f"nr_etype2:{n1},{n2},{k}", 13) for k, (n1, n2) in enumerate(LARGE_PANELS, 3)),
        *((f"nr_doppler:4,4,{k},{2 ** (k % 4)}", 2 * k) for k in range(1, 10)),
        ("nr_doppler:2,1,1,8,r=2", 37),
        ("nr_doppler:6,1,7,8,r=2", 37),
        ("nr_doppler:6,2,7,2", 19),
        ("nr_doppler:8,8,9,4", 19),
        *((f"nr_fetype2_ports:24,{k}", k) for k in range(1, 9)),
        ("nr_fetype2_ports:4,5,window=4", 3),
        ("nr_fetype2_ports:48,6,r=2,window=4", 37),
        ("nr_fetype2_ports:64,7,window=4", 2),
    ],
)
def test_random_reports_have_the_precoders_of_the_reference(name, n3):
    codebook = parse(name)
    rng = np.random.default_rng(n3)
    ranks = [1, 2, *codebook.ranks] if n3 > 2 else [1, 2]
    reports = [draw(rng, codebook.parameters, rank, n3) for rank in ranks]
    precoders = codebook.precoder(ranks, stacked(reports, layers=4), n3)
    for W, rank, report in zip(precoders, ranks, reports, strict=True):
        assert_allclose(W[..., :rank], report.precoder(), atol=1e-12)
        assert not W[..., rank:].any()


def builds(constructor, *arguments):
    try:
        return constructor(*arguments).ports > 0
    except ValueError:
        return False


def test_exactly_the_legal_parameters_are_accepted():
    grid = [(n1, n2) for n1 in range(18) for n2 in range(10)]
    panels = {panel for panel in grid if builds(nr_type2, *panel)} | set(LARGE_PANELS)
    assert {panel for panel in grid if builds(nr_etype2, *panel, 1)} == panels
    assert {panel for panel in grid if builds(nr_doppler, *panel, 1, 2)} == panels
    assert [n4 for n4 in range(17) if builds(nr_doppler, 2, 1, 1, n4)] == [1, 2, 4, 8]
    for panel, r, most in [((2, 1), 1, 2), ((4, 3), 1, 7), ((4, 4), 2, 7), ((8, 3), 1, 9)]:
        assert [k for k in range(11) if builds(nr_doppler, *panel, k, 4, r)] == [
            *range(1, most + 1)
        ]
    assert nr_doppler(8, 2, 8, 4).ranks == nr_etype2(8, 3, 7).ranks == (1, 2)

    barred = {4: {1, 6}, 8: set(), 12: {1, 6}, 16: set(), 24: set(), 32: {7, 8}, 48: {8}, 64: {8}}
    assert [ports for ports in range(130) if builds(nr_fetype2_ports, ports, 2)] == list(barred)
    for ports, combinations in barred.items():
        legal = {k for k in range(10) if builds(nr_fetype2_ports, ports, k)}
        assert legal == set(range(1, 9)) - combinations
    assert nr_fetype2_ports(4, 5).ranks == (1, 2)
    assert nr_fetype2_ports(4, 2).ranks == (1, 2, 3, 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nr_etype2(12, 2, 1), r"legal panels are \(2, 1\), .* \(16, 1\), .* \(8, 8\)"),
        (lambda: nr_etype2(8, 8, 7, r=2), r"1, 2, 3, 4, 5, 6 \(7 and 8 need r=1\)"),
        (lambda: nr_doppler(4, 2, 8, 4), r"6, 7 \(8 and 9 need 32 ports and r=1\)"),
        (lambda: nr_doppler(2, 1, 3, 4), "combination is 3; with 4 ports it must be 1 or 2"),
        (lambda: nr_doppler(4, 2, 2, 3), "intervals is 3; it must be one of 1, 2, 4, 8"),
        (lambda: nr_fetype2_ports(128, 2), "4, 8, 12, 16, 24, 32, 48, 64"),
        (lambda: nr_fetype2_ports(12, 6), "with 12 ports it must be one of 2, 3, 4, 5, 7, 8"),
        (lambda: nr_fetype2_ports(8, 4, r=2), "r is 2; combination 4 has only one tap"),
        (lambda: nr_fetype2_ports(8, 4, window=4), "window is 4; combination 4 has only one tap"),
        (lambda: nr_fetype2_ports(8, 5, window=3), "window is 3; it must be 2 or 4"),
        (lambda: PORTS.precoder(2, PORTS_PMI, 1), "1 subbands; it must have 2 to 19"),
        (lambda: PORTS.precoder(2, PORTS_PMI, 3), "i16 is 2; .* in 0..1"),
        (lambda: PORTS.precoder(2, PORTS_PMI | {"i18": [8, 0]}, 6), r"i18\[0\] is 8; .* 0..7"),
        (lambda: PORTS.precoder(2, PORTS_PMI | {"i18": [2, 0]}, 6), r"i17\[0, 0, 2\] is 0; for"),
        (lambda: PORTS.precoder(2, PORTS_PMI | {"i11": 0}, 6), "it must have i12, i16, i17"),
        (lambda: DOPPLER.precoder(1, DOPPLER_PMI | {"i110": [3]}, 5), r"i110\[0\] is 3; .* 0..2"),
        (lambda: DOPPLER.precoder(1, DOPPLER_PMI | {"i18": [3]}, 5), "and there are 3"),
        (lambda: DOPPLER.precoder(1, DOPPLER_PMI | {"i18": [1]}, 5), r"i24\[0, 1, 0, 0\] is 5"),
        (lambda: PORTS.restrict("1111"), "no subset restriction"),
        (lambda: DOPPLER.restrict("1" * 75), "it must have 43"),
        (lambda: DOPPLER.restrict("1111", group=(2, 1)), "has no groups of beams"),
        (lambda: nr_etype2(8, 3, 1).restrict(1, group=(2, 2)), r"\(\(1, 1\), \(2, 1\), \(4, 1\)\)"),
        (lambda: nr_etype2(8, 3, 1).restrict(rank_bitmap=1, group=(2, 1)), "needs a bitmap"),
        (lambda: nr_etype2(8, 3, 3).restrict(0b111), "leaves 3 of the orthogonal beams; .* L = 4"),
    ],
)
def test_errors_name_the_rule(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("doppler", "enhanced"), [(2, 2), (3, 3), (6, 5), (7, 6), (8, 7), (9, 8)])
@pytest.mark.parametrize("panel", [(8, 2), (8, 3)])
def test_doppler_with_one_interval_is_enhanced_type_2(panel, doppler, enhanced):
    first = nr_doppler(*panel, doppler, intervals=1)
    second = nr_etype2(*panel, enhanced)
    rng = np.random.default_rng(doppler)
    ranks = list(second.ranks)
    pmi = stacked([draw(rng, second.parameters, rank, 13) for rank in ranks], len(ranks))
    assert_array_equal(first.precoder(ranks, pmi, 13), second.precoder(ranks, pmi, 13)[:, None])


def two_beams(codebook, rotation, beams, rows):
    """A PMI of one subband and two beams. The first of its nonzero ``rows`` is the strongest."""
    shifts = (2,) if codebook.parameters.get("intervals", 1) > 1 else ()
    cells = {(0, *(0 for _ in shifts), 0, row): (7, 0) for row in rows}
    pmi = {"i11": rotation, "i12": subset_index(codebook.ports // 2, beams), "i16": [0]}
    pmi |= {"i18": [sorted(rows).index(rows[0])], "i23": [[15, 15]]}
    return pmi | tables((1, *shifts, 1, 4), cells)


def test_a_doppler_restriction_has_one_bit_for_each_beam_of_four_blocks():
    # Of blocks 0, 5, 6 and 15, only beam (6, 3) is capped.
    bitmap = f"{1521:011b}" + "1" * 8 + "10111111" + "1" * 16
    capped = nr_doppler(4, 2, 2, 2).restrict(bitmap)
    assert repr(capped).endswith("1 beam capped>")
    # Beams 0 and 1 of rotation 11 are (2, 3) and (6, 3). The second may be chosen and left empty.
    capped.precoder(1, two_beams(capped, 11, [0, 1], rows=[0, 2]), 1)
    with pytest.raises(ValueError, match=r"coefficient 3; .* beam \(6, 3\) at 0.000"):
        capped.precoder(1, two_beams(capped, 11, [0, 1], rows=[0, 3]), 1)
    assert nr_doppler(4, 2, 2, 2).restrict("0x7FF FFFF FFFF") == nr_doppler(4, 2, 2, 2)
    assert repr(nr_doppler(4, 1, 2, 2).restrict("0111" * 4)).endswith("4 beams capped>")


@pytest.mark.parametrize("group", [None, (2, 1), (2, 2), (4, 1), (4, 2)])
@pytest.mark.parametrize("codebook", [nr_etype2(8, 4, 2), nr_doppler(8, 4, 2, 2)], ids=repr)
def test_a_large_panel_bars_groups_of_beams_in_every_rotation(codebook, group):
    x1, x2 = group or (1, 1)
    rng = np.random.default_rng(x1 + x2)
    flags = rng.random(32 // (x1 * x2)) < 0.5
    flags[[0, -1]] = True, False
    restricted = codebook.restrict("".join(str(int(flag)) for flag in flags[::-1]), group=group)
    assert repr(restricted).endswith(f"{16 * x1 * x2 * (~flags).sum()} beams barred>")
    for beam in range(1, 32):
        n2, n1 = divmod(beam, 8)
        # The second beam has no coefficients, and still must not be barred.
        pmi = two_beams(codebook, int(rng.integers(16)), [0, beam], rows=[0])
        if flags[4 // x2 * (n1 // x1) + n2 // x2]:
            restricted.precoder(1, pmi, 1)
        else:
            with pytest.raises(ValueError, match="which the subset restriction bars"):
                restricted.precoder(1, pmi, 1)


@pytest.mark.parametrize(
    "codebook",
    [
        PORTS.restrict(rank_bitmap="0110"),
        nr_doppler(4, 1, 7, 8, r=2, encoder="refined").restrict("0111" * 4),
        nr_etype2(8, 4, 6).restrict("1101", group=(4, 2)),
    ],
    ids=repr,
)
def test_a_codebook_is_a_value_with_a_name(codebook, tmp_path):
    assert pickle.loads(pickle.dumps(codebook)) == codebook
    for file in "codebook.npz", "codebook.mat":
        csi.save(tmp_path / file, codebook)
        assert csi.load(tmp_path / file) == codebook
    unrestricted = parse(codebook.name)
    assert unrestricted != codebook
    assert unrestricted.parameters == codebook.parameters
    assert codebook.name in codebook._repr_html_().replace("&#x27;", "'")
