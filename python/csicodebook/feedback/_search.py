"""Selection among what a scheme can signal.

A call goes through four steps, all in :class:`Search`:

1. *Hold.* A report for one occasion may rely on the rank, i1 or i2 of earlier reports.
2. *Arrange* the channel, once, as a ``Layout``.
3. *Search.* What the scheme reports for each subband decides how. There are five kinds of search,
   and a scheme picks its kind when it is built.
4. *Choose the resource,* if the channel has several.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from .._args import axes, check
from .._args.arrays import unlabelled
from .._args.subbands import subband_sizes
from .._cached import cached_property
from .._codebook import Codebook
from .._core import select as core
from .._select import lazy, search
from .._select.layout import Layout
from .._select.request import Held, Request, Split
from .._selection import Selection
from .._types import BoolArray, FloatArray, IntArray
from ..phy import Abstraction
from ._codec import Message
from ._selection import SubbandSelection
from ._values import held_levels

if TYPE_CHECKING:
    from ._scheme import Scheme
    from ._state import State

# The bits that CQIs promise are a multiple of 2/1024, and no rate reaches a thousand. So a rate
# that is scaled by this can only break a tie between such totals.
_TIE_BREAK_SCALE = 1e-6


class Due(NamedTuple):
    """What the reports of one occasion need from a search."""

    #: A handset at level 0 holds nothing, at 1 its rank, at 2 also i1, and at 3 also i2. These are
    #: the levels that occur: two of them where the handsets differ in their PTI, and else one.
    levels: list[int]
    #: Whether these reports are wideband, in a scheme that has subband reports at other occasions.
    skips_subbands: bool


class Resources(NamedTuple):
    """Where the channel has its CSI-RS resources."""

    #: The axis of ``H``, counted from the end, so negative.
    channel_axis: int
    #: The same axis in the batch, also counted from the end.
    batch_axis: int


class Search:
    """Does the work of :meth:`Scheme.select`."""

    def __init__(self, scheme: "Scheme") -> None:
        self.scheme = scheme
        self.codec = scheme._codec
        self.codebook = scheme.codebook
        self.band = scheme._band
        #: The number of subbands that are reported; 0 if every report is wideband.
        self.subbands = len(self.codec.sizes)
        #: Whether NR's reporting band leaves some subbands out.
        self.has_gaps = not all(self.band.is_reported)
        #: Whether there is an i2 for the band and one for each subband, as in LTE's mode 2-1.
        self.has_both_i2 = {"i2", "subband_i2"} <= self.codec.reported
        self.variant = self._variant()
        # Sharing the samples out takes as long as searching a small band.
        self._subband_samples = lru_cache(maxsize=8)(self.band.samples)
        self._search_kind = self._kind()
        #: Whether the user's array can go straight to ``search.select``.
        self._is_plain = not (self.subbands or self.has_gaps or self.has_both_i2)

    def _variant(self) -> search.Variant:
        inner = self.codec.inner
        if inner.open_loop:
            # The search takes rank 1 for transmit diversity only if it has no precoder.
            if self.codebook.ranks == (1,) and not self.scheme.indices(1)["i2"]:
                raise ValueError(
                    f"scheme {self.scheme.name!r} sends transmit diversity, which can be rated "
                    f"only with a codebook that has a rank above 1; {self.codebook.name} has none"
                )
            has_cdd = inner.open_loop == "cyclic"
            return search.Variant(core.OpenLoop(self.codebook._grid(), inner.ranks, cdd=has_cdd))
        # A CQI that goes with i1 alone assumes a random i2 (TS 38.214 5.2.1.4.2).
        if self.codec.has_only_i1 and "cqi" in self.codec.reported:
            return search.Variant(random_i2=True)
        if self.scheme._time_cqi is not None:
            return search.Variant(time_cqi=self.scheme._time_cqi)
        return search.PLAIN

    def _kind(self) -> Callable[[Layout, Request, Held], Selection]:
        """Pick the kind of search, from what the scheme reports for each subband."""
        if not self.subbands:
            return self._wideband
        if self.scheme._pmi.has_subband_record:
            return self._type2_pmi
        if self.codec.has_only_subband_i2:
            return self._subband_i2
        return self._both_i2 if self.has_both_i2 else self._subband_cqi

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the scheme, for Dask's workers."""
        return type(self), (self.scheme,)

    def hold(self, message: Message, last: "State") -> tuple[Held, Due]:
        """Work out what an occasion's reports take from the ``last`` ones, and what they need."""
        levels = sorted(set(self.codec.inner.assumed(message)))
        # In open loop, rank and i1 leave no choice of i2.
        i2 = None if self.variant.open_loop else last.i2
        highest_level = levels[-1]
        held = Held(last.rank, last.i1, i2).first(highest_level)
        if len(levels) > 1:
            held = held._replace(level=held_levels(self.codec, message, last))
        due_types = {name for names in message.alternatives for name in names}
        subband_types = {name for name, kind in self.codec.types.items() if kind.has_subbands}
        skips_subbands = bool(subband_types) and due_types.isdisjoint(subband_types)
        return held, Due(levels, skips_subbands)

    def select(
        self, H: Any, request: Request, held: Held, due: Due | None, resource_axis: int | None
    ) -> Selection:
        """Select for one occasion, or without ``due`` for every type of report at once."""
        is_lazy = type(H) is not np.ndarray and lazy.is_lazy(H)
        if self._is_plain and due is None and resource_axis is None and not is_lazy:
            return search.select(H, request, held, codebook=self.codebook, variant=self.variant)
        resources = None
        if resource_axis is not None:
            H = unlabelled(H) if is_lazy else check.complexes("H", H)
            resources = self._find_resources(H.shape, request, resource_axis)
        if not is_lazy:
            return self._select_in_memory(H, request, held, due=due, resources=resources)
        return lazy.by_blocks(
            partial(self._select_in_memory, due=due, resources=resources),
            H,
            request,
            held,
            ports=self.codebook.ports,
            resource_axis=None if resources is None else resources.channel_axis,
        )

    def _select_in_memory(
        self, H: Any, request: Request, held: Held, *, due: Due | None, resources: Resources | None
    ) -> Selection:
        layout = Layout.of(H, self.codebook.ports, request)
        if resources is not None:
            held = _for_every_resource(held, resources)
        search_kind = self._search_kind
        if due is not None and due.skips_subbands:
            search_kind = self._wideband
            request = request._replace(subbands=None)
        elif request.subbands is not None and layout.frequencies is None:
            request = self._drop_unused_subbands(request, due)

        if due is None or len(due.levels) == 1:
            best = search_kind(layout, request, held)
        else:
            # Search all handsets at each level, and keep for each handset the result of its own.
            low, high = due.levels
            at_low = search_kind(layout, request, held.first(low))
            at_high = search_kind(layout, request, held.first(high))
            best = _where(np.asarray(held.level) == high, at_high, at_low)

        return best if resources is None else self._best_resource(best, resources, request.phy)

    def _drop_unused_subbands(self, request: Request, due: Due | None) -> Request:
        """Drop ``subbands`` with a warning, if neither the channel nor the reports have any.

        They stay, and the search refuses them, if the scheme reports subbands or if the call is
        just ``csi.select`` on its codebook.
        """
        is_like_select = due is None and not self.has_gaps
        if self.subbands or is_like_select:
            return request
        check.warn(f"subbands is {check.shown(request.subbands)}, but freq_axis is None")
        return request._replace(subbands=None)

    # The five kinds of search.

    def _wideband(self, layout: Layout, request: Request, held: Held) -> Selection:
        """Choose one precoder for the band.

        If the caller names subbands, each gets a CQI too. Under a reporting band they only say
        which samples are reported.
        """
        if self.has_gaps:
            layout, _ = self._reported_band(layout, request)
            return self._one_precoder(layout, request, held, cqi_subbands=None)
        sizes = subband_sizes(request.subbands, layout.frequencies)
        return self._one_precoder(layout, request, held, cqi_subbands=sizes)

    def _subband_cqi(self, layout: Layout, request: Request, held: Held) -> Selection:
        """Choose one precoder for the band, and give each subband a CQI."""
        layout, sizes = self._reported_subbands(layout, request)
        best = self._one_precoder(layout, request, held, cqi_subbands=sizes)
        return best if sizes else self._alike_in_every_subband(best, with_precoders=False)

    def _subband_i2(
        self, layout: Layout, request: Request, held: Held, codebook: Codebook | None = None
    ) -> Selection:
        """Choose one rank and i1 for the band, and an i2 for each subband."""
        layout, sizes = self._reported_subbands(layout, request)
        split = Split(cqi=sizes, pmi=sizes)
        best = search.search(layout, request, held, codebook=codebook or self.codebook, split=split)
        return best if sizes else self._alike_in_every_subband(best, with_precoders=True)

    def _both_i2(self, layout: Layout, request: Request, held: Held) -> Selection:
        """Choose one precoder for the band, and then under its rank and i1 each subband's i2."""
        wideband = self._one_precoder(layout, request, held, cqi_subbands=None)
        same_i1 = Held(wideband.rank, wideband.i1)
        by_subband = self._subband_i2(layout, request, same_i1, codebook=self._subband_codebook)
        subband_i2 = by_subband.i2
        for rank, i1s in self._i1_without_subband_i2.items():
            subband_i2[(wideband.rank == rank) & np.isin(wideband.i1, i1s)] = -1
        subband_arrays = {
            "subband_i2": subband_i2,
            "subband_rate": by_subband.subband_rate,
            "subband_cqi": by_subband.subband_cqi,
        }
        return SubbandSelection._of(wideband._known_origin(), wideband._arrays() | subband_arrays)

    def _type2_pmi(self, layout: Layout, request: Request, held: Held) -> Selection:
        """Choose a PMI that describes the precoders of all subbands at once, as Type II's does."""
        if layout.frequencies is None and request.subbands is None:
            # The PMI's sizes depend on the number of precoders, so a flat channel needs a sample
            # for each.
            layout = layout.widened(sum(self.band.precoder_counts))
        layout, sizes = self._reported_subbands(layout, request)
        split = Split(cqi=sizes, pmi=self.band.by_precoder(sizes or []))
        return search.search(
            layout, request, held, codebook=self.codebook, split=split, variant=self.variant
        )

    # What those searches share.

    def _one_precoder(
        self, layout: Layout, request: Request, held: Held, cqi_subbands: list[int] | None
    ) -> Selection:
        """Search for the one precoder that is best for the whole band."""
        chooses_i1_for_subbands = self.has_both_i2 and held.i1 is None
        codebook = self._codebook_for_i1 if chooses_i1_for_subbands else self.codebook
        split = Split(cqi=cqi_subbands)
        return search.search(
            layout, request, held, codebook=codebook, split=split, variant=self.variant
        )

    def _reported_band(self, layout: Layout, request: Request) -> tuple[Layout, list[int] | None]:
        """Cut the channel into the scheme's subbands, and drop those that are not reported.

        It returns what is left and the samples in each subband, which are None for a flat channel.
        """
        sizes = subband_sizes(request.subbands, layout.frequencies)
        if layout.frequencies is None:
            return layout, None
        if sizes is None:
            sizes = list(self._subband_samples(layout.frequencies))
        if not self.has_gaps:
            return layout, sizes
        if len(sizes) != len(self.band.sizes):
            raise ValueError(
                f"subbands makes {len(sizes)} subbands; the band has {len(self.band.sizes)}"
            )
        # A bad value is refused even where it is dropped.
        layout.check_values()
        is_reported = self.band.is_reported
        return layout.in_band(np.repeat(is_reported, sizes)), list(compress(sizes, is_reported))

    def _reported_subbands(
        self, layout: Layout, request: Request
    ) -> tuple[Layout, list[int] | None]:
        """Do as :meth:`_reported_band`, for a report that has a field for each subband."""
        layout, sizes = self._reported_band(layout, request)
        if sizes is not None and len(sizes) != self.subbands:
            raise ValueError(
                f"subbands makes {len(sizes)} subbands; the scheme reports {self.subbands}"
            )
        return layout, sizes

    def _alike_in_every_subband(self, best: Selection, with_precoders: bool) -> Selection:
        """Give every subband the wideband values of a flat channel's selection."""

        def repeated(values: Any, axis: int) -> Any:
            return np.expand_dims(values, axis).repeat(self.subbands, axis)

        arrays = {"subband_rate": repeated(best.rate, -1), "subband_cqi": repeated(best.cqi, -2)}
        if with_precoders:
            arrays |= {"i2": repeated(best.i2, -1), "precoder": repeated(best.precoder, -3)}
        return best._with(**arrays)

    # Mode 2-1, whose subband reports can signal only some values of i2.

    @cached_property
    def _subband_codebook(self) -> Codebook:
        """The precoders that a subband report can signal.

        An i1 under which it can signal none keeps its wideband ones, so that it can still be held.
        """
        return Codebook._wrap(self.codec.inner.subband_codebook(or_wideband=True))

    @cached_property
    def _codebook_for_i1(self) -> Codebook:
        """The codebook from which i1 is chosen.

        Where two index pairs give one matrix, it keeps only the pair that a subband report can
        use. A tie would otherwise often pick an i1 under which no subband can have the best beam.
        """
        return Codebook._wrap(self.codebook._grid().preferring(self._subband_codebook._grid()))

    @cached_property
    def _i1_without_subband_i2(self) -> dict[int, IntArray]:
        """By rank, the i1 under which a restriction has left subband reports nothing to signal."""
        i1_by_rank = {}
        for rank in self.codebook.ranks:
            allowed = self.codebook.allowed(rank)
            subband_i2 = list(self.scheme.indices(rank)["subband_i2"])
            lacks_subband_i2 = allowed.any(axis=1) & ~allowed[:, subband_i2].any(axis=1)
            if lacks_subband_i2.any():
                i1_by_rank[rank] = np.flatnonzero(lacks_subband_i2)
        return i1_by_rank

    # NR's choice among CSI-RS resources, which are searched as one more axis of the batch.

    def _find_resources(
        self, shape: tuple[int, ...], request: Request, resource_axis: int
    ) -> Resources:
        """Check ``resource_axis`` against the scheme and the shape of ``H``."""
        if "cri" not in self.codec.reported:
            raise TypeError(f"resource_axis is given, but scheme {self.scheme.name!r} has no CRI")
        named_axes = request.axes() | {"resource_axis": resource_axis}
        channel_axes = axes.resolve("H", shape, named_axes, required=["tx_axis"])
        axis = cast(int, channel_axes.named["resource_axis"])
        if shape[axis] != self.codec.inner.resources:
            raise ValueError(
                f"H has shape {shape}, with {shape[axis]} resources on axis {axis}; scheme "
                f"{self.scheme.name!r} has resources={self.codec.inner.resources}"
            )
        later_batch_axes = sum(other > axis for other in channel_axes.batch)
        return Resources(channel_axis=axis - len(shape), batch_axis=-1 - later_batch_axes)

    def _best_resource(
        self, by_resource: Selection, resources: Resources, phy: Abstraction | None
    ) -> Selection:
        """Keep each report's first resource with the highest score (TS 38.214 5.2.1.4)."""
        axis = by_resource.rank.ndim + resources.batch_axis
        cri = np.asarray(self._resource_scores(by_resource, phy).argmax(axis=axis))
        index: list[Any] = list(np.indices(cri.shape, sparse=True))
        index.insert(axis, cri)
        return by_resource[tuple(index)]._with(cri=cri)

    def _resource_scores(self, best: Selection, phy: Abstraction | None) -> FloatArray:
        """Score each resource by its rate, or on a coded link by the bits that its CQIs promise."""
        if phy is None:
            return best.rate
        # bits = sum over codewords of layers × bits per symbol × code rate, with none at CQI 0
        efficiency_by_cqi = np.append(0, phy.cqi_formats.prod(axis=1))
        efficiency = efficiency_by_cqi[best.cqi.clip(min=0)]
        bits = (efficiency * self.codebook.codeword_layers(best.rank)).sum(axis=-1)
        return np.asarray(bits + _TIE_BREAK_SCALE * best.rate.astype(np.float64))


def _for_every_resource(held: Held, resources: Resources) -> Held:
    """Give the held arrays an axis of length 1 for the resources, which share them."""
    arrays: list[IntArray | None] = []
    for field, values in zip(Held._fields, held, strict=True):
        array = None if values is None else check.integers(f"hold_{field}", values)
        # An array with fewer axes broadcasts over the resources as it is.
        if array is not None and array.ndim >= -resources.batch_axis:
            array = np.expand_dims(array, resources.batch_axis)
        arrays.append(array)
    return Held(*arrays)


def _where(condition: BoolArray, if_true: Selection, if_false: Selection) -> Selection:
    """Take each report from one of two selections, as ``np.where`` does."""
    arrays = {}
    for name, array in if_false._arrays().items():
        report_axes = (1,) * (array.ndim - if_false.rank.ndim)
        by_element = np.reshape(condition, condition.shape + report_axes)
        arrays[name] = np.where(by_element, getattr(if_true, name), array)
    return if_false._with(**arrays)
