"""The codebook type."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, Protocol, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._args import bitmaps, check, index_lists
from ._core import codebook as core
from ._core.select import Call, Offered
from ._core.type2 import Type2
from ._display import html
from ._display.text import counted, listed
from ._pickles import versioned
from ._pmi_indices import PmiIndices
from ._quantize import Quantized, checked_vectors, grid_state, nearest_in_grid
from ._selection import Origin, Selection
from ._types import Bitmap, BoolArray, ComplexArray, IntArray

_Subset: TypeAlias = tuple[ArrayLike | None, ArrayLike | None]

# The version of the dictionary that pickles hold; see docs/files.md.
_STATE_VERSION = 2
# The highest rank that each standard sends as one codeword.
_LAYER_MAPPINGS = {"lte": 1, "nr": 4}
# Only Release 19's codebooks have more ports.
_MOST_PORTS_BEFORE_RELEASE_19 = 32


class SearchCall(Protocol):
    """A search with all its options, which lacks only a channel."""

    def run(self, layout: Any, held: Sequence[IntArray], /) -> dict[str, NDArray[Any]]:
        """Give the arrays of a selection, by name."""


@versioned(_STATE_VERSION)
class Codebook:
    """For each rank, a grid of precoders ``[i1, i2]`` and a mask of those allowed.

    Codebooks are immutable. Two are equal when their precoders and masks are, whatever
    their names. The standard ones are in :mod:`csicodebook.codebooks`. Those of Type II have no
    grid, and refuse what needs one; see docs/type2.md.

    Parameters
    ----------
    precoders
        For each rank, ``[n, ports, rank]`` or ``[n_i1, n_i2, ports, rank]``. Every matrix must
        have unit Frobenius norm and independent columns.
    name
        Shown in summaries and error messages.
    codewords
        Whose layer mapping the CQIs follow: ``"lte"`` sends two codewords from rank 2 on, and
        ``"nr"`` from rank 5 on.
    unit_norm
        False accepts norms up to 1, as in the uplink. The matrices are scored as they are, so
        one of a lower norm sends less power. The distances and the alphabet in
        :mod:`csicodebook.design` ignore the norm.

    Examples
    --------
    >>> antennas = csi.Codebook({1: np.eye(4)[:, :, None]}, name="antenna selection")
    >>> antennas
    <Codebook 'antenna selection': 4 ports; precoders by rank {1: 4}>
    """

    # A codebook of another kind overrides the private members between here and ``precoders``.
    # They are all that selection, feedback and the simulators ask of a codebook.
    __slots__ = ("_inner", "_origins", "_repeats")
    #: The core's codebook, of whichever kind.
    _inner: core.Codebook | Type2
    #: The cache of :meth:`_origin`.
    _origins: dict[tuple[int, ...], Origin]
    #: The latest searches, which ``select`` repeats without checking their options again.
    _repeats: list[Any]

    #: What ``select`` returns.
    _selection_type: ClassVar[type[Selection]] = Selection
    #: Whether a precoder's columns stand for the channel's eigenvectors, strongest first. They
    #: then come from an encoder, and not from an exhaustive search.
    _reports_eigenvectors: ClassVar[bool] = False
    #: The mode in which a simulation reports a codebook that comes without a scheme. This one
    #: sends the rank, and then every index with the wideband CQI.
    _default_mode: ClassVar[str] = "submode2"

    def __new__(
        cls,
        precoders: Mapping[int, ArrayLike],
        name: str = "custom",
        *,
        codewords: Literal["lte", "nr"] = "lte",
        unit_norm: bool = True,
    ) -> "Codebook":
        if not isinstance(precoders, Mapping):
            raise TypeError(f"precoders is {check.shown(precoders)}; it must be {{rank: array}}")
        unit_norm = check.flag("unit_norm", unit_norm)
        grids = [grid_state(_user_grid(rank, grid), unit_norm) for rank, grid in precoders.items()]
        single_up_to = _LAYER_MAPPINGS[check.choice("codewords", codewords, _LAYER_MAPPINGS)]
        return cls._wrap(core.Codebook(check.instance("name", name, str), grids, single_up_to, []))

    @classmethod
    def _wrap(cls, inner: core.Codebook | Type2) -> Self:
        codebook = object.__new__(cls)
        object.__setattr__(codebook, "_inner", inner)
        object.__setattr__(codebook, "_origins", {})
        object.__setattr__(codebook, "_repeats", [])
        return codebook

    @property
    def name(self) -> str:
        """The name, for display."""
        return self._grid().name

    @property
    def ports(self) -> int:
        """The number of transmit antenna ports."""
        return self._inner.ports

    @property
    def ranks(self) -> tuple[int, ...]:
        """The ranks that have an allowed precoder, ascending."""
        return tuple(self._inner.ranks)

    def _grid(self) -> core.Codebook:
        """Give the core's grid of precoders. A codebook that has none raises ValueError."""
        return cast(core.Codebook, self._inner)

    def _reported(self) -> core.Codebook | Type2:
        """Give the core's codebook, for a scheme to lay out its report bits."""
        return self._inner

    def _search_call(self, **options: Any) -> SearchCall:
        """Prepare a search of this codebook. The options are those of the core's ``Call``."""
        return Call(self._inner, **options)

    def _offering(self, by_rank: Mapping[int, ComplexArray]) -> Offered:
        """Make a search among one batch's given precoders, which rates them as this codebook's."""
        dense = {rank: check.dense(W, np.complex128) for rank, W in by_rank.items()}
        return Offered(dense, self.ports, self._single_codeword_up_to, self._intervals)

    def _grid_shape(self, rank: int) -> tuple[int, ...]:
        """Give ``(n_i1, n_i2)``, or ``()`` if there is no grid."""
        return self.allowed(rank).shape

    @property
    def _defined_ranks(self) -> list[int]:
        """The ranks that have precoders, allowed or not."""
        return self._grid().grid_ranks

    @property
    def _single_codeword_up_to(self) -> int:
        return self._grid().single_codeword_up_to

    @property
    def _has_wideband_pmi(self) -> bool:
        """Whether one precoder can serve the whole band."""
        return True

    @property
    def _precoders_per_subband(self) -> int:
        """R of TS 38.214 5.2.2.2.5."""
        return 1

    @property
    def _intervals(self) -> int | None:
        """The length of its precoders' axis of intervals in time; None if they have none."""
        return None

    @property
    def _panel(self) -> tuple[int, int] | None:
        """The panel ``(n1, n2)`` that it was built for, if it keeps a record of one."""
        return None

    def _suits_mode(self, mode: str) -> bool:
        """Tell whether a reporting mode is meant for this kind of codebook."""
        return True

    def _digest(self, rank: int) -> str:
        """Give a text that is equal for codebooks whose PMIs of this rank mean the same."""
        return self._grid().digest(rank)

    def _indices(self, rank: int) -> dict[str, int]:
        """Give the name and size of each index that ``i1`` and ``i2`` flatten, in order."""
        return dict(self._grid().indices(rank))

    def _pmi_shapes(self, layers: int, subbands: int | None) -> dict[str, tuple[int, ...]]:
        """Give the shape of each array of one report's PMI."""
        return {"i1": (), "i2": () if subbands is None else (subbands,)}

    def precoders(self, rank: int) -> ComplexArray:
        """The whole grid, masked entries included: complex128 ``[n_i1, n_i2, ports, rank]``.

        >>> csi.codebooks.lte_8tx().precoders(3).shape
        (4, 16, 8, 3)
        """
        return self._grid().precoders(check.integer("rank", rank, 1)).copy()

    def allowed(self, rank: int) -> BoolArray:
        """Which precoders may be chosen: bool ``[n_i1, n_i2]``.

        >>> csi.codebooks.lte_2tx().allowed(2)
        array([[False,  True,  True]])
        """
        return self._grid().allowed(check.integer("rank", rank, 1))

    def precoder(self, rank: ArrayLike, i1: ArrayLike, i2: ArrayLike) -> ComplexArray:
        """The matrices at the given indices, masked or not: complex128 ``[..., ports, rank]``.

        The arguments broadcast together. Mixed ranks are zero-padded to the largest.

        >>> csi.codebooks.lte_2tx().precoder(2, 0, 2) * 2
        array([[1.+0.j, 1.+0.j],
               [0.+1.j, 0.-1.j]])
        """
        if type(rank) is type(i1) is type(i2) is int and 0 <= rank | i1 | i2 < 2**63:
            return self._grid().rebuild_one(rank, i1, i2, False)
        arrays = {
            "rank": check.integers("rank", rank),
            "i1": check.integers("i1", i1),
            "i2": check.integers("i2", i2),
        }
        layers = min(int(arrays["rank"].max(initial=1)), self.ports)
        shapes = {name: array.shape for name, array in arrays.items()}
        if len(set(shapes.values())) > 1:
            batch = check.broadcast_shape(**shapes)
            arrays = {name: check.dense(np.broadcast_to(arrays[name], batch)) for name in arrays}
        return self._inner.rebuild(arrays.pop("rank"), arrays, layers)

    def quantize(self, V: ArrayLike, *, threads: int | None = None) -> Quantized:
        """The PMI whose precoders are most like given vectors, by :func:`csicodebook.sgcs`.

        A grid is searched exhaustively, for one ``i1`` and an ``i2`` in each subband. Column l of a
        precoder is compared with column l of ``V``.

        Parameters
        ----------
        V
            ``[..., subbands, ports, rank]``, as :func:`csicodebook.eigenvectors` gives it. The
            columns may have any norm.
        threads
            At most this many; by default one for each core.

        Returns
        -------
        Quantized
            For a grid, each index takes the bits of its whole range, whatever is masked.

        Examples
        --------
        >>> V = [[[1], [1j]], [[1], [-0.9]]]
        >>> q = csi.codebooks.lte_2tx().quantize(V)
        >>> q.pmi["i2"], int(q.bits), csi.sgcs(V, q.precoder).round(3)
        (array([2, 1]), 4, array([0.999]))
        """
        V = checked_vectors(V, self.name, self.ports, self.ranks)
        subbands, _, rank = V.shape[-3:]
        i1, i2 = nearest_in_grid(self._grid(), V, check.threads(threads))
        ranks = np.full(i1.shape, rank)
        flat_pmi = {"i1": i1, "i2": i2}
        precoder = self._rebuild(ranks, flat_pmi, layers=rank, subbands=subbands)
        indices = self._pmi_indices([rank])
        bits = {name: (size - 1).bit_length() for name, size in indices.sizes[rank].items()}
        i1_bits = sum(bits[name] for name in indices.names("i1"))
        i2_bits = sum(bits[name] for name in indices.names("i2"))
        return Quantized(
            pmi=indices.named(ranks, flat_pmi),
            precoder=precoder.astype(V.dtype, copy=False),
            bits=np.full(i1.shape, i1_bits + subbands * i2_bits),
        )

    def _rebuild(
        self, rank: IntArray, pmi: Mapping[str, IntArray], layers: int, subbands: int | None
    ) -> ComplexArray:
        """Build the precoders of reports, whatever the restrictions, with ``layers`` columns.

        The arrays have the shapes of :meth:`_pmi_shapes`. An index of -1 gives a zero precoder.
        """
        arrays = {name: check.dense(values, np.int64) for name, values in pmi.items()}
        ranks = check.dense(rank, np.int64)
        return self._inner.rebuild(ranks, arrays, layers, subbands, may_be_absent=True)

    def _origin(self, ranks: tuple[int, ...]) -> Origin:
        """Give the record that a selection of these ranks keeps. Each rank is hashed only once."""
        origin = self._origins.get(ranks)
        if origin is None:
            if len(ranks) == 1:
                digests = {ranks[0]: self._digest(ranks[0])}
            else:
                digests = {rank: self._origin((rank,)).digests[rank] for rank in ranks}
            index_sizes = self._pmi_indices(ranks).sizes
            origin = Origin(self.name, self._single_codeword_up_to, digests, index_sizes)
            self._origins[ranks] = origin
        return origin

    def _pmi_indices(self, ranks: Iterable[int]) -> PmiIndices:
        return PmiIndices({rank: self._indices(rank) for rank in ranks})

    def codeword_layers(self, rank: ArrayLike) -> IntArray:
        """The number of layers of each codeword, ``[..., 2]``; 0 where there is no second one.

        The first codeword owns the first layers.

        >>> csi.codebooks.lte_8tx().codeword_layers([1, 3]).tolist()
        [[1, 0], [1, 2]]
        >>> csi.codebooks.nr_type1(4, 1).codeword_layers([3, 5]).tolist()
        [[3, 0], [2, 3]]
        """
        ranks = check.integers_in("rank", rank, 1, self.ports)
        return core.codeword_layers(self._single_codeword_up_to, self.ports).take(ranks, axis=0)

    def i1_shape(self, rank: int) -> tuple[int, ...]:
        """The sizes of the indices that ``i1`` flattens: NR's (i11, i12, i13), else ``(n_i1,)``.

        >>> csi.codebooks.nr_type1(4, 2).i1_shape(2)
        (16, 8, 4)
        """
        return tuple(self._grid().i1_shape(check.integer("rank", rank, 1)))

    def split_i1(self, rank: ArrayLike, i1: ArrayLike) -> tuple[IntArray, ...]:
        """``i1`` as the standard's indices, such as (i11, i12, i13). The arguments broadcast.

        >>> [int(i) for i in csi.codebooks.nr_type1(4, 2).split_i1(2, 43)]
        [1, 2, 3]
        """
        ranks = self._checked_grid_ranks(rank)
        flat = check.integers("i1", i1)
        batch = check.broadcast_shape(rank=ranks.shape, i1=flat.shape)
        indices = self._pmi_indices(self._defined_ranks)
        count = math.prod(indices.size(name, ranks) for name in indices.names("i1"))
        rule = f"it must be an i1 of {self.name} at that rank"
        check.every("i1", flat, (flat >= 0) & (flat < count), rule)
        flat = np.broadcast_to(flat, batch).copy()
        parts = indices.split("i1", ranks, flat).values() or [flat]
        return tuple(part[()] for part in parts)

    def join_i1(self, rank: ArrayLike, *indices: ArrayLike) -> IntArray:
        """The inverse of :meth:`split_i1`. Give 0 for an index that the rank does not use.

        >>> int(csi.codebooks.nr_type1(4, 2).join_i1(2, 1, 2, 3))
        43
        """
        ranks = self._checked_grid_ranks(rank)
        pmi_indices = self._pmi_indices(self._defined_ranks)
        names = pmi_indices.names("i1") or ["i1"]
        if len(indices) != len(names):
            raise TypeError(f"got {len(indices)} indices; i1 of {self.name} has {len(names)}")
        return pmi_indices.join(ranks, dict(zip(names, indices, strict=True)))

    def _checked_grid_ranks(self, rank: ArrayLike) -> IntArray:
        ranks = check.integers("rank", rank)
        grid_ranks = self._grid().grid_ranks
        check.every(
            "rank", ranks, np.isin(ranks, grid_ranks), f"{self.name} has ranks {grid_ranks}"
        )
        return ranks

    def subsample(self, subsets: Mapping[int, _Subset]) -> "Codebook":
        """Allow only the listed indices: ``{rank: (i1s, i2s)}``.

        ``None`` keeps an axis whole and an empty list removes the rank. Ranks not named stay as
        they are, and so does the meaning of every index.

        >>> csi.codebooks.lte_4tx_rel12().subsample({1: ([0, 8], None), 2: (None, [0, 4])})
        <Codebook 'lte_4tx_rel12': 4 ports; precoders by rank {1: 32, 2: 32, 3: 16, 4: 16}>
        """
        pairs = index_lists.pairs_by_rank("subsets", subsets, refuses_flat_list=True)
        rows: list[core._Subset] = [
            {"rank": rank, "i1": pair.i1, "i2": pair.i2} for rank, pair in pairs.items()
        ]
        return self._wrap(self._grid().subsample(rows))

    def restrict(
        self,
        bitmap: Bitmap | None = None,
        *,
        rank_bitmap: Bitmap | None = None,
        group: tuple[int, int] | None = None,
    ) -> "Codebook":
        """Apply the standard's subset restriction, in which a 0 forbids.

        A bitmap is an integer, a binary or ``0x`` string, an array of flags, or a bit string as
        ASN.1 tools and logs print it. In each of them a_0 is rightmost. An integer, or a string
        that starts with ``0b`` or ``0x``, may have any length. Everything else must have one of
        the standard's lengths, so that a bitmap of another codebook is noticed:

        - ``lte_2tx``: 6 or 4 bits, for rank 1 and then rank 2. In open loop there are 2, of which
          bit 1 allows the identity.
        - ``lte_4tx``: 64, 32 or 16 bits, with 16 for each rank.
        - ``lte_4tx_rel12``: 96 or 64 bits, for i1 of ranks 1 and 2, and then i2 of each rank.
        - ``lte_8tx``: 109 bits, for i1 of each rank, and then i2 of ranks 1 to 4.
        - ``nr_type1(1, 1)``: 6 bits, for rank 1 and then rank 2.
        - The other panels of ``nr_type1``, and ``nr_multi_panel``: a bit for each beam or
          ``group``. A precoder needs every beam that it uses.

        Parameters
        ----------
        bitmap
            LTE's ``codebookSubsetRestriction``; NR's ``n1-n2``, ``ng-n1-n2``,
            ``twoTX-CodebookSubsetRestriction`` or ``typeI-CBSR-r19``.
        rank_bitmap
            Bit ``r - 1`` allows rank ``r``, as in NR's 8-bit ``ri-Restriction``. It works on
            any codebook.
        group
            On Release 19's panels, the ``(X1, X2)`` neighbouring beams that share a bit of
            ``bitmap``. By default each beam has its own. The other sizes are (2, 1), (2, 2),
            (4, 1), (4, 2) and (4, 4).

        Examples
        --------
        >>> csi.codebooks.lte_2tx().restrict("011010").allowed(1)
        array([[False,  True, False,  True]])
        >>> csi.codebooks.nr_type1(4, 2).restrict(rank_bitmap="00000101").ranks
        (1, 3)
        """
        restriction = self._restriction(bitmap, rank_bitmap, group)
        return self._wrap(restriction.applied_to(self._inner))

    def _restriction(
        self, bitmap: object, rank_bitmap: object, group: object
    ) -> bitmaps.Restriction:
        """Read the arguments of :meth:`restrict`."""
        lengths = self._inner.bitmap_lengths
        if group is not None:
            if bitmap is None or self.ports <= _MOST_PORTS_BEFORE_RELEASE_19 or not lengths:
                raise ValueError(
                    f"group is {check.shown(group)}; it needs a bitmap and one of Release 19's "
                    "codebooks, which have 48 to 128 ports"
                )
            bitmap = bitmaps.of_beam_groups(bitmap, group, beams=self.i1_shape(1)[:2])
        return bitmaps.restriction(bitmap, rank_bitmap, lengths, self._defined_ranks[-1])

    def _state(self) -> dict[str, Any]:
        """Describe the whole codebook in a flat dictionary of plain values and arrays."""
        inner = self._grid()
        state: dict[str, Any] = {
            "version": _STATE_VERSION,
            "name": inner.name,
            "ranks": inner.grid_ranks,
            "single_codeword_up_to": inner.single_codeword_up_to,
            "bitmap_lengths": inner.bitmap_lengths,
            "unit_norm": inner.unit_norm,
        }
        for rank in inner.grid_ranks:
            state[f"precoders_{rank}"] = inner.precoders(rank)
            state[f"allowed_{rank}"] = inner.allowed(rank)
            state[f"i1_shape_{rank}"] = inner.i1_shape(rank)
            state[f"pmi_{rank}"] = self._indices(rank)
            state[f"bitmap_bits_{rank}"] = inner.required_bits(rank)
        return state

    @classmethod
    def _from_state(cls, state: Mapping[str, Any]) -> "Codebook":
        """Rebuild a codebook from its :meth:`_state`. Stored pickles call this by name."""
        version = check.integer(
            "the codebook's format version", state["version"], 1, _STATE_VERSION
        )
        grids = [
            {
                "precoders": check.dense(state[f"precoders_{rank}"], np.complex128),
                "allowed": check.dense(state[f"allowed_{rank}"], np.bool_),
                "unit_norm": version == 1 or state["unit_norm"],
                "i1_shape": state[f"i1_shape_{rank}"],
                "pmi": None if version == 1 else list(dict(state[f"pmi_{rank}"]).items()),
                "bitmap_bits": check.dense(state[f"bitmap_bits_{rank}"], np.int64),
            }
            for rank in state["ranks"]
        ]
        single = state["single_codeword_up_to"]
        lengths = state["bitmap_lengths"]
        return cls._wrap(core.Codebook(state["name"], grids, single, lengths))

    _to_pickle = _state

    @classmethod
    def _from_pickle(cls, state: Mapping[str, Any], version: int) -> "Codebook":
        return cls._from_state(state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot set {name}: a Codebook is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"cannot delete {name}: a Codebook is immutable")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Codebook):
            return NotImplemented
        return self._grid().has_grids_of(other._grid())

    def __hash__(self) -> int:
        return hash((self.ports, *(self.allowed(rank).tobytes() for rank in self.ranks)))

    def __repr__(self) -> str:
        counts = {rank: int(self.allowed(rank).sum()) for rank in self.ranks}
        return f"<Codebook {self.name!r}: {self.ports} ports; precoders by rank {counts}>"

    def _repr_html_(self) -> str:
        rows = []
        for rank in self.ranks:
            allowed = self.allowed(rank)
            count = int(allowed.sum())
            parts = self.i1_shape(rank)
            rows.append(
                {
                    "Rank": rank,
                    "Precoders": count if count == allowed.size else f"{count} of {allowed.size}",
                    "i1": listed(np.flatnonzero(allowed.any(axis=1)).tolist()),
                    "i1 flattens": " × ".join(map(str, parts)) if len(parts) > 1 else None,
                    "i2": listed(np.flatnonzero(allowed.any(axis=0)).tolist()),
                    "Bits to number them": (count - 1).bit_length(),
                }
            )
        return html.summary("Codebook", self.name, [counted(self.ports, "port")], html.table(rows))


def _user_grid(key: object, value: object) -> ComplexArray:
    """Check one item of ``precoders``, and give its matrices as ``[n_i1, n_i2, ports, rank]``."""
    rank = check.integer("a rank in precoders", key, 1)
    matrices = check.finite_complexes(f"precoders[{rank}]", value)
    if matrices.ndim not in (3, 4) or matrices.shape[-1] != rank:
        raise ValueError(
            f"precoders[{rank}] has shape {matrices.shape}; it must be [n, ports, {rank}] "
            f"or [n_i1, n_i2, ports, {rank}]"
        )
    return matrices if matrices.ndim == 4 else matrices[None]
