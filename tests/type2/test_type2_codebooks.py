"""From a PMI to its precoders: worked examples, legal parameters, and every refusal."""

import copy
import pickle

import numpy as np
import pytest

import csicodebook as csi
from csicodebook._codebook_names import parse
from csicodebook.codebooks import nr_etype2, nr_etype2_ports, nr_type2, nr_type2_ports

PANELS = [(2, 1), (2, 2), (4, 1), (3, 2), (6, 1), (4, 2), (8, 1), (4, 3), (6, 2), (12, 1)]
PANELS += [(4, 4), (8, 2), (16, 1)]


def enhanced_layers(*layers, taps=3, rows=4):
    """Each layer is {(row, tap): (k2, c)}."""
    tables = np.zeros((3, len(layers), taps, rows), int)
    for layer, coefficients in enumerate(layers):
        for (i, f), (k2, c) in coefficients.items():
            tables[:, layer, f, i] = 1, k2, c
    return dict(zip(("i17", "i24", "i25"), tables, strict=True))


A = nr_type2(4, 2, beams=3, subband_amplitude=True)
PMI_A = {
    "i11": 6,
    "i12": 24,
    "i13": [4],
    "i14": [[3, 5, 0, 3, 7, 6]],
    "i21": [[[5, 2, 0, 3, 0, 7]], [[1, 6, 0, 2, 0, 4]], [[0, 3, 0, 1, 0, 2]]],
    "i22": [[[0, 1, 1, 1, 1, 0]], [[1, 0, 1, 1, 1, 1]], [[1, 1, 1, 1, 1, 0]]],
}
B = nr_etype2(4, 2, combination=2)
PMI_B = {"i11": 9, "i12": 12, "i16": [45, 40], "i18": [1, 2], "i23": [[15, 12], [9, 15]]}
PMI_B |= enhanced_layers(
    {(1, 0): (7, 0), (3, 0): (6, 3), (0, 1): (4, 10), (2, 2): (7, 5)},
    {(2, 0): (7, 0), (0, 0): (5, 14), (3, 1): (3, 1)},
)
C = nr_etype2_ports(8, 1, combination=2, r=2)
PMI_C = {"i11": 3, "i15": 4, "i16": [3], "i18": [1], "i23": [[13, 15]]}
PMI_C |= enhanced_layers(
    {(3, 0): (7, 0), (1, 0): (7, 4), (0, 1): (5, 9), (3, 1): (2, 15), (2, 2): (6, 2)}
)
EXAMPLES = {"A": (A, 1, PMI_A, None), "B": (B, 2, PMI_B, 12), "C": (C, 1, PMI_C, 24)}


def assert_printed(values, printed):
    np.testing.assert_allclose(values, printed, atol=7.1e-5, rtol=0)


def test_the_type_ii_example():
    W = A.precoder(1, PMI_A)
    assert W.shape == (3, 16, 1)
    assert_printed(W[0, [0, 1, 10], 0], [-0.0350 + 0.1050j, 0.1750 - 0.0350j, 0.1941 + 0.1876j])
    assert_printed(W[1, [0, 1, 10], 0], [0.0472 - 0.0472j, -0.1417 + 0.0472j, 0.4471 + 0.1129j])
    wideband = PMI_A | {name: PMI_A[name][1] for name in ("i21", "i22")}
    np.testing.assert_array_equal(A.precoder(1, wideband), W[1])


def test_the_enhanced_example():
    W = B.precoder(2, PMI_B, subbands=12)[5, [0, 3, 9]]
    assert_printed(W[:, 0], [0.2607 + 0.0178j, 0.2121 - 0.0664j, 0.1458 - 0.0604j])
    assert_printed(W[:, 1], [0.0299 - 0.0299j, -0.0299 - 0.0299j, 0.1098 + 0.1612j])


def test_the_port_selection_example_with_a_window():
    printed = [0.4466j, 0, 0, -0.1359 - 0.1772j, 0.7423 + 0.0146j, 0, 0, 0.3868 + 0.2233j]
    assert_printed(C.precoder(1, PMI_C, subbands=24)[1, :, 0], printed)


def test_the_restriction_example_caps_one_beam_at_a_half():
    bitmap = f"{1521:011b}" + "1" * 16 + "1101111111111111" + "1" * 32
    capped = nr_type2(4, 2).restrict(bitmap)
    assert repr(capped).endswith("1 beam capped>")
    # Beams n = 0 and 1 of this rotation are (2, 3) and (6, 3).
    pmi = {"i11": 11, "i12": 27, "i13": [0], "i14": [[7, 5, 7, 5]], "i21": [[0] * 4]}
    capped.precoder(1, pmi)
    with pytest.raises(ValueError, match=r"i14 .* coefficient 3; .* beam \(6, 3\) at 0.5"):
        capped.precoder(1, pmi | {"i14": [[7, 5, 7, 6]]})


def test_the_restriction_of_3gpps_own_tests_caps_no_beam():
    for name in "nr/type2", "nr/etype2":
        scheme = csi.feedback.scheme(name, panel=(4, 2))
        assert scheme.restrict("0x7FF FFFF FFFF FFFF FFFF").codebook == scheme.codebook


@pytest.mark.parametrize("panel", [(2, 2), (3, 2), (4, 2), (4, 3), (6, 2), (4, 4), (8, 2)])
@pytest.mark.parametrize("make", [nr_type2, nr_etype2])
def test_an_index_of_blocks_above_the_last_reads_as_the_last(make, panel):
    free = make(*panel, 2)
    caps = "".join(np.random.default_rng(1).choice(["00", "01", "10", "11"], 2 * free.ports))
    last = free.restrict(f"{1819:011b}{caps}")
    assert last != free.restrict(f"{1818:011b}{caps}")
    for index in 1820, 1900, 2047:
        assert free.restrict(f"{index:011b}{caps}") == last


def test_an_enhanced_cap_binds_the_mean_over_a_rows_nonzero_taps_and_allows_equality():
    capped = nr_etype2(2, 1, 2).restrict("1011" + "1111" * 3)
    # Beam (1, 0) is capped at 1/sqrt(2). It is row 0, and the strongest is row 1.
    pmi = {"i11": 1, "i12": 0, "i16": [0], "i18": [1], "i23": [[15, 15]]}
    row = {(1, 0): (7, 0), (0, 0): (7, 0), (0, 1): (5, 0)}
    capped.precoder(1, pmi | enhanced_layers(row | {(0, 2): (5, 0)}), 12)
    with pytest.raises(ValueError, match=r"i24 is too large at layer 0, coefficient 0"):
        capped.precoder(1, pmi | enhanced_layers(row), 12)


def test_taps_that_cancel_leave_the_strongest_vector():
    pmi = {"i11": 0, "i16": [6], "i18": [0], "i23": [[15, 1]]}
    pmi |= enhanced_layers({(1, 0): (7, 0), (1, 1): (7, 8)}, taps=2)
    W = nr_etype2_ports(4, 1, 2).precoder(1, pmi, subbands=8)[..., 0]
    np.testing.assert_array_equal(W[0], [0, 1, 0, 0])
    np.testing.assert_allclose(np.linalg.norm(W, axis=1), 1)


@pytest.mark.parametrize(
    ("example", "name", "at", "value", "message"),
    [
        ("A", "i11", (), 16, "i11 is 16; .* in 0..15"),
        ("A", "i12", (), 56, "i12 is 56; .* in 0..55"),
        ("A", "i13", 0, 6, r"i13\[0\] is 6; .* in 0..5"),
        ("A", "i14", (0, 0), 8, r"i14\[0, 0\] is 8"),
        ("A", "i14", (0, 4), 6, r"i14\[0, 4\] is 6; for the strongest coefficient it must be 7"),
        ("A", "i21", (1, 0, 3), 4, r"i21\[1, 0, 3\] is 4; .* in 0..3"),
        ("A", "i21", (1, 0, 0), -1, r"i21\[1, 0, 0\] is -1; .* in 0..7"),
        ("A", "i21", (2, 0, 4), 1, r"i21\[2, 0, 4\] is 1; for the strongest"),
        ("A", "i22", (0, 0, 3), 0, r"i22\[0, 0, 3\] is 0; .* no subband amplitude it must be 1"),
        ("A", "i22", (0, 0, 0), 2, r"i22\[0, 0, 0\] is 2"),
        ("B", "i16", 1, 55, r"i16\[1\] is 55; .* in 0..54"),
        ("B", "i17", (0, 0, 0), 2, r"i17\[0, 0, 0\] is 2"),
        ("B", "i17", (0, 0, 1), 0, r"i17\[0, 0, 1\] is 0; for the strongest"),
        ("B", "i17", (1, 2), 1, "i17 has 7 ones in layer 1; .* K0 = 6"),
        ("B", "i17", 1, 0, "i17 has 0 ones in layer 1"),
        ("B", "i18", 0, 4, r"i18\[0\] is 4"),
        ("B", "i23", (0, 1), 0, r"i23\[0, 1\] is 0; it must be in 1..15"),
        ("B", "i23", (1, 1), 14, r"i23\[1, 1\] is 14; for the strongest polarisation"),
        ("B", "i24", (0, 0, 1), 6, r"i24\[0, 0, 1\] is 6; for the strongest"),
        ("B", "i24", (0, 0, 3), 8, r"i24\[0, 0, 3\] is 8"),
        ("B", "i25", (0, 0, 3), 16, r"i25\[0, 0, 3\] is 16"),
        ("B", "i25", (1, 0, 2), 1, r"i25\[1, 0, 2\] is 1; for the strongest"),
        ("C", "i11", (), 4, "i11 is 4; .* in 0..3"),
        ("C", "i15", (), 6, "i15 is 6; .* in 0..5"),
        ("C", "i18", 0, 2, r"i18\[0\] is 2; at rank 1 it counts the ones .* there are 2"),
    ],
)
def test_an_illegal_index_is_named(example, name, at, value, message):
    codebook, rank, pmi, subbands = EXAMPLES[example]
    changed = np.array(pmi[name])
    changed[at] = value
    with pytest.raises(ValueError, match=message):
        codebook.precoder(rank, pmi | {name: changed}, subbands)


def test_all_layers_together_have_at_most_twice_k0_coefficients():
    pmi = {"i11": 0, "i12": 0, "i16": [0] * 3, "i18": [0] * 3, "i23": [[15, 15]] * 3}
    full, single = {(i, 0): (7, 0) for i in range(2)}, {(0, 0): (7, 0)}
    B.precoder(3, pmi | enhanced_layers(full, single, single, taps=1), 4)
    with pytest.raises(ValueError, match="i17 has 5 ones; all layers together may have 2·K0 = 4"):
        B.precoder(3, pmi | enhanced_layers(full, full, single, taps=1), 4)


def test_a_record_of_the_wrong_form_is_refused():
    for call, error, message in [
        (lambda: B.precoder(2, PMI_B), TypeError, "subbands is None"),
        (lambda: B.precoder(2, 0, 1), TypeError, "pmi is 0; .* dictionary"),
        (lambda: B.precoder(2, PMI_B, 13), ValueError, r"i17 has shape .* must be \(2, 4, 4\)"),
        (lambda: B.precoder(2, PMI_B, 20), ValueError, "20 subbands; .* 1 to 19, or 37 with r=2"),
        (lambda: B.precoder(3, PMI_B, 12), ValueError, "rank is 3; it must be one of 1, 2"),
        (lambda: B.precoder([2, 2], PMI_B, 12), ValueError, "rank has shape"),
        (lambda: B.precoder(2, PMI_A, 12), ValueError, "it must have i11, i12, i16, i17"),
        (lambda: A.precoder(1, PMI_A | {"i11": 0.5}), TypeError, "i11 is 0.5"),
        (
            lambda: A.restrict(rank_bitmap="10").precoder(1, PMI_A),
            ValueError,
            "allowed ranks are 2",
        ),
    ]:
        with pytest.raises(error, match=message):
            call()


def builds(constructor, *arguments):
    try:
        return constructor(*arguments).ports > 0
    except ValueError:
        return False


def test_exactly_the_legal_parameters_are_accepted():
    grid = [(n1, n2) for n1 in range(33) for n2 in range(9)]
    assert {panel for panel in grid if builds(nr_type2, *panel)} == set(PANELS)
    assert [p for p in range(70) if builds(nr_type2_ports, p, 1)] == [4, 8, 12, 16, 24, 32]
    assert [L for L in range(9) if builds(nr_type2, 2, 2, L)] == [2, 3, 4]
    assert [L for L in range(9) if builds(nr_type2, 2, 1, L)] == [2]
    assert [psk for psk in range(17) if builds(nr_type2, 2, 1, 2, psk)] == [4, 8]
    assert [d for d in range(9) if builds(nr_type2_ports, 16, d, 3)] == [1, 2, 3]
    for first, r, most in [((2, 1), 1, 2), ((4, 3), 1, 6), ((4, 4), 1, 8), ((4, 4), 2, 6)]:
        assert [c for c in range(10) if builds(nr_etype2, *first, c, r)] == [*range(1, most + 1)]
    assert [c for c in range(10) if builds(nr_etype2_ports, 32, 1, c)] == [1, 2, 3, 4, 5, 6]
    assert nr_etype2(4, 4, 7).ranks == (1, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nr_type2(8, 4), r"legal panels are \(2, 1\), \(2, 2\), .* \(16, 1\)"),
        (lambda: nr_type2(4, 2, beams=6), "beams is 6; it must be one of 2, 3, 4"),
        (lambda: nr_type2_ports(6, 1), "4, 8, 12, 16, 24, 32"),
        (lambda: nr_etype2_ports(8, 3, 1), "step is 3; with L = 2 it must be one of 1, 2"),
        (lambda: nr_etype2(4, 2, 7), r"1, 2, 3, 4, 5, 6 \(7 and 8 need 32 ports and r=1\)"),
        (lambda: nr_etype2(4, 2, 1, r=3), "r is 3; it must be 1 or 2"),
        (lambda: nr_etype2(4, 2, 1, encoder="best"), "'conventional', 'refined'"),
        (lambda: C.restrict("1111"), "no subset restriction"),
        (lambda: B.restrict("1" * 64), "it must have 75"),
        (lambda: nr_etype2(4, 4, 7).restrict(rank_bitmap="1100"), "none of the ranks 1, 2"),
    ],
)
def test_errors_list_what_is_legal(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: B.precoders(1),
        lambda: B.allowed(1),
        lambda: B.i1_shape(1),
        lambda: B.split_i1(1, 0),
        lambda: B.join_i1(1, 0),
        lambda: B.subsample({1: ([0], None)}),
        lambda: csi.scores(np.ones((2, 16)), B, 1, snr_db=0),
        lambda: csi.design.best_subsets(B, 1, 4),
        lambda: csi.design.beams(B),
        lambda: csi.design.sector_coverage(B),
        lambda: csi.plot.beam_patterns(B),
    ],
)
def test_what_needs_a_grid_says_so(call):
    with pytest.raises(ValueError, match=r"nr_etype2\(4, 2, combination=2\) has no grid"):
        call()


def test_a_codebook_is_a_value():
    capped = nr_etype2(4, 1, 4, encoder="refined").restrict("01" * 8 + "11" * 8, rank_bitmap=5)
    others = [nr_etype2(4, 1, 4), nr_etype2(4, 1, 4, encoder="refined"), A, C]
    others += [others[1].restrict(rank_bitmap=5), csi.codebooks.nr_type1(4, 1)]
    for codebook in capped, A, C:
        assert isinstance(codebook, csi.Codebook)
        for twin in pickle.loads(pickle.dumps(codebook)), copy.deepcopy(codebook):
            assert twin == codebook and hash(twin) == hash(codebook)
        assert b"_type2" not in pickle.dumps(codebook).replace(b"nr_type2", b"")
        assert codebook.name in codebook._repr_html_().replace("&#x27;", "'")
    assert all(capped != other and other != capped for other in others)
    assert others[0].restrict("1" * 32) == others[0]
    assert B.codeword_layers([1, 4]).tolist() == [[1, 0], [4, 0]]
    with pytest.raises(AttributeError, match="immutable"):
        B.ports = 4


def test_the_command_knows_them_by_name():
    assert parse("nr_etype2:4,2,2") == B
    assert parse("NR_TYPE2:4,2,beams=3,subband_amplitude=true") == A
    for codebook in A, C, nr_type2_ports(8, 2, psk=4, encoder="refined"):
        assert parse(codebook.name) == codebook
