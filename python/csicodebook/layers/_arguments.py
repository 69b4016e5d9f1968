"""Users' arguments as the dense integer arrays that the core takes."""

from typing import Any

import numpy as np

from .._args import check, payloads
from .._types import IntArray
from ._columns import MODES

_LISTS = (tuple, list, range, set, frozenset)


def flags(name: str, value: object, length: int) -> IntArray:
    """Read rows of bits in any notation. The core checks their length, and that they are 0 or 1."""
    return check.integers(name, payloads.exact(name, value, [length]))


def layer_lists(value: Any) -> IntArray:
    """Read ``layers`` as ``[..., k]``.

    Lists of several lengths, such as a batch's ``layers``, are padded with -1.
    """
    if isinstance(value, np.ndarray) and value.dtype == object:
        shape = value.shape
        lists = value.ravel().tolist()
    elif isinstance(value, list | tuple) and value and isinstance(value[0], _LISTS):
        shape = (len(value),)
        lists = list(value)
    else:
        return check.integers("layers", value)
    if not all(isinstance(item, _LISTS) for item in lists):
        raise TypeError(f"layers is {check.shown(value)}; every element must be a list of layers")
    lengths = np.array([len(item) for item in lists], np.int64)
    entries = check.integers("layers", [layer for item in lists for layer in item])
    if entries.ndim > 1:
        # The lists are nested more deeply, as a batch of several axes is.
        return check.integers("layers", value)
    width = int(lengths.max(initial=0))
    padded = np.full((len(lists), width), -1, np.int64)
    padded[np.arange(width) < lengths[:, None]] = entries
    return padded.reshape(*shape, width)


def mode_codes(value: object) -> IntArray:
    """Give the position in ``MODES`` of each name, in any letter case."""
    names = check.array("mode", value, "U", "'su', 'mu' or 'su/mu'")
    codes = np.zeros(names.shape, np.int64)
    for code, name in enumerate(MODES):
        codes[np.char.lower(names.astype(str)) == name] = code
    check.every("mode", names, codes > 0, "it must be 'su', 'mu' or 'su/mu'")
    return codes
