"""Seeded channel models, and tools for channels of your own. ``H`` is always ``[..., rx, tx]``."""

from ._antennas import port_permutation
from ._cdl import CDL
from ._correlation import cross_polarised_correlation, ula_correlation
from ._fading import Fading
from ._files import load
from ._flat import cross_polarised, rayleigh, ula
from ._geometric import Geometric
from ._model import Model
from ._normalize import normalize
from ._predict import predict

__all__ = [
    "CDL",
    "Fading",
    "Geometric",
    "Model",
    "cross_polarised",
    "cross_polarised_correlation",
    "load",
    "normalize",
    "port_permutation",
    "predict",
    "rayleigh",
    "ula",
    "ula_correlation",
]
