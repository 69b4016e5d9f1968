"""MIMO precoding codebooks and channel-state feedback."""

from . import channels, codebooks, layers, simulate
from ._codebook import Codebook
from ._core import __version__

__all__ = [
    "Codebook",
    "__version__",
    "channels",
    "codebooks",
    "layers",
    "simulate",
]
