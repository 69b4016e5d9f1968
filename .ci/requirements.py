"""Print what the package needs with some extras: ``python requirements.py [EXTRA...]``.

pip can install a project's extras only by building the project too. With this list they install
while the core compiles, and adding one builds nothing again.
"""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def requirements(*extras: str, pyproject: Path = PYPROJECT) -> list[str]:
    """Return the dependencies and those of ``extras``, and of the extras that they name in turn."""
    project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
    needed = set(project["dependencies"])
    waiting = list(extras)
    while waiting:
        for requirement in project["optional-dependencies"][waiting.pop()]:
            if nested := re.fullmatch(rf"{project['name']}\[(.+)\]", requirement):
                waiting += nested[1].split(",")
            else:
                needed.add(requirement)
    return sorted(needed)


if __name__ == "__main__":
    print(*requirements(*sys.argv[1:]), sep="\n")
