"""Other libraries' arrays as NumPy's, without dropping anything that changes their meaning."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _extras

# NumPy reads these as they are, so a list of nothing else needs no closer look.
_PLAIN = frozenset(
    {type(None), bool, int, float, complex, str, np.ndarray, *np.sctypeDict.values()}
)
#: The most that NumPy 2 allows.
MOST_AXES = 64
# A range takes no memory until it is read, and this many values then take over a gigabyte.
_LONGEST_RANGE = 2**25
# The value of `dtype.isbuiltin` for a type that another library has registered.
_USER_DEFINED = 2


def is_dask_array(value: object) -> bool:
    return hasattr(type(value), "__dask_graph__") and hasattr(type(value), "map_blocks")


def equal_by_name(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Tell whether two dictionaries have equal arrays under the same names."""
    if first.keys() != second.keys():
        return False
    return all(np.array_equal(array, second[name]) for name, array in first.items())


def unlabelled(value: Any) -> Any:
    """Take the array out of an xarray ``DataArray`` or ``Variable``. Leave anything else alone."""
    xarray = sys.modules.get("xarray")
    is_labelled = xarray is not None and isinstance(value, xarray.DataArray | xarray.Variable)
    return value.data if is_labelled else value


def computed(*values: Any) -> list[Any]:
    """Compute those of the values that are Dask arrays, in one pass over what they share."""
    if "dask.array" not in sys.modules or _PLAIN.issuperset(map(type, values)):
        return list(values)
    result = list(map(unlabelled, values))
    lazy = {place: value for place, value in enumerate(result) if is_dask_array(value)}
    if lazy:
        arrays = _extras.require("dask").compute(*lazy.values())
        for place, array in zip(lazy, arrays, strict=True):
            result[place] = array
    return result


def as_numpy(name: str, value: Any) -> NDArray[Any]:
    """Read anything array-like as an ndarray of one of NumPy's own types, uncopied if possible."""
    array = value if type(value) is np.ndarray else _read(name, _unwrapped(name, value, 0))
    if array.dtype.isbuiltin != _USER_DEFINED:
        return array
    # bfloat16 and the other narrow types of ml_dtypes, which JAX and TensorFlow use.
    for word, wider in ("complex", np.complex64), ("float", np.float32), ("int", np.int16):
        if word in array.dtype.name and array.dtype.itemsize < np.dtype(wider).itemsize:
            return array.astype(wider)
    return array


def _unwrapped(name: str, value: Any, depth: int) -> Any:
    """Convert the arrays in nested lists one by one, since NumPy would ignore their masks."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, range) and value[_LONGEST_RANGE:]:
        raise ValueError(f"{name} is {value}; a range may have at most {_LONGEST_RANGE:,} values")
    if isinstance(value, Sequence) and not isinstance(value, str | bytes | range | memoryview):
        if _PLAIN.issuperset(map(type, value)):
            return value
        if depth == MOST_AXES:
            raise ValueError(f"{name.partition('[')[0]} is nested more than {depth} deep")
        return [_unwrapped(f"{name}[{k}]", item, depth + 1) for k, item in enumerate(value)]
    value = unlabelled(value)
    if is_dask_array(value):
        value = value.compute()
    _refuse_lossy(name, value)
    if not hasattr(value, "__array__") and not hasattr(value, "__dlpack__"):
        return value
    # What a file's variable hands over may be masked in its turn.
    array = _read(name, _exportable(value), np.asanyarray)
    _refuse_lossy(name, array)
    return as_numpy(name, np.asarray(array))


def _refuse_lossy(name: str, value: Any) -> None:
    """Refuse a value whose mask, sparsity or unit a plain array would lose."""
    if hasattr(value, "_mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them first")
    if hasattr(type(value), "nnz") or getattr(value, "is_sparse", None) is True:
        raise TypeError(f"{name} is a sparse {type(value).__name__}; make it a dense array first")
    if isinstance(value, np.ndarray) or hasattr(type(value), "magnitude"):
        unit = str(getattr(value, "units", getattr(value, "unit", None)))
        if unit not in ("None", "", "dimensionless"):
            raise TypeError(
                f"{name} is a quantity in {unit}; convert it to the unit that {name} takes and "
                "pass the plain numbers"
            )


def _read(name: str, value: Any, convert: Any = np.asarray) -> NDArray[Any]:
    if hasattr(value, "__dlpack__") and not hasattr(value, "__array__"):
        convert = np.from_dlpack
    try:
        array: NDArray[Any] = convert(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    except (TypeError, RuntimeError, BufferError) as error:
        raise TypeError(f"{name} cannot be read as an array in CPU memory: {error}") from None
    return array


def _exportable(value: Any) -> Any:
    """Put a PyTorch tensor in a form that it will hand to NumPy. Leave anything else alone."""
    if not hasattr(value, "resolve_conj"):
        return value
    tensor = value.detach().resolve_conj().resolve_neg()
    # NumPy has no such types.
    if str(tensor.dtype).startswith(("torch.bfloat16", "torch.float8")):
        return tensor.float()
    return tensor.cfloat() if str(tensor.dtype) == "torch.complex32" else tensor
