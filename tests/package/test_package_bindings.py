"""The extension's submodules, and the names of options that it takes."""

import importlib
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

import csicodebook as csi
from csicodebook import _core
from csicodebook.feedback._recipe import compiled

SUBMODULES = [name for name, value in vars(_core).items() if isinstance(value, ModuleType)]


@pytest.mark.parametrize("name", SUBMODULES)
def test_a_submodule_and_its_members_are_found_by_their_names(name):
    path = f"csicodebook._core.{name}"
    module = importlib.import_module(path)
    assert module is getattr(_core, name)
    assert {getattr(module, member).__module__ for member in module.__all__} == {path}


def scores_with_noise(name):
    H = np.ones((2, 2), complex)
    channel = SimpleNamespace(H=H, noise_name=name, noise=H, batch=(), band=None)
    return _core.select.scores(csi.codebooks.lte_2tx()._grid(), channel, "mmse", 1, None)


@pytest.mark.parametrize(
    "call",
    [
        lambda name: _core.codebook.nr_uplink(4, name, False, None, None, ()),
        lambda name: _core.codebook.nr_uplink(4, "non", False, None, name, ()),
        lambda name: compiled({"name": "lte/4tx-rel12/submode1", "solution": name}),
        lambda name: compiled({"name": "nr/wideband", "sent_on": name}),
        lambda name: _core.design.extend_to_rank4(np.ones((1, 4), complex), name),
        scores_with_noise,
    ],
)
def test_an_unknown_name_is_not_taken_for_an_option(call):
    with pytest.raises(ValueError, match="'unheard-of'"):
        call("unheard-of")
