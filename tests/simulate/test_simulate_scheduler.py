"""The sector's scheduler, against closed forms and a plain loop over subframes and subbands."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.simulate import sector
from csicodebook.simulate._phy.link_model import ShannonLinks

SUBFRAMES = 15
LEVELS = 10 ** (np.append(csi.cqi_thresholds()[0] - 3, csi.cqi_thresholds()) / 10)
# The codeword of each layer: TS 36.211 Table 6.3.3.2-1 and TS 38.211 Table 7.3.1.3-1.
LTE = {1: [0], 2: [0, 1], 3: [0, 1, 1], 4: [0, 0, 1, 1]}
NR = {rank: [0] * rank for rank in range(1, 5)}


def mmse_rates(H, W, snr):
    """Of each layer, summed over the samples."""
    G = H @ W * np.sqrt(snr)
    errors = np.linalg.inv(np.eye(G.shape[-1]) + G.conj().swapaxes(-1, -2) @ G)
    return -np.log2(errors.diagonal(0, -2, -1).real).sum(0)


def options_of(reports, weights):
    """The best user alone, and the greedy pair if there is one: (users, precoder, rates).

    A report is a precoder and the SINR that the CQI gives each of its layers.
    """
    alone = np.array([np.log2(1 + sinr).sum() for _, sinr in reports])
    best = np.argmax(weights * alone)
    vectors = np.array([W[:, sinr.argmax()] * np.sqrt(len(sinr)) for W, sinr in reports])
    snr = np.array([sinr.max() * len(sinr) for _, sinr in reports])
    first, pairs = np.argmax(weights * np.log2(1 + snr)), []
    for other in range(len(reports)):
        if abs(np.vdot(vectors[first], vectors[other])) < 0.9999:
            users = [first, other]
            W = np.linalg.pinv(vectors[users].conj())
            W /= np.linalg.norm(W, axis=0) * np.sqrt(2)
            gains = abs(np.diag(vectors[users].conj() @ W)) ** 2
            pairs.append((users, W, np.log2(1 + snr[users] * gains)))
    pairs.sort(key=lambda pair: -weights[pair[0]] @ pair[2])
    return [([best], reports[best][0], alone[[best]]), *pairs[:1]]


def plain_sector(scheme, codewords, H, snr_db):
    """Each user's rate and the share of pairs, on a static ``[users, blocks, rx, tx]``."""
    state = scheme.decode(scheme.encode(scheme.select(H, snr_db=snr_db, freq_axis=1)))
    sizes, blocks, snr = scheme.subbands, H.shape[1], 10 ** (snr_db / 10)
    bands = np.split(H, np.cumsum(sizes)[:-1], axis=1)
    reports = [
        [
            (
                state.subband_precoder[u, b, :, :rank],
                LEVELS[state.subband_cqi[u, b, codewords[rank]]],
            )
            for u, rank in enumerate(state.rank)
        ]
        for b in range(len(sizes))
    ]
    promised = np.mean([[np.log2(1 + s).sum() for _, s in band] for band in reports], 0) / len(H)
    served, achieved, predicted, shared = np.zeros(len(H)), np.zeros(2), np.zeros(2), 0
    for _ in range(SUBFRAMES):
        weights, alone = 1 / promised, (achieved[0] + 2) / (predicted[0] + 2)
        scale = [alone, (achieved[1] + 2 * alone) / (predicted[1] + 2)]
        for channel, band, size in zip(bands, reports, sizes, strict=True):
            users, W, rates = max(
                options_of(band, weights), key=lambda o: weights[o[0]] @ o[2] * scale[len(o[0]) - 1]
            )
            paired = len(users) - 1
            for k, user in enumerate(users):
                by_layer = mmse_rates(channel[user], W, snr) / blocks
                rate = by_layer[k] if paired else by_layer.sum()
                served[user] += rate
                achieved[paired] += rate
            predicted[paired] += rates.sum() * size / blocks
            promised[users] += rates * size / blocks * scale[paired] / alone
            shared += paired * size / blocks
    return served / SUBFRAMES, shared / SUBFRAMES, set(state.rank)


@pytest.mark.parametrize(
    ("name", "codewords", "rx", "snr_db", "ranks", "pairs"),
    [
        ("lte/4tx-rel12/mode3-2", LTE, 2, 8, {1, 2}, True),
        ("lte/4tx-rel12/mode3-2", LTE, 4, 12, {2, 3}, True),
        ("nr/subband", NR, 2, 8, {1, 2}, True),
        ("nr/subband", NR, 4, 12, {2, 3}, False),
    ],
)
def test_a_sector_agrees_with_a_plain_loop(name, codewords, rx, snr_db, ranks, pairs):
    # The last subband is short, and the users' strengths differ.
    model = csi.channels.Geometric("ETU", rx=rx, tx=4, spread_deg=30)
    H = model.draw(4, frequency_hz=np.arange(25) * 180e3, seed=3, dtype=complex)
    H *= np.reshape([1.6, 1, 0.6, 0.3], (4, 1, 1, 1))
    scheme = csi.feedback.scheme(name, resource_blocks=25, max_rank=rx)
    rates, shared, reported = plain_sector(scheme, codewords, H, snr_db)
    assert ranks <= reported and (0 < shared < 1) == pairs

    point = sector(scheme, H, snr_db=snr_db, user_axis=0, freq_axis=1, subframes=SUBFRAMES)[name]
    assert point.rate == pytest.approx(rates.sum(), rel=1e-9)
    assert point.multi_user_share == pytest.approx(shared)
    assert point.edge_rate == pytest.approx(rates.min(), rel=0.005)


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
