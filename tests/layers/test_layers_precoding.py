"""The precoding fields against the printed tables of TS 38.212 and TS 36.212."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import csicodebook as csi
from csicodebook.layers import PrecodingField

MODE_1 = {"full_power": "fullpowerMode1"}
# Tables 7.3.1.1.2-n: the options, and what the non-coherent, partial and full subsets each add,
# as rank:TPMIs, with their widths.
NR = {
    "2": (
        {"ports": 4},
        ["1:0-3 2:0-5 3:0 4:0", "1:4-11 2:6-13 3:1-2 4:1-2", "1:12-27 2:14-21 3:3-6 4:3-4"],
        [4, 5, 6],
    ),
    "3": ({"ports": 4, "max_rank": 1}, ["1:0-3", "1:4-11", "1:12-27"], [2, 4, 5]),
    "3, transform precoding": (
        {"ports": 4, "transform_precoding": True},
        ["1:0-3", "1:4-11", "1:12-27"],
        [2, 4, 5],
    ),
    "4": ({"ports": 2}, ["1:0-1 2:0", "", "1:2-5 2:1-2"], [2, None, 4]),
    "5": ({"ports": 2, "max_rank": 1}, ["1:0-1", "", "1:2-5"], [1, None, 3]),
    "2A": (
        {"ports": 4, "max_rank": 2, **MODE_1},
        ["1:0-3 2:0-5 1:13 2:6", "1:4-12 1:14-15 2:7-13"],
        [4, 5],
    ),
    "2B": (
        {"ports": 4, **MODE_1},
        ["1:0-3 2:0-5 3:0 4:0 1:13 2:6 3:1", "1:4-12 1:14-15 2:7-13 3:2 4:1-2"],
        [4, 6],
    ),
    "3A": ({"ports": 4, "max_rank": 1, **MODE_1}, ["1:0-3 1:13", "1:4-12 1:14-15"], [3, 4]),
    "4A": ({"ports": 2, **MODE_1}, ["1:0-1 2:0 1:2"], [2]),
    "5A": ({"ports": 2, "transform_precoding": True, **MODE_1}, ["1:0-2"], [2]),
}
LTE = [
    ("2", 2, 3, "1:diversity 1:0-3 1:reported-first 1:reported-second", "2:1-2 2:reported"),
    (
        "2",
        4,
        6,
        "1:diversity 1:0-15 1:reported 2:0-15 2:reported",
        "2:0-15 2:reported 3:0-15 3:reported 4:0-15 4:reported",
    ),
    ("4", 2, 3, "1:0-5", "2:0"),
    ("4", 4, 6, "1:0-23 2:0-15", "2:0-15 3:0-11 4:0"),
]


def expanded(printed):
    for rank, _, what in (word.partition(":") for word in printed.split()):
        if what[0].isdigit():
            ends = [int(end) for end in what.split("-")]
            yield from ((int(rank), tpmi, "tpmi") for tpmi in range(ends[0], ends[-1] + 1))
        else:
            yield int(rank), -1, what


def assert_is(field, printed, bits, **codewords):
    rows, values = list(expanded(printed)), np.arange(2**bits)
    found = field.decode(values, errors="mask", **codewords)
    assert field.bits == bits
    assert list(zip(*found.values(), strict=True)) == rows + [(0, -1, "reserved")] * (
        2**bits - len(rows)
    )
    valid = values[: len(rows)]
    assert_array_equal(
        field.encode(**field.decode(payload=field.payload(valid), **codewords), **codewords), valid
    )


@pytest.mark.parametrize("table", NR)
def test_format_0_1(table):
    options, cells, widths = NR[table]
    for k, (coherence, bits) in enumerate(zip(["non", "partial", "full"], widths, strict=False)):
        if bits:
            field = PrecodingField("0_1", coherence=coherence, **options)
            assert_is(field, " ".join(cells[: k + 1]), bits)


@pytest.mark.parametrize("panel", [(4, 1), (2, 2)])
@pytest.mark.parametrize(("max_rank", "bits"), [(1, 4), (2, 6), (3, 7), (8, 7)])
def test_eight_ports(panel, max_rank, bits):
    last = [15, 31, 23, 23, 7, 7, *[3 if panel == (4, 1) else 7] * 2][:max_rank]
    printed = " ".join(f"{rank}:0-{tpmi}" for rank, tpmi in enumerate(last, 1))
    assert_is(PrecodingField("0_1", 8, panel=panel, max_rank=max_rank), printed, bits)


@pytest.mark.parametrize(("dci_format", "ports", "bits", "one", "two"), LTE)
def test_lte(dci_format, ports, bits, one, two):
    assert_is(PrecodingField(dci_format, ports), one, bits, codewords=1)
    assert_is(PrecodingField(dci_format, ports), two, bits, codewords=2)


def test_known_values_and_the_default_codewords():
    assert PrecodingField("2", 4).encode([4, 1, 2], [6, 0, 0]).tolist() == [40, 1, 0]
    assert PrecodingField("2", 4).encode(2, 0, codewords=[1, 2]).tolist() == [18, 0]
    assert PrecodingField("2", 2).encode(1, kind="Diversity") == 0
    assert PrecodingField("4", 4).encode(3, 4) == 20
    assert PrecodingField("4", 4).decode(payload="010100", codewords=2)["tpmi"] == 4


def test_a_lower_max_rank_leaves_gaps():
    field = PrecodingField("0_1", 4, max_rank=2)
    assert (field.bits, field.codebook.ranks, field.encode(2, 6)) == (6, (1, 2), 20)
    assert field.decode([9, 10, 11, 12], errors="mask")["rank"].tolist() == [2, 0, 0, 1]


@pytest.mark.parametrize(("dci_format", "ports"), [("0_1", 4), ("2", 2), ("2", 4), ("4", 4)])
def test_a_selection_comes_back(dci_format, ports):
    field = PrecodingField(dci_format, ports)
    H = csi.channels.rayleigh(50, rx=ports, tx=ports, seed=1)
    best = csi.select(H, field.codebook, snr_db=np.linspace(-10, 30, 50))
    codewords = None if dci_format == "0_1" else np.minimum(best.rank, 2)
    grant = field.decode(field.encode(best), codewords=codewords)
    sent = field.codebook.precoder(grant["rank"], 0, grant["tpmi"])
    assert_array_equal(sent.astype(H.dtype), best.precoder)


def test_the_summary_has_a_line_for_each_run():
    page = PrecodingField("2", 4)._repr_html_()
    assert page.count("<tr>") == 1 + 5 + 6
    assert "diversity" in page


NR_4, LTE_2 = PrecodingField("0_1", 4, coherence="non"), PrecodingField("2", 2)


def selected(codebook, **options):
    return csi.select(np.ones((2, 1, 4)), codebook, snr_db=0, freq_axis=0, **options)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: PrecodingField("1", 2), ValueError, "dci_format is '1'"),
        (lambda: PrecodingField("2", 8), ValueError, "ports is 8"),
        (lambda: PrecodingField("4", 2, coherence="non"), TypeError, "only format '0_1'"),
        (lambda: PrecodingField("0_1", 2, max_rank=3), ValueError, "max_rank is 3"),
        (lambda: NR_4.encode(1, [0, 4]), ValueError, r"tpmi 4 .* at \[1\] .* TPMIs 0.3"),
        (lambda: NR_4.encode(9, 0), ValueError, "rank 9.*has no TPMI"),
        (lambda: NR_4.encode(1, -7), ValueError, "tpmi -7"),
        (lambda: NR_4.encode(1), TypeError, "tpmi is None"),
        (lambda: NR_4.encode(1, kind="diversity"), ValueError, "no value in format '0_1'"),
        (lambda: NR_4.encode(1, 0, codewords=1), TypeError, "codewords is given"),
        (lambda: NR_4.encode(selected(csi.codebooks.lte_4tx())), ValueError, "made with 'lte_4tx'"),
        (lambda: NR_4.encode(selected(NR_4.codebook, subbands=1)), ValueError, "each subband"),
        (lambda: NR_4.decode(12), ValueError, "value is 12; it is reserved"),
        (lambda: NR_4.decode(16, errors="mask"), ValueError, r"must be in 0\.\.15"),
        (lambda: NR_4.decode(payload=[0, 1]), ValueError, "payload has shape"),
        (lambda: LTE_2.encode(2, 0), ValueError, "with codewords=2; that rank has the TPMIs 1"),
        (lambda: LTE_2.decode(0), TypeError, "codewords is None"),
        (lambda: LTE_2.decode(0, codewords=3), ValueError, "codewords is 3"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"coherence": "non", "max_rank": 1},
        {"coherence": "partial", "transform_precoding": True},
        {"coherence": "non", "full_power": "fullpowerMode1"},
    ],
)
def test_one_port_takes_no_bits(options):
    field = csi.layers.PrecodingField("0_1", 1, **options)
    assert (field.bits, field.codebook.precoders(1).tolist()) == (0, [[[[1]]]])
    best = csi.select(np.ones((3, 2, 1)), field.codebook, snr_db=0)
    assert field.encode(best).tolist() == [0, 0, 0]
    payloads = field.payload([0, 0, 0])
    assert payloads.shape == (3, 0)
    assert field.decode(payload=payloads)["rank"].tolist() == [1, 1, 1]
    assert field.decode(payload="") == field.decode(0) == {"rank": 1, "tpmi": 0, "kind": "tpmi"}
    assert "0 bits" in field._repr_html_()
    with pytest.raises(ValueError, match="that rank has the TPMIs 0"):
        field.encode(1, 1)


def test_one_port_still_checks_its_options():
    with pytest.raises(ValueError, match="coherence is 'some'"):
        csi.layers.PrecodingField("0_1", 1, coherence="some")


@pytest.mark.parametrize(
    ("dci_format", "codebook"),
    [
        ("2", csi.codebooks.lte_4tx_rel12()),
        ("2", csi.codebooks.nr_type2(2, 1)),
        ("4", csi.codebooks.lte_4tx()),
        ("0_1", csi.codebooks.nr_type1(2, 1)),
    ],
)
def test_no_selection_of_another_codebook_is_encoded_as_another_matrix(dci_format, codebook):
    field = csi.layers.PrecodingField(dci_format, 4)
    best = csi.select(csi.channels.rayleigh(40, rx=2, tx=4, seed=1), codebook, snr_db=10)
    refused = 0
    for report in (best[k] for k in range(40)):
        try:
            value = field.encode(report)
        except ValueError as error:
            assert "select with that codebook" in str(error)
            refused += 1
        else:
            codewords = None if dci_format == "0_1" else min(report.rank, 2)
            sent = field.decode(value, codewords=codewords)
            precoder = field.codebook.precoder(sent["rank"], 0, sent["tpmi"])
            np.testing.assert_allclose(precoder, report.precoder[:, : report.rank], atol=1e-6)
    assert refused > 30
