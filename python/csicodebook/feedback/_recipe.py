"""A scheme's recipe: the checked arguments that made it, which is also what its pickles hold."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._args import bitmaps, check
from .._codebook import _index_list
from .._core import feedback as core
from .._type2 import Type2Codebook

#: By argument. Those that were not given are left out.
Recipe: TypeAlias = dict[str, Any]

_LEAST = {"max_rank": 1, "resource_blocks": 1, "resources": 1, "subband_size": 1}
_INTEGERS = (*_LEAST, "variant", "codebook_mode", "first_block", "subband_cqi_bits")
_CHOICES = {"solution": ("2a", "2b"), "sent_on": ("pucch", "pusch")}
_OTHERS = ("name", "codebook", "mode", "lists", "panel", "quantity", "reporting_band")
_BLANK = dict.fromkeys((*_INTEGERS, *_CHOICES, *_OTHERS, "restrictions"))

#: How a summary words the options that set a scheme apart from others of its name, sizes aside.
_WORDING = {
    "variant": "variant {}",
    "solution": "solution {}",
    "panel": "panel {}",
    "codebook_mode": "codebook mode {}",
    "quantity": "{}",
    "sent_on": "on {}",
    "resources": "{} resources",
    "subband_cqi_bits": "{}-bit subband CQI",
    "reporting_band": "part of the band",
    "restrictions": "restricted",
}
_DEFAULTS = {"variant": 0, "solution": "2a", "codebook_mode": 1, "resources": 1}


def checked(**given: Any) -> Recipe:
    recipe = {name: value for name, value in given.items() if value is not None}
    for name, value in recipe.items():
        if name in _INTEGERS:
            recipe[name] = check.integer(name, value, _LEAST.get(name, 0))
        elif name in _CHOICES:
            recipe[name] = check.choice(name, value, _CHOICES[name])
        elif name in ("name", "mode", "quantity"):
            check.instance(name, value, str)
    if (panel := recipe.get("panel")) is not None:
        if not isinstance(panel, tuple | list) or len(panel) not in (2, 3):
            raise TypeError(f"panel is {check.shown(panel)}; it must be (n1, n2) or (ng, n1, n2)")
        recipe["panel"] = tuple(check.integer(f"panel[{k}]", n) for k, n in enumerate(panel))
    if (band := recipe.pop("reporting_band", None)) is not None:
        count = len(compiled(recipe).subbands(whole=True)["sizes"])
        recipe["reporting_band"] = bitmaps.read("reporting_band", band, [count])
    return recipe


def compiled(recipe: Recipe) -> core.Scheme:
    if (codebook := recipe.get("codebook")) is not None:
        codebook = codebook._type2 if isinstance(codebook, Type2Codebook) else codebook._core
    # A recipe keeps its rows as tuples, which is how pickles store them.
    lists = [
        {"rank": rank, "i1": i1, "i2": i2, "subband_i2": subband_i2}
        for rank, i1, i2, subband_i2 in recipe.get("lists", ())
    ]
    restrictions = [
        {"bitmap": bitmap, "ranks": ranks, "i2_bitmap": i2_bitmap}
        for bitmap, ranks, i2_bitmap in recipe.get("restrictions", ())
    ]
    converted = {"codebook": codebook, "lists": lists, "restrictions": restrictions}
    return core.Scheme(_BLANK | recipe | converted)


def choices(recipe: Recipe) -> list[str]:
    codebook = recipe.get("codebook")
    own = [codebook.name] if isinstance(codebook, Type2Codebook) else []
    return own + [
        words.format(recipe[name])
        for name, words in _WORDING.items()
        if recipe.get(name) not in (None, _DEFAULTS.get(name))
    ]


def index_rows(indices: object, subband_i2: object) -> list[tuple[Any, ...]]:
    """A user's lists as the core's rows of rank, i1, i2 and subband i2."""
    rows: dict[int, list[Any]] = {}
    for rank, pair in _by_rank("indices", indices, "(i1s, i2s)").items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(f"indices[{rank}] is {check.shown(pair)}; it must be (i1s, i2s)")
        rows[rank] = [_index_list(f"indices[{rank}][{k}]", pair[k]) for k in (0, 1)]
    subband = _by_rank("subband_i2", subband_i2, "i2s")
    return [
        (rank, *rows.get(rank, (None, None)), _index_list(f"subband_i2[{rank}]", subband.get(rank)))
        for rank in sorted(rows.keys() | subband.keys())
    ]


def _by_rank(name: str, table: object, form: str) -> dict[int, ArrayLike]:
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise TypeError(f"{name} is {check.shown(table)}; it must be {{rank: {form}}}")
    return {check.integer(f"a rank in {name}", rank, 1): row for rank, row in table.items()}


def of_first_release(kind: str, arguments: tuple[Any, ...], restrictions: Any) -> Recipe:
    """The recipe of a scheme that release 0.1.0 pickled, as a call with positional arguments."""
    *first, max_rank, band = arguments
    if kind == "named":
        names = ["name", "variant", "solution", "panel", "codebook_mode"]
        first[2] = "2b" if first[2] else None
    else:
        names = ["name", "codebook", "mode", "lists"]
    names += ["max_rank", "resource_blocks", "subband_size", "first_block", "restrictions"]
    restrictions = [(bitmap, ranks, None) for bitmap, ranks in restrictions] or None
    values = zip(names, [*first, max_rank, *band, restrictions], strict=True)
    return {name: value for name, value in values if value is not None}
