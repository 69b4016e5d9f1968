"""Runs an eager selection on a Dask array, one task for each block of the batch.

A block keeps the user's order of axes. So the options mean what they did, and a position in an
error needs only the block's offset.
"""

import re
import uuid
from collections.abc import Callable, Collection, Hashable, Mapping, Set
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise, product
from typing import Any, TypeAlias

import numpy as np

from .. import _extras
from .._args import check
from .._args.arrays import as_numpy, is_dask_array, unlabelled
from .._args.axes import resolve
from .._args.noise import NOISE_ARGUMENTS
from .dask_protocol import Pending
from .layout import AXIS_DEFAULTS, channel_axes
from .selection import Selection

#: What each axis of an array is. Batch axes count from -1 for the last, as they broadcast, and
#: the axes that a block holds whole have names.
_Labels: TypeAlias = list[int | str]

HELD = ("hold_rank", "hold_i1")
_POSITION = re.compile(r"(\w+)\[(\d+(?:, \d+)*)\]")


def is_lazy(H: object) -> bool:
    return type(H) is not np.ndarray and is_dask_array(unlabelled(H))


def by_blocks(
    eager: Callable[..., Selection],
    H: Any,
    options: Mapping[str, Any],
    per_report: Collection[str] = HELD,
    whole_axes: Collection[str] = (),
) -> Selection:
    """``eager(H, **options)`` as a selection of Dask arrays.

    Everything is checked at once, except the values in Dask arrays and in ``noise_cov``.

    Parameters
    ----------
    per_report
        The options, besides the noise, that broadcast against the result's batch.
    whole_axes
        Options that name more axes of ``H`` of which one report needs all. The noise lines up
        with such an axis as if it were batch.
    """
    H = unlabelled(H)
    options = {name: unlabelled(value) for name, value in options.items()}
    names = [name for name in (*NOISE_ARGUMENTS, *per_report) if _is_array(options.get(name))]
    arrays = {"H": H} | {name: _snapshot(name, options[name]) for name in names}
    for name, array in arrays.items():
        if np.isnan(array.shape).any():
            raise ValueError(
                f"{name} has shape {array.shape}; call its compute_chunk_sizes() first"
            )
    try:
        axes, labels = _labelled(arrays, options, whole_axes)
        batch = check.broadcast_shape(**{k: _batch_shape(a, labels[k]) for k, a in arrays.items()})
        template = eager(**{**options, **axes, **_without_reports(arrays, labels, len(batch))})
    except ValueError as error:
        if "shape" in str(error):
            _refuse_true_shapes(eager, options | arrays)
        raise

    fixed = {name: _snapshot(name, value) for name, value in options.items() if name not in arrays}
    task = _Task(partial(eager, **fixed), labels, {name: a.shape for name, a in arrays.items()})
    # Without its axis of no reports, the template has the shape of one report.
    shapes = {k: (a.shape[len(batch) + 1 :], a.dtype) for k, a in template._arrays().items()}
    result = _Result(partial(type(template)._of, template._known_origin()), shapes)
    return result.lazy([_blocks(task, arrays, batch)])


def _is_array(value: object) -> bool:
    is_listed = isinstance(value, Collection) and not isinstance(value, str | Mapping)
    return is_listed or hasattr(value, "__array__") or hasattr(value, "__dlpack__")


def _snapshot(name: str, value: Any) -> Any:
    """An option as it is now, whatever the caller does to it later."""
    if is_dask_array(value) or not _is_array(value):
        return value
    return as_numpy(name, sorted(value) if isinstance(value, Set) else value).copy()


def _labelled(
    arrays: Mapping[str, Any], options: Mapping[str, Any], whole_axes: Collection[str]
) -> tuple[dict[str, int], dict[str, _Labels]]:
    """The axis options counted from the end, and the labels of each array."""
    shape = arrays["H"].shape
    defaults = AXIS_DEFAULTS | dict.fromkeys(whole_axes)
    channel_axes(shape, tuple(options.get(*each) for each in AXIS_DEFAULTS.items()))
    axes = resolve("H", shape, {k: options.get(k, d) for k, d in defaults.items()}, ["tx_axis"])
    named = {name: axis for name, axis in axes.named.items() if axis is not None}
    at: dict[int, int | str] = {axis: k - len(axes.batch) for k, axis in enumerate(axes.batch)}
    at |= {axis: name for name, axis in named.items()}
    labels = {"H": [at[axis] for axis in range(len(shape))]}
    samples = [label for label in labels["H"] if label not in ("rx_axis", "tx_axis")]
    for name, array in list(arrays.items())[1:]:
        own = ["row", "column"][: array.ndim] if name == "noise_cov" else []
        count = array.ndim - len(own)
        if own and count == len(samples):
            along = samples
        else:
            kept = whole_axes if name in NOISE_ARGUMENTS else ()
            along = [label for label in samples if isinstance(label, int) or label in kept]
        along = [*range(-len(axes.batch) - count, -len(axes.batch)), *along]
        labels[name] = [*along[len(along) - count :], *own]
    return {name: axis - len(shape) for name, axis in named.items()}, labels


def _batch_shape(array: Any, labels: _Labels) -> tuple[int, ...]:
    return tuple(n for n, label in zip(array.shape, labels, strict=True) if isinstance(label, int))


def _without_reports(
    arrays: Mapping[str, Any], labels: Mapping[str, _Labels], batch_axes: int
) -> dict[str, Any]:
    """The arguments of a call that does no work, as its batch has a first axis of length 0."""
    arguments = dict(arrays)
    for name, array in arrays.items():
        if is_dask_array(array) or (name == "noise_cov" and array.ndim >= 2):
            lengths = dict(zip(labels[name], array.shape, strict=True))
            # An array that lacks some of H's axes must not line its empty one up with them.
            missing = [label for label in labels["H"] if label not in lengths]
            extra = sum(label not in AXIS_DEFAULTS for label in missing if isinstance(label, str))
            padding = batch_axes - len(_batch_shape(array, labels[name]))
            padding += extra * (name in NOISE_ARGUMENTS)
            own = [1 if isinstance(label, int) else length for label, length in lengths.items()]
            arguments[name] = np.empty((0, *[1] * padding, *own), array.dtype)
    return arguments


def _refuse_true_shapes(eager: Callable[..., Selection], arguments: Mapping[str, Any]) -> None:
    """Raise the eager error, with the user's shapes in it. The stand-ins take no memory."""

    def stand_in(name: str, value: Any) -> Any:
        if not is_dask_array(value):
            return value
        if name == "noise_cov" and value.ndim >= 2:
            return np.broadcast_to(np.eye(*value.shape[-2:], dtype=np.complex64), value.shape)
        return np.broadcast_to(np.ones((), np.complex64 if name == "H" else np.int64), value.shape)

    try:
        eager(**{name: stand_in(name, value) for name, value in arguments.items()})
    except ValueError as error:
        raise error from None


@dataclass(frozen=True)
class _Refusal:
    """A block's error. It is a result, so that the one raised does not depend on the scheduler."""

    #: The eager call looks at the noise first, then at H, and at each in C order.
    order: tuple[int, list[int]]
    message: str


@dataclass(frozen=True)
class _Task:
    eager: Callable[..., Selection]
    labels: dict[str, _Labels]
    shapes: dict[str, tuple[int, ...]]

    def __call__(self, *blocks: Any) -> Selection | _Refusal:
        """Takes a block of each array, and then the block's indices along each batch axis."""
        arrays = blocks[: len(self.labels)]
        indices = blocks[len(self.labels) :]
        try:
            return self.eager(**dict(zip(self.labels, map(_only, arrays), strict=True)))
        except ValueError as error:
            return self._refusal(str(error), indices)

    def _refusal(self, message: str, indices: tuple[Any, ...]) -> _Refusal:
        found = _POSITION.match(message)
        if found is None or found[1] not in self.labels:
            return _Refusal((2, []), message)
        name = found[1]
        position = [int(index) for index in found[2].split(", ")]
        for k, label in enumerate(self.labels[name][: len(position)]):
            if isinstance(label, int) and self.shapes[name][k] > 1:
                position[k] += int(indices[label][0])
        return _Refusal((int(name == "H"), position), f"{name}{position}{message[found.end() :]}")


def _only(block: Any) -> Any:
    """Dask wraps a block in a list for each axis that the result lacks."""
    return _only(block[0]) if isinstance(block, list) else block


def _blocks(task: _Task, arrays: Mapping[str, Any], batch: tuple[int, ...]) -> Any:
    """A Dask array of the batch's shape, each of whose blocks is a result of ``task``."""
    da = _extras.require("dask.array")
    operands: list[Any] = []
    for name, array in arrays.items():
        labels = task.labels[name]
        array = array if is_dask_array(array) else da.from_array(array, chunks=-1, name=False)
        whole = {k: -1 for k, label in enumerate(labels) if isinstance(label, str)}
        index: list[Hashable] = [(name, k) if k in whole else x for k, x in enumerate(labels)]
        operands += [array.rechunk(whole), list(map(str, index))]
    outer = [str(label) for label in range(-len(batch), 0)]
    for label, length in zip(outer, batch, strict=True):
        operands += [da.arange(length, chunks=max(length, 1)), [label]]
    meta = np.empty((0,) * len(batch), object)
    return da.blockwise(task, outer, *operands, meta=meta, name=f"select-{uuid.uuid4().hex}")


@dataclass(frozen=True)
class _Result:
    """Makes the whole selection from its blocks, either before or after they are computed."""

    build: Callable[[dict[str, Any]], Selection]
    #: By field, its shape after the batch and its dtype.
    fields: dict[str, tuple[tuple[int, ...], np.dtype[Any]]]

    def lazy(self, arrays: list[Any]) -> Selection:
        da, (blocks,) = _extras.require("dask.array"), arrays
        outer = [f"batch{k}" for k in range(blocks.ndim)]
        fields = {}
        for name, (shape, dtype) in self.fields.items():
            new_axes = {f"new{k}": length for k, length in enumerate(shape)}
            meta = np.empty((0,) * (blocks.ndim + len(shape)), dtype)
            fields[name] = da.blockwise(
                _field, [*outer, *new_axes], blocks, outer, name, None, new_axes=new_axes, meta=meta
            )
        selection = self.build(fields)
        selection._compute_as(Pending(arrays, partial(self.joined, blocks.chunks), self.lazy))
        return selection

    def joined(self, chunks: tuple[tuple[int, ...], ...], computed: list[Any]) -> Selection:
        blocks = list(_extras.require("dask.core").flatten(computed))
        if refusals := [block for block in blocks if isinstance(block, _Refusal)]:
            raise ValueError(min(refusals, key=lambda refusal: refusal.order).message)
        batch = tuple(map(sum, chunks))
        fields = {k: np.empty(batch + shape, dtype) for k, (shape, dtype) in self.fields.items()}
        runs = [[slice(*run) for run in pairwise(accumulate([0, *each]))] for each in chunks]
        for where, block in zip(product(*runs), blocks, strict=True):
            for name, array in fields.items():
                array[where] = getattr(block, name)
        return self.build(fields)


def _field(block: Selection | _Refusal, name: str) -> Any:
    if isinstance(block, _Refusal):
        raise ValueError(block.message)
    return getattr(block, name)
