"""Arrays in and out of the core's encoder and decoder.

The core takes only dense arrays that all have one batch shape, and returns None for any others.
Checking them takes longer than coding one report, so a user's arrays are first tried as they are.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _blocks
from .._args import check, payloads
from .._args.arrays import computed
from .._args.payloads import Bits
from .._core import feedback as core
from .._types import BoolArray, IntArray

_ERRORS = ("raise", "mask")


class Message(NamedTuple):
    """What goes out at once."""

    #: Report types, one after another. An earlier report may pick among several such lists.
    alternatives: Sequence[Sequence[str]]
    #: The bandwidth part that a subband report covers.
    part: int = 0


class Received(NamedTuple):
    """The payloads of one message, for a batch of handsets."""

    message: Message
    #: ``[..., length]``, where a shorter payload ends in -1.
    bits: Bits
    #: Whether the payloads end in zeros that fill up their last byte.
    is_padded: bool
    #: Whether a report's last levels may have been omitted.
    may_be_cut: bool


class Values(NamedTuple):
    """The encoder's input, dense and broadcast to one batch shape."""

    #: By keyword.
    arrays: dict[str, IntArray]
    #: The table of states that the handsets' earlier reports left.
    last: IntArray | None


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


class Field(NamedTuple):
    """A field of a report type."""

    name: str
    #: The axes of one handset's values.
    shape: list[int]
    #: Their place in a row of all the fields' values.
    start: int
    stop: int


class ReportType(NamedTuple):
    """One of the reports that a scheme sends."""

    name: str
    #: Whether each bandwidth part has a report of this type.
    is_by_part: bool
    has_subbands: bool
    #: Whether its length depends on more than the rank.
    varies: bool
    fields: list[Field]


class SentField(NamedTuple):
    """A field in its place in one handset's report."""

    name: str
    #: Its level of priority in NR's part 2, and else 0.
    level: int
    #: The subband that it is about, if it is sent for several.
    subband: int | None
    #: The bits of each of its values, in the order sent.
    widths: list[int]


def _report_type(fields: list[dict[str, Any]], **facts: Any) -> ReportType:
    return ReportType(fields=[Field(**field) for field in fields], **facts)


class Codec:
    """A scheme's report types and quantities, with its encoder and decoder.

    A batch of states is a table, ``[..., width]``, whose columns are those of the quantities.
    """

    def __init__(self, inner: core.Scheme) -> None:
        self.inner = inner
        #: The scheme, as error messages name it.
        self.owner = f"scheme {inner.name!r}"
        self.columns = {facts["name"]: Column(**facts) for facts in inner.columns()}
        self.types = {facts["name"]: _report_type(**facts) for facts in inner.report_types()}
        self.reported = {name for name, column in self.columns.items() if column.is_reported}
        subbands = inner.subbands(whole=False)
        #: The resource blocks in each reported subband.
        self.sizes = subbands["sizes"]
        #: The subbands in each bandwidth part.
        self.parts = subbands["parts"]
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
        by_rank = {rank: self.inner.layout(report_type, rank) for rank in self.inner.ranks}
        return {rank: tuple(fields) for rank, fields in by_rank.items() if fields is not None}

    def sent_lengths(self, report_type: str, table: IntArray, valid: BoolArray) -> IntArray:
        """Give the length of the report that follows each state, or -1 if it is not valid."""
        lengths = self.inner.sent_lengths(report_type, check.dense(table)).reshape(valid.shape)
        if (valid & (lengths < 0)).any():
            raise ValueError(
                f"last lacks a report of type {next(iter(self.types))!r}, which sets the length of "
                f"{report_type!r}; pass the state that decode gives for that report"
            )
        return np.where(valid, lengths, -1)

    def sent_fields(self, report_type: str, state: IntArray) -> list[SentField]:
        """List the fields of the whole report that left one handset's state, in the order sent."""
        return [SentField(**field) for field in self.inner.sent_fields(report_type, state.tolist())]

    def view(self, table: IntArray, name: str) -> IntArray:
        """One quantity of a table of states. One that is never reported keeps its first value."""
        column = self.columns[name]
        shape = (*table.shape[:-1], *column.shape)
        if column.start == column.stop:
            return np.broadcast_to(np.int64(column.initial), shape)
        return table[..., column.start : column.stop].reshape(shape)

    def table(self, shape: tuple[int, ...]) -> IntArray:
        """Allocate a table of states for a batch."""
        return np.empty((*shape, self.inner.state_width), np.int64)

    def values(self, by_keyword: Mapping[str, Any], last: IntArray | None = None) -> Values:
        """Check the encoder's input, and broadcast it to one batch shape."""
        arrays = {}
        batches = {}
        for name, value in zip(by_keyword, computed(*by_keyword.values()), strict=True):
            if name not in self._keywords:
                raise TypeError(f"{name} is given, but {self.owner} has no field for it")
            arrays[name] = check.integers(name, value)
            tail = self._keywords[name].shape
            batches[f"the batch of {name}" if tail else name] = _batch(name, arrays[name], tail)
        batch = check.broadcast_shape(**batches, last=() if last is None else last.shape[:-1])
        for name, array in arrays.items():
            arrays[name] = _dense(array, (*batch, *self._keywords[name].shape))
        return Values(arrays, None if last is None else _dense_rows(last, batch))

    def encode(self, by_keyword: dict[str, Any]) -> tuple[dict[str, IntArray], dict[str, Bits]]:
        """Return the fields and the bits of every report type that has the values it needs."""
        results = self.inner.encode(by_keyword) or self.inner.encode(self.values(by_keyword).arrays)
        assert results is not None
        fields = {}
        bits = {}
        for report, encoded in zip(self.types.values(), results):  # noqa: B905
            if isinstance(encoded, str):
                continue
            bits[report.name] = _trimmed(encoded["bits"], encoded["longest"])
            rows = encoded["fields"]
            for name, tail, start, stop in report.fields:
                if tail:
                    fields[name] = rows[..., start:stop].reshape(*rows.shape[:-1], *tail)
                else:
                    fields[name] = rows[..., start]
        if not bits:
            first_type = next(iter(self.types))
            raise TypeError(f"{results[0]} is None, but report type {first_type!r} needs it")
        return fields, bits

    def encode_message(self, message: Message, values: Values) -> Bits:
        """Return the bits of one message."""
        results = self.inner.encode(values.arrays, message, values.last)
        assert results is not None
        (encoded,) = results
        if isinstance(encoded, str):
            raise ValueError(f"{encoded} is None, but the occasion's report needs it")
        return _trimmed(encoded["bits"], encoded["longest"])

    def read(self, name: str, bits: object, message: Message, *, may_be_cut: bool) -> Received:
        """Read the payloads of a message from any notation."""
        key = tuple(map(tuple, message.alternatives))
        if key not in self._lengths:
            self._lengths[key] = set().union(*map(self.inner.lengths, key))
        array, is_padded = payloads.read(name, bits, self._lengths[key])
        return Received(message, array, is_padded, may_be_cut)

    def decode(
        self,
        messages: Mapping[Any, Any] | list[Received],
        last: IntArray | None,
        errors: str,
        part: int | None = None,
    ) -> tuple[IntArray, BoolArray]:
        """Return the table of states after some messages, and whose bits were valid.

        ``messages`` may be a user's ``{report type: bits}``, whose subband reports cover ``part``.
        """
        lenient = check.choice("errors", errors, _ERRORS) == "mask"
        may_be_dense = part is None and type(messages) is dict
        if may_be_dense and (decoded := self.inner.decode(messages, last, lenient)):
            return decoded
        if not isinstance(messages, list):
            messages = self._read_report(messages, part)
        batches = {
            f"the batch of type {'+'.join(item.message.alternatives[0])}": item.bits.shape[:-1]
            for item in messages
        }
        batch = check.broadcast_shape(**batches, last=() if last is None else last.shape[:-1])
        dense = [item._replace(bits=_dense_rows(item.bits, batch)) for item in messages]
        before = None if last is None else _dense_rows(last, batch)
        decoded = self.inner.decode(dense, before, lenient)
        assert decoded is not None
        return decoded

    def _read_report(self, by_type: Mapping[Any, Any], part: int | None) -> list[Received]:
        """Read a report's bits in the order in which they are decoded, a message for each part."""
        names = [check.choice("a report type in report", name, self.types) for name in by_type]
        if len(set(names)) < len(names):
            raise ValueError(f"report has the types {list(by_type)}; it must name each only once")
        by_name = dict(zip(names, by_type.values(), strict=True))
        parts = len(self.parts)
        messages = []
        for name, report_type in self.types.items():
            if name not in by_name:
                continue
            argument = f"report[{name!r}]"
            whole = self.read(
                argument, by_name[name], Message([[name]], part or 0), may_be_cut=True
            )
            if part is not None or not report_type.is_by_part:
                messages.append(whole)
            elif whole.bits.shape[-2:-1] == (parts,):
                messages += [
                    whole._replace(message=Message([[name]], k), bits=whole.bits[..., k, :])
                    for k in range(parts)
                ]
            else:
                raise ValueError(
                    f"{argument} has shape {whole.bits.shape}; it must be [..., {parts}, length], "
                    "a payload for each bandwidth part, unless part= says which one it is"
                )
        return messages

    def states(self, shape: object, **reported: object) -> IntArray:
        """Return a table of states in which these values were the last reported."""
        batch = check.shape(shape)
        arrays = {
            name: check.integers(name, value)
            for name, value in reported.items()
            if value is not None
        }
        shapes = {name: array.shape for name, array in arrays.items()}
        batch = check.broadcast_shape(shape=batch, **shapes)
        if math.prod(filter(None, batch)) >= 2**32:
            raise ValueError(
                f"shape is {batch}; it must hold fewer than 2**32 handsets, to fit in memory"
            )
        flat = {name: _dense(array, batch).reshape(-1) for name, array in arrays.items()}
        return self.inner.state(batch, **flat)


def _batch(name: str, array: IntArray, tail: list[int]) -> tuple[int, ...]:
    """Return the axes before ``tail``, and refuse an array whose last axes do not fit it."""
    split = max(array.ndim - len(tail), 0)
    ends = zip(reversed(array.shape[split:]), reversed(tail), strict=False)
    if any(length not in (1, wanted) for length, wanted in ends):
        form = ", ".join(map(str, ("...", *tail)))
        problem = f"{name} has shape {array.shape}; it must be [{form}]"
        if name.endswith("cqi"):
            problem += f", or {name}[..., None] to give both codewords the same"
        raise ValueError(problem)
    return array.shape[:split]


def _trimmed(bits: Bits, longest: int) -> Bits:
    """Drop the columns that no payload reaches."""
    return bits if bits.shape[-1] == longest else bits[..., :longest].copy()


def _dense(values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Broadcast to ``shape``, aligned and in C order. It copies only if it must."""
    if values.shape == shape and values.flags.c_contiguous and values.flags.aligned:
        return np.asarray(values)
    return _blocks.copy(np.broadcast_to(values, shape))


def _dense_rows(array: NDArray[Any], batch: tuple[int, ...]) -> NDArray[Any]:
    """Broadcast ``[..., width]`` to a dense row for each handset of a batch."""
    return _dense(array, batch + array.shape[-1:])
