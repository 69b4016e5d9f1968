"""EP 2 260 583: open- and closed-loop subsets for 2 ports."""

from itertools import zip_longest

from .. import feedback
from .._exact import exact
from ._sheet import Builders, Cell, Note, Sheet


def _matrices(caption: str, name: str, heading: str = "Rank {}") -> Sheet:
    """Row ``k`` has the precoders that the field value ``k`` stands for."""
    scheme = feedback.scheme(name)
    columns = [
        [exact(scheme.codebook.precoder(rank, 0, i2)).inline for i2 in scheme.indices(rank)["i2"]]
        for rank in scheme.ranks
    ]
    rows: list[list[Cell]] = [
        [k, *row] for k, row in enumerate(zip_longest(*columns, fillvalue=""))
    ]
    headings = ["Codebook index", *(heading.format(rank) for rank in scheme.ranks)]
    return Sheet(caption, f"csi.feedback.scheme({name!r})", headings, rows)


def _table_1() -> Sheet:
    identity = Note("misprint", "That is where the text finds the identity.", "index 1", "index 0")
    return _matrices("The earlier codebook", "lg/1").note(identity)


def _table_2() -> Sheet:
    sheet = _matrices("The codebook without antenna selection", "lg/2")
    sheet.misprint(2, "Rank 2", "[0 1; j -j]/2", "Tables 1, 3, 4 and 5 have it right.")
    copy = "That is in one of the summary's copies of this table."
    return sheet.note(Note("misprint", copy, "[1 1; j -1]/2", sheet.cell(2, "Rank 2")))


def _table_3() -> Sheet:
    bits = "The summary swaps the sizes: feedback takes 2 bits at rank 1 and 1 bit at rank 2."
    return _matrices("The closed-loop subset", "lg/3").note(Note("misprint", bits))


TABLES: Builders = {
    "1": _table_1,
    "2": _table_2,
    "3": _table_3,
    "4": lambda: _matrices("Table 2 by number of layers", "lg/2", "Layers = {}"),
    "5": lambda: _matrices("Table 3 by number of layers", "lg/3", "Layers = {}"),
}
