from collections.abc import Sequence
from typing import Self, TypedDict, final

import numpy as np
from numpy.typing import NDArray

from .._types import IntArray

__all__ = [
    "Table",
    "allocate",
    "bitmap",
    "compact",
    "dci_2c",
    "grouped",
    "indexed",
    "joint",
    "listed",
    "reference_ports",
    "selected",
    "subset_indicator",
    "transport_blocks",
    "two_port_types",
]

class _Layout(TypedDict):
    name: str
    max_layers: int
    fields: list[tuple[str, int]]
    total_step: int
    first_port: int
    reversed: bool

class _Row(TypedDict):
    index: int
    layers: int
    start: int
    mode: int
    total_rank: int | None
    n_scid: int | None
    walsh_length: int | None
    allowed: bool

class _DecodedPayloads(TypedDict):
    index: IntArray
    place: IntArray

@final
class Table:
    def __new__(cls, layout: _Layout, rows: Sequence[_Row]) -> Self: ...
    def layout(self) -> _Layout: ...
    def rows(self) -> list[_Row]: ...
    def restrict(
        self,
        indices: Sequence[int] | None,
        ranks: Sequence[int] | None,
        mode: int | None,
        avoid: Sequence[int],
    ) -> Table: ...
    def with_total_rank(self, up_to: int, step: int) -> Table: ...
    def encode(
        self,
        layers: IntArray,
        is_bitmap: bool,
        *,
        total_rank: IntArray | None = None,
        start: IntArray | None = None,
        mode: IntArray | None = None,
        n_scid: IntArray | None = None,
        walsh_length: IntArray | None = None,
    ) -> IntArray: ...
    def decode(self, index: IntArray, mask: bool) -> IntArray: ...
    def decode_payload(self, payload: IntArray, mask: bool) -> _DecodedPayloads: ...
    def payload(self, index: IntArray) -> NDArray[np.uint8]: ...

def allocate(
    rank_one: Table, higher: Table, ranks: IntArray, largest_first: bool, start: int
) -> IntArray: ...
def bitmap(max_layers: int) -> Table: ...
def indexed(max_layers: int) -> Table: ...
def subset_indicator(max_layers: int) -> Table: ...
def grouped(max_layers: int, wrap: bool) -> Table: ...
def selected(max_layers: int, min_rank: int, reverse: bool) -> Table: ...
def transport_blocks(blocks: int, max_layers: int) -> Table: ...
def joint(max_layers: int, blocks: int | None) -> Table: ...
def reference_ports(blocks: int, max_layers: int, mu_layers: int) -> Table: ...
def two_port_types(blocks: int) -> Table: ...
def compact(max_layers: int) -> Table: ...
def dci_2c(blocks: int) -> Table: ...
def listed(name: str, max_layers: int, sets: Sequence[Sequence[int] | None]) -> Table: ...
