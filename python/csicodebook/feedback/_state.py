"""What the base station knows."""

from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from .._cached import cached_property
from .._pickles import versioned
from .._types import BoolArray, ComplexArray, IntArray
from . import _legacy
from ._codec import Codec

if TYPE_CHECKING:
    from ._scheme import Scheme


@versioned(1)
class State:
    """What the reports so far have said about each handset of a batch.

    It comes from :meth:`Scheme.decode`, :meth:`Scheme.receive` or :meth:`Scheme.state`, and
    goes back into them as ``last``. Its arrays are read-only and have the batch's shape in front.
    States of one scheme that hold the same values compare equal.

    Examples
    --------
    >>> scheme = csi.feedback.scheme("lte/2tx")
    >>> state = scheme.decode({"3": "1", "2": "1001 001 0"})
    >>> state
    <State: rank 2, i1 0, i2 1, cqi [9, 8]>
    >>> state.precoder.real
    array([[ 0.5,  0.5],
           [ 0.5, -0.5]])
    """

    _scheme: "Scheme"
    _codec: Codec
    _table: IntArray
    _valid: BoolArray

    def __init__(self, scheme: "Scheme", table: IntArray, valid: BoolArray) -> None:
        """Open a pickle of release 0.1.0. Every other state is made by its scheme."""
        values = _legacy.state_values(scheme._codec, table)
        state = {"scheme": scheme, "values": values, "valid": valid}
        vars(self).update(vars(self._from_pickle(state, 0)))

    @classmethod
    def _of(cls, scheme: "Scheme", table: IntArray, valid: BoolArray) -> Self:
        table.setflags(write=False)
        valid.setflags(write=False)
        state = object.__new__(cls)
        vars(state).update(_scheme=scheme, _codec=scheme._codec, _table=table, _valid=valid)
        return state

    def _value(self, name: str) -> IntArray:
        return self._codec.view(self._table, name)

    @property
    def valid(self) -> BoolArray:
        """False where the latest bits were no legal report, and so changed nothing."""
        return self._valid

    @property
    def rank(self) -> IntArray:
        """The last reported rank."""
        return self._value("rank")

    @property
    def i1(self) -> IntArray:
        """The last reported i1. Type II has none, so there it is None: see :attr:`pmi`."""
        return cast(IntArray, self._scheme._pmi.i1(self._table))

    @cached_property
    def i2(self) -> IntArray:
        """The last reported i2; ``[..., subbands]`` if the scheme has no wideband one.

        It is -1 for transmit diversity, which has no precoder, for a subband whose i2 was
        omitted, and under a report quantity that has i1 alone. For Type II it is None.
        """
        return cast(IntArray, self._scheme._pmi.i2(self._table))

    @property
    def pmi(self) -> dict[str, IntArray]:
        """The precoder's indices under the standard's names, as in :attr:`Selection.pmi`.

        Type II's arrays have room for ``max_rank`` layers, and hold -1 for an omitted subband.
        """
        return self._scheme._pmi.named(self._table)

    @property
    def cqi(self) -> IntArray:
        """The wideband CQIs, ``[..., 2]``; -1 where there is no second codeword."""
        return self._value("cqi")

    @property
    def cri(self) -> IntArray:
        """NR's last reported CSI-RS resource, counted from 0; else -1."""
        return self._value("cri")

    @property
    def li(self) -> IntArray:
        """NR's last reported layer indicator, counted from 0 within its codeword; else -1."""
        return self._value("li")

    @property
    def pti(self) -> IntArray:
        """The last reported PTI, which decides the report types of mode 2-1."""
        return self._value("pti")

    @property
    def pending(self) -> BoolArray:
        """True from a change of rank or i1 until the i2 and CQI that go with it arrive.

        It is also true after a report that was cut before its precoder.
        Meanwhile an index keeps its value if that is legal, and else is the first legal one.
        """
        return np.asarray(self._value("pending") == 1)

    @property
    def stronger(self) -> IntArray:
        """The stronger layer, under ``lg/stronger-stream`` at rank 2; else -1."""
        return self._value("stronger")

    @property
    def subband_i2(self) -> IntArray:
        """``[..., subbands]``; -1 for a subband whose own i2 has not been reported."""
        return self._value("subband_i2")

    @property
    def subband_cqi(self) -> IntArray:
        """``[..., subbands, 2]``; -1 for a subband whose own CQI has not been reported."""
        return self._value("subband_cqi")

    @property
    def second_cqi(self) -> IntArray:
        """Under ``time_cqi="2"``, the :attr:`cqi` of the later half of the intervals; else -1."""
        return self._value("second_cqi")

    @property
    def second_subband_cqi(self) -> IntArray:
        """The :attr:`subband_cqi` that goes with :attr:`second_cqi`; -1 where it was not sent."""
        return self._value("second_subband_cqi")

    @cached_property
    def precoder(self) -> ComplexArray:
        """The precoder of :attr:`pmi`, ``[..., ports, rank]`` or ``[..., subbands, ports, rank]``.

        Mixed ranks are zero-padded to the largest in the batch. An index that was omitted or is
        never reported counts as the first legal one. A Doppler report has an axis of intervals
        before the subbands, here and in :attr:`subband_precoder`.
        """
        return self._precoders(None, by_subband=False)

    @cached_property
    def subband_precoder(self) -> ComplexArray:
        """The precoder to use in each subband, ``[..., subbands, ports, max_rank]``.

        It is the subband's own where one was reported and the wideband one elsewhere. The shape
        is the same for every state of a scheme; without subbands that axis has length 1. Enhanced
        Type II with ``r=2`` has one for each half of a subband.
        """
        return self._precoders(self._scheme.max_rank, by_subband=True)

    def _grid_indices(self) -> tuple[IntArray, IntArray]:
        """Give the i1 and i2 of :attr:`subband_precoder`, or zeros if the codebook has no grid.

        Both are ``[..., subbands]`` or ``[..., 1]``.
        """
        return self._scheme._pmi.grid_indices(self._table)

    def _for_each_precoder(self, values: IntArray) -> IntArray:
        """Give ``[..., subbands, 2]`` a row for each matrix of :attr:`subband_precoder`."""
        return values.repeat(self._scheme._band.precoder_counts, axis=-2)

    def _precoders(self, layers: int | None, by_subband: bool) -> ComplexArray:
        precoders = self._scheme._pmi.precoders(self._table, layers, by_subband)
        precoders.setflags(write=False)
        return precoders

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, State):
            return NotImplemented
        return (
            self._scheme == other._scheme
            and np.array_equal(self._table, other._table)
            and np.array_equal(self._valid, other._valid)
        )

    def _to_pickle(self) -> dict[str, Any]:
        values = {
            name: self._value(name)
            for name, column in self._codec.columns.items()
            if column.start < column.stop <= self._table.shape[-1]
        }
        return {"scheme": self._scheme, "values": values, "valid": self._valid}

    @classmethod
    def _from_pickle(cls, state: dict[str, Any], version: int) -> Self:
        codec = state["scheme"]._codec
        valid = np.array(state["valid"])
        table = codec.table(valid.shape)
        for name, column in codec.columns.items():
            place = table[..., column.start : column.stop]
            if place.size:
                stored = state["values"].get(name)
                place[...] = column.initial if stored is None else stored.reshape(place.shape)
        return cls._of(state["scheme"], table, valid)

    def __repr__(self) -> str:
        if self._valid.ndim:
            ranks, counts = np.unique(self.rank, return_counts=True)
            by_rank = dict(zip(ranks.tolist(), counts.tolist(), strict=True))
            invalid = int((~self._valid).sum())
            note = f"; {invalid} invalid" if invalid else ""
            return f"<State of shape {self._valid.shape}: handsets by rank {by_rank}{note}>"
        values = {"rank": self.rank, **self._scheme._pmi.summary(self._table), "cqi": self.cqi}
        text = ", ".join(f"{name} {value.tolist()}" for name, value in values.items())
        if self.pending:
            text += "; pending"
        if not self._valid:
            text += "; invalid"
        return f"<State: {text}>"
