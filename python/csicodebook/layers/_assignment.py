"""What decoding and allocation give."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._pickles import versioned
from .._types import BoolArray, IntArray
from ._columns import Columns

# What only some tables signal.
_OPTIONAL = ("total_rank", "n_scid", "walsh_length")
# The repr of a longer batch gives only its shape.
_MOST_USERS_SHOWN = 8


@versioned(1)
class Assignment:
    """The layers of one user, or of a batch of users.

    For one user the attributes are plain numbers and tuples. For a batch they are arrays of its
    shape, and the batch can be indexed and iterated. Where ``valid`` is false the rank is 0,
    the tuples and the mode are empty, and the other numbers are -1.

    Examples
    --------
    >>> csi.layers.joint(8).decode(17)
    <Assignment: index 17, layers (2, 3), total_rank 7, mode 'mu'>
    >>> users = csi.layers.selected(8).decode([14, 10])
    >>> users.rank, users[1].layers
    (array([3, 2]), (3, 4))
    """

    __slots__ = ("_columns", "_index", "_place")
    _columns: Columns
    #: Each user's value of the field, and the row of ``_columns`` that this stands for.
    _index: IntArray
    _place: IntArray

    def __init__(self) -> None:
        raise TypeError("an Assignment comes from LayerTable.decode or layers.allocate")

    @classmethod
    def _of(cls, columns: Columns, index: IntArray, place: IntArray) -> "Assignment":
        """Make an assignment from its parts. Stored pickles call this by name."""
        assignment = object.__new__(cls)
        assignment._columns = columns
        assignment._index = index
        assignment._place = place
        return assignment

    def _column(self, name: str) -> Any:
        """Look up each user's entry in a column; for one user, as a plain value."""
        column = self._columns[name]
        return column.take(self._place, axis=0) if self.shape else column.item(int(self._place))

    def _optional(self, name: str) -> Any:
        """Look up a column that is -1 throughout, and then None, in a table that lacks it."""
        is_signalled = self._columns[name].max() >= 0
        return self._column(name) if is_signalled else None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch; ``()`` for one user."""
        return self._place.shape

    @property
    def index(self) -> Any:
        """The value of the control field, valid or not; -1 for a user who was given no layer."""
        return self._index.copy() if self.shape else int(self._index)

    @property
    def valid(self) -> Any:
        """False for a reserved value, a row outside the subset, or a user given no layer."""
        return self._column("allowed")

    @property
    def layers(self) -> Any:
        """The layers as an ascending tuple; for a batch, an object array of tuples."""
        return self._column("layers")

    @property
    def bitmap(self) -> BoolArray:
        """The layers as flags: bool ``[..., max_layers]``, layer 0 first."""
        return self._columns["bitmap"].take(self._place, axis=0)

    @property
    def rank(self) -> Any:
        """The number of this user's layers."""
        return self._column("rank")

    @property
    def start(self) -> Any:
        """The layer at which the run begins: the lowest, unless it wraps around."""
        return self._column("start")

    @property
    def ports(self) -> Any:
        """The reference-signal port of each of ``layers``: from 7 in DCI 2C, else from 0."""
        return self._column("ports")

    @property
    def mode(self) -> Any:
        """What the row is meant for: ``"su"`` (single-user MIMO), ``"mu"`` or ``"su/mu"``."""
        return self._column("mode")

    @property
    def total_rank(self) -> Any:
        """The layers of all users together; None if the table does not signal it."""
        return self._optional("total_rank")

    @property
    def n_scid(self) -> Any:
        """The scrambling identity; None if the table does not signal it."""
        return self._optional("n_scid")

    @property
    def walsh_length(self) -> Any:
        """The length of the ports' cover code; None if the table has one type of port."""
        return self._optional("walsh_length")

    def _require_batch(self) -> None:
        if not self.shape:
            raise TypeError("this Assignment is one user's, not a batch; its layers are .layers")

    def __len__(self) -> int:
        self._require_batch()
        return self.shape[0]

    def __bool__(self) -> bool:
        if self.shape:
            raise ValueError("a batch is neither true nor false; use .valid.all() or .valid.any()")
        return bool(self.valid)

    def __getitem__(self, key: Any) -> "Assignment":
        self._require_batch()
        return self._of(self._columns, np.asarray(self._index[key]), np.asarray(self._place[key]))

    def __iter__(self) -> Iterator["Assignment"]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Assignment):
            return NotImplemented
        names = ("index", "layers", "ports", "start", "mode", *_OPTIONAL)
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def _to_pickle(self) -> dict[str, Any]:
        return {"columns": self._columns, "index": self._index, "place": self._place}

    @classmethod
    def _from_pickle(cls, state: dict[str, Any], version: int) -> "Assignment":
        return cls._of(**state)

    def __repr__(self) -> str:
        is_batch = self.shape != ()
        if is_batch and not (len(self.shape) == 1 and 0 < len(self) <= _MOST_USERS_SHOWN):
            return f"<Assignment: shape {self.shape}, {np.count_nonzero(self.valid)} valid>"
        if not is_batch and not self.valid:
            return f"<Assignment: index {self.index}, not valid>"
        names = ["index", "layers"]
        # Ports are shown only where they are not numbered as the layers are.
        if self._columns["ports"][0] != self._columns["layers"][0]:
            names.append("ports")
        parts = []
        for name in *names, *_OPTIONAL:
            value = getattr(self, name)
            if value is not None:
                parts.append(f"{name} {value.tolist() if is_batch else value}")
        if not is_batch:
            parts.append(f"mode {self.mode!r}")
        return f"<Assignment: {', '.join(parts)}>"
