"""Report bit layouts."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from .._args import check
from .._display.text import counted, ranks_text
from ..feedback import Scheme
from ..feedback._summary import distinct
from . import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each field in words, and its colour in every scheme: pale, so that black text reads on it.
_FIELDS = {
    "ri": ("rank", "#fdb462"),
    "ri_pmi1": ("rank with first PMI", "#fb9a8f"),
    "pmi1": ("first PMI", "#b3de69"),
    "pmi2": ("second or only PMI", "#8dd3c7"),
    "subband_pmi2": ("subband's PMI", "#ccebc5"),
    "cqi": ("CQI", "#80b1d3"),
    "cqi_delta": ("CQI difference", "#bebada"),
    "cqi2": ("second CQI", "#bebada"),
    "cqi_offset": ("subband offset of CQI", "#c6dbef"),
    "cqi2_offset": ("offset of second CQI", "#e3e0f3"),
    "subband_cqi": ("subband's CQI", "#c6dbef"),
    "subband_cqi_delta": ("subband's CQI difference", "#e3e0f3"),
    "second_cqi": ("later CQI", "#80b1d3"),
    "second_cqi_offset": ("subband offset of later CQI", "#c6dbef"),
    "second_subband_cqi": ("subband's later CQI", "#c6dbef"),
    "pti": ("precoding type", "#ffed6f"),
    "label": ("preferred subband", "#fccde5"),
    "stronger": ("stronger stream", "#e5c494"),
    "cri": ("resource", "#d9b3e6"),
    "li": ("strongest layer", "#f2d7a0"),
    "nonzero": ("number of coefficients", "#ffed6f"),
    "i11": ("beam rotation or first port", "#b3de69"),
    "i12": ("beams or ports", "#8dd3c7"),
    "i13": ("strongest coefficient", "#fb9a8f"),
    "i14": ("wideband amplitudes", "#fccde5"),
    "i15": ("window of taps", "#d9b3e6"),
    "i16": ("taps", "#ccebc5"),
    "i17": ("bitmap", "#d9d9d9"),
    "i18": ("strongest coefficient", "#fb9a8f"),
    "i110": ("Doppler shift", "#fdb462"),
    "i21": ("phases", "#bebada"),
    "i22": ("subband amplitudes", "#f2d7a0"),
    "i23": ("polarisation's amplitude", "#fccde5"),
    "i24": ("amplitudes", "#f2d7a0"),
    "i25": ("phases", "#bebada"),
    "padding": ("", "#e5e5e5"),
}
_OTHER_COLOUR = "#e5c494"
# A digit needs about this share of the axis.
_DIGIT_WIDTH = 0.022
# Between fields that are narrower than this share, borders would hide the colour.
_BORDERED_WIDTH = 0.008


def report_layout(
    scheme: Scheme,
    *,
    rank: int | None = None,
    report_type: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A bar for each report: its fields in the order sent, each marked with its bits.

    Ranks at which a report has the same layout share a bar. Like fields in a row, one for each
    subband, are marked together, as in "9 × 2". Type II's part 2 is shown at its longest.

    Parameters
    ----------
    rank, report_type
        Show only this one.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> ax = csi.plot.report_layout(csi.feedback.scheme("nec/1.2", max_rank=2))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['5, ranks 1-2', '2b, rank 1', '2b, rank 2']
    """
    check.instance("scheme", scheme, Scheme)
    ranks = scheme.ranks
    if rank is not None:
        if check.integer("rank", rank, 1) not in ranks:
            raise ValueError(f"rank is {rank}; scheme {scheme.name!r} has ranks {ranks}")
        ranks = (int(rank),)
    types = scheme.report_types
    if report_type is not None:
        types = (check.choice("report_type", report_type, types),)
    reports = distinct(scheme._codec, types, ranks)
    if not reports:
        raise ValueError(
            f"rank is {rank}, at which scheme {scheme.name!r} never sends report type {types[0]!r}"
        )
    longest = max(1, *(report.bits for report in reports))

    ax = _axes.axes(ax, (9, max(2.4, 1.2 + 0.36 * len(reports))))
    legend: dict[str, Any] = {}
    for row, report in enumerate(reports):
        legend |= _draw_fields(ax, report.fields, row, longest)
        total = counted(report.bits, "bit")
        if report.varies:
            total = f"up to {total}"
        ax.annotate(total, (report.bits, row), (4, 0), textcoords="offset points", va="center")
    labels = [f"{report.type}, {ranks_text(report.ranks)}" for report in reports]
    ax.set_yticks(range(len(reports)), labels)
    # The totals stand to the right of the bars, and "up to" needs more room.
    stretch = 1.35 if any(report.varies for report in reports) else 1.2
    _axes.set_range(ax, "x", 0, stretch * longest)
    ax.set_ylim(len(reports) - 0.5, -0.5)
    ax.set(xlabel="Position in the report (bits)", ylabel="Report type")
    ax.set_title(f"The bits of each report in {_axes.literal(scheme.name)}")
    _axes.whole_ticks(ax.xaxis)
    if legend:
        _axes.legend_beside(ax, list(legend.values()), list(legend))
    return ax


def _draw_fields(
    ax: "Axes", fields: Sequence[tuple[str, int]], row: int, longest: int
) -> dict[str, Any]:
    """Draw one report's fields, and give the legend's entry for each kind of them.

    ``longest`` is the bits of the longest report, which sets the scale.
    """
    legend = {}
    start = 0
    for (name, bits), run in groupby(fields):
        count = len(list(run))
        run_bits = count * bits
        words, colour = _FIELDS.get(name, ("", _OTHER_COLOUR))
        bar_bits = bits if bits / longest >= _BORDERED_WIDTH else run_bits
        lefts = list(range(start, start + run_bits, bar_bits))
        bars = ax.barh(row, bar_bits, height=0.7, left=lefts, color=colour, edgecolor="0.3", lw=0.6)
        legend[f"{words} ({name})" if words else name] = bars

        text = f"{count} × {bits}" if count > 1 else str(bits)
        has_room = run_bits / longest >= _DIGIT_WIDTH * len(text.replace(" ", ""))
        if has_room:
            # The backing hides the borders between the fields of a run.
            backing = {"facecolor": colour, "linewidth": 0, "pad": 1} if count > 1 else None
            centre = start + run_bits / 2
            ax.text(
                centre, row, text, ha="center", va="center", color="k", size="small", bbox=backing
            )
        start += run_bits
    return legend
