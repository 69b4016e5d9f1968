"""Times a call of ours beside a baseline, for the benchmarks of selection."""

from timing import best_times  # isort: skip

import argparse
from collections.abc import Callable
from dataclasses import dataclass

from csicodebook._core import select as core

Call = Callable[[], object]


@dataclass
class Race:
    """Our call and a baseline's, each of which handles some number of items."""

    ours: Call
    items: int
    baseline: Call
    # A slow baseline is given fewer items. None means as many as ours.
    baseline_items: int | None = None

    def seconds_an_item(self) -> tuple[float, float]:
        """Time both calls in turn, and return our time and then the baseline's."""
        ours, baseline = best_times(self.ours, self.baseline)
        return ours / self.items, baseline / (self.baseline_items or self.items)


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """Make a parser of the options that every race has."""
    instruction_sets = core.instruction_sets()
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cases", nargs="*", help="words that the cases' names must contain")
    parser.add_argument("--isa", choices=instruction_sets, default=instruction_sets[0])
    parser.add_argument("--snr-db", type=float, default=10.0)
    return parser


def run_races(races: dict[str, Callable[[], Race]], args: argparse.Namespace, item: str) -> None:
    """Run the races that the command line names, and print a table of µs for each ``item``."""
    core.force_instruction_set(args.isa)
    print(f"{args.isa}, {args.snr_db:g} dB")
    print(f"{f'µs a {item}':32}{'ours':>10}{'baseline':>12}{'ratio':>9}")
    for name, make_race in races.items():
        if not args.cases or any(word in name for word in args.cases):
            ours, baseline = make_race().seconds_an_item()
            print(f"{name:32}{ours * 1e6:10.3f}{baseline * 1e6:12.2f}{baseline / ours:9.1f}")
