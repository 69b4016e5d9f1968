import numpy as np
import pytest

import csicodebook as csi
from csicodebook.simulate._base_station.grants import Grants
from csicodebook.simulate._base_station.pairing import Offers, Pairing, PairingRule
from csicodebook.simulate._phy.coded_link import CodedLink
from csicodebook.simulate._phy.link_model import Shannon


def reports(vectors=None, n=40, users=7, rank=1):
    rng = np.random.default_rng(1)
    if vectors is None:
        drawn = csi.channels.rayleigh(n, rx=users * rank, tx=4, seed=rng, dtype=complex)
    else:
        drawn = rng.choice(vectors, (n, users * rank))
    drawn /= np.linalg.norm(drawn, axis=-1, keepdims=True)
    return drawn, rng.exponential(20, (n, users * rank)), rng.uniform(0.5, 2, (n, users))


def pairing(unitary=False, orthogonality=None, max_users=4, rank=1, table=None):
    grants = Grants(table, ranks=[1, rank], ports=4, max_users=max_users, layers_per_user=rank)
    return Pairing(PairingRule(grants, unitary, orthogonality), Shannon())


def largest(rule, vectors, snr, weights, size):
    offers = Offers(vectors, snr, norm=np.ones(snr.shape))
    return rule.choose(offers, weights, np.ones((len(snr), size)), wants_largest=True)


def zero_forcing(vectors, snr, group):
    W = np.linalg.pinv(vectors[group].conj())
    W /= np.linalg.norm(W, axis=0) * np.sqrt(len(group))
    return W, np.log2(1 + snr[group] * abs(np.diag(vectors[group].conj() @ W)) ** 2)


def test_greedy_selection_adds_the_user_who_gives_the_best_weighted_sum():
    vectors, snr, weights = reports()
    found = {size: largest(pairing(), vectors, snr, weights, size) for size in (2, 3, 4)}
    assert np.all(largest(pairing(), vectors, snr, weights, 8).size == 4)
    for n, (v, s, w) in enumerate(zip(vectors, snr, weights, strict=True)):
        group = [np.argmax(w * np.log2(1 + s))]
        for groups in found.values():
            options = [[*group, user] for user in range(7) if user not in group]
            group = options[np.argmax([w[g] @ zero_forcing(v, s, g)[1] for g in options])]
            W, rates = zero_forcing(v, s, group)
            assert groups.user[n].tolist() == group
            np.testing.assert_allclose(groups.precoder[n], W, atol=1e-9)
            np.testing.assert_allclose(np.log2(1 + groups.sinr[n]), rates)
            assert groups.worth[n] == pytest.approx(w[group] @ rates)


def test_the_size_that_is_worth_most_is_chosen():
    vectors, snr, weights = reports()
    efficiency = np.random.default_rng(2).uniform(0.5, 1, (len(snr), 4))
    by_size = [largest(pairing(), vectors, snr, weights, size).worth for size in (2, 3, 4)]
    worths = np.transpose(by_size) * efficiency[:, 1:]
    offers = Offers(vectors, snr, norm=np.ones(snr.shape))
    chosen = pairing().choose(offers, weights, efficiency, wants_largest=False)
    assert set(chosen.size) == {2, 3, 4}
    np.testing.assert_array_equal(chosen.size, 2 + worths.argmax(1))
    np.testing.assert_allclose(chosen.worth, worths.max(1))


def test_semi_orthogonal_selection_follows_the_textbook():
    vectors, snr, _ = reports(users=20)
    found = largest(pairing(orthogonality=0.45), vectors, snr, np.ones_like(snr), 4)
    for n, (v, s) in enumerate(zip(vectors, snr, strict=True)):
        group, basis, candidates = [], np.empty((0, 4)), list(range(20))
        while candidates and len(group) < 4:
            outside = v - v @ basis.conj().T @ basis
            lengths = np.linalg.norm(outside, axis=1)
            best = candidates[np.argmax((s * lengths**2)[candidates])]
            group.append(best)
            basis = np.vstack([basis, outside[best] / lengths[best]])
            candidates = [
                u for u in candidates if u != best and abs(np.vdot(basis[-1], v[u])) < 0.45
            ]
        assert found.user[n, : found.size[n]].tolist() == (group if len(group) > 1 else [])
    assert len(set(found.size)) > 1


@pytest.mark.parametrize("unitary", [False, True])
def test_repeated_codebook_vectors_are_never_paired(unitary):
    vectors, snr, weights = reports(csi.codebooks.lte_4tx().precoders(1)[0, :8, :, 0], users=4)
    found = largest(pairing(unitary), vectors, snr, weights, 4)
    assert found.size.any() and found.size.min() < 4 and np.isfinite(found.precoder).all()
    for n in np.flatnonzero(found.size):
        size = found.size[n]
        W, reported = found.precoder[n, :, :size], vectors[n, found.user[n, :size]]
        np.testing.assert_allclose(np.linalg.norm(W), 1)
        np.testing.assert_allclose(reported.conj() @ W * (1 - np.eye(size)), 0, atol=1e-9)
        if unitary:
            np.testing.assert_allclose(W * np.sqrt(size), reported.T, atol=1e-9)


@pytest.mark.parametrize(
    ("table", "max_users", "expected"),
    [
        (None, 2, {(2, 2)}),
        (None, 3, {(2, 2), (2, 1, 1)}),
        (csi.layers.selected(3), 2, {(2, 1)}),
        (csi.layers.LayerTable([[0], [1], [0, 1]], 4), 2, {(1, 1)}),
        ((csi.layers.dci_2c(1), csi.layers.dci_2c(2)), 4, {(2, 2), (2, 1, 1), (1, 1, 1, 1)}),
    ],
)
def test_a_group_grows_as_far_as_the_layer_table_can_signal_it(table, max_users, expected):
    vectors, snr, weights = reports(n=100, users=4, rank=2)
    found = largest(pairing(max_users=max_users, rank=2, table=table), vectors, snr, weights, 4)
    ranks = set()
    for users, size in zip(found.user, found.size, strict=True):
        ranks.add(tuple(sorted(np.unique(users[:size], return_counts=True)[1], reverse=True)))
    assert ranks == expected


def test_a_coded_link_predicts_each_cqis_efficiency_at_its_threshold():
    phy = csi.phy.Abstraction()
    sinr = np.geomspace(1e-3, 1e4, 200)
    thresholds = np.append(0, 10 ** (phy.thresholds_db / 10))
    expected = np.interp(sinr, thresholds, np.append(0, csi.cqi_efficiencies("64qam")))
    np.testing.assert_allclose(CodedLink(phy, 4, 0.1, 1).predicted_rate(sinr), expected, rtol=1e-3)
