"""``csicodebook decode``."""

import json

import numpy as np
import pytest
from rrc_configs import CASES, PERIODIC, config, doppler, etype2, from_case, selection_for, type1

from csicodebook._cli import main
from csicodebook.feedback import from_rrc

WIDEBAND = config(type1(), on=PERIODIC) | {"cqi-Table": "table2"}
# Three subbands on 24 resource blocks, and all eight ranks.
SUBBAND = config(type1("four-one", "1" * 16, "1" * 8), cqi=True, pmi=True) | {
    "subbandSize": "value2"
}
RANK_1_ON_TWO_ROWS = config(type1("four-two", "1" * 128, "00000001"), on=PERIODIC)
SUBBAND_PART_1 = ("--resource-blocks", 24, "--part1", "100 1001 00 10 11")


@pytest.fixture
def decode(tmp_path, capsys):
    """Run the command on a configuration, and give its output, or with ``fails`` its error."""

    def run(value, *words, fails=False, warns=None):
        path = tmp_path / "report.json"
        path.write_text(json.dumps(value))
        assert main(["decode", str(path), *map(str, words)]) == (2 if fails else 0)
        output, errors = capsys.readouterr()
        if warns:
            assert warns in errors
        else:
            assert (output if fails else errors) == ""
        if fails:
            return errors
        return json.loads(output) if "--json" in words else output

    return run


def digits(bits):
    return "".join(map(str, bits[bits >= 0]))


def test_a_modems_integer_is_read_from_its_lowest_bit(decode):
    assert decode(WIDEBAND, "--csi", 491, "--lsb-first").splitlines() == [
        "CSI-ReportConfig 3: nr_type1(2, 1)",
        "",
        "csi",
        "  ri       11                rank 4",
        "  padding  0                 zeros, which give every rank the same length",
        "  pmi1     101               i11 5, i12 0, i13 0",
        "  pmi2     1                 i2 1",
        "  cqi      1100              CQI is 12: 256QAM at code rate 711/1024",
        "",
        "rank 4",
        "CQI 12",
        "PMI i11 5, i12 0, i13 0, i2 1 (flat: i1 5, i2 1)",
        "beam of layer 0: azimuth -48.6°, elevation 0.0°",
        "beam of layer 1: azimuth 14.5°, elevation 0.0°",
        "beam of layer 2: azimuth -48.6°, elevation 0.0°",
        "beam of layer 3: azimuth 14.5°, elevation 0.0°",
    ]


@pytest.mark.parametrize(
    "words",
    [
        ("11010111100",),
        ("1101 0111 100",),
        ("d7 80",),
        ("D7", "80"),
        ("11", "0", "101", "1", "1100"),
        ("0x1eb", "--lsb-first"),
    ],
)
def test_every_notation_gives_the_same_json(decode, words):
    facts = decode(WIDEBAND, "--json", "--csi", *words)
    assert (facts["rank"], facts["i1"], facts["i2"], facts["cqi"]) == (4, 5, 1, [12])
    assert [field["bits"] for field in facts["fields"]] == ["11", "0", "101", "1", "1100"]


@pytest.mark.parametrize("name", CASES)
def test_every_family_is_decoded(decode, name):
    scheme = from_case(name)
    report = scheme.encode(selection_for(scheme, handsets=2))
    options = [f"--{option}={value}" for option, value in CASES[name].options.items()]
    for handset in range(2):
        payloads = {part: digits(bits[handset]) for part, bits in report.bits.items()}
        state = scheme.decode(payloads)
        words = [CASES[name].config, "--resource-blocks", 52, *options]
        as_bits = [f"--{part}={bits}" for part, bits in payloads.items()]
        facts = decode(*words, *as_bits, "--json")
        assert facts["rank"] == state.rank
        for part, bits in payloads.items():
            shown = "".join(field["bits"] for field in facts["fields"] if field["part"] == part)
            # PUCCH pads a short part 2 to three bits.
            assert bits in (shown, shown.ljust(3, "0"))
        if scheme.codebook.ports > 1 and "cri-RI-CQI" not in CASES[name].config["reportQuantity"]:
            precoder = np.array(facts["precoder"]["real"]) + 1j * np.array(
                facts["precoder"]["imag"]
            )
            np.testing.assert_array_equal(precoder, state.precoder)
        as_integers = [f"--{part}={int('0' + bits[::-1], 2)}" for part, bits in payloads.items()]
        assert decode(*words, *as_integers, "--lsb-first", "--json") == facts
        assert f"\nrank {state.rank}\n" in decode(*words, *as_bits)


def test_both_codewords_of_every_subband_are_shown(decode):
    facts = decode(SUBBAND, *SUBBAND_PART_1, "--part2", "0110 1011 01 10 1 0 11 0", "--json")
    assert (facts["rank"], facts["cqi"]) == (5, [9, 6])
    assert facts["subband_cqi"] == [[9, 7], [11, 5], [8, 8]]
    assert facts["pmi"] == {"i11": 11, "i12": 0, "i13": 0, "i2": [1, 0, 0]}
    places = [(field["level"], field["name"], field["subband"]) for field in facts["fields"][-4:]]
    assert places == [(1, "pmi2", 0), (1, "pmi2", 2), (2, "cqi2_offset", 1), (2, "pmi2", 1)]


def test_bytes_that_look_like_bits_are_read_after_0x(decode):
    assert decode(WIDEBAND, "--csi", "0x10", "0x00", "--json")["pmi"]["i11"] == 2


def test_part_1_alone_gives_the_length_of_part_2_and_no_pmi(decode):
    facts = decode(SUBBAND, *SUBBAND_PART_1, "--json")
    assert (facts["part2_bits"], facts["cqi"]) == (17, [9])
    assert "pmi" not in facts
    assert decode(SUBBAND, *SUBBAND_PART_1).endswith("part 2 has 17 bits\n")


def test_omitted_levels_are_named(decode):
    text = decode(SUBBAND, *SUBBAND_PART_1, "--part2", "0110 1011 01 10 1 0")
    assert "i2 [1, -1, 0]" in text
    assert "the levels from 2 on are omitted" in text


def test_no_placeholder_is_shown_as_if_it_had_been_sent(decode):
    enhanced = [config(etype2()), "--resource-blocks", 52]
    scheme = from_rrc(enhanced[0], resource_blocks=52)
    bits = scheme.encode(selection_for(scheme, handsets=1)).bits
    enhanced += ["--part1", digits(bits["part1"][0]), "--part2"]
    whole = decode(*enhanced, digits(bits["part2"][0]), "--json")
    level_0 = [field["bits"] for field in whole["fields"] if field["name"] in ("i11", "i12", "i18")]
    assert not whole["pending"]
    for words in [*enhanced, "".join(level_0)], [SUBBAND, *SUBBAND_PART_1, "--part2", "01101011"]:
        facts = decode(*words, "--json")
        assert (facts["pending"], facts["omitted_levels"]) == (True, [1, 2])
        assert not facts.keys() & {"pmi", "i2", "precoder", "beams"}
        assert "too little of the PMI has arrived" in decode(*words)


def test_zeros_that_may_be_a_level_or_padding_get_a_warning(decode):
    # Rank 1 has 4 bits in level 0, 4 in level 1 and 2 in level 2.
    words = [SUBBAND, "--resource-blocks", 24, "--part1", "000 1001 00 10 11", "--json", "--part2"]
    assert decode(*words, "'b0'H", warns="it may have 4 or 8 bits")["omitted_levels"] == [2]
    assert decode(*words, "'b1'H")["omitted_levels"] == [2]


@pytest.mark.parametrize(
    ("beam", "azimuth", "elevation"),
    [("0100 000", 30.0, 0.0), ("0100 111", 31.1, -14.5), ("0100 011", 49.1, 48.6)],
)
def test_a_beam_points_where_its_indices_say(decode, beam, azimuth, elevation):
    # Beam (l, m) has sin(azimuth) cos(elevation) = 2l / (N1·O1) and sin(elevation) = 2m / (N2·O2),
    # modulo 2.
    facts = decode(RANK_1_ON_TWO_ROWS, "--csi", f"{beam} 00 1001", "--json")
    assert facts["beams"] == [{"azimuth_deg": azimuth, "elevation_deg": elevation}]


def test_a_beam_may_have_no_direction(decode):
    # 0.875² + 0.75² is more than 1.
    assert "outside the visible region" in decode(RANK_1_ON_TWO_ROWS, "--csi", "0111 011 00 1001")


@pytest.mark.parametrize(
    ("value", "words", "problem"),
    [
        (WIDEBAND, ("--csi", "1011010111100"), "has 13 bits; at rank 3 it must have 11"),
        (WIDEBAND, ("--csi", "b5 e8"), "The whole payload has 11 bits"),
        (WIDEBAND, ("--csi", 491 * 8, "--lsb-first"), "the report has 11 bits"),
        (SUBBAND, (*SUBBAND_PART_1, "--part2", "0110"), "must have 17, or one of 0, 8, 14 if"),
    ],
)
def test_a_wrong_length_names_the_right_ones_and_the_usual_cause(decode, value, words, problem):
    error = decode(value, *words, fails=True)
    assert problem in error
    assert "HARQ-ACK and SR bits must be removed first" in error


@pytest.mark.parametrize(
    ("value", "words", "problem"),
    [
        (WIDEBAND, ("--csi", 491), "add --lsb-first"),
        (WIDEBAND, ("--csi", "d7 80", "--lsb-first"), "with --lsb-first it must be an integer"),
        (WIDEBAND, ("--csi", "10 00"), "If it is a dump of bytes, write 0x before each"),
        (WIDEBAND, ("--csi", "11x"), "--csi[2] is 'x'"),
        (WIDEBAND, ("--csi", "11110111100"), "padding is 1"),
        (WIDEBAND, (), "give its 11 bits with --csi"),
        (WIDEBAND, ("--part1", "11010111100"), "give its 11 bits with --csi"),
        (SUBBAND, ("--resource-blocks", 24, "--part2", "1"), "13 bits of the first with --part1"),
        (SUBBAND, ("--part1", "1"), "--resource-blocks is not given"),
        ([WIDEBAND, SUBBAND], (), "choose one with --report-id"),
    ],
)
def test_a_mistake_gets_one_line_in_the_commands_words(decode, value, words, problem):
    error = decode(value, *words, fails=True)
    assert problem in error
    assert error.count("\n") == 1


def test_a_doppler_report_shows_its_shift_and_its_second_cqi(decode):
    fields = doppler("n4", "n2")["codebookConfig-r18"]["codebookType"]["type2"][
        "typeII-Doppler-r18"
    ]
    fields |= {"paramCombination-Doppler-r18": 2, "typeII-RI-Restriction-r18": "30"}
    codebook = {"codebookConfig-r18": {"codebookType": {"type2": {"typeII-Doppler-r18": fields}}}}
    value = config(codebook, cqi=True) | {"subbandSize": "value2"}
    part_1 = "0 1001 00 01 00 11 10 0100"
    levels = [
        "1001 01100 010 0111",
        "1100 01 10 110 100 0011 1010 00011000110000 01 10 01",
        "101 011 1110 0001 10 00 11",
    ]
    words = [value, "--resource-blocks", 40, "--part1", part_1, "--part2"]
    facts = decode(*words, " ".join(levels), "--json")
    assert (facts["rank"], facts["cqi"], facts["second_cqi"]) == (1, [9], [7])
    assert facts["second_subband_cqi"] == [[8], [7], [9], [6], [8]]
    assert (facts["pmi"]["i11"], facts["pmi"]["i12"], facts["pmi"]["i110"]) == (9, 12, [2])
    assert "later intervals 7\n  by subband 8 -1 9 -1 8\n" in decode(*words, " ".join(levels[:2]))
