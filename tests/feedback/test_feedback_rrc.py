"""``from_rrc``: a scheme from a ``CSI-ReportConfig``."""

import copy
import json
import pickle

import numpy as np
import pytest
from rrc_configs import (
    CASES,
    PERIODIC,
    PORT_INDEX,
    Bits,
    config,
    doppler_ports,
    etype2,
    from_case,
    further_enhanced,
    large_type1,
    ones,
    selection_for,
    type1,
)

import csicodebook as csi
from csicodebook.feedback import from_rrc

WIDEBAND = config(type1(), on=PERIODIC)
SINGLE_PANEL = "codebookConfig.codebookType.type1.subType.typeI-SinglePanel"
RANKS = f"{SINGLE_PANEL}.typeI-SinglePanel-ri-Restriction"


def changed(original, path, value):
    """A copy with another value at a path of names."""
    result = copy.deepcopy(original)
    *outer_names, name = path.split(".")
    inner = result
    for outer_name in outer_names:
        inner = inner[outer_name]
    inner[name] = value
    return result


@pytest.mark.parametrize("name", CASES)
def test_a_configuration_gives_the_scheme_built_by_hand(name):
    assert from_case(name) == CASES[name].expected()


@pytest.mark.parametrize("name", CASES)
def test_a_selection_comes_back_from_its_bits(name):
    best = selection_for(from_case(name))
    report = from_case(name).encode(best)
    scheme = pickle.loads(pickle.dumps(from_case(name)))
    first, *second = scheme.report_types
    state = scheme.decode({first: report.bits[first]})
    if second:
        assert (scheme.payload_bits("part2", last=state) == report.lengths["part2"]).all()
        state = scheme.decode({"part2": report.bits["part2"]}, last=state)
    assert (state.rank == best.rank).all()
    if "cqi" in report.fields:
        assert (state.cqi == best.cqi).all()
    if name.startswith("i1"):
        assert (state.i1 == best.i1).all()
    else:
        np.testing.assert_allclose(state.precoder, best.precoder[..., : best.rank.max()], atol=1e-5)


# The fields of the test configurations that are a CHOICE.
CHOICES = (
    "reportConfigType",
    "reportQuantity",
    "csi-ReportingBand",
    "codebookType",
    "subType",
    "nrOfAntennaPorts",
    "n1-n2",
    "ng-n1-n2",
    "non-PMI-PortIndication",
)


def decoded_by(tool, value, name=""):
    """Turn JSON's form of a value into that of asn1tools or pycrate."""
    if isinstance(value, Bits):
        bits = bytes.fromhex(value) if tool == "asn1tools" else int(value.digits, 2)
        return bits, len(value.digits)
    if isinstance(value, list):
        return [decoded_by(tool, element, name) for element in value]
    if isinstance(value, dict):
        fields = {key: decoded_by(tool, inner, key) for key, inner in value.items()}
        is_choice = name in CHOICES or "ubsetRestriction" in name
        return fields.popitem() if is_choice else fields
    return 0 if value is None and tool == "pycrate" else value


@pytest.mark.parametrize("name", CASES)
def test_every_form_of_a_configuration_gives_one_scheme(name, tmp_path):
    case = CASES[name]
    path = tmp_path / "report.json"
    path.write_text(json.dumps(case.config), encoding="utf-16")
    forms = [
        path,
        str(path),
        json.dumps(case.config),
        json.dumps(case.config).encode(),
        decoded_by("asn1tools", case.config),
        decoded_by("pycrate", case.config),
        json.dumps(decoded_by("pycrate", case.config)),
    ]
    expected = from_case(name)
    for form in forms:
        assert from_rrc(form, resource_blocks=52, **case.options) == expected


def test_the_configuration_is_left_as_it_was():
    original = copy.deepcopy(WIDEBAND)
    from_rrc(original)
    assert original == WIDEBAND


def test_bit_strings_are_padded_on_the_right_and_end_in_bit_0():
    # The 4 bits 0010 allow rank 2 alone, and the 13 bits 0000000000110 subbands 1 and 2.
    value = config(etype2(), cqi=True)
    ranks = "codebookConfig-r16.codebookType.type2.subType.typeII-r16.typeII-RI-Restriction-r16"
    value = changed(value, ranks, "20")
    value = changed(value, "reportFreqConfiguration.csi-ReportingBand", {"subbands13": "0030"})
    scheme = from_rrc(value, resource_blocks=49)
    assert (scheme.ranks, scheme.subbands) == ((2,), (4, 4))
    value = changed(value, "reportFreqConfiguration.csi-ReportingBand", {"subbands13": "8008"})
    assert from_rrc(value, resource_blocks=49).subbands == (4, 1)
    with pytest.raises(ValueError, match=f"{ranks} is hexadecimal '02' of 8 bits; it must hold 4"):
        from_rrc(changed(value, ranks, "02"), resource_blocks=49)


@pytest.mark.parametrize(
    ("blocks", "sizes"), [(24, (4, 8)), (72, (4, 8)), (73, (8, 16)), (145, (16, 32))]
)
def test_the_subband_size_depends_on_the_bandwidth(blocks, sizes):
    for value, size in zip(("value1", "value2"), sizes, strict=True):
        subband = config(type1(), cqi=True) | {"subbandSize": value}
        assert from_rrc(subband, resource_blocks=blocks).subbands[0] == size


def test_nineteen_subbands_have_a_name_of_their_own():
    value = config(type1(), cqi=True, band=ones(19, [0]))
    assert len(from_rrc(value, resource_blocks=72, first_block=2).subbands) == 18


def test_a_wideband_report_covers_its_reporting_band():
    scheme = from_rrc(config(type1(), on=PERIODIC, band=ones(13, [0])), resource_blocks=52)
    assert scheme == csi.feedback.scheme("nr/wideband", reporting_band=ones(13, [0]))


def test_a_band_that_does_not_fit_is_refused_only_where_it_sets_the_bits():
    problem = "subbands7 is for 7 subbands, but resource_blocks=52 from first_block=0 gives 13 of 4"
    with pytest.raises(ValueError, match=problem):
        from_rrc(config(type1(), cqi=True, band="1" * 7), resource_blocks=52)
    wideband = config(type1(), on=PERIODIC, band="1" * 7)
    with pytest.warns(UserWarning, match=problem):
        assert from_rrc(wideband, resource_blocks=52) == from_rrc(WIDEBAND)
    assert from_rrc(wideband, resource_blocks=20) == from_rrc(WIDEBAND)


@pytest.mark.parametrize(
    ("report_type", "report_types"),
    [
        ("periodic", ("csi",)),
        ("semiPersistentOnPUCCH", ("csi",)),
        ("semiPersistentOnPUSCH", ("part1", "part2")),
        ("aperiodic", ("part1", "part2")),
    ],
)
def test_the_report_type_gives_the_channel(report_type, report_types):
    assert from_rrc(config(type1(), on={report_type: {}})).report_types == report_types


H = csi.channels.rayleigh(200, rx=2, tx=4, seed=1)


@pytest.mark.parametrize(
    ("name", "table"), [("table1", "64qam"), ("table2", "256qam"), ("table3", "low-se")]
)
def test_the_cqi_table_is_the_default_of_select(name, table):
    scheme = from_rrc(WIDEBAND | {"cqi-Table": name})
    expected = csi.select(H, scheme.codebook, snr_db=15, cqi_table=table).cqi
    for kept in scheme, pickle.loads(pickle.dumps(scheme)), scheme.restrict(rank_bitmap=15):
        assert (kept.select(H, snr_db=15).cqi == expected).all()
    stated = scheme.select(H, snr_db=15, cqi_table="64qam")
    assert (stated.cqi == csi.select(H, scheme.codebook, snr_db=15).cqi).all()


TABLE_2 = WIDEBAND | {"cqi-Table": "table2"}


def test_a_phy_with_another_table_is_followed_with_a_warning():
    scheme = from_rrc(TABLE_2)
    scheme.select(H, snr_db=15, phy=csi.phy.Abstraction(table="256qam"))
    phy = csi.phy.Abstraction()
    with pytest.warns(UserWarning, match=r"CQI table '256qam', but the CQIs are those of phy"):
        best = scheme.select(H, snr_db=15, phy=phy)
    assert (best.cqi == csi.select(H, scheme.codebook, snr_db=15, phy=phy).cqi).all()


def test_golden_vectors_state_the_configured_table(tmp_path):
    csi.testing.export_vectors(tmp_path / "v.txt", H[0], from_rrc(TABLE_2), snr_db=15)
    lines = (tmp_path / "v.txt").read_text().splitlines()
    (line,) = (line for line in lines if line.startswith("cqi_thresholds_db"))
    assert list(map(float, line.split()[2:])) == csi.cqi_thresholds("256qam").tolist()


def test_a_simulated_base_station_tells_users_apart_by_the_configured_table():
    # One port at 21.3 and 24.1 dB has CQI 15 and 15 in table 1, but 13 and 14 in table 2.
    channels = np.array([[11.6, 16.0], [16.0, 11.6]])[None, :, :, None, None].repeat(12, axis=2)
    schemes = {
        name: from_rrc(config(cqi=True) | {"cqi-Table": name}, resource_blocks=24)
        for name in ("table1", "table2")
    }
    results = csi.simulate.sector(schemes, channels, snr_db=0, user_axis=1, freq_axis=2)
    assert results["table2"].rate == pytest.approx(np.log2(1 + 16.0**2))
    assert results["table1"].rate < results["table2"].rate - 0.2


def message(*reports, **lists):
    meas_config = {"csi-ReportConfigToAddModList": list(reports), **lists}
    cell = {"spCellConfigDedicated": {"csi-MeasConfig": ("setup", meas_config)}}
    # A measurement's report configuration is of another type.
    measurements = {"reportConfigToAddModList": [{"reportConfigId": 1, "reportConfig": {}}]}
    return {"measConfig": measurements, "masterCellGroup": {"spCellConfig": cell}}


def resource_lists(*sets, ports="p4"):
    """The lists of a ``CSI-MeasConfig`` in which resource configuration 1 has these sets."""
    set_ids = {"nzp-CSI-RS-ResourceSetList": list(range(len(sets)))}
    return {
        "csi-ResourceConfigToAddModList": [
            {"csi-ResourceConfigId": 0, "csi-RS-ResourceSetList": {"csi-IM-ResourceSetList": [0]}},
            {"csi-ResourceConfigId": 1, "csi-RS-ResourceSetList": {"nzp-CSI-RS-SSB": set_ids}},
        ],
        "nzp-CSI-RS-ResourceSetToAddModList": [
            {"nzp-CSI-ResourceSetId": k, "nzp-CSI-RS-Resources": ids} for k, ids in enumerate(sets)
        ],
        "nzp-CSI-RS-ResourceToAddModList": [
            {"nzp-CSI-RS-ResourceId": k, "resourceMapping": {"nrofPorts": ports}} for k in range(4)
        ],
    }


RSRP = config(on=PERIODIC, quantity="cri-RSRP") | {"reportConfigId": 7}


@pytest.mark.filterwarnings("ignore:the message does not give the CSI-RS")
def test_a_message_is_searched_for_its_report():
    assert from_rrc(message(WIDEBAND)) == from_rrc(WIDEBAND)
    assert from_rrc(message(RSRP, WIDEBAND), report_id=3) == from_rrc(WIDEBAND)
    listed = r"the ids 7 \(periodic, cri-RSRP\), 3 \(periodic, cri-RI-PMI-CQI\)"
    with pytest.raises(ValueError, match=f"2 report configurations, with {listed}; .*report_id="):
        from_rrc(message(RSRP, WIDEBAND))
    with pytest.raises(ValueError, match=f"report_id is 0; config has {listed}"):
        from_rrc(message(RSRP, WIDEBAND), report_id=0)
    with pytest.raises(ValueError, match=r"both at \[0\]\.masterCellGroup.* and at \[1\]"):
        from_rrc([message(WIDEBAND)] * 2, report_id=3)
    path = r"csi-MeasConfig\.setup\.csi-ReportConfigToAddModList\[0\]\.reportQuantity\.cri-RSRP"
    with pytest.raises(ValueError, match=f"^masterCellGroup.*{path} is not supported"):
        from_rrc(message(RSRP, WIDEBAND), report_id=7)
    with pytest.raises(
        ValueError, match=r"no CSI-ReportConfig.*CellGroupConfig as an octet string"
    ):
        from_rrc({"masterCellGroup": b"\x5c\x00"})


def test_a_message_gives_the_resources_and_their_ports():
    two = message(WIDEBAND, **resource_lists([2, 3]))
    assert from_rrc(two) == from_rrc(WIDEBAND, resources=2) != from_rrc(WIDEBAND)
    assert from_rrc(two, resources=1) == from_rrc(WIDEBAND)
    selection = message(CASES["eType II ports"].config, **resource_lists([0], ports="p16"))
    assert from_rrc(selection, resource_blocks=52) == from_case("eType II ports")

    either = message(WIDEBAND, **resource_lists([0], [1, 2, 3]))
    with pytest.raises(ValueError, match=r"with \[1, 3\] resources; say which with resources="):
        from_rrc(either)
    assert from_rrc(either, resources=3) == from_rrc(WIDEBAND, resources=3)


def test_the_resources_of_release_19_form_one_panel():
    selection = CASES["selection of 48 ports"].config
    for ids, ports in ([0, 1], "p24"), ([0, 1, 2], "p16"):
        whole = message(selection, **resource_lists(ids, ports=ports))
        assert from_rrc(whole, resource_blocks=52) == from_case("selection of 48 ports")
    bursts = resource_lists([0, 1] * 4, [0, 1] * 8, ports="p32")
    whole = message(CASES["Doppler on 64 ports"].config, **bursts)
    assert from_rrc(whole, resource_blocks=52) == from_case("Doppler on 64 ports")


def test_a_carrier_names_the_cell_whose_resources_count():
    def with_second_cell(carrier):
        whole = message(WIDEBAND | {"carrier": carrier}, **resource_lists([2, 3]))
        dedicated = {"csi-MeasConfig": ("setup", resource_lists([0, 1, 2, 3]))}
        cell = {"sCellIndex": 1, "sCellConfigDedicated": dedicated}
        whole["masterCellGroup"]["sCellToAddModList"] = [cell]
        return whole

    assert from_rrc(with_second_cell(carrier=0)) == from_rrc(WIDEBAND, resources=2)
    assert from_rrc(with_second_cell(carrier=1)) == from_rrc(WIDEBAND, resources=4)
    with pytest.warns(UserWarning, match="does not give the CSI-RS resources .* with resources="):
        assert from_rrc(with_second_cell(carrier=2)) == from_rrc(WIDEBAND)


def test_a_message_that_lacks_or_contradicts_the_ports_gets_a_warning():
    with pytest.warns(UserWarning, match="does not give the CSI-RS ports .* with ports="):
        assert from_rrc(message(config(quantity="cri-RI-CQI")), resources=1).codebook.ports == 1
    with pytest.warns(UserWarning, match="CSI-RS has 8 ports, but .*codebookConfig is for 4"):
        from_rrc(message(WIDEBAND, **resource_lists([0], ports="p8")))


def test_text_is_not_taken_for_a_path():
    assert from_rrc("\ufeff" + json.dumps(WIDEBAND)) == from_rrc(WIDEBAND)
    with pytest.raises(ValueError, match=r"the text of ASN\.1 or Wireshark is not read"):
        from_rrc("CSI-ReportConfig ::= { reportConfigId 0 }" * 10)


def test_fields_that_leave_the_bits_alone_are_ignored():
    harmless = {
        "carrier": 1,
        "csi-IM-ResourcesForInterference": 2,
        "aperiodic-v1720": {"reportSlotOffsetList-r17": [40]},
        "groupBasedBeamReporting-v1710": {"nrofReportedGroups-r17": "n1"},
        "cqi-BitsPerSubband-r17": "bits4",
        "non-PMI-PortIndication": [PORT_INDEX],
        "portMappingMethod-r19": "method2",
        "codebookConfig-r16": None,
    }
    assert from_rrc(WIDEBAND | harmless) == from_rrc(WIDEBAND)
    with pytest.warns(UserWarning, match="vendorNote is an unknown field"):
        assert from_rrc(WIDEBAND | {"vendorNote": 1}) == from_rrc(WIDEBAND)


@pytest.mark.parametrize(
    ("path", "value", "problem"),
    [
        ("reportQuantity", {"none": None}, ".none is not supported; it must be one of cri-RI-PMI"),
        ("reportQuantity-r16", {"cri-SINR-r16": None}, " is not supported; .* another quantity"),
        ("csi-ReportMode-r17", "mode1", " is not supported; .* two transmission points"),
        ("csi-ReportSubConfigToAddModList-r18", [{}], " is not supported; .* sub-reports"),
        ("codebookConfig-v1730", {}, " is not supported"),
        ("ext2", etype2(), " is not supported; it holds codebookConfig-r16"),
        ("_ext_2", "80", " is not supported; it is not decoded"),
        ("valueOfM-r19", 2, " is not supported"),
        ("cqi-Table", "table4-r17", " is 'table4-r17'; it must be one of table1, table2, table3"),
        ("cqi_table", "table2", " is an unknown field; is it cqi-Table?"),
        ("codebookconfig", {}, " is an unknown field; is it codebookConfig?"),
        ("reportFreqConfiguration.cqi-Format", "subbandCQI", " is not supported; it is unknown"),
        ("reportFreqConfiguration.cqi-FormatIndicator", 1, " is 1; it must be one of wideband"),
        ("reportFreqConfiguration", [], r" is \[\]; it must be a SEQUENCE"),
        ("reportFreqConfiguration.csi-ReportingBand", {"subbands13": "0000"}, ".* one subband"),
        ("reportFreqConfiguration.csi-ReportingBand", {"all": "FF"}, ".all is not supported"),
        ("reportConfigType", {"periodic": {}, "aperiodic": {}}, " is .*; it must be a CHOICE"),
        ("codebookConfig.codebookType.type1.codebookMode", 3, " is 3; it must be in 1..2"),
        (f"{SINGLE_PANEL}.later-r20", 1, " is not supported"),
        (f"{SINGLE_PANEL}.nrOfAntennaPorts.moreThanTwo.n1-n2", {"2-1": "FF"}, ".* in words"),
        (
            f"{SINGLE_PANEL}.nrOfAntennaPorts.moreThanTwo.n1-n2",
            {"six-six": "FF"},
            ".six-six is ref",
        ),
        (RANKS, 15, " is 15; it must be 8 bits"),
        (RANKS, (15, 4), r" is \(15, 4\); it has 4 bits, and must have 8"),
        (RANKS, "0F00", " is hexadecimal '0F00' of 16 bits; it must hold 8"),
        (RANKS, "F0", " is refused"),
    ],
)
def test_a_bad_field_is_refused_by_its_path(path, value, problem):
    with pytest.raises(ValueError, match=f"^{path}{problem}"):
        from_rrc(changed(WIDEBAND, path, value), resource_blocks=52)


@pytest.mark.parametrize(
    ("value", "options", "problem"),
    [
        (
            changed(WIDEBAND, RANKS, None),
            {},
            f"{SINGLE_PANEL} lacks the field typeI-SinglePanel-ri",
        ),
        (WIDEBAND | etype2(), {}, "codebookConfig and codebookConfig-r16 are both given"),
        (config(etype2(), on=PERIODIC), {}, "periodic is not supported; PUCCH carries only part 1"),
        (config(etype2("sixteen-one", "1" * 128, combination=7)), {}, "allow no rank above 2"),
        (config(etype2(combination=7)), {}, "codebookType.type2 is refused: combination"),
        (config(etype2(), quantity="cri-RI-i1"), {}, "refused: quantity is 'cri-RI-i1'"),
        (config(etype2()), {"resources": 2}, "refused: resources is 2"),
        (config(etype2()), {"resource_blocks": None}, "resource_blocks is None, but the report's"),
        (config(etype2()), {"resource_blocks": 20}, "resource_blocks is 20"),
        (CASES["eType II ports"].config, {}, "ports is None, but .*PortSelection-r16 does not say"),
        (config(further_enhanced()), {"ports": 48}, "has 48 ports, but .*r17 is for at most 32"),
        (CASES["selection of 48 ports"].config, {"ports": 24}, "r19 is for more than 32"),
        (config(doppler_ports("n2")), {"ports": 8}, "vectorLengthDD-r18 is 'n2'; with port sel"),
        (
            config(further_enhanced(**{"paramCombination-r17": 5})),
            {"ports": 8},
            "lacks the field valueOfN",
        ),
        (
            config({"codebookConfig-r17": {"codebookType": {"type1": {}}}}),
            {},
            "codebookConfig-r17.codebookType.type1 is not supported",
        ),
        (
            config({"codebookConfig-r18": {"codebookType": {"type2": {"typeII-CJT-r18": {}}}}}),
            {},
            "codebookType.type2.typeII-CJT-r18 is not supported",
        ),
        (WIDEBAND, {"ports": 8}, "ports is 8, but codebookConfig is for 4"),
        (config(), {"ports": 4}, "4 ports, but cri-RI-PMI-CQI without a codebookConfig"),
        (config(quantity="cri-RI-CQI"), {"ports": 12}, "needs 1, 2, 4 or 8"),
        (config(large_type1(**{"valueOfN-r19": "n2"})), {}, "no meaning for typeI-SinglePanel"),
        (config(large_type1(**{"n1-n2": "six-four"})), {}, "both give the n1-n2"),
        (config(large_type1(**{"n1-n2-r19": None})), {}, "lacks its n1-n2"),
        (config(large_type1(**{"codebookMode-r19": "modeB"})), {}, "Mode-r19 is 'modeB'"),
        (config(large_type1(**{"softScaling-r19": {}})), {}, "softScaling-r19 is not supported"),
        (
            config(large_type1(**{"typeI-SinglePanel-ri-Restriction-r19": "FF"})),
            {},
            "ri-Restriction-r19 is refused",
        ),
        (
            config(quantity="cri-RI-CQI") | {"non-PMI-PortIndication": [PORT_INDEX, "portIndex1"]},
            {},
            "same ports for every resource",
        ),
        (
            config(quantity="cri-RI-CQI")
            | {"non-PMI-PortIndication": [{"portIndex2": {"rank2-2": [1, 1]}}]},
            {},
            r"non-PMI-PortIndication\[0\].portIndex2.rank2-2 is \[1, 1\]; it must list 2 different",
        ),
    ],
)
def test_fields_and_arguments_that_do_not_go_together_are_refused(value, options, problem):
    with pytest.raises(ValueError, match=problem):
        from_rrc(value, **{"resource_blocks": 52} | options)


def paths_in(value, start=""):
    for name, inner in value.items() if isinstance(value, dict) else ():
        yield start + name
        yield from paths_in(inner, f"{start}{name}.")


ODD = [None, True, -1, 10**400, 0.5, "", "zz", b"1", [], [[], 2], ("a", 1), (1, -4), {}, {1: 2}]


@pytest.mark.filterwarnings("ignore:.*unknown field")
@pytest.mark.parametrize("name", CASES)
def test_an_odd_value_in_any_field_is_harmless_or_refused_by_its_path(name):
    case = CASES[name]
    rng = np.random.default_rng(1)
    for path in paths_in(case.config):
        for k in rng.choice(len(ODD), 2, replace=False):
            try:
                from_rrc(changed(case.config, path, ODD[k]), resource_blocks=52, **case.options)
            except (ValueError, TypeError) as error:
                is_absent = ODD[k] is None
                assert is_absent or path.partition(".")[0] in str(error), (path, ODD[k])


def test_absurd_input_is_refused(tmp_path):
    endless = {}
    endless["next"] = endless
    doubling = []
    for _ in range(60):
        doubling = [doubling, doubling]
    (tmp_path / "large.json").write_bytes(b" " * (2**23 + 1))
    (tmp_path / "log.txt").write_text("CSI-ReportConfig ::= { reportConfigId 0 }")
    problems = [
        ("[" * 100_000, "too deep"),
        (WIDEBAND | {"dummy": endless}, "too deep"),
        (doubling, "too many"),
        ([0] * 10**6, "too many"),
        (tmp_path / "large.json", "too large"),
        (tmp_path, "not a regular file"),
        (tmp_path / "log.txt", "log.txt' cannot be read as JSON"),
        (b"\x0c\x81\xff", "Decode a binary message with asn1tools or pycrate"),
        ('{"cqi-Table": "table1", "cqi-Table": "table2"}', "'cqi-Table' twice"),
    ]
    for value, problem in problems:
        with pytest.raises(ValueError, match=problem):
            from_rrc(value)
    with pytest.raises(TypeError, match="config is 5; it must be a dictionary"):
        from_rrc(5)
