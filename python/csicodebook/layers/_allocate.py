"""Sharing the layers among users."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._core import layers as core
from ._assignment import Assignment
from ._columns import stacked
from ._table import LayerTable


def allocate(
    ranks: ArrayLike,
    table: LayerTable | tuple[LayerTable, LayerTable],
    *,
    order: Literal["largest-first", "given"] = "largest-first",
    start: int = 0,
) -> Assignment:
    """Give each user layers of its own, and the index that tells it so.

    Each user in turn takes the lowest free layers that the table can signal and that leave the
    others a solution. All users get the same type of port and the same total rank, the smallest
    that works. In :func:`dci_2c`, users may share a port under different scrambling identities.

    Parameters
    ----------
    ranks
        ``[..., users]``; leading axes are separate subframes or cells. 0 is a user not served.
    table
        One table, or those for one and for two transport blocks: users of rank 1 then get an
        index of the first, and the others an index of the second.
    order
        Who takes layers first: the highest rank, or the first in ``ranks``.
    start
        The layer from which to count, wrapping around.

    Returns
    -------
    Assignment
        Of the shape of ``ranks``, with the users in the same order.

    Examples
    --------
    >>> csi.layers.allocate([2, 3], csi.layers.selected(8))
    <Assignment: index [10, 14], layers [(3, 4), (0, 1, 2)]>
    >>> csi.layers.allocate([3, 5], csi.layers.grouped(8), order="given", start=2)
    <Assignment: index [18, 44], layers [(2, 3, 4), (0, 1, 5, 6, 7)]>
    """
    pair = table if isinstance(table, tuple | list) else (table, table)
    if len(pair) != 2:
        raise ValueError(f"table has length {len(pair)}; it must be one LayerTable or a pair")
    one_block, two_blocks = (check.instance("table", item, LayerTable) for item in pair)
    if isinstance(ranks, set | frozenset):
        raise TypeError(f"ranks is {check.shown(ranks)}; it must list the users in order")
    ranks = check.integers("ranks", ranks)
    largest_first = check.choice("order", order, ("largest-first", "given")) == "largest-first"
    start = check.integer("start", start)
    # Each user's row in its own table.
    place = core.allocate(one_block._core, two_blocks._core, ranks, largest_first, start)
    place = place.reshape(ranks.shape)
    columns = one_block._columns
    if two_blocks is not one_block:
        # The second table's rows come after the first's, less its last entry, for "no row".
        rows_before = len(columns["index"]) - 1
        np.add(place, rows_before, out=place, where=ranks > 1)
        columns = stacked(columns, two_blocks._columns)
    return Assignment._of(columns, columns["index"].take(place), place)
