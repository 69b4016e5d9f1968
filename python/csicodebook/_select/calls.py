"""``select``, ``scores`` and ``sinr``."""

from collections.abc import Collection
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._args.arrays import computed
from .._args.noise import one_noise
from .._codebook import Codebook
from .._core import select as core
from .._types import FloatArray
from ..phy import Abstraction
from . import cqi, lazy, options, search
from .layout import arrange
from .selection import Selection

Metric: TypeAlias = Literal["mmse", "zf", "capacity", "power"]


def select(
    H: ArrayLike,
    codebook: Codebook,
    *,
    snr_db: ArrayLike | None = None,
    noise_var: ArrayLike | None = None,
    noise_cov: ArrayLike | None = None,
    metric: Metric = "mmse",
    ranks: int | Collection[int] | None = None,
    rx_axis: int | None = -2,
    tx_axis: int = -1,
    freq_axis: int | None = None,
    time_axis: int | None = None,
    subbands: ArrayLike | None = None,
    pmi: Literal["subband", "wideband"] | None = None,
    cqi_table: cqi.CqiTable | ArrayLike = "64qam",
    hold_rank: ArrayLike | None = None,
    hold_i1: ArrayLike | None = None,
    phy: Abstraction | None = None,
    threads: int | None = None,
) -> Selection:
    """The best rank, precoder and CQI for each channel, by exhaustive search.

    The model is ``y = H W x + n``, with unit power on each layer and ``W`` as it is. ``H`` is
    never rescaled. A tie goes to the lowest rank, then ``i1``, then ``i2``.

    A Type II codebook is too large to search. Its encoder makes one report for each rank from the
    channel's :func:`eigenvectors`, and the metric chooses among those; see docs/type2.md.

    Parameters
    ----------
    H
        ``[..., rx, tx]``. Every axis not named below is batch. A Dask array stays lazy.
    codebook
        Only its allowed precoders are searched.
    snr_db, noise_var, noise_cov
        Exactly one. ``noise_var`` is per receive antenna and ``snr_db`` is
        ``-10 log10(noise_var)``; both broadcast against the batch, and so does ``noise_cov``,
        which is ``[..., rx, rx]``. A ``noise_cov`` with as many axes as ``H`` lines up with all
        the other axes of ``H``, so it can vary over frequency and time.
    metric
        ``"mmse"`` or ``"zf"``: the sum of ``log2(1 + SINR)`` after that linear receiver.
        ``"capacity"``: log det, with the SINRs of successive cancellation. ``"power"``: ‖HW‖²,
        with the rate and SINRs of the MMSE receiver.
    ranks
        One or several. By default, all that the receive antennas can carry.
    rx_axis, tx_axis
        Where the antennas are. ``rx_axis=None`` is for one receive antenna that has no axis.
    freq_axis, time_axis
        The metric is averaged over these axes for one report.
    subbands
        A size in samples of ``freq_axis`` (the last subband may be short), or a list of sizes.
        Rank and ``i1`` are then the best for the band given the best ``i2`` in each subband.
    pmi
        ``"wideband"`` keeps one ``i2`` but still gives each subband its CQI.
    cqi_table
        A table of :func:`cqi_thresholds`, or your own 15 thresholds in dB.
    hold_rank, hold_i1
        Fix each report's rank, or rank and ``i1``. They broadcast against the batch.
    phy
        A :class:`csicodebook.phy.Abstraction`, which takes the place of ``cqi_table``. Each CQI is
        then the highest that meets its block error rate, and the rank is the one whose best
        precoder has the highest expected throughput. ``rate`` stays Shannon's.
    threads
        At most this many; by default one for each core. The result does not depend on it.

    Examples
    --------
    >>> H = csi.channels.rayleigh((100, 50), rx=2, tx=4, seed=1)
    >>> cb = csi.codebooks.lte_4tx_rel12()
    >>> csi.select(H, cb, snr_db=10).precoder.shape
    (100, 50, 4, 2)
    >>> csi.select(H, cb, snr_db=[[0], [10], [20]], freq_axis=1, subbands=6).i2.shape
    (3, 100, 9)
    """
    if type(H) is not np.ndarray and lazy.is_lazy(H):
        return _lazily(**locals())
    asked = (
        search.PLAIN, noise_cov, metric, ranks, rx_axis, tx_axis, freq_axis, time_axis, subbands,
        pmi, cqi_table, hold_rank, hold_i1, threads, phy,
    )  # fmt: skip
    return search.answer(H, codebook, snr_db, noise_var, asked)


def _lazily(H: Any, **arguments: Any) -> Selection:
    return lazy.by_blocks(select, H, arguments)


def scores(
    H: ArrayLike,
    codebook: Codebook,
    rank: int,
    *,
    snr_db: ArrayLike | None = None,
    noise_var: ArrayLike | None = None,
    noise_cov: ArrayLike | None = None,
    metric: Metric = "mmse",
    rx_axis: int | None = -2,
    tx_axis: int = -1,
    freq_axis: int | None = None,
    time_axis: int | None = None,
    threads: int | None = None,
) -> FloatArray:
    """The metric of every precoder of one rank: ``[..., n_i1, n_i2]``, ``-inf`` where masked.

    The arguments are those of :func:`select`. Rates are in bit/s/Hz. ``"power"`` is ‖HW‖²; with
    ``noise_cov``, that of the whitened channel times the mean noise variance.

    >>> csi.scores([[1, -1j]], csi.codebooks.lte_2tx(), 1, snr_db=0, metric="power").round(6)
    array([[1., 1., 2., 0.]])
    """
    H = check.complexes("H", H)
    ports = check.instance("codebook", codebook, Codebook)._core.ports
    noise_name, noise = one_noise(snr_db, noise_var, noise_cov)
    layout = arrange(H, ports, noise_name, noise, (rx_axis, tx_axis, freq_axis, time_axis))
    rank = check.integer("rank", rank, 1)
    if rank not in codebook.ranks:
        raise ValueError(f"rank is {rank}; {codebook.name} offers {list(codebook.ranks)}")
    with check.naming_bad_values(H=H):
        out = core.scores(
            codebook._core, layout, options.metric(metric), rank, options.threads(threads)
        )
    if options.metric(metric) == "power" and out.size and not out.max() < np.inf:
        raise ValueError(f"H has a power beyond the range of {out.dtype}; scale it and the noise")
    return out


def sinr(
    H: ArrayLike,
    W: ArrayLike,
    *,
    snr_db: ArrayLike | None = None,
    noise_var: ArrayLike | None = None,
    noise_cov: ArrayLike | None = None,
    metric: Metric = "mmse",
    rx_axis: int | None = -2,
    tx_axis: int = -1,
    freq_axis: int | None = None,
    time_axis: int | None = None,
    subbands: ArrayLike | None = None,
    threads: int | None = None,
) -> FloatArray:
    """The linear SINR of each layer for given precoders: ``[..., layers]``.

    ``W`` is ``[..., ports, layers]`` and broadcasts against the batch. It is used as given, not
    normalised, and a zero column gets SINR 0. ``metric`` names the receiver, and the other
    arguments too are those of :func:`select`. Over ``freq_axis`` and ``time_axis`` the result is
    the effective SINR, which gives the layer's mean rate. With ``subbands``, ``W`` is
    ``[..., subbands, ports, layers]``, as :func:`select` returns it.

    >>> csi.sinr([[1, -1j]], np.array([[1], [1j]]) / np.sqrt(2), noise_var=0.1).round(6)
    array([20.])
    """
    H, W = computed(H, W)
    H = check.complexes("H", H)
    W = check.complexes("W", W)
    if W.ndim < 2:
        raise ValueError(f"W has shape {W.shape}; it must be [..., ports, layers], even at rank 1")
    noise_name, noise = one_noise(snr_db, noise_var, noise_cov)
    axes = (rx_axis, tx_axis, freq_axis, time_axis)
    layout = arrange(H, W.shape[-2], noise_name, noise, axes)
    band = layout.band or ()
    split = options.subbands(subbands, None, None if freq_axis is None else H.shape[freq_axis])
    if split is None:
        precoders = W[..., None, None, :, :] if band else W
    elif W.shape[-3:-2] == (len(split[0]),):
        precoders = np.repeat(W, split[0], axis=-3)[..., None, :, :]
    else:
        raise ValueError(
            f"W has shape {W.shape}; with {len(split[0])} subbands it must be "
            f"[..., {len(split[0])}, ports, layers]"
        )
    shapes = {"the batch of H": layout.batch, "that of W": precoders.shape[: -2 - len(band)]}
    samples = layout._replace(batch=check.broadcast_shape(**shapes) + band, band=None)
    with check.naming_bad_values(H=H, W=W):
        out = core.sinr(samples, precoders, options.metric(metric), options.threads(threads))
    if not band:
        return out
    nats = np.log1p(out, out=out).mean(axis=(-3, -2), dtype=np.float64)
    effective: FloatArray = np.expm1(nats).astype(out.dtype)
    return effective
