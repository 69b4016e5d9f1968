"""What a feedback scheme is worth: closed-loop simulation of one link or of a sector."""

from ._conformance import Conformance, conformance
from ._engine.handset import Handset
from ._link import link
from ._preset import Preset, PresetRow, nec_preset
from ._results import Point, Results
from ._sector import sector

__all__ = [
    "Conformance",
    "Handset",
    "Point",
    "Preset",
    "PresetRow",
    "Results",
    "conformance",
    "link",
    "nec_preset",
    "sector",
]
