"""From the simulators' arguments to a link model."""

import numpy as np

from ..._args import check
from ...phy import Abstraction
from ...phy._abstraction import MOST_TRANSMISSIONS
from .coded_link import CodedLink
from .link_model import LinkModel, Shannon

#: 15 kHz times 2^μ, for the numerologies that carry data (TS 38.211 Table 4.2-1).
SPACINGS_KHZ = (15, 30, 60, 120, 480, 960)
_USUAL_TRANSMISSIONS = 4
_USUAL_TARGET = 0.1
_TARGETS = (0.001, 0.9)


def link_model(
    phy: Abstraction | None,
    harq: int | None,
    outer_loop: bool | float | None,
    subcarrier_spacing_khz: int,
) -> LinkModel:
    spacing = check.number("subcarrier_spacing_khz", subcarrier_spacing_khz)
    if spacing not in SPACINGS_KHZ:
        listed = ", ".join(map(str, SPACINGS_KHZ))
        raise ValueError(f"subcarrier_spacing_khz is {spacing:g}; it must be one of {listed}")
    subframes_per_ms = int(spacing) // SPACINGS_KHZ[0]
    transmissions = _transmissions(harq)
    target = _target(outer_loop)
    if phy is not None:
        phy = check.instance("phy", phy, Abstraction)
        return CodedLink(phy, transmissions, target, subframes_per_ms)
    for name, value, is_on in ("harq", harq, transmissions > 1), ("outer_loop", outer_loop, target):
        if value is not None and is_on:
            raise ValueError(
                f"{name} is {check.shown(value)} but phy is None; it needs a coded link"
            )
    return Shannon(subframes_per_ms)


def _transmissions(harq: int | None) -> int:
    if harq is None or isinstance(harq, bool | np.bool_):
        return _USUAL_TRANSMISSIONS if harq is None or harq else 1
    return check.integer("harq", harq, 1, MOST_TRANSMISSIONS)


def _target(outer_loop: bool | float | None) -> float | None:
    if outer_loop is None or isinstance(outer_loop, bool | np.bool_):
        return _USUAL_TARGET if outer_loop is None or outer_loop else None
    try:
        return check.number("outer_loop", outer_loop, *_TARGETS)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"outer_loop is {check.shown(outer_loop)}; it must be True, False or a target block "
            f"error rate between {_TARGETS[0]} and {_TARGETS[1]}"
        ) from None
