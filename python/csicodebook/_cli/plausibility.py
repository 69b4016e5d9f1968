"""Warnings for a channel that can be searched, but probably not as its owner meant."""

import math
from typing import Any

from numpy.typing import NDArray

from .._args.axes import Axes

# No handset of LTE or NR has more receive antennas.
_MOST_USUAL_RX = 8
# Before Release 19 no codebook has more ports. A longer axis more likely holds subcarriers.
_MOST_USUAL_TX = 32
# A channel whose mean power is this close to 1 is taken to be normalised.
_NORMALISED_WITHIN_DB = 10
# The received SNRs of real links. Outside them, a noise variance is probably in other units.
_LOWEST_USUAL_SNR_DB = -30
_HIGHEST_USUAL_SNR_DB = 80


def of_parts(H: NDArray[Any], axes: Axes) -> list[str]:
    """Warn of a real array with an axis of length 2, which may hold real and imaginary parts."""
    if H.dtype.kind == "c":
        return []
    suspects = [axis for axis in axes.batch if H.shape[axis] == 2]
    # A last axis of parts passes for two transmit antennas. Plain 2 × 2 matrices are let be.
    is_square_stack = H.ndim == 3 and H.shape[1] == 2
    if H.ndim >= 3 and H.shape[-1] == 2 and not is_square_stack:
        suspects.append(H.ndim - 1)
    if not suspects:
        return []
    axis = suspects[-1]
    return [
        f"the channel is real, with shape {H.shape}. If axis {axis} holds the real and imaginary "
        f"parts, pass --complex-axis {axis}."
    ]


def of_antennas(H: NDArray[Any], axes: Axes, rx: int, tx: int) -> list[str]:
    """Warn of so many receive antennas that their axis probably holds something else."""
    if rx <= _MOST_USUAL_RX or rx <= tx <= _MOST_USUAL_TX:
        return []
    return [
        f"the channel has shape {H.shape}, which is read as {rx:,} receive antennas on axis "
        f"{axes.named['rx_axis']}. If they are on another axis, name it with --rx-axis; if there "
        "is one antenna and no axis for it, pass --rx-axis none."
    ]


def of_power(power: float, snr_db: float, noise_var: float | None) -> list[str]:
    """Warn of a mean power, as with path loss, at which the stated noise means little."""
    if power == 0:
        return ["the channel is all zeros, so no SNR means anything"]
    gain_db = 10 * math.log10(power)
    received_db = snr_db + gain_db
    if abs(gain_db) <= _NORMALISED_WITHIN_DB:
        return []
    if noise_var is not None and _LOWEST_USUAL_SNR_DB <= received_db <= _HIGHEST_USUAL_SNR_DB:
        return []
    stated = f"--snr-db {snr_db:g}" if noise_var is None else f"--noise-var {noise_var:g}"
    return [
        f"the channel's mean power is {power:.3g} ({gain_db:+.1f} dB), so {stated} gives a "
        f"received SNR of {received_db:.1f} dB. Pass --normalize to scale it to unit power, or "
        "give the true --noise-var."
    ]
