"""Which report goes in which subframe."""

from contextlib import suppress
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from .._args import check
from .._core import feedback as core
from .._pickles import versioned
from ._codec import Message

if TYPE_CHECKING:
    from ._scheme import Scheme

_LAST_SUBFRAME = 2**63 - 1
#: The default period is the first of these that the TDD configuration allows. FDD has both.
_DEFAULT_PERIODS = (5, 10)
_DEFAULT_RI_MULTIPLE = 4
#: Every subframe that can be an uplink one, in the order tried as TDD's default offset. Subframe 2
#: always is one, so 3 comes first: it leaves room for the rank report just before it.
_TDD_OFFSETS = (3, 2, 4, 7, 8, 9)


@versioned(1)
@dataclass(frozen=True)
class Occasion:
    """A subframe in which a report is due.

    Attributes
    ----------
    subframe
        Its number.
    report_types
        What is sent, one type after another: ``report_types[pti]``, with the PTI last reported.
        The two differ only in mode 2-1 on a dual codebook.
    part
        The bandwidth part that a report of type 1 or 1a covers; else None.

    Examples
    --------
    >>> csi.feedback.scheme("lte/8tx/mode2-1").schedule().at(11)
    Occasion(subframe=11, report_types=(('2a',), ('1a',)), part=1)
    """

    subframe: int
    report_types: tuple[tuple[str, ...], tuple[str, ...]]
    part: int | None = None


def message(occasion: Occasion) -> Message:
    """An occasion as the codec takes it."""
    alternatives = check.instance("occasion", occasion, Occasion).report_types
    return Message(alternatives, check.integer("occasion.part", occasion.part or 0))


@versioned(1)
@dataclass(frozen=True, repr=False)
class Schedule:
    """When a scheme's reports are due. :meth:`Scheme.schedule` makes one and explains its fields.

    Examples
    --------
    >>> schedule = csi.feedback.scheme("nec/1.2").schedule(period=2, ri_multiple=2)
    >>> [due.report_types[0] for t in range(6) if (due := schedule.at(t))]
    [('5',), ('2b',), ('2b',), ('5',), ('2b',)]
    """

    scheme: "Scheme"
    period: int
    offset: int
    ri_multiple: int
    ri_offset: int
    cycles: int
    i1_every: int
    rank_reports: bool = True
    tdd_config: int | None = None

    def __post_init__(self) -> None:
        if not hasattr(self.scheme, "_codec"):
            raise TypeError(f"scheme is {check.shown(self.scheme)}; it must be a Scheme")
        for name, value in self._timing().items():
            is_flag = name == "rank_reports"
            value = check.flag(name, value) if is_flag else check.integer(name, value, -(2**31))
            object.__setattr__(self, name, value)
        self.at(0)

    def _timing(self) -> dict[str, int]:
        """The numbers that set the schedule, less the optional ones that are at their defaults."""
        timing = {field: getattr(self, field.name) for field in fields(self)[1:]}
        return {field.name: value for field, value in timing.items() if value is not field.default}

    def at(self, subframe: int) -> Occasion | None:
        """What is due in a subframe (NR: a slot), or None.

        The subframe is ``10 * SFN + subframe``. It may run on past 10239: the frame number wraps
        there and LTE's periodic pattern starts again. A rank report displaces any other.

        >>> csi.feedback.scheme("lte/4tx").schedule(ri_offset=0).at(1).report_types[0]
        ('3',)
        """
        subframe = check.integer("subframe", subframe, 0, _LAST_SUBFRAME)
        due = self.scheme._codec.inner.occasion(self, subframe)
        if due is None:
            return None
        after_pti_0, after_pti_1 = due["types"]
        return Occasion(subframe, (tuple(after_pti_0), tuple(after_pti_1)), due["part"])

    def __repr__(self) -> str:
        timing = ", ".join(f"{name}={value}" for name, value in self._timing().items())
        return f"<Schedule of {self.scheme.name!r}: {timing}>"


def configured(
    numbers: dict[str, int | None],
    cqi_index: int | None,
    ri_index: int | None,
    duplex: str,
    tdd_config: int | None,
) -> dict[str, int]:
    """Return the period, offsets and multiple that the user set, directly or by an index."""
    tdd = check.choice("duplex", duplex, ("fdd", "tdd")) == "tdd"
    timing = {name: value for name, value in numbers.items() if value is not None}

    def configure(source: str, values: dict[str, int]) -> None:
        if clash := sorted(timing.keys() & values.keys()):
            raise TypeError(f"{source} sets {clash[0]}; give one or the other")
        timing.update(values)

    if cqi_index is not None:
        index = check.integer("cqi_config_index", cqi_index)
        configure("cqi_config_index", core.cqi_configuration(index, tdd))
    if ri_index is not None:
        index = check.integer("ri_config_index", ri_index)
        configure("ri_config_index", core.ri_configuration(index))
    if tdd_config is not None and not tdd:
        raise ValueError(f"tdd_config is {check.shown(tdd_config)}, so duplex must be 'tdd'")
    return timing


def with_defaults(
    scheme: "Scheme", timing: dict[str, int], *, tdd_config: int | None, **options: Any
) -> Schedule:
    """Return the schedule with this timing, and with legal defaults for the rest of it."""
    choices = [_fdd_defaults(timing)] if tdd_config is None else _tdd_defaults(timing, tdd_config)

    def schedule(defaults: dict[str, int]) -> Schedule:
        numbers: dict[str, Any] = {"ri_multiple": _DEFAULT_RI_MULTIPLE} | defaults | timing
        return Schedule(scheme, **numbers, **options, tdd_config=tdd_config)

    for defaults in choices:
        with suppress(ValueError):
            return schedule(defaults)
    # None is legal, so the usual one explains why.
    return schedule(choices[0])


def _fdd_defaults(timing: dict[str, int]) -> dict[str, int]:
    """Return defaults that send the rank just ahead of the CQI, so that neither is dropped."""
    period = check.integer("period", timing.get("period", _DEFAULT_PERIODS[0]), 1)
    lead = min(1, period - 1)
    return {"period": period, "offset": lead, "ri_offset": -lead}


def _tdd_defaults(timing: dict[str, int], tdd_config: int) -> list[dict[str, int]]:
    """Return the defaults that put the CQI in uplink subframes, the preferred ones first."""
    config = check.integer("tdd_config", tdd_config)
    uplink = core.uplink_subframes(config)
    usual_period = next(n for n in _DEFAULT_PERIODS if n in core.tdd_periods(config))
    period = check.integer("period", timing.get("period", usual_period), 1)

    def is_uplink(offset: int) -> bool:
        return all((offset + k * period) % 10 in uplink for k in range(10))

    if "offset" in timing:
        offsets = [check.integer("offset", timing["offset"], -(2**31))]
    else:
        # A period of 1 meets downlink subframes whatever its offset, and skips them.
        offsets = [offset % period for offset in _TDD_OFFSETS if is_uplink(offset)] or [2 % period]
    return [
        {"period": period, "offset": offset, "ri_offset": -1 if is_uplink(offset - 1) else 0}
        for offset in offsets
    ]
