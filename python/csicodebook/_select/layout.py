"""Puts a channel and its noise in the core's axis order, without copying either."""

from typing import Any, NamedTuple, NoReturn

from numpy.typing import NDArray

from .._args import check
from .._args.axes import Axes, resolve
from .._args.noise import noise_covariances, noise_levels
from .._core import select as core
from .._types import ComplexArray

#: The arguments that name the axes of one report, and their defaults.
AXIS_DEFAULTS = {"rx_axis": -2, "tx_axis": -1, "freq_axis": None, "time_axis": None}


class Layout(NamedTuple):
    """The core's input. With a band, ``H`` is ``[..., freq, time, rx, tx]``."""

    H: ComplexArray
    noise_name: str
    noise: float | NDArray[Any]
    batch: tuple[int, ...]
    band: tuple[int, int] | None


def channel_axes(shape: tuple[int, ...], named: tuple[Any, ...]) -> Axes:
    """The axes of ``H`` in the core's order, from values in the order of ``AXIS_DEFAULTS``."""
    given = dict(zip(AXIS_DEFAULTS, named, strict=True))
    if len(shape) < 2 and given["rx_axis"] is not None:
        raise ValueError(
            f"H has shape {shape}; it must be [..., rx, tx], or [..., tx] with rx_axis=None"
        )
    found, batch = resolve("H", shape, given, required=["tx_axis"])
    band = () if found["freq_axis"] is found["time_axis"] is None else ("freq_axis", "time_axis")
    return Axes({name: found[name] for name in (*band, "rx_axis", "tx_axis")}, batch)


def sample_axes(axes: Axes) -> list[int]:
    """The axes of ``H`` other than rx and tx, ascending."""
    band = [axes.named.get(name) for name in ("freq_axis", "time_axis")]
    return sorted([*axes.batch, *(axis for axis in band if axis is not None)])


def arrange(
    H: ComplexArray,
    ports: int,
    noise_name: str,
    noise: Any,
    named: tuple[Any, ...],
    check_covariances: bool = True,
) -> Layout:
    """``named`` holds the rx, tx, frequency and time axes as the user gave them."""
    shape = H.shape
    band = None
    rx, tx, freq, time = named
    is_usual = type(rx) is type(tx) is int and rx == -2 and tx == -1 and freq is time is None
    if is_usual and len(shape) >= 2 and shape[-1] == ports and noise_name != "noise_cov":
        # A simulator's loop comes here for every matrix, so this much is kept short.
        batch = shape[:-2]
    else:
        axes = channel_axes(shape, named)
        H = axes.arranged(H)
        if H.shape[-1] != ports:
            _refuse_ports(shape, ports, axes)
        batch = H.shape[: len(axes.batch)]
        if "freq_axis" in axes.named:
            band = H.shape[-4], H.shape[-3]

    if noise_name == "noise_cov":
        noise = noise_covariances(noise, H.shape[-2])
        if check_covariances:
            core.check_covariances(noise)
        noise, noise_batch = _covariance(noise, axes, band)
    else:
        noise = noise_levels(noise_name, noise)
        if isinstance(noise, float):
            # A named tuple's own constructor is slow enough to show in a one-matrix call.
            return tuple.__new__(Layout, (H, noise_name, noise, batch, band))
        noise_batch = noise.shape
        noise = noise[..., None, None] if band else noise
    shapes = {"the batch of H": batch, noise_name: noise_batch}
    return Layout(H, noise_name, noise, check.broadcast_shape(**shapes), band)


def _refuse_ports(shape: tuple[int, ...], ports: int, axes: Axes) -> NoReturn:
    rx = axes.named["rx_axis"]
    tx = axes.named["tx_axis"] or 0
    hint = ""
    if rx is not None and shape[rx] == ports:
        hint = f". Are rx and tx swapped? Try rx_axis={tx}, tx_axis={rx}"
    elif ports in shape:
        hint = f". If axis {shape.index(ports)} holds the transmit antennas, name it as tx_axis"
    raise ValueError(
        f"H has shape {shape}, with {shape[tx]} transmit antennas on axis {tx}; "
        f"the precoders have {ports} ports{hint}"
    )


def _covariance(
    covariance: ComplexArray, axes: Axes, band: tuple[int, int] | None
) -> tuple[ComplexArray, tuple[int, ...]]:
    """The covariances in the core's order, and their batch shape."""
    shape = covariance.shape
    samples = sample_axes(axes)
    if band is None:
        return covariance, shape[:-2]
    if covariance.ndim - 2 != len(samples):
        return covariance[..., None, None, :, :], shape[:-2]
    # It has an axis for each of H's, so it may vary over the band.
    place: dict[int | None, int] = {axis: k for k, axis in enumerate(samples)}
    named = {name: place.get(axis) for name, axis in axes.named.items()}
    named |= {"rx_axis": len(samples), "tx_axis": len(samples) + 1}
    covariance = Axes(named, [place[axis] for axis in axes.batch]).arranged(covariance)
    if any(own not in (1, full) for own, full in zip(covariance.shape[-4:-2], band, strict=True)):
        raise ValueError(
            f"noise_cov has shape {shape}; with as many axes as H, its leading axes must match "
            "those of H other than rx and tx, frequency and time included"
        )
    return covariance, covariance.shape[:-4]
