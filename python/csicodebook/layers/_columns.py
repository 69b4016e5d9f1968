"""A table's rows as one array an attribute, so that a decoded batch is a look-up."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import layers as core

Columns: TypeAlias = dict[str, NDArray[Any]]

# Positions are the core's codes.
MODES = ("", "su", "mu", "su/mu")


def columns_of(table: core.Table) -> Columns:
    """Each has one more entry than there are rows: place -1 stands for "no row"."""
    _, max_layers, _, _, first_port, _ = table.layout()
    no_row = (-1, 0, -1, 0, None, None, None, False)
    index, sets, start, mode, total, n_scid, walsh, allowed = zip(
        *table.rows(), no_row, strict=True
    )
    shifts = np.arange(max_layers, dtype=np.uint64)
    bitmap = (np.array(sets, np.uint64)[:, None] >> shifts & np.uint64(1)).astype(np.bool_)
    layers = [tuple(np.flatnonzero(flags).tolist()) for flags in bitmap]
    ports = (tuple(first_port + layer for layer in row) for row in layers)
    optional = {"total_rank": total, "n_scid": n_scid, "walsh_length": walsh}
    return {
        "index": np.array(index, np.int64),
        "bitmap": bitmap,
        "rank": bitmap.sum(axis=1, dtype=np.int64),
        "layers": np.fromiter(layers, object, len(layers)),
        "ports": np.fromiter(ports, object, len(layers)),
        "start": np.array(start, np.int64),
        "mode": np.array(MODES)[list(mode)],
        "allowed": np.array(allowed),
        **{
            name: np.array([-1 if value is None else value for value in values], np.int64)
            for name, values in optional.items()
        },
    }


def stacked(first: Columns, second: Columns) -> Columns:
    """The rows of two tables, one after the other."""
    return {name: np.concatenate([first[name][:-1], second[name]]) for name in first}
