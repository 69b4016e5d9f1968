"""The sector's scheduler, against closed forms and a plain loop over subframes and subbands."""

from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.simulate import sector
from csicodebook.simulate._phy.link_model import ShannonLinks

SUBFRAMES = 15
FAIRNESS = 10
LEVELS = 10 ** (np.append(csi.cqi_thresholds()[0] - 3, csi.cqi_thresholds()) / 10)
# The codeword of each layer: TS 36.211 Table 6.3.3.2-1 and TS 38.211 Table 7.3.1.3-1.
LTE = {1: [0], 2: [0, 1], 3: [0, 1, 1], 4: [0, 0, 1, 1]}
NR = {rank: [0] * rank for rank in range(1, 5)}


def mmse_rates(H, W, snr):
    """Of each layer, summed over the samples."""
    G = H @ W * np.sqrt(snr)
    errors = np.linalg.inv(np.eye(G.shape[-1]) + G.conj().swapaxes(-1, -2) @ G)
    return -np.log2(errors.diagonal(0, -2, -1).real).sum(0)


def zero_forcing(layers):
    """The precoder and the predicted rates of (user, unit vector, SNR at full power) together."""
    vectors = np.array([vector for _, vector, _ in layers])
    W = np.linalg.pinv(vectors.conj())
    W /= np.linalg.norm(W, axis=0) * np.sqrt(len(layers))
    gains = abs(np.diag(vectors.conj() @ W)) ** 2
    return W, np.log2(1 + gains * [snr for *_, snr in layers])


class Subband:
    """Each user's report on it: a precoder, and the SINR that the CQI gives each of its layers."""

    def __init__(self, reports, layers_per_user):
        self.alone = [([u] * len(s), W, np.log2(1 + s)) for u, (W, s) in enumerate(reports)]
        self.offers = [
            (user, W[:, k] * np.sqrt(len(sinr)), sinr[k] * len(sinr))
            for user, (W, sinr) in enumerate(reports)
            for k in range(len(sinr))
        ]
        self.layers_per_user = layers_per_user
        self.paired = cache(self.paired)

    def paired(self, numbers):
        """Each layer's user, the precoder and the rates of these offers; None if not allowed."""
        layers = [self.offers[k] for k in numbers]
        users = [user for user, *_ in layers]
        counts = Counter(users)
        if len(counts) != min(len(layers), 2) or max(counts.values()) > self.layers_per_user:
            return None
        if np.linalg.svd([vector for _, vector, _ in layers], compute_uv=False).min() < 1e-3:
            return None
        return users, *zero_forcing(layers)

    def groups(self, weights):
        """The best user alone, and then the greedy groups of two users."""
        groups = [max(self.alone, key=lambda group: weights[group[0]] @ group[2])]
        chosen, numbers = (), range(len(self.offers))
        while larger := [(*chosen, k) for k in numbers if self.paired((*chosen, k))]:
            scores = np.array([weights[u] @ rates for u, _, rates in map(self.paired, larger)])
            chosen = larger[np.argmax(scores > scores.max() * (1 - 1e-9))]
            if len(chosen) > 1:
                groups.append(self.paired(chosen))
        return groups


class Plain(NamedTuple):
    delivered_while_settling: float
    user_rates: np.ndarray
    shared: float
    user_ranks: np.ndarray


def plain_sector(scheme, codewords, H, snr_db, layers_per_user):
    """Run one rank restriction on a static ``[users, blocks, rx, tx]``."""
    state = scheme.decode(scheme.encode(scheme.select(H, snr_db=snr_db, freq_axis=1)))
    widths = np.array(scheme.subbands) / H.shape[1]
    bands = np.split(H, np.cumsum(scheme.subbands)[:-1], axis=1)
    reports = [
        [
            (
                state.subband_precoder[u, b, :, :rank],
                LEVELS[state.subband_cqi[u, b, codewords[rank]]],
            )
            for u, rank in enumerate(state.rank)
        ]
        for b in range(len(widths))
    ]
    average = widths @ [[np.log2(1 + s).sum() for _, s in band] for band in reports] / len(H)
    subbands = [Subband(band, layers_per_user) for band in reports]
    sizes = 2 * min(layers_per_user, scheme.ranks[-1])
    trial = 20 * layers_per_user
    efficiency = np.ones(sizes)
    promised, delivered = np.zeros((2, sizes))
    served, shared = np.zeros(len(H)), 0
    settling = 0
    for now in range(trial + FAIRNESS + SUBFRAMES):
        if now == trial:
            efficiency = delivered / promised
            average *= delivered.sum() / promised.sum()
        weights, expected = 1 / average, np.zeros(len(H))
        for channel, subband, width in zip(bands, subbands, widths, strict=True):
            groups = subband.groups(weights)
            worths = [weights[users] @ rates for users, _, rates in groups]
            turn = now % sizes if now < trial else np.argmax(efficiency[: len(groups)] * worths)
            users, W, rates = groups[min(turn, len(groups) - 1)]
            true = [mmse_rates(channel[u], W, 10 ** (snr_db / 10))[k] for k, u in enumerate(users)]
            true = np.array(true) / H.shape[1]
            np.add.at(expected, users, efficiency[turn] * rates * width)
            promised[turn] += rates.sum() * width
            delivered[turn] += true.sum()
            if now >= trial + FAIRNESS:
                np.add.at(served, users, true)
                shared += (turn > 0) * width
            elif now >= trial:
                settling += true.sum()
        average += (expected - average) / FAIRNESS
    return Plain(settling, served / SUBFRAMES, shared / SUBFRAMES, state.rank)


@pytest.mark.parametrize(
    ("name", "codewords", "rx", "snr_db", "layers_per_user", "ranks", "pairs"),
    [
        ("lte/4tx-rel12/mode3-2", LTE, 2, 8, 1, {1, 2}, True),
        ("lte/4tx-rel12/mode3-2", LTE, 4, 12, 1, {2, 3}, True),
        ("lte/4tx-rel12/mode3-2", LTE, 4, 12, 2, {2, 3}, True),
        ("nr/subband", NR, 2, 8, 1, {1, 2}, True),
        ("nr/subband", NR, 4, 12, 1, {2, 3}, False),
    ],
)
def test_a_sector_agrees_with_a_plain_loop(
    name, codewords, rx, snr_db, layers_per_user, ranks, pairs
):
    # The last subband is short, and the users' strengths differ.
    model = csi.channels.Geometric("ETU", rx=rx, tx=4, spread_deg=30)
    H = model.draw(4, frequency_hz=np.arange(25) * 180e3, seed=3, dtype=complex)
    H *= np.reshape([1.6, 1, 0.6, 0.3], (4, 1, 1, 1))
    scheme = csi.feedback.scheme(name, resource_blocks=25, max_rank=rx)
    restricted = [scheme.restrict(rank_bitmap=2**rank - 1) for rank in (2, 1)[-layers_per_user:]]
    plains = [
        plain_sector(variant, codewords, H, snr_db, layers_per_user)
        for variant in (scheme, *restricted)
    ]
    assert ranks <= set(plains[0].user_ranks) and (0 < plains[0].shared < 1) == pairs
    best = max(plains, key=lambda plain: plain.delivered_while_settling)

    options = {"subframes": SUBFRAMES, "fairness_ms": FAIRNESS, "layers_per_user": layers_per_user}
    point = sector(scheme, H, snr_db=snr_db, user_axis=0, freq_axis=1, **options)[name]
    assert point.rate == pytest.approx(best.user_rates.sum(), rel=1e-9)
    assert point.multi_user_share == pytest.approx(best.shared)
    assert point.edge_rate == pytest.approx(best.user_rates.min(), rel=0.005)
    assert point.restricted_share == (best is not plains[0])
    assert point.mean_rank == pytest.approx(best.user_ranks.mean())


@pytest.mark.parametrize("mode", ["nr-wideband", "mode1-1"])
@pytest.mark.parametrize("codewords", ["nr", "lte"])
def test_every_layer_of_a_codeword_counts_against_pairing(mode, codewords):
    # Two users have four layers each, in spaces of their own. Paired, they would have one each.
    W = np.eye(8).reshape(2, 4, 8).swapaxes(1, 2) / 2
    scheme = csi.feedback.Scheme(csi.Codebook({4: W}, codewords=codewords), mode)
    H = 2 * W.swapaxes(1, 2)
    point = sector(scheme, H, snr_db=20, user_axis=0, resource_blocks=1, subframes=10)["custom"]
    # After a turn alone a user's weight has fallen, but four layers still beat two.
    assert point.multi_user_share == 0
    assert point.rate == pytest.approx(4 * np.log2(1 + 100 / 4))


@pytest.mark.parametrize("strong", [0, 1])
def test_a_user_is_paired_on_the_stronger_of_its_layers(strong):
    # Both users report the same rank-2 precoder, and each is strong on another of its columns.
    rows = csi.codebooks.lte_2tx().precoder(2, 0, 1).conj().T * np.sqrt(2)
    gains = np.array([[1, 0.5], [0.5, 1]])[[strong, 1 - strong]]
    options = {"user_axis": 0, "resource_blocks": 1, "transmission": "multi-user"}
    point = sector("lte/2tx", gains[..., None] * rows, snr_db=20, **options)["lte/2tx"]
    assert point.rank_histogram()[2] == 1 and point.multi_user_share == 1
    assert point.rate == pytest.approx(2 * np.log2(1 + 100 / 2))


@pytest.mark.parametrize(
    ("name", "codewords"), [("lte/4tx", LTE), ("lte/4tx/mode1-0", LTE), ("nr/wideband", NR)]
)
@pytest.mark.parametrize("simulate", [csi.simulate.link, sector])
def test_the_link_model_is_given_each_codewords_sinr(simulate, name, codewords, monkeypatch):
    given, deliver = [], ShannonLinks.deliver
    monkeypatch.setattr(ShannonLinks, "deliver", lambda *a: given.append(a[1:]) or deliver(*a))
    H = csi.channels.rayleigh(1, rx=3, tx=4, seed=5, dtype=complex)
    axes = {"user_axis": 0} if simulate is sector else {}
    simulate(name, H, snr_db=18, resource_blocks=1, subframes=3, **axes)
    best = csi.feedback.scheme(name, max_rank=3).select(H[0], snr_db=18)
    assert sum(len(sinr) for _, sinr in given) == 3 and best.rank == 3
    for sent, sinr in given:
        assert sent.codeword.ravel().tolist() == codewords[3]
        np.testing.assert_allclose(sinr[0].ravel(), best.sinr)
        np.testing.assert_allclose(sent.predicted_sinr.ravel()[0], LEVELS[best.cqi[0]])
