"""EP 2 875 594: subsampling and joint coding of the Rel-12 4-port codebook."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from .. import codebooks, feedback, simulate
from . import _nec_subsets
from ._sheet import Builders, Cell, Heading, Labelled, Note, Origin, Row, Sheet, braced, span

# Both i1 and i2 have this many values in the whole codebook.
_INDEX_VALUES = 16
# W1 takes its beams from so many, which are spread evenly round the circle.
_BEAM_COUNT = 32
_WHOLE = "I (no subsampling)"
_FROM_TEXT = "(from the text)"


def _call(table: str) -> str:
    return f"csi.feedback.scheme('nec/{table}')"


def _printed_variants(table: str) -> list[feedback.Scheme]:
    """Build the alternatives that the table itself prints."""
    return [
        feedback.scheme(f"nec/{table}", variant=variant)
        for variant, text in enumerate(feedback.variants(f"nec/{table}"))
        if _FROM_TEXT not in text
    ]


def _with_prose(sheet: Sheet, table: str) -> Sheet:
    """Add a remark if the patent's text offers other lists than its table."""
    parts = [part for text in feedback.variants(f"nec/{table}") for part in text.split("; ")]
    offers = dict.fromkeys(
        part.removesuffix(f" {_FROM_TEXT}") for part in parts if _FROM_TEXT in part
    )
    if offers:
        sheet.remark(
            f"The patent's text also offers lists that its table leaves out: {'; '.join(offers)}. "
            f"They are the further variants of the scheme “nec/{table}”."
        )
    return sheet


def _table_1() -> Sheet:
    W1, _ = codebooks.lte_4tx_rel12_factors(1)
    # Beam m turns by m/32 of a circle from one antenna to the next.
    turns = np.angle(W1[:, 1, :4] / W1[:, 0, :4]) / (2 * np.pi)
    beams = np.rint(turns * _BEAM_COUNT).astype(int) % _BEAM_COUNT
    rows: list[list[Cell]] = [["", *row] for row in beams.T.tolist()]
    rows[0][0] = "Beams in W1"
    source = "csi.codebooks.lte_4tx_rel12_factors(1)"
    sheet = Sheet("The beams of each W1", source, ["i1", *range(len(W1))], rows)
    text = (
        "Beam m turns the phase by m/32 of a circle from one antenna to the next. One formula of "
        "the patent gives the wrong step, called q1 there."
    )
    return sheet.note(Note("misprint", text, printed="e^{j2π/16}", corrected="e^{j2π/32}"))


def _first_indices(i1: Sequence[int], first_value: int) -> str:
    """Write a list of i1, and if it is evenly spaced its formula in the field's value I."""
    if len(i1) == 1:
        return "NA"
    step = i1[1]
    if list(i1) != [position * step for position in range(len(i1))]:
        return braced(i1)
    if first_value == 0:
        formula = "I" if step == 1 else f"{step}I"
    else:
        formula = f"I - {first_value}" if step == 1 else f"{step}(I - {first_value})"
    return f"{braced(i1)} or {formula}"


def _joint_coding(table: str, alternative: str) -> Sheet:
    """Make one of Tables 1.1 to 1.4, which code the rank and i1 in one field."""
    scheme = feedback.scheme(f"nec/{table}")
    rows: list[Row] = []
    for rank in scheme.ranks:
        i1 = scheme.indices(rank)["i1"]
        values = scheme.encode(rank=rank, i1=i1).fields["ri_pmi1"].tolist()
        rows.append([span(values[0], values[-1]), rank, _first_indices(i1, values[0])])
    first_reserved = values[-1] + 1
    last_value = 2 ** scheme.payload_bits("5") - 1
    if first_reserved <= last_value:
        rows.append([span(first_reserved, last_value), Labelled(None, "Reserved"), "NA"])
    caption = f"Mode 1-1 submode 1, alternative {alternative}: RI and the first PMI coded jointly"
    return _with_prose(Sheet(caption, _call(table), ["Value I", "RI", "i1"], rows), table)


def _table_1_4() -> Sheet:
    text = "The patent's caption repeats the name of the previous design, that of Table 1.3."
    caption = Note("misprint", text, printed="II-a", corrected="II-b")
    return _joint_coding("1.4", "II-b").note(caption)


def _sizes(report: str, fields: str, alternative: str, source: str, bits: dict[str, int]) -> Sheet:
    """Make a table of one report type's bits in each mode state."""
    rows: list[list[Cell]] = [["", "", state, count] for state, count in bits.items()]
    rows[0][:2] = report, fields
    caption = f"The size of report type {report} under alternative {alternative}"
    return Sheet(caption, source, ["Report type", "Reported", "Mode state", "Bits"], rows)


def _shared(sizes: Iterable[int]) -> int:
    """Give the one size that all the cases of a row have."""
    (size,) = set(sizes)
    return size


def _type_5(table: str, alternative: str, states: dict[str, list[tuple[int, int]]]) -> Sheet:
    """Make one of Tables 2.1 to 2.3. Each state covers some pairs of ports and highest rank."""
    schemes = {4: feedback.scheme(f"nec/{table}"), 8: feedback.scheme("lte/8tx/submode1")}
    bits = {
        state: _shared(schemes[ports].payload_bits("5", max_rank=layers) for ports, layers in cases)
        for state, cases in states.items()
    }
    source = f"payload_bits of {_call(table)} and of 'lte/8tx/submode1'"
    return _sizes("5", "RI / first PMI", alternative, source, bits)


def _table_2_1() -> Sheet:
    states = {f"4/8 ports, {layers} layers": [(4, layers), (8, layers)] for layers in (2, 4)}
    text = (
        "Two ranks with 8 values of i1 each need 4 bits. The patent's text, its claims 6 and 7, "
        "and the LTE standard all say so."
    )
    return _type_5("1.1", "I", states).misprint(0, "Bits", 5, text)


def _table_2_2() -> Sheet:
    states = {
        f"{ports} ports, {layers} layers": [(ports, layers)]
        for ports, layers in product((4, 8), (2, 4))
    }
    return _type_5("1.3", "II-a", states)


def _table_2_3() -> Sheet:
    states = {"8 ports, 2 layers, or 4 ports": [(8, 2), (4, 2), (4, 4)]}
    return _type_5("1.4", "II-b", states | {"8 ports, 4 layers": [(8, 4)]})


def _type_2c(table: str, alternative: str, *, merged: bool = False) -> Sheet:
    """Make one of Tables 4.1A to 4.2B. With ``merged``, ranks 1 to 4 share a row.

    Each state covers some pairs of ports and rank.
    """
    schemes = {4: feedback.scheme(f"nec/{table}"), 8: feedback.scheme("lte/8tx/submode2")}
    ranks_2_to_4 = list(product((4, 8), (2, 3, 4)))
    # The first state, as the patent has it.
    printed = "4/8 ports, 1 ≤ RI ≤ 4" if merged else "4/8 ports, RI = 1"
    if merged:
        states = {"4 ports, RI = 1, or 4/8 ports, 1 < RI ≤ 4": [(4, 1), *ranks_2_to_4]}
    elif alternative == "IV":
        states = {"4 ports, RI = 1": [(4, 1)], "4/8 ports, 1 < RI ≤ 4": ranks_2_to_4}
    else:
        states = {printed: [(4, 1), (8, 1)], "4/8 ports, 1 < RI ≤ 4": ranks_2_to_4}
    states |= {"8 ports, 4 < RI ≤ 7": [(8, 5), (8, 6), (8, 7)], "8 ports, RI = 8": [(8, 8)]}
    bits = {
        state: _shared(schemes[ports].payload_bits("2c", rank) for ports, rank in cases)
        for state, cases in states.items()
    }
    source = f"payload_bits of {_call(table)} and of 'lte/8tx/submode2'"
    sheet = _sizes("2c", "Wideband CQI / first PMI / second PMI", alternative, source, bits)
    if printed not in states:
        text = (
            "This design enlarges the rank-1 report for 4 ports only. With 8 ports and RI = 1 it "
            f"keeps the {schemes[8].payload_bits('2c', 1)} bits of the LTE standard."
        )
        sheet.misprint(0, "Mode state", printed, text)
    return sheet


def _lists(table: str, rank: int, index: str, whole: str) -> list[Cell]:
    """Give two cells: a field's values, and each list of indices that they may stand for.

    ``whole`` is what the table prints for a list that leaves nothing out.
    """
    lists = [scheme.indices(rank)[index] for scheme in _printed_variants(table)]
    length = len(lists[0])
    if length == 1:
        return ["NA", "NA"]
    texts = [
        whole if indices == tuple(range(_INDEX_VALUES)) else braced(indices)
        for indices in dict.fromkeys(lists)
    ]
    return [span(0, length - 1), " or ".join(texts)]


def _submode_2(table: str, alternative: str) -> Sheet:
    scheme = feedback.scheme(f"nec/{table}")
    rows: list[list[Cell]] = []
    for rank in scheme.ranks:
        bits = sum(width for name, width in scheme.layout("2c", rank) if name in ("pmi1", "pmi2"))
        first = _lists(table, rank, "i1", "0-15")
        second = _lists(table, rank, "i2", _WHOLE)
        rows.append([rank, *first, *second, bits])
    columns: list[Heading] = ["RI", ("First PMI", "Value I"), ("First PMI", "i1")]
    columns += [("Second PMI", "Value I"), ("Second PMI", "i2"), "Total bits"]
    caption = f"Mode 1-1 submode 2, alternative {alternative}: subsampling"
    return _with_prose(Sheet(caption, _call(table), columns, rows), table)


def _mode_2_1(table: str) -> Sheet:
    ranks = feedback.scheme(f"nec/{table}").ranks
    rows = ([rank, *_lists(table, rank, "subband_i2", _WHOLE)] for rank in ranks)
    columns: list[Heading] = ["RI", ("Second PMI", "Value I"), ("Second PMI", "i2")]
    return Sheet("Mode 2-1: subsampling of the subband i2", _call(table), columns, rows)


def _mode_2_1_outline(table: str) -> Sheet:
    """Make Table 5.1A or 5.1B, which give only the sizes of the lists in ``table``."""
    sheet = _mode_2_1(table)
    scheme = feedback.scheme(f"nec/{table}")
    for row, rank in zip(sheet.rows, scheme.ranks, strict=True):
        if row[-1] != _WHOLE:
            row[-1] = f"{len(scheme.indices(rank)['subband_i2'])} entries, as the text discusses"
    return sheet


def _table_5_2a() -> Sheet:
    sheet = _mode_2_1("5.2A")
    text = (
        "The patent's text gives the list for RI = 2 wrongly once. The matrices that it shows "
        "there agree with this table."
    )
    column = "Second PMI", "i2"
    return sheet.note(Note("misprint", text, "{0, 2, 4, 8}", sheet.cell(1, column), column=column))


def _table_a_1() -> Sheet:
    columns = ["Parameter", "Value", "Modelled", "How"]
    sheet = Sheet(
        "Simulation parameters", "csi.simulate.nec_preset()", columns, simulate.nec_preset().rows
    )
    text = (
        "This column and the next are not in the patent. They say whether and how the simulator "
        "csi.simulate.sector models each parameter."
    )
    return sheet.remark(text, "Modelled")


_BEAMS = Origin("derived", derived="the beams, from the formula of W1")
_JOINT = Origin("transcribed", "the lists of i1", "the field's values, from the lists' lengths")
_SIZES = Origin(
    "derived",
    "the index lists that are counted",
    "the bits, by counting the fields of each report; those for 8 ports are LTE's",
)
_LISTS = Origin("transcribed", "the lists of i1 and i2", "the fields' values and the bits")
_LENGTHS = Origin("transcribed", "the length of each list of i2", "the field's values")
_SUBBAND = Origin("transcribed", "the lists of i2", "the field's values")
_SETTINGS = Origin("transcribed", "the parameters and their values")

TABLES: Builders = {
    "1": (_BEAMS, _table_1),
    "1.1": (_JOINT, lambda: _joint_coding("1.1", "I")),
    "1.2": (_JOINT, lambda: _joint_coding("1.2", "I")),
    "1.3": (_JOINT, lambda: _joint_coding("1.3", "II-a")),
    "1.4": (_JOINT, _table_1_4),
    "2.1": (_SIZES, _table_2_1),
    "2.2": (_SIZES, _table_2_2),
    "2.3": (_SIZES, _table_2_3),
    "3.1A": (_LISTS, lambda: _submode_2("3.1A", "III")),
    "3.2A": (_LISTS, lambda: _submode_2("3.2A", "IV")),
    "4.1A": (_SIZES, lambda: _type_2c("3.1A", "III")),
    "4.2A": (_SIZES, lambda: _type_2c("3.2A", "IV")),
    "3.1B": (_LISTS, lambda: _submode_2("3.1B", "III")),
    "3.2B": (_LISTS, lambda: _submode_2("3.2B", "III")),
    "3.3B": (_LISTS, lambda: _submode_2("3.3B", "IV")),
    "4.1B": (_SIZES, lambda: _type_2c("3.1B", "III")),
    "4.2B": (_SIZES, lambda: _type_2c("3.3B", "IV", merged=True)),
    "5.1A": (_LENGTHS, lambda: _mode_2_1_outline("5.2A")),
    "5.2A": (_SUBBAND, _table_5_2a),
    "5.1B": (_LENGTHS, lambda: _mode_2_1_outline("5.2B")),
    "5.2B": (_SUBBAND, lambda: _mode_2_1("5.2B")),
    "A-1": (_SETTINGS, _table_a_1),
    **_nec_subsets.TABLES,
}
