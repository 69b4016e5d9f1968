"""The delay profiles: the delay and the power of each tap."""

import functools
from typing import NamedTuple

import numpy as np

from .._args import check
from .._types import FloatArray
from ._cdl_tables import CLUSTERS

# Delays in ns and powers in dB (36.101 Tables B.2.1-2 to -4, 38.101-4 Tables B.2.1.1-2 to -4).
PROFILES = {
    "flat": ((0,), (0.0,)),
    "EPA": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "EVA": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "ETU": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
    "TDLA30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2),
    ),
    "TDLB100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "TDLC300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16),
    ),
}

#: The name of each tapped delay line of TR 38.901 7.7.2, and the letter of its table of clusters.
TDL_NAMES = {f"TDL-{letter}": letter for letter in CLUSTERS}
#: TR 38.901's nominal delay spread (Table 7.7.3-1).
DEFAULT_DELAY_SPREAD_NS = 100.0

# Table 7.7.2-5 differs from CDL-E's table in this one figure.
_TDL_E_LAST_DELAY = 20.6519
# A smaller delay spread was surely given in seconds.
_LEAST_DELAY_SPREAD_NS = 1e-3
_MOST_DELAY_SPREAD_NS = 1e6


class Taps(NamedTuple):
    """A delay profile. Only the ratios of its powers matter."""

    delays_ns: FloatArray
    powers_db: FloatArray


def fixed_taps(profile: str) -> Taps:
    """Look up one of ``PROFILES``."""
    delays_ns, powers_db = PROFILES[profile]
    return Taps(np.array(delays_ns, float), np.array(powers_db, float))


@functools.cache
def _cluster_columns(letter: str) -> FloatArray:
    return np.transpose(CLUSTERS[letter].rows)


def cdl_taps(letter: str, delay_spread_ns: float) -> Taps:
    """Scale the clusters of a CDL profile to a delay spread (TR 38.901 7.7.3)."""
    delays, powers_db = _cluster_columns(letter)[:2]
    return Taps(delays * delay_spread_ns, powers_db)


def tdl_taps(letter: str, delay_spread_ns: float) -> Taps:
    """Scale a TDL profile, whose taps are the clusters of the CDL profile with its letter."""
    taps = cdl_taps(letter, delay_spread_ns)
    if letter == "E":
        taps.delays_ns[-1] = _TDL_E_LAST_DELAY * delay_spread_ns
    return taps


def checked_delay_spread(value: object) -> float:
    """Check the argument ``delay_spread_ns``."""
    spread_ns = check.number("delay_spread_ns", value, 0, _MOST_DELAY_SPREAD_NS)
    if 0 < spread_ns < _LEAST_DELAY_SPREAD_NS:
        raise ValueError(
            f"delay_spread_ns is {spread_ns}; it is in nanoseconds, not seconds, "
            f"and must be 0 or at least {_LEAST_DELAY_SPREAD_NS}"
        )
    return spread_ns
