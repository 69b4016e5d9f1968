"""How a message names an argument: as a keyword in Python, and as a flag in the command.

A message that the command can show gets its arguments' names from here. The command then needs
no knowledge of its wording, and never touches a user's own text that looks like such a name.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_flags: ContextVar[Collection[str]] = ContextVar("flags", default=())


@contextmanager
def as_flags(arguments: Collection[str]) -> Iterator[None]:
    """Have the messages that are written meanwhile name these arguments as flags."""
    token = _flags.set(arguments)
    try:
        yield
    finally:
        _flags.reset(token)


def flag(argument: str) -> str:
    """Write ``--rx-axis``, wherever the message is for."""
    return "--" + argument.replace("_", "-")


def name(argument: str) -> str:
    """Write ``rx_axis`` or ``--rx-axis``."""
    return flag(argument) if argument in _flags.get() else argument


def setting(argument: str, value: object = "") -> str:
    """Write ``rx_axis=1`` or ``--rx-axis 1``; without a value, ``rx_axis=`` or ``--rx-axis``."""
    if argument in _flags.get():
        return f"{flag(argument)} {value}".rstrip()
    return f"{argument}={value}"


def is_absent(argument: str) -> str:
    """Write "freq_axis is None" or "--freq-axis is not given"."""
    return f"{flag(argument)} is not given" if argument in _flags.get() else f"{argument} is None"


def by(argument: str) -> str:
    """Write "as variable" or "with --variable", to follow words such as "name one"."""
    return f"with {flag(argument)}" if argument in _flags.get() else f"as {argument}"
