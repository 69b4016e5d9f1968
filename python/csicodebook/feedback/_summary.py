"""A scheme as text, Jupyter and plots show it, with like ranks merged."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from .._display import html
from .._display.text import counted, listed
from ._codec import Codec


class Layout(NamedTuple):
    type: str
    ranks: list[int]
    fields: tuple[tuple[str, int], ...]
    #: Whether this is only the longest report.
    varies: bool

    @property
    def bits(self) -> int:
        return sum(bits for _, bits in self.fields)


def distinct(codec: Codec, types: Iterable[str], ranks: Sequence[int]) -> list[Layout]:
    """List each layout of each report type, with the ranks at which it is sent."""
    ranks_by_layout: dict[tuple[str, tuple[tuple[str, int], ...]], list[int]] = {}
    for name in types:
        layouts = codec.layouts(name)
        for rank in filter(layouts.__contains__, ranks):
            ranks_by_layout.setdefault((name, layouts[rank]), []).append(rank)
    return [
        Layout(name, shared, fields, codec.types[name].varies)
        for (name, fields), shared in ranks_by_layout.items()
    ]


def as_text(codec: Codec, ports: int, choices: list[str]) -> str:
    ranks = codec.inner.ranks
    sizes = []
    for name, report_type in codec.types.items():
        lengths = sorted({layout.bits for layout in distinct(codec, [name], ranks)})
        if lengths:
            size = f"up to {lengths[-1]}" if report_type.varies else _span(lengths)
            sizes.append(f"{name!r}: {size}")
    is_run = ranks[-1] - ranks[0] == len(ranks) - 1
    shown_ranks = _span(ranks) if is_run else f"{', '.join(map(str, ranks[:-1]))} and {ranks[-1]}"
    facts = [counted(ports, "port"), f"{'ranks' if len(ranks) > 1 else 'rank'} {shown_ranks}"]
    if codec.sizes:
        facts.append(counted(len(codec.sizes), "subband"))
    title = ", ".join([repr(codec.inner.name), *choices])
    return f"<Scheme {title}: {', '.join(facts)}; bits by report type {{{', '.join(sizes)}}}>"


def as_html(
    codec: Codec, ports: int, choices: list[str], indices: Mapping[int, Mapping[str, Sequence[int]]]
) -> str:
    facts = [counted(ports, "port"), codec.inner.mode, *choices]
    if codec.sizes:
        facts.append(counted(len(codec.sizes), "subband"))
    reports = [
        {
            "Report type": layout.type,
            "Ranks": listed(layout.ranks),
            "Bits": f"up to {layout.bits}" if layout.varies else layout.bits,
            "Fields, in the order sent": _fields(layout.fields),
        }
        for layout in distinct(codec, codec.types, codec.inner.ranks)
    ]
    lists = [
        {"Ranks": listed(ranks), **{name: listed(values) for name, values in shared.items()}}
        for shared, ranks in groupby(indices, indices.__getitem__)
    ]
    tables = "".join(html.table(rows) for rows in (reports, lists) if rows)
    return html.summary("Scheme", codec.inner.name, facts, tables)


def _span(values: list[int]) -> str:
    return f"{values[0]}-{values[-1]}" if len(values) > 1 else str(values[0])


def _fields(fields: Sequence[tuple[str, int]]) -> str:
    """List each field's bits. One that repeats is named where it first comes, with its count."""
    return ", ".join(
        f"{name} {count} × {bits}" if count > 1 else f"{name} {bits}"
        for (name, bits), count in Counter(fields).items()
    )
