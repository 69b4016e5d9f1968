"""What a search is asked for, and the checks of those options."""

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._args import check, spelling
from .._args.subbands import half_sizes, subband_sizes
from .._codebook import Codebook
from .._types import IntArray
from ..phy import Abstraction
from .cqi import DEFAULT_TABLE, CqiTable

Metric: TypeAlias = Literal["mmse", "zf", "capacity", "power"]
METRICS = get_args(Metric)


class Request(NamedTuple):
    """The options of :func:`csicodebook.select`, unchecked, except for those of :class:`Held`.

    The core compares the options from ``noise_cov`` on, to tell whether a search is a repeat. So a
    new option goes after that one.
    """

    snr_db: ArrayLike | None = None
    noise_var: ArrayLike | None = None
    phy: Abstraction | None = None
    noise_cov: ArrayLike | None = None
    metric: str = "mmse"
    ranks: int | Collection[int] | None = None
    rx_axis: int | None = -2
    tx_axis: int = -1
    freq_axis: int | None = None
    time_axis: int | None = None
    subbands: ArrayLike | None = None
    pmi: str | None = None
    cqi_table: CqiTable | ArrayLike = DEFAULT_TABLE
    threads: int | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Request":
        """Gather the request from keyword arguments that a ``select`` has accepted."""
        return cls._make(map(options.get, cls._fields, cls._field_defaults.values()))

    def axes(self) -> dict[str, int | None]:
        """Give the options that name the axes of one report."""
        return {
            "rx_axis": self.rx_axis,
            "tx_axis": self.tx_axis,
            "freq_axis": self.freq_axis,
            "time_axis": self.time_axis,
        }

    def checked_metric(self) -> str:
        return check.choice("metric", self.metric, METRICS)

    def searched_ranks(self, codebook: Codebook, rx: int, offered: Sequence[int] = ()) -> list[int]:
        """List the ranks to search, ascending, among those ``offered`` or else the codebook's."""
        offered = list(offered or codebook.ranks)
        if self.ranks is None:
            if offered[0] > rx > 0:
                raise ValueError(
                    f"H has {rx} receive antennas, too few for {codebook.name}, whose ranks are "
                    f"{offered}; pass {spelling.setting('ranks')} to search them anyway"
                )
            return offered[: bisect_right(offered, rx)] or offered
        wanted = check.integers("ranks", self.ranks)
        if wanted.size == 0 or wanted.ndim > 1:
            raise ValueError(
                f"ranks is {check.shown(self.ranks)}; it must be a rank or a list of ranks"
            )
        ranks = sorted(set(wanted.ravel().tolist()))
        if not set(ranks) <= set(offered):
            rule = f"{codebook.name} offers {offered}"
            check.every("ranks", wanted, np.isin(wanted, offered), rule)
        return ranks


class Split(NamedTuple):
    """How a band is cut into subbands, as lists of their sizes in frequency samples."""

    #: The subbands that have a CQI of their own; None for a wideband report.
    cqi: list[int] | None = None
    #: The subbands that have a precoder of their own; None if one serves the band.
    pmi: list[int] | None = None

    @classmethod
    def of(cls, request: Request, codebook: Codebook, frequencies: int | None) -> "Split":
        """Check the options ``subbands`` and ``pmi`` for a channel of so many samples."""
        pmi = request.pmi
        if pmi is not None:
            pmi = check.choice("pmi", pmi, ("subband", "wideband"))
        sizes = subband_sizes(request.subbands, frequencies)
        if sizes is None and pmi == "subband":
            raise ValueError(
                f"{spelling.name('pmi')} is 'subband' but {spelling.is_absent('subbands')}; give "
                "the subbands' size"
            )
        if sizes is None or pmi == "wideband":
            if not codebook._has_wideband_pmi:
                raise ValueError(
                    f"{codebook.name} has no wideband PMI; give {spelling.name('freq_axis')} and "
                    f"{spelling.name('subbands')}, and leave {spelling.name('pmi')} unset"
                )
            return cls(cqi=sizes)
        if codebook._precoders_per_subband == 1:
            return cls(cqi=sizes, pmi=sizes)
        halves = half_sizes(request.subbands, sizes)
        if halves is None:
            raise ValueError(
                f"{spelling.name('subbands')} is {check.shown(request.subbands)}; r=2 halves each "
                "subband, so they must have one even size, though the first and the last may be "
                "short"
            )
        return cls(cqi=sizes, pmi=halves)


class Held(NamedTuple):
    """What each report takes as settled, unchecked. The arrays broadcast against the batch."""

    rank: ArrayLike | None = None
    i1: ArrayLike | None = None
    #: Only a scheme holds it, and then with the rank and i1.
    i2: ArrayLike | None = None
    #: How many of the three each report holds, where reports differ in that. A scheme settles it
    #: with :meth:`first` before it searches.
    level: ArrayLike | None = None

    def first(self, count: int) -> "Held":
        """Hold only the first ``count`` of rank, i1 and i2."""
        return Held(*(self.rank, self.i1, self.i2)[:count]) if count else NOTHING_HELD

    def batch_with(self, batch: tuple[int, ...]) -> tuple[int, ...]:
        """Give the shape to which the channels' batch and the held arrays broadcast."""
        shapes = {
            "hold_rank": getattr(self.rank, "shape", ()),
            "hold_i1": getattr(self.i1, "shape", ()),
        }
        return check.broadcast_shape(**{"the batch": batch}, **shapes)

    def arrays(
        self, codebook: Codebook, searched: Sequence[int], batch: tuple[int, ...]
    ) -> list[IntArray]:
        """Give the core every report's rank, and then as much of its PMI as is held."""
        if self.rank is None and self.i1 is None:
            return []
        if self.i1 is not None and "i1" not in codebook._selection_type._PMI_FIELDS:
            raise ValueError(f"hold_i1 is given, but {codebook.name} has no i1; hold only the rank")
        if self.rank is None and len(searched) > 1:
            raise ValueError("hold_i1 is given but hold_rank is None; an i1 belongs to one rank")
        arrays = [self._ranks(searched)]
        if self.i1 is not None:
            arrays.append(check.integers("hold_i1", self.i1))
        if self.i2 is not None:
            arrays.append(check.integers("hold_i2", self.i2))
        batch = Held(*arrays).batch_with(batch)
        return [
            array if array.shape == batch else check.dense(np.broadcast_to(array, batch))
            for array in arrays
        ]

    def check_values(self, codebook: Codebook | None, searched: Sequence[int]) -> None:
        """Refuse a rank that is not searched, and an i1 that a given codebook does not allow."""
        ranks = self._ranks(searched)
        rule = f"the ranks searched are {searched}"
        check.every("hold_rank", ranks, np.isin(ranks, searched), rule)
        if self.i1 is None or codebook is None:
            return
        i1 = check.integers("hold_i1", self.i1)
        for rank in searched:
            allowed = np.flatnonzero(codebook.allowed(rank).any(axis=1))
            rule = f"at rank {rank}, {codebook.name} allows {check.shown(allowed.tolist())}"
            check.every("hold_i1", i1, (ranks != rank) | np.isin(i1, allowed), rule)

    def _ranks(self, searched: Sequence[int]) -> IntArray:
        return check.integers("hold_rank", searched[0] if self.rank is None else self.rank)


NOTHING_HELD = Held()
