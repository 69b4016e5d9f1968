"""Which codebook made a selection, and whether a selection fits a given codebook."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._args import check
from .._codebook import Codebook
from .._type2 import Type2Codebook
from .pmi import PmiFields, pmi_fields

# Allows for single precision, and for a table that was typed to four decimals.
_SAME_ENTRY = 1e-4
_ENTRIES_AT_ONCE = 2**18


class Origin(NamedTuple):
    """What a selection remembers of its codebook, for the ranks that were searched."""

    name: str
    single_codeword_up_to: int
    #: By rank, of the whole grid, whatever its mask.
    digests: dict[int, str]
    pmi: PmiFields

    def as_json(self) -> dict[str, Any]:
        ranks = [{"rank": r, "digest": d, "pmi": self.pmi[r]} for r, d in self.digests.items()]
        single = self.single_codeword_up_to
        return {"name": self.name, "single_codeword_up_to": single, "ranks": ranks}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Origin":
        rows = {check.integer("a rank", row["rank"], 1, 2**16): row for row in stored["ranks"]}
        return cls(
            check.instance("the codebook's name", stored["name"], str),
            check.integer("single_codeword_up_to", stored["single_codeword_up_to"]),
            {rank: check.instance("a digest", row["digest"], str) for rank, row in rows.items()},
            {
                rank: {name: check.integer(name, size, 1) for name, size in row["pmi"].items()}
                for rank, row in rows.items()
            },
        )


def origin_of(codebook: Codebook, ranks: tuple[int, ...]) -> Origin:
    """The codebook keeps each record, so a rank's matrices are hashed only once."""
    origin: Origin | None = codebook._origins.get(ranks)
    if origin is None:
        if len(ranks) == 1:
            digests = {ranks[0]: codebook._digest(ranks[0])}
        else:
            digests = {rank: origin_of(codebook, (rank,)).digests[rank] for rank in ranks}
        single = codebook._single_codeword_up_to
        origin = Origin(codebook.name, single, digests, pmi_fields(codebook, ranks))
        codebook._origins[ranks] = origin
    return origin


def vouches(origin: Origin | None, codebook: Codebook, rank: Any) -> bool:
    """Whether the record alone shows that reports of the ranks ``rank`` are this codebook's."""
    if origin is None:
        return False
    if codebook._origins.get(tuple(origin.digests)) is origin:
        return True
    theirs = origin_of(codebook, tuple(r for r in codebook.ranks if r in origin.digests))
    differing = [r for r, digest in theirs.digests.items() if digest != origin.digests[r]]
    same_codewords = origin.single_codeword_up_to == theirs.single_codeword_up_to
    return same_codewords and not (differing and np.isin(rank, differing).any())


def first_misfit(arrays: Mapping[str, Any], codebook: Codebook) -> tuple[list[int], str] | None:
    """The position of a report that this codebook would not have given, and what is wrong.

    Indices out of range pass, since the encoder refuses them and says more about them.
    """
    if isinstance(codebook, Type2Codebook):
        return _type2_misfit(arrays, codebook)
    if "i1" not in arrays:
        return [], "a Type II PMI, and not the i1 and i2 of"
    rank, i1, i2 = (check.integers(name, arrays[name]) for name in ("rank", "i1", "i2"))
    precoder = check.array("precoder", arrays["precoder"], "iufc", "numbers")
    cqi = check.integers("cqi", arrays["cqi"])
    # With subband PMI, each subband is a row.
    extend = (..., *[None] * max(precoder.ndim - 2 - rank.ndim, 0))
    two_cqis = cqi[..., 1] >= 0 if cqi.shape[-1:] == (2,) else None
    columns = [rank[extend], i1[extend], i2, *([] if two_cqis is None else [two_cqis[extend]])]
    try:
        columns = [np.broadcast_to(column, precoder.shape[:-2]) for column in columns]
    except ValueError:
        # Its arrays were replaced by some of other shapes, so there are no rows to compare.
        return None
    for start, block in _blocks(precoder.shape):
        rows = [np.ravel(column[block]) for column in columns]
        matrices = precoder[block].reshape(-1, *precoder.shape[-2:])
        if found := min(_misfits(codebook, matrices, *rows), default=None):
            position = np.unravel_index(start + found[0], precoder.shape[:-2])[: rank.ndim]
            return [int(k) for k in position], found[1]
    return None


def _type2_misfit(
    arrays: Mapping[str, Any], codebook: Type2Codebook
) -> tuple[list[int], str] | None:
    precoder = np.asarray(arrays["precoder"])
    batch = np.shape(arrays["rank"])
    subbands = precoder.shape[-3] if precoder.ndim == len(batch) + 3 else None
    pmi = {name: array for name, array in arrays.items() if name[0] == "i"}
    try:
        rank, pmi, layers, subbands = codebook._record(arrays["rank"], pmi, subbands)
    except (TypeError, ValueError):
        return [], "a PMI whose arrays are not those of"
    try:
        right = codebook._sent_pmi(rank, pmi, layers, subbands)
    except ValueError as error:
        return [], f"an index that is illegal ({error}) for"
    if right.shape != precoder.shape:
        return None
    close = abs(precoder - right) <= _SAME_ENTRY
    wrong = np.argwhere(~close)[:1, : len(batch)].tolist()
    return (wrong[0], "a PMI with a precoder that is not the one of") if wrong else None


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Runs of the matrices of an array of this shape, in C order: the first's number, an index."""
    batch = shape[:-2]
    step = _ENTRIES_AT_ONCE // max(shape[-2] * shape[-1], 1) + 1
    count = int(np.prod(batch))
    if count <= step:
        yield 0, (...,)
        return
    for start in range(0, count, step):
        yield start, np.unravel_index(np.arange(start, min(start + step, count)), batch)


def _misfits(
    codebook: Codebook,
    precoder: NDArray[Any],
    rank: NDArray[Any],
    i1: NDArray[Any],
    i2: NDArray[Any],
    two_cqis: NDArray[Any] | None = None,
) -> Iterator[tuple[int, str]]:
    """At each rank, the first row whose precoder is wrong and the first whose CQIs are."""
    for r in set(codebook.ranks).intersection(np.unique(rank).tolist()):
        n_i1, n_i2 = codebook.allowed(r).shape
        inside = (i1 >= 0) & (i1 < n_i1) & (i2 >= 0) & (i2 < n_i2)
        rows = np.flatnonzero((rank == r) & inside)
        wrong = rows
        if precoder.shape[-1] >= r:
            right = codebook.precoder(r, i1[rows], i2[rows])
            close = abs(precoder[rows, :, :r] - right) <= _SAME_ENTRY
            wrong = rows[~close.all(axis=(1, 2))]
        for k in wrong[:1]:
            yield k, f"rank {r}, i1 {i1[k]} and i2 {i2[k]} with a precoder that is not the one of"
        # No mapping has two codewords at rank 1, so a second CQI there means nothing.
        if two_cqis is not None and r > 1:
            wants_two = r > codebook._single_codeword_up_to
            found, wanted = ("one CQI", "two") if wants_two else ("two CQIs", "one")
            for k in rows[two_cqis[rows] != wants_two][:1]:
                yield k, f"rank {r} with {found}, in place of the {wanted} of"
