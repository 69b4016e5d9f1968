"""HDF5, and MATLAB's ``-v7.3``, which is HDF5 with the axes reversed.

Nothing outside the file is ever opened: not through a link, and not as a dataset's storage.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _extras
from .matlab import OBJECT, SPARSE
from .variable import (
    BLOCK,
    DEEPEST,
    Array,
    ContentError,
    Variable,
    assign,
    blocks,
    element_name,
    leads_to,
    loaded_type,
    quoted,
    within_limit,
)

_ELSEWHERE = "stored in another file, which is never opened; load that file"
_MATLAB_TYPES = {"double": "f8", "single": "f4", "logical": "?", "char": "U1"}
_MATLAB_TYPES |= {f"{u}int{bits}": f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}


def variables(file: Any, matlab: bool, max_bytes: int, wanted: str | None) -> Iterator[Variable]:
    return _Search(_extras.require("h5py"), matlab, max_bytes, wanted).inside(file["/"], "", ())


@dataclass(frozen=True)
class _Search:
    h5py: Any
    matlab: bool
    max_bytes: int
    wanted: str | None

    def inside(self, group: Any, name: str, parents: tuple[Any, ...]) -> Iterator[Variable]:
        struct = _matlab_class(group) == "struct"
        for key in group:
            # MATLAB keeps the contents of cells in #refs# and of objects in #subsystem#.
            if key in ("#refs#", "#subsystem#"):
                continue
            child = f"{name}{'.' if struct else '/'}{key}" if name else str(key)
            if not (leads_to(child, self.wanted) or (struct and leads_to(name, self.wanted))):
                continue
            node = self._follow(group, key, itertools.count())
            if isinstance(node, str):
                yield Variable.unreadable(child, node)
            elif struct and self._is_references(node) and not _matlab_class(node):
                yield from self._elements(node, name, key, (*parents, group))
            else:
                yield from self._node(node, child, (*parents, group))

    def _follow(self, group: Any, key: str, hops: Iterator[int]) -> Any:
        """The object that a link leads to inside this file, or a string that says why not."""
        is_group = isinstance(group, self.h5py.Group)
        link = group.get(key, getlink=True) if is_group and next(hops) < DEEPEST else None
        if isinstance(link, self.h5py.HardLink):
            return group[key]
        if not isinstance(link, self.h5py.SoftLink):
            return "a broken link" if link is None else _ELSEWHERE
        node = group.file["/"] if link.path.startswith("/") else group
        for step in link.path.split("/"):
            if step not in ("", ".") and not isinstance(node, str):
                node = self._follow(node, step, hops)
        return node

    def _is_references(self, node: Any) -> bool:
        is_dataset = isinstance(node, self.h5py.Dataset)
        return is_dataset and self.h5py.check_ref_dtype(node.dtype) is self.h5py.Reference

    def _node(self, node: Any, name: str, parents: tuple[Any, ...]) -> Iterator[Variable]:
        if node in parents or not leads_to(name, self.wanted):
            return
        kind = _matlab_class(node)
        if len(parents) > DEEPEST:
            yield Variable.unreadable(name, "nested too deeply")
        elif "MATLAB_sparse" in node.attrs:
            yield Variable.unreadable(name, SPARSE)
        elif kind and kind not in (*_MATLAB_TYPES, "struct", "cell", "canonical empty"):
            yield Variable.unreadable(name, OBJECT)
        elif isinstance(node, self.h5py.Group):
            yield from self.inside(node, name, parents)
        elif kind == "cell" and self._is_references(node):
            yield from self._elements(node, name, None, parents)
        elif isinstance(node, self.h5py.Dataset):
            octave = "OCTAVE_NEW_FORMAT" in parents[-1].attrs
            yield self._dataset(node, name, kind, self.matlab or bool(kind) or octave)

    def _elements(
        self, references: Any, name: str, field: str | None, parents: tuple[Any, ...]
    ) -> Iterator[Variable]:
        """The cells of a cell array, or one field of each element of a struct array."""
        flat = self._small(references, name)
        for index, reference in enumerate(flat):
            child = element_name(name, index, flat.size, field)
            if leads_to(child, self.wanted):
                yield from self._node(references.file[reference], child, (*parents, references))

    def _small(self, dataset: Any, name: str) -> Array:
        """The values of a dataset that describes others, flat."""
        listing = self._plain(dataset, name, loaded_type(dataset.dtype), False)
        within_limit(name, listing.nbytes, self.max_bytes)
        return listing.read().ravel()

    def _dataset(self, dataset: Any, name: str, kind: str, reverse: bool) -> Variable:
        if "MATLAB_empty" in dataset.attrs:
            # In place of its values, an empty array stores its shape.
            shape = tuple(self._small(dataset, name)[:64].tolist())
            if 0 not in shape:
                raise ContentError(f"is damaged: {quoted(name)} is empty but has shape {shape}")
            dtype = np.dtype(_MATLAB_TYPES.get(kind, "f8"))
            return Variable(name, shape, dtype, lambda: np.empty(shape, dtype))
        if dataset.dtype.hasobject or dataset.shape is None:
            return Variable.unreadable(name, "not a rectangular array of numbers")
        coded = kind in ("logical", "char")
        dtype = np.dtype(_MATLAB_TYPES[kind]) if coded else loaded_type(dataset.dtype.base)
        return self._plain(dataset, name, dtype, reverse)

    def _plain(self, dataset: Any, name: str, dtype: np.dtype[Any], reverse: bool) -> Variable:
        if dataset.is_virtual or dataset.external:
            return Variable.unreadable(name, _ELSEWHERE)
        # An HDF5 array type adds its own axes.
        shape = (*dataset.shape, *dataset.dtype.shape)

        def read() -> Array:
            if math.prod(shape) and not dataset.id.get_storage_size():
                raise ContentError(f"declares {quoted(name)}, but its values were never written")
            # A chunk is inflated whole, and may be larger than its dataset.
            chunk_bytes = math.prod(dataset.chunks or (0,)) * dataset.dtype.itemsize
            within_limit(name, chunk_bytes, max(self.max_bytes, BLOCK))
            values = np.empty(shape, dtype)
            target = values.view(np.uint32) if dtype.kind == "U" else values
            for block in blocks(dataset.shape, dataset.dtype.itemsize, dataset.chunks):
                assign(target[block], np.asarray(dataset[block]))
            return values.T if reverse else values

        return Variable(name, shape[::-1] if reverse else shape, dtype, read, identity=dataset.id)


def _matlab_class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
