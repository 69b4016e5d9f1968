"""``CSI-ReportConfig`` values in JSON's form, and the schemes that they should give."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

import csicodebook as csi

B = csi.codebooks
Scheme = csi.feedback.Scheme

PERIODIC = {
    "periodic": {
        "reportSlotConfig": {"slots40": 3},
        "pucch-CSI-ResourceList": [{"uplinkBandwidthPartId": 0, "pucch-Resource": 2}],
    }
}
APERIODIC = {"aperiodic": {"reportSlotOffsetList": [6]}}


class Bits(str):
    """A bit string as JSON has it: hexadecimal, and padded on the right."""

    def __new__(cls, digits):
        self = super().__new__(cls, np.packbits(list(map(int, digits))).tobytes().hex().upper())
        self.digits = digits
        return self

    def __getnewargs__(self):
        return (self.digits,)


def ones(length, zeros=()):
    """Binary digits that are 0 only at these places, counted from the right."""
    return "".join("0" if place in zeros else "1" for place in reversed(range(length)))


def config(
    codebook=None, *, on=APERIODIC, quantity="cri-RI-PMI-CQI", cqi=False, pmi=False, band=None
):
    """A whole configuration. ``cqi`` and ``pmi`` say which are reported for each subband."""
    frequency = {
        "cqi-FormatIndicator": "subbandCQI" if cqi else "widebandCQI",
        "pmi-FormatIndicator": "subbandPMI" if pmi else "widebandPMI",
    }
    if band:
        suffix = "-v1530" if len(band) == 19 else ""
        frequency["csi-ReportingBand"] = {f"subbands{len(band)}{suffix}": Bits(band)}
    return {
        "reportConfigId": 3,
        "resourcesForChannelMeasurement": 1,
        "reportConfigType": on,
        "reportQuantity": {quantity: {} if quantity == "cri-RI-i1-CQI" else None},
        "reportFreqConfiguration": frequency,
        "timeRestrictionForChannelMeasurements": "notConfigured",
        "timeRestrictionForInterferenceMeasurements": "configured",
        "groupBasedBeamReporting": {"disabled": {}},
        "cqi-Table": "table1",
        "subbandSize": "value1",
        **(codebook or {}),
    }


def type1(panel="two-one", beams="1" * 8, ranks="00001111", mode=1, i2=None):
    if panel is None:
        ports = {"two": {"twoTX-CodebookSubsetRestriction": Bits(beams)}}
    else:
        ports = {"moreThanTwo": {"n1-n2": {f"{panel}-TypeI-SinglePanel-Restriction": Bits(beams)}}}
    if i2:
        ports["moreThanTwo"]["typeI-SinglePanel-codebookSubsetRestriction-i2"] = Bits(i2)
    single = {"nrOfAntennaPorts": ports, "typeI-SinglePanel-ri-Restriction": Bits(ranks)}
    return _release_15("type1", {"typeI-SinglePanel": single}, {"codebookMode": mode})


def multi_panel(panels, beams, ranks, mode):
    several = {
        "ng-n1-n2": {f"{panels}-TypeI-MultiPanel-Restriction": Bits(beams)},
        "ri-Restriction": Bits(ranks),
    }
    return _release_15("type1", {"typeI-MultiPanel": several}, {"codebookMode": mode})


def type2(subtype):
    options = {"phaseAlphabetSize": "n4", "subbandAmplitude": True, "numberOfBeams": "three"}
    return _release_15("type2", subtype, options)


def _release_15(kind, subtype, options):
    return {"codebookConfig": {"codebookType": {kind: {"subType": subtype, **options}}}}


def etype2(panel="four-one", beams="1" * 32, ranks="1111", combination=4, r=1):
    subtype = {
        "n1-n2-codebookSubsetRestriction-r16": {panel: Bits(beams)},
        "typeII-RI-Restriction-r16": Bits(ranks),
    }
    return _release_16({"typeII-r16": subtype}, combination, r)


def _release_16(subtype, combination, r):
    fields = {
        "subType": subtype,
        "numberOfPMI-SubbandsPerCQI-Subband-r16": r,
        "paramCombination-r16": combination,
    }
    return {"codebookConfig-r16": {"codebookType": {"type2": fields}}}


def large_type1(**fields):
    single = {
        "codebookMode-r19": "modeA",
        "typeI-SinglePanel-ri-Restriction-r19": Bits("00000011"),
        "n1-n2-r19": "six-four",
    }
    kind = {"type1": {"typeI-SinglePanel-r19": single | fields}}
    return {"codebookConfig-r19": {"codebookType": kind}}


def further_enhanced(**fields):
    selection = {"typeII-PortSelectionRI-Restriction-r17": Bits("1111"), **fields}
    kind = {"type2": {"typeII-PortSelection-r17": selection}}
    return {"codebookConfig-r17": {"codebookType": kind}}


def time_domain(intervals, cqi):
    return {"vectorLengthDD-r18": intervals, "unitDurationDD-r18": "m1", "tdCQI-r18": cqi}


def doppler(intervals, cqi, beams=None):
    restriction = {"no-cbsr-r18": None} if beams is None else {"cbsr-r18": Bits(beams)}
    fields = {
        "n1-n2-codebookSubsetRestriction-r18": {"four-two-r18": restriction},
        "paramCombination-Doppler-r18": 4,
        "typeII-RI-Restriction-r18": Bits("0111"),
    }
    return _release_18("typeII-Doppler-r18", fields, time_domain(intervals, cqi))


def doppler_ports(intervals):
    fields = {
        "paramCombinationDoppler-PS-r18": 5,
        "valueOfN-Doppler-r18": "n2",
        "typeII-PortSelectionRI-Restriction-r18": Bits("0011"),
    }
    return _release_18("typeII-DopplerPortSelection-r18", fields, time_domain(intervals, "n11"))


def _release_18(family, fields, time):
    shared = {
        "td-dd-config-r18": time,
        "numberOfPMI-SubbandsPerCQI-Subband-r18": 1,
        "predictionDelay-r18": "n2",
    }
    return {"codebookConfig-r18": {"codebookType": {"type2": {family: fields | shared}}}}


def large_type2(family, fields):
    type2 = {family: fields | {"typeII-RI-Restriction-r19": Bits("0011")}}
    return {"codebookConfig-r19": {"codebookType": {"type2": type2}}}


class Case(NamedTuple):
    config: dict
    #: Builds the scheme by hand.
    expected: object
    #: The arguments of from_rrc, besides 52 resource blocks.
    options: Mapping = MappingProxyType({})


def on_pusch(codebook, mode, **options):
    return Scheme(codebook, mode, sent_on="pusch", **options)


# Four groups of eight beams, in which the first two beams are capped.
TYPE2_CAPS = "00000000101" + ("1" * 12 + "0100") * 4
DOPPLER_BEAMS = "00000000101" + "11111010" * 4
PORT_INDEX = {"portIndex4": {"rank1-4": 2, "rank3-4": [3, 0, 1]}}

CASES = {
    "one port": Case(
        config(on=PERIODIC), lambda: Scheme(csi.Codebook({1: [[[1]]]}), "nr-wideband")
    ),
    "two ports": Case(
        config(type1(None, "101101", "00000011"), on=PERIODIC, cqi=True),
        lambda: Scheme(B.nr_type1(1, 1), "nr-subband-cqi", sent_on="pucch").restrict("101101"),
    ),
    "wideband": Case(
        config(type1(i2="1" * 16), on=PERIODIC), lambda: csi.feedback.scheme("nr/wideband")
    ),
    "restricted, with LI and CRI": Case(
        config(
            type1("two-two", ones(64, [0, 9]), "00110110", mode=2), quantity="cri-RI-LI-PMI-CQI"
        ),
        lambda: on_pusch(
            B.nr_type1(2, 2, 2), "nr-wideband", quantity="cri-RI-LI-PMI-CQI", resources=3
        ).restrict(ones(64, [0, 9]), rank_bitmap="00110110"),
        {"resources": 3},
    ),
    "part of the band": Case(
        config(type1("four-one", "1" * 16, "1" * 8), cqi=True, pmi=True, band="01011110")
        | {"subbandSize": "value2", "cqi-BitsPerSubband-r17": "bits4"},
        lambda: on_pusch(
            B.nr_type1(4, 1),
            "nr-subband",
            subband_size=8,
            first_block=5,
            reporting_band="01011110",
            subband_cqi_bits=4,
        ),
        {"first_block": 5},
    ),
    "i1 alone": Case(
        config(type1(), on=PERIODIC, quantity="cri-RI-i1", cqi=True, pmi=True),
        lambda: csi.feedback.scheme("nr/wideband", quantity="cri-RI-i1"),
    ),
    "i1 and CQI": Case(
        config(type1(i2=ones(16, [1])), quantity="cri-RI-i1-CQI", cqi=True, pmi=True),
        lambda: csi.feedback.scheme("nr/subband-cqi", quantity="cri-RI-i1-CQI").restrict(
            i2_bitmap=ones(16, [1])
        ),
    ),
    "no PMI": Case(
        config(on=PERIODIC, quantity="cri-RI-CQI"),
        lambda: csi.feedback.scheme("nr/wideband", panel=(4, 1), quantity="cri-RI-CQI"),
        {"ports": 8},
    ),
    "indicated ports": Case(
        config(on=PERIODIC, quantity="cri-RI-CQI") | {"non-PMI-PortIndication": [PORT_INDEX] * 2},
        lambda: Scheme(
            csi.Codebook({1: np.eye(4)[None, :, [2]], 3: np.eye(4)[None, :, [3, 0, 1]] / 3**0.5}),
            "nr-wideband",
            quantity="cri-RI-CQI",
            resources=2,
        ),
    ),
    "several panels": Case(
        config(multi_panel("two-four-one", ones(16, [3]), "0111", mode=2), pmi=True),
        lambda: on_pusch(B.nr_multi_panel(2, 4, 1, 2), "nr-subband-pmi").restrict(
            ones(16, [3]), rank_bitmap="0111"
        ),
    ),
    "Type I on 48 ports": Case(
        config(large_type1(**{"typeI-CBSR-r19": {"four-two-r19": Bits(ones(48, [1]))}})),
        lambda: on_pusch(B.nr_type1(6, 4), "nr-wideband").restrict(
            ones(48, [1]), group=(4, 2), rank_bitmap=3
        ),
    ),
    "Type II": Case(
        config(
            type2(
                {
                    "typeII": {
                        "n1-n2-codebookSubsetRestriction": {"four-two": Bits(TYPE2_CAPS)},
                        "typeII-RI-Restriction": Bits("11"),
                    }
                }
            ),
            pmi=True,
        ),
        lambda: Scheme(B.nr_type2(4, 2, 3, 4, True), "nr-subband-pmi").restrict(TYPE2_CAPS),
    ),
    "Type II ports": Case(
        config(
            type2(
                {
                    "typeII-PortSelection": {
                        "portSelectionSamplingSize": "n2",
                        "typeII-PortSelectionRI-Restriction": Bits("01"),
                    }
                }
            )
        ),
        lambda: Scheme(
            B.nr_type2_ports(12, 2, 3, 4, True), "nr-wideband", sent_on="pusch"
        ).restrict(rank_bitmap=1),
        {"ports": 12},
    ),
    "eType II": Case(
        config(etype2("four-two", TYPE2_CAPS, "0111", r=2), cqi=True, band="1111100111110"),
        lambda: Scheme(
            B.nr_etype2(4, 2, 4, r=2), "nr-subband", reporting_band="1111100111110"
        ).restrict(TYPE2_CAPS, rank_bitmap="0111"),
    ),
    "eType II ports": Case(
        config(
            _release_16(
                {
                    "typeII-PortSelection-r16": {
                        "portSelectionSamplingSize-r16": "n3",
                        "typeII-PortSelectionRI-Restriction-r16": Bits("1011"),
                    }
                },
                combination=5,
                r=1,
            )
        ),
        lambda: Scheme(B.nr_etype2_ports(16, 3, 5), "nr-subband-pmi").restrict(rank_bitmap="1011"),
        {"ports": 16},
    ),
    "Release 17, one tap": Case(
        config(further_enhanced(**{"paramCombination-r17": 4})),
        lambda: Scheme(B.nr_fetype2_ports(8, 4), "nr-subband-pmi"),
        {"ports": 8},
    ),
    "Release 17, two taps": Case(
        config(
            further_enhanced(
                **{
                    "paramCombination-r17": 6,
                    "valueOfN-r17": "n4",
                    "numberOfPMI-SubbandsPerCQI-Subband-r17": 2,
                }
            ),
            cqi=True,
        ),
        lambda: Scheme(B.nr_fetype2_ports(16, 6, r=2, window=4), "nr-subband"),
        {"ports": 16},
    ),
    "Doppler, one interval": Case(
        config(doppler("n1", "n2")),
        lambda: Scheme(B.nr_doppler(4, 2, 4, 1), "nr-subband-pmi").restrict(rank_bitmap=7),
    ),
    "Doppler, two CQIs": Case(
        config(doppler("n4", "n2", DOPPLER_BEAMS), cqi=True),
        lambda: Scheme(B.nr_doppler(4, 2, 4, 4), "nr-subband", time_cqi="2").restrict(
            DOPPLER_BEAMS, rank_bitmap=7
        ),
    ),
    "Doppler ports": Case(
        config(doppler_ports("n1")),
        lambda: Scheme(B.nr_fetype2_ports(12, 5), "nr-subband-pmi").restrict(rank_bitmap=3),
        {"ports": 12},
    ),
    "eType II on 48 ports": Case(
        config(
            large_type2(
                "eTypeII-r19",
                {
                    "paramCombination-r19": 7,
                    "n1-n2-r19": "six-four",
                    "codebookSubsetRestriction-r19": {"two-two-r19": {"n6": Bits("111101")}},
                },
            )
        ),
        lambda: Scheme(B.nr_etype2(6, 4, 7), "nr-subband-pmi").restrict(
            "111101", group=(2, 2), rank_bitmap=3
        ),
    ),
    "selection of 48 ports": Case(
        config(large_type2("typeII-FePortSelection-r19", {"paramCombination-r19": 1})),
        lambda: Scheme(B.nr_fetype2_ports(48, 1), "nr-subband-pmi").restrict(rank_bitmap=3),
        {"ports": 48},
    ),
    "Doppler on 64 ports": Case(
        config(
            large_type2(
                "typeII-Doppler-r19",
                {
                    "paramCombination-Doppler-r19": 2,
                    "td-dd-config-r19": time_domain("n2", "n12"),
                    "predictionDelay-r19": "m0",
                    "n1-n2-r19": "eight-four",
                },
            )
        ),
        lambda: Scheme(B.nr_doppler(8, 4, 2, 2), "nr-subband-pmi", time_cqi="1-2").restrict(
            rank_bitmap=3
        ),
    ),
}


def from_case(name):
    case = CASES[name]
    return csi.feedback.from_rrc(case.config, resource_blocks=52, **case.options)


def selection_for(scheme, handsets=6):
    """Select for handsets whose SNRs run from low to high, so that their ranks differ."""
    ports = scheme.codebook.ports
    H = csi.channels.rayleigh((handsets, 4, 52), rx=min(ports, 8), tx=ports, seed=1)
    snr_db = np.linspace(-15, 40, handsets)
    if "doppler" in scheme.codebook.name:
        return scheme.select(H, snr_db=snr_db, time_axis=1, freq_axis=2)
    return scheme.select(H[:, 0], snr_db=snr_db, freq_axis=1)
