"""Strings of bits, as logs, ASN.1 tools, protocol stacks and MATLAB write them.

Hexadecimal digits and bytes hold more bits than most strings have. ASN.1 tools and stacks put the
spare zeros on the right, and a number has them on the left. This module lists the ways in which a
value can be read. The readers of bitmaps and of payloads choose among them by the legal lengths.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from .check import shown, warn

# The field's name in front of its value in a log, and the tags around it in XML.
_LABEL = r"^(?:(?![0-9a-f]+\b)[a-z][\w.-]*+[\s:=]++)++|</?[\w-]+>"
_BYTE = "(?:0x)?[0-9a-f]{2}"
_DUMP_OF_BYTES = rf"[\[{{]?{_BYTE}(?:[ :,]+{_BYTE})+[\]}}]?"
# Far more than any bitmap or report has, and few enough to write out.
_MOST_BITS = 1 << 20


class Reading(NamedTuple):
    """Binary digits, first bit first, and the side on which they may have spare zeros."""

    digits: str
    spare: Literal["none", "left", "right"] = "none"

    def fitted(self, lengths: Collection[int]) -> list[str]:
        """Cut the spare zeros off, for each of these lengths that the digits can have."""
        return [cut for length in lengths if (cut := self._cut(length)) is not None]

    def _cut(self, length: int) -> str | None:
        extra = len(self.digits) - length
        most_extra = 0 if self.spare == "none" else 7
        if not 0 <= extra <= most_extra:
            return None
        if self.spare == "left":
            return None if "1" in self.digits[:extra] else self.digits[extra:]
        return None if "1" in self.digits[length:] else self.digits[:length]


def is_written(value: object) -> bool:
    """Tell whether a value is one string of bits in some notation, and not an array of bits."""
    if isinstance(value, tuple) and len(value) == 2 and _is_integer(value[1]):
        # (0, 1) and (1, 1) are two bits.
        return isinstance(value[0], str | bytes | bytearray) or (
            _is_integer(value[0]) and value[1] > 1
        )
    return isinstance(value, str | bytes | bytearray | Mapping) or hasattr(value, "to01")


def readings(name: str, value: Any) -> list[Reading]:
    """List the ways to read a value for which :func:`is_written` holds."""
    if isinstance(value, str):
        return _of_text(name, value)
    if isinstance(value, bytes | bytearray):
        packed = Reading(_binary(value.hex()), "right")
        # A file's text may come as bytes.
        is_text = re.fullmatch(rb"[01][01\s]*", value)
        return [packed, *_of_text(name, value.decode())] if is_text else [packed]
    if isinstance(value, Mapping):
        if value.keys() != {"value", "length"}:
            raise TypeError(f"{name} is {shown(value)}; it must have the keys 'value' and 'length'")
        return [_of_pair(name, value["value"], value["length"])]
    return [_of_pair(name, *value) if isinstance(value, tuple) else Reading(value.to01())]


def as_bytes(value: object) -> Reading | None:
    """Read a value as whole bytes if that is possible, whatever else it could be."""
    if isinstance(value, bytes | bytearray):
        return Reading(_binary(value.hex()), "right")
    if isinstance(value, str) and re.fullmatch(rf"(?:{_BYTE}[ :]?)+", text := _bare(value)):
        return Reading(_binary(text.replace("0x", "")), "right")
    return None


def check_not_bytes(name: str, value: object, digits: str, lengths: Collection[int]) -> None:
    """Object to reading a value as these binary digits if it is also a legal dump of bytes.

    ``"0B 11"`` is refused, since nobody writes a binary literal so. Digits in pairs are a common
    way to write bits, so they get only a warning.
    """
    if not isinstance(value, str) or not re.fullmatch("(?:0b|[01]{2})(?: [01]{2})+", _bare(value)):
        return
    as_dump = Reading(_binary(_bare(value)), "right").fitted(lengths)
    if as_dump and _bare(value).startswith("0b"):
        raise ambiguous(name, value, [digits, *as_dump])
    if as_dump:
        warn(
            f"{name} is {shown(value)}, which is read as {len(digits)} binary digits; if it is a "
            "dump of bytes, pass bytes.fromhex of it"
        )


def ambiguous(name: str, value: object, meanings: Collection[str]) -> ValueError:
    """Make the error for a value that can stand for any of several strings of bits."""
    return ValueError(
        f"{name} is {shown(value)}, which is ambiguous: it can mean "
        f"{' or '.join(map(shown, meanings))}; give the binary digits, (bytes, length) for bits "
        "that are padded on the right, or (number, length) if the first bit is the number's highest"
    )


def _is_integer(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _binary(hexadecimal: str) -> str:
    return "".join(f"{int(digit, 16):04b}" for digit in re.sub(r"[\s:]", "", hexadecimal))


def _of_pair(name: str, bits: object, length: Any) -> Reading:
    """Read a number, or bits that are padded on the right, with the count of bits."""
    if not _is_integer(length) or not 0 <= length <= _MOST_BITS:
        raise ValueError(f"{name} has the length {shown(length)}; it must be in 0..{_MOST_BITS}")
    if isinstance(bits, str) and re.fullmatch("0x[0-9a-f]+", bits.lower()):
        bits = int(bits, 16)
    if isinstance(bits, int | np.integer):
        if int(bits) < 0 or int(bits).bit_length() > length:
            raise ValueError(f"{name} is {shown(bits)}; it must fit in {length} unsigned bits")
        return Reading(f"{bits:b}".zfill(length)[:length])
    text = bits.hex() if isinstance(bits, bytes | bytearray) else bits
    if not isinstance(text, str) or not re.fullmatch(r"[0-9a-f:\s]*", text.lower()):
        raise TypeError(
            f"{name} has the value {shown(bits)}; it must be a number, bytes or hexadecimal digits"
        )
    if len(text) == length and set(text) <= {"0", "1"} and text is bits:
        return Reading(text)
    return _of_padded(name, text, length)


def _of_padded(name: str, hexadecimal: str, length: int) -> Reading:
    if fitted := Reading(_binary(hexadecimal), "right").fitted([length]):
        return Reading(fitted[0])
    raise ValueError(
        f"{name} is hexadecimal {shown(hexadecimal)} of {len(_binary(hexadecimal))} bits; it must "
        f"hold {length} bits, and then at most 7 zeros"
    )


def _bare(value: str) -> str:
    """Put a text in lower case, without a field's name and the punctuation around it."""
    return re.sub(_LABEL, "", value.lower().strip()).strip(' \t\r\n,;"')


def _of_text(name: str, value: str) -> list[Reading]:
    spaced = _bare(value)
    text = re.sub(r"[\s_]", "", spaced)
    if match := re.fullmatch(r"([0-9a-f:]+)\[bitlength(\d{1,6})\D.*", text):  # Wireshark
        return [_of_padded(name, match[1], int(match[2]))]
    if match := re.fullmatch(r"([0-9a-f:]+)\(([0-7])bits?unused\)", text):  # asn1c
        return [_of_padded(name, match[1], len(_binary(match[1])) - int(match[2]))]
    if match := re.fullmatch(r"(\d{1,6})'(?:b([01]+)|h([0-9a-f]+))", text):  # Verilog
        return [_of_pair(name, int(match[2], 2) if match[2] else int(match[3], 16), int(match[1]))]
    if re.fullmatch(r"[01]*|0b[01]+|'[01]*'b?|\[[01]*\]|\[?[01](?:[,;][01])+\]?", text):
        return [Reading(re.sub("^0b|[^01]", "", text))]
    if match := re.fullmatch(r"'([0-9a-f]*)'h", text):
        return [Reading(_binary(match[1]), "right")]
    if re.fullmatch(_DUMP_OF_BYTES, spaced):
        if re.search(r"[\[{,]", spaced) and not re.search("[a-fx]", spaced):
            raise ValueError(
                f"{name} is {shown(value)}, which is ambiguous: a list's numbers can be decimal or "
                "hexadecimal; give bytes, or write 0x before each"
            )
        return [Reading(_binary(re.sub(r"0x|[^0-9a-f]", "", spaced)), "right")]
    if match := re.fullmatch("0x([0-9a-f]+)", text):
        return [Reading(_binary(match[1]), "left")]
    # Without a letter the digits could be decimal, or mistyped bits.
    if re.fullmatch("[0-9a-f]+", text) and re.search("[a-f]", text):
        return [Reading(_binary(text), "right"), Reading(_binary(text), "left")]
    place = len(text) - len(text.lstrip("01"))
    raise ValueError(
        f"{name}[{place}] is {text[place]!r} in {shown(value)}; a string must be binary digits, "
        "hexadecimal after 0x, or a bit string as ASN.1 tools or Wireshark print it"
    )
