"""Defaults that can be told apart from the same value passed by the caller.

A signature shows such a default as its plain value, and a function can still refuse or warn of a
conflict that only a stated value has.
"""


class UnstatedText(str):
    """A default that is a string."""


class UnstatedNumber(float):
    """A default that is a number."""


class UnstatedInteger(int):
    """A default that is an integer."""
