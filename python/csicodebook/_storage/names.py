"""The names of arrays inside groups, structs and cells, and the search for one of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from .variable import Variable

# Stands for every element of a cell or struct array.
EVERY = re.compile(r"\{:\}|\(:\)")
# The index of a cell or of a struct, from 1. It is short enough to fit 64 bits.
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
        """Step into a variable, a struct's field or a group's member; None if it is not wanted."""
        step = separator + key if self.name else key
        if self.rest is None:
            return Place(rest=None, name=self.name + step)
        if not self.rest.startswith(step):
            return None
        rest = self.rest.removeprefix(step)
        if rest and rest[0] not in "./({":
            # The key is only the start of a longer one, as "H" is of "Hest".
            return None
        return Place(rest=rest, name=self.name + step, position=self.position)

    def elements(self, count: int, *, cell: bool) -> Iterator[tuple[int, "Place"]]:
        """Step into each wanted element of a cell or struct array, with its index from 0."""
        # One struct needs no index in its name.
        is_lone_struct = count == 1 and not cell
        rest = self.rest
        indices = range(count)
        has_colon = False
        if match := _INDEX.match(rest or ""):
            written = match[1] or match[2]
            rest = match.string[match.end() :]
            has_colon = written == ":"
            if not has_colon:
                number = int(written)
                indices = range(number - 1, number) if 1 <= number <= count else range(0)
        elif rest is not None and not is_lone_struct:
            return
        for index in indices:
            name = self.name
            if not is_lone_struct:
                name += f"{{{index + 1}}}" if cell else f"({index + 1})"
            position = (*self.position, (index, count)) if has_colon else self.position
            yield index, Place(rest=rest, name=name, position=position)

    def holding(self, variable: Variable) -> Iterator[Variable]:
        """List the variable that is here, if it is wanted or if it hides what is."""
        if not self.rest or variable.obstacle:
            yield replace(variable, position=self.position) if self.position else variable

    def unreadable(self, obstacle: str) -> Iterator[Variable]:
        """List what is here as something that cannot be read, for this reason."""
        return self.holding(Variable.unreadable(self.name, obstacle))
