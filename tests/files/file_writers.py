"""Writes dictionaries of arrays as other programs do. A dict is a struct, a tuple a cell array
and a list of dicts a struct array."""

import struct

import h5py
import numpy as np
import scipy.io

MATLAB_CLASS = {"float64": "double", "float32": "single", "bool": "logical"}


def npz(path, variables, save=np.savez):
    with open(path, "wb") as file:
        save(file, **variables)


def npz_compressed(path, variables):
    npz(path, variables, np.savez_compressed)


def hdf5(path, variables, **options):
    with h5py.File(path, "w", **options) as file:
        for name, value in variables.items():
            file[name] = value


def mat_v6(path, variables, compress=False):
    with open(path, "wb") as file:
        scipy.io.savemat(file, _for_scipy(variables), do_compression=compress)


def mat_v7(path, variables):
    mat_v6(path, variables, compress=True)


def _for_scipy(value):
    if isinstance(value, dict):
        return {name: _for_scipy(item) for name, item in value.items()}
    if isinstance(value, tuple):
        cells = np.empty(len(value), object)
        for index, item in enumerate(value):
            cells[index] = _for_scipy(item)
        return cells
    if isinstance(value, list):
        records = np.empty(len(value), [(name, object) for name in value[0]])
        for index, item in enumerate(value):
            records[index] = tuple(_for_scipy(item).values())
        return records
    return value


def mat_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def _put(group, name, value):
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            _put(node, field, item)
    elif isinstance(value, list):
        node, kind = group.create_group(name), "struct"
        for field in value[0]:
            _references(node, field, [item[field] for item in value])
    elif isinstance(value, tuple):
        node, kind = _references(group, name, value), "cell"
    elif isinstance(value, str):
        codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
        node, kind = group.create_dataset(name, data=codes[:, None]), "char"
    else:
        value = np.atleast_2d(value)
        while value.ndim > 2 and value.shape[-1] == 1:
            value = value[..., 0]
        real = value.real.dtype
        kind = MATLAB_CLASS.get(real.name, real.name)
        if not value.size:
            node = group.create_dataset(name, data=np.array(value.shape, np.uint64))
            node.attrs["MATLAB_empty"] = np.uint8(1)
        else:
            data = value.T.astype(np.uint8 if kind == "logical" else value.dtype, order="C")
            if value.dtype.kind == "c":
                data = data.view([("real", real), ("imag", real)])
            node = group.create_dataset(name, data=data, compression="gzip")
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def _references(group, name, items):
    store = group.file.require_group("#refs#")
    references = [_put(store, f"{group.name}{name}{k}".replace("/", "_"), item).ref
                  for k, item in enumerate(items)]  # fmt: skip
    return group.create_dataset(name, data=np.array(references, h5py.ref_dtype)[:, None])


def mat_element(kind, data, order="<"):
    """One tagged element of a Level 5 MAT-file."""
    return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_matrix(name, flags, shape, body, order="<"):
    header = [
        (6, struct.pack(order + "II", flags, 0)),
        (5, np.array(shape, order + "i4").tobytes()),
        (1, name.encode()),
    ]
    return mat_element(14, b"".join(mat_element(*e, order) for e in header) + body, order)


def mat_file(body, order="<"):
    return b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "HH", 0x100, 0x4D49) + body


MATLAB = [mat_v6, mat_v7, mat_v73]
ALL = [npz, npz_compressed, hdf5, *MATLAB]
