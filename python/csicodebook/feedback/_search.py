"""Selection among what a scheme can signal."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from .._args import axes, check
from .._args.noise import NOISE_ARGUMENTS, noise_covariances, one_noise
from .._cached import cached_property
from .._codebook import Codebook
from .._core import select as core
from .._select import Selection, lazy, search
from .._select.layout import AXIS_DEFAULTS, arrange, channel_axes, sample_axes
from .._select.options import subbands as subband_sizes
from .._types import ComplexArray, FloatArray, IntArray
from ..phy import Abstraction
from . import _values
from ._codec import Message
from ._selection import SubbandSelection
from ._state import Coded, State

_S = TypeVar("_S", bound=Selection)
#: The options that give each report a value of its own.
_PER_REPORT = (*lazy.HELD, "_hold_i2", "_level")
#: The options that a scheme does more with than to pass them on.
_SPECIAL = frozenset({"pmi", "ranks", "resource_axis"})


class Search:
    """The searches that a scheme's reports call for."""

    def __init__(self, scheme: Coded) -> None:
        self.scheme = scheme
        self.codec = scheme._codec
        self.codebook = scheme.codebook
        self.band, inner, reported = scheme._band, self.codec.inner, self.codec.reported
        self.has_both_i2 = {"i2", "subband_i2"} <= reported
        self.has_gaps = not all(self.band.is_reported)
        self.variant = search.Variant(random_i2=self.codec.has_only_i1 and "cqi" in reported)
        if inner.open_loop:
            cycles = inner.open_loop == "cyclic"
            self.variant = search.Variant(core.OpenLoop(self.codebook._core, inner.ranks, cycles))
        #: Whether one wideband search of the codebook serves every report.
        self.is_plain = not (
            self.codec.sizes
            or self.codec.pmi
            or self.has_gaps
            or self.has_both_i2
            or inner.open_loop
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Dask sends searches to its workers."""
        return type(self), (self.scheme,)

    def select(
        self, H: Any, options: dict[str, Any], occasion: tuple[Message, State] | None = None
    ) -> Selection:
        """:meth:`Scheme.select`. Whatever depends on the whole batch is settled first."""
        is_plain = self.is_plain and occasion is None and type(H) is np.ndarray
        if is_plain and _SPECIAL.isdisjoint(options):
            return search.select(H, self.codebook, self.variant, pmi="wideband", **options)
        if "pmi" in options:
            raise TypeError(f"pmi is given, but scheme {self.scheme.name!r} decides that itself")
        eager: Callable[..., Selection] = self._for_every_report
        if occasion is not None:
            eager, held = self._plan(options, *occasion)
            options = options | held
        if options.get("resource_axis") is not None:
            eager = partial(self._best_resource, eager)
        if lazy.is_lazy(H):
            return lazy.by_blocks(
                eager, H, options, _PER_REPORT, {"resource_axis"} & options.keys()
            )
        return eager(H, **options)

    def _for_every_report(self, /, H: Any, **options: Any) -> Selection:
        return self._search(H, options, by_subband=True)._made_by(self.codebook)

    def _plan(
        self, options: dict[str, Any], message: Message, last: State
    ) -> tuple[Callable[..., Selection], dict[str, Any]]:
        """The search for one occasion, and as its options what is taken from earlier reports."""
        if clash := [name for name in lazy.HELD if options.get(name) is not None]:
            raise TypeError(f"{clash[0]} is given, but occasion and last decide what is held")
        # Two levels arise where handsets differ in their PTI.
        levels = sorted(set(self.codec.inner.assumed(message)))
        types = [self.codec.types[name] for names in message.alternatives for name in names]
        by_subband = any(report.has_subbands for report in types)
        names = zip(_PER_REPORT, ("rank", "i1", "i2")[: levels[-1]], strict=False)
        held = {option: getattr(last, name) for option, name in names}
        held["_level"] = _values.held(self.codec, message, last) if levels[1:] else None
        return partial(self._for_occasion, levels, by_subband), held

    def _for_occasion(
        self, levels: list[int], by_subband: bool, /, H: Any, **options: Any
    ) -> Selection:
        """A handset's level is how many of rank, i1 and i2 it holds."""
        level_of = options.pop("_level")
        i2 = options.pop("_hold_i2", None)

        def holding(level: int) -> Selection:
            free = dict.fromkeys(lazy.HELD[level:])
            return self._search(H, options | free, by_subband, i2 if level > 2 else None)

        best = holding(levels[0])
        for level in levels[1:]:
            best = _merged(level_of == level, holding(level), best)
        return best._made_by(self.codebook)

    def _best_resource(
        self, eager: Callable[..., Selection], /, H: Any, resource_axis: int, **options: Any
    ) -> Selection:
        """Search every resource, and keep the first with the highest rate (TS 38.214 5.2.1.4)."""
        H = check.complexes("H", H)
        count = self.codec.inner.resources
        if "cri" not in self.codec.reported:
            raise TypeError(f"resource_axis is given, but scheme {self.scheme.name!r} has no CRI")
        named = {name: options.get(name, default) for name, default in AXIS_DEFAULTS.items()}
        found = axes.resolve("H", H.shape, named | {"resource_axis": resource_axis}, ["tx_axis"])
        axis = found.named["resource_axis"] or 0
        if H.shape[axis] != count:
            raise ValueError(
                f"H has shape {H.shape}, with {H.shape[axis]} resources on axis {axis}; scheme "
                f"{self.scheme.name!r} has resources={count}"
            )
        later = sum(other > axis for other in found.batch)
        for name in _PER_REPORT:
            if options.get(name) is not None:
                held = check.integers(name, options[name])
                options[name] = np.expand_dims(held, -later - 1) if held.ndim > later else held
        each = eager(H, **options)
        at = each.rank.ndim - later - 1
        cri = np.asarray(self._merit(each, options.get("phy")).argmax(axis=at))
        index: tuple[Any, ...] = np.indices(cri.shape, sparse=True)
        best = each[(*index[:at], cri, *index[at:])]
        return replace(best, cri=cri)._made_by(self.codebook)

    def _merit(self, each: Selection, phy: Abstraction | None) -> FloatArray:
        """The rate. On a coded link the CQIs' efficiency comes first, and the rate breaks ties."""
        if phy is None:
            return each.rate
        efficiency = np.append(0, phy.cqi_formats.prod(1))[each.cqi.clip(0)]
        bits = (efficiency * self.codebook.codeword_layers(each.rank)).sum(-1)
        # Efficiencies differ by at least 2 / 1024, and no rate reaches a thousand.
        return np.asarray(bits + 1e-6 * each.rate.astype(np.float64))

    def _search(
        self, H: Any, options: dict[str, Any], by_subband: bool, hold_i2: IntArray | None = None
    ) -> Selection:
        """The search for every report type, or without ``by_subband`` for the wideband ones."""
        count = len(self.codec.sizes) * by_subband
        if not count and not self.has_gaps:
            return self._wideband(H, options if by_subband else options | {"subbands": None})
        H, options = self._in_subbands(check.complexes("H", H), options)
        if not count:
            return self._wideband(H, options | {"subbands": None})
        if self.codec.has_only_subband_i2:
            return _spread(search.select(H, self.codebook, search.PLAIN, **options), count, True)
        if not self.has_both_i2:
            return _spread(self._wideband(H, options, hold_i2), count, False)
        best = self._wideband(H, options | {"subbands": None})
        options |= {"hold_rank": best.rank, "hold_i1": best.i1}
        each = _spread(search.select(H, self._for_subbands, search.PLAIN, **options), count, True)
        best = replace(best, subband_rate=each.subband_rate, subband_cqi=each.subband_cqi)
        subband_i2 = each.i2
        for rank, i1s in self._without_subband_i2.items():
            subband_i2[(best.rank == rank) & np.isin(best.i1, i1s)] = -1
        return SubbandSelection(**vars(best), subband_i2=subband_i2)

    def _in_subbands(
        self, H: ComplexArray, options: dict[str, Any]
    ) -> tuple[ComplexArray, dict[str, Any]]:
        """The channel in the reported subbands, and options that have their sizes in samples."""
        sizes: Any = options.get("subbands")
        axis = options.get("freq_axis")
        if axis is None or not H.ndim:
            return H, dict(options)
        samples = H.shape[check.integer("freq_axis", axis, -H.ndim, H.ndim - 1)]
        if sizes is None:
            sizes = self.band.samples(samples) if samples else 1
        elif self.has_gaps:
            sizes = (subband_sizes(sizes, None, samples) or ([], True))[0]
            if len(sizes) != len(self.band.sizes):
                raise ValueError(
                    f"subbands makes {len(sizes)} subbands; the band has {len(self.band.sizes)}"
                )
        if not self.has_gaps or not samples:
            return H, options | {"subbands": sizes}
        is_reported = np.repeat(self.band.is_reported, sizes)
        options = options | {"subbands": list(compress(sizes, self.band.is_reported))}
        found = channel_axes(H.shape, tuple(options.get(*each) for each in AXIS_DEFAULTS.items()))
        if options.get("noise_cov") is not None:
            noise = noise_covariances(options["noise_cov"], found.arranged(H).shape[-2])
            core.check_covariances(noise)
            along = sample_axes(found)
            if (
                noise.ndim - 2 == len(along)
                and noise.shape[at := along.index(axis % H.ndim)] == samples
            ):
                options["noise_cov"] = noise.compress(is_reported, at)
        return check.finite_complexes("H", H).compress(is_reported, axis), options

    def _wideband(
        self, H: Any, options: dict[str, Any], hold_i2: IntArray | None = None
    ) -> Selection:
        plans_ahead = self.has_both_i2 and options.get("hold_i1") is None
        codebook = self._for_i1 if plans_ahead else self.codebook
        variant = self.variant
        if hold_i2 is not None and not variant.open_loop:
            variant = variant._replace(hold_i2=hold_i2)
        return search.select(H, codebook, variant, pmi="wideband", **options)

    @cached_property
    def _for_subbands(self) -> Codebook:
        return Codebook._wrap(self.codec.inner.subband_codebook(True))

    @cached_property
    def _for_i1(self) -> Codebook:
        """The codebook less the second names of matrices that subband reports can signal.

        A tie would otherwise often pick an i1 under which no subband can have the band's beam.
        """
        return self.codebook._preferring(self._for_subbands)

    @cached_property
    def _without_subband_i2(self) -> dict[int, IntArray]:
        """By rank, the i1 under which a restriction has left subband reports nothing to signal."""
        found = {}
        for rank in self.codebook.ranks:
            usable = self.codebook.allowed(rank)
            lacks = usable.any(1) & ~usable[:, self.codec.inner.indices(rank)["subband_i2"]].any(1)
            if lacks.any():
                found[rank] = np.flatnonzero(lacks)
        return found


class RecordSearch(Search):
    """A Type II report has all of its PMI at once, so one search serves every occasion."""

    def _search(
        self, H: Any, options: dict[str, Any], by_subband: bool, hold_i2: IntArray | None = None
    ) -> Selection:
        if not self.codec.has_subband_pmi:
            return super()._search(H, options, by_subband=True)
        H = check.complexes("H", H)
        each = None
        if options.get("freq_axis") is None and options.get("subbands") is None:
            H, options = self._across_the_band(check.finite_complexes("H", H), options)
        H, options = self._in_subbands(H, options)
        if (axis := options.get("freq_axis")) is not None and H.ndim and H.shape[axis]:
            sizes = (subband_sizes(options["subbands"], None, H.shape[axis]) or ([], True))[0]
            _check_count(len(sizes), len(self.codec.sizes))
            each = self.band.by_precoder(sizes)
        return search.select(H, self.codebook, search.Variant(pmi_subbands=each), **options)

    def _across_the_band(
        self, H: ComplexArray, options: dict[str, Any]
    ) -> tuple[ComplexArray, dict[str, Any]]:
        """A flat channel as a view with a sample for each precoder, which sets the PMI's sizes."""
        name, noise = one_noise(*map(options.get, NOISE_ARGUMENTS))
        named = tuple(options.get(*each) for each in AXIS_DEFAULTS.items())
        layout = arrange(H, self.codebook.ports, name, noise, named)
        widened = (...,) if layout.band else (..., None, None, slice(None), slice(None))
        H = layout.H[widened]
        H = np.broadcast_to(H, (*layout.batch, sum(self.band.precoder_counts), *H.shape[-3:]))
        options = options | {"freq_axis": -4, "time_axis": -3, "rx_axis": -2, "tx_axis": -1}
        if name == "noise_cov":
            covariance = np.asarray(layout.noise)[widened]
            options[name] = covariance[(None,) * (H.ndim - covariance.ndim)]
        return H, options


def _check_count(found: int, reported: int) -> None:
    if found != reported:
        raise ValueError(f"subbands makes {found} subbands; the scheme reports {reported}")


def _spread(best: Selection, count: int, with_i2: bool) -> Selection:
    """``best`` with ``count`` subbands. A flat channel gives each of them the same values."""
    if best.subband_rate is not None:
        _check_count(best.subband_rate.shape[-1], count)
        return best

    def each(values: Any, axis: int) -> Any:
        return np.repeat(np.expand_dims(values, axis), count, axis)

    best = replace(best, subband_rate=each(best.rate, -1), subband_cqi=each(best.cqi, -2))
    return (
        replace(best, i2=each(best.i2, -1), precoder=each(best.precoder, -3)) if with_i2 else best
    )


def _merged(where: Any, chosen: Selection, otherwise: _S) -> _S:
    def pick(new: Any, old: Any) -> Any:
        tail = (1,) * (old.ndim - otherwise.rank.ndim)
        return np.where(np.reshape(where, where.shape + tail), new, old)

    arrays = otherwise._arrays()
    return replace(otherwise, **{k: pick(getattr(chosen, k), old) for k, old in arrays.items()})
