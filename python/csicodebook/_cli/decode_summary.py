"""What ``csicodebook decode`` says of one report, as JSON's values and as text."""

import math
import textwrap
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import numpy as np

from .. import design
from .._codebook import Codebook
from .._panels import panel_of, port_order
from ..feedback import Scheme, State
from ..feedback._codec import Received, SentField
from ..feedback._pmi import RecordPmi
from ..phy import Abstraction

_MODULATIONS = {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}
# The tables print a code rate as a multiple of one over this.
_CODE_RATE_UNITS = 1024
#: A subband's CQI less the wideband one, by the field's value: TS 38.214 Table 5.2.2.1-1.
_CQI_OFFSETS = ("the same as", "1 above", "2 or more above", "1 or more below")
#: The fields that hold a CQI or its offset, and which of the report's CQIs that is.
_CQI_FIELDS = {
    "cqi": "CQI",
    "cqi2": "CQI of the second codeword",
    "subband_cqi": "CQI",
    "subband_cqi2": "CQI of the second codeword",
    "second_cqi": "CQI of the later intervals",
    "second_subband_cqi": "CQI of the later intervals",
}
_OFFSET_FIELDS = {
    "cqi_offset": "CQI",
    "cqi2_offset": "CQI of the second codeword",
    "second_cqi_offset": "CQI of the later intervals",
}
_TYPE2_FIELDS = {
    "i11": "rotation of the beams, or first port",
    "i12": "subset of beams or ports",
    "i13": "strongest coefficient of a layer",
    "i14": "wideband amplitudes of a layer",
    "i15": "window of taps",
    "i16": "subset of taps",
    "i17": "bitmap of the coefficients, by priority",
    "i18": "strongest coefficient of each layer",
    "i110": "Doppler shift of each layer",
    "i21": "phases",
    "i22": "subband amplitudes",
    "i23": "amplitude of each layer's weaker polarisation",
    "i24": "amplitudes, by priority",
    "i25": "phases, by priority",
}
# In characters. A longer string of bits gets a line of its own.
_BITS_COLUMN = 16
_LINE_WIDTH = 100
_ROUNDING = 1e-6


class Payload(NamedTuple):
    """The bits of one report type."""

    report_type: str
    received: Received
    #: The length that it has if no level is omitted.
    whole_length: int

    @property
    def digits(self) -> str:
        return "".join(map(str, self.received.bits))


def summary(scheme: Scheme, state: State, payloads: list[Payload]) -> dict[str, Any]:
    """Gather what the payloads say, which left ``state``. What they do not say is left out."""
    facts: dict[str, Any] = {"scheme": scheme.name, "codebook": scheme.codebook.name, "fields": []}
    for payload in payloads:
        sent, omitted_levels = _arrived_fields(scheme, state, payload)
        facts["fields"] += _field_rows(scheme, state, payload, sent)
        if payload.report_type == "part2":
            facts["omitted_levels"] = omitted_levels
    if "part2" in scheme.report_types:
        facts["part2_bits"] = int(scheme.payload_bits("part2", last=state))

    names = {row["name"] for row in facts["fields"]}
    facts["rank"] = int(state.rank)
    facts |= {name: int(getattr(state, name)) for name in ("cri", "li") if name in names}
    # Part 2 has the second codeword's CQI.
    codewords = 2 if "cqi2" in names else 1
    if "cqi" in names:
        facts["cqi"] = state.cqi[:codewords].tolist()
    if names & {"cqi_offset", "subband_cqi"}:
        facts["subband_cqi"] = state.subband_cqi[:, :codewords].tolist()
    if "second_cqi" in names:
        facts["second_cqi"] = state.second_cqi[:codewords].tolist()
    if names & {"second_cqi_offset", "second_subband_cqi"}:
        facts["second_subband_cqi"] = state.second_subband_cqi[:, :codewords].tolist()
    # A pending state's indices and precoder are partly placeholders.
    facts["pending"] = bool(state.pending)
    if names & {"pmi1", "pmi2", "subband_pmi2", *_TYPE2_FIELDS} and not state.pending:
        facts |= _precoder_facts(scheme, state)
    return facts


def _arrived_fields(
    scheme: Scheme, state: State, payload: Payload
) -> tuple[list[SentField], list[int]]:
    """List the fields of the levels that a payload has room for, and the levels that it omits."""
    fields = scheme._codec.sent_fields(payload.report_type, state._table)
    omitted = [level for level, end in level_ends(fields).items() if end > len(payload.digits)]
    return [field for field in fields if field.level not in omitted], omitted


def level_ends(fields: list[SentField]) -> dict[int, int]:
    """Give, by level, the length of a payload that ends with it."""
    ends = accumulate(sum(field.widths) for field in fields)
    return {field.level: end for field, end in zip(fields, ends, strict=True)}


def _field_rows(
    scheme: Scheme, state: State, payload: Payload, fields: list[SentField]
) -> list[dict[str, Any]]:
    """Cut a payload into its fields, and give each its bits, values and meaning."""
    digits = payload.digits
    rows = []
    position = 0
    for field in fields:
        words = []
        for width in field.widths:
            words.append(digits[position : position + width])
            position += width
        values = [int(word, 2) for word in words]
        rows.append(
            {
                "part": payload.report_type,
                "level": field.level,
                "name": field.name,
                "subband": field.subband,
                "bits": "".join(words),
                "values": values,
                "meaning": _meaning(scheme, state, field, values),
            }
        )
    return rows


def _meaning(scheme: Scheme, state: State, field: SentField, values: list[int]) -> str:
    """Put the values of one field in words."""
    name = field.name
    if name in _CQI_FIELDS:
        return f"{_CQI_FIELDS[name]} is {_cqi_in_words(values[0], scheme)}"
    if name in _OFFSET_FIELDS:
        return f"{_OFFSET_FIELDS[name]} is {_CQI_OFFSETS[values[0]]} the wideband one"
    if name in ("pmi1", "pmi2", "subband_pmi2"):
        return _grid_indices(state, field)
    if name == "nonzero":
        # Type II has a count for each layer, and enhanced Type II one for all.
        counts = [value + 1 for value in values[: int(state.rank)]]
        return f"coefficients that are not zero: {_spaced(counts)}"
    if name in _TYPE2_FIELDS:
        is_bitmap = max(field.widths) == 1 and len(values) > 1
        return _TYPE2_FIELDS[name] + ("" if is_bitmap else f": {_spaced(values)}")
    meanings = {
        "cri": f"CSI-RS resource {values[0]}",
        "ri": f"rank {state.rank}",
        "li": f"layer {values[0]} of the better codeword is the strongest",
        "padding": "zeros, which give every rank the same length",
    }
    return meanings[name]


def _cqi_in_words(cqi: int, scheme: Scheme) -> str:
    if cqi == 0:
        return "0: out of range"
    bits_per_symbol, code_rate = Abstraction(table=scheme._cqi_table).cqi_formats[cqi - 1]
    rate = round(code_rate * _CODE_RATE_UNITS)
    return f"{cqi}: {_MODULATIONS[int(bits_per_symbol)]} at code rate {rate}/{_CODE_RATE_UNITS}"


def _grid_indices(state: State, field: SentField) -> str:
    """Name the indices of a Type I field: those of i1, or those of one i2."""
    prefix = "i1" if field.name == "pmi1" else "i2"
    subband = () if field.subband is None else field.subband
    named = state.pmi.items()
    return ", ".join(f"{name} {index[subband]}" for name, index in named if name.startswith(prefix))


def _precoder_facts(scheme: Scheme, state: State) -> dict[str, Any]:
    """Give the PMI, its precoder and, for Type I, its flat indices and where its beams point."""
    facts: dict[str, Any] = {}
    pmi = state.pmi
    if isinstance(scheme._pmi, RecordPmi):
        pmi = scheme._pmi._with_layers(pmi, old=scheme.max_rank, new=int(state.rank))
    else:
        facts["i1"] = state.i1.tolist()
        facts["i2"] = state.i2.tolist()
        facts["beams"] = _beams(scheme.codebook, state)
    facts["pmi"] = {name: index.tolist() for name, index in pmi.items()}
    facts["precoder"] = {"real": state.precoder.real.tolist(), "imag": state.precoder.imag.tolist()}
    return facts


def _beams(codebook: Codebook, state: State) -> list[dict[str, float | None]]:
    """Find each layer's direction in the first subband, with antennas half a wavelength apart."""
    panel = panel_of(codebook)
    # Two ports are the two polarisations of one antenna, and so form no beam.
    if panel is None or panel == (1, 1):
        return []
    layers = state.subband_precoder[0, :, : int(state.rank)].T * np.sqrt(state.rank)
    on_one_panel = layers[:, np.argsort(port_order(codebook)), None]
    beams = design.beams(Codebook({1: on_one_panel}), panel=panel)
    return list(map(_direction, beams.angle.tolist(), beams.elevation.tolist()))


def _direction(angle_deg: float, elevation_deg: float) -> dict[str, float | None]:
    """Turn the angle across a panel's columns into an azimuth; None if no direction has both."""
    # sin(angle) = sin(azimuth) cos(elevation)
    sine = math.sin(math.radians(angle_deg)) / math.cos(math.radians(elevation_deg))
    if abs(sine) > 1 + _ROUNDING:
        return {"azimuth_deg": None, "elevation_deg": None}
    azimuth_deg = math.degrees(math.asin(np.clip(sine, -1, 1)))
    # Adding 0.0 drops the sign of a negative zero.
    return {
        "azimuth_deg": round(azimuth_deg, 1) + 0.0,
        "elevation_deg": round(elevation_deg, 1) + 0.0,
    }


def as_text(facts: dict[str, Any]) -> str:
    """Write a :func:`summary` for a terminal: the fields, and then what they come to."""
    lines = [f"{facts['scheme']}: {facts['codebook']}"]
    labels = [_label(row) for row in facts["fields"]]
    label_width = max(map(len, labels), default=0)
    for (part, level), rows in groupby(facts["fields"], lambda row: (row["part"], row["level"])):
        lines += ["", f"part2, level {level}" if part == "part2" else part]
        for row in rows:
            start = f"  {_label(row):{label_width}}  "
            if len(row["bits"]) > _BITS_COLUMN:
                lines.append(start + row["bits"])
                lines.append(" " * (len(start) + _BITS_COLUMN + 2) + row["meaning"])
            else:
                lines.append(f"{start}{row['bits']:{_BITS_COLUMN}}  {row['meaning']}")
    return "\n".join([*lines, "", *_conclusions(facts)])


def _label(row: dict[str, Any]) -> str:
    return row["name"] if row["subband"] is None else f"{row['name']}[{row['subband']}]"


def _conclusions(facts: dict[str, Any]) -> list[str]:
    lines = [f"rank {facts['rank']}"]
    for prefix, words in ("", "CQI"), ("second_", "CQI of the later intervals"):
        if f"{prefix}cqi" in facts:
            lines.append(f"{words} {_spaced(facts[f'{prefix}cqi'])}")
        by_codeword = zip(*facts.get(f"{prefix}subband_cqi", []), strict=True)
        lines += [f"  by subband {_spaced(cqis)}" for cqis in by_codeword]
    if "i1" in facts:
        named = ", ".join(f"{name} {index}" for name, index in facts["pmi"].items())
        lines.append(f"PMI {named} (flat: i1 {facts['i1']}, i2 {facts['i2']})")
    elif "pmi" in facts:
        lines.append("PMI")
        lines += [_array_in_words(name, index) for name, index in facts["pmi"].items()]
    for layer, beam in enumerate(facts.get("beams", [])):
        direction = f"azimuth {beam['azimuth_deg']}°, elevation {beam['elevation_deg']}°"
        if beam["azimuth_deg"] is None:
            direction = "outside the visible region"
        lines.append(f"beam of layer {layer}: {direction}")
    if facts.get("omitted_levels"):
        lines.append(
            f"part 2 is cut short of its {facts['part2_bits']} bits: the levels from "
            f"{facts['omitted_levels'][0]} on are omitted"
        )
        if facts["pending"]:
            lines.append("too little of the PMI has arrived to give a precoder")
    elif "part2_bits" in facts:
        lines.append(f"part 2 has {facts['part2_bits']} bits")
    return lines


def _array_in_words(name: str, values: Any) -> str:
    """Write one of Type II's arrays. One with several axes gets a line for each row."""
    if np.ndim(values) < 2:
        return f"  {name} {values}"
    rows = (f"  {name}[{k}] {row}".replace(",", "") for k, row in enumerate(values))
    return "\n".join(textwrap.fill(row, _LINE_WIDTH, subsequent_indent=" " * 10) for row in rows)


def _spaced(values: Any) -> str:
    return " ".join(map(str, values))
