"""Says what a file that cannot be read is, and how to get its array."""

import re
from collections.abc import Sequence

from .variable import quoted

# This many bytes from the start of a file tell its format.
START_LENGTH = 1024

# So many of a zip archive's files are named.
_MOST_MEMBERS = 4

_RESAVE = "and save the array with np.save"
_TORCH = f"is a PyTorch pickle, which is never loaded; if you trust it, use torch.load {_RESAVE}"
_DOWNLOAD = "not data; a download probably gave it in place of the file, so fetch the file again"
_TEXT_START = rb"(?i)(\xef\xbb\xbf)?\s*"

# Patterns for the start of a file. The first that matches counts.
_SIGNATURES = {
    rb"\x1f\x8b": "is compressed with gzip; unpack it first, with gunzip",
    rb"BZh\d": "is compressed with bzip2; unpack it first, with bunzip2",
    rb"\xfd7zXZ": "is compressed with xz; unpack it first, with unxz",
    rb"\x28\xb5\x2f\xfd": "is compressed with Zstandard; unpack it first, with unzstd",
    rb"\x04\x22\x4d\x18": "is compressed with LZ4; unpack it first, with unlz4",
    rb"7z\xbc\xaf": "is a 7-Zip archive; unpack it first",
    rb"Rar!\x1a": "is a RAR archive; unpack it first",
    rb".{257}ustar": "is a tar archive; unpack it first, with tar xf",
    rb"\x80\x02\x8a\x0al\xfc\x9c": _TORCH,
    rb"\x80[\x02-\x05][\x95c}\](]|\(dp\d|\(lp\d|cnumpy": (
        f"is a pickle, which is never loaded; if you trust it, use pickle.load {_RESAVE}"
    ),
    rb"\x78[\x01\x5e\x9c\xda]": (
        f"is compressed with zlib, as joblib's pickles are; if you trust it, load it {_RESAVE}"
    ),
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the data with git lfs pull",
    rb"(\.\./)*(\.git)?/annex/objects/": "is a git-annex pointer; fetch it with git annex get",
    rb"# Created by Octave|(#[^\n]*\n)*# name: [^\n]*\n# type: ": (
        "is in Octave's text format; load it in Octave and save it with -v7"
    ),
    rb"Octave-1-": "is in Octave's binary format; load it in Octave and save it with -v7",
    rb"MATLAB \d": "is cut off or damaged: its MATLAB header is incomplete",
    rb"CDF[\x01\x02\x05]": "is a classic netCDF file; convert it with nccopy -k netCDF-4",
    rb"\x0e\x03\x13\x01": "is an HDF4 file; convert it with h4toh5",
    rb"PAR1": f"is a Parquet table; read it with pandas.read_parquet {_RESAVE}",
    rb"ARROW1": f"is an Arrow table; read it with pandas.read_feather {_RESAVE}",
    rb"\xd0\xcf\x11\xe0": "is an Excel or other Office file; save the numbers as CSV",
    rb'.{4}\0{4}\{"': f"is a safetensors file; read it with safetensors.numpy {_RESAVE}",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n": (
        f"is a packet capture; extract the channels with your CSI tool {_RESAVE}"
    ),
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "is a PDF or a picture, not data; give the file of channels",
    _TEXT_START + rb"(<!--.*?-->\s*|<\?xml[^>]*>\s*)*<(!doctype html|html|head|body|script)": (
        f"is an HTML page, {_DOWNLOAD}"
    ),
    _TEXT_START + rb"<[?!a-z][ -~]{4}": f"is an XML or HTML page, {_DOWNLOAD}",
    _TEXT_START + rb'(\{\s*"|\[\s*[\[{"])': f"is JSON text; read it with json.load {_RESAVE}",
    rb"(?i)(\s*![^\n]*\n)*\s*#\s*[kmg]?hz\s+[syzhg]\s": (
        f"is a Touchstone file; read it with scikit-rf {_RESAVE}"
    ),
}

UNKNOWN = (
    "is not a .npy, .npz, MATLAB, HDF5 or text file; if it holds bare samples, read them with "
    f"np.fromfile(path, dtype), reshape them {_RESAVE}"
)


def fault(start: bytes) -> str | None:
    """Say what a file with this start is, as the rest of a sentence; None if that is unknown."""
    if not start:
        return "is empty"
    for signature, description in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return description
    return None


def zip_fault(members: Sequence[str]) -> str:
    """Say likewise what a zip archive with these members is, if none is a .npy file."""
    if any(member.endswith("data.pkl") for member in members):
        return _TORCH
    if "[Content_Types].xml" in members or "META-INF/manifest.xml" in members:
        return "is an Excel or other office file; save the numbers as CSV"
    shown = ", ".join(map(quoted, members[:_MOST_MEMBERS]))
    if len(members) > _MOST_MEMBERS:
        shown += ", ..."
    return f"is a zip archive of {shown}; unzip it and load a file from it"
