"""Another thread may reshape an array while the core reads it without the GIL."""

import sys
import threading

import numpy as np
import pytest

import csicodebook as csi

SHAPE = (40, 50, 60)
LAST = r"\[39, 49, 59\]"

pytestmark = pytest.mark.filterwarnings("ignore:Setting the shape:DeprecationWarning")


def ending_in(last, value=1):
    array = np.full(SHAPE, value)
    array[-1, -1, -1] = last
    return array


def encoding():
    scheme = csi.feedback.scheme("lte/4tx")._codec.inner
    arrays = {"rank": ending_in(9), "i2": ending_in(1)}
    return arrays["rank"], lambda: scheme.encode(arrays)


def decoding():
    scheme = csi.feedback.scheme("lte/4tx")._codec.inner
    bits = np.zeros((*SHAPE, 2), np.int8)
    bits[-1, -1, -1, 0] = 2
    return bits, lambda: scheme.decode({"3": bits}, None, False)


def rebuilding():
    codebook = csi.codebooks.lte_4tx()._grid()
    rank = ending_in(1)
    pmi = {"i1": ending_in(0, value=0), "i2": ending_in(99)}
    return rank, lambda: codebook.rebuild(rank, pmi, 1)


def decoding_layers():
    table = csi.layers.joint(8)._core
    index = ending_in(999)
    return index, lambda: table.decode(index, False)


@pytest.mark.parametrize("prepare", [encoding, decoding, rebuilding, decoding_layers])
def test_an_error_locates_its_element_by_the_shape_that_was_passed(prepare):
    # The core is called directly, since the package's own checks release the GIL too.
    array, call = prepare()
    axes = array.ndim
    has_started = threading.Event()
    others = []

    def reshape():
        has_started.wait()
        array.shape = (array.size,)
        # These take over the memory that held the old shape.
        others.extend(np.empty((7,) * axes) for _ in range(8))

    thread = threading.Thread(target=reshape)
    interval = sys.getswitchinterval()
    # So the other thread runs only once the call has released the GIL.
    sys.setswitchinterval(100)
    try:
        thread.start()
        with pytest.raises(ValueError, match=LAST):
            has_started.set()
            call()
    finally:
        sys.setswitchinterval(interval)
        thread.join()
