"""``csi.exact``, checked by evaluating its text."""

import pickle
import re

import numpy as np
import pytest

import csicodebook as csi


def evaluated(text):
    """Reads the notation back, without the package."""
    text = re.sub(r"√(\d+)", r"(\1**0.5)", text)
    text = re.sub(r"e\^\{(-?)j(\d*)π/(\d+)\}", lambda m: f"(E**({m[1]}J*{m[2] or 1}/{m[3]}))", text)
    text = re.sub(r"(?<=[\dj)])\(", "*(", re.sub(r"(?<![\d.])j", "1j", text))
    return eval(text, {"E": np.e, "J": 1j * np.pi})


def value_of(form):
    return evaluated(form.scale) * np.array([[evaluated(x) for x in row] for row in form.entries])


books = csi.codebooks
CODEBOOKS = [books.lte_2tx(), books.lg_2tx(), books.lte_4tx(), books.lte_4tx_rel12("2b")]
CODEBOOKS += [books.lte_8tx(), books.huawei_8tx(), books.dft(6, 5), books.nr_type1(16, 1)]


@pytest.mark.parametrize("codebook", CODEBOOKS, ids=lambda codebook: codebook.name)
def test_precoders_are_exact_in_both_precisions(codebook):
    rng = np.random.default_rng(1)
    for rank in codebook.ranks:
        for W in rng.choice(codebook.precoders(rank).reshape(-1, codebook.ports, rank), 4):
            form = csi.exact(W)
            assert "." not in form.inline
            assert np.allclose(value_of(form), W, rtol=0, atol=1e-14)
            assert np.isclose(evaluated(form.scale), abs(W).max())
            assert csi.exact(W.astype(np.complex64)) == form


@pytest.mark.parametrize(
    ("matrix", "text"),
    [
        (np.eye(2) / np.sqrt(2), "[1 0; 0 1]/√2"),
        ([[0.5, (1 + 1j) / 8**0.5, -0.5]], "[1 e^{jπ/4} -1]/2"),
        ([[0.5, 0.5**0.5 * 1j]], "[1 j√2]/2"),
        (np.array([[2, -3j]]) / 13**0.5, "[2 -3j]/√13"),
        (np.array([[1 + 2j, 1]]) / 6**0.5, "[1+2j 1]/√6"),
        ([[3, -3], [3j, 0]], "3 [1 -1; j 0]"),
        (np.array([1, 1j]) * 0.75**0.5, "√3 [1; j]/2"),
        (np.array([1, -1j, 1j]) * np.pi, "3.142 [1; -j; j]"),
        ([0.5, np.exp(1j) / 2], "[1; 0.5403+0.8415j]/2"),
        ([1 + 1e-9, 1, 1e-17], "[1.000; 1; 0]"),
        ([1e20, 1], "[1.000e+20; 1]"),
        (complex(-1, -0.0), "[-1]"),
        (np.zeros((1, 2)), "[0 0]"),
        (np.zeros((3, 0)), "[]"),
    ],
)
def test_forms(matrix, text):
    assert csi.exact(matrix).inline == text


def test_arbitrary_numbers_stay_decimal():
    rng = np.random.default_rng(2)
    W = rng.normal(size=(20, 10)) + 1j * rng.normal(size=(20, 10))
    for matrix in W, W.real, W.astype(np.complex64):
        form = csi.exact(matrix, digits=7)
        assert form.scale == "1" and all("." in entry for row in form.entries for entry in row)
        assert np.allclose(value_of(form), matrix, rtol=1e-6)


def test_any_size_of_number_reads_back():
    rng = np.random.default_rng(3)
    pool = [0, 1, -2, 0.5j, 1 + 1j, 3**0.5, 1 / 7, np.pi, np.exp(0.25j * np.pi), 999_999, 1 / 4095]
    for size in 5e-324, 1e-310, 1e-30, 1e-3, 1, 1, 1, 7, 1e9, 1e30, 1e302:
        for _ in range(20):
            W = rng.choice(pool, (2, 2)) * size
            form = csi.exact(W, digits=17)
            assert abs(value_of(form) - W).max() <= 2e-12 * abs(W).max()
    assert csi.exact(1.7e308 + 1.7e308j, digits=2).inline == "[1.7e+308+1.7e+308j]"


def test_layout_does_not_matter():
    W = books.lte_8tx().precoder(3, 1, 7)
    unaligned = np.zeros(W.nbytes + 1, np.uint8)[1:].view(complex).reshape(W.shape)
    unaligned[...] = W
    for copy in np.asfortranarray(W), W[::-1].copy()[::-1], W.astype(">c16"), unaligned, W.tolist():
        assert csi.exact(copy) == csi.exact(W)


def test_display():
    form = csi.exact(np.array([[1, np.exp(-0.75j * np.pi)], [-1j, 1]]) / 8**0.5)
    assert str(form) == "1/√8 × [  1  e^{-j3π/4} ]\n       [ -j           1 ]"
    assert form.latex == (
        r"\frac{1}{\sqrt{8}} \begin{bmatrix} 1 & e^{-j3\pi/4} \\ -j & 1 \end{bmatrix}"
    )
    assert form.latex in form._repr_latex_()
    assert "e<sup>−j3π/4</sup>" in form._repr_html_()
    assert r"1.200\cdot 10^{-7}" in csi.exact(1.2e-7).latex
    assert pickle.loads(pickle.dumps(form)) == form


@pytest.mark.parametrize(
    ("W", "message"),
    [
        (np.ones((2, 2, 2)), "W has shape (2, 2, 2)"),
        ([[1, np.nan]], "W[0, 1] is"),
        ("W", "W is 'W'"),
        ([[1], [1, 2]], "W is not a rectangular array"),
    ],
)
def test_bad_input(W, message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        csi.exact(W)
