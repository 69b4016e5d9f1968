"""Duplicates, constant modulus, alphabet and nesting."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._types import ComplexArray
from . import _arguments

_UpTo: TypeAlias = Literal["nothing", "columns", "subspace"]


def _up_to(value: str) -> str:
    return check.choice("up_to", value, ("nothing", "columns", "subspace"))


def _ranks(codebook: Codebook, rank: int | None) -> list[int]:
    """List the one rank that is asked for, or all of the codebook's for None."""
    return codebook._grid().ranks if rank is None else [check.integer("rank", rank, 1)]


def duplicates(
    codebook: Codebook, rank: int, *, up_to: _UpTo = "nothing"
) -> list[list[tuple[int, int]]]:
    """The groups of allowed precoders that are the same, to 1e-6, as lists of ``(i1, i2)``.

    Parameters
    ----------
    up_to
        What they may differ in: ``"nothing"``; ``"columns"``, the order of the columns and the
        phase of each; or ``"subspace"``, anything but the space that the columns span.

    Examples
    --------
    >>> groups = csi.design.duplicates(csi.codebooks.lte_8tx(), 1)
    >>> len(groups), groups[0]
    (128, [(0, 0), (15, 8)])
    """
    grid, rank = _arguments.at_rank(codebook, rank)
    # For each allowed precoder, the first that is the same.
    originals = core.originals(grid, rank, _up_to(up_to))
    indices = np.argwhere(codebook.allowed(rank)).tolist()
    groups: dict[int, list[tuple[int, int]]] = {}
    for original, (i1, i2) in zip(originals, indices, strict=True):
        groups.setdefault(original, []).append((i1, i2))
    return [group for group in groups.values() if len(group) > 1]


def without_duplicates(codebook: Codebook, *, up_to: _UpTo = "nothing") -> Codebook:
    """The codebook with all but the first of each group of :func:`duplicates` masked.

    Examples
    --------
    >>> int(csi.design.without_duplicates(csi.codebooks.lte_8tx()).allowed(1).sum())
    128
    """
    return Codebook._wrap(core.without_duplicates(_arguments.inner(codebook), _up_to(up_to)))


def is_constant_modulus(codebook: Codebook, rank: int | None = None) -> bool:
    """Whether all entries of each allowed precoder have one modulus, at one rank or at all.

    Examples
    --------
    >>> csi.design.is_constant_modulus(csi.codebooks.lte_2tx())
    True
    >>> csi.design.is_constant_modulus(csi.codebooks.lte_2tx("open"))
    False
    """
    return core.is_constant_modulus(_arguments.inner(codebook), _ranks(codebook, rank))


def alphabet(codebook: Codebook, rank: int | None = None) -> ComplexArray:
    """The distinct entries of the allowed precoders, at one rank or at all: ``[n]``, by phase.

    Entries are multiplied by ``√(ports · rank)``, which puts those of a constant-modulus
    codebook on the unit circle.

    Examples
    --------
    >>> np.angle(csi.design.alphabet(csi.codebooks.lte_2tx()), deg=True)
    array([  0.,  90., 180., -90.])
    """
    return core.alphabet(_arguments.inner(codebook), _ranks(codebook, rank))


def has_alphabet(codebook: Codebook, alphabet: int | ArrayLike, rank: int | None = None) -> bool:
    """Whether every entry, scaled as in :func:`alphabet`, is one of the given symbols.

    ``alphabet`` is a list of symbols, or ``M`` for M-PSK.

    Examples
    --------
    >>> csi.design.has_alphabet(csi.codebooks.lte_4tx(), 8)
    True
    >>> csi.design.has_alphabet(csi.codebooks.lte_4tx(), [1, 1j, -1, -1j])
    False
    """
    inner = _arguments.inner(codebook)
    return core.has_alphabet(inner, _ranks(codebook, rank), _arguments.symbols(alphabet))


def is_nested(codebook: Codebook, *, same_index: bool = False) -> bool:
    """Whether dropping columns from any allowed precoder can give one of the next lower rank.

    Columns are compared up to scale and phase. With ``same_index=True``, the precoder of the
    lower rank must be the one with the same ``(i1, i2)``.

    Examples
    --------
    >>> csi.design.is_nested(csi.codebooks.lte_4tx(), same_index=True)
    True
    """
    return core.is_nested(_arguments.inner(codebook), check.flag("same_index", same_index))
