"""The values of one HDF5 dataset, with the meaning that netCDF's attributes give them."""

import importlib
import math
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _blocks, _extras
from .variable import (
    BLOCK,
    ELSEWHERE,
    Array,
    ContentError,
    Variable,
    assign,
    loaded_type,
    quoted,
    within_limit,
)

# The attributes of the netCDF User's Guide and the CF conventions that bear on the values.
_PACKING = ("scale_factor", "add_offset")
_MISSING = ("_FillValue", "missing_value")
_VALID = ("valid_min", "valid_max", "valid_range")
_NETCDF_MARKS = ("_Netcdf4Coordinates", "_Netcdf4Dimid", "DIMENSION_LIST")
# The usual compression filters that h5py may lack, by their registered numbers.
_FILTERS = {
    4: "SZIP",
    307: "bzip2",
    32001: "Blosc",
    32004: "LZ4",
    32008: "Bitshuffle",
    32013: "ZFP",
    32015: "Zstandard",
    32026: "Blosc2",
}


def text(value: Any) -> str:
    """Decode an attribute that holds text, which h5py gives as bytes or as a string."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def variable(
    dataset: Any, name: str, max_bytes: int, *, reverse: bool, meant: str | None = None
) -> Variable:
    """Describe a dataset, without reading it yet.

    ``reverse`` turns the order of its axes round. ``meant`` is the type of values that are stored
    as integers but are flags or letters.
    """
    if dataset.is_virtual or dataset.external:
        return Variable.unreadable(name, ELSEWHERE)
    # An HDF5 array type adds its own axes.
    shape = (*dataset.shape, *dataset.dtype.shape)
    stored = np.dtype(meant) if meant else loaded_type(dataset.dtype.base)
    coding = _Coding(dataset, name, stored)

    def read() -> Array:
        _check_written(dataset, name)
        # A chunk is inflated whole, and may be larger than its dataset.
        chunk_bytes = math.prod(dataset.chunks or (0,)) * dataset.dtype.itemsize
        within_limit(name, chunk_bytes, max(max_bytes, BLOCK))
        lacking = _lacking_filter(dataset)
        values = np.empty(shape, coding.dtype)
        target = values.view(np.uint32) if stored.kind == "U" else values
        tiles = _blocks.tiles(dataset.shape, BLOCK // dataset.dtype.itemsize, dataset.chunks)
        try:
            for tile in tiles:
                coding.decode(target[tile], np.asarray(dataset[tile]))
        except OSError:
            if lacking is None:
                raise
            raise ContentError(
                f"has {quoted(name)} compressed with the HDF5 filter {lacking}, which is not "
                "installed; pip install hdf5plugin adds the usual ones, or save it with gzip"
            ) from None
        return values.T if reverse else values

    loaded_shape = shape[::-1] if reverse else shape
    return Variable(name, loaded_shape, coding.dtype, read, identity=dataset.id)


def _check_written(dataset: Any, name: str) -> None:
    """Refuse a dataset with gaps, in which HDF5 would give a fill value, usually 0."""
    if not dataset.size:
        return
    if not dataset.id.get_storage_size():
        raise ContentError(f"declares {quoted(name)}, but its values were never written")
    if dataset.chunks:
        lengths = zip(dataset.shape, dataset.chunks, strict=True)
        needed = math.prod((length + chunk - 1) // chunk for length, chunk in lengths)
        written = dataset.id.get_num_chunks()
        if written < needed:
            raise ContentError(
                f"has {quoted(name)} only partly written: {needed - written:,} of its {needed:,} "
                "chunks were never written; read the part that you want with h5py"
            )


def _lacking_filter(dataset: Any) -> str | None:
    """Name a compression filter that the dataset needs and that is not installed, if any."""
    if not dataset.chunks:
        return None
    is_available = _extras.require("h5py").h5z.filter_avail
    settings = dataset.id.get_create_plist()
    for position in range(settings.get_nfilters()):
        code = settings.get_filter(position)[0]
        if not is_available(code):
            # Importing it registers its filters.
            with suppress(ImportError):
                importlib.import_module("hdf5plugin")
        if not is_available(code):
            return f"{code} ({_FILTERS[code]})" if code in _FILTERS else str(code)
    return None


class _Coding:
    """How stored numbers stand for values: value = stored * scale_factor + add_offset."""

    def __init__(self, dataset: Any, name: str, stored: np.dtype[Any]) -> None:
        self._name = name
        present = set(dataset.attrs) if stored.kind in "iufc" else set()
        self._attributes = {
            key: np.ravel(dataset.attrs[key]) for key in present & {*_PACKING, *_MISSING, *_VALID}
        }
        # netCDF fills what was not written with a default, which bytes are too small to spare.
        is_netcdf = not present.isdisjoint(_NETCDF_MARKS)
        if is_netcdf and dataset.dtype.kind in "iuf" and stored.itemsize > 1 and dataset.fillvalue:
            self._attributes.setdefault("_FillValue", np.ravel(dataset.fillvalue))

        #: The type that the file declares, and that of the stored numbers. They differ where
        #: netCDF's classic model, which has no unsigned types, marks signed ones as unsigned.
        self._declared = stored
        self._stored = stored
        is_unsigned = "_Unsigned" in present and text(dataset.attrs["_Unsigned"]).lower() == "true"
        if is_unsigned and stored.kind == "i":
            self._stored = np.dtype(f"u{stored.itemsize}")

        #: The type of the values.
        self.dtype = self._stored
        packing = [self._attributes[key].dtype for key in _PACKING if key in self._attributes]
        if packing and all(dtype.kind in "iuf" for dtype in packing):
            self.dtype = np.result_type(self._stored, np.float32, *packing)

    def decode(self, target: Array, raw: Array) -> None:
        """Write the values that a part of the dataset stands for into ``target``."""
        if not self._attributes:
            assign(target, raw)
            return
        stored = np.empty(raw.shape, self._stored)
        assign(stored, raw)
        self._refuse_missing(stored)
        target[...] = stored
        if "scale_factor" in self._attributes:
            target *= self._numbers("scale_factor", count=1)[0]
        if "add_offset" in self._attributes:
            offset = self._numbers("add_offset", count=1)[0]
            if offset and stored.dtype.kind == "c":
                raise self._fault("add_offset", "may or may not apply to the imaginary part")
            target += offset

    def _refuse_missing(self, stored: Array) -> None:
        """Refuse numbers that an attribute marks as missing, or as outside the valid range."""
        for key in sorted(self._attributes.keys() - set(_PACKING)):
            if key in _MISSING:
                missing = np.isin(stored, self._numbers(key))
            else:
                missing = self._is_invalid(stored, key)
            if missing.any():
                raise ContentError(
                    f"has {quoted(self._name)} with missing values: its {key} marks "
                    f"{stored[missing][0]} as missing or never written; read it with netCDF4 or "
                    "xarray, and fill or drop them"
                )

    def _is_invalid(self, stored: Array, key: str) -> Array:
        """Mark the numbers of which either part breaks the limits of one of ``_VALID``."""
        limits = self._numbers(key, count=2 if key == "valid_range" else 1)
        parts = [stored.real, stored.imag] if stored.dtype.kind == "c" else [stored]
        invalid = np.zeros(stored.shape, bool)
        for part in parts:
            if key in ("valid_min", "valid_range"):
                invalid |= part < limits[0]
            if key in ("valid_max", "valid_range"):
                invalid |= part > limits[-1]
        return invalid

    def _numbers(self, key: str, count: int | None = None) -> Array:
        """Read an attribute that must hold ``count`` numbers, or any number of them for None."""
        raw = self._attributes[key]
        values = np.empty(raw.shape, loaded_type(raw.dtype))
        if values.dtype.kind not in "iufc" or count not in (None, raw.size):
            raise self._fault(key, "is not two numbers" if count == 2 else "is not a number")
        assign(values, raw)
        if key in _PACKING:
            return values
        # A mark is meant in the array's own type, though it is often written as a double.
        are_both_floats = values.dtype.kind == self._stored.kind == "f"
        if values.dtype == self._declared or are_both_floats:
            with np.errstate(over="ignore"):
                return values.astype(self._stored)
        return values

    def _fault(self, key: str, fault: str) -> ContentError:
        return ContentError(f"has {quoted(self._name)}, whose {key} {fault}; read it with h5py")
