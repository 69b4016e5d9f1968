"""The CQI tables and their default thresholds."""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._args.defaults import UnstatedText
from .._core import select as core
from .._types import FloatArray
from ..phy import Abstraction

CqiTable: TypeAlias = Literal["64qam", "256qam", "low-se"]

_DEFAULTS = {
    name: core.Thresholds(core.cqi_table(name)["thresholds_db"]) for name in get_args(CqiTable)
}


#: As a default it gives way to the table of a ``phy``, without a warning.
DEFAULT_TABLE: Any = UnstatedText("64qam")


def cqi_efficiencies(table: CqiTable = "64qam") -> FloatArray:
    """The spectral efficiency of CQI 1 to 15 in bits per symbol, ``[15]``.

    ``"64qam"`` and ``"256qam"`` are tables 1 and 2 of both TS 36.213 7.2.3 and TS 38.214
    5.2.2.1; ``"low-se"`` is NR's table 3.

    >>> csi.cqi_efficiencies("256qam")[[0, -1]].round(3)
    array([0.152, 7.406])
    """
    return np.array(core.cqi_table(check.choice("table", table, _DEFAULTS))["efficiencies"])


def cqi_thresholds(table: CqiTable = "64qam") -> FloatArray:
    """The least SINR of CQI 1 to 15 in dB, ``[15]``, under the default model.

    The standards define CQI by block error rate and leave the thresholds to the receiver. This
    model puts each 3 dB above Shannon's bound for its efficiency. To use measured thresholds
    instead, pass them to :func:`select` as ``cqi_table``.

    >>> csi.cqi_thresholds()[[0, -1]].round(1)
    array([-6.5, 19.6])
    """
    return np.array(core.cqi_table(check.choice("table", table, _DEFAULTS))["thresholds_db"])


def thresholds(cqi_table: CqiTable | ArrayLike) -> core.Thresholds:
    """Check the option ``cqi_table``, and give the core's thresholds for it."""
    if isinstance(cqi_table, str):
        return _DEFAULTS[check.choice("cqi_table", cqi_table, _DEFAULTS)]
    values = check.reals("cqi_table", cqi_table)
    if values.shape != (15,):
        raise ValueError(
            f"cqi_table has shape {values.shape}; it must be a table's name, or the 15 least "
            "SINRs of CQI 1 to 15 in dB"
        )
    return core.Thresholds(values.tolist())


def checked_phy(phy: object, cqi_table: CqiTable | ArrayLike) -> Abstraction | None:
    """Check the option ``phy``. It has a table of its own, so ``cqi_table`` may name no other."""
    if phy is None:
        return None
    phy = check.instance("phy", phy, Abstraction)
    name = cqi_table.lower() if isinstance(cqi_table, str) else None
    if isinstance(cqi_table, UnstatedText) or name == phy.table:
        return phy
    message = (
        f"cqi_table is {check.shown(cqi_table)} but phy is given, with the table {phy.table!r}; "
        "leave cqi_table out, and choose the table in csi.phy.Abstraction"
    )
    if name != DEFAULT_TABLE:
        raise ValueError(message)
    # A program may spell out the default and still mean the table of its phy.
    check.warn(f"{message}. The CQIs are those of {phy.table!r}")
    return phy
