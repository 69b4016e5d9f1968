"""Opens a file of any supported format, which it tells from the content and not the name."""

import itertools
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, TypeAlias

from .. import _extras
from .._args import check
from . import foreign, hdf5, matlab, matlab4, text
from .variable import ContentError, Variable

Path: TypeAlias = str | os.PathLike[str]
# Lists the variables that a name stands for, or all of them for None.
Lister: TypeAlias = Callable[[str | None], Iterator[Variable]]

# The default of max_bytes.
MAX_BYTES = 2**32
# So many variables of a file are looked at, and no more.
MOST_SEARCHED = 10_000
# The variable that marks a file as a saved codebook or selection.
RESULT_HEADER = "csicodebook"

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The smallest user block that may come before it.
_HDF5_USER_BLOCK = 512
_TAR_SIGNATURE = b"ustar"
_TAR_SIGNATURE_OFFSET = 257
# MATLAB's header ends in its version and a mark of the byte order.
_MATLAB_BYTE_ORDER = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_MATLAB_HDF5 = (b"\x00\x02IM", b"\x02\x00MI")
# Another library's message is cut to this many characters.
_LONGEST_CAUSE = 200


def checked_path(path: object) -> str:
    """Give the argument ``path`` as a string, with ``~`` expanded."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path is {check.shown(path)}; it must be a file name")
    return os.path.expanduser(os.fsdecode(path))


def checked_limit(max_bytes: object) -> int:
    """Give ``max_bytes`` as an integer. ``8e9`` is a natural way to write it."""
    return int(check.number("max_bytes", max_bytes, 0))


def first(variables: Iterator[Variable]) -> list[Variable]:
    """Take the variables, but just over ``MOST_SEARCHED``: a small file can hold millions."""
    return list(itertools.islice(variables, MOST_SEARCHED + 1))


@contextmanager
def opened(path: str, max_bytes: int) -> Iterator[Lister]:
    """Open a file. Any fault found while it is open becomes one line that names it."""
    # Opening a named pipe would wait for ever.
    if stat.S_IFMT(os.stat(path).st_mode) not in (stat.S_IFREG, stat.S_IFDIR):
        raise ValueError(f"{path!r} is not a regular file")
    with open(path, "rb") as file, ExitStack() as stack:
        try:
            yield _lister(path, file, stack, max_bytes)
        except ContentError as error:
            raise ValueError(f"{path!r} {error}") from None
        except MemoryError:
            raise ValueError(f"{path!r} declares more data than fits in memory") from None
        except ImportError:
            raise
        except BlockingIOError:
            raise OSError(f"{path!r} is locked by a program that is writing it") from None
        except Exception as error:
            # zipfile, zlib, NumPy and h5py raise a dozen types between them on a damaged file.
            cause = " ".join(str(error).split())[:_LONGEST_CAUSE] or type(error).__name__
            raise ValueError(f"{path!r} is cut off or damaged: {cause}") from error


def _lister(path: str, file: IO[bytes], stack: ExitStack, max_bytes: int) -> Lister:
    """Choose the reader for a file's format. ``stack`` closes whatever that has to open."""
    # These load zipfile, which would slow the package's import.
    import zipfile

    from . import numpy_files

    start = file.read(foreign.START_LENGTH)
    size = os.fstat(file.fileno()).st_size
    matlab_version = start[matlab.HEADER_LENGTH - 4 : matlab.HEADER_LENGTH]
    if start.startswith(b"\x93NUMPY"):
        return partial(numpy_files.npy_variables, file)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if not zipfile.is_zipfile(file):
            raise ContentError("is cut off or damaged: its zip directory is missing")
        archive = stack.enter_context(zipfile.ZipFile(file))
        return partial(numpy_files.npz_variables, archive, size)
    # In a tar archive, an HDF5 file lies just where it would after a user block.
    is_tar = start.startswith(_TAR_SIGNATURE, _TAR_SIGNATURE_OFFSET)
    is_matlab_hdf5 = matlab_version in _MATLAB_HDF5
    if is_matlab_hdf5 or (_is_hdf5(file, size) and not is_tar):
        tree = stack.enter_context(_extras.require("h5py").File(path, "r"))
        return partial(hdf5.variables, tree, is_matlab_hdf5, max_bytes)
    if matlab_version in _MATLAB_BYTE_ORDER:
        return partial(matlab.variables, file, _MATLAB_BYTE_ORDER[matlab_version], max_bytes)
    if matlab4.is_matlab4(start):
        return partial(matlab4.variables, file)
    fault = foreign.fault(start)
    if fault is None and text.is_text(start):
        return partial(text.variables, file, max_bytes)
    raise ContentError(fault or foreign.UNKNOWN)


def _is_hdf5(file: IO[bytes], size: int) -> bool:
    """Look for HDF5's signature, which follows a user block of 0, 512, 1024, 2048, ... bytes."""
    offset = 0
    while offset < size:
        file.seek(offset)
        if file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE:
            return True
        offset = max(_HDF5_USER_BLOCK, 2 * offset)
    return False
