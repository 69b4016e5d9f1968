"""What a handset knows of the channel: its measurements, and what it predicts from them."""

import math
from dataclasses import dataclass

import numpy as np

from ..._args.user_function import UserFunction
from ..._types import ComplexArray, FloatArray
from ...channels import predict as classical_predict
from ...channels._arrays import gaussian
from .streams import PILOTS
from .sweep import Conditions

_PREDICTED_AXES = "[reports, len(ahead), samples, rx, ports]"
# With this much gain a measurement is good to 10% in power, even at an SNR of -20 dB.
_EXACT_PILOT_GAIN_DB = 30


@dataclass(frozen=True, kw_only=True)
class Measuring:
    """When and how a handset measures. Times are in subframes, and the reports start at 0."""

    period: int
    history: int
    pilot_gain_db: float | None
    predict: UserFunction | None
    report_period: int
    #: The first subframe of each series of reports. LTE's rank reports are a series of their own.
    #: Each series has measurements that start with it, so that a report can be of its own subframe.
    series_starts: frozenset[int]
    #: The times after a report that its precoders are for: one, or one for each Doppler interval.
    targets: tuple[float, ...]

    @property
    def lead(self) -> int:
        """The subframes before the first report in which the history fills."""
        return (self.history - 1) * self.period

    @property
    def greatest_age(self) -> int:
        """The most subframes from a measurement to a report that may rest on it."""
        newest = self.period - math.gcd(self.period, self.report_period)
        return newest if self.predict is None else newest + self.lead

    @property
    def is_noisy(self) -> bool:
        return self.pilot_gain_db is not None and self.pilot_gain_db < _EXACT_PILOT_GAIN_DB

    def is_due(self, now: int) -> bool:
        return any((now - start) % self.period == 0 for start in self.series_starts)

    def age(self, now: int) -> int:
        """Count the subframes from the newest measurement to a report."""
        series_start = now % self.report_period
        return (now - series_start) % self.period


class Measurements:
    """The measurements that the handsets of one block of drops have kept."""

    def __init__(self, measuring: Measuring, conditions: Conditions) -> None:
        self._measuring = measuring
        self._conditions = conditions
        #: By time, ``[snr or 1, drops, users, samples, rx, tx]``.
        self._kept: dict[int, ComplexArray] = {}

    def take(self, now: int, subframe: int, H: ComplexArray) -> None:
        """Measure ``[drops, users, samples, rx, tx]`` if it is time to.

        ``subframe`` is the same time on the clock that all schemes share.
        """
        measuring = self._measuring
        if not measuring.is_due(now):
            return
        if measuring.pilot_gain_db is not None:
            self._kept[now] = H + self._errors(measuring.pilot_gain_db, subframe, H)
        else:
            # A view would keep a whole piece of the channel alive for each measurement.
            self._kept[now] = H[None].copy() if measuring.history > 1 else H[None]
        oldest = now - measuring.history * measuring.period
        self._kept = {time: kept for time, kept in self._kept.items() if time > oldest}

    def channels(self, now: int) -> ComplexArray:
        """Give what to select on: ``[snr or 1, drops, users, targets, samples, rx, tx]``."""
        measuring = self._measuring
        age = measuring.age(now)
        if measuring.predict is None:
            channels = self._kept[now - age][:, :, :, None]
        else:
            ahead = (age + np.array(measuring.targets)) / measuring.period
            channels = self._predicted(measuring.predict, now - age, ahead)
        shape = (*channels.shape[:3], len(measuring.targets), *channels.shape[4:])
        return np.broadcast_to(channels, shape)

    def _errors(self, pilot_gain_db: float, subframe: int, H: ComplexArray) -> ComplexArray:
        """Draw errors of variance 10^(-(snr_db + pilot_gain_db) / 10), alike for every SNR."""
        rngs = self._conditions.streams.each_drop_at(PILOTS, subframe)
        unit = np.stack([gaussian(rng, *H.shape[1:]) for rng in rngs]).astype(H.dtype)
        deviations = 10 ** (-(self._conditions.snr_db + pilot_gain_db) / 20)
        return np.multiply.outer(deviations.astype(unit.real.dtype), unit)

    def _predicted(self, predict: UserFunction, newest: int, ahead: FloatArray) -> ComplexArray:
        measuring = self._measuring
        times = range(newest - measuring.lead, newest + 1, measuring.period)
        # This copy is the user's to change.
        history = np.stack([self._kept[time] for time in times], axis=3)
        batch = history.shape[:3]
        by_report = predicted(predict, history.reshape(-1, *history.shape[3:]), ahead)
        return by_report.reshape(*batch, *by_report.shape[1:])


def predictor(function: object) -> UserFunction:
    """Check the argument ``predict``."""
    return UserFunction("predict", function, "predict(H, ahead)")


def predicted(predict: UserFunction, history: ComplexArray, ahead: FloatArray) -> ComplexArray:
    """Call a predictor on ``[reports, history, samples, rx, tx]``, which it may change.

    A channel estimator may return one channel for all the times ahead.
    """
    reports, _, *matrices = history.shape
    shapes = [(reports, count, *matrices) for count in (len(ahead), 1)]
    has_signal = history.any()
    result = predict.array(predict(history, ahead), _PREDICTED_AXES, *shapes, dtype=history.dtype)
    # Zero is a fair estimate for a report of which nothing is known, and ours decays to it. Nothing
    # but zeros from any other function is taken for a fault.
    if has_signal and not result.any() and predict.function is not classical_predict:
        raise ValueError(f"the result of {predict.label} is all zeros; it must be a channel")
    return result
