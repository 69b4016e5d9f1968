"""``channels.load`` on files as people save them."""

import pathlib
import subprocess
import sys

import file_writers as write
import h5py
import numpy as np
import pytest
import scipy.io

import csicodebook as csi
from csicodebook._storage import hdf5_values, reading, variable

load = csi.channels.load
H = csi.channels.rayleigh((5, 3), rx=2, tx=4, seed=1, dtype=complex)
every_format = pytest.mark.parametrize("writer", write.ALL)
every_matlab = pytest.mark.parametrize("writer", write.MATLAB)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.dat"


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


@every_format
@pytest.mark.parametrize("dtype", ["c16", "c8", "f8", "f4", "i2"])
@pytest.mark.parametrize("order", "CF")
def test_values_axes_and_precision_survive(path, writer, dtype, order):
    saved = (H if dtype[0] == "c" else 100 * H.real).astype(dtype, order=order)
    writer(path, {"x": saved})
    assert_same(load(path), saved)


@every_format
def test_reading_in_many_blocks(path, writer, monkeypatch):
    for module in variable, hdf5_values:
        monkeypatch.setattr(module, "BLOCK", 48)
    writer(path, {"x": H, "a": H.real, "b": H.imag})
    assert_same(load(path, "x"), H)
    assert_same(load(path, "a", imag="b"), H)


@pytest.mark.parametrize("name", ["H.NPY", "H.Mat", "H.h5", "H", "kanał 1.npz"])
@pytest.mark.parametrize("kind", [str, pathlib.Path, lambda path: str(path).encode()])
def test_the_file_name_does_not_matter(tmp_path, name, kind):
    with open(tmp_path / name, "wb") as file:
        np.save(file, H)
    assert_same(load(kind(tmp_path / name)), H)


@pytest.mark.parametrize("writer", [write.npz, write.hdf5])
def test_other_byte_order_becomes_native(path, writer):
    writer(path, {"x": H.astype(">c8")})
    assert_same(load(path), H.astype("c8"))


@pytest.mark.parametrize("order", "<>")
def test_matlab_stores_each_part_of_a_whole_double_in_the_smallest_integer(path, order):
    real = write.mat_element(2, bytes([1, 2, 3, 200]), order)
    imag = write.mat_element(3, np.array([-300, 0, 1, 2], order + "i2").tobytes(), order)
    path.write_bytes(
        write.mat_file(write.mat_matrix("H", 0x806, (2, 2), real + imag, order), order)
    )
    assert_same(load(path), np.array([[1 - 300j, 3 + 1j], [2, 200 + 2j]]))


@pytest.mark.parametrize("writer", [write.npz, write.hdf5])
@pytest.mark.parametrize("fields", [("real", "imag"), ("r", "i"), ("Re", "Im"), ("I", "Q")])
@pytest.mark.parametrize(("part", "whole"), [("f8", "c16"), (">f4", "c8"), ("i2", "c8")])
@pytest.mark.parametrize("step", [1, -1])
def test_compound_complex_types(path, writer, fields, part, whole, step):
    expected = np.round(100 * H).astype(whole)
    records = np.empty(H.shape, [(name, part) for name in fields[::step]])
    records[fields[0]], records[fields[1]] = expected.real, expected.imag
    writer(path, {"x": records})
    assert_same(load(path), expected)


def test_hdf5_user_block_groups_and_array_types(path):
    write.hdf5(path, {"drop/0/x": H, "note": "text"}, userblock_size=2048)
    for name in None, "drop/0/x", "/drop/0/x":
        assert_same(load(path, name), H)
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (5, 3), np.dtype(("f8", (2, 4))))[...] = H.real
    assert_same(load(path), H.real)


def test_octave_hdf5_has_reversed_axes(path):
    with h5py.File(path, "w") as file:
        file["H/value"], file["H/type"] = H.T, np.bytes_("complex matrix")
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1
    assert_same(load(path), H)


@every_format
@pytest.mark.parametrize("channel", [H, H[0, 0], H.real, np.array([[1, -1j]])])
def test_the_channel_is_found_among_scalars_vectors_text_and_masks(path, writer, channel):
    others = {"h": 1.5, "gain": 2j, "f": np.arange(900.0), "t": np.ones((70, 1)), "note": "CDL-C"}
    writer(path, {**others, "x": channel, "mask": np.ones((9, 9), bool), "no": np.ones((0, 3))})
    assert_same(load(path), channel)


@every_format
def test_a_complex_stack_is_preferred_to_tables_and_pilots(path, writer):
    writer(path, {"positions": np.ones((5, 3)), "pilots": H[:, :, 0, 0], "x": H})
    assert_same(load(path), H)


@every_format
@pytest.mark.parametrize(
    "variables",
    [
        {"truth": H, "estimate": H[:2]},
        {"H": H[0, 0], "W": H},
        {"H": H.real, "W": H},
        {"x": H.real, "W": H[0, 0]},
        {"x": H[0, 0, :1], "R": H[0, 0]},
    ],
)
def test_several_candidates_are_listed(path, writer, variables):
    writer(path, variables)
    with pytest.raises(ValueError, match="2 possible channels") as caught:
        load(path)
    for name, value in variables.items():
        assert f"'{name}' ({value.dtype} {list(value.shape)})" in str(caught.value)
        assert_same(load(path, name), value)


@every_format
def test_no_candidate_and_a_wrong_name_list_what_there_is(path, writer):
    writer(path, {"f": np.arange(4.0), "snr": 3.0, "note": "text"})
    with pytest.raises(ValueError, match=r"no array that looks like a channel; .*'snr'"):
        load(path)
    with pytest.raises(ValueError, match="no array 'SNR'; it has 'snr'"):
        load(path, "SNR")
    with pytest.raises(ValueError, match=r"has 'note', but it .* numbers"):
        load(path, "note")


@every_matlab
def test_structs_and_cells(path, writer):
    writer(path, {"run": {"fc": 2.6e9, "link": {"name": "a", "H": H}, "tags": ("x", 1.0)}})
    assert_same(load(path), H)
    assert_same(load(path, "run.link.H"), H)
    writer(path, {"runs": [{"H": k * H, "k": k} for k in (1, 2)], "drops": (3 * H, {"G": 4 * H})})
    for k, name in enumerate(["runs(1).H", "runs(2).H", "drops{1}", "drops{2}.G"], 1):
        assert_same(load(path, name), k * H)
    with pytest.raises(ValueError, match="4 possible channels") as caught:
        load(path)
    assert "#refs#" not in str(caught.value)
    with pytest.raises(ValueError, match=r"no array 'drops'; it has 'drops\{1\}'"):
        load(path, "drops")


def test_a_sparse_channel_is_not_passed_over(path):
    write.mat_v7(path, {"H": scipy.sparse.eye(4).tocsc(), "W": H})
    with pytest.raises(ValueError, match=r"possible channels.*'H' \(a sparse matrix"):
        load(path)


@every_format
@pytest.mark.parametrize("names", [("H_re", "H_im"), ("Hr", "Hi"), ("realH", "imagH"), ("I", "Q")])
def test_parts_are_joined_on_request_only(path, writer, names):
    real, imag = names
    writer(path, {real: H.real, imag: H.imag, "W": H})
    with pytest.raises(ValueError, match=f"variable='{real}', imag='{imag}'"):
        load(path)
    assert_same(load(path, real), H.real)
    assert_same(load(path, real, imag=imag), H)


@every_format
@pytest.mark.parametrize("axis", [0, 2, -1])
def test_parts_along_an_axis(path, writer, axis):
    parts = np.stack([H.real, H.imag], axis).astype(np.float32)
    writer(path, {"x": parts})
    assert_same(load(path), parts)
    assert_same(load(path, complex_axis=axis), H.astype(np.complex64))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"variable": "a", "imag": "short"}, ValueError, "of one shape"),
        ({"variable": "a", "imag": "z"}, ValueError, "must be real"),
        ({"variable": "a", "imag": "a"}, TypeError, "real part"),
        ({"imag": "a"}, TypeError, "real part"),
        ({"variable": "a", "imag": "z", "complex_axis": 2}, TypeError, "at most one"),
        ({"variable": "a", "complex_axis": 0}, ValueError, "length 2"),
        ({"variable": "a", "complex_axis": 9}, ValueError, "length 2"),
        ({"variable": "z", "complex_axis": 2}, ValueError, "real array"),
        ({"complex_axis": True}, TypeError, "complex_axis is True"),
        ({"variable": 0}, TypeError, "variable is 0"),
        ({"max_bytes": -1}, ValueError, "max_bytes is -1"),
        ({"max_bytes": np.nan}, ValueError, "max_bytes is nan"),
        ({"max_bytes": "1G"}, TypeError, "max_bytes is '1G'"),
    ],
)
def test_bad_options(path, options, error, message):
    write.npz(path, {"a": H.real, "short": H.imag[:1], "z": H})
    with pytest.raises(error, match=message):
        load(path, **options)


@pytest.mark.parametrize("order", "CF")
def test_a_npy_file_is_mapped_on_request_or_past_the_limit(tmp_path, order):
    path = tmp_path / "H.npy"
    np.save(path, np.asarray(H, order=order))
    assert type(load(path, max_bytes=H.nbytes)) is np.ndarray
    for mapped in load(path, mmap=True), load(path, max_bytes=H.nbytes - 1):
        assert isinstance(mapped, np.memmap)
        assert not mapped.flags.writeable
        assert_same(np.array(mapped), H)


def test_a_large_file_can_be_replaced_by_a_slice_of_itself(tmp_path):
    path = tmp_path / "H.npy"
    np.save(path, np.ones((2**18, 2, 4), np.complex64))
    np.save(path, load(path)[:1000])
    assert_same(np.load(path), np.ones((1000, 2, 4), np.complex64))


def test_odd_arrays_come_back_as_saved(tmp_path):
    rng, path = np.random.default_rng(2), tmp_path / "odd.npy"
    for _ in range(150):
        shape = rng.choice([0, 1, 1, 2, 3], rng.integers(0, 8))
        dtype = np.dtype(rng.choice(["f2", ">f8", "c8", ">c16", "g", "u1", ">i8"]))
        extremes = [0, 1, 100] if dtype.kind in "iu" else [np.nan, -np.inf, 6e4, -1]
        saved = np.asarray(rng.choice(extremes, shape), dtype, rng.choice(["C", "F"]))
        np.save(path, np.flip(saved) if rng.integers(2) else saved)
        assert_same(load(path), np.load(path).astype(dtype.newbyteorder("=")))


def test_files_written_by_matlab_itself_agree_with_scipy():
    """SciPy ships files from MATLAB 5 to 7.4, of both byte orders."""
    folder = pathlib.Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    files = sorted(folder.glob("test*_[567].*.mat"))
    if not files:
        pytest.skip("this SciPy was installed without its tests")
    compared = 0
    for file in files:
        if "hdf5" in file.name:
            np.testing.assert_allclose(load(file), np.arange(9)[None] * np.pi / 4)
            continue
        expected = dict(_numeric_leaves(scipy.io.loadmat(file)))
        with reading.opened(str(file), 2**30) as listed:
            assert {v.name for v in listed(None) if v.dtype.kind in "iufc"} == expected.keys()
        for name, value in expected.items():
            np.testing.assert_array_equal(load(file, name), value)
            compared += 1
    assert compared > 50


def _numeric_leaves(value, name=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from () if key.startswith("__") else _numeric_leaves(item, key)
    elif type(value) is np.ndarray and value.dtype.kind in "iufc":
        yield name, value
    elif type(value) is np.ndarray and value.dtype.hasobject:
        for k, item in enumerate(value.ravel(order="F"), 1):
            for field in value.dtype.names or ():
                index = f"({k})" if value.size > 1 else ""
                yield from _numeric_leaves(item[field], f"{name}{index}.{field}")
            if not value.dtype.names:
                yield from _numeric_leaves(item, f"{name}{{{k}}}")


def test_only_hdf5_needs_the_extra(tmp_path):
    write.mat_v7(tmp_path / "old.mat", {"H": H})
    write.mat_v73(tmp_path / "new.mat", {"H": H})
    script = (
        "import sys; sys.modules.update(scipy=None, h5py=None); import csicodebook as csi;"
        f"print(csi.channels.load({str(tmp_path / 'old.mat')!r}).shape);"
        f"csi.channels.load({str(tmp_path / 'new.mat')!r})"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == str(H.shape)
    assert "ImportError: this needs h5py" in done.stderr


def test_matlab_v7_and_v73_give_the_same_selection(tmp_path):
    square = csi.channels.rayleigh((2, 2), rx=2, tx=2, seed=4)
    codebook = csi.codebooks.lte_2tx()
    for writer in write.mat_v7, write.mat_v73:
        writer(tmp_path / "H.mat", {"H": square})
        loaded = load(tmp_path / "H.mat")
        assert csi.select(loaded, codebook, snr_db=10) == csi.select(square, codebook, snr_db=10)
