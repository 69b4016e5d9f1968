"""Gives public names their public path."""

import inspect
import sys


def publish(package: str) -> None:
    """Make a package the ``__module__`` of what it exports, and so on down its subpackages.

    Pickles record that path, so stored ones survive when a private file moves.
    """
    module = sys.modules[package]
    for name in module.__all__:
        exported = getattr(module, name)
        if inspect.ismodule(exported):
            publish(exported.__name__)
        elif callable(exported):
            # doctest skips a method whose module is not that of its class.
            for method in filter(inspect.isfunction, vars(exported).values()):
                if method.__module__ == exported.__module__:
                    method.__module__ = package
            exported.__module__ = package
