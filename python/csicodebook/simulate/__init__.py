"""What a feedback scheme is worth: closed-loop simulation of one link or of a sector."""

from ._preset import Preset, PresetRow, nec_preset

__all__ = ["Preset", "PresetRow", "nec_preset"]
