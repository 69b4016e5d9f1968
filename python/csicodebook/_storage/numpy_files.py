""".npy and .npz. Unlike ``np.load``, this knows an array's size before it allocates it."""

import io
import math
import os
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, Literal

import numpy as np

from . import foreign
from .variable import (
    ELSEWHERE,
    MOST_INFLATION,
    Array,
    ContentError,
    Variable,
    fill,
    loaded_type,
    nameless,
    quoted,
)

# In bytes. NumPy itself refuses a header of over 10,000.
_LONGEST_HEADER = 2**14
_PICKLED = (
    "pickled Python objects, which are never loaded; if you trust them, use np.load with "
    "allow_pickle=True and save a plain numeric array"
)
# scipy.sparse.save_npz writes all of the first, and one of the second.
_SPARSE_MEMBERS = {"format", "shape", "data"}
_SPARSE_INDEX_MEMBERS = {"indptr", "offsets", "row"}
_ENCRYPTED_FLAG = 0x1
# An archive may hold such files beside its arrays.
_DATA_FILES = (".mat", ".npz", ".h5", ".hdf5", ".nc")


@dataclass(frozen=True)
class _Header:
    """What a .npy stream says about its array."""

    shape: tuple[int, ...]
    order: Literal["C", "F"]
    dtype: np.dtype[Any]
    #: In bytes.
    length: int

    @classmethod
    def parse(cls, stream: IO[bytes], name: str, size: int) -> "_Header":
        """Read the header of a .npy stream of ``size`` bytes."""
        start = io.BytesIO(stream.read(_LONGEST_HEADER))
        npy = np.lib.format
        version = npy.read_magic(start)
        if version not in ((1, 0), (2, 0), (3, 0)):
            raise ContentError(f"has the unknown .npy version {version[0]}.{version[1]}")
        parse = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = parse(start)
        if min(shape, default=0) < 0:
            raise ContentError(f"is damaged: it declares the shape {shape}")
        declared = math.prod(shape) * dtype.itemsize
        held = size - start.tell()
        if held != declared and not dtype.hasobject:
            fault = "is cut off" if held < declared else "is damaged or has arrays appended"
            raise ContentError(
                f"{fault}: it declares {declared:,} bytes for {quoted(name)} and holds {held:,}"
            )
        return cls(shape=shape, order="F" if fortran else "C", dtype=dtype, length=start.tell())

    def read(self, stream: IO[bytes]) -> Array:
        stream.seek(self.length)
        flat = np.empty(math.prod(self.shape), loaded_type(self.dtype))
        fill(flat, stream, self.dtype)
        return flat.reshape(self.shape, order=self.order)


def npy_variables(file: IO[bytes], wanted: str | None) -> Iterator[Variable]:
    """List the file's one array, whose name is empty."""
    nameless("a .npy file", wanted)
    size = os.fstat(file.fileno()).st_size
    file.seek(0)
    header = _Header.parse(file, "", size)
    shape = header.shape
    stored = header.dtype
    if stored.hasobject:
        raise ContentError(f"holds {_PICKLED}")

    def mapped() -> Array:
        return np.memmap(
            file, stored, mode="r", offset=header.length, shape=shape, order=header.order
        )

    can_map = size > header.length and stored.kind in "iufc"
    read = partial(header.read, file)
    yield Variable("", shape, loaded_type(stored), read, map=mapped if can_map else None)


def npz_variables(archive: zipfile.ZipFile, size: int, wanted: str | None) -> Iterator[Variable]:
    """List the array named ``wanted`` in an archive of ``size`` bytes, or all for None."""

    def read(member: zipfile.ZipInfo, header: _Header) -> Array:
        with archive.open(member) as stream:
            return header.read(stream)

    # The Finder zips a file of metadata beside each real one.
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.startswith("__MACOSX/")
    ]
    # Of a name that was saved twice, the last counts.
    members = {
        member.filename[: -len(".npy")]: member
        for member in files
        if member.filename.lower().endswith(".npy")
    }
    if files and not members:
        raise ContentError(foreign.zip_fault([member.filename for member in files]))
    if wanted is None:
        if members.keys() > _SPARSE_MEMBERS and members.keys() & _SPARSE_INDEX_MEMBERS:
            raise ContentError("is a SciPy sparse matrix; save its toarray() with np.save")
        for member in files:
            if member.filename.lower().endswith(_DATA_FILES):
                yield Variable.unreadable(member.filename, ELSEWHERE)
    for name, member in members.items():
        if wanted not in (None, name):
            continue
        _check_member(member, size)
        with archive.open(member) as stream:
            header = _Header.parse(stream, name, member.file_size)
        if header.dtype.hasobject:
            yield Variable.unreadable(name, _PICKLED)
        else:
            dtype = loaded_type(header.dtype)
            yield Variable(name, header.shape, dtype, partial(read, member, header))


def _check_member(member: zipfile.ZipInfo, archive_size: int) -> None:
    """Refuse a member that cannot be read, or that claims more bytes than it can hold."""
    if member.flag_bits & _ENCRYPTED_FLAG:
        raise ContentError("is a zip archive with a password; unzip it")
    # zipfile inflates the other methods without bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ContentError("uses a compression method that NumPy does not write; unzip it")
    inflation = MOST_INFLATION if member.compress_type == zipfile.ZIP_DEFLATED else 1
    if member.file_size > inflation * min(member.compress_size, archive_size):
        raise ContentError(
            f"is damaged: it declares {member.file_size:,} bytes for {quoted(member.filename)}, "
            "more than it can hold"
        )
