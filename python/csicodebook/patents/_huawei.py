"""EP 2 445 121: an 8-port codebook from 4-port ones."""

import numpy as np

from .. import codebooks
from .._exact import exact
from ._sheet import Builders, Cell, Note, Sheet

_SOURCE = "csi.codebooks.huawei_8tx_factors()"

# None of these touches the two tables.
_FORMULAS = (
    "Formula (5) lacks the factor 1/√N_T, and the inverse of U_rot is U_rot/2.",
    "Formula (13a) gives the Householder vector u, not the matrix, which is I - 2uuᴴ/uᴴu.",
    "Embodiment 7 prints [Xp Xq; XqΛ -XpΛ], which is not unitary in general. Its prose and the "
    "claims give [Xp Xp; XqΛ -XqΛ], which is.",
    "In block 506 the matrix for weak correlation repeats the one for a single polarisation; it "
    "should extend that of block 505.",
)


def _table_1() -> Sheet:
    vectors, diagonals, _ = codebooks.huawei_8tx_factors()
    rows: list[list[Cell]] = [
        [index, f"{exact(u[None]).inline}ᵀ", f"diag{exact(diagonal[None]).inline}"]
        for index, (u, diagonal) in enumerate(zip(vectors, diagonals, strict=True))
    ]
    sheet = Sheet("Generating vectors and diagonal matrices", _SOURCE, ["Index", "u", "Λ"], rows)
    return sheet.note(*(Note("misprint", text) for text in _FORMULAS))


def _table_2() -> Sheet:
    ranks = codebooks.huawei_8tx().ranks
    scales = [exact(1 / np.sqrt(rank)).scale.removeprefix("1") for rank in ranks]
    rows: list[list[Cell]] = []
    for pmi, order in enumerate(codebooks.huawei_8tx_factors()[2]):
        digits = "".join(str(column + 1) for column in order)
        cells = (f"W_{pmi}^({digits[:r]}){scale}" for r, scale in zip(ranks, scales, strict=True))
        rows.append([pmi, *cells])
    caption = "The columns, counted from 1, that each rank takes of W"
    return Sheet(caption, _SOURCE, ["PMI", *(f"Rank {rank}" for rank in ranks)], rows)


TABLES: Builders = {"1": _table_1, "2": _table_2}
