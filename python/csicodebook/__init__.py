"""MIMO precoding codebooks and channel-state feedback."""

from . import channels, codebooks, feedback, layers, simulate
from ._codebook import Codebook
from ._core import __version__
from ._exact import ExactMatrix, exact

__all__ = [
    "Codebook",
    "ExactMatrix",
    "__version__",
    "channels",
    "codebooks",
    "exact",
    "feedback",
    "layers",
    "simulate",
]
