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


class _Precision(NamedTuple):
    tolerance: float
    # Phases are multiples of π/n for n up to this.
    phase_steps: int


_DOUBLE = _Precision(1e-12, 1024)
_SINGLE = _Precision(1e-6, 64)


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
        return f"{'' if top == '1' else top + ' '}{matrix}{slash}{bottom}"

    @property
    def latex(self) -> str:
        r"""As LaTeX, without the dollar signs. It needs ``amsmath``.

        >>> print(csi.exact([0.5, 0.5j]).latex)
        \frac{1}{2} \begin{bmatrix} 1 \\ j \end{bmatrix}
        """
        top, slash, bottom = _latex(self.scale).partition("/")
        scale = rf"\frac{{{top}}}{{{bottom}}} " if slash else "" if top == "1" else f"{top} "
        rows = r" \\ ".join(" & ".join(map(_latex, row)) for row in self.entries)
        return rf"{scale}\begin{{bmatrix}} {rows} \end{{bmatrix}}"

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.entries, strict=True)]
        scale = "" if self.scale == "1" else f"{self.scale} × "
        lines = [
            f"{' ' * len(scale) if k else scale}[ {'  '.join(map(str.rjust, row, widths))} ]"
            for k, row in enumerate(self.entries)
        ]
        return "\n".join(lines) or "[]"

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
    1e-6 in single precision. Any other is written as a decimal, always with a point.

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
    scale, texts = _factored(distinct.tolist(), precision, digits)
    rows = list(places.reshape(matrix.shape)) if matrix.size else []
    return ExactMatrix(scale, tuple(tuple(texts[place] for place in row) for row in rows))


def _factored(values: list[complex], precision: _Precision, digits: int) -> tuple[str, list[str]]:
    """The scale that leaves the fewest decimals and then the shortest text, and the entries."""
    largest = max(map(_modulus, values), default=0.0)
    noise = precision.tolerance * min(largest, 1.0)
    values = [value if _modulus(value) > noise else 0j for value in values]
    moduli = [_modulus(value) for value in values if value]

    scales = {"1": 1.0}
    squares = [square for modulus in moduli if (square := _square(modulus, precision))]
    # Rescaling a decimal would only obscure it, unless all entries are of one size.
    decimal = any("." in _entry(value, precision, digits) for value in values)
    if squares and len(squares) == len(moduli) and not (decimal and len(set(squares)) > 1):
        top = math.gcd(*(square.numerator for square in squares))
        common = Fraction(top, math.lcm(*(square.denominator for square in squares)))
        if common >= Fraction(1, _SIMPLE**2):
            scales[_scaled_unit("1", common)] = math.sqrt(common)
    elif len(moduli) > 1 and 1e-300 < largest < min(1e300, _SIMPLE * min(moduli)):
        scales[_decimal(min(moduli), digits)] = min(moduli)

    def cost(form: tuple[str, list[str]]) -> tuple[int, bool, int]:
        scale, texts = form
        decimals = sum("." in text for text in (scale, *texts))
        return decimals, "." in scale, sum(map(len, texts))

    forms = [
        (text, [_entry(value / scale, precision, digits) for value in values])
        for text, scale in scales.items()
    ]
    return min(forms, key=cost)


def _modulus(value: complex) -> float:
    """Unlike ``abs``, gives infinity where it overflows."""
    return math.hypot(value.real, value.imag)


def _square(size: float, precision: _Precision) -> Fraction | None:
    """The square of a positive number that is whole, a simple fraction, or the root of one."""
    if not 0.5 / _SIMPLE < size < 1e9:
        return None
    if size.is_integer():
        return Fraction(int(size) ** 2)
    for power in 1, 2:
        near = Fraction(size**power).limit_denominator(_SIMPLE)
        close = abs(near - size**power) <= power * precision.tolerance * near
        if close and near.numerator * near.denominator <= _SIMPLE:
            return near * near if power == 1 else near
    return None


def _unit(value: complex, precision: _Precision) -> str | None:
    """The phase, if it is a simple multiple of π."""
    angle = cmath.phase(value) / math.pi
    near = Fraction(angle).limit_denominator(precision.phase_steps)
    if abs(near - angle) * math.pi > precision.tolerance:
        return None
    if near.denominator <= 2:
        return ("1", "j", "-1", "-j")[int(2 * near) % 4]
    count = "" if abs(near.numerator) == 1 else abs(near.numerator)
    return f"e^{{{'-' if near < 0 else ''}j{count}π/{near.denominator}}}"


def _scaled_unit(unit: str, square: Fraction) -> str:
    """``unit`` times the root of ``square``."""
    top, bottom = (
        str(math.isqrt(n)) if math.isqrt(n) ** 2 == n else f"√{n}"
        for n in square.as_integer_ratio()
    )
    sign, unit = ("-", unit[1:]) if unit.startswith("-") else ("", unit)
    factors = [unit, top] if unit == "j" and "√" in top else [top, unit]
    product = "".join(factor for factor in factors if factor != "1") or "1"
    return f"{sign}{product}{'' if bottom == '1' else '/' + bottom}"


def _entry(value: complex, precision: _Precision, digits: int) -> str:
    if not value:
        return "0"
    square = _square(_modulus(value), precision)
    if square and (unit := _unit(value, precision)):
        return _scaled_unit(unit, square)
    noise = precision.tolerance * max(abs(value.real), abs(value.imag))
    parts = [(part, j) for part, j in ((value.real, ""), (value.imag, "j")) if abs(part) > noise]
    texts = [
        _scaled_unit(("-" if part < 0 else "") + (j or "1"), square)
        for part, j in parts
        if (square := _square(abs(part), precision))
    ]
    if len(texts) < len(parts):
        texts = [_decimal(part, digits) + j for part, j in parts]
    return "+".join(texts).replace("+-", "-")


def _decimal(value: float, digits: int) -> str:
    return f"{value:#.{digits}g}"


def _latex(text: str) -> str:
    text = re.sub(r"e([+-]\d+)", lambda found: rf"\cdot 10^{{{int(found[1])}}}", text)
    return re.sub(r"√(\d+)", r"\\sqrt{\1}", text).replace("π", r"\pi")


def _html(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace("-", "−")
    return re.sub(r"\^\{(.*?)\}", r"<sup>\1</sup>", text)
