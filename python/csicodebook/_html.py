"""The summaries that Jupyter shows.

They set no colours, so they follow the notebook's theme. All text is escaped here, and a user's
names go in ``<code>``, where MathJax does not look for mathematics.
"""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _layouts

if TYPE_CHECKING:
    from ._codebook import Codebook
    from ._select import Selection
    from .feedback._tables import Tables
    from .layers import LayerTable

_MOST_ROWS = 8
_MOST_ITEMS = 8
_CELL = 'style="text-align:left;padding-right:1.2em"'


def codebook(book: "Codebook") -> str:
    rows = []
    for rank in book.ranks:
        allowed = book.allowed(rank)
        count = int(allowed.sum())
        parts = book.i1_shape(rank)
        i1s, i2s = (_listed(np.flatnonzero(allowed.any(axis=axis)).tolist()) for axis in (1, 0))
        rows.append(
            {
                "Rank": rank,
                "Precoders": count if count == allowed.size else f"{count} of {allowed.size}",
                "i1": i1s,
                "i1 flattens": " × ".join(map(str, parts)) if len(parts) > 1 else None,
                "i2": i2s,
                "Bits to number them": (count - 1).bit_length(),
            }
        )
    return _summary("Codebook", book.name, [counted(book.ports, "port")], _table(rows))


def selection(best: "Selection") -> str:
    batch = best.rank.shape
    facts = [f"batch {batch}" if batch else "one report"]
    if best.subband_rate is not None:
        facts.append(counted(best.subband_rate.shape[-1], "subband"))
    if not isinstance(best.rank, np.ndarray | np.generic):
        # Shapes and dtypes are all that a lazy array tells without being computed.
        arrays = {name: array for name, array in vars(best).items() if array is not None}
        fields = [{"Field": k, "Shape": a.shape, "Type": a.dtype} for k, a in arrays.items()]
        return _summary("Selection", None, [*facts, "not yet computed"], _table(fields))
    if not batch:
        return _summary("Selection", None, facts, _table([_one_report(best)]))
    if best.rank.size:
        facts.append(f"mean {best.rate.mean(dtype=np.float64):.4g} bit/s/Hz")
    rows = [_reports_of_rank(best, rank) for rank in np.unique(best.rank).tolist()]
    return _summary("Selection", None, facts, _table(rows))


def _one_report(best: "Selection") -> dict[str, Any]:
    with np.errstate(divide="ignore"):
        sinr_db = 10 * np.log10(best.sinr[: int(best.rank)])
    return {
        "Rank": best.rank,
        "i1": best.i1,
        "i2": _shortened([str(i2) for i2 in np.ravel(best.i2)], 20),
        "Rate (bit/s/Hz)": f"{best.rate:.4g}",
        "SINR by layer (dB)": ", ".join(f"{value:.1f}" for value in sinr_db),
        "CQI": ", ".join(str(cqi) for cqi in best.cqi if cqi >= 0),
    }


def _reports_of_rank(best: "Selection", rank: int) -> dict[str, Any]:
    here = best.rank == rank
    cqi = [column[here] for column in np.moveaxis(best.cqi, -1, 0)]
    return {
        "Rank": rank,
        "Reports": f"{here.sum()} ({here.mean():.1%})",
        "Mean rate (bit/s/Hz)": f"{best.rate[here].mean(dtype=np.float64):.4g}",
        "Mean CQI": ", ".join(f"{each.mean():.1f}" for each in cqi if each.min() >= 0),
        "Commonest i1": _commonest(best.i1[here]),
        "Commonest i2": _commonest(best.i2[here]),
    }


def _commonest(indices: Any) -> str:
    values, counts = np.unique(indices, return_counts=True)
    return f"{values[counts.argmax()]} ({counts.max() / counts.sum():.0%})"


def scheme(tables: "Tables") -> str:
    facts = [counted(tables.codebook.ports, "port"), tables.mode]
    if tables.subbands:
        facts.append(counted(len(tables.subbands), "subband"))
    reports = [
        {
            "Report type": layout.type,
            "Ranks": _listed(layout.ranks),
            "Bits": layout.bits,
            "Fields, in the order sent": _fields(layout.fields),
        }
        for layout in _layouts.distinct(tables, tables.report_types, tables.ranks)
    ]
    indices = [
        {"Ranks": _listed(ranks), **{name: _listed(values) for name, values in lists.items()}}
        for lists, ranks in groupby(tables.ranks, tables.indices)
    ]
    return _summary("Scheme", tables.name, facts, _table(reports) + _table(indices))


def _fields(fields: Sequence[tuple[str, int]]) -> str:
    """Each field's bits. One that repeats is named where it first comes, with its count."""
    counts = {field: fields.count(field) for field in fields}
    return ", ".join(
        f"{name} {f'{count} × ' * (count > 1)}{bits}" for (name, bits), count in counts.items()
    )


def layer_table(table: "LayerTable") -> str:
    widths = ", ".join(f"{name} {bits}" for name, bits in table.fields.items())
    facts = [
        counted(table.max_layers, "layer"),
        f"{counted(len(table), 'row')} in {counted(table.bits, 'bit')}"
        + f" ({widths})" * (len(table.fields) > 1),
    ]
    is_long, every = len(table) > _MOST_ROWS, table.rows
    half = _MOST_ROWS // 2
    rows = [
        {
            "Index": row.index,
            "Bitmap": "".join("●" if used else "○" for used in row.bitmap),
            "Layers": _listed(row.layers),
            "Ports": _listed(row.ports) if row.ports != row.layers else None,
            "Total rank": row.total_rank,
            "n_scid": row.n_scid,
            "Walsh length": row.walsh_length,
            "Mode": row.mode,
        }
        for row in ([*every[:half], *every[-half:]] if is_long else every)
    ]
    if is_long:
        rows.insert(half, {"Index": "…"})
    return _summary("LayerTable", table.name, facts, _table(rows))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _listed(values: Iterable[int]) -> str:
    return _shortened(_layouts.runs(values), _MOST_ITEMS) or "none"


def _shortened(items: list[str], most: int) -> str:
    return ", ".join(items if len(items) <= most else [*items[: most - 2], "…", items[-1]])


def _table(rows: Sequence[dict[str, Any]]) -> str:
    """The columns are the keys of the first row, less those that are None throughout."""
    if not rows:
        return ""
    names = [name for name in rows[0] if any(row.get(name) is not None for row in rows)]

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = ("" if cell is None else escape(str(cell)) for cell in cells)
        return f"<tr>{''.join(f'<{tag} {_CELL}>{text}</{tag}>' for text in texts)}</tr>"

    body = "".join(line("td", map(row.get, names)) for row in rows)
    return (
        '<table style="margin:0.3em 0 0.6em;width:auto">'
        f"<thead>{line('th', names)}</thead><tbody>{body}</tbody></table>"
    )


def _summary(kind: str, name: str | None, facts: Sequence[str], tables: str) -> str:
    named = "" if name is None else f" <code>{escape(name)}</code>"
    return f"<div><div><b>{kind}</b>{named}: {escape(', '.join(facts))}</div>{tables}</div>"
