"""Runs a selection on a Dask array, with one task for each block of the batch.

A block keeps the user's order of axes. So the options mean what they did, and a position in an
error needs only the block's offset.

Each axis of each array gets a label, by which Dask lines the arrays up. An axis of the batch is
labelled with its place from the end, as it broadcasts: -1, -2 and so on. An axis that every block
must hold whole is labelled with a name, such as ``"freq_axis"``.
"""

import uuid
from collections.abc import Callable, Collection, Mapping, Set
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _extras
from .._args import check
from .._args.arrays import as_numpy, is_dask_array, unlabelled
from .._args.noise import NOISE_ARGUMENTS
from .._args.user_function import was_raised_by_user
from .._selection import Selection
from .._selection.dask_protocol import Pending
from .layout import Layout, arrangement, covariance_axes
from .request import Held, Request

#: Selects for an array in memory.
SelectBlock: TypeAlias = Callable[[Any, Request, Held], Selection]
_Label: TypeAlias = int | str

#: The names under which the fields of :class:`Held` are arguments.
_HELD_ARGUMENTS = tuple(f"hold_{field}" for field in Held._fields)
_RESOURCES = "resource_axis"


def is_lazy(H: object) -> bool:
    return type(H) is not np.ndarray and is_dask_array(unlabelled(H))


def by_blocks(
    select_block: SelectBlock,
    H: Any,
    request: Request,
    held: Held,
    *,
    ports: int,
    resource_axis: int | None = None,
) -> Selection:
    """Give ``select_block(H, request, held)`` as a selection of Dask arrays.

    Everything is checked at once, except the values in Dask arrays and in ``noise_cov``.
    ``resource_axis``, counted from the end, is one more axis of which a report needs all. The
    noise lines up with it as if it were batch, and what is held does not.
    """
    arguments = {"H": H, **request._asdict(), **dict(zip(_HELD_ARGUMENTS, held, strict=True))}
    arguments = {name: unlabelled(value) for name, value in arguments.items()}
    names = ("H", *NOISE_ARGUMENTS, *_HELD_ARGUMENTS)
    array_names = [name for name in names if _is_array(arguments[name])]
    arrays = {name: _snapshot(name, arguments.pop(name)) for name in array_names}
    for name, array in arrays.items():
        if np.isnan(array.shape).any():
            raise ValueError(
                f"{name} has shape {array.shape}; call its compute_chunk_sizes() first"
            )
    _check_shapes(arguments | arrays, ports, has_resources=resource_axis is not None)

    labels = _labels(arrays, request, resource_axis)
    batches = {name: _batch_shape(array, labels[name]) for name, array in arrays.items()}
    batch = check.broadcast_shape(**batches)
    # Counted from the end, the axes stay right when the trial call below adds some in front.
    for axis, label in enumerate(labels["H"], start=-len(labels["H"])):
        if label in arguments:
            arguments[str(label)] = axis

    # A trial call on no reports checks the options, and shows the shape of each field.
    empty = _select(select_block, arguments | _without_reports(arrays, labels, len(batch)))
    fields = {
        name: _Field(shape=array.shape[len(batch) + 1 :], dtype=array.dtype)
        for name, array in empty._arrays().items()
    }
    result = _Result(partial(type(empty)._of, empty._known_origin()), fields)
    task = _Task(
        select_block,
        fixed={name: _snapshot(name, value) for name, value in arguments.items()},
        labels=labels,
        shapes={name: array.shape for name, array in arrays.items()},
    )
    return result.lazy([_blocks(task, arrays, batch)])


def _is_array(value: object) -> bool:
    is_listed = isinstance(value, Collection) and not isinstance(value, str | Mapping)
    return is_listed or hasattr(value, "__array__") or hasattr(value, "__dlpack__")


def _snapshot(name: str, value: Any) -> Any:
    """Copy an option as it is now, since the caller may change it before the work is done."""
    if is_dask_array(value) or not _is_array(value):
        return value
    return as_numpy(name, sorted(value) if isinstance(value, Set) else value).copy()


def _held_of(arguments: Mapping[str, Any]) -> Held:
    return Held(*(arguments[name] for name in _HELD_ARGUMENTS))


def _select(select_block: SelectBlock, arguments: Mapping[str, Any]) -> Selection:
    return select_block(arguments["H"], Request.of(arguments), _held_of(arguments))


def _check_shapes(arguments: Mapping[str, Any], ports: int, has_resources: bool) -> None:
    """Raise the errors that quote a shape now, while the shapes are still the user's own."""
    stand_ins = dict(arguments)
    for name, value in arguments.items():
        if is_dask_array(value):
            # A broadcast array takes no memory.
            dtype = np.complex64 if name in ("H", "noise_cov") else np.float32
            stand_ins[name] = np.broadcast_to(np.ones((), dtype), value.shape)
    layout = Layout.of(stand_ins["H"], ports, Request.of(stand_ins))
    if not has_resources:
        _held_of(stand_ins).batch_with(layout.batch)


def _labels(
    arrays: Mapping[str, Any], request: Request, resource_axis: int | None
) -> dict[str, list[_Label]]:
    """Label the axes of ``H`` and of each array that lines up with it."""
    ndim = arrays["H"].ndim
    axes = arrangement(arrays["H"].shape, request).axes
    label_of: dict[int, _Label] = {
        axis: name for name, axis in axes.named.items() if axis is not None
    }
    if resource_axis is not None:
        label_of[ndim + resource_axis] = _RESOURCES
    report_axes = [axis for axis in axes.batch if axis not in label_of]
    for label, axis in enumerate(report_axes, start=-len(report_axes)):
        label_of[axis] = label

    def lined_up(count: int, with_axes: list[int]) -> list[_Label]:
        """Label ``count`` axes from the right like these of H. Any more extend the batch."""
        further_batch = range(-len(report_axes) - count, -len(report_axes))
        known = [*further_batch, *(label_of[axis] for axis in with_axes)]
        return known[len(known) - count :]

    labels: dict[str, list[_Label]] = {}
    for name, array in arrays.items():
        if name == "H":
            labels[name] = [label_of[axis] for axis in range(ndim)]
        elif name == "noise_cov":
            leading = lined_up(array.ndim - 2, covariance_axes(array.ndim, axes))
            labels[name] = [*leading, "row", "column"]
        else:
            labels[name] = lined_up(
                array.ndim, axes.batch if name in NOISE_ARGUMENTS else report_axes
            )
    return labels


def _batch_shape(array: Any, labels: list[_Label]) -> tuple[int, ...]:
    axes = zip(array.shape, labels, strict=True)
    return tuple(length for length, label in axes if isinstance(label, int))


def _without_reports(
    arrays: Mapping[str, Any], labels: Mapping[str, list[_Label]], batch_axes: int
) -> dict[str, Any]:
    """Put an empty array in place of each whose values are not to be read yet.

    Each gets a first axis of length 0, in front of all ``batch_axes``, so that no work is done.
    """
    emptied = dict(arrays)
    for name, array in arrays.items():
        if not is_dask_array(array) and name != "noise_cov":
            continue
        missing_axes = batch_axes - len(_batch_shape(array, labels[name]))
        if name in NOISE_ARGUMENTS and _RESOURCES in labels["H"] and _RESOURCES not in labels[name]:
            missing_axes += 1
        axes = zip(array.shape, labels[name], strict=True)
        lengths = [1 if isinstance(label, int) else length for length, label in axes]
        emptied[name] = np.empty((0, *[1] * missing_axes, *lengths), array.dtype)
    return emptied


@dataclass(frozen=True, order=True)
class _Refusal:
    """A block's error. It is a result, so that the one raised does not depend on the scheduler.

    The least is the one that a NumPy array would give: that call looks at the other arguments
    before ``H``, and at each in C order.
    """

    has_no_position: bool
    is_in_channel: bool
    position: tuple[int, ...]
    message: str


@dataclass(frozen=True)
class _Task:
    """Selects for one block."""

    select_block: SelectBlock
    #: The arguments that are the same for every block.
    fixed: dict[str, Any]
    #: For each of the other arguments, the labels of its axes and its whole shape.
    labels: dict[str, list[_Label]]
    shapes: dict[str, tuple[int, ...]]

    def __call__(self, *blocks: Any) -> Selection | _Refusal:
        """Take a block of each array, and then the block's indices along each axis of the batch."""
        arrays = dict(zip(self.labels, map(_unwrapped, blocks), strict=False))
        try:
            return _select(self.select_block, self.fixed | arrays)
        except ValueError as error:
            if was_raised_by_user(error):
                raise
            return self._refusal(error, batch_indices=blocks[len(arrays) :])

    def _refusal(self, error: ValueError, batch_indices: tuple[Any, ...]) -> _Refusal:
        """Move the position in an error from the block to the whole array."""
        element = check.BadElement.behind(error)
        if element is None or element.argument not in self.labels:
            return _Refusal(True, False, (), str(error))
        name = element.argument
        position = list(element.position)
        for axis, label in enumerate(self.labels[name][: len(position)]):
            # An axis of length 1 is broadcast, and so is the same in every block.
            if isinstance(label, int) and self.shapes[name][axis] > 1:
                position[axis] += int(batch_indices[label][0])
        element = element._replace(position=tuple(position))
        return _Refusal(False, name == "H", element.position, str(element.error()))


def _unwrapped(block: Any) -> Any:
    """Take a block out of the lists in which Dask wraps it, one for each axis held whole."""
    return _unwrapped(block[0]) if isinstance(block, list) else block


def _blocks(task: _Task, arrays: Mapping[str, Any], batch: tuple[int, ...]) -> Any:
    """Make a Dask array of the batch's shape, each of whose blocks is a result of ``task``."""
    da = _extras.require("dask.array")
    operands: list[Any] = []
    for name, array in arrays.items():
        if not is_dask_array(array):
            array = da.from_array(array, chunks=-1, name=False)
        one_chunk = {}
        index = []
        for axis, label in enumerate(task.labels[name]):
            if isinstance(label, int):
                index.append(str(label))
            else:
                one_chunk[axis] = -1
                # It gets a label of its own, since another array may have length 1 there.
                index.append(f"{name} {label}")
        operands += [array.rechunk(one_chunk), index]
    batch_index = [str(label) for label in range(-len(batch), 0)]
    for label, length in zip(batch_index, batch, strict=True):
        operands += [da.arange(length, chunks=max(length, 1)), [label]]
    meta = np.empty((0,) * len(batch), object)
    return da.blockwise(task, batch_index, *operands, meta=meta, name=f"select-{uuid.uuid4().hex}")


class _Field(NamedTuple):
    #: After the batch.
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


@dataclass(frozen=True)
class _Result:
    """Makes the whole selection from its blocks, either before or after they are computed."""

    build: Callable[[dict[str, Any]], Selection]
    fields: dict[str, _Field]

    def lazy(self, arrays: list[Any]) -> Selection:
        """Make a selection of Dask arrays. ``arrays`` holds the one array of :func:`_blocks`."""
        da = _extras.require("dask.array")
        (blocks,) = arrays
        batch_index = [f"batch{axis}" for axis in range(blocks.ndim)]
        lazy_fields = {}
        for name, field in self.fields.items():
            new_axes = {f"new{axis}": length for axis, length in enumerate(field.shape)}
            lazy_fields[name] = da.blockwise(
                partial(_field_of_block, name),
                [*batch_index, *new_axes],
                blocks,
                batch_index,
                new_axes=new_axes,
                meta=np.empty((0,) * (blocks.ndim + len(field.shape)), field.dtype),
            )
        selection = self.build(lazy_fields)
        finish = partial(self.joined, blocks.chunks)
        selection._compute_as(Pending(arrays, finish=finish, rebuild=self.lazy))
        return selection

    def joined(self, chunks: tuple[tuple[int, ...], ...], computed: list[Any]) -> Selection:
        """Make a selection of NumPy arrays from the computed blocks."""
        # Dask nests them in lists, and before version 2025.4 also in tuples.
        blocks = list(_extras.require("dask.core").flatten(computed, container=(list, tuple)))
        refusals = [block for block in blocks if isinstance(block, _Refusal)]
        if refusals:
            raise ValueError(min(refusals).message)
        batch = tuple(map(sum, chunks))
        arrays = {
            name: np.empty(batch + field.shape, field.dtype) for name, field in self.fields.items()
        }
        slices_by_axis = [
            [slice(start, stop) for start, stop in pairwise(accumulate([0, *lengths]))]
            for lengths in chunks
        ]
        for where, block in zip(product(*slices_by_axis), blocks, strict=True):
            for name, array in arrays.items():
                array[where] = getattr(block, name)
        return self.build(arrays)


def _field_of_block(name: str, block: Selection | _Refusal) -> Any:
    if isinstance(block, _Refusal):
        raise ValueError(block.message)
    return getattr(block, name)
