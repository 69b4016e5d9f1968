"""A scheme's recipe: the checked arguments that made it, which is also what its pickles hold."""

from typing import Any, TypeAlias

from .._args import bitmaps, check, index_lists
from .._core import feedback as core

#: By argument. Those that were not given are left out.
Recipe: TypeAlias = dict[str, Any]

_LEAST = {"max_rank": 1, "resource_blocks": 1, "resources": 1, "subband_size": 1}
_INTEGERS = (*_LEAST, "variant", "codebook_mode", "first_block", "subband_cqi_bits")
_CHOICES = {
    "solution": ("2a", "2b"),
    "sent_on": ("pucch", "pusch"),
    "time_cqi": ("1-1", "1-2", "2"),
}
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
    "time_cqi": "time CQI {}",
    "reporting_band": "part of the band",
    "restrictions": "restricted",
    "cqi_table": "CQI table {}",
}
_DEFAULTS = {
    "variant": 0,
    "solution": "2a",
    "codebook_mode": 1,
    "resources": 1,
    "time_cqi": "1-1",
    "cqi_table": "64qam",
}


def checked(**arguments: Any) -> Recipe:
    """Check the types of a scheme's arguments. The core checks how they go together."""
    recipe = {name: value for name, value in arguments.items() if value is not None}
    for name, value in recipe.items():
        if name in _INTEGERS:
            recipe[name] = check.integer(name, value, _LEAST.get(name, 0))
        elif name in _CHOICES:
            recipe[name] = check.choice(name, value, _CHOICES[name])
        elif name in ("name", "mode", "quantity"):
            check.instance(name, value, str)
    if "panel" in recipe:
        form = "(n1, n2) or (ng, n1, n2)"
        recipe["panel"] = check.panel(recipe["panel"], form, lengths=(2, 3), low=0)
    if (band := recipe.pop("reporting_band", None)) is not None:
        count = len(compiled(recipe).subbands(whole=True)["sizes"])
        recipe["reporting_band"] = bitmaps.read("reporting_band", band, [count])
    return recipe


def compiled(recipe: Recipe) -> core.Scheme:
    """Build the core's scheme from a recipe."""
    codebook = recipe["codebook"]._reported() if "codebook" in recipe else None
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
    """Put the options that are not at their defaults in words, for a summary."""
    return [
        words.format(recipe[name])
        for name, words in _WORDING.items()
        if recipe.get(name) not in (None, _DEFAULTS.get(name))
    ]


def index_rows(indices: object, subband_i2: object) -> list[tuple[Any, ...]]:
    """Read a user's lists as the core's rows of rank, i1, i2 and subband i2."""
    pairs = {}
    if indices is not None:
        pairs = index_lists.pairs_by_rank("indices", indices, refuses_flat_list=False)
    subband_lists = {}
    if subband_i2 is not None:
        subband_lists = index_lists.by_rank("subband_i2", subband_i2, "i2s")
    rows = []
    for rank in sorted(pairs.keys() | subband_lists.keys()):
        pair = pairs.get(rank, index_lists.IndexPair())
        subband_list = index_lists.optional_list(f"subband_i2[{rank}]", subband_lists.get(rank))
        rows.append((rank, pair.i1, pair.i2, subband_list))
    return rows
