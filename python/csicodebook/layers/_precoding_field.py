"""The field of a DCI that signals the rank and the precoder together."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, Self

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
from . import _arguments

# What the precoder is. The last three are those of the handset's latest aperiodic report.
_KINDS = ("tpmi", "diversity", "reported", "reported-first", "reported-second")
_TPMI_KIND = _KINDS.index("tpmi")
# The TPMI of the other kinds.
_NO_TPMI = -1

# The columns of PrecodingField._rows, and its row for a value that means nothing.
_RANK = 0
_TPMI = 1
_KIND = 2
_RESERVED = (0, _NO_TPMI, len(_KINDS))


class _Meaning(NamedTuple):
    """What one value of the field stands for."""

    rank: int
    tpmi: int = _NO_TPMI
    kind: str = "tpmi"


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
        2 or 4, and in NR also 8, or 1, for which the field has no bits.
    max_rank
        The most layers that may be signalled, by default ``ports``. In NR it is ``maxRank``,
        which also chooses the table. Some 4-port tables serve several values of it; the higher
        ranks then keep their values, which are invalid.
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
        whole = _whole_codebook(self._format, ports, options)
        if max_rank is None:
            max_rank = whole.ports
        max_rank = check.integer("max_rank", max_rank, 1, whole.ports)
        if self._format == "0_1":
            tables = [_format_0_1(whole, max_rank, options)]
        elif self._format == "2":
            tables = _format_2(whole)
        else:
            tables = _format_4(whole)
        bits = (max(map(len, tables)) - 1).bit_length()
        #: ``[table, value, (rank, TPMI, kind)]``. LTE has a table for each number of codewords.
        self._rows = np.full((len(tables), 2**bits, len(_RESERVED)), _RESERVED)
        for table, meanings in enumerate(tables):
            for value, (rank, tpmi, kind) in enumerate(meanings):
                if rank <= max_rank:
                    self._rows[table, value] = rank, tpmi, _KINDS.index(kind)
        self._codebook = whole.restrict(rank_bitmap=2**max_rank - 1)

    @property
    def _depends_on_codewords(self) -> bool:
        return len(self._rows) == 2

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
        if tpmi is None and (kinds == _TPMI_KIND).any():
            raise TypeError("tpmi is None; it is needed wherever kind is 'tpmi'")
        tpmis = check.integers("tpmi", _NO_TPMI if tpmi is None else tpmi)
        if codewords is None and self._depends_on_codewords:
            codewords = np.where(ranks > 1, 2, 1)
        tables = self._tables(codewords)
        shape = check.broadcast_shape(
            rank=ranks.shape, tpmi=tpmis.shape, kind=kinds.shape, codewords=tables.shape
        )
        values = self._looked_up(tables, ranks, tpmis, kinds)
        if (values < 0).any():
            position = np.unravel_index(values.argmin(), shape)

            def there(array: IntArray) -> int:
                return int(np.broadcast_to(array, shape)[position])

            meaning = _Meaning(there(ranks), there(tpmis), _KINDS[there(kinds)])
            raise self._unsignalled(meaning, there(tables), position)
        return values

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
        ``"reported-first"`` or ``"reported-second"``, for the column to take, times √2, if that
        report had rank 2. The TPMI is then -1.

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
        tables = self._tables(codewords)
        check.broadcast_shape(value=values.shape, codewords=tables.shape)
        check.spare_axes("codewords", tables, 1)
        check.spare_axes("value", values, 1)
        rows = self._rows[tables, values]
        if check.choice("errors", errors, ("raise", "mask")) == "raise":
            rule = "it is reserved or above max_rank; errors='mask' lets it pass"
            check.every("value", values, rows[..., _RANK] > 0, rule)
        return {
            "rank": rows[..., _RANK].copy(),
            "tpmi": rows[..., _TPMI].copy(),
            "kind": np.asarray(np.take([*_KINDS, "reserved"], rows[..., _KIND])),
        }

    def payload(self, value: ArrayLike) -> NDArray[np.uint8]:
        """The bits of each value, most significant first: uint8 ``[..., bits]``.

        >>> csi.layers.PrecodingField("4", 4).payload(20)
        array([0, 1, 0, 1, 0, 0], dtype=uint8)
        """
        shifted = self._values(value)[..., None] >> self._bit_positions()
        return (shifted & 1).astype(np.uint8)

    def _bit_positions(self) -> IntArray:
        """Give the power of two of each bit of a payload."""
        return np.arange(self.bits)[::-1]

    def _values(self, value: object) -> IntArray:
        return check.integers_in("value", value, 0, 2**self.bits - 1)

    def _looked_up(
        self, tables: IntArray, ranks: IntArray, tpmis: IntArray, kinds: IntArray
    ) -> IntArray:
        """Find the value that has each meaning, or -1 where there is none."""
        table, value = np.nonzero(self._rows[..., _RANK])
        rows = self._rows[table, value]
        # The inverse of the tables reaches one step past every legal rank and TPMI. Whatever lies
        # further out is clipped onto that empty border.
        rank_above = rows[:, _RANK].max() + 1
        tpmi_below = _NO_TPMI - 1
        tpmi_above = rows[:, _TPMI].max() + 1
        shape = (len(self._rows), rank_above + 1, tpmi_above - tpmi_below + 1, len(_KINDS))
        inverse = np.full(shape, -1)
        inverse[table, rows[:, _RANK], rows[:, _TPMI] - tpmi_below, rows[:, _KIND]] = value
        ranks = ranks.clip(0, rank_above)
        tpmis = tpmis.clip(tpmi_below, tpmi_above)
        return np.asarray(inverse[tables, ranks, tpmis - tpmi_below, kinds])

    def _of_payload(self, payload: object) -> IntArray:
        bits = _arguments.flags("payload", payload, self.bits)
        if bits.shape[-1] != self.bits:
            raise ValueError(f"payload has shape {bits.shape}; it must be [..., {self.bits}]")
        check.every("payload", bits, (bits == 0) | (bits == 1), "it must be 0 or 1")
        return np.asarray(bits @ 2 ** self._bit_positions())

    def _tables(self, codewords: object) -> IntArray:
        """Find which of the tables in ``_rows`` applies to each number of codewords."""
        if not self._depends_on_codewords:
            if codewords is not None:
                raise TypeError("codewords is given, but in format '0_1' it follows from the rank")
            return np.zeros((), np.int64)
        if codewords is None:
            raise TypeError(f"codewords is None; format {self._format!r} needs it to be 1 or 2")
        counts = check.integers("codewords", codewords)
        check.every("codewords", counts, (counts == 1) | (counts == 2), "it must be 1 or 2")
        return np.asarray(counts - 1)

    def _of_selection(self, selection: Selection, tpmi: object) -> tuple[IntArray, IntArray | None]:
        """Give the ranks and TPMIs of a selection, which must have been made on this codebook."""
        if tpmi is not None:
            raise TypeError("tpmi is given with a selection, which has its own")
        selection = selection.compute()
        selection._check_codebook(self._codebook, f"codebook {self._codebook.name!r}")
        if np.shape(selection.i2) != selection.rank.shape:
            raise ValueError("selection has a precoder for each subband; use pmi='wideband'")
        return selection.rank, selection.i2

    def _unsignalled(self, meaning: _Meaning, table: int, position: Any) -> ValueError:
        """Make the error for a meaning, at this position of the batch, that no value has."""
        rows = self._rows[table]
        is_alike = (rows[:, _RANK] == meaning.rank) & (rows[:, _KIND] == _TPMI_KIND)
        tpmis = sorted(rows[is_alike, _TPMI].tolist())
        rule = f"that rank has the TPMIs {listed(tpmis)}" if tpmis else "that rank has no TPMI"
        where = f" at {[int(index) for index in position]}" if position else ""
        enabled = f" with codewords={table + 1}" if self._depends_on_codewords else ""
        return ValueError(
            f"rank {meaning.rank}, tpmi {meaning.tpmi} and kind {meaning.kind!r}{where} have no "
            f"value in format {self._format!r}{enabled}; {rule}"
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
        for table, rows in enumerate(self._rows):
            # There is a line for each run of values in which only the TPMI changes, by one.
            continues = (np.diff(rows, axis=0) == (0, 1, 0)).all(axis=1)
            for values in np.split(np.arange(len(rows)), np.flatnonzero(~continues) + 1):
                rank, _, kind = rows[values[0]].tolist()
                if rank == 0:
                    continue
                tpmis = listed(rows[values, _TPMI].tolist())
                lines.append(
                    {
                        "Codewords": table + 1 if self._depends_on_codewords else None,
                        "Values": listed(values.tolist()),
                        "Rank": rank,
                        "Precoder": f"TPMI {tpmis}" if kind == _TPMI_KIND else _KINDS[kind],
                    }
                )
        name = f"DCI format {self._format}"
        return html.summary("PrecodingField", name, self._facts(), html.table(lines))


def _kind_codes(kind: object) -> IntArray:
    """Give the position in ``_KINDS`` of each name, in any letter case."""
    rule = f"one of {', '.join(map(repr, _KINDS))}"
    names = check.array("kind", kind, "UO", rule).astype(str)
    matches = np.char.lower(names)[..., None] == np.array(_KINDS)
    check.every("kind", names, matches.any(axis=-1), f"it must be {rule}")
    return np.asarray(matches.argmax(axis=-1))


def _whole_codebook(dci_format: str, ports: int, options: dict[str, Any]) -> Codebook:
    """Build the codebook of a format, before ``max_rank`` restricts it."""
    if dci_format == "0_1":
        if check.integer("ports", ports) != 1:
            return codebooks.nr_uplink(ports, **options)
        # One port has the one precoder W = 1 under any options (TS 38.211 6.3.1.5). They are
        # checked as for four ports, where every subset exists.
        codebooks.nr_uplink(4, **options)
        return Codebook({1: [[[1]]]}, "one port", codewords="nr")
    # This also refuses any number of ports but 2 and 4.
    uplink = codebooks.lte_uplink(ports)
    if dci_format == "4":
        return uplink
    return codebooks.lte_2tx() if uplink.ports == 2 else codebooks.lte_4tx()


def _tpmis(codebook: Codebook, ranks: Iterable[int]) -> list[_Meaning]:
    """List the allowed precoders of those of these ranks that the codebook has."""
    return [
        _Meaning(rank, tpmi)
        for rank in ranks
        if rank in codebook.ranks
        for tpmi in np.flatnonzero(codebook.allowed(rank)).tolist()
    ]


def _format_0_1(codebook: Codebook, max_rank: int, options: dict[str, Any]) -> list[_Meaning]:
    """Generate TS 38.212 Tables 7.3.1.1.2-2 to -5E, for the options of :func:`nr_uplink`.

    Each subset extends the list of the next smaller one, so a value means the same in all of them.
    """
    ports = codebook.ports
    is_mode_1 = str(options.get("full_power")).lower() == "fullpowermode1"
    smaller_subsets = []
    if ports in (2, 4):
        smaller_subsets.append(codebooks.nr_uplink(ports, "non"))
        if is_mode_1:
            smaller_subsets.append(codebooks.nr_uplink(ports, "non", full_power="fullpowerMode1"))
        elif ports == 4:
            smaller_subsets.append(codebooks.nr_uplink(ports, "partial"))
    # Table -2 serves every maxRank from 2, and -2B every one from 3. Both keep all four ranks.
    first_shared_max_rank = 3 if is_mode_1 else 2
    highest_rank = 4 if ports == 4 and max_rank >= first_shared_max_rank else max_rank
    ranks = range(1, highest_rank + 1)
    meanings = _tpmis(codebook, ranks)
    inherited = [
        meaning
        for subset in smaller_subsets
        for meaning in _tpmis(subset, ranks)
        if meaning in meanings
    ]
    return list(dict.fromkeys(inherited + meanings))


def _format_2(codebook: Codebook) -> list[list[_Meaning]]:
    """Generate TS 36.212 Tables 5.3.3.1.5-4 and -5, for one codeword and for two."""

    def closed_loop(ranks: Iterable[int]) -> list[_Meaning]:
        meanings = []
        for rank in ranks:
            meanings += _tpmis(codebook, [rank])
            meanings.append(_Meaning(rank, kind="reported"))
        return meanings

    one_codeword = [_Meaning(1, kind="diversity")]
    if codebook.ports == 2:
        one_codeword += _tpmis(codebook, [1])
        one_codeword += [_Meaning(1, kind="reported-first"), _Meaning(1, kind="reported-second")]
    else:
        one_codeword += closed_loop([1, 2])
    return [one_codeword, closed_loop(codebook.ranks[1:])]


def _format_4(codebook: Codebook) -> list[list[_Meaning]]:
    """Generate TS 36.212 Tables 5.3.3.1.8-2 and -3, for one codeword and for two."""
    one_codeword = _tpmis(codebook, [1, 2] if codebook.ports == 4 else [1])
    return [one_codeword, _tpmis(codebook, [2, 3, 4])]
