"""Seeded channel models, and tools for channels of your own. ``H`` is always ``[..., rx, tx]``."""

from ._correlation import cross_polarised_correlation, ula_correlation
from ._flat import cross_polarised, rayleigh, ula
from ._normalize import normalize

__all__ = [
    "cross_polarised",
    "cross_polarised_correlation",
    "normalize",
    "rayleigh",
    "ula",
    "ula_correlation",
]
