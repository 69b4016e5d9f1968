"""HARQ for a batch of codewords, one slot at a time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._core import phy as core
from .._types import BoolArray, FloatArray, IntArray
from ._abstraction import Abstraction

#: The HARQ processes of FDD (TS 38.101-4 5.2.2.1, TS 36.213 7), and so the slots of a round trip.
PROCESSES = {"ldpc": 4, "turbo": 8}


class Attempts(NamedTuple):
    """What came of one slot. All are 0 for a codeword that was not sent."""

    #: The information bits of the block, with its CRCs, if it has now been decoded; else 0.
    decoded_bits: FloatArray
    #: Whether the block was new.
    is_first: BoolArray
    #: The block's own, which in a retransmission may not be those that were offered.
    bits_per_symbol: IntArray


class Harq:
    """The HARQ processes of each codeword in a batch. They start in their steady state."""

    def __init__(
        self,
        phy: Abstraction,
        shape: tuple[int, ...],
        transmissions: int,
        round_trip: int | None = None,
    ) -> None:
        #: For the core: each codeword's bits per symbol, code rate, symbols and random number.
        self._offered = np.empty((*shape, 4))
        slots = round_trip or PROCESSES[phy.code]
        self._core = core.Harq(phy._core, math.prod(shape), transmissions, slots)

    def send(
        self,
        information: FloatArray,
        bits_per_symbol: ArrayLike,
        code_rate: ArrayLike,
        symbols: ArrayLike,
        uniform: ArrayLike,
    ) -> Attempts:
        """Resend each codeword's oldest block that is due, or else send a new one of this format.

        ``information`` is ``[*shape, 4]``, and the rest broadcast to ``shape``. A codeword with
        no ``symbols`` is not sent. ``uniform`` is drawn anew from [0, 1) for each slot.
        """
        for column, values in enumerate((bits_per_symbol, code_rate, symbols, uniform)):
            self._offered[..., column] = values
        rows = self._core.send(check.dense(information), self._offered)
        return Attempts(
            decoded_bits=rows[..., 0],
            is_first=rows[..., 1] > 0,
            bits_per_symbol=rows[..., 2].astype(np.int64),
        )
