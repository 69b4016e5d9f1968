"""What ``csicodebook select`` says: its warnings, its figures, and their layout as text.

The warnings are for a channel that can be searched, but probably not as its owner meant.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._args.axes import Axes
from .._select import Selection
from ..simulate._engine.sources import has_doubtful_rx

# A channel whose mean power is this close to 1 is taken to be normalised.
_NORMALISED_WITHIN_DB = 10
# The received SNRs of real links. Outside them, a noise variance is probably in other units.
_LOWEST_USUAL_SNR_DB = -30
_HIGHEST_USUAL_SNR_DB = 80

# So many of the commonest precoders are listed.
_COMMONEST = 5
# The characters of each index's column.
_COLUMN_WIDTHS = {"rank": 4, "i1": 5, "i2": 3, "i11": 5, "i12": 5}
_LABEL_WIDTH = 11


def doubts_of_parts(H: NDArray[Any], axes: Axes) -> list[str]:
    """Warn of a real array with an axis of length 2, which may hold real and imaginary parts."""
    if H.dtype.kind == "c":
        return []
    suspects = [axis for axis in axes.batch if H.shape[axis] == 2]
    # A last axis of parts passes for two transmit antennas. Plain 2 × 2 matrices are let be.
    is_square_stack = H.ndim == 3 and H.shape[1] == 2
    if H.ndim >= 3 and H.shape[-1] == 2 and not is_square_stack:
        suspects.append(H.ndim - 1)
    if not suspects:
        return []
    axis = suspects[-1]
    return [
        f"the channel is real, with shape {H.shape}. If axis {axis} holds the real and imaginary "
        f"parts, pass --complex-axis {axis}."
    ]


def doubts_of_antennas(H: NDArray[Any], axes: Axes, rx: int, tx: int) -> list[str]:
    """Warn of so many receive antennas that their axis probably holds something else."""
    if not has_doubtful_rx(rx, tx):
        return []
    return [
        f"the channel has shape {H.shape}, which is read as {rx:,} receive antennas on axis "
        f"{axes.named['rx_axis']}. If they are on another axis, name it with --rx-axis; if there "
        "is one antenna and no axis for it, pass --rx-axis none."
    ]


def doubts_of_power(power: float, snr_db: float, noise_var: float | None) -> list[str]:
    """Warn of a mean power, as with path loss, at which the stated noise means little."""
    if power == 0:
        return ["the channel is all zeros, so no SNR means anything"]
    gain_db = 10 * math.log10(power)
    received_db = snr_db + gain_db
    if abs(gain_db) <= _NORMALISED_WITHIN_DB:
        return []
    if noise_var is not None and _LOWEST_USUAL_SNR_DB <= received_db <= _HIGHEST_USUAL_SNR_DB:
        return []
    stated = f"--snr-db {snr_db:g}" if noise_var is None else f"--noise-var {noise_var:g}"
    return [
        f"the channel's mean power is {power:.3g} ({gain_db:+.1f} dB), so {stated} gives a "
        f"received SNR of {received_db:.1f} dB. Pass --normalize to scale it to unit power, or "
        "give the true --noise-var."
    ]


def statistics(best: Selection) -> dict[str, Any]:
    """Count the ranks and precoders of some reports, and average their rates and first CQIs."""
    reports = best.rank.size
    ranks, counts = np.unique(best.rank, return_counts=True)
    return {
        "reports": reports,
        "rank_shares": dict(zip(ranks.tolist(), counts / reports, strict=True)),
        "commonest_precoders": _commonest_precoders(best),
        "mean_rate": float(best.rate.mean(dtype=np.float64)),
        "mean_cqi": float(best.cqi[..., 0].mean()),
    }


def _commonest_precoders(best: Selection) -> list[dict[str, float]]:
    """List the indices and the share of the precoders that were chosen most often.

    Each subband's i2 counts once. Type II seldom repeats a precoder, so only its beams count.
    """
    names = ["rank", *best._index_names()]
    by_report = [getattr(best, name).reshape(best.rank.size, -1) for name in names]
    indices = np.broadcast_arrays(*by_report)
    sizes = [int(index.max()) + 1 for index in indices]
    # One number for each combination of indices, so that they can be counted together.
    numbers, uses = np.unique(np.ravel_multi_index(indices, sizes), return_counts=True)
    commonest = []
    for position in np.argsort(-uses, kind="stable")[:_COMMONEST]:
        values = map(int, np.unravel_index(numbers[position], sizes))
        precoder: dict[str, float] = dict(zip(names, values, strict=True))
        precoder["share"] = uses[position] / uses.sum()
        commonest.append(precoder)
    return commonest


def as_text(summary: dict[str, Any]) -> str:
    """Lay out one noise level's summary, whose keys are those that --json prints."""
    source = summary["file"] or "built-in, highly correlated"
    if summary["variable"] is not None:
        source += f", variable {summary['variable']}"
        if summary["imag"] is not None:
            source += f" + j {summary['imag']}"
    rx_place = "(no axis)" if summary["rx_axis"] is None else f"on axis {summary['rx_axis']}"
    shares = [f"rank {rank}: {share:.1%}" for rank, share in summary["rank_shares"].items()]
    templates = {
        "channel": "{source}; shape {shape}, mean power {mean_power:.3g}",
        "antennas": "{rx:,} rx {rx_place}, {tx} tx on axis {tx_axis}",
        "codebook": "{codebook}; {metric} at {snr_db:.4g} dB",
        "reports": "{reports:,}; {shares}",
        "mean rate": "{mean_rate:.4g} bit/s/Hz; mean CQI {mean_cqi:.1f}",
        "speed": "{matrices_per_second:,.0f} matrices/s, in {seconds:.3f} s",
    }
    fields = summary | {"source": source, "rx_place": rx_place, "shares": ", ".join(shares)}
    rows = [(label, template.format(**fields)) for label, template in templates.items()]

    precoders = summary["commonest_precoders"]
    names = [name for name in precoders[0] if name != "share"]
    heading = " ".join(name.rjust(_COLUMN_WIDTHS[name]) for name in names)
    rows.append(("commonest", f"{heading}   share"))
    for precoder in precoders:
        indices = " ".join(str(precoder[name]).rjust(_COLUMN_WIDTHS[name]) for name in names)
        rows.append(("", f"{indices} {precoder['share']:7.1%}"))
    return "\n".join(label.ljust(_LABEL_WIDTH) + text for label, text in rows)
