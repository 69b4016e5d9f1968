import copy
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import csicodebook as csi
from reference import random_precoders

REL12, TWO = csi.codebooks.lte_4tx_rel12(), csi.codebooks.lte_2tx()


def test_a_users_own_codebook_is_a_private_copy():
    single, dual = random_precoders(1, 5, 3, 1), np.asfortranarray(random_precoders(2, 2, 4, 3, 2))
    codebook = csi.Codebook({2: dual, 1: single}, name="mine")
    assert (codebook.name, codebook.ports, codebook.ranks) == ("mine", 3, (1, 2))
    assert_array_equal(codebook.precoders(1), single[None])
    expected = dual.copy()
    for array in dual, codebook.precoders(2), codebook.precoder(2, 0, 0), codebook.allowed(2):
        array[...] = 0
    assert_array_equal(codebook.precoders(2), expected)
    assert codebook.allowed(2).all()
    with pytest.raises(AttributeError, match="immutable"):
        codebook.name = "other"


def test_equality_is_by_precoders_and_masks():
    rebuilt = csi.Codebook({rank: REL12.precoders(rank) for rank in REL12.ranks})
    assert len({rebuilt, REL12}) == 1
    assert REL12 not in [csi.codebooks.lte_4tx_rel12("2b"), REL12.subsample({1: (None, [0])}), 4]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda cb: pickle.loads(pickle.dumps(cb))])
def test_a_clone_keeps_everything(clone):
    codebook = csi.codebooks.nr_type1(2, 2).subsample({1: ([3], None)})
    cloned, H = clone(codebook), csi.channels.rayleigh(20, rx=4, tx=8, seed=1)
    assert (cloned, cloned.name, cloned.i1_shape(2)) == (codebook, codebook.name, (8, 8, 4))
    assert cloned.restrict(0xFF00FF) == codebook.restrict(0xFF00FF)
    assert csi.select(H, cloned, snr_db=10) == csi.select(H, codebook, snr_db=10)


def test_subsampling_changes_only_the_mask():
    some = REL12.subsample({1: (range(0, 16, 4), None), 2: ([1], {3, 2}), 3: ([], None)})
    assert some.ranks == (1, 2, 4)
    assert_array_equal(some.precoders(1), REL12.precoders(1))
    assert np.argwhere(some.allowed(2)).tolist() == [[1, 2], [1, 3]]
    assert some.subsample({1: ([4, 5], 0)}).allowed(1).sum() == 1
    assert REL12.allowed(1).all()


def test_precoder_takes_index_arrays_and_pads_mixed_ranks():
    W = REL12.precoder([[1], [3]], [[9], [0]], np.arange(5, dtype=np.uint8))
    assert W.shape == (2, 5, 4, 3)
    assert_array_equal(W[0, :, :, :1], REL12.precoders(1)[9, :5])
    assert not W[0, :, :, 1:].any()
    assert_array_equal(W[1], REL12.precoders(3)[0, :5])
    assert REL12.precoder(2, [], []).shape == (0, 4, 2)


UNIT = np.full((1, 4, 1), 0.5)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: csi.Codebook(UNIT), TypeError, "it must be {rank: array}"),
        (lambda: csi.Codebook({}), ValueError, "precoders is empty"),
        (lambda: csi.Codebook({0: UNIT}), ValueError, "a rank in precoders is 0"),
        (lambda: csi.Codebook({2: UNIT}), ValueError, "it must be [n, ports, 2]"),
        (lambda: csi.Codebook({1: UNIT[:0]}), ValueError, "no axis may be empty"),
        (lambda: csi.Codebook({1: 2 * UNIT}), ValueError, "i2 = 0 has Frobenius norm 2.0"),
        (lambda: csi.Codebook({1: UNIT * np.nan}), ValueError, "precoders[1][0, 0, 0] is (nan"),
        (lambda: csi.Codebook({2: UNIT.reshape(1, 2, 2)}), ValueError, "linearly dependent"),
        (lambda: csi.Codebook({4: UNIT.reshape(1, 1, 4)}), ValueError, "cannot exceed ports"),
        (lambda: csi.Codebook({1: UNIT, 2: TWO.precoders(2)}), ValueError, "4 ports but"),
        (lambda: csi.Codebook({1: UNIT}, name=3), TypeError, "name is 3"),
        (lambda: csi.Codebook({1: UNIT}, codewords=1), TypeError, "one of 'lte', 'nr'"),
        (lambda: REL12.codeword_layers([1, 5]), ValueError, "rank[1] is 5; it must be in 1..4"),
        (lambda: REL12.precoders(5), ValueError, "whose ranks are 1, 2, 3, 4"),
        (lambda: REL12.precoder(3, 1, 0), ValueError, "i1 is 1; at rank 3 it must be in 0..0"),
        (lambda: REL12.precoder(1, 0, [0, -1]), ValueError, "i2[1] is -1"),
        (lambda: REL12.precoder(1, 0.0, 0), TypeError, "i1 is 0.0"),
        (lambda: REL12.subsample({1: ([16], None)}), ValueError, "has i1 = 16"),
        (lambda: REL12.subsample({1: [0, 2, 4]}), TypeError, "it must be (i1s, i2s)"),
        (lambda: REL12.subsample({1: [0, 2]}), TypeError, "it must be (i1s, i2s)"),
        (lambda: REL12.subsample({1: ([True] * 16, None)}), TypeError, "dtype bool"),
        (lambda: TWO.subsample({1: ([], None), 2: (None, [0])}), ValueError, "leaves no precoder"),
        (lambda: TWO.restrict("11010"), ValueError, "5 bits; it must have 6 or 4"),
        (lambda: TWO.restrict("3G"), ValueError, "hexadecimal after 0x"),
        (lambda: TWO.restrict(64), ValueError, "it must fit in 6 unsigned bits"),
        (lambda: TWO.restrict(0), ValueError, "bitmap leaves no precoder"),
        (lambda: TWO.restrict(1.5), TypeError, "bitmap is 1.5"),
        (lambda: csi.Codebook({1: UNIT}).restrict(1), ValueError, "use subsample instead"),
        (lambda: csi.codebooks.lte_4tx_rel12("2c"), ValueError, "one of '2a', '2b'"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=re.escape(message)):
        call()


def test_subsampling_the_largest_grid():
    kept = np.random.default_rng(1).permutation(2**16)[:40_000]
    some = csi.codebooks.dft(2, 16).subsample({1: (None, np.tile(kept, 2))})
    assert_array_equal(np.flatnonzero(some.allowed(1)), np.sort(kept))


def test_a_users_codebook_can_have_nrs_codewords():
    nr, H = csi.codebooks.nr_type1(2, 1), csi.channels.rayleigh(50, rx=4, tx=4, seed=1)
    precoders = {rank: nr.precoders(rank) for rank in nr.ranks}
    own = pickle.loads(pickle.dumps(csi.Codebook(precoders, codewords="NR")))
    best = csi.select(H, own, snr_db=20)
    assert best.rank.min() > 1 and (best.cqi[:, 1] == -1).all()
    assert_array_equal(best.cqi, csi.select(H, nr, snr_db=20).cqi)
    assert (csi.select(H, csi.Codebook(precoders), snr_db=20).cqi >= 0).all()
    schemes = (csi.feedback.Scheme(codebook, "nr-wideband") for codebook in (own, nr))
    assert_array_equal(*(scheme.encode(best).bits["csi"] for scheme in schemes))


def test_the_layers_of_each_codeword():
    # TS 36.211 Table 6.3.3.2-1 and TS 38.211 Table 7.3.1.3-1.
    two = [[1, 1], [1, 2], [2, 2], [2, 3], [3, 3], [3, 4], [4, 4]]
    ranks, one = range(1, 9), [[rank, 0] for rank in (1, 2, 3, 4)]
    assert csi.codebooks.lte_8tx().codeword_layers(ranks).tolist() == one[:1] + two
    assert csi.codebooks.nr_type1(4, 1).codeword_layers(ranks).tolist() == one + two[3:]


def test_reports_without_a_precoder_give_zeros():
    codebook = REL12.subsample({3: ([], None)})
    rank, i1, i2 = np.array([1, 3, 2]), np.array([4, 0, 9]), np.array([[5, -1], [0, 1], [7, 8]])
    expected = np.zeros((3, 2, 4, 3), complex)
    expected[0, 0, :, :1], expected[2, :, :, :2] = (
        REL12.precoders(1)[4, 5],
        REL12.precoders(2)[9, 7:9],
    )
    assert_array_equal(codebook._rebuild(rank, {"i1": i1, "i2": i2}, 3, i2.shape[-1]), expected)
    with pytest.raises(ValueError, match=re.escape("i2[2, 1] is 16; at rank 2")):
        codebook._rebuild(rank, {"i1": i1, "i2": np.where(i2 == 8, 16, i2)}, 3, i2.shape[-1])


def test_second_names_of_preferred_precoders_are_masked():
    a, b, c = random_precoders(3, 3, 4, 1)
    codebook = csi.Codebook({1: [a, b, a, c, c, -a]})
    kept = codebook._grid().preferring(codebook.subsample({1: (None, [1, 2])})._grid())
    assert kept.allowed(1).tolist() == [[False, True, True, True, True, True]]
