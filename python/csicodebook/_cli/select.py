"""``csicodebook select``: run a selection on a file and summarise it."""

import argparse
import json
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _blocks, _codebook_names, channels, codebooks
from .._args import spelling
from .._args.axes import Axes, resolve
from .._codebook import Codebook
from .._panels import panel_of, port_order
from .._select import Selection, select
from .._select.request import METRICS
from .._storage.reading import MAX_BYTES
from .._storage.results import save
from ..channels._files import read
from ..phy._abstraction import TABLES
from . import flags, output, select_summary

_DEFAULT_CODEBOOKS: dict[int, Callable[[], Codebook]] = {
    2: codebooks.lte_2tx,
    4: codebooks.lte_4tx_rel12,
    8: codebooks.lte_8tx,
}
_AXES = ("freq_axis", "time_axis", "rx_axis", "tx_axis")
# The flags that csi.select takes as they are.
_SELECT_OPTIONS = (*_AXES, "metric", "ranks", "pmi", "cqi_table", "threads")
# Those that say how to read the file.
_FILE_OPTIONS = ("variable", "imag", "complex_axis", "max_bytes")
# Every argument of the library's that is a flag here.
_FLAGS = (*_SELECT_OPTIONS, *_FILE_OPTIONS, "subbands", "snr_db", "noise_var")

# The built-in channel has so many users and resource blocks, and by default so many ports.
_BUILT_IN_SHAPE = (4000, 50)
_BUILT_IN_PORTS = 4
# A mapped file may be larger than memory, so its power is summed over so many entries at a time.
_ENTRIES_AT_ONCE = 2**16


class _Channel(NamedTuple):
    """The array to search, and what was made of it."""

    H: NDArray[Any]
    #: Its name in the file, or None.
    variable: str | None
    axes: Axes
    rx: int
    tx: int
    warnings: list[str]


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
    add("--cqi-table", **flags.one_of(TABLES), default="64qam")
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
    out = _destination(args)
    codebook = None if args.codebook is None else _codebook_names.parse(args.codebook)
    with spelling.as_flags(_FLAGS):
        best, summaries = _search(args, _channel(args, codebook), codebook)
    # The noise levels differ only in a warning about the power, and one of those is enough.
    for warning in max((summary["warnings"] for summary in summaries), key=len):
        output.warn(warning)
    try:
        if out is not None:
            save(out, best)
    finally:
        # The summary is printed even if the file fails, and the file is kept even if printing does.
        if args.json:
            print(json.dumps(summaries if len(summaries) > 1 else summaries[0], indent=2))
        else:
            print("\n\n".join(map(select_summary.as_text, summaries)))


def _destination(args: argparse.Namespace) -> str | None:
    """Give the checked path of --out, or None if nothing is to be saved."""
    if args.out == "":
        output.warn("--out is empty, so nothing is saved")
    if not args.out:
        return None
    inputs = [("channel", args.file), ("codebook", args.codebook)]
    return output.destination("--out", args.out, ("npz", "mat"), inputs)


def _channel(args: argparse.Namespace, codebook: Codebook | None) -> _Channel:
    """Read the file, or draw the built-in channel, and find its axes."""
    if args.file is None:
        H = _built_in_channel(codebook)
        variable = None
        source = "H"
        warnings = [
            f"{spelling.flag(name)} has no effect, since there is no file to read"
            for name in _FILE_OPTIONS
            if getattr(args, name) is not None
        ]
    else:
        H, variable, doubt = read(
            args.file,
            variable=args.variable,
            imag=args.imag,
            complex_axis=args.complex_axis,
            max_bytes=MAX_BYTES if args.max_bytes is None else args.max_bytes,
            mmap=True,
        )
        source = args.file if variable is None else f"{variable!r} in {args.file}"
        warnings = [doubt] if doubt else []
    if not H.size:
        raise ValueError(f"{source} has shape {H.shape}; it holds no channels")
    if H.ndim == 1 and args.rx_axis is not None:
        raise ValueError(f"{source} has shape {H.shape}; if that is [tx], pass --rx-axis none")
    named_axes = {name: getattr(args, name) for name in _AXES}
    axes = resolve(source, H.shape, named_axes, required=["tx_axis"])
    rx = 1 if args.rx_axis is None else H.shape[args.rx_axis]
    tx = H.shape[args.tx_axis]
    warnings += select_summary.doubts_of_parts(H, axes)
    warnings += select_summary.doubts_of_antennas(H, axes, rx, tx)
    return _Channel(H=H, variable=variable, axes=axes, rx=rx, tx=tx, warnings=warnings)


def _built_in_channel(codebook: Codebook | None) -> NDArray[Any]:
    """Draw highly correlated channels from the antennas that the codebook is made for."""
    options: dict[str, Any] = {"rx": 2, "correlation": "high", "seed": 1}
    if codebook is None:
        return channels.cross_polarised(_BUILT_IN_SHAPE, tx=_BUILT_IN_PORTS, **options)
    if codebook.ports % 2:
        return channels.ula(_BUILT_IN_SHAPE, tx=codebook.ports, **options)
    panel = panel_of(codebook)
    if panel is not None and panel[1] > 1:
        # Without a panel the antennas form one row.
        options["panel"] = panel
    H = channels.cross_polarised(_BUILT_IN_SHAPE, tx=codebook.ports, **options)
    return H.take(port_order(codebook), axis=-1)


def _search(
    args: argparse.Namespace, channel: _Channel, codebook: Codebook | None
) -> tuple[Selection, list[dict[str, Any]]]:
    """Select at every noise level at once, and summarise the reports of each level."""
    noise_name = "snr_db" if args.noise_var is None else "noise_var"
    levels = np.atleast_1d(getattr(args, noise_name)).tolist()
    options = {name: getattr(args, name) for name in _SELECT_OPTIONS}
    options[noise_name] = _along_first_axis(levels, channel.axes)
    has_one_size = args.subbands is not None and len(args.subbands) == 1
    options["subbands"] = args.subbands[0] if has_one_size else args.subbands
    try:
        if codebook is None:
            codebook = _default_codebook(channel)
        H = channels.normalize(channel.H) if args.normalize else channel.H
        start = time.perf_counter()
        best = select(H, codebook, **options)
        seconds = time.perf_counter() - start
    except ValueError as error:
        # A wrong reading of the axes is the likeliest cause.
        hints = select_summary.doubts_of_parts(channel.H, channel.axes)
        raise ValueError(". Also, ".join([str(error), *hints])) from None

    matrices = H.size // (channel.rx * channel.tx)
    power = _mean_power(H)
    summaries = []
    for position, level in enumerate(levels):
        noise_var = None if args.noise_var is None else level
        # Adding 0.0 turns -0.0 into 0.0.
        snr_db = level if noise_var is None else -10 * math.log10(noise_var) + 0.0
        summaries.append(
            {
                "file": args.file,
                "variable": channel.variable,
                "imag": args.imag,
                "shape": H.shape,
                "rx": channel.rx,
                "tx": channel.tx,
                "rx_axis": channel.axes.named["rx_axis"],
                "tx_axis": channel.axes.named["tx_axis"],
                "mean_power": power,
                "codebook": codebook.name,
                "metric": args.metric,
                "snr_db": snr_db,
                **select_summary.statistics(best[position] if len(levels) > 1 else best),
                "matrices": matrices,
                "seconds": seconds / len(levels),
                "matrices_per_second": matrices * len(levels) / seconds,
                "warnings": channel.warnings
                + select_summary.doubts_of_power(power, snr_db, noise_var),
            }
        )
    return best, summaries


def _default_codebook(channel: _Channel) -> Codebook:
    if channel.tx not in _DEFAULT_CODEBOOKS:
        raise ValueError(
            f"the channel has shape {channel.H.shape}, with {channel.tx} transmit antennas on axis "
            f"{channel.axes.named['tx_axis']}; name the antennas' axes with --rx-axis and "
            "--tx-axis, or give a --codebook"
        )
    return _DEFAULT_CODEBOOKS[channel.tx]()


def _along_first_axis(levels: list[float], axes: Axes) -> float | NDArray[Any]:
    """Shape several noise levels as a batch axis ahead of the channel's own."""
    if len(levels) == 1:
        return levels[0]
    return np.reshape(levels, [-1] + [1] * len(axes.batch))


def _mean_power(H: NDArray[Any]) -> float:
    power = 0.0
    for tile in _blocks.tiles_in_memory_order(H, _ENTRIES_AT_ONCE):
        entries = H[tile].ravel(order="K").astype(np.complex128)
        # Dividing each part keeps the sum from overflowing.
        power += float(np.vdot(entries, entries).real) / H.size
    return power
