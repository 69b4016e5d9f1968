"""Codebooks and selections on disk. docs/files.md describes the format."""

import dataclasses
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _blocks, _extras
from .._args import check
from .._codebook import _STATE_VERSION, Codebook
from .._select import Selection
from .._selection import Origin, Type2Selection
from .._type2 import Type2Codebook
from ..feedback import SubbandSelection
from . import reading, writing
from .variable import Array, ContentError, Variable, within_limit

_VERSIONS = {"codebook": _STATE_VERSION, "selection": 2}
# A file holds the first of these that has every field that it names.
_SELECTIONS = (Selection, SubbandSelection, Type2Selection)
# MATLAB reads no larger variable from a Level 5 file.
_LARGEST_IN_MAT = 2**31 - 2**10


def save(path: reading.Path, result: Codebook | Selection) -> None:
    """Write a codebook or a selection to a .npz or .mat file, which :func:`load` reads back.

    The arrays are ordinary variables, so NumPy and MATLAB can use the file without this package.
    If the write fails, a file that was already at ``path`` stays whole.

    Parameters
    ----------
    path
        Its extension chooses the format. Writing .mat needs the extra ``files``.
    result
        What to save. A lazy selection is computed.

    Examples
    --------
    >>> import tempfile
    >>> codebook = csi.codebooks.lte_2tx().restrict("011010")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     csi.save(f"{folder}/restricted.npz", codebook)
    ...     csi.load(f"{folder}/restricted.npz") == codebook
    True
    """
    path = reading.checked_path(path)
    extension = os.path.splitext(path)[1].lower()
    if extension not in (".npz", ".mat"):
        raise ValueError(f"path is {path!r}; it must end in .npz or .mat")
    variables = _variables(result)
    # Codebooks are small and repetitive, whereas compressing a large selection is slow.
    compress = isinstance(result, Codebook)
    with writing.replacing(path) as file:
        if extension == ".npz":
            savez = np.savez_compressed if compress else np.savez
            savez(file, **variables)
        else:
            variables = {name: _for_mat(path, name, array) for name, array in variables.items()}
            _extras.require("scipy.io").savemat(file, variables, do_compression=compress)


def _variables(result: object) -> dict[str, Any]:
    """Give what a file holds: the result's arrays, and a header in JSON with all the rest."""
    header: dict[str, Any]
    if isinstance(result, Codebook):
        header = {"kind": "codebook"} | result._state()
    elif isinstance(result, Selection):
        header = {"kind": "selection"} | _selection_state(result)
    else:
        raise TypeError(f"result is {check.shown(result)}; it must be a Codebook or a Selection")
    array_names = [name for name, value in header.items() if isinstance(value, np.ndarray)]
    arrays = {name: header.pop(name) for name in array_names}
    # MATLAB pads and trims axes of length 1, and drops imaginary parts that are all zero.
    header["arrays"] = {
        name: {"dtype": array.dtype.name, "shape": array.shape} for name, array in arrays.items()
    }
    return {reading.RESULT_HEADER: np.array(json.dumps(header)), **arrays}


def _selection_state(selection: Selection) -> dict[str, Any]:
    origin = selection._known_origin()
    state: dict[str, Any] = {
        "version": _VERSIONS["selection"],
        "codebook": None if origin is None else origin.as_json(),
    }
    selection = selection.compute()
    for field in dataclasses.fields(selection):
        value = getattr(selection, field.name)
        if value is not None:
            value = check.array(field.name, value, "iufc", "numbers")
        state[field.name] = value
    return state


def _for_mat(path: str, name: str, array: Array) -> Array:
    """Copy an array into MATLAB's memory order, unless it is too large for a .mat file.

    SciPy would reorder it in one step, which Ctrl-C cannot stop.
    """
    if array.nbytes > _LARGEST_IN_MAT:
        raise ValueError(
            f"path is {path!r}, but {name} takes {array.nbytes:,} bytes and a .mat variable "
            "holds under 2 GiB; save to .npz"
        )
    return _blocks.copy(array, order="F")


def load(path: reading.Path, *, max_bytes: float = reading.MAX_BYTES) -> Codebook | Selection:
    """Read back the codebook or selection that :func:`save` wrote. Nothing is ever unpickled.

    For channels, see :func:`csicodebook.channels.load`.

    Parameters
    ----------
    path
        A .npz or .mat file from this or an earlier release.
    max_bytes
        Refuse, before reading them, arrays that would take more memory than this together:
        4 GiB by default.

    Examples
    --------
    >>> import tempfile
    >>> best = csi.select([[1, -1j]], csi.codebooks.lte_2tx(), noise_var=0.1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     csi.save(f"{folder}/best.mat", best)
    ...     int(csi.load(f"{folder}/best.mat").i2)
    2
    """
    path = reading.checked_path(path)
    limit = reading.checked_limit(max_bytes)
    with reading.opened(path, limit) as listed:
        stored = {variable.name: variable for variable in reading.first(listed(None))}
        state = _header(stored, limit)
        try:
            layouts = state.pop("arrays")
            total = sum(
                stored[name].size * np.dtype(layout["dtype"]).itemsize
                for name, layout in layouts.items()
            )
            within_limit(state["kind"], total, limit)
            state |= {name: _array(stored[name], **layout) for name, layout in layouts.items()}
            if state["kind"] == "selection":
                return _selection(state)
            # Only a Type II codebook is stored by its family and parameters.
            codebook_type = Type2Codebook if "family" in state else Codebook
            return codebook_type._from_state(state)
        except KeyError as error:
            raise ContentError(f"is damaged: its {state['kind']} lacks {error}") from None


def _header(stored: Mapping[str, Variable], limit: int) -> dict[str, Any]:
    """Read the header of a saved result, and refuse a format that this release does not know."""
    text = stored.get(reading.RESULT_HEADER)
    if text is None or text.dtype.kind != "U":
        raise ContentError("was not written by csicodebook.save; channels.load reads channels")
    within_limit(text.name, text.nbytes, limit)
    header: dict[str, Any] = json.loads("".join(text.read().ravel().tolist()))
    kind = header["kind"]
    version = check.integer("its version", header["version"], 1)
    if version > _VERSIONS.get(kind, 0):
        known = f"up to version {_VERSIONS[kind]}" if kind in _VERSIONS else "no such thing"
        raise ContentError(
            f"holds a {check.shown(kind)} of format version {version}, and this release reads "
            f"{known}; upgrade csicodebook"
        )
    return header


def _array(variable: Variable, dtype: str, shape: list[int]) -> Array:
    """Read an array, and restore the type and shape that the header gives it."""
    # MATLAB may have added or dropped axes of length 1, and reshaped an empty array.
    stored_axes = [length for length in variable.shape if length != 1]
    declared_axes = [length for length in shape if length != 1]
    shape_fits = stored_axes == declared_axes or (0 in shape and variable.size == 0)
    type_fits = np.can_cast(variable.dtype, dtype) and np.dtype(dtype).kind in "biufc"
    if not (shape_fits and type_fits):
        raise ContentError(f"is damaged: it has {variable} in place of {dtype} {shape}")
    return variable.read().reshape(shape).astype(dtype, copy=False)


def _selection(state: Mapping[str, Any]) -> Selection:
    """Build the kind of selection that has these arrays. A missing one is a ``KeyError``."""
    arrays = {name: value for name, value in state.items() if isinstance(value, np.ndarray)}
    # The header also names the fields that are None, such as the whole PMI of a compressor.
    names = arrays.keys() | (state.keys() & set(Type2Selection._PMI_FIELDS))
    for kind in _SELECTIONS:
        fields = dataclasses.fields(kind)
        if names <= {field.name for field in fields}:
            break
    else:
        raise ContentError(f"is damaged: no selection has the arrays {', '.join(arrays)}")
    needed = [field.name for field in fields if field.default is not None]
    # Every kind inherits the fields of a grid's PMI. One with another PMI leaves them None, and
    # names at least the first index of that.
    unused = set(Selection._PMI_FIELDS) - set(kind._PMI_FIELDS)
    if unused:
        needed = [kind._PMI_FIELDS[0], *(name for name in needed if name not in unused)]
    for name in needed:
        if name not in names:
            raise KeyError(name)
    # Version 1 has no record of the codebook.
    origin = state.get("codebook")
    return kind._of(None if origin is None else Origin.from_json(origin), arrays)
