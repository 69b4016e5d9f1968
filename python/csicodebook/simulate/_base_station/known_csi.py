"""The channel state that a base station schedules and precodes by."""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import ComplexArray, IntArray
from ...feedback import State


@dataclass(frozen=True, eq=False)
class KnownCsi:
    """Every array but the first starts ``[snr, drops, users, subbands]``.

    A subband here is a part of the band with one precoder.
    """

    #: ``[subbands]``: the channel's frequency samples in each.
    subband_samples: IntArray
    rank: IntArray
    #: Zeros for a codebook without a grid.
    i1: IntArray
    i2: IntArray
    #: ``[..., 2]``, one for each codeword. A report with a single CQI gives it to both.
    cqi: IntArray
    #: ``[..., ports, layers]``.
    precoder: ComplexArray

    @classmethod
    def of(cls, state: State, layers: int, subband_samples: IntArray) -> "KnownCsi":
        """Spread a state over the subbands. One with no i2 or CQI of its own gets the band's."""
        precoder = state.subband_precoder[..., :layers]
        shape = precoder.shape[:-2]

        cqi = state.cqi[..., None, :]
        if state.subband_cqi.size:
            cqi = np.where(state.subband_cqi[..., :1] < 0, cqi, state.subband_cqi)
            cqi = state._for_each_precoder(cqi)
        cqi = np.where(cqi < 0, cqi[..., :1], cqi)

        i1, i2 = state._grid_indices()
        return cls(
            subband_samples,
            rank=np.broadcast_to(state.rank[..., None], shape),
            i1=np.broadcast_to(i1, shape),
            i2=np.broadcast_to(i2, shape),
            cqi=cqi,
            precoder=precoder,
        )

    def updated(self, state: State) -> "KnownCsi":
        """Take in a later state. A new rank or i1 waits for the i2 and CQI that go with it."""
        new = self.of(state, self.precoder.shape[-1], self.subband_samples)
        if not state.pending.any():
            return new
        fields = {}
        for name in "rank", "i1", "i2", "cqi", "precoder":
            old_values = getattr(self, name)
            pending = np.expand_dims(state.pending, tuple(range(3, old_values.ndim)))
            fields[name] = np.where(pending, old_values, getattr(new, name))
        return replace(new, **fields)
