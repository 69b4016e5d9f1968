"""The standards' bitmaps. In every notation bit 0 is the rightmost, as the standards print it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import check, notation, payloads
from .check import shown

# The sizes (X1, X2) of TS 38.214 5.2.2.2.1a.
_BEAM_GROUPS = ((1, 1), (2, 1), (2, 2), (4, 1), (4, 2), (4, 4))
# The length of NR's ri-Restriction for Type I, which serves for any codebook.
_RANK_BITS = 8


class Restriction(NamedTuple):
    """The arguments of a ``restrict`` method. None leaves that part as it is."""

    #: Bits 0, 1, ... of the subset restriction.
    bits: list[bool] | None = None
    #: The ranks that remain.
    ranks: list[int] | None = None

    def applied_to(self, inner: Any) -> Any:
        """Restrict one of the core's codebooks."""
        if self.bits is not None:
            inner = inner.restrict(self.bits)
        if self.ranks is not None:
            inner = inner.keep_ranks(self.ranks)
        return inner


def restriction(
    bitmap: object, rank_bitmap: object, lengths: Sequence[int], highest_rank: int
) -> Restriction:
    """Read the arguments of a ``restrict`` method. ``lengths`` are those legal for ``bitmap``."""
    if bitmap is None and rank_bitmap is None:
        raise TypeError("bitmap and rank_bitmap are both None; give at least one")
    bits = None
    if bitmap is not None:
        # The core explains that a codebook has no bitmap.
        bits = read("bitmap", bitmap, lengths) if lengths else []
    ranks = None
    if rank_bitmap is not None:
        rank_lengths = sorted({_RANK_BITS, highest_rank}, reverse=True)
        flags = read("rank_bitmap", rank_bitmap, rank_lengths, useful_bits=highest_rank)
        ranks = [rank for rank, is_allowed in enumerate(flags, 1) if is_allowed]
    return Restriction(bits, ranks)


def of_beam_groups(
    bitmap: object,
    group: object,
    beams: Sequence[int],
    legal: Sequence[tuple[int, int]] = _BEAM_GROUPS,
) -> int:
    """Turn Release 19's bitmap, with a bit for each group of beams, into one for each beam.

    A group is X1 × X2 of the grid of ``beams``, in one of the ``legal`` sizes. That Type I's are
    beams of the oversampled grid is inferred: see docs/codebooks.md.
    """
    sizes = check.integers("group", group)
    if sizes.shape != (2,) or tuple(sizes) not in legal:
        raise ValueError(f"group is {shown(group)}; it must be one of {legal}")
    groups = np.array(beams) // sizes
    flags = np.reshape(read("bitmap", bitmap, [int(groups.prod())]), groups)
    allowed_beams = np.flatnonzero(np.kron(flags, np.ones(sizes)))
    return sum(1 << int(beam) for beam in allowed_beams)


def read(
    name: str, bitmap: object, lengths: Sequence[int], useful_bits: int | None = None
) -> list[bool]:
    """Read bits 0, 1, ... of a bitmap. ``lengths`` are the legal ones, longest first.

    If only the lowest ``useful_bits`` allow anything, a reading without one of them gives way to
    the others.
    """
    # Files give a string or a number as an array of one.
    if isinstance(bitmap, np.ndarray) and bitmap.size == 1:
        is_number = bitmap.dtype.kind in "iu" and not bitmap.ndim
        bitmap = bitmap.item() if is_number or bitmap.dtype.kind in "US" else bitmap
    if isinstance(bitmap, int | np.integer) and not isinstance(bitmap, bool):
        value = int(bitmap)
    elif notation.is_written(bitmap):
        value = _of_notation(name, bitmap, lengths, useful_bits or lengths[0])
    else:
        value = _of_flags(name, bitmap, lengths)
    if not 0 <= value < 1 << lengths[0]:
        raise ValueError(f"{name} is {shown(bitmap)}; it must fit in {lengths[0]} unsigned bits")
    return [bool(value >> bit & 1) for bit in range(lengths[0])]


def _of_notation(name: str, bitmap: object, lengths: Sequence[int], useful_bits: int) -> int:
    is_json_byte = lengths[0] == _RANK_BITS and _has_two_digits(bitmap, lengths)
    readings = _byte_readings(str(bitmap)) if is_json_byte else notation.readings(name, bitmap)
    if len(readings) == 1 and readings[0].spare == "left":
        return _of_hexadecimal_number(name, bitmap, readings[0], lengths)
    if len(readings) == 1 and readings[0].spare == "none":
        digits = readings[0].digits
        is_literal = isinstance(bitmap, str) and bitmap.lstrip().lower().startswith("0b")
        if is_literal or len(digits) in lengths:
            notation.check_not_bytes(name, bitmap, digits, lengths)
            return int(digits, 2)

    meanings = {int(digits, 2): digits for way in readings for digits in way.fitted(lengths)}
    useful = {value: digits for value, digits in meanings.items() if value % 2**useful_bits}
    meanings = useful or meanings
    if len(meanings) > 1:
        raise notation.ambiguous(name, bitmap, meanings.values())
    if meanings:
        return next(iter(meanings))
    is_padded = len(readings) == 1 and readings[0].spare == "right"
    padding = ", and then at most 7 zeros" if is_padded else ""
    raise ValueError(
        f"{name} is {shown(bitmap)}, {len(readings[-1].digits)} bits; it must have "
        f"{_either(lengths)}{padding}"
    )


def _has_two_digits(bitmap: object, lengths: Sequence[int]) -> bool:
    """Tell whether a bitmap is two decimal digits that cannot be its bits."""
    if not isinstance(bitmap, str) or not re.fullmatch("[0-9]{2}", bitmap):
        return False
    return 2 not in lengths or not set(bitmap) <= {"0", "1"}


def _byte_readings(digits: str) -> list[notation.Reading]:
    """List the ways to read two digits: as a decimal number, or as a byte, which JSON writes so."""
    byte = f"{int(digits, 16):08b}"
    return [
        notation.Reading(f"{int(digits):08b}", "left"),
        notation.Reading(byte, "right"),
        notation.Reading(byte, "left"),
    ]


def _of_hexadecimal_number(
    name: str, bitmap: object, reading: notation.Reading, lengths: Sequence[int]
) -> int:
    """Read a number after ``0x``. It may have any length, since ``hex`` drops leading zeros."""
    value = int(reading.digits, 2)
    size = len(reading.digits)
    if value.bit_length() > lengths[0]:
        raise ValueError(
            f"{name} is {shown(bitmap)}, {size} bits; it must fit in {lengths[0]} unsigned bits. "
            "Write '...'H for hexadecimal digits that are padded on the right"
        )
    # Whoever writes leading zeros means a length, and a wrong one suggests another codebook's.
    has_leading_zero = reading.digits.startswith("0000") and size > 4
    if has_leading_zero and lengths[0] > _RANK_BITS and not reading.fitted(lengths):
        check.warn(
            f"{name} is {shown(bitmap)}, {size} bits, and is read as a number; the standard's has "
            f"{_either(lengths)}"
        )
    return value


def _of_flags(name: str, bitmap: object, lengths: Sequence[int]) -> int:
    if np.ndim(check.array(name, bitmap, "biufUSO", "bits")) == 0:
        raise TypeError(f"{name} is {shown(bitmap)}; it must be an integer, a string or flags")
    flags = payloads.exact(name, bitmap, lengths)
    check.every(name, flags, (flags == 0) | (flags == 1), "it must be 0 or 1")
    if flags.size not in lengths or flags.size not in flags.shape:
        raise ValueError(f"{name} has shape {flags.shape}; it must be {_either(lengths)} flags")
    return int("".join(map(str, flags.ravel())), 2)


def _either(lengths: Sequence[int]) -> str:
    return " or ".join(map(str, lengths))
