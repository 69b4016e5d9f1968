"""Which codebook made a selection, and whether a selection fits a given codebook."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _blocks
from .._args import check
from .._types import BoolArray, IntArray

if TYPE_CHECKING:
    from .._codebook import Codebook

# Allows for single precision, and for a table that was typed to four decimals.
_ENTRY_TOLERANCE = 1e-4
# Bounds the memory of the rebuilt precoders.
_ENTRIES_AT_ONCE = 2**18


class Origin(NamedTuple):
    """What a selection remembers of its codebook, for the ranks that were searched."""

    name: str
    single_codeword_up_to: int
    #: By rank, a digest of the whole grid, whatever its mask.
    digests: dict[int, str]
    #: By rank, the name and size of each of the standard's indices.
    pmi: dict[int, dict[str, int]]

    def as_json(self) -> dict[str, Any]:
        ranks = [
            {"rank": rank, "digest": digest, "pmi": self.pmi[rank]}
            for rank, digest in self.digests.items()
        ]
        return {
            "name": self.name,
            "single_codeword_up_to": self.single_codeword_up_to,
            "ranks": ranks,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Origin":
        digests = {}
        pmi = {}
        for row in stored["ranks"]:
            rank = check.integer("a rank", row["rank"], 1, 2**16)
            digests[rank] = check.instance("a digest", row["digest"], str)
            pmi[rank] = {name: check.integer(name, size, 1) for name, size in row["pmi"].items()}
        name = check.instance("the codebook's name", stored["name"], str)
        single_up_to = check.integer("single_codeword_up_to", stored["single_codeword_up_to"])
        return cls(name, single_up_to, digests, pmi)

    def proves_fit(self, codebook: "Codebook", rank: Any) -> bool:
        """Tell whether this record alone shows that reports of these ranks are the codebook's."""
        if codebook._origins.get(tuple(self.digests)) is self:
            return True
        if self.single_codeword_up_to != codebook._single_codeword_up_to:
            return False
        shared_ranks = tuple(r for r in self.digests if r in codebook._defined_ranks)
        digests = codebook._origin(shared_ranks).digests
        foreign_ranks = [r for r, digest in self.digests.items() if digests.get(r) != digest]
        return not (foreign_ranks and np.isin(rank, foreign_ranks).any())


class Misfit(NamedTuple):
    """A report that a codebook would not have given."""

    position: list[int]
    #: The words that go between "selection has" and the name of the codebook's owner.
    fault: str


class _Reports(NamedTuple):
    """The arrays of a selection that depend on its codebook. The batch comes first in each."""

    rank: IntArray
    pmi: dict[str, IntArray]
    precoder: NDArray[Any]
    #: Whether each report has a second CQI; None if the selection does not say.
    has_two_cqis: BoolArray | None

    def take(self, index: Any) -> "_Reports":
        """Pick the reports at an index into the batch."""
        return _Reports(
            rank=self.rank[index],
            pmi={name: array[index] for name, array in self.pmi.items()},
            precoder=self.precoder[index],
            has_two_cqis=None if self.has_two_cqis is None else self.has_two_cqis[index],
        )


def first_misfit(
    arrays: Mapping[str, Any], pmi_names: list[str], codebook: "Codebook", has_origin: bool
) -> Misfit | None:
    """Rebuild a selection's precoders with ``codebook``, and find the first report that differs."""
    rank = check.integers("rank", arrays["rank"])
    precoder = check.array("precoder", arrays["precoder"], "iufc", "numbers")
    cqi = check.integers("cqi", arrays["cqi"])
    pmi = {name: check.integers(name, arrays[name]) for name in pmi_names}
    other_pmi = Misfit([], "a PMI whose arrays are not those of")
    if codebook._intervals is None:
        subbands = precoder.shape[-3] if precoder.ndim == rank.ndim + 3 else None
        batch = precoder.shape[: -2 if subbands is None else -3]
    elif precoder.shape[rank.ndim : -3] == (codebook._intervals,):
        subbands = precoder.shape[-3]
        batch = precoder.shape[:-4]
    else:
        return other_pmi
    try:
        shapes = codebook._pmi_shapes(precoder.shape[-1], subbands)
    except ValueError:
        return other_pmi
    if pmi.keys() != shapes.keys():
        return other_pmi
    says_cqis = cqi.shape[-1:] == (2,)
    try:
        reports = _Reports(
            rank=np.broadcast_to(rank, batch),
            pmi={name: np.broadcast_to(pmi[name], batch + shape) for name, shape in shapes.items()},
            precoder=precoder,
            has_two_cqis=np.broadcast_to(cqi[..., 1] >= 0, batch) if says_cqis else None,
        )
    except ValueError:
        # Without an origin, the user has put in arrays of other shapes, which cannot be compared.
        return other_pmi if has_origin else None

    if not batch:
        reports = reports.take(None)
    entries_each = max(math.prod(precoder.shape[len(batch) :]), 1)
    for run in _blocks.runs(math.prod(batch), _ENTRIES_AT_ONCE // entries_each):
        block = reports.take(np.unravel_index(np.arange(run.start, run.stop), batch or 1))
        misfit = _first_misfit_in(block, codebook, subbands)
        if misfit is not None:
            position = np.unravel_index(run.start + misfit.position[0], batch)
            return misfit._replace(position=[int(index) for index in position])
    return None


def _first_misfit_in(
    reports: _Reports, codebook: "Codebook", subbands: int | None
) -> Misfit | None:
    """Do the work of :func:`first_misfit` for a batch of one axis."""
    layers = reports.precoder.shape[-1]
    try:
        rebuilt = codebook._rebuild(reports.rank, reports.pmi, layers, subbands)
    except ValueError:
        return _first_illegal(reports, codebook, subbands)
    is_close = abs(reports.precoder - rebuilt) <= _ENTRY_TOLERANCE
    is_close_by_layer = is_close.all(axis=tuple(range(1, is_close.ndim - 1)))
    is_padding = np.arange(layers) >= reports.rank[:, None]
    has_wrong_precoder = ~(is_close_by_layer | is_padding).all(axis=1)

    needs_two_cqis = reports.rank > codebook._single_codeword_up_to
    has_two_cqis = needs_two_cqis if reports.has_two_cqis is None else reports.has_two_cqis
    # No mapping has two codewords at rank 1, so a second CQI there means nothing.
    has_wrong_cqis = (has_two_cqis != needs_two_cqis) & (reports.rank > 1)

    is_wrong = has_wrong_precoder | has_wrong_cqis
    if not is_wrong.any():
        return None
    row = int(is_wrong.argmax())
    rank = reports.rank[row]
    if has_wrong_precoder[row]:
        return Misfit([row], f"rank {rank} and a PMI whose precoder is not the one of")
    if needs_two_cqis[row]:
        return Misfit([row], f"rank {rank} with one CQI, in place of the two of")
    return Misfit([row], f"rank {rank} with two CQIs, in place of the one of")


def _first_illegal(reports: _Reports, codebook: "Codebook", subbands: int | None) -> Misfit | None:
    """Find the first report whose rank or PMI the codebook does not have."""
    layers = reports.precoder.shape[-1]
    for row in range(len(reports.rank)):
        report = reports.take((row, ...))
        try:
            codebook._rebuild(report.rank, report.pmi, layers, subbands)
        except ValueError as error:
            fault = f"rank {report.rank} and a PMI that is illegal ({error}) for"
            return Misfit([row], fault)
    return None
