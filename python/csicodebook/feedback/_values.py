"""What a selection gives the encoder to report."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from .._args import check
from .._selection import Selection
from .._types import IntArray
from ._codec import Codec, Message
from ._pmi import GridPmi, RecordPmi
from ._state import State

_SECOND_CQIS = {"second_cqi", "second_subband_cqi"}


def values_of(value: object, pmi: GridPmi | RecordPmi) -> dict[str, Any]:
    """Turn a selection into the keyword arguments of :meth:`Scheme.encode`."""
    selection = check.instance("selection", value, Selection).compute()
    codec = pmi.codec
    reported = codec.reported
    selection._check_codebook(pmi.codebook, codec.owner)
    values = {"rank": selection.rank, **pmi.of_selection(selection), "cqi": selection.cqi}
    if codec.sizes and selection.subband_cqi is not None:
        subbands = selection.subband_cqi.shape[-2]
        if subbands != len(codec.sizes):
            raise ValueError(
                f"selection has {subbands} subbands, but {codec.owner} has {len(codec.sizes)} for "
                f"its {sum(codec.sizes)} resource blocks; use scheme.select, or give the scheme "
                "the right resource_blocks"
            )
        if "subband_cqi" in reported:
            values["subband_cqi"] = selection.subband_cqi
        if "label" in reported and selection.subband_rate is not None:
            # The label names the best subband of each bandwidth part.
            rates = check.reals("subband_rate", selection.subband_rate)
            by_part = np.split(rates, list(accumulate(codec.parts[:-1])), axis=-1)
            values["label"] = np.stack([part.argmax(axis=-1) for part in by_part], axis=-1)
    if "second_cqi" in reported:
        values |= _second_cqis(selection, codec)
    if "stronger" in reported:
        values["stronger"] = selection.sinr[..., :2].argmax(axis=-1)
    if "cri" in reported and selection.cri is not None:
        values["cri"] = selection.cri
    if "li" in reported:
        values["li"] = selection.li
    return values


def _second_cqis(selection: Selection, codec: Codec) -> dict[str, Any]:
    """Take the CQIs that a Doppler report has for its later intervals."""
    arrays = selection._arrays()
    if "second_cqi" not in arrays:
        raise ValueError(
            f"selection has no second_cqi, but {codec.owner} has time_cqi='2'; use scheme.select"
        )
    return {name: arrays[name] for name in arrays.keys() & _SECOND_CQIS & codec.reported}


def narrowed(message: Message, last: State) -> Message:
    """Drop the alternative of ``message`` that the last PTI of no handset picks."""
    at_pti_0, at_pti_1 = message.alternatives
    if at_pti_0 == at_pti_1 or not last.pti.any():
        return Message([at_pti_0], message.part)
    return Message([at_pti_1], message.part) if last.pti.all() else message


def held_levels(codec: Codec, message: Message, last: State) -> IntArray:
    """Count for each handset how many of rank, i1 and i2 its report takes from earlier ones."""
    return np.asarray(np.take(codec.inner.assumed(message), last.pti, mode="clip"))


def check_assumed(values: Mapping[str, Any], codec: Codec, message: Message, last: State) -> None:
    """Refuse values that differ from those that an occasion's report takes for granted."""
    levels = codec.inner.assumed(message)
    level = held_levels(codec, message, last) if len(levels) > 1 else levels[0]
    for place, name in enumerate(("rank", "i1", "i2")[: max(levels)]):
        if name in values:
            rule = f"this report assumes the last reported {name}, so select for the occasion"
            is_same = values[name] == getattr(last, name)
            is_free = level <= place
            check.every(f"selection.{name}", values[name], is_same | is_free, rule)
