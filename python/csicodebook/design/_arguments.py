"""Arguments that several design tools share."""

from typing import Literal, TypeAlias

import numpy as np

from .._args import check
from .._codebook import Codebook
from .._core import codebook as core_codebook
from .._core import design as core
from .._types import ComplexArray

Index: TypeAlias = Literal["i2", "i1", "flat"]
Method: TypeAlias = Literal["exact", "greedy"]

# Far more phases than any codebook has, and still a small array.
_MAX_PSK_ORDER = 4096


def inner(codebook: Codebook) -> core_codebook.Codebook:
    """Check the argument ``codebook``, and give the core's grids. Type II has none to give."""
    return check.instance("codebook", codebook, Codebook)._grid()


def at_rank(codebook: Codebook, rank: int) -> tuple[core_codebook.Codebook, int]:
    """Give :func:`inner` and the checked ``rank``."""
    return inner(codebook), check.integer("rank", rank, 1)


def index(value: str) -> str:
    """Check the argument ``over``."""
    return check.choice("over", value, ("i2", "i1", "flat"))


def limit(value: int | None) -> int | None:
    return None if value is None else check.integer("limit", value, 1)


def search(
    size: int, within: float, most: int | None, method: str, force: bool
) -> "core._SearchOptions":
    """Check the options of a subset search, for the core. ``most`` is the argument ``limit``."""
    within = check.number("within", within, 0, 1)
    method = check.choice("method", method, ("exact", "greedy"))
    if method == "greedy" and within:
        raise ValueError(f"within is {within}; method='greedy' finds one subset, so it must be 0")
    if check.flag("force", force) and method == "exact":
        method = "forced"
    size = check.integer("size", size)
    return {"size": size, "within": within, "limit": limit(most), "method": method}


def doubles(name: str, value: object) -> ComplexArray:
    """Read a dense complex128 array of finite values."""
    return check.dense(check.finite_complexes(name, value), np.complex128)


def flat(name: str, value: object) -> ComplexArray:
    """Read :func:`doubles` that have one axis."""
    values = doubles(name, value)
    if values.ndim != 1:
        raise ValueError(f"{name} has shape {values.shape}; it must be a flat list")
    return values


def symbols(alphabet: object) -> ComplexArray:
    """Give the symbols of an alphabet that is a list, or the order of a PSK."""
    if isinstance(alphabet, set | frozenset):
        alphabet = sorted(alphabet, key=repr)
    is_order = check.array("alphabet", alphabet, "iufc", "symbols or the order of a PSK").ndim == 0
    if is_order:
        return core.psk(check.integer("alphabet", alphabet, 1, _MAX_PSK_ORDER))
    return flat("alphabet", alphabet)
