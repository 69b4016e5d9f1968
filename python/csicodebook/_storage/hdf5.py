"""HDF5 and netCDF-4; and MATLAB's ``-v7.3`` and Octave's ``-hdf5``, which reverse the axes.

Nothing outside the file is ever opened: not through a link, and not as a dataset's storage.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .. import _extras
from . import hdf5_values
from .hdf5_values import text
from .names import Place
from .variable import (
    DEEPEST,
    ELSEWHERE,
    OBJECT,
    SPARSE,
    Array,
    ContentError,
    Variable,
    quoted,
    within_limit,
)

_MATLAB_TYPES = {"double": "f8", "single": "f4", "logical": "?", "char": "U1"}
_MATLAB_TYPES |= {f"{u}int{bits}": f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
# Marks a group that is one Octave variable, with the members "type" and "value".
_OCTAVE = "OCTAVE_NEW_FORMAT"

# The groups and cell arrays that a node lies in.
_Parents: TypeAlias = tuple[Any, ...]


def variables(file: Any, matlab: bool, max_bytes: int, wanted: str | None) -> Iterator[Variable]:
    search = _Search(_extras.require("h5py"), file, matlab, max_bytes)
    return search.members(file["/"], Place(wanted), "/", ())


@dataclass(frozen=True)
class _Search:
    h5py: Any
    file: Any
    matlab: bool
    max_bytes: int

    def members(
        self, group: Any, place: Place, separator: str, parents: _Parents
    ) -> Iterator[Variable]:
        for key in group:
            # MATLAB keeps the contents of cells in #refs# and of objects in #subsystem#.
            if key not in ("#refs#", "#subsystem#") and (at := place.member(text(key), separator)):
                yield from self._node(self._follow(group, key), at, (*parents, group))

    def _follow(self, group: Any, key: str, hops: Iterator[int] | None = None) -> Any:
        """The object that a link leads to inside this file, or a string that says why not."""
        is_group = isinstance(group, self.h5py.Group)
        hops = hops or itertools.count()
        link = group.get(key, getlink=True) if is_group and next(hops) < DEEPEST else None
        if isinstance(link, self.h5py.HardLink):
            return group[key]
        if not isinstance(link, self.h5py.SoftLink):
            return "a broken link" if link is None else ELSEWHERE
        node = self.file["/"] if link.path.startswith("/") else group
        for step in link.path.split("/"):
            if step not in ("", ".") and not isinstance(node, str):
                node = self._follow(node, step, hops)
        return node

    def _node(self, node: Any, place: Place, parents: _Parents) -> Iterator[Variable]:
        if isinstance(node, str) or len(parents) > DEEPEST:
            return place.unreadable(node if isinstance(node, str) else "nested too deeply")
        if node in parents:
            return iter(())
        kind = _matlab_class(node)
        is_group = isinstance(node, self.h5py.Group)
        if kind and "MATLAB_sparse" in node.attrs:
            return place.unreadable(SPARSE)
        if kind and kind not in (*_MATLAB_TYPES, "struct", "cell", "canonical empty"):
            return place.unreadable(OBJECT)
        if is_group and kind == "struct":
            return self._struct(node, place, parents)
        # The paths that HDF5 tools show, such as "run/value/H/value", lead through Octave's too.
        if is_group and _OCTAVE in node.attrs and not (place.rest or "").startswith("/value/"):
            place = replace(place, rest="") if place.rest == "/value" else place
            return self._octave(node, place, (*parents, node))
        if is_group:
            return self.members(node, place, "/", parents)
        if kind == "cell" and self._is_references(node):
            return self._referenced(node, place, None, parents)
        if isinstance(node, self.h5py.Dataset):
            return place.holding(self._dataset(node, place.name, kind))
        return iter(())

    def _is_references(self, node: Any) -> bool:
        is_dataset = isinstance(node, self.h5py.Dataset)
        return is_dataset and self.h5py.check_ref_dtype(node.dtype) is self.h5py.Reference

    def _struct(self, group: Any, place: Place, parents: _Parents) -> Iterator[Variable]:
        """MATLAB stores each field of a struct array as references that have no class."""
        for key in group:
            targets = [at for at, _ in _elements(place, 1, key)]
            # Without an index in the wanted name, only a lone struct's field can be meant.
            if not targets and (place.rest or "").startswith("."):
                continue
            node = self._follow(group, key)
            if self._is_references(node) and not _matlab_class(node):
                yield from self._referenced(node, place, key, (*parents, group))
            elif targets:
                yield from self._node(node, targets[0], (*parents, group))

    def _referenced(
        self, references: Any, place: Place, field: str | None, parents: _Parents
    ) -> Iterator[Variable]:
        """The cells of a cell array, or one field of each element of a struct array."""
        flat = self._small(references, place.name)
        for at, index in _elements(place, flat.size, field):
            yield from self._node(self.file[flat[index]], at, (*parents, references))

    def _small(self, dataset: Any, name: str) -> Array:
        """The values of a dataset that describes others, flat."""
        if not isinstance(dataset, self.h5py.Dataset):
            raise ContentError(f"is damaged: a part of {quoted(name)} is missing")
        listing = hdf5_values.variable(dataset, name, self.max_bytes, reverse=False)
        within_limit(name, listing.nbytes, max(self.max_bytes, 2**10))
        return listing.read().ravel()

    def _dataset(self, dataset: Any, name: str, kind: str) -> Variable:
        if "MATLAB_empty" in dataset.attrs:
            return self._empty(dataset, name, _MATLAB_TYPES.get(kind, "f8"))
        if dataset.dtype.hasobject or dataset.shape is None:
            return Variable.unreadable(name, "not a rectangular array of numbers")
        meant = _MATLAB_TYPES[kind] if kind in ("logical", "char") else None
        reverse = self.matlab or bool(kind)
        return hdf5_values.variable(dataset, name, self.max_bytes, reverse=reverse, meant=meant)

    def _empty(self, dataset: Any, name: str, dtype: str) -> Variable:
        """In place of its values, an empty array stores its shape."""
        shape = tuple(self._small(dataset, name)[:64].tolist())
        if 0 not in shape:
            raise ContentError(f"is damaged: {quoted(name)} is empty but has shape {shape}")
        return Variable(name, shape, np.dtype(dtype), lambda: np.empty(shape, dtype))

    def _octave(self, group: Any, place: Place, parents: _Parents) -> Iterator[Variable]:
        name = place.name
        value = self._follow(group, "value")
        kind = text(self._small(self._follow(group, "type"), name)[0])
        if isinstance(value, str):
            yield from place.unreadable(value)
        elif "OCTAVE_EMPTY_MATRIX" in group.attrs:
            yield from place.holding(self._empty(value, name, "f8"))
        elif kind == "cell":
            yield from self._octave_cells(value, place, None, parents)
        elif kind == "struct":
            # A struct array has a cell array for each field.
            for field in value:
                cells = self._follow(self._follow(value, field), "value")
                yield from self._octave_cells(cells, place, field, parents)
        elif kind == "scalar struct":
            for _, element in place.elements(1, cell=False):
                yield from self.members(value, element, ".", parents)
        elif "sparse" in kind:
            yield from place.unreadable(SPARSE)
        elif kind.endswith("range") and "OCTAVE_RANGE_NELEM" in value.attrs:
            count = int(value.attrs["OCTAVE_RANGE_NELEM"])
            yield from place.holding(_range(name, self._small(value, name)[0], count))
        elif isinstance(value, self.h5py.Dataset) and _is_full_array(kind):
            meant = "U1" if kind.endswith("string") else "?" if "bool" in kind else None
            found = hdf5_values.variable(value, name, self.max_bytes, reverse=True, meant=meant)
            yield from place.holding(found if found.shape or found.obstacle else _matrix(found))
        else:
            yield from place.unreadable(f"an Octave {kind}; save a full numeric array")

    def _octave_cells(
        self, group: Any, place: Place, field: str | None, parents: _Parents
    ) -> Iterator[Variable]:
        """The cells are named _0, _1, ..., padded with zeros. An empty cell array is no group."""
        keys = [key for key in group if key != "dims"] if isinstance(group, self.h5py.Group) else []
        keys.sort(key=lambda key: int(key[1:]))
        if keys and len(keys) != self._small(self._follow(group, "dims"), place.name).prod():
            raise ContentError(f"is damaged: {quoted(place.name)} lacks some of its elements")
        for at, index in _elements(place, len(keys), field):
            yield from self._node(self._follow(group, keys[index]), at, parents)


def _elements(place: Place, count: int, field: str | None) -> Iterator[tuple[Place, int]]:
    """The wanted cells, or that field of the wanted elements of a struct array."""
    for index, element in place.elements(count, cell=field is None):
        if at := (element if field is None else element.member(field)):
            yield at, index


def _matlab_class(node: Any) -> str:
    return text(node.attrs["MATLAB_class"]) if "MATLAB_class" in node.attrs else ""


def _is_full_array(octave_type: str) -> bool:
    is_array = octave_type.endswith(("matrix", "scalar", "string", "bool"))
    return is_array and "diagonal" not in octave_type and "permutation" not in octave_type


def _matrix(scalar: Variable) -> Variable:
    return replace(scalar, shape=(1, 1), read=lambda: scalar.read().reshape(1, 1))


def _range(name: str, record: Any, count: int) -> Variable:
    """Octave keeps ``base:increment:limit`` as those numbers."""

    def read() -> Array:
        ends = sorted([record["base"], record["limit"]])
        values: Array = np.clip(record["base"] + record["increment"] * np.arange(count), *ends)
        return values[None]

    return Variable(name, (1, count), np.dtype(float), read)
