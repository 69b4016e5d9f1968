"""Checks of the numbers of antennas, and of a panel of crossed pairs."""

from typing import TypeAlias

from .._args import check

#: NR's (N1, N2): the columns and rows of crossed pairs. Port s·N1·N2 + a·N2 + b has polarisation
#: s and is in column a and row b (38.214 5.2.2.2.1).
Panel: TypeAlias = tuple[int, int]

#: In wavelengths.
HANDSET_SPACING = 0.5
# The correlation matrix has this number squared of entries.
_MOST_ANTENNA_PAIRS = 4096


def antenna_counts(rx: int, tx: int, *, crossed: bool) -> tuple[int, int]:
    rx = check.integer("rx", rx, 1)
    tx = check.integer("tx", tx, 1)
    if rx * tx > _MOST_ANTENNA_PAIRS:
        raise ValueError(
            f"rx is {rx} and tx is {tx}; rx * tx must be at most {_MOST_ANTENNA_PAIRS}"
        )
    for name, count in ("rx", rx), ("tx", tx):
        if crossed and count % 2:
            raise ValueError(f"{name} is {count}; cross-polarised antennas come in pairs")
    return rx, tx


def checked_panel(panel: object) -> Panel:
    if not isinstance(panel, tuple | list) or len(panel) != 2:
        raise TypeError(f"panel is {check.shown(panel)}; it must be (n1, n2)")
    n1, n2 = (check.integer(f"panel[{k}]", count, 1) for k, count in enumerate(panel))
    if 2 * n1 * n2 > _MOST_ANTENNA_PAIRS:
        raise ValueError(f"panel is {n1, n2}; it must have at most {_MOST_ANTENNA_PAIRS} ports")
    return n1, n2


def crossed_array(rx: int, tx: int | None, panel: object) -> tuple[int, Panel]:
    """The receive antennas and the base station's panel, which is a line if only tx is given."""
    if panel is None:
        if tx is None:
            raise TypeError("tx is None; give the number of transmit antennas, or a panel")
        rx, tx = antenna_counts(rx, tx, crossed=True)
        return rx, (tx // 2, 1)
    n1, n2 = checked_panel(panel)
    if tx is not None and check.integer("tx", tx) != 2 * n1 * n2:
        raise ValueError(f"tx is {tx}; the panel {n1, n2} has {2 * n1 * n2} ports")
    return antenna_counts(rx, 2 * n1 * n2, crossed=True)[0], (n1, n2)
