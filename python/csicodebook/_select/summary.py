"""A selection as text, and as Jupyter shows it, from its arrays by field."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._display import html
from .._display.text import counted, shortened

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


def as_text(arrays: Arrays, indices: Sequence[str], is_lazy: bool) -> str:
    """``indices`` names the fields that say what was chosen, the rank aside."""
    rank = arrays["rank"]
    rate = arrays["rate"]
    if is_lazy:
        return f"<Selection: batch {rank.shape}, not yet computed>"
    if not rank.shape:
        chosen = ", ".join(f"{name} {arrays[name]}" for name in ("rank", *indices))
        return f"<Selection: {chosen}, {rate:.4g} bit/s/Hz>"
    if not rank.size:
        return f"<Selection: batch {rank.shape}>"
    ranks, counts = np.unique(rank, return_counts=True)
    shares = (f"rank {r} {n / rank.size:.1%}" for r, n in zip(ranks, counts, strict=True))
    mean = rate.mean(dtype=np.float64)
    return f"<Selection: batch {rank.shape}; {', '.join(shares)}; mean {mean:.4g} bit/s/Hz>"


def as_html(arrays: Arrays, indices: Sequence[str], is_lazy: bool) -> str:
    rank = arrays["rank"]
    facts = [f"batch {rank.shape}" if rank.shape else "one report"]
    if "subband_rate" in arrays:
        facts.append(counted(arrays["subband_rate"].shape[-1], "subband"))
    if is_lazy:
        # Shapes and dtypes are all that a lazy array tells without being computed.
        rows = [{"Field": k, "Shape": a.shape, "Type": a.dtype} for k, a in arrays.items()]
        facts.append("not yet computed")
    elif not rank.shape:
        rows = [_one_report(arrays, indices)]
    else:
        if rank.size:
            facts.append(f"mean {arrays['rate'].mean(dtype=np.float64):.4g} bit/s/Hz")
        rows = [_reports_of_rank(arrays, indices, r) for r in np.unique(rank).tolist()]
    return html.summary("Selection", None, facts, html.table(rows))


def _one_report(arrays: Arrays, indices: Sequence[str]) -> dict[str, Any]:
    with np.errstate(divide="ignore"):
        sinr_db = 10 * np.log10(arrays["sinr"][: int(arrays["rank"])])
    return {
        "Rank": arrays["rank"],
        **{name: shortened(list(map(str, np.ravel(arrays[name]))), 20) for name in indices},
        "Rate (bit/s/Hz)": f"{arrays['rate']:.4g}",
        "SINR by layer (dB)": ", ".join(f"{value:.1f}" for value in sinr_db),
        "CQI": ", ".join(str(cqi) for cqi in arrays["cqi"] if cqi >= 0),
    }


def _reports_of_rank(arrays: Arrays, indices: Sequence[str], rank: int) -> dict[str, Any]:
    here = arrays["rank"] == rank
    cqi = arrays["cqi"][here].T
    return {
        "Rank": rank,
        "Reports": f"{here.sum()} ({here.mean():.1%})",
        "Mean rate (bit/s/Hz)": f"{arrays['rate'][here].mean(dtype=np.float64):.4g}",
        "Mean CQI": ", ".join(f"{each.mean():.1f}" for each in cqi if each.min() >= 0),
        **{f"Commonest {name}": _commonest(arrays[name][here]) for name in indices},
    }


def _commonest(indices: NDArray[Any]) -> str:
    values, counts = np.unique(indices, return_counts=True)
    return f"{values[counts.argmax()]} ({counts.max() / counts.sum():.0%})"
