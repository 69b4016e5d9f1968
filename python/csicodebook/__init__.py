"""MIMO precoding codebooks and channel-state feedback."""

from . import channels, codebooks, design, feedback, layers, patents, phy, plot, simulate, testing
from ._codebook import Codebook
from ._core import __version__
from ._exact import ExactMatrix, exact
from ._pickles import PickleFormat as _PickleFormat  # noqa: F401
from ._public import publish as _publish
from ._quantize import Quantized
from ._select import (
    cqi_efficiencies,
    cqi_thresholds,
    eigenvectors,
    scores,
    select,
    sgcs,
    sinr,
)
from ._selection import Selection, Type2Selection
from ._storage.results import load, save
from ._type2 import Type2Codebook

__all__ = [
    "Codebook",
    "ExactMatrix",
    "Quantized",
    "Selection",
    "Type2Codebook",
    "Type2Selection",
    "__version__",
    "channels",
    "codebooks",
    "cqi_efficiencies",
    "cqi_thresholds",
    "design",
    "eigenvectors",
    "exact",
    "feedback",
    "layers",
    "load",
    "patents",
    "phy",
    "plot",
    "save",
    "scores",
    "select",
    "sgcs",
    "simulate",
    "sinr",
    "testing",
]

_publish(__name__)
