"""What ``Codebook.quantize`` takes and gives, and its search of a grid."""

from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._args import check
from ._core import codebook as core_codebook
from ._core import select as core
from ._display.text import counted
from ._pickles import versioned
from ._types import ComplexArray, IntArray

_ENTRIES_AT_ONCE = 2**19
_ANY_CQI_TABLE = core.Thresholds(range(15))


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Quantized:
    """What ``Codebook.quantize`` returns. ``...`` is the batch of ``V``.

    Attributes
    ----------
    pmi
        The indices under the standard's names, as a selection has them.
    precoder
        ``[..., subbands, ports, rank]``, in the precision of ``V``.
    bits
        ``[...]``, the length of each PMI.
    """

    pmi: dict[str, IntArray]
    precoder: ComplexArray
    bits: IntArray

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Quantized):
            return NotImplemented
        mine, theirs = (q.pmi | {"precoder": q.precoder, "bits": q.bits} for q in (self, other))
        return mine.keys() == theirs.keys() and all(
            np.array_equal(array, theirs[name]) for name, array in mine.items()
        )

    def __repr__(self) -> str:
        subbands, _, rank = self.precoder.shape[-3:]
        size = f"; mean {self.bits.mean():.4g} bits" if self.bits.size else ""
        band = counted(subbands, "subband")
        return f"<Quantized: batch {self.bits.shape}, {band}, rank {rank}{size}>"


def checked_vectors(V: ArrayLike, name: str, ports: int, ranks: tuple[int, ...]) -> ComplexArray:
    """``V`` for the codebook of this name, ports and ranks. Its values are not looked at."""
    V = check.complexes("V", V)
    if V.ndim < 3 or V.shape[-2] != ports or not V.shape[-3]:
        raise ValueError(
            f"V has shape {V.shape}; for {name} it must be [..., subbands, {ports}, rank], even "
            "with one subband or at rank 1"
        )
    if V.shape[-1] not in ranks:
        raise ValueError(
            f"V has shape {V.shape}, so its rank is {V.shape[-1]}; {name} offers {list(ranks)}"
        )
    return V


def nearest_in_grid(
    grid: core_codebook.Codebook, V: ComplexArray, threads: int | None
) -> tuple[IntArray, IntArray]:
    """The i1, and each subband's i2, with the highest SGCS summed over layers and subbands.

    With unit columns that sum is ‖Hw‖², where w is the precoder's columns end to end, and row l of
    H holds layer l's vᴴ opposite its column. So it is a rank-1 search for the most power.
    """
    batch, (subbands, ports, rank) = V.shape[:-3], V.shape[-3:]
    i1 = np.empty(batch, np.int64)
    i2 = np.empty((*batch, subbands), np.int64)
    step = _ENTRIES_AT_ONCE // (subbands * ports * rank**2) + 1
    sizes = [1] * subbands
    for start in range(0, i1.size, step):
        at = np.unravel_index(np.arange(start, min(start + step, i1.size)), batch or 1)
        block = (V if batch else V[None])[at]
        if not np.isfinite(block).all():
            check.finite_complexes("V", V)
        H = np.zeros((len(block), subbands, 1, rank, rank * ports), V.dtype)
        for layer, v in enumerate(np.moveaxis(_unit_columns(block), -1, 0)):
            H[:, :, 0, layer, layer * ports : (layer + 1) * ports] = v.conj()
        channels: Any = SimpleNamespace(
            H=H, noise_name="noise_var", noise=1.0, batch=H.shape[:1], band=(subbands, 1)
        )
        best = core.Call(
            _end_to_end(grid, rank), [1], "power", _ANY_CQI_TABLE,
            threads=threads, cqi_subbands=sizes, pmi_subbands=sizes,
        ).run(channels, [])  # fmt: skip
        i1.reshape(-1)[start : start + step] = best["i1"]
        i2.reshape(-1, subbands)[start : start + step] = best["i2"]
    return i1, i2


@lru_cache(maxsize=4)
def _end_to_end(grid: core_codebook.Codebook, rank: int) -> core_codebook.Codebook:
    allowed = grid.allowed(rank)
    columns = _unit_columns(grid.precoders(rank)).swapaxes(-1, -2) / np.sqrt(rank)
    state = grid_state(columns.reshape(*allowed.shape, -1, 1)) | {"allowed": allowed}
    return core_codebook.Codebook(grid.name, [state], 1, [])


def _unit_columns(matrices: ComplexArray) -> ComplexArray:
    """Zero columns stay zero. The largest entry is divided out first, so no square overflows."""
    parts = np.stack([matrices.real, matrices.imag], -1)
    largest = abs(parts).max(axis=(-3, -1), keepdims=True)
    parts /= np.where(largest > 0, largest, 1)
    parts /= np.maximum(np.sqrt((parts**2).sum(axis=(-3, -1), keepdims=True)), 1)
    unit: ComplexArray = parts[..., 0] + 1j * parts[..., 1]
    return unit


def grid_state(grid: ComplexArray, unit_norm: bool = True) -> dict[str, Any]:
    """``[n_i1, n_i2, ports, rank]`` as the core takes a rank, with every precoder allowed."""
    shape = grid.shape[:2]
    return {
        "precoders": check.dense(grid, np.complex128),
        "allowed": np.ones(shape, np.bool_),
        "unit_norm": unit_norm,
        "i1_shape": shape[:1],
        "pmi": None,
        "bitmap_bits": np.empty((*shape, 0), np.int64),
    }
