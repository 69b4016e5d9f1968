"""The progress bar of long calls."""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from . import _extras


@contextmanager
def progress_bar(
    wanted: bool | None, total: int, **style: Any
) -> Iterator[Callable[[int, int], None]]:
    """Show a bar, and give a function that takes the steps done and those now expected.

    With ``wanted=None`` there is a bar only if a person is watching and tqdm is installed.
    ``style`` goes to tqdm.
    """
    if wanted is None:
        wanted = _is_watched() and _is_installed("tqdm")
    if not wanted:
        yield lambda done, expected: None
        return
    # Without ipywidgets a notebook gets the text bar; tqdm.auto would first print a warning.
    has_widgets = _in_notebook() and _is_installed("ipywidgets")
    module = _extras.require("tqdm.auto" if has_widgets else "tqdm")
    with module.tqdm(total=total, leave=False, **style) as bar:

        def show(done: int, expected: int) -> None:
            bar.total = expected
            bar.update(done - bar.n)

        yield show


def _is_installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


def _is_watched() -> bool:
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def _in_notebook() -> bool:
    # A script may import IPython without running in its kernel.
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
