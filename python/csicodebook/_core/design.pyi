from collections.abc import Callable, Sequence
from typing import TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from .._types import ComplexArray, FloatArray, IntArray
from .codebook import Codebook

__all__ = [
    "alphabet",
    "beam_cophases",
    "beam_pattern",
    "by_distance",
    "by_rate",
    "by_sir",
    "check_rate_table",
    "coverage",
    "covering",
    "distances",
    "extend_to_rank4",
    "has_alphabet",
    "index_lists",
    "is_constant_modulus",
    "is_nested",
    "keep",
    "kronecker",
    "lobes",
    "min_distance",
    "narrowest",
    "originals",
    "psk",
    "rate_candidates",
    "rotation",
    "scenarios",
    "search",
    "sir_matrix",
    "stacked",
    "without_duplicates",
]

_ColumnOrders: TypeAlias = NDArray[np.uintp] | None

class _SearchOptions(TypedDict):
    size: int
    within: float
    limit: int | None
    method: str

class _Subsets(TypedDict):
    subsets: IntArray
    scores: FloatArray

class _RankGrid(TypedDict):
    precoders: Sequence[Sequence[int]]
    lengths: Sequence[Sequence[int]]

class _Radiator(TypedDict):
    codebook: Codebook
    rank: int
    columns: int
    rows: int
    spacing: float

class _Lobes(TypedDict):
    angle: FloatArray
    width: FloatArray
    gain: FloatArray

class _Coverage(TypedDict):
    fraction: float
    worst_gain: float
    worst_angle: float
    share: FloatArray

class _Annealed(TypedDict):
    diagonals: ComplexArray
    columns: IntArray

class _Scenarios(TypedDict):
    first: ComplexArray
    second: ComplexArray
    cophase: ComplexArray
    scenario: list[int]
    repeats: int

def distances(codebook: Codebook, rank: int, metric: str) -> FloatArray: ...
def min_distance(codebook: Codebook, rank: int, metric: str, distinct: bool) -> float: ...
def originals(codebook: Codebook, rank: int, up_to: str) -> list[int]: ...
def without_duplicates(codebook: Codebook, up_to: str) -> Codebook: ...
def is_constant_modulus(codebook: Codebook, ranks: Sequence[int]) -> bool: ...
def alphabet(codebook: Codebook, ranks: Sequence[int]) -> ComplexArray: ...
def has_alphabet(codebook: Codebook, ranks: Sequence[int], symbols: ComplexArray) -> bool: ...
def is_nested(codebook: Codebook, same_index: bool) -> bool: ...
def psk(order: int) -> ComplexArray: ...
def by_distance(
    codebook: Codebook, rank: int, over: str, metrics: Sequence[str], options: _SearchOptions
) -> _Subsets: ...
def rate_candidates(
    codebook: Codebook, rank: int, over: str, channels: int, options: _SearchOptions
) -> list[int]: ...
def by_rate(
    codebook: Codebook, rank: int, over: str, rates: FloatArray, options: _SearchOptions
) -> _Subsets: ...
def check_rate_table(candidates: int, channels: int) -> None: ...
def index_lists(
    grids: Sequence[_RankGrid],
    rates: FloatArray,
    shared_i1: int | None,
    progress: Callable[[int, int], None],
) -> list[list[list[int]]]: ...
def keep(codebook: Codebook, rank: int, over: str, subset: Sequence[int]) -> Codebook: ...
def beam_pattern(radiator: _Radiator, angles: FloatArray) -> FloatArray: ...
def lobes(radiator: _Radiator) -> _Lobes: ...
def coverage(radiator: _Radiator, sector: float) -> _Coverage: ...
def narrowest(radiator: _Radiator, size: int, limit: int | None) -> _Subsets: ...
def covering(
    radiator: _Radiator, sector: float, coverage: float, limit: int | None
) -> _Subsets: ...
def sir_matrix(radiator: _Radiator, sector: float) -> FloatArray: ...
def by_sir(radiator: _Radiator, sector: float, options: _SearchOptions) -> _Subsets: ...
def extend_to_rank4(vectors: ComplexArray, extension: str | ComplexArray) -> ComplexArray: ...
def kronecker(codewords: ComplexArray, columns: _ColumnOrders) -> Codebook: ...
def rotation(
    first: ComplexArray, second: ComplexArray, antidiagonal: bool, columns: _ColumnOrders
) -> Codebook: ...
def stacked(
    first: ComplexArray,
    second: ComplexArray,
    diagonals: ComplexArray,
    *,
    negate_top: bool,
    place_last: bool,
    interleave: bool,
    beside: str | ComplexArray,
    unitary: bool,
    columns: _ColumnOrders,
) -> Codebook: ...
def beam_cophases(first: ComplexArray, interleave: bool) -> ComplexArray: ...
def search(
    first: ComplexArray,
    second: ComplexArray,
    leading: ComplexArray,
    alphabet: ComplexArray,
    steps: int,
    seed: int,
) -> _Annealed: ...
def scenarios(
    *,
    size: int,
    single: int | ComplexArray,
    dual: int,
    grouping: str,
    extension: str | ComplexArray,
    alphabet: int,
    alpha: ComplexArray | None,
    beta: ComplexArray | None,
) -> _Scenarios: ...
