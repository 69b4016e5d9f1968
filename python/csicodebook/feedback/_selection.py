"""The selection of a scheme that reports a wideband i2 and subband ones."""

from dataclasses import dataclass

import numpy as np

from .._pickles import versioned
from .._selection.selection import Selection, omitting_absent_cri
from .._types import IntArray


@versioned(1)
@omitting_absent_cri
@dataclass(frozen=True, eq=False, repr=False)
class SubbandSelection(Selection):
    """A selection for mode 2-1 on a dual codebook, which has a wideband i2 and subband ones.

    Attributes
    ----------
    subband_i2
        ``[..., subbands]``: the best that a subband report can signal, given ``rank`` and
        ``i1``. ``subband_rate`` and ``subband_cqi`` go with it, and the rest with ``i2``.
        It is -1 where a restriction has left a subband report nothing to signal.

    Examples
    --------
    >>> H = csi.channels.rayleigh((10, 50), rx=2, tx=4, seed=1)
    >>> best = csi.feedback.scheme("nec/5.2A").select(H, snr_db=10, freq_axis=1)
    >>> best.i2.shape, best.subband_i2.shape
    ((10,), (10, 9))
    """

    # The default only lets it follow the optional fields.
    subband_i2: IntArray = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.subband_i2 is None and np.ndim(self.cri) > np.ndim(self.rank):
            # Dask rebuilds a dataclass by position, from fields that lack an absent cri. So
            # subband_i2 has come in its place, and its axis of subbands gives it away.
            vars(self).update(subband_i2=self.cri, cri=None)
        if self.subband_i2 is None:
            raise TypeError("subband_i2 is None; without it, make a Selection")
        super().__post_init__()
