"""Rate against SNR and against feedback."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _extras
from .._args import check
from .._types import BoolArray, FloatArray
from ..simulate import Point, Results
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
# A longer legend takes two columns.
_MOST_LEGEND_ROWS = 26
# Of a finer sweep, a curve marks every second or third SNR, and so on, and not all get a tick.
_MOST_MARKED_SNRS = 12
# The axis of rates ends this factor above the highest.
_HEADROOM = 1.05
# The axis of feedback is logarithmic if its values differ by more than this factor.
_MOST_LINEAR_RATIO = 4
# An SNR that is this close to one of the result's is that one.
_SAME_SNR_DB = 1e-9


class _Heights(NamedTuple):
    """What the vertical axis shows."""

    label: str
    #: ``[scheme, snr]``, and half the width of each one's 95% interval.
    values: FloatArray
    intervals: FloatArray


def rate_curves(result: Results, *, over: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Each scheme's rate against SNR, with 95% confidence intervals and its feedback in the legend.

    The markers sit on simulated points. If there is only one SNR, they stand side by side.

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
    schemes = [name for name in result.schemes if over is None or name not in _REFERENCES]
    heights = _heights(result, schemes, over)
    order = np.argsort(result.snr_db)
    snrs_db = result.snr_db[order]
    legend_columns = 1 if len(schemes) <= _MOST_LEGEND_ROWS else 2
    legend_rows = math.ceil(len(schemes) / legend_columns)

    ax = _axes.axes(ax, (8.5, max(4.2, 1 + 0.2 * legend_rows)))
    keys = []
    labels = []
    for number, scheme in enumerate(schemes):
        style = _curve_style(scheme, number, snr_count=len(snrs_db))
        if len(snrs_db) == 1:
            # The axis spans one decibel, which the marks share out.
            aside_db = (number + 1) / (len(schemes) + 1) - 0.5
            aside = _extras.require("matplotlib.transforms").Affine2D().translate(aside_db, 0)
            style["transform"] = aside + ax.transData
        label = _curve_label(result, scheme)
        curve, _, _ = ax.errorbar(
            snrs_db,
            heights.values[number, order],
            yerr=heights.intervals[number, order] if result.drops > 1 else None,
            label=label,
            **style,
        )
        keys.append(curve)
        labels.append(label)

    noun = _noun(result).capitalize()
    ax.set(xlabel="SNR (dB)", ylabel=heights.label, title=f"{noun} against SNR")
    if len(snrs_db) == 1:
        (snr_db,) = snrs_db
        ax.set(xlim=(snr_db - 0.5, snr_db + 0.5), title=f"{noun} at {snr_db:g} dB")
    if _has_room_for_ticks(snrs_db):
        ax.set_xticks(snrs_db)
    if over is None:
        _axes.set_range(ax, "y", 0, _HEADROOM * ax.dataLim.ymax or 1)
    ax.grid(alpha=0.3)
    _axes.legend_beside(ax, keys, labels, title="Scheme (mean feedback)", ncols=legend_columns)
    return ax


def _curve_style(scheme: str, number: int, snr_count: int) -> dict[str, Any]:
    """Give a curve its colour and marker. Markers are hollow, since curves often coincide."""
    step = math.ceil(snr_count / _MOST_MARKED_SNRS)
    return _REFERENCES.get(scheme, {"color": f"C{number}"}) | {
        "linewidth": 1.2,
        "elinewidth": 0.8,
        "marker": _MARKERS[number % len(_MARKERS)],
        "markerfacecolor": "none",
        "markevery": (number % step, step),
    }


def _has_room_for_ticks(snrs_db: FloatArray) -> bool:
    """Tell whether ascending SNRs lie far enough apart for each to have a labelled tick."""
    return bool(np.all(np.diff(snrs_db) * _MOST_MARKED_SNRS >= np.ptp(snrs_db)))


def _curve_label(result: Results, scheme: str) -> str:
    """Name a scheme with its feedback, averaged over the SNRs, or a reference in words."""
    if scheme in _REFERENCE_NAMES:
        return _REFERENCE_NAMES[scheme]
    name = _axes.literal(scheme)
    bits_per_s = np.mean(
        [result[scheme, snr_db].feedback_bits_per_s or 0 for snr_db in result.snr_db]
    )
    return f"{name} ({bits_per_s / 1000:.2f} kbit/s)" if bits_per_s else name


def rate_vs_bits(
    result: Results,
    *,
    snr_db: float | None = None,
    over: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Each scheme's rate against the feedback that it sends, with 95% confidence intervals.

    A line joins the schemes that no other beats with as little feedback. Each mark is labelled
    with its scheme, and schemes whose marks would touch share one. The labels are placed anew at
    each drawing, so the figure may be resized. If the feedback spans more than a factor of 4, its
    axis is logarithmic.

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
    column = _snr_column(check.instance("result", result, Results), snr_db)
    snr_db = float(result.snr_db[column])
    schemes = [name for name in result.schemes if name not in _REFERENCES]
    heights = _heights(result, schemes, over)
    has_intervals = result.drops > 1
    kbits = np.array([result[name, snr_db].feedback_bits_per_s or 0 for name in schemes]) / 1000
    rates = heights.values[:, column]
    intervals = heights.intervals[:, column] if has_intervals else np.zeros(len(schemes))
    is_efficient = _efficient(kbits, rates)
    baseline = None if over is None else result[over, snr_db]
    has_notes = is_efficient.sum() <= _MOST_NOTES

    # The figure grows slowly with the number of labels that it must hold.
    growth = min(max(1, (len(schemes) / 10) ** 0.4), 1.8)
    ax = _axes.axes(ax, (7.5 * growth, 4.2 * growth))
    from ._labels import LabelPlacer, Mark

    marks = []
    for number, scheme in enumerate(schemes):
        name = _axes.literal(scheme)
        bar = ax.errorbar(
            kbits[number],
            rates[number],
            yerr=intervals[number] if has_intervals else None,
            label=name,
            **_mark_style(is_efficient[number]),
        )
        note = ""
        if (
            baseline is not None
            and has_notes
            and is_efficient[number]
            and scheme != baseline.scheme
        ):
            note = _trade_off(rates[number], kbits[number], baseline, _noun(result))
        label = _annotate(ax, name, bar.lines[0], is_efficient[number])
        marks.append(Mark(bar=bar, name=name, label=label, note=note))

    frontier = _frontier(kbits, rates, is_efficient)
    ax.plot(frontier[:, 0], frontier[:, 1], color="C0", linewidth=1.2, zorder=2.5)
    interval_lines = [
        np.array([[x, y - interval], [x, y + interval]])
        for x, y, interval in zip(kbits, rates, intervals, strict=True)
    ]

    def precedence(number: int) -> tuple[bool, bool, float]:
        """Of marks that merge, an efficient one stays: the baseline, or else the highest."""
        is_baseline = rates[number] == 0
        return not is_efficient[number], not is_baseline, -rates[number]

    ordered = [marks[number] for number in sorted(range(len(marks)), key=precedence)]
    ax.add_artist(LabelPlacer(ordered, lines=[frontier, *interval_lines]))

    title = f"What feedback buys at an SNR of {snr_db:g} dB"
    ax.set(xlabel="Feedback (kbit/s)", ylabel=heights.label, title=title)
    if kbits.min() > 0 and kbits.max() > _MOST_LINEAR_RATIO * kbits.min():
        _log_bits(ax)
    ax.margins(0.16, 0.14)
    ax.grid(alpha=0.2)
    _efficiency_legend(ax, is_efficient, _noun(result), has_intervals=has_intervals)
    return ax


def _snr_column(result: Results, snr_db: float | None) -> int:
    """Find the position of ``snr_db`` among the result's SNRs. None stands for the only one."""
    snrs_db = result.snr_db.tolist()
    if snr_db is None and len(snrs_db) == 1:
        return 0
    if snr_db is not None:
        distances = abs(result.snr_db - check.number("snr_db", snr_db))
        if distances.min() <= _SAME_SNR_DB:
            return int(distances.argmin())
    raise ValueError(f"snr_db is {check.shown(snr_db)}; it must be one of {snrs_db}")


def _noun(result: Results) -> str:
    """Say what the result measures: a coded link has a throughput, and Shannon's a rate."""
    return "rate" if next(iter(result)).bler is None else "throughput"


def _heights(result: Results, schemes: list[str], over: str | None) -> _Heights:
    """Give the schemes' rates, or their gains in percent over the scheme ``over``."""
    noun = _noun(result)
    if over is None:
        rows = [result.schemes.index(name) for name in schemes]
        is_sector = next(iter(result)).edge_rate is not None
        quantity = f"Sector sum {noun}" if is_sector else noun.capitalize()
        return _Heights(f"{quantity} (bit/s/Hz)", result.rate[rows], result.rate_ci[rows])
    over = check.choice("over", over, result.schemes)
    # [scheme, (gain, interval), snr]
    gains = 100 * np.array([result.gain(name, over=over) for name in schemes])
    label = f"{noun.capitalize()} gain over {_axes.literal(over)} (%)"
    return _Heights(label, values=gains[:, 0], intervals=gains[:, 1])


def _efficient(bits: FloatArray, rates: FloatArray) -> BoolArray:
    """Mark the schemes that no other beats in rate or in bits without losing in the other."""
    # [i, j]: whether scheme j is at least as good as scheme i in both.
    is_as_good = (bits <= bits[:, None]) & (rates >= rates[:, None])
    is_better = is_as_good & ~is_as_good.T
    return np.asarray(~is_better.any(axis=1))


def _frontier(bits: FloatArray, rates: FloatArray, is_efficient: BoolArray) -> FloatArray:
    """Give the corners ``[n, 2]`` of the staircase of the most rate that so many bits can buy."""
    steps = np.unique(np.column_stack([bits, rates])[is_efficient], axis=0)
    ends = [*steps[1:, 0], bits.max()]
    corners = []
    for (start, rate), end in zip(steps, ends, strict=True):
        corners += [(start, rate), (end, rate)]
    return np.array(corners)


def _trade_off(gain_percent: float, kbits: float, baseline: Point, noun: str) -> str:
    """Say how much rate a scheme adds for how many more bits, if the baseline sends any."""
    if not baseline.feedback_bits_per_s:
        return ""
    extra_bits = 1000 * kbits / baseline.feedback_bits_per_s - 1
    return f"{gain_percent:+z.1f}% {noun}\nfor {extra_bits:+z.0%} bits"


def _mark_style(is_efficient: bool) -> dict[str, Any]:
    colours = {"color": "C0"} if is_efficient else {"color": "0.4", "markerfacecolor": "white"}
    return colours | {"marker": "o", "linestyle": "none", "ecolor": "0.75", "elinewidth": 1}


def _annotate(ax: "Axes", name: str, line: Any, is_efficient: bool) -> Any:
    """Bring a mark to the front and label it. The label is moved when the figure is drawn."""
    line.set_zorder(3)
    return ax.annotate(
        name,
        xy=line.get_xydata()[0],
        xytext=(0, 10),
        textcoords="offset points",
        ha="center",
        va="center",
        multialignment="left",
        size="small",
        color="C0" if is_efficient else None,
        in_layout=False,
        arrowprops={"arrowstyle": "-", "color": "0.3", "lw": 0.6, "shrinkA": 0, "shrinkB": 4},
    )


def _log_bits(ax: "Axes") -> None:
    """Make the axis logarithmic: an aperiodic report would crowd the others into a corner."""
    ticker = _extras.require("matplotlib.ticker")
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _efficiency_legend(
    ax: "Axes", is_efficient: BoolArray, noun: str, *, has_intervals: bool
) -> None:
    """Explain the marks below the axes, where the legend can hide none of them."""
    key = _extras.require("matplotlib.lines").Line2D
    keys = {f"most {noun} for the bits": key([], [], color="C0", marker="o")}
    if not is_efficient.all():
        keys["other schemes"] = key([], [], color="0.4", marker="o", mfc="white", ls="none")
    if has_intervals:
        keys["95% interval"] = key([], [], color="0.75", marker="|", ms=10, ls="none")
    _axes.legend_below(ax, list(keys.values()), list(keys))
