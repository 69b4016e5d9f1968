"""Listing the tables, and what they show."""

import copy
import pickle
import re
import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import csicodebook as csi


def test_listing():
    numbered, extras = csi.patents.tables(numbered=True), csi.patents.tables(numbered=False)
    counts = Counter(patent for patent, _ in numbered)
    assert counts == {"EP2875594": 22, "EP2260583": 5, "EP2443763": 19, "EP2445121": 2}
    assert sorted(numbered + extras) == sorted(set(csi.patents.tables()))
    assert all(name[0].islower() for _, name in extras)
    assert csi.patents.tables("EP 2 220 781") == csi.patents.tables("Samsung") != []


@pytest.mark.parametrize(("patent", "name"), csi.patents.tables())
def test_every_table_shows_its_notes(patent, name):
    table = csi.patents.table(patent, name)
    assert isinstance(table, pd.DataFrame)
    text, html = " ".join(str(table).split()), table._repr_html_()
    assert text.startswith(table.attrs["caption"]) and table.attrs["source"] in text
    for number, note in enumerate(table.notes, 1):
        assert f"†{number} {note}".replace(" ", "") in text.replace(" ", "")
        # Once in the table and once below it.
        assert text.count(f"†{number}") == html.count(f"†{number}") == 2
        assert (f"†{number}" in str(table).splitlines()[0]) == (note.column is None)
    assert html.count('style="text-align:left') == html.count("</td>") + html.count("</th>")
    assert "computed" not in text.lower() and "<NA>" not in text
    origin = table.attrs["origin"]
    assert (patent, name) in csi.patents.tables(origin=origin)
    assert f"{origin.capitalize()}" in text and f": {table.attrs[origin]}." in text
    for column in table.select_dtypes(exclude="number"):
        assert all(isinstance(cell, str) for cell in table[column]), column
    copy = pickle.loads(pickle.dumps(table))
    assert copy.equals(table) and repr(copy) == repr(table)


def test_the_patents_own_choices_are_transcribed():
    listing = csi.patents.tables(numbered=True, origin="transcribed")
    names = {p: " ".join(name for q, name in listing if q == p) for p, _ in listing}
    assert names == {
        "EP2875594": "1.1 1.2 1.3 1.4 3.1A 3.2A 3.1B 3.2B 3.3B 5.1A 5.2A 5.1B 5.2B A-1",
        "EP2260583": "1 2 3 4 5",
        "EP2443763": "7 8 16 17",
        "EP2445121": "1 2",
    }
    assert repr(listing).count(" transcribed: ") == len(listing)
    assert listing._repr_html_().count(">transcribed<") == len(listing)
    assert pickle.loads(pickle.dumps(listing)) == listing and str(listing) == str(list(listing))
    listing.append("mine")
    assert repr(listing) == str(listing)


def test_reserved_rows_leave_their_columns_numeric():
    layers, joint = csi.patents.table("blackberry", 6), csi.patents.table("nec", "1.1")
    assert layers["Index"].tolist() == list(range(25)) and layers["Rank"].max() == 8
    assert joint["RI"].dropna().tolist() == [1, 2, 3, 4]
    assert re.search("24-31 +Reserved", str(layers)) and re.search("18-31 +Reserved", str(joint))


def test_a_note_that_loses_its_cell_marks_the_caption():
    table = csi.patents.table("nec", "2.1")
    table.loc[0, "Bits"] = 6
    assert str(table).splitlines()[0].endswith("†1") and "6 †" not in str(table)


def test_a_table_is_the_users_to_change():
    table = csi.patents.table("blackberry", np.int64(7))
    table.loc[14, "Bitmap"] = "<b>mine</b>"
    assert "&lt;b&gt;mine&lt;/b&gt;</td>" in table._repr_html_()
    del table["Rank"]
    table.index = pd.Index(table.pop("Index"))
    assert "Index" in str(table)
    assert type(table.head()) is pd.DataFrame and table.head().attrs["notes"] == table.notes
    assert csi.patents.table("blackberry", "7").loc[14, "Bitmap"] == "[0 0 0 0 0 0 1 1]"


def test_listing_needs_no_pandas():
    code = "import sys, csicodebook as csi; csi.patents.tables(); sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("patent", "name", "message"),
    [
        ("EP1", "1", "patent is 'EP1'; it must be one of 'EP2875594' or 'nec'"),
        (2875594, "1", "patent is 2875594; it must be a str"),
        ("lg", 6, "table is '6'; EP2260583 has '1', '2', '3', '4', '5'"),
        ("nec", 1.2, "table is 1.2; it must be a str"),
        ("nec", True, "table is True"),
        ("nec", -(10**5000), "table is an integer of"),
        ("nec", np.array(["1"]), "it must be a str"),
    ],
    ids=range(7),
)
def test_bad_input(patent, name, message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        csi.patents.table(patent, name)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_keeps_its_notes_and_is_independent(duplicate):
    table = csi.patents.table("nec", "2.1")
    twin = duplicate(table)
    assert (repr(twin), twin.notes, twin.to_latex()) == (repr(table), table.notes, table.to_latex())
    twin.loc[0, "Bits"] = 9
    twin.attrs["caption"] = "mine"
    assert repr(table) == repr(csi.patents.table("nec", "2.1"))
