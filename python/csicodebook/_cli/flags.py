"""The values of flags, in the forms that people type: lists, ranges, negatives and any case."""

import argparse
import os
import re
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any, NoReturn, TypeVar

from .._args import ranges
from .output import one_line

_LIST_FLAGS = ("--snr-db", "--noise-var", "--ranks", "--subbands")
_BITS_FLAGS = ("--csi", "--part1", "--part2")
# Binary digits or one byte, which the shell has split from the rest at a space.
_PIECE_OF_BITS = re.compile(r"(?i)[01]+|(0x)?[0-9a-f]{2}")
# A number, or a piece of a list or range that the shell has split at a space.
_NUMERIC = re.compile(r"(?i)([-+\N{MINUS SIGN}\d.,:;\[\]\s]|(?<=[\d.])e|db|inf$|nan$)+")
_BYTE_SIZE = re.compile(r"(?i)(?P<count>.*?)\s*(?:(?P<prefix>[kmgt])(?P<binary>i?))?b?")
_POWER_OF_PREFIX = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}

_Value = TypeVar("_Value")


class Parser(argparse.ArgumentParser):
    """A parser whose errors take one line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {one_line(message)} (see --help)\n")


def normalised(words: Sequence[str]) -> list[str]:
    """Rewrite a command line with its flags in lower case, each joined by ``=`` to its numbers.

    Left to itself, argparse takes ``-10,0`` for a flag, and the file in ``--ranks 1 2 h.npy`` for
    a rank.
    """
    if not words:
        return []
    command = words[0].lower()
    rewritten = [command]
    follows_flag = False
    for position, word in enumerate(words[1:], 1):
        if word == "--":
            return rewritten + list(words[position:])
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            rewritten.append(flag.lower().replace("_", "-") + equals + value)
            follows_flag = True
        elif follows_flag and _belongs_to(rewritten[-1], word, command):
            separator = " " if "=" in rewritten[-1] else "="
            rewritten[-1] += separator + word
        else:
            rewritten.append(word)
            follows_flag = False
    return rewritten


def _belongs_to(flag_so_far: str, word: str, command: str) -> bool:
    """Tell whether ``word`` must be joined to the flag before it, which may have values already."""
    flag, equals, _ = flag_so_far.partition("=")
    if flag in _BITS_FLAGS and _PIECE_OF_BITS.fullmatch(word):
        return True
    if not _NUMERIC.fullmatch(word):
        return False
    has_value = equals != ""
    if has_value and command == "select" and os.path.isfile(word):
        # A file that is called 2024 is no further value.
        return False
    # argparse lets a flag be abbreviated.
    takes_list = any(name.startswith(flag) for name in _LIST_FLAGS)
    return takes_list or (word.startswith("-") and not has_value)


def _exact(text: str) -> list[Fraction]:
    """Read a list or a range, whose numbers may be grouped as in ``10_000``."""
    try:
        return ranges.exact_numbers("it", re.sub(r"(?<=\d)_(?=\d)", "", text))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _only_one(values: list[_Value], text: str) -> _Value:
    if len(values) > 1:
        raise argparse.ArgumentTypeError(f"it is {text!r}; it must be one value")
    return values[0]


def numbers(text: str) -> list[float]:
    return [float(value) for value in _exact(text)]


def decibels(text: str) -> list[float]:
    """Read numbers that may each end in ``dB``."""
    return numbers(re.sub(r"(?i)\s*db", "", text))


def integers(text: str) -> list[int]:
    """Read whole numbers. Here ``1-4`` and ``1..4`` are ranges too, and ``1e4`` is an integer."""
    values = _exact(re.sub(r"(?<=\d)(-|\.\.)(?=\d)", ":", text))
    if any(value.denominator > 1 for value in values):
        raise argparse.ArgumentTypeError(f"it is {text!r}; it must be whole")
    return [int(value) for value in values]


def number(text: str) -> float:
    return _only_one(numbers(text), text)


def share(text: str) -> float:
    """Read ``0.01`` or ``1%``."""
    if text.endswith("%"):
        return number(text.removesuffix("%")) / 100
    return number(text)


def integer(text: str) -> int:
    return _only_one(integers(text), text)


def axis_or_none(text: str) -> int | None:
    return None if text.lower() == "none" else integer(text)


def byte_count(text: str) -> float:
    """Read ``8e9``, ``8G``, ``8GB`` or ``8GiB``."""
    match = _BYTE_SIZE.fullmatch(text)
    if match is None:
        return number(text)
    parts = match.groupdict("")
    base = 1024.0 if parts["binary"] else 1000.0
    return number(parts["count"]) * base ** _POWER_OF_PREFIX[parts["prefix"].lower()]


def one_of(options: Collection[str]) -> dict[str, Any]:
    """Give ``add_argument`` a choice that ignores letter case, hyphens, and -ise or -ize."""

    def simplified(text: str) -> str:
        return re.sub(r"[-_ ]", "", text.lower()).replace("iz", "is")

    spellings = {simplified(option): option for option in options}
    return {"choices": list(options), "type": lambda text: spellings.get(simplified(text), text)}
