"""A user's compression function as a codebook."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._args import bitmaps, check
from ._args.user_function import UserFunction, name_of
from ._codebook import _LAYER_MAPPINGS, Codebook
from ._core import select as core
from ._core.type2 import eigenvectors
from ._display import html
from ._display.text import counted
from ._pickles import versioned
from ._quantize import Quantized, checked_vectors, unit_columns
from ._selection import Selection, Type2Selection
from ._types import Bitmap, ComplexArray, IntArray

if TYPE_CHECKING:
    from ._select.layout import Layout

# Enhanced Type II's report has room for this many layers (TS 38.214 5.2.2.2.5).
_MOST_LAYERS = 4
_MOST_PORTS = 4096
#: What a function may take, and the axes of that.
_AXES = {
    "eigenvectors": "[reports, subbands, ports, rank]",
    "channel": "[reports, samples, rx, ports]",
}


@versioned(1)
class Compressor(Codebook):
    """The codebook of :func:`csicodebook.codebooks.compressor`. It has no grid and no PMI."""

    __slots__ = ("_bits", "_function", "_ports", "_takes")
    _function: UserFunction
    _ports: int
    #: The declared length of a whole PMI, for each rank on offer, ascending.
    _bits: dict[int, int]
    _takes: str

    _selection_type: ClassVar[type[Selection]] = Type2Selection
    _reports_eigenvectors: ClassVar[bool] = True
    _default_mode: ClassVar[str] = "nr-subband"

    def __new__(
        cls, function: Any, ports: int, bits: int | Mapping[int, int], max_rank: int, takes: str
    ) -> Self:
        takes = check.choice("takes", takes, _AXES)
        ports = check.integer("ports", ports, 1, _MOST_PORTS)
        max_rank = check.integer("max_rank", max_rank, 1, _MOST_LAYERS)
        slots = {
            "_function": UserFunction("function", function, f"function({_AXES[takes]})"),
            "_ports": ports,
            "_bits": _bits_by_rank(bits, highest_rank=min(max_rank, ports)),
            "_takes": takes,
            "_origins": {},
            "_repeats": [],
        }
        codebook = object.__new__(cls)
        for name, value in slots.items():
            object.__setattr__(codebook, name, value)
        return codebook

    @property
    def name(self) -> str:
        """The function's name, for display."""
        return f"compressor({name_of(self._function.function)})"

    @property
    def ports(self) -> int:
        """The number of transmit antenna ports."""
        return self._ports

    @property
    def ranks(self) -> tuple[int, ...]:
        """The ranks on offer, ascending."""
        return tuple(self._bits)

    def _refuse(self, what_it_lacks: str) -> NoReturn:
        raise ValueError(
            f"{self.name} has no {what_it_lacks}: its bits are only declared. Use csi.select, "
            "its quantize, or pass it to a simulator as it is"
        )

    def _reported(self) -> NoReturn:
        self._refuse("PMI to encode or decode")

    def _grid(self) -> NoReturn:
        self._refuse("grid of precoders [i1, i2] to list, score, search or plot")

    def _state(self) -> NoReturn:
        self._refuse("matrices to save, so store its function yourself")

    def precoder(self, *arguments: Any, **keywords: Any) -> NoReturn:
        """Refused, since there is no PMI."""
        self._refuse("PMI to rebuild a precoder from")

    _rebuild = precoder

    def _grid_shape(self, rank: int) -> tuple[int, ...]:
        return ()

    @property
    def _defined_ranks(self) -> list[int]:
        return list(self._bits)

    @property
    def _single_codeword_up_to(self) -> int:
        return _LAYER_MAPPINGS["nr"]

    def _suits_mode(self, mode: str) -> bool:
        return mode.lower().startswith("nr-")

    def _digest(self, rank: int) -> str:
        return f"a compressor of {self.ports} ports"

    def _indices(self, rank: int) -> dict[str, int]:
        return {}

    def _pmi_shapes(self, layers: int, subbands: int | None) -> dict[str, tuple[int, ...]]:
        return {}

    def _declared_bits(self, rank: IntArray) -> IntArray:
        """Give the length of each report's PMI."""
        lengths = [self._bits.get(layers, 0) for layers in range(_MOST_LAYERS + 1)]
        return np.asarray(np.take(lengths, rank))

    def _search_call(self, **options: Any) -> "_CompressingCall":
        return _CompressingCall(self, options)

    def quantize(self, V: ArrayLike, *, threads: int | None = None) -> Quantized:
        """What the function makes of ``V``, as precoders with the declared bits and no PMI."""
        if self._takes == "channel":
            raise ValueError(
                f"{self.name} has takes='channel', but quantize has only eigenvectors to give it; "
                "use csi.select, or csi.eigenvectors of what the function returns"
            )
        V = checked_vectors(V, self.name, self.ports, self.ranks)
        check.threads(threads)
        check.all_finite(V=V)
        precoder = _as_precoders(self._rebuilt(unit_columns(V)))
        bits = np.full(V.shape[:-3], self._bits[V.shape[-1]])
        return Quantized(pmi={}, precoder=precoder.astype(V.dtype, copy=False), bits=bits)

    def _precoders(
        self,
        layout: "Layout",
        ranks: Sequence[int],
        subbands: list[int] | None,
        threads: int | None,
    ) -> dict[int, ComplexArray]:
        """Give ``[..., subbands, ports, rank]`` for each rank. The batch broadcasts to H's."""
        if layout.noise_name != "noise_cov":
            # White noise changes no eigenvector, so one call serves every SNR.
            report_axes = 4 if layout.band else 2
            layout = layout._replace(noise=1.0, batch=layout.H.shape[:-report_axes])
        if self._takes == "channel":
            layout.check_values()
            layout = layout._replace(H=self._rebuilt_channel(layout))
        V = eigenvectors(layout, min(ranks[-1], self.ports), subbands, threads)
        if self._takes == "channel":
            return {rank: _as_precoders(V[..., :rank]) for rank in ranks}
        return {rank: _as_precoders(self._rebuilt(V[..., :rank])) for rank in ranks}

    def _rebuilt_channel(self, layout: "Layout") -> ComplexArray:
        """Pass the channel through the function, with frequency and time on one axis."""
        H = layout.H
        batch = H.shape[: -4 if layout.band else -2]
        by_sample = H.reshape(*batch, math.prod(layout.band or ()), *H.shape[-2:])
        return self._rebuilt(by_sample).reshape(H.shape)

    def _rebuilt(self, values: ComplexArray) -> ComplexArray:
        """Call the function once on the whole batch, and check what comes back."""
        if not values.size:
            return values
        reports = values.reshape(-1, *values.shape[-3:])
        result = self._function(reports.copy())
        rebuilt = self._function.array(result, _AXES[self._takes], reports.shape)

        # A column of zeros, or a whole channel of them, points nowhere.
        axes = (1, 2, 3) if self._takes == "channel" else (2,)
        is_lost = reports.any(axis=axes) & ~rebuilt.any(axis=axes)
        if is_lost.any():
            place = np.argwhere(is_lost)[0].tolist()
            where = f"a channel of zeros for report {place[0]}"
            if self._takes == "eigenvectors":
                where = "a zero column for report {}, subband {} and layer {}".format(*place)
            raise ValueError(
                f"the result of {self._function.label} has {where}; it may have any norm but 0"
            )
        return rebuilt.reshape(values.shape)

    def restrict(
        self,
        bitmap: Bitmap | None = None,
        *,
        rank_bitmap: Bitmap | None = None,
        group: tuple[int, int] | None = None,
    ) -> Self:
        """Restrict the ranks, by four bits as in enhanced Type II. It has no beams to restrict."""
        if bitmap is not None or group is not None:
            self._refuse("beams for bitmap or group to restrict")
        allowed = bitmaps.restriction(None, rank_bitmap, [], _MOST_LAYERS).ranks or []
        bits = {rank: length for rank, length in self._bits.items() if rank in allowed}
        if not bits:
            raise ValueError(
                f"rank_bitmap is {check.shown(rank_bitmap)}; it must leave one of the ranks of "
                f"{self.name}, {list(self.ranks)}"
            )
        return self._from_pickle(self._to_pickle() | {"bits": bits}, version=1)

    def _to_pickle(self) -> dict[str, Any]:
        function = self._function.function
        return {"function": function, "ports": self.ports, "bits": self._bits, "takes": self._takes}

    @classmethod
    def _from_pickle(cls, state: Mapping[str, Any], version: int) -> Self:
        return cls(**state, max_rank=_MOST_LAYERS)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Codebook):
            return NotImplemented
        return isinstance(other, Compressor) and self._to_pickle() == other._to_pickle()

    def __hash__(self) -> int:
        return hash((self.ports, self._takes, *self._bits.items()))

    def __repr__(self) -> str:
        facts = f"{counted(self.ports, 'port')}; takes {self._takes}; bits by rank {self._bits}"
        return f"<Codebook {self.name!r}: {facts}>"

    def _repr_html_(self) -> str:
        rows = [{"Rank": rank, "Declared bits": bits} for rank, bits in self._bits.items()]
        facts = [counted(self.ports, "port"), f"takes {self._takes}"]
        return html.summary("Codebook", self.name, facts, html.table(rows))


class _CompressingCall(NamedTuple):
    """Stands in for the core's ``Call``: it compresses each rank, and has the core rate them."""

    codebook: Compressor
    #: The arguments of the core's ``Call``.
    options: dict[str, Any]

    def run(self, layout: "Layout", held: Sequence[IntArray]) -> dict[str, NDArray[Any]]:
        codebook = self.codebook
        options = self.options
        precoders = codebook._precoders(
            layout, options["ranks"], options["pmi_subbands"], options["threads"]
        )
        by_rank = {
            rank: np.broadcast_to(W, layout.batch + W.shape[-3:]) for rank, W in precoders.items()
        }
        return core.Call(codebook._offering(by_rank), **options).run(layout, held)


def _as_precoders(vectors: ComplexArray) -> ComplexArray:
    """Give each of the r columns the power 1 / r."""
    return unit_columns(vectors) / math.sqrt(vectors.shape[-1])


def _bits_by_rank(bits: int | Mapping[int, int], highest_rank: int) -> dict[int, int]:
    """Check the argument ``bits``, and give the length of a whole PMI at each rank."""
    if not isinstance(bits, Mapping):
        per_layer = check.integer("bits", bits)
        return {rank: rank * per_layer for rank in range(1, highest_rank + 1)}
    lengths = {
        check.integer("a rank in bits", rank, 1, _MOST_LAYERS): check.integer(
            f"bits[{rank}]", count
        )
        for rank, count in bits.items()
    }
    offered = {rank: lengths[rank] for rank in sorted(lengths) if rank <= highest_rank}
    if not offered:
        raise ValueError(f"bits is {check.shown(bits)}; it must name a rank in 1..{highest_rank}")
    return offered
