"""The classical channel predictor: an autoregressive filter, fitted to each report's history.

With ``x[t]`` any entry of a report's measurement ``t``, the filter of order ``p`` is

    x[t] ≈ c[0] x[t - p] + ... + c[p - 1] x[t - 1].

Its poles ``z`` are the roots of ``z^p - c[p - 1] z^(p - 1) - ... - c[0]``. The filter continues a
history as a sum of the modes ``z^t``, and these have a value between the measurements too. So a
prediction is a weighted sum of the newest ``p`` measurements, with weights that continue every
mode. At a whole time that is the same as iterating the filter.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._args.arrays import MOST_AXES
from .._blocks import runs, tiles
from .._types import ComplexArray, FloatArray
from ._arrays import allocate, refusing_too_large
from ._normalize import normalize

# Finding the poles costs the cube of the order, and a longer filter gains little.
_MOST_DEFAULT_ORDER = 16
# Fitting costs the square of the history. No channel keeps its paths for so many measurements.
_MOST_HISTORY = 4096
# A mode's phase keeps several correct digits this far ahead.
_MOST_AHEAD = 1e6
# Every history is taken to have noise of this relative power, which is a little above double
# precision's rounding. Without it, a history of fewer modes than the order would fit many filters.
_LEAST_NOISE = 1e-13
# Between these powers, no product of two entries overflows or loses digits.
_LEAST_POWER = 1e-200
_MOST_POWER = 1e200
# The filters of about this many entries are found together, to share the cost of each NumPy call.
_ENTRIES_AT_ONCE = 2**20
# No more reports than this are taken together, since each costs a call of LAPACK however small.
_REPORTS_AT_ONCE = 256
# About this many entries are widened to double precision at a time, which stay in the cache.
_WIDENED_AT_ONCE = 2**14


class _Filters(NamedTuple):
    """The filter of each report."""

    #: ``c``, as ``[reports, order]``.
    coefficients: ComplexArray
    #: The part of the history's power that the filter fails to predict: ``[reports]``.
    error: FloatArray


def predict(
    H: ArrayLike, ahead: ArrayLike, order: int | None = None, time_axis: int = -4
) -> ComplexArray:
    """Future channels, from an autoregressive filter that is fitted to each report's own history.

    This is the classical baseline for CSI prediction. One filter serves all the entries of a
    report, and is fitted by forward and backward least squares. A clean sum of up to ``order``
    complex sinusoids is predicted almost exactly. Noise shrinks the prediction, and no mode of the
    filter may grow.

    The measurements must be evenly spaced. A Doppler shift of over half their rate is aliased, so
    it is predicted rightly only at whole times.

    Parameters
    ----------
    H
        The measurements, oldest first; by default ``[..., history, samples, rx, ports]``. A
        history of one measurement shows no change, so it is held.
    ahead
        The times after the newest measurement, in measurement periods: a list, or one number for
        no time axis. They need not be whole.
    order
        The filter's length, which must be less than the history. By default it is four fifths of
        the history and at most 16; or down to half, if a measurement has only a few entries.
    time_axis
        The axis of the history. Each position on the axes before it is a report with its own
        filter. The axes after it hold the entries that share one.

    Returns
    -------
    The shape of ``H``, with the times of ``ahead`` in place of the history; complex64 for
    single-precision input, else complex128.

    Examples
    --------
    Ten CSI-RS 5 ms apart, and the channel 7.5 ms after the last:

    >>> model = csi.channels.CDL("C", panel=(4, 1), rx=2, doppler_hz=20)
    >>> time_s = np.append(np.arange(-9, 1), 1.5) * 5e-3
    >>> H = model.draw(50, time_s=time_s, frequency_hz=np.arange(13) * 720e3, seed=1)
    >>> history, future = H[:, :10], H[:, 10]
    >>> predicted = csi.channels.predict(history, 1.5)
    >>> print(f"{np.mean(abs(predicted - future) ** 2):.3f}")
    0.000
    >>> print(f"{np.mean(abs(history[:, -1] - future) ** 2):.1f}")  # holding the newest
    0.4
    """
    H = check.complexes("H", H)
    axis = _checked_time_axis(H, time_axis)
    ahead = _checked_ahead(ahead)
    batch_shape = H.shape[:axis]
    history = H.shape[axis]
    entry_shape = H.shape[axis + 1 :]
    entries = math.prod(entry_shape)
    order = _checked_order(order, history, entries)
    result = allocate((*batch_shape, *ahead.shape, *entry_shape), H.dtype)
    if result.size == 0:
        return result

    largest_per_report = history * max(entries, history, ahead.size)
    reports_at_once = min(_ENTRIES_AT_ONCE // largest_per_report, _REPORTS_AT_ONCE)
    for tile in tiles(batch_shape, reports_at_once):
        with refusing_too_large("a copy of part of H", H[tile].shape):
            measured = np.ascontiguousarray(H[tile]).reshape(-1, history, entries)
        with check.naming_bad_values(H=H):
            predicted = _predicted(measured, ahead.ravel(), order)
        result[tile] = predicted.reshape(result[tile].shape)
    return result


def _predicted(measured: ComplexArray, ahead: FloatArray, order: int) -> ComplexArray:
    """Turn ``[reports, history, entries]`` into ``[reports, len(ahead), entries]``."""
    gram = _relative_gram(measured)
    if order == 0:
        return measured.repeat(len(ahead), axis=1)
    filters = _fitted(gram, order)
    weights = _weights(_stable_poles(filters.coefficients), ahead)
    weights = _limited(weights, gram, filters.error)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        predicted: ComplexArray = weights.astype(measured.dtype) @ measured[:, -order:]
    if not np.isfinite(predicted).all():
        raise ValueError(
            f"H is so large that its prediction overflows {measured.dtype}; scale it with "
            "csi.channels.normalize"
        )
    return predicted


def _relative_gram(measured: ComplexArray) -> ComplexArray:
    """Give each report's Gram matrix, over the power of its strongest measurement."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        gram = _gram(measured)
        peak = _peak_power(gram)
        if not np.all((peak > _LEAST_POWER) & (peak < _MOST_POWER)):
            # This also refuses a NaN or an infinity.
            gram = _gram(normalize(measured, axis=(1, 2)))
            peak = _peak_power(gram)
        return gram / np.where(peak > 0, peak, 1)[:, None, None]


def _peak_power(gram: ComplexArray) -> FloatArray:
    return np.asarray(gram.diagonal(axis1=1, axis2=2).real.max(axis=1))


def _gram(measured: ComplexArray) -> ComplexArray:
    """Sum ``G[s, t] = conj(x[s]) x[t]`` over each report's entries.

    It needs double precision, since a slow channel's measurements differ only in their last digits.
    """
    reports, history, entries = measured.shape
    gram = np.zeros((reports, history, history), np.complex128)
    for block in runs(reports, _WIDENED_AT_ONCE // (history * entries)):
        for part in runs(entries, _WIDENED_AT_ONCE // history):
            x = measured[block, :, part].astype(np.complex128, copy=False)
            gram[block] += x.conj() @ x.swapaxes(1, 2)
    return gram


def _fitted(gram: ComplexArray, order: int) -> _Filters:
    """Fit the filters by least squares, to every run of ``order + 1`` measurements.

    A sinusoid that is reversed and conjugated keeps its frequency, so each run also counts in that
    form. With ``R`` the sum of the runs' Gram matrices, ``R[:p, :p] c = R[:p, p]``.
    """
    history = gram.shape[-1]
    span = order + 1
    forward = np.zeros((len(gram), span, span), np.complex128)
    for start in range(history - order):
        forward += gram[:, start : start + span, start : start + span]
    backward = forward[:, ::-1, ::-1].conj()
    R = (forward + backward) / (2 * (history - order)) + _LEAST_NOISE * np.eye(span)
    coefficients = np.linalg.solve(R[:, :order, :order], R[:, :order, order:])[..., 0]
    # error = 1 - R[p, :p] c / R[p, p]
    explained = np.sum(R[:, order, :order] * coefficients, axis=1).real
    error = 1 - explained / R[:, order, order].real
    return _Filters(coefficients, np.maximum(error, _LEAST_NOISE))


def _stable_poles(coefficients: ComplexArray) -> ComplexArray:
    """Find the filters' poles, and bring any that would grow back to the unit circle."""
    reports, order = coefficients.shape
    companion = np.tile(np.eye(order, k=1, dtype=np.complex128), (reports, 1, 1))
    companion[:, -1] = coefficients
    poles = np.linalg.eigvals(companion)
    return np.asarray(poles / np.maximum(abs(poles), 1))


def _weights(poles: ComplexArray, ahead: FloatArray) -> ComplexArray:
    """Find the weights of the newest measurements: ``[reports, len(ahead), order]``.

    For every pole, ``w[0] + w[1] z + ... + w[p - 1] z^(p - 1) = z^(p - 1 + ahead)``. The
    pseudo-inverse solves this even if two poles are equal.
    """
    order = poles.shape[-1]
    with np.errstate(under="ignore"):
        past = poles[..., None] ** np.arange(order)
        future = poles[..., None] ** (order - 1 + ahead)
        weights = np.linalg.pinv(past) @ future
    return np.asarray(weights.swapaxes(1, 2))


def _limited(weights: ComplexArray, gram: ComplexArray, error: FloatArray) -> ComplexArray:
    """Scale down a prediction that is stronger than the strongest measurement over ``error``.

    Two poles close to -1, one on each side, agree at whole times and differ between them, so their
    weights can amplify noise without bound. A filter that fits well is left alone, since a channel
    may rise out of a fade.
    """
    order = weights.shape[-1]
    with np.errstate(under="ignore"):
        # power = wᴴ G w
        power = np.sum((weights.conj() @ gram[:, -order:, -order:]) * weights, axis=2).real
        excess = np.maximum(power * error[:, None], 1)
        return np.asarray(weights / np.sqrt(excess)[..., None])


def _checked_time_axis(H: ComplexArray, time_axis: int) -> int:
    """Check ``time_axis`` and the length of the history. Count the axis from 0."""
    time_axis = check.integer("time_axis", time_axis, -MOST_AXES, MOST_AXES)
    if not -H.ndim <= time_axis < H.ndim:
        raise ValueError(
            f"H has shape {H.shape}, with no axis {time_axis}; time_axis must name the axis of the "
            "history, as -4 does in [..., history, samples, rx, ports]"
        )
    if not 1 <= H.shape[time_axis] <= _MOST_HISTORY:
        raise ValueError(
            f"H has shape {H.shape}, with {H.shape[time_axis]} measurements on its time_axis; it "
            f"must have 1 to {_MOST_HISTORY}"
        )
    return time_axis % H.ndim


def _checked_ahead(ahead: ArrayLike) -> FloatArray:
    times = check.reals("ahead", ahead)
    if times.ndim > 1:
        raise ValueError(f"ahead has shape {times.shape}; it must be a number or a flat list")
    rule = f"it must be between 0 and {_MOST_AHEAD:g} periods after the newest measurement"
    check.every("ahead", times, (times >= 0) & (times <= _MOST_AHEAD), rule)
    return times


def _checked_order(order: int | None, history: int, entries: int) -> int:
    """Check ``order``, or choose one. It is 0 only for a history of one measurement."""
    if order is None:
        # The fit has 2 (history - order) entries equations, and wants two for each coefficient.
        well_determined = history * entries // (entries + 1)
        return min(4 * history // 5, well_determined, _MOST_DEFAULT_ORDER)
    order = check.integer("order", order, 1)
    if order >= history:
        raise ValueError(
            f"order is {order}; it must be less than the history, and H has {history} on its "
            "time_axis"
        )
    return order
