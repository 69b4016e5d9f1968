"""Payloads as stacks, logs and MATLAB hold them, and the configurations that real networks use."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.feedback import Scheme, scheme
from feedback.test_feedback_nr import text

NR, BITS = scheme("nr/wideband"), "11010111100"
ROW = [int(bit) for bit in BITS]


@pytest.mark.parametrize(
    "payload",
    [
        *(b"\xd7\x80", bytearray(b"\xd7\x80"), (b"\xd7\x80", 11), (0x6BC, 11), BITS.encode()),
        *("0xd780", "d7 80", "D7:80", "0xd7, 0x80", "d780", "'D78'H", f"'{BITS}'B"),
        *(f"0b{BITS}", str(ROW), str(np.array(ROW)), "d780 [bit length 11, 5 LSB pad bits]"),
        *(np.float64(ROW), np.int8([ROW]).T, np.array(BITS), np.array(b"\xd7\x80"), list(BITS)),
    ],
    ids=repr,
)
def test_one_payload_in_every_notation(payload):
    due = NR.schedule().at(1)
    for back in NR.decode({"csi": payload}), NR.receive(due, payload, last=NR.state()):
        assert repr(back) == "<State: rank 4, i1 5, i2 1, cqi [12, -1]>"


def cells(*rows):
    array = np.empty(len(rows), object)
    array[:] = [np.array(row) for row in rows]
    return array


@pytest.mark.parametrize(
    "batch",
    [
        ["100111", "10000000"],
        np.array(["100111", "10000000"]),
        [b"\x9c", b"\x80"],
        np.array([b"\x9c", b"\x80"]),
        [(39, 6), (128, 8)],
        [[1, 0, 0, 1, 1, 1], [1, 0, 0, 0, 0, 0, 0, 0]],
        cells([[1], [0], [0], [1], [1], [1]], [[1], *[[0]] * 7]),
        cells([[1, 0, 0, 1, 1, 1]], [[1, *[0] * 7]]),
    ],
    ids=repr,
)
def test_a_batch_of_payloads_of_several_lengths(batch):
    back = scheme("lte/2tx").decode({"3": ["0", "1"], "2": batch})
    assert (back.i2.tolist(), back.cqi.tolist()) == ([3, 1], [[9, -1], [8, 8]])


@pytest.mark.parametrize("hold", [list, np.array])
@pytest.mark.parametrize(
    "write", [bytes.hex, lambda b: b.hex(" "), lambda b: f"0x{b.hex()}", lambda b: f"csi={b.hex()}"]
)
def test_a_log_of_bytes_may_have_rows_that_look_like_bits_or_numbers(write, hold):
    packed = [b"\x10\x00", b"\x12\x20", b"\x00\x00", b"\x07\x80", b"\xd7\x80"]
    assert NR.decode({"csi": hold([*map(write, packed)])}) == NR.decode({"csi": packed})


def test_damaged_bytes_that_look_like_text_are_masked():
    assert NR.decode({"csi": [b"01", b"\xd7\x80"]}, errors="mask").valid.tolist() == [False, True]


@pytest.mark.parametrize("name", ["nr/subband", "lte/8tx/mode3-2", "nec/5.2A"])
def test_packed_bytes_give_what_the_bits_give(name):
    s = scheme(name)
    H = csi.channels.rayleigh((20, 52), rx=4, tx=s.codebook.ports, seed=1)
    report = s.encode(s.select(H, snr_db=np.linspace(-10, 30, 20), freq_axis=1))

    def packed(bits):
        return np.packbits(bits[bits >= 0]).tobytes() if bits.ndim == 1 else [*map(packed, bits)]

    assert s.decode({k: packed(bits) for k, bits in report.bits.items()}) == s.decode(report)


@pytest.mark.parametrize(
    ("payload", "message"),
    [
        ("0x0780", "ambiguous: it can mean '11110000000' or '00000111100'"),
        ("0x6bc", "ambiguous"),
        (str([18, 80]), "decimal or hexadecimal"),
        (b"\xd7\x81", "a 1 after its last field"),
        (b"\xd7\x80\x00", "24 bits with its padding; at rank 4 it must have 11"),
        (np.uint8([0xD7, 0x80]), "give packed bits as bytes"),
        (0x6BC, r"\(number, length\)"),
        (np.float64(ROW) / 2, r"\[0\] is 0.5"),
        ([BITS, b"\xd7\x80"], "all bytes or all exact bits"),
    ],
    ids=repr,
)
def test_a_payload_that_cannot_be_read_safely_is_named(payload, message):
    with pytest.raises(ValueError, match=message):
        NR.decode({"csi": payload})


def test_lte_sizes_one_and_two_layers_alike():
    s = scheme("lte/8tx/submode1", max_rank=1)
    assert text(s.encode(rank=1, i1=2).bits["5"]) == "0001"
    assert not s.decode({"5": "1000"}, errors="mask").valid
    for ports in "4tx-rel12", "8tx":
        assert scheme(f"lte/{ports}/submode1").payload_bits("5", max_rank=1) == 4
        assert scheme(f"lte/{ports}/mode2-1", max_rank=1).layout("6", 1) == (("ri", 1), ("pti", 1))
    assert scheme("lte/4tx", max_rank=1).payload_bits("3") == 0


@pytest.mark.parametrize("name", ["2tx/mode1-0", "2tx/mode2-0", "2tx/mode3-0", "4tx/mode1-0"])
def test_transmit_diversity_alone(name):
    whole = scheme(f"lte/{name}")
    ports = whole.codebook.ports
    for s in whole.restrict(1), whole.restrict(rank_bitmap=1), scheme(whole.name, max_rank=1):
        best = s.select(np.eye(ports), snr_db=10)
        assert s.ranks == (1,) and best.sinr == pytest.approx([10])
        back = s.decode(s.encode(best))
        assert (back.rank, back.i2, back.cqi[0]) == (1, -1, best.cqi[0])
        assert not back.subband_precoder.any()


def test_a_restriction_may_leave_subband_reports_nothing():
    s = scheme("lte/8tx/mode2-1").restrict(2**109 - 1 - (0b1010101 << 69))
    H = csi.channels.rayleigh((40, 50), rx=2, tx=8, seed=1)
    link = {"snr_db": np.linspace(-15, 15, 40), "freq_axis": 1}
    best = s.select(H, **link)
    report, two = s.encode(best), best.rank == 2
    assert 0 < two.mean() < 1 and 2 not in s.subband_codebook.ranks
    assert (best.subband_i2[two] == -1).all() and (best.subband_i2[~two] >= 0).all()
    assert (report.lengths["1a"] == np.where(two, 0, 10)[:, None]).all()
    assert np.allclose(s.decode(report).precoder, best.precoder)
    state = s.state(40)
    for due in filter(None, map(s.schedule(period=2, ri_multiple=1).at, range(24))):
        bits = s.send(due, s.select(H, occasion=due, last=state, **link), last=state)
        state = s.receive(due, bits, last=state)
    assert np.array_equal(state.rank, best.rank) and np.array_equal(state.pti, ~two)


def test_mode_3_0():
    s, bits = scheme("lte/2tx/mode3-0", resource_blocks=25), "0111 00 01 10 11 00 01 00"
    subbands = [7, 8, 9, 6, 7, 8, 7]
    back = s.decode({"cqi_pmi": bits})
    assert (back.rank, back.cqi[0], back.subband_cqi[:, 0].tolist()) == (1, 7, subbands)
    back = s.decode({"ri": "1", "cqi_pmi": bits})
    assert back.subband_cqi.T.tolist() == [subbands] * 2 and not back.pending
    report = s.encode(rank=[1, 2], cqi=7, subband_cqi=np.array(subbands)[:, None])
    assert [*map(text, report.bits["cqi_pmi"])] == [bits.replace(" ", "")] * 2
    H = csi.channels.rayleigh((9, 25), rx=2, tx=2, seed=1)
    periodic = scheme("lte/2tx/mode2-0", resource_blocks=25)
    assert s.select(H, snr_db=9, freq_axis=1) == periodic.select(H, snr_db=9, freq_axis=1)
    assert scheme("lte/4tx/mode3-0").payload_bits("cqi_pmi") == 4 + 2 * 9


def test_lg_claims_the_fixed_identity():
    H, gains = np.diag([2, 0.5]), np.array([200, 12.5])
    adopted, claimed = (scheme("lg/open", variant=k).select(H, snr_db=20) for k in (0, 1))
    assert claimed.rate == pytest.approx(np.log2(1 + gains).sum()) == pytest.approx(11.41, abs=5e-3)
    assert adopted.rate == pytest.approx(-2 * np.log2(np.mean(1 / (1 + gains))))
    assert adopted.rate == pytest.approx(9.32, abs=5e-3)


def test_the_joint_mode_numbers_the_allowed_precoders():
    codebook = csi.codebooks.nr_type1(4, 1).restrict("0000000000010011")
    s = Scheme(codebook, "joint")
    for rank in codebook.ranks:
        i1, i2 = np.argwhere(codebook.allowed(rank)).T
        report = s.encode(rank=rank, i1=i1, i2=i2)
        assert report.fields["pmi"].tolist() == list(range(len(i1)))
        assert dict(s.layout("2c", rank))["pmi"] == np.ceil(np.log2(len(i1)))
        assert np.array_equal(s.decode(report).precoder, codebook.precoder(rank, i1, i2))
    with pytest.raises(ValueError, match=r"pmi is 12 .* legal values are 0\.\.11"):
        s.decode({"3": "00", "2c": "0000 1100"})
    assert s.restrict("0000000000010010").encode(rank=1, i1=4, i2=1).fields["pmi"] == 9


def due(schedule, count):
    return {t: at.report_types[0] for t in range(count) if (at := schedule.at(t))}


def test_a_schedule_with_no_rank_reports():
    schedule = scheme("lte/2tx").schedule(cqi_config_index=18, rank_reports=False)
    assert due(schedule, 80) == dict.fromkeys([1, 21, 41, 61], ("2",))
    aperiodic = scheme("lte/2tx/mode3-0").schedule(rank_reports=False)
    assert due(aperiodic, 5) == {1: ("cqi_pmi",)}
    with pytest.raises(TypeError, match="leave out ri_multiple"):
        scheme("lte/2tx").schedule(rank_reports=False, ri_config_index=0)
    with pytest.raises(ValueError, match="every NR report has the rank"):
        NR.schedule(rank_reports=False)


UPLINK = ["234789", "2378", "27", "234", "23", "2", "23478"]


@pytest.mark.parametrize("config", range(7))
def test_tdd_reports_only_in_uplink_subframes(config):
    s, uplink = scheme("lte/2tx"), [int(digit) for digit in UPLINK[config]]
    for period, configs in (1, [0, 1, 3, 4, 6]), (5, [0, 1, 2, 6]), (20, range(7)):
        options = {"duplex": "tdd", "tdd_config": config, "period": period}
        if config not in configs:
            with pytest.raises(ValueError, match=f"tdd_config is {config}; with a period of"):
                s.schedule(**options)
            continue
        reports = due(s.schedule(**options), 160)
        assert {t % 10 for t in reports} <= set(uplink) and {*reports.values()} == {("2",), ("3",)}
        if period == 1:
            assert [t for t in reports if t < 10] == uplink


@pytest.mark.parametrize("name", ["lte/2tx", "lte/8tx/mode2-1", "lte/4tx/mode3-1"])
@pytest.mark.parametrize(
    ("config", "period", "offset"),
    [(0, 5, 3), (1, 5, 3), (2, 5, 2), (3, 10, 3), (4, 10, 3), (5, 10, 2), (6, 5, 3)],
)
def test_every_tdd_configuration_has_a_legal_default(name, config, period, offset):
    schedule = scheme(name).schedule(duplex="tdd", tdd_config=config)
    assert (schedule.period, schedule.offset) == (period, offset)
    subframes = {str(t % 10) for t in range(400) if schedule.at(t)}
    assert subframes and subframes <= set(UPLINK[config])


@pytest.mark.parametrize("config", range(7))
@pytest.mark.parametrize("ri_offset", range(-9, 1))
def test_the_default_tdd_offset_suits_the_rank_offset_if_any_does(config, ri_offset):
    uplink = [int(digit) for digit in UPLINK[config]]
    legal = [offset for offset in uplink if (offset + ri_offset) % 10 in uplink]
    options = {"duplex": "tdd", "tdd_config": config, "period": 10, "ri_offset": ri_offset}
    if legal:
        assert scheme("lte/2tx").schedule(**options).offset in legal
    else:
        with pytest.raises(ValueError, match=f"ri_offset is {ri_offset}, which puts reports in"):
            scheme("lte/2tx").schedule(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cqi_config_index": 6}, "offset is 0, which puts reports in subframe 0"),
        ({"offset": 2, "ri_offset": -1}, "ri_offset is -1, .* subframes 2, 3, 7, 8 are uplink"),
        ({"period": 2}, "TDD has 1, 5"),
        ({"tdd_config": 7}, r"0\.\.6"),
        ({"duplex": "fdd"}, "duplex must be 'tdd'"),
    ],
)
def test_a_tdd_schedule_that_cannot_be_kept(options, message):
    with pytest.raises(ValueError, match=message):
        scheme("lte/2tx").schedule(**{"duplex": "tdd", "tdd_config": 1} | options)


def test_bare_bits_are_told_the_name_of_their_report_type():
    with pytest.raises(TypeError, match=r"such as \{'csi': bits\}"):
        NR.decode(BITS)


def test_the_advice_for_an_integer_names_both_orders_of_bits():
    with pytest.raises(ValueError, match=r"first bit is its highest.*first bit is its lowest"):
        NR.decode({"csi": 491})
    number, length = 491, 11
    assert NR.decode({"csi": (number, length)}).rank == 1
    assert NR.decode({"csi": f"{number:0{length}b}"[::-1]}).rank == 4


def test_a_flat_list_of_two_indices_gets_a_warning():
    codebook = csi.codebooks.lte_4tx_rel12()
    with pytest.warns(UserWarning, match=r"indices\[1\] is \[0, 8\], .* i1 = 0 and i2 = 8"):
        assert Scheme(codebook, "submode2", {1: [0, 8]}).indices(1) == {"i1": (0,), "i2": (8,)}
    with pytest.raises(TypeError, match=r"it must be \(i1s, i2s\)"):
        codebook.subsample({1: [0, 8]})


def test_subbands_of_a_flat_channel_get_a_warning_where_the_report_has_none():
    occasion = {"snr_db": 5, "occasion": NR.schedule().at(1), "last": NR.state()}
    with pytest.warns(UserWarning, match="subbands is 4, but freq_axis is None"):
        assert NR.select(np.eye(4), subbands=4, **occasion) == NR.select(np.eye(4), **occasion)
