"""Every notebook runs, and is stored with tidy outputs."""

import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

import csicodebook as csi

FOLDER = Path(__file__).parents[2] / "notebooks"
PATHS = sorted(FOLDER.glob("*.ipynb"))
OWNERS = {
    "EP2875594": "nec",
    "EP2260583": "lg",
    "EP2443763": "blackberry",
    "EP2220781": "samsung",
    "EP2445121": "huawei",
}
each_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def texts(notebook):
    return [output.get("text") or output.data["text/plain"] for output in outputs(notebook)]


@each_notebook
def test_it_runs_without_a_warning(path, tmp_path):
    stored, notebook = (nbformat.read(path, as_version=4) for _ in range(2))
    # With no folder of kernels to search, "python3" can only be this interpreter.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    assert manager.format_kernel_cmd()[0] == sys.executable
    client = NotebookClient(notebook, manager, timeout=300)
    # The other tests draw off screen; a notebook draws inline.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client.execute(cwd=tmp_path, env=environment, cleanup_kc=True)
    assert [output.text for output in outputs(notebook) if output.get("name") == "stderr"] == []
    assert pictures(notebook) == pictures(stored) > 0
    assert not list(tmp_path.iterdir())


@each_notebook
def test_it_is_stored_as_run_from_the_top(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any("execution" in cell.metadata for cell in cells), "it holds timings"
    assert not any(output.get("name") == "stderr" for output in outputs(notebook))
    assert not re.search(r"site-packages|/home/|/tmp/| at 0x|it/s\]", "".join(texts(notebook)))
    assert path.stat().st_size < 1_000_000


@each_notebook
def test_its_links_lead_somewhere(path):
    prose = "".join(cell.source for cell in nbformat.read(path, as_version=4).cells)
    assert all((FOLDER / target).exists() for target in re.findall(r"\]\((\S+\.ipynb)\)", prose))
    assert "## Try it" in prose


@pytest.mark.parametrize("patent", OWNERS)
def test_a_patents_notebook_shows_each_table_with_its_notes(patent):
    (path,) = FOLDER.glob(f"*-{OWNERS[patent]}.ipynb")
    # Without white space, since the display wraps lines.
    shown = re.sub(r"\s", "", "".join(texts(nbformat.read(path, as_version=4))))
    for pair in csi.patents.tables():
        if pair[0] == patent:
            table = csi.patents.table(*pair)
            for text in table.attrs["caption"], *(note.text for note in table.notes):
                assert text.replace(" ", "") in shown, pair
