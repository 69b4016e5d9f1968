"""Channels from other programs' files."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._args import check, spelling
from .._blocks import COPIED_AT_ONCE, tiles
from .._storage import reading
from .._storage.variable import ContentError, Variable, assign, complex_for, within_limit
from ._file_search import Choice, listing, named, the_channel


class Loaded(NamedTuple):
    """A channel from a file, and how it was chosen."""

    H: NDArray[Any]
    #: The array's name in the file, or None in a format without names.
    variable: str | None
    #: A warning, if another array might have been meant.
    doubt: str | None


def load(
    path: reading.Path,
    variable: str | None = None,
    *,
    imag: str | None = None,
    complex_axis: int | None = None,
    max_bytes: float = reading.MAX_BYTES,
    mmap: bool = False,
) -> NDArray[Any]:
    """Read a channel array from a NumPy, MATLAB, Octave, HDF5, netCDF-4 or CSV file.

    The format is told from the content, whatever the extension. Nothing is ever unpickled.
    MATLAB v7.3, HDF5 and netCDF-4 need the extra ``files``.

    Parameters
    ----------
    path
        The file.
    variable
        The array's name, such as ``"H"``, ``"run/H"`` in HDF5, or ``"run.H"``, ``"runs(2).H"``
        and ``"drops{3}"`` in MATLAB. A colon stacks every cell or element along a new first axis:
        ``"user{:}.channel"`` gives ``[users, ...]``. By default it is the one array that can be a
        channel; if there are several, the error lists them.
    imag
        The name of the imaginary part, when ``variable`` names the real part.
    complex_axis
        The axis, of length 2, that holds the real and then the imaginary part.
    max_bytes
        Refuse, before reading it, an array that would take more memory than this: 4 GiB by
        default. A larger .npy file is memory-mapped instead.
    mmap
        Map a .npy file of any size, read-only, in place of reading it. The file must then stay as
        it is while the array is in use. Other formats are read as usual.

    Returns
    -------
    ndarray
        With the precision and the axes that its writer saw: from MATLAB, the shape is
        ``size(H)``. Tell :func:`csicodebook.select` which axis is which.

    Notes
    -----
    **Which array.** Scalars, masks and text are never taken for the channel, and real vectors count
    only if they are named like one. Size plays no part. If a name was saved twice, the last one
    counts. If a file has exactly one complex array of three or more axes:

    - Real tables of two axes are passed over, unless they are named like a channel or that array
      is named like something else, such as ``W``.
    - Other arrays are passed over if their names say that they are something else, such as
      ``positions``, ``channel_delays``, ``pilots`` or ``noise_cov``.
    - If that array is named like a channel (``H``, ``Hest``, ``h_dl``, ``channel``, ``csi``,
      ``cfr``) and no other array of complex matrices or of three axes is, it is taken. Whatever
      else might have been meant is named in a warning, as is an unreadable object with a name
      like ``chanCfg``.

    **MATLAB.** A cell array with several axes takes a single index, which runs down the columns.
    Under a colon, every element must hold the array, and all must have one shape. ``max_bytes``
    also applies to a compressed struct or cell array as a whole.

    **HDF5 and netCDF.**

    - A record whose fields are ``real`` and ``imag``, ``r`` and ``i``, ``re`` and ``im``, or ``i``
      and ``q`` is read as complex, here as in the other formats.
    - The attributes ``scale_factor``, ``add_offset`` and ``_Unsigned`` are applied.
    - An array with missing values is refused. These match ``_FillValue``, ``missing_value`` or
      netCDF's default fill, or lie outside ``valid_min``, ``valid_max`` or ``valid_range``. A NaN
      is returned as it is.
    - An array is refused if it, or any of its chunks, was never written. HDF5 keeps no record of
      gaps inside a chunk or inside an array without chunks, so those read as zeros unless a fill
      value marks them.
    - Blosc, Zstandard, LZ4 and other filters need the package ``hdf5plugin``.
    - External links, external storage and virtual datasets are never followed.

    **Text.** A file holds one matrix, with a row on each line. Commas, semicolons, tabs or spaces
    separate the values, which may be complex: ``1+2i``, ``1 + 2j`` or ``(1+2j)``. Empty lines, and
    lines that start with ``#`` or ``%``, are skipped, and a delimiter may end a line. Headings,
    labels, other empty cells and decimal commas are refused. So is a first row of ``0,1,2,...``,
    which is the heading that pandas writes. Every column is read as data, so remove any column of
    row numbers or frequencies.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/run.npz", H=np.ones((50, 2, 4), complex), hertz=np.arange(50))
    ...     csi.channels.load(f"{folder}/run.npz").shape
    (50, 2, 4)
    """
    loaded = read(
        path, variable, imag=imag, complex_axis=complex_axis, max_bytes=max_bytes, mmap=mmap
    )
    if loaded.doubt:
        warnings.warn(loaded.doubt, stacklevel=2)
    return loaded.H


def read(
    path: reading.Path,
    variable: str | None,
    imag: str | None,
    complex_axis: int | None,
    max_bytes: float,
    mmap: bool,
) -> Loaded:
    """Do the work of :func:`load`, and also tell which array was chosen."""
    path = reading.checked_path(path)
    max_bytes = reading.checked_limit(max_bytes)
    mmap = check.flag("mmap", mmap)
    for argument, name in ("variable", variable), ("imag", imag):
        if name is not None:
            check.instance(argument, name, str)
    if imag is not None and complex_axis is not None:
        raise TypeError(
            f"{spelling.name('imag')} and {spelling.name('complex_axis')} are both given; give at "
            "most one"
        )
    if imag is not None and variable in (None, imag):
        fault = spelling.is_absent("variable")
        if variable is not None:
            fault = f"{spelling.name('variable')} is {variable!r}"
        raise TypeError(
            f"{fault}; with {spelling.setting('imag', repr(imag))} it must name the real part"
        )
    if complex_axis is not None:
        complex_axis = check.integer("complex_axis", complex_axis, -64, 63)

    with reading.opened(path, max_bytes) as lister:
        if variable is None:
            choice = the_channel(lister)
        else:
            choice = Choice(named(lister, variable, max_bytes))
        array = choice.channel
        if imag is not None:
            H = _from_two_arrays(array, named(lister, imag, max_bytes), max_bytes)
        elif complex_axis is not None:
            H = _from_axis(array, complex_axis, max_bytes)
        elif array.map and (mmap or array.nbytes > max_bytes):
            H = array.map()
        else:
            within_limit(array.name, array.nbytes, max_bytes)
            H = array.read()
    return Loaded(H, variable=array.name or None, doubt=_doubt(path, choice))


def _doubt(path: reading.Path, choice: Choice) -> str | None:
    """Word the warning that another array might have been meant, if one might."""
    if not choice.rivals:
        return None
    return (
        f"{path!r} has {choice.channel}, which was taken {choice.reason}, but also "
        f"{listing(choice.rivals)}; name one {spelling.by('variable')}"
    )


def _from_two_arrays(real: Variable, imag: Variable, max_bytes: int) -> NDArray[Any]:
    """Read a complex array whose two parts are separate variables."""
    if real.shape != imag.shape or "c" in (real.dtype.kind, imag.dtype.kind):
        raise ContentError(f"has {real} and {imag}; parts to join must be real and of one shape")
    within_limit(real.name, real.size * complex_for(real.dtype, imag.dtype).itemsize, max_bytes)
    return _joined(real.read(), imag.read())


def _from_axis(array: Variable, axis: int, max_bytes: int) -> NDArray[Any]:
    """Read a complex array whose two parts lie along an axis of a real one."""
    ndim = len(array.shape)
    if array.dtype.kind == "c" or not -ndim <= axis < ndim or array.shape[axis] != 2:
        raise ContentError(
            f"has {array}, and {spelling.name('complex_axis')} is {axis}; it must be a real "
            "array's axis of length 2"
        )
    within_limit(array.name, array.size // 2 * complex_for(array.dtype).itemsize, max_bytes)
    values = array.map() if array.map else array.read()
    parts = np.moveaxis(values, axis, 0)
    return _joined(parts[0, ...], parts[1, ...])


def _joined(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[Any]:
    """Make a complex array of two parts, in their order in memory."""
    is_fortran = real.ndim > 1 and real.strides[0] < real.strides[-1]
    if is_fortran:
        return _joined(real.T, imag.T).T
    result = np.empty(real.shape, complex_for(real.dtype, imag.dtype))
    for tile in tiles(result.shape, COPIED_AT_ONCE):
        assign(result.real[tile], real[tile])
        assign(result.imag[tile], imag[tile])
    return result
