"""What a selection gives the encoder to report."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from .._args import check
from .._select import Selection
from .._types import IntArray
from ._codec import Codec, Message
from ._pmi import GridPmi, RecordPmi
from ._state import State


def values_of(value: object, pmi: GridPmi | RecordPmi) -> dict[str, Any]:
    """A selection as the keyword arguments of :meth:`Scheme.encode`."""
    selection = check.instance("selection", value, Selection).compute()
    codec = pmi.codec
    scheme = codec.owner
    reported = codec.reported
    selection._check_codebook(pmi.codebook, scheme)
    given = {"rank": selection.rank, **pmi.of_selection(selection), "cqi": selection.cqi}
    if codec.sizes and selection.subband_cqi is not None:
        if (count := selection.subband_cqi.shape[-2]) != len(codec.sizes):
            raise ValueError(
                f"selection has {count} subbands, but {scheme} has {len(codec.sizes)} for its "
                f"{sum(codec.sizes)} resource blocks; use scheme.select, or give the scheme the "
                "right resource_blocks"
            )
        if "subband_cqi" in reported:
            given["subband_cqi"] = selection.subband_cqi
        if "label" in reported and selection.subband_rate is not None:
            rates = check.reals("subband_rate", selection.subband_rate)
            by_part = np.split(rates, list(accumulate(codec.parts[:-1])), axis=-1)
            given["label"] = np.stack([each.argmax(axis=-1) for each in by_part], axis=-1)
    if "stronger" in reported:
        given["stronger"] = selection.sinr[..., :2].argmax(axis=-1)
    if "cri" in reported and selection.cri is not None:
        given["cri"] = selection.cri
    if "li" in reported:
        given["li"] = selection.li
    return given


def narrowed(message: Message, last: State) -> Message:
    """``message`` without an alternative that the last PTI of no handset picks."""
    first, second = message.alternatives
    if first == second or not last.pti.any():
        return Message([first], message.part)
    return Message([second], message.part) if last.pti.all() else message


def held(codec: Codec, message: Message, last: State) -> IntArray:
    """For each handset, how many of rank, i1 and i2 its report takes from earlier ones."""
    return np.asarray(np.take(codec.inner.assumed(message), last.pti, mode="clip"))


def check_assumed(given: Mapping[str, Any], codec: Codec, message: Message, last: State) -> None:
    """Refuse values that differ from those that an occasion's report takes for granted."""
    counts = codec.inner.assumed(message)
    level = held(codec, message, last) if len(counts) > 1 else counts[0]
    for k, name in enumerate(("rank", "i1", "i2")[: max(counts)]):
        if name in given:
            rule = f"this report assumes the last reported {name}, so select for the occasion"
            is_same = given[name] == getattr(last, name)
            check.every(f"selection.{name}", given[name], is_same | (level <= k), rule)
