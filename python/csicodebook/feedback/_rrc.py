"""A scheme from NR's ``CSI-ReportConfig`` (TS 38.331 6.3.2)."""

import difflib
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .._args import check, spelling
from .._type2 import Type2Codebook
from . import _recipe, _rrc_codebooks, _rrc_message
from ._catalog import _NR_MODES
from ._rrc_codebooks import ConfiguredCodebook
from ._rrc_fields import Field, stem
from ._rrc_message import ReportConfig
from ._scheme import Scheme
from ._subbands import nr_subbands

_CHANNELS = {
    "periodic": "pucch",
    "semiPersistentOnPUCCH": "pucch",
    "semiPersistentOnPUSCH": "pusch",
    "aperiodic": "pusch",
}
_QUANTITIES = ("cri-RI-PMI-CQI", "cri-RI-LI-PMI-CQI", "cri-RI-i1", "cri-RI-i1-CQI", "cri-RI-CQI")
_CQI_TABLES = {"table1": "64qam", "table2": "256qam", "table3": "low-se"}
_HAS_SUBBAND_CQI = {"widebandCQI": False, "subbandCQI": True}
_HAS_SUBBAND_PMI = {"widebandPMI": False, "subbandPMI": True}
# The second size of TS 38.214 Table 5.2.1.4-2 is twice the first.
_SUBBAND_SIZE_FACTORS = {"value1": 1, "value2": 2}
# A narrower bandwidth part has no subbands.
_LEAST_BLOCKS_WITH_SUBBANDS = 24
_MOST_BLOCKS = 275
_MOST_PORTS = 128
_MOST_RESOURCES = 8
_HIGHEST_REPORT_ID = 47

#: The fields of a ``CSI-ReportConfig`` that make its scheme.
_READ = (
    "reportConfigType",
    "reportQuantity",
    "reportFreqConfiguration",
    "cqi-Table",
    "subbandSize",
    "cqi-BitsPerSubband-r17",
    "non-PMI-PortIndication",
    *_rrc_codebooks.READERS,
)
# The next two tables name fields without the suffix of their release, such as -r17 or -v1610.
#: The fields that say when and on what a report is made, and leave its bits as they are.
_IGNORED = (
    "reportConfigId",
    "carrier",
    "resourcesForChannelMeasurement",
    "csi-IM-ResourcesForInterference",
    "nzp-CSI-RS-ResourcesForInterference",
    "timeRestrictionForChannelMeasurements",
    "timeRestrictionForInterferenceMeasurements",
    "semiPersistentOnPUSCH",
    "aperiodic",
    "dummy",
    # It applies only to reports of RSRP and SINR.
    "groupBasedBeamReporting",
    "csi-ReportSubConfigToReleaseList",
    "portMappingMethod",
)
#: The fields that change the bits in a way that is not built, with what they configure.
_UNSUPPORTED = {
    "reportQuantity": "another quantity than rank, PMI and CQI",
    "codebookConfig": "a codebook that is not built",
    "csi-ReportMode": "a report for two transmission points",
    "numberOfSingleTRP-CSI-Mode1": "a report for two transmission points",
    "sharedCMR": "a report for two transmission points",
    "csi-ReportSubConfigToAddModList": "sub-reports",
    "valueOfM": "a report with several CRIs",
}
# An unknown name that is so much like a known one, by difflib's ratio, is taken for a misspelling.
_MISSPELLING_RATIO = 0.85


def from_rrc(
    config: Mapping[str, Any] | Sequence[Any] | str | bytes | os.PathLike[str],
    *,
    resource_blocks: int | None = None,
    first_block: int = 0,
    resources: int | None = None,
    ports: int | None = None,
    report_id: int | None = None,
) -> Scheme:
    """The scheme of an NR ``CSI-ReportConfig``, with its restrictions and its CQI table.

    A field that would change the bits and is not supported is refused by its path. Fields that
    leave the bits as they are, such as the report's timing, are ignored, and an unknown one gets a
    warning. A configuration without a codebook is a report on one port, unless its quantity is
    ``cri-RI-CQI`` and it has more.

    Parameters
    ----------
    config
        The configuration, or any RRC message that holds it. It may be JSON text, the path of a
        JSON file, or the value that asn1tools or pycrate decodes. In JSON a bit string is
        hexadecimal and padded on the right, so the two bits ``10`` are ``"80"``.
    resource_blocks, first_block
        The size of the bandwidth part, and the common resource block at which it starts. A Type I
        report with neither subbands nor a ``csi-ReportingBand`` does not need them.
    resources
        The number of CSI-RS resources among which the CRI chooses. By default it is taken from the
        ``CSI-MeasConfig`` of the cell that the report measures. If that does not say, it is 1.
    ports
        The ports of the CSI-RS, which port selection and ``cri-RI-CQI`` do not state themselves.
        By default they too are taken from the message.
    report_id
        The ``reportConfigId``, if the message has several report configurations.

    Examples
    --------
    >>> config = {
    ...     "reportConfigType": {"periodic": {}},
    ...     "reportQuantity": {"cri-RI-CQI": None},
    ...     "cqi-Table": "table2",
    ... }
    >>> scheme = csi.feedback.from_rrc(config, ports=4)
    >>> scheme.layout("csi", rank=1)
    (('ri', 2), ('cqi', 4))
    >>> scheme.decode({"csi": "01 1100"})
    <State: rank 2, i1 0, i2 0, cqi [12, -1]>
    """
    resource_blocks = _optional_integer("resource_blocks", resource_blocks, 1, _MOST_BLOCKS)
    first_block = check.integer(spelling.name("first_block"), first_block)
    resources = _optional_integer("resources", resources, 1, _MOST_RESOURCES)
    ports = _optional_integer("ports", ports, 1, _MOST_PORTS)
    report_id = _optional_integer("report_id", report_id, 0, _HIGHEST_REPORT_ID)

    report = _rrc_message.report_config(config, report_id)
    fields = report.fields
    _check_names(fields)
    quantity = fields["reportQuantity"].alternative(_QUANTITIES).name
    configured = _codebook(report, quantity, ports)
    frequency_options = _frequency(fields, quantity, configured, resource_blocks, first_block)
    options: dict[str, Any] = {
        "quantity": quantity,
        "sent_on": _channel(fields["reportConfigType"], configured),
        "resources": resources or _resources(report, quantity, configured),
        **frequency_options,
    }
    if configured.time_cqi is not None:
        options["time_cqi"] = configured.time_cqi
    table = fields.get("cqi-Table")
    cqi_table = None if table is None else table.enumerated(_CQI_TABLES)
    _check_all_is_read(fields)

    name = "CSI-ReportConfig" if report.id is None else f"CSI-ReportConfig {check.shown(report.id)}"
    with fields.blamed():
        scheme = Scheme(configured.codebook, name=name, **options)
    for field, arguments in configured.restrictions:
        with field.blamed():
            scheme = scheme.restrict(**arguments)
    return Scheme._of(scheme._recipe | _recipe.checked(cqi_table=cqi_table))


def _optional_integer(name: str, value: object, low: int, high: int) -> int | None:
    return None if value is None else check.integer(spelling.name(name), value, low, high)


def _check_names(fields: Field) -> None:
    """Refuse a configuration's unsupported and misspelt fields, and warn of unknown ones."""
    known = {name.lower(): name for name in (*_UNSUPPORTED, *_IGNORED, *_READ)}
    for name in map(str, fields.value):
        field = fields.get(name)
        if field is None or name in _READ or stem(name) in _IGNORED:
            continue
        if stem(name) in _UNSUPPORTED:
            raise field.unsupported(f"it configures {_UNSUPPORTED[stem(name)]}")
        similar = difflib.get_close_matches(
            stem(name).lower(), known, n=1, cutoff=_MISSPELLING_RATIO
        )
        if similar:
            raise ValueError(f"{field.path} is an unknown field; is it {known[similar[0]]}?")
        _check_hides_nothing(field)
        check.warn(f"{field.path} is an unknown field, and is taken to leave the bits as they are")


def _check_hides_nothing(unknown: Field) -> None:
    """Refuse a group of extensions that a decoder has left undecoded, or kept apart."""
    # That is pycrate's name for an extension that its schema lacks.
    if unknown.name.startswith("_ext_"):
        raise unknown.unsupported(
            "it is not decoded, and may change the bits. Decode with a later release of TS 38.331"
        )
    for name in unknown.value if isinstance(unknown.value, Mapping) else ():
        if unknown.value[name] is not None and (name in _READ or stem(name) in _UNSUPPORTED):
            raise unknown.unsupported(f"it holds {name}, which belongs beside reportQuantity")


def _check_all_is_read(fields: Field) -> None:
    """Refuse any field within the codebook or the frequency configuration that was not read."""
    for field in fields.unread():
        raise field.unsupported("it is unknown here, and may change the bits")


def _codebook(report: ReportConfig, quantity: str, ports: int | None) -> ConfiguredCodebook:
    """Read the codebook. ``ports`` is the caller's, and must agree with it."""
    fields = report.fields
    indication = fields.get("non-PMI-PortIndication") if quantity == "cri-RI-CQI" else None
    present = [name for name in _rrc_codebooks.READERS if fields.get(name) is not None]
    if len(present) > 1:
        raise ValueError(f"{fields[present[0]].path} and {present[1]} are both given; it takes one")
    is_one_panel = present == ["codebookConfig-r19"]
    port_counts = {ports} if ports else _rrc_message.port_counts(report, is_one_panel)
    if not present:
        csi_rs_ports = _rrc_message.the_only(port_counts, "ports")
        if quantity == "cri-RI-CQI" and indication is None:
            csi_rs_ports = csi_rs_ports or _rrc_message.assume_one(report, "ports")
        if quantity != "cri-RI-CQI" and csi_rs_ports not in (None, 1):
            raise ValueError(
                f"the CSI-RS has {csi_rs_ports} ports, but {quantity} without a codebookConfig is "
                "a report on one port"
            )
        return _rrc_codebooks.without_pmi(indication, csi_rs_ports)

    field = fields[present[0]]
    configured = _rrc_codebooks.READERS[field.name](field, port_counts)
    if ports not in (None, configured.codebook.ports):
        raise ValueError(
            f"{spelling.name('ports')} is {ports}, but {field.path} is for "
            f"{configured.codebook.ports}"
        )
    # A Doppler burst of Release 19 repeats the panel's resources, so their sum proves nothing.
    if port_counts and configured.codebook.ports not in port_counts and not is_one_panel:
        check.warn(
            f"the message's CSI-RS has {min(port_counts)} ports, but {field.path} is for "
            f"{configured.codebook.ports}"
        )
    if indication is not None:
        return _rrc_codebooks.without_pmi(indication, configured.codebook.ports)
    return configured


def _channel(report_type: Field, configured: ConfiguredCodebook) -> str:
    """Read whether the report is configured for PUCCH or for PUSCH."""
    chosen = report_type.alternative(_CHANNELS)
    if _CHANNELS[chosen.name] == "pucch" and isinstance(configured.codebook, Type2Codebook):
        raise chosen.unsupported("PUCCH carries only part 1 of a Type II report")
    return _CHANNELS[chosen.name]


def _resources(report: ReportConfig, quantity: str, configured: ConfiguredCodebook) -> int | None:
    """Count the resources among which the CRI chooses; None if there is no CRI."""
    indication = report.fields.get("non-PMI-PortIndication")
    if indication is not None and quantity == "cri-RI-CQI":
        # It has an entry for each resource.
        return _rrc_message.resource_count(report) or len(indication.elements())
    if not configured.has_cri:
        return None
    return _rrc_message.resource_count(report) or _rrc_message.assume_one(report, "resources")


def _frequency(
    fields: Field,
    quantity: str,
    configured: ConfiguredCodebook,
    resource_blocks: int | None,
    first_block: int,
) -> dict[str, Any]:
    """Read the mode and the subbands, as options of ``Scheme`` (TS 38.214 5.2.1.4)."""
    frequency = fields.get("reportFreqConfiguration") or Field({})
    cqi_format = frequency.get("cqi-FormatIndicator")
    pmi_format = frequency.get("pmi-FormatIndicator")
    band = frequency.get("csi-ReportingBand")
    has_subband_cqi = cqi_format is not None and cqi_format.enumerated(_HAS_SUBBAND_CQI)
    has_subband_pmi = pmi_format is not None and pmi_format.enumerated(_HAS_SUBBAND_PMI)
    # A format counts only if the quantity has that indicator, and enhanced Type II has no choice.
    has_subband_cqi &= quantity.endswith("CQI")
    has_subband_pmi &= "PMI" in quantity
    has_subband_pmi |= not configured.codebook._has_wideband_pmi

    options: dict[str, Any] = {"mode": _NR_MODES[has_subband_pmi, has_subband_cqi]}
    cqi_bits = fields.get("cqi-BitsPerSubband-r17")
    if cqi_bits is not None and has_subband_cqi:
        options["subband_cqi_bits"] = cqi_bits.enumerated({"bits4": 4})

    needs_subbands = (
        has_subband_cqi or has_subband_pmi or isinstance(configured.codebook, Type2Codebook)
    )
    if not needs_subbands and band is None:
        return options
    if resource_blocks is None:
        raise ValueError(
            f"{spelling.is_absent('resource_blocks')}, but the report's subbands depend on the "
            "size of the bandwidth part"
        )
    if resource_blocks < _LEAST_BLOCKS_WITH_SUBBANDS:
        if not needs_subbands:
            return options
        raise ValueError(
            f"{spelling.name('resource_blocks')} is {resource_blocks}; a report with subbands or "
            f"of Type II needs at least {_LEAST_BLOCKS_WITH_SUBBANDS}"
        )

    smaller_size = nr_subbands(resource_blocks).sizes[0]
    size = smaller_size * fields["subbandSize"].enumerated(_SUBBAND_SIZE_FACTORS)
    options |= {
        "resource_blocks": resource_blocks,
        "first_block": first_block,
        "subband_size": size,
    }
    if band is not None:
        options["reporting_band"] = _reporting_band(band, options, affects_bits=needs_subbands)
    return options


def _reporting_band(band: Field, options: dict[str, Any], affects_bits: bool) -> int | None:
    """Read the bitmap of subbands, whose last bit is the lowest. None stands for all of them."""
    bitmap = band.alternative()
    match = re.fullmatch(r"subbands(\d\d?)(-v1530)?", bitmap.name)
    if match is None:
        raise bitmap.unsupported("it must be one of subbands3 to subbands19-v1530")
    length = int(match[1])
    flags = bitmap.bits(length)
    subbands = nr_subbands(
        options["resource_blocks"],
        subband_size=options["subband_size"],
        first_block=options["first_block"],
    )
    if length == len(subbands.sizes):
        if flags == 0:
            raise bitmap.error("it must have at least one subband")
        return None if flags == 2**length - 1 else flags
    problem = (
        f"{bitmap.path} is for {length} subbands, but "
        f"{spelling.setting('resource_blocks', options['resource_blocks'])} from "
        f"{spelling.setting('first_block', options['first_block'])} gives {len(subbands.sizes)} of "
        f"{options['subband_size']} blocks"
    )
    if affects_bits:
        raise ValueError(problem)
    check.warn(f"{problem}. The wideband report is taken to cover the whole band")
    return None
