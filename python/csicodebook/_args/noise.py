"""The three ways to give the noise: ``snr_db``, ``noise_var`` and ``noise_cov``."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import ComplexArray
from . import check

NOISE_ARGUMENTS = ("snr_db", "noise_var", "noise_cov")

# Beyond these the variance leaves the range of a float.
_RANGES = {
    "snr_db": (-3000.0, 3000.0, "finite, within ±3000 dB"),
    "noise_var": (0.0, 1e308, "positive and finite"),
}


def one_noise(snr_db: Any, noise_var: Any, noise_cov: Any) -> tuple[str, Any]:
    """Give the name and value of the one noise argument that is not None."""
    if noise_cov is None and (snr_db is None) != (noise_var is None):
        return ("snr_db", snr_db) if noise_var is None else ("noise_var", noise_var)
    if snr_db is None and noise_var is None and noise_cov is not None:
        return "noise_cov", noise_cov
    options = {"snr_db": snr_db, "noise_var": noise_var, "noise_cov": noise_cov}
    names = " and ".join(name for name, value in options.items() if value is not None)
    raise ValueError(f"give exactly one of snr_db, noise_var and noise_cov; got {names or 'none'}")


def noise_levels(name: str, value: Any) -> float | NDArray[Any]:
    """Check ``snr_db`` or ``noise_var``, without making a temporary of an array's size."""
    low, high, rule = _RANGES[name]
    if type(value) in (float, int) and low < value < high:
        return float(value)
    values = check.array(name, value, "iuf", "real numbers")
    if values.dtype.char not in "fd" or not values.dtype.isnative:
        with np.errstate(over="ignore"):
            values = values.astype(np.float64)
    if values.size and not (float(values.min()) > low and float(values.max()) < high):
        wide = values.astype(np.float64)
        check.every(name, wide, (wide > low) & (wide < high), f"it must be {rule}")
    return values


def noise_covariances(value: Any, rx: int) -> ComplexArray:
    """Check that ``noise_cov`` is ``[..., rx, rx]``. The core checks its values."""
    covariances = check.complexes("noise_cov", value)
    if covariances.shape[-2:] != (rx, rx):
        raise ValueError(
            f"noise_cov has shape {covariances.shape}; H has {rx} receive antennas, so it must be "
            f"[..., {rx}, {rx}]"
        )
    return covariances
