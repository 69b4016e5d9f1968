"""A scheme's reports with like ranks merged, as plots and summaries show them."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .feedback._tables import Tables


class Layout(NamedTuple):
    type: str
    ranks: list[int]
    fields: tuple[tuple[str, int], ...]

    @property
    def bits(self) -> int:
        return sum(bits for _, bits in self.fields)


def distinct(scheme: "Tables", types: Iterable[str], ranks: Sequence[int]) -> list[Layout]:
    """Each layout of each report type, with the ranks at which it is sent."""
    found: dict[tuple[str, tuple[tuple[str, int], ...]], list[int]] = {}
    for name in types:
        for rank in ranks:
            if scheme._core.widths(name, rank) is not None:
                found.setdefault((name, scheme.layout(name, rank)), []).append(rank)
    return [Layout(name, shared, fields) for (name, fields), shared in found.items()]


def runs(values: Iterable[int], shortest: int = 3) -> list[str]:
    """Integers as text, with each run of at least ``shortest`` consecutive ones as a range."""
    texts: list[str] = []
    for _, group in groupby(enumerate(values), lambda pair: pair[1] - pair[0]):
        run = [str(value) for _, value in group]
        texts += [f"{run[0]}-{run[-1]}"] if len(run) >= shortest else run
    return texts


def ranks_text(ranks: Sequence[int]) -> str:
    return f"rank{'s' * (len(ranks) > 1)} {', '.join(runs(ranks, 2))}"
