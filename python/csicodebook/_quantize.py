"""What ``Codebook.quantize`` takes and gives, and its search of a grid."""

import math
from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _blocks
from ._args import check
from ._args.arrays import equal_by_name
from ._core import codebook as core_codebook
from ._core import select as core
from ._display.text import counted
from ._pickles import versioned
from ._types import ComplexArray, IntArray

# Bounds the memory of the made-up channels.
_ENTRIES_AT_ONCE = 2**19
# A search needs some table, but its CQIs are not read.
_ANY_CQI_TABLE = core.Thresholds(range(15))


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Quantized:
    """What :meth:`Codebook.quantize` returns. ``...`` is the batch of ``V``.

    Attributes
    ----------
    pmi
        The indices under the standard's names, as a selection has them.
    precoder
        ``[..., subbands, ports, rank]``, in the shape and precision of ``V``. A Doppler codebook's
        has an axis of intervals before the subbands.
    bits
        ``[...]``, the length of each PMI.

    Examples
    --------
    >>> V = csi.eigenvectors(csi.channels.rayleigh(100, rx=2, tx=8, seed=1))
    >>> quantized = csi.codebooks.nr_type1(4, 1).quantize(V)
    >>> quantized
    <Quantized: batch (100,), 1 subband, rank 1; mean 6 bits>
    >>> isinstance(quantized, csi.Quantized), quantized.precoder.shape
    (True, (100, 1, 8, 1))
    """

    pmi: dict[str, IntArray]
    precoder: ComplexArray
    bits: IntArray

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Quantized):
            return NotImplemented
        return equal_by_name(self._arrays(), other._arrays())

    def _arrays(self) -> dict[str, Any]:
        return {**self.pmi, "precoder": self.precoder, "bits": self.bits}

    def __repr__(self) -> str:
        subbands, _, rank = self.precoder.shape[-3:]
        size = f"; mean {self.bits.mean():.4g} bits" if self.bits.size else ""
        band = counted(subbands, "subband")
        for intervals in self.precoder.shape[self.bits.ndim : -3]:
            band = f"{counted(intervals, 'interval')}, {band}"
        return f"<Quantized: batch {self.bits.shape}, {band}, rank {rank}{size}>"


def checked_vectors(
    V: ArrayLike, name: str, ports: int, ranks: tuple[int, ...], intervals: int | None = None
) -> ComplexArray:
    """Check the shape of ``V``, but not its values, for a codebook of these sizes."""
    V = check.complexes("V", V)
    if intervals is not None and (V.ndim < 4 or V.shape[-4] != intervals or V.shape[-2] != ports):
        raise ValueError(
            f"V has shape {V.shape}; for {name} it must be [..., {intervals}, subbands, {ports}, "
            "rank], with an axis of intervals even if there is only one"
        )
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
    """Find the i1, and each subband's i2, with the highest SGCS summed over layers and subbands.

    With unit columns that sum is ‖Hw‖², where w is the precoder's columns end to end, and row l of
    H holds layer l's vᴴ opposite its column. So it is a rank-1 search for the most power.
    """
    batch = V.shape[:-3]
    subbands, ports, rank = V.shape[-3:]
    reports = math.prod(batch)
    i1 = np.empty(reports, np.int64)
    i2 = np.empty((reports, subbands), np.int64)
    one_sample_each = [1] * subbands
    call = core.Call(
        search=_end_to_end(grid, rank),
        ranks=[1],
        metric="power",
        thresholds=_ANY_CQI_TABLE,
        threads=threads,
        cqi_subbands=one_sample_each,
        pmi_subbands=one_sample_each,
    )
    for run in _blocks.runs(reports, _ENTRIES_AT_ONCE // (subbands * ports * rank**2) + 1):
        block = V[np.unravel_index(np.arange(run.start, run.stop), batch)] if batch else V[None]
        if not np.isfinite(block).all():
            check.all_finite(V=V)
        vectors = unit_columns(block)
        H = np.zeros((len(block), subbands, 1, rank, rank * ports), V.dtype)
        for layer in range(rank):
            H[:, :, 0, layer, layer * ports : (layer + 1) * ports] = vectors[..., layer].conj()
        channels: Any = SimpleNamespace(
            H=H, noise_name="noise_var", noise=1.0, batch=H.shape[:1], band=(subbands, 1)
        )
        best = call.run(channels, held=[])
        i1[run] = best["i1"]
        i2[run] = best["i2"]
    return i1.reshape(batch), i2.reshape(*batch, subbands)


@lru_cache(maxsize=4)
def _end_to_end(grid: core_codebook.Codebook, rank: int) -> core_codebook.Codebook:
    """Make the rank-1 codebook whose vectors are the unit columns of each precoder, end to end."""
    allowed = grid.allowed(rank)
    columns = unit_columns(grid.precoders(rank)).swapaxes(-1, -2) / np.sqrt(rank)
    state = grid_state(columns.reshape(*allowed.shape, -1, 1)) | {"allowed": allowed}
    return core_codebook.Codebook(grid.name, [state], single_codeword_up_to=1, bitmap_lengths=[])


def unit_columns(matrices: ComplexArray) -> ComplexArray:
    """Scale each column to unit norm, unless it is zero."""
    # Sums are quickest along the last axis, so each column's real and imaginary parts go there.
    columns = matrices.swapaxes(-1, -2).copy(order="C")
    parts = columns.view(columns.real.dtype)
    # The largest entry is divided out first, so that no square overflows.
    largest = abs(parts).max(axis=-1, keepdims=True)
    parts /= np.where(largest > 0, largest, 1)
    norms = np.sqrt((parts**2).sum(axis=-1, keepdims=True))
    parts /= np.maximum(norms, 1)
    return columns.swapaxes(-1, -2)


def grid_state(grid: ComplexArray, unit_norm: bool = True) -> dict[str, Any]:
    """Describe ``[n_i1, n_i2, ports, rank]`` as the core takes it, with every precoder allowed."""
    shape = grid.shape[:2]
    return {
        "precoders": check.dense(grid, np.complex128),
        "allowed": np.ones(shape, np.bool_),
        "unit_norm": unit_norm,
        "i1_shape": shape[:1],
        "pmi": None,
        "bitmap_bits": np.empty((*shape, 0), np.int64),
    }
