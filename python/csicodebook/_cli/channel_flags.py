"""The flags that describe a channel model."""

import argparse
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..channels import CDL, Fading, Geometric, Model
from ..channels._antennas import ANTENNAS, Panel, crossed_array
from ..channels._cdl import CDL_NAMES, ROW_SPACING
from ..channels._profiles import PROFILES, TDL_NAMES
from . import flags

# The default of --spacing, in wavelengths.
_SPACING = 0.5


def add_flags(add: Callable[..., Any]) -> None:
    add(
        "--profile",
        **flags.one_of([*PROFILES, *TDL_NAMES, *CDL_NAMES]),
        default="EVA",
        help="default: EVA",
    )
    add("--doppler-hz", type=flags.number, default=5.0, metavar="HZ", help="default: 5")
    add("--rx", type=flags.integer, default=2, metavar="N", help="receive antennas; default: 2")
    add(
        "--tx",
        type=flags.integer,
        metavar="N",
        help="transmit antennas; default: the ports of the schemes, or 4 for nr/ names",
    )
    add(
        "--antennas",
        **flags.one_of(ANTENNAS),
        help="default: cross-polarised, if the counts are even",
    )
    add(
        "--spacing", type=flags.number, default=_SPACING, metavar="WAVELENGTHS", help="default: 0.5"
    )
    add(
        "--panel",
        type=_panel,
        metavar="N1,N2",
        help="columns and rows of crossed pairs, as in 4,2; default: those of an NR codebook. "
        "Without a CDL profile it implies the standard's test channel",
    )
    add(
        "--correlation",
        metavar="LEVEL",
        help="low, medium or high: the standard's test channel, steered if cross-polarised, "
        "in place of the sector channel",
    )
    add(
        "--rms-delay-ns",
        type=flags.number,
        metavar="NS",
        help="the delay spread of CDL-A to E and TDL-A to E; default: 100",
    )


def model(args: argparse.Namespace, ports: int, codebook_panel: Panel | None) -> Model:
    """Build the channel model that the flags describe.

    ``ports`` and ``codebook_panel`` are those of the schemes, and serve where no flag says
    otherwise.
    """
    tx = ports if args.tx is None and args.panel is None else args.tx
    panel = args.panel
    if panel is None and tx == ports and _can_take(codebook_panel, args):
        panel = codebook_panel
    if args.profile in CDL_NAMES:
        return _clustered(args, tx, panel)
    if args.profile in TDL_NAMES:
        return _test_channel(args, tx, panel)
    _refuse("--rms-delay-ns", args.rms_delay_ns, "it applies only to a CDL profile or TDL-A to E")
    if panel is None and args.correlation is None:
        return Geometric(
            args.profile,
            rx=args.rx,
            tx=tx,
            doppler_hz=args.doppler_hz,
            antennas=_antennas(args, tx, panel),
            spacing=args.spacing,
        )
    return _test_channel(args, tx, panel)


def _can_take(panel: Panel | None, args: argparse.Namespace) -> bool:
    """Tell whether a codebook's panel needs stating, and whether the other flags allow it."""
    if panel is None or panel[1] == 1:
        # Every model makes one row of its transmit antennas anyway.
        return False
    if args.profile in CDL_NAMES:
        return True
    # The test channel has crossed pairs at both ends and no spacing. If the flags ask for
    # something else, the model stays a line and the simulator warns of that.
    return bool(args.antennas != "ula" and args.rx % 2 == 0 and args.spacing == _SPACING)


def _antennas(args: argparse.Namespace, tx: int, panel: Panel | None) -> str:
    if args.antennas is not None:
        return str(args.antennas)
    come_in_pairs = panel is not None or (args.rx % 2 == 0 and tx % 2 == 0)
    return "cross-polarised" if come_in_pairs else "ula"


def _clustered(args: argparse.Namespace, tx: int | None, panel: Panel | None) -> CDL:
    _refuse("--correlation", args.correlation, "a CDL profile has its own")
    if args.antennas == "ula":
        _refuse("--antennas", args.antennas, "CDL is cross-polarised")
    _, panel = crossed_array(2, tx, panel)
    return CDL(
        args.profile,
        panel=panel,
        rx=args.rx,
        doppler_hz=args.doppler_hz,
        spacing=(args.spacing, ROW_SPACING),
        **_delay_spread(args),
    )


def _test_channel(args: argparse.Namespace, tx: int, panel: Panel | None) -> Fading:
    """Build the standard's test channel, with beam steering wherever it can have that."""
    if args.spacing != _SPACING:
        _refuse("--spacing", args.spacing, "a test channel has a correlation in its place")
    fading = Fading(
        args.profile,
        rx=args.rx,
        tx=tx,
        panel=panel,
        doppler_hz=args.doppler_hz,
        antennas=_antennas(args, tx, panel),
        correlation=args.correlation,
        **_delay_spread(args),
    )
    return replace(fading, beam_steering=fading.antennas != "ula" and fading.tx > 2)


def _delay_spread(args: argparse.Namespace) -> dict[str, Any]:
    """Give the model's keyword for --rms-delay-ns, or none to leave it its default."""
    return {} if args.rms_delay_ns is None else {"delay_spread_ns": args.rms_delay_ns}


def _refuse(flag: str, value: object, reason: str) -> None:
    """Raise if the flag has a value."""
    if value is not None:
        raise ValueError(f"{flag} is {value}; {reason}")


def _panel(text: str) -> Panel:
    """Read ``4,2``, ``(4, 2)`` or ``4x2``."""
    counts = flags.integers(re.sub(r"(?i)x", ",", text.strip("()")))
    if len(counts) != 2:
        raise argparse.ArgumentTypeError(f"it is {text!r}; it must be two numbers, as in 4,2")
    return counts[0], counts[1]
