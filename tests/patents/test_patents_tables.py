"""Listing the tables, and what they show."""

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
    assert isinstance(table, pd.DataFrame) and not table.isna().any(axis=None)
    text, html = " ".join(str(table).split()), table._repr_html_()
    assert text.startswith(table.attrs["caption"]) and table.attrs["source"] in text
    for number, note in enumerate(table.notes, 1):
        assert f"†{number} {note}".replace(" ", "") in text.replace(" ", "")
        marks = 1 + (note.row is not None)
        assert text.count(f"†{number}") == html.count(f"†{number}") == marks
    copy = pickle.loads(pickle.dumps(table))
    assert copy.equals(table) and repr(copy) == repr(table)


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
