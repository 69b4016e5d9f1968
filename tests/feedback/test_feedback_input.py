"""Bad and odd input: a right answer or a clear error."""

import contextlib

import numpy as np
import pytest

import csicodebook as csi
from csicodebook import feedback
from csicodebook.feedback import Scheme, scheme

NEC, PARTS, REL12 = scheme("nec/1.2"), scheme("nec/5.2A"), csi.codebooks.lte_4tx_rel12()
H = csi.channels.rayleigh((3, 50), rx=2, tx=4, seed=1)


def by_subband(s, size=6, **options):
    return csi.select(H, s.codebook, snr_db=20, freq_axis=1, subbands=size, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scheme("nec/9"), "name is 'nec/9'.* such as nec/1.1"),
        (lambda: scheme("nec/1.1", variant=1), "variant is 1; .* has 0$"),
        (lambda: scheme("lte/8tx/submode1", solution="2b"), "only the nec/"),
        (lambda: scheme("lte/4tx", panel=(2, 1)), "for the nr/"),
        (lambda: scheme("lte/4tx/mode3-1", subband_size=4), "for NR"),
        (lambda: scheme("lte/4tx/mode3-1", resource_blocks=6), r"8\.\.110"),
        (lambda: scheme("lg/open").restrict("00"), "leaves no precoder"),
        (lambda: scheme("lg/1").restrict(1), "no standard defines"),
        (lambda: Scheme(REL12, "mode9"), "'submode1'"),
        (lambda: Scheme(REL12, "mode1-1"), "no field for it"),
        (lambda: Scheme(csi.codebooks.lte_4tx(), "mode1-0"), "reports no PMI"),
        (lambda: Scheme(REL12, "submode1", {1: ([3, 3], None)}), "has 3 twice"),
        (lambda: Scheme(REL12, "submode1", {3: ([1], None)}), r"rank 3 has 1; .* 0\.\.0"),
        (lambda: Scheme(REL12, "submode1", {5: (None, None)}), "rank 5 is not in"),
        (lambda: Scheme(REL12, "submode1", subband_i2={2: [0]}), "needs 'mode2-1'"),
        (lambda: NEC.encode(rank=[1, 5], i1=0), r"rank\[1\] is 5; .* signals 1\.\.4"),
        (lambda: NEC.encode(rank=1, i1=[[0, 3]]), r"i1\[0, 1\] is 3; at rank 1 .* 0, 2, 4"),
        (lambda: NEC.encode(rank=1, i1=0, i2=-1), "i2 is -1"),
        (lambda: NEC.encode(rank=[1, 2], i1=0, i2=0, cqi=[3, -1]), r"cqi\[1, 1\] is -1"),
        (lambda: NEC.encode(rank=1, i1=0, i2=0, cqi=[1, 2, 3]), r"must be \[\.\.\., 2\]"),
        (lambda: NEC.encode(rank=[1, 2], i1=[0, 0, 0]), "broadcast"),
        (lambda: PARTS.encode(rank=2, i1=0, subband_i2=1, subband_cqi=0), "0, 2, 4, 6 in a"),
        (lambda: PARTS.encode(rank=1, i1=0, subband_i2=1, subband_cqi=0, label=3), r"label\[0\]"),
        (lambda: NEC.encode(by_subband(NEC)), "pmi='wideband'"),
        (lambda: PARTS.encode(by_subband(PARTS, 5, pmi="wideband")), "10 subbands"),
        (lambda: scheme("lte/2tx").encode(NEC.select(H, snr_db=0)), "for 4 ports"),
        (lambda: PARTS.select(H, snr_db=0, freq_axis=1, subbands=5), "makes 10"),
        (lambda: NEC.decode({"5": [[0] * 5, [1] * 5]}), r"ri_pmi1\[1\] is 31"),
        (lambda: NEC.decode({"5": "0000"}), "has 4 bits; .* must have 5"),
        (lambda: NEC.decode({"5": "111111"}), "has 6 bits; .* must have 5"),
        (lambda: NEC.decode({"5": "01000", "2b": "0" * 8}), "8 bits; at rank 2 it must have 11"),
        (lambda: NEC.decode({"5": "00200"}), r"\[2\] is '2'"),
        (lambda: NEC.decode({"5": [0, 0, 256, 0, 0]}), r"\[2\] is 256"),
        (
            lambda: NEC.decode({"5": np.int8([[0, 2, 0, 0, 0]])}, errors="mask"),
            r"bit 1 of payload\[0\]",
        ),
        (lambda: NEC.decode({"5": [0, -1, 0, 0, 0]}), "bit 1 .* is -1"),
        (lambda: NEC.decode({"2c": "0"}), "'5', '2b'"),
        (lambda: NEC.decode({"2b": "0" * 8}), "last reported rank"),
        (lambda: PARTS.decode({"6": "000", "2b": "0" * 8}), "last reported i1"),
        (lambda: NEC.decode({"5": "01000", "2b": "0000 001 0000"}), r"cqi_delta is 1 .* 0\.\.15"),
        (lambda: PARTS.decode({"1a": "0" * 10}, last=PARTS.state()), "part="),
        (lambda: PARTS.decode({"1a": "0" * 10}, last=PARTS.state(), part=3), "part is 3"),
        (lambda: PARTS.decode({"1a": "1" * 10}, last=PARTS.state(), part=1), "label is 3"),
        (lambda: NEC.decode({"5": "00000"}, last=PARTS.state()), "last is a state of"),
        (lambda: NEC.state(rank=1, i1=[0, 1]), r"i1\[1\] is 1"),
        (lambda: NEC.state((2**30,) * 3), "memory"),
        (lambda: NEC.payload_bits("2b"), "depends on it"),
        (lambda: NEC.payload_bits("5", 5), "rank is 5"),
    ],
)
def test_a_value_error_names_the_culprit(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NEC.encode(), "rank"),
        (lambda: NEC.encode(rank=1), "i1 is None"),
        (lambda: NEC.encode(rank=1.0, i1=0), "rank is 1.0"),
        (lambda: NEC.encode(H), "Selection"),
        (lambda: NEC.encode(rank=1, i1=0, pti=1), "no field for it"),
        (lambda: NEC.decode("01101"), "report type: bits"),
        (lambda: NEC.decode({"5": np.zeros(5, complex)}), "complex128"),
        (lambda: NEC.select(H, snr_db=0, pmi="subband"), "decides"),
        (lambda: NEC.select(H, snr_db=0, last=NEC.state()), "both or neither"),
        (lambda: NEC.receive(None, "0", last=NEC.state()), "Occasion"),
        (lambda: NEC.payload_bits(5), "'5', '2b'"),
    ],
)
def test_a_type_error_names_the_culprit(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def unaligned(values):
    copy = np.zeros(values.nbytes + 1, np.uint8)[1:].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy


LAYOUTS = [
    np.asfortranarray,
    unaligned,
    lambda values: values[::-1].copy()[::-1],
    lambda values: values.astype(">i4"),
    lambda values: np.repeat(values, 2, axis=-1)[..., ::2],
    lambda values: values.tolist(),
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_memory_layout_makes_no_difference(layout):
    best = NEC.select(H, snr_db=5)
    values = {name: getattr(best, name) for name in ("rank", "i1", "i2", "cqi")}
    expected = NEC.encode(best)
    report = NEC.encode(**{name: layout(array) for name, array in values.items()})
    assert all(np.array_equal(report.bits[name], expected.bits[name]) for name in ("5", "2b"))
    back = NEC.decode({name: layout(bits) for name, bits in report.bits.items()})
    assert np.allclose(back.precoder, best.precoder)


@pytest.mark.parametrize("name", ["nec/1.2", "nec/5.2A", "nr/subband"])
@pytest.mark.parametrize("shape", [(), (0,), (2, 0, 3), (1,) * 28])
def test_any_batch_shape(name, shape):
    s = scheme(name)
    back = s.decode(s.encode(s.select(np.ones((*shape, 2, 4)), snr_db=0)))
    assert back.rank.shape == back.valid.shape == shape
    assert back.subband_precoder.shape == (*shape, len(s.subbands or [1]), 4, 4)
    for due in s.schedule().at(1), s.schedule().at(6):
        best = s.select(np.ones((*shape, 2, 4)), snr_db=0, occasion=due, last=back)
        assert s.receive(due, s.send(due, best, last=back), last=back).valid.shape == shape


def test_nothing_of_the_users_changes():
    last = NEC.state(2)
    NEC.decode({"5": "01101"}, last=last)
    assert last.rank.tolist() == [1, 1]
    with pytest.raises(ValueError, match="read-only"):
        last.rank[0] = 2
    with pytest.raises(AttributeError, match="immutable"):
        NEC.codebook = REL12


ODD = [None, -1, 0, 1, 2, 9, 2**31, 2**63, -(2**70), 1.5, np.nan, True, "1", "5", "01", [], [[]]]
ODD += [[1, 2], [[0], [1, 1]], (2, 1), {1: (None, [0])}, {"6": "001"}, np.uint64([2**63]), 1j]
ODD += [np.ones((0, 2), int), np.ones((3, 2), np.uint8), np.full(9, -(2**63)), np.eye(2), object()]


def test_odd_arguments_never_panic():
    due, last = PARTS.schedule().at(6), PARTS.state(pti=1)
    best = PARTS.select(H[0, 0], snr_db=0)
    indices = dict.fromkeys(["rank", "i1", "i2", "cqi", "subband_i2", "subband_cqi", "label"], 1)
    band = {"resource_blocks": 52, "subband_size": 4, "first_block": 0}
    calls = [
        (scheme, {"name": "nr/subband", "variant": 0, "max_rank": 2, "panel": (2, 1), **band}),
        (Scheme, {"codebook": REL12, "mode": "mode2-1", "indices": None, "subband_i2": None}),
        (feedback.variants, {"name": "lg/3"}),
        (feedback.lte_subbands, {"resource_blocks": 50}),
        (feedback.nr_subbands, band),
        (feedback.cdd_precoders, {"ports": 4, "rank": 2, "positions": 0}),
        (feedback.map_layers, {"codewords": [[1, 2]], "rank": 2}),
        (feedback.unmap_layers, {"layers": [[1, 2]], "codewords": 2}),
        (feedback.precode, {"W": np.eye(2), "layers": [1, 2]}),
        (PARTS.encode, {**indices, "pti": 1}),
        (PARTS.decode, {"report": {"1a": "0" * 10}, "last": last, "part": 0, "errors": "mask"}),
        (PARTS.select, {"H": H, "snr_db": 0, "freq_axis": 1, "occasion": due, "last": last}),
        (PARTS.send, {"occasion": due, "selection": best, "last": last, "pti": None}),
        (PARTS.receive, {"occasion": due, "bits": "0" * 10, "last": last, "errors": "mask"}),
        (PARTS.state, {"shape": 2, "rank": 1, "i1": 0, "pti": 0}),
        (PARTS.schedule, {"period": 5, "offset": 0, "ri_multiple": 1, "ri_offset": 0, "cycles": 1}),
        (PARTS.schedule().at, {"subframe": 0}),
        (PARTS.restrict, {"bitmap": None, "rank_bitmap": 1}),
        (PARTS.payload_bits, {"report_type": "6", "rank": 1, "max_rank": 2}),
        (PARTS.layout, {"report_type": "6", "rank": 1}),
        (PARTS.indices, {"rank": 1}),
        (PARTS.subband_samples, {"samples": 50}),
    ]
    rng = np.random.default_rng(3)
    for call, good in calls:
        changes = [{name: value} for name in good for value in ODD]
        changes += [changes[a] | changes[b] for a, b in rng.integers(len(changes), size=(100, 2))]
        for change in changes:
            with contextlib.suppress(ValueError, TypeError):
                assert repr(call(**good | change))


def test_a_repr_tells_schemes_of_one_name_apart():
    s = scheme("nec/5.2B", variant=2, solution="2b").restrict(rank_bitmap=0b101)
    assert repr(s) == (
        "<Scheme 'nec/5.2B', variant 2, solution 2b, restricted: 4 ports, ranks 1 and 3, "
        "9 subbands; bits by report type {'6': 3, '2a': 4, '2b': 8-11, '1a': 10-11}>"
    )


@pytest.mark.parametrize("name", ["nec/5.2A", "nr/subband"])
def test_results_do_not_depend_on_the_size_of_the_pieces(name, monkeypatch):
    def arrays():
        s = scheme(name)
        channel = csi.channels.rayleigh((2, 5, 52), rx=2, tx=4, seed=1)
        report = s.encode(s.select(channel, snr_db=5, freq_axis=2), cqi=7)
        back = s.decode(report)
        return *report.bits.values(), *report.fields.values(), back.precoder, back.subband_precoder

    whole = arrays()
    monkeypatch.setattr(csi._blocks, "COPIED_AT_ONCE", 2)
    assert all(map(np.array_equal, whole, arrays()))
