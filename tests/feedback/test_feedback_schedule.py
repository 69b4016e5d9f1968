"""The schedule, against the rules of TS 36.213 7.2.2 written out as lists."""

import pytest

from csicodebook.feedback import scheme


def sent(schedule, subframes, pti=0):
    due = [schedule.at(t) for t in subframes]
    return {d.subframe: "+".join(d.report_types[pti]) for d in due if d}


@pytest.mark.parametrize(
    ("name", "rank", "wideband"),
    [
        ("lte/4tx", "3", "2"),
        ("lte/8tx/submode1", "5", "2b"),
        ("nec/3.1A", "3", "2c"),
        ("lte/2tx/mode1-0", "3", "4"),
    ],
)
def test_wideband_modes(name, rank, wideband):
    schedule = scheme(name).schedule(period=5, offset=3, ri_multiple=2, ri_offset=-2)
    expected = {1: rank, 3: wideband, 8: wideband, 11: rank, 13: wideband, 18: wideband}
    assert sent(schedule, range(20)) == sent(schedule, range(20), pti=1) == expected


def test_a_rank_report_displaces_the_other():
    schedule = scheme("lte/4tx").schedule(period=2, offset=0, ri_multiple=2, ri_offset=0)
    assert sent(schedule, range(8)) == {0: "3", 2: "2", 4: "3", 6: "2"}


def test_one_layer_has_no_rank_report_to_collide_with():
    schedule = scheme("lte/4tx", max_rank=1).schedule(period=2, offset=0, ri_offset=0)
    assert sent(schedule, range(4)) == {0: "2", 2: "2"}


@pytest.mark.parametrize(("name", "wideband"), [("lte/4tx/mode2-1", "2"), ("lte/4tx/mode2-0", "4")])
def test_bandwidth_parts_take_turns(name, wideband):
    # J = 2 and K = 2, so H = 5.
    schedule = scheme(name, resource_blocks=25).schedule(period=2, cycles=2, ri_multiple=2)
    assert list(sent(schedule, range(1, 23, 2)).values()) == [wideband, *"1111"] * 2 + [wideband]
    assert [schedule.at(t).part for t in range(1, 13, 2)] == [None, 0, 1, 0, 1, None]
    assert sent(schedule, range(0, 42, 2)) == {0: "3", 20: "3", 40: "3"}


@pytest.mark.parametrize("i1_every", [2, 4])
def test_pti_picks_the_pattern_but_not_the_rank_period(i1_every):
    schedule = scheme("lte/8tx/mode2-1").schedule(period=2, ri_multiple=1, i1_every=i1_every)
    first = ["2a"] + ["2b"] * (i1_every - 1)
    assert list(sent(schedule, range(1, 17, 2)).values()) == first * (8 // i1_every)
    assert list(sent(schedule, range(1, 17, 2), 1).values()) == ["2b", "1a", "1a", "1a"] * 2
    for pti in 0, 1:
        assert sent(schedule, range(0, 17, 2), pti) == {0: "6", 8: "6", 16: "6"}


def test_the_frame_wrap_restarts_the_pattern():
    schedule = scheme("lte/4tx/mode2-1", resource_blocks=100).schedule(period=60, offset=7)
    assert sent(schedule, range(10140, 10310)) == {
        10147: "1",
        10207: "2",
        10246: "3",
        10247: "2",
        10307: "1",
    }


@pytest.mark.parametrize(
    ("name", "types"), [("lte/8tx/mode3-2", "ri+cqi_pmi"), ("nr/subband", "part1+part2")]
)
def test_other_schemes_send_everything_at_once(name, types):
    assert sent(scheme(name).schedule(period=4, offset=2), range(8)) == {2: types, 6: types}


FDD = {2: 0, 5: 2, 10: 7, 20: 17, 40: 37, 80: 77, 160: 157, 32: 318, 64: 350, 128: 414, 60: 542}
TDD = {1: 0, 5: 1, 10: 6, 20: 16, 40: 36, 80: 76, 160: 156, 60: 316}


@pytest.mark.parametrize(("duplex", "firsts"), [("fdd", FDD), ("tdd", TDD)])
def test_every_cqi_config_index(duplex, firsts):
    s = scheme("lte/4tx")
    table = {first + k: (period, k) for period, first in firsts.items() for k in range(period)}
    for index in range(1024):
        if index in table:
            schedule = s.schedule(cqi_config_index=index, duplex=duplex)
            assert (schedule.period, schedule.offset) == table[index]
        else:
            with pytest.raises(ValueError, match="reserved"):
                s.schedule(cqi_config_index=index, duplex=duplex)


@pytest.mark.parametrize(
    ("index", "multiple", "offset"),
    [
        (0, 1, 0),
        (159, 1, -159),
        (161, 2, 0),
        (323, 4, -1),
        (483, 8, 0),
        (644, 16, 0),
        (964, 32, -159),
    ],
)
def test_ri_config_index(index, multiple, offset):
    schedule = scheme("lte/4tx").schedule(period=160, ri_config_index=index)
    assert (schedule.ri_multiple, schedule.ri_offset) == (multiple, offset)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"period": 0}, ValueError, "period is 0"),
        ({"offset": 5}, ValueError, r"offset is 5; it must be in 0\.\.4"),
        ({"ri_offset": 1}, ValueError, r"ri_offset is 1; it must be in -4\.\.0"),
        ({"ri_config_index": 5}, ValueError, "ri_offset is -5"),
        ({"ri_config_index": 966}, ValueError, r"0\.\.965"),
        ({"ri_multiple": 2**31 - 1}, ValueError, "ri_multiple"),
        ({"cycles": 5}, ValueError, "cycles is 5"),
        ({"i1_every": 3}, ValueError, "2 or 4"),
        ({"offset": 1.0}, TypeError, "offset is 1.0"),
        ({"period": 5, "cqi_config_index": 3}, TypeError, "sets period"),
    ],
)
def test_bad_timing(options, error, message):
    with pytest.raises(error, match=message):
        scheme("lte/4tx").schedule(**options)
