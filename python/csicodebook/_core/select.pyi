from collections.abc import Sequence
from typing import Any, Self, TypeAlias, final

from numpy.typing import NDArray

from .._types import ComplexArray, FloatArray, IntArray
from .codebook import Codebook

__all__ = [
    "Thresholds",
    "check_covariances",
    "cqi_table",
    "force_instruction_set",
    "instruction_sets",
    "scores",
    "select",
    "sinr",
]

_Input: TypeAlias = tuple[
    ComplexArray, str, float | NDArray[Any], tuple[int, ...], tuple[int, int] | None
]
_Options: TypeAlias = tuple[
    str,
    Sequence[int],
    Thresholds,
    tuple[Sequence[int], bool] | None,
    tuple[IntArray, IntArray | None] | None,
]

@final
class Thresholds:
    def __new__(cls, thresholds_db: Sequence[float]) -> Self: ...

def select(
    codebook: Codebook,
    input: _Input,
    options: _Options,
    threads: int | None,
) -> list[NDArray[Any]]: ...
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
def check_covariances(covariances: ComplexArray) -> None: ...
def cqi_table(name: str) -> tuple[list[float], list[float]]: ...
def instruction_sets() -> list[str]: ...
def force_instruction_set(name: str | None) -> None: ...
