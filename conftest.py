"""Docstring examples assume ``import csicodebook as csi`` and ``import numpy as np``."""

import os

import numpy as np
import pytest

import csicodebook as csi

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(autouse=True)
def _example_imports(doctest_namespace):
    doctest_namespace.update(csi=csi, np=np)
