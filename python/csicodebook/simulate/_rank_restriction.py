"""The rank restriction that a base station chooses for the handsets that it pairs.

A handset chooses its rank and precoder for being served alone. One layer of that report can be a
worse beam than the handset would have reported at rank 1, and no scheduler can recover what a
report lacks. A gNB can restrict the rank, however, and keep the setting that its throughput
counters favour. So a drop warms up once without a restriction and once under each, on the same
channel. It is measured under the one that delivered most while the scheduler settled.
"""

from dataclasses import dataclass

import numpy as np

from .._types import BoolArray, ComplexArray, IntArray
from ._engine.downlink import Downlink
from ._engine.feedback_loop import FeedbackLoop
from ._engine.sweep import Conditions, Run
from ._engine.tally import Outcome

# A restriction must deliver more than this times the unrestricted rate. One that changes no report
# ties with it, and rounding must not decide that.
_LEAST_RATIO = 1.001


def restricted_loops(loop: FeedbackLoop, layers_per_user: int) -> list[FeedbackLoop]:
    """Restrict the loop to each lower rank whose report a paired user could be sent whole."""
    lower_ranks = reversed(loop.chosen_ranks[:-1])
    return [loop.restricted(rank) for rank in lower_ranks if rank <= layers_per_user]


@dataclass(frozen=True)
class BestRestriction:
    """A sector under one scheme, in which each drop at each SNR keeps its best restriction."""

    unrestricted: Downlink
    #: They have the same warm-up and measured subframes.
    restricted: list[Downlink]

    @property
    def subframes(self) -> range:
        return self.unrestricted.subframes

    @property
    def sizing_subframes(self) -> range:
        return self.unrestricted.sizing_subframes

    @property
    def draws_by_block(self) -> bool:
        return self.unrestricted.draws_by_block

    def start(self, conditions: Conditions) -> Run:
        return _Run(self, conditions)


class _Run:
    """The downlinks at work on one block of drops. Number 0 is the unrestricted one."""

    def __init__(self, curve: BestRestriction, conditions: Conditions) -> None:
        downlinks = [curve.unrestricted, *curve.restricted]
        self._runs = {number: item.start(conditions) for number, item in enumerate(downlinks)}
        self._warm_up_left = curve.unrestricted.measured.start - curve.subframes.start
        # ``[snr, drops]``: the number of the downlink that each sector keeps after the warm-up.
        self._chosen: IntArray | None = None

    def advance(self, H: ComplexArray) -> None:
        warm_up, measured = np.split(H, [self._warm_up_left], axis=2)
        if warm_up.size:
            self._advance_all(warm_up)
            self._warm_up_left -= warm_up.shape[2]
        if measured.size:
            if self._chosen is None:
                self._choose()
            self._advance_all(measured)

    def _advance_all(self, H: ComplexArray) -> None:
        for run in self._runs.values():
            run.advance(H)

    def _choose(self) -> None:
        """Give each sector its best downlink, and stop those that no sector keeps."""
        unrestricted, *restricted = (run.delivered_in_phase() for run in self._runs.values())
        self._chosen = np.argmax([_LEAST_RATIO * unrestricted, *restricted], axis=0)
        self._runs = {number: run for number, run in self._runs.items() if number in self._chosen}
        for number, run in self._runs.items():
            run.count_only(self._chosen == number)

    def outcome(self) -> Outcome:
        assert self._chosen is not None
        (_, first_run), *others = self._runs.items()
        outcome = first_run.outcome()
        for number, run in others:
            outcome = _merged(outcome, run.outcome(), is_second=self._chosen == number)
        outcome.figures["restricted_share"] = (self._chosen > 0).astype(np.float64)
        return outcome


def _merged(first: Outcome, second: Outcome, is_second: BoolArray) -> Outcome:
    """Take the second outcome for some sectors, ``[snr, drops]``, and add the precoders' counts."""
    assert first.user_rates is not None and second.user_rates is not None
    return Outcome(
        rates=np.where(is_second, second.rates, first.rates),
        figures={
            name: np.where(is_second, second.figures[name], values)
            for name, values in first.figures.items()
        },
        user_rates=np.where(is_second[..., None], second.user_rates, first.user_rates),
        counts={rank: grid + second.counts[rank] for rank, grid in first.counts.items()},
    )
