"""The one way into the core's searches, for ``csi.select`` and for the schemes."""

from collections.abc import Collection
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .._args import check
from .._args.noise import one_noise
from .._codebook import Codebook
from .._core import select as core
from .._type2 import Type2Codebook
from .._types import IntArray
from ..phy import Abstraction
from . import cqi, options
from .layout import arrange, channel_axes
from .origin import origin_of
from .selection import Selection, set_origin
from .type2 import Type2Selection, pmi_subbands


class Variant(NamedTuple):
    """What a scheme can ask of a search, and a user cannot."""

    #: Choose among the ranks of this transmission, and search no precoders.
    open_loop: core.OpenLoop | None = None
    #: Each report's i2, in the shape of ``hold_rank`` and ``hold_i1``, which must be given.
    hold_i2: IntArray | None = None
    #: Give the rates and CQIs as the mean over every allowed i2 of the chosen rank and i1.
    random_i2: bool = False
    #: With ``phy``, give as ``sinr`` each layer's mean information, ``[..., layers, modulations]``.
    with_information: bool = False
    #: For Type II, the samples of each precoder, where they do not follow from ``subbands``.
    pmi_subbands: list[int] | None = None


PLAIN = Variant()
#: A codebook remembers so many different searches.
_REPEATS = 8
_new = object.__new__
_set_attribute = object.__setattr__


def select(
    H: ArrayLike,
    codebook: Codebook,
    variant: Variant,
    /,
    snr_db: ArrayLike | None = None,
    noise_var: ArrayLike | None = None,
    noise_cov: ArrayLike | None = None,
    metric: str = "mmse",
    ranks: int | Collection[int] | None = None,
    rx_axis: int | None = -2,
    tx_axis: int = -1,
    freq_axis: int | None = None,
    time_axis: int | None = None,
    subbands: ArrayLike | None = None,
    pmi: str | None = None,
    cqi_table: cqi.CqiTable | ArrayLike = "64qam",
    hold_rank: ArrayLike | None = None,
    hold_i1: ArrayLike | None = None,
    threads: int | None = None,
    phy: Abstraction | None = None,
) -> Selection:
    """:func:`csicodebook.select` on an array in memory."""
    asked = (
        variant, noise_cov, metric, ranks, rx_axis, tx_axis, freq_axis, time_axis, subbands, pmi,
        cqi_table, hold_rank, hold_i1, threads, phy,
    )  # fmt: skip
    return answer(H, codebook, snr_db, noise_var, asked)


def answer(
    H: ArrayLike, codebook: Codebook, snr_db: Any, noise_var: Any, asked: tuple[Any, ...]
) -> Selection:
    """:func:`select`, with the variant and then the options from ``noise_cov`` on as ``asked``."""
    if not isinstance(codebook, Codebook):
        check.instance("codebook", codebook, Codebook)
    for repeat, kind, origin in codebook._repeats:
        try:
            fields = repeat.run(H, snr_db, noise_var, asked)
        except ValueError:
            # The checks can say where the fault is.
            break
        if fields:
            # The constructor would be a tenth of a one-matrix call.
            best: Selection = _new(kind)
            _set_attribute(best, "__dict__", fields)
            set_origin(best, origin)
            return best
    return _check_and_select(H, codebook, snr_db, noise_var, asked)


def _check_and_select(
    given_H: ArrayLike, codebook: Codebook, snr_db: Any, noise_var: Any, asked: tuple[Any, ...]
) -> Selection:
    """It leaves the codebook a repeat of this search, if that can do without the checks."""
    (
        variant, noise_cov, metric, ranks, rx_axis, tx_axis, freq_axis, time_axis, subbands, pmi,
        cqi_table, hold_rank, hold_i1, threads, phy,
    ) = asked  # fmt: skip
    H = check.complexes("H", given_H)
    type2 = codebook if isinstance(codebook, Type2Codebook) else None
    inner = codebook._core if type2 is None else type2._type2
    open_loop = variant.open_loop
    noise_name, noise = one_noise(snr_db, noise_var, noise_cov)
    axes = rx_axis, tx_axis, freq_axis, time_axis
    layout = arrange(H, inner.ports, noise_name, noise, axes, check_covariances=False)
    searched = options.ranks(
        ranks, codebook, layout.H.shape[-2], open_loop.ranks if open_loop else ()
    )
    origin = None if open_loop else origin_of(codebook, tuple(searched))
    given: dict[str, Any] = {"random_i2": variant.random_i2, "threads": check.threads(threads)}
    if subbands is not None or pmi is not None:
        frequencies = None if freq_axis is None else H.shape[freq_axis]
        if split := options.subbands(subbands, pmi, frequencies):
            given |= {"cqi_subbands": split[0], "pmi_subbands": split[0] if split[1] else None}
    if type2 is not None:
        if hold_i1 is not None:
            raise ValueError(f"hold_i1 is given, but {type2.name} has no i1; hold only the rank")
        own = given.get("pmi_subbands")
        given["pmi_subbands"] = variant.pmi_subbands or pmi_subbands(type2, subbands, own)
    held = options.hold(hold_rank, hold_i1, variant.hold_i2, searched, layout.batch)
    if held:
        layout = layout._replace(batch=held[0].shape)
    metric = options.metric(metric)
    table = cqi.thresholds(cqi_table)
    if phy is not None:
        given["phy"] = cqi.coded_link(phy, cqi_table)._core
        given["with_information"] = variant.with_information
    call = core.Call(open_loop or inner, searched, metric, table, **given)

    def name_bad_value() -> None:
        """The core notices bad values in passing. Finding them first would slow a large batch."""
        arrange(H, inner.ports, noise_name, noise, axes)
        options.check_held(hold_rank, hold_i1, None if open_loop else codebook, searched)
        check.all_finite(H=H)

    if 0 in layout.batch:
        name_bad_value()
    with check.explained_by(name_bad_value):
        arrays = call.run(layout, held)
    if variant.with_information:
        arrays["sinr"] = arrays.pop("information")
    best = Selection(**arrays) if type2 is None else Type2Selection._of(origin, arrays)
    set_origin(best, origin)
    if H is given_H and isinstance(noise, float | int) and not held and phy is None:
        found = channel_axes(H.shape, axes)
        order = [*found.batch, *found.named.values()]
        report = layout.H.shape[len(found.batch) :]
        if repeat := core.Repeat.of(call, asked, order, report, dict.fromkeys(vars(best))):
            codebook._repeats[:] = (repeat, type(best), origin), *codebook._repeats[: _REPEATS - 1]
    return best
