"""8-port codebooks from 4-port codewords (EP 2 445 121)."""

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._types import ComplexArray
from . import _arguments

Codewords: TypeAlias = Codebook | ArrayLike
Extension: TypeAlias = Literal["householder", "diagonal"] | ArrayLike

# The core's limit, which broadcasting must not pass on the way there.
_MAX_CODEWORDS = 4096


def _allowed(name: str, codebook: Codebook, rank: int, ports: int = 4) -> ComplexArray:
    if codebook.ports != ports or rank not in codebook.ranks:
        raise ValueError(f"{name} is {codebook!r}; it must have {ports} ports and rank {rank}")
    return codebook.precoders(rank)[codebook.allowed(rank)]


def _codewords(name: str, value: Codewords, ports: int = 4) -> ComplexArray:
    """``[..., ports, 4]``."""
    if isinstance(value, Codebook):
        return _allowed(name, value, 4, ports)
    matrices = _arguments.doubles(name, value)
    if matrices.shape[-2:] != (ports, 4):
        raise ValueError(f"{name} has shape {matrices.shape}; it must be [..., {ports}, 4]")
    return matrices


def vectors_of(name: str, value: Codewords) -> ComplexArray:
    """``[n, 4]``."""
    given = (
        _allowed(name, value, 1) if isinstance(value, Codebook) else _arguments.doubles(name, value)
    )
    if given.shape[-1:] != (4,) and given.shape[-2:] != (4, 1):
        raise ValueError(f"{name} has shape {given.shape}; it must be [..., 4] or [..., 4, 1]")
    return given.reshape(-1, 4)


def extension_of(value: Extension) -> str | ComplexArray:
    if isinstance(value, str):
        return check.choice("extension", value, ("householder", "diagonal"))
    basis = _arguments.doubles("extension", value)
    if basis.shape != (4, 4):
        raise ValueError(f"extension has shape {basis.shape}; as a matrix it must be [4, 4]")
    return basis


def broadcast(
    first: Codewords, second: Codewords | None, **other: tuple[ComplexArray, int]
) -> list[ComplexArray]:
    """The arguments with one batch axis. ``other`` gives arrays and their own numbers of axes."""
    parts = {"first": (_codewords("first", first), 2)}
    parts["second"] = parts["first"] if second is None else (_codewords("second", second), 2)
    parts |= other
    batches = {f"the batch of {name}": x.shape[: x.ndim - own] for name, (x, own) in parts.items()}
    batch = check.broadcast_shape(**batches)
    if not 1 <= math.prod(batch) <= _MAX_CODEWORDS:
        raise ValueError(
            f"the arguments give {math.prod(batch)} codewords; they must give 1..{_MAX_CODEWORDS}"
        )
    tails = [(x, x.shape[x.ndim - own :]) for x, own in parts.values()]
    return [np.broadcast_to(x, batch + tail).copy().reshape(-1, *tail) for x, tail in tails]


def _order(columns: ArrayLike | None) -> NDArray[np.uintp] | None:
    if columns is None:
        return None
    order = check.integers("columns", columns)
    if order.ndim not in (1, 2) or order.shape[-1] != 8:
        raise ValueError(f"columns has shape {order.shape}; it must be [8] or [n, 8]")
    check.every("columns", order, (order >= 0) & (order < 8), "it must be in 0..7")
    return order.reshape(-1, 8).astype(np.uintp)


def extend_to_rank4(vectors: Codewords, *, extension: Extension = "householder") -> ComplexArray:
    """Unitary matrices ``[n, 4, 4]`` whose first columns are the given vectors, at unit norm.

    Parameters
    ----------
    vectors
        ``[..., 4]`` or ``[..., 4, 1]``, or a 4-port codebook for its rank 1.
    extension
        ``"householder"`` is formula (13a): ``I - 2uuᴴ/uᴴu`` with ``u = e1 - v``. A unitary
        matrix ``T`` is (13b): ``diag(e) @ T``, for vectors with the moduli of its first column.
        ``"diagonal"`` takes the DFT matrix for ``T``.

    Examples
    --------
    >>> csi.design.extend_to_rank4([1, 1, 1, 1])[0].real * 2
    array([[ 1.,  1.,  1.,  1.],
           [ 1.,  1., -1., -1.],
           [ 1., -1.,  1., -1.],
           [ 1., -1., -1.,  1.]])
    """
    return core.extend_to_rank4(vectors_of("vectors", vectors), extension_of(extension))


def kronecker_8tx(codewords: Codewords, *, columns: ArrayLike | None = None) -> Codebook:
    """Formula (1): Kronecker products with ``A = [[1, 1], [1, -1]]``, ``B = [[1, 1], [j, -j]]``.

    For ``n`` codewords ``X``, the ``4 n`` results are every ``A ⊗ X``, then ``B ⊗ X``, ``X ⊗ A``
    and ``X ⊗ B``. The arguments are as in :func:`stacked_8tx`.

    Examples
    --------
    >>> csi.design.kronecker_8tx(csi.codebooks.lte_4tx()).precoders(8).shape
    (1, 64, 8, 8)
    """
    matrices = _codewords("codewords", codewords).reshape(-1, 4, 4)
    return Codebook._wrap(core.kronecker(matrices, _order(columns)))


def rotation_8tx(
    first: Codewords,
    second: Codewords | None = None,
    *,
    blocks: Literal["diagonal", "antidiagonal"] = "diagonal",
    columns: ArrayLike | None = None,
) -> Codebook:
    """Formulas (2) to (4): 4-port codewords, turned from 0°/90° to ±45° polarisation.

    The inverse of ``[[I, I], [I, -I]]`` multiplies ``[[Xp, 0], [0, Xq]]``, or
    ``[[0, Xq], [Xp, 0]]`` for ``blocks="antidiagonal"``. The other arguments are as in
    :func:`stacked_8tx`; leaving out ``second`` gives the two forms with ``Xq = Xp``.

    Examples
    --------
    >>> X = csi.codebooks.lte_4tx().precoders(4)[0]
    >>> csi.design.rotation_8tx(X[:, None], X).precoders(8).shape  # every pair
    (1, 256, 8, 8)
    """
    anti = check.choice("blocks", blocks, ("diagonal", "antidiagonal")) == "antidiagonal"
    upper, lower = broadcast(first, second)
    return Codebook._wrap(core.rotation(upper, lower, anti, _order(columns)))


def stacked_8tx(
    first: Codewords,
    second: Codewords | None = None,
    *,
    diagonal: ArrayLike = (1, 1, 1, 1),
    negate: Literal["bottom", "top"] = "bottom",
    place: Literal["first", "last"] = "first",
    interleave: bool = False,
    beside: Literal["negated", "swapped"] | Codewords = "negated",
    unitary: bool = True,
    columns: ArrayLike | None = None,
) -> Codebook:
    """Embodiments 6 and 7: ``[[Xp], [Xq Λ]]`` at rank 4, ``[[Xp, Xp], [Xq Λ, -Xq Λ]]`` at rank 8.

    Parameters
    ----------
    first, second
        ``Xp`` and ``Xq``, which defaults to ``Xp``: unitary matrices ``[..., 4, 4]`` at any
        scale, or 4-port codebooks for their rank 4. Their batches broadcast with that of
        ``diagonal`` and are flattened to ``i2``.
    diagonal
        ``[..., 4]``, the diagonal of ``Λ``, of modulus 1.
    negate
        Which four rows change sign in the copy of the rank-4 codeword.
    place
        Whether the rank-4 codeword makes the first or the last four columns at rank 8.
    interleave
        Exchange rows 2, 3 with rows 4, 5, as ``Π`` does in embodiment 5.
    beside
        The other four columns at rank 8. ``"negated"`` is the copy. The third alternative of
        claims 2, 4 and 8 takes a second rank-4 codeword instead: give ``[..., 8, 4]`` at any
        scale, or an 8-port codebook for its rank 4. Its rows are used as they are, without
        ``negate`` or ``interleave``. ``"swapped"`` is the case that embodiment 7 prints,
        ``[[Xp, Xq], [Xq Λ, -Xp Λ]]``.
    unitary
        Two different codewords are orthogonal only for some choices. The others are refused
        unless this is False.
    columns
        ``[8]`` or ``[n, 8]``, permutations of 0..7: rank ``r`` takes the first ``r`` listed.
        By default it takes the rank-4 codeword's columns before those of the copy.

    Returns
    -------
    Codebook
        Nested, with ranks 1 to 8.

    Examples
    --------
    >>> codebook = csi.design.stacked_8tx(csi.codebooks.lte_4tx(), diagonal=[1, 1j, -1, -1j])
    >>> codebook.ranks, csi.design.is_nested(codebook)
    ((1, 2, 3, 4, 5, 6, 7, 8), True)
    >>> X = csi.design.extend_to_rank4(csi.codebooks.dft(4, 2))
    >>> csi.design.stacked_8tx(X[0], X[2], beside="swapped").precoders(8).shape
    (1, 1, 8, 8)
    """
    phases = _arguments.doubles("diagonal", diagonal)
    if phases.shape[-1:] != (4,):
        raise ValueError(f"diagonal has shape {phases.shape}; it must be [..., 4]")
    negate_top = check.choice("negate", negate, ("bottom", "top")) == "top"
    place_last = check.choice("place", place, ("first", "last")) == "last"
    interleave = check.flag("interleave", interleave)
    other_half: str | ComplexArray
    if isinstance(beside, str):
        other_half = check.choice("beside", beside, ("negated", "swapped"))
        upper, lower, phases = broadcast(first, second, diagonal=(phases, 1))
    elif negate_top:
        raise ValueError(f"negate is {negate!r}; it does not apply to codewords given as beside")
    else:
        halves = _codewords("beside", beside, 8)
        upper, lower, phases, other_half = broadcast(
            first, second, diagonal=(phases, 1), beside=(halves, 2)
        )
    inner = core.stacked(
        upper,
        lower,
        phases,
        negate_top=negate_top,
        place_last=place_last,
        interleave=interleave,
        beside=other_half,
        unitary=check.flag("unitary", unitary),
        columns=_order(columns),
    )
    return Codebook._wrap(inner)
