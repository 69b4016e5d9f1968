"""A handset whose measurements, prediction or selection are the user's own."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ... import channels
from ..._args import check
from ..._args.user_function import UserFunction, name_of
from ..._codebook import Codebook
from ..._pickles import versioned
from ..._selection import Selection
from ..._types import ComplexArray, FloatArray
from ...feedback import Scheme
from .measurements import predictor
from .user_task import selector

Predict: TypeAlias = Callable[[ComplexArray, FloatArray], ArrayLike]
Select: TypeAlias = Callable[..., Selection | Mapping[str, Any]]

# With snr_db this keeps a measurement's error within the range of single precision.
_MOST_PILOT_GAIN_DB = 300
_LEAST_PILOT_GAIN_DB = -100
_MOST_HISTORY = 256


@versioned(1)
@dataclass(frozen=True, repr=False)
class Handset:
    """A scheme, and how its handsets (UEs) measure, predict and select.

    It goes wherever :func:`link` and :func:`sector` take a scheme, so variants of one scheme meet
    the same drops. With no options it changes nothing. docs/your-idea.md shows it at work.

    Parameters
    ----------
    scheme
        Anything that the simulators take as one: a name, a ``Scheme`` or a ``Codebook``.
    pilot_gain_db
        Each entry of a measurement (a CSI-RS) gets a complex Gaussian error of variance
        ``10 ** (-(snr_db + pilot_gain_db) / 10)``. All handsets of a run share its random numbers.
        By default measurements are exact. The data's receiver always knows the channel.
    measure_ms
        The time between measurements, in whole slots; by default the report period. A report uses
        the newest one, which is in the report's own slot if this divides the period.
    history
        How many measurements are kept for ``predict``. The warm-up fills them.
    predict
        ``predict(H, ahead)`` gives the channel to select on; by default the newest measurement.
        ``H`` is ``[reports, history, samples, rx, ports]``, oldest first. ``ahead`` is an array of
        times after the newest, in measurement periods: the middle of the slots in which the report
        will be used, or of each interval of a Doppler report. It returns
        ``[reports, len(ahead), samples, rx, ports]``. A channel estimator ignores ``ahead``, and
        may return one channel for all of it.
    select
        Your algorithm, in place of :func:`csicodebook.select` and called like it, for one SNR at a
        time: ``select(H, codebook, snr_db=, freq_axis=1, subbands=, pmi=, phy=)``. ``H`` is
        ``[reports, samples, rx, ports]``; a Doppler report has its intervals on ``time_axis=2``.
        The codebook allows only what may be reported then, so it holds any rank or i1 that an LTE
        report takes from an earlier one. The function returns a ``Selection``, or a dictionary of
        arguments for ``Scheme.encode``. If that has no ``cqi``, its precoders are rated for it.
        So are those of a Doppler ``Selection``, on the slots that the scheme's ``time_cqi`` names.
        In open loop only the rank is chosen, and it is rated on what is really sent. The codebook
        then has one precoder for each rank, and the first port stands for transmit diversity.

    Examples
    --------
    >>> noisy = csi.simulate.Handset("nr/wideband", pilot_gain_db=-15)
    >>> noisy
    Handset('nr/wideband', pilot_gain_db=-15.0)
    >>> schemes = {"exact": "nr/wideband", "noisy": noisy}
    >>> results = csi.simulate.link(schemes, snr_db=0, drops=20, seed=1, resource_blocks=4)
    >>> results["noisy"].rate < results["exact"].rate
    True
    """

    scheme: str | Scheme | Codebook
    _: KW_ONLY
    pilot_gain_db: float | None = None
    measure_ms: float | None = None
    history: int = 1
    predict: Predict | None = None
    select: Select | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, str | Scheme | Codebook):
            hint = "; call it first" if callable(self.scheme) else ""
            raise TypeError(
                f"scheme is {check.shown(self.scheme)}; it must be the name of a scheme or "
                f"codebook, a Scheme or a Codebook{hint}"
            )
        checked = vars(self)
        checked["history"] = check.integer("history", self.history, 1, _MOST_HISTORY)
        if self.pilot_gain_db is not None:
            checked["pilot_gain_db"] = check.number(
                "pilot_gain_db", self.pilot_gain_db, _LEAST_PILOT_GAIN_DB, _MOST_PILOT_GAIN_DB
            )
        if self.measure_ms is not None:
            checked["measure_ms"] = check.number("measure_ms", self.measure_ms)
            if self.measure_ms <= 0:
                raise ValueError(f"measure_ms is {self.measure_ms:g}; it must be above 0")
        self._predictor()
        self._selector()

    def _predictor(self) -> UserFunction | None:
        if self.predict is None:
            return None
        return predictor(self.predict)

    def _selector(self) -> UserFunction | None:
        if self.select is None:
            return None
        return selector(self.select)

    @property
    def _is_plain(self) -> bool:
        return self == Handset(self.scheme)

    def _doubts(self) -> list[str]:
        """List the options that cannot have any effect, as the ends of sentences."""
        if self.predict is None and self.history > 1:
            return [f"has history={self.history} but no predict, so it uses only the newest"]
        if self.predict is channels.predict and self.history == 1:
            return ["has history=1, from which csi.channels.predict can predict no change"]
        return []

    @property
    def _name(self) -> str:
        return self.scheme if isinstance(self.scheme, str) else self.scheme.name

    def __repr__(self) -> str:
        arguments = [repr(self._name)]
        for option in fields(self)[1:]:
            value = getattr(self, option.name)
            if value is not option.default:
                arguments.append(f"{option.name}={name_of(value) if callable(value) else value}")
        return f"Handset({', '.join(arguments)})"
