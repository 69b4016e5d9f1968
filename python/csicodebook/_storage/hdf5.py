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

# NumPy's type for each of MATLAB's classes of plain arrays.
_MATLAB_TYPES = {"double": "f8", "single": "f4", "logical": "?", "char": "U1"}
_MATLAB_TYPES |= {f"int{bits}": f"int{bits}" for bits in (8, 16, 32, 64)}
_MATLAB_TYPES |= {f"uint{bits}": f"uint{bits}" for bits in (8, 16, 32, 64)}
_READABLE_CLASSES = (*_MATLAB_TYPES, "struct", "cell", "canonical empty")
# MATLAB keeps the contents of cells in the first of these groups, and of objects in the second.
_MATLAB_STORES = ("#refs#", "#subsystem#")
# However low max_bytes is, a shape or a type's name of this many bytes may be read.
_ALWAYS_ALLOWED_BYTES = 2**10
# NumPy's limit.
_MOST_AXES = 64
# Marks a group that is one Octave variable, with the members "type" and "value".
_OCTAVE = "OCTAVE_NEW_FORMAT"

# The groups and cell arrays that a node lies in.
_Parents: TypeAlias = tuple[Any, ...]


def variables(file: Any, matlab: bool, max_bytes: int, wanted: str | None) -> Iterator[Variable]:
    """List the variables of an open ``h5py.File`` that ``wanted`` stands for, or all for None."""
    walk = _Walk(h5py=_extras.require("h5py"), file=file, matlab=matlab, max_bytes=max_bytes)
    return walk.members(file["/"], Place(wanted), separator="/", parents=())


@dataclass(frozen=True)
class _Walk:
    """A walk through one file. Each method lists the wanted variables at or below some node."""

    h5py: Any
    file: Any
    #: Whether the file has MATLAB's header.
    matlab: bool
    max_bytes: int

    def members(
        self, group: Any, place: Place, separator: str, parents: _Parents
    ) -> Iterator[Variable]:
        """List what a group holds. ``separator`` joins its members' names to its own."""
        for key in group:
            member = place.member(text(key), separator)
            if member is not None and key not in _MATLAB_STORES:
                yield from self._node(self._follow(group, key), member, (*parents, group))

    def _follow(self, group: Any, key: str, hops: Iterator[int] | None = None) -> Any:
        """Give the node that a link leads to inside this file, or a string that says why not.

        ``hops`` counts the links that have been followed, so that a circle of them ends.
        """
        if hops is None:
            hops = itertools.count()
        can_follow = isinstance(group, self.h5py.Group) and next(hops) < DEEPEST
        link = group.get(key, getlink=True) if can_follow else None
        if link is None:
            return "a broken link"
        if isinstance(link, self.h5py.HardLink):
            return group[key]
        if not isinstance(link, self.h5py.SoftLink):
            return ELSEWHERE
        # Any step of the path may be a link to another file, which h5py itself would open.
        node = self.file["/"] if link.path.startswith("/") else group
        for step in link.path.split("/"):
            if step not in ("", ".") and not isinstance(node, str):
                node = self._follow(node, step, hops)
        return node

    def _node(self, node: Any, place: Place, parents: _Parents) -> Iterator[Variable]:
        """List what :meth:`_follow` gave, by the conventions of whichever program wrote it."""
        if isinstance(node, str):
            return place.unreadable(node)
        if len(parents) > DEEPEST:
            return place.unreadable("nested too deeply")
        if node in parents:
            # A link leads back up, to what is being listed already.
            return iter(())
        matlab_class = _matlab_class(node)
        if matlab_class and "MATLAB_sparse" in node.attrs:
            return place.unreadable(SPARSE)
        if matlab_class and matlab_class not in _READABLE_CLASSES:
            return place.unreadable(OBJECT)
        if isinstance(node, self.h5py.Group):
            return self._group(node, place, parents)
        if matlab_class == "cell" and self._is_references(node):
            return self._referenced(node, place, field=None, parents=parents)
        if isinstance(node, self.h5py.Dataset):
            return place.holding(self._dataset(node, place.name, matlab_class))
        return iter(())

    def _group(self, group: Any, place: Place, parents: _Parents) -> Iterator[Variable]:
        """List a MATLAB struct, an Octave variable or a plain group."""
        if _matlab_class(group) == "struct":
            return self._struct(group, place, parents)
        # The paths that HDF5 tools show, such as "run/value/H/value", lead through Octave's too.
        is_named_by_path = (place.rest or "").startswith("/value/")
        if _OCTAVE in group.attrs and not is_named_by_path:
            if place.rest == "/value":
                place = replace(place, rest="")
            return self._octave(group, place, (*parents, group))
        return self.members(group, place, separator="/", parents=parents)

    def _is_references(self, node: Any) -> bool:
        is_dataset = isinstance(node, self.h5py.Dataset)
        return is_dataset and self.h5py.check_ref_dtype(node.dtype) is self.h5py.Reference

    def _struct(self, group: Any, place: Place, parents: _Parents) -> Iterator[Variable]:
        """List the fields of a MATLAB struct, or of an array of them.

        An array stores each field as references that have no class, one for each element.
        """
        for field in group:
            # Where the field would be if this is a lone struct; empty if that is not wanted.
            in_lone_struct = [member for member, _ in _elements(place, 1, field)]
            # Without an index in the wanted name, only a lone struct's field can be meant.
            if not in_lone_struct and (place.rest or "").startswith("."):
                continue
            node = self._follow(group, field)
            if self._is_references(node) and not _matlab_class(node):
                yield from self._referenced(node, place, field, (*parents, group))
            elif in_lone_struct:
                yield from self._node(node, in_lone_struct[0], (*parents, group))

    def _referenced(
        self, references: Any, place: Place, field: str | None, parents: _Parents
    ) -> Iterator[Variable]:
        """List the cells of a cell array, or one field of each element of a struct array."""
        targets = self._metadata(references, place.name)
        for element, index in _elements(place, targets.size, field):
            yield from self._node(self.file[targets[index]], element, (*parents, references))

    def _metadata(self, dataset: Any, name: str) -> Array:
        """Read, as a flat array, a dataset that describes the variable ``name``."""
        if not isinstance(dataset, self.h5py.Dataset):
            raise ContentError(f"is damaged: a part of {quoted(name)} is missing")
        variable = hdf5_values.variable(dataset, name, self.max_bytes, reverse=False)
        within_limit(name, variable.nbytes, max(self.max_bytes, _ALWAYS_ALLOWED_BYTES))
        return variable.read().ravel()

    def _dataset(self, dataset: Any, name: str, matlab_class: str) -> Variable:
        if "MATLAB_empty" in dataset.attrs:
            return self._empty(dataset, name, _MATLAB_TYPES.get(matlab_class, "f8"))
        if dataset.dtype.hasobject or dataset.shape is None:
            return Variable.unreadable(name, "not a rectangular array of numbers")
        is_stored_as_integers = matlab_class in ("logical", "char")
        return hdf5_values.variable(
            dataset,
            name,
            self.max_bytes,
            reverse=self.matlab or matlab_class != "",
            meant=_MATLAB_TYPES[matlab_class] if is_stored_as_integers else None,
        )

    def _empty(self, dataset: Any, name: str, dtype: str) -> Variable:
        """Describe an empty array, whose dataset holds its shape in place of values."""
        shape = tuple(self._metadata(dataset, name)[:_MOST_AXES].tolist())
        if 0 not in shape:
            raise ContentError(f"is damaged: {quoted(name)} is empty but has shape {shape}")
        return Variable(name, shape, np.dtype(dtype), lambda: np.empty(shape, dtype))

    def _octave(self, group: Any, place: Place, parents: _Parents) -> Iterator[Variable]:
        """List one Octave variable."""
        name = place.name
        value = self._follow(group, "value")
        octave_type = text(self._metadata(self._follow(group, "type"), name)[0])
        if isinstance(value, str):
            yield from place.unreadable(value)
        elif "OCTAVE_EMPTY_MATRIX" in group.attrs:
            yield from place.holding(self._empty(value, name, "f8"))
        elif octave_type == "cell":
            yield from self._octave_cells(value, place, field=None, parents=parents)
        elif octave_type == "struct":
            # A struct array has a cell array for each field.
            for field in value:
                cells = self._follow(self._follow(value, field), "value")
                yield from self._octave_cells(cells, place, field, parents)
        elif octave_type == "scalar struct":
            for _, element in place.elements(1, cell=False):
                yield from self.members(value, element, separator=".", parents=parents)
        elif "sparse" in octave_type:
            yield from place.unreadable(SPARSE)
        elif octave_type.endswith("range") and "OCTAVE_RANGE_NELEM" in value.attrs:
            count = int(value.attrs["OCTAVE_RANGE_NELEM"])
            yield from place.holding(_range(name, self._metadata(value, name)[0], count))
        elif isinstance(value, self.h5py.Dataset) and _is_full_array(octave_type):
            yield from place.holding(self._octave_array(value, name, octave_type))
        else:
            yield from place.unreadable(f"an Octave {octave_type}; save a full numeric array")

    def _octave_array(self, dataset: Any, name: str, octave_type: str) -> Variable:
        meant = None
        if octave_type.endswith("string"):
            meant = _MATLAB_TYPES["char"]
        elif "bool" in octave_type:
            meant = _MATLAB_TYPES["logical"]
        variable = hdf5_values.variable(dataset, name, self.max_bytes, reverse=True, meant=meant)
        if variable.shape or variable.obstacle:
            return variable
        # A scalar is stored without axes, but its size in Octave is 1 × 1.
        return replace(variable, shape=(1, 1), read=lambda: variable.read().reshape(1, 1))

    def _octave_cells(
        self, group: Any, place: Place, field: str | None, parents: _Parents
    ) -> Iterator[Variable]:
        """List an Octave cell array, which may be one field of a struct array.

        Its cells are named _0, _1, ..., padded with zeros. An empty cell array is no group.
        """
        keys = [key for key in group if key != "dims"] if isinstance(group, self.h5py.Group) else []
        keys.sort(key=lambda key: int(key[1:]))
        if keys and len(keys) != self._metadata(self._follow(group, "dims"), place.name).prod():
            raise ContentError(f"is damaged: {quoted(place.name)} lacks some of its elements")
        for element, index in _elements(place, len(keys), field):
            yield from self._node(self._follow(group, keys[index]), element, parents)


def _elements(place: Place, count: int, field: str | None) -> Iterator[tuple[Place, int]]:
    """Give the place and index of each wanted cell, or of that field in each wanted struct."""
    for index, element in place.elements(count, cell=field is None):
        wanted = element if field is None else element.member(field)
        if wanted is not None:
            yield wanted, index


def _matlab_class(node: Any) -> str:
    """Give the class that MATLAB has marked a node with, or "" for none."""
    return text(node.attrs["MATLAB_class"]) if "MATLAB_class" in node.attrs else ""


def _is_full_array(octave_type: str) -> bool:
    is_array = octave_type.endswith(("matrix", "scalar", "string", "bool"))
    return is_array and "diagonal" not in octave_type and "permutation" not in octave_type


def _range(name: str, record: Any, count: int) -> Variable:
    """Describe an Octave range, ``base:increment:limit``, whose record holds those numbers."""

    def read() -> Array:
        ends = sorted([record["base"], record["limit"]])
        values: Array = np.clip(record["base"] + record["increment"] * np.arange(count), *ends)
        return values[None]

    return Variable(name, (1, count), np.dtype(float), read)
