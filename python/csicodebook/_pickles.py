"""The format of every public class's pickles: a name, a version and a dictionary of state."""

import functools
import importlib
from collections.abc import Callable
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)

#: By name, each class and the version that it writes.
_CLASSES: dict[str, tuple[type, int]] = {}
#: By name, the module of each class that is not imported with the package.
DEFINED_IN: dict[str, str] = {}


def versioned(version: int) -> Callable[[_Class], _Class]:
    """Make a class's pickles, and so its copies, hold its name and this version.

    The state is the object's attributes, less its cached properties. A class with other state
    defines ``_to_pickle(self) -> dict``. A class with other state, or with earlier versions to
    convert, defines the class method ``_from_pickle(cls, state, version)``.

    Release 0.1.0 wrote no version. Where it stored an object's attributes, ``_from_pickle`` gets
    them as version 0. Where it stored a call, what it called must keep its name.
    """

    def decorate(cls: _Class) -> _Class:
        def reduce(self: Any) -> tuple[Any, ...]:
            state = self._to_pickle() if hasattr(cls, "_to_pickle") else _attributes(self)
            subclass = () if type(self) is cls else (type(self),)
            return PickleFormat(cls.__name__, version), (state, *subclass)

        def set_unversioned_state(self: Any, state: dict[str, Any]) -> None:
            vars(self).update(vars(self._from_pickle(state, 0)))

        _CLASSES[cls.__name__] = cls, version
        target: Any = cls
        target.__reduce__ = reduce
        if hasattr(cls, "_from_pickle") and not hasattr(cls, "__setstate__"):
            target.__setstate__ = set_unversioned_state
        return cls

    return decorate


def _attributes(value: Any) -> dict[str, Any]:
    if isinstance(value, tuple):
        return dict(zip(value._fields, value, strict=True))  # type: ignore[attr-defined]
    return {
        name: attribute
        for name, attribute in vars(value).items()
        if not isinstance(getattr(type(value), name, None), functools.cached_property)
    }


class PickleFormat:
    """Rebuilds an object from its state. Stored pickles name it ``csicodebook._PickleFormat``.

    It is unpickled before the state, so a later version is refused before anything else fails.
    """

    def __init__(self, name: str, version: int) -> None:
        if name in DEFINED_IN:
            importlib.import_module(DEFINED_IN[name])
        if name not in _CLASSES or version > _CLASSES[name][1]:
            known = f"up to version {_CLASSES[name][1]}" if name in _CLASSES else "no such thing"
            raise ValueError(
                f"the pickle holds a {name} of format version {version}, and this release reads "
                f"{known}; upgrade csicodebook"
            )
        self.name = name
        self.version = version

    def __reduce__(self) -> tuple[Any, ...]:
        return PickleFormat, (self.name, self.version)

    def __call__(self, state: dict[str, Any], subclass: type | None = None) -> Any:
        cls: Any = subclass or _CLASSES[self.name][0]
        if hasattr(cls, "_from_pickle"):
            return cls._from_pickle(state, self.version)
        if issubclass(cls, tuple):
            return cls(**state)
        value = object.__new__(cls)
        vars(value).update(state)
        return value


PickleFormat.__module__ = "csicodebook"
PickleFormat.__qualname__ = "_PickleFormat"
