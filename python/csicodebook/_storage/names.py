"""The names of arrays inside groups, structs and cells, and the search for one of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from .variable import Variable

# Stands for every element of a cell or struct array.
EVERY = re.compile(r"\{:\}|\(:\)")
_INDEX = re.compile(r"\{(:|\d{1,18})\}|\((:|\d{1,18})\)")


@dataclass(frozen=True)
class Place:
    """Where a reader is on its walk through a file. It goes only towards the wanted name."""

    # The part of the wanted name that lies below this place. None wants everything.
    rest: str | None
    name: str = ""
    # As in Variable.
    position: tuple[tuple[int, int], ...] = ()

    def member(self, key: str, separator: str = ".") -> "Place | None":
        """A variable, a struct's field or a group's member, unless it is not wanted."""
        step = separator + key if self.name else key
        if self.rest is None:
            return Place(None, self.name + step)
        rest = self.rest[len(step) :]
        if not self.rest.startswith(step) or rest[:1] not in "./({":
            return None
        return Place(rest, self.name + step, self.position)

    def elements(self, count: int, *, cell: bool) -> Iterator[tuple[int, "Place"]]:
        """The wanted elements of a cell or struct array, in MATLAB's order, with their indices."""
        rest = self.rest
        is_lone_struct = count == 1 and not cell
        indices = range(count)
        every = False
        if match := _INDEX.match(rest or ""):
            index = match[1] or match[2]
            rest = match.string[match.end() :]
            every = index == ":"
            indices = indices if every else indices[max(0, int(index) - 1) : int(index)]
        elif rest is not None and not is_lone_struct:
            return
        for k in indices:
            step = "" if is_lone_struct else f"{{{k + 1}}}" if cell else f"({k + 1})"
            yield k, Place(rest, self.name + step, self.position + ((k, count),) * every)

    def holding(self, variable: Variable) -> Iterator[Variable]:
        """The variable that is here, if it is wanted or if it hides what is."""
        if not self.rest or variable.obstacle:
            yield replace(variable, position=self.position) if self.position else variable

    def unreadable(self, obstacle: str) -> Iterator[Variable]:
        return self.holding(Variable.unreadable(self.name, obstacle))
