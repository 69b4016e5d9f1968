"""The one way into the core's searches, for ``csi.select`` and for the schemes.

:func:`select` starts from the user's array, and :func:`search` from a channel that a scheme has
already arranged. Both check the request, hand it to the core and run it.

The checks take several times as long as searching one matrix, and a simulator's loop passes the
same options every time. So both leave the checked search with the codebook, as a *repeat*. A later
call with the same options runs the repeat, and skips the checks.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .._args import check, spelling
from .._codebook import Codebook, SearchCall
from .._core import select as core
from .._display.text import counted
from .._selection import Origin, Selection
from ..phy import Abstraction
from . import cqi
from .layout import Layout, arrangement
from .request import NOTHING_HELD, Held, Request, Split

# A simulation alternates between a few sets of options. Repeats are tried in turn, so every
# further one slows a call that matches none.
_MOST_REPEATS = 8
# The fields of a request that the core compares with those of a repeat. The noise level, which
# comes before them, may differ, and phy is compared here.
_COMPARED = slice(Request._fields.index("noise_cov"), None)


class Variant(NamedTuple):
    """What a scheme can ask of a search, and a user cannot."""

    #: Choose among the ranks of this open-loop transmission, and search no precoders.
    open_loop: core.OpenLoop | None = None
    #: Give the rates and CQIs as the mean over every allowed i2 of the chosen rank and i1.
    random_i2: bool = False
    #: With ``phy``, give as ``sinr`` each layer's mean information, ``[..., layers, modulations]``.
    with_information: bool = False
    #: Rate a Doppler report's CQIs on the slots of this ``tdCQI``, and not on all times.
    time_cqi: str | None = None


PLAIN = Variant()


def select(
    H: ArrayLike,
    request: Request,
    held: Held = NOTHING_HELD,
    *,
    codebook: Codebook,
    variant: Variant = PLAIN,
) -> Selection:
    """Do the work of :func:`csicodebook.select` for an array in memory."""
    options = request[_COMPARED]
    best = None
    if held is NOTHING_HELD:
        best = run_repeat(
            H, request.snr_db, request.noise_var, request.phy, options, codebook, variant
        )
    if best is None:
        layout = Layout.of(H, codebook.ports, request)
        split = Split.of(request, codebook, layout.frequencies)
        checked = _CheckedSearch.of(request, codebook, variant, split, layout.rx)
        best = checked.run(layout, held)
        # A channel that had to be converted, such as a list, would never match a repeat.
        was_converted = layout.user_H is not H
        if not was_converted and _is_repeatable(request, held):
            axes = arrangement(layout.user_H.shape, request).axes
            channel_axes = [*axes.batch, *axes.named.values()]
            checked.remember(request, options, channel_axes, layout, best)
    return best


def search(
    layout: Layout,
    request: Request,
    held: Held,
    *,
    codebook: Codebook,
    split: Split,
    variant: Variant = PLAIN,
) -> Selection:
    """Select for an arranged channel. ``split`` takes the place of the request's subbands."""
    options = (split, request[_COMPARED])
    best = None
    if held is NOTHING_HELD:
        best = run_repeat(
            layout.H, request.snr_db, request.noise_var, request.phy, options, codebook, variant
        )
    if best is None:
        checked = _CheckedSearch.of(request, codebook, variant, split, layout.rx)
        best = checked.run(layout, held)
        if _is_repeatable(request, held):
            checked.remember(request, options, range(layout.H.ndim), layout, best)
    return best


class _CheckedSearch(NamedTuple):
    """A search whose options have been checked and handed to the core. It lacks only a channel."""

    call: SearchCall
    codebook: Codebook
    variant: Variant
    ranks: list[int]
    #: The record of the codebook that its selections keep.
    origin: Origin

    @classmethod
    def of(
        cls, request: Request, codebook: Codebook, variant: Variant, split: Split, rx: int
    ) -> "_CheckedSearch":
        open_loop = variant.open_loop
        ranks = request.searched_ranks(codebook, rx, offered=open_loop.ranks if open_loop else ())
        phy = cqi.checked_phy(request.phy, request.cqi_table)
        new_call = partial(core.Call, open_loop) if open_loop else codebook._search_call
        call = new_call(
            ranks=ranks,
            metric=request.checked_metric(),
            thresholds=cqi.thresholds(request.cqi_table),
            threads=check.threads(request.threads),
            cqi_subbands=split.cqi,
            pmi_subbands=split.pmi,
            random_i2=variant.random_i2,
            phy=None if phy is None else phy._core,
            with_information=variant.with_information,
            time_cqi=variant.time_cqi,
        )
        # Open loop's rank 1 is transmit diversity, which has no precoder in the codebook.
        precoded_ranks = [rank for rank in ranks if rank > 1] if open_loop else ranks
        return cls(call, codebook, variant, ranks, codebook._origin(tuple(precoded_ranks)))

    def run(self, layout: Layout, held: Held) -> Selection:
        _check_times(layout, self.codebook)
        held_arrays = held.arrays(self.codebook, self.ranks, layout.batch)
        if held_arrays:
            layout = layout._replace(batch=held_arrays[0].shape)

        def check_values() -> None:
            # In open loop the core's own message about a held i1 is the clearer one.
            held.check_values(None if self.variant.open_loop else self.codebook, self.ranks)
            layout.check_values()

        if 0 in layout.batch:
            # The core will look at nothing.
            check_values()
        # If the core refuses a value, the checks give a better message.
        with check.explained_by(check_values):
            arrays = self.call.run(layout, held_arrays)
        if self.variant.with_information:
            arrays["sinr"] = arrays.pop("information")
        return self.codebook._selection_type._of_core(self.origin, arrays)

    def remember(
        self,
        request: Request,
        options: Any,
        channel_axes: Sequence[int | None],
        layout: Layout,
        best: Selection,
    ) -> None:
        """Leave the codebook a repeat of this search, which has just given ``best``.

        ``channel_axes`` says where each of the core's axes is in the channels that will come: the
        batch first, then those of one report. None stands for an axis that they lack.
        """
        if not isinstance(self.call, core.Call):
            # The core cannot repeat a search that calls back into Python.
            return
        # One report is [freq, time, rx, tx] or [rx, tx].
        report_axes = 4 if layout.band else 2
        inner = core.Repeat.of(
            call=self.call,
            options=options,
            axes=channel_axes,
            report=layout.H.shape[-report_axes:],
            # The names of the result's attributes, for the core to fill.
            fields=dict.fromkeys(vars(best)),
        )
        # The core makes none for options that could change later, such as arrays.
        if inner is not None:
            repeats = self.codebook._repeats
            newest = _Repeat(inner, self.variant, request.phy, self.origin)
            repeats[:] = [newest, *repeats[: _MOST_REPEATS - 1]]


def _check_times(layout: Layout, codebook: Codebook) -> None:
    """Refuse a channel whose times cannot be cut evenly into a Doppler codebook's intervals."""
    intervals = codebook._intervals or 1
    times = layout.band[1] if layout.band else 1
    if times % intervals:
        raise ValueError(
            f"H has {counted(times, 'time sample')} for each report; {codebook.name} cuts them "
            f"evenly into its intervals, so {spelling.name('time_axis')} must name an axis whose "
            f"length is a multiple of {intervals}"
        )


class _Repeat(NamedTuple):
    """A search that a codebook remembers."""

    #: It holds the checked search, and the other options to compare.
    inner: core.Repeat
    variant: Variant
    phy: Abstraction | None
    origin: Origin


def _is_repeatable(request: Request, held: Held) -> bool:
    """Tell whether this call is worth remembering. A useless repeat would evict a useful one."""
    noise_level = request.noise_var if request.snr_db is None else request.snr_db
    # A table beside a phy may call for a warning, which only the checks give.
    may_warn = request.phy is not None and request.cqi_table is not cqi.DEFAULT_TABLE
    return held is NOTHING_HELD and isinstance(noise_level, float | int) and not may_warn


def run_repeat(
    H: ArrayLike,
    snr_db: ArrayLike | None,
    noise_var: ArrayLike | None,
    phy: Abstraction | None,
    options: object,
    codebook: Codebook,
    variant: Variant,
) -> Selection | None:
    """Run one of the codebook's repeats, if one has these options and suits this channel.

    ``options`` are the fields of a request from ``noise_cov`` on. Nothing may be held.
    """
    for repeat in codebook._repeats:
        if repeat.phy is not phy or repeat.variant is not variant:
            continue
        try:
            fields = repeat.inner.run(H, snr_db, noise_var, options)
        except ValueError:
            # The checks can say where the fault is.
            return None
        if fields is not None:
            return codebook._selection_type._of_vars(repeat.origin, fields)
    return None
