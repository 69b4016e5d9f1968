"""``payload_bits(last=)``: the length of each handset's next report."""

import numpy as np
import pytest

import csicodebook as csi

scheme_of = csi.feedback.scheme

TWO_PART = {
    "wideband on PUSCH": lambda: scheme_of("nr/wideband", panel=(4, 1), sent_on="pusch"),
    "subband": lambda: scheme_of("nr/subband", panel=(4, 1), quantity="cri-RI-LI-PMI-CQI"),
    "padded on PUCCH": lambda: scheme_of("nr/subband-cqi", panel=(1, 1), sent_on="pucch"),
    "empty part 2": lambda: scheme_of("nr/subband-cqi", panel=(4, 1), quantity="cri-RI-CQI"),
    "several panels": lambda: scheme_of("nr/subband", panel=(2, 2, 1), codebook_mode=2),
    "Type II": lambda: scheme_of("nr/type2", panel=(4, 1), beams=4, subband_amplitude=True),
    "Type II ports": lambda: scheme_of("nr/type2", ports=8, pmi="wideband"),
    "eType II": lambda: scheme_of("nr/etype2", panel=(4, 1), combination=6, r=2),
    "eType II ports": lambda: scheme_of("nr/etype2", ports=8, combination=4),
}


@pytest.mark.parametrize("name", TWO_PART)
def test_part_1_gives_the_length_that_part_2_has(name):
    scheme = TWO_PART[name]()
    ports = scheme.codebook.ports
    H = csi.channels.Geometric(rx=ports, tx=ports).draw(
        (3, 8), frequency_hz=np.arange(52) * 180e3, seed=1
    )
    snr_db = np.array([[-10], [10], [40]])
    report = scheme.encode(scheme.select(H, snr_db=snr_db, freq_axis=2))
    for parts in ["part1"], ["part1", "part2"]:
        state = scheme.decode({part: report.bits[part] for part in parts})
        lengths = scheme.payload_bits("part2", last=state)
        np.testing.assert_array_equal(lengths, report.lengths["part2"], strict=True)


def test_the_length_of_enhanced_type_2_is_the_sum_of_its_fields():
    scheme = scheme_of("nr/etype2", panel=(4, 2), combination=2, subband_cqi=False)
    # Rank 2 with 8 coefficients, L = 2 beams of 8, and M = 4 taps of 13.
    state = scheme.decode({"part1": "01 1001 0111"})
    i11, i12, i18, i23, i16, i17 = 4, 5, 2 * 2, 2 * 4, 2 * 8, 2 * 4 * 4
    assert scheme.payload_bits("part2", last=state) == i11 + i12 + i18 + i23 + i16 + i17 + 6 * 7


def test_lte_reports_have_the_length_of_the_last_rank():
    scheme = scheme_of("lte/2tx")
    assert scheme.payload_bits("2", last=scheme.state(rank=[1, 2])).tolist() == [6, 8]
    assert scheme.payload_bits("2", last=scheme.state(0)).shape == (0,)


def test_an_unreadable_part_1_gives_no_length():
    scheme = scheme_of("nr/etype2", panel=(4, 2), subband_cqi=False)
    state = scheme.decode({"part1": ["01 1001 0111", "01 1001 0000"]}, errors="mask")
    assert scheme.payload_bits("part2", last=state).tolist() == [111, -1]


def test_last_must_be_a_state_that_part_1_left():
    scheme = scheme_of("nr/etype2")
    with pytest.raises(ValueError, match="last lacks a report of type 'part1'"):
        scheme.payload_bits("part2", last=scheme.state(rank=2))
    with pytest.raises(ValueError, match="last is a state of"):
        scheme.payload_bits("part2", last=scheme_of("nr/type2").state())
    with pytest.raises(TypeError, match="last is 2"):
        scheme.payload_bits("part2", last=2)
    for option in "rank", "max_rank":
        with pytest.raises(TypeError, match=f"^{option} is given, and so is last"):
            scheme.payload_bits("part1", last=scheme.state(), **{option: 1})
