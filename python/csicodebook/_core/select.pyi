from collections.abc import Sequence
from typing import Any, Protocol, Self, TypedDict, final

from numpy.typing import NDArray

from .._types import ComplexArray, FloatArray, IntArray
from .codebook import Codebook
from .phy import Abstraction
from .type2 import Type2

__all__ = [
    "Call",
    "Offered",
    "OpenLoop",
    "Repeat",
    "Thresholds",
    "check_covariances",
    "cqi_table",
    "force_instruction_set",
    "instruction_sets",
    "scores",
    "sinr",
    "strongest_layer",
]

class _Input(Protocol):
    @property
    def H(self) -> ComplexArray: ...
    @property
    def noise_name(self) -> str: ...
    @property
    def noise(self) -> float | NDArray[Any]: ...
    @property
    def batch(self) -> tuple[int, ...]: ...
    @property
    def band(self) -> tuple[int, int] | None: ...

class _CqiTable(TypedDict):
    efficiencies: list[float]
    thresholds_db: list[float]

@final
class Offered:
    def __new__(
        cls,
        by_rank: dict[int, ComplexArray],
        ports: int,
        single_codeword_up_to: int,
        intervals: int | None,
    ) -> Self: ...

@final
class OpenLoop:
    def __new__(cls, codebook: Codebook, ranks: Sequence[int], cdd: bool) -> Self: ...
    @property
    def ranks(self) -> list[int]: ...

@final
class Thresholds:
    def __new__(cls, thresholds_db: Sequence[float]) -> Self: ...

@final
class Call:
    def __new__(
        cls,
        search: Codebook | Offered | OpenLoop | Type2,
        ranks: Sequence[int],
        metric: str,
        thresholds: Thresholds,
        *,
        threads: int | None = None,
        cqi_subbands: Sequence[int] | None = None,
        pmi_subbands: Sequence[int] | None = None,
        random_i2: bool = False,
        phy: Abstraction | None = None,
        with_information: bool = False,
        time_cqi: str | None = None,
    ) -> Self: ...
    def run(self, input: _Input, held: Sequence[IntArray]) -> dict[str, NDArray[Any]]: ...

@final
class Repeat:
    @staticmethod
    def of(
        call: Call,
        options: object,
        axes: Sequence[int | None],
        report: Sequence[int],
        fields: dict[str, None],
    ) -> Repeat | None: ...
    def run(
        self, h: object, snr_db: object, noise_var: object, options: object
    ) -> dict[str, Any] | None: ...

def scores(
    codebook: Codebook,
    input: _Input,
    metric_name: str,
    rank: int,
    threads: int | None,
) -> FloatArray: ...
def sinr(
    input: _Input, precoders: ComplexArray, metric_name: str, threads: int | None
) -> FloatArray: ...
def strongest_layer(rank: IntArray, sinr: FloatArray, cqi: IntArray) -> IntArray: ...
def check_covariances(covariances: ComplexArray) -> None: ...
def cqi_table(name: str) -> _CqiTable: ...
def instruction_sets() -> list[str]: ...
def force_instruction_set(name: str | None) -> None: ...
