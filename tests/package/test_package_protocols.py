"""Public objects follow Python's own protocols."""

import copy
import inspect
import pydoc
from collections.abc import Hashable

import pytest

from package.public_api import METHODS, PUBLIC
from package.samples import SAMPLES

OBJECTS = sorted(SAMPLES.keys() - {"patents.table"})


def test_inspect_finds_the_source_of_everything_public():
    for name, value in (PUBLIC | METHODS).items():
        keyword = "class" if inspect.isclass(value) else "def"
        assert f"{keyword} {name.rpartition('.')[2]}" in inspect.getsource(value), name
        assert pydoc.render_doc(value), name


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
@pytest.mark.parametrize("name", OBJECTS)
def test_a_copy_is_alike_and_equal_objects_hash_alike(name, duplicate):
    value = SAMPLES[name]()
    twin = duplicate(value)
    assert (type(twin), repr(twin)) == (type(value), repr(value))
    if type(value).__eq__ is not object.__eq__:
        assert (twin == value, twin != value) == (True, False)
        assert not isinstance(value, Hashable) or hash(twin) == hash(value)


def test_objects_of_different_classes_are_unequal_both_ways():
    values = [SAMPLES[name]() for name in OBJECTS] + [None, 1, "text"]
    for one in values:
        assert [other for other in values if one == other] == [one]


@pytest.mark.parametrize("name", OBJECTS)
def test_every_member_can_be_listed(name):
    value = SAMPLES[name]()
    public = {member for member in dir(type(value)) if not member.startswith("_")}
    assert dict(inspect.getmembers(value)).keys() >= public
