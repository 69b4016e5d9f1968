"""What a feedback scheme is worth: closed-loop simulation of one link or of a sector."""

from ._link import link
from ._preset import Preset, PresetRow, nec_preset
from ._results import Point, Results
from ._sector import sector

__all__ = ["Point", "Preset", "PresetRow", "Results", "link", "nec_preset", "sector"]
