"""The standard's indices of a grid, such as NR's i11, i12 and i13, and their flat i1 and i2."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ._args import check
from ._args.arrays import is_dask_array
from ._types import IntArray


class PmiIndices(NamedTuple):
    """Splits a flat index into the standard's indices, and joins them again.

    The indices whose names start with ``i1`` flatten into ``i1``, and the others into ``i2``. Both
    do so in C order: with sizes n11, n12 and n13, i1 = (i11 · n12 + i12) · n13 + i13.
    """

    #: By rank, the name and size of each index, in the order of flattening.
    sizes: dict[int, dict[str, int]]

    def names(self, flat_name: str) -> list[str]:
        """List the indices that ``"i1"`` or ``"i2"`` flattens. The uplink's ``i1`` has none."""
        all_names = next(iter(self.sizes.values()), {})
        return [name for name in all_names if name.startswith("i1") == (flat_name == "i1")]

    def size(self, name: str, rank: Any) -> Any:
        """Give the size of one index at each element of ``rank``, which may be a Dask array."""
        ranks = range(max(self.sizes) + 1)
        size_by_rank = np.array([self.sizes.get(r, {}).get(name, 1) for r in ranks])
        if is_dask_array(rank):
            return rank.map_blocks(size_by_rank.take, dtype=size_by_rank.dtype)
        return size_by_rank.take(rank)

    def split(self, flat_name: str, rank: Any, flat: Any) -> dict[str, Any]:
        """Split a flat index, which broadcasts against ``rank``. An absent one, -1, stays -1."""
        names = self.names(flat_name)
        if len(names) < 2:
            return dict.fromkeys(names, flat)
        parts = {}
        quotient = flat
        for name in reversed(names):
            size = self.size(name, rank)
            parts[name] = np.where(flat < 0, flat, quotient % size)
            quotient = quotient // size
        return {name: parts[name] for name in names}

    def join(self, rank: IntArray, parts: Mapping[str, object]) -> IntArray:
        """Check the parts of one flat index, given in the order of flattening, and join them."""
        arrays = {name: check.integers(name, part) for name, part in parts.items()}
        shapes = {name: array.shape for name, array in arrays.items()}
        flat = np.zeros(check.broadcast_shape(rank=rank.shape, **shapes), np.int64)
        for name, part in arrays.items():
            size = self.size(name, rank)
            rule = f"in 0..{size.max() - 1}" if rank.size == 1 else "below its size at that rank"
            check.every(name, part, (part >= 0) & (part < size), f"it must be {rule}")
            flat = flat * size + part
        return flat

    def named(self, rank: Any, pmi: dict[str, Any]) -> dict[str, Any]:
        """Give a report's PMI under the standard's names. Its ``i2`` may have an axis of subbands.

        A PMI stays as it is if no indices are known, as for Type II, which flattens none.
        """
        if not any(self.sizes.values()):
            return pmi
        i2_rank = rank[..., None] if pmi["i2"].ndim > rank.ndim else rank
        return self.split("i1", rank, pmi["i1"]) | self.split("i2", i2_rank, pmi["i2"])
