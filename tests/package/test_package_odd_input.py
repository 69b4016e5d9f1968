"""Odd input to every public function and method: the right answer or a clear error.

Each one's docstring example supplies a valid call, whose arguments are then replaced one at a
time. So a new function is covered as soon as it is documented.
"""

import contextlib
import dataclasses
import doctest
import inspect
import io
import os
import sys
import tempfile
import zlib

import dask.array as da
import numpy as np
import pytest
import xarray

import csicodebook as csi
from package.public_api import CLASSES, METHODS, PUBLIC

# Raise this for a longer hunt.
ODD_VALUES_PER_ARGUMENT = int(os.environ.get("CSICODEBOOK_ODD_VALUES", "6"))
# These name things outside the process. Their own areas test them.
LEFT_ALONE = {"self", "cls", "path", "config", "client", "ax"}
# Any other text is a named option, whose letter case does not count.
FREE_TEXT = {"name", "variable", "imag", "title"}
FAILED = object()
CLEAR = (ValueError, TypeError, MemoryError)
ONLY_REORDER = ("feedback.map_layers", "feedback.unmap_layers")
CONSTRUCTED = (
    "Codebook",
    "channels.CDL",
    "channels.Fading",
    "channels.Geometric",
    "feedback.Scheme",
    "layers.PrecodingField",
    "phy.Abstraction",
)
CALLABLES = {k: v for k, v in (PUBLIC | METHODS).items() if k in CONSTRUCTED or k not in CLASSES}

ODD = [
    *(None, True, "", "text", b"1", object(), {}, {1: None}, [], [[]], [[1], [1, 2]], [None]),
    *(0, -1, 3, 0.5, 1j, 2**40, 2**63, -(2**63), 10**400, np.uint64(2**64 - 1), np.int8(-128)),
    *(np.nan, np.inf, -np.inf, 1e308, -1e308, 5e-324, [np.nan], [2**62] * 2, (2**31 - 1,) * 3),
    *(np.zeros((0, 2, 4)), np.zeros((2, 0), int), np.ones((1,) * 32, int), np.array("1")),
    np.zeros(2, "i4,f8"),
    np.zeros(2, "M8[s]"),
    np.ma.masked_all(2),
]


def example_call(function):
    """The arguments, defaults included, with which its docstring example first calls it."""
    target = function
    if inspect.isclass(function):
        target = function.__new__ if inspect.isfunction(function.__new__) else function.__init__
    code, calls = inspect.unwrap(target).__code__, []

    def record(frame, event, _):
        if event == "call" and frame.f_code is code:
            calls.append(dict(frame.f_locals))

    namespace = {"csi": csi, "np": np}
    for example in doctest.DocTestParser().get_examples(function.__doc__):
        sys.setprofile(record)
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                exec(example.source, namespace)
        except Exception:
            if example.exc_msg is None:
                raise
        finally:
            sys.setprofile(None)
    assert calls, "its example never calls it"
    signature, arguments = inspect.signature(function), {}
    for name, parameter in signature.parameters.items():
        is_options = parameter.kind is parameter.VAR_KEYWORD
        arguments |= calls[0][name] if is_options else {name: calls[0][name]}
    return arguments


def call(function, arguments):
    positional, named = [], dict(arguments)
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            rest = named.pop(name)
            positional += rest if isinstance(rest, tuple) else [rest]
        elif parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            positional.append(named.pop(name))
    return function(*positional, **named)


def numeric(value):
    with contextlib.suppress(ValueError):
        if isinstance(value, np.ndarray | list) and np.asarray(value).dtype.kind in "iufc":
            return np.asarray(value)
    return None


def other_layouts(array):
    """The same values, laid out in other ways."""
    packed = np.zeros(array.shape, [("pad", "u1"), ("value", array.dtype)])
    packed["value"] = array
    yield packed["value"]
    yield array.copy(order="F")
    yield np.flip(np.flip(array).copy())
    yield array.astype(array.dtype.newbyteorder())
    yield np.broadcast_to(array, array.shape)
    yield np.ma.array(array)
    yield xarray.DataArray(array)
    yield xarray.DataArray(array).chunk()


def masked(array):
    """The same values with the last one masked, in what might hide the mask."""
    hidden = np.ma.array(array, mask=np.arange(array.size).reshape(array.shape) == array.size - 1)
    yield hidden
    if array.ndim:
        yield list(hidden)


def extremes(array):
    yield array[..., :0] if array.ndim else array[None]
    yield np.broadcast_to(array, (2**24, 2**24 // max(array.size, 1), *array.shape))
    yield np.zeros_like(array)
    yield np.full(array.shape, np.nan)
    for scale in (1e-300, 1e300) if array.dtype.kind in "fc" else (-1, 2**40):
        yield array * np.full(array.shape, scale)


def arrays_in(result):
    if dataclasses.is_dataclass(result):
        result = [getattr(result, field.name) for field in dataclasses.fields(result)]
    if isinstance(result, list | tuple):
        return [array for item in result for array in arrays_in(item)]
    return (
        [np.asarray(result)]
        if isinstance(result, np.ndarray | da.Array | np.number | float)
        else []
    )


def has_nan(result):
    return any(a.dtype.kind in "fc" and np.isnan(a).any() for a in arrays_in(result))


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Keeps the examples' files for the later calls, and closes their figures."""
    monkeypatch.setattr(tempfile, "TemporaryDirectory", lambda: contextlib.nullcontext(tmp_path))
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.filterwarnings("ignore:More than 20 figures", "ignore::UserWarning")
@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize("name", CALLABLES)
def test_odd_input(name):
    function, rng = CALLABLES[name], np.random.default_rng(zlib.crc32(name.encode()))
    valid, faults = example_call(function), []
    if "seed" in valid:
        valid["seed"] = 1
    try:
        expected = call(function, valid)
    except AssertionError:
        # The example shows how a failure reads. The layouts have nothing to be compared with.
        expected = FAILED
    for key in sorted(valid.keys() - LEFT_ALONE):
        odd = [ODD[k] for k in rng.permutation(len(ODD))[:ODD_VALUES_PER_ARGUMENT]]
        if (array := numeric(valid[key])) is not None:
            odd += extremes(array)
            for same in other_layouts(array) if expected is not FAILED else ():
                found = call(function, valid | {key: same})
                np.testing.assert_equal(arrays_in(found), arrays_in(expected), key)
                np.testing.assert_array_equal(same, array, key)
            for value in masked(array) if array.size else ():
                with pytest.raises((ValueError, TypeError), match="masked"):
                    call(function, valid | {key: value})
        if isinstance(valid[key], str) and key not in FREE_TEXT and expected is not FAILED:
            found = call(function, valid | {key: valid[key].swapcase()})
            np.testing.assert_equal(arrays_in(found), arrays_in(expected), key)
            assert " at 0x" in repr(expected) or repr(found) == repr(expected), key
        for value in odd:
            shown = f"{key} = {getattr(value, 'shape', '')} {value!r:.60}"
            try:
                if has_nan(call(function, valid | {key: value})) and name not in ONLY_REORDER:
                    faults.append(f"{shown}: NaN")
            except CLEAR:
                pass
            except Exception as error:
                is_verdict = name.startswith("testing.assert") and type(error) is AssertionError
                faults += [] if is_verdict else [f"{shown}: {error!r:.100}"]
    assert not faults, "\n".join(faults)
