"""Payloads: the bits of one message or of a batch, first bit first."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import check, notation

Bits: TypeAlias = NDArray[np.int8]


class Payloads(NamedTuple):
    #: ``[..., length]``. A shorter payload ends in -1.
    bits: Bits
    #: Whether each ends in up to 7 zeros that fill its last byte.
    is_padded: bool = False


def read(name: str, value: Any, lengths: Collection[int]) -> Payloads:
    """Read an array of bits, one payload in any notation, or nested lists or arrays of either.

    The legal ``lengths`` only settle what is otherwise ambiguous. They are not enforced.
    """
    if notation.is_written(value):
        return _of_notation(name, value, lengths)
    bits, is_padded = _of_rows(name, value, lengths) if _has_rows(value) else _of_array(name, value)
    # MATLAB holds a payload as a column.
    if bits.ndim > 1 and bits.shape[-1] == 1 and 1 not in lengths and bits.shape[-2] in lengths:
        bits = bits[..., 0]
    return Payloads(bits, is_padded)


def exact(name: str, value: Any, lengths: Collection[int]) -> Bits:
    """Do as :func:`read` for a field of one length, and drop the zeros that fill a byte."""
    bits, is_padded = read(name, value, lengths)
    length = max(lengths)
    if is_padded and 0 < bits.shape[-1] - length < 8:
        rule = f"after the {length} bits only zeros may follow"
        check.every(name, bits, (np.arange(bits.shape[-1]) < length) | (bits <= 0), rule)
        return bits[..., :length]
    return bits


def _of_notation(name: str, value: object, lengths: Collection[int]) -> Payloads:
    readings = notation.readings(name, value)
    if readings[0].spare == "left":
        # Stacks print their buffers after 0x too.
        readings.append(readings[0]._replace(spare="right"))
    if len(readings) == 1:
        if len(readings[0].digits) in lengths:
            notation.check_not_bytes(name, value, readings[0].digits, lengths)
        return _of_reading(readings[0])
    fitting = [reading for reading in readings if reading.fitted(lengths)]
    # Bits that are padded on the right tell their own length as they are read.
    if [reading.spare for reading in fitting] == ["right"]:
        return _of_reading(fitting[0])
    meanings = dict.fromkeys(digits for reading in fitting for digits in reading.fitted(lengths))
    if len(meanings) > 1:
        raise notation.ambiguous(name, value, meanings)
    # If none fits, the decoder says which lengths would.
    return _of_reading(notation.Reading(next(iter(meanings), readings[-1].digits)))


def _of_reading(reading: notation.Reading) -> Payloads:
    bits = np.frombuffer(reading.digits.encode(), np.int8) - np.int8(ord("0"))
    return Payloads(bits, reading.spare == "right")


def _has_rows(value: Any) -> bool:
    """Tell whether a batch must be read one payload at a time."""
    if isinstance(value, list | tuple):
        sizes = {
            len(row) if isinstance(row, list | tuple) else getattr(row, "size", 1) for row in value
        }
        return len(sizes) > 1 or any(notation.is_written(row) or _has_rows(row) for row in value)
    return getattr(getattr(value, "dtype", None), "kind", "") in ("U", "S", "O", "T")


def _of_rows(name: str, value: Any, lengths: Collection[int]) -> Payloads:
    """Read a batch one payload at a time, and pad the shorter ones with -1."""
    if not isinstance(value, list | tuple):
        array = np.asarray(value)
        if array.ndim == 0:
            return read(name, _item(array), lengths)
        if array.dtype.kind == "O" and all(isinstance(item, int | float) for item in array.flat):
            return _of_array(name, array.tolist())
        value = [array[k, ...] for k in range(len(array))]
    rows = _of_bytes(name, value, lengths) or [
        read(f"{name}[{k}]", row, lengths) for k, row in enumerate(value)
    ]
    # MATLAB's cells hold row vectors, which have two axes.
    if all(row.bits.shape[:-1] == (1,) for row in rows) and all(map(_is_cell, value)):
        rows = [row._replace(bits=row.bits[0]) for row in rows]
    if len({(row.bits.shape[:-1], row.is_padded) for row in rows}) > 1:
        raise ValueError(
            f"{name} is {check.shown(value)}; its items must have one shape, and be all bytes or "
            "all exact bits"
        )
    width = max((row.bits.shape[-1] for row in rows), default=0)
    bits = np.full((len(rows), *(rows[0].bits.shape[:-1] if rows else ()), width), -1, np.int8)
    for target, row in zip(bits, rows, strict=True):
        target[..., : row.bits.shape[-1]] = row.bits
    return Payloads(bits, any(row.is_padded for row in rows))


def _item(value: Any) -> Any:
    """Take the value out of an array that has no axes. Leave any other value as it is."""
    if not isinstance(value, np.ndarray) or value.ndim:
        return value
    # NumPy drops the zero bytes at the end.
    is_packed = value.dtype.kind == "S" and value.item().strip(b"01 ")
    return value.tobytes() if is_packed else value.item()


def _of_bytes(name: str, rows: Sequence[Any], lengths: Collection[int]) -> list[Payloads] | None:
    """Read the rows as bytes, if all can be bytes and one can be nothing else.

    Any long log has dumps such as ``10 00``, which on their own would be taken for bits.
    """
    readings = list(takewhile(bool, (notation.as_bytes(_item(row)) for row in rows)))
    if len(readings) == len(rows):
        for row in map(_item, rows):
            is_binary = not row.strip("01 " if isinstance(row, str) else b"01 ")
            with suppress(ValueError):
                if not is_binary and _of_notation(name, row, lengths).is_padded:
                    return [_of_reading(reading) for reading in readings if reading]
    return None


def _is_cell(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 0


def _of_array(name: str, value: object) -> Payloads:
    bits = check.array(name, value, "biuf", "bits, as numbers or booleans")
    if bits.ndim == 0:
        raise ValueError(
            f"{name} is {check.shown(value)}; it must have a last axis of bits. Give a number "
            "whose first bit is its highest as (number, length). If its first bit is its lowest, "
            "as many modems log it, give f'{number:0{length}b}'[::-1]"
        )
    # The core checks the bits, but would not see what narrowing them hides.
    if bits.dtype.kind != "b" and bits.dtype != np.int8:
        # A short payload ends in -1.
        lowest = 0 if bits.dtype.kind == "u" else -1
        legal = (bits >= lowest) & (bits <= 1)
        if bits.dtype.kind == "f":
            legal &= bits == np.rint(bits)
        hint = "; give packed bits as bytes" if bits.dtype == np.uint8 else ""
        check.every(name, bits, legal, f"it must be 0 or 1{hint}")
    return Payloads(check.dense(bits, np.int8))
