"""What the search leaves out to save time never changes its answer."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csicodebook as csi
import reference
from reference import gaussian

METRICS = ["mmse", "zf", "capacity", "power"]
NR, REL12 = csi.codebooks.nr_type1(4, 2), csi.codebooks.lte_4tx_rel12()
# Long enough for the bound to be worth its cost with 16 lanes.
SAMPLES, SIZE = 256, 16


def weakened(codebook):
    norms = np.random.default_rng(7).uniform
    grids = {rank: codebook.precoders(rank) for rank in (1, 2, 3, 4)}
    scaled = {rank: W * norms(0.7, 1, (*W.shape[:2], 1, 1)) for rank, W in grids.items()}
    return csi.Codebook(scaled, unit_norm=False)


CODEBOOKS = {
    "nr": NR,
    "masked": NR.restrict(np.random.default_rng(1).random(128) < 0.7),
    "weak": weakened(NR),
}


@cache
def bands():
    """A selective band, one that does not change, and one whose first subband is silent."""
    model = csi.channels.CDL("C", panel=(4, 2), rx=4, delay_spread_ns=300, angle_deg=(-60, 60))
    H = model.draw(3, frequency_hz=360e3 * np.arange(SAMPLES), seed=1).reshape(3, SAMPLES, 4, 16)
    H = H.astype(np.complex64).astype(complex)
    H[1], H[2, :SIZE] = H[1, 0], 0
    return H


def by_all_scores(H, codebook, size=SIZE, **options):
    """rank, i1 and i2 from ``csi.scores``, which leaves nothing out."""
    by_subband = H.reshape(len(H), -1, size, *H.shape[-2:])
    labels, totals, choices = [], [], []
    for rank in (1, 2, 3, 4):
        scores = csi.scores(by_subband, codebook, rank, freq_axis=2, **options)
        labels += [(rank, i1) for i1 in range(scores.shape[2])]
        totals.append(scores.max(-1).mean(1))
        with np.errstate(invalid="ignore"):
            choices.append(reference.first_best(scores))
    row = reference.first_best(np.concatenate(totals, -1))
    i2 = np.concatenate(choices, -1)[np.arange(len(H)), :, row]
    return *np.array(labels)[row].T, i2


@cache
def solved(name, metric, snr_db):
    return by_all_scores(bands(), CODEBOOKS[name], metric=metric, snr_db=snr_db)


def assert_choice(best, expected):
    for own, right in zip((best.rank, best.i1, best.i2), expected, strict=True):
        assert_array_equal(own, right)


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize(
    ("name", "metric", "snr_db"),
    [
        *[("nr", metric, 10) for metric in METRICS],
        *[("nr", "mmse", snr_db) for snr_db in (-15, 28, 45)],
        ("masked", "capacity", 20),
        ("weak", "mmse", 10),
    ],
)
def test_a_pruned_band_gets_the_best_of_all_rows(name, metric, snr_db):
    options = {"metric": metric, "snr_db": snr_db, "freq_axis": 1, "subbands": SIZE}
    assert_choice(csi.select(bands(), CODEBOOKS[name], **options), solved(name, metric, snr_db))


@pytest.mark.parametrize("metric", ["mmse", "capacity"])
def test_a_band_in_subbands_of_four_gets_the_best_of_all_rows(metric):
    # These are about the shortest subbands on which the bound is worth its cost.
    codebook = csi.codebooks.nr_type1(4, 4)
    model = csi.channels.CDL("C", panel=(4, 4), rx=4, delay_spread_ns=300, angle_deg=(-60, 60))
    H = model.draw(3, frequency_hz=360e3 * np.arange(52), seed=2).reshape(3, 52, 4, 32)
    H = H.astype(complex)
    best = csi.select(H, codebook, metric=metric, snr_db=10, freq_axis=1, subbands=4)
    assert_choice(best, by_all_scores(H, codebook, size=4, metric=metric, snr_db=10))


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("samples", [1, SAMPLES])
@pytest.mark.parametrize(("lead", "winner"), [(-1e-9, 0), (0, 0), (1e-13, 0), (1e-9, 1), (1e-5, 1)])
def test_a_near_tie_between_two_beams_is_settled_exactly(samples, lead, winner):
    # The two beams are orthogonal, and each reaches an antenna of its own.
    beams = NR.precoders(1)[[8, 72], 0, :, 0]
    h = np.zeros((4, 16), complex)
    h[:2] = beams.conj() * [[1], [1 + lead]]
    H = h * np.exp(1j * np.arange(samples))[:, None, None]
    best = csi.select(H, NR, snr_db=-3, freq_axis=0)
    assert (best.rank, best.i1, best.i2) == (1, [8, 72][winner], 0)


def test_zero_forcing_is_not_misled_by_its_overestimates():
    # On a channel of rank 1, every higher rank has a rate of 0 but a larger estimate.
    H = (gaussian(1, 1, SAMPLES, 4, 1) * bands()[:1, :1, :1]).astype(complex)
    for snr_db in 10, 30:
        best = csi.select(H, NR, metric="zf", snr_db=snr_db, freq_axis=1, subbands=SIZE)
        only = csi.select(H, NR, snr_db=snr_db, freq_axis=1, subbands=SIZE, ranks=1)
        assert_choice(best, (only.rank, only.i1, only.i2))


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("rx", [3, 4, 6])
def test_a_lone_matrix_gets_what_it_gets_in_a_batch(metric, rx):
    H = gaussian(rx, 40, rx, 16) * np.logspace(-2, 3, 40)[:, None, None]
    best = csi.select(H, NR, snr_db=0, metric=metric)
    for k, h in enumerate(H):
        assert csi.select(h, NR, snr_db=0, metric=metric) == best[k]


@pytest.mark.parametrize("subbands", [None, 100])
def test_threads_that_share_one_band_change_nothing(subbands):
    H = np.concatenate([np.tile(bands()[0], (20, 1, 1)), gaussian(1, 100, 4, 16)])
    options = {"snr_db": 10, "freq_axis": 0, "subbands": subbands}
    one = csi.select(H, NR, threads=1, **options)
    assert csi.select(H, NR, threads=3, **options) == one
    W = one.precoder.repeat(100, 0)[: len(H)] if subbands else one.precoder
    sinr = reference.layer_sinr(H @ W[..., : one.rank] * 10**0.5)
    assert_allclose(one.rate, np.log2(1 + sinr).sum(-1).mean(), rtol=1e-12)


@pytest.mark.parametrize("freq_axis", [None, 1])
def test_a_channel_of_zeros_gets_the_first_precoder_that_it_may(freq_axis):
    codebook = REL12.subsample({1: ([3, 5], [2, 9])})
    H = np.zeros((3, 6, 2, 4))
    # So weak that it is zero in single precision, but it still has a best precoder.
    H[1, :, 0] = 1e-60 * codebook.precoder(1, 5, 9)[:, 0].real
    best = csi.select(H, codebook, snr_db=0, freq_axis=freq_axis, ranks=1, metric="power")
    weak = reference.select(H[1, 0] * 1e60, codebook, 1, "power", [1])
    assert (best.i1[::2] == 3).all() and (best.i2[::2] == 2).all()
    assert (best.i1[1] == weak[1]).all() and (best.i2[1] == weak[2]).all()
    held = csi.select(H[::2], codebook, snr_db=0, freq_axis=freq_axis, hold_rank=1, hold_i1=5)
    assert (held.i1 == 5).all() and (held.i2 == 2).all()


def fresh():
    """Rel-12, with no earlier search to repeat."""
    return REL12.subsample({})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ranks": [1], "metric": "zf"},
        {"freq_axis": 0, "subbands": [2, 3]},
        {"phy": csi.phy.Abstraction()},
        {"time_axis": 1, "rx_axis": 2, "cqi_table": "256qam"},
    ],
)
def test_a_repeated_search_answers_like_a_first(options):
    H, codebook = gaussian(1, 5, 3, 2, 4), fresh()
    others = [H[::-1], H.astype("F"), H.real, H[:, :2], H[:, :, :1], H[:, :0], H.tolist()]
    for other in [H, *others[: 5 if "time_axis" in options else 7]]:
        for noise in {"snr_db": 7}, {"noise_var": np.float64(0.3)}, {"snr_db": [[4.0]]}:
            again = csi.select(other, codebook, **noise, **options)
            first = csi.select(other, fresh(), **noise, **options)
            assert again == first and again.rate.dtype == first.rate.dtype
            assert list(vars(again)) == list(vars(first)) and again.pmi.keys() == first.pmi.keys()


def test_a_repeat_is_not_taken_for_a_search_with_its_options_swapped():
    H, codebook = gaussian(1, 4, 4, 4, 4), fresh()
    for axes in permutations(range(4)):
        options = dict(zip(("rx_axis", "tx_axis", "freq_axis", "time_axis"), axes, strict=True))
        for counts in {"ranks": 1, "threads": 2}, {"ranks": 2, "threads": 1}:
            expected = csi.select(H, fresh(), snr_db=5, **options, **counts)
            for _ in range(2):
                assert csi.select(H, codebook, snr_db=5, **options, **counts) == expected


def test_a_repeated_search_still_refuses_what_a_first_would():
    H, codebook, sizes = gaussian(1, 5, 2, 4), fresh(), [2, 3]
    options = {"snr_db": 10, "freq_axis": 0, "subbands": sizes, "ranks": 1}
    csi.select(H, codebook, **options)
    for change in {"ranks": True}, {"ranks": 1.0}, {"snr_db": True}, {"freq_axis": False}:
        with pytest.raises(TypeError, match=next(iter(change))):
            csi.select(H, codebook, **(options | change))
    for change in {"snr_db": np.nan}, {"noise_var": 1.0}:
        with pytest.raises(ValueError, match="snr_db"):
            csi.select(H, codebook, **(options | change))
    with pytest.raises(ValueError, match=r"H\[0, 0, 0\] is \(nan"):
        csi.select(H * np.nan, codebook, **options)
    with pytest.raises(ValueError, match="add up to the 4 samples"):
        csi.select(H[1:], codebook, **options)
    sizes[:] = [1, 1, 3]
    assert csi.select(H, codebook, **options).i2.shape == (3,)


@pytest.mark.parametrize("name", ["nec/1.2", "nec/5.2A", "lte/4tx-rel12/mode3-2", "nr/wideband"])
@pytest.mark.parametrize("batch", [(), (3,)])
def test_a_report_is_the_same_from_exact_arrays_as_from_lists(name, batch):
    scheme = csi.feedback.scheme(name)
    best = scheme.select(gaussian(1, *batch, 2, scheme.codebook.ports), snr_db=5)
    report = scheme.encode(best)
    listed = scheme.encode(best, rank=best.rank.tolist())
    assert report == listed
    state = scheme.decode(report)
    assert state == scheme.decode({kind: bits.tolist() for kind, bits in report.bits.items()})
    assert scheme.decode(report, last=state) == state
    layers = state.precoder.shape[-1]
    if name != "nec/5.2A":
        assert_allclose(state.precoder, best.precoder[..., :layers])
    assert not state.precoder.flags.writeable
