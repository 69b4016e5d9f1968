"""Assertions about precoding matrices."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._args.arrays import computed
from .._codebook import Codebook
from .._types import BoolArray, ComplexArray, FloatArray
from ..channels import port_permutation

_Phase: TypeAlias = Literal["exact", "common", "layer"]
_Table: TypeAlias = Mapping[int, ArrayLike] | Callable[[int, int, int], ArrayLike] | Codebook

_FREEDOM = {"exact": "", "common": " up to a common phase", "layer": " up to a phase on each layer"}
# What four printed decimals or a 12-bit word can be off by.
_ROUNDING = 1e-3


def assert_precoder_equal(
    actual: ArrayLike, expected: ArrayLike, *, phase: _Phase = "common", atol: float = 1e-6
) -> None:
    """Assert that precoders match up to phase. A failure names the likely mistake.

    Parameters
    ----------
    actual, expected
        ``[..., ports, rank]``, of one shape, or ``[ports]`` for one layer.
    phase
        ``"common"`` lets each matrix turn by one phase, ``"layer"`` lets each column turn by
        its own, and ``"exact"`` lets nothing turn.
    atol
        The largest distance allowed between two elements once the phase is aligned.

    Examples
    --------
    >>> W = csi.codebooks.lte_4tx().precoder(2, 0, 3)
    >>> csi.testing.assert_precoder_equal(1j * W, W)
    >>> csi.testing.assert_precoder_equal(W.conj(), W)
    Traceback (most recent call last):
    AssertionError: the precoder does not match up to a common phase: it is the conjugate ...
    """
    __tracebackhide__ = True
    comparison = _Comparison(phase, atol)
    actual, expected = computed(actual, expected)
    actual = _matrices("actual", actual)
    expected = _matrices("expected", expected)
    check.every("expected", expected, np.isfinite(expected), "it must be finite")
    if actual.shape != expected.shape:
        swapped = actual.swapaxes(-1, -2).shape == expected.shape
        raise AssertionError(
            f"actual has shape {actual.shape} but expected has {expected.shape}"
            + ("; it is transposed, for a precoder is [ports, rank]" if swapped else "")
        )
    wrong = comparison.wrong(actual, expected)
    if wrong.any():
        first = tuple(np.argwhere(wrong)[0].tolist())
        subject = "the precoder does"
        if wrong.ndim:
            subject = f"{wrong.sum()} of {wrong.size} precoders, the first at {list(first)}, do"
        cause = comparison.cause(actual[wrong], expected[wrong])
        raise AssertionError(
            f"{subject} not match{_FREEDOM[comparison.phase]}{cause}\n"
            + comparison.details(actual[first], expected[first])
        )


def assert_table_equal(
    table: _Table,
    codebook: Codebook,
    *,
    ranks: int | Sequence[int] | None = None,
    phase: _Phase = "exact",
    atol: float = 1e-6,
) -> None:
    """Assert that a table of your own equals a codebook. A failure names the first wrong entry.

    Parameters
    ----------
    table
        ``{rank: array}``, where an array is the grid ``[n_i1, n_i2, ports, rank]``, or a list
        ``[n, ports, rank]`` of the whole grid or of its allowed entries, with ``i2`` running
        fastest. Or a function ``table(rank, i1, i2)``, which is asked for each allowed entry.
        Or a :class:`~csicodebook.Codebook`, whose allowed entries are taken as such a list.
    codebook
        The reference.
    ranks
        The ranks to compare. By default, the table must have all of the codebook's.
    phase, atol
        As in :func:`assert_precoder_equal`, but by default no phase is forgiven.

    Examples
    --------
    >>> mine = np.array([[1, 1], [1, -1], [1, -1j], [1, 1j]])[:, :, None] / np.sqrt(2)
    >>> csi.testing.assert_table_equal({1: mine}, csi.codebooks.lte_2tx(), ranks=1)
    Traceback (most recent call last):
    AssertionError: 2 of 4 entries at rank 1 differ from lte_2tx, the first at i1 = 0, i2 = 2: ...
    """
    __tracebackhide__ = True
    comparison = _Comparison(phase, atol)
    check.instance("codebook", codebook, Codebook)
    if isinstance(table, Codebook):
        table = {rank: table.precoders(rank)[table.allowed(rank)] for rank in table.ranks}
    if not isinstance(table, Mapping) and not callable(table):
        raise TypeError(f"table is {check.shown(table)}; it must be {{rank: array}} or a function")
    for rank in _ranks_to_compare(table, codebook, ranks):
        actual, is_compared = _entries(table, codebook, rank)
        grid = codebook.precoders(rank)
        expected = grid[is_compared]
        indices = np.argwhere(is_compared)
        wrong = comparison.wrong(actual, expected)
        if not wrong.any():
            continue
        first = int(np.argmax(wrong))
        cause = comparison.cause(actual[wrong], expected[wrong])
        twins = np.argwhere(~comparison.wrong(np.broadcast_to(actual[first], grid.shape), grid))
        twin = (
            f"\nit equals the codebook's {_entry(codebook, rank, *twins[0])}" if twins.size else ""
        )
        raise AssertionError(
            f"{wrong.sum()} of {wrong.size} entries at rank {rank} differ from {codebook.name}, "
            f"the first at {_entry(codebook, rank, *indices[first])}{cause}{twin}\n"
            + comparison.details(actual[first], expected[first])
        )


def _ranks_to_compare(table: _Table, codebook: Codebook, ranks: object) -> list[int]:
    __tracebackhide__ = True
    known = codebook._grid().grid_ranks
    if ranks is None:
        table_ranks = list(table) if isinstance(table, Mapping) else []
        wanted = {*codebook.ranks, *(check.integer("a rank in table", r, 1) for r in table_ranks)}
        if extra := sorted(wanted - set(known)):
            raise AssertionError(f"the table has rank {extra[0]}, which {codebook.name} has not")
        return sorted(wanted)
    chosen = check.integers("ranks", ranks)
    if not chosen.size:
        raise ValueError("ranks is empty; it must name at least one rank")
    check.every("ranks", chosen, np.isin(chosen, known), f"{codebook.name} has ranks {known}")
    return sorted(set(chosen.ravel().tolist()))


def _entries(table: _Table, codebook: Codebook, rank: int) -> tuple[ComplexArray, BoolArray]:
    """Read the user's matrices as ``[n, ports, rank]``, and mark their places in the grid."""
    __tracebackhide__ = True
    allowed = codebook.allowed(rank)
    matrix = (codebook.ports, rank)
    if callable(table):
        entries = np.empty((allowed.sum(), *matrix), np.complex128)
        for row, (i1, i2) in enumerate(np.argwhere(allowed).tolist()):
            call = f"table({rank}, {i1}, {i2})"
            entry = _matrices(call, table(rank, i1, i2))
            if entry.shape != matrix:
                raise AssertionError(f"{call} has shape {entry.shape}; expected {matrix}")
            entries[row] = entry
        return entries, allowed
    assert isinstance(table, Mapping)
    if rank not in table:
        raise AssertionError(
            f"the table has no rank {rank}, which {codebook.name} has; to compare only some "
            "ranks, pass ranks="
        )
    values = _matrices(f"table[{rank}]", table[rank])
    whole = np.ones_like(allowed)
    layouts = {allowed.shape: whole, (allowed.size,): whole, (int(allowed.sum()),): allowed}
    if values.shape[-2:] != matrix or values.shape[:-2] not in layouts:
        shapes = " or ".join(str((*lead, *matrix)) for lead in layouts)
        raise AssertionError(f"table[{rank}] has shape {values.shape}; expected {shapes}")
    return values.reshape(-1, *matrix), layouts[values.shape[:-2]]


def _entry(codebook: Codebook, rank: int, i1: int, i2: int) -> str:
    parts = [int(part) for part in codebook.split_i1(rank, i1)]
    split = f" {tuple(parts)}" if len(parts) > 1 else ""
    return f"i1 = {i1}{split}, i2 = {i2}"


def _matrices(name: str, value: object) -> ComplexArray:
    values = check.complexes(name, value).astype(np.complex128)
    if not values.ndim or not values.size:
        raise ValueError(f"{name} has shape {values.shape}; it must hold [ports, rank] matrices")
    return values[:, None] if values.ndim == 1 else values


class _Comparison:
    """Compares stacks of matrices, with the freedom in phase and the tolerance asked for."""

    def __init__(self, phase: str, atol: float) -> None:
        self.phase = check.choice("phase", phase, _FREEDOM)
        self.atol = check.number("atol", atol, 0)

    def _aligned(self, actual: ComplexArray, expected: ComplexArray) -> ComplexArray:
        """Turn ``actual`` by the phases that bring it closest to ``expected``."""
        if self.phase == "exact":
            return actual
        axes = (-2, -1) if self.phase == "common" else (-2,)
        with np.errstate(all="ignore"):
            overlap = (actual.conj() * expected).sum(axis=axes, keepdims=True)
            turned = actual * np.exp(1j * np.angle(np.where(np.isfinite(overlap), overlap, 1)))
        # Equal matrices must pass even with atol = 0.
        return np.where((actual == expected).all(axis=axes, keepdims=True), actual, turned)

    def _errors(self, actual: ComplexArray, expected: ComplexArray) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.asarray(np.abs(self._aligned(actual, expected) - expected))

    def wrong(self, actual: ComplexArray, expected: ComplexArray) -> BoolArray:
        """Tell for each matrix whether it differs. NaN differs from everything."""
        return np.asarray(~(self._errors(actual, expected) <= self.atol).all(axis=(-2, -1)))

    def cause(self, actual: ComplexArray, expected: ComplexArray) -> str:
        """Name a common mistake that explains all of these wrong matrices, if there is one."""
        if not np.isfinite(actual).all():
            return ": it holds NaN or infinity"
        with np.errstate(all="ignore"):
            for cause, phase, mended in self._repairs(actual, expected):
                if not _Comparison(phase, max(self.atol, _ROUNDING)).wrong(mended, expected).any():
                    return f": {cause}"
        return ""

    def _repairs(
        self, actual: ComplexArray, expected: ComplexArray
    ) -> Iterator[tuple[str, str, ComplexArray]]:
        """List common mistakes: each in words, the freedom of phase, and ``actual`` without it."""
        worst = self._errors(actual, expected).max()
        yield (
            f"it is close, with errors up to {worst:.1e}; if that is rounding, raise atol",
            self.phase,
            actual,
        )
        yield "it is the conjugate of what is expected", self.phase, actual.conj()
        scale = np.linalg.norm(actual[0]) / np.linalg.norm(expected[0])
        yield f"it is {scale:.4g} times what is expected", self.phase, actual / scale
        ports, rank = actual.shape[-2:]
        if ports == rank:
            yield "it is transposed", self.phase, actual.swapaxes(-1, -2)
        for phase in "common", "layer":
            yield f'it matches{_FREEDOM[phase]}, which phase="{phase}" allows', phase, actual
        if ports % 2 == 0:
            order = port_permutation(ports)
            yield "its polarisations are interleaved", self.phase, actual[:, order]
        nearest = np.abs(actual.conj().swapaxes(-1, -2) @ expected).argmax(axis=-2)
        reordered = np.take_along_axis(actual, nearest[:, None], axis=-1)
        yield "its layers are in another order", self.phase, reordered

    def details(self, actual: ComplexArray, expected: ComplexArray) -> str:
        """Print both matrices, and say where they differ most."""
        errors = self._errors(actual, expected)
        port, layer = np.unravel_index(np.argmax(errors), errors.shape)
        aligned = self._aligned(actual, expected)
        with np.errstate(all="ignore"):
            label = "actual, phase aligned" if (abs(aligned - actual) > 1e-9).any() else "actual"
        return (
            f"largest error {errors[port, layer]:.3g} at port {port}, layer {layer} "
            f"(atol = {self.atol:g})\n"
            f"{label}:\n{_printed(aligned)}\nexpected:\n{_printed(expected)}"
        )


def _printed(matrix: ComplexArray) -> str:
    def element(value: Any) -> str:
        return f"{value.real:+z.4f}{value.imag:+z.4f}j"

    return np.array2string(matrix, max_line_width=160, formatter={"complex_kind": element})
