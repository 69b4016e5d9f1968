"""A selection as text, as Jupyter shows it and as a DataFrame, from its arrays by field."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _extras
from .._display import html
from .._display.text import counted, shortened

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


def as_text(arrays: Arrays, indices: Sequence[str], is_lazy: bool) -> str:
    """Sum a selection up in a line. ``indices`` names the fields to show beside the rank."""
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
    shares = (f"rank {r} {count / rank.size:.1%}" for r, count in zip(ranks, counts, strict=True))
    mean = rate.mean(dtype=np.float64)
    return f"<Selection: batch {rank.shape}; {', '.join(shares)}; mean {mean:.4g} bit/s/Hz>"


def as_html(arrays: Arrays, indices: Sequence[str], is_lazy: bool) -> str:
    rank = arrays["rank"]
    facts = [f"batch {rank.shape}" if rank.shape else "one report"]
    precoder_shape = arrays["precoder"].shape[rank.ndim :]
    # Only a Doppler precoder is [intervals, subbands, ports, layers].
    if len(precoder_shape) == 4:
        facts.append(counted(precoder_shape[0], "interval"))
    if "subband_rate" in arrays:
        facts.append(counted(arrays["subband_rate"].shape[-1], "subband"))
    if is_lazy:
        # Shapes and dtypes are all that a lazy array tells without being computed.
        rows = [
            {"Field": name, "Shape": array.shape, "Type": array.dtype}
            for name, array in arrays.items()
        ]
        facts.append("not yet computed")
    elif not rank.shape:
        rows = [_one_report(arrays, indices)]
    else:
        if rank.size:
            facts.append(f"mean {arrays['rate'].mean(dtype=np.float64):.4g} bit/s/Hz")
        rows = [_reports_of_rank(arrays, indices, r) for r in np.unique(rank).tolist()]
    return html.summary("Selection", None, facts, html.table(rows))


def as_dataframe(arrays: Arrays) -> Any:
    """Make a row for each report, and a column for each element of each array after the batch."""
    pandas = _extras.require("pandas")
    batch = arrays["rank"].shape
    columns = {}
    for name, array in arrays.items():
        for element in np.ndindex(array.shape[len(batch) :]):
            columns["_".join([name, *map(str, element)])] = array[(..., *element)].ravel()
    if len(batch) < 2:
        return pandas.DataFrame(columns).rename_axis("report")
    names = [f"axis_{axis}" for axis in range(len(batch))]
    return pandas.DataFrame(columns, pandas.MultiIndex.from_product(map(range, batch), names=names))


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
    has_rank = arrays["rank"] == rank
    mean_cqis = [cqis.mean() for cqis in arrays["cqi"][has_rank].T if cqis.min() >= 0]
    return {
        "Rank": rank,
        "Reports": f"{has_rank.sum()} ({has_rank.mean():.1%})",
        "Mean rate (bit/s/Hz)": f"{arrays['rate'][has_rank].mean(dtype=np.float64):.4g}",
        "Mean CQI": ", ".join(f"{mean:.1f}" for mean in mean_cqis),
        **{f"Commonest {name}": _commonest(arrays[name][has_rank]) for name in indices},
    }


def _commonest(indices: NDArray[Any]) -> str:
    values, counts = np.unique(indices, return_counts=True)
    return f"{values[counts.argmax()]} ({counts.max() / counts.sum():.0%})"
