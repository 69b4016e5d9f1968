"""Selection: argument handling around the core's search."""

from .._selection import Selection
from .calls import scores, select, sinr
from .cqi import cqi_efficiencies, cqi_thresholds
from .eigen import eigenvectors, sgcs

__all__ = [
    "Selection",
    "cqi_efficiencies",
    "cqi_thresholds",
    "eigenvectors",
    "scores",
    "select",
    "sgcs",
    "sinr",
]
