"""Plots. Each takes ``ax=``, draws on it (by default on a new figure) and returns it."""

from ._rates import rate_curves

__all__ = ["rate_curves"]
