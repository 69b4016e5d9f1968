"""EP 2 875 594: subsampling and joint coding of the Rel-12 4-port codebook."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .. import codebooks, feedback, simulate
from . import _nec_subsets
from ._sheet import Builders, Cell, Heading, Note, Sheet, braced, span

_WHOLE = "I (no subsampling)"
_FROM_TEXT = "(from the text)"


def _call(table: str) -> str:
    return f"csi.feedback.scheme('nec/{table}')"


def _printed_variants(table: str) -> list[feedback.Scheme]:
    """The alternatives that the table itself prints."""
    return [
        feedback.scheme(f"nec/{table}", variant=variant)
        for variant, text in enumerate(feedback.variants(f"nec/{table}"))
        if _FROM_TEXT not in text
    ]


def _with_prose(sheet: Sheet, table: str) -> Sheet:
    """Adds a remark if the text offers other lists than the table."""
    parts = [part for text in feedback.variants(f"nec/{table}") for part in text.split("; ")]
    offers = dict.fromkeys(
        part.removesuffix(f" {_FROM_TEXT}") for part in parts if _FROM_TEXT in part
    )
    if offers:
        listed = f"csi.feedback.variants('nec/{table}') numbers them."
        sheet.remark(f"The text adds alternatives: {'; '.join(offers)}. {listed}")
    return sheet


def _table_1() -> Sheet:
    W1, _ = codebooks.lte_4tx_rel12_factors(1)
    # Beam m turns by m/32 of a circle from one antenna to the next.
    beams = np.rint(np.angle(W1[:, 1, :4] / W1[:, 0, :4]) * 16 / np.pi).astype(int) % 32
    rows = [["" if k else "Beams in W1", *row] for k, row in enumerate(beams.T.tolist())]
    source = "csi.codebooks.lte_4tx_rel12_factors(1)"
    sheet = Sheet("The beams of each W1", source, ["i1", *range(len(W1))], rows)
    return sheet.note(Note("misprint", "That is q1 in section 2.1.", "e^{j2π/16}", "e^{j2π/32}"))


def _first_indices(i1: Sequence[int], first: int) -> str:
    """The list, with its formula in the field value I if it is evenly spaced."""
    if len(i1) == 1:
        return "NA"
    if list(i1) != [k * i1[1] for k in range(len(i1))]:
        return braced(i1)
    offset = f"I - {first}" if first else "I"
    formula = offset if i1[1] == 1 else f"{i1[1]}({offset})" if first else f"{i1[1]}I"
    return f"{braced(i1)} or {formula}"


def _joint_coding(table: str, alternative: str) -> Sheet:
    scheme = feedback.scheme(f"nec/{table}")
    rows: list[list[Cell]] = []
    for rank in scheme.ranks:
        i1 = scheme.indices(rank)["i1"]
        values = scheme.encode(rank=rank, i1=i1).fields["ri_pmi1"].tolist()
        rows.append([span(values[0], values[-1]), rank, _first_indices(i1, values[0])])
    if values[-1] < (last := 2 ** scheme.payload_bits("5") - 1):
        rows.append([span(values[-1] + 1, last), "Reserved", "NA"])
    caption = f"Mode 1-1 submode 1, alternative {alternative}: RI and the first PMI coded jointly"
    return _with_prose(Sheet(caption, _call(table), ["Value I", "RI", "i1"], rows), table)


def _table_1_4() -> Sheet:
    caption = Note("misprint", "That is the alternative that the caption names.", "II-a", "II-b")
    return _joint_coding("1.4", "II-b").note(caption)


def _sizes(report: str, fields: str, alternative: str, source: str, bits: dict[str, Cell]) -> Sheet:
    rows = [["", "", state, count] for state, count in bits.items()]
    rows[0][:2] = report, fields
    caption = f"The size of report type {report} under alternative {alternative}"
    return Sheet(caption, source, ["Report type", "Reported", "Mode state", "Bits"], rows)


def _usual(bits: dict[str, int]) -> Cell:
    """The size that the cases of one row share, and any that departs from it."""
    usual = Counter(bits.values()).most_common(1)[0][0]
    others = [f"{count} for {case}" for case, count in bits.items() if count != usual]
    return f"{usual} ({'; '.join(others)})" if others else usual


def _type_5(table: str, alternative: str, states: dict[str, list[tuple[int, int]]]) -> Sheet:
    """Each state covers some pairs of ports and most layers."""
    schemes = {4: feedback.scheme(f"nec/{table}"), 8: feedback.scheme("lte/8tx/submode1")}
    bits = {
        state: _usual(
            {f"{p} ports, {n} layers": schemes[p].payload_bits("5", max_rank=n) for p, n in cases}
        )
        for state, cases in states.items()
    }
    source = f"payload_bits of {_call(table)} and of 'lte/8tx/submode1'"
    return _sizes("5", "RI / first PMI", alternative, source, bits)


def _table_2_1() -> Sheet:
    states = {f"4/8 ports, {n} layers": [(4, n), (8, n)] for n in (2, 4)}
    text = "The text and claims 6 and 7 give 4 bits, as does the standard."
    return _type_5("1.1", "I", states).misprint(0, "Bits", 5, text)


def _table_2_2() -> Sheet:
    states = {f"{p} ports, {n} layers": [(p, n)] for p in (4, 8) for n in (2, 4)}
    return _type_5("1.3", "II-a", states)


def _table_2_3() -> Sheet:
    states = {"8 ports, 2 layers, or 4 ports": [(8, 2), (4, 2), (4, 4)]}
    return _type_5("1.4", "II-b", states | {"8 ports, 4 layers": [(8, 4)]})


def _type_2c(table: str, alternative: str, *, merged: bool = False) -> Sheet:
    schemes = {4: feedback.scheme(f"nec/{table}"), 8: feedback.scheme("lte/8tx/submode2")}
    states = {"4/8 ports, RI = 1": [1], "4/8 ports, 1 < RI ≤ 4": [2, 3, 4]}
    if merged:
        states = {"4/8 ports, 1 ≤ RI ≤ 4": [1, 2, 3, 4]}
    states |= {"8 ports, 4 < RI ≤ 7": [5, 6, 7], "8 ports, RI = 8": [8]}
    bits = {
        state: _usual(
            {
                f"{ports} ports at RI = {rank}": scheme.payload_bits("2c", rank)
                for ports, scheme in schemes.items()
                for rank in ranks
                if rank in scheme.ranks
            }
        )
        for state, ranks in states.items()
    }
    source = f"payload_bits of {_call(table)} and of 'lte/8tx/submode2'"
    sheet = _sizes("2c", "Wideband CQI / first PMI / second PMI", alternative, source, bits)
    if alternative == "IV":
        sheet.misprint(0, "Bits", 11, "Alternative IV changes 4 ports only; the standard keeps 8.")
    return sheet


def _lists(table: str, rank: int, index: str, whole: str) -> list[Cell]:
    """The field's values, and each list of indices that they may stand for."""
    options = list(dict.fromkeys(s.indices(rank)[index] for s in _printed_variants(table)))
    if len(options[0]) == 1:
        return ["NA", "NA"]
    shown = (whole if option == tuple(range(16)) else braced(option) for option in options)
    return [span(0, len(options[0]) - 1), " or ".join(shown)]


def _submode_2(table: str, alternative: str) -> Sheet:
    scheme = feedback.scheme(f"nec/{table}")
    rows: list[list[Cell]] = []
    for rank in scheme.ranks:
        bits = sum(width for name, width in scheme.layout("2c", rank) if name in ("pmi1", "pmi2"))
        first, second = _lists(table, rank, "i1", "0-15"), _lists(table, rank, "i2", _WHOLE)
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
    """Tables 5.1A and 5.1B give only the sizes of the lists in ``table``."""
    sheet, scheme = _mode_2_1(table), feedback.scheme(f"nec/{table}")
    for row, rank in zip(sheet.rows, scheme.ranks, strict=True):
        if row[-1] != _WHOLE:
            row[-1] = f"{len(scheme.indices(rank)['subband_i2'])} entries, as the text discusses"
    return sheet


def _table_5_2a() -> Sheet:
    sheet = _mode_2_1("5.2A")
    text = "That is rank 2 in the text of section 3.3A, whose matrices agree with the table."
    return sheet.note(Note("misprint", text, "{0, 2, 4, 8}", sheet.rows[1][-1]))


def _table_a_1() -> Sheet:
    columns = ["Parameter", "Value", "Modelled", "How"]
    sheet = Sheet(
        "Simulation parameters", "csi.simulate.nec_preset()", columns, simulate.nec_preset().rows
    )
    return sheet.remark("The last two columns are ours: they say what csi.simulate.sector does.")


TABLES: Builders = {
    "1": _table_1,
    "1.1": lambda: _joint_coding("1.1", "I"),
    "1.2": lambda: _joint_coding("1.2", "I"),
    "1.3": lambda: _joint_coding("1.3", "II-a"),
    "1.4": _table_1_4,
    "2.1": _table_2_1,
    "2.2": _table_2_2,
    "2.3": _table_2_3,
    "3.1A": lambda: _submode_2("3.1A", "III"),
    "3.2A": lambda: _submode_2("3.2A", "IV"),
    "4.1A": lambda: _type_2c("3.1A", "III"),
    "4.2A": lambda: _type_2c("3.2A", "IV"),
    "3.1B": lambda: _submode_2("3.1B", "III"),
    "3.2B": lambda: _submode_2("3.2B", "III"),
    "3.3B": lambda: _submode_2("3.3B", "IV"),
    "4.1B": lambda: _type_2c("3.1B", "III"),
    "4.2B": lambda: _type_2c("3.3B", "IV", merged=True),
    "5.1A": lambda: _mode_2_1_outline("5.2A"),
    "5.2A": _table_5_2a,
    "5.1B": lambda: _mode_2_1_outline("5.2B"),
    "5.2B": lambda: _mode_2_1("5.2B"),
    "A-1": _table_a_1,
    **_nec_subsets.TABLES,
}
