"""The Type II codebooks, which compute their precoders and have no grid."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from ._args import bitmaps, check
from ._codebook import _LAYER_MAPPINGS, _STATE_VERSION, Codebook
from ._core import type2 as core
from ._display import html
from ._display.text import counted, listed
from ._pickles import versioned
from ._quantize import Quantized, checked_vectors
from ._types import Bitmap, ComplexArray, IntArray

ENCODERS = ("conventional", "refined")
# Each constructor's parameters. Names show the optional ones only where they are not the default.
_REGULAR = {"beams": 2, "psk": 8, "subband_amplitude": False}
_ENHANCED = {"combination": None, "r": 1}
_FAMILIES: dict[str, dict[str, Any]] = {
    "nr_type2": {"n1": None, "n2": None} | _REGULAR,
    "nr_type2_ports": {"ports": None, "step": None} | _REGULAR,
    "nr_etype2": {"n1": None, "n2": None} | _ENHANCED,
    "nr_etype2_ports": {"ports": None, "step": None} | _ENHANCED,
}


@versioned(1)
class Type2Codebook(Codebook):
    """A :class:`csicodebook.Codebook` whose PMI is a record of arrays; see docs/type2.md.

    Two are equal when their parameters, encoders and restrictions are.
    """

    __slots__ = ("_bitmaps", "_family", "_parameters", "_type2")
    _type2: core.Type2
    #: The constructor's name, and its checked arguments.
    _family: str
    _parameters: dict[str, Any]
    #: The subset restrictions so far, as the standard prints them.
    _bitmaps: tuple[str, ...]

    def __new__(cls, family: str, parameters: Mapping[str, Any]) -> Self:
        family = check.choice("family", family, _FAMILIES)
        checked: dict[str, Any] = {
            name: (check.flag if default is False else check.integer)(name, parameters[name])
            for name, default in _FAMILIES[family].items()
        }
        checked["encoder"] = check.choice("encoder", parameters["encoder"], ENCODERS)
        inner = core.Type2(SimpleNamespace(**checked), checked["encoder"] == "refined")
        return cls._of(inner, family, checked, ())

    @classmethod
    def _of(
        cls, inner: core.Type2, family: str, parameters: dict[str, Any], subsets: tuple[str, ...]
    ) -> Self:
        codebook = object.__new__(cls)
        own = {"_type2": inner, "_family": family, "_parameters": parameters, "_bitmaps": subsets}
        for name, value in (own | {"_origins": {}, "_repeats": []}).items():
            object.__setattr__(codebook, name, value)
        return codebook

    @property
    def _core(self) -> NoReturn:  # type: ignore[override]
        """Whatever needs a grid asks for this."""
        raise ValueError(
            f"{self.name} has no grid of precoders [i1, i2] to list, score, search or plot: a "
            "Type II codebook computes each precoder from its PMI. Use csi.select, or the "
            "codebook's quantize, precoder and restrict"
        )

    @property
    def name(self) -> str:
        """The call that makes it, restrictions aside."""
        return self._call(self._parameters)

    def _call(self, parameters: Mapping[str, Any]) -> str:
        defaults = _FAMILIES[self._family] | {"encoder": ENCODERS[0]}
        first, second, *rest = parameters.items()
        named = [f"{name}={value!r}" for name, value in rest if value != defaults[name]]
        return f"{self._family}({', '.join([str(first[1]), str(second[1]), *named])})"

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments of its constructor."""
        return dict(self._parameters)

    @property
    def ports(self) -> int:
        """The number of transmit antenna ports."""
        return self._type2.ports

    @property
    def ranks(self) -> tuple[int, ...]:
        """The allowed ranks, ascending."""
        return tuple(self._type2.ranks)

    @property
    def _single_codeword_up_to(self) -> int:
        return _LAYER_MAPPINGS["nr"]

    def _digest(self, rank: int) -> str:
        return self._call({k: v for k, v in self._parameters.items() if k != "encoder"})

    def _indices(self, rank: int) -> dict[str, int]:
        return {}

    def precoder(  # type: ignore[override]
        self, rank: ArrayLike, pmi: Mapping[str, ArrayLike], subbands: int | None = None
    ) -> ComplexArray:
        """The precoders of a PMI, which must be legal and keep the restrictions.

        Parameters
        ----------
        rank
            It broadcasts against the batch, which is the shape of ``pmi["i11"]``.
        pmi
            The arrays that docs/type2.md lists, such as a selection's.
        subbands
            N3, the number of precoders. Enhanced Type II needs it, since its PMI does not say.

        Returns
        -------
        complex128 ``[..., subbands, ports, layers]``, with as many layers as the arrays have and
        zeros beyond the rank. A wideband PMI has no axis of subbands.

        Examples
        --------
        >>> pmi = {"i11": 0, "i13": [0], "i14": [[7, 0, 0, 7]], "i21": [[0, 0, 0, 2]]}
        >>> (csi.codebooks.nr_type2_ports(4, 1).precoder(1, pmi).T * np.sqrt(2)).round(6)
        array([[1.+0.j, 0.+0.j, 0.+0.j, 0.+1.j]])
        """
        record = self._record(rank, pmi, subbands)
        self._type2.check(*record)
        return self._type2.rebuild(*record)

    def _record(
        self, rank: ArrayLike, pmi: Mapping[str, ArrayLike], subbands: int | None
    ) -> tuple[IntArray, dict[str, IntArray], int, int | None]:
        """The rank, arrays, layers and subbands of a PMI whose names and shapes are right."""
        if not isinstance(pmi, Mapping):
            raise TypeError(
                f"pmi is {check.shown(pmi)}; {self.name} has no i1 and i2, so it must be a "
                "dictionary of arrays, such as a selection's pmi"
            )
        arrays = {name: check.integers(str(name), values) for name, values in pmi.items()}
        shapes = {name: array.shape for name, array in arrays.items()}
        batch = shapes.get("i11", ())
        layers = max((shapes.get("i13") or shapes.get("i16") or (1,))[-1], 1)
        if subbands is not None:
            subbands = check.integer("subbands", subbands, 1)
        elif self._is_enhanced:
            raise TypeError(f"subbands is None; {self.name} needs N3, the number of precoders")
        elif len(shapes.get("i21", ())) == len(batch) + 3:
            subbands = shapes["i21"][-3]
        wanted = self._pmi_shapes(layers, subbands)
        if shapes.keys() != wanted.keys():
            found = ", ".join(map(str, shapes)) or "no arrays"
            raise ValueError(f"pmi has {found}; for {self.name} it must have {', '.join(wanted)}")
        for name, shape in wanted.items():
            if shapes[name] != batch + shape:
                band = "a wideband PMI" if subbands is None else counted(subbands, "subband")
                raise ValueError(
                    f"{name} has shape {shapes[name]}; for the batch {batch} of i11, "
                    f"{counted(layers, 'layer')} and {band} it must be {batch + shape}"
                )
        ranks = check.integers("rank", rank)
        if check.broadcast_shape(rank=ranks.shape, i11=batch) != batch:
            raise ValueError(f"rank has shape {ranks.shape}; it must broadcast to i11's, {batch}")
        return check.dense(np.broadcast_to(ranks, batch)), arrays, layers, subbands

    def _pmi_shapes(self, layers: int, subbands: int | None) -> dict[str, tuple[int, ...]]:
        """Each array's axes for one report."""
        return {name: tuple(shape) for name, shape in self._type2.pmi_shapes(layers, subbands)}

    def _sent_pmi(
        self, rank: IntArray, pmi: Mapping[str, IntArray], layers: int, subbands: int | None
    ) -> ComplexArray:
        """:meth:`precoder` for reports, whatever the restrictions; zeros where i11 is -1."""
        arrays = {name: check.dense(values, np.int64) for name, values in pmi.items()}
        return self._type2.rebuild(check.dense(rank, np.int64), arrays, layers, subbands, True)

    @property
    def _is_enhanced(self) -> bool:
        return "combination" in self._parameters

    def quantize(self, V: ArrayLike, *, threads: int | None = None) -> Quantized:
        """:meth:`csicodebook.Codebook.quantize` by its encoder, which is not exhaustive.

        >>> V = csi.eigenvectors(csi.channels.rayleigh(13, rx=2, tx=8, seed=1), freq_axis=0)
        >>> csi.codebooks.nr_type2(2, 2, beams=4).quantize(V)
        <Quantized: batch (), 1 subband, rank 1; mean 49 bits>
        """
        V = checked_vectors(V, self.name, self.ports, self.ranks)
        with check.naming_bad_values(V=V):
            return Quantized(**self._type2.quantize(V, check.threads(threads)))

    def restrict(
        self,
        bitmap: Bitmap | None = None,
        *,
        rank_bitmap: Bitmap | None = None,
        group: tuple[int, int] | None = None,
    ) -> Self:
        """Cap beams' amplitudes by ``n1-n2-codebookSubsetRestriction``, or restrict the ranks.

        The notations are those of :meth:`csicodebook.Codebook.restrict`. Port selection has only
        the rank restriction.

        >>> csi.codebooks.nr_etype2(4, 2, 4).restrict(rank_bitmap="0101").ranks
        (1, 3)
        """
        bits, ranks = self._restriction(bitmap, rank_bitmap, group)
        inner = self._type2
        subsets = self._bitmaps
        if bits is not None:
            inner = inner.restrict(bits)
            subsets += ("".join("01"[bit] for bit in reversed(bits)),)
        inner = inner if ranks is None else inner.keep_ranks(ranks)
        return self._of(inner, self._family, self._parameters, subsets)

    def _restriction(
        self, bitmap: object, rank_bitmap: object, group: object = None
    ) -> tuple[list[bool] | None, list[int] | None]:
        if group is not None:
            raise ValueError(f"group is {check.shown(group)}; {self.name} has no groups of beams")
        rank_bits = 4 if self._is_enhanced else 2
        return bitmaps.restriction(bitmap, rank_bitmap, self._type2.bitmap_lengths, rank_bits)

    def _state(self) -> dict[str, Any]:
        """Everything about the codebook, as plain values."""
        own = {"family": self._family, "parameters": self.parameters, "ranks": list(self.ranks)}
        return {"version": _STATE_VERSION, **own, "bitmaps": list(self._bitmaps)}

    @classmethod
    def _from_state(cls, state: Mapping[str, Any]) -> Self:
        codebook = cls(state["family"], check.instance("parameters", state["parameters"], dict))
        for bitmap in state["bitmaps"]:
            codebook = codebook.restrict(bitmap)
        ranks = {check.integer("a rank", rank, 1, 4) for rank in state["ranks"]}
        return codebook.restrict(rank_bitmap=sum(1 << rank - 1 for rank in ranks))

    _to_pickle = _state

    def _identity(self) -> tuple[Any, ...]:
        return self.name, self.ranks, tuple(self._type2.power_caps)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Codebook):
            return NotImplemented
        return isinstance(other, Type2Codebook) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _facts(self) -> list[str]:
        capped = sum(cap < 1 for cap in self._type2.power_caps)
        facts = [counted(self.ports, "port"), f"ranks {list(self.ranks)}"]
        return facts + [f"{counted(capped, 'beam')} capped"] * (capped > 0)

    def __repr__(self) -> str:
        return f"<Codebook {self.name!r}: {'; '.join(self._facts())}>"

    def _repr_html_(self) -> str:
        given = self._parameters
        row = {
            "Kind": "enhanced Type II" if self._is_enhanced else "Type II",
            "Panel": f"{given['n1']} × {given['n2']}" if "n1" in given else None,
            "Port step": given.get("step"),
            "Beams (L)" if "n1" in given else "Ports chosen (L)": self._type2.vectors,
            "Combination": given.get("combination"),
            "Precoders per subband (R)": given.get("r"),
            "Phases": given.get("psk", 16),
            "Subband amplitudes": {True: "yes", False: "no"}.get(given.get("subband_amplitude", 2)),
            "Ranks": listed(list(self.ranks)),
            "Encoder": given["encoder"],
        }
        ports, _, *capped = self._facts()
        return html.summary("Codebook", self.name, [ports, *capped], html.table([row]))
