"""``csicodebook compare``: simulate a link under several schemes, and print their rates."""

import argparse
import json
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .. import _codebook_names, _extras, plot, simulate
from .._args import spelling
from .._codebook import Codebook
from .._panels import panel_of
from .._storage import writing
from ..phy._abstraction import CODES, COMBININGS, TABLES, Abstraction
from ..simulate._engine.schemes import DEFAULT_PORTS, labelled, ports
from . import channel_flags, flags, output

# The flags that are arguments of simulate.link under the same name.
_LINK_OPTIONS = (
    "snr_db",
    "drops",
    "tolerance",
    "seed",
    "period_ms",
    "delay_ms",
    "bit_error_rate",
    "open_loop",
    "max_rank",
    "mode",
    "resource_blocks",
    "harq",
    "outer_loop",
    "subcarrier_spacing_khz",
)
# Those that are arguments of phy.Abstraction.
_PHY_OPTIONS = ("table", "loss_db", "combining")
_CONNECT_TIMEOUT_S = 10


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="simulate feedback schemes and compare their rates",
        description="Simulate one closed-loop link under each scheme, on the same channels, "
        "beside ideal (svd) and random precoding.",
    )
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add(
        "schemes",
        nargs="+",
        metavar="SCHEME",
        help="a scheme such as nec/1.2, lte/4tx or nr/wideband; or a codebook, which is "
        f"{_codebook_names.HELP}",
    )
    add(
        "--snr-db",
        type=flags.decibels,
        default=[0, 10, 20],
        metavar="DB",
        help="as in -10,-5,0 or -10:5:10; default: 0 10 20",
    )
    add("--drops", type=flags.integer, metavar="N", help="channels to average over; default: 200")
    add(
        "--tolerance",
        type=flags.share,
        metavar="SHARE",
        help="run until the rates are this sure: 0.01",
    )
    add("--seed", type=flags.integer, metavar="N", help="default: a new one, which the table shows")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster that has this scheduler")

    add = parser.add_argument_group("feedback").add_argument
    add("--period-ms", type=_milliseconds, default=5, metavar="MS", help="default: 5")
    add("--delay-ms", type=_milliseconds, default=5, metavar="MS", help="default: 5")
    add("--bit-error-rate", type=flags.share, default=0.0, metavar="P", help="default: 0")
    add("--max-rank", type=flags.integer, metavar="RANK", help="default: the receive antennas")
    add(
        "--mode",
        type=str.lower,
        help="report every scheme's precoders in this mode, such as mode3-2",
    )
    add("--open-loop", action="store_true", help="also run LTE's open-loop scheme")

    add = parser.add_argument_group("the channel").add_argument
    channel_flags.add_flags(add)
    add("--resource-blocks", type=flags.integer, metavar="N", help="default: 50")
    add(
        "--subcarrier-spacing-khz",
        type=flags.integer,
        default=15,
        metavar="KHZ",
        help="NR's numerology, such as 30; default: 15",
    )

    add = parser.add_argument_group("throughput").add_argument
    add(
        "--phy",
        **flags.one_of(CODES),
        help="give the throughput of a link with NR's code or LTE's; default: Shannon's rate",
    )
    add("--table", **flags.one_of(TABLES), help="the CQI and MCS tables; default: 64qam")
    add("--loss-db", type=flags.number, metavar="DB", help="the receiver's loss; default: 0")
    add("--harq", type=flags.integer, metavar="N", help="most transmissions of a block; default: 4")
    add("--combining", **flags.one_of(COMBININGS), help="what HARQ resends; default: incremental")
    add(
        "--outer-loop",
        action=argparse.BooleanOptionalAction,
        help="correct the CQI until a tenth of the blocks fail; default: on",
    )

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print a list of records instead of the table")
    add("--plot", metavar="FILE", help="save the rate curves, as .png, .pdf or .svg")


def _run(args: argparse.Namespace) -> None:
    schemes = labelled({text: text for text in args.schemes})
    channel = channel_flags.model(args, ports(schemes) or DEFAULT_PORTS, _shared_panel(schemes))
    phy = _coded_link(args)
    save_plot = None if args.plot is None else _plot_saver(args.plot, args.schemes)
    options = {name: getattr(args, name) for name in _LINK_OPTIONS}
    with _client(args.scheduler) as client:
        results = simulate.link(schemes, channel, phy=phy, client=client, **options)
    try:
        if save_plot is not None:
            save_plot(results)
    finally:
        # The results are printed even if the plot fails, and it is kept even if printing does.
        print(json.dumps(results.records(), indent=2) if args.json else results)


def _shared_panel(handsets: Mapping[str, simulate.Handset]) -> tuple[int, int] | None:
    """Give the panel that the listed codebooks are made for, if they agree on one.

    A scheme that is listed by name has no say: an ``nr/`` name takes the channel's panel.
    """
    entries = [handset.scheme for handset in handsets.values()]
    panels = {panel_of(entry) for entry in entries if isinstance(entry, Codebook)}
    panels.discard(None)
    return panels.pop() if len(panels) == 1 else None


def _milliseconds(text: str) -> float:
    """Read a time, which need not be whole, since a slot of NR's may be shorter than 1 ms."""
    value = flags.number(text)
    return int(value) if value.is_integer() else value


def _coded_link(args: argparse.Namespace) -> Abstraction | None:
    """Build the link that --phy and its options describe; None stands for Shannon's rate."""
    options = {name: getattr(args, name) for name in _PHY_OPTIONS}
    options = {name: value for name, value in options.items() if value is not None}
    if args.phy is not None:
        return Abstraction(args.phy, **options)
    if options:
        flag = spelling.flag(next(iter(options)))
        raise ValueError(f"{flag} is given but --phy is not; add --phy ldpc or --phy turbo")
    return None


def _plot_saver(text: str, schemes: list[str]) -> Callable[[simulate.Results], None]:
    """Make a function that saves the rate curves to the file ``text``.

    The file's name is checked now, so that a long run does not end in a typo.
    """
    figure = _extras.require("matplotlib.figure").Figure(layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    inputs = [("codebook", name) for name in schemes]
    path = output.destination("--plot", text, formats, inputs)

    def save_plot(results: simulate.Results) -> None:
        try:
            plot.rate_curves(results, ax=figure.subplots())
            with writing.replacing(path) as file:
                figure.savefig(file, format=output.extension(path), dpi=150)
        except Exception as error:
            raise OSError(f"--plot {text} was not saved: {output.described(error)}") from None

    return save_plot


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    """Connect to the Dask scheduler at ``address``, if any, and keep its failures to one line."""
    if address is None:
        yield None
        return
    if not address.strip():
        # Dask would fall back on an address from its configuration, or start a cluster.
        raise ValueError("--scheduler is empty; it must be a scheduler's address, tcp://HOST:PORT")
    distributed = _extras.require("distributed")
    # Dask logs a traceback for each failure that it also raises.
    previous_level = logging.root.manager.disable
    logging.disable()
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        with client:
            yield client
    except (ValueError, TypeError, KeyboardInterrupt):
        raise
    except BaseException as error:
        raise OSError(
            f"the run on the scheduler at {address} failed: {output.described(error)}"
        ) from None
    finally:
        logging.disable(previous_level)
