"""From codewords to antenna ports: layer mapping, open-loop precoders and precoding."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._args import check
from .._args.precoders import check_no_subband_axis
from .._core import feedback as core
from .._types import ComplexArray


def map_layers(codewords: Sequence[ArrayLike], rank: int) -> NDArray[Any]:
    """Spread the symbols of one or two codewords over ``rank`` layers.

    A codeword with n layers puts its symbol ``n * i + k`` on its k-th layer at position i. Of
    two codewords the first has the first ``rank // 2`` layers. LTE (TS 36.211 Table 6.3.3.2-1)
    sends two from rank 2 on, except to retransmit; NR (TS 38.211 Table 7.3.1.3-1) from rank 5 on.

    Parameters
    ----------
    codewords
        A list or tuple of one or two arrays ``[..., symbols]``.
    rank
        1..4 for one codeword, 2..8 for two.

    Returns
    -------
    ``[..., positions, rank]``.

    Examples
    --------
    >>> csi.feedback.map_layers([[1, 2], [10, 20, 30, 40]], 3)
    array([[ 1, 10, 20],
           [ 2, 30, 40]])
    """
    if not isinstance(codewords, list | tuple):
        raise TypeError(f"codewords is {check.shown(codewords)}; it must be a list of 1 or 2")
    counts = core.layer_counts(check.integer("rank", rank), len(codewords))
    blocks = []
    for k, (codeword, layers) in enumerate(zip(codewords, counts, strict=True)):
        symbols = check.array(f"codewords[{k}]", codeword, "biufc", "numbers")
        if symbols.ndim == 0 or symbols.shape[-1] % layers:
            raise ValueError(
                f"codewords[{k}] has shape {symbols.shape}; at rank {rank} its last axis must "
                f"hold a multiple of {layers} symbols"
            )
        blocks.append(symbols.reshape(*symbols.shape[:-1], symbols.shape[-1] // layers, layers))
    if blocks[0].shape[:-1] != blocks[-1].shape[:-1]:
        raise ValueError(
            f"codewords fill layers of shapes {blocks[0].shape[:-1]} and {blocks[1].shape[:-1]}; "
            f"with {counts[0]} and {counts[1]} layers each, these must be equal"
        )
    return np.concatenate(blocks, axis=-1)


def unmap_layers(layers: ArrayLike, codewords: int) -> list[NDArray[Any]]:
    """The inverse of :func:`map_layers`: ``[..., positions, rank]`` as 1 or 2 ``[..., symbols]``.

    >>> csi.feedback.unmap_layers([[1, 10, 20], [2, 30, 40]], 2)
    [array([1, 2]), array([10, 20, 30, 40])]
    """
    symbols = check.array("layers", layers, "biufc", "numbers")
    if symbols.ndim < 2:
        raise ValueError(f"layers has shape {symbols.shape}; it must be [..., positions, rank]")
    *batch, positions, rank = symbols.shape
    counts = core.layer_counts(rank, check.integer("codewords", codewords, 1, 2))
    blocks = np.split(symbols, counts[:-1], axis=-1)
    return [block.copy().reshape(*batch, positions * block.shape[-1]) for block in blocks]


def cdd_precoders(ports: int, rank: int, positions: ArrayLike | None = None) -> ComplexArray:
    """LTE's open-loop precoders, W(i) D(i) U of large-delay CDD: TS 36.211 6.3.4.2.2.

    Parameters
    ----------
    ports, rank
        2 or 4 ports, and 2 layers or more.
    positions
        ``[...]``: each i, counted along the output of :func:`map_layers`, not by subcarrier.
        By default one period, which is 2 on two ports and ``4 * rank`` on four.

    Returns
    -------
    complex128 ``[..., ports, rank]``, each with unit Frobenius norm.

    Examples
    --------
    >>> csi.feedback.cdd_precoders(2, 2, [0, 1]).real.round(6)
    array([[[ 0.5,  0.5],
            [ 0.5, -0.5]],
    <BLANKLINE>
           [[ 0.5,  0.5],
            [-0.5,  0.5]]])
    """
    period = core.cdd_period(check.integer("ports", ports), check.integer("rank", rank))
    if positions is None:
        return period
    index = check.integers("positions", positions)
    check.every("positions", index, index >= 0, "positions start at 0")
    return period.take(index % len(period), axis=0)


def precode(W: ArrayLike, layers: ArrayLike) -> ComplexArray:
    """The antenna-port symbols W x, with no conjugate.

    Parameters
    ----------
    W
        ``[..., ports, rank]``. Zero columns beyond the layers given are ignored.
    layers
        ``[..., rank]``. Its leading axes broadcast against those of ``W``, so a batch of
        precoders that each serve many positions is ``W[..., None, :, :]``.

    Returns
    -------
    ``[..., ports]``; single precision if both arguments are.

    Examples
    --------
    >>> W = csi.codebooks.lte_2tx().precoder(2, 0, 1)
    >>> csi.feedback.precode(W, [[1, 1], [1, -1]]).real
    array([[1., 0.],
           [0., 1.]])
    """
    matrices = check.finite_complexes("W", W)
    x = check.finite_complexes("layers", layers)
    if matrices.ndim < 2 or x.ndim < 1:
        raise ValueError(
            f"W has shape {matrices.shape} and layers {x.shape}; they must be "
            "[..., ports, rank] and [..., rank]"
        )
    rank = x.shape[-1]
    if rank > matrices.shape[-1] or matrices[..., rank:].any():
        raise ValueError(
            f"layers has shape {x.shape}; its last axis must match the {matrices.shape[-1]} "
            "columns of W, less any that are zero"
        )
    advice = "for a single subband pass W[..., 0, :, :]"
    check_no_subband_axis(W, x.shape[:-1], other="layers", advice=advice)
    check.broadcast_shape(**{"the batch of W": matrices.shape[:-2], "that of layers": x.shape[:-1]})
    with np.errstate(over="ignore", invalid="ignore"):
        ports: ComplexArray = np.matmul(matrices[..., :rank], x[..., None])[..., 0]
    if not np.isfinite(ports).all():
        raise ValueError(f"W times layers overflows {ports.dtype}; scale them down")
    return ports
