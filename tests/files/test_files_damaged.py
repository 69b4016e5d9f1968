"""``channels.load`` on files that are cut off, foreign, too large or unsafe."""

import os
import pickle
import struct
import tracemalloc
import zipfile
import zlib

import file_writers as write
import h5py
import numpy as np
import pytest

import csicodebook as csi

load = csi.channels.load
H = csi.channels.rayleigh(3, rx=2, tx=4, seed=1, dtype=complex)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.dat"


def npy(path, variables):
    with open(path, "wb") as file:
        np.save(file, variables["H"])


def assert_refused(path, message, *arguments, **options):
    with pytest.raises(ValueError, match=message) as caught:
        load(path, *arguments, **options)
    assert str(caught.value).startswith(repr(str(path)))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("writer", [npy, *write.ALL])
def test_cut_off_anywhere(path, writer):
    writer(path, {"H": H})
    whole = path.read_bytes()
    for length in {*range(0, len(whole), len(whole) // 60), len(whole) - 1}:
        path.write_bytes(whole[:length])
        assert_refused(path, "cut off|is empty|is not a|no variables")


@pytest.mark.parametrize("writer", [npy, write.npz, write.npz_compressed, *write.MATLAB[:2]])
def test_a_changed_byte_gives_an_array_or_one_line(path, writer):
    extra = {"s": {"c": (1.0, "text")}} if writer in write.MATLAB else {}
    writer(path, {"H": H, **extra})
    whole, rng = path.read_bytes(), np.random.default_rng(3)
    has_checksum, refused = writer not in (npy, write.mat_v6), 0
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[rng.integers(len(whole))] = rng.integers(256)
        path.write_bytes(damaged)
        try:
            loaded = load(path)
        except ValueError as error:
            assert repr(str(path)) in str(error)
            assert "\n" not in str(error)
            refused += 1
        else:
            assert not has_checksum or np.array_equal(loaded, H)
    assert refused > 30


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.npy"):
        load(tmp_path / "absent.npy")
    with pytest.raises(OSError, match=tmp_path.name):
        load(tmp_path)
    with pytest.raises(TypeError, match="path is 0"):
        load(0)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        assert_refused(tmp_path / "pipe", "regular file")


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def test_nothing_is_unpickled(path):
    objects = np.array([Tripwire()])
    npy(path, {"H": objects})
    assert_refused(path, "pickled")
    write.npz(path, {"H": H, "config": objects})
    assert_refused(path, "pickled", "config")
    np.testing.assert_array_equal(load(path), H)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("archive/data.pkl", pickle.dumps(Tripwire()))
    assert_refused(path, "PyTorch")


def test_arrays_appended_to_a_npy_file_are_not_dropped_silently(path):
    npy(path, {"H": H})
    path.write_bytes(2 * path.read_bytes())
    assert_refused(path, "appended")


@pytest.mark.parametrize("writer", write.ALL)
def test_the_limit_is_exact(path, writer):
    writer(path, {"H": H})
    assert load(path, max_bytes=H.nbytes).shape == H.shape
    assert_refused(path, f"declares {H.nbytes} bytes.*max_bytes = 383", max_bytes=H.nbytes - 1)


def test_the_limit_covers_joined_parts(path):
    write.npz(path, {"a": H.real, "b": H.imag})
    assert_refused(path, "max_bytes", "a", imag="b", max_bytes=H.nbytes - 1)
    assert_refused(path, "max_bytes", "a", complex_axis=1, max_bytes=H.real.nbytes - 1)


@pytest.mark.parametrize("writer", [write.npz_compressed, write.mat_v7, write.mat_v73])
def test_a_highly_compressed_array_is_never_inflated_past_the_limit(path, writer):
    zeros = np.zeros((2**11, 2**11))
    writer(path, {"big": {"x": zeros} if writer in write.MATLAB else zeros, "H": H})
    tracemalloc.start()
    assert_refused(path, "max_bytes", "big.x" if writer in write.MATLAB else "big", max_bytes=1e6)
    np.testing.assert_array_equal(load(path, "H", max_bytes=1e6), H)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < zeros.nbytes / 8


def test_headers_that_declare_terabytes(path):
    shape = (2**20, 2**20, 4)
    with open(path, "wb") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    assert_refused(path, "cut off")
    with h5py.File(path, "w") as file:
        file.create_dataset("H", shape, "c16", chunks=(1, 1, 4))
    assert_refused(path, "max_bytes")
    packed = zlib.compress(write.mat_matrix("H", 6, shape, write.mat_element(9, bytes(8))))
    path.write_bytes(write.mat_file(struct.pack("<II", 15, len(packed)) + packed))
    assert_refused(path, "does not fit its shape")
    path.write_bytes(write.mat_file(write.mat_matrix("cells", 1, shape, b"")))
    assert_refused(path, "cut off")


def test_an_unknown_matlab_data_type(path):
    path.write_bytes(write.mat_file(write.mat_matrix("H", 6, (1, 1), write.mat_element(99, b"0"))))
    assert_refused(path, "damaged")


def test_hdf5_values_that_were_never_written(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", H.shape, "c16")
    assert_refused(path, "never written")


@pytest.mark.parametrize("name", ["link", "soft", "through", "virtual", "raw"])
def test_hdf5_never_reaches_into_another_file(path, tmp_path, name):
    other, raw = str(tmp_path / "other.h5"), str(tmp_path / "other.bin")
    write.hdf5(other, {"H": H})
    H.tofile(raw)
    with h5py.File(path, "w") as file:
        file["link"], file["root"] = h5py.ExternalLink(other, "H"), h5py.ExternalLink(other, "/")
        file["soft"], file["through"] = h5py.SoftLink("/link"), h5py.SoftLink("root/H")
        layout = h5py.VirtualLayout(H.shape, H.dtype)
        layout[...] = h5py.VirtualSource(other, "H", H.shape)
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("raw", H.shape, H.dtype, external=[(raw, 0, H.nbytes)])
    assert_refused(path, "another file", name)
    assert_refused(path, "6 possible channels.*another file")


def test_hdf5_aliases_and_cycles(path):
    with h5py.File(path, "w") as file:
        file["run/x"] = H
        file["same"], file["run/up"] = file["run/x"], file["/"]
        file["latest"], file["loop"] = h5py.SoftLink("/run"), h5py.SoftLink("/loop")
    for name in None, "same", "latest/x":
        np.testing.assert_array_equal(load(path, name), H)
    assert_refused(path, "broken link", "loop")


def test_a_file_of_very_many_variables_needs_a_name(path):
    write.mat_v7(path, {"c": (1.0,) * 10_001, "H": H})
    assert_refused(path, "over 10,000 variables")
    np.testing.assert_array_equal(load(path, "H"), H)
