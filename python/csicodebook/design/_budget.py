"""What a budget of report bits leaves for a scheme's index lists."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from .._args import check
from .._codebook import Codebook
from .._display.text import counted
from ..feedback import Scheme

Bits: TypeAlias = int | Mapping[str, int | Mapping[int, int]]

# More bits than any list can use.
_UNLIMITED = 62


def for_indices(
    bits: Bits, codebook: Codebook, mode: str, ranks: Sequence[int]
) -> tuple[dict[int, int], int | None]:
    """Each rank's bits beside its CQI and, in submode 1, the values of i1 that the ranks share."""
    smallest = _smallest_scheme(codebook, mode, ranks)
    rank_type, cqi_type = smallest.report_types
    limits = _by_type(bits, smallest.report_types)

    def checked(report_type: str, rank: int, label: str, value: object, contents: str) -> int:
        most = check.integer(label, value)
        least = smallest.payload_bits(report_type, rank)
        if most < least:
            way_out = " or search fewer ranks" * (len(ranks) > 1 and rank > ranks[0])
            raise ValueError(
                f"{label} is {most}, but report type {report_type!r} needs "
                f"{counted(least, 'bit')} for {contents}; allow more bits{way_out}"
            )
        return min(most, _UNLIMITED)

    rank_bits = checked(rank_type, ranks[-1], *limits[rank_type], f"ranks {list(ranks)}")
    pmi_bits = {
        rank: checked(cqi_type, rank, *limit, f"the CQI alone at rank {rank}")
        - smallest.payload_bits(cqi_type, rank)
        for rank, limit in _by_rank(*limits[cqi_type], ranks).items()
    }
    return pmi_bits, 2**rank_bits if mode == "submode1" else None


def lengths(mode: str, bits: int, n_i1: int, n_i2: int) -> list[tuple[int, int]]:
    """The longest pairs of lists that ``bits`` can number. Submode 1 sends i1 elsewhere."""
    splits = range(bits + 1 if mode == "submode2" else 1)
    pairs = {(min(2**first, n_i1), min(2 ** (bits - first), n_i2)) for first in splits}
    return sorted(p for p in pairs if sum(q[0] >= p[0] and q[1] >= p[1] for q in pairs) == 1)


def _smallest_scheme(codebook: Codebook, mode: str, ranks: Sequence[int]) -> Scheme:
    """With one precoder at each rank, so that its reports hold only what cannot be saved."""
    lists = {}
    for rank in codebook.ranks:
        first = np.argwhere(codebook.allowed(rank))[: int(rank in ranks)]
        lists[rank] = first[:, 0], first[:, 1]
    return Scheme(codebook, mode, lists)


def _by_type(bits: object, report_types: Sequence[str]) -> dict[str, tuple[str, object]]:
    """Each report type's limit, with the name by which an error calls it."""
    if not isinstance(bits, Mapping):
        return dict.fromkeys(report_types, ("bits", bits))
    limits: dict[str, tuple[str, object]] = {}
    for key, value in bits.items():
        report_type = check.choice("a report type in bits", key, report_types)
        if report_type in limits:
            raise ValueError(f"bits names report type {report_type!r} twice; give it one limit")
        limits[report_type] = f"bits[{key!r}]", value
    return {each: limits.get(each, ("bits", _UNLIMITED)) for each in report_types}


def _by_rank(label: str, limit: object, ranks: Sequence[int]) -> dict[int, tuple[str, object]]:
    if not isinstance(limit, Mapping):
        return dict.fromkeys(ranks, (label, limit))
    if any(rank not in limit for rank in ranks):
        raise ValueError(
            f"{label} is {check.shown(limit)}; it must name all of ranks {list(ranks)}"
        )
    return {rank: (f"{label}[{rank}]", limit[rank]) for rank in ranks}
