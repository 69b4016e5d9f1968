"""Counts and lists of integers in words."""

from collections.abc import Iterable, Sequence
from itertools import groupby

# A longer list would not fit a line or a table's cell.
_MOST_ITEMS = 8


def plural(noun: str, count: int) -> str:
    """Give a regular noun in the form that goes with this count."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """Write "1 bit" or "2 bits"."""
    return f"{count} {plural(noun, count)}"


def listed(values: Iterable[int]) -> str:
    """Write ascending integers briefly, as in "0-3, 8, 9"."""
    return shortened(runs(values), _MOST_ITEMS) or "none"


def shortened(items: list[str], most: int) -> str:
    """Join at most ``most`` items, with an ellipsis in place of those just before the last."""
    if len(items) > most:
        items = [*items[: most - 2], "…", items[-1]]
    return ", ".join(items)


def runs(values: Iterable[int], shortest: int = 3) -> list[str]:
    """Write integers, with each run of at least ``shortest`` consecutive ones as a range."""
    texts: list[str] = []
    # Within a run, a value less its position stays the same.
    for _, pairs in groupby(enumerate(values), key=lambda pair: pair[1] - pair[0]):
        run = [str(value) for _, value in pairs]
        texts += [f"{run[0]}-{run[-1]}"] if len(run) >= shortest else run
    return texts


def ranks_text(ranks: Sequence[int]) -> str:
    """Write "rank 1" or "ranks 1-2"."""
    return f"{plural('rank', len(ranks))} {', '.join(runs(ranks, shortest=2))}"
