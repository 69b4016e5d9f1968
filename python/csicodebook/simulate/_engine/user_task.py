"""One call of a user's ``select``, and the checks of what it returns."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..._args import check
from ..._args.user_function import UserFunction
from ..._codebook import Codebook
from ..._compressor import Compressor
from ..._selection import Selection
from ..._types import ComplexArray, IntArray


class Task(NamedTuple):
    """One call of the user's function."""

    H: ComplexArray
    #: It allows only what these handsets may report.
    codebook: Codebook
    #: The keyword arguments.
    options: dict[str, Any]

    @classmethod
    def of(cls, H: ComplexArray, codebook: Codebook, options: dict[str, Any]) -> "Task":
        """Take ``[reports, times, samples, rx, tx]``. Only a Doppler report keeps the times."""
        if codebook._intervals is None:
            return cls(H[:, 0], codebook, options)
        return cls(H.swapaxes(1, 2), codebook, options | {"time_axis": 2})

    def call(self, select: UserFunction) -> object:
        return select(self.H.copy(), self.codebook, **self.options)

    def checked(self, chosen: object) -> Selection | dict[str, Any]:
        """Check what the function returned. A dictionary gets a rank for each report."""
        if isinstance(chosen, Selection):
            selection = chosen.compute()
            self._check_rank(selection.rank)
            return selection
        if not isinstance(chosen, Mapping):
            raise TypeError(
                f"it is {check.shown(chosen)}; it must be a Selection, or a dictionary of the "
                "arguments of Scheme.encode, such as rank, i1, i2 and cqi"
            )
        if isinstance(self.codebook, Compressor):
            raise TypeError(f"{self.codebook.name} has no indices, so it must be a Selection")
        values = {name: value for name, value in chosen.items() if value is not None}
        if parts := [name for name in values if re.fullmatch(r"i[12]\d+|tpmi", str(name))]:
            raise TypeError(f"it has the key {parts[0]}; put the standard's indices in its key pmi")
        ranks = self.codebook.ranks
        if "rank" not in values and len(ranks) > 1:
            raise ValueError(f"rank is missing, and the codebook offers {list(ranks)}")
        rank = check.integers("rank", values.get("rank", ranks[0]))
        values["rank"] = np.full(len(self.H), rank) if rank.ndim == 0 else rank
        self._check_rank(values["rank"])
        return values

    def check_batch(self, shape: tuple[int, ...]) -> None:
        if shape != self.H.shape[:1]:
            raise ValueError(f"the reports have shape {shape}, for {len(self.H)} channels")

    def _check_rank(self, rank: IntArray) -> None:
        self.check_batch(rank.shape)
        ranks = list(self.codebook.ranks)
        check.every("rank", rank, np.isin(rank, ranks), f"the codebook allows {ranks}")


def selector(function: object) -> UserFunction:
    """Check the argument ``select``."""
    return UserFunction("select", function, "csi.select is")


@contextmanager
def blaming(select: UserFunction) -> Iterator[None]:
    """Name the function in any error about what it returned."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{select.label} returned no valid report: {error}") from None
