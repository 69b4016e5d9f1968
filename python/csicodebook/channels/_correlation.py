"""Antenna correlation of the test channels (36.101 B.2.3 and B.2.3A, 38.101-4 B.2.3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._args import check
from .._blocks import runs
from .._cached import cached_property
from .._core import channels as core
from .._types import ComplexArray, FloatArray
from ._antennas import Panel, antenna_counts, crossed_array
from ._arrays import ENTRIES_AT_ONCE

Level: TypeAlias = str | tuple[float, ...]

# (α at the base station, β at the handset), and for crossed antennas γ between polarisations.
_ULA_LEVELS = {
    "low": (0.0, 0.0),
    "medium": (0.3, 0.9),
    "medium-a": (0.3, 0.3874),
    "medium-b": (0.3, 0.005154),
    "high": (0.9, 0.9),
}
# NR calls LTE's medium A "medium".
_CROSS_LEVELS = {"medium": (0.3, 0.6, 0.2), "medium-a": (0.3, 0.6, 0.2), "high": (0.9, 0.9, 0.3)}


@dataclass(frozen=True)
class Correlation:
    """A Kronecker model, which is one matrix along each array and one between polarisations."""

    #: Between the base station's positions.
    tx: FloatArray
    #: Between the handset's positions.
    rx: FloatArray
    #: Between the pairs (tx slant, rx slant), of which a ULA has only one.
    polarisation: FloatArray

    @classmethod
    def ula(cls, rx: int, tx: int, level: Level) -> "Correlation":
        """Check the arguments, and build the model of 36.101 B.2.3."""
        rx, tx = antenna_counts(rx, tx, crossed=False)
        alpha, beta = _coefficients(level, _ULA_LEVELS, "(alpha, beta)")
        return cls(
            tx=_along_array(tx, alpha), rx=_along_array(rx, beta), polarisation=np.ones((1, 1))
        )

    @classmethod
    def cross_polarised(
        cls, rx: int, tx: int | None, level: Level, panel: Panel | None = None
    ) -> "Correlation":
        """Check the arguments, and build the model of 36.101 B.2.3A and 38.101-4 B.2.3.2."""
        array = crossed_array(rx, tx, panel)
        n1, n2 = array.panel
        alpha, beta, gamma = _coefficients(level, _CROSS_LEVELS, "(alpha, beta, gamma)")
        return cls(
            tx=np.asarray(np.kron(_along_array(n1, alpha), _along_array(n2, alpha))),
            rx=_along_array(array.rx // 2, beta),
            # The two tx slants correlate by -γ at the first rx slant, and by γ at the second.
            polarisation=np.eye(4) + gamma * np.kron([[0, 1], [1, 0]], [[-1, 0], [0, 1]]),
        )

    @property
    def slants(self) -> int:
        """The number of polarisations at each end."""
        return 2 if len(self.polarisation) == 4 else 1

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of a channel matrix."""
        return self.slants * len(self.rx), self.slants * len(self.tx)

    @cached_property
    def _roots(self) -> "Correlation":
        """Take the symmetric root of each factor. Their product is the root of the whole."""
        return Correlation(
            tx=_root(self.tx), rx=_root(self.rx), polarisation=_root(self.polarisation)
        )

    def matrix(self) -> FloatArray:
        """Give the standard's R, in which ``H[r, t]`` has index ``t * rx + r``."""
        return self._multiplied_out("atbr")

    def mixer(self) -> FloatArray:
        """Give the symmetric root of R, indexed like a flattened ``H``, to colour white entries."""
        return self._roots._multiplied_out("brat")

    def colour(self, white: ComplexArray, scale: float) -> None:
        """Apply ``scale`` times :meth:`mixer` in place, to complex128 ``[..., rx, tx]``."""
        assert white.flags.c_contiguous, "flattening would copy"
        roots = self._roots
        matrices = white.reshape(-1, white.shape[-2] * white.shape[-1])
        for run in runs(len(matrices), ENTRIES_AT_ONCE // matrices.shape[1]):
            core.colour(
                matrices[run].reshape(-1),
                tx=roots.tx,
                rx=roots.rx,
                polarisation=scale * roots.polarisation,
            )

    def _multiplied_out(self, order: str) -> FloatArray:
        """Give the Kronecker product of the factors, with its rows and columns in this order.

        In ``order``, a and b are the slants and t and r the positions, at the base station and at
        the handset. The last letter changes fastest.
        """
        polarisation = self.polarisation.reshape((self.slants,) * 4)
        product = np.einsum(f"tT,rR,abAB->{order}{order.upper()}", self.tx, self.rx, polarisation)
        rx, tx = self.shape
        return np.asarray(product.reshape(rx * tx, rx * tx))


def ula_correlation(*, rx: int, tx: int, correlation: Level = "high") -> FloatArray:
    """The correlation matrix of :func:`ula` (36.101 B.2.3).

    It is exact. The standard prints some tables with about 1e-4 added to the diagonal, which
    keeps them positive semi-definite after rounding.

    Returns
    -------
    float64 ``[rx * tx, rx * tx]``. As in the standard, ``H[r, t]`` has index ``t * rx + r``.

    Examples
    --------
    >>> csi.channels.ula_correlation(rx=2, tx=2, correlation="medium")[0]
    array([1.  , 0.9 , 0.3 , 0.27])
    """
    return Correlation.ula(rx, tx, correlation).matrix()


def cross_polarised_correlation(
    *, rx: int, tx: int | None = None, correlation: Level = "high", panel: Panel | None = None
) -> FloatArray:
    """The correlation matrix of :func:`cross_polarised` (36.101 B.2.3A, 38.101-4 B.2.3.2).

    Returns
    -------
    float64 ``[rx * tx, rx * tx]``. As in the standard, ``H[r, t]`` has index ``t * rx + r``.

    Examples
    --------
    >>> csi.channels.cross_polarised_correlation(rx=2, tx=4)[0]
    array([ 1.  ,  0.  ,  0.9 ,  0.  , -0.3 ,  0.  , -0.27,  0.  ])
    """
    return Correlation.cross_polarised(rx, tx, correlation, panel).matrix()


def _coefficients(
    level: object, levels: Mapping[str, tuple[float, ...]], form: str
) -> tuple[float, ...]:
    """Check the argument ``correlation``: a name in ``levels``, or numbers as in ``form``."""
    if isinstance(level, str) and level.lower() in levels:
        return levels[level.lower()]
    if isinstance(level, tuple | list) and len(level) == len(levels["high"]):
        return tuple(check.number(f"correlation[{k}]", c, 0, 1) for k, c in enumerate(level))
    error = ValueError if isinstance(level, str | tuple | list) else TypeError
    names = ", ".join(map(repr, levels))
    raise error(f"correlation is {check.shown(level)}; it must be one of {names}, or {form}")


def _along_array(count: int, end_to_end: float) -> FloatArray:
    """Give the correlation along a line: ``end_to_end`` ^ (distance / length)² (36.101 B.2.3.1)."""
    positions = np.linspace(0, 1, count)
    distances = positions[:, None] - positions
    return np.asarray(end_to_end ** (distances**2))


def _root(matrix: FloatArray) -> FloatArray:
    """Take the symmetric square root of a positive semi-definite matrix."""
    # Cholesky fails on these nearly singular matrices, and eigenvectors alone are not unique.
    values, vectors = np.linalg.eigh(matrix)
    return np.ascontiguousarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)
