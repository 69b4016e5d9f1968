"""The table type."""

from collections.abc import Iterable, Iterator
from itertools import islice
from operator import itemgetter
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._args import check
from .._core import layers as core
from .._display import html
from .._display.text import counted, listed
from .._pickles import versioned
from . import _arguments
from ._assignment import Assignment
from ._columns import MODES, Columns, columns_of

_STATE_VERSION = 1
# The core takes an index of up to 20 bits.
_MOST_ROWS = 2**20
# Of a longer table, Jupyter shows the first and the last rows.
_MOST_ROWS_SHOWN = 8
#: A pickle holds the layout and each row as tuples, in these orders.
_STORED_LAYOUT = ("name", "max_layers", "fields", "total_step", "first_port", "reversed")
_STORED_ROW = (
    "index",
    "layers",
    "start",
    "mode",
    "total_rank",
    "n_scid",
    "walsh_length",
    "allowed",
)


@versioned(_STATE_VERSION)
class LayerTable:
    """What each value of a downlink control field says about a user's layers.

    Tables are immutable. ``len`` counts the valid values, and iterating gives the
    :class:`Assignment` of each. Two tables are equal when all but their names is.

    Parameters
    ----------
    rows
        A table of your own: the layers of index 0, 1, and so on. None reserves a value.
    max_layers
        The number of layers in the cell, at most 64.
    name
        Shown in summaries and error messages.

    Examples
    --------
    >>> csi.layers.LayerTable([[0], [1], None, [0, 1], [2, 3]], 4, name="mine")
    <LayerTable 'mine': 4 layers, 4 rows in 3 bits>
    """

    __slots__ = ("_cache", "_core")
    _core: core.Table
    _cache: Columns

    def __new__(
        cls, rows: Iterable[ArrayLike | None], max_layers: int, *, name: str = "custom"
    ) -> "LayerTable":
        if isinstance(rows, str | dict | set) or not np.iterable(rows):
            raise TypeError(f"rows is {check.shown(rows)}; it must be a list of lists of layers")
        # An iterator may have no end.
        rows = list(islice(rows, _MOST_ROWS + 1))
        if len(rows) > _MOST_ROWS:
            raise ValueError(f"rows has over {_MOST_ROWS:,} items; an index has at most 20 bits")
        sets = [
            None if row is None else check.index_list(f"rows[{index}]", row)
            for index, row in enumerate(rows)
        ]
        max_layers = check.integer("max_layers", max_layers, 1)
        return cls._wrap(core.listed(check.instance("name", name, str), max_layers, sets))

    @classmethod
    def _wrap(cls, inner: core.Table) -> "LayerTable":
        table = object.__new__(cls)
        table._core = inner
        table._cache = {}
        return table

    @property
    def _columns(self) -> Columns:
        if not self._cache:
            self._cache = columns_of(self._core)
        return self._cache

    @property
    def name(self) -> str:
        """The name, for display."""
        return self._core.layout()["name"]

    @property
    def max_layers(self) -> int:
        """The number of layers that the users share."""
        return self._core.layout()["max_layers"]

    @property
    def fields(self) -> dict[str, int]:
        """The width in bits of each part of an index, most significant first.

        >>> csi.layers.grouped(8).with_total_rank().fields
        {'start': 3, 'count': 3, 'total_rank': 3}
        """
        return dict(self._core.layout()["fields"])

    @property
    def bits(self) -> int:
        """The width of an index in bits."""
        return sum(self.fields.values())

    @property
    def rows(self) -> Assignment:
        """Every valid value, ascending, as one batch.

        >>> csi.layers.bitmap(2).rows
        <Assignment: index [1, 2, 3], layers [(1,), (0,), (0, 1)]>
        """
        return self.decode(self._columns["index"][self._columns["allowed"]])

    def encode(
        self,
        layers: Any = None,
        *,
        bitmap: ArrayLike | None = None,
        total_rank: ArrayLike | None = None,
        start: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        n_scid: ArrayLike | None = None,
        walsh_length: ArrayLike | None = None,
    ) -> Any:
        """The index that signals the given layers: an int, or int64 ``[...]`` for a batch.

        Parameters
        ----------
        layers
            Layer numbers in any order, ``[..., k]``. Lists may differ in length, and -1 pads.
        bitmap
            Instead of ``layers``: flags ``[..., max_layers]``, layer 0 first.
        total_rank
            The layers of all users together. Tables that signal it need it.
        start, mode, n_scid, walsh_length
            Choose among rows with the same layers; by default the lowest index is sent. They
            are as in :class:`Assignment`, and like ``total_rank`` broadcast against the batch.

        Examples
        --------
        >>> csi.layers.selected(8).encode([[0, 1, 2], [3, 4]])
        array([14, 10])
        >>> csi.layers.joint(2).encode(bitmap=[0, 1], total_rank=2)
        2
        """
        if (layers is None) == (bitmap is None):
            raise TypeError("give exactly one of layers and bitmap")
        if bitmap is None:
            sets = _arguments.layer_lists(layers)
            shapes = {"the batch of layers": sets.shape[:-1]}
        else:
            sets = _arguments.flags("bitmap", bitmap, self.max_layers)
            shapes = {"the batch of bitmap": sets.shape[:-1]}
        options = {
            "total_rank": total_rank,
            "start": start,
            "mode": None if mode is None else _arguments.mode_codes(mode),
            "n_scid": n_scid,
            "walsh_length": walsh_length,
        }
        wanted = {
            name: check.integers(name, value)
            for name, value in options.items()
            if value is not None
        }
        shapes |= {name: values.shape for name, values in wanted.items()}
        shape = check.broadcast_shape(**shapes)
        if sets.ndim:
            sets = check.dense(np.broadcast_to(sets, (*shape, sets.shape[-1])))
        for name, values in wanted.items():
            # The core takes one value for the whole batch as it is.
            if values.size != 1:
                wanted[name] = check.dense(np.broadcast_to(values, shape))
        index = self._core.encode(sets, is_bitmap=bitmap is not None, **wanted)
        return index.reshape(shape) if shape else int(index[0])

    def decode(
        self,
        index: ArrayLike | None = None,
        *,
        payload: ArrayLike | None = None,
        errors: Literal["raise", "mask"] = "raise",
    ) -> Assignment:
        """The layers that an index, or a batch of them, stands for.

        Parameters
        ----------
        index
            Values of the field, of any shape.
        payload
            Instead of ``index``: its bits, ``[..., bits]``, most significant first.
        errors
            With ``"mask"``, a reserved value or a row outside the subset is no error, and shows
            in the result's ``valid``. Input that the field cannot hold is always an error.

        Examples
        --------
        >>> table = csi.layers.selected(8)
        >>> table.decode(payload=[0, 1, 0, 1, 0]).layers
        (3, 4)
        >>> table.decode([23, 24], errors="mask").valid
        array([ True, False])
        """
        if (index is None) == (payload is None):
            raise TypeError("give exactly one of index and payload")
        mask = check.choice("errors", errors, ("raise", "mask")) == "mask"
        if payload is None:
            values = check.integers("index", index).copy()
            shape = values.shape
            place = self._core.decode(values, mask)
        else:
            bits = _arguments.flags("payload", payload, self.bits)
            shape = bits.shape[:-1]
            decoded = self._core.decode_payload(bits, mask)
            values = decoded["index"]
            place = decoded["place"]
        return Assignment._of(self._columns, values.reshape(shape), place.reshape(shape))

    def payload(self, index: ArrayLike) -> NDArray[np.uint8]:
        """The bits of each index, most significant first: uint8 ``[..., bits]``.

        >>> csi.layers.selected(8).payload(10)
        array([0, 1, 0, 1, 0], dtype=uint8)
        """
        values = check.integers("index", index)
        return self._core.payload(values).reshape(*values.shape, self.bits)

    def restrict(
        self,
        indices: ArrayLike | None = None,
        *,
        ranks: ArrayLike | None = None,
        mode: Literal["su", "mu"] | None = None,
        avoid: ArrayLike = (),
    ) -> "LayerTable":
        """Keep the rows that meet every condition. Indices and ``bits`` do not change.

        For a narrower field, number the rows afresh with ``LayerTable(table.rows.layers, n)``.

        Parameters
        ----------
        indices
            The rows to keep.
        ranks
            The ranks to keep.
        mode
            Keep the rows that serve single-user (``"su"``) or multi-user (``"mu"``) MIMO.
        avoid
            Layers that no row may use, such as those of a semi-persistent user.

        Examples
        --------
        >>> csi.layers.selected(4).restrict(mode="su").rows.index
        array([0, 4, 6, 7])
        """
        inner = self._core.restrict(
            None if indices is None else check.index_list("indices", indices),
            None if ranks is None else check.index_list("ranks", ranks),
            None if mode is None else MODES.index(check.choice("mode", mode, ("su", "mu"))),
            check.index_list("avoid", avoid),
        )
        return self._wrap(inner)

    def with_total_rank(self, up_to: int | None = None, *, step: int = 1) -> "LayerTable":
        """Append a field for the total rank less one, for ports whose pattern depends on it.

        Values whose layers lie beyond their total rank are reserved.

        Parameters
        ----------
        up_to
            The largest total rank; ``max_layers`` by default.
        step
            How many total ranks share a reference-signal pattern, and so a value of the field.
            Decoding gives the largest of them.

        Examples
        --------
        >>> table = csi.layers.selected(8)
        >>> table.with_total_rank().bits, table.with_total_rank(step=2).bits
        (8, 7)
        """
        up_to = self.max_layers if up_to is None else check.integer("up_to", up_to, 1)
        return self._wrap(self._core.with_total_rank(up_to, check.integer("step", step, 1)))

    def __len__(self) -> int:
        return int(self._columns["allowed"].sum())

    def __iter__(self) -> Iterator[Assignment]:
        return iter(self.rows)

    @classmethod
    def _from_state(cls, version: int, layout: Any, rows: Any) -> "LayerTable":
        """Rebuild a table from the tuples of a pickle. Stored pickles call this by name."""
        check.integer("the table's format version", version, 1, _STATE_VERSION)
        named_layout: Any = dict(zip(_STORED_LAYOUT, layout, strict=True))
        named_rows: Any = [dict(zip(_STORED_ROW, row, strict=True)) for row in rows]
        return cls._wrap(core.Table(named_layout, named_rows))

    def _to_pickle(self) -> dict[str, Any]:
        layout = itemgetter(*_STORED_LAYOUT)(self._core.layout())
        return {"layout": layout, "rows": list(map(itemgetter(*_STORED_ROW), self._core.rows()))}

    @classmethod
    def _from_pickle(cls, state: dict[str, Any], version: int) -> "LayerTable":
        return cls._from_state(version, **state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LayerTable):
            return NotImplemented
        mine = self._core
        theirs = other._core
        renamed = theirs.layout() | {"name": self.name}
        return mine.layout() == renamed and mine.rows() == theirs.rows()

    def __hash__(self) -> int:
        return hash((self.max_layers, self.bits, len(self)))

    def __repr__(self) -> str:
        layers = counted(self.max_layers, "layer")
        rows = counted(len(self), "row")
        return f"<LayerTable {self.name!r}: {layers}, {rows} in {counted(self.bits, 'bit')}>"

    def _repr_html_(self) -> str:
        size = f"{counted(len(self), 'row')} in {counted(self.bits, 'bit')}"
        if len(self.fields) > 1:
            widths = ", ".join(f"{field} {bits}" for field, bits in self.fields.items())
            size += f" ({widths})"
        rows = self.rows
        if len(rows) <= _MOST_ROWS_SHOWN:
            lines = [_html_row(row) for row in rows]
        else:
            half = _MOST_ROWS_SHOWN // 2
            lines = [*map(_html_row, rows[:half]), {"Index": "…"}, *map(_html_row, rows[-half:])]
        facts = [counted(self.max_layers, "layer"), size]
        return html.summary("LayerTable", self.name, facts, html.table(lines))


def _html_row(row: Assignment) -> dict[str, Any]:
    return {
        "Index": row.index,
        "Bitmap": "".join("●" if used else "○" for used in row.bitmap),
        "Layers": listed(row.layers),
        "Ports": listed(row.ports) if row.ports != row.layers else None,
        "Total rank": row.total_rank,
        "n_scid": row.n_scid,
        "Walsh length": row.walsh_length,
        "Mode": row.mode,
    }
