"""The lists of i2 subsets in EP 2 875 594, sections 3.2 and 3.3.

The patent prints a subset as a column; here it is a row, with the same number.
"""

from collections.abc import Iterable
from itertools import combinations, product
from typing import Literal

import numpy as np

from .. import codebooks, design
from ._sheet import Builders, Cell, Note, Origin, Sheet, braced

_Solution = Literal["2a", "2b"]
_Metric = Literal["chordal", "both"]


def _best(
    solution: _Solution,
    rank: int,
    size: int,
    metric: _Metric,
    only: Iterable[tuple[int, ...]] | None = None,
) -> Sheet:
    """List the best subsets with their scores, or ``only`` those that the patent singles out."""
    best = design.best_subsets(codebooks.lte_4tx_rel12(solution), rank, size, metric=metric)
    scores = dict(zip(best, best.scores.reshape(len(best), -1).tolist(), strict=True))
    subsets = sorted(scores if only is None else only)
    rows: list[list[Cell]] = [
        [number, braced(subset), *scores[subset]] for number, subset in enumerate(subsets, 1)
    ]
    distances = ["Chordal", "Fubini-Study"] if metric == "both" else ["Chordal"]
    where = f"Solution {solution}, rank {rank}" if rank == 2 else f"Rank {rank}"
    by = "both distances" if metric == "both" else "chordal distance"
    sheet = Sheet(
        f"{where}: the best subsets of {size} values of i2 by {by}",
        f"csi.design.best_subsets(csi.codebooks.lte_4tx_rel12({solution!r}), {rank}, {size}, "
        f"metric={metric!r})",
        ["Number", "i2", *distances],
        rows,
    )
    if only is not None:
        sheet.caption = f"{where}: the subsets that the text calls maximal by {by}"
        sheet.remark(
            f"{len(best)} subsets have exactly this score. The patent calls the {len(rows)} here "
            f"maximal and the others near-maximal; the table “chordal-{solution}” has them all.",
            "Chordal",
        )
    return sheet


def _rank_3() -> Sheet:
    near = design.best_subsets(codebooks.lte_4tx_rel12(), rank=3, size=4, within=0.05)
    sheet = _best("2a", rank=3, size=4, metric="both")
    descending = np.sort(near.scores)[::-1]
    runner_up = descending[len(sheet.rows)] / descending[0]
    return sheet.remark(
        "The patent says that no other subset comes within 5% of the best score. That holds for "
        f"the Fubini-Study distance, but by chordal distance the next reaches {runner_up:.1%}.",
        "Chordal",
    )


def _chordal_2a() -> Sheet:
    sheet = _best("2a", rank=2, size=4, metric="chordal")
    printed = {
        74: (1, 4, 6, 14),
        79: (1, 5, 10, 15),
        115: (3, 5, 14, 15),
        116: (3, 6, 14, 15),
        117: (4, 7, 8, 14),
    }
    for number, subset in printed.items():
        sheet.misprint(
            number - 1, "i2", braced(subset), "The printed subset scores less than these."
        )
    text = "The patent prints this list twice. Its second copy has more errors than these."
    return sheet.note(Note("misprint", text))


def _chordal_2b() -> Sheet:
    return _best("2b", rank=2, size=4, metric="chordal").remark(
        "The patent counts these but lists only 42."
    )


def _maximal_2a() -> Sheet:
    pairs = [*product((2, 3), (6, 7)), *product((6, 7), (8, 9))]
    return _best("2a", rank=2, size=4, metric="chordal", only=[(*pair, 14, 15) for pair in pairs])


def _maximal_2b() -> Sheet:
    subsets = [
        subset
        for subset in combinations((2, 3, 6, 7, 9, 10, 13, 15), 4)
        if not ({2, 3} <= set(subset) or {6, 7} <= set(subset))
    ]
    sheet = _best("2b", rank=2, size=4, metric="chordal", only=[*subsets, (9, 10, 12, 14)])
    text = "The printed subset is number 32 again. Only this one fits here in the list's order."
    return sheet.misprint(15, "i2", braced((3, 10, 13, 15)), text)


_SEARCH = Origin("derived", derived="the subsets and their scores, by a search of all subsets")
_SINGLED_OUT = Origin("transcribed", "which of the tied subsets are listed", "their scores")

TABLES: Builders = {
    "rank-1": (_SEARCH, lambda: _best("2a", rank=1, size=8, metric="chordal")),
    "rank-3": (_SEARCH, _rank_3),
    "both-2a": (_SEARCH, lambda: _best("2a", rank=2, size=4, metric="both")),
    "chordal-2a": (_SEARCH, _chordal_2a),
    "maximal-2a": (_SINGLED_OUT, _maximal_2a),
    "both-2b": (_SEARCH, lambda: _best("2b", rank=2, size=4, metric="both")),
    "chordal-2b": (_SEARCH, _chordal_2b),
    "maximal-2b": (_SINGLED_OUT, _maximal_2b),
}
