"""The channel state that a base station schedules and precodes by."""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import ComplexArray, IntArray
from ...feedback import State


@dataclass(frozen=True, eq=False)
class KnownCsi:
    """Every array but the first starts ``[snr, drops, users, subbands]``, one a precoder."""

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
        precoder = state.subband_precoder[..., :layers]
        shape = precoder.shape[:-2]
        has_grid = state.i1 is not None
        i1, i2 = (state.i1, state.i2) if has_grid else (0 * state.rank,) * 2
        i2 = i2.reshape(*shape[:-1], -1)
        cqi = state.cqi[..., None, :]
        if state.subband_cqi.size:
            cqi = np.where(state.subband_cqi[..., :1] < 0, cqi, state.subband_cqi)
            cqi = state._for_each_precoder(cqi)
            i2 = np.where(state.subband_i2 < 0, i2, state.subband_i2) if has_grid else i2
        cqi = np.where(cqi < 0, cqi[..., :1], cqi)
        rank, i1 = (np.broadcast_to(index[..., None], shape) for index in (state.rank, i1))
        i2 = np.broadcast_to(i2, shape)
        return cls(subband_samples, rank, i1, i2, cqi, precoder)

    def updated(self, state: State) -> "KnownCsi":
        """A new rank or i1 comes into use only with the i2 and CQI that go with it."""
        new = self.of(state, self.precoder.shape[-1], self.subband_samples)
        pending = state.pending
        if not pending.any():
            return new
        kept = {
            name: np.where(pending.T, getattr(self, name).T, getattr(new, name).T).T
            for name in ("rank", "i1", "i2", "cqi", "precoder")
        }
        return replace(new, **kept)
