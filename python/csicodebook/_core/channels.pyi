from collections.abc import Sequence
from typing import Any, Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = ["colour", "phasors", "sample"]

@type_check_only
class _PlaneWaves(Protocol):
    @property
    def handset(self) -> int: ...
    @property
    def columns(self) -> int: ...
    @property
    def rows(self) -> int: ...
    @property
    def steps(self) -> NDArray[Any]: ...

@type_check_only
class _Rays(Protocol):
    @property
    def gains(self) -> NDArray[Any]: ...
    @property
    def doppler_hz(self) -> NDArray[Any]: ...
    @property
    def plane_waves(self) -> _PlaneWaves | None: ...
    @property
    def offset_hz(self) -> NDArray[Any] | None: ...

def sample(
    out: NDArray[Any],
    *,
    delays_ns: NDArray[Any],
    amplitudes: NDArray[Any],
    groups: Sequence[_Rays],
    lag_s: NDArray[Any] | None,
    time_s: NDArray[Any],
    frequency_hz: NDArray[Any],
    threads: int | None,
) -> None: ...
def colour(
    matrices: NDArray[Any], *, tx: NDArray[Any], rx: NDArray[Any], polarisation: NDArray[Any]
) -> None: ...
def phasors(turns: NDArray[np.float64], out: NDArray[np.complex128]) -> None: ...
