"""Matrices written as a standard prints them."""

import cmath
import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._args import check
from ._pickles import versioned

# p/q is recognised while p·q is at most this. Such fractions lie so far apart that an arbitrary
# number is seldom taken for one, even in single precision.
_SIMPLE = 4096
# From here on a number is written as a decimal, even if it is whole.
_LARGEST_EXACT = 1e9
# Within these sizes, dividing by a common factor can neither overflow nor underflow.
_SMALLEST_SCALED = 1e-300
_LARGEST_SCALED = 1e300


class _Precision(NamedTuple):
    """How closely a number must match an exact form."""

    # Relative to the number's size.
    tolerance: float
    # Phases are multiples of π/n for n up to this.
    phase_steps: int


_DOUBLE = _Precision(tolerance=1e-12, phase_steps=1024)
_SINGLE = _Precision(tolerance=1e-6, phase_steps=64)


class _Form(NamedTuple):
    """One way to write some numbers: a common factor, and what is left of each."""

    scale: str
    entries: list[str]

    def clumsiness(self) -> tuple[int, bool, int]:
        """Rank forms by their decimals, then by whether the scale is one, then by length."""
        decimals = sum("." in text for text in (self.scale, *self.entries))
        return decimals, "." in self.scale, sum(map(len, self.entries))


@versioned(1)
@dataclass(frozen=True, repr=False)
class ExactMatrix:
    """What :func:`exact` gives. Jupyter draws it, and ``print`` lays it out in rows.

    Attributes
    ----------
    scale
        The common factor, as text; ``"1"`` if there is none.
    entries
        The rows of the matrix without that factor, as text.

    Examples
    --------
    >>> form = csi.exact(csi.codebooks.lte_2tx().precoder(2, 0, 2))
    >>> form.scale, form.entries
    ('1/2', (('1', '1'), ('j', '-j')))
    """

    scale: str
    entries: tuple[tuple[str, ...], ...]

    @property
    def inline(self) -> str:
        """On one line, with ``;`` between rows.

        >>> csi.exact([[0.5, 0.5], [0.5j, -0.5j]]).inline
        '[1 1; j -j]/2'
        """
        matrix = f"[{'; '.join(' '.join(row) for row in self.entries)}]"
        top, slash, bottom = self.scale.partition("/")
        factor = "" if top == "1" else f"{top} "
        return f"{factor}{matrix}{slash}{bottom}"

    @property
    def latex(self) -> str:
        r"""As LaTeX, without the dollar signs. It needs ``amsmath``.

        >>> print(csi.exact([0.5, 0.5j]).latex)
        \frac{1}{2} \begin{bmatrix} 1 \\ j \end{bmatrix}
        """
        top, slash, bottom = _latex(self.scale).partition("/")
        scale = "" if top == "1" else f"{top} "
        if slash:
            scale = rf"\frac{{{top}}}{{{bottom}}} "
        rows = r" \\ ".join(" & ".join(map(_latex, row)) for row in self.entries)
        return rf"{scale}\begin{{bmatrix}} {rows} \end{{bmatrix}}"

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.entries, strict=True)]
        scale = "" if self.scale == "1" else f"{self.scale} × "
        if not self.entries:
            return "[]"
        lines = [f"[ {'  '.join(map(str.rjust, row, widths))} ]" for row in self.entries]
        new_line = "\n" + " " * len(scale)
        return scale + new_line.join(lines)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex}$"

    def _repr_html_(self) -> str:
        # Spans, because notebooks stripe and rule a table.
        def span(style: str, content: str) -> str:
            return f'<span style="{style}">{content}</span>'

        cell = "display:table-cell;padding:0.1em 0.5em;text-align:center;white-space:nowrap"
        rows = "".join(
            span("display:table-row", "".join(span(cell, _html(entry)) for entry in row))
            for row in self.entries
        )
        frame = "border-left:1px solid;border-right:1px solid;border-radius:0.4em"
        matrix = span(f"display:inline-table;vertical-align:middle;{frame}", rows)
        scale = "" if self.scale == "1" else f"{_html(self.scale)} × "
        return f'<div style="white-space:nowrap">{scale}{matrix}</div>'


def exact(W: ArrayLike, *, digits: int = 4) -> ExactMatrix:
    """A matrix in exact form: a common scale, and entries such as 1/2, j and e^{jπ/4}.

    A number counts as exact when it is within rounding of such a form: 1e-12 of its size, or
    1e-6 in single precision. Any other is written as a decimal, always with a point, so
    ``1.000`` is not exactly 1. The forms are whole numbers, simple fractions and their square
    roots, and phases that are simple multiples of π.

    Parameters
    ----------
    W
        ``[rows, columns]``. A vector is shown as a column.
    digits
        The significant digits of a decimal.

    Examples
    --------
    >>> csi.exact(csi.codebooks.lte_4tx().precoder(2, 0, 6))
    1/√8 × [           1          -j ]
           [ e^{-j3π/4}  e^{-jπ/4} ]
           [           j           1 ]
           [   e^{-jπ/4}    e^{jπ/4} ]
    >>> csi.exact([[1, 0.5j, np.pi]])
    [ 1  j/2  3.142 ]
    """
    values = check.finite_complexes("W", W)
    if values.ndim > 2:
        raise ValueError(f"W has shape {values.shape}; it must be one matrix, so index the batch")
    digits = check.integer("digits", digits, 1, 17)
    precision = _SINGLE if values.dtype == np.complex64 else _DOUBLE
    matrix = values if values.ndim == 2 else values.reshape(-1, 1)
    distinct, places = np.unique(matrix.ravel().astype(np.complex128), return_inverse=True)
    form = _best_form(distinct.tolist(), precision, digits)
    rows = list(places.reshape(matrix.shape)) if matrix.size else []
    entries = tuple(tuple(form.entries[place] for place in row) for row in rows)
    return ExactMatrix(scale=form.scale, entries=entries)


def _best_form(values: list[complex], precision: _Precision, digits: int) -> _Form:
    """Write the values with or without a common factor, whichever reads better."""
    largest = max(map(_modulus, values), default=0.0)
    noise = precision.tolerance * min(largest, 1.0)
    values = [value if _modulus(value) > noise else 0j for value in values]
    plain = _Form("1", [_entry(value, precision, digits) for value in values])
    has_decimals = any("." in entry for entry in plain.entries)
    moduli = [_modulus(value) for value in values if value]
    factor = _common_factor(moduli, has_decimals, precision, digits)
    if factor is None:
        return plain
    text, size = factor
    factored = _Form(text, [_entry(value / size, precision, digits) for value in values])
    return min(plain, factored, key=_Form.clumsiness)


def _common_factor(
    moduli: list[float], has_decimals: bool, precision: _Precision, digits: int
) -> tuple[str, float] | None:
    """Find a factor that may be worth taking out of these moduli, as text and as a number."""
    squares = [square for modulus in moduli if (square := _square(modulus, precision))]
    are_all_exact = bool(moduli) and len(squares) == len(moduli)
    # Rescaling a decimal would only obscure it, unless all entries are of one size.
    if are_all_exact and (not has_decimals or len(set(squares)) == 1):
        # The greatest common divisor of the squares.
        common = Fraction(
            math.gcd(*(square.numerator for square in squares)),
            math.lcm(*(square.denominator for square in squares)),
        )
        if common < Fraction(1, _SIMPLE**2):
            return None
        return _times_root("1", common), math.sqrt(common)
    if len(moduli) < 2:
        return None
    # The entries may still be simple multiples of the smallest.
    smallest = min(moduli)
    if _SMALLEST_SCALED < max(moduli) < min(_LARGEST_SCALED, _SIMPLE * smallest):
        return _decimal(smallest, digits), smallest
    return None


def _modulus(value: complex) -> float:
    """Give ``abs(value)``, but infinity where that would overflow."""
    return math.hypot(value.real, value.imag)


def _square(size: float, precision: _Precision) -> Fraction | None:
    """Give the exact square of a positive number that is whole, a simple fraction or its root."""
    if not 0.5 / _SIMPLE < size < _LARGEST_EXACT:
        return None
    if size.is_integer():
        return Fraction(int(size) ** 2)
    if fraction := _simple_fraction(size, precision.tolerance):
        return fraction**2
    # Squaring doubles a relative error.
    return _simple_fraction(size**2, 2 * precision.tolerance)


def _simple_fraction(number: float, tolerance: float) -> Fraction | None:
    """Give the simple fraction that is within this relative tolerance of a number, if any."""
    nearest = Fraction(number).limit_denominator(_SIMPLE)
    is_close = abs(nearest - number) <= tolerance * nearest
    is_simple = nearest.numerator * nearest.denominator <= _SIMPLE
    return nearest if is_close and is_simple else None


def _unit(value: complex, precision: _Precision) -> str | None:
    """Write ``value / abs(value)``, if its phase is a simple multiple of π."""
    half_turns = cmath.phase(value) / math.pi
    nearest = Fraction(half_turns).limit_denominator(precision.phase_steps)
    if abs(nearest - half_turns) * math.pi > precision.tolerance:
        return None
    if nearest.denominator <= 2:
        quarter_turns = int(2 * nearest) % 4
        return ("1", "j", "-1", "-j")[quarter_turns]
    sign = "-" if nearest < 0 else ""
    count = "" if abs(nearest.numerator) == 1 else abs(nearest.numerator)
    return f"e^{{{sign}j{count}π/{nearest.denominator}}}"


def _root(number: int) -> str:
    root = math.isqrt(number)
    return str(root) if root**2 == number else f"√{number}"


def _times_root(unit: str, square: Fraction) -> str:
    """Write ``unit``, such as "-j", times the root of ``square``."""
    top = _root(square.numerator)
    bottom = _root(square.denominator)
    sign = "-" if unit.startswith("-") else ""
    unit = unit.removeprefix("-")
    # In "√3j" the j would seem to be under the root.
    factors = [unit, top] if unit == "j" and "√" in top else [top, unit]
    product = "".join(factor for factor in factors if factor != "1") or "1"
    divisor = "" if bottom == "1" else f"/{bottom}"
    return f"{sign}{product}{divisor}"


def _entry(value: complex, precision: _Precision, digits: int) -> str:
    """Write a number exactly by its size and phase, or else by its parts, or else in decimals."""
    if not value:
        return "0"
    square = _square(_modulus(value), precision)
    if square and (unit := _unit(value, precision)):
        return _times_root(unit, square)
    noise = precision.tolerance * max(abs(value.real), abs(value.imag))
    parts = {"1": value.real, "j": value.imag}
    parts = {unit: part for unit, part in parts.items() if abs(part) > noise}
    terms = []
    for unit, part in parts.items():
        if square := _square(abs(part), precision):
            terms.append(_times_root(f"-{unit}" if part < 0 else unit, square))
    if len(terms) < len(parts):
        terms = [_decimal(part, digits) + unit.removeprefix("1") for unit, part in parts.items()]
    return "+".join(terms).replace("+-", "-")


def _decimal(value: float, digits: int) -> str:
    """Write a number to so many significant digits, always with a point."""
    return f"{value:#.{digits}g}"


def _latex(text: str) -> str:
    text = re.sub(r"e([+-]\d+)", lambda match: rf"\cdot 10^{{{int(match[1])}}}", text)
    return re.sub(r"√(\d+)", r"\\sqrt{\1}", text).replace("π", r"\pi")


def _html(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace("-", "−")
    return re.sub(r"\^\{(.*?)\}", r"<sup>\1</sup>", text)
