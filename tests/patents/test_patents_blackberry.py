"""The 19 tables of EP 2 443 763 against the print."""

import re

import pytest

import csicodebook as csi
from layers.blackberry_print import CORRECTED, PRINTED
from patents.patent_print import as_printed

NAMES = {
    "one transport block": "1",
    "two transport blocks": "2",
    "selected, one block": "one-block",
    "selected, two blocks, coded separately": "two-separate",
    "selected, two blocks, coded jointly": "two-joint",
}


def shorthand(cell, name):
    """A cell in the notation of PRINTED."""
    text = str(cell).lower()
    if "port^" in text:
        ports = re.findall(r"port\^(\d\*?)_?(\w?)", text)
        if "…" in text:
            ports = [(str(n), ports[0][1]) for n in range(int(ports[0][0]), int(ports[1][0]) + 1)]
        assert name not in ("16", "17") or {total for _, total in ports} == {"8"}
        return ",".join(f"{n}:{total}" if name in ("14", "15") else n for n, total in ports)
    text = re.sub(r"[\[\] ]|-mimo", "", NAMES.get(text, text))
    return re.sub(r",?layers?", " ", text)


@pytest.mark.parametrize("name", PRINTED)
def test_table(name):
    rows = as_printed("EP2443763", name)
    rows = [" ".join(shorthand(cell, name) for cell in row).split() for row in rows]
    if name in ("14", "15"):
        # Printed in part.
        assert len(rows) == len(PRINTED["6" if name == "14" else "11"])
        rows = [row[: len(printed)] for row, printed in zip(rows, PRINTED[name], strict=False)]
    assert rows == PRINTED[name]


def test_the_noted_rows_are_the_known_misprints():
    noted = {
        (name, str(note.row))
        for name in PRINTED
        for note in csi.patents.table("blackberry", name).notes
        if note.kind == "misprint" and note.row is not None
    }
    assert noted == set(CORRECTED)
    assert csi.patents.table("blackberry", 11).notes[0][2:4] == (10, 14)
    figures = [note.printed for note in csi.patents.table("blackberry", 4).notes]
    assert figures == ["UE #2", "918, 920, 924"]
    assert {note.kind for note in csi.patents.table("blackberry", 17).notes} == {"inferred"}
