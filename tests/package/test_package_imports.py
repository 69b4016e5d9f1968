"""No file or folder imports in a circle. Imports in functions count, and annotations do not."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

import csicodebook as csi

PACKAGE = Path(csi.__file__).parent
# A module is the tuple of names below the package; a folder's __init__.py is the folder's.
FILES = {
    tuple(
        name for name in path.relative_to(PACKAGE).with_suffix("").parts if name != "__init__"
    ): path
    for path in PACKAGE.rglob("*.py")
}
# Single files that any other may import.
BASE = {"_blocks", "_cached", "_extras", "_types"}


def run_time_nodes(node):
    """Every node below this one, less those under ``if TYPE_CHECKING``."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield child
            yield from run_time_nodes(child)


def imported_by(module):
    """The package's modules that one file imports."""
    path = FILES[module]
    folder = path.parent.relative_to(PACKAGE).parts
    for node in run_time_nodes(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
            names = [getattr(node, "module", None) or alias.name for alias in node.names]
            assert not any(name.startswith("csicodebook") for name in names), f"{path}: absolute"
        elif isinstance(node, ast.ImportFrom):
            source = folder[: len(folder) + 1 - node.level]
            source += tuple(node.module.split(".")) if node.module else ()
            for alias in node.names:
                target = (*source, alias.name)
                if target[0] != "_core":
                    yield target if target in FILES else source


IMPORTS = {module: set(imported_by(module)) for module in FILES}


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return " imports ".join(".".join(node) or "csicodebook" for node in error.args[1][::-1])
    return None


def test_a_circle_would_be_found():
    assert ("_args", "check") in IMPORTS["_codebook",]
    assert "_codebook" in circle(IMPORTS | {("_args", "check"): {("_codebook",)}})


def test_no_file_imports_in_a_circle():
    assert circle(IMPORTS) is None


def test_no_folder_imports_in_a_circle():
    """Among the entries of each folder, a subfolder counts as one."""
    graph = defaultdict(set)
    for module, targets in IMPORTS.items():
        for target in targets:
            pairs = enumerate(zip(module, target, strict=False), 1)
            if depth := next((k for k, (mine, theirs) in pairs if mine != theirs), None):
                graph[module[:depth]].add(target[:depth])
    assert circle(graph) is None


@pytest.mark.parametrize("lowest", ["_args", "_display", *sorted(BASE)])
def test_the_lowest_layers_import_nothing_above_them(lowest):
    found = {to[:1] for module, each in IMPORTS.items() if module[:1] == (lowest,) for to in each}
    assert found <= {(name,) for name in {lowest, *BASE}}
