"""Puts a channel and its noise in the core's order of axes, without copying either."""

from contextlib import AbstractContextManager
from functools import lru_cache
from types import NoneType
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._args import check, spelling
from .._args.axes import Axes, resolve
from .._args.noise import noise_covariances, noise_levels, one_noise
from .._core import select as core
from .._types import BoolArray, ComplexArray, IntArray
from .request import Request


class Layout(NamedTuple):
    """The channels and noise of a batch of reports, as the core reads them.

    Only :meth:`of` knows the user's axes. The arrays broadcast against ``batch``.
    """

    #: ``[..., rx, tx]``, or with a band ``[..., freq, time, rx, tx]``.
    H: ComplexArray
    #: ``"snr_db"``, ``"noise_var"`` or ``"noise_cov"``.
    noise_name: str
    #: One level, or an array with the axes of ``H`` before rx, and for a covariance ``[rx, rx]``.
    noise: float | NDArray[Any]
    batch: tuple[int, ...]
    #: The numbers of frequency and time samples in each report; None if it has one matrix.
    band: tuple[int, int] | None
    #: The number of frequency samples; None if there is no ``freq_axis``.
    frequencies: int | None
    #: The channel and any covariance in the user's axes, so that an error can name a position.
    user_H: ComplexArray
    user_covariance: ComplexArray | None

    @classmethod
    def of(cls, H: ArrayLike, ports: int | None, request: Request) -> "Layout":
        """Check the shapes of a channel and its noise, and arrange them.

        The channel must have ``ports`` transmit antennas, unless that is None. Its values and
        those of a covariance are left to :meth:`naming_bad_values`.
        """
        user_H = check.complexes("H", H)
        noise_name, noise = one_noise(request.snr_db, request.noise_var, request.noise_cov)
        axes, order, shape = arrangement(user_H.shape, request)
        if ports is not None and shape[-1] != ports:
            _refuse_ports(user_H.shape, ports, axes)
        H = user_H.transpose(order).reshape(shape)
        batch = shape[: len(axes.batch)]
        band = (shape[-4], shape[-3]) if "freq_axis" in axes.named else None
        frequencies = None if request.freq_axis is None else shape[-4]

        user_covariance = None
        if noise_name == "noise_cov":
            user_covariance = noise_covariances(noise, rx=shape[-2])
            noise = _arranged_covariance(user_covariance, axes, band)
            noise_batch = noise.shape[: -4 if band else -2]
        else:
            noise = noise_levels(noise_name, noise)
            noise_batch = () if isinstance(noise, float) else noise.shape
            if band and not isinstance(noise, float):
                noise = noise[..., None, None]
        if noise_batch:
            batch = check.broadcast_shape(**{"the batch of H": batch, noise_name: noise_batch})
        return cls(H, noise_name, noise, batch, band, frequencies, user_H, user_covariance)

    @property
    def rx(self) -> int:
        return int(self.H.shape[-2])

    def check_values(self) -> None:
        """Refuse the first matrix that is no covariance, or else the first NaN or infinity."""
        if self.user_covariance is not None:
            core.check_covariances(self.user_covariance)
        check.all_finite(H=self.user_H)

    def naming_bad_values(self) -> AbstractContextManager[None]:
        """Surround a call of the core, so that its errors name a position in the user's axes."""
        if 0 in self.batch:
            # The core will look at nothing.
            self.check_values()
        return check.explained_by(self.check_values)

    def take(self, reports: IntArray) -> "Layout":
        """Copy out some reports, numbered in C order, as a batch of one axis."""
        # NumPy takes only so many index arrays, so axes of length 1 are dropped.
        long_axes = tuple(length for length in self.batch if length != 1) or (1,)
        index = np.unravel_index(reports, long_axes)

        def rows(array: NDArray[Any], report_axes: int) -> NDArray[Any]:
            report_shape = array.shape[array.ndim - report_axes :]
            whole = np.broadcast_to(array, self.batch + report_shape)
            picked: NDArray[Any] = whole.reshape(long_axes + report_shape)[index]
            return picked

        band_axes = 2 if self.band else 0
        noise = self.noise
        if not isinstance(noise, float):
            noise = rows(noise, band_axes + self._noise_matrix_axes)
        return self._replace(H=rows(self.H, band_axes + 2), noise=noise, batch=(len(reports),))

    def in_band(self, is_kept: BoolArray) -> "Layout":
        """Copy out the frequency samples of a band at which ``is_kept`` is true."""
        H = self.H.compress(is_kept, axis=-4)
        noise = self.noise
        if self.noise_name == "noise_cov" and np.shape(noise)[-4] > 1:
            noise = np.compress(is_kept, noise, axis=-4)
        return self._replace(H=H, noise=noise, band=H.shape[-4:-2], frequencies=H.shape[-4])

    def widened(self, frequencies: int) -> "Layout":
        """View the channel as a band of so many samples. It must have that many, or be flat."""
        H = self.H
        noise = self.noise
        if self.band is None:
            H = H[..., None, None, :, :]
            if not isinstance(noise, float):
                noise = np.expand_dims(noise, (-4, -3) if self._noise_matrix_axes else (-2, -1))
        H = np.broadcast_to(H, (*H.shape[:-4], frequencies, *H.shape[-3:]))
        return self._replace(H=H, noise=noise, band=H.shape[-4:-2], frequencies=frequencies)

    def in_double_precision(self) -> "Layout":
        return self._replace(H=self.H.astype(np.complex128, copy=False))

    @property
    def _noise_matrix_axes(self) -> int:
        return 2 if self.noise_name == "noise_cov" else 0


class Arrangement(NamedTuple):
    """How a channel of some shape is put in the core's order."""

    #: The named ones are frequency and time if there is a band, and then rx and tx.
    axes: Axes
    #: The argument of ``transpose``.
    order: tuple[int, ...]
    #: The shape afterwards, with length 1 for a named axis that the channel lacks.
    shape: tuple[int, ...]


def arrangement(shape: tuple[int, ...], request: Request) -> Arrangement:
    """Check the axes that a request names in ``H``, and work out how to arrange it."""
    named = (request.rx_axis, request.tx_axis, request.freq_axis, request.time_axis)
    is_hashable = {int, NoneType}.issuperset(map(type, named))
    return (_arrangement if is_hashable else _arrangement.__wrapped__)(shape, *named)


# This takes longer than searching one matrix, and a simulator's loop repeats its shapes.
@lru_cache(maxsize=64)
def _arrangement(
    shape: tuple[int, ...], rx_axis: Any, tx_axis: Any, freq_axis: Any, time_axis: Any
) -> Arrangement:
    if len(shape) < 2 and rx_axis is not None:
        raise ValueError(
            f"H has shape {shape}; it must be [..., rx, tx], or [..., tx] with rx_axis=None"
        )
    antennas = {"rx_axis": rx_axis, "tx_axis": tx_axis}
    has_band = freq_axis is not None or time_axis is not None
    band = {"freq_axis": freq_axis, "time_axis": time_axis} if has_band else {}
    checked, batch = resolve("H", shape, antennas | band, required=["tx_axis"])
    named = {name: checked[name] for name in (*band, *antennas)}
    all_axes = [*batch, *named.values()]
    return Arrangement(
        axes=Axes(named, batch),
        order=tuple(axis for axis in all_axes if axis is not None),
        shape=tuple(1 if axis is None else shape[axis] for axis in all_axes),
    )


def covariance_axes(ndim: int, axes: Axes) -> list[int]:
    """List the axes of ``H`` with which the leading axes of ``noise_cov`` line up, from the right.

    These are the batch. But a covariance with an axis for each of H's besides rx and tx lines up
    with all of those, so that it can vary over frequency and time.
    """
    band = [axes.named.get("freq_axis"), axes.named.get("time_axis")]
    sample_axes = sorted([*axes.batch, *(axis for axis in band if axis is not None)])
    return sample_axes if ndim - 2 == len(sample_axes) else axes.batch


def _arranged_covariance(
    covariance: ComplexArray, axes: Axes, band: tuple[int, int] | None
) -> ComplexArray:
    """View ``noise_cov`` as ``[..., rx, rx]``, or with a band as ``[..., freq, time, rx, rx]``."""
    if band is None:
        return covariance
    lined_up = covariance_axes(covariance.ndim, axes)
    if lined_up == axes.batch:
        return covariance[..., None, None, :, :]
    # For each axis of H, the covariance's axis that lines up with it.
    place: dict[int | None, Any] = {axis: k for k, axis in enumerate(lined_up)}
    named = {
        "freq_axis": place.get(axes.named["freq_axis"]),
        "time_axis": place.get(axes.named["time_axis"]),
        "row": len(lined_up),
        "column": len(lined_up) + 1,
    }
    arranged = Axes(named, [place[axis] for axis in axes.batch]).arranged(covariance)
    lengths = zip(arranged.shape[-4:-2], band, strict=True)
    if any(length not in (1, samples) for length, samples in lengths):
        raise ValueError(
            f"noise_cov has shape {covariance.shape}; with as many axes as H, its leading axes "
            "must match those of H other than rx and tx, frequency and time included"
        )
    return arranged


def _refuse_ports(shape: tuple[int, ...], ports: int, axes: Axes) -> NoReturn:
    rx_axis = axes.named["rx_axis"]
    tx_axis = axes.named["tx_axis"] or 0
    hint = ""
    if rx_axis is not None and shape[rx_axis] == ports:
        swapped = spelling.setting("rx_axis", tx_axis), spelling.setting("tx_axis", rx_axis)
        hint = f". Are rx and tx swapped? Try {', '.join(swapped)}"
    elif ports in shape:
        hint = (
            f". If axis {shape.index(ports)} holds the transmit antennas, name it as "
            f"{spelling.name('tx_axis')}"
        )
    raise ValueError(
        f"H has shape {shape}, with {shape[tx_axis]} transmit antennas on axis {tx_axis}; "
        f"the precoders have {ports} ports{hint}"
    )
