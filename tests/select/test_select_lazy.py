"""The lazy path equals the eager one: results, errors, and options as they were at the call."""

import pickle
import zlib
from functools import partial

import dask
import dask.array as da
import numpy as np
import pytest
import xarray

import csicodebook as csi
from csicodebook._select import lazy
from csicodebook._select.request import Held, Request
from reference import gaussian

S = csi.feedback.scheme
NR = csi.codebooks.nr_type1(2, 1)
# [user, frequency, cell, rx, tx]
H = gaussian(1, 5, 6, 3, 2, 4)
WRAPPERS = (
    partial(da.from_array, chunks=2),
    xarray.DataArray,
    lambda array: xarray.DataArray(array).chunk({"dim_0": 3}),
)


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def outcome(select, H, **options):
    try:
        best = select(H, **options).compute()
    except (ValueError, TypeError) as error:
        return type(error), str(error)
    return type(best), best, [a.dtype for a in best._arrays().values()], best._known_origin()


def spoilt(array, value, *positions):
    array = np.array(array)
    for position in positions:
        array[position] = value
    return array


@pytest.mark.parametrize("name", csi.feedback.schemes())
def test_every_scheme_gives_the_same_for_numpy_dask_and_xarray(name):
    scheme, rng = S(name), np.random.default_rng(zlib.crc32(name.encode()))
    H = gaussian(rng.integers(99), 5, 26, 2, scheme.codebook.ports).astype("FD"[rng.integers(2)])
    link = {"snr_db": rng.uniform(-5, 25, 5), "freq_axis": 1}
    schedule = scheme.schedule(period=2, ri_multiple=1)
    due = list(filter(None, map(schedule.at, range(12))))
    last = scheme.decode(scheme.encode(scheme.select(H[::-1], **link)))
    cases = [
        (H, link, True),
        (H, link | {"occasion": due[rng.integers(len(due))], "last": last}, True),
        (spoilt(H, np.nan, (4, 0, 0, 0), (3, 20, 1, 1)), link, False),
        (H, link | {"snr_db": spoilt(link["snr_db"], np.inf, 3)}, False),
        (H[..., 1:], link, False),
    ]
    for channel, options, is_valid in cases:
        expected = outcome(scheme.select, channel, **options)
        assert issubclass(expected[0], csi.Selection) == is_valid
        for wrap in partial(da.from_array, chunks=(2, 13, -1, -1)), *WRAPPERS[1:]:
            assert outcome(scheme.select, wrap(channel), **options) == expected


@pytest.mark.parametrize("subframe", [0, 1, 6, 11, 16])
def test_blocks_that_differ_in_their_pti(subframe):
    scheme, H = S("lte/8tx/mode2-1"), gaussian(2, 4, 50, 2, 8)
    last = scheme.state(rank=[1, 2, 1, 2], i1=[3, 4, 5, 6], pti=[0, 0, 1, 1])
    options = {"snr_db": 5, "freq_axis": 1, "occasion": scheme.schedule().at(subframe)}
    found = scheme.select(da.from_array(H, chunks=(2, -1, -1, -1)), last=last, **options)
    assert found == scheme.select(H, last=last, **options)


BAND = {"freq_axis": 1}
COVARIANCES = np.arange(1, 91).reshape(5, 6, 3, 1, 1) * np.eye(2)


@pytest.mark.parametrize(
    ("channel", "options"),
    [
        (H[0, 0, 0], {"snr_db": 3}),
        (H[0, 0, 0], {"snr_db": [3, 20]}),
        (H[:0], {"snr_db": np.ones((1, 1, 3))}),
        (H[:1], {"snr_db": np.ones((0, 1, 1))}),
        (H[:1], {"snr_db": np.arange(8).reshape(2, 4, 1), **BAND}),
        (H[..., 0, :], {"noise_cov": COVARIANCES[..., :1, :1], "rx_axis": None, **BAND}),
        (H, {"noise_cov": COVARIANCES, "subbands": [2, 4], "ranks": {2}, **BAND}),
        (H, {"noise_cov": COVARIANCES[:, 0], "hold_rank": [1, 2, 1], "hold_i1": 3, **BAND}),
        (H, {"noise_cov": spoilt(COVARIANCES, -1, (4, 0, 0), (2, 5, 2)), **BAND}),
        (H, {"noise_cov": COVARIANCES[:, :2], **BAND}),
        (H, {"noise_cov": np.eye(3)}),
        (H, {"noise_cov": [1, 2]}),
        (H, {"noise_cov": 1}),
        (spoilt(H, np.inf, (3, 0, 0, 0, 0), (2, 5, 2, 1, 3)), {"snr_db": 0}),
        (spoilt(H, np.inf, (0, 0, 0, 0, 0)), {"noise_cov": spoilt(COVARIANCES, 0, (4, 5, 2))}),
        (H, {"snr_db": np.zeros(4)}),
        (H, {"snr_db": "high"}),
        (H, {"snr_db": object()}),
        (H, {"snr_db": ["high"]}),
        (H, {"snr_db": 0, "noise_var": 1}),
        (H, {"snr_db": 0, "hold_rank": [1, 2, 3]}),
        (H, {"snr_db": 0, "hold_rank": [1, 1, 2], "hold_i1": 12}),
        (H, {"snr_db": 0, "freq_axis": 5}),
        (H, {"snr_db": 0, "freq_axis": -1}),
        (H, {"snr_db": 0, "subbands": [2, 2], **BAND}),
        (H, {"snr_db": 0, "rx_axis": -1, "tx_axis": -2}),
        (H[0, 0, 0, 0], {"snr_db": 0}),
        (H.real > 0, {"snr_db": 0}),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else " ".join(value),
)
def test_select_gives_the_same_result_or_error(channel, options):
    select = partial(csi.select, codebook=NR)
    expected = outcome(select, channel, **options)
    for wrap in WRAPPERS:
        assert outcome(select, wrap(channel), **options) == expected


def test_lazy_noise_and_masks():
    select, snr_db = partial(csi.select, codebook=NR), np.arange(18.0).reshape(6, 3)
    for values in snr_db, spoilt(snr_db, np.nan, (5, 0), (4, 2)), snr_db[:4]:
        found = outcome(select, WRAPPERS[0](H), snr_db=da.from_array(values, chunks=1))
        assert found == outcome(select, H, snr_db=values)
    masked = np.ma.array(H, mask=H.real > 2)
    assert outcome(select, WRAPPERS[0](masked), snr_db=0) == outcome(select, masked, snr_db=0)


def test_one_field_names_the_position_in_the_whole_array():
    best = csi.select(WRAPPERS[0](spoilt(H, np.nan, (3, 5, 2, 1, 3))), NR, snr_db=0)
    with pytest.raises(ValueError, match=r"^H\[3, 5, 2, 1, 3\] is"):
        best.rate.compute()


def test_options_are_read_at_the_call():
    options = {"snr_db": np.array([0.0, 10, 20]), "ranks": [1, 2], "subbands": [2, 4], **BAND}
    options |= {"cqi_table": csi.cqi_thresholds(), "hold_rank": [1, 2, 2]}
    expected, found = csi.select(H, NR, **options), csi.select(WRAPPERS[0](H), NR, **options)
    for name in "snr_db", "ranks", "subbands", "cqi_table", "hold_rank":
        options[name][-1] = 1
    assert found == expected


@pytest.mark.parametrize(
    "noise", [np.arange(3), np.arange(18).reshape(6, 3), np.arange(6)[:, None]]
)
@pytest.mark.parametrize("wrap", [np.asarray, WRAPPERS[0]])
def test_an_axis_that_a_block_holds_whole(noise, wrap):
    def best_resource(H, request, held):
        rate = csi.select(H, NR, snr_db=request.snr_db).rate
        cri = rate.argmax(axis=-2)
        return csi.Selection(cri, cri, cri, rate.max(axis=-2), cri, cri, cri, cri=cri)

    request = Request(snr_db=wrap(noise))
    found = lazy.by_blocks(
        best_resource, WRAPPERS[0](H), request, Held(), ports=4, resource_axis=-4
    )
    assert found.cri.shape == (5, 3)
    assert found == best_resource(H, request, Held())


SCHEME = S("nec/5.2A")
LAST, DUE = SCHEME.state(4), SCHEME.schedule().at(0)
USES = {
    "compute": lambda best, H, path: best.compute(),
    "dask.compute": lambda best, H, path: dask.compute(best, best.rate.mean(), best[1:]),
    "persist": lambda best, H, path: dask.persist(best)[0][:2].compute(),
    "delayed": lambda best, H, path: dask.delayed(len)(best).compute(),
    "pickle": lambda best, H, path: pickle.loads(pickle.dumps(best[[3, 0, 1, 2]])).compute(),
    "save": lambda best, H, path: csi.save(path, best),
    "encode": lambda best, H, path: SCHEME.encode(best),
    "keywords": lambda best, H, path: SCHEME.encode(rank=best.rank, i1=best.i1, i2=best.i2),
    "send": lambda best, H, path: SCHEME.send(DUE, best, last=LAST),
    "==": lambda best, H, path: best == best[:],
    "iterate": lambda best, H, path: list(best),
    "dataframe": lambda best, H, path: best.to_dataframe(),
    "sinr": lambda best, H, path: csi.sinr(H, best.precoder, snr_db=0, **BAND),
    "assert_optimal": lambda best, H, path: csi.testing.assert_optimal(
        H, SCHEME.codebook, rank=best.rank, i1=best.i1, i2=best.i2, snr_db=9, max_loss=1, **BAND
    ),
    "assert_equal": lambda best, H, path: csi.testing.assert_precoder_equal(
        best.precoder, best.precoder
    ),
}
READS = []


def counted(block):
    READS.append(block.size)
    return block


@pytest.mark.parametrize("use", USES)
def test_the_input_is_computed_once(use, tmp_path):
    H = gaussian(3, 4, 50, 2, 4)
    channel = da.from_array(H, chunks=(2, -1, -1, -1)).map_blocks(counted, meta=H[:0])
    READS.clear()
    best = SCHEME.select(channel, snr_db=9, **BAND)
    assert not READS
    USES[use](best, channel, tmp_path / "best.npz")
    assert sum(READS) == H.size


def test_dask_passes_a_computed_selection_through():
    best = SCHEME.select(gaussian(3, 50, 2, 4), snr_db=9)
    assert dask.compute(best, da.ones(1))[0] == best


def test_a_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    scheme = S("nr/wideband")
    best, expected = (scheme.select(each, snr_db=5) for each in (WRAPPERS[0](H), H))
    options = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.Client(**options) as client:
        for found in client.compute(best).result(), client.persist(best).compute():
            assert found == expected
            assert list(found.pmi) == ["i11", "i12", "i13", "i2"]
