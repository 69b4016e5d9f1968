"""What ``csicodebook select`` says about its reports: the figures, and their layout as text."""

from typing import Any

import numpy as np

from .._select import Selection

# So many of the commonest precoders are listed.
_COMMONEST = 5
# The characters of each index's column.
_COLUMN_WIDTHS = {"rank": 4, "i1": 5, "i2": 3, "i11": 5, "i12": 5}
_LABEL_WIDTH = 11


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
