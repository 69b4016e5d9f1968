"""The field of a DCI that signals the rank and the precoder together."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import codebooks
from .._args import check
from .._codebook import Codebook
from .._display import html
from .._display.text import counted, listed
from .._pickles import versioned
from .._select import Selection
from .._types import IntArray
from . import _arguments, _precoding_lists
from ._precoding_lists import KINDS

_RESERVED = (0, -1, len(KINDS))


@versioned(1)
class PrecodingField:
    """The joint code for the rank and the precoder (TPMI) in downlink control information.

    Two fields are equal when the same values mean the same precoders.

    Parameters
    ----------
    dci_format
        NR's uplink grant ``"0_1"``, LTE's closed-loop downlink assignment ``"2"``, or LTE's
        uplink grant ``"4"``.
    ports
        2 or 4, and in NR also 8.
    max_rank
        The most layers that may be signalled, by default ``ports``. In NR it is ``maxRank``,
        which also chooses the table.
    **options
        For ``"0_1"``, those of :func:`csicodebook.codebooks.nr_uplink`.

    Examples
    --------
    >>> csi.layers.PrecodingField("0_1", 4, coherence="partial")
    <PrecodingField of DCI format 0_1: nr_uplink(4, partial), ranks 1-4, 5 bits>
    """

    def __init__(
        self,
        dci_format: Literal["0_1", "2", "4"],
        ports: int,
        *,
        max_rank: int | None = None,
        **options: Any,
    ) -> None:
        self._format = check.choice("dci_format", dci_format, ("0_1", "2", "4"))
        if options and self._format != "0_1":
            raise TypeError(f"{', '.join(options)} is given, but only format '0_1' has options")
        if self._format == "0_1":
            whole = codebooks.nr_uplink(ports, **options)
        else:
            whole = codebooks.lte_uplink(ports)
            if self._format == "2":
                whole = codebooks.lte_2tx() if whole.ports == 2 else codebooks.lte_4tx()
        ports = whole.ports
        limit = ports if max_rank is None else check.integer("max_rank", max_rank, 1, ports)
        if self._format == "0_1":
            lists = [_precoding_lists.format_0_1(whole, limit, options)]
        else:
            lists = (
                _precoding_lists.format_2 if self._format == "2" else _precoding_lists.format_4
            )(whole)
        #: ``[list, value, (rank, TPMI, kind)]``. LTE has a list for each number of codewords.
        self._rows = np.full(
            (len(lists), 2 ** (max(map(len, lists)) - 1).bit_length(), 3), _RESERVED
        )
        for k, rows in enumerate(lists):
            for value, (rank, tpmi, kind) in enumerate(rows):
                if rank <= limit:
                    self._rows[k, value] = rank, tpmi, KINDS.index(kind)
        self._codebook = whole.restrict(rank_bitmap=2**limit - 1)

    @property
    def codebook(self) -> Codebook:
        """The precoders that can be signalled. Their ``i2`` is the TPMI."""
        return self._codebook

    @property
    def bits(self) -> int:
        """The width of the field."""
        return int(self._rows.shape[1] - 1).bit_length()

    def encode(
        self,
        rank: ArrayLike | Selection,
        tpmi: ArrayLike | None = None,
        *,
        kind: ArrayLike = "tpmi",
        codewords: ArrayLike | None = None,
    ) -> IntArray:
        """The field's value, int64 ``[...]``. The arguments broadcast together.

        Parameters
        ----------
        rank
            The number of layers, or a wideband selection on :attr:`codebook`.
        tpmi
            The precoder. For the other kinds, leave it out or give -1.
        kind
            As :meth:`decode` returns it. Format 2 has kinds other than ``"tpmi"``.
        codewords
            In LTE, how many are enabled: by default 1 at rank 1 and otherwise 2. One codeword on
            two layers is a retransmission.

        Examples
        --------
        >>> csi.layers.PrecodingField("0_1", 4).encode([2, 1, 3], [6, 25, 4])
        array([20, 45, 57])
        """
        if isinstance(rank, Selection):
            rank, tpmi = self._of_selection(rank, tpmi)
        ranks = check.integers("rank", rank)
        kinds = _kind_codes(kind)
        if tpmi is None and not kinds.all():
            raise TypeError("tpmi is None; it is needed wherever kind is 'tpmi'")
        tpmis = check.integers("tpmi", -1 if tpmi is None else tpmi)
        is_implied = codewords is None and len(self._rows) == 2
        lists = self._lists(1 + (ranks > 1) if is_implied else codewords)
        shapes = {"rank": ranks, "tpmi": tpmis, "kind": kinds, "codewords": lists}
        shape = check.broadcast_shape(**{name: array.shape for name, array in shapes.items()})

        # The inverse table, with TPMIs from -2. What lies outside is clipped to its empty edges.
        k, value = np.nonzero(self._rows[..., 0])
        own_rank, own_tpmi, own_kind = self._rows[k, value].T
        values = np.full((len(self._rows), own_rank.max() + 2, own_tpmi.max() + 4, len(KINDS)), -1)
        values[k, own_rank, own_tpmi + 2, own_kind] = value
        inside = ranks.clip(0, own_rank.max() + 1), tpmis.clip(-2, own_tpmi.max() + 1) + 2
        found: IntArray = np.asarray(values[lists, *inside, kinds])
        if (found < 0).any():
            at = np.unravel_index(found.argmin(), shape)
            raise self._unsignalled(at, *(np.broadcast_to(a, shape)[at] for a in shapes.values()))
        return found

    def decode(
        self,
        value: ArrayLike | None = None,
        *,
        payload: ArrayLike | None = None,
        codewords: ArrayLike | None = None,
        errors: Literal["raise", "mask"] = "raise",
    ) -> dict[str, NDArray[Any]]:
        """The ``"rank"``, ``"tpmi"`` and ``"kind"`` that each value stands for.

        The kind is ``"tpmi"`` unless format 2 asks for transmit ``"diversity"``, at rank 1, or
        for the precoders that were last ``"reported"``. On two ports at rank 1 those are
        ``"reported-first"`` or ``"reported-second"``, for the column to take if that report had
        rank 2. The TPMI is then -1.

        Parameters
        ----------
        value
            Values of the field, of any shape.
        payload
            Instead of ``value``: its bits, ``[..., bits]``, most significant first.
        codewords
            How many the DCI enables, 1 or 2. LTE's formats need it.
        errors
            With ``"mask"``, a value that is reserved or above ``max_rank`` is no error. It has
            rank 0 and the kind ``"reserved"``.

        Examples
        --------
        >>> csi.layers.PrecodingField("2", 2).decode([0, 2], codewords=2)["tpmi"]
        array([ 1, -1])
        """
        if (value is None) == (payload is None):
            raise TypeError("give exactly one of value and payload")
        values = self._values(value) if payload is None else self._of_payload(payload)
        lists = self._lists(codewords)
        check.broadcast_shape(value=values.shape, codewords=lists.shape)
        for name, array in ("codewords", np.asarray(lists)), ("value", values):
            check.spare_axes(name, array, 1)
        rows = self._rows[lists, values]
        if check.choice("errors", errors, ("raise", "mask")) == "raise":
            rule = "it is reserved or above max_rank; errors='mask' lets it pass"
            check.every("value", values, rows[..., 0] > 0, rule)
        kinds = np.asarray(np.take([*KINDS, "reserved"], rows[..., 2]))
        return {"rank": rows[..., 0].copy(), "tpmi": rows[..., 1].copy(), "kind": kinds}

    def payload(self, value: ArrayLike) -> NDArray[np.uint8]:
        """The bits of each value, most significant first: uint8 ``[..., bits]``.

        >>> csi.layers.PrecodingField("4", 4).payload(20)
        array([0, 1, 0, 1, 0, 0], dtype=uint8)
        """
        return (self._values(value)[..., None] >> np.arange(self.bits)[::-1] & 1).astype(np.uint8)

    def _values(self, value: object) -> IntArray:
        values = check.integers("value", value)
        count = 2**self.bits
        check.every(
            "value", values, (values >= 0) & (values < count), f"it must be in 0..{count - 1}"
        )
        return values

    def _of_payload(self, payload: object) -> IntArray:
        bits = _arguments.flags("payload", payload, self.bits)
        if bits.shape[-1] != self.bits:
            raise ValueError(f"payload has shape {bits.shape}; it must be [..., {self.bits}]")
        check.every("payload", bits, (bits == 0) | (bits == 1), "it must be 0 or 1")
        return np.asarray(bits @ 2 ** np.arange(self.bits)[::-1])

    def _lists(self, codewords: object) -> IntArray:
        """Which list of ``_rows`` applies."""
        if len(self._rows) == 1:
            if codewords is not None:
                raise TypeError("codewords is given, but in format '0_1' it follows from the rank")
            return np.zeros((), np.int64)
        if codewords is None:
            raise TypeError(f"codewords is None; format {self._format!r} needs it to be 1 or 2")
        counts = check.integers("codewords", codewords)
        check.every("codewords", counts, (counts == 1) | (counts == 2), "it must be 1 or 2")
        return np.asarray(counts - 1)

    def _of_selection(self, selection: Selection, tpmi: object) -> tuple[IntArray, IntArray | None]:
        if tpmi is not None:
            raise TypeError("tpmi is given with a selection, which has its own")
        selection = selection.compute()
        selection._check_codebook(self._codebook, f"codebook {self._codebook.name!r}")
        if np.shape(selection.i2) != selection.rank.shape:
            raise ValueError("selection has a precoder for each subband; use pmi='wideband'")
        return selection.rank, selection.i2

    def _unsignalled(self, at: Any, rank: int, tpmi: int, kind: int, k: int) -> ValueError:
        rows = self._rows[k]
        legal = rows[(rows[:, 0] == rank) & (rows[:, 2] == 0), 1]
        rule = (
            f"that rank has the TPMIs {listed(sorted(legal.tolist()))}"
            if legal.size
            else "that rank has no TPMI"
        )
        where = f" at {[int(i) for i in at]}" if at else ""
        enabled = f" with codewords={k + 1}" if len(self._rows) == 2 else ""
        return ValueError(
            f"rank {rank}, tpmi {tpmi} and kind {KINDS[kind]!r}{where} have no value in format "
            f"{self._format!r}{enabled}; {rule}"
        )

    def _to_pickle(self) -> dict[str, Any]:
        return {"dci_format": self._format, "rows": self._rows, "codebook": self._codebook}

    @classmethod
    def _from_pickle(cls, state: dict[str, Any], version: int) -> Self:
        field = object.__new__(cls)
        field._format = state["dci_format"]
        field._rows = state["rows"]
        field._codebook = state["codebook"]
        return field

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PrecodingField):
            return NotImplemented
        return np.array_equal(self._rows, other._rows) and self._codebook == other._codebook

    def __hash__(self) -> int:
        return hash(self._rows.tobytes())

    def _facts(self) -> list[str]:
        highest = self._codebook.ranks[-1]
        ranks = "rank 1" if highest == 1 else f"ranks 1-{highest}"
        return [self._codebook.name, ranks, counted(self.bits, "bit")]

    def __repr__(self) -> str:
        return f"<PrecodingField of DCI format {self._format}: {', '.join(self._facts())}>"

    def _repr_html_(self) -> str:
        lines = []
        for k, rows in enumerate(self._rows):
            # A line for each run of values in which only the TPMI changes, by one.
            starts = np.flatnonzero((np.diff(rows, axis=0) != (0, 1, 0)).any(axis=1)) + 1
            for values in np.split(np.arange(len(rows)), starts):
                rank, _, kind = rows[values[0]].tolist()
                if rank:
                    lines.append(
                        {
                            "Codewords": k + 1 if len(self._rows) == 2 else None,
                            "Values": listed(values.tolist()),
                            "Rank": rank,
                            "Precoder": KINDS[kind]
                            if kind
                            else f"TPMI {listed(rows[values, 1].tolist())}",
                        }
                    )
        name = f"DCI format {self._format}"
        return html.summary("PrecodingField", name, self._facts(), html.table(lines))


def _kind_codes(kind: object) -> IntArray:
    rule = f"one of {', '.join(map(repr, KINDS))}"
    names = check.array("kind", kind, "UO", rule).astype(str)
    matches = np.char.lower(names)[..., None] == np.array(KINDS)
    check.every("kind", names, matches.any(axis=-1), f"it must be {rule}")
    return np.asarray(matches.argmax(axis=-1))
