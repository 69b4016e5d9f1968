"""Selection: argument handling around the core's search."""

from .calls import scores, select, sinr
from .cqi import cqi_efficiencies, cqi_thresholds
from .selection import Selection

__all__ = ["Selection", "cqi_efficiencies", "cqi_thresholds", "scores", "select", "sinr"]
