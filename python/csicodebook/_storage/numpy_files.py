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

from .variable import Array, ContentError, Variable, fill, loaded_type, quoted

# A .npy file with at least this many bytes of data is memory-mapped.
MAP_FROM = 2**24
_LONGEST_HEADER = 2**14
_PICKLED = "pickled Python objects, which are never loaded; save a plain numeric array"


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, ...]
    order: Literal["C", "F"]
    dtype: np.dtype[Any]
    length: int

    @classmethod
    def parse(cls, stream: IO[bytes], name: str, size: int) -> "_Header":
        """Read the header of a .npy stream of ``size`` bytes."""
        start, npy = io.BytesIO(stream.read(_LONGEST_HEADER)), np.lib.format
        version = npy.read_magic(start)
        if version not in ((1, 0), (2, 0), (3, 0)):
            raise ContentError(f"has the unknown .npy version {version[0]}.{version[1]}")
        parse = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = parse(start)
        if min(shape, default=0) < 0:
            raise ContentError(f"is damaged: it declares the shape {shape}")
        declared, held = math.prod(shape) * dtype.itemsize, size - start.tell()
        if held != declared and not dtype.hasobject:
            fault = "is cut off" if held < declared else "is damaged or has arrays appended"
            raise ContentError(
                f"{fault}: it declares {declared:,} bytes for {quoted(name)} and holds {held:,}"
            )
        return cls(shape, "F" if fortran else "C", dtype, start.tell())

    def read(self, stream: IO[bytes]) -> Array:
        stream.seek(self.length)
        flat = np.empty(math.prod(self.shape), loaded_type(self.dtype))
        fill(flat, stream, self.dtype)
        return flat.reshape(self.shape, order=self.order)


def npy_variables(file: IO[bytes], wanted: str | None) -> Iterator[Variable]:
    """The file's one array, whose name is empty."""
    if wanted is not None:
        raise ContentError(f"is a .npy file, whose one array has no name; leave out {wanted!r}")
    size = os.fstat(file.fileno()).st_size
    file.seek(0)
    header = _Header.parse(file, "", size)
    shape, stored = header.shape, header.dtype
    if stored.hasobject:
        raise ContentError(f"holds {_PICKLED}")
    if size - header.length >= MAP_FROM and stored.kind in "iufc":

        def mapped() -> Array:
            return np.memmap(file, stored, "r", header.length, shape, header.order)

        yield Variable("", shape, stored, mapped, mapped=True)
    else:
        yield Variable("", shape, loaded_type(stored), partial(header.read, file))


def npz_variables(archive: zipfile.ZipFile, wanted: str | None) -> Iterator[Variable]:
    def read(member: zipfile.ZipInfo, header: _Header) -> Array:
        with archive.open(member) as stream:
            return header.read(stream)

    members = [member for member in archive.infolist() if _is_array(member.filename)]
    if not members and any(name.endswith("data.pkl") for name in archive.namelist()):
        raise ContentError("is a PyTorch pickle, which is never loaded; pass the tensor itself")
    for member in members:
        name = member.filename[: -len(".npy")]
        if wanted not in (None, name):
            continue
        # zipfile inflates the other methods without bound.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ContentError("uses a compression method that NumPy does not write; unzip it")
        with archive.open(member) as stream:
            header = _Header.parse(stream, name, member.file_size)
        if header.dtype.hasobject:
            yield Variable.unreadable(name, _PICKLED)
        else:
            dtype = loaded_type(header.dtype)
            yield Variable(name, header.shape, dtype, partial(read, member, header))


def _is_array(member: str) -> bool:
    # The Finder zips a file of metadata beside each real one.
    return member.lower().endswith(".npy") and not member.startswith("__MACOSX/")
