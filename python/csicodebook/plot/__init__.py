"""Plots. Each takes ``ax=``, draws on it (by default on a new figure) and returns it."""

from ._beams import beam_patterns
from ._distances import distance_matrix
from ._histogram import index_histogram
from ._layers import layer_allocation
from ._rates import rate_curves, rate_vs_bits
from ._reports import report_layout

__all__ = [
    "beam_patterns",
    "distance_matrix",
    "index_histogram",
    "layer_allocation",
    "rate_curves",
    "rate_vs_bits",
    "report_layout",
]
