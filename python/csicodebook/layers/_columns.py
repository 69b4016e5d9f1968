"""A table's rows as one array an attribute, so that a decoded batch is a look-up."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import layers as core

Columns: TypeAlias = dict[str, NDArray[Any]]

# Positions are the core's codes.
MODES = ("", "su", "mu", "su/mu")

_NO_ROW: "core._Row" = {
    "index": -1,
    "layers": 0,
    "start": -1,
    "mode": 0,
    "total_rank": None,
    "n_scid": None,
    "walsh_length": None,
    "allowed": False,
}


def columns_of(table: core.Table) -> Columns:
    """Turn a table's rows into an array for each attribute.

    Each array has a last entry beyond the rows, so that place -1 stands for "no row".
    """
    layout = table.layout()
    rows: list[Mapping[str, Any]] = [*table.rows(), _NO_ROW]

    def integers(name: str) -> NDArray[np.int64]:
        return np.array([-1 if row[name] is None else row[name] for row in rows], np.int64)

    sets = np.array([row["layers"] for row in rows], np.uint64)
    shifts = np.arange(layout["max_layers"], dtype=np.uint64)
    bitmap = (sets[:, None] >> shifts & np.uint64(1)).astype(np.bool_)
    layers = [tuple(np.flatnonzero(flags).tolist()) for flags in bitmap]
    ports = (tuple(layout["first_port"] + layer for layer in row) for row in layers)
    return {
        "index": integers("index"),
        "bitmap": bitmap,
        "rank": bitmap.sum(axis=1, dtype=np.int64),
        "layers": np.fromiter(layers, object, len(layers)),
        "ports": np.fromiter(ports, object, len(layers)),
        "start": integers("start"),
        "mode": np.array(MODES)[integers("mode")],
        "allowed": np.array([row["allowed"] for row in rows]),
        "total_rank": integers("total_rank"),
        "n_scid": integers("n_scid"),
        "walsh_length": integers("walsh_length"),
    }


def stacked(first: Columns, second: Columns) -> Columns:
    """Join the rows of two tables, with one entry for "no row" at the end."""
    return {name: np.concatenate([first[name][:-1], second[name]]) for name in first}
