"""Arrays in and out of the core's encoder and decoder. It knows no field by name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._args import check, payloads
from .._args.arrays import computed
from .._args.payloads import Bits, Payloads
from .._core import feedback as core
from .._types import BoolArray, IntArray
from . import _pieces

_ERRORS = ("raise", "mask")


class Message(NamedTuple):
    """What goes out at once."""

    #: Report types, one after another. An earlier report may pick among several such lists.
    alternatives: Sequence[Sequence[str]]
    #: The bandwidth part, or None for a payload about each.
    part: int | None = 0


class Column(NamedTuple):
    """A quantity of a handset's record."""

    name: str
    #: The argument that gives it to the encoder.
    keyword: str
    shape: list[int]
    initial: int
    #: Its place in a row of states. The two are equal if the scheme has no use for it.
    start: int
    stop: int
    is_reported: bool
    #: Whether it is a field of a codebook that has no grid.
    is_pmi: bool


class ReportType(NamedTuple):
    name: str
    is_by_part: bool
    has_subbands: bool
    #: Whether its length depends on more than the rank.
    varies: bool
    #: Each field's name, the shape of its values, and their start and stop in a row of them.
    fields: list[tuple[str, list[int], int, int]]

    @property
    def message(self) -> Message:
        return Message([[self.name]], None if self.is_by_part else 0)


class Codec:
    """A scheme's report types and quantities, with its encoder and decoder.

    A batch of states is a table, ``[..., width]``, whose columns are those of the quantities.
    """

    def __init__(self, inner: core.Scheme) -> None:
        self.inner = inner
        #: The scheme, as error messages name it.
        self.owner = f"scheme {inner.name!r}"
        self.columns = {facts["name"]: Column(**facts) for facts in inner.columns()}
        self.types = {facts["name"]: ReportType(**facts) for facts in inner.report_types()}
        self.reported = {name for name, column in self.columns.items() if column.is_reported}
        self.sizes, self.parts, _ = inner.subbands(False)
        #: The fields of a codebook that has no grid. They take the place of i1 and i2.
        self.pmi = [column for column in self.columns.values() if column.is_pmi]
        self._keywords = {c.keyword: c for c in self.columns.values() if c.stop > c.start}
        #: Whether no i2 is ever sent, as under two of NR's quantities.
        self.has_only_i1 = "i1" in self.reported and not self.reported & {"i2", "subband_i2"}
        #: Whether every subband has its i2 and the band has none.
        self.has_only_subband_i2 = bool(self._keywords["i2"].shape)
        #: Whether an NR report has a precoder for each subband.
        self.has_subband_pmi = inner.mode in ("nr-subband", "nr-subband-pmi")
        if self.pmi:
            del self._keywords["i1"], self._keywords["i2"]
        self._lengths: dict[tuple[tuple[str, ...], ...], set[int]] = {}

    def layouts(self, report_type: str) -> dict[int, tuple[tuple[str, int], ...]]:
        """A report type's fields and their widths, at each rank at which it is sent."""
        found = {rank: self.inner.layout(report_type, rank) for rank in self.inner.ranks}
        return {rank: tuple(fields) for rank, fields in found.items() if fields is not None}

    def view(self, table: IntArray, name: str) -> IntArray:
        """One quantity of a table of states. One that is never reported keeps its first value."""
        column = self.columns[name]
        shape = (*table.shape[:-1], *column.shape)
        if column.start == column.stop:
            return np.broadcast_to(np.int64(column.initial), shape)
        return table[..., column.start : column.stop].reshape(shape)

    def table(self, shape: tuple[int, ...]) -> IntArray:
        return np.empty((*shape, self.inner.state_width), np.int64)

    def values(self, given: Mapping[str, Any], last: IntArray | None = None) -> dict[str, Any]:
        """The encoder's input: checked, broadcast to one batch shape and flattened."""
        arrays = {}
        batches = {}
        for name, value in zip(given, computed(*given.values()), strict=True):
            if name not in self._keywords:
                raise TypeError(
                    f"{name} is given, but scheme {self.inner.name!r} has no field for it"
                )
            array = check.integers(name, value)
            tail = self._keywords[name].shape
            split = max(array.ndim - len(tail), 0)
            ends = zip(reversed(array.shape[split:]), reversed(tail), strict=False)
            if any(length not in (1, wanted) for length, wanted in ends):
                form = ", ".join(map(str, ("...", *tail)))
                hint = f", or {name}[..., None] to give both codewords the same"
                hint *= name.endswith("cqi")
                raise ValueError(f"{name} has shape {array.shape}; it must be [{form}]{hint}")
            arrays[name] = array
            batches[f"the batch of {name}" if tail else name] = array.shape[:split]
        shape = check.broadcast_shape(**batches, last=() if last is None else last.shape[:-1])
        flat = [(k, _flat(a, (*shape, *self._keywords[k].shape))) for k, a in arrays.items()]
        states = None if last is None else _rows(last, shape)
        return {"shape": shape, "arrays": flat, "last": states}

    def encode(self, given: dict[str, Any]) -> tuple[dict[str, IntArray], dict[str, Bits]]:
        """The fields and the bits of every report type for which ``given`` has what it needs."""
        encoded = core.encode_report(self.inner, given)
        if encoded is None:
            shape, arrays, _ = self.values(given).values()
            full = {
                name: flat.reshape((*shape, *self._keywords[name].shape)) for name, flat in arrays
            }
            encoded = core.encode_report(self.inner, full) or []
        fields = {}
        bits = {}
        for report, output in zip(self.types.values(), encoded):  # noqa: B905
            if output:
                payload, longest, wire = output
                bits[report.name] = (
                    payload if payload.shape[-1] == longest else payload[..., :longest].copy()
                )
                for name, tail, start, stop in report.fields:
                    fields[name] = (
                        wire[..., start:stop].reshape(*wire.shape[:-1], *tail)
                        if tail
                        else wire[..., start]
                    )
        if not bits:
            first = next(iter(self.types.values()))
            ((lack, _),) = self.inner.plan([first.message], self.values(given))
            raise TypeError(f"{lack} is None, but report type {first.name!r} needs it")
        return fields, bits

    def encode_message(self, message: Message, values: dict[str, Any]) -> Bits:
        ((lack, most),) = self.inner.plan([message], values)
        if lack is not None:
            raise ValueError(f"{lack} is None, but the occasion's report needs it")
        bits = np.empty((*values["shape"], most), np.int8)
        # The bindings take at most 32 axes.
        (longest,) = self.inner.encode(values, [(message, bits.reshape(-1), np.empty(0, np.int64))])
        return bits if most == longest else bits[..., :longest].copy()

    def read(self, name: str, bits: object, message: Message) -> Payloads:
        """The payloads of a message, from any notation."""
        key = tuple(map(tuple, message.alternatives))
        if key not in self._lengths:
            self._lengths[key] = set().union(*map(self.inner.lengths, key))
        return payloads.read(name, bits, self._lengths[key])

    def received(
        self, by_type: Mapping[Any, Any], part: int | None
    ) -> list[tuple[Message, Payloads]]:
        """A report's bits in the order in which they are read, with one entry for each part."""
        names = [check.choice("a report type in report", name, self.types) for name in by_type]
        if len(set(names)) < len(names):
            raise ValueError(f"report has the types {list(by_type)}; it must name each only once")
        given = dict(zip(names, by_type.values(), strict=True))
        parts = len(self.parts)
        result = []
        for name in filter(given.__contains__, self.types):
            message = Message([[name]], part or 0)
            bits, is_padded = self.read(f"report[{name!r}]", given[name], message)
            if part is not None or not self.types[name].is_by_part:
                result.append((message, Payloads(bits, is_padded)))
            elif bits.shape[-2:-1] == (parts,):
                each = (Payloads(bits[..., k, :], is_padded) for k in range(parts))
                result += [(Message([[name]], k), payload) for k, payload in enumerate(each)]
            else:
                raise ValueError(
                    f"report[{name!r}] has shape {bits.shape}; it must be [..., {parts}, length], "
                    "a payload for each bandwidth part, unless part= says which one it is"
                )
        return result

    def decode_report(
        self, by_type: Mapping[Any, Any], part: int | None, last: IntArray | None, errors: str
    ) -> tuple[IntArray, BoolArray]:
        """:meth:`decode` for bits by report type. The core takes a ``Report``'s own as they are."""
        if part is None and type(by_type) is dict:
            lenient = check.choice("errors", errors, _ERRORS) == "mask"
            if decoded := core.decode_report(self.inner, by_type, last, lenient):
                return decoded
        return self.decode(self.received(by_type, part), last, errors, may_be_cut=True)

    def decode(
        self,
        received: list[tuple[Message, Payloads]],
        last: IntArray | None,
        errors: str,
        may_be_cut: bool,
    ) -> tuple[IntArray, BoolArray]:
        """The table of states after some messages, and whose bits were valid."""
        lenient = check.choice("errors", errors, _ERRORS) == "mask"
        batches = {
            f"the batch of type {'+'.join(message.alternatives[0])}": payload.bits.shape[:-1]
            for message, payload in received
        }
        shape = check.broadcast_shape(**batches, last=() if last is None else last.shape[:-1])
        table = self.table(shape)
        valid = np.zeros(shape, np.bool_)
        messages = [
            {"message": message, "bits": _rows(bits, shape), "is_padded": is_padded}
            | {"may_be_cut": may_be_cut}
            for message, (bits, is_padded) in received
        ]
        before = None if last is None else _rows(last, shape)
        self.inner.decode(shape, messages, before, lenient, (_rows(table, shape), valid.ravel()))
        return table, valid

    def states(self, shape: object, **given: object) -> IntArray:
        """A table of states in which the given values were the last reported."""
        lengths = shape if isinstance(shape, tuple | list) else (shape,)
        batch = tuple(check.integer("a length in shape", length) for length in lengths)
        arrays = {k: check.integers(k, value) for k, value in given.items() if value is not None}
        batch = check.broadcast_shape(shape=batch, **{k: a.shape for k, a in arrays.items()})
        if math.prod(filter(None, batch)) >= 2**32:
            raise ValueError(
                f"shape is {batch}; it must hold fewer than 2**32 handsets, to fit in memory"
            )
        flat = {k: _flat(arrays[k], batch) if k in arrays else None for k in given}
        table = self.table(batch)
        self.inner.state(batch, states=_rows(table, batch), **flat)
        return table


def _flat(values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Broadcast to ``shape`` and on one axis; a copy only if it must be."""
    if values.shape != shape or not (values.flags.c_contiguous and values.flags.aligned):
        source = np.broadcast_to(values, shape)
        values = _pieces.build(shape, values.dtype, source.__getitem__, len(shape))
    return values.reshape(-1)


def _rows(array: NDArray[Any], batch: tuple[int, ...]) -> NDArray[Any]:
    """``[..., width]`` as one row for each handset of a batch."""
    return _flat(array, batch + array.shape[-1:]).reshape(math.prod(batch), array.shape[-1])
