"""Calls a function of the user's, and checks the array that it returns."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._types import ComplexArray
from . import check

# Marks an exception that came out of a user's function. It survives pickling, as notes do.
_RAISED_BY_USER = "_raised_by_user"


def name_of(function: object) -> str:
    """Name a function, or any other callable such as a PyTorch module."""
    if isinstance(function, functools.partial):
        return name_of(function.func)
    name = getattr(function, "__name__", None)
    return name if isinstance(name, str) else type(function).__name__


class UserFunction:
    """A function of the user's, which every error about it names.

    ``argument`` is the argument that it was passed as, and ``form`` shows how it is called.
    """

    def __init__(self, argument: str, function: Any, form: str) -> None:
        if not callable(function):
            raise TypeError(f"{argument} is {check.shown(function)}; it must be callable as {form}")
        self.function: Callable[..., Any] = function
        #: Such as ``predict='my_filter'``.
        self.label = f"{argument}={name_of(function)!r}"

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Call it. The caller passes copies, since the function may write to its arguments."""
        try:
            return self.function(*arguments, **keywords)
        except Exception as error:
            error.add_note(f"csicodebook called {self.label}, which raised this.")
            vars(error)[_RAISED_BY_USER] = True
            raise

    def array(
        self, result: object, axes: str, *shapes: tuple[int, ...], dtype: DTypeLike | None = None
    ) -> ComplexArray:
        """Read a result as finite complex numbers in one of ``shapes``, whose ``axes`` are named.

        It is copied only to give it a ``dtype``, so it must not be changed or kept: the function
        may use it again.
        """
        name = f"the result of {self.label}"
        values = check.complexes(name, result)
        if values.shape not in shapes:
            raise ValueError(
                f"{name} has shape {values.shape}; it must be {axes}, here {shapes[0]}"
            )
        if dtype is not None:
            with np.errstate(over="ignore"):
                values = values.astype(dtype, copy=False)
        check.all_finite(**{f"{name} at ": values})
        return values


def was_raised_by_user(error: BaseException) -> bool:
    """Tell whether an exception is the user's own, which must reach them as it is."""
    return _RAISED_BY_USER in vars(error)
