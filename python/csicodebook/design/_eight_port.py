"""8-port codebooks from 4-port codewords (EP 2 445 121)."""

import math
from typing import Literal, NamedTuple, TypeAlias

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


class Batch(NamedTuple):
    """An argument that has a value for each codeword."""

    array: ComplexArray
    #: The last axes, which hold one value: 2 for a matrix, 1 for a vector and 0 for a number.
    value_axes: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape[: self.array.ndim - self.value_axes]

    def flattened(self, shape: tuple[int, ...]) -> ComplexArray:
        """Broadcast the batch to this shape, and copy it with one axis in place of that."""
        value_shape = self.array.shape[len(self.shape) :]
        return np.broadcast_to(self.array, shape + value_shape).copy().reshape(-1, *value_shape)


def _allowed(name: str, codebook: Codebook, rank: int, ports: int = 4) -> ComplexArray:
    """Give the allowed precoders of a codebook that must have these ports and this rank."""
    if codebook.ports != ports or rank not in codebook.ranks:
        raise ValueError(f"{name} is {codebook!r}; it must have {ports} ports and rank {rank}")
    return codebook.precoders(rank)[codebook.allowed(rank)]


def _codewords(name: str, value: Codewords, ports: int = 4) -> ComplexArray:
    """Read rank-4 codewords, ``[..., ports, 4]``, from an array or a codebook."""
    if isinstance(value, Codebook):
        return _allowed(name, value, rank=4, ports=ports)
    matrices = _arguments.doubles(name, value)
    if matrices.shape[-2:] != (ports, 4):
        raise ValueError(f"{name} has shape {matrices.shape}; it must be [..., {ports}, 4]")
    return matrices


def vectors_of(name: str, value: Codewords) -> ComplexArray:
    """Read 4-port vectors, ``[n, 4]``, from an array or from a codebook's rank 1."""
    if isinstance(value, Codebook):
        vectors = _allowed(name, value, rank=1)
    else:
        vectors = _arguments.doubles(name, value)
    if vectors.shape[-1:] != (4,) and vectors.shape[-2:] != (4, 1):
        raise ValueError(f"{name} has shape {vectors.shape}; it must be [..., 4] or [..., 4, 1]")
    return vectors.reshape(-1, 4)


def extension_of(value: Extension) -> str | ComplexArray:
    """Check the argument ``extension``: the name of a formula, or a matrix."""
    if isinstance(value, str):
        return check.choice("extension", value, ("householder", "diagonal"))
    basis = _arguments.doubles("extension", value)
    if basis.shape != (4, 4):
        raise ValueError(f"extension has shape {basis.shape}; as a matrix it must be [4, 4]")
    return basis


def broadcast(
    first: Codewords, second: Codewords | None, **others: Batch
) -> dict[str, ComplexArray]:
    """Broadcast the codewords with other arguments, and give each by name with one batch axis."""
    upper = Batch(_codewords("first", first), value_axes=2)
    lower = upper if second is None else Batch(_codewords("second", second), value_axes=2)
    batches = {"first": upper, "second": lower, **others}
    shapes = {f"the batch of {name}": batch.shape for name, batch in batches.items()}
    shape = check.broadcast_shape(**shapes)
    count = math.prod(shape)
    if not 1 <= count <= _MAX_CODEWORDS:
        raise ValueError(
            f"the arguments give {count} codewords; they must give 1..{_MAX_CODEWORDS}"
        )
    return {name: batch.flattened(shape) for name, batch in batches.items()}


def _order(columns: ArrayLike | None) -> NDArray[np.uintp] | None:
    """Check the argument ``columns``, and give it as ``[n, 8]``."""
    if columns is None:
        return None
    order = check.integers("columns", columns)
    if order.ndim not in (1, 2) or order.shape[-1] != 8:
        raise ValueError(f"columns has shape {order.shape}; it must be [8] or [n, 8]")
    return check.integers_in("columns", order, 0, 7).reshape(-1, 8).astype(np.uintp)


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
    antidiagonal = check.choice("blocks", blocks, ("diagonal", "antidiagonal")) == "antidiagonal"
    flat = broadcast(first, second)
    return Codebook._wrap(
        core.rotation(flat["first"], flat["second"], antidiagonal, _order(columns))
    )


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
        unless this is False, and a singular matrix always is. The printed case is unitary only
        if ``XpᴴXq = ΛᴴXqᴴXpΛ``.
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
    batches = {"diagonal": Batch(phases, value_axes=1)}
    if isinstance(beside, str):
        beside = check.choice("beside", beside, ("negated", "swapped"))
    elif negate_top:
        raise ValueError(f"negate is {negate!r}; it does not apply to codewords given as beside")
    else:
        batches["beside"] = Batch(_codewords("beside", beside, ports=8), value_axes=2)
    flat = broadcast(first, second, **batches)
    inner = core.stacked(
        flat["first"],
        flat["second"],
        flat["diagonal"],
        negate_top=negate_top,
        place_last=place_last,
        interleave=interleave,
        beside=beside if isinstance(beside, str) else flat["beside"],
        unitary=check.flag("unitary", unitary),
        columns=_order(columns),
    )
    return Codebook._wrap(inner)
