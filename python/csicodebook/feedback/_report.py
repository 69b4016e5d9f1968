"""The bits and field values of a batch of reports."""

from dataclasses import dataclass

import numpy as np

from .._args.arrays import equal_by_name
from .._args.payloads import Bits
from .._pickles import versioned
from .._types import IntArray

_SHOWN_BITS = 32


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What a batch of handsets sends: the result of :meth:`Scheme.encode`.

    Reports with the same bits compare equal.

    Attributes
    ----------
    fields
        Each field's wire values, int64 ``[...]``; -1 at a rank that has no such field. A field
        that is sent for each subband, or for each bandwidth part, has that as its last axis.
    bits
        Each report type's payloads, int8 ``[..., length]``, first bit first. Where ranks differ
        so do lengths, and the shorter payloads end in -1. Types 1 and 1a are
        ``[..., parts, length]``.

    Examples
    --------
    >>> report = csi.feedback.scheme("lte/2tx").encode(rank=[1, 2], i2=[3, 1], cqi=9)
    >>> report.fields["pmi2"]
    array([3, 0])
    >>> report.bits["2"]
    array([[ 1,  0,  0,  1,  1,  1, -1, -1],
           [ 1,  0,  0,  1,  0,  0,  0,  0]], dtype=int8)
    >>> report.lengths["2"]
    array([6, 8])
    """

    fields: dict[str, IntArray]
    bits: dict[str, Bits]

    @property
    def lengths(self) -> dict[str, IntArray]:
        """Each report type's payload lengths: the shape of its bits without the last axis."""
        return {name: np.asarray((bits >= 0).sum(axis=-1)) for name, bits in self.bits.items()}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Report):
            return NotImplemented
        return equal_by_name(self.bits, other.bits)

    def __repr__(self) -> str:
        def summary(bits: Bits) -> str:
            if bits.ndim == 1 and 0 < bits.size <= _SHOWN_BITS:
                return "= " + "".join(map(str, bits))
            return f"{list(bits.shape)}"

        types = (f"type {name} {summary(bits)}" for name, bits in self.bits.items())
        return f"<Report: {', '.join(types)}>"
