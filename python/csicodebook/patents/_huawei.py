"""EP 2 445 121: an 8-port codebook from 4-port ones."""

import numpy as np

from .. import codebooks
from .._exact import exact
from ._sheet import Builders, Cell, Note, Origin, Sheet

_SOURCE = "csi.codebooks.huawei_8tx_factors()"

# They concern the construction that the two tables fill in, and change no cell.
_NOTES = (
    Note(
        "misprint",
        "The patent's formulas scale the DFT vectors and the 45° rotation wrongly: a DFT vector of "
        "N entries needs the factor 1/√N, and the rotation's inverse is half the rotation. Every "
        "precoder here has unit norm.",
    ),
    Note(
        "misprint",
        "Each u stands for the 4×4 Householder matrix M = I - 2uuᴴ/uᴴu. The patent's formula (13a) "
        "for M gives only the vector u.",
        column="u",
    ),
    Note(
        "remark",
        "Two 4×4 unitary matrices Xp and Xq make the codeword [Xp Xp; XqΛ -XqΛ], which is always "
        "unitary. Here both are the matrix of u, and rows 3, 4 then change places with rows 5, 6. "
        "The patent also prints and claims "
        "[Xp Xq; XqΛ -XpΛ], which is unitary only for some pairs.",
        column="Λ",
    ),
    Note(
        "misprint",
        "For weakly correlated antennas, the patent's text repeats the rank-8 matrix of a single "
        "polarisation. It should stack two different 4×4 matrices, as it does at rank 4.",
    ),
)


def _table_1() -> Sheet:
    vectors, diagonals, _ = codebooks.huawei_8tx_factors()
    rows: list[list[Cell]] = [
        [index, f"{exact(u[None]).inline}ᵀ", f"diag{exact(diagonal[None]).inline}"]
        for index, (u, diagonal) in enumerate(zip(vectors, diagonals, strict=True))
    ]
    sheet = Sheet("Generating vectors and diagonal matrices", _SOURCE, ["Index", "u", "Λ"], rows)
    return sheet.note(*_NOTES)


def _table_2() -> Sheet:
    ranks = codebooks.huawei_8tx().ranks
    _, _, column_orders = codebooks.huawei_8tx_factors()
    # Such as "/√2", and nothing at rank 1.
    divisors = {rank: exact(1 / np.sqrt(rank)).scale.removeprefix("1") for rank in ranks}
    rows: list[list[Cell]] = []
    for pmi, order in enumerate(column_orders):
        digits = "".join(str(column + 1) for column in order)
        cells = [f"W_{pmi}^({digits[:rank]}){divisors[rank]}" for rank in ranks]
        rows.append([pmi, *cells])
    caption = "The columns, counted from 1, that each rank takes of W"
    return Sheet(caption, _SOURCE, ["PMI", *(f"Rank {rank}" for rank in ranks)], rows)


TABLES: Builders = {
    "1": (Origin("transcribed", "every vector u and every diagonal Λ"), _table_1),
    "2": (
        Origin("transcribed", "the order of the columns of each matrix", "the scale of each rank"),
        _table_2,
    ),
}
