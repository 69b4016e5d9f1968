"""The result of a subset search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._display.text import counted
from .._pickles import versioned
from .._types import BoolArray, FloatArray, IntArray

# The repr shows so many members of the first subset.
_MOST_MEMBERS_SHOWN = 16


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Subsets(Sequence[tuple[int, ...]]):
    """What a search found: a sequence of subsets, the best first and ties in ascending order.

    Attributes
    ----------
    subsets
        int64 ``[n, size]``, each row ascending.
    scores
        ``[n]``; for ``metric="both"``, ``[n, 2]``: chordal, then Fubini-Study.
    criterion
        What the scores measure.
    rank
        The rank that was searched.
    over
        What the members are: values of ``"i2"`` or ``"i1"``, or ``"flat"`` for
        ``i1 * n_i2 + i2``, which in a single-index codebook is ``i2``.

    Examples
    --------
    >>> found = csi.design.best_subsets(csi.codebooks.lte_4tx(), 3, 4)
    >>> len(found), found[0], found.bits
    (5, (0, 2, 8, 10), 2)
    >>> found.codebook
    <Codebook 'lte_4tx': 4 ports; precoders by rank {1: 16, 2: 16, 3: 4, 4: 16}>
    """

    subsets: IntArray
    scores: FloatArray
    criterion: str
    rank: int
    over: str
    _source: Codebook

    @property
    def bits(self) -> int:
        """The feedback bits that it takes to name one member of a subset."""
        return (int(self.subsets.shape[1]) - 1).bit_length()

    @property
    def codebook(self) -> Codebook:
        """The first subset as a codebook: see :meth:`to_codebook`."""
        return self.to_codebook(0)

    def to_codebook(self, position: int) -> Codebook:
        """The searched codebook, masked to one subset. Indices and other ranks stay as they are.

        >>> sets = csi.design.narrowest_beams(csi.codebooks.dft(4, 3), 4)
        >>> np.flatnonzero(sets.to_codebook(1).allowed(1))
        array([0, 3, 4, 7])
        """
        if not self:
            raise ValueError(
                "no subset is near the best by both metrics; search with a larger within"
            )
        subset = self[check.integer("position", position, -len(self), len(self) - 1)]
        return Codebook._wrap(core.keep(self._source._grid(), self.rank, self.over, subset))

    def __len__(self) -> int:
        return len(self.subsets)

    @overload
    def __getitem__(self, position: int) -> tuple[int, ...]: ...
    @overload
    def __getitem__(self, position: slice) -> list[tuple[int, ...]]: ...
    def __getitem__(self, position: int | slice) -> tuple[int, ...] | list[tuple[int, ...]]:
        if isinstance(position, slice):
            return [tuple(row) for row in self.subsets[position].tolist()]
        return tuple(self.subsets[position].tolist())

    def _matches(self, subset: object) -> BoolArray:
        """Mark the subsets that have these members, in any order. Other objects match none."""
        nowhere = np.zeros(len(self), bool)
        try:
            members = check.integers("subset", subset)
        except (TypeError, ValueError):
            return nowhere
        if members.shape != self.subsets.shape[1:]:
            return nowhere
        return np.asarray((self.subsets == np.sort(members)).all(axis=1))

    def __contains__(self, subset: object) -> bool:
        """Whether these members, in any order, are one of the subsets."""
        return bool(self._matches(subset).any())

    def count(self, value: object) -> int:
        """How many of the subsets have these members, in any order: 0 or 1.

        >>> csi.design.best_subsets(csi.codebooks.lte_4tx(), 3, 4).count({10, 8, 2, 0})
        1
        """
        return int(self._matches(value).sum())

    def index(self, value: object, start: int = 0, stop: int | None = None) -> int:
        """The position of the subset that has these members, in any order.

        >>> csi.design.best_subsets(csi.codebooks.lte_4tx(), 3, 4).index({10, 8, 2, 0})
        0
        """
        searched = range(len(self))[start:stop]
        for position in np.flatnonzero(self._matches(value)).tolist():
            if position in searched:
                return int(position)
        raise ValueError(f"{check.shown(value)} is not among the subsets")

    def __repr__(self) -> str:
        member = "precoder" if self.over == "flat" else f"{self.over} value"
        head = (
            f"<{counted(len(self), 'subset')} of {counted(self.subsets.shape[1], member)} "
            f"({counted(self.bits, 'bit')}) from {self._source.name!r}, rank {self.rank}"
        )
        if not self:
            return f"{head}>"
        scores = " and ".join(f"{score:.5g}" for score in np.ravel(self.scores[0]))
        members = ", ".join(map(str, self[0][:_MOST_MEMBERS_SHOWN]))
        if len(self[0]) > _MOST_MEMBERS_SHOWN:
            members += ", ..."
        return f"{head}; first ({members}) with {self.criterion} {scores}>"


def wrap(
    best: "core._Subsets", *, criterion: str, source: Codebook, rank: int, over: str
) -> Subsets:
    """Make the result of one of the core's searches, whose scores have a column for each metric."""
    scores = best["scores"]
    if scores.shape[1] == 1:
        scores = scores[:, 0]
    return Subsets(best["subsets"], scores, criterion, rank=int(rank), over=over, _source=source)
