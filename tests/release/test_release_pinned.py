"""Programs and pickles made with a release keep working. The records come from its own build."""

import json
import pickle
from functools import cache

import numpy as np
import pytest

import csicodebook as csi
from package.public_api import METHODS, PUBLIC
from release.release_record import FOLDER, PICKLED, attributes, flags, parameters, plain, results

RELEASES = sorted(path.parent for path in FOLDER.glob("*/objects.pickle"))

_UNSETTLED = "the sector was measured before it had settled, and paired only one layer of a report"
#: The seeded results that a release had wrong, each with the reason. The changelog lists them too.
CORRECTED = {
    "sector": _UNSETTLED,
    "sector, NR": _UNSETTLED,
    "sector, unitary": _UNSETTLED,
    "sector, coded": _UNSETTLED,
    "sector, covariance": _UNSETTLED,
}


def recorded(part):
    """Each row of that part of every release's record."""
    rows = [
        pytest.param(name, row, id=f"{release.name} {name}")
        for release in RELEASES
        for name, row in json.loads((release / f"{part}.json").read_text()).items()
    ]
    return pytest.mark.parametrize(("name", "then"), rows)


def assert_kept(now, then, where):
    """Later builds may add attributes, keys and conformance clauses, and round differently."""
    if where.endswith(".clauses"):
        now = [clause for clause in now if clause in then]
    if isinstance(then, dict):
        for key, value in then.items():
            assert_kept(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for k, (new, old) in enumerate(zip(now, then, strict=True)):
            assert_kept(new, old, f"{where}[{k}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-5, abs=1e-5, nan_ok=True), where
    else:
        assert now == then, where


@recorded("signatures")
def test_a_call_that_worked_still_binds_alike(name, then):
    now = parameters((PUBLIC | METHODS)[name])
    by_position = [row for row in then if "POSITIONAL" in row[1]]
    assert [row[:2] for row in now[: len(by_position)]] == [row[:2] for row in by_position]
    defaults = {parameter: default for parameter, _, default in now}
    for parameter, _, default in then:
        assert default in (None, defaults.pop(parameter)), parameter
    added = [row for row in now if row[0] in defaults and not row[1].startswith("VAR_")]
    assert all(default is not None for _, _, default in added)


@recorded("attributes")
def test_a_class_keeps_its_attributes(name, then):
    assert set(then) <= set(attributes(name))


@recorded("flags")
def test_a_command_keeps_its_flags_and_their_defaults(name, then):
    assert_kept(flags()[name], then, name)


@recorded("schemes")
def test_a_scheme_keeps_its_name_and_variants(name, then):
    assert name in csi.feedback.schemes()
    assert len(csi.feedback.variants(name)) >= then


@recorded("results")
def test_a_seed_gives_the_same_result(name, then):
    now = plain(results(csi.feedback.schemes())[name]())
    if name in CORRECTED:
        with pytest.raises(AssertionError):
            assert_kept(now, then, name)
    else:
        assert_kept(now, then, name)


needs_numpy_2 = pytest.mark.skipif(np.__version__ < "2", reason="NumPy 2 pickled the arrays")


@cache
def stored(release):
    return pickle.loads((release / "objects.pickle").read_bytes())


@needs_numpy_2
@pytest.mark.parametrize(
    ("release", "name"),
    [pytest.param(r, name, id=f"{r.name} {name}") for r in RELEASES for name in stored(r)],
)
def test_a_pickle_opens_whole(release, name):
    then = json.loads((release / "pickles.json").read_text())[name]
    value = pickle.loads(stored(release)[name])
    classes = json.loads((release / "attributes.json").read_text())
    assert_kept(plain(value, classes), then, name)
    assert_kept(plain(pickle.loads(pickle.dumps(value)), classes), then, name)


@needs_numpy_2
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_stored_objects_still_work_together(release):
    def opened(name):
        return pickle.loads(stored(release)[name])

    scheme, state = csi.feedback.scheme("nec/1.2"), opened("feedback.State")
    after = scheme.receive(opened("feedback.Schedule").at(0), "01101", last=state)
    assert (after.rank.tolist(), after.i1.tolist()) == ([2] * 3, [5] * 3)
    assert scheme.decode(opened("feedback.Report")).i1.tolist() == [6, 6]
    assert opened("feedback.Scheme") == csi.feedback.scheme("lte/2tx").restrict("011010")
    best, subbands = opened("feedback.SubbandSelection"), csi.feedback.scheme("nec/5.2A")
    assert (subbands.decode(subbands.encode(best)).i2 == best.i2).all()


@needs_numpy_2
def test_an_nr_state_of_the_first_release_equals_the_same_bits_decoded_now():
    state = pickle.loads(stored(FOLDER / "0.1.0")["feedback.State, NR"])
    assert state == PICKLED["feedback.State, NR"]()
    assert state.cri.tolist() == [0, 0, 0]
