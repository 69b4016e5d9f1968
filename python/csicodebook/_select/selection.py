"""What :func:`csicodebook.select` returns."""

import dataclasses
from bisect import bisect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from .. import _extras
from .._args import check
from .._args.arrays import is_dask_array
from .._codebook import Codebook
from .._core import select as core
from .._pickles import versioned
from .._types import ComplexArray, FloatArray, IntArray
from . import frame, summary
from .dask_protocol import DaskCollection, Pending
from .origin import Origin, first_misfit, origin_of, vouches
from .pmi import named_pmi

if TYPE_CHECKING:
    import pandas

_PLAIN = frozenset({np.ndarray, type(None)})


class _Records(DaskCollection):
    """What a selection knows besides its fields.

    These are slots, so ``vars`` leaves them out and ``dataclasses.replace`` forgets them.
    """

    __slots__ = ("_blocks", "_origin")


# A frozen class refuses assignment, and ``object.__setattr__`` is slower.
set_origin = vars(_Records)["_origin"].__set__


def _strongest_layer(rank: IntArray, sinr: FloatArray, cqi: IntArray) -> IntArray:
    return core.strongest_layer(check.integers("rank", rank), sinr, check.integers("cqi", cqi))


@versioned(1)
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Selection(_Records):
    """The chosen rank, precoder and CQI of each report, as plain arrays.

    ``...`` is the batch and ``R`` the largest rank searched. Real and complex arrays have the
    precision of ``H``. Selections with equal arrays compare equal. ``selection[k]`` takes any NumPy
    index into the batch, and ``len`` and iteration go along the batch's first axis.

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

    def __init__(
        self,
        rank: IntArray,
        i1: IntArray,
        i2: IntArray,
        rate: FloatArray,
        sinr: FloatArray,
        cqi: IntArray,
        precoder: ComplexArray,
        subband_rate: FloatArray | None = None,
        subband_cqi: IntArray | None = None,
        cri: IntArray | None = None,
    ) -> None:
        # The generated initialiser of a frozen class would be a tenth of a one-matrix call.
        fields = self.__dict__
        fields["rank"] = rank
        fields["i1"] = i1
        fields["i2"] = i2
        fields["rate"] = rate
        fields["sinr"] = sinr
        fields["cqi"] = cqi
        fields["precoder"] = precoder
        fields["subband_rate"] = subband_rate
        fields["subband_cqi"] = subband_cqi
        if cri is not None:
            fields["cri"] = cri

    @property
    def pmi(self) -> dict[str, IntArray]:
        """The precoder's indices under the standard's names.

        NR's Type I codebooks have ``i11``, ``i12``, ``i13`` and ``i2``. The others have ``i1`` and
        ``i2``, and so does a selection that does not know its codebook.

        >>> best = csi.select([[1, 1j, 1, 1j]], csi.codebooks.nr_type1(2, 1), snr_db=10)
        >>> {name: int(index) for name, index in best.pmi.items()}
        {'i11': 6, 'i12': 0, 'i13': 0, 'i2': 0}
        """
        arrays = self._arrays()
        origin = self._known_origin()
        indices = {name: arrays[name] for name in self._PMI_FIELDS if name in arrays}
        return named_pmi(origin.pmi if origin else {}, self.rank, indices)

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
        arrays = {name: np.asarray(a) for name, a in best._arrays().items() if name != "precoder"}
        first = {name: arrays[name] for name in ("cri", "rank", "i1") if name in arrays}
        return frame.dataframe(arrays["rank"].shape, first | best.pmi | arrays)

    def __getitem__(self, key: Any) -> Self:
        batch = self.rank.shape
        key = key if isinstance(key, tuple) else (key,)
        # The ellipsis also keeps a single report's fields as arrays.
        key = key if any(part is ... for part in key) else (*key, ...)
        # This refuses a wrong index in terms of the batch alone.
        np.broadcast_to(False, batch)[key]
        is_basic = all(part is None or part is ... or type(part) in (int, slice) for part in key)

        def picked(array: Any) -> Any:
            tail = array.shape[len(batch) :]
            if is_basic or not is_dask_array(array):
                return array[(*key, *[slice(None)] * len(tail))]
            # Dask takes an array of indices along one axis only.
            rows = np.arange(self.rank.size).reshape(batch)[key]
            return array.reshape(self.rank.size, *tail)[rows.ravel()].reshape(rows.shape + tail)

        return self._of(self._known_origin(), {k: picked(a) for k, a in self._arrays().items()})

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
        pair = self, other
        if self._arrays().keys() != other._arrays().keys():
            return False
        if self._is_lazy() or other._is_lazy():
            pair = _extras.require("dask").compute(*pair)
        mine, theirs = (selection._arrays() for selection in pair)
        return all(np.array_equal(array, theirs[name]) for name, array in mine.items())

    def __repr__(self) -> str:
        return summary.as_text(self._arrays(), self._index_names(), self._is_lazy())

    def _repr_html_(self) -> str:
        return summary.as_html(self._arrays(), self._index_names(), self._is_lazy())

    def _index_names(self) -> list[str]:
        return [name for name in ("cri", *self._PMI_FIELDS) if getattr(self, name) is not None]

    def _arrays(self) -> dict[str, Any]:
        """The fields that are not None."""
        return {name: array for name, array in vars(self).items() if array is not None}

    @classmethod
    def _of(cls, origin: Origin | None, arrays: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`_arrays`, for a selection that knows its codebook."""
        absent: dict[str, Any] = {field.name: None for field in dataclasses.fields(cls)}
        selection = cls(**(absent | dict(arrays)))
        set_origin(selection, origin)
        return selection

    def _known_origin(self) -> Origin | None:
        return getattr(self, "_origin", None)

    def _made_by(self, codebook: Codebook) -> Self:
        """Record in this new selection that its indices and CQIs are those of ``codebook``."""
        ranks = codebook.ranks
        set_origin(self, origin_of(codebook, ranks[: bisect(ranks, self.precoder.shape[-1])]))
        return self

    def _check_codebook(self, codebook: Codebook, owner: str, name: str = "selection") -> None:
        """Refuse a selection whose indices mean other precoders or codewords in ``codebook``.

        ``owner`` says whose codebook it is, such as ``"scheme 'lte/4tx'"``.
        """
        origin = self._known_origin()
        ports = self.precoder.shape[-2]
        if ports != codebook.ports:
            raise ValueError(f"{name} is for {ports} ports, but {owner} has {codebook.ports}")
        if vouches(origin, codebook, self.rank):
            return
        if found := first_misfit(self.compute()._arrays(), codebook):
            position, fault = found
            source = f", which was made with {origin.name!r}," if origin else ""
            raise ValueError(
                f"{name}{position or ''}{source} has {fault} {owner}; select with that codebook"
            )

    def _is_lazy(self) -> bool:
        arrays = vars(self).values()
        return not _PLAIN.issuperset(map(type, arrays)) and any(map(is_dask_array, arrays))

    def _compute_as(self, blocks: Pending) -> None:
        """Have Dask compute this new selection by whole blocks, and not field by field."""
        object.__setattr__(self, "_blocks", blocks)

    def _pending(self) -> Pending:
        blocks: Pending | None = getattr(self, "_blocks", None)
        if blocks is not None:
            return blocks
        lazy = {name: a for name, a in self._arrays().items() if is_dask_array(a)}
        ready = {name: a for name, a in self._arrays().items() if name not in lazy}
        build = partial(self._completed, self._known_origin(), ready, list(lazy))
        return Pending.of_arrays(list(lazy.values()), build)

    @classmethod
    def _completed(
        cls, origin: Origin | None, ready: dict[str, Any], names: list[str], arrays: list[Any]
    ) -> Self:
        return cls._of(origin, ready | dict(zip(names, arrays, strict=True)))

    def _to_pickle(self) -> dict[str, Any]:
        origin = self._known_origin()
        return vars(self) | {"codebook": origin and origin.as_json()}

    @classmethod
    def _from_pickle(cls, state: dict[str, Any], version: int) -> Self:
        arrays = dict(state)
        origin = arrays.pop("codebook", None)
        return cls._of(origin and Origin.from_json(origin), arrays)
