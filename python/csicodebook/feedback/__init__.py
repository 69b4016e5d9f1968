"""Feedback on the air: from a selection to report bits, and from those bits to a precoder.

>>> scheme = csi.feedback.scheme("nec/1.2")
>>> report = scheme.encode(rank=2, i1=5, i2=9, cqi=[11, 9])
>>> report
<Report: type 5 = 01101, type 2b = 10110101001>
>>> scheme.decode(report)
<State: rank 2, i1 5, i2 9, cqi [11, 9]>
"""

from ._catalog import scheme, schemes, variants
from ._report import Report
from ._rrc import from_rrc
from ._schedule import Occasion, Schedule
from ._scheme import Scheme
from ._selection import SubbandSelection
from ._state import State
from ._subbands import Subbands, lte_subbands, nr_subbands
from ._transmit import cdd_precoders, map_layers, precode, unmap_layers

__all__ = [
    "Occasion",
    "Report",
    "Schedule",
    "Scheme",
    "State",
    "SubbandSelection",
    "Subbands",
    "cdd_precoders",
    "from_rrc",
    "lte_subbands",
    "map_layers",
    "nr_subbands",
    "precode",
    "scheme",
    "schemes",
    "unmap_layers",
    "variants",
]
