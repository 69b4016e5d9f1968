"""The argument ``subbands``, which cuts a channel's frequency samples into subbands."""

import numpy as np
from numpy.typing import ArrayLike

from . import check, spelling


def subband_sizes(subbands: ArrayLike | None, frequencies: int | None) -> list[int] | None:
    """Give the samples of each subband. ``frequencies`` is None if there is no ``freq_axis``."""
    if subbands is None:
        return None
    if frequencies is None:
        raise ValueError(
            f"{spelling.name('subbands')} is {check.shown(subbands)} but "
            f"{spelling.is_absent('freq_axis')}; name that axis"
        )
    sizes = check.integers("subbands", subbands)
    check.every("subbands", sizes, sizes > 0, "a size must be at least 1")
    if sizes.ndim == 0:
        whole_subbands, rest = divmod(frequencies, int(sizes))
        return [int(sizes)] * whole_subbands + ([rest] if rest else [])
    if sizes.ndim > 1 or sum(sizes.tolist()) != frequencies:
        raise ValueError(
            f"{spelling.name('subbands')} is {check.shown(subbands)}; it must be one size, or a "
            f"list of sizes that add up to the {frequencies} samples of "
            f"{spelling.name('freq_axis')}"
        )
    return [int(size) for size in sizes]


def half_sizes(subbands: ArrayLike | None, sizes: list[int]) -> list[int] | None:
    """Give the samples of each precoder at R = 2, which halves the subbands (TS 38.214 5.2.2.2.5).

    ``sizes`` are the :func:`subband_sizes`. The result is None unless they have one even size,
    but for a short first and last subband.
    """
    whole_size = int(check.integers("subbands", subbands).max())
    if whole_size % 2 or set(sizes[1:-1]) - {whole_size}:
        return None
    # A short first subband is cut where it would be if it began below the band.
    missing = whole_size - sizes[0] if len(sizes) > 1 else 0
    half_of_sample = (missing + np.arange(sum(sizes))) // (whole_size // 2)
    return [int(count) for count in np.bincount(half_of_sample) if count]
