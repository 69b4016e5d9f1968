"""Writes a reference page for each public module, from its ``__all__`` and its docstrings."""

import inspect
import re
import shutil
from pathlib import Path
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx

import csicodebook


def _result_class(function: Any) -> type | None:
    """The class of the result, if it is one of ours."""
    result = getattr(function, "__annotations__", {}).get("return")
    return result if inspect.isclass(result) and result.__module__.startswith("csi") else None


def _write_page(module: ModuleType, folder: Path) -> None:
    exported = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    names = [name for name, value in exported.items() if callable(value)]
    title = module.__name__.replace("csicodebook", "csi")
    lines = [title, "=" * len(title), "", f".. automodule:: {module.__name__}", ""]
    lines += [".. autosummary::", "   :nosignatures:", "", *(f"   {name}" for name in names), ""]
    for name in names:
        if inspect.isclass(exported[name]):
            members = ["   :members:", "   :inherited-members: tuple, dict, Mapping, Sequence"]
            lines += [f".. autoclass:: {name}", *members, ""]
        else:
            lines += [f".. autofunction:: {name}", ""]
    (folder / f"{title}.rst").write_text("\n".join(lines), encoding="utf-8")
    for value in exported.values():
        if inspect.ismodule(value):
            _write_page(value, folder)


def write_pages(app: Sphinx) -> None:
    folder = Path(app.confdir) / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    _write_page(csicodebook, folder)


def adapt_docstring(app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]):
    # A docstring names a page as docs/type2.md, which also reads well in help().
    lines[:] = [re.sub(r"`*\b(docs/[\w-]+)\.md\b`*", r":doc:`/\1`", line) for line in lines]
    # Napoleon would take all before a colon in the first line for the type.
    if kind in ("attribute", "property") and lines:
        lines[:0] = ["..", ""]


def skip_tuple_field(app: Sphinx, kind: str, name: str, value: Any, skip: bool, options: Any):
    """A named tuple's docstring describes its fields, whose own only give their numbers."""
    return str(value.__doc__).startswith("Alias for field number") or None


def show_result(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, signature: str, result: str
) -> tuple[str, str] | None:
    """Name the result's class where it is one of ours, so that its page is a click away."""
    returned = _result_class(value)
    return (signature, returned.__name__) if returned else None


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", adapt_docstring, priority=400)
    app.connect("autodoc-skip-member", skip_tuple_field)
    app.connect("autodoc-process-signature", show_result)
