"""Checks the arguments that ``link`` and ``sector`` share, and sets a simulation up from them."""

import math
from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _extras, feedback
from .._args import check, ranges
from .._compressor import Compressor
from .._types import FloatArray, Seed
from ..channels import Geometric
from ..channels._user_channel import Drawable
from ..feedback import Scheme
from ..phy import Abstraction
from ..phy._abstraction import MOST_TRANSMISSIONS
from ._engine import sources, sweep
from ._engine.feedback_loop import FeedbackLoop, Timing
from ._engine.handset import Handset
from ._engine.schemes import DEFAULT_PORTS, Entries, Entry, Setting, bandwidth, labelled, ports
from ._engine.sources import Recorded, Source
from ._engine.streams import repeatable_seed
from ._phy.coded_link import CodedLink
from ._phy.link_model import LinkModel, Shannon
from ._results import Results

#: 15 kHz times 2^μ, for the numerologies that carry data (TS 38.211 Table 4.2-1).
SPACINGS_KHZ = (15, 30, 60, 120, 480, 960)
_USUAL_TRANSMISSIONS = 4
_USUAL_TARGET = 0.1
_LEAST_TARGET = 0.001
_MOST_TARGET = 0.9
_MOST_SNR_DB = 200
_MOST_SNRS = 200
# Leaves room below the largest single-precision SINR for array gain and the users' spread.
_MOST_PEAK_DB = 270
_MOST_DROPS = 10**9
# More than a day of subframes.
_MOST_SUBFRAMES = 2**27
# A report is still nearly right after the fastest path has turned this far: Clarke's correlation
# is then 0.95. With the default timing that is a Doppler shift of 7 Hz.
_SLOW_TURNS = 0.07
# After this many cycles, a part of one more hardly moves a mean.
_ENOUGH_CYCLES = 10


class Window(NamedTuple):
    """The subframes in which every scheme is measured."""

    measured: range
    #: The most subframes that there is room to serve just before them.
    room: int


class Study:
    """The schemes of one simulation, the channel that they meet, and how long they run.

    The arguments are those of :func:`link`. ``axes`` has ``user_axis`` only in a sector.
    """

    def __init__(
        self,
        schemes: Entries,
        channel: Drawable | ArrayLike | None,
        *,
        snr_db: ArrayLike,
        users: int | None,
        drops: int | None,
        default_drops: int,
        tolerance: float | None,
        seed: Seed,
        phy: Abstraction | None,
        harq: int | None,
        outer_loop: bool | float | None,
        subcarrier_spacing_khz: int,
        period_ms: float,
        ri_multiple: int | None,
        delay_ms: float,
        bit_error_rate: float,
        max_rank: int | None,
        mode: str | None,
        subband_size: int | None,
        resource_blocks: int | None,
        subframes: int | None,
        axes: dict[str, int | None],
        client: Any,
        progress: bool | None,
    ) -> None:
        handsets = labelled(schemes)
        self.link = _link_model(phy, harq, outer_loop, subcarrier_spacing_khz)
        self.timing = Timing.checked(period_ms, delay_ms, ri_multiple, bit_error_rate, self.link)
        self.source = _source(handsets, channel, users, resource_blocks, axes, self.link)
        self._setting = Setting(
            rx=self.source.rx,
            tx=self.source.tx,
            resource_blocks=self.source.resource_blocks,
            max_rank=max_rank,
            mode=mode,
            subband_size=subband_size,
            panel=self.source.panel,
        )
        #: Each scheme's feedback loop, by its label.
        self.loops = {
            label: self._loop(label, handset, self._setting) for label, handset in handsets.items()
        }

        self._subframes = _checked_subframes(subframes)
        self._snr_db = _checked_snrs(snr_db, self.source)
        self._goal = self._checked_goal(drops, default_drops, tolerance)
        self._seed = repeatable_seed(seed)
        self._client = _checked_client(client)
        self._progress = None if progress is None else check.flag("progress", progress)
        codebooks = {label: loop.codebook for label, loop in self.loops.items()}
        self._doubts = self.source.doubts(codebooks) + self._setting.doubts(handsets)
        for label, handset in handsets.items():
            self._doubts += [f"the Handset of {label!r} {doubt}" for doubt in handset._doubts()]
            if (codebooks[label]._intervals or 1) > self.timing.period:
                self._doubts.append(
                    f"{label!r} has more intervals than a report's period has slots, so some are "
                    "never sent on; make period_ms a multiple of the intervals"
                )

    def add_open_loop(self) -> None:
        """Add LTE's open-loop scheme, which keeps its own reports whatever the mode."""
        name = f"lte/{self.source.tx}tx/mode1-0"
        if name not in feedback.schemes():
            raise ValueError(
                f"open_loop is True with {self.source.tx} ports; LTE has it for 2 and 4"
            )
        setting = replace(self._setting, mode=None, subband_size=None)
        self.loops[name] = self._loop(name, Handset(name), setting)

    def link_settling(self, loop: FeedbackLoop) -> int:
        """Count the subframes in which HARQ and the outer loops of all users settle."""
        oldest_report = loop.measuring.greatest_age + self.timing.delay + self.timing.period
        is_slow = self.source.doppler_turns() * oldest_report <= _SLOW_TURNS
        # A corrupted or noisy report is as wrong as a stale one.
        has_errors = self.timing.bit_error_rate or loop.measuring.is_noisy
        return self.link.settling(self.source.users, is_slow and not has_errors)

    def window(self, default_ms: int, warm_up: int) -> Window:
        """Choose the subframes to measure, with room before them to serve ``warm_up`` more."""
        window = self._window(default_ms, warm_up)
        self._doubt_short_window(len(window.measured))
        return window

    def _window(self, default_ms: int, warm_up: int) -> Window:
        # Whole cycles weigh every type and age of report as a long run would.
        report_cycle = math.lcm(*(loop.cycle for loop in self.loops.values()))
        cycle = self._with_measurements(report_cycle)
        if self.source.subframes is None:
            cycles = math.ceil(default_ms * self.link.subframes_per_ms / cycle)
            return Window(range(self._subframes or cycles * cycle), room=warm_up)

        samples = self.source.subframes
        waiting = max(loop.waiting for loop in self.loops.values())
        spare = samples - waiting
        least = self.link.least_settling
        fewest_measured = self._subframes or 1
        if spare < least + fewest_measured:
            to_settle = " and for HARQ and the outer loop to settle," if least else ""
            raise ValueError(
                f"channel has {samples} samples on its time_axis, each one subframe; it needs "
                f"{waiting + least} for the reports to arrive{to_settle} and {fewest_measured} "
                "more to measure. Without a time axis it counts as static"
            )
        room = warm_up
        if spare < warm_up + (self._subframes or report_cycle):
            available = spare - self._subframes if self._subframes else max(least, spare // 2)
            room = min(warm_up, available)
        if room < warm_up:
            self._doubts.append(
                f"channel has {samples} samples on its time_axis, which is too short to settle, "
                f"so the figures may be biased. The warm-up needs {waiting + warm_up} before "
                f"those that are measured, and gets {waiting + room}"
            )
        left = spare - room
        whole_cycles = (left - left % cycle) or (left - left % report_cycle)
        start = waiting + room
        return Window(range(start, start + (self._subframes or whole_cycles or left)), room)

    def _with_measurements(self, report_cycle: int) -> int:
        """Lengthen a cycle of the reports until the measurements repeat with it."""
        cycles = [math.lcm(report_cycle, loop.measuring.period) for loop in self.loops.values()]
        # A sweep over measure_ms could have a common cycle of millions.
        return min(math.lcm(*cycles), _ENOUGH_CYCLES * max(cycles))

    def _doubt_short_window(self, measured: int) -> None:
        """Note any handset whose next measurement comes only after the measured subframes."""
        for label, loop in self.loops.items():
            if loop.measuring.period > max(measured, self.timing.period):
                self._doubts.append(
                    f"{label!r} measures every {loop.measuring.period} slots, but the run covers "
                    f"only {measured}, so the figures may be biased"
                )

    def run(self, curves: Mapping[str, sweep.Curve], snr_spread_db: float = 0.0) -> Results:
        """Warn of anything doubtful, and run these curves."""
        for doubt in self._doubts:
            check.warn(doubt)
        plan = sweep.Plan(
            curves=list(curves.values()),
            snr_db=self._snr_db,
            snr_spread_db=snr_spread_db,
            seed=self._seed,
            threads=None if self._client is None else 1,
        )
        tally = sweep.run(plan, self.source, self._goal, self._client, self._progress)
        return Results._of(tuple(curves), self._snr_db, self._seed, tally)

    def _loop(self, label: str, handset: Handset, setting: Setting) -> FeedbackLoop:
        entry = handset.scheme
        try:
            scheme = setting.scheme(label, entry)
        except ValueError as error:
            if not self._is_the_arrays_fault(label, entry, setting):
                raise
            raise ValueError(
                f"{error}. By default each sample of freq_axis is a resource block; give "
                "resource_blocks the number that they span"
            ) from None
        _check_is_complete(label, scheme)
        _check_suits(label, handset, self.timing)
        link = self.link.for_cqi_table(scheme._cqi_table)
        return FeedbackLoop(scheme, handset, self.timing, link, setting.layers, self.source)

    def _is_the_arrays_fault(self, label: str, entry: Entry, setting: Setting) -> bool:
        """Tell whether a scheme that does not fit the array's samples would fit a usual band."""
        source = self.source
        if not isinstance(source, Recorded) or source.H.shape[3] != source.resource_blocks:
            return False
        usual = replace(setting, resource_blocks=sources.DEFAULT_BLOCKS, subband_size=None)
        try:
            usual.scheme(label, entry)
        except ValueError:
            return False
        return True

    def _checked_goal(
        self, drops: int | None, default_drops: int, tolerance: float | None
    ) -> sweep.Goal:
        if tolerance is not None:
            tolerance = check.number("tolerance", tolerance, 1e-4, 1)
            default_drops = _MOST_DROPS
        if drops is None:
            drops = self.source.drops or default_drops
        drops = check.integer("drops", drops, 1, self.source.drops or _MOST_DROPS)
        return sweep.Goal(drops, tolerance, self.link.least_rate)


def _check_is_complete(label: str, scheme: Scheme) -> None:
    """Refuse a scheme whose reports leave the base station to guess a CQI or an i2."""
    absent = []
    if "cqi" not in scheme._codec.reported:
        absent.append("CQI")
    if scheme._codec.has_only_i1:
        absent.append("i2")
    if absent:
        raise ValueError(
            f"{label!r} reports no {' and no '.join(absent)}, which a simulation sends by; give "
            "the scheme a quantity such as 'cri-RI-PMI-CQI'"
        )


def _check_suits(label: str, handset: Handset, timing: Timing) -> None:
    """Refuse a user's function where the run could not honour it."""
    if isinstance(handset.scheme, Compressor) and timing.bit_error_rate:
        raise ValueError(
            f"bit_error_rate is {timing.bit_error_rate:g}, but {label!r} is a compressor, whose "
            "bits are only declared; it must be 0"
        )


def _source(
    handsets: dict[str, Handset],
    channel: Any,
    users: int | None,
    resource_blocks: int | None,
    axes: dict[str, int | None],
    link: LinkModel,
) -> Source:
    """Make the channel's source, with the defaults that the schemes imply."""
    tx = ports(handsets)
    if channel is None:
        tx = tx or DEFAULT_PORTS
        channel = Geometric(rx=2, tx=tx, antennas="ula" if tx % 2 else "cross-polarised")
    if resource_blocks is None and axes["freq_axis"] is None:
        resource_blocks = bandwidth(handsets)
    source = sources.source(channel, users, resource_blocks, axes, link)
    if tx not in (None, source.tx):
        problem = f"channel has {source.tx} transmit antennas; the schemes have {tx} ports"
        if isinstance(source, Recorded) and source.rx == tx:
            problem += ". Are rx_axis and tx_axis swapped?"
        raise ValueError(problem)
    return source


def _link_model(
    phy: Abstraction | None,
    harq: int | None,
    outer_loop: bool | float | None,
    subcarrier_spacing_khz: int,
) -> LinkModel:
    spacing = check.number("subcarrier_spacing_khz", subcarrier_spacing_khz)
    if spacing not in SPACINGS_KHZ:
        listed = ", ".join(map(str, SPACINGS_KHZ))
        raise ValueError(f"subcarrier_spacing_khz is {spacing:g}; it must be one of {listed}")
    subframes_per_ms = int(spacing) // SPACINGS_KHZ[0]
    transmissions = _transmissions(harq)
    target_bler = _target_bler(outer_loop)
    if phy is not None:
        phy = check.instance("phy", phy, Abstraction)
        return CodedLink(phy, transmissions, target_bler, subframes_per_ms)

    needs_phy = "but phy is None; it needs a coded link"
    if harq is not None and transmissions > 1:
        raise ValueError(f"harq is {check.shown(harq)} {needs_phy}")
    if outer_loop is not None and target_bler:
        raise ValueError(f"outer_loop is {check.shown(outer_loop)} {needs_phy}")
    return Shannon(subframes_per_ms)


def _transmissions(harq: int | None) -> int:
    if harq is None:
        return _USUAL_TRANSMISSIONS
    if isinstance(harq, bool | np.bool_):
        return _USUAL_TRANSMISSIONS if harq else 1
    return check.integer("harq", harq, 1, MOST_TRANSMISSIONS)


def _target_bler(outer_loop: bool | float | None) -> float | None:
    if outer_loop is None:
        return _USUAL_TARGET
    if isinstance(outer_loop, bool | np.bool_):
        return _USUAL_TARGET if outer_loop else None
    try:
        return check.number("outer_loop", outer_loop, _LEAST_TARGET, _MOST_TARGET)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"outer_loop is {check.shown(outer_loop)}; it must be True, False or a target block "
            f"error rate between {_LEAST_TARGET} and {_MOST_TARGET}"
        ) from None


def _checked_subframes(subframes: int | None) -> int | None:
    if subframes is None:
        return None
    subframes = check.integer("subframes", subframes, 1)
    if subframes > _MOST_SUBFRAMES:
        raise ValueError(
            f"subframes is {subframes}; the most is {_MOST_SUBFRAMES}, so take more and shorter "
            "drops"
        )
    return subframes


def _checked_snrs(snr_db: ArrayLike, source: Source) -> FloatArray:
    listed: Any = snr_db
    if isinstance(listed, str):
        listed = ranges.numbers("snr_db", listed)
    elif isinstance(listed, Set | Iterator | range):
        # One too many is enough to refuse them, however many more there are.
        listed = list(islice(listed, _MOST_SNRS + 1))
    snrs = check.reals("snr_db", listed)
    if isinstance(snr_db, Set):
        snrs = np.sort(snrs)
    if snrs.ndim > 1 or not 0 < snrs.size <= _MOST_SNRS or len(np.unique(snrs)) < snrs.size:
        raise ValueError(
            f"snr_db is {check.shown(snr_db)}; it must be a number or a flat list of 1 to "
            f"{_MOST_SNRS} different ones"
        )
    check.every("snr_db", snrs, abs(snrs) <= _MOST_SNR_DB, f"it must be within ±{_MOST_SNR_DB}")
    peak_db = source.peak_db + snrs.max()
    if peak_db > _MOST_PEAK_DB:
        raise ValueError(
            f"channel's largest entry is {peak_db:.0f} dB above the noise; the most is "
            f"{_MOST_PEAK_DB}, so lower snr_db or use csi.channels.normalize"
        )
    return snrs.flatten()


def _checked_client(client: Any) -> Any:
    if client is None:
        return None
    if not isinstance(client, _extras.require("distributed").Client) or client.asynchronous:
        raise TypeError(
            f"client is {check.shown(client)}; it must be a synchronous dask.distributed.Client"
        )
    if client.status != "running":
        raise ValueError(f"client has status {client.status!r}; it must be running")
    return client
