"""Golden vectors as plain text. docs/testing.md describes the format."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._args import check
from .._args.arrays import computed
from .._codebook import Codebook
from .._select import Selection, cqi_thresholds, select
from .._select import options as select_options
from .._storage import reading, writing
from .._types import ComplexArray
from ..feedback import Report, Scheme
from ._links import Links

_VERSION = 1
_LONGEST_WORD = 63
_RESULTS = ("subband_i2", "cqi", "subband_cqi", "rate", "sinr", "precoder")


def export_vectors(
    path: reading.Path,
    H: ArrayLike,
    scheme: Scheme | Codebook,
    *,
    fraction_bits: int | None = None,
    **options: Any,
) -> Selection:
    """Write each channel, its best choice and its report bits as text for a test bench.

    Every line is ``key count value...``, which ``fscanf`` and ``$fscanf`` read directly. The
    choice is made in double precision, for exactly the numbers in the file.

    Parameters
    ----------
    path
        The file. If the write fails, one that was already there stays whole.
    H
        ``[..., rx, tx]``. Each report of the batch becomes one vector, in C order.
    scheme
        A feedback scheme, or a codebook for vectors without bits.
    fraction_bits
        Round the channel to multiples of ``2**-fraction_bits`` before choosing, and write it as
        32-bit integers in that unit.
    **options
        Those of :func:`csicodebook.select`, the noise among them.

    Returns
    -------
    Selection
        The choices that were written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "vectors.txt")
    ...     scheme = csi.feedback.scheme("lte/2tx")
    ...     best = csi.testing.export_vectors(path, [[1, -1j]], scheme, snr_db=10, fraction_bits=8)
    ...     [line for line in path.read_text().splitlines() if line.startswith(("H", "i2"))]
    ['H 4 256 0 0 -256', 'i2 1 2']
    """
    H, *values = computed(H, *options.values())
    options = dict(zip(options, values, strict=True))
    path = reading.checked_path(path)
    H = check.finite_complexes("H", H).astype(np.complex128)
    if fraction_bits is not None:
        fraction_bits = check.integer("fraction_bits", fraction_bits, 0, 62)
        H = _rounded(H, fraction_bits)
    if isinstance(scheme, Scheme):
        best = scheme.select(H, occasion=None, last=None, **options)
        codebook = scheme.codebook
        report = scheme.encode(best)
    elif isinstance(scheme, Codebook):
        best = select(H, scheme, **options)
        codebook = scheme
        report = Report({}, {})
    else:
        raise TypeError(f"scheme is {check.shown(scheme)}; it must be a Scheme or a Codebook")
    links = Links.of(H, codebook.ports, best.rank.shape, options)
    header = {"csicodebook_vectors": _VERSION, **_settings(scheme, codebook, links, options)}
    header |= {"fraction_bits": [] if fraction_bits is None else fraction_bits}
    with writing.replacing(path) as file:
        file.write(_lines(header | {"vectors": best.rank.size}))
        for vector in _vectors(links, best, report, fraction_bits):
            file.write(_lines(vector))
    return best


def _rounded(H: ComplexArray, fraction_bits: int) -> ComplexArray:
    scale = 2.0**fraction_bits
    fits = np.maximum(np.abs(H.real), np.abs(H.imag)) < (2**31 - 0.5) / scale
    check.every("H", H, fits, f"with fraction_bits = {fraction_bits} it overflows 32 bits")
    whole = np.round(H * scale)
    if H.any() and not whole.any():
        raise ValueError(f"fraction_bits is {fraction_bits}, which rounds all of H to 0; raise it")
    return np.asarray(whole / scale)


def _settings(
    scheme: Scheme | Codebook, codebook: Codebook, links: Links, options: Mapping[str, Any]
) -> dict[str, Any]:
    """What a test bench must know to repeat the search."""
    sizes = links.subband_sizes(options)
    table = options.get("cqi_table", "64qam")
    decibels = cqi_thresholds(table) if np.ndim(table) == 0 else check.reals("cqi_table", table)
    if isinstance(scheme, Scheme) and scheme.subbands and options.get("freq_axis") is not None:
        sizes = sizes or list(scheme.subband_samples(links.frequencies))
    gaps = {}
    if isinstance(scheme, Scheme) and not all(flags := scheme._band.is_reported):
        gaps["reporting_band"] = np.array(flags, int)
        if options.get("freq_axis") is not None:
            sizes = links.subband_sizes(options) or list(scheme._band.samples(links.frequencies))
    return {
        "codebook": _word(codebook.name),
        "scheme": _word(scheme.name) if isinstance(scheme, Scheme) else [],
        "metric": select_options.metric(options.get("metric", "mmse")),
        "ranks": select_options.ranks(options.get("ranks"), codebook, links.H.shape[-2]),
        "held": [name for name in ("rank", "i1") if options.get(f"hold_{name}") is not None],
        "shape": links.H.shape[-4:],
        "subbands": sizes,
        **gaps,
        "cqi_thresholds_db": decibels,
    }


def _vectors(
    links: Links, best: Selection, report: Report, fraction_bits: int | None
) -> Iterator[dict[str, Any]]:
    results = {name: getattr(best, name, None) for name in ("rank", *best._PMI_FIELDS, *_RESULTS)}
    results |= {f"field.{name}": values for name, values in report.fields.items()}
    for number, index in enumerate(np.ndindex(best.rank.shape)):
        H, noise = links.take(np.array([number]), slice(None))
        if "snr_db" in noise:
            noise = {"noise_var": 10 ** (noise["snr_db"].astype(np.float64) / -10)}
        parts = _parts(H)
        if fraction_bits is not None:
            parts = (parts * 2.0**fraction_bits).astype(np.int64)
        vector = {"vector": number, "H": parts, **noise}
        vector |= {name: values[index] for name, values in results.items() if values is not None}
        for name, payloads in report.bits.items():
            bits = payloads[index]
            if bits.ndim == 1:
                vector[f"bits.{name}"] = bits[bits >= 0]
            else:
                vector |= {f"bits.{name}.{part}": row[row >= 0] for part, row in enumerate(bits)}
        yield vector


def _parts(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.ascontiguousarray(values, np.complex128).view(np.float64)


def _word(name: str) -> str:
    """A name as one ASCII token that fits a fixed buffer."""
    return re.sub("[^!-~]", "_", name)[:_LONGEST_WORD] or "_"


def _lines(records: Mapping[str, Any]) -> bytes:
    lines = []
    for key, value in records.items():
        values = (_parts(value) if np.iscomplexobj(value) else np.asarray(value)).ravel().tolist()
        lines.append(" ".join(map(str, [key, len(values), *values])) + "\n")
    return "".join(lines).encode("ascii")
