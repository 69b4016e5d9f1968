"""The channel and noise of each report of a batch, whatever axes the user gave them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._args.noise import NOISE_ARGUMENTS, one_noise
from .._select import options as select_options
from .._select.layout import AXIS_DEFAULTS, arrange
from .._types import ComplexArray, IntArray


class Links(NamedTuple):
    """Views: ``H`` is ``[..., freq, time, rx, tx]``, with at least one batch axis."""

    H: ComplexArray
    noise_name: str
    # ``[...]``, or for noise_cov ``[..., freq, time, rx, rx]``.
    noise: NDArray[Any]

    @classmethod
    def of(
        cls, H: ComplexArray, ports: int, batch: tuple[int, ...], options: Mapping[str, Any]
    ) -> "Links":
        """From keyword arguments that ``select`` has accepted, and the batch of its result."""
        if options.get("resource_axis") is not None:
            raise TypeError(
                "resource_axis is given, but each report must have one channel here; pass the "
                "resource that scheme.select chose"
            )
        name, noise = one_noise(*map(options.get, NOISE_ARGUMENTS))
        axes = tuple(options.get(*each) for each in AXIS_DEFAULTS.items())
        layout = arrange(H, ports, name, noise, axes)
        batch = batch or (1,)
        H = layout.H
        noise = np.asarray(layout.noise)
        if layout.band is None:
            H = H[..., None, None, :, :]
        H = np.broadcast_to(H, batch + H.shape[-4:])
        if name == "noise_cov":
            noise = noise if layout.band else noise[..., None, None, :, :]
            return cls(H, name, np.broadcast_to(noise, (*H.shape[:-1], H.shape[-2])))
        noise = noise[..., 0, 0] if layout.band and noise.ndim else noise
        return cls(H, name, np.broadcast_to(noise, batch))

    @property
    def frequencies(self) -> int:
        return int(self.H.shape[-4])

    @property
    def entries_each(self) -> int:
        return math.prod(self.H.shape[-4:])

    def subband_sizes(self, options: Mapping[str, Any]) -> list[int]:
        split = select_options.subbands(options.get("subbands"), None, self.frequencies)
        return split[0] if split else []

    def take(self, reports: IntArray, band: slice) -> tuple[ComplexArray, dict[str, Any]]:
        """Some reports, counted in C order: complex128 channels and the noise as a keyword."""
        index: tuple[Any, ...] = np.unravel_index(reports, self.H.shape[:-4])
        noise = self.noise[(*index, band) if self.noise_name == "noise_cov" else index]
        return self.H[(*index, band)].astype(np.complex128), {self.noise_name: noise}
