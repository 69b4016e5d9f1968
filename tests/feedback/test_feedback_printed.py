"""Every scheme against the rows that its source prints."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.feedback import scheme, schemes, variants

ALL = tuple(range(16))
EVEN, ODD, LOW = ALL[::2], ALL[1::2], ALL[:8]


def text(bits):
    return "".join(str(bit) for bit in bits)


# For each value of the joint field in turn, RI and i1.
JOINT = {
    ("nec/1.1", 0): (5, {1: EVEN, 2: EVEN, 3: [0], 4: [0]}),
    ("nec/1.2", 0): (5, {1: EVEN, 2: LOW, 3: [0], 4: [0]}),
    ("nec/1.2", 1): (5, {1: ODD, 2: LOW, 3: [0], 4: [0]}),
    ("nec/1.3", 0): (4, {1: [0, 4, 8, 12], 2: [0, 3, 5, 7], 3: [0], 4: [0]}),
    ("nec/1.4", 0): (4, {1: [0, 2, 4, 7, 10, 13, 15], 2: [0, 2, 4, 5, 6, 7, 15], 3: [0], 4: [0]}),
    ("lte/4tx-rel12/submode1", 0): (5, {1: LOW, 2: LOW, 3: [0], 4: [0]}),
    ("lte/8tx/submode1", 0): (5, {1: EVEN, 2: EVEN, **{r: [0, 2] for r in range(3, 8)}, 8: [0]}),
}


@pytest.mark.parametrize(("name", "variant"), JOINT)
def test_every_value_of_the_joint_field(name, variant):
    width, lists = JOINT[name, variant]
    s = scheme(name, variant=variant)
    rows = [(rank, i1) for rank, i1s in lists.items() for i1 in i1s]
    for value in range(2**width):
        bits = format(value, f"0{width}b")
        if value >= len(rows):
            with pytest.raises(ValueError, match=rf"ri_pmi1 is {value} .*0\.\.{len(rows) - 1} are"):
                s.decode({"5": bits})
            continue
        rank, i1 = rows[value]
        report, back = s.encode(rank=rank, i1=i1), s.decode({"5": bits})
        assert (report.fields["ri_pmi1"], text(report.bits["5"])) == (value, bits)
        assert (back.rank, back.i1) == (rank, i1)


# For each variant, the (i1, i2) lists of ranks 1 and 2.
RANK_2 = [(LOW, (0, 4)), (EVEN, (0, 4)), (LOW, (14, 15)), (EVEN, (14, 15))]
SUBMODE_2 = {
    "nec/3.1A": [((EVEN, (0, 8)), second) for second in RANK_2[:2]],
    "nec/3.2A": [((ALL, EVEN), RANK_2[0])],
    "nec/3.1B": [((EVEN, i2), second) for i2 in [(0, 8), (4, 12)] for second in RANK_2],
    "nec/3.2B": [(((0, 2, 4, 6), (0, 4, 8, 12)), second) for second in RANK_2],
    "nec/3.3B": [(first, second) for first in [(ALL, EVEN), (EVEN, ALL)] for second in RANK_2[:2]],
    "lte/4tx-rel12/submode2": [(((0, 4, 8, 12), (0, 2, 8, 10)), ((0, 4, 8, 12), (0, 1, 4, 5)))],
}


def check_submode_2(s, lists):
    assert s.ranks == tuple(range(1, len(lists) + 1))
    for rank, (i1s, i2s) in enumerate(lists, 1):
        assert s.indices(rank) == {"i1": i1s, "i2": i2s}
        fields = s.encode(rank=rank, i1=np.array(i1s)[:, None], i2=i2s).fields
        assert np.array_equal([fields["pmi1"], fields["pmi2"]], np.indices((len(i1s), len(i2s))))
        allowed = s.codebook.allowed(rank)
        assert allowed[np.ix_(i1s, i2s)].all() and allowed.sum() == len(i1s) * len(i2s)


@pytest.mark.parametrize("name", SUBMODE_2)
def test_submode_2_lists(name):
    assert len(set(variants(name))) == len(SUBMODE_2[name])
    for variant, lists in enumerate(SUBMODE_2[name]):
        check_submode_2(scheme(name, variant=variant), [*lists, ((0,), ALL), ((0,), ALL)])


def test_submode_2_lists_of_eight_ports():
    lists = [(EVEN, (0, 2)), (EVEN, (0, 1)), ((0, 2), (0, 1, 2, 3, 8, 9, 10, 11)), ((0, 2), LOW)]
    check_submode_2(scheme("lte/8tx/submode2"), [*lists, *[(ALL[:4], (0,))] * 3, ((0,), (0,))])


HOUSEHOLDER = [(0, 2, 8, 10)] * 2
TABLE_5_2B = [(0, 2, 4, 6), (0, 1, 4, 5), (2, 3, 6, 7), (2, 6, 14, 15), (3, 7, 14, 15)]
MODE_2_1 = {
    "nec/5.2A": [[ALL, (0, 2, 4, 6), *HOUSEHOLDER]],
    "nec/5.2B": [[ALL, second, *HOUSEHOLDER] for second in TABLE_5_2B],
    "lte/4tx-rel12/mode2-1": [[ALL, (0, 1, 4, 5), *HOUSEHOLDER]],
    "lte/8tx/mode2-1": [[ALL, (0, 2, 4, 6), (2, 3, 10, 11), (0, 2, 4, 6), *[(0,)] * 4]],
}


@pytest.mark.parametrize("name", MODE_2_1)
def test_mode_2_1_subsamples_only_the_subband_i2(name):
    assert len(variants(name)) == len(MODE_2_1[name])
    for variant, lists in enumerate(MODE_2_1[name]):
        s = scheme(name, variant=variant)
        for rank, i2s in enumerate(lists, 1):
            assert s.indices(rank)["subband_i2"] == i2s
            assert s.codebook.allowed(rank).all()
            assert tuple(np.flatnonzero(s.subband_codebook.allowed(rank).any(axis=0))) == i2s
            report = s.encode(rank=rank, i1=0, subband_i2=np.array(i2s)[:, None], subband_cqi=7)
            assert report.fields["subband_pmi2"][:, 0].tolist() == list(range(len(i2s)))


@pytest.mark.parametrize("name", [name for name in schemes() if name.startswith("nec/")])
def test_solution_2b_changes_only_the_matrices(name):
    adopted, rival = scheme(name), scheme(name, solution="2b")
    assert all(adopted.indices(rank) == rival.indices(rank) for rank in range(1, 5))
    for s, solution in (adopted, "2a"), (rival, "2b"):
        whole = csi.codebooks.lte_4tx_rel12(solution)
        assert np.array_equal(s.codebook.precoders(2), whole.precoders(2))


# TS 36.213 Table 7.2.2-3 by rank, with L = 2 at 50 resource blocks.
@pytest.mark.parametrize(
    ("name", "report_type", "sizes"),
    [
        ("lte/4tx/mode2-1", "1", [6, 9, 9, 9]),
        ("lte/2tx/mode2-1", "1", [6, 9]),
        ("lte/4tx/mode2-0", "1", [6] * 4),
        ("lte/4tx/mode1-0", "4", [4] * 4),
        ("lte/8tx/mode2-1", "1a", [10, 11, 11, 11, 9, 9, 9, 9]),
        ("lte/4tx-rel12/mode2-1", "1a", [10, 11, 11, 11]),
        ("lte/2tx", "2", [6, 8]),
        ("lte/4tx", "2", [8, 11, 11, 11]),
        ("lte/8tx/mode2-1", "2a", [4, 4, 2, 2, 2, 2, 2, 0]),
        ("lte/4tx-rel12/mode2-1", "2a", [4, 4]),
        ("lte/8tx/submode1", "2b", [8, 11, 11, 10, 7, 7, 7, 7]),
        ("lte/4tx-rel12/submode1", "2b", [8, 11, 11, 11]),
        ("lte/8tx/submode2", "2c", [8, 11, 11, 11, 9, 9, 9, 7]),
        ("lte/4tx-rel12/submode2", "2c", [8, 11, 11, 11]),
        # EP 2 875 594, Tables 4.1A to 4.2B.
        *((f"nec/{table}", "2c", [8, 11, 11, 11]) for table in ("3.1A", "3.1B", "3.2B")),
        *((f"nec/{table}", "2c", [11] * 4) for table in ("3.2A", "3.3B")),
    ],
)
def test_payload_sizes(name, report_type, sizes):
    for variant in range(len(variants(name))):
        s = scheme(name, variant=variant)
        assert [s.payload_bits(report_type, rank) for rank in range(1, len(sizes) + 1)] == sizes


def test_four_ports_never_send_type_2a_above_rank_2():
    s = scheme("lte/4tx-rel12/mode2-1")
    with pytest.raises(ValueError, match="never sends"):
        s.payload_bits("2a", 3)
    assert s.encode(rank=[2, 3], i1=0).fields["pti"].tolist() == [0, 1]
    with pytest.raises(ValueError, match=r"pti is 0; at rank 3 .* only 1"):
        s.encode(rank=3, pti=0)
    with pytest.raises(ValueError, match=r"pti is 0 .* must be 1"):
        s.decode({"6": "10 0"})


@pytest.mark.parametrize(
    ("name", "report_type", "sizes"),
    [
        ("lte/8tx/submode2", "3", [1, 2, 3]),
        ("lte/8tx/submode1", "5", [4, 5, 5]),
        ("lte/8tx/mode2-1", "6", [2, 3, 4]),
        ("lte/8tx/mode3-1", "ri", [1, 2, 3]),
        ("lte/4tx-rel12/submode1", "5", [4, 5, 5]),
        # EP 2 875 594, claims 6 and 7 and Tables 2.1 to 2.3.
        ("nec/1.1", "5", [4, 5, 5]),
        ("nec/1.2", "5", [4, 5, 5]),
        ("nec/1.3", "5", [3, 4, 4]),
        ("nec/1.4", "5", [4, 4, 4]),
    ],
)
def test_rank_reports_are_sized_by_the_most_layers(name, report_type, sizes):
    for max_rank, size in zip((2, 4, 8), sizes, strict=True):
        limited = scheme(name, max_rank=max_rank)
        assert limited.payload_bits(report_type) == size
        assert scheme(name).payload_bits(report_type, rank=1, max_rank=max_rank) == size
        assert limited.encode(rank=1, i1=0).bits[report_type].shape == (size,)
        assert limited.codebook.ranks[-1] == min(max_rank, limited.codebook.ports)


@pytest.mark.parametrize(("mode", "size"), [("1-2", 48), ("3-1", 52), ("3-2", 84)])
def test_aperiodic_sizes(mode, size):
    assert scheme(f"lte/8tx/mode{mode}", resource_blocks=50).payload_bits("cqi_pmi", 2) == size


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("1-2", "1001 0110 0011 0001 1110"),
        ("3-1", "1001 10 11 0110 00 01 0011 0001"),
        ("3-2", "1001 10 11 0110 00 01 0011 0001 1110"),
    ],
)
def test_aperiodic_field_order(mode, expected):
    values = {"rank": 2, "i1": 3, "cqi": [9, 6], "i2": 1 if mode == "3-1" else [1, 14]}
    if mode != "1-2":
        values["subband_cqi"] = [[15, 6], [2, 7]]
    report = scheme(f"lte/8tx/mode{mode}", resource_blocks=8).encode(**values)
    assert text(report.bits["cqi_pmi"]) == expected.replace(" ", "")
    assert text(report.bits["ri"]) == "001"


def test_periodic_field_order():
    report = scheme("lte/8tx/submode2").encode(rank=3, i1=2, i2=9, cqi=[12, 13])
    assert text(report.bits["2c"]) == "1100" + "111" + "1" + "101"
    s = scheme("lte/8tx/mode2-1", resource_blocks=100)
    report = s.encode(
        rank=3, i1=1, i2=5, pti=1, subband_i2=10, subband_cqi=[8, 6], label=[3, 0, 1, 2]
    )
    assert [text(report.bits[name]) for name in ("6", "2a")] == ["0101", "01"]
    labels = ["11", "00", "01", "10"]
    assert [text(row) for row in report.bits["1a"]] == [f"100001010{label}" for label in labels]


def test_spatial_differential_cqi():
    s = scheme("lte/4tx")
    value = {0: 0, 1: 1, 2: 2, 3: 3, -4: 4, -3: 5, -2: 6, -1: 7}
    for first, second in np.ndindex(16, 16):
        offset = min(max(first - second, -4), 3)
        report = s.encode(rank=2, i2=0, cqi=[first, second])
        assert report.fields["cqi_delta"] == value[offset]
        assert s.decode(report).cqi.tolist() == [first, first - offset]


@pytest.mark.parametrize("name", ["lte/4tx/mode3-1", "nr/subband"])
def test_subband_differential_cqi(name):
    s = scheme(name)
    for wideband, subband in np.ndindex(16, 16):
        offset = min(max(subband - wideband, -1), 2)
        report = s.encode(rank=1, i1=0, i2=0, cqi=wideband, subband_cqi=subband)
        assert (report.fields["cqi_offset"] == {0: 0, 1: 1, 2: 2, -1: 3}[offset]).all()
        assert (s.decode(report).subband_cqi == [wideband + offset, -1]).all()


@pytest.mark.parametrize(
    ("blocks", "size", "parts", "label_bits"),
    [
        (8, 4, (2,), 1),
        (15, 4, (2, 2), 1),
        (25, 4, (4, 3), 2),
        (50, 6, (3, 3, 3), 2),
        (75, 8, (3, 3, 2, 2), 2),
        (100, 8, (4, 3, 3, 3), 2),
    ],
)
def test_lte_subbands(blocks, size, parts, label_bits):
    band = csi.feedback.lte_subbands(blocks)
    assert (band.sizes[0], band.parts, band.label_bits) == (size, parts, label_bits)
    assert scheme("lte/4tx/mode2-1", resource_blocks=blocks).payload_bits("1", 1) == 4 + label_bits


def test_every_lte_bandwidth():
    for blocks in range(8, 111):
        k, parts = (
            (4, 1) if blocks < 11 else (4, 2) if blocks < 27 else (6, 3) if blocks < 64 else (8, 4)
        )
        band = csi.feedback.lte_subbands(blocks)
        assert sum(band.sizes) == blocks and set(band.sizes[:-1]) == {k}
        assert len(band.parts) == parts and sum(band.parts) == len(band.sizes)
        assert band.label_bits == np.ceil(np.log2(np.ceil(blocks / k / parts)))
    assert csi.feedback.lte_subbands(100).sizes == (8,) * 12 + (4,)
    assert csi.feedback.lte_subbands(25).sizes == (4,) * 6 + (1,)
    for blocks in 7, 111:
        with pytest.raises(ValueError, match=r"8\.\.110"):
            csi.feedback.lte_subbands(blocks)


def test_lg_earlier_codebook():
    s = 0.5**0.5
    vectors = [[1, 0], [0, 1], [s, s], [s, -s], [s, 1j * s], [s, -1j * s]]
    matrices = [[[s, 0], [0, s]], [[0.5, 0.5], [0.5, -0.5]], [[0.5, 0.5], [0.5j, -0.5j]]]
    codebook = csi.codebooks.lg_2tx()
    assert np.allclose(codebook.precoders(1)[0, ..., 0], vectors)
    assert np.allclose(codebook.precoders(2)[0], matrices)
    assert scheme("lg/1").codebook == codebook


@pytest.mark.parametrize(
    ("name", "indices", "bits"),
    [
        ("lg/1", [ALL[:6], (0, 1, 2)], [3, 2]),
        ("lg/2", [ALL[:4], (0, 1, 2)], [2, 2]),
        ("lg/3", [ALL[:4], (1, 2)], [2, 1]),
        ("lg/open", [(), (0,)], [0, 0]),
        ("lg/column-swap", [ALL[:4], (1, 2, 3, 4)], [2, 2]),
        ("lg/stronger-stream", [ALL[:4], (1, 2)], [2, 2]),
    ],
)
def test_lg_subsets_and_bit_counts(name, indices, bits):
    s = scheme(name)
    assert [s.indices(rank)["i2"] for rank in (1, 2)] == indices
    layouts = [dict(s.layout(s.report_types[1], rank)) for rank in (1, 2)]
    assert [layout.get("pmi2", 0) + layout.get("stronger", 0) for layout in layouts] == bits


def test_lg_spare_bit():
    swap = scheme("lg/column-swap")
    W = [swap.decode({"3": "1", "2": f"0111 000 {k:02b}"}).precoder for k in range(4)]
    assert np.array_equal(W[:2], csi.codebooks.lte_2tx().precoders(2)[0, 1:])
    assert np.array_equal(W[2:], np.flip(W[:2], -1))
    stronger = scheme("lg/stronger-stream")
    report = stronger.encode(rank=[2, 2, 1], i2=2, cqi=[[5, 9], [9, 5], [9, -1]])
    assert stronger.decode(report).stronger.tolist() == [1, 0, -1]


def test_open_loop_rank_1_is_transmit_diversity():
    s = scheme("lte/4tx/mode1-0")
    back = s.decode(s.encode(rank=[1, 3], cqi=9))
    assert back.i2.tolist() == [-1, 12] and back.cqi.tolist() == [[9, -1], [9, 9]]
    assert not back.precoder[0].any() and back.precoder[1].any()
    assert s.restrict("0110").ranks == (2, 3) and s.restrict("1001").ranks == (1, 4)
