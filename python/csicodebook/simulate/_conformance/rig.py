"""A test's channel and the handset under test, whose reports reach the base station as bits."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np

from ..._args import check
from ..._select import Selection, sinr
from ..._types import ComplexArray, FloatArray, IntArray
from ...feedback import Report, Scheme, State
from ...phy import Abstraction
from .._engine.streams import CHANNELS, Streams
from .setup import Setup

Select: TypeAlias = Callable[..., Selection | Mapping[str, Any]]

_DROPS_AT_ONCE = 100


@dataclass(frozen=True)
class Rig:
    setup: Setup
    select: Select
    phy: Abstraction
    seed: int
    drops: int

    def blocks(self) -> Iterator[Streams]:
        for start in range(0, self.drops, _DROPS_AT_ONCE):
            yield Streams(self.seed, range(start, min(start + _DROPS_AT_ONCE, self.drops)))

    def channels(self, streams: Streams, slots: IntArray) -> ComplexArray:
        """``[drops, slots, resource blocks, rx, tx]``, at each drop's row of ``slots``."""
        model = self.setup.channel
        frequencies = self.setup.standard.frequencies_hz
        rngs = streams.each_drop(CHANNELS)
        times = np.broadcast_to(slots / 1000, (len(rngs), slots.shape[-1]))
        H = np.empty((*times.shape, len(frequencies), model.rx, model.tx), np.complex64)
        for drop, rng, drop_times in zip(H, rngs, times, strict=True):
            model._fill(drop[None], rng, drop_times, frequencies)
        return H

    def report(self, scheme: Scheme, H: ComplexArray, snr_db: float, *, with_cqi: bool) -> State:
        """What the base station learns of each channel ``[reports, resource blocks, rx, tx]``."""
        chosen = self.select(
            H.copy(),
            scheme.codebook,
            snr_db=snr_db,
            freq_axis=1,
            subbands=scheme.subbands,
            pmi="subband" if self.setup.subband_pmi else "wideband",
            phy=self.phy,
        )
        try:
            state = scheme.decode(_encoded(chosen, scheme, len(H), with_cqi))
            if state.rank.shape != (len(H),):
                raise ValueError(
                    f"the reports have shape {state.rank.shape}, for {len(H)} channels"
                )
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"select returned no valid report: {error}") from None
        return state

    def followed(self, scheme: Scheme, state: State, H: ComplexArray) -> ComplexArray:
        """:func:`precoded` by the reports, of which each serves ``[slots, ...]`` of ``H``."""
        if self.setup.subband_pmi:
            return precoded(H, state.precoder[:, None], scheme.subbands)
        return precoded(H, state.precoder[:, None, None], None)


def _encoded(chosen: object, scheme: Scheme, count: int, with_cqi: bool) -> Report:
    if isinstance(chosen, Selection):
        return scheme.encode(chosen)
    if not isinstance(chosen, Mapping):
        raise TypeError(
            f"it is {check.shown(chosen)}; it must be a Selection, or a dictionary of the "
            "arguments of Scheme.encode, such as rank, i1, i2 and cqi"
        )
    # Scheme.encode would fill these in, and the test would fail for no visible reason.
    needed = {"rank": len(scheme.ranks) > 1, "cqi": with_cqi}
    needed["subband_cqi"] = with_cqi and scheme.subbands is not None
    if missing := [name for name in needed if needed[name] and chosen.get(name) is None]:
        raise ValueError(f"{missing[0]} is missing, and this test depends on it")
    rank = check.integers("rank", chosen.get("rank", scheme.ranks[0]))
    report = scheme.encode(**{**chosen, "rank": rank if rank.ndim else np.full(count, rank)})
    if len(report.bits) < len(scheme.report_types):
        raise ValueError(f"it has the keys {list(chosen)}; an index of the PMI is missing")
    return report


def precoded(H: ComplexArray, W: ComplexArray, subbands: Sequence[int] | None) -> ComplexArray:
    """HW, from ``[..., resource blocks, rx, tx]`` and ``[..., subbands or 1, tx, layers]``."""
    *batch, blocks, rx, tx = H.shape
    W = W.astype(H.dtype)
    rows = H.reshape(*batch, blocks * rx, tx)
    edges = pairwise(accumulate([0, *(subbands or [blocks])]))
    parts = [rows[..., a * rx : b * rx, :] @ W[..., k, :, :] for k, (a, b) in enumerate(edges)]
    joined = np.concatenate(parts, -2)
    return joined.reshape(*joined.shape[:-2], blocks, rx, -1)


def codeword_sinrs(HW: ComplexArray, snr_db: float, layers: IntArray) -> list[FloatArray]:
    """After an MMSE receiver, ``[..., resource blocks * layers]`` for each codeword sent."""
    ratios = sinr(HW, np.eye(HW.shape[-1], dtype=HW.dtype), snr_db=snr_db)
    edges = pairwise(accumulate([0, *layers[layers > 0]]))
    return [ratios[..., a:b].reshape(*ratios.shape[:-2], -1) for a, b in edges]
