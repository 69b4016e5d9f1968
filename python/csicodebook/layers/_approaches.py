"""The built-in tables. Section and table numbers are those of EP 2 443 763."""

from typing import Literal

from .._args import check
from .._core import layers as core
from ._table import LayerTable


def _layers(max_layers: object) -> int:
    return check.integer("max_layers", max_layers, 1)


def _blocks(blocks: object) -> int:
    return check.integer("blocks", blocks, 1, 2)


def bitmap(max_layers: int) -> LayerTable:
    """One bit a layer, layer 0 the most significant (Table 1). Up to 16 layers.

    >>> csi.layers.bitmap(4).decode(0b1100).layers
    (0, 1)
    """
    return LayerTable._wrap(core.bitmap(_layers(max_layers)))


def indexed(max_layers: int) -> LayerTable:
    """Every set of layers, numbered by rank and then from the right (Table 2). Up to 16 layers.

    >>> csi.layers.indexed(4).decode(5).layers
    (1, 3)
    """
    return LayerTable._wrap(core.indexed(_layers(max_layers)))


def subset_indicator(max_layers: int) -> LayerTable:
    """One bit for single- or multi-user MIMO, then the element of that subset (Table 3).

    The multi-user subset is :func:`selected`. The single-user one is padded to the same width.

    >>> table = csi.layers.subset_indicator(4)
    >>> table.payload(table.encode([0, 1], mode="mu"))
    array([1, 1, 0, 0], dtype=uint8)
    """
    return LayerTable._wrap(core.subset_indicator(_layers(max_layers)))


def grouped(max_layers: int, *, wrap: bool = True) -> LayerTable:
    """Adjacent layers, as the first one and then their number less one (section 2, Table 4).

    With ``wrap`` a run may pass from the last layer to layer 0.

    >>> csi.layers.grouped(8).decode(0b101_100)
    <Assignment: index 44, layers (0, 1, 5, 6, 7), mode 'su/mu'>
    """
    return LayerTable._wrap(core.grouped(_layers(max_layers), check.flag("wrap", wrap)))


def selected(max_layers: int, *, min_rank: int = 1, reverse: bool = False) -> LayerTable:
    """The runs that occur when users get adjacent layers, largest first (Tables 5 and 6).

    Parameters
    ----------
    max_layers
        The number of layers in the cell.
    min_rank
        Leave out lower ranks. Two transport blocks need rank 2, which gives Table 9.
    reverse
        Mirror every bitmap, so that the largest user gets the last layers.

    Examples
    --------
    >>> csi.layers.selected(8)
    <LayerTable 'selected(8)': 8 layers, 24 rows in 5 bits>
    """
    min_rank = check.integer("min_rank", min_rank, 1)
    reverse = check.flag("reverse", reverse)
    return LayerTable._wrap(core.selected(_layers(max_layers), min_rank, reverse))


def transport_blocks(blocks: int, max_layers: int = 8) -> LayerTable:
    """The table for one enabled transport block (Table 7) or two (Table 8), of equal width.

    One block has up to half of the layers and two have at least 2. A run of up to half of the
    layers starts anywhere and may wrap; one a layer longer starts wherever it fits; the rest
    start at layer 0.

    >>> csi.layers.transport_blocks(1).decode(15).layers
    (0, 7)
    """
    return LayerTable._wrap(core.transport_blocks(_blocks(blocks), _layers(max_layers)))


def joint(max_layers: int, *, blocks: Literal[1, 2, "any"] | None = None) -> LayerTable:
    """Layers and total rank in one index: :func:`selected` for every total (Tables 11 to 13).

    Parameters
    ----------
    max_layers
        The number of layers in the cell.
    blocks
        The enabled transport blocks. 2 leaves out rank 1 and lists the totals downwards
        (Table 11). 1 keeps ranks up to half of the layers (Table 13) and ``"any"`` keeps all
        (Table 12); both list the totals upwards. The default follows the print: ``"any"`` up
        to 2 layers, and 2 above.

    Examples
    --------
    >>> csi.layers.joint(8).encode([2, 3], total_rank=7)
    17
    """
    max_layers = _layers(max_layers)
    if blocks is None:
        blocks = "any" if max_layers <= 2 else 2
    if isinstance(blocks, str):
        if blocks.lower() != "any":
            raise ValueError(f"blocks is {check.shown(blocks)}; it must be 1, 2 or 'any'")
        return LayerTable._wrap(core.joint(max_layers, None))
    return LayerTable._wrap(core.joint(max_layers, _blocks(blocks)))


def reference_ports(blocks: int, max_layers: int = 8, *, mu_layers: int = 4) -> LayerTable:
    """Ports for one or two transport blocks, with multi-user MIMO kept small (Table 16).

    Several users share the first ``mu_layers`` layers and have one layer a block. A single user
    may have any rank.

    >>> csi.layers.reference_ports(2).decode(1).ports
    (2, 3)
    """
    mu_layers = check.integer("mu_layers", mu_layers, 2)
    return LayerTable._wrap(core.reference_ports(_blocks(blocks), _layers(max_layers), mu_layers))


def two_port_types(blocks: int) -> LayerTable:
    """:func:`reference_ports` with Walsh codes of length 2 and 4, on 8 layers (Table 17).

    The lengths for one block are inferred: 2, 4, 2, 4, 4, 4. The text that we worked from has
    lost the stars that mark length 4 in that column.

    >>> csi.layers.two_port_types(1).decode(3)
    <Assignment: index 3, layers (1,), walsh_length 4, mode 'mu'>
    """
    return LayerTable._wrap(core.two_port_types(_blocks(blocks)))


def compact(max_layers: int) -> LayerTable:
    """For users who all have rank 1: the field is the number of the port (section 10).

    >>> csi.layers.compact(4)
    <LayerTable 'compact(4)': 4 layers, 4 rows in 2 bits>
    """
    return LayerTable._wrap(core.compact(_layers(max_layers)))


def dci_2c(blocks: int) -> LayerTable:
    """What 3GPP adopted, for one or two codewords: TS 36.212 Table 5.3.3.1.5C-1.

    Layer ``n`` is on port ``7 + n``. With one codeword, values 4 to 6 serve only to retransmit
    a block first sent on that many layers.

    >>> csi.layers.dci_2c(1).decode(3)
    <Assignment: index 3, layers (1,), ports (8,), n_scid 1, mode 'su/mu'>
    """
    return LayerTable._wrap(core.dci_2c(_blocks(blocks)))
