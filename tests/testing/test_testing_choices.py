"""``assert_optimal``, against a plain NumPy search."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.testing import _choices, assert_optimal

LTE2, REL12 = csi.codebooks.lte_2tx(), csi.codebooks.lte_4tx_rel12()
H = csi.channels.rayleigh((7, 5), rx=2, tx=4, seed=1, dtype=complex)


def indices(selection):
    return {"rank": selection.rank, "i1": selection.i1, "i2": selection.i2}


def rates(H, W, noise_var):
    G = H @ W
    error = np.linalg.inv(np.eye(W.shape[-1]) + G.conj().swapaxes(-1, -2) @ G / noise_var)
    return -np.log2(np.diagonal(error, axis1=-2, axis2=-1).real).sum(-1)


def test_the_loss_is_measured_exactly_over_unequal_subbands(monkeypatch):
    monkeypatch.setattr(_choices, "_ENTRIES_AT_ONCE", 600)
    rng, sizes, noise = np.random.default_rng(2), [3, 2], np.linspace(0.05, 1, 7)
    mine = {"rank": rng.integers(1, 3, 7), "i1": rng.integers(16, size=7)}
    mine["i2"] = rng.integers(16, size=(7, 2))
    W = REL12.precoder(mine["rank"][:, None], mine["i1"][:, None], mine["i2"]).repeat(sizes, 1)
    options = {"noise_var": noise, "freq_axis": 1, "subbands": sizes}
    loss = csi.select(H, REL12, **options).rate - rates(H, W, noise[:, None, None, None]).mean(1)
    assert_optimal(H, REL12, **mine, max_loss=loss.max(), **options)
    with pytest.raises(AssertionError, match=rf"(?s)1 of 7 .*worst, at \[{loss.argmax()}\]"):
        assert_optimal(H, REL12, **mine, max_loss=loss.max() - 1e-5, **options)


def test_a_search_that_breaks_ties_the_other_way_passes():
    table = rates(H[..., None, None, :, :], REL12.precoders(2), 0.1).reshape(7, 5, -1)
    last = 255 - np.argmax(table[..., ::-1] >= table.max(-1, keepdims=True) - 1e-9, -1)
    i1, i2 = np.divmod(last, 16)
    assert (i1 != csi.select(H, REL12, noise_var=0.1, ranks=2).i1).any()
    assert_optimal(H, REL12, rank=2, i1=i1, i2=i2.astype(float), noise_var=0.1, ranks=2)


COVARIANCE = np.eye(2) + H[..., :2] @ H[..., :2].conj().swapaxes(-1, -2)


@pytest.mark.parametrize("metric", ["mmse", "zf", "capacity", "power"])
@pytest.mark.parametrize(
    "options",
    [
        {"snr_db": 10},
        {"snr_db": [[[0]], [[30]]]},
        {"noise_cov": COVARIANCE},
        {"noise_cov": COVARIANCE[:, 0], "time_axis": 1},
        {"noise_cov": COVARIANCE, "freq_axis": 1, "subbands": 2},
        {"snr_db": [[0], [20]], "freq_axis": 0, "subbands": 3, "pmi": "wideband"},
        {"noise_var": 0.1, "freq_axis": 1, "time_axis": 0},
        {"snr_db": 10, "hold_rank": [1, 2, 1, 2, 2], "hold_i1": 3},
    ],
)
def test_our_choice_passes_and_a_shifted_one_fails(metric, options):
    best = indices(csi.select(H, REL12, metric=metric, **options))
    assert_optimal(H, REL12, **best, metric=metric, **options)
    with pytest.raises(AssertionError, match="more than max_loss"):
        assert_optimal(H, REL12, **best | {"i2": (best["i2"] + 5) % 16}, metric=metric, **options)


def test_power_is_compared_in_db_at_any_scale():
    options = {"rank": 1, "i2": 0, "snr_db": 0, "metric": "power"}
    assert_optimal([[1e-9, -1e-9j]], LTE2, max_loss=3.011, **options)
    with pytest.raises(AssertionError, match=r"loses 3\.01 dB"):
        assert_optimal([[1e-9, -1e-9j]], LTE2, max_loss=3, **options)
    assert_optimal([[0, 0]], LTE2, **options | {"i2": 3})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rank": 2, "i2": 0}, "index that lte_2tx does not allow: rank 2, i1 0, i2 0"),
        ({"rank": 2, "i2": -1}, "does not allow"),
        ({"rank": 2, "i1": 2**62, "i2": 1}, "does not allow"),
        ({"rank": 0, "i2": 1}, r"rank outside those searched, \[1, 2\]"),
        ({"rank": 2, "i2": 1, "ranks": 1}, "rank outside"),
        ({"rank": 2, "i2": 1, "hold_rank": 1}, "another rank than hold_rank"),
        ({"rank": 1, "i2": 1}, "pass ranks="),
    ],
)
def test_choices_that_are_not_on_offer(arguments, message):
    with pytest.raises(AssertionError, match=message):
        assert_optimal(np.eye(2), LTE2, snr_db=20, **arguments)


@pytest.mark.parametrize(
    ("channel", "arguments", "error", "message"),
    [
        (H, {"i2": np.zeros(5, int)}, ValueError, r"i2 has shape \(5,\); it must be \(7, 5\)"),
        (H, {"i2": 0.5}, ValueError, "i2 is 0.5"),
        (H, {"i2": np.nan}, ValueError, "i2 is nan"),
        (H, {"i2": 1e300}, ValueError, "i2 is 1e"),
        (H, {"i2": 0, "max_loss": -1}, ValueError, "max_loss is -1"),
        (H, {"i2": 0, "subband": 2}, TypeError, "subband"),
        (H[:0], {"i2": 0}, ValueError, "assert nothing"),
        (H * np.nan, {"i2": 0}, ValueError, "finite"),
    ],
)
def test_misuse_is_no_assertion_error(channel, arguments, error, message):
    with pytest.raises(error, match=message):
        assert_optimal(channel, REL12, rank=1, snr_db=10, **arguments)


def test_odd_layouts_precisions_and_snrs():
    rng = np.random.default_rng(3)
    for _ in range(60):
        batch = tuple(rng.integers(1, 4, rng.integers(0, 5)))
        channel = csi.channels.rayleigh(batch, rx=int(rng.integers(1, 5)), tx=4, seed=rng)
        channel = np.flip(channel.astype(rng.choice([">c16", ">c8", "c8"]))).T
        options = {"snr_db": rng.uniform(-30, 80), "rx_axis": 1, "tx_axis": 0}
        options["metric"] = str(rng.choice(["mmse", "zf", "capacity", "power"]))
        assert_optimal(channel, REL12, **indices(csi.select(channel, REL12, **options)), **options)


@pytest.mark.parametrize("codebook", [csi.codebooks.lte_4tx(), csi.codebooks.nr_type1(2, 1)])
def test_with_phy_the_rank_is_judged_by_throughput(codebook):
    channel = csi.channels.rayleigh(200, rx=2, tx=4, seed=1)
    coded = {"snr_db": 10, "phy": csi.phy.Abstraction()}
    shannon = csi.select(channel, codebook, snr_db=10)
    best = csi.select(channel, codebook, **coded)
    assert_optimal(channel, codebook, rank=best.rank, i1=best.i1, i2=best.i2, **coded)
    indices = {"rank": shannon.rank, "i1": shannon.i1, "i2": shannon.i2}
    with pytest.raises(AssertionError, match="bit/s/Hz of throughput") as failure:
        assert_optimal(channel, codebook, **indices, **coded)
    # Ranks that tie in throughput lose nothing.
    assert 0 < int(str(failure.value).split()[0]) <= (shannon.rank != best.rank).sum()
    assert_optimal(channel, codebook, **indices, max_loss=3, **coded)
    with pytest.raises(AssertionError, match="max_loss = 0 bit/s/Hz;"):
        assert_optimal(channel, codebook, rank=best.rank, i1=best.i1, i2=best.i2 ^ 1, **coded)


@pytest.mark.parametrize(
    "codebook",
    [
        csi.codebooks.nr_type1(2, 2),
        csi.codebooks.nr_multi_panel(2, 2, 1, mode=2),
        csi.codebooks.nr_uplink(8, panel=(4, 1)),
    ],
    ids=lambda codebook: codebook.name,
)
@pytest.mark.parametrize("subbands", [None, 2])
def test_the_standards_indices_are_taken_in_place_of_the_flat_ones(codebook, subbands):
    channels = csi.channels.rayleigh((20, 4), rx=4, tx=8, seed=1)
    options = {"snr_db": np.linspace(-10, 20, 20), "freq_axis": 1, "subbands": subbands}
    best = csi.select(channels, codebook, **options)
    csi.testing.assert_optimal(channels, codebook, rank=best.rank, **best.pmi, **options)
    name = next(iter(best.pmi))
    wrong = best.pmi | {name: best.pmi[name] ^ 1}
    with pytest.raises(AssertionError, match=rf"yours: .*\({name} .*\n  best: .*\({name} "):
        csi.testing.assert_optimal(channels, codebook, rank=best.rank, **wrong, **options)


def test_the_standards_indices_are_printed_and_checked():
    codebook = csi.codebooks.nr_type1(4, 1)
    channel = codebook.precoder(2, 22, 1).conj().T

    def assert_choice(**choice):
        csi.testing.assert_optimal(channel, codebook, snr_db=10, **choice)

    assert_choice(rank=2, i11=5, i13=2, i2=1)
    with pytest.raises(AssertionError, match=r"yours: rank 2, i1 7 \(i11 1, i12 0, i13 3\), i2 1"):
        assert_choice(rank=2, i1=7, i2=1)
    # Flattened without a check, this would pass as i1 = 22.
    with pytest.raises(AssertionError, match=r"not allow: rank 2, i1 -1 \(i11 4, i12 0, i13 6\)"):
        assert_choice(rank=2, i11=4, i13=6, i2=1)
    with pytest.raises(AssertionError, match="a rank outside those searched"):
        assert_choice(rank=9, i11=5, i2=1)
    mistakes = {
        "i11 is given, but i13 is not; it has 4 values": {"i11": 5, "i2": 1},
        "i11 is given, and so is i1": {"i1": 22, "i11": 5, "i2": 1},
        r"i141 is given, but nr_type1\(4, 1\) has only i1, i2, i11, i12, i13": {"i141": 0},
        "i2 is None": {"i1": 22},
    }
    for problem, indices in mistakes.items():
        with pytest.raises(TypeError, match=problem):
            assert_choice(rank=2, **indices)
