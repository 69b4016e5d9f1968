"""EP 2 260 583: open- and closed-loop subsets for 2 ports."""

from itertools import zip_longest

from .. import feedback
from .._exact import exact
from ._sheet import Builders, Cell, Note, Origin, Sheet


def _matrices(caption: str, name: str, heading: str = "Rank {}") -> Sheet:
    """List the precoders of a scheme: a row for each value of its field, a column for each rank."""
    scheme = feedback.scheme(name)
    columns = [
        [exact(scheme.codebook.precoder(rank, 0, i2)).inline for i2 in scheme.indices(rank)["i2"]]
        for rank in scheme.ranks
    ]
    rows: list[list[Cell]] = [
        [index, *row] for index, row in enumerate(zip_longest(*columns, fillvalue=""))
    ]
    headings = ["Codebook index", *(heading.format(rank) for rank in scheme.ranks)]
    return Sheet(caption, f"csi.feedback.scheme({name!r})", headings, rows)


def _table_1() -> Sheet:
    text = "The identity matrix has index 0, as here. The patent's text once gives it index 1."
    identity = Note("misprint", text, printed="index 1", corrected="index 0", column="Rank 2")
    return _matrices("The earlier codebook", "lg/1").note(identity)


def _table_2() -> Sheet:
    sheet = _matrices("The codebook without antenna selection", "lg/2")
    text = "The printed columns are not orthogonal. The claims and the other tables have it right."
    sheet.misprint(2, "Rank 2", "[0 1; j -j]/2", text)
    repeat = "The patent's summary repeats this table, with a different error in the same matrix."
    corrected = sheet.cell(2, "Rank 2")
    return sheet.note(Note("misprint", repeat, "[1 1; j -1]/2", corrected, column="Rank 2"))


def _table_3() -> Sheet:
    bits = (
        "Naming a precoder takes 2 bits at rank 1 and 1 bit at rank 2. The patent's summary gives "
        "these two sizes the wrong way round."
    )
    sheet = _matrices("The closed-loop subset", "lg/3")
    return sheet.note(Note("misprint", bits, column="Codebook index"))


def _by_layers(caption: str, name: str) -> Sheet:
    return _matrices(f"{caption}, by number of layers", name, "Layers = {}")


_EARLIER = Origin("transcribed", "the precoders, which it quotes from the LTE codebook of its day")
_CHOICE = Origin("transcribed", "the choice of precoders, which are LTE's")

TABLES: Builders = {
    "1": (_EARLIER, _table_1),
    "2": (_CHOICE, _table_2),
    "3": (_CHOICE, _table_3),
    "4": (_CHOICE, lambda: _by_layers("The codebook without antenna selection", "lg/2")),
    "5": (_CHOICE, lambda: _by_layers("The closed-loop subset", "lg/3")),
}
