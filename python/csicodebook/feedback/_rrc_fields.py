"""The values of an RRC message, as JSON, asn1tools and pycrate hold them.

==========  ======================  ===================  ===================
ASN.1       JSON (ITU-T X.697)      asn1tools            pycrate
==========  ======================  ===================  ===================
CHOICE      ``{name: value}``       ``(name, value)``    ``(name, value)``
BIT STRING  hexadecimal digits      ``(bytes, count)``   ``(number, count)``
==========  ======================  ===================  ===================

Hexadecimal digits and bytes are padded on the right. All three hold a SEQUENCE as a dictionary, a
SEQUENCE OF as a list, and an ENUMERATED as its name.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from .._args import check, notation

_Meaning = TypeVar("_Meaning")


def is_named_pair(value: object) -> bool:
    """Tell whether a value is ``(name, value)``, or the list that JSON makes of such a tuple."""
    return isinstance(value, tuple | list) and len(value) == 2 and isinstance(value[0], str)


def stem(name: object) -> str:
    """Give a field's name without the suffix of its release, such as -r17 or -v1610."""
    return re.sub(r"-[rv]\d+$", "", str(name))


class Field:
    """A value with its path, which every error names. It remembers which components were read."""

    def __init__(self, value: Any, path: str = "") -> None:
        self.value = value
        self.path = path
        self._components: dict[str, Field] = {}

    @property
    def name(self) -> str:
        """The last name of the path."""
        return self.path.rpartition(".")[2]

    @property
    def is_choice(self) -> bool:
        """Whether the value has the form of a CHOICE."""
        return is_named_pair(self.value) or (
            isinstance(self.value, Mapping) and len(self.value) == 1
        )

    def _component(self, name: str, value: object) -> "Field":
        """Give the field that holds one of this one's values."""
        if name not in self._components:
            self._components[name] = Field(value, f"{self.path}.{name}" if self.path else name)
        return self._components[name]

    def get(self, name: str) -> "Field | None":
        """Read an optional component of a SEQUENCE."""
        if not isinstance(self.value, Mapping):
            raise self.error("it must be a SEQUENCE, written as {name: value, ...}")
        value = self.value.get(name)
        return None if value is None else self._component(name, value)

    def __getitem__(self, name: str) -> "Field":
        """Read a component of a SEQUENCE that must be there."""
        component = self.get(name)
        if component is None:
            raise ValueError(f"{self.path or 'the configuration'} lacks the field {name}")
        return component

    def skip(self, *names: str) -> None:
        """Pass over optional components that do not affect the report's bits."""
        for name in names:
            self.get(name)

    def unread(self) -> Iterator["Field"]:
        """List the components that nothing has asked for, in every SEQUENCE that was opened."""
        for component in list(self._components.values()):
            yield from component.unread()
        if self._components and isinstance(self.value, Mapping):
            for name, value in self.value.items():
                if name not in self._components and value is not None:
                    yield self._component(str(name), value)

    def alternative(self, supported: Collection[str] | None = None) -> "Field":
        """Read a CHOICE, and refuse an alternative that is not among the ``supported`` ones."""
        if isinstance(self.value, Mapping) and len(self.value) == 1:
            ((name, value),) = self.value.items()
        elif is_named_pair(self.value):
            name, value = self.value
        elif isinstance(self.value, str):
            # Logs show an alternative of the type NULL by its name alone.
            name, value = self.value, None
        else:
            raise self.error("it must be a CHOICE, written as {name: value} or (name, value)")
        chosen = self._component(str(name), value)
        if supported is not None and name not in supported:
            raise chosen.unsupported(f"it must be one of {', '.join(supported)}")
        return chosen

    def elements(self) -> list["Field"]:
        """Read a SEQUENCE OF."""
        if not isinstance(self.value, list | tuple) or not self.value:
            raise self.error("it must be a list of at least one element")
        return [Field(value, f"{self.path}[{k}]") for k, value in enumerate(self.value)]

    def enumerated(self, meanings: Mapping[str, _Meaning]) -> _Meaning:
        """Read an ENUMERATED, and give what its name means."""
        if not isinstance(self.value, str) or self.value not in meanings:
            raise self.error(f"it must be one of {', '.join(meanings)}")
        return meanings[self.value]

    def integer(self, low: int, high: int) -> int:
        """Read an INTEGER in ``low..high``."""
        return check.integer(self.path, self.value, low, high)

    def boolean(self) -> bool:
        """Read a BOOLEAN."""
        return check.flag(self.path, self.value)

    def bits(self, length: int) -> int:
        """Read a BIT STRING of a fixed size as a number, whose lowest bit is the string's last."""
        value = self.value
        if isinstance(value, str | bytes):
            value = (value, length)
        elif isinstance(value, list):
            value = tuple(value)
        if not notation.is_written(value):
            raise self.error(
                f"it must be {length} bits, as hexadecimal digits that are padded on the right, "
                "as (bytes, count) or as (number, count)"
            )
        (reading,) = notation.readings(self.path, value)
        if len(reading.digits) != length:
            raise self.error(f"it has {len(reading.digits)} bits, and must have {length}")
        return int(reading.digits, 2)

    def error(self, rule: str) -> ValueError:
        """Make the error for a value that breaks a rule."""
        return ValueError(f"{self.path} is {check.shown(self.value)}; {rule}")

    def unsupported(self, reason: str) -> ValueError:
        """Make the error for a field that would change the report in a way that is not built."""
        return ValueError(f"{self.path} is not supported; {reason}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this field's path before the message of a codebook or scheme that refuses it."""
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.path or 'the configuration'} is refused: {error}") from None
