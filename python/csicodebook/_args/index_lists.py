"""Arguments that list indices by rank, such as ``{rank: (i1s, i2s)}``."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from . import check


class IndexPair(NamedTuple):
    """The listed values of each index. None stands for all of them."""

    i1: list[int] | None = None
    i2: list[int] | None = None


def by_rank(name: str, table: object, form: str) -> dict[int, Any]:
    """Check that an argument is a dictionary by rank. ``form`` puts its values in words."""
    if not isinstance(table, Mapping):
        raise TypeError(f"{name} is {check.shown(table)}; it must be {{rank: {form}}}")
    return {check.integer(f"a rank in {name}", rank, 1): row for rank, row in table.items()}


def optional_list(name: str, value: object) -> list[int] | None:
    return None if value is None else check.index_list(name, value)


def pairs_by_rank(name: str, table: object, *, refuses_flat_list: bool) -> dict[int, IndexPair]:
    """Read ``{rank: (i1s, i2s)}``.

    A flat list such as ``[0, 8]`` is more likely two values of one index than an i1 and an i2. It
    is refused, or else read as the pair with a warning.
    """
    pairs = {}
    for rank, pair in by_rank(name, table, "(i1s, i2s)").items():
        subject = f"{name}[{rank}]"
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2
        is_flat_list = isinstance(pair, list) and all(map(np.isscalar, pair))
        if not is_pair or (is_flat_list and refuses_flat_list):
            raise TypeError(f"{subject} is {check.shown(pair)}; it must be (i1s, i2s)")
        i1 = optional_list(f"{subject}[0]", pair[0])
        i2 = optional_list(f"{subject}[1]", pair[1])
        if is_flat_list:
            check.warn(
                f"{subject} is {check.shown(pair)}, which is read as i1 = {pair[0]} and i2 = "
                f"{pair[1]}; write (i1s, i2s), such as ({i1}, {i2}) or ({pair}, None)"
            )
        pairs[rank] = IndexPair(i1, i2)
    return pairs
