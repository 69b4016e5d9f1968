"""A selection as a batch of reports that knows its codebook."""

import copy
import dataclasses
import pathlib
import pickle

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import csicodebook as csi
from csicodebook._selection import origin
from reference import gaussian

S = csi.feedback.scheme
NR = csi.codebooks.nr_type1(2, 2)
H = gaussian(1, 4, 3, 2, 6, 4, 8)
OPTIONS = {"snr_db": np.linspace(-15, 20, 24).reshape(4, 3, 2), "freq_axis": 3, "subbands": 4}
BEST = csi.select(H, NR, **OPTIONS)
LAZY = csi.select(da.from_array(H, chunks=(2, 2, -1, -1, -1, -1)), NR, **OPTIONS)


def rebuilt(selection, **changes):
    """Without the record of its codebook."""
    return dataclasses.replace(selection, **changes)


@pytest.mark.parametrize(
    "key",
    [
        *np.s_[1, -1, 1:, ::-1, ..., None, (), np.int64(2), [], [3, 0, 0]],
        np.s_[..., 1],
        np.s_[1, 2, 0],
        np.s_[:, None, 1],
        np.s_[[0, 1], :, [1, 0]],
        np.s_[[[0], [2]], [0, 1]],
        BEST.rank > 1,
    ],
    ids=lambda key: "mask" if isinstance(key, np.ndarray) else str(key),
)
def test_an_index_picks_reports(key):
    options = OPTIONS | {"snr_db": OPTIONS["snr_db"][key], "freq_axis": -3}
    rows = np.arange(24).reshape(4, 3, 2)[key]
    expected = csi.select(H.reshape(24, 6, 4, 8)[rows], NR, **options)
    for found in BEST[key], LAZY[key].compute():
        assert found == expected
        assert type(found.rank) is np.ndarray
        np.testing.assert_equal(found.pmi, expected.pmi)


@pytest.mark.parametrize("key", [4, (0, 0, 0, 0), "rank", 0.5, (..., ...)], ids=str)
def test_an_index_reaches_only_the_batch(key):
    for selection in BEST, LAZY:
        with pytest.raises(IndexError):
            selection[key]


def test_length_iteration_and_truth():
    assert (len(BEST), list(BEST), list(LAZY)) == (4, [BEST[k] for k in range(4)], list(BEST))
    one = BEST[0, 0, 0]
    for function in len, iter:
        with pytest.raises(TypeError, match="one report"):
            function(one)
    assert all([BEST, one, BEST[:0]])


def test_pandas_sees_one_record():
    pandas = pytest.importorskip("pandas")
    best = csi.select([[[1, 1]], [[1, 1j]]], csi.codebooks.lte_2tx(), snr_db=10)
    assert pandas.DataFrame(list(best))["i2"].tolist() == [0, 3]
    assert pandas.DataFrame({"snr_db": [1, 2, 3], "best": best})["best"][2] is best


def test_scipy_saves_the_fields_as_a_struct(tmp_path):
    io = pytest.importorskip("scipy.io")
    best = csi.feedback.scheme("nec/5.2A").select(np.eye(4), snr_db=10)
    io.savemat(tmp_path / "best.mat", {"best": best})
    stored = io.loadmat(tmp_path / "best.mat", simplify_cells=True)["best"]
    assert stored["subband_i2"].tolist() == best.subband_i2.tolist()


def test_numpy_sees_one_object():
    assert np.asarray(BEST).item() is BEST
    for pair in [BEST, BEST], [BEST, BEST[0, 0, 0]]:
        for array in np.array(pair), np.array(pair, object):
            assert array.shape == (2,)
            assert array[1] is pair[1]


def test_selections_with_other_fields_are_unequal_both_ways():
    subbands = S("nec/5.2A").select(gaussian(2, 3, 50, 2, 4), snr_db=5, freq_axis=1)
    plain = csi.Selection(**{k: v for k, v in vars(subbands).items() if k != "subband_i2"})
    for other in subbands, rebuilt(plain, cri=plain.rank), rebuilt(plain, subband_cqi=None):
        assert (plain == other, other == plain) == (False, False)
    assert type(subbands[0]) is type(subbands)
    assert rebuilt(BEST) == BEST


def test_the_pmi_has_the_standards_names():
    assert len(np.unique(BEST.rank)) > 2
    names = ["i11", "i12", "i13", "i2"]
    expected = dict(zip(names, [*NR.split_i1(BEST.rank, BEST.i1), BEST.i2], strict=True))
    for pmi in BEST.pmi, dask.compute(LAZY.pmi)[0]:
        assert list(pmi) == names
        np.testing.assert_equal(pmi, expected)
    for other in csi.select(H, csi.codebooks.lte_8tx(), snr_db=0), rebuilt(BEST):
        np.testing.assert_equal(other.pmi, {"i1": other.i1, "i2": other.i2})


def test_the_dataframe_has_a_row_for_each_report():
    frame = BEST.to_dataframe()
    assert list(frame)[:8] == ["rank", "i1", "i11", "i12", "i13", "i2_0", "i2_1", "rate"]
    assert frame.loc[(2, 1, 0), "subband_cqi_1_0"] == BEST.subband_cqi[2, 1, 0, 1, 0]
    assert_array_equal(frame["sinr_2"], BEST.sinr[..., 2].ravel())
    assert [len(each.to_dataframe()) for each in (BEST, BEST[0, 0, 0], BEST[:0])] == [24, 1, 0]


def saved(selection, path):
    csi.save(path, selection)
    return csi.load(path)


def test_the_cri_is_carried(tmp_path):
    cri = np.arange(24).reshape(4, 3, 2)
    best, lazy = rebuilt(BEST, cri=cri), rebuilt(LAZY, cri=da.from_array(cri))
    assert BEST.cri is saved(BEST, tmp_path / "a.npz").cri is BEST[0].cri is None
    for same in saved(best, tmp_path / "a.mat"), lazy.compute(), best[:], copy.deepcopy(best):
        assert_array_equal(same.cri, cri)
    assert best.to_dataframe()["cri"].tolist() == list(range(24))


def test_the_record_of_the_codebook_survives(tmp_path, monkeypatch):
    scheme = S("nr/wideband", panel=(2, 2))
    best, lazy = (scheme.select(each[0, 0], snr_db=9) for each in (H, da.from_array(H)))
    # Encoding must not need to compare the rows.
    monkeypatch.setattr(origin, "_blocks", None)
    for same in (
        pickle.loads(pickle.dumps(best)),
        saved(best, tmp_path / "a.npz"),
        saved(lazy, tmp_path / "a.mat"),
        dask.compute(lazy)[0],
        dask.compute(lazy[:])[0],
        best[:],
        csi.select(H[0, 0], NR.restrict(rank_bitmap=15), snr_db=9),
    ):
        assert list(same.pmi) == ["i11", "i12", "i13", "i2"]
        assert scheme.encode(same) == scheme.encode(best)
    assert len(pickle.dumps(best[0, 0])) < 2500


def entry_points(scheme):
    due = scheme.schedule().at(0)
    yield scheme.encode
    yield lambda best: scheme.send(due, best, last=scheme.state())
    yield lambda best: csi.plot.index_histogram(best, "rank", codebook=scheme.codebook)


def test_another_codebooks_selection_is_refused():
    best = csi.select(H[0, 0], csi.codebooks.huawei_8tx(), snr_db=0)
    for use in entry_points(S("lte/8tx/mode3-1")):
        with pytest.raises(ValueError, match=r"made with 'huawei_8tx', has rank .* not the one"):
            use(best)
        with pytest.raises(ValueError, match="not the one"):
            use(rebuilt(best))


@pytest.mark.parametrize("row", [0, 617, 999])
def test_one_wrong_row_is_found(row, monkeypatch):
    monkeypatch.setattr(origin, "_ENTRIES_AT_ONCE", 2000)
    scheme = S("lte/4tx/mode1-2")
    best = scheme.select(gaussian(3, 10, 100, 2, 4), snr_db=5)
    precoder = best.precoder.copy()
    precoder[row // 100, row % 100, -1, 0] *= 1j
    for use in entry_points(scheme):
        with pytest.raises(ValueError, match=rf"\[{row // 100}, {row % 100}\] has rank"):
            use(rebuilt(best, precoder=precoder))


def test_another_mapping_of_codewords_is_refused_where_it_matters():
    scheme, channel = S("nr/wideband", panel=(2, 2)), H[0, 0, 0]
    own = csi.Codebook({rank: NR.precoders(rank) for rank in (1, 2)})
    with pytest.raises(ValueError, match="rank 2 with two CQIs, in place of the one of scheme"):
        scheme.encode(csi.select(channel, own, snr_db=20, ranks=2))
    found, expected = (csi.select(channel, each, snr_db=20, ranks=1) for each in (own, NR))
    assert scheme.encode(found) == scheme.encode(expected)


def test_a_single_precision_copy_of_the_codebook_is_accepted():
    scheme = S("lte/4tx")
    copied = csi.Codebook({r: scheme.codebook.precoders(r).astype("F") for r in (1, 2)})
    best = csi.select(gaussian(4, 50, 2, 4), copied, snr_db=5)
    assert_array_equal(scheme.decode(scheme.encode(best)).i2, best.i2)


@pytest.mark.parametrize("name", ["selection_v1.npz", "selection_v1.mat", "selection_v2.mat"])
def test_a_stored_selection_still_encodes(name):
    best = csi.load(pathlib.Path(__file__).parents[1] / "files" / "samples" / name)
    scheme = S("lte/2tx/mode1-2", resource_blocks=16)
    assert scheme.decode(scheme.encode(best)).i2.tolist() == [0, 1, 2, 3]
    reordered = csi.Codebook({1: scheme.codebook.precoders(1)[:, [0, 1, 3, 2]]})
    with pytest.raises(ValueError, match="not the one"):
        csi.feedback.Scheme(reordered, "mode1-2", resource_blocks=16).encode(best)


@pytest.mark.parametrize("name", ["lte/4tx/mode3-2", "nec/5.2A"])
def test_asdict_has_no_cri_unless_there_is_one(name, tmp_path):
    io = pytest.importorskip("scipy.io")
    best = S(name).select(gaussian(2, 3, 50, 2, 4), snr_db=5, freq_axis=1)
    fields = dataclasses.asdict(best)
    io.savemat(tmp_path / "best.mat", fields)
    assert_array_equal(io.loadmat(tmp_path / "best.mat")["subband_cqi"], best.subband_cqi)
    assert best.cri is None
    assert type(best)(**fields) == dask.compute(best)[0] == best
    with_cri = dataclasses.replace(best, cri=best.rank)
    assert_array_equal(dataclasses.asdict(with_cri)["cri"], best.rank)
    assert dask.compute(with_cri)[0] == dataclasses.replace(with_cri) == with_cri


def test_an_index_that_the_other_codebook_lacks_is_refused():
    channel = csi.channels.rayleigh(200, rx=2, tx=4, seed=1)
    best = csi.select(channel, csi.codebooks.lte_4tx_rel12(), snr_db=10)
    assert best.i1[0] > 0
    with pytest.raises(ValueError, match=r"'lte_4tx_rel12', .* illegal \(i1 is"):
        csi.layers.PrecodingField("2", 4).encode(best[0], codewords=2)
    for use in entry_points(S("lte/4tx")):
        with pytest.raises(ValueError, match=r"\[0\], which was made with .* illegal"):
            use(best)


def test_a_rank_that_the_other_codebook_lacks_is_refused():
    best = csi.select(gaussian(4, 5, 2, 4), csi.codebooks.lte_4tx(), snr_db=5, ranks=2)
    with pytest.raises(ValueError, match="has rank 2 and a PMI whose precoder is not"):
        csi.plot.index_histogram(best, "i2", codebook=csi.codebooks.dft(4, 4))
