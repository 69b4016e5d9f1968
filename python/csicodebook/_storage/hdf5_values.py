"""The values of one HDF5 dataset, with the meaning that netCDF's attributes give them."""

import importlib
import math
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _extras
from .variable import (
    BLOCK,
    ELSEWHERE,
    Array,
    ContentError,
    Variable,
    assign,
    blocks,
    loaded_type,
    quoted,
    within_limit,
)

# The attributes of the netCDF User's Guide and the CF conventions that bear on the values.
_PACKING = ("scale_factor", "add_offset")
_MISSING = ("_FillValue", "missing_value")
_VALID = ("valid_min", "valid_max", "valid_range")
_NETCDF_MARKS = ("_Netcdf4Coordinates", "_Netcdf4Dimid", "DIMENSION_LIST")
_FILTERS = {4: "SZIP", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle"}
_FILTERS |= {32013: "ZFP", 32015: "Zstandard", 32026: "Blosc2"}


def text(value: Any) -> str:
    """An attribute that holds text, which h5py gives as bytes or as a string."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def variable(
    dataset: Any, name: str, max_bytes: int, *, reverse: bool, meant: str | None = None
) -> Variable:
    """``meant`` is the type of values that are stored as integers but are flags or letters."""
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
        try:
            for block in blocks(dataset.shape, dataset.dtype.itemsize, dataset.chunks):
                coding.decode(target[block], np.asarray(dataset[block]))
        except OSError:
            if lacking is None:
                raise
            raise ContentError(
                f"has {quoted(name)} compressed with the HDF5 filter {lacking}, which is not "
                "installed; pip install hdf5plugin adds the usual ones, or save it with gzip"
            ) from None
        return values.T if reverse else values

    return Variable(name, shape[::-1] if reverse else shape, coding.dtype, read, "", dataset.id)


def _check_written(dataset: Any, name: str) -> None:
    """HDF5 would give a fill value, usually 0, wherever nothing has been written."""
    if not dataset.size:
        return
    if not dataset.id.get_storage_size():
        raise ContentError(f"declares {quoted(name)}, but its values were never written")
    if dataset.chunks:
        needed = math.prod(-(-n // c) for n, c in zip(dataset.shape, dataset.chunks, strict=True))
        if (written := dataset.id.get_num_chunks()) < needed:
            raise ContentError(
                f"has {quoted(name)} only partly written: {needed - written:,} of its {needed:,} "
                "chunks were never written; read the part that you want with h5py"
            )


def _lacking_filter(dataset: Any) -> str | None:
    """A compression filter of the dataset that is not to be had, if there is one."""
    if not dataset.chunks:
        return None
    is_available = _extras.require("h5py").h5z.filter_avail
    settings = dataset.id.get_create_plist()
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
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
        self._stored = stored
        self.dtype = stored
        present = set(dataset.attrs) if stored.kind in "iufc" else set()
        self._attributes = {
            key: np.ravel(dataset.attrs[key]) for key in present & {*_PACKING, *_MISSING, *_VALID}
        }
        # netCDF fills what was not written with a default, which bytes are too small to spare.
        is_filled = present & {*_NETCDF_MARKS} and dataset.dtype.kind in "iuf"
        if is_filled and stored.itemsize > 1 and dataset.fillvalue:
            self._attributes.setdefault("_FillValue", np.ravel(dataset.fillvalue))
        is_unsigned = "_Unsigned" in present and text(dataset.attrs["_Unsigned"]).lower() == "true"
        if is_unsigned and stored.kind == "i":
            self._stored = self.dtype = np.dtype(f"u{stored.itemsize}")
        packing = [self._attributes[key].dtype for key in _PACKING if key in self._attributes]
        if packing and all(dtype.kind in "iuf" for dtype in packing):
            self.dtype = np.result_type(self._stored, np.float32, *packing)
        self._is_plain = not self._attributes
        self._signed = stored

    def decode(self, target: Array, raw: Array) -> None:
        if self._is_plain:
            assign(target, raw)
            return
        stored = np.empty(raw.shape, self._stored)
        assign(stored, raw)
        self._refuse_missing(stored)
        target[...] = stored
        for key, apply in zip(_PACKING, (np.multiply, np.add), strict=True):
            if key in self._attributes:
                value = self._numbers(key, 1)[0]
                if key == "add_offset" and value and stored.dtype.kind == "c":
                    raise self._fault(key, "may or may not apply to the imaginary part")
                apply(target, value, out=target)

    def _refuse_missing(self, stored: Array) -> None:
        for key in sorted(self._attributes.keys() - {*_PACKING}):
            if key in _MISSING:
                missing = np.isin(stored, self._numbers(key))
            else:
                limits = self._numbers(key, 1 + (key == "valid_range"))
                missing = np.zeros(stored.shape, bool)
                for part in (stored.real, stored.imag) if stored.dtype.kind == "c" else (stored,):
                    missing |= (key != "valid_max") & (part < limits[0])
                    missing |= (key != "valid_min") & (part > limits[-1])
            if missing.any():
                raise ContentError(
                    f"has {quoted(self._name)} with missing values: its {key} marks "
                    f"{stored[missing][0]} as missing or never written; read it with netCDF4 or "
                    "xarray, and fill or drop them"
                )

    def _numbers(self, key: str, count: int | None = None) -> Array:
        raw = self._attributes[key]
        values = np.empty(raw.shape, loaded_type(raw.dtype))
        if values.dtype.kind not in "iufc" or count not in (None, raw.size):
            raise self._fault(key, "is not a number" if count != 2 else "is not two numbers")
        assign(values, raw)
        # A mark is meant in the array's own type, though it is often written as a double.
        is_own_type = values.dtype == self._signed or values.dtype.kind == self._stored.kind == "f"
        with np.errstate(over="ignore"):
            return values.astype(self._stored) if is_own_type and key not in _PACKING else values

    def _fault(self, key: str, fault: str) -> ContentError:
        return ContentError(f"has {quoted(self._name)}, whose {key} {fault}; read it with h5py")
