"""The PMI under the standard's names, for selections and for decoded states."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from .._args.arrays import is_dask_array
from .._codebook import Codebook

#: By rank, the name and size of each of the standard's indices, in the order of flattening.
PmiFields: TypeAlias = dict[int, dict[str, int]]


def pmi_fields(codebook: Codebook, ranks: Iterable[int]) -> PmiFields:
    return {rank: codebook._indices(rank) for rank in ranks}


def named_pmi(fields: PmiFields, rank: Any, indices: dict[str, Any]) -> dict[str, Any]:
    """``indices`` with its ``i1`` and ``i2`` split into the parts that ``fields`` names."""
    names = list(next(iter(fields.values()), ()))
    if not names or not indices.keys() >= {"i1", "i2"}:
        return indices
    others = dict(indices)
    first = [name for name in names if name.startswith("i1")]
    split = _parts(fields, first, rank, others.pop("i1"))
    return split | _parts(fields, names[len(first) :], rank, others.pop("i2")) | others


def _parts(fields: PmiFields, names: list[str], rank: Any, flat: Any) -> dict[str, Any]:
    """The indices that ``flat`` flattens, with any axis of subbands. All are -1 where it is."""
    if len(names) < 2:
        return dict.fromkeys(names, flat)
    rest = flat
    parts = {}
    for name in reversed(names):
        by_rank = np.array([fields.get(r, {}).get(name, 1) for r in range(max(fields) + 1)])
        lazy = is_dask_array(rank)
        size = rank.map_blocks(by_rank.take, dtype=by_rank.dtype) if lazy else by_rank.take(rank)
        size = size[..., None] if flat.ndim > rank.ndim else size
        rest, parts[name] = rest // size, np.where(flat < 0, flat, rest % size)
    return {name: parts[name] for name in names}
