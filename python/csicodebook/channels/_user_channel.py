"""A channel model of the user's: any object with ``rx``, ``tx`` and ``draw``."""

import math
import threading
from typing import Any, Protocol

import numpy as np

from .._args import check
from .._args.user_function import UserFunction
from .._types import ComplexArray, FloatArray
from ._model import MOST_DOPPLER_HZ, Model

_FORM = "draw(shape, *, time_s, frequency_hz, seed)"
# Two draws count as one channel if they differ by less than this part of its norm, which allows
# for single precision, and for a GPU that adds in a varying order.
_ROUNDING = 1e-3
# Many libraries have one seed for the whole process, so two threads must not draw at once.
_DRAWING = threading.RLock()


class Drawable(Protocol):
    """What the simulators need of a channel model."""

    @property
    def rx(self) -> int: ...

    @property
    def tx(self) -> int: ...

    def draw(self, shape: Any, *, time_s: Any, frequency_hz: Any, seed: Any) -> Any: ...


def is_user_channel(channel: object) -> bool:
    """Tell whether an object has a ``draw`` that is not ours, as a subclass of a model may."""
    if isinstance(channel, type) or not hasattr(channel, "draw"):
        return False
    return getattr(channel.draw, "__func__", None) is not Model.draw


class UserChannel:
    """The user's object, with its attributes checked. Every error about it names its class."""

    def __init__(self, channel: Any) -> None:
        kind = type(channel).__name__
        for name in "rx", "tx":
            if not hasattr(channel, name):
                raise TypeError(
                    f"channel is a {kind} with no attribute {name}; besides draw it must have rx "
                    "and tx, its numbers of receive and transmit antennas"
                )
        self.rx = check.integer("channel.rx", channel.rx, 1)
        self.tx = check.integer("channel.tx", channel.tx, 1)
        self.panel = _checked_panel(getattr(channel, "panel", None), self.tx)
        self.doppler_hz = _checked_doppler(getattr(channel, "doppler_hz", None))
        self._draw = UserFunction("channel.draw", channel.draw, _FORM)
        #: Such as ``UrbanMacro.draw``.
        self.label = f"{kind}.draw"
        self._draw.label = self.label

    def draw_into(
        self, H: ComplexArray, *, time_s: FloatArray, frequency_hz: FloatArray, seed: int
    ) -> None:
        """Draw one drop into ``H``, which is ``[users, times, frequencies, rx, tx]``."""
        with _DRAWING:
            result = self._draw(
                H.shape[:1], time_s=time_s.copy(), frequency_hz=frequency_hz.copy(), seed=seed
            )
            drop = self._draw.array(result, "[users, times, frequencies, rx, tx]", H.shape)
            try:
                # The copy is made under the lock, since the next drop may take the same memory.
                with np.errstate(over="raise", under="ignore"):
                    H[...] = drop
            except FloatingPointError:
                raise ValueError(
                    f"the result of {self.label} is too large for {H.dtype}; scale it with "
                    "csi.channels.normalize"
                ) from None


def are_same_channel(first: ComplexArray, second: ComplexArray) -> bool:
    """Tell whether two draws are equal but for rounding."""
    difference = np.subtract(first, second, dtype=np.complex128)
    return bool(np.linalg.norm(difference) <= _ROUNDING * np.linalg.norm(first.astype(complex)))


def _checked_panel(panel: Any, tx: int) -> tuple[int, int] | None:
    if panel is None:
        return None
    try:
        n1, n2 = check.panel(panel)
    except (TypeError, ValueError) as error:
        raise type(error)(f"channel.{error}") from None
    if 2 * n1 * n2 != tx:
        raise ValueError(
            f"channel.panel is {(n1, n2)}, which has {2 * n1 * n2} ports in its crossed pairs; "
            f"channel.tx is {tx}"
        )
    return n1, n2


def _checked_doppler(doppler_hz: Any) -> float:
    """Check the largest Doppler shift. If none is named, the channel is taken to be fast."""
    if doppler_hz is None:
        return math.inf
    return check.number("channel.doppler_hz", doppler_hz, 0, MOST_DOPPLER_HZ)
