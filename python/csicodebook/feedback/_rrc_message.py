"""Finds a ``CSI-ReportConfig`` in a file or an RRC message, with the CSI-RS that it measures."""

import json
import os
import stat
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._args import check, spelling
from ._rrc_fields import Field, is_named_pair

# An RRC message has at most 5 segments of 9000 bytes, and its report configurations lie about 25
# levels deep. These limits are well beyond that.
_MOST_BYTES = 2**23
_MOST_VALUES = 300_000
_MOST_DEPTH = 100
_LONGEST_NAME = 100
# Only a CSI-ReportConfig has one of these. Other types have a reportConfigId or reportQuantity too.
_MARKS = ("reportConfigType", "resourcesForChannelMeasurement", "reportFreqConfiguration")
# A CSI-MeasConfig that matters here has one of these.
_MEAS_LISTS = ("csi-ReportConfigToAddModList", "csi-ResourceConfigToAddModList")
# A list of more report configurations than a cell can have is cut short in an error.
_MOST_LISTED = 48
_PORTS = {f"p{ports}": ports for ports in (1, 2, 4, 8, 12, 16, 24, 32)}


class ReportConfig(NamedTuple):
    """A ``CSI-ReportConfig`` in its message."""

    fields: Field
    #: The ``CSI-MeasConfig`` of the cell that it measures. It is empty if the message lacks that
    #: cell, and None if the configuration came without a message.
    meas_config: Field | None

    @property
    def id(self) -> object:
        return self.fields.value.get("reportConfigId")


class _Place(NamedTuple):
    """A value that the search has yet to look into."""

    value: object
    path: str
    depth: int
    meas_config: Field | None
    #: The ``ServCellIndex`` of the cell that it configures, if the message says.
    cell: object


class _Found(NamedTuple):
    """What a message holds, in its order."""

    reports: list[ReportConfig]
    #: Each ``CSI-MeasConfig``, after the index of its cell.
    meas_configs: list[tuple[object, Field]]


def report_config(config: object, report_id: int | None) -> ReportConfig:
    """Load a configuration or a message, and pick its only report or the one with this id."""
    reports, meas_configs = _searched(_loaded(config))
    if not reports:
        raise ValueError(
            "config holds no CSI-ReportConfig, which has the field reportConfigType. If the "
            "message has its CellGroupConfig as an octet string, decode that and pass it"
        )
    matching = [report for report in reports if report_id in (None, report.id)]
    if len(matching) == 1:
        return _on_its_carrier(matching[0], meas_configs)
    if report_id is None:
        raise ValueError(
            f"config holds {len(reports)} report configurations, with the ids "
            f"{_listed(reports)}; choose one with {spelling.setting('report_id')}"
        )
    if not matching:
        raise ValueError(
            f"{spelling.name('report_id')} is {report_id}; config has the ids {_listed(reports)}"
        )
    raise ValueError(
        f"{spelling.name('report_id')} is {report_id}, which config has both at "
        f"{matching[0].fields.path} and at {matching[1].fields.path}; pass one cell's part of it"
    )


def _listed(reports: list[ReportConfig]) -> str:
    """List the reports' ids, each with its type and quantity."""
    entries = []
    for report in reports[:_MOST_LISTED]:
        choices = [report.fields.get(name) for name in ("reportConfigType", "reportQuantity")]
        names = [choice.alternative().name for choice in choices if choice is not None]
        entries.append(f"{check.shown(report.id)} ({', '.join(names)})")
    return ", ".join(entries) + (", ..." if len(reports) > _MOST_LISTED else "")


def _loaded(config: object) -> object:
    """Give the values of JSON text or of a JSON file. Values that are loaded stay as they are."""
    if isinstance(config, Mapping | list | tuple):
        return config
    if isinstance(config, bytes):
        return _parsed("config", config)
    if isinstance(config, str) and _is_text(config):
        text = config.removeprefix("\N{BYTE ORDER MARK}")
        return _parsed(f"config, {check.shown(config)},", text)
    if not isinstance(config, str | os.PathLike):
        raise TypeError(
            f"config is {check.shown(config)}; it must be a dictionary, JSON text or the path of a "
            "JSON file"
        )
    path = os.path.expanduser(os.fsdecode(config))
    # Opening a named pipe would wait for ever.
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise ValueError(f"{path!r} is not a regular file")
    with open(path, "rb") as file:
        return _parsed(repr(path), file.read(_MOST_BYTES + 1))


def _is_text(config: str) -> bool:
    """Tell a message's text, in JSON or any other notation, from a path."""
    if config.lstrip().startswith(("{", "[")):
        return True
    return ("{" in config or "\n" in config) and not os.path.exists(os.path.expanduser(config))


def _parsed(name: str, text: str | bytes) -> object:
    if len(text) > _MOST_BYTES:
        raise ValueError(f"{name} is over {_MOST_BYTES >> 20} MiB, too large for an RRC message")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        raise ValueError(
            f"{name} cannot be read as JSON: {error}. Decode a binary message with asn1tools or "
            "pycrate first; the text of ASN.1 or Wireshark is not read"
        ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Make a dictionary of a JSON object. By default, a repeated name keeps its last value."""
    values = {}
    for name, value in pairs:
        if name in values:
            raise ValueError(f"one object has {check.shown(name)} twice")
        values[name] = value
    return values


def _too_deep(name: str) -> ValueError:
    return ValueError(f"{name} is nested over {_MOST_DEPTH} levels, too deep for an RRC message")


def _searched(message: object) -> _Found:
    """Search a whole message for its configurations of reports and of measurements."""
    reports = []
    meas_configs = []
    waiting = [_Place(message, path="", depth=0, meas_config=None, cell=None)]
    count = 0
    while waiting:
        value, path, depth, meas_config, cell = waiting.pop()
        if not isinstance(value, Mapping | list | tuple):
            continue
        count += len(value)
        if count > _MOST_VALUES:
            raise ValueError(f"config has over {_MOST_VALUES} values, too many for an RRC message")
        if depth > _MOST_DEPTH:
            raise _too_deep("config")
        if isinstance(value, Mapping):
            if "spCellConfigDedicated" in value:
                cell = value.get("servCellIndex") or 0
            cell = value.get("sCellIndex", cell)
            if any(mark in value for mark in _MARKS):
                reports.append(ReportConfig(Field(value, path), meas_config))
            if any(name in value for name in _MEAS_LISTS):
                meas_config = Field(value, path)
                meas_configs.append((cell, meas_config))
        for step, inner in reversed(_steps(value)):
            waiting.append(_Place(inner, (path + step).lstrip("."), depth + 1, meas_config, cell))
    return _Found(reports, meas_configs)


def _on_its_carrier(report: ReportConfig, meas_configs: list[tuple[object, Field]]) -> ReportConfig:
    """Give a report that names a ``carrier`` the ``CSI-MeasConfig`` of that cell."""
    carrier = report.fields.get("carrier")
    if carrier is None or report.meas_config is None:
        return report
    of_cell = [meas_config for cell, meas_config in meas_configs if cell == carrier.value]
    return report._replace(meas_config=of_cell[0] if len(of_cell) == 1 else Field({}))


def _steps(value: Any) -> list[tuple[str, object]]:
    """List the values within a value, each with what it adds to the path."""
    if not isinstance(value, Mapping) and not is_named_pair(value):
        return [(f"[{k}]", element) for k, element in enumerate(value)]
    named = value.items() if isinstance(value, Mapping) else [value]
    return [(f".{name!s:.{_LONGEST_NAME}}", inner) for name, inner in named]


def resource_count(report: ReportConfig) -> int | None:
    """Count the CSI-RS resources that a report measures; None if the message does not say."""
    counts = {len(resource_ids) for resource_ids in _resource_sets(report)}
    return the_only(counts, "resources")


def port_counts(report: ReportConfig, is_one_panel: bool) -> set[int]:
    """Count the ports in each set of CSI-RS that a report may measure, if the message says.

    All resources of a set have the same ports. In Release 19 they form one panel together.
    """
    counts = set()
    for resource_ids in _resource_sets(report):
        resource = _entry(report, "nzp-CSI-RS-Resource", "nzp-CSI-RS-ResourceId", resource_ids[0])
        if resource is not None:
            ports = resource["resourceMapping"]["nrofPorts"].enumerated(_PORTS)
            counts.add(ports * len(resource_ids) if is_one_panel else ports)
    return counts


def assume_one(report: ReportConfig, argument: str) -> int:
    """Give the default of ``resources`` or ``ports``. Whoever passed a message is warned."""
    if report.meas_config is not None:
        check.warn(
            f"the message does not give the CSI-RS {argument} of {report.fields.path}, so there is "
            f"taken to be one; say how many with {spelling.setting(argument)}"
        )
    return 1


def the_only(counts: set[int], argument: str) -> int | None:
    """Give the count that all sets of CSI-RS share; None if there is no set."""
    if len(counts) > 1:
        raise ValueError(
            f"the report can be triggered on sets of CSI-RS with {sorted(counts)} {argument}; say "
            f"which with {spelling.setting(argument)}"
        )
    return min(counts, default=None)


def _resource_sets(report: ReportConfig) -> list[list[Field]]:
    """List the ids of the resources in each set that the report may measure its channel on."""
    config_id = report.fields.get("resourcesForChannelMeasurement")
    if config_id is None:
        return []
    resource_config = _entry(report, "csi-ResourceConfig", "csi-ResourceConfigId", config_id)
    if resource_config is None:
        return []
    set_lists = resource_config["csi-RS-ResourceSetList"].alternative(["nzp-CSI-RS-SSB"])
    resource_sets = [
        _entry(report, "nzp-CSI-RS-ResourceSet", "nzp-CSI-ResourceSetId", set_id)
        for set_id in set_lists["nzp-CSI-RS-ResourceSetList"].elements()
    ]
    return [
        entry["nzp-CSI-RS-Resources"].elements() for entry in resource_sets if entry is not None
    ]


def _entry(report: ReportConfig, kind: str, id_name: str, wanted_id: Field) -> Field | None:
    """Look an id up in a list of the ``CSI-MeasConfig``. An earlier message may have added it."""
    entries = None if report.meas_config is None else report.meas_config.get(f"{kind}ToAddModList")
    for entry in [] if entries is None else entries.elements():
        if entry[id_name].value == wanted_id.value:
            return entry
    return None
