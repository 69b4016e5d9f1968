"""NR's fields, against the counts and tables of TS 38.212 and TS 38.214."""

import numpy as np
import pytest

from csicodebook.feedback import nr_subbands, scheme

PANELS = [(2, 1), (2, 2), (4, 1), (3, 2), (6, 1), (4, 2), (8, 1)]
PANELS += [(4, 3), (6, 2), (12, 1), (4, 4), (8, 2), (16, 1)]


def text(bits):
    return "".join(str(bit) for bit in bits)


def counts(n1, n2, mode, rank):
    """The number of values of i11, i12, i13 and i2."""
    g1, g2, ports = 4 * n1, 4 * n2 if n2 > 1 else 1, 2 * n1 * n2
    if rank <= 2:
        i13 = 1 if rank == 1 else 2 if ports == 4 else 4
        return (g1, g2, i13, 4 // rank) if mode == 1 else (g1 // 2, -(-g2 // 2), i13, 16 // rank)
    if rank <= 4:
        return (g1, g2, {4: 1, 8: 3, 12: 4}[ports], 2) if ports < 16 else (g1 // 2, g2, 4, 2)
    if rank >= 7 and (n1, n2) == (4, 1):
        return g1 // 2, 1, 1, 2
    return g1, g2 // 2 if rank >= 7 and n1 > 2 and n2 == 2 else g2, 1, 2


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize("panel", PANELS)
def test_every_pmi_at_its_exact_width(panel, mode):
    s = scheme("nr/wideband", panel=panel, codebook_mode=mode)
    lengths = []
    for rank in s.ranks:
        sizes = counts(*panel, mode, rank)
        w11, w12, w13, w2 = (int(np.ceil(np.log2(size))) for size in sizes)
        layout = dict(s.layout("csi", rank))
        assert (layout["pmi1"], layout["pmi2"]) == (w11 + w12 + w13, w2)
        assert (layout["cqi"], layout.get("cqi2")) == (4, 4 if rank > 4 else None)
        assert layout["ri"] == (2 if panel == (2, 1) else 3)
        lengths.append(sum(layout.values()) - layout.pop("padding", 0))

        i11, i12, i13, i2 = np.indices(sizes)
        i1 = np.ravel_multi_index((i11, i12, i13), sizes[:3])
        report = s.encode(rank=rank, i1=i1, i2=i2)
        assert np.array_equal(report.fields["pmi1"], (i11 << w12 | i12) << w13 | i13)
        back = s.decode(report)
        assert np.array_equal(back.i1, i1) and np.array_equal(back.i2, i2)
    assert s.payload_bits("csi") == max(lengths)


def test_two_ports():
    s = scheme("nr/wideband", panel=(1, 1))
    assert text(s.encode(rank=1, i2=1, cqi=15).bits["csi"]) == "0" + "01" + "1111"
    assert text(s.encode(rank=2, i2=1, cqi=15).bits["csi"]) == "1" + "0" + "1" + "1111"
    with pytest.raises(ValueError, match=r"padding is 1 .* must be 0"):
        s.decode({"csi": "1 1 1 1111"})


@pytest.mark.parametrize(
    ("name", "part1", "part2"),
    [
        ("nr/subband", "100 1001 00 01 10", "0110 0011 11 01 1 0 00 1"),
        ("nr/subband-pmi", "100 1001", "0110 0011 1 0 1"),
        ("nr/subband-cqi", "100 1001 00 01 10", "0110 0011 1 11 01 00"),
    ],
)
def test_part_2_has_the_even_subbands_first(name, part1, part2):
    s = scheme(name, panel=(4, 1), resource_blocks=24, subband_size=8)
    values = {"rank": 5, "i1": 3, "cqi": [9, 6], "i2": 1 if name.endswith("cqi") else [1, 1, 0]}
    if not name.endswith("pmi"):
        values["subband_cqi"] = [[9, 5], [10, 6], [11, 7]]
    report = s.encode(**values)
    assert text(report.bits["part1"]) == part1.replace(" ", "")
    assert text(report.bits["part2"]) == part2.replace(" ", "")
    assert report.fields["pmi2"].tolist() == values["i2"]


@pytest.mark.parametrize(
    ("panel", "rank_bitmap", "width", "ranks"),
    [
        ((4, 2), "00000101", 1, [1, 3]),
        ((4, 2), "00010000", 0, [5]),
        ((4, 2), "10010110", 2, [2, 3, 5, 8]),
        ((4, 2), "10010111", 3, [1, 2, 3, 5, 8]),
        ((2, 1), "11111111", 2, [1, 2, 3, 4]),
        ((1, 1), "11111111", 1, [1, 2]),
    ],
)
def test_ri_is_a_position_among_the_allowed_ranks(panel, rank_bitmap, width, ranks):
    s = scheme("nr/subband-pmi", panel=panel).restrict(rank_bitmap=rank_bitmap)
    assert s.payload_bits("part1") == width + 4 and list(s.codebook.ranks) == ranks
    for value, rank in enumerate(ranks):
        bits = format(value << 4, f"0{width + 4}b")
        assert s.decode({"part1": bits}).rank == rank
        assert s.encode(rank=rank, i1=0, i2=0).fields["ri"] == value


def test_max_rank_is_a_rank_restriction():
    s = scheme("nr/wideband", panel=(4, 2))
    assert scheme("nr/wideband", panel=(4, 2), max_rank=2) == s.restrict(rank_bitmap=0b11)


def test_a_beam_restriction_changes_no_width():
    s = scheme("nr/wideband", panel=(4, 1))
    one_beam = s.restrict(1 << 5)
    assert one_beam.ranks == (1, 2) and one_beam.codebook == s.codebook.restrict(1 << 5)
    assert dict(one_beam.layout("csi", 1))["ri"] == 3
    assert one_beam.layout("csi", 1) == s.layout("csi", 1)
    with pytest.raises(ValueError, match=r"pmi1 is 4 .* legal values are 5$"):
        one_beam.decode(s.encode(rank=1, i1=4, i2=0))


@pytest.mark.parametrize(
    ("panel", "rank", "pmi1", "message"),
    [
        ((4, 1), 3, "0010 11", r"\(i11, i12, i13\) = \(2, 0, 3\).*\(0\.\.15, 0\.\.0, 0\.\.2\)"),
        ((3, 2), 1, "1100 001", r"\(i11, i12, i13\) = \(12, 1, 0\).*\(0\.\.11, 0\.\.7, 0\.\.0\)"),
    ],
)
def test_an_invalid_pattern_lists_what_is_legal(panel, rank, pmi1, message):
    s = scheme("nr/subband-pmi", panel=panel)
    rest = "0" * 13 * (2 if rank == 1 else 1)
    with pytest.raises(ValueError, match=message):
        s.decode({"part2": pmi1 + rest}, last=s.state(rank=rank))


def test_an_invalid_ri_lists_the_ranks():
    s = scheme("nr/subband-pmi").restrict(rank_bitmap=0b1101)
    with pytest.raises(ValueError, match=r"ri is 3 .* 0 \(rank 1\), 1 \(rank 3\), 2 \(rank 4\)"):
        s.decode({"part1": "11 0000"})


def test_an_illegal_panel_lists_the_panels():
    with pytest.raises(ValueError, match=r"legal panels .*\(4, 4\)"):
        scheme("nr/wideband", panel=(5, 1))


def test_subband_edges_lie_on_multiples_of_the_size():
    assert nr_subbands(52, subband_size=8, first_block=5).sizes == (3, 8, 8, 8, 8, 8, 8, 1)
    for blocks in range(24, 276):
        smaller = 4 if blocks <= 72 else 8 if blocks <= 144 else 16
        assert nr_subbands(blocks).sizes[0] == smaller
        for size, start in (smaller, 0), (2 * smaller, 37):
            expected = np.unique(np.arange(start, start + blocks) // size, return_counts=True)[1]
            assert nr_subbands(blocks, subband_size=size, first_block=start).sizes == (*expected,)
    with pytest.raises(ValueError, match=r"24\.\.275"):
        nr_subbands(23)
    with pytest.raises(ValueError, match="must be 16 or 32"):
        nr_subbands(273, subband_size=8)
