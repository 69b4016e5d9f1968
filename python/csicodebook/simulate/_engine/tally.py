"""Running totals over blocks of drops, in memory that does not depend on their number."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..._types import FloatArray, IntArray

# Student's t at 97.5% as a series in 1/dof (Abramowitz and Stegun 26.7.5), and where that is poor.
_T_SERIES = (1.959964, 2.372272, 2.822499, 2.555850, 1.589534)
_T_FEW = {1: 12.7062, 2: 4.3027}

# Users' rates are binned in steps of 0.5% from 1e-6 bit/s/Hz, to find a percentile.
_LOWEST_RATE = 1e-6
_STEP = 1.005
_BINS = 4400
_EDGE = 0.05


@dataclass
class Outcome:
    """What one scheme gave on one block of drops. The first axis of every array is SNR."""

    #: ``[snr, drops]``, in bit/s/Hz.
    rates: FloatArray
    #: Other figures, by their names in the results: ``[snr, drops]``.
    figures: dict[str, FloatArray] = field(default_factory=dict)
    #: ``[snr, drops, users]``, in a sector.
    user_rates: FloatArray | None = None
    #: By rank, the resource blocks that each precoder was held for: ``[snr, n_i1, n_i2]``.
    counts: dict[int, FloatArray] = field(default_factory=dict)


class Tally:
    """Sums over the drops so far. They are added one by one, so blocks do not affect rounding."""

    def __init__(self, schemes: int, snrs: int) -> None:
        #: The drops that each scheme has had, and those that all have had.
        self.added = [0] * schemes
        self.drops = 0
        self.mean: FloatArray = np.zeros((schemes, snrs))
        # Products of deviations between schemes give paired comparisons their intervals.
        self._products: FloatArray = np.zeros((schemes, schemes, snrs))
        self._unpaired = [deque[FloatArray]() for _ in range(schemes)]
        self._figures: list[dict[str, FloatArray]] = [{} for _ in range(schemes)]
        self.counts: list[dict[int, FloatArray]] = [{} for _ in range(schemes)]
        self._user_bins: dict[int, IntArray] = {}

    def add(self, outcomes: Mapping[int, Outcome]) -> None:
        """Add the next drops of some of the schemes, which are given by their rows."""
        for row, outcome in outcomes.items():
            self.added[row] += outcome.rates.shape[1]
            self._unpaired[row].extend(outcome.rates.T)
            for name, values in outcome.figures.items():
                so_far = self._figures[row].get(name, np.zeros(1))
                self._figures[row][name] = sum(values.T, start=so_far)
            for rank, counts in outcome.counts.items():
                self.counts[row][rank] = self.counts[row].get(rank, 0) + counts
            if outcome.user_rates is not None:
                self._user_bins[row] = self._user_bins.get(row, 0) + _binned(outcome.user_rates)
        # Welford's update.
        while all(self._unpaired):
            deviations = np.array([rates.popleft() for rates in self._unpaired]) - self.mean
            self.drops += 1
            self.mean += deviations / self.drops
            self._products += deviations[:, None] * deviations * (1 - 1 / self.drops)

    def covariance(self) -> FloatArray:
        """Give the covariance of the mean rates: ``[schemes, schemes, snr]``."""
        return self._products / max(1, self.drops * (self.drops - 1))

    def figures(self, scheme: int) -> dict[str, FloatArray]:
        """Give the scheme's other figures, each ``[snr]``."""
        totals = self._figures[scheme]
        means: dict[str, FloatArray] = {name: totals[name] / self.drops for name in totals}
        if "block_errors" in means:
            errors = means.pop("block_errors")
            firsts = means.pop("first_transmissions")
            # Where every transmission was a later one, every first one had failed.
            means["bler"] = np.divide(errors, firsts, out=np.ones(firsts.shape), where=firsts > 0)
        if scheme in self._user_bins:
            below = self._user_bins[scheme].cumsum(-1)
            edge = (below >= _EDGE * below[:, -1:]).argmax(-1)
            means["edge_rate"] = np.where(edge > 0, _LOWEST_RATE * _STEP**edge, 0)
        return means


def half_width(variance: FloatArray, drops: int) -> FloatArray:
    """Give half of the 95% interval of a mean with this variance; infinite for one drop."""
    if drops < 2:
        return np.full(variance.shape, np.inf)
    series = sum(term / (drops - 1) ** power for power, term in enumerate(_T_SERIES))
    return np.asarray(_T_FEW.get(drops - 1, series) * np.sqrt(variance.clip(0)))


def _binned(user_rates: FloatArray) -> IntArray:
    """Count the users in each bin of rate: ``[snr, bins]``."""
    steps = np.log(np.maximum(user_rates / _LOWEST_RATE, 1)) / np.log(_STEP)
    bins = np.rint(steps).astype(np.int64).clip(0, _BINS - 1)
    return np.stack([np.bincount(row.ravel(), minlength=_BINS) for row in bins])
