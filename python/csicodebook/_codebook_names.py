"""A codebook named in text, for the command and the simulator."""

import inspect
import re

from . import codebooks
from ._codebook import Codebook
from ._storage.results import load
from ._type2 import Type2Codebook

# A compressor needs a function, which no text can name.
_FUNCTIONS = {name: getattr(codebooks, name) for name in codebooks.__all__ if name != "compressor"}
_CONSTRUCTORS = {
    name: function
    for name, function in _FUNCTIONS.items()
    if inspect.signature(function).return_annotation in (Codebook, Type2Codebook)
}
HELP = (
    f"one of {', '.join(_CONSTRUCTORS)}, with any arguments after a colon, as in nr_type1:4,2, "
    "nr_etype2:8,2,combination=6, nr_uplink:4,partial or nr_uplink:8,panel=4x1; or a saved "
    "codebook's .npz or .mat file"
)


def is_file(text: str) -> bool:
    return text.lower().endswith((".npz", ".mat"))


def parse(text: str) -> Codebook:
    """Make a codebook from ``name``, ``name:a,b`` or ``name(a, key=b)``, or load it from a path.

    A name and its arguments may be in any letter case.
    """
    if is_file(text):
        saved = load(text)
        if not isinstance(saved, Codebook):
            raise ValueError(f"{text} holds a {type(saved).__name__}; it must hold a Codebook")
        return saved
    unquoted = re.sub("['\"]", "", text.lower())
    # A panel such as (4, 1) becomes the one word 4x1.
    plain = re.sub(r"=\s*\((\d+),\s*(\d+)\)", r"=\1x\2", unquoted)
    name, *words = re.findall(r"[^\s:(),]+", plain) or [""]
    if name not in _CONSTRUCTORS:
        raise ValueError(f"the codebook is {text!r}; it must be {HELP}")
    positional = []
    keywords = {}
    for word in words:
        keyword, _, value = word.rpartition("=")
        if keyword:
            keywords[keyword] = _value(value)
        else:
            positional.append(_value(value))
    constructor = _CONSTRUCTORS[name]
    try:
        inspect.signature(constructor).bind(*positional, **keywords)
    except TypeError:
        raise ValueError(f"the codebook is {text!r}; write it as {_usage(name)}") from None
    codebook: Codebook = constructor(*positional, **keywords)
    return codebook


def _usage(name: str) -> str:
    """Write a constructor's name with its positional arguments, as in ``dft:PORTS,BITS``."""
    parameters = inspect.signature(_CONSTRUCTORS[name]).parameters.values()
    positional = [p.name.upper() for p in parameters if p.kind != p.KEYWORD_ONLY]
    return f"{name}:{','.join(positional)}" if positional else name


def _value(word: str) -> object:
    """Read an argument as a panel, an integer or a flag, or else leave it as text."""
    if re.fullmatch(r"\d+x\d+", word):
        return tuple(map(int, word.split("x")))
    return int(word) if word.isdecimal() else {"true": True, "false": False}.get(word, word)
