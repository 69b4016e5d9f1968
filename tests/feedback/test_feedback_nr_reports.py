"""NR's report quantities and layouts, against TS 38.212 6.3.1.1.2 written out on strings."""

from itertools import product

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.feedback import Scheme, scheme
from feedback.test_feedback_nr import counts, text

WITH_LI = "cri-RI-LI-PMI-CQI"
LEGAL = {
    "cri-RI-PMI-CQI": ["wideband", "subband", "subband-pmi", "subband-cqi"],
    WITH_LI: ["wideband", "subband", "subband-pmi", "subband-cqi"],
    "cri-RI-i1": ["wideband"],
    "cri-RI-i1-CQI": ["wideband", "subband-cqi"],
    "cri-RI-CQI": ["wideband", "subband-cqi"],
}


def payloads(report):
    return {name: text(bits) for name, bits in report.bits.items()}


def joined(**parts):
    return {name: bits.replace(" ", "").replace("|", "") for name, bits in parts.items()}


def lg(count):
    return (count - 1).bit_length()


def field(value, width):
    return format(value, f"0{width}b") if width else ""


def reference(quantity, kind, sent_on, cqi_bits, ranks, v):
    """Part 1 and the three levels of part 2, or the one part, on panel (4, 1) with 3 resources."""
    has_pmi, has_i1, has_cqi = "PMI" in quantity, quantity != "cri-RI-CQI", "CQI" in quantity
    each_pmi, each_cqi = kind in ("subband", "subband-pmi"), kind in ("subband", "subband-cqi")

    def wideband(rank):
        sizes = counts(4, 1, 1, rank)
        i1 = np.unravel_index(v["i1"] % np.prod(sizes[:3]), sizes[:3])
        return {
            "li": field(v["li"] % rank, min(2, lg(rank))) * (quantity == WITH_LI),
            "x1": "".join(map(field, i1, map(lg, sizes))) * has_i1,
            "x2": field(v["i2"][0] % sizes[3], lg(sizes[3])) * (has_pmi and not each_pmi),
            "cqi1": field(v["cqi"][0], 4) * has_cqi,
            "cqi2": field(v["cqi"][1], 4) * (has_cqi and rank > 4),
        }

    def subband_cqi(subband, codeword):
        own, band = v["subband_cqi"][subband][codeword], v["cqi"][codeword]
        difference = "11" if own < band else field(min(own - band, 2), 2)
        return (field(own, 4) if cqi_bits == 4 else difference) * each_cqi

    rank, w = v["rank"], wideband(v["rank"])
    ri = field(ranks.index(rank), lg(len(ranks))) if has_i1 else field(rank - 1, 3)
    start = field(v["cri"], 2) + ri
    if sent_on == "pucch" and kind == "wideband":
        zeros = max(len("".join(wideband(r).values())) for r in ranks) - len("".join(w.values()))
        return [start + w["li"] + "0" * zeros + w["x1"] + w["x2"] + w["cqi1"] + w["cqi2"]]
    subbands = range(len(v["i2"]))
    levels = [w["cqi2"] + w["li"] + w["x1"] + w["x2"]]
    for half in subbands[::2], subbands[1::2]:
        second = "".join(subband_cqi(k, 1) for k in half) * (rank > 4)
        levels.append(second + "".join(field(v["i2"][k], 1 + (rank == 1)) for k in half) * each_pmi)
    return [start + w["cqi1"] + "".join(subband_cqi(k, 0) for k in subbands), *levels]


@pytest.mark.parametrize("sent_on", ["pucch", "pusch"])
@pytest.mark.parametrize(("quantity", "kind"), [(q, k) for q in LEGAL for k in LEGAL[q]])
def test_every_layout_against_the_tables(quantity, kind, sent_on):
    rng, ranks = np.random.default_rng(1), [1, 2, 3, 5, 8]
    each_pmi, each_cqi = kind in ("subband", "subband-pmi"), kind in ("subband", "subband-cqi")
    for cqi_bits, rank, _ in product([2, 4][: 1 + each_cqi], ranks, range(4)):
        options = {"quantity": quantity, "sent_on": sent_on, "subband_cqi_bits": cqi_bits}
        options |= {"resources": 3, "subband_size": 8, "reporting_band": "1101011"}
        s = scheme(f"nr/{kind}", panel=(4, 1), **options).restrict(rank_bitmap="10010111")
        n_i1, n_i2 = s.codebook.allowed(rank).shape
        cqi = rng.integers(1, 14, 2)
        v = {"rank": rank, "cri": rng.integers(3), "i1": rng.integers(n_i1), "cqi": cqi}
        v["li"] = rng.integers(rank if rank <= 4 else (rank + (cqi[1] > cqi[0])) // 2)
        v |= {"i2": rng.integers(n_i2, size=5), "subband_cqi": cqi + rng.integers(-1, 3, (5, 2))}
        first, *levels = reference(quantity, kind, sent_on, cqi_bits, ranks, v)
        second = "".join(levels).ljust(3 * (sent_on == "pucch"), "0")
        given = v | {"i2": v["i2"] if each_pmi else v["i2"][0]}
        given |= {"li": v["li"] if quantity == WITH_LI else None}
        given |= {"subband_cqi": v["subband_cqi"] if each_cqi else None}
        expected = {"part1": first, "part2": second} if levels else {"csi": first}
        assert payloads(s.encode(**given)) == expected
        assert [s.payload_bits(name, rank) for name in expected] == [*map(len, expected.values())]

        back, codewords = s.decode(expected), 1 + (rank > 4)
        assert (back.rank, back.cri, back.i1, back.pending) == (rank, v["cri"], v["i1"], False)
        assert back.li == (v["li"] if quantity == WITH_LI else -1)
        assert np.array_equal(back.i2, -1 if "i1" in quantity else given["i2"])
        if "CQI" in quantity:
            assert np.array_equal(back.cqi[:codewords], cqi[:codewords])
        if each_cqi:
            assert np.array_equal(back.subband_cqi[:, :codewords], v["subband_cqi"][:, :codewords])


def test_the_worked_examples():
    options = {"panel": (4, 1), "resources": 2, "quantity": WITH_LI}
    values = {"cri": 1, "rank": 2, "li": 1, "i1": 5 * 4 + 2, "i2": 1, "cqi": 9}
    s = scheme("nr/wideband", **options)
    assert payloads(s.encode(**values)) == joined(csi="1 001 1 000 0101 10 1 1001")
    pmi = s.decode(s.encode(**values)).pmi
    assert {name: int(index) for name, index in pmi.items()} == dict(i11=5, i12=0, i13=2, i2=1)
    report = scheme("nr/wideband", sent_on="pusch", **options).encode(**values)
    assert payloads(report) == joined(part1="1 001 1001", part2="1 0101 10 1")

    report = scheme("nr/wideband", sent_on="pusch").encode(rank=2, i1=7, i2=1, cqi=9)
    assert payloads(report) == {"part1": "011001", "part2": "01111"}
    for sent_on, bits in ("pucch", "110"), ("pusch", "11"), (None, "11"):
        s = scheme("nr/subband-cqi", panel=(1, 1), sent_on=sent_on)
        assert text(s.encode(rank=1, i2=3).bits["part2"]) == bits
    back = scheme("nr/wideband", quantity="cri-RI-CQI").decode({"csi": "111100"})
    assert (back.rank, back.cqi[0]) == (4, 12) and np.array_equal(back.precoder, np.eye(4) / 2)
    s = scheme("nr/subband", subband_size=8, reporting_band="0010101")
    assert (s.payload_bits("part1"), s.payload_bits("part2", 2)) == (12, 7)


def test_a_rank_bitmap_alone_sizes_the_report():
    s = scheme("nr/wideband", max_rank=2).restrict(rank_bitmap="00001111")
    assert s.ranks == (1, 2)
    assert payloads(s.encode(rank=2, i1=7, i2=1, cqi=9)) == {"csi": "01011111001"}
    small, large = (scheme("nr/wideband", panel=(4, 2), max_rank=n) for n in (2, 8))
    small, large = (each.restrict(rank_bitmap="10010011") for each in (small, large))
    assert [small.layout("csi", r) for r in (1, 2)] == [large.layout("csi", r) for r in (1, 2)]


def test_an_own_codebook_has_one_codeword_up_to_rank_4_in_nr():
    built_in = scheme("nr/wideband")
    matrices = csi.Codebook({rank: built_in.codebook.precoders(rank) for rank in built_in.ranks})
    own, H = Scheme(matrices, "nr-wideband"), csi.channels.rayleigh(50, rx=4, tx=4, seed=1)
    assert own.encode(own.select(H, snr_db=20)) == built_in.encode(built_in.select(H, snr_db=20))
    with pytest.raises(ValueError, match="two CQIs"):
        own.encode(csi.select(H, matrices, snr_db=20))


PART_1, LEVELS = "100 1001 00 10 11", ["0110 1011", "01 10 1 0", "11 0"]
THREE = {"panel": (4, 1), "resource_blocks": 24, "subband_size": 8}


@pytest.mark.parametrize(
    ("kept", "i2", "second_cqi"),
    [(3, [1, 0, 0], [7, 5, 8]), (2, [1, -1, 0], [7, -1, 8]), (1, [-1] * 3, [-1] * 3)],
)
def test_omitted_levels_leave_their_subbands_unknown(kept, i2, second_cqi):
    s = scheme("nr/subband", **THREE)
    earlier = s.decode(s.encode(rank=5, i1=11, i2=1, cqi=4))
    for last in None, earlier:
        back = s.decode({"part1": PART_1, "part2": "".join(LEVELS[:kept])}, last=last)
        assert (back.i1, back.cqi.tolist(), back.pending) == (11, [9, 6], kept == 1)
        assert back.subband_i2.tolist() == i2
        assert back.subband_cqi.T.tolist() == [[9, 11, 8], second_cqi]
        assert np.array_equal(back.precoder, s.codebook.precoder(5, 11, np.maximum(i2, 0)))
        assert back.i2.tolist() == (i2 if kept > 1 else [0] * 3)


def test_only_whole_levels_may_be_omitted():
    s, whole = scheme("nr/subband", **THREE), "".join(LEVELS).replace(" ", "")
    cuts = [whole[:length] for length in range(len(whole) + 1)] + [whole + "0"]
    back = s.decode({"part1": PART_1, "part2": cuts}, errors="mask")
    assert np.flatnonzero(back.valid).tolist() == [0, 8, 14, 17]
    assert back.rank[0] == 5 and back.pending[0]
    with pytest.raises(
        ValueError, match="has 9 bits; at rank 5 it must have 17, or one of 0, 8, 14"
    ):
        s.decode({"part1": PART_1, "part2": whole[:9]})


def test_the_padding_of_a_short_part_2_is_zeros():
    s, last = scheme("nr/subband-cqi", panel=(1, 1), sent_on="pucch"), {"part1": "1" + "0" * 30}
    assert s.layout("part2", 2) == (("pmi2", 1), ("padding", 2))
    back = s.decode(last | {"part2": ["100", "101", "1", ""]}, errors="mask")
    assert back.valid.tolist() == [True, False, False, True] and back.i2[0] == 1


def test_li_counts_within_the_better_codeword():
    s = scheme("nr/wideband", panel=(4, 1), quantity=WITH_LI)
    H = csi.channels.rayleigh(300, rx=8, tx=8, seed=2)
    best = s.select(H, snr_db=np.linspace(-10, 30, 300))
    assert {1, 2, 5} <= set(best.rank)
    for report, li in zip(best, s.decode(s.encode(best)).li, strict=True):
        split = report.rank if report.rank <= 4 else report.rank // 2
        layers = report.sinr[split:] if report.cqi[1] > report.cqi[0] else report.sinr[:split]
        assert layers[li] == pytest.approx(layers.max()) and li == report.li
    bits = s.encode(rank=5, i1=0, i2=0, cqi=[3, 4], li=2).bits["csi"]
    bits[-4:] = 0
    with pytest.raises(ValueError, match=r"li is 2 in .* 0\.\.1"):
        s.decode({"csi": bits})


@pytest.mark.parametrize("name", ["nr/wideband", "nr/subband"])
def test_the_resource_with_the_highest_rate_is_reported(name):
    s, snr_db = scheme(name, resources=3), np.array([[0], [0.3], [0.1]])
    H = csi.channels.rayleigh((4, 3, 13, 5), rx=2, tx=4, seed=3)
    best = s.select(H, snr_db=snr_db, freq_axis=2, resource_axis=1)
    each = [scheme(name).select(H[:, k], snr_db=snr_db[k], freq_axis=1) for k in range(3)]
    assert np.array_equal(best.cri, np.argmax([one.rate for one in each], axis=0))
    assert len(set(best.cri.ravel())) > 1
    for at in np.ndindex(4, 5):
        assert np.array_equal(best.precoder[at], each[best.cri[at]].precoder[at])
    assert np.array_equal(s.decode(s.encode(best)).cri, best.cri)

    lazy = pytest.importorskip("dask.array").from_array(H, (3, 2, 5, 2, 2, 4))
    assert s.select(lazy, snr_db=snr_db, freq_axis=2, resource_axis=1).compute() == best
    held = np.arange(20).reshape(4, 5) % 2 + 1
    assert (s.select(H, snr_db=0, freq_axis=2, resource_axis=1, hold_rank=held).rank == held).all()
    assert s.select(np.ones((3, 2, 4)), snr_db=0, resource_axis=0).cri == 0


@pytest.mark.parametrize("name", ["nr/wideband", "nr/subband"])
def test_only_the_reporting_band_is_searched(name):
    s = scheme(name, subband_size=8, reporting_band="1000101")
    H = csi.channels.rayleigh((6, 52), rx=2, tx=4, seed=4)
    noise = np.eye(2) * np.linspace(0.1, 1, 52)[None, :, None, None]
    blocks = np.r_[0:8, 16:24, 48:52]
    sizes = {"subbands": [8, 8, 4]} if s.subbands else {}
    expected = csi.select(
        H[:, blocks], s.codebook, noise_cov=noise[:, blocks], freq_axis=1, **sizes
    )
    assert s.select(H, noise_cov=noise, freq_axis=1) == expected
    assert s.subbands in (None, (8, 8, 4)) and s != scheme(name, subband_size=8)
    one_each = [s.select(H[:, k], snr_db=5, freq_axis=1) for k in (range(7), [0, 2, 6])]
    assert one_each[0] == one_each[1]


def test_the_cqi_of_an_i1_report_assumes_a_random_i2():
    s = scheme("nr/wideband", panel=(2, 2), codebook_mode=2, quantity="cri-RI-i1-CQI", max_rank=1)
    H = csi.channels.rayleigh(20, rx=2, tx=8, seed=5, dtype=complex)
    for i2s in range(16), [1, 2, 9]:
        restricted = s.restrict(i2_bitmap=sum(1 << i2 for i2 in i2s))
        best = restricted.select(H, snr_db=5)
        gains = H[:, None] @ s.codebook.precoder(1, best.i1[:, None], list(i2s))
        rates = np.log2(1 + 10**0.5 * np.sum(abs(gains) ** 2, axis=(2, 3)))
        assert np.allclose(best.rate, rates.mean(axis=1))
        assert np.array_equal(restricted.decode(restricted.encode(best)).cqi, best.cqi)


def test_the_i2_restriction_that_networks_send_leaves_11_bits():
    assert scheme("nr/wideband").restrict(i2_bitmap="1" * 16).payload_bits("csi") == 11


@pytest.mark.parametrize(
    ("name", "quantity", "restriction"),
    [
        ("nr/wideband", "cri-RI-PMI-CQI", {"i2_bitmap": "1" * 16}),
        ("nr/wideband", "cri-RI-PMI-CQI", {"i2_bitmap": "0" * 16}),
        ("nr/wideband", "cri-RI-LI-PMI-CQI", {"i2_bitmap": 2}),
        ("nr/wideband", "cri-RI-i1", {"i2_bitmap": 2}),
        ("nr/wideband", "cri-RI-CQI", {"i2_bitmap": 2}),
        ("nr/subband", "cri-RI-PMI-CQI", {"i2_bitmap": 2}),
        ("nr/subband-pmi", "cri-RI-PMI-CQI", {"i2_bitmap": 2}),
        ("nr/subband-cqi", "cri-RI-PMI-CQI", {"i2_bitmap": 2}),
        ("nr/wideband", "cri-RI-CQI", {"bitmap": "1" * 8}),
        ("nr/subband-cqi", "cri-RI-CQI", {"bitmap": "00000010"}),
    ],
)
def test_a_restriction_that_the_quantity_does_not_use_has_no_effect(name, quantity, restriction):
    plain = scheme(name, quantity=quantity)
    restricted = plain.restrict(**restriction)
    H = csi.channels.rayleigh((20, 13), rx=4, tx=4, seed=6)
    reports = [s.encode(s.select(H, snr_db=10, freq_axis=1)) for s in (plain, restricted)]
    assert restricted == plain
    assert reports[0] == reports[1]


def test_a_restriction_with_no_effect_is_still_checked_and_leaves_the_others_theirs():
    no_pmi = scheme("nr/wideband", quantity="cri-RI-CQI")
    assert no_pmi.restrict("1" * 8, rank_bitmap="00000011", i2_bitmap=0).ranks == (1, 2)
    with pytest.raises(ValueError, match="must have 8"):
        no_pmi.restrict("1" * 7)
    with pytest.raises(ValueError, match="must have 16"):
        scheme("nr/wideband").restrict(i2_bitmap="1" * 15)


def test_a_report_with_no_pmi_rates_the_first_ports_or_the_users_own():
    s = scheme("nr/wideband", quantity="cri-RI-CQI")
    best = s.select(np.diag([2, 2, 0, 0]), snr_db=10)
    assert best.rank == 2 and np.allclose(best.sinr[:2], 20)
    ports = {1: [np.eye(4)[:, [3]]], 2: [np.eye(4)[:, [2, 3]] / 2**0.5]}
    own = Scheme(csi.Codebook(ports), "nr-wideband", quantity="cri-RI-CQI")
    assert text(own.encode(own.select(np.diag([0, 0, 2, 2]), snr_db=10)).bits["csi"]) == "011011"
    one_port = Scheme(csi.Codebook({1: [[[1]]]}), "nr-wideband", quantity="cri-RI-CQI")
    assert one_port.layout("csi", 1) == (("cqi", 4),)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scheme("nr/wideband", quantity="cri-RSRP"), "one of 'cri-RI-PMI-CQI'"),
        (lambda: scheme("nr/subband", quantity="cri-RI-CQI"), "no subband PMI"),
        (lambda: scheme("nr/subband-cqi", quantity="cri-RI-i1"), "no subband CQI"),
        (lambda: scheme("nr/wideband", quantity="cri-RI-CQI", panel=(4, 2)), "1, 2, 4 or 8 ports"),
        (lambda: scheme("nr/wideband", resources=9), r"1\.\.8"),
        (lambda: scheme("nr/wideband", resources=3, panel=(4, 2)), "at most 8 ports"),
        (lambda: scheme("nr/wideband", resources=2, panel=(4, 4)), "at most 16 ports"),
        (lambda: scheme("nr/wideband", sent_on="pdcch"), "'pucch', 'pusch'"),
        (lambda: scheme("nr/wideband", subband_cqi_bits=4), "with subband CQI"),
        (lambda: scheme("nr/subband", reporting_band="101"), "must have 13"),
        (lambda: scheme("nr/subband", reporting_band=0), "all zeros"),
        (lambda: scheme("lte/4tx", resources=2), "are for NR"),
        (lambda: scheme("lte/4tx").restrict(i2_bitmap=1), "cri-RI-i1-CQI"),
        (lambda: scheme("nr/wideband", resources=3).decode({"csi": "11" + "0" * 11}), "cri is 3"),
        (lambda: scheme("nr/wideband").encode(rank=1, i1=0, i2=0, cri=1), r"cri is 1; .* 0\.\.0"),
        (lambda: scheme("nr/wideband").select(np.ones((2, 2, 4)), resource_axis=0), "resources=1"),
    ],
)
def test_an_illegal_configuration_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("quantity", ["cri-RI-i1", "cri-RI-i1-CQI"])
def test_a_pmi_with_no_i2_can_be_encoded_again(quantity):
    s = csi.feedback.scheme("nr/wideband", panel=(4, 1), quantity=quantity)
    report = s.encode(rank=[1, 2], i1=[5, 22], cqi=9)
    state = s.decode(report)
    only_i1 = {name: index for name, index in state.pmi.items() if name != "i2"}
    for pmi in state.pmi, only_i1, {"i1": state.i1}:
        assert s.encode(rank=state.rank, pmi=pmi, cqi=9) == report
