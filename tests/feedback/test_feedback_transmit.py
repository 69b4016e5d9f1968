"""Layer mapping, open-loop precoders and precoding, against their formulas."""

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.feedback import cdd_precoders, map_layers, precode, unmap_layers

LAYERS = [(1,), (2,), (3,), (4,), (1, 1), (1, 2), (2, 2), (2, 3), (3, 3), (3, 4), (4, 4)]


@pytest.mark.parametrize("counts", LAYERS)
def test_layer_mapping(counts):
    rng = np.random.default_rng(0)
    codewords = [rng.normal(size=(3, 5 * n)) for n in counts]
    layers = map_layers(codewords, sum(counts))
    expected = [
        symbols[:, k::n] for symbols, n in zip(codewords, counts, strict=True) for k in range(n)
    ]
    assert np.array_equal(layers, np.stack(expected, axis=-1))
    assert all(map(np.array_equal, unmap_layers(layers, len(counts)), codewords))


@pytest.mark.parametrize(("ports", "rank"), [(2, 2), (4, 2), (4, 3), (4, 4)])
def test_cdd_is_w_d_u(ports, rank):
    k = np.arange(rank)
    U = np.exp(-2j * np.pi * np.outer(k, k) / rank) / np.sqrt(rank)
    for i, found in enumerate(cdd_precoders(ports, rank, range(40))):
        cycled = csi.codebooks.lte_4tx().precoder(rank, 0, 12 + i // rank % 4)
        W = np.eye(2) / np.sqrt(2) if ports == 2 else cycled
        assert np.allclose(found, W @ np.diag(np.exp(-2j * np.pi * k * i / rank)) @ U, atol=1e-13)
    assert len(cdd_precoders(ports, rank)) == (2 if ports == 2 else 4 * rank)


def test_precode_takes_no_conjugate_and_ignores_zero_padding():
    W = csi.codebooks.lte_2tx().precoder([1, 2], 0, 2)
    assert np.allclose(precode(W[0], [[2**0.5], [1j * 2**0.5]]), [[1, 1j], [1j, -1]])
    assert np.allclose(precode(W, [0, 2]), [[0, 0], [1, -1j]])
    assert precode(W.astype(np.complex64), np.ones(2, np.float32)).dtype == np.complex64


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: map_layers([[1] * 5], 5), ValueError, r"rank is 5; .* 1\.\.4"),
        (lambda: map_layers([[1], [1]], 1), ValueError, r"rank is 1; .* 2\.\.8"),
        (lambda: map_layers([[1]] * 3, 3), ValueError, "3 codewords"),
        (lambda: map_layers([[1], [1, 2, 3]], 3), ValueError, "multiple of 2"),
        (lambda: map_layers([[1, 2], [1, 2]], 3), ValueError, "must be equal"),
        (lambda: map_layers(np.ones((2, 4)), 2), TypeError, "a list"),
        (lambda: unmap_layers([1, 2], 1), ValueError, "layers has shape"),
        (lambda: cdd_precoders(8, 2), ValueError, "2 or 4"),
        (lambda: cdd_precoders(4, 1), ValueError, "transmit diversity"),
        (lambda: cdd_precoders(4, 2, [0, -1]), ValueError, r"positions\[1\] is -1"),
        (lambda: precode(np.eye(2), [1]), ValueError, "2 columns"),
        (lambda: precode(np.eye(2), [1, np.nan]), ValueError, r"layers\[1\]"),
        (lambda: precode(np.eye(2) * 1e300, [1e300, 1]), ValueError, "overflows"),
        (lambda: precode(np.ones((3, 2, 2)), np.ones((4, 2))), ValueError, "broadcast"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
