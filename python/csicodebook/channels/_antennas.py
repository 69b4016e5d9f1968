"""The arrays at both ends: their sizes, the order of their ports, and directions from them."""

from typing import NamedTuple, TypeAlias

import numpy as np

from .._args import check
from .._types import FloatArray, IntArray

#: NR's (N1, N2): the columns and rows of crossed pairs. Port s·N1·N2 + a·N2 + b has polarisation
#: s and is in column a and row b (38.214 5.2.2.2.1).
Panel: TypeAlias = tuple[int, int]
#: An azimuth in degrees that is either fixed or drawn from ``(low, high)``.
Direction: TypeAlias = float | tuple[float, float]

#: The kinds of array that ``antennas`` names.
ANTENNAS = ("cross-polarised", "ula")
#: The distance between the handset's antennas, in wavelengths.
HANDSET_SPACING = 0.5
#: The largest ``spacing``, in wavelengths. It is far beyond that of any real array.
MOST_SPACING = 1000

# The correlation matrix has this number squared of entries.
_MOST_ANTENNA_PAIRS = 4096
# This only keeps a mistaken argument of port_permutation from filling the memory.
_MOST_PORTS = 2**20


class CrossedArray(NamedTuple):
    """The cross-polarised antennas at both ends."""

    rx: int
    panel: Panel


def antenna_counts(rx: int, tx: int, *, crossed: bool) -> tuple[int, int]:
    """Check the arguments ``rx`` and ``tx``, which must be even if the antennas are crossed."""
    rx = check.integer("rx", rx, 1)
    tx = check.integer("tx", tx, 1)
    if rx * tx > _MOST_ANTENNA_PAIRS:
        raise ValueError(
            f"rx is {rx} and tx is {tx}; rx * tx must be at most {_MOST_ANTENNA_PAIRS}"
        )
    for name, count in ("rx", rx), ("tx", tx):
        if crossed and count % 2:
            raise ValueError(f"{name} is {count}; cross-polarised antennas come in pairs")
    return rx, tx


def checked_panel(panel: object) -> Panel:
    """Check the argument ``panel``."""
    n1, n2 = check.panel(panel)
    if 2 * n1 * n2 > _MOST_ANTENNA_PAIRS:
        raise ValueError(f"panel is {n1, n2}; it must have at most {_MOST_ANTENNA_PAIRS} ports")
    return n1, n2


def crossed_array(rx: int, tx: int | None, panel: object) -> CrossedArray:
    """Check cross-polarised antennas. The panel is a line if only ``tx`` is stated."""
    if panel is None:
        if tx is None:
            raise TypeError("tx is None; give the number of transmit antennas, or a panel")
        rx, tx = antenna_counts(rx, tx, crossed=True)
        return CrossedArray(rx, panel=(tx // 2, 1))
    n1, n2 = checked_panel(panel)
    ports = 2 * n1 * n2
    if tx is not None and check.integer("tx", tx) != ports:
        raise ValueError(f"tx is {tx}; the panel {n1, n2} has {ports} ports")
    rx, _ = antenna_counts(rx, ports, crossed=True)
    return CrossedArray(rx, panel=(n1, n2))


def checked_direction(name: str, value: object) -> Direction:
    """Check an azimuth in degrees, or a range of them."""
    if not isinstance(value, tuple | list):
        return check.number(name, value, -180, 180)
    ends = [check.number(f"{name}[{k}]", end, -180, 180) for k, end in enumerate(value)]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"{name} is {check.shown(value)}; it must be a number or (low, high)")
    return ends[0], ends[1]


def directions_deg(direction: Direction, uniform: FloatArray) -> FloatArray:
    """Turn random numbers in [0, 1) into azimuths.

    A fixed azimuth uses up random numbers too, so that the rest of a seed's channel stays the same.
    """
    low, high = direction if isinstance(direction, tuple) else (direction, direction)
    return low + (high - low) * uniform


def port_permutation(ports: int) -> IntArray:
    """The order that takes interleaved polarisations, ``+-+-``, to the codebooks' ``++--``.

    The dual codebooks expect the first half of the ports to share one polarisation. With
    ``order = port_permutation(ports)``, select on ``H[..., order]``; then
    ``W[..., np.argsort(order), :]`` is the precoder ``W`` for the original ``H``.

    Parameters
    ----------
    ports
        The number of transmit ports, which must be even.

    Returns
    -------
    ndarray
        int64 ``[ports]``: for each of the codebook's ports, its index in the interleaved array.

    Examples
    --------
    >>> csi.channels.port_permutation(8)
    array([0, 2, 4, 6, 1, 3, 5, 7])
    """
    ports = check.integer("ports", ports, 2, _MOST_PORTS)
    if ports % 2:
        raise ValueError(f"ports is {ports}; two polarisations need an even number")
    return np.arange(ports, dtype=np.int64).reshape(-1, 2).T.flatten()
