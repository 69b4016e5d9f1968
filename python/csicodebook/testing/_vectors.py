"""Golden vectors as plain text. docs/testing.md describes the format."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._args import check
from .._args.arrays import computed
from .._args.subbands import subband_sizes
from .._codebook import Codebook
from .._select import cqi_thresholds, search, select
from .._select.cqi import DEFAULT_TABLE
from .._select.layout import Layout
from .._select.request import Request
from .._selection import Selection
from .._storage import reading, writing
from .._types import ComplexArray
from ..feedback import Report, Scheme

_VERSION = 1
# A reader's buffer of 64 characters holds any token.
_LONGEST_WORD = 63
_RESULTS = (
    "subband_i2",
    "cqi",
    "subband_cqi",
    "second_cqi",
    "second_subband_cqi",
    "rate",
    "sinr",
    "precoder",
)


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
    if options.get("resource_axis") is not None:
        raise TypeError(
            "resource_axis is given, but each report must have one channel here; pass the "
            "resource that scheme.select chose"
        )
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
    layout = Layout.of(H, codebook.ports, Request.of(options))._replace(batch=best.rank.shape)
    header = {
        "csicodebook_vectors": _VERSION,
        **_settings(scheme, codebook, layout, best, options),
        "fraction_bits": [] if fraction_bits is None else fraction_bits,
    }
    with writing.replacing(path) as file:
        file.write(_lines(header | {"vectors": best.rank.size}))
        for vector in _vectors(layout, best, report, fraction_bits):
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
    scheme: Scheme | Codebook,
    codebook: Codebook,
    layout: Layout,
    best: Selection,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    """List what a test bench must know to repeat the search. Rare records appear only if needed."""
    request = Request.of(options)
    is_scheme = isinstance(scheme, Scheme)
    variant = scheme._search.variant if isinstance(scheme, Scheme) else search.PLAIN
    offered = variant.open_loop.ranks if variant.open_loop else ()
    ranks = request.searched_ranks(codebook, layout.rx, offered)
    shape = (*(layout.band or (1, 1)), *layout.H.shape[-2:])
    settings = {
        "codebook": _word(codebook.name),
        "scheme": _word(scheme.name) if is_scheme else [],
        "metric": request.checked_metric(),
        "ranks": ranks,
        "held": [name for name in ("rank", "i1") if options.get(f"hold_{name}") is not None],
        "shape": shape,
        **_band_settings(scheme, layout, best, request),
    }
    if isinstance(scheme, Scheme) and variant.open_loop:
        settings["open_loop"] = scheme._codec.inner.open_loop
    if variant.random_i2:
        settings["random_i2"] = 1
    if codebook._intervals is not None:
        settings["intervals"] = codebook._intervals
    if variant.time_cqi is not None:
        settings["time_cqi"] = variant.time_cqi

    phy = request.phy
    if phy is None:
        table: Any = request.cqi_table
        if isinstance(scheme, Scheme) and table is DEFAULT_TABLE:
            table = scheme._cqi_table
        is_named = isinstance(table, str)
        thresholds = cqi_thresholds(table) if is_named else check.reals("cqi_table", table)
        return settings | {"cqi_thresholds_db": thresholds}
    # A coded link has thresholds only for a codeword that meets a single SINR.
    has_one_sample = shape[:2] == (1, 1) and variant == search.PLAIN
    has_one_sinr = has_one_sample and codebook.codeword_layers(ranks).max() == 1
    return settings | {
        "phy_code": phy.code,
        "phy_table": phy.table,
        "phy_loss_db": phy.loss_db,
        "phy_symbols": phy.symbols,
        "cqi_thresholds_db": phy.thresholds_db if has_one_sinr else [],
    }


def _band_settings(
    scheme: Scheme | Codebook, layout: Layout, best: Selection, request: Request
) -> dict[str, Any]:
    """List how the band is cut, and which of its subbands have a precoder and are reported."""
    sizes = subband_sizes(request.subbands, layout.frequencies)
    has_gaps = isinstance(scheme, Scheme) and not all(scheme._band.is_reported)
    if isinstance(scheme, Scheme) and (scheme.subbands or has_gaps) and layout.frequencies:
        sizes = sizes or list(scheme._band.samples(layout.frequencies))
    settings: dict[str, Any] = {"subbands": sizes or []}
    if isinstance(scheme, Scheme) and has_gaps:
        settings["reporting_band"] = np.array(scheme._band.is_reported, int)
    if sizes and best.precoder.ndim == best.rank.ndim + 2:
        settings["pmi"] = "wideband"
    return settings


def _vectors(
    layout: Layout, best: Selection, report: Report, fraction_bits: int | None
) -> Iterator[dict[str, Any]]:
    """Give the records of each report in turn."""
    layout = layout.widened(layout.frequencies or 1)
    results = {name: getattr(best, name, None) for name in ("rank", *best._PMI_FIELDS, *_RESULTS)}
    results |= {f"field.{name}": values for name, values in report.fields.items()}
    for number, index in enumerate(np.ndindex(best.rank.shape)):
        link = layout.take(np.array([number]))
        parts = _parts(link.H)
        if fraction_bits is not None:
            parts = (parts * 2.0**fraction_bits).astype(np.int64)
        vector = {"vector": number, "H": parts, **_noise(link)}
        vector |= {name: values[index] for name, values in results.items() if values is not None}
        for name, payloads in report.bits.items():
            bits = payloads[index]
            if bits.ndim == 1:
                vector[f"bits.{name}"] = bits[bits >= 0]
            else:
                vector |= {f"bits.{name}.{part}": row[row >= 0] for part, row in enumerate(bits)}
        yield vector


def _noise(link: Layout) -> dict[str, Any]:
    """Give the record of one report's noise: a variance, or a covariance for every sample."""
    if link.noise_name == "noise_cov":
        return {"noise_cov": np.broadcast_to(link.noise, (*link.H.shape[:-1], link.rx))}
    level = np.ravel(link.noise).astype(np.float64)
    return {"noise_var": 10 ** (level / -10) if link.noise_name == "snr_db" else level}


def _parts(values: NDArray[Any]) -> NDArray[np.float64]:
    """Interleave the real and imaginary parts."""
    return np.ascontiguousarray(values, np.complex128).view(np.float64)


def _word(name: str) -> str:
    """Turn a name into one ASCII token that fits a fixed buffer."""
    return re.sub("[^!-~]", "_", name)[:_LONGEST_WORD] or "_"


def _lines(records: Mapping[str, Any]) -> bytes:
    lines = []
    for key, value in records.items():
        values = (_parts(value) if np.iscomplexobj(value) else np.asarray(value)).ravel().tolist()
        lines.append(" ".join(map(str, [key, len(values), *values])) + "\n")
    return "".join(lines).encode("ascii")
