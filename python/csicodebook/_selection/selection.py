"""What :func:`csicodebook.select` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np

from .. import _extras
from .._args import check
from .._args.arrays import equal_by_name, is_dask_array
from .._core import select as core
from .._pickles import versioned
from .._pmi_indices import PmiIndices
from .._types import ComplexArray, FloatArray, IntArray
from . import summary
from .dask_protocol import DaskCollection, Pending
from .origin import Origin, first_misfit

if TYPE_CHECKING:
    import pandas

    from .._codebook import Codebook

_Class = TypeVar("_Class", bound=type)
_TYPES_IN_MEMORY = frozenset({np.ndarray, type(None)})


class _WithSlots(DaskCollection):
    """Holds what a selection knows besides its fields: its origin, and its blocks on Dask.

    These are slots, so ``vars`` leaves them out and ``dataclasses.replace`` forgets them.
    """

    __slots__ = ("_blocks", "_origin")


# A frozen class refuses assignment, and ``object.__setattr__`` is slower.
_set_origin = vars(_WithSlots)["_origin"].__set__


class _FieldsWithOptionalCri:
    """Stands in for a dataclass's table of fields, and leaves out a ``cri`` that is None."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.fields_without_cri = {name: field for name, field in fields.items() if name != "cri"}

    def __get__(self, selection: Any, owner: type | None = None) -> dict[str, Any]:
        has_no_cri = selection is not None and selection.cri is None
        return self.fields_without_cri if has_no_cri else self.fields


def omitting_absent_cri(cls: _Class) -> _Class:
    """Make ``dataclasses.asdict`` leave out an absent ``cri``, since SciPy cannot save a None."""
    selection_type: Any = cls
    selection_type.__dataclass_fields__ = _FieldsWithOptionalCri(vars(cls)["__dataclass_fields__"])
    return cls


def _strongest_layer(rank: IntArray, sinr: FloatArray, cqi: IntArray) -> IntArray:
    return core.strongest_layer(check.integers("rank", rank), sinr, check.integers("cqi", cqi))


@versioned(1)
@omitting_absent_cri
@dataclass(frozen=True, eq=False, repr=False)
class Selection(_WithSlots):
    """The chosen rank, precoder and CQI of each report, as plain arrays.

    ``...`` is the batch and ``R`` the largest rank searched. Real and complex arrays have the
    precision of ``H``. Selections with equal arrays compare equal. ``selection[k]`` takes any NumPy
    index into the batch, and ``len`` and iteration go along the batch's first axis.

    A selection keeps a record of its codebook, which survives indexing, saving and pickling and
    does not count in ``==``. One that you build yourself, change with ``dataclasses.replace`` or
    load from a version 1 file has none. Where the record is missing or differs, a scheme or a plot
    still accepts the selection if every report has its codebook's precoder, to 1e-4 in each entry,
    and its number of CQIs.

    Attributes
    ----------
    rank
        ``[...]``, the number of layers.
    i1
        ``[...]``, the first index; 0 in a single-index codebook.
    i2
        ``[...]``, or ``[..., subbands]`` with subband PMI.
    rate
        ``[...]``, the mean over the band in bit/s/Hz: the sum of ``log2(1 + sinr)``.
    sinr
        ``[..., R]``, linear, effective over the band, 0 beyond the chosen rank.
    cqi
        ``[..., 2]``, one for each codeword, -1 where there is none.
    precoder
        ``[..., ports, R]``, or ``[..., subbands, ports, R]`` with subband PMI; zero-padded.
        A Doppler codebook's is ``[..., intervals, subbands, ports, R]``.
    subband_rate
        ``[..., subbands]``, or ``None`` without subbands.
    subband_cqi
        ``[..., subbands, 2]``, or ``None`` without subbands.
    cri
        ``[...]``, the chosen CSI-RS resource, or ``None`` if there was no choice of resources.

    Examples
    --------
    >>> best = csi.select(np.eye(2), csi.codebooks.lte_2tx(), snr_db=20)
    >>> best
    <Selection: rank 2, i1 0, i2 1, 11.34 bit/s/Hz>
    >>> best.sinr.round(6)
    array([50., 50.])
    >>> csi.select([[[1, 1]], [[1, -1]], [[1, 1j]]], csi.codebooks.lte_2tx(), snr_db=20)[1:].i2
    array([1, 3])
    """

    rank: IntArray
    i1: IntArray
    i2: IntArray
    rate: FloatArray
    sinr: FloatArray
    cqi: IntArray
    precoder: ComplexArray
    subband_rate: FloatArray | None = None
    subband_cqi: IntArray | None = None
    # No field may be keyword-only, since dask.compute rebuilds a dataclass by position.
    cri: IntArray | None = None

    #: The fields that hold the PMI. A subclass for another kind of codebook lists its own.
    _PMI_FIELDS: ClassVar[tuple[str, ...]] = ("i1", "i2")

    def __post_init__(self) -> None:
        if self.cri is None:
            # The class's default stands in for it, so that ``vars`` leaves it out as well.
            del vars(self)["cri"]

    @property
    def pmi(self) -> dict[str, IntArray]:
        """The precoder's indices under the standard's names.

        NR's Type I codebooks have ``i11``, ``i12``, ``i13`` and ``i2``. The others have ``i1`` and
        ``i2``, and so does a selection that does not know its codebook.

        >>> best = csi.select([[1, 1j, 1, 1j]], csi.codebooks.nr_type1(2, 1), snr_db=10)
        >>> {name: int(index) for name, index in best.pmi.items()}
        {'i11': 6, 'i12': 0, 'i13': 0, 'i2': 0}
        """
        origin = self._known_origin()
        indices = PmiIndices(origin.pmi if origin else {})
        return indices.named(self.rank, {name: getattr(self, name) for name in self._pmi_names()})

    @property
    def li(self) -> IntArray:
        """NR's layer indicator, ``[...]``: the strongest layer of the codeword with the higher CQI.

        It counts from 0 within that codeword. A tie goes to the first codeword or layer.

        >>> H = [[1, 1], [2, -2]]
        >>> int(csi.select(H, csi.codebooks.nr_type1(1, 1), snr_db=20).li)
        1
        """
        arrays = self.rank, self.sinr, self.cqi
        if not self._is_lazy():
            return _strongest_layer(*arrays)
        li: IntArray = _extras.require("dask.array").apply_gufunc(
            _strongest_layer, "(),(r),(c)->()", *arrays, output_dtypes=np.int64
        )
        return li

    def compute(self, **options: Any) -> Self:
        """The selection with NumPy arrays in place of Dask's, from one pass over the channel.

        ``options`` go to ``dask.compute``. A selection that is not lazy is returned as it is.

        >>> import dask.array as da
        >>> csi.select(da.eye(2), csi.codebooks.lte_2tx(), snr_db=20).compute()
        <Selection: rank 2, i1 0, i2 1, 11.34 bit/s/Hz>
        """
        if not self._is_lazy():
            return self
        computed: Self = _extras.require("dask").compute(self, **options)[0]
        return computed

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each report, with every field but the precoder. It needs the extra ``tables``.

        The rows are indexed by position in the batch. A field with more axes has a column for
        each element, such as ``cqi_0`` and ``cqi_1``. The indices of :attr:`pmi` are there too.

        >>> best = csi.select([[[1, 1]], [[1, 1j]]], csi.codebooks.lte_2tx(), snr_db=10)
        >>> best.to_dataframe().round(2)
                rank  i1  i2  rate  sinr_0  cqi_0  cqi_1
        report
        0          1   0   0  4.39    20.0     11     -1
        1          1   0   3  4.39    20.0     11     -1
        """
        best = self.compute()
        arrays = {name: np.asarray(array) for name, array in best._arrays().items()}
        del arrays["precoder"]
        leading = {name: arrays[name] for name in ("cri", "rank", "i1") if name in arrays}
        return summary.as_dataframe(leading | best.pmi | arrays)

    def __getitem__(self, key: Any) -> Self:
        batch = self.rank.shape
        key = key if isinstance(key, tuple) else (key,)
        if not any(part is ... for part in key):
            # The ellipsis also keeps a single report's fields as arrays.
            key = (*key, ...)
        # This refuses a wrong index in terms of the batch alone.
        np.broadcast_to(False, batch)[key]
        is_basic = all(part is None or part is ... or type(part) in (int, slice) for part in key)

        def pick(array: Any) -> Any:
            report_shape = array.shape[len(batch) :]
            if is_basic or not is_dask_array(array):
                return array[(*key, *[slice(None)] * len(report_shape))]
            # Dask takes an array of indices along one axis only.
            rows = np.arange(self.rank.size).reshape(batch)[key]
            by_row = array.reshape(self.rank.size, *report_shape)
            return by_row[rows.ravel()].reshape(rows.shape + report_shape)

        picked = {name: pick(array) for name, array in self._arrays().items()}
        return self._of(self._known_origin(), picked)

    def __len__(self) -> int:
        if not self.rank.shape:
            raise TypeError("this Selection is one report, not a batch")
        return len(self.rank)

    def __iter__(self) -> Iterator[Self]:
        return map(self.compute().__getitem__, range(len(self)))

    def __bool__(self) -> bool:
        return True

    #: To pandas and NumPy a selection is one object, though it has a length.
    ndim: ClassVar[int] = 0

    @property
    def __array_struct__(self) -> Any:
        # With ``__array__`` in its place, SciPy would not save a selection as a MATLAB struct.
        holder = np.empty(1, object)
        holder[0] = self
        return holder.reshape(()).__array_struct__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Selection):
            return NotImplemented
        if self._arrays().keys() != other._arrays().keys():
            return False
        first, second = self, other
        if self._is_lazy() or other._is_lazy():
            first, second = _extras.require("dask").compute(self, other)
        return equal_by_name(first._arrays(), second._arrays())

    def __repr__(self) -> str:
        return summary.as_text(self._arrays(), self._index_names(), self._is_lazy())

    def _repr_html_(self) -> str:
        return summary.as_html(self._arrays(), self._index_names(), self._is_lazy())

    def _pmi_names(self) -> list[str]:
        """List the fields that hold this selection's PMI."""
        return [name for name in self._PMI_FIELDS if getattr(self, name) is not None]

    def _index_names(self) -> list[str]:
        """List the fields that a summary shows beside the rank."""
        return self._pmi_names() if self.cri is None else ["cri", *self._pmi_names()]

    def _arrays(self) -> dict[str, Any]:
        """Give the fields that are not None, by name."""
        return {name: array for name, array in vars(self).items() if array is not None}

    @classmethod
    def _of(cls, origin: Origin | None, arrays: Mapping[str, Any]) -> Self:
        """Make a selection from its origin and :meth:`_arrays`."""
        # A PMI of another kind has no i1 and i2.
        fields: dict[str, Any] = {"i1": None, "i2": None, **arrays}
        selection = cls(**fields)
        _set_origin(selection, origin)
        return selection

    @classmethod
    def _of_vars(cls, origin: Origin | None, fields: dict[str, Any]) -> Self:
        """Make a selection whose ``vars`` are ``fields``.

        It skips the constructor, which takes longer than searching one matrix.
        """
        selection = object.__new__(cls)
        object.__setattr__(selection, "__dict__", fields)
        _set_origin(selection, origin)
        return selection

    @classmethod
    def _of_core(cls, origin: Origin, arrays: dict[str, Any]) -> Self:
        """Make a selection from the arrays of a search. Its other fields are None."""
        return cls._of_vars(origin, cls._blank_vars() | arrays)

    @classmethod
    @cache
    def _blank_vars(cls) -> dict[str, Any]:
        """Give the ``vars`` of a selection whose every field is None."""
        needed = dict.fromkeys(("rank", "rate", "sinr", "cqi", "precoder"))
        return dict(vars(cls._of(None, needed)))

    def _known_origin(self) -> Origin | None:
        return getattr(self, "_origin", None)

    def _with(self, **arrays: Any) -> Self:
        """Replace some fields. Unlike ``dataclasses.replace``, this keeps the origin."""
        return self._of_vars(self._known_origin(), vars(self) | arrays)

    def _check_codebook(self, codebook: "Codebook", owner: str, name: str = "selection") -> None:
        """Refuse a selection whose indices mean other precoders or codewords in ``codebook``.

        ``owner`` says whose codebook it is, such as ``"scheme 'lte/4tx'"``.
        """
        ports = self.precoder.shape[-2]
        if ports != codebook.ports:
            raise ValueError(f"{name} is for {ports} ports, but {owner} has {codebook.ports}")
        origin = self._known_origin()
        if origin is not None and origin.proves_fit(codebook, self.rank):
            return
        arrays = self.compute()._arrays()
        misfit = first_misfit(arrays, self._pmi_names(), codebook, has_origin=origin is not None)
        if misfit is not None:
            source = f", which was made with {origin.name!r}," if origin else ""
            raise ValueError(
                f"{name}{misfit.position or ''}{source} has {misfit.fault} {owner}; select with "
                "that codebook"
            )

    def _is_lazy(self) -> bool:
        arrays = vars(self).values()
        is_in_memory = _TYPES_IN_MEMORY.issuperset(map(type, arrays))
        return not is_in_memory and any(map(is_dask_array, arrays))

    def _compute_as(self, blocks: Pending) -> None:
        """Have Dask compute this new selection by whole blocks, and not field by field."""
        object.__setattr__(self, "_blocks", blocks)

    def _pending(self) -> Pending:
        """Say what Dask must compute: the selection's blocks, or else each of its lazy fields."""
        blocks: Pending | None = getattr(self, "_blocks", None)
        if blocks is not None:
            return blocks
        arrays = self._arrays()
        lazy = {name: array for name, array in arrays.items() if is_dask_array(array)}
        ready = {name: array for name, array in arrays.items() if name not in lazy}
        build = partial(self._completed, self._known_origin(), ready, list(lazy))
        return Pending.of_arrays(list(lazy.values()), build)

    @classmethod
    def _completed(
        cls, origin: Origin | None, ready: dict[str, Any], names: list[str], arrays: list[Any]
    ) -> Self:
        """Make a selection from the fields that were ``ready`` and the others, now computed."""
        return cls._of(origin, ready | dict(zip(names, arrays, strict=True)))

    def _to_pickle(self) -> dict[str, Any]:
        origin = self._known_origin()
        return vars(self) | {"codebook": origin and origin.as_json()}

    @classmethod
    def _from_pickle(cls, state: dict[str, Any], version: int) -> Self:
        arrays = dict(state)
        origin = arrays.pop("codebook", None)
        return cls._of(origin and Origin.from_json(origin), arrays)


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Type2Selection(Selection):
    """The :class:`Selection` of a Type II codebook, whose ``i1`` and ``i2`` are None.

    It has a field for each array of :attr:`pmi`, from ``i11`` to ``i25`` and ``i110``; see
    docs/type2.md. Those that its codebook lacks are None.

    Attributes
    ----------
    second_cqi, second_subband_cqi
        Like ``cqi`` and ``subband_cqi``, for the later half of a Doppler report's intervals. They
        are None unless a scheme with ``time_cqi="2"`` made the selection.

    Examples
    --------
    >>> H = csi.channels.rayleigh(100, rx=2, tx=8, seed=1)
    >>> best = csi.select(H, csi.codebooks.nr_type2(4, 1), snr_db=10)
    >>> isinstance(best, csi.Type2Selection), list(best.pmi)
    (True, ['i11', 'i12', 'i13', 'i14', 'i21'])
    """

    i11: IntArray | None = None
    i12: IntArray | None = None
    i13: IntArray | None = None
    i14: IntArray | None = None
    i15: IntArray | None = None
    i16: IntArray | None = None
    i17: IntArray | None = None
    i18: IntArray | None = None
    i21: IntArray | None = None
    i22: IntArray | None = None
    i23: IntArray | None = None
    i24: IntArray | None = None
    i25: IntArray | None = None
    i110: IntArray | None = None
    second_cqi: IntArray | None = None
    second_subband_cqi: IntArray | None = None

    _PMI_FIELDS: ClassVar[tuple[str, ...]] = (
        *(f"i1{k}" for k in range(1, 9)),
        "i110",
        *(f"i2{k}" for k in range(1, 6)),
    )

    def __post_init__(self) -> None:
        """Keep an absent ``cri`` in ``vars``, like the other fields that are None."""

    def _index_names(self) -> list[str]:
        """List only the resource and the beams, since the coefficients are too many to show."""
        return [name for name in super()._index_names() if name in ("cri", "i11", "i12")]
