"""Arguments such as ``rx_axis`` and ``freq_axis``, which name the axes of an array."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from . import check, spelling

_CONTENTS = {
    "rx_axis": "receive antennas",
    "tx_axis": "transmit antennas",
    "resource_axis": "resources",
    "user_axis": "users",
}


class Axes(NamedTuple):
    """The axes of one array, counted from 0."""

    #: By argument, in the order given; None where the array has no such axis.
    named: dict[str, int | None]
    #: Those that no argument names, ascending.
    batch: list[int]

    def arranged(self, array: NDArray[Any]) -> NDArray[Any]:
        """View an array with the batch first, then the named axes. An absent one gets length 1."""
        named = self.named.values()
        moved = array.transpose(*self.batch, *(axis for axis in named if axis is not None))
        return moved[(..., *(None if axis is None else slice(None) for axis in named))]


def resolve(
    name: str, shape: tuple[int, ...], options: Mapping[str, object], required: Collection[str] = ()
) -> Axes:
    """Check the axes that ``options`` name in an array. Any that is not required may be None."""
    ndim = len(shape)
    named: dict[str, int | None] = dict.fromkeys(options)
    arguments: dict[int, str] = {}
    for argument, value in options.items():
        if value is None and argument not in required:
            continue
        if not ndim:
            raise ValueError(
                f"{name} is a single number; it must be an array with a {spelling.name(argument)}"
            )
        axis = check.integer(argument, value, -ndim, ndim - 1) % ndim
        named[argument] = axis
        if arguments.setdefault(axis, argument) != argument:
            raise ValueError(
                f"{spelling.name(arguments[axis])} and {spelling.name(argument)} are both axis "
                f"{axis} of {name}, whose shape is {shape}; each must be a different axis"
            )
        if shape[axis] == 0:
            raise ValueError(
                f"{name} has shape {shape}, with 0 {_CONTENTS.get(argument, 'samples')}; its "
                f"{argument} must not be empty"
            )
    return Axes(named, [axis for axis in range(ndim) if axis not in arguments])
