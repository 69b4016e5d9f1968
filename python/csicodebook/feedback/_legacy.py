"""Reads the pickles of release 0.1.0, which hold calls of ``Scheme._build`` and of ``State``."""

import math
from typing import Any

import numpy as np

from .._types import IntArray
from ._codec import Codec
from ._recipe import Recipe

# The arguments of the two kinds of scheme, in order. Those of the bandwidth follow as a tuple.
_BUILT_IN_ARGUMENTS = ("name", "variant", "solution", "panel", "codebook_mode", "max_rank")
_CUSTOM_ARGUMENTS = ("name", "codebook", "mode", "lists", "max_rank")
_BAND_ARGUMENTS = ("resource_blocks", "subband_size", "first_block")
# A table of states had these columns for every scheme.
_COLUMNS = ("rank", "i1", "i2", "cqi", "pti", "pending", "stronger", "subband_i2", "subband_cqi")


def recipe(kind: str, arguments: tuple[Any, ...], restrictions: Any) -> Recipe:
    """Make a scheme's recipe from the arguments of ``Scheme._build``."""
    names = _BUILT_IN_ARGUMENTS if kind == "named" else _CUSTOM_ARGUMENTS
    *leading, band = arguments
    values = dict(zip(names + _BAND_ARGUMENTS, [*leading, *band], strict=True))
    if kind == "named":
        # The solution was a flag.
        values["solution"] = "2b" if values["solution"] else None
    values["restrictions"] = [(bitmap, ranks, None) for bitmap, ranks in restrictions] or None
    return {name: value for name, value in values.items() if value is not None}


def state_values(codec: Codec, table: IntArray) -> dict[str, IntArray]:
    """Split a table of states into its quantities, and add the CRI, which it did not have."""
    values = {}
    start = 0
    for name in _COLUMNS:
        stop = start + math.prod(codec.columns[name].shape)
        values[name] = table[..., start:stop]
        start = stop
    # There was one resource, so any report has named resource 0. A state that has heard none is
    # pending, and has no CQI.
    has_cqi = (values["cqi"][..., 0] > 0) | (values["subband_cqi"] >= 0).any(axis=-1)
    has_heard = (values["pending"][..., 0] == 0) | has_cqi
    values["cri"] = np.where(has_heard, 0, -1)
    return values
