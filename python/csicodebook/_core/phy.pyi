from collections.abc import Sequence
from typing import Self, TypedDict, final, type_check_only

from .._types import BoolArray, ComplexArray, FloatArray, IntArray

__all__ = ["Abstraction", "Harq", "Pairing", "Sectors", "predicted_rates"]

@final
class Abstraction:
    def __new__(
        cls, is_ldpc: bool, table: str, is_chase: bool, loss_db: float, symbols: float
    ) -> Self: ...
    @property
    def thresholds_db(self) -> list[float]: ...
    @property
    def cqi_formats(self) -> list[tuple[int, float]]: ...
    @property
    def mcs_formats(self) -> list[tuple[int, float]]: ...
    def code_rates(self, bits: FloatArray) -> FloatArray: ...
    def information(
        self, sinr: FloatArray, runs: Sequence[int], threads: int | None
    ) -> FloatArray: ...
    def bler(
        self,
        information: FloatArray,
        formats: Sequence[FloatArray],
        batch: Sequence[int],
        threads: int | None,
    ) -> FloatArray: ...
    def best_throughput(
        self, information: FloatArray, symbols: float, transmissions: int, round_trip: int
    ) -> FloatArray: ...
    def cqi(self, information: FloatArray) -> IntArray: ...
    def mcs(self, information: FloatArray) -> IntArray: ...

@final
class Harq:
    def __new__(
        cls, phy: Abstraction, codewords: int, transmissions: int, round_trip: int
    ) -> Self: ...
    def send(self, information: FloatArray, new: FloatArray) -> FloatArray: ...

@final
class Sectors:
    def __new__(
        cls,
        phy: Abstraction,
        sectors: int,
        links: int,
        transmissions: int,
        round_trip: int,
        target_bler: float | None,
    ) -> Self: ...
    def send(
        self,
        link: IntArray,
        symbols: FloatArray,
        predicted_sinr: FloatArray,
        is_shared: BoolArray,
        received: FloatArray,
        uniform: FloatArray,
    ) -> FloatArray: ...
    def calibrations(self) -> list[tuple[float, float]]: ...
    def end_warm_up(self, replays: int) -> None: ...
    def counts(self) -> list[tuple[int, int]]: ...

def predicted_rates(sinr: FloatArray, rate_points: FloatArray | None) -> FloatArray: ...

@type_check_only
class _ChosenGroups(TypedDict):
    size: IntArray
    worth: FloatArray
    grant: IntArray
    offer: IntArray
    sinr: FloatArray
    precoder: ComplexArray

@final
class Pairing:
    def __new__(
        cls,
        rate_points: FloatArray | None,
        grown_grants: Sequence[Sequence[int]],
        is_unitary: bool,
        orthogonality: float | None,
    ) -> Self: ...
    def choose(
        self,
        vector: ComplexArray,
        snr: FloatArray,
        weights: FloatArray,
        efficiency: FloatArray,
        wants_largest: bool,
    ) -> _ChosenGroups: ...
