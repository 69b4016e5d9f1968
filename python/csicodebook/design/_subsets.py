"""The result of a subset search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._display.text import counted
from .._pickles import versioned
from .._types import FloatArray, IntArray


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

    def __contains__(self, subset: object) -> bool:
        """Whether these members, in any order, are one of the subsets."""
        members = check.integers("subset", subset)
        if members.shape != self.subsets.shape[1:]:
            return False
        return bool((self.subsets == sorted(members.tolist())).all(axis=1).any())

    def __repr__(self) -> str:
        what = counted(
            self.subsets.shape[1], "precoder" if self.over == "flat" else f"{self.over} value"
        )
        head = (
            f"<{counted(len(self), 'subset')} of {what} "
            f"({counted(self.bits, 'bit')}) from {self._source.name!r}, rank {self.rank}"
        )
        if not self:
            return f"{head}>"
        best = " and ".join(f"{score:.5g}" for score in self.scores[:1].ravel())
        members = ", ".join([*map(str, self[0][:16]), *["..."] * (len(self[0]) > 16)])
        return f"{head}; first ({members}) with {self.criterion} {best}>"


def wrap(found: "core._Subsets", criterion: str, source: Codebook, rank: int, over: str) -> Subsets:
    subsets = found["subsets"]
    scores = found["scores"]
    scores = scores[:, 0] if scores.shape[1] == 1 else scores
    return Subsets(subsets, scores, criterion, int(rank), over, source)
