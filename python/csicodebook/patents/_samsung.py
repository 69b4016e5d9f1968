"""EP 2 220 781: multi-user codebooks pruned to a sector. It numbers no table."""

from typing import NamedTuple

import numpy as np

from .. import codebooks, design
from .._codebook import Codebook
from .._exact import exact
from ._sheet import Builders, Cell, Note, Origin, Sheet

_POOR_COPY = "These entries are barely legible in our copy of the patent. {}"


def _vectors(caption: str, call: str, codebook: Codebook, letter: str) -> Sheet:
    """List a codebook's vectors. Each four make a unitary matrix, which is named by ``letter``."""
    rows: list[list[Cell]] = [
        [f"u{index + 1}", f"{letter}{index // codebook.ports + 1}", exact(vector).inline]
        for index, vector in enumerate(codebook.precoders(1)[0])
    ]
    return Sheet(caption, f"csi.codebooks.{call}", ["Vector", "Matrix", "Entries"], rows)


def _lte_vectors() -> Sheet:
    sheet = _vectors("Equation 1: LTE's rank-1 codebook", "lte_4tx()", codebooks.lte_4tx(), "M")
    source = "We take them from the LTE standard, TS 36.211, which the patent quotes."
    return sheet.note(Note("inferred", _POOR_COPY.format(source), column="Entries"))


def _dft_vectors() -> Sheet:
    codebook = codebooks.dft(4, 4)
    sheet = _vectors("Equation 3: the 4-bit DFT codebook", "dft(4, 4)", codebook, "U")
    sheet.columns.append("In decimals")
    for row, vector in zip(sheet.rows, codebook.precoders(1)[0, :, :, 0], strict=True):
        row.append(f"[{'; '.join(map(_decimal, vector.round(4)))}]")
    source = "Its claims list all the vectors but u3 again, and agree with this table."
    return sheet.note(Note("inferred", _POOR_COPY.format(source), column="In decimals"))


def _decimal(value: complex) -> str:
    """Write a complex number without a part that is zero."""
    real = f"{value.real:+g}" if value.real else ""
    imag = f"{value.imag:+g}j" if value.imag else ""
    return (real + imag).removeprefix("+")


class _Claim(NamedTuple):
    numbers: str
    #: The bits of the DFT codebook that the set is taken from.
    bits: int
    sectors: int
    size: int
    #: Whether it lists the vectors by number. The others sweep the sector.
    is_by_number: bool = False


_CLAIMS = (
    _Claim("1, 9", bits=3, sectors=3, size=7, is_by_number=True),
    _Claim("3, 11", bits=3, sectors=6, size=4),
    _Claim("5, 13", bits=4, sectors=3, size=14),
    _Claim("7, 15", bits=4, sectors=6, size=8),
)
# By their bits. LTE's first eight vectors are the 3-bit DFT codebook.
_CANDIDATES = {3: "LTE, u1-u8", 4: "4-bit DFT"}


def _claim_rows(claim: _Claim) -> list[list[Cell]]:
    """Give a row for each set that a claim offers, from positive angles to negative ones."""
    codebook = codebooks.dft(4, claim.bits)
    angles = design.beams(codebook).angle
    indices = range(len(angles))
    order = indices if claim.is_by_number else np.argsort(-angles)
    sets = design.narrowest_beams(codebook, claim.size)
    rows: list[list[Cell]] = []
    for kept in sorted(sets, key=lambda members: -angles[list(members)].sum()):
        vectors = " ".join(f"u{index + 1}" for index in order if index in kept)
        dropped = " ".join(f"u{index + 1}" for index in indices if index not in kept)
        rows.append(
            [claim.numbers, _CANDIDATES[claim.bits], claim.sectors, f"[{vectors}]", dropped]
        )
    return rows


def _claimed_sets() -> Sheet:
    rows = [row for claim in _CLAIMS for row in _claim_rows(claim)]
    sheet = Sheet(
        "The claimed sets: what is left when the widest beams are dropped",
        "csi.design.narrowest_beams(csi.codebooks.dft(4, bits), size)",
        ["Claims", "Candidates", "Sectors", "Vectors", "Dropped"],
        rows,
    )
    four = "The sets of four vectors are for six sectors. The patent's text once says three."
    angle = "Each of six sectors spans 60°. The patent's text once says 120°, as for three."
    tie = "Where a claim offers two sets, they are mirror images whose beams are equally wide."
    sheet.note(*(Note("misprint", text, column="Sectors") for text in (four, angle)))
    return sheet.remark(tie, "Vectors")


_LTE = Origin("derived", derived="the vectors, from the Householder matrices of the LTE standard")
_DFT = Origin("derived", derived="the vectors, from the formula of an oversampled DFT")
_SETS = Origin(
    "derived", "the size of each set and its sectors", "the sets, by dropping the widest beams"
)

TABLES: Builders = {
    "lte-vectors": (_LTE, _lte_vectors),
    "dft-vectors": (_DFT, _dft_vectors),
    "claimed-sets": (_SETS, _claimed_sets),
}
