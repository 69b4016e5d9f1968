"""Argument checks. Every message names the argument, its value and the rule."""

import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _blocks
from .._types import ComplexArray, FloatArray, IntArray, Seed
from . import spelling
from .arrays import MOST_AXES, as_numpy

_T = TypeVar("_T")

# Keeps products of two arguments inside the core's 64-bit integers.
_LARGEST = 2**31 - 1
_COMPLEX = (np.dtype(np.complex64), np.dtype(np.complex128))
_SINGLE = (np.dtype(np.float16), np.dtype(np.float32), np.dtype(np.complex64))


def shown(value: object) -> str:
    """Quote a value for an error message, shortened if it is long."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"an integer of {value.bit_length()} bits"
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def warn(message: str) -> None:
    """Issue a ``UserWarning`` that points at the first line outside this package."""
    package = __name__.partition(".")[0]
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


def _scalar(name: str, value: object) -> object:
    """Take the number out of any library's array of no axes. Leave anything else as it is."""
    return as_numpy(name, value).item() if getattr(value, "ndim", None) == 0 else value


def integer(name: str, value: object, low: int = 0, high: int = _LARGEST) -> int:
    """Check for an integer in ``low..high``, both included."""
    if type(value) is not int:
        value = _scalar(name, value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} is {shown(value)}; it must be an integer")
    if not low <= value <= high:
        rule = f"at least {low}" if high == _LARGEST and value < low else f"in {low}..{high}"
        raise ValueError(f"{spelling.name(name)} is {shown(value)}; it must be {rule}")
    return int(value)


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Check for a finite real number in ``low..high``, both included."""
    value = _scalar(name, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {shown(value)}; it must be a real number")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError(f"{spelling.name(name)} is {shown(value)}; it must be finite")
    if not low <= result <= high:
        rule = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{spelling.name(name)} is {shown(value)}; it must be {rule}")
    return result


def threads(value: int | None) -> int | None:
    return None if value is None else min(integer("threads", value, 1), 1024)


def flag(name: str, value: object) -> bool:
    value = _scalar(name, value)
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {shown(value)}; it must be True or False")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Give one of ``options`` as they spell it. Case counts only where it tells two apart."""
    if isinstance(value, str):
        if value in options:
            return value
        alike = [option for option in options if option.casefold() == value.casefold()]
        if len(alike) == 1:
            return alike[0]
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} is {shown(value)}; it must be one of {', '.join(map(repr, options))}")


def instance(name: str, value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        hint = "; call it first" if callable(value) else ""
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise TypeError(f"{name} is {shown(value)}; it must be {article} {kind.__name__}{hint}")
    return value


def generator(seed: Seed) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed is {shown(seed)}; it must be a non-negative integer, a Generator or None"
        ) from None


def array(name: str, value: Any, kinds: str, what: str) -> NDArray[Any]:
    """Read an array, without a copy if possible. Its dtype must be of one of ``kinds``."""
    result = as_numpy(name, value)
    # NumPy makes an empty list float, which says nothing about its elements.
    if result.dtype.kind not in kinds and (result.size or result.dtype.kind != "f"):
        fault = f"has dtype {result.dtype}" if result.ndim else f"is {shown(value)}"
        raise TypeError(f"{spelling.name(name)} {fault}; it must hold {what}")
    return result


def spare_axes(name: str, values: NDArray[Any], count: int) -> None:
    """Refuse an array to which NumPy could not add ``count`` axes."""
    most = (32 if np.__version__ < "2" else MOST_AXES) - count
    if values.ndim > most:
        raise ValueError(f"{name} has {values.ndim} axes; it may have at most {most}")


def dense(values: NDArray[Any], dtype: Any = None) -> NDArray[Any]:
    """Make an array aligned and C-ordered for the core. One without axes stays so."""
    if (
        type(values) is np.ndarray
        and values.flags.carray
        and (dtype is None or values.dtype == dtype)
    ):
        return values
    return np.require(values, dtype, ["C", "A", "E"])


class BadElement(NamedTuple):
    """The element of an argument that broke a rule.

    Its error is a plain ``ValueError``, so that users see no private name. Code that must move the
    position takes these facts from the error, and leaves its text alone.
    """

    argument: str
    position: tuple[int, ...]
    #: As :func:`shown` quotes it.
    value: str
    rule: str

    def error(self) -> ValueError:
        where = str(list(self.position)) if self.position else ""
        error = ValueError(f"{spelling.name(self.argument)}{where} is {self.value}; {self.rule}")
        vars(error)["_bad_element"] = self
        return error

    @staticmethod
    def behind(error: BaseException) -> "BadElement | None":
        """Give the element that an error is about, if :func:`every` or the core named one."""
        facts = vars(error).get("_bad_element")
        if facts is None:
            return None
        argument, position, value, rule = facts
        return BadElement(argument, tuple(position), value, rule)


def every(name: str, values: NDArray[Any], holds: Any, rule: str) -> None:
    """Raise for the first element of ``values`` at which ``holds`` is false."""
    if not np.all(holds):
        index = np.unravel_index(np.argmin(holds), np.shape(holds))
        value = np.broadcast_to(values, np.shape(holds))[index]
        raise BadElement(name, tuple(map(int, index)), shown(value), rule).error()


def integers(name: str, value: object) -> IntArray:
    """Read integers as a dense int64 array."""
    if isinstance(value, set | frozenset):
        value = sorted(value)
    values = array(name, value, "iu", "64-bit integers")
    if values.dtype.kind == "u":
        every(name, values, values < 2**63, "it must fit a 64-bit integer")
    return dense(values, np.int64)


def integers_in(name: str, value: object, low: int, high: int) -> IntArray:
    """Read :func:`integers` in ``low..high``, both included."""
    values = integers(name, value)
    every(name, values, (values >= low) & (values <= high), f"it must be in {low}..{high}")
    return values


def index_list(name: str, value: object) -> list[int]:
    """Read one non-negative integer or several as a flat list."""
    indices = integers(name, value)
    if indices.ndim > 1:
        raise ValueError(f"{name} has shape {indices.shape}; it must be a flat list of indices")
    every(name, indices, indices >= 0, "it cannot be negative, since indices start at 0")
    return indices.ravel().tolist()


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list | range) or getattr(value, "ndim", None) == 1


def shape(value: Any) -> tuple[int, ...]:
    """Read the argument ``shape``, which is one length or several."""
    if not _is_sequence(value):
        return (integer("shape", value),)
    if len(value[: MOST_AXES + 1]) > MOST_AXES:
        raise ValueError(f"shape is {shown(value)}; it is too large, with over {MOST_AXES} axes")
    return tuple(integer(f"shape[{axis}]", length) for axis, length in enumerate(value))


def panel(
    value: Any, form: str = "(n1, n2)", lengths: Collection[int] = (2,), low: int = 1
) -> tuple[int, ...]:
    """Read the argument ``panel``, of one of these ``lengths``. ``form`` puts them in words."""
    if not _is_sequence(value) or len(value[: max(lengths) + 1]) not in lengths:
        raise TypeError(f"panel is {shown(value)}; it must be {form}")
    return tuple(integer(f"panel[{axis}]", count, low) for axis, count in enumerate(value))


def reals(name: str, value: object) -> FloatArray:
    """Read finite real numbers as a dense float64 array."""
    with np.errstate(over="ignore"):
        values = dense(array(name, value, "iuf", "real numbers"), np.float64)
    every(name, values, np.isfinite(values), "it must be finite")
    return values


def complexes(name: str, value: Any) -> ComplexArray:
    """Read numbers as complex64 if they have single precision, and else as complex128."""
    is_plain = type(value) is np.ndarray and value.dtype in _COMPLEX
    values: NDArray[Any] = (
        value if is_plain else array(name, value, "iufc", "real or complex numbers")
    )
    if is_plain or values.dtype in _COMPLEX:
        return values
    is_single = values.dtype.newbyteorder("=") in _SINGLE
    with np.errstate(over="ignore"):
        return _blocks.copy(values, np.complex64 if is_single else np.complex128, order="K")


def finite_complexes(name: str, value: object) -> ComplexArray:
    values = complexes(name, value)
    all_finite(**{name: values})
    return values


class explained_by(AbstractContextManager[None]):
    """If the body raises ``ValueError``, run a slow check, whose own error then takes its place.

    The core notices a bad value in passing, but cannot say where it is in the user's own axes.
    Looking for one beforehand would slow every large batch.
    """

    def __init__(self, thorough_check: Callable[[], object]) -> None:
        self.thorough_check = thorough_check

    def __exit__(self, kind: object, raised: BaseException | None, traceback: object) -> None:
        if not isinstance(raised, ValueError):
            return
        try:
            self.thorough_check()
        except ValueError as error:
            raise error from None


def all_finite(**arrays: ComplexArray) -> None:
    """Refuse the first NaN or infinity in these arguments."""
    for name, values in arrays.items():
        every(name, values, np.isfinite(values), "it must be finite")


def naming_bad_values(**arrays: ComplexArray) -> AbstractContextManager[None]:
    """Surround a call of the core, so that it names any NaN or infinity in these arguments."""
    return explained_by(lambda: all_finite(**arrays))


def broadcast_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Do as ``np.broadcast_shapes``, but for up to 64 axes, and with names in the error."""
    distinct = set(shapes.values()) - {()}
    if len(distinct) < 2:
        return next(iter(distinct), ())
    ndim = max(map(len, distinct))
    padded = [(1,) * (ndim - len(shape)) + shape for shape in shapes.values()]
    lengths = [set(axis) - {1} or {1} for axis in zip(*padded, strict=True)]
    if any(len(options) > 1 for options in lengths):
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(f"{listed}; they must broadcast together")
    return tuple(options.pop() for options in lengths)
