"""Rate against SNR."""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _check, _extras
from ..simulate import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REFERENCES: dict[str, dict[str, Any]] = {
    "svd": {"color": "0.15", "linestyle": "--", "marker": "_"},
    "random": {"color": "0.5", "linestyle": ":", "marker": "_"},
}
# Close schemes overlap, so each has its own hollow marker as well as its colour.
_MARKERS = "os^Dv<>ph*X"


def rate_curves(result: Results, *, ax: "Axes | None" = None) -> "Axes":
    """Each scheme's rate against SNR, with 95% confidence intervals and its feedback in the legend.

    Parameters
    ----------
    result
        From :func:`csicodebook.simulate.link` or :func:`csicodebook.simulate.sector`.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> results = csi.simulate.link("lte/4tx", snr_db=[0, 10, 20], drops=20, seed=1)
    >>> csi.plot.rate_curves(results).get_ylabel()
    'Rate (bit/s/Hz)'
    """
    _check.instance("result", result, Results)
    if ax is None:
        ax = _extras.require("matplotlib.pyplot").subplots(layout="constrained")[1]
    _check.instance("ax", ax, _extras.require("matplotlib.axes").Axes)
    order, markers = np.argsort(result.snr_db), cycle(_MARKERS)
    curves, labels = [], []
    for scheme, rate, ci in zip(result.schemes, result.rate, result.rate_ci, strict=True):
        style = _REFERENCES.get(scheme) or {"marker": next(markers), "fillstyle": "none"}
        bars = ci[order] if result.drops > 1 else None
        bits = np.mean([result[scheme, snr].feedback_bits_per_s or 0 for snr in result.snr_db])
        # A dollar sign in a user's name would start mathematics.
        name = scheme.replace("$", r"\$")
        labels.append(f"{name} ({bits / 1000:.2f} kbit/s)" if bits else name)
        curves.append(
            ax.errorbar(
                result.snr_db[order], rate[order], bars, elinewidth=0.8, label=labels[-1], **style
            )
        )
    in_sector = next(iter(result)).edge_rate is not None
    ax.set(xlabel="SNR (dB)", ylabel=f"{'Sector sum rate' if in_sector else 'Rate'} (bit/s/Hz)")
    ax.set_ylim(bottom=0)
    ax.grid(alpha=0.3)
    ax.legend(curves, labels, title="Scheme (mean feedback)", fontsize="small")
    return ax
