"""``save`` and ``load`` of codebooks and selections."""

import dataclasses
import errno
import json
import os
import pathlib
import pickle

import file_writers as write
import numpy as np
import pytest
import scipy.io

import csicodebook as csi
from csicodebook._storage import results, variable, writing

SAMPLES = pathlib.Path(__file__).parent / "samples"
REL12 = csi.codebooks.lte_4tx_rel12()
H = csi.channels.rayleigh((3, 6), rx=2, tx=4, seed=1)
BEST = csi.select(H, REL12, snr_db=10, freq_axis=1, subbands=4)


@pytest.fixture(params=["a.npz", "a.mat", "A.NPZ", "A.Mat"])
def any_path(request, tmp_path):
    return tmp_path / request.param


@pytest.fixture(params=["a.npz", "a.mat"])
def path(request, tmp_path):
    return tmp_path / request.param


def assert_identical(actual, expected):
    assert type(actual) is type(expected)
    assert actual == expected
    state = csi.Codebook._state if isinstance(actual, csi.Codebook) else dataclasses.asdict
    for (name, got), wanted in zip(state(actual).items(), state(expected).values(), strict=True):
        assert type(got) is type(wanted), name
        np.testing.assert_array_equal(got, wanted, strict=True, err_msg=name)


def test_the_file_has_exactly_the_name_given(any_path):
    csi.save(any_path, BEST)
    assert os.listdir(any_path.parent) == [any_path.name]
    assert_identical(csi.load(any_path), BEST)


@pytest.mark.parametrize(
    "codebook",
    [
        csi.codebooks.lte_2tx("open"),
        csi.codebooks.lte_8tx().subsample({1: ([0, 2], None), 3: ([], None)}),
        csi.codebooks.nr_type1(2, 2, mode=2).restrict(rank_bitmap="00010101"),
        *(
            csi.Codebook({1: np.ones((1, 1, 1))}, name=name)
            for name in ["", " padded \0", 'θ = 45° 📡\n"x"']
        ),
    ],
    ids=range(6),
)
def test_codebooks_load_back_identical(path, codebook):
    csi.save(path, codebook)
    assert_identical(csi.load(path), codebook)


def test_a_loaded_codebook_restricts_and_maps_codewords_as_before(path):
    codebook = csi.codebooks.nr_type1(2, 1)
    csi.save(path, codebook)
    loaded = csi.load(path)
    assert loaded.restrict("00110101") == codebook.restrict("00110101") != codebook
    assert (csi.select(H, loaded, snr_db=30, ranks=2).cqi[..., 1] == -1).all()


@pytest.mark.parametrize("batch", [(), (0,), (1,), (5,), (1, 1), (2, 0, 3), (3, 1, 2, 1)])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("options", [{}, {"subbands": 2}, {"subbands": 9, "pmi": "wideband"}])
def test_selections_load_back_identical(path, batch, dtype, options):
    channel = csi.channels.rayleigh((*batch, 5), rx=2, tx=4, seed=2, dtype=dtype)
    best = csi.select(channel, REL12, snr_db=5, freq_axis=-3, **options)
    csi.save(path, best)
    assert_identical(csi.load(path), best)


def test_a_selection_with_both_wideband_and_subband_i2(path):
    channel = csi.channels.rayleigh((3, 50), rx=2, tx=4, seed=3)
    best = csi.feedback.scheme("nec/5.2A").select(channel, snr_db=10, freq_axis=1)
    csi.save(path, best)
    assert_identical(csi.load(path), best)
    assert csi.load(path).subband_i2.shape == (3, 9)


def test_writing_in_many_blocks(path, monkeypatch):
    monkeypatch.setattr("csicodebook._blocks.COPIED_AT_ONCE", 5)
    for module in variable, writing:
        monkeypatch.setattr(module, "BLOCK", 200)
    csi.save(path, BEST)
    assert_identical(csi.load(path), BEST)


def test_fields_in_odd_layouts(path):
    odd = {"rate": BEST.rate.astype(">f8")[::-1], "precoder": np.asfortranarray(BEST.precoder)}
    selection = dataclasses.replace(BEST, **odd)
    csi.save(path, selection)
    assert csi.load(path) == selection


def test_other_programs_see_ordinary_variables(path):
    csi.save(path, BEST)
    variables = dict(np.load(path)) if path.suffix == ".npz" else scipy.io.loadmat(path)
    np.testing.assert_array_equal(variables["precoder"], BEST.precoder, strict=True)
    assert json.loads(variables["csicodebook"].item())["kind"] == "selection"


@pytest.mark.parametrize("result", [BEST, csi.Codebook({1: np.eye(2)[:, :, None]})])
@pytest.mark.parametrize("writer", write.MATLAB)
def test_a_file_that_matlab_has_saved_again(tmp_path, result, writer):
    variables = {name: np.real_if_close(v) for name, v in results._variables(result).items()}
    writer(tmp_path / "a.mat", {**variables, "csicodebook": variables["csicodebook"].item()})
    assert_identical(csi.load(tmp_path / "a.mat"), result)


@pytest.mark.parametrize("extension", ["npz", "mat"])
def test_every_version_has_a_sample_that_still_loads(extension):
    """The samples are never rewritten: a new version adds its own."""
    for kind, newest in results._VERSIONS.items():
        for version in range(1, newest + 1):
            check_sample(kind, csi.load(SAMPLES / f"{kind}_v{version}.{extension}"))


TYPE2 = [
    csi.codebooks.nr_type2(2, 1, psk=4, subband_amplitude=True, encoder="refined"),
    csi.codebooks.nr_etype2(2, 1, 2, r=2).restrict("1101111111111011", rank_bitmap="0101"),
    csi.codebooks.nr_etype2_ports(4, 2, 1),
]


@pytest.mark.parametrize("codebook", TYPE2, ids=repr)
def test_type_2_loads_back_identical(path, codebook):
    csi.save(path, codebook)
    assert csi.load(path) == codebook
    best = csi.select(H, codebook, snr_db=10, freq_axis=1, subbands=2)
    csi.save(path, best)
    assert_identical(csi.load(path), best)
    assert csi.load(path)._known_origin() == best._known_origin()


@pytest.mark.parametrize("extension", ["npz", "mat"])
def test_the_samples_of_type_2_still_load(extension):
    assert csi.load(SAMPLES / f"type2_codebook_v2.{extension}") == TYPE2[1]
    # The channel [1, 0, 0, -j] on nr_type2_ports(4, 1), with noise_var = 0.1.
    best = csi.load(SAMPLES / f"type2_selection_v2.{extension}")
    assert (best.i1, best.pmi["i14"].tolist()) == (None, [[7, 0, 0, 7]])
    np.testing.assert_allclose(best.rate, np.log2(21))
    scheme = csi.feedback.scheme("nr/type2", ports=4, pmi="wideband", subband_cqi=False)
    np.testing.assert_allclose(scheme.decode(scheme.encode(best)).precoder, best.precoder)


def check_sample(kind, sample):
    if kind == "codebook":
        assert_identical(sample, csi.codebooks.nr_type1(2, 1).restrict("00111111"))
    else:
        # The subbands [1, 1], [1, -1], [1, -j] and [1, j] on lte_2tx, with noise_var = 0.1.
        assert (sample.rank.shape, sample.rank, sample.i2.tolist()) == ((), 1, [0, 1, 2, 3])
        np.testing.assert_allclose(sample.subband_rate, np.log2(21))
        np.testing.assert_allclose(sample.precoder[:, 1, 0] * np.sqrt(2), [1, -1, 1j, -1j])


@pytest.mark.parametrize(
    "codebook", [csi.codebooks.nr_uplink(4, "partial"), csi.codebooks.nr_multi_panel(2, 2, 1, 2)]
)
def test_norms_and_the_names_of_indices_are_kept(path, codebook):
    best = csi.select(np.ones((2, codebook.ports)), codebook, snr_db=0)
    csi.save(path, codebook)
    assert_identical(csi.load(path), codebook)
    csi.save(path, best)
    assert csi.load(path).pmi == best.pmi


def test_a_pickle_holds_the_same_state():
    rebuild, (state,) = REL12.__reduce__()
    variables = results._variables(REL12)
    header = json.loads(variables.pop("csicodebook").item())
    assert state.keys() == (header.keys() | variables.keys()) - {"kind", "arrays"}
    assert_identical(pickle.loads(pickle.dumps(REL12)), rebuild(state))


def edited(tmp_path, result, header=(), **arrays):
    variables = results._variables(result) | arrays
    variables["csicodebook"] = json.dumps(
        json.loads(variables["csicodebook"].item()) | dict(header)
    )
    write.npz(tmp_path / "edited.npz", {k: v for k, v in variables.items() if v is not None})
    return tmp_path / "edited.npz"


@pytest.mark.parametrize(
    ("result", "header", "arrays", "message"),
    [
        (REL12, {"version": 3}, {}, "version 3, and this release reads up to version 2; upgrade"),
        (REL12, {"pmi_1": {"i1": 16, "i2": 15}}, {}, "must make a grid"),
        (REL12, {"pmi_1": {"i1": 16, "tpmi": 16}}, {}, "all ranks must have"),
        (REL12, {"pmi_1": 3}, {}, "damaged"),
        (BEST, {"version": 3, "arrays": 0}, {}, "version 3.*upgrade"),
        (BEST, {"codebook": {"name": "x"}}, {}, "lacks 'ranks'"),
        (BEST, {"codebook": {"ranks": 1}}, {}, "damaged"),
        (BEST, {"kind": "report"}, {}, "'report'.*upgrade"),
        (BEST, {"version": "1"}, {}, "version is '1'"),
        (BEST, {}, {"cqi": None}, "lacks 'cqi'"),
        (BEST, {"arrays": {}}, {}, "lacks 'rank'"),
        (BEST, {}, {"i2": BEST.i2.T}, "in place of int64"),
        (BEST, {}, {"i1": BEST.i1 + 0.5}, "in place of int64"),
        (BEST, {}, {"i1": BEST.i1.astype(object)}, "pickled"),
        (REL12, {}, {"precoders_1": 2 * REL12.precoders(1)}, "norm"),
        (REL12, {"i1_shape_1": [2**62, 2**62]}, {}, "damaged"),
        (REL12, {"single_codeword_up_to": -1}, {}, "damaged"),
    ],
)
def test_newer_and_edited_files(tmp_path, result, header, arrays, message):
    with pytest.raises(ValueError, match=f"edited.npz.*{message}"):
        csi.load(edited(tmp_path, result, header, **arrays))


def test_cut_off_and_oversized_files(path):
    csi.save(path, REL12)
    with pytest.raises(ValueError, match="max_bytes = 50,000"):
        csi.load(path, max_bytes=50_000)
    whole = path.read_bytes()
    for length in range(0, len(whole), len(whole) // 50):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=path.name):
            csi.load(path)


def test_each_loader_points_to_the_other(path):
    csi.save(path, BEST)
    with pytest.raises(ValueError, match=r"csicodebook\.load reads it"):
        csi.channels.load(path)
    write.npz(path, {"H": H})
    with pytest.raises(ValueError, match=r"channels\.load reads channels"):
        csi.load(path)


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_whole(path, monkeypatch, failure):
    def fail(file, *arguments, **options):
        file.write(b"half")
        raise failure

    csi.save(path, REL12)
    monkeypatch.setattr(np, "savez", fail)
    monkeypatch.setattr(scipy.io, "savemat", fail)
    with pytest.raises(type(failure)):
        csi.save(path, BEST)
    assert os.listdir(path.parent) == [path.name]
    assert csi.load(path) == REL12


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_overwriting_keeps_links_and_permissions(path):
    csi.save(path, REL12)
    path.chmod(0o640)
    link = path.with_stem("link")
    link.symlink_to(path)
    csi.save(link, BEST)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert csi.load(path) == BEST


def test_what_cannot_be_saved(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.npz or \.mat"):
        csi.save(tmp_path / "a.npy", BEST)
    with pytest.raises(TypeError, match="must be a Codebook or a Selection"):
        csi.save(tmp_path / "a.npz", H)
    with pytest.raises(TypeError, match="path is"):
        csi.save(BEST, tmp_path / "a.npz")
    with pytest.raises(FileNotFoundError, match=r"absent.+a\.npz"):
        csi.save(tmp_path / "absent" / "a.npz", BEST)
    huge = dataclasses.replace(BEST, precoder=np.broadcast_to(1j, (2**28,)))
    with pytest.raises(ValueError, match=r"save to \.npz"):
        csi.save(tmp_path / "a.mat", huge)
    assert not os.listdir(tmp_path)
