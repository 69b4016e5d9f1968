"""Optional dependencies, imported on first use."""

import importlib
from typing import Any

# The extra of pyproject.toml that installs each package.
_EXTRA_OF = {
    "cloudpickle": "dask",
    "dask": "dask",
    "distributed": "dask",
    "h5py": "files",
    "matplotlib": "plot",
    "pandas": "tables",
    "scipy": "files",
    "tqdm": "progress",
}


def require(module: str) -> Any:
    """Import an optional module, or say which extra installs it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        extra = _EXTRA_OF[package]
        raise ImportError(
            f"this needs {package}, which the extra csicodebook[{extra}] installs: "
            f'run pip install {package}, or pip install ".[{extra}]" in a checkout'
        ) from error
