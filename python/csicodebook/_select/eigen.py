"""``eigenvectors`` and ``sgcs``."""

from numpy.typing import ArrayLike

from .._args import check
from .._args.arrays import computed
from .._args.subbands import subband_sizes
from .._core import type2 as core
from .._types import ComplexArray, FloatArray
from .layout import Layout
from .request import Request


def eigenvectors(
    H: ArrayLike,
    rank: int = 1,
    *,
    noise_cov: ArrayLike | None = None,
    rx_axis: int | None = -2,
    tx_axis: int = -1,
    freq_axis: int | None = None,
    time_axis: int | None = None,
    subbands: ArrayLike | None = None,
    threads: int | None = None,
) -> ComplexArray:
    """Each subband's best directions to transmit in: ``[..., subbands, ports, rank]``.

    The columns are the eigenvectors of the subband's summed ``HᴴH``, from the largest eigenvalue
    down, in the precision of ``H``. They are orthonormal, even beyond the channel's own rank, and
    each one's first entry is real and not negative. Without ``subbands`` that axis has length 1.

    The other arguments are those of :func:`select`. ``noise_cov`` whitens the channel first, and
    white noise makes no difference. A Dask array is computed.

    >>> H = csi.channels.rayleigh((100, 52), rx=4, tx=32, seed=1)
    >>> csi.eigenvectors(H, rank=2, freq_axis=1, subbands=4).shape
    (100, 13, 32, 2)
    >>> csi.eigenvectors([[3, 4j]]).round(6)
    array([[[0.6+0.j ],
            [0. -0.8j]]])
    """
    H, noise_cov = computed(H, noise_cov)
    request = Request(
        noise_var=1.0 if noise_cov is None else None,
        noise_cov=noise_cov,
        rx_axis=rx_axis,
        tx_axis=tx_axis,
        freq_axis=freq_axis,
        time_axis=time_axis,
    )
    layout = Layout.of(H, None, request)
    sizes = subband_sizes(subbands, layout.frequencies)
    rank = check.integer("rank", rank, 1, layout.H.shape[-1])
    with layout.naming_bad_values():
        return core.eigenvectors(layout, rank, sizes, check.threads(threads))


def sgcs(V: ArrayLike, W: ArrayLike) -> FloatArray:
    """Each layer's squared generalised cosine similarity, averaged over subbands: ``[..., rank]``.

    For a column v of ``V`` and the same column w of ``W`` it is ``|vᴴw|² / (‖v‖² ‖w‖²)``: 1 if
    they differ only by a complex factor, and 0 if they are orthogonal or one is zero. Both arrays
    are ``[..., subbands, ports, rank]``, and their batches and subbands broadcast.

    >>> csi.sgcs([[[1], [0]]], [[[1j], [1]]])
    array([0.5])
    """
    V, W = computed(V, W)
    V = check.complexes("V", V)
    W = check.complexes("W", W)
    shapes = f"V has shape {V.shape} and W has {W.shape}"
    if V.ndim < 3 or W.ndim < 2 or V.shape[-2:] != W.shape[-2:] or 0 in V.shape[-3:]:
        raise ValueError(
            f"{shapes}; both must be [..., subbands, ports, rank], with the same ports and rank"
        )
    if V.shape[-1] > V.shape[-2]:
        raise ValueError(
            f"{shapes}, which is more layers than ports; both must be "
            "[..., subbands, ports, rank], so give vectors of rank 1 a last axis with [..., None]"
        )
    for name, vectors, other in ("W", W, V), ("V", V, W):
        if vectors.ndim > 2 and vectors.shape[:-2] == other.shape[:-3]:
            raise ValueError(
                f"{shapes}, so {name} seems to have no axis of subbands; add one with "
                f"{name}[..., None, :, :]"
            )
    leading = check.broadcast_shape(
        **{"V, before its ports,": V.shape[:-2], "W, before its ports,": W.shape[:-2]}
    )
    with check.naming_bad_values(V=V, W=W):
        return core.sgcs(V, W, leading)
