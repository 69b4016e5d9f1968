"""Rate against SNR and against feedback."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _extras
from .._args import check
from .._types import BoolArray, FloatArray
from ..simulate import Results
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REFERENCES: dict[str, dict[str, Any]] = {
    "svd": {"color": "0.15", "linestyle": "--"},
    "random": {"color": "0.5", "linestyle": ":"},
}
_REFERENCE_NAMES = {"svd": "svd of the exact channel", "random": "random precoder"}
# One more than there are colours, so that no pair of the two comes back soon.
_MARKERS = "os^Dv<>ph*X"
# With more efficient schemes than this, their figures would crowd the plot.
_MOST_NOTES = 6


def rate_curves(result: Results, *, over: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Each scheme's rate against SNR, with 95% confidence intervals and its feedback in the legend.

    Curves often lie close together, so each carries its marker at a place of its own, and the
    intervals stand side by side. At a single SNR the marks do too.

    Parameters
    ----------
    result
        From :func:`csicodebook.simulate.link` or :func:`csicodebook.simulate.sector`.
    over
        Show the gain in percent over this scheme, which parts close curves. The references are
        then left out, as in :func:`rate_vs_bits`.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> results = csi.simulate.link("lte/4tx", snr_db=[0, 10, 20], drops=20, seed=1)
    >>> csi.plot.rate_curves(results).get_ylabel()
    'Rate (bit/s/Hz)'
    """
    check.instance("result", result, Results)
    names = [name for name in result.schemes if over is None or name not in _REFERENCES]
    quantity, heights, intervals = _heights(result, names, over)
    order = np.argsort(result.snr_db)
    noun = _noun(result).capitalize()
    snrs = result.snr_db[order]
    rows = len(names) if len(names) <= 26 else -(-len(names) // 2)

    ax = _axes.axes(ax, (8.5, max(4.2, 1 + 0.2 * rows)))
    lines, transforms = (_extras.require(f"matplotlib.{part}") for part in ("lines", "transforms"))
    keys = []
    labels = []
    for k, (scheme, height, ci) in enumerate(zip(names, heights, intervals, strict=True)):
        bits = np.mean([result[scheme, snr].feedback_bits_per_s or 0 for snr in snrs])
        name = _axes.literal(scheme)
        labels.append(f"{name} ({bits / 1000:.2f} kbit/s)" if bits else name)
        labels[-1] = _REFERENCE_NAMES.get(scheme, labels[-1])
        mark: dict[str, Any] = {"marker": _MARKERS[k % len(_MARKERS)], "markerfacecolor": "white"}
        style = _REFERENCES.get(scheme, {"color": f"C{k}"}) | {"linewidth": 1.2}
        share = (k + 1) / (len(names) + 1)
        options: dict[str, Any] = style | {"elinewidth": 0.8, "label": labels[-1]}
        if len(snrs) == 1:
            place = transforms.Affine2D().translate(share - 0.5, 0)
            options |= mark | {"transform": place + ax.transData}
        curve = ax.errorbar(snrs, height[order], ci[order] if result.drops > 1 else None, **options)
        if len(snrs) > 1:
            inches = (share - 0.5) * min(0.02 * len(names), 0.25)
            aside = transforms.ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)
            for bars in curve[2]:
                bars.set_transform(ax.transData + aside)
            x = snrs[0] + share * (snrs[-1] - snrs[0])
            ax.plot(x, np.interp(x, snrs, height[order]), color=style["color"], zorder=3, **mark)
        keys.append(lines.Line2D([], [], **style, **mark))
    ax.set(xlabel="SNR (dB)", ylabel=quantity, title=f"{noun} against SNR")
    if len(snrs) == 1:
        ax.set(xlim=snrs[0] + np.array([-0.5, 0.5]), xticks=snrs, title=f"{noun} at {snrs[0]:g} dB")
    if over is None:
        ax.set_ylim(bottom=0)
    ax.grid(alpha=0.3)
    title = "Scheme (mean feedback)"
    columns = -(-len(names) // rows)
    _axes.legend_beside(ax, keys, labels, title=title, ncols=columns)
    return ax


def rate_vs_bits(
    result: Results,
    *,
    snr_db: float | None = None,
    over: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Each scheme's rate against the feedback that it sends, with 95% confidence intervals.

    A line joins the schemes that no other beats with as little feedback. Each mark is labelled
    with its scheme, and schemes whose marks would touch share one.

    The references are left out: they lie so far off that they would hide the differences.

    Parameters
    ----------
    result
        From :func:`csicodebook.simulate.link` or :func:`csicodebook.simulate.sector`.
    snr_db
        One of the result's; it may be left out if there is only one.
    over
        Show the gain in percent over this scheme or reference. All ran on the same drops, so
        these intervals are much narrower than those of the rates. The best schemes' labels then
        say how much rate they add, and for how many more bits.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> results = csi.simulate.link(["lte/4tx", "nec/1.2"], snr_db=10, drops=20, seed=1)
    >>> csi.plot.rate_vs_bits(results, over="lte/4tx").get_ylabel()
    'Rate gain over lte/4tx (%)'
    """
    snrs = check.instance("result", result, Results).snr_db.tolist()
    if snr_db is None and len(snrs) == 1:
        snr_db = snrs[0]
    if snr_db is None or not np.isclose(snrs, check.number("snr_db", snr_db), 0, 1e-9).any():
        raise ValueError(f"snr_db is {check.shown(snr_db)}; it must be one of {snrs}")
    points = [result[name, snr_db] for name in result.schemes if name not in _REFERENCES]
    names = [point.scheme for point in points]
    column = snrs.index(points[0].snr_db)
    quantity, heights, intervals = _heights(result, names, over)
    y = heights[:, column]
    ci = intervals[:, column] if result.drops > 1 else np.zeros(len(names))
    x = np.array([point.feedback_bits_per_s or 0 for point in points]) / 1000
    best = _efficient(x, y)
    base = None if over is None else result[over, snr_db]

    grown = min(max(1, (len(names) / 10) ** 0.4), 1.8)
    ax = _axes.axes(ax, (7.5 * grown, 4.2 * grown))
    from ._labels import LabelPlacer, Mark

    marks = []
    for k, name in enumerate(names):
        bars = ci[k] if result.drops > 1 else None
        bar = ax.errorbar(x[k], y[k], bars, label=_axes.literal(name), **_mark_style(best[k]))
        note = ""
        if base and base.feedback_bits_per_s and best[k] and best.sum() <= _MOST_NOTES:
            more = 1000 * x[k] / base.feedback_bits_per_s - 1
            note = f"{y[k]:+z.1f}% {_noun(result)}\nfor {more:+z.0%} bits" * (name != base.scheme)
        marks.append(Mark(bar, _axes.literal(name), _label(ax, name, bar[0], best[k]), note))
    # The most rate that so much feedback can buy.
    steps = np.unique(np.c_[x, y][best], axis=0)
    stairs = np.c_[np.r_[steps[:, 0].repeat(2)[1:], x.max()], steps[:, 1].repeat(2)]
    ax.plot(*stairs.T, color="C0", linewidth=1.2, zorder=2.5)
    obstacles = [stairs, *np.array([[x, y - ci], [x, y + ci]]).transpose(2, 0, 1)]
    # Of marks that merge, an efficient one stays, and of those the baseline.
    first = sorted(range(len(names)), key=lambda k: (not best[k], y[k] != 0, -y[k]))
    ax.add_artist(LabelPlacer([marks[k] for k in first], obstacles))

    title = f"What feedback buys at an SNR of {points[0].snr_db:g} dB"
    ax.set(xlabel="Feedback (kbit/s)", ylabel=quantity, title=title)
    if x.max() > 4 * x.min() > 0:
        _log_bits(ax)
    ax.margins(0.16, 0.14)
    ax.grid(alpha=0.2)
    _efficiency_legend(ax, best, _noun(result), has_intervals=result.drops > 1)
    return ax


def _noun(result: Results) -> str:
    return "rate" if next(iter(result)).bler is None else "throughput"


def _heights(
    result: Results, names: list[str], over: str | None
) -> tuple[str, FloatArray, FloatArray]:
    """What the vertical axis shows, and its values and their intervals: ``[scheme, snr]``."""
    noun = _noun(result)
    if over is None:
        rows = [result.schemes.index(name) for name in names]
        in_sector = next(iter(result)).edge_rate is not None
        quantity = f"{('sector sum ' * in_sector + noun).capitalize()} (bit/s/Hz)"
        return quantity, result.rate[rows], result.rate_ci[rows]
    over = check.choice("over", over, result.schemes)
    gains = 100 * np.array([result.gain(name, over=over) for name in names])
    return f"{noun.capitalize()} gain over {_axes.literal(over)} (%)", gains[:, 0], gains[:, 1]


def _efficient(bits: FloatArray, rates: FloatArray) -> BoolArray:
    """The schemes that no other beats in rate or bits without losing in the other."""
    as_good = (bits <= bits[:, None]) & (rates >= rates[:, None])
    return np.asarray(~(as_good & ~as_good.T).any(axis=1))


def _mark_style(is_best: bool) -> dict[str, Any]:
    colours = {"color": "C0"} if is_best else {"color": "0.4", "markerfacecolor": "white"}
    return colours | {"marker": "o", "linestyle": "none", "ecolor": "0.75", "elinewidth": 1}


def _label(ax: "Axes", name: str, line: Any, is_best: bool) -> Any:
    line.set_zorder(3)
    return ax.annotate(
        _axes.literal(name),
        line.get_xydata()[0],
        (0, 10),
        textcoords="offset points",
        ha="center",
        va="center",
        multialignment="left",
        size="small",
        color="C0" if is_best else None,
        in_layout=False,
        arrowprops={"arrowstyle": "-", "color": "0.3", "lw": 0.6, "shrinkA": 0, "shrinkB": 4},
    )


def _log_bits(ax: "Axes") -> None:
    """Spreads the periodic reports, which an aperiodic one would crowd into a corner."""
    ticker = _extras.require("matplotlib.ticker")
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _efficiency_legend(ax: "Axes", best: BoolArray, noun: str, *, has_intervals: bool) -> None:
    """Below the axes, where it can hide no mark."""
    key = _extras.require("matplotlib.lines").Line2D
    keys = {f"most {noun} for the bits": key([], [], color="C0", marker="o")}
    if not best.all():
        keys["other schemes"] = key([], [], color="0.4", marker="o", mfc="white", ls="none")
    if has_intervals:
        keys["95% interval"] = key([], [], color="0.75", marker="|", ms=10, ls="none")
    _axes.legend_below(ax, list(keys.values()), list(keys))
