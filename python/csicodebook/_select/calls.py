"""``select``, ``scores`` and ``sinr``."""

import math
from collections.abc import Collection
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._args.arrays import computed
from .._args.precoders import check_no_subband_axis
from .._args.subbands import half_sizes, subband_sizes
from .._codebook import Codebook
from .._core import select as core
from .._selection import Selection
from .._types import ComplexArray, FloatArray
from ..phy import Abstraction
from . import cqi, lazy, search
from .layout import Layout
from .request import NOTHING_HELD, Held, Metric, Request

# The values of N4.
_DOPPLER_INTERVALS = (1, 2, 4, 8)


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
    cqi_table: cqi.CqiTable | ArrayLike = cqi.DEFAULT_TABLE,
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
        with the rate and SINRs of the MMSE receiver. Where HW is singular, a layer's zero-forcing
        SINR is its power outside the span of the others; amplitudes below about 1e-12 of ‖H‖‖W‖
        count as zero.
    ranks
        One or several. By default, all that the receive antennas can carry.
    rx_axis, tx_axis
        Where the antennas are. ``rx_axis=None`` is for one receive antenna that has no axis.
    freq_axis, time_axis
        The metric is averaged over these axes for one report. A Doppler codebook cuts the times
        evenly into its intervals, and rates each time with the precoders of its interval.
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
    if not isinstance(codebook, Codebook):
        check.instance("codebook", codebook, Codebook)
    if hold_rank is hold_i1 is None:
        # Making the request would add a tenth to a call on one matrix, so look for a repeat first.
        compared = (
            noise_cov,
            metric,
            ranks,
            rx_axis,
            tx_axis,
            freq_axis,
            time_axis,
            subbands,
            pmi,
            cqi_table,
            threads,
        )
        best = search.run_repeat(H, snr_db, noise_var, phy, compared, codebook, search.PLAIN)
        if best is not None:
            return best
    request = Request.of(locals())
    held = NOTHING_HELD if hold_rank is hold_i1 is None else Held(hold_rank, hold_i1)
    if type(H) is not np.ndarray and lazy.is_lazy(H):
        select_block = partial(search.select, codebook=codebook)
        return lazy.by_blocks(select_block, H, request, held, ports=codebook.ports)
    return search.select(H, request, held, codebook=codebook)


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
    request = Request.of(locals())
    ports = check.instance("codebook", codebook, Codebook)._grid().ports
    layout = Layout.of(H, ports, request)
    rank = check.integer("rank", rank, 1)
    if rank not in codebook.ranks:
        raise ValueError(f"rank is {rank}; {codebook.name} offers {list(codebook.ranks)}")
    return layout_scores(layout, codebook, rank, request.checked_metric(), threads)


def layout_scores(
    layout: Layout, codebook: Codebook, rank: int, metric: str, threads: int | None
) -> FloatArray:
    """Do the work of :func:`scores` for an arranged channel, a legal rank and a checked metric."""
    with layout.naming_bad_values():
        grid = core.scores(codebook._grid(), layout, metric, rank, check.threads(threads))
    if metric == "power" and grid.size and not grid.max() < np.inf:
        raise ValueError(f"H has a power beyond the range of {grid.dtype}; scale it and the noise")
    return grid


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
    ``[..., subbands, ports, layers]``, as :func:`select` returns it; for enhanced Type II with
    ``r=2`` it has a precoder for each half of a subband. To rate a Doppler precoder, give ``H`` a
    time for each interval and leave ``time_axis`` out: the intervals are then batch in both.

    :func:`eigenvectors` and ``Codebook.quantize`` keep an axis of subbands even when there is only
    one. Drop it with ``W[..., 0, :, :]``. Eigenvectors have unit columns, so they send the rank
    times the power of a codebook's precoder.

    >>> csi.sinr([[1, -1j]], np.array([[1], [1j]]) / np.sqrt(2), noise_var=0.1).round(6)
    array([20.])
    """
    request = Request.of(locals())
    H, user_W = computed(H, W)
    W = check.complexes("W", user_W)
    if W.ndim < 2:
        raise ValueError(f"W has shape {W.shape}; it must be [..., ports, layers], even at rank 1")
    layout = Layout.of(H, W.shape[-2], request)
    band = layout.band or ()
    channel_batch = layout.H.shape[: -2 - len(band)]
    sizes = subband_sizes(subbands, layout.frequencies)
    if sizes is None:
        advice = "give subbands, or for a single subband pass W[..., 0, :, :]"
        check_no_subband_axis(user_W, channel_batch, other="H", advice=advice)
        precoders = W[..., None, None, :, :] if band else W
    else:
        if layout.band and time_axis is not None:
            _check_no_interval_axis(W.shape, channel_batch, times=layout.band[1])
        precoders = _for_each_frequency(W, subbands, sizes, channel_batch)[..., None, :, :]

    # The core rates each sample of the band as a report of its own.
    batches = {"the batch of H": layout.batch, "that of W": precoders.shape[: -2 - len(band)]}
    samples = layout._replace(batch=check.broadcast_shape(**batches) + band, band=None)
    metric_name = request.checked_metric()
    with check.naming_bad_values(W=W), layout.naming_bad_values():
        ratios = core.sinr(samples, precoders, metric_name, check.threads(threads))
    if not band:
        return ratios
    # effective SINR = exp(mean of ln(1 + SINR)) - 1
    mean_nats = np.log1p(ratios, out=ratios).mean(axis=(-3, -2), dtype=np.float64)
    effective: FloatArray = np.expm1(mean_nats).astype(ratios.dtype)
    return effective


def _check_no_interval_axis(shape: tuple[int, ...], batch: tuple[int, ...], times: int) -> None:
    """Catch a Doppler precoder, whose axis of intervals would broadcast against the ``batch``."""
    if len(shape) < 4 or shape[:-4] != batch:
        return
    intervals = shape[-4]
    if intervals not in _DOPPLER_INTERVALS or times % intervals:
        return
    if intervals == 1 and math.prod(batch) == 1:
        return
    message = (
        f"W has shape {shape} and the batch of H is {batch}, so W seems to have an axis of "
        "intervals. time_axis rates one precoder on all times; leave it out, and give W an "
        "interval for each time of H"
    )
    if batch and intervals > 1 and batch[-1] not in (1, intervals):
        raise ValueError(message)
    # The same shape may hold several precoders for the batch.
    check.warn(message)


def _for_each_frequency(
    W: ComplexArray, subbands: ArrayLike | None, sizes: list[int], batch: tuple[int, ...]
) -> ComplexArray:
    """Repeat each subband's precoder, or each half's, for its frequency samples."""
    count = W.shape[-3] if W.ndim > 2 else 0
    precoder_sizes = sizes if count == len(sizes) else half_sizes(subbands, sizes)
    if precoder_sizes is None or count != len(precoder_sizes):
        raise ValueError(
            f"W has shape {W.shape}; with {len(sizes)} subbands it must be "
            f"[..., {len(sizes)}, ports, layers]. For a wideband precoder, leave subbands out"
        )
    if W.shape[:-2] == batch and count > 1:
        check.warn(
            f"W has shape {W.shape}, which is read as a precoder for each subband, the same for "
            "all reports; if it holds each report's wideband precoder, leave subbands out"
        )
    return np.repeat(W, precoder_sizes, axis=-3)
