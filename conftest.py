"""What the tests and the examples in docstrings and pages have in common."""

import os
import zlib

import numpy as np
import pytest

import csicodebook as csi

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(autouse=True)
def _example_imports(doctest_namespace):
    """Examples assume ``import csicodebook as csi`` and ``import numpy as np``."""
    doctest_namespace.update(csi=csi, np=np)


@pytest.fixture(autouse=True)
def _repeatable_fresh_seeds(request, monkeypatch):
    """Derive each ``seed=None`` from the test's name, so that no test fails only now and then."""
    default_rng = np.random.default_rng
    seeds = np.random.SeedSequence(zlib.crc32(request.node.nodeid.encode()))

    def seeded_rng(seed=None):
        return default_rng(seeds.spawn(1)[0] if seed is None else seed)

    monkeypatch.setattr(np.random, "default_rng", seeded_rng)
