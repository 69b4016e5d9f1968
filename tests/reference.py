"""Selection in plain NumPy, sharing nothing with the package. H is [..., rx, tx]."""

import numpy as np


def whiten(H, noise_cov):
    values, vectors = np.linalg.eigh(noise_cov)
    return (vectors / np.sqrt(values)[..., None, :]).conj().swapaxes(-1, -2) @ H


def layer_sinr(G, metric="mmse"):
    """[..., layers] for G = HW with unit noise, by SVD so that it holds at any SNR."""
    layers = G.shape[-1]
    result = []
    for k in range(layers):
        rest = range(k + 1, layers) if metric == "capacity" else set(range(layers)) - {k}
        others = np.concatenate([G[..., list(rest)], np.zeros_like(G[..., :1])], axis=-1)
        u, s, _ = np.linalg.svd(others)
        power = np.zeros(G.shape[:-1])
        power[..., : s.shape[-1]] = s**2
        if metric == "zf":
            passed = power <= 1e-26 * (abs(G) ** 2).sum((-2, -1))[..., None]
        else:
            passed = 1 / (1 + power)
        result.append(
            (passed * abs(np.einsum("...ij,...i->...j", u.conj(), G[..., k])) ** 2).sum(-1)
        )
    return np.stack(result, axis=-1)


def metric_of(G, metric):
    if metric == "power":
        return (abs(G) ** 2).sum((-2, -1))
    if metric == "capacity":
        return np.log1p(np.linalg.svd(G, compute_uv=False) ** 2).sum(-1) / np.log(2)
    return np.log1p(layer_sinr(G, metric)).sum(-1) / np.log(2)


def scores(H, codebook, rank, noise_var, metric="mmse"):
    """[..., n_i1, n_i2]."""
    G = np.asarray(H, complex)[..., None, None, :, :] @ codebook.precoders(rank)
    G = G if metric == "power" else G / np.sqrt(noise_var)
    return np.where(codebook.allowed(rank), metric_of(G, metric), -np.inf)


def first_best(values):
    best = values.max(-1, keepdims=True)
    return (values >= best - 1e-10 * np.minimum(best, 1) - 1e-13 * best).argmax(-1)


def select_subbands(H, codebook, noise_var, sizes, metric="mmse", ranks=None):
    """rank, i1, i2 [..., subbands] and the mean metric, for H of [..., freq, rx, tx]."""
    ranks = ranks or [r for r in codebook.ranks if r <= H.shape[-2]]
    labels, totals, choices = [], [], []
    for rank in ranks:
        values = scores(H, codebook, rank, noise_var, metric)
        sums = np.add.reduceat(values, np.cumsum([0, *sizes[:-1]]), axis=-3)
        labels += [(rank, i1) for i1 in range(values.shape[-2])]
        totals.append(sums.max(-1).sum(-2) / sum(sizes))
        with np.errstate(invalid="ignore"):
            choices.append(first_best(sums))
    totals, choices = np.concatenate(totals, -1), np.concatenate(choices, -1)
    row = first_best(totals)
    i2 = np.take_along_axis(choices, row[..., None, None], -1)[..., 0]
    return *np.moveaxis(np.array(labels)[row], -1, 0), i2, totals.max(-1)


def select(H, codebook, noise_var, metric="mmse", ranks=None):
    """rank, i1, i2 and the metric of each matrix."""
    band = np.asarray(H)[..., None, :, :]
    rank, i1, i2, value = select_subbands(band, codebook, noise_var, [1], metric, ranks)
    return rank, i1, i2[..., 0], value


def gaussian(seed, *shape):
    rng = np.random.default_rng(seed)
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_precoders(seed, *shape, orthogonal=True):
    W = gaussian(seed, *shape)
    W = np.linalg.qr(W)[0] if orthogonal else W
    return W / np.linalg.norm(W, axis=(-2, -1), keepdims=True)
