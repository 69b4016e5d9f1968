"""Which array ``channels.load`` takes, and how it stacks cells and struct arrays."""

import warnings

import file_writers as write
import numpy as np
import pytest
import scipy.sparse

import csicodebook as csi
from csicodebook._storage import matlab

load = csi.channels.load
H = csi.channels.rayleigh(5, rx=2, tx=4, seed=1, dtype=complex)
W = csi.channels.rayleigh(16, rx=4, tx=2, seed=2, dtype=complex)
every_matlab = pytest.mark.parametrize("writer", write.MATLAB)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.dat"


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, np.asarray(expected), strict=True)


@pytest.mark.parametrize("writer", [write.npz, write.mat_v7])
@pytest.mark.parametrize("name", ["Hest", "h_dl", "chanEst", "G", "data", "arr_0"])
@pytest.mark.parametrize("other", ["W", "precoders", "F", "arr_1"])
@pytest.mark.parametrize("channel", [H[0], H[0, :1], H.real, H], ids=range(4))
def test_a_larger_array_does_not_win(path, writer, name, other, channel):
    writer(path, {name: channel, other: W})
    with pytest.raises(ValueError, match=f"2 possible channels, '{name}'.*'{other}'"):
        load(path)


@pytest.mark.parametrize(
    "variables",
    [
        {"h": H[0, 0], "W": W},
        {"g": H[0, 0], "W": W},
        {"Hest": H[0, :1].real, "W": W},
        {"data": np.array([None]), "W": W},
        {"H": H, "H_freq": H.real},
        {"H": H, "Hest": H[0]},
        {"channel_cov": W, "G": H[0]},
    ],
)
def test_unlikely_rivals_are_listed(path, variables):
    write.npz(path, variables)
    with pytest.raises(ValueError, match="2 possible channels"):
        load(path)


def test_a_sparse_matrix_is_a_rival_under_any_name(path):
    write.mat_v7(path, {"G": scipy.sparse.eye(4).tocsc(), "F": W})
    with pytest.raises(ValueError, match="2 possible channels"):
        load(path)


def test_a_choice_that_rests_on_the_name_is_not_silent(path):
    write.npz(path, {"H": H, "G": H[0]})
    with pytest.warns(UserWarning, match="'H'.* taken for its name, but also 'G'"):
        assert_same(load(path), H)
    write.npz(path, {"H": H, "ue": np.ones((5, 3)), "delays": H.real, "noiseCov": H[0]})
    with warnings.catch_warnings(action="error"):
        assert_same(load(path), H)


@every_matlab
def test_one_channel_in_each_cell_or_element(path, writer):
    users = [{"loc": np.ones(3), "channel": channel} for channel in H]
    stations = ({"user": tuple(users)}, {"user": tuple(users[::-1])})
    parts = [{"re": channel.real, "im": channel.imag} for channel in H]
    writer(path, {"c": tuple(H), "s": users, "bs": stations, "one": users[0], "p": parts})
    for name in "c{:}", "c(:)", "s(:).channel", "s{:}.channel", "bs{1}.user{:}.channel":
        assert_same(load(path, name), H)
    assert_same(load(path, "bs{:}.user{:}.channel"), [H, H[::-1]])
    assert_same(load(path, "bs{:}.user{2}.channel"), H[[1, 3]])
    assert_same(load(path, "one(:).channel"), H[:1])
    assert_same(load(path, "one(1).channel"), H[0])
    assert_same(load(path, "p(:).re", imag="p(:).im"), H)
    for name in "c{0}", "c{6}", "s.channel", "one.channel{:}":
        with pytest.raises(ValueError, match="has no array"):
            load(path, name)


@every_matlab
def test_the_error_gives_the_name_that_stacks(path, writer):
    writer(path, {"user": tuple({"loc": np.ones((3, 3)), "channel": h} for h in H)})
    for name in None, "user":
        with pytest.raises(ValueError, match=r"variable='user\{:\}.channel'"):
            load(path, name)


@every_matlab
def test_a_real_element_among_complex_ones(path, writer):
    writer(path, {"c": (H[0].real, H[1])})
    assert_same(load(path, "c{:}"), [H[0].real, H[1]])


@every_matlab
@pytest.mark.parametrize(
    ("last", "message"),
    [
        ({"H": H[0].T}, r"'u\{3\}.H' \(complex128 \[4, 2\]\).*one shape"),
        ({"H": np.zeros((0, 0))}, "one shape"),
        ({"G": H[0]}, r"no array 'u\{3\}.H'"),
        (1.0, r"no array 'u\{3\}.H'"),
        ({"H": "text"}, "text"),
    ],
)
def test_no_element_is_skipped(path, writer, last, message):
    writer(path, {"u": ({"H": H[0]}, {"H": H[1]}, last)})
    with pytest.raises(ValueError, match=message):
        load(path, "u{:}.H")


@every_matlab
def test_a_stack_is_rectangular_and_within_the_limit(path, writer):
    writer(path, {"c": (tuple(H), tuple(H[:2]))})
    with pytest.raises(ValueError, match="not rectangular"):
        load(path, "c{:}{:}")
    with pytest.raises(ValueError, match="max_bytes"):
        load(path, "c{1}{:}", max_bytes=H.nbytes - 1)


def test_a_compressed_cell_array_is_inflated_a_fixed_number_of_times(path, monkeypatch):
    many = csi.channels.rayleigh(1000, rx=2, tx=4, seed=1)
    write.mat_v7(path, {"c": tuple(many)})
    counts, raw = [], matlab._Cursor._raw
    monkeypatch.setattr(matlab._Cursor, "_raw", lambda c, n: counts.append(n) or raw(c, n))
    assert_same(load(path, "c{:}"), many)
    assert sum(counts) < 12 * path.stat().st_size


TABLE = np.ones((5, 3))
OBJECT = np.array([None])
STACK = H.reshape(5, 1, 2, 4).repeat(3, axis=1)


@pytest.mark.parametrize("writer", [write.npz, write.mat_v7])
@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("data", {"table": TABLE}),
        ("arr_0", {"arr_1": TABLE, "arr_2": TABLE.astype(int)}),
        ("data", {"Height": TABLE}),
        ("data", {"channel_positions": TABLE}),
        ("H", {"chanDelays": H.real}),
        ("H_dmrs", {"positions": H.real, "ue": TABLE, "pilots": H[0]}),
    ],
)
def test_the_only_array_that_can_be_a_channel_is_taken(path, writer, name, others):
    writer(path, {name: STACK} | others)
    with warnings.catch_warnings(action="error"):
        assert_same(load(path), STACK)


def test_a_sparse_table_is_no_rival(path):
    write.mat_v7(path, {"data": STACK, "mask": scipy.sparse.eye(4).tocsc()})
    with warnings.catch_warnings(action="error"):
        assert_same(load(path), STACK)


@pytest.mark.parametrize(
    ("variables", "reason"),
    [
        ({"data": STACK, "chanCfg": OBJECT}, "as the only readable array"),
        ({"H_pilot": STACK, "cfg": OBJECT}, "for its name"),
        ({"H": STACK, "h": H[0, 0]}, "for its name"),
        ({"H": H[0], "h_taps": H[0, 0]}, "for its name"),
        ({"H": STACK, "h_taps": H[0, :1]}, "for its name"),
        ({"H": STACK, "Hmag": TABLE}, "for its name"),
    ],
)
def test_a_rival_that_is_no_stack_of_matrices_gets_a_warning(path, variables, reason):
    write.npz(path, variables)
    name, rival = variables
    with pytest.warns(UserWarning, match=f"'{name}'.* taken {reason}, but also '{rival}'"):
        assert_same(load(path), variables[name])


@pytest.mark.parametrize(
    "variables",
    [
        {"data": STACK, "Hest": TABLE},
        {"data": STACK, "H_freq": TABLE},
        {"data": STACK, "h": H[0, 0]},
        {"data": STACK, "H": OBJECT},
        {"csi": STACK, "H": TABLE},
        {"W": STACK, "G": TABLE},
    ],
)
def test_a_lesser_array_is_still_a_rival_if_the_names_point_to_it(path, variables):
    write.npz(path, variables)
    with pytest.raises(ValueError, match="2 possible channels"):
        load(path)
