"""The tables of EP 2 260 583, EP 2 445 121 and EP 2 220 781 against the print."""

import numpy as np
import pytest

import csicodebook as csi
from patents.patent_print import as_printed

VECTORS = ["[1; 1]/√2", "[1; -1]/√2", "[1; j]/√2", "[1; -j]/√2"]
MATRICES = ["[1 0; 0 1]/√2", "[1 1; 1 -1]/2", "[1 1; j -j]/2"]
LG = {
    "1": (["[1; 0]", "[0; 1]", *VECTORS], [*MATRICES, "", "", ""]),
    "2": (VECTORS, [*MATRICES[:2], "[0 1; j -j]/2", ""]),
    "3": (VECTORS, [*MATRICES[1:], "", ""]),
    "4": (VECTORS, [*MATRICES, ""]),
    "5": (VECTORS, [*MATRICES[1:], "", ""]),
}


@pytest.mark.parametrize("name", LG)
def test_lg(name):
    rows = [[index, *row] for index, row in enumerate(zip(*LG[name], strict=True))]
    assert as_printed("EP2260583", name) == rows


# u and the diagonal of Λ. A bracket is divided by √2.
HUAWEI_1 = """
    1 -1 -1 -1, 1 1 -1 j | 1 -1 1 1, 1 1 -1 1 | 1 -j -1 -j, -1 -j 1 j | 1 -j 1 j, -1 -1 1 j
    1 1 -1 1, 1 1 1 1 | 1 1 1 -1, 1 1 -j j | 1 j -1 j, -1 -1 1 j | 1 j 1 -j, -1 -1 -j -j
    1 (-1-j) 1 (1+j), j j -j -1 | 1 (-1-j) -1 (-1-j), j j 1 -j
    1 (1-j) 1 (-1+j), -j 1 j j | 1 (1-j) -1 (1-j), -j -j -j j
    1 (1+j) 1 (-1-j), j j j -j | 1 (1+j) -1 (1+j), j j -1 -j
    1 (-1+j) 1 (1-j), -j 1 j -j | 1 (-1+j) -1 (-1+j), -j -j j 1
"""
HUAWEI_2 = """
    1 13 134 1345 13456 134562 1345627 13456278
    1 12 123 1235 12356 123564 1235647 12356478
    1 14 143 1435 14352 143528 1435287 14352876
    1 12 123 1234 12346 123465 1234658 12346587
    1 12 124 1243 12435 124358 1243586 12435867
    1 14 143 1435 14356 143562 1435628 14356287
    1 13 134 1345 13452 134526 1345267 13452678
    1 12 123 1234 12346 123467 1234678 12346785
    1 13 134 1345 13456 134562 1345627 13456278
    1 12 123 1234 12346 123467 1234675 12346758
    1 13 134 1342 13425 134257 1342576 13425768
    1 12 123 1235 12356 123567 1235674 12356748
    1 13 134 1342 13425 134258 1342587 13425876
    1 12 124 1245 12458 124586 1245863 12458637
    1 13 134 1345 13456 134567 1345672 13456728
    1 12 123 1235 12357 123574 1235746 12357468
"""
EIGHTHS = {"(1+j)": "jπ", "(-1+j)": "j3π", "(1-j)": "-jπ", "(-1-j)": "-j3π"}


def rows_of(text):
    for bracket, phase in EIGHTHS.items():
        text = text.replace(bracket, f"e^{{{phase}/4}}")
    return [row.strip() for row in text.strip().replace("\n", "|").split("|")]


def test_huawei_table_1():
    pairs = [row.split(", ") for row in rows_of(HUAWEI_1)]
    assert as_printed("EP2445121", "1") == [
        [index, f"[{u}]ᵀ", f"diag[{diagonal}]"] for index, (u, diagonal) in enumerate(pairs)
    ]


def test_huawei_table_2():
    scales = "", "/√2", "/√3", "/2", "/√5", "/√6", "/√7", "/√8"
    assert as_printed("EP2445121", "2") == [
        [pmi, *(f"W_{pmi}^({c}){scale}" for c, scale in zip(row.split(), scales, strict=True))]
        for pmi, row in enumerate(rows_of(HUAWEI_2))
    ]


# Equation 1 where it is legible, and elsewhere TS 36.211.
SAMSUNG_LTE = """
    1 1 1 1 | 1 j -1 -j | 1 -1 1 -1 | 1 -j -1 j
    1 (1+j) j (-1+j) | 1 (-1+j) -j (1+j) | 1 (-1-j) j (1-j) | 1 (1-j) -j (-1-j)
    1 1 -1 -1 | 1 j 1 j | 1 -1 -1 1 | 1 -j 1 -j | 1 1 1 -1 | 1 1 -1 1 | 1 -1 1 1 | 1 -1 -1 -1
"""
# Claims 5 and 13, and u3 from Equation 3, after the leading 0.5.
SAMSUNG_DFT = """
    0.5 0.5 0.5 | 0.5j -0.5 -0.5j | -0.5 0.5 -0.5 | -0.5j -0.5 0.5j
    0.4619+0.1913j 0.3536+0.3536j 0.1913+0.4619j | -0.1913+0.4619j -0.3536-0.3536j 0.4619-0.1913j
    -0.4619-0.1913j 0.3536+0.3536j -0.1913-0.4619j | 0.1913-0.4619j -0.3536-0.3536j -0.4619+0.1913j
    0.3536+0.3536j 0.5j -0.3536+0.3536j | -0.3536+0.3536j -0.5j 0.3536+0.3536j
    -0.3536-0.3536j 0.5j 0.3536-0.3536j | 0.3536-0.3536j -0.5j -0.3536-0.3536j
    0.1913+0.4619j -0.3536+0.3536j -0.4619-0.1913j | -0.4619+0.1913j 0.3536-0.3536j -0.1913+0.4619j
    -0.1913-0.4619j -0.3536+0.3536j 0.4619+0.1913j | 0.4619-0.1913j 0.3536-0.3536j 0.1913-0.4619j
"""


def test_samsung_vectors():
    assert as_printed("EP2220781", "lte-vectors") == [
        [f"u{k + 1}", f"M{k // 4 + 1}", f"[{row.replace(' ', '; ')}]/2"]
        for k, row in enumerate(rows_of(SAMSUNG_LTE))
    ]
    assert csi.patents.table("samsung", "dft-vectors")["In decimals"].tolist() == [
        f"[0.5; {row.replace(' ', '; ')}]" for row in rows_of(SAMSUNG_DFT)
    ]


def test_samsung_claimed_sets():
    assert [(row[0], row[2], row[3]) for row in as_printed("EP2220781", "claimed-sets")] == [
        ("1, 9", 3, "[u1 u2 u4 u5 u6 u7 u8]"),
        ("3, 11", 6, "[u2 u5 u1 u8]"),
        ("3, 11", 6, "[u5 u1 u8 u4]"),
        ("5, 13", 3, "[u14 u10 u6 u2 u13 u9 u5 u1 u16 u12 u8 u4 u15 u11]"),
        ("5, 13", 3, "[u10 u6 u2 u13 u9 u5 u1 u16 u12 u8 u4 u15 u11 u7]"),
        ("7, 15", 6, "[u2 u13 u9 u5 u1 u16 u12 u8]"),
        ("7, 15", 6, "[u13 u9 u5 u1 u16 u12 u8 u4]"),
    ]
    # The first three rows rest on this.
    assert np.allclose(
        csi.codebooks.lte_4tx().precoders(1)[:, :8], csi.codebooks.dft(4, 3).precoders(1)
    )
