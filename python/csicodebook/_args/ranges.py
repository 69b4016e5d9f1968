"""Lists and ranges of numbers that are written as text, such as ``-10,-5,0`` and ``-10:5:10``."""

import re
from fractions import Fraction

from . import check

_NUMBER = re.compile(r"[+-]?(\d{1,100}\.?\d{0,100}|\.\d{1,100})(e[+-]?\d{1,3})?", re.IGNORECASE)
_LARGEST = 10**308
_MOST_VALUES = 10_000


def numbers(name: str, text: str) -> list[float]:
    """Read a list, whose items are numbers, and ranges as MATLAB writes them."""
    return [float(value) for value in exact_numbers(name, text)]


def exact_numbers(name: str, text: str) -> list[Fraction]:
    """Read a list without rounding, so that ``0:0.1:0.3`` reaches its end."""

    def fault(rule: str) -> ValueError:
        return ValueError(f"{name} is {check.shown(text)}; {rule}")

    plain = re.sub(r"\s*:\s*", ":", text.replace("\N{MINUS SIGN}", "-")).strip("[](),; \t\n")
    values: list[Fraction] = []
    for item in re.split(r"\s*[,;]\s*|\s+", plain):
        words = item.split(":")
        if len(words) > 3 or not all(map(_NUMBER.fullmatch, words)):
            raise fault("it must be a finite number, a list like -10,-5,0 or a range like -10:5:10")
        ends = [Fraction(word) for word in words]
        if max(map(abs, ends)) > _LARGEST:
            raise fault("it must be finite")
        start = ends[0]
        step = ends[1] if len(ends) == 3 else Fraction(1)
        stop = ends[-1]
        if not step or (stop - start) / step < 0 or _is_python_order(start, step, stop):
            raise fault("a range is start:step:stop, as in 0:5:20, and its steps must lead to stop")
        count = (stop - start) // step + 1
        if len(values) + count > _MOST_VALUES:
            raise fault(f"it must have at most {_MOST_VALUES:,} values")
        values += [start + k * step for k in range(count)]
    return values


def _is_python_order(start: Fraction, step: Fraction, stop: Fraction) -> bool:
    """Tell whether a range was probably meant as start:stop:step, as ``0:20:5`` is."""
    steps = (stop - start) / step
    # Read in MATLAB's order, these have one or two values and miss their end.
    return steps.denominator > 1 and (steps < 1 or (steps < 2 and 0 < stop < step))
