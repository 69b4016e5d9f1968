"""The ``CodebookConfig`` of each release of TS 38.331, read as a codebook and its restrictions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import codebooks
from .._args import spelling
from .._codebook import Codebook
from ._rrc_fields import Field
from ._rrc_message import the_only
from ._rrc_release19 import FieldsByRole

# The standard spells a panel out in words, as in "four-two".
_NUMBERS = {
    "one": 1,
    "two": 2,
    "three": 3,
    "four": 4,
    "six": 6,
    "eight": 8,
    "twelve": 12,
    "sixteen": 16,
}
_STEPS = {"n1": 1, "n2": 2, "n3": 3, "n4": 4}
_WINDOWS = {"n2": 2, "n4": 4}
_INTERVALS = {"n1": 1, "n2": 2, "n4": 4, "n8": 8}
_TIME_CQIS = {"n11": "1-1", "n12": "1-2", "n2": "2"}
_PORT_INDEX_RANKS = {"portIndex1": 1, "portIndex2": 2, "portIndex4": 4, "portIndex8": 8}
# O1, and O2 of a panel with several rows (TS 38.214 Table 5.2.2.2.1-2).
_OVERSAMPLING = 4
# A Type II restriction names its four groups of beams in so many bits, unless the panel is one row.
_GROUP_INDEX_BITS = 11
_RESTRICTED_GROUPS = 4
# Release 17's combinations up to this one have one tap, and so no window of taps.
_LAST_WITH_ONE_TAP = 4
# The ports of one CSI-RS resource. Release 19 joins several.
_MOST_RESOURCE_PORTS = 32


class Bitmap(NamedTuple):
    """A restriction, as the arguments of ``Scheme.restrict`` and the field that gives them."""

    field: Field
    arguments: dict[str, Any]


class ConfiguredCodebook(NamedTuple):
    """What a ``CodebookConfig`` says."""

    codebook: Codebook
    restrictions: list[Bitmap]
    #: Whether each CSI-RS resource is a candidate for the CRI. A Type II report has no CRI, and the
    #: resources of Release 19 together form one panel.
    has_cri: bool = False
    #: The option of ``Scheme``, for Doppler.
    time_cqi: str | None = None


def _sizes(field: Field, name: object, count: int = 2) -> list[int]:
    """Read the numbers with which a name begins, such as 4 and 2 from ``four-two-r18``."""
    words = str(name).split("-")
    sizes = [_NUMBERS[word] for word in words[:count] if word in _NUMBERS]
    if len(sizes) != count:
        raise field.error(f"the name must begin with {count} numbers in words, as four-two does")
    return sizes


def _beam_count(n1: int, n2: int) -> int:
    """Count the beams of the oversampled grid, N1·O1·N2·O2."""
    return n1 * _OVERSAMPLING * (n2 * _OVERSAMPLING if n2 > 1 else 1)


def _type2_bitmap_length(n1: int, n2: int, bits_per_beam: int) -> int:
    """Count the bits of a Type II restriction (TS 38.214 5.2.2.2.3)."""
    index_bits = _GROUP_INDEX_BITS if n2 > 1 else 0
    return index_bits + _RESTRICTED_GROUPS * n1 * n2 * bits_per_beam


def _beams(field: Field, length: int) -> Bitmap:
    return Bitmap(field, {"bitmap": field.bits(length)})


def _ranks(field: Field, length: int) -> Bitmap:
    return Bitmap(field, {"rank_bitmap": field.bits(length)})


def _type2_ranks(field: Field, length: int, codebook: Codebook) -> Bitmap:
    """Read a rank restriction that must forbid the ranks which its codebook lacks.

    A handset would count those ranks in the width of its RI.
    """
    highest = codebook.ranks[-1]
    if field.bits(length) >> highest:
        raise field.error(f"it must allow no rank above {highest}, the highest of {codebook.name}")
    return _ranks(field, length)


def _built(
    field: Field, constructor: Callable[..., Codebook], *args: Any, **options: Any
) -> Codebook:
    with field.blamed():
        return constructor(*args, **options)


def _selectable_ports(field: Field, ports: set[int], is_release_19: bool = False) -> int:
    """Give the ports of a port-selection codebook, which only its CSI-RS resource states."""
    count = the_only(ports, "ports")
    if count is None:
        raise ValueError(
            f"{spelling.is_absent('ports')}, but {field.path} does not say how many ports its "
            "CSI-RS has"
        )
    if is_release_19 != (count > _MOST_RESOURCE_PORTS):
        bound = "more than" if is_release_19 else "at most"
        raise ValueError(
            f"the CSI-RS has {count} ports, but {field.path} is for {bound} {_MOST_RESOURCE_PORTS}"
        )
    return count


def _release_15(config: Field, ports: set[int]) -> ConfiguredCodebook:
    kind = config["codebookType"].alternative(["type1", "type2"])
    return _type1(kind) if kind.name == "type1" else _type2(kind, ports)


def _type1(type1: Field) -> ConfiguredCodebook:
    mode = type1["codebookMode"].integer(1, 2)
    subtype = type1["subType"].alternative(["typeI-SinglePanel", "typeI-MultiPanel"])
    if subtype.name == "typeI-MultiPanel":
        beams = subtype["ng-n1-n2"].alternative()
        ng, n1, n2 = _sizes(beams, beams.name, count=3)
        codebook = _built(type1, codebooks.nr_multi_panel, ng, n1, n2, mode)
        restrictions = [_beams(beams, _beam_count(n1, n2)), _ranks(subtype["ri-Restriction"], 4)]
        return ConfiguredCodebook(codebook, restrictions, has_cri=True)

    restrictions = [_ranks(subtype["typeI-SinglePanel-ri-Restriction"], 8)]
    antennas = subtype["nrOfAntennaPorts"].alternative(["two", "moreThanTwo"])
    if antennas.name == "two":
        restrictions.append(_beams(antennas["twoTX-CodebookSubsetRestriction"], 6))
        return ConfiguredCodebook(codebooks.nr_type1(1, 1), restrictions, has_cri=True)
    beams = antennas["n1-n2"].alternative()
    n1, n2 = _sizes(beams, beams.name)
    codebook = _built(beams, codebooks.nr_type1, n1, n2, mode)
    restrictions.append(_beams(beams, _beam_count(n1, n2)))
    if (i2 := antennas.get("typeI-SinglePanel-codebookSubsetRestriction-i2")) is not None:
        restrictions.append(Bitmap(i2, {"i2_bitmap": i2.bits(16)}))
    return ConfiguredCodebook(codebook, restrictions, has_cri=True)


def _type2(type2: Field, ports: set[int]) -> ConfiguredCodebook:
    options = {
        "beams": type2["numberOfBeams"].enumerated({"two": 2, "three": 3, "four": 4}),
        "psk": type2["phaseAlphabetSize"].enumerated({"n4": 4, "n8": 8}),
        "subband_amplitude": type2["subbandAmplitude"].boolean(),
    }
    subtype = type2["subType"].alternative(["typeII", "typeII-PortSelection"])
    if subtype.name == "typeII-PortSelection":
        step = subtype["portSelectionSamplingSize"].enumerated(_STEPS)
        count = _selectable_ports(subtype, ports)
        codebook = _built(type2, codebooks.nr_type2_ports, count, step, **options)
        ranks = _ranks(subtype["typeII-PortSelectionRI-Restriction"], 2)
        return ConfiguredCodebook(codebook, [ranks])
    beams = subtype["n1-n2-codebookSubsetRestriction"].alternative()
    n1, n2 = _sizes(beams, beams.name)
    codebook = _built(type2, codebooks.nr_type2, n1, n2, **options)
    caps = _beams(beams, _type2_bitmap_length(n1, n2, bits_per_beam=2))
    return ConfiguredCodebook(codebook, [caps, _ranks(subtype["typeII-RI-Restriction"], 2)])


def _release_16(config: Field, ports: set[int]) -> ConfiguredCodebook:
    type2 = config["codebookType"].alternative(["type2"])
    options = {
        "combination": type2["paramCombination-r16"].integer(1, 8),
        "r": type2["numberOfPMI-SubbandsPerCQI-Subband-r16"].integer(1, 2),
    }
    subtype = type2["subType"].alternative(["typeII-r16", "typeII-PortSelection-r16"])
    if subtype.name == "typeII-PortSelection-r16":
        step = subtype["portSelectionSamplingSize-r16"].enumerated(_STEPS)
        count = _selectable_ports(subtype, ports)
        codebook = _built(type2, codebooks.nr_etype2_ports, count, step, **options)
        ranks = _ranks(subtype["typeII-PortSelectionRI-Restriction-r16"], 4)
        return ConfiguredCodebook(codebook, [ranks])
    beams = subtype["n1-n2-codebookSubsetRestriction-r16"].alternative()
    n1, n2 = _sizes(beams, beams.name)
    codebook = _built(type2, codebooks.nr_etype2, n1, n2, **options)
    caps = _beams(beams, _type2_bitmap_length(n1, n2, bits_per_beam=2))
    ranks = _type2_ranks(subtype["typeII-RI-Restriction-r16"], 4, codebook)
    return ConfiguredCodebook(codebook, [caps, ranks])


def _release_17(config: Field, ports: set[int]) -> ConfiguredCodebook:
    # Its type1 is for two transmission points.
    selection = config["codebookType"].alternative(["type2"])["typeII-PortSelection-r17"]
    codebook = _further_enhanced(
        selection,
        _selectable_ports(selection, ports),
        combination=selection["paramCombination-r17"].integer(1, 8),
        window=selection.get("valueOfN-r17"),
        r=_precoders_per_subband(selection.get("numberOfPMI-SubbandsPerCQI-Subband-r17")),
    )
    ranks = _type2_ranks(selection["typeII-PortSelectionRI-Restriction-r17"], 4, codebook)
    return ConfiguredCodebook(codebook, [ranks])


def _precoders_per_subband(field: Field | None) -> int:
    return 1 if field is None else field.integer(1, 2)


def _further_enhanced(
    selection: Field, ports: int, *, combination: int, window: Field | None, r: int
) -> Codebook:
    """Build Release 17's port selection, which Releases 18 and 19 use again."""
    options = {"combination": combination, "r": r}
    if combination > _LAST_WITH_ONE_TAP:
        if window is None:
            raise ValueError(f"{selection.path} lacks the field valueOfN, which two taps need")
        options["window"] = window.enumerated(_WINDOWS)
    return _built(selection, codebooks.nr_fetype2_ports, ports, **options)


def _release_18(config: Field, ports: set[int]) -> ConfiguredCodebook:
    type2 = config["codebookType"].alternative(["type2"])
    doppler = type2.alternative(["typeII-Doppler-r18", "typeII-DopplerPortSelection-r18"])
    doppler.skip("predictionDelay-r18")
    time = doppler["td-dd-config-r18"]
    intervals, time_cqi = _time_domain(time)
    r = doppler["numberOfPMI-SubbandsPerCQI-Subband-r18"].integer(1, 2)
    if doppler.name == "typeII-DopplerPortSelection-r18":
        if intervals > 1:
            raise time["vectorLengthDD-r18"].error("with port selection it must be n1")
        combination = doppler["paramCombinationDoppler-PS-r18"].integer(1, 8)
        count = _selectable_ports(doppler, ports)
        codebook = _further_enhanced(
            doppler, count, combination=combination, window=doppler.get("valueOfN-Doppler-r18"), r=r
        )
        ranks = _type2_ranks(doppler["typeII-PortSelectionRI-Restriction-r18"], 4, codebook)
        return ConfiguredCodebook(codebook, [ranks])

    panel = doppler["n1-n2-codebookSubsetRestriction-r18"].alternative()
    n1, n2 = _sizes(panel, panel.name)
    combination = doppler["paramCombination-Doppler-r18"].integer(1, 9)
    codebook = _built(doppler, codebooks.nr_doppler, n1, n2, combination, intervals, r)
    restrictions = [_type2_ranks(doppler["typeII-RI-Restriction-r18"], 4, codebook)]
    beams = panel.alternative(["no-cbsr-r18", "cbsr-r18"])
    if beams.name == "cbsr-r18":
        restrictions.append(_beams(beams, _type2_bitmap_length(n1, n2, bits_per_beam=1)))
    return ConfiguredCodebook(codebook, restrictions, time_cqi=time_cqi)


def _time_domain(time: Field) -> tuple[int, str | None]:
    """Read ``TD-DD-Config`` as N4 and ``time_cqi``. One interval always has one CQI."""
    time.skip("unitDurationDD-r18", "aperiodicResourceOffset-r18")
    intervals = time["vectorLengthDD-r18"].enumerated(_INTERVALS)
    cqis = time.get("tdCQI-r18")
    return intervals, None if cqis is None or intervals == 1 else cqis.enumerated(_TIME_CQIS)


def _release_19(config: Field, ports: set[int]) -> ConfiguredCodebook:
    fields = FieldsByRole(config)
    is_type1 = fields.family.name.lower() == "typei-singlepanel-r19"
    configured = _large_type1(fields) if is_type1 else _large_type2(fields, ports)
    fields.check_all_are_taken()
    return configured


def _large_panel(fields: FieldsByRole) -> list[int]:
    panel = fields.take("n1-n2")
    return _sizes(panel, panel.value)


def _large_type1(fields: FieldsByRole) -> ConfiguredCodebook:
    fields.take("codebookMode").enumerated({"modeA": None})
    n1, n2 = _large_panel(fields)
    codebook = _built(fields.family, codebooks.nr_type1, n1, n2)
    restrictions = [_ranks(fields.take("RI-Restriction"), 8)]
    if (groups := fields.take_optional("CBSR")) is not None:
        restrictions.append(_beam_groups(groups, beams=_beam_count(n1, n2)))
    return ConfiguredCodebook(codebook, restrictions)


def _large_type2(fields: FieldsByRole, ports: set[int]) -> ConfiguredCodebook:
    family = fields.family
    r = _precoders_per_subband(fields.take_optional("numberOfPMI-SubbandsPerCQI-Subband"))
    ranks = fields.take("RI-Restriction")
    combination = fields.take("paramCombination").integer(1, 9)
    if family.name.lower() == "typeii-feportselection-r19":
        window = fields.take_optional("valueOfN")
        count = _selectable_ports(family, ports, is_release_19=True)
        codebook = _further_enhanced(family, count, combination=combination, window=window, r=r)
        return ConfiguredCodebook(codebook, [_type2_ranks(ranks, 4, codebook)])

    n1, n2 = _large_panel(fields)
    time_cqi = None
    if family.name.lower() == "etypeii-r19":
        codebook = _built(family, codebooks.nr_etype2, n1, n2, combination, r)
    else:
        fields.take_optional("predictionDelay")
        intervals, time_cqi = _time_domain(fields.take("td-dd-config"))
        codebook = _built(family, codebooks.nr_doppler, n1, n2, combination, intervals, r)
    restrictions = [_type2_ranks(ranks, 4, codebook)]
    if (groups := fields.take_optional("CBSR")) is not None:
        restrictions.append(_beam_groups(groups, beams=n1 * n2))
    return ConfiguredCodebook(codebook, restrictions, time_cqi=time_cqi)


def _beam_groups(restriction: Field, beams: int) -> Bitmap:
    """Read Release 19's restriction, which has one bit for each group of X1 × X2 beams.

    The alternative's name gives the group. Within it a second CHOICE may give the string's length.
    """
    group = restriction.alternative()
    x1, x2 = _sizes(group, group.name)
    string = group.alternative() if group.is_choice else group
    return Bitmap(string, {"bitmap": string.bits(beams // (x1 * x2)), "group": (x1, x2)})


#: The reader of each field of ``CSI-ReportConfig`` that holds a codebook. It also takes the ports
#: of each set of CSI-RS, which only port selection needs.
READERS: dict[str, Callable[[Field, set[int]], ConfiguredCodebook]] = {
    "codebookConfig": _release_15,
    "codebookConfig-r16": _release_16,
    "codebookConfig-r17": _release_17,
    "codebookConfig-r18": _release_18,
    "codebookConfig-r19": _release_19,
}


def without_pmi(indication: Field | None, ports: int | None) -> ConfiguredCodebook:
    """Give the codebook of a report that has no PMI (TS 38.214 5.2.1.4.2).

    Rank r is sent on the first r ports, unless ``non-PMI-PortIndication`` lists others.
    """
    if ports not in (None, *_PORT_INDEX_RANKS.values()):
        raise ValueError(f"the CSI-RS has {ports} ports; cri-RI-CQI needs 1, 2, 4 or 8")
    if indication is not None:
        codebook = _indicated_codebook(indication, ports)
    elif ports is None or ports == 1:
        codebook = Codebook({1: np.ones((1, 1, 1))}, name="one port")
    else:
        # Under cri-RI-CQI a scheme takes only the number of ports from its codebook.
        codebook = codebooks.nr_type1(ports // 2, 1)
    return ConfiguredCodebook(codebook, restrictions=[], has_cri=True)


def _indicated_codebook(indication: Field, ports: int | None) -> Codebook:
    """Build the one precoder that ``non-PMI-PortIndication`` gives each rank."""
    first, *others = (entry.alternative(_PORT_INDEX_RANKS) for entry in indication.elements())
    ports_by_rank = _indicated_ports(first)
    if any(_indicated_ports(other) != ports_by_rank for other in others):
        raise indication.unsupported("it must list the same ports for every resource")
    fewest_ports = _PORT_INDEX_RANKS[first.name]
    if ports is not None and ports < fewest_ports:
        raise ValueError(f"the CSI-RS has {ports} ports, too few for {first.path}")
    identity = np.eye(ports or fewest_ports)
    precoders = {
        rank: identity[None, :, listed] / np.sqrt(rank) for rank, listed in ports_by_rank.items()
    }
    return Codebook(precoders, name="indicated ports")


def _indicated_ports(port_index: Field) -> dict[int, list[int]]:
    """Read the ports of each rank from one ``PortIndexFor8Ranks``."""
    count = _PORT_INDEX_RANKS[port_index.name]
    if count == 1:
        return {1: [0]}
    ports_by_rank = {}
    for rank in range(1, count + 1):
        field = port_index.get(f"rank{rank}-{count}")
        if field is None:
            continue
        ports = [port.integer(0, count - 1) for port in (field.elements() if rank > 1 else [field])]
        if len(ports) != rank or len(set(ports)) != rank:
            raise field.error(f"it must list {rank} different ports")
        ports_by_rank[rank] = ports
    if not ports_by_rank or any(port_index.unread()):
        raise port_index.error(f"it must have some of rank1-{count} to rank{count}-{count}")
    return ports_by_rank
