"""The public names, found by walking every ``__all__``."""

import inspect

import csicodebook as csi


def _walk(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from _walk(value)
        elif callable(value):
            yield f"{module.__name__}.{name}".removeprefix("csicodebook."), value


PUBLIC = dict(_walk(csi))
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
MEMBERS = {
    f"{name}.{attribute}": member
    for name, cls in CLASSES.items()
    for base in reversed(cls.__mro__)
    if base.__module__.startswith("csicodebook")
    for attribute, member in vars(base).items()
    if not attribute.startswith("_") and hasattr(member, "__get__")
}
METHODS = {name: member for name, member in MEMBERS.items() if inspect.isfunction(member)}
