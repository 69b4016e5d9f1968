"""Every notebook runs, and what it stores and says is what it computes today."""

import re

import nbformat
import pytest
from notebook_numbers import agree, unsupported
from notebook_runner import FOLDER, PATHS, code_cells, executed, exported_figures, read

import csicodebook as csi

OWNERS = {
    "EP2875594": "nec",
    "EP2260583": "lg",
    "EP2443763": "blackberry",
    "EP2220781": "samsung",
    "EP2445121": "huawei",
}
CLAIMED_TABLES = {
    "EP2875594": ["1.1", "1.2", "2.1"],
    "EP2260583": ["2", "3"],
    "EP2443763": ["7", "8"],
    "EP2220781": [],
    "EP2445121": ["1", "2"],
}
each_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


def text(cell):
    """A cell's outputs as text. That of a figure describes its data: see figure_text.py."""
    return "\n".join(output.get("text") or output.data["text/plain"] for output in cell.outputs)


def texts(notebook):
    return [text(cell) for cell in code_cells(notebook)]


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def drift(cell):
    """In a closed loop one close decision changes all that follow, so a tag may allow more."""
    tags = cell.metadata.get("tags", [])
    return max([1, *(int(tag.removeprefix("drift-")) for tag in tags if tag.startswith("drift-"))])


def stale_cells(stored, fresh):
    pairs = zip(code_cells(stored), texts(fresh), strict=True)
    return [
        f"cell {cell.execution_count} stores\n{text(cell)}\nbut now gives\n{now}"
        for cell, now in pairs
        if not agree(text(cell), now, drift(cell))
    ]


@each_notebook
def test_it_gives_the_outputs_that_it_stores(path, tmp_path):
    stale = stale_cells(read(path), executed(path, tmp_path))
    assert not stale, "\n\n".join([*stale, "Run make store-notebooks, and reread the prose."])
    assert not list(tmp_path.iterdir())


def test_a_changed_number_or_figure_would_be_found(tmp_path):
    def run(height):
        sources = ["import matplotlib.pyplot as plt", f"{height}", f"plt.bar([0], [{height}]);"]
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
        nbformat.write(notebook, tmp_path / "small.ipynb")
        return executed(tmp_path / "small.ipynb", tmp_path)

    assert [found[:6] for found in stale_cells(run(2.51), run(2.61))] == ["cell 2", "cell 3"]


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("rate 3.55, 94%", "rate 3.56, 93%", True),
        ("a  -0.0   9.9", "a  +0.1  10.0", True),
        ("1.00e+03", "999.", False),
        ("rate 3.55", "rate 3.57", False),
        ("gain 0.4", "gain -0.4", False),
        ("i1 (0, 4)", "i1 (0, 5)", False),
        ("True", "False", False),
        ("1 2", "1 2 3", False),
    ],
)
def test_only_rounding_is_forgiven(stored, fresh, same):
    assert agree(stored, fresh) == same


def test_a_drift_is_in_units_of_the_last_digit():
    assert agree("25.2 of 4", "25.5 of 4", drift=3)
    assert not agree("25.2 of 4", "25.6 of 4", drift=3)
    assert not agree("25.2 of 4", "25.2 of 5", drift=3)


@each_notebook
def test_its_prose_quotes_only_figures_that_it_shows(path):
    notebook = read(path)
    shown = re.sub(r"<Figure of .*", "", "\n".join(texts(notebook)))
    assert unsupported(prose(notebook), shown) == []


def test_a_misquoted_figure_would_be_found():
    assert unsupported("Table 1.2 loses 3.9% and 1.5 dB", "-3.94 1.56") == ["1.5"]


@each_notebook
def test_it_is_stored_as_run_from_the_top(path):
    notebook = read(path)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any("execution" in cell.metadata for cell in cells), "it holds timings"
    assert not any(output.get("name") == "stderr" for cell in cells for output in cell.outputs)
    assert not re.search(r"site-packages|/home/|/tmp/| at 0x|/s\]", "".join(texts(notebook)))
    assert path.stat().st_size < 1_000_000
    for target, picture in exported_figures(notebook):
        assert target.read_bytes() == picture, f"{target.name} is not the notebook's figure"


@each_notebook
def test_its_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)\s]*\)", prose(read(path)))
    assert [target for target in targets if not (FOLDER / target).exists()] == []


@each_notebook
def test_it_typesets_its_equations_and_ends_in_findings(path):
    assert re.search(r"\$\$.*\n## Findings\n.*\n## Try it\n", prose(read(path)), re.DOTALL)


@pytest.mark.parametrize("patent", OWNERS)
def test_a_patents_notebook_shows_each_table_with_its_notes(patent):
    (path,) = FOLDER.glob(f"*-{OWNERS[patent]}.ipynb")
    # Without white space, since the display wraps lines.
    shown = re.sub(r"\s", "", "".join(texts(read(path))))
    for pair in csi.patents.tables():
        if pair[0] == patent:
            table = csi.patents.table(*pair)
            for text in table.attrs["caption"], *(note.text for note in table.notes):
                assert text.replace(" ", "") in shown, pair


@pytest.mark.parametrize("patent", OWNERS)
def test_a_patents_notebook_cites_its_claims_and_folds_only_near_repeats(patent):
    (path,) = FOLDER.glob(f"*-{OWNERS[patent]}.ipynb")
    notebook = read(path)
    assert re.search(r"[Cc]laims? 1\b", prose(notebook))
    outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
    pages = [output.get("data", {}).get("text/html", "") for output in outputs]
    for summary in re.findall("<summary>(.*?)</summary>", "".join(pages)):
        assert "(like " in summary
        assert not any(f", Table {number}. " in summary for number in CLAIMED_TABLES[patent])
