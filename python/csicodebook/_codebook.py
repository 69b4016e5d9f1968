"""The codebook type."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._args import bitmaps, check
from ._core import codebook as core
from ._display import html
from ._display.text import counted, listed
from ._pickles import versioned
from ._quantize import Quantized, checked_vectors, grid_state, nearest_in_grid
from ._types import Bitmap, BoolArray, ComplexArray, IntArray

_Subset: TypeAlias = tuple[ArrayLike | None, ArrayLike | None]

# The version of the dictionary that pickles hold; see docs/files.md.
_STATE_VERSION = 2
# The highest rank that each standard sends as one codeword.
_LAYER_MAPPINGS = {"lte": 1, "nr": 4}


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
        one of a lower norm sends less power.

    Examples
    --------
    >>> antennas = csi.Codebook({1: np.eye(4)[:, :, None]}, name="antenna selection")
    >>> antennas
    <Codebook 'antenna selection': 4 ports; precoders by rank {1: 4}>
    """

    __slots__ = ("_core", "_origins", "_repeats")
    _core: core.Codebook
    #: The cache of ``_select.origin.origin_of``.
    _origins: dict[tuple[int, ...], Any]
    #: The latest searches, which ``select`` repeats without checking their options again.
    _repeats: list[Any]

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
        grids = [grid_state(_user_grid(*each), unit_norm) for each in precoders.items()]
        single = _LAYER_MAPPINGS[check.choice("codewords", codewords, _LAYER_MAPPINGS)]
        return cls._wrap(core.Codebook(check.instance("name", name, str), grids, single, []))

    @classmethod
    def _wrap(cls, inner: core.Codebook) -> "Codebook":
        codebook = object.__new__(cls)
        object.__setattr__(codebook, "_core", inner)
        object.__setattr__(codebook, "_origins", {})
        object.__setattr__(codebook, "_repeats", [])
        return codebook

    @property
    def name(self) -> str:
        """The name, for display."""
        return self._core.name

    @property
    def ports(self) -> int:
        """The number of transmit antenna ports."""
        return self._core.ports

    @property
    def ranks(self) -> tuple[int, ...]:
        """The ranks that have an allowed precoder, ascending."""
        return tuple(self._core.ranks)

    @property
    def _single_codeword_up_to(self) -> int:
        return self._core.single_codeword_up_to

    def _digest(self, rank: int) -> str:
        """Equal for codebooks whose PMIs of this rank mean the same, whatever their masks."""
        return self._core.digest(rank)

    def precoders(self, rank: int) -> ComplexArray:
        """The whole grid, masked entries included: complex128 ``[n_i1, n_i2, ports, rank]``.

        >>> csi.codebooks.lte_8tx().precoders(3).shape
        (4, 16, 8, 3)
        """
        return self._core.precoders(check.integer("rank", rank, 1)).copy()

    def allowed(self, rank: int) -> BoolArray:
        """Which precoders may be chosen: bool ``[n_i1, n_i2]``.

        >>> csi.codebooks.lte_2tx().allowed(2)
        array([[False,  True,  True]])
        """
        return self._core.allowed(check.integer("rank", rank, 1))

    def precoder(self, rank: ArrayLike, i1: ArrayLike, i2: ArrayLike) -> ComplexArray:
        """The matrices at the given indices, masked or not: complex128 ``[..., ports, rank]``.

        The arguments broadcast together. Mixed ranks are zero-padded to the largest.

        >>> csi.codebooks.lte_2tx().precoder(2, 0, 2) * 2
        array([[1.+0.j, 1.+0.j],
               [0.+1.j, 0.-1.j]])
        """
        if type(rank) is type(i1) is type(i2) is int and 0 <= rank | i1 | i2 < 2**63:
            return self._core.rebuild_one(rank, i1, i2, False)
        given = {"rank": rank, "i1": i1, "i2": i2}
        pmi = {name: check.integers(name, value) for name, value in given.items()}
        layers = min(int(pmi["rank"].max(initial=1)), self.ports)
        if not pmi["rank"].shape == pmi["i1"].shape == pmi["i2"].shape:
            shape = check.broadcast_shape(**{name: array.shape for name, array in pmi.items()})
            pmi = {name: check.dense(np.broadcast_to(array, shape)) for name, array in pmi.items()}
        return self._core.rebuild(pmi.pop("rank"), pmi, layers)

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
        An object with ``pmi``, the indices by name; ``precoder``, shaped like ``V``; and ``bits``,
        ``[...]``. For a grid, each index takes the bits of its whole range, whatever is masked.

        Examples
        --------
        >>> V = [[[1], [1j]], [[1], [-0.9]]]
        >>> q = csi.codebooks.lte_2tx().quantize(V)
        >>> q.pmi["i2"], int(q.bits), csi.sgcs(V, q.precoder).round(3)
        (array([2, 1]), 4, array([0.999]))
        """
        V = checked_vectors(V, self.name, self.ports, self.ranks)
        subbands, _, rank = V.shape[-3:]
        i1, i2 = nearest_in_grid(self._core, V, check.threads(threads))
        pmi: dict[str, IntArray] = {}
        bits = 0
        sizes = self._indices(rank)
        for is_i1, flat, repeats in (True, i1, 1), (False, i2, subbands):
            parts = {name: n for name, n in sizes.items() if name.startswith("i1") == is_i1}
            values = np.unravel_index(flat, tuple(parts.values())) if parts else ()
            pmi |= {name: np.asarray(part) for name, part in zip(parts, values, strict=True)}
            bits += repeats * sum((size - 1).bit_length() for size in parts.values())
        precoder = self._sent(np.full(i1.shape, rank), i1, i2, rank).astype(V.dtype, copy=False)
        return Quantized(pmi, precoder, np.full(i1.shape, bits))

    def _sent(self, rank: IntArray, i1: IntArray, i2: IntArray, layers: int) -> ComplexArray:
        """:meth:`precoder` for reports, whose ``i2`` may have a last axis of subbands.

        The matrices have ``layers`` columns, and are zero where a report has no precoder.
        """
        pmi = {"i1": check.dense(i1, np.int64), "i2": check.dense(i2, np.int64)}
        subbands = i2.shape[-1] if i2.ndim > rank.ndim else None
        return self._core.rebuild(check.dense(rank, np.int64), pmi, layers, subbands, True)

    def _preferring(self, subset: "Codebook") -> "Codebook":
        """Without the precoders that ``subset`` allows only under another index."""
        return self._wrap(self._core.preferring(subset._core))

    def codeword_layers(self, rank: ArrayLike) -> IntArray:
        """The number of layers of each codeword, ``[..., 2]``; 0 where there is no second one.

        The first codeword owns the first layers.

        >>> csi.codebooks.lte_8tx().codeword_layers([1, 3]).tolist()
        [[1, 0], [1, 2]]
        >>> csi.codebooks.nr_type1(4, 1).codeword_layers([3, 5]).tolist()
        [[3, 0], [2, 3]]
        """
        ranks = check.integers("rank", rank)
        ports = self.ports
        check.every("rank", ranks, (ranks >= 1) & (ranks <= ports), f"it must be in 1..{ports}")
        return core.codeword_layers(self._single_codeword_up_to, ports).take(ranks, axis=0)

    def i1_shape(self, rank: int) -> tuple[int, ...]:
        """The sizes of the indices that ``i1`` flattens: NR's (i11, i12, i13), else ``(n_i1,)``.

        >>> csi.codebooks.nr_type1(4, 2).i1_shape(2)
        (16, 8, 4)
        """
        return tuple(self._core.i1_shape(check.integer("rank", rank, 1)))

    def split_i1(self, rank: ArrayLike, i1: ArrayLike) -> tuple[IntArray, ...]:
        """``i1`` as the standard's indices, such as (i11, i12, i13). The arguments broadcast.

        >>> [int(i) for i in csi.codebooks.nr_type1(4, 2).split_i1(2, 43)]
        [1, 2, 3]
        """
        sizes = self._i1_sizes(rank)
        rest = check.integers("i1", i1)
        check.broadcast_shape(rank=sizes.shape[:-1], i1=rest.shape)
        inside = (rest >= 0) & (rest < sizes.prod(axis=-1))
        check.every("i1", rest, inside, f"it must be an i1 of {self.name} at that rank")
        parts = []
        for axis in reversed(range(sizes.shape[-1])):
            rest, part = np.divmod(rest, sizes[..., axis])
            parts.append(part)
        return tuple(reversed(parts))

    def join_i1(self, rank: ArrayLike, *indices: ArrayLike) -> IntArray:
        """The inverse of :meth:`split_i1`. Give 0 for an index that the rank does not use.

        >>> int(csi.codebooks.nr_type1(4, 2).join_i1(2, 1, 2, 3))
        43
        """
        sizes = self._i1_sizes(rank)
        if len(indices) != sizes.shape[-1]:
            raise TypeError(f"got {len(indices)} indices; i1 of {self.name} has {sizes.shape[-1]}")
        known = self._indices(self._core.grid_ranks[0])
        names = list(known) if len(indices) > 1 else ["i1"]
        parts = {name: check.integers(name, i) for name, i in zip(names, indices, strict=False)}
        shapes = {name: part.shape for name, part in parts.items()}
        i1 = np.zeros(check.broadcast_shape(rank=sizes.shape[:-1], **shapes), np.int64)
        for axis, (name, part) in enumerate(parts.items()):
            size = sizes[..., axis]
            rule = f"in 0..{size - 1}" if size.ndim == 0 else "below its size in i1_shape(rank)"
            check.every(name, part, (part >= 0) & (part < size), f"it must be {rule}")
            i1 = i1 * size + part
        return i1

    def _indices(self, rank: int) -> dict[str, int]:
        """The name and size of each of the standard's indices, in the order of flattening."""
        return dict(self._core.indices(rank))

    def _i1_sizes(self, rank: ArrayLike) -> IntArray:
        """:meth:`i1_shape` for each element of ``rank``, on a last axis."""
        ranks = check.integers("rank", rank)
        known = self._core.grid_ranks
        check.every("rank", ranks, np.isin(ranks, known), f"{self.name} has ranks {known}")
        return np.array([self.i1_shape(r) for r in known])[np.searchsorted(known, ranks)]

    def subsample(self, subsets: Mapping[int, _Subset]) -> "Codebook":
        """Allow only the listed indices: ``{rank: (i1s, i2s)}``.

        ``None`` keeps an axis whole and an empty list removes the rank. Ranks not named stay as
        they are, and so does the meaning of every index.

        >>> csi.codebooks.lte_4tx_rel12().subsample({1: ([0, 8], None), 2: (None, [0, 4])})
        <Codebook 'lte_4tx_rel12': 4 ports; precoders by rank {1: 32, 2: 32, 3: 16, 4: 16}>
        """
        if not isinstance(subsets, Mapping):
            raise TypeError(f"subsets is {check.shown(subsets)}; it must be {{rank: (i1s, i2s)}}")
        rows: list[core._Subset] = []
        for key, pair in subsets.items():
            rank = check.integer("a rank in subsets", key, 1)
            # A flat list of two indices must not pass for (i1, i2).
            is_flat = isinstance(pair, list) and all(map(np.isscalar, pair))
            if not isinstance(pair, tuple | list) or len(pair) != 2 or is_flat:
                raise TypeError(f"subsets[{rank}] is {check.shown(pair)}; it must be (i1s, i2s)")
            i1s, i2s = (_index_list(f"subsets[{rank}][{k}]", pair[k]) for k in (0, 1))
            rows.append({"rank": rank, "i1": i1s, "i2": i2s})
        return self._wrap(self._core.subsample(rows))

    def restrict(
        self,
        bitmap: Bitmap | None = None,
        *,
        rank_bitmap: Bitmap | None = None,
        group: tuple[int, int] | None = None,
    ) -> "Codebook":
        """Apply the standard's subset restriction, in which a 0 forbids.

        A bitmap is an integer, a binary or ``0x`` string, an array of flags, or a bit string as
        ASN.1 tools and logs print it. In each of them a_0 is rightmost.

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
            ``bitmap``. By default each beam has its own.

        Examples
        --------
        >>> csi.codebooks.lte_2tx().restrict("011010").allowed(1)
        array([[False,  True, False,  True]])
        >>> csi.codebooks.nr_type1(4, 2).restrict(rank_bitmap="00000101").ranks
        (1, 3)
        """
        bits, ranks = self._restriction(bitmap, rank_bitmap, group)
        inner = self._core if bits is None else self._core.restrict(bits)
        return self._wrap(inner if ranks is None else inner.keep_ranks(ranks))

    def _restriction(
        self, bitmap: object, rank_bitmap: object, group: object = None
    ) -> tuple[list[bool] | None, list[int] | None]:
        inner = self._core
        if group is not None:
            if bitmap is None or inner.ports <= 32 or not inner.bitmap_lengths:
                raise ValueError(
                    f"group is {check.shown(group)}; it needs a bitmap and one of Release 19's "
                    "codebooks, which have 48 to 128 ports"
                )
            bitmap = bitmaps.of_beam_groups(bitmap, group, self.i1_shape(1)[:2])
        return bitmaps.restriction(bitmap, rank_bitmap, inner.bitmap_lengths, inner.grid_ranks[-1])

    def _state(self) -> dict[str, Any]:
        """Everything about the codebook, as a flat dictionary of plain values and arrays."""
        inner = self._core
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
        """The inverse of :meth:`_state`. Stored pickles call it by this name."""
        version = state["version"]
        is_first = check.integer("the codebook's format version", version, 1, _STATE_VERSION) == 1
        grids = [
            {
                "precoders": check.dense(state[f"precoders_{rank}"], np.complex128),
                "allowed": check.dense(state[f"allowed_{rank}"], np.bool_),
                "unit_norm": is_first or state["unit_norm"],
                "i1_shape": state[f"i1_shape_{rank}"],
                "pmi": None if is_first else list(dict(state[f"pmi_{rank}"]).items()),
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
        return self._core.has_grids_of(other._core)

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
            i1s, i2s = (listed(np.flatnonzero(allowed.any(axis=axis)).tolist()) for axis in (1, 0))
            rows.append(
                {
                    "Rank": rank,
                    "Precoders": count if count == allowed.size else f"{count} of {allowed.size}",
                    "i1": i1s,
                    "i1 flattens": " × ".join(map(str, parts)) if len(parts) > 1 else None,
                    "i2": i2s,
                    "Bits to number them": (count - 1).bit_length(),
                }
            )
        return html.summary("Codebook", self.name, [counted(self.ports, "port")], html.table(rows))


def _user_grid(key: object, value: object) -> ComplexArray:
    rank = check.integer("a rank in precoders", key, 1)
    matrices = check.finite_complexes(f"precoders[{rank}]", value)
    if matrices.ndim not in (3, 4) or matrices.shape[-1] != rank:
        raise ValueError(
            f"precoders[{rank}] has shape {matrices.shape}; it must be [n, ports, {rank}] "
            f"or [n_i1, n_i2, ports, {rank}]"
        )
    return matrices if matrices.ndim == 4 else matrices[None]


def _index_list(name: str, value: object) -> list[int] | None:
    if value is None:
        return None
    indices = check.integers(name, value)
    if indices.ndim > 1:
        raise ValueError(f"{name} has shape {indices.shape}; it must be a flat list of indices")
    check.every(name, indices, indices >= 0, "indices start at 0")
    return indices.ravel().tolist()
