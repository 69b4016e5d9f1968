"""The channel state that a base station schedules and precodes by."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._types import ComplexArray, IntArray
from ...feedback import State


class Heard(NamedTuple):
    """What the base station has made of the reports, for one stretch of time."""

    state: State
    #: ``[..., subbands, ports, max_rank]``: the state's own, or those of a compressor.
    precoder: ComplexArray
    #: Whether a Doppler report's second CQI is meant, where there is one.
    is_second_half: bool = False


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
    def of(cls, heard: Heard, layers: int, subband_samples: IntArray) -> "KnownCsi":
        """Spread reports over the subbands. One with no i2 or CQI of its own gets the band's."""
        state = heard.state
        precoder = heard.precoder[..., :layers]
        shape = precoder.shape[:-2]

        wideband_cqi = state.cqi
        subband_cqi = state.subband_cqi
        if heard.is_second_half:
            has_second = state.second_cqi[..., :1] >= 0
            wideband_cqi = np.where(has_second, state.second_cqi, wideband_cqi)
            if subband_cqi.size:
                subband_cqi = np.where(has_second[..., None], state.second_subband_cqi, subband_cqi)

        cqi = wideband_cqi[..., None, :]
        if subband_cqi.size:
            cqi = np.where(subband_cqi[..., :1] < 0, cqi, subband_cqi)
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

    def updated(self, heard: Heard) -> "KnownCsi":
        """Take in later reports.

        A new rank or i1 waits for the i2 and CQI that go with it, and an invalid report is ignored.
        """
        new = self.of(heard, self.precoder.shape[-1], self.subband_samples)
        stays = heard.state.pending | ~heard.state.valid
        if not stays.any():
            return new
        fields = {}
        for name in "rank", "i1", "i2", "cqi", "precoder":
            old_values = getattr(self, name)
            is_old = np.expand_dims(stays, tuple(range(3, old_values.ndim)))
            fields[name] = np.where(is_old, old_values, getattr(new, name))
        return replace(new, **fields)
