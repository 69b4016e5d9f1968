"""The reports of Releases 17 to 19: worked examples, sizes, random reports and bit errors."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from type2_drawn import DOPPLER_PMI, PORTS_PMI, draw, field, stacked

import csicodebook as csi
from csicodebook._codebook_names import parse
from csicodebook.codebooks import nr_doppler, nr_etype2, nr_fetype2_ports
from csicodebook.feedback import Scheme

A = Scheme(nr_doppler(4, 2, 2, 4), "nr-subband", resource_blocks=40, subband_size=8, time_cqi="2")
A = A.restrict(rank_bitmap="0011")
A_VALUES = {
    "rank": 1,
    "pmi": DOPPLER_PMI,
    "cqi": 9,
    "subband_cqi": [[9], [10], [9], [8], [11]],
    "second_cqi": 7,
    "second_subband_cqi": [[8], [7], [9], [6], [8]],
}
A_BITS = [
    "0 1001 00 01 00 11 10 0100",
    "1001 01100 010 0111",
    "1100 01 10 110 100 0011 1010 00011000110000 01 10 01",
    "101 011 1110 0001 10 00 11",
]
B = Scheme(nr_fetype2_ports(8, 5, window=4), "nr-subband-pmi", resource_blocks=24)
B_VALUES = {"rank": 2, "pmi": PORTS_PMI, "cqi": 9}
B_BITS = [
    "01 1001 100",
    "001 10 110 000",
    "1101 1010 110 0101 01100001000010",
    "101 100 1001 1100 10",
]


def text(bits):
    return "".join(str(bit) for bit in bits if bit >= 0)


def parts(lines, levels=3):
    part2 = "".join(lines[1 : 1 + levels]).replace(" ", "")
    return {"part1": lines[0].replace(" ", ""), "part2": part2 or []}


def assert_same_pmi(actual, expected):
    assert actual.keys() == expected.keys()
    for name, values in expected.items():
        assert_array_equal(actual[name], values, name)


@pytest.mark.parametrize(
    ("scheme", "values", "lines"), [(A, A_VALUES, A_BITS), (B, B_VALUES, B_BITS)]
)
def test_a_worked_example_has_its_bits(scheme, values, lines):
    report = scheme.encode(**values)
    assert {name: text(bits) for name, bits in report.bits.items()} == parts(lines)
    state = scheme.decode(parts(lines))
    W = scheme.codebook.precoder(values["rank"], values["pmi"], len(scheme.subbands))
    assert_array_equal(state.precoder, W)
    assert pickle.loads(pickle.dumps(state)) == state


def test_the_second_cqi_is_complete_in_itself_and_goes_with_its_level():
    states = [A.decode(parts(A_BITS, levels), last=A.decode(parts(A_BITS))) for levels in range(4)]
    assert [state.second_cqi.tolist() for state in states] == [[-1, -1], *[[7, -1]] * 3]
    assert [state.second_subband_cqi[:, 0].tolist() for state in states] == [
        [-1, -1, -1, -1, -1],
        [-1, -1, -1, -1, -1],
        [8, -1, 9, -1, 8],
        [8, 7, 9, 6, 8],
    ]
    assert B.decode(parts(B_BITS)).second_cqi.tolist() == [-1, -1]
    fields = A.encode(**A_VALUES).fields
    assert (fields["second_cqi"], fields["second_cqi_offset"].tolist()) == (7, [1, 0, 2, 3, 1])
    assert fields["i110"].tolist() == [2, -1, -1, -1]


def test_the_second_cqi_defaults_to_the_first():
    values = {name: A_VALUES[name] for name in ("rank", "pmi", "cqi", "subband_cqi")}
    state = A.decode(A.encode(**values))
    assert_array_equal(state.second_cqi, state.cqi)
    assert_array_equal(state.second_subband_cqi, state.subband_cqi)
    assert (A.decode(A.encode(**values, second_cqi=3)).second_subband_cqi[:, 0] == 3).all()


def longest(codebook):
    """The longest part 2 at ranks 1, 2 and 4, with 13 subbands."""
    scheme = Scheme(codebook, "nr-subband")
    return [scheme.payload_bits("part2", rank) for rank in (1, 2, 4) if rank in scheme.ranks]


@pytest.mark.parametrize(
    ("combination", "one_interval", "two_intervals"),
    [
        (1, [35, 61, 51], [58, 107, 99]),
        (2, [91, 169, 167], [164, 315, 315]),
        (3, [111, 207, 207], [200, 385, 387]),
        (5, [168, 319, 399], [313, 609, 755]),
        (6, [225, 431, 511], [426, 833, 979]),
        (7, [279, 539, 567], [532, 1045, 1091]),
        (9, [328, 635], [629, 1237]),
    ],
)
def test_the_longest_doppler_reports(combination, one_interval, two_intervals):
    assert longest(nr_doppler(8, 2, combination, 1)) == one_interval
    for intervals, shift_bits in (2, 0), (4, 2), (8, 3):
        sizes = [
            size + shift_bits * rank for size, rank in zip(two_intervals, (1, 2, 4), strict=False)
        ]
        assert longest(nr_doppler(8, 2, combination, intervals)) == sizes


@pytest.mark.parametrize(
    ("panels", "i12_bits", "enhanced", "doppler"),
    [
        ([(8, 3), (6, 4)], [9, 14, 18], [282, 542, 570], [537, 1052, 1102]),
        ([(16, 2), (8, 4)], [9, 16, 20], [284, 544, 572], [539, 1054, 1104]),
        ([(16, 4), (8, 8)], [11, 20, 27], [288, 548, 576], [543, 1058, 1108]),
    ],
)
def test_the_longest_reports_of_the_large_panels(panels, i12_bits, enhanced, doppler):
    for panel in panels:
        assert longest(nr_etype2(*panel, 6)) == enhanced
        assert longest(nr_doppler(*panel, 7, 4)) == doppler
        schemes = [csi.feedback.scheme("nr/etype2", panel=panel, combination=k) for k in (1, 3, 7)]
        assert [dict(scheme.layout("part2", 1))["i12"] for scheme in schemes] == i12_bits


@pytest.mark.parametrize(
    ("ports", "rank1", "rank2"),
    [
        (16, [60, 73, 101, 122, 82, 117, 148, 204], [115, 146, 202, 251, 155, 227, 294, 406]),
        (32, [121, 146, 202, 251, 162, 232], [231, 292, 404, 509, 308, 451]),
    ],
)
def test_the_longest_port_selection_reports(ports, rank1, rank2):
    for combination, sizes in enumerate(zip(rank1, rank2, strict=True), 1):
        codebook = nr_fetype2_ports(ports, combination, window=4 if combination > 4 else 2)
        assert longest(codebook)[:2] == list(sizes)


def test_a_full_bitmap_is_not_sent():
    scheme = Scheme(nr_fetype2_ports(32, 4), "nr-subband-pmi", max_rank=1)
    state = scheme.decode({"part1": ["1001 11110", "1001 11111"]})
    assert scheme.payload_bits("part2", last=state).tolist() == [251, 226]


CONFIGURATIONS = [
    ("nr_etype2:8,8,8", {}),
    ("nr_etype2:6,4,6,r=2", {"resource_blocks": 70, "first_block": 2}),
    ("nr_doppler:2,1,1,1", {}),
    ("nr_doppler:4,2,4,1,r=2", {}),
    ("nr_doppler:2,1,2,2", {"resource_blocks": 24, "subband_size": 8, "time_cqi": "2"}),
    ("nr_doppler:4,1,1,4,r=2", {"time_cqi": "1-2"}),
    ("nr_doppler:3,2,6,8", {"resource_blocks": 32, "time_cqi": "2", "subband_cqi_bits": 4}),
    ("nr_doppler:8,2,7,4,r=2", {"resource_blocks": 72, "first_block": 1, "time_cqi": "2"}),
    ("nr_doppler:16,4,9,8", {"resource_blocks": 72, "first_block": 1}),
    ("nr_fetype2_ports:4,4", {}),
    ("nr_fetype2_ports:4,5", {}),
    ("nr_fetype2_ports:8,1", {}),
    ("nr_fetype2_ports:12,8,r=2,window=4", {}),
    ("nr_fetype2_ports:24,6,window=4", {"resource_blocks": 24, "subband_size": 8}),
    ("nr_fetype2_ports:64,4", {}),
    ("nr_fetype2_ports:64,7,window=4", {}),
]


class Batch:
    """Random reports of a scheme, at each of its ranks."""

    def __init__(self, name, options, count):
        self.rng = np.random.default_rng(len(name))
        self.codebook = parse(name)
        self.scheme = Scheme(self.codebook, "nr-subband", **options)
        self.n3 = len(self.scheme.subband_samples(sum(self.scheme.subbands), by_precoder=True))
        self.ranks = np.resize([1, *self.scheme.ranks], count)
        parameters = self.codebook.parameters
        self.reports = [draw(self.rng, parameters, rank, self.n3) for rank in self.ranks.tolist()]
        self.pmi = stacked(self.reports, self.scheme.max_rank)
        self.cqi_bits = options.get("subband_cqi_bits", 2)
        self.values = {"rank": self.ranks, "pmi": self.pmi}
        for prefix in ["", "second_"] if options.get("time_cqi") == "2" else [""]:
            cqi = self.rng.integers(1, 14, (count, 1))
            offsets = self.rng.integers(-1, 3, (count, len(self.scheme.subbands), 1))
            self.values |= {f"{prefix}cqi": cqi, f"{prefix}subband_cqi": cqi[:, None] + offsets}

    def cqi_fields(self, k, prefix):
        """The bits of a wideband CQI and of each subband's; none if the scheme lacks them."""
        if f"{prefix}cqi" not in self.values:
            return "", []
        wideband = self.values[f"{prefix}cqi"][k, 0]
        cqis = self.values[f"{prefix}subband_cqi"][k, :, 0]
        values = cqis if self.cqi_bits == 4 else (cqis - wideband) % 4
        return field(wideband, 16), [field(value, 2**self.cqi_bits) for value in values]

    def part1(self, k):
        report = self.reports[k]
        wideband, subbands = self.cqi_fields(k, "")
        rank = field(report.sizes.rank - 1, len(self.codebook.ranks))
        count = field(len(report.coefficients) - 1, 2 * report.sizes.K0)
        return "".join([rank, wideband, *subbands, count])

    def part2(self, k, levels):
        wideband, subbands = self.cqi_fields(k, "second_")
        cqis = [wideband, "".join(subbands[::2]), "".join(subbands[1::2])]
        groups = [pmi + cqi for pmi, cqi in zip(self.reports[k].groups(), cqis, strict=True)]
        return "".join(groups[:levels])


@pytest.mark.parametrize(("name", "options"), CONFIGURATIONS)
def test_random_reports_have_the_bits_of_the_reference(name, options):
    batch = Batch(name, options, count=20)
    scheme = batch.scheme
    report = scheme.encode(**batch.values)
    for k, rank in enumerate(batch.ranks):
        assert text(report.bits["part1"][k]) == batch.part1(k)
        assert text(report.bits["part2"][k]) == batch.part2(k, levels=3)
        assert report.lengths["part2"][k] <= scheme.payload_bits("part2", rank)
    announced = scheme.decode({"part1": report.bits["part1"]})
    assert_array_equal(scheme.payload_bits("part2", last=announced), report.lengths["part2"])

    state = scheme.decode(report)
    assert_same_pmi(state.pmi, batch.pmi)
    assert not state.pending.any()
    assert_array_equal(
        state.subband_precoder, batch.codebook.precoder(batch.ranks, batch.pmi, batch.n3)
    )
    for quantity in batch.values.keys() - {"rank", "pmi"}:
        assert_array_equal(getattr(state, quantity)[..., :1], batch.values[quantity])
    packed = {
        part: [np.packbits(row[row >= 0]).tobytes() for row in rows]
        for part, rows in report.bits.items()
    }
    assert scheme.decode(packed) == state


@pytest.mark.parametrize(("name", "options"), CONFIGURATIONS)
def test_omitted_coefficients_are_zero(name, options):
    batch = Batch(name, options, count=20)
    part1 = [batch.part1(k) for k in range(20)]
    states = []
    for levels in range(3):
        part2 = [[int(bit) for bit in batch.part2(k, levels)] for k in range(20)]
        states.append(batch.scheme.decode({"part1": part1, "part2": part2}))
        assert_allclose(np.linalg.norm(states[-1].subband_precoder, axis=(-2, -1)), 1)
    assert states[0].pending.all() and states[1].pending.all()
    assert_array_equal(states[1].pmi["i12"], batch.pmi["i12"])
    assert_array_equal(states[1].pmi["i17"].reshape(20, -1).sum(axis=1), batch.ranks)
    for k, report in enumerate(batch.reports):
        left = report.without_group2()
        assert states[2].pending[k] == (left is None)
        if left is not None:
            pmi = {index: values[k] for index, values in states[2].pmi.items()}
            assert_same_pmi(pmi, left.pmi(batch.scheme.max_rank))


@pytest.mark.parametrize(("name", "options"), CONFIGURATIONS)
def test_whatever_is_accepted_after_bit_errors_is_the_report_of_a_legal_pmi(name, options):
    batch = Batch(name, options, count=5)
    scheme = batch.scheme
    report = scheme.encode(**batch.values)
    sent = np.concatenate(list(report.bits.values()), axis=-1)
    heard = sent ^ ((batch.rng.random((60, *sent.shape)) < 2 / sent.shape[-1]) & (sent >= 0))
    due = scheme.schedule().at(1)
    state = scheme.receive(due, heard, last=scheme.state(), errors="mask")
    assert 0 < state.valid.mean() < 1
    values = {key: getattr(state, key)[state.valid] for key in batch.values.keys() - {"pmi"}}
    again = scheme.encode(
        pmi={key: array[state.valid] for key, array in state.pmi.items()}, **values
    )
    rows = np.concatenate(list(again.bits.values()), axis=-1)
    assert_array_equal(rows[rows >= 0], heard[state.valid][heard[state.valid] >= 0])
    for row in heard[~state.valid][:10]:
        with pytest.raises(ValueError, match="report type"):
            scheme.receive(due, row, last=scheme.state())

    # Cut at the end of a level, a damaged payload is refused or gives a precoder.
    part1, part2 = np.split(heard[:20], [report.bits["part1"].shape[-1]], axis=-1)
    for levels in 2, 1:
        for k in range(5):
            part2[:, k, len(batch.part2(k, levels)) :] = -1
        cut = scheme.decode({"part1": part1, "part2": part2}, errors="mask")
        assert_allclose(np.linalg.norm(cut.subband_precoder, axis=(-2, -1)), 1)


@pytest.mark.parametrize(("doppler", "enhanced"), [(2, 2), (3, 3), (6, 5), (7, 6), (8, 7), (9, 8)])
def test_doppler_with_one_interval_sends_the_bits_of_enhanced_type_2(doppler, enhanced):
    batch = Batch(f"nr_etype2:8,2,{enhanced}", {}, count=10)
    scheme = Scheme(nr_doppler(8, 2, doppler, intervals=1), "nr-subband")
    assert scheme.encode(**batch.values) == batch.scheme.encode(**batch.values)


def test_a_barred_beam_is_refused_even_in_a_shortened_report():
    batch = Batch("nr_etype2:8,4,2", {}, count=1)
    n2, n1 = divmod(batch.reports[0].vectors[1], 8)
    restricted = batch.scheme.restrict(2**32 - 1 - 2 ** (4 * n1 + n2))
    with pytest.raises(ValueError, match=r"cannot be sent: i12 .* restriction bars"):
        restricted.encode(**batch.values)
    for levels in 1, 2, 3:
        with pytest.raises(ValueError, match=r"no legal PMI: i12 .* restriction bars"):
            restricted.decode({"part1": batch.part1(0), "part2": batch.part2(0, levels)})
    grouped = batch.scheme.restrict("1110", group=(4, 2))
    assert grouped.codebook == batch.codebook.restrict("1110", group=(4, 2))
    assert pickle.loads(pickle.dumps(grouped)) == grouped


def changed(lines, line, position, digits):
    fields = lines[line].split()
    fields[position] = digits
    return parts([*lines[:line], " ".join(fields), *lines[line + 1 :]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: A.decode(changed(A_BITS, 2, 2, "11")), ValueError, "i110 is 3 .* 0..2"),
        (lambda: B.decode(changed(B_BITS, 1, 1, "11")), ValueError, "i16 is 3 .* 0..2"),
        (lambda: A.decode(changed(A_BITS, 1, 3, "1111")), ValueError, "second_cqi_offset of"),
        (lambda: A.encode(**A_VALUES | {"second_cqi": 16}), ValueError, r"second_cqi\[0\] is 16"),
        (lambda: B.encode(**B_VALUES, second_cqi=1), TypeError, "no field for it"),
        (lambda: Scheme(A.codebook, "nr-subband", time_cqi="3"), ValueError, "'1-1', '1-2', '2'"),
        (lambda: Scheme(B.codebook, "nr-subband", time_cqi="1-1"), ValueError, "only a Doppler"),
        (
            lambda: Scheme(csi.codebooks.lte_2tx(), "mode1-1", time_cqi="2"),
            ValueError,
            "only a Doppler",
        ),
        (
            lambda: Scheme(nr_doppler(2, 1, 1, 1), "nr-subband", time_cqi="1-2"),
            ValueError,
            "with one interval it must be '1-1'",
        ),
        (lambda: Scheme(A.codebook, "nr-wideband"), ValueError, "'nr-subband-pmi' or"),
        (
            lambda: Scheme(B.codebook, "nr-subband", resource_blocks=24, reporting_band="000100"),
            ValueError,
            "1 subbands; it must have 2 to 19",
        ),
    ],
)
def test_errors_name_the_rule(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_kind_of_cqi_belongs_to_the_scheme():
    kinds = None, "1-1", "1-2", "2"
    default, *schemes = (Scheme(A.codebook, "nr-subband", time_cqi=kind) for kind in kinds)
    assert [scheme == default for scheme in schemes] == [True, False, False]
    assert [pickle.loads(pickle.dumps(scheme)) for scheme in schemes] == schemes
    assert "time CQI 1-2" in repr(schemes[1])


@pytest.mark.parametrize(("name", "options"), CONFIGURATIONS)
def test_a_selection_survives_its_bits(name, options):
    codebook = parse(name)
    scheme = Scheme(codebook, "nr-subband", **options)
    shape = (4, codebook.parameters.get("intervals", 1), sum(scheme.subbands))
    H = csi.channels.rayleigh(shape, rx=4, tx=codebook.ports, seed=1)
    best = scheme.select(H, snr_db=[-15, 0, 10, 25], time_axis=1, freq_axis=2)
    report = scheme.encode(best)
    state = scheme.decode(report)
    assert_same_pmi(state.pmi, best.pmi)
    assert_allclose(state.subband_precoder, best.precoder, atol=1e-6)
    assert_array_equal(state.cqi, best.cqi)
    assert_array_equal(state.second_cqi, -1 if best.second_cqi is None else best.second_cqi)
    due = scheme.schedule().at(1)
    last = scheme.state(4)
    assert scheme.receive(due, scheme.send(due, best, last=last), last=last) == state


def test_each_kind_of_cqi_is_for_its_slots():
    # The channel keeps its direction and grows by 6 dB from one interval to the next.
    gains = 2.0 ** np.arange(4)[:, None, None, None]
    H = gains * csi.channels.rayleigh((), rx=1, tx=16, seed=1) * np.ones((13, 1, 1))
    options = {"snr_db": -10, "time_axis": 0, "freq_axis": 1}
    cqis = {}
    for kind in "1-1", "1-2", "2":
        scheme = Scheme(A.codebook, "nr-subband", time_cqi=kind)
        best = scheme.select(H, **options)
        state = scheme.decode(scheme.encode(best))
        cqis[kind] = state.cqi[0], state.second_cqi[0]
    sinr = csi.sinr(H, best.precoder, snr_db=-10, freq_axis=1, subbands=1)[:, 0]
    first_and_last = np.sqrt((1 + sinr[0]) * (1 + sinr[3])) - 1
    decibels = 10 * np.log10([sinr[0], first_and_last, sinr[2]])
    first, both, later = np.searchsorted(csi.cqi_thresholds(), decibels, side="right")
    assert cqis == {"1-1": (first, -1), "1-2": (both, -1), "2": (first, later)}
    assert first < both < later
    with pytest.raises(ValueError, match=r"no second_cqi, .* use scheme\.select"):
        scheme.encode(csi.select(H, A.codebook, subbands=1, **options))
