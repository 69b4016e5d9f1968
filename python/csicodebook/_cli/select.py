"""``csicodebook select``: run a selection on a file and summarise it."""

import argparse
import json
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _codebook_names, channels, codebooks
from .._args.axes import Axes, resolve
from .._codebook import Codebook
from .._select import Selection, select
from .._select.options import METRICS
from .._storage.reading import MAX_BYTES
from .._storage.results import save
from ..channels._files import Loaded, read
from . import flags, output, plausibility

_BY_PORTS: dict[int, Callable[[], Codebook]] = {
    2: codebooks.lte_2tx,
    4: codebooks.lte_4tx_rel12,
    8: codebooks.lte_8tx,
}
_AXES = ("freq_axis", "time_axis", "rx_axis", "tx_axis")
_PASSED_ON = (*_AXES, "metric", "ranks", "pmi", "cqi_table", "threads")
_OTHER_FLAGS = ("subbands", "snr_db", "noise_var", "variable", "imag", "complex_axis", "max_bytes")
_COMMONEST = 5
_WIDTHS = {"rank": 4, "i1": 5, "i2": 3, "i11": 5, "i12": 5}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "select",
        help="choose the rank, precoder and CQI for a file of channels",
        description="Choose the best rank, precoder and CQI for each channel, and summarise them.",
    )
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("file", nargs="?", help=".npy, .npz, .mat, HDF5 or CSV; default: a built-in channel")
    add("--codebook", help=f"{_codebook_names.HELP}; default: LTE's for the number of ports")
    add("--metric", **flags.one_of(METRICS), default="mmse", help="what to maximise; default: mmse")
    add(
        "--ranks",
        type=flags.integers,
        metavar="RANK",
        help="as in 1,2; default: all that rx can carry",
    )
    add("--cqi-table", **flags.one_of(["64qam", "256qam", "low-se"]), default="64qam")
    add("--threads", type=flags.integer, metavar="N", help="default: one for each core")
    add("--normalize", action="store_true", help="scale the channel to unit mean power first")
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--snr-db",
        type=flags.decibels,
        default=10.0,
        metavar="DB",
        help="at unit power: one, a list or start:step:stop; default: 10",
    )
    add("--noise-var", type=flags.numbers, metavar="VAR", help="noise variance per receive antenna")

    add = parser.add_argument_group("axes, counted from 0; the others are batch").add_argument
    add(
        "--rx-axis",
        type=flags.axis_or_none,
        default=-2,
        metavar="AXIS",
        help="or none, for one antenna without an axis; default: -2",
    )
    add("--tx-axis", type=flags.integer, default=-1, metavar="AXIS", help="default: -1")
    add(
        "--freq-axis",
        type=flags.axis_or_none,
        metavar="AXIS",
        help="make one report over this axis",
    )
    add("--time-axis", type=flags.axis_or_none, metavar="AXIS", help="and over this one")
    add("--subbands", type=flags.integers, metavar="SIZE", help="one size, or that of each")
    add("--pmi", **flags.one_of(["subband", "wideband"]), help="with --subbands; default: subband")

    add = parser.add_argument_group("reading the file").add_argument
    add("--variable", metavar="NAME", help="the channel, as in H, run.H or 'user{:}.channel'")
    add("--imag", metavar="NAME", help="the imaginary part, if it is a variable of its own")
    add(
        "--complex-axis",
        type=flags.integer,
        metavar="AXIS",
        help="the axis of (real, imaginary) parts",
    )
    add(
        "--max-bytes",
        type=flags.byte_count,
        metavar="N",
        help="the most memory to read into; default: 4 GiB",
    )

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the summary as JSON")
    add("--out", metavar="FILE", help="save every report to a .npz or .mat file")


def _run(args: argparse.Namespace) -> None:
    inputs = [("channel", args.file), ("codebook", args.codebook)]
    out = output.destination("--out", args.out, ("npz", "mat"), inputs) if args.out else None
    codebook = None if args.codebook is None else _codebook_names.parse(args.codebook)
    try:
        best, summaries = _search(args, codebook)
    except (ValueError, TypeError) as error:
        raise ValueError(flags.as_typed(str(error), _PASSED_ON + _OTHER_FLAGS)) from None
    for warning in summaries[0]["warnings"]:
        output.warn(warning)
    try:
        if out is not None:
            save(out, best)
    finally:
        # The summary is printed even if the file fails, and the file is kept even if printing does.
        printed = summaries if len(summaries) > 1 else summaries[0]
        print(json.dumps(printed, indent=2) if args.json else "\n\n".join(map(_text, summaries)))


def _search(
    args: argparse.Namespace, codebook: Codebook | None
) -> tuple[Selection, list[dict[str, Any]]]:
    """The selection, and a summary of it at each noise level."""
    H, variable, doubt = _channel(args, codebook)
    source = args.file if variable is None else f"{variable!r} in {args.file}"
    if not H.size:
        raise ValueError(f"{source} has shape {H.shape}; it holds no channels")
    if H.ndim == 1 and args.rx_axis is not None:
        raise ValueError(f"{source} has shape {H.shape}; if that is [tx], pass --rx-axis none")
    axes = resolve(source or "H", H.shape, {k: getattr(args, k) for k in _AXES}, ["tx_axis"])
    rx_axis = axes.named["rx_axis"]
    tx_axis = axes.named["tx_axis"]
    rx, tx = (1 if axis is None else H.shape[axis] for axis in (rx_axis, tx_axis))
    warnings = [flags.as_typed(doubt, _OTHER_FLAGS)] if doubt else []
    parts = plausibility.of_parts(H, axes)
    warnings += parts + plausibility.of_antennas(H, axes, rx, tx)
    noise_name = "snr_db" if args.noise_var is None else "noise_var"
    levels = np.atleast_1d(getattr(args, noise_name)).tolist()
    try:
        codebook = codebook or _usual_codebook(H, axes, tx)
        H = channels.normalize(H) if args.normalize else H
        best, seconds = _timed(H, codebook, args, {noise_name: _along_first_axis(levels, axes)})
    except ValueError as error:
        # A wrong reading of the axes is the likeliest cause.
        raise ValueError(". Also, ".join([str(error), *parts])) from None

    matrices = H.size // (rx * tx)
    power = _mean_power(H)
    summaries = []
    for index, level in enumerate(levels):
        noise_var = None if args.noise_var is None else level
        snr_db = level if noise_var is None else -10 * math.log10(noise_var) + 0
        summaries.append(
            {
                "file": args.file,
                "variable": variable,
                "imag": args.imag,
                "shape": H.shape,
                "rx": rx,
                "tx": tx,
                "rx_axis": rx_axis,
                "tx_axis": tx_axis,
                "mean_power": power,
                "codebook": codebook.name,
                "metric": args.metric,
                "snr_db": snr_db,
                **_statistics(best, index if len(levels) > 1 else ...),
                "matrices": matrices,
                "seconds": seconds / len(levels),
                "matrices_per_second": matrices * len(levels) / seconds,
                "warnings": warnings + plausibility.of_power(power, snr_db, noise_var),
            }
        )
    return best, summaries


def _channel(args: argparse.Namespace, codebook: Codebook | None) -> Loaded:
    if args.file is not None:
        limit = MAX_BYTES if args.max_bytes is None else args.max_bytes
        return read(args.file, args.variable, args.imag, args.complex_axis, limit, mmap=True)
    ports = codebook.ports if codebook else 4
    draw = channels.ula if ports % 2 else channels.cross_polarised
    return Loaded(draw((4000, 50), rx=2, tx=ports, correlation="high", seed=1), None, None)


def _usual_codebook(H: NDArray[Any], axes: Axes, ports: int) -> Codebook:
    if ports not in _BY_PORTS:
        raise ValueError(
            f"the channel has shape {H.shape}, with {ports} transmit antennas on axis "
            f"{axes.named['tx_axis']}; name the antennas' axes with --rx-axis and --tx-axis, or "
            "give a --codebook"
        )
    return _BY_PORTS[ports]()


def _along_first_axis(levels: list[float], axes: Axes) -> Any:
    """Several noise levels become a batch axis ahead of the channel's own."""
    return levels[0] if len(levels) == 1 else np.reshape(levels, [-1] + [1] * len(axes.batch))


def _timed(
    H: NDArray[Any], codebook: Codebook, args: argparse.Namespace, noise: dict[str, Any]
) -> tuple[Selection, float]:
    options = {name: getattr(args, name) for name in _PASSED_ON} | noise
    subbands = args.subbands[0] if args.subbands and len(args.subbands) == 1 else args.subbands
    start = time.perf_counter()
    best = select(H, codebook, subbands=subbands, **options)
    return best, time.perf_counter() - start


def _mean_power(H: NDArray[Any]) -> float:
    """In blocks, since a mapped file may be larger than memory."""
    flags: Any = ["external_loop", "buffered"]
    blocks: Any = np.nditer(H, flags, op_dtypes=[complex], casting="unsafe", buffersize=1 << 16)
    return float(sum(np.vdot(block, block).real / H.size for block in blocks))


def _statistics(best: Selection, part: Any) -> dict[str, Any]:
    """Of the reports at the index ``part``."""
    rank = best.rank[part]
    rate = best.rate[part]
    cqi = best.cqi[part]
    reports = rank.size
    ranks, counts = np.unique(rank, return_counts=True)
    # Type II seldom repeats a precoder, so there only its beams are counted.
    names = ["rank", *best._index_names()]
    indices = np.broadcast_arrays(
        *(getattr(best, name)[part].reshape(reports, -1) for name in names)
    )
    sizes = [int(index.max()) + 1 for index in indices]
    codes, uses = np.unique(np.ravel_multi_index(indices, sizes), return_counts=True)
    commonest = [
        dict(zip(names, map(int, np.unravel_index(codes[k], sizes)), strict=True))
        | {"share": uses[k] / uses.sum()}
        for k in np.argsort(-uses, kind="stable")[:_COMMONEST]
    ]
    return {
        "reports": reports,
        "rank_shares": {int(r): n / reports for r, n in zip(ranks, counts, strict=True)},
        "commonest_precoders": commonest,
        "mean_rate": float(rate.mean(dtype=np.float64)),
        "mean_cqi": float(cqi[..., 0].mean()),
    }


def _text(summary: dict[str, Any]) -> str:
    source = summary["file"] or "built-in, highly correlated"
    if summary["variable"] is not None:
        imag = "" if summary["imag"] is None else f" + j {summary['imag']}"
        source += f", variable {summary['variable']}{imag}"
    rx = "(no axis)" if summary["rx_axis"] is None else f"on axis {summary['rx_axis']}"
    shares = (f"rank {rank}: {share:.1%}" for rank, share in summary["rank_shares"].items())
    rows = [
        ("channel", f"{source}; shape {summary['shape']}, mean power {summary['mean_power']:.3g}"),
        ("antennas", f"{summary['rx']:,} rx {rx}, {summary['tx']} tx on axis {summary['tx_axis']}"),
        ("codebook", "{codebook}; {metric} at {snr_db:.4g} dB".format(**summary)),
        ("reports", f"{summary['reports']:,}; {', '.join(shares)}"),
        ("mean rate", "{mean_rate:.4g} bit/s/Hz; mean CQI {mean_cqi:.1f}".format(**summary)),
        (
            "speed",
            f"{summary['matrices_per_second']:,.0f} matrices/s, in {summary['seconds']:.3f} s",
        ),
    ]
    names = list(summary["commonest_precoders"][0])[:-1]
    rows.append(("commonest", " ".join(f"{name:>{_WIDTHS[name]}}" for name in names) + "   share"))
    for precoder in summary["commonest_precoders"]:
        indices = " ".join(f"{precoder[name]:{_WIDTHS[name]}}" for name in names)
        rows.append(("", f"{indices} {precoder['share']:7.1%}"))
    return "\n".join(f"{label:11}{text}" for label, text in rows)
