"""What importing loads, and that everything public is documented."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

from package.public_api import MEMBERS, METHODS, PUBLIC

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
CALLABLES = PUBLIC | METHODS


def test_importing_loads_only_numpy():
    code = (
        "import sys, numpy; before = set(sys.modules); import csicodebook;"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert loaded - sys.stdlib_module_names - {"numpy"} == {"csicodebook"}


def test_everything_public_has_a_docstring():
    assert [name for name, value in (PUBLIC | MEMBERS).items() if not inspect.getdoc(value)] == []


def test_every_function_class_and_method_has_an_example_that_doctest_finds():
    modules = [module for name, module in sys.modules.items() if name.startswith("csicodebook")]
    found = [test for module in modules for test in doctest.DocTestFinder().find(module)]
    tested = {test.docstring for test in found if test.examples}
    assert [name for name, value in CALLABLES.items() if value.__doc__ not in tested] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_work(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
