"""``csicodebook decode``: read one NR report from its configuration and its bits."""

import argparse
import json
import math
import re
from typing import Any

from .._args import check, spelling
from .._args.notation import Reading
from ..feedback import Scheme, State, from_rrc
from ..feedback._codec import Message
from . import decode_summary, flags
from .decode_summary import Payload

# The flags that from_rrc takes as they are.
_OPTIONS = ("resource_blocks", "first_block", "resources", "ports", "report_id")
_REPORT_TYPES = ("csi", "part1", "part2")
_OTHER_UCI = "HARQ-ACK and SR bits must be removed first: on PUCCH they come before the CSI"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "decode",
        help="read an NR report from its RRC configuration and its UCI bits",
        description="Print each field of an NR CSI report, and its rank, CQI and PMI.",
    )
    parser.set_defaults(run=_run)
    parser.add_argument("config", help="a JSON file with a CSI-ReportConfig, or a message with one")
    parser.add_argument("--json", action="store_true", help="print JSON, with the precoder")

    title = "the bits, as binary digits or a dump of bytes, without HARQ-ACK and SR"
    add = parser.add_argument_group(title).add_argument
    add("--csi", metavar="BITS", help="a report of one part: wideband, on PUCCH")
    add("--part1", metavar="BITS", help="part 1; without part 2 it gives that part's length")
    add("--part2", metavar="BITS", help="part 2, which may lack its last levels")
    add(
        "--lsb-first",
        action="store_true",
        help="each is an integer whose lowest bit was sent first, as modems log it",
    )

    add = parser.add_argument_group("what the configuration does not say").add_argument
    count: dict[str, Any] = {"type": flags.integer, "metavar": "N"}
    add("--resource-blocks", **count, help="the size of the bandwidth part")
    add("--first-block", **count, default=0, help="its first common resource block; default: 0")
    add("--resources", **count, help="CSI-RS resources, for the CRI; default: the message's, or 1")
    add("--ports", **count, help="CSI-RS ports, for port selection and cri-RI-CQI")
    add("--report-id", **count, help="the reportConfigId, if the message has several")


def _run(args: argparse.Namespace) -> None:
    with spelling.as_flags(_OPTIONS):
        scheme = from_rrc(args.config, **{name: getattr(args, name) for name in _OPTIONS})
    state = None
    received = []
    for report_type, text in _texts(args, scheme).items():
        payload = _payload(scheme, report_type, text, state, args.lsb_first)
        state = _decoded(scheme, payload, state)
        _warn_of_unclear_padding(scheme, payload, state)
        received.append(payload)
    assert state is not None
    summary = decode_summary.summary(scheme, state, received)
    print(json.dumps(summary) if args.json else decode_summary.as_text(summary))


def _texts(args: argparse.Namespace, scheme: Scheme) -> dict[str, str]:
    """Give the bits as they were typed, by report type, and refuse those of another layout."""
    texts = {name: getattr(args, name) for name in _REPORT_TYPES if getattr(args, name) is not None}
    first_type = scheme.report_types[0]
    if first_type in texts and texts.keys() <= set(scheme.report_types):
        return texts
    length = scheme.payload_bits(first_type)
    if first_type == "csi":
        raise ValueError(f"this report has one part; give its {length} bits with --csi alone")
    raise ValueError(
        f"this report has two parts; give the {length} bits of the first with --part1, and those "
        "of the second with --part2"
    )


def _payload(
    scheme: Scheme, report_type: str, text: str, last: State | None, is_lsb_first: bool
) -> Payload:
    """Read the bits of one report type. ``last`` is the state that part 1 left, for part 2."""
    flag = spelling.flag(report_type)
    if last is None:
        length = scheme.payload_bits(report_type)
    else:
        length = int(scheme.payload_bits(report_type, last=last))
    if is_lsb_first:
        text = _reversed_integer(flag, text, length)
    elif re.fullmatch(r"\d*[2-9]\d*", text):
        raise ValueError(
            f"{flag} is {check.shown(text)}, which is no string of bits. For an integer whose "
            'lowest bit was sent first, add --lsb-first. Write hexadecimal bytes as "17 80", and '
            "a single one as \"'17'H\""
        )
    elif report_type != "part2" and _is_dump_of_zeros_and_ones(text, length):
        raise ValueError(
            f"{flag} is {check.shown(text)}, which reads as too few binary digits for {length} "
            "bits. If it is a dump of bytes, write 0x before each"
        )
    received = scheme._codec.read(flag, text, Message([[report_type]]), may_be_cut=True)
    return Payload(report_type, received, whole_length=length)


def _is_dump_of_zeros_and_ones(text: str, length: int) -> bool:
    """Tell whether a text such as ``10 00`` has a payload's length as bytes, and not as bits."""
    is_in_pairs = re.fullmatch("[01]{2}( [01]{2})+", text) is not None
    return is_in_pairs and len(text.split()) == math.ceil(length / 8)


def _reversed_integer(flag: str, text: str, length: int) -> str:
    """Give the bits of a logged integer in the order sent, which is from its lowest bit up."""
    try:
        number = int(text, 0)
    except ValueError:
        raise ValueError(
            f"{flag} is {check.shown(text)}; with --lsb-first it must be an integer, such as 491 "
            "or 0x1eb"
        ) from None
    if not 0 <= number < 2**length:
        raise ValueError(
            f"{flag} is {check.shown(number)}; the report has {length} bits, so it must be 0 or "
            f"more and below 2**{length}. {_OTHER_UCI}"
        )
    return "".join(str(number >> place & 1) for place in range(length))


def _decoded(scheme: Scheme, payload: Payload, last: State | None) -> State:
    """Decode one payload. If its length may be at fault, the error names the usual cause."""
    try:
        table, valid = scheme._codec.decode(
            [payload.received], last=None if last is None else last._table, errors="raise"
        )
    except ValueError as error:
        if len(payload.digits) == payload.whole_length:
            raise
        # Bytes hide their length, so the decoder may have blamed a field.
        is_padded = payload.received.is_padded
        length = f" The whole payload has {payload.whole_length} bits." if is_padded else ""
        raise ValueError(f"{error}.{length} {_OTHER_UCI}") from None
    return State._of(scheme, table, valid)


def _warn_of_unclear_padding(scheme: Scheme, payload: Payload, state: State) -> None:
    """Warn if the zeros that fill a last byte may have been read as a further level."""
    if not payload.received.is_padded:
        return
    fields = scheme._codec.sent_fields(payload.report_type, state._table)
    ends = decode_summary.level_ends(fields).values()
    lengths = [len(bits) for bits in Reading(payload.digits, spare="right").fitted(ends)]
    if len(lengths) > 1:
        check.warn(
            f"{spelling.flag(payload.report_type)} ends in zeros that may only fill its last byte, "
            f"so it may have {' or '.join(map(str, lengths))} bits. It is read as the longest; "
            "give binary digits to leave no doubt"
        )
