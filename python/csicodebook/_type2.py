"""The Type II codebooks, which compute their precoders and have no grid."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from ._args import bitmaps, check
from ._codebook import _LAYER_MAPPINGS, _MOST_PORTS_BEFORE_RELEASE_19, _STATE_VERSION, Codebook
from ._core import type2 as core
from ._display import html
from ._display.text import counted, listed
from ._pickles import versioned
from ._quantize import Quantized, checked_vectors
from ._selection import Selection, Type2Selection
from ._types import Bitmap, ComplexArray, IntArray

ENCODERS = ("conventional", "refined", "rate")
# Enhanced Type II always has 16-PSK.
_ENHANCED_PHASES = 16
# Each constructor's parameters. Names show the optional ones only where they are not the default.
_REGULAR = {"beams": 2, "psk": 8, "subband_amplitude": False}
_ENHANCED = {"combination": None, "r": 1}
_FAMILIES: dict[str, dict[str, Any]] = {
    "nr_type2": {"n1": None, "n2": None} | _REGULAR,
    "nr_type2_ports": {"ports": None, "step": None} | _REGULAR,
    "nr_etype2": {"n1": None, "n2": None} | _ENHANCED,
    "nr_etype2_ports": {"ports": None, "step": None} | _ENHANCED,
    "nr_fetype2_ports": {"ports": None} | _ENHANCED | {"window": 2},
    "nr_doppler": {"n1": None, "n2": None, "combination": None, "intervals": None, "r": 1},
}
# The parameters that describe the antennas. Names show them by position.
_ANTENNA_PARAMETERS = ("n1", "n2", "ports", "step")
# What a summary calls each family.
_KINDS = {
    "nr_type2": "Type II",
    "nr_type2_ports": "Type II",
    "nr_etype2": "enhanced Type II",
    "nr_etype2_ports": "enhanced Type II",
    "nr_fetype2_ports": "further enhanced Type II",
    "nr_doppler": "enhanced Type II for predicted precoders",
}
# The sizes (X1, X2) of TS 38.214 5.2.2.2.5a, for the beams that share a bit of a restriction.
_BEAM_GROUPS = ((1, 1), (2, 1), (2, 2), (4, 1), (4, 2))


class _PmiRecord(NamedTuple):
    """A batch of PMIs whose names and shapes are right, as the core takes it."""

    rank: IntArray
    pmi: dict[str, IntArray]
    #: The layers for which the arrays have room.
    layers: int
    #: N3, or None for a wideband PMI.
    subbands: int | None


@versioned(1)
class Type2Codebook(Codebook):
    """A :class:`Codebook` whose PMI is a record of arrays; see docs/type2.md.

    Make one with :func:`csicodebook.codebooks.nr_type2`, :func:`csicodebook.codebooks.nr_etype2`,
    :func:`csicodebook.codebooks.nr_doppler` or one of the three for port selection. It computes
    each precoder from its PMI, so it refuses the methods that need a grid. Two are equal when
    their parameters, encoders and restrictions are.

    Parameters
    ----------
    family
        The name of one of those functions.
    parameters
        All of that function's arguments, as in :attr:`parameters`.

    Examples
    --------
    >>> codebook = csi.codebooks.nr_etype2(4, 2, combination=6)
    >>> isinstance(codebook, csi.Type2Codebook), codebook.ports, codebook.ranks
    (True, 16, (1, 2, 3, 4))
    """

    __slots__ = ("_bitmaps", "_family", "_parameters")
    _inner: core.Type2
    #: The constructor's name, and its checked arguments.
    _family: str
    _parameters: dict[str, Any]
    #: The subset restrictions so far, as the standard prints them.
    _bitmaps: tuple[str, ...]

    _selection_type: ClassVar[type[Selection]] = Type2Selection
    _reports_eigenvectors: ClassVar[bool] = True
    _default_mode: ClassVar[str] = "nr-subband"

    def __new__(cls, family: str, parameters: Mapping[str, Any]) -> Self:
        family = check.choice("family", family, _FAMILIES)
        if not isinstance(parameters, Mapping):
            raise TypeError(f"parameters is {check.shown(parameters)}; it must be a dictionary")
        checked: dict[str, Any] = {}
        for name, default in _FAMILIES[family].items():
            read = check.flag if isinstance(default, bool) else check.integer
            checked[name] = read(name, parameters.get(name))
        checked["encoder"] = check.choice("encoder", parameters.get("encoder"), ENCODERS)
        for name in parameters:
            check.choice("a name in parameters", name, checked)
        inner = core.Type2(family, checked, checked["encoder"])
        return cls._of(inner, family, checked, ())

    @classmethod
    def _of(
        cls, inner: core.Type2, family: str, parameters: dict[str, Any], subsets: tuple[str, ...]
    ) -> Self:
        codebook = cls._wrap(inner)
        object.__setattr__(codebook, "_family", family)
        object.__setattr__(codebook, "_parameters", parameters)
        object.__setattr__(codebook, "_bitmaps", subsets)
        return codebook

    @property
    def name(self) -> str:
        """The call that makes it, restrictions aside."""
        return self._call(self._parameters)

    def _call(self, parameters: Mapping[str, Any]) -> str:
        """Write a call of the constructor, with the antennas by position and no defaults."""
        defaults = _FAMILIES[self._family] | {"encoder": ENCODERS[0]}
        arguments = [
            str(value) if name in _ANTENNA_PARAMETERS else f"{name}={value!r}"
            for name, value in parameters.items()
            if value != defaults[name]
        ]
        return f"{self._family}({', '.join(arguments)})"

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments of its constructor."""
        return dict(self._parameters)

    @property
    def _is_enhanced(self) -> bool:
        return "combination" in self._parameters

    def _grid(self) -> NoReturn:
        raise ValueError(
            f"{self.name} has no grid of precoders [i1, i2] to list, score, search or plot: a "
            "Type II codebook computes each precoder from its PMI. Use csi.select, or the "
            "codebook's quantize, precoder and restrict"
        )

    def _grid_shape(self, rank: int) -> tuple[int, ...]:
        return ()

    @property
    def _defined_ranks(self) -> list[int]:
        return list(range(1, self._inner.highest_rank + 1))

    @property
    def _single_codeword_up_to(self) -> int:
        return _LAYER_MAPPINGS["nr"]

    @property
    def _has_wideband_pmi(self) -> bool:
        return not self._is_enhanced

    @property
    def _precoders_per_subband(self) -> int:
        return int(self._parameters.get("r", 1))

    @property
    def _intervals(self) -> int | None:
        return self._inner.intervals

    @property
    def _panel(self) -> tuple[int, int] | None:
        parameters = self._parameters
        return (parameters["n1"], parameters["n2"]) if "n1" in parameters else None

    def _suits_mode(self, mode: str) -> bool:
        return mode.lower().startswith("nr-")

    def _digest(self, rank: int) -> str:
        # The encoder decides which PMI is chosen, and not what it means.
        parameters = self.parameters
        del parameters["encoder"]
        return self._call(parameters)

    def _indices(self, rank: int) -> dict[str, int]:
        return {}

    def _pmi_shapes(self, layers: int, subbands: int | None) -> dict[str, tuple[int, ...]]:
        return {name: tuple(shape) for name, shape in self._inner.pmi_shapes(layers, subbands)}

    def precoder(  # type: ignore[override]
        self, rank: ArrayLike, pmi: Mapping[str, ArrayLike], subbands: int | None = None
    ) -> ComplexArray:
        """The precoders of a PMI, which must be legal and keep the restrictions.

        Parameters
        ----------
        rank
            It broadcasts against the batch, which is the shape of ``pmi["i11"]`` or ``pmi["i12"]``.
        pmi
            The arrays that docs/type2.md lists, such as a selection's.
        subbands
            N3, the number of precoders across the band. From enhanced Type II on it is needed,
            since the PMI does not say.

        Returns
        -------
        complex128 ``[..., subbands, ports, layers]``, with as many layers as the arrays have and
        zeros beyond the rank. A wideband PMI has no axis of subbands. A Doppler codebook gives
        ``[..., intervals, subbands, ports, layers]``.

        Examples
        --------
        >>> pmi = {"i11": 0, "i13": [0], "i14": [[7, 0, 0, 7]], "i21": [[0, 0, 0, 2]]}
        >>> (csi.codebooks.nr_type2_ports(4, 1).precoder(1, pmi).T * np.sqrt(2)).round(6)
        array([[1.+0.j, 0.+0.j, 0.+0.j, 0.+1.j]])
        """
        record = self._record(rank, pmi, subbands)
        self._inner.check(*record)
        return self._inner.rebuild(*record)

    @property
    def _first_index(self) -> str:
        """The name of the PMI's first array. It has one number for each report."""
        return "i12" if self._family == "nr_fetype2_ports" else "i11"

    def _record(
        self, rank: ArrayLike, pmi: Mapping[str, ArrayLike], subbands: int | None
    ) -> _PmiRecord:
        """Check the names and shapes of a PMI's arrays, and tell its layers and subbands."""
        if not isinstance(pmi, Mapping):
            raise TypeError(
                f"pmi is {check.shown(pmi)}; {self.name} has no i1 and i2, so it must be a "
                "dictionary of arrays, such as a selection's pmi"
            )
        arrays = {name: check.integers(str(name), values) for name, values in pmi.items()}
        shapes = {name: array.shape for name, array in arrays.items()}
        first = self._first_index
        batch = shapes.get(first, ())
        # Type II's i13 and the later codebooks' i18 have one value for each layer.
        shape_by_layer = shapes.get("i13") or shapes.get("i18") or (1,)
        layers = max(shape_by_layer[-1], 1)
        if subbands is not None:
            subbands = check.integer("subbands", subbands, 1)
        elif self._is_enhanced:
            raise TypeError(f"subbands is None; {self.name} needs N3, the number of precoders")
        elif len(shapes.get("i21", ())) == len(batch) + 3:
            # The phases are [..., subbands, layers, beams].
            subbands = shapes["i21"][-3]
        wanted = self._pmi_shapes(layers, subbands)
        if shapes.keys() != wanted.keys():
            names = ", ".join(map(str, shapes)) or "no arrays"
            raise ValueError(f"pmi has {names}; for {self.name} it must have {', '.join(wanted)}")
        for name, shape in wanted.items():
            if shapes[name] != batch + shape:
                band = "a wideband PMI" if subbands is None else counted(subbands, "subband")
                raise ValueError(
                    f"{name} has shape {shapes[name]}; for the batch {batch} of {first}, "
                    f"{counted(layers, 'layer')} and {band} it must be {batch + shape}"
                )
        ranks = check.integers("rank", rank)
        if check.broadcast_shape(rank=ranks.shape, **{first: batch}) != batch:
            raise ValueError(
                f"rank has shape {ranks.shape}; it must broadcast to {first}'s, {batch}"
            )
        return _PmiRecord(check.dense(np.broadcast_to(ranks, batch)), arrays, layers, subbands)

    def quantize(self, V: ArrayLike, *, threads: int | None = None) -> Quantized:
        """:meth:`csicodebook.Codebook.quantize` by its encoder, which is not exhaustive.

        For a Doppler codebook, ``V`` is ``[..., intervals, subbands, ports, rank]``.
        ``encoder="rate"`` needs a channel to find a rate on, so here it gives the conventional
        report. Use :func:`csicodebook.select` for it.

        >>> V = csi.eigenvectors(csi.channels.rayleigh(13, rx=2, tx=8, seed=1), freq_axis=0)
        >>> csi.codebooks.nr_type2(2, 2, beams=4).quantize(V)
        <Quantized: batch (), 1 subband, rank 1; mean 49 bits>
        """
        V = checked_vectors(V, self.name, self.ports, self.ranks, self._intervals)
        with check.naming_bad_values(V=V):
            return Quantized(**self._inner.quantize(V, check.threads(threads)))

    def restrict(
        self,
        bitmap: Bitmap | None = None,
        *,
        rank_bitmap: Bitmap | None = None,
        group: tuple[int, int] | None = None,
    ) -> Self:
        """Cap beams' amplitudes by ``n1-n2-codebookSubsetRestriction``, or restrict the ranks.

        The notations are those of :meth:`csicodebook.Codebook.restrict`. Port selection has only
        the rank restriction. On Release 19's panels a 0 in ``bitmap`` bars a ``group`` of
        ``(X1, X2)`` orthogonal beams, by default one, in every rotation. See docs/type2.md.

        >>> csi.codebooks.nr_etype2(4, 2, 4).restrict(rank_bitmap="0101").ranks
        (1, 3)
        """
        restriction = self._restriction(bitmap, rank_bitmap, group)
        return self._restricted(restriction)

    def _restriction(
        self, bitmap: object, rank_bitmap: object, group: object
    ) -> bitmaps.Restriction:
        if group is not None:
            bitmap = self._of_beam_groups(bitmap, group)
        # The lengths of typeII-RI-Restriction-r16 and typeII-RI-Restriction.
        rank_bits = 4 if self._is_enhanced else 2
        return bitmaps.restriction(bitmap, rank_bitmap, self._inner.bitmap_lengths, rank_bits)

    def _of_beam_groups(self, bitmap: object, group: object) -> int:
        """Turn Release 19's bitmap, with a bit for each group of beams, into one for each beam."""
        if self._panel is None or self.ports <= _MOST_PORTS_BEFORE_RELEASE_19:
            raise ValueError(f"group is {check.shown(group)}; {self.name} has no groups of beams")
        if bitmap is None:
            raise ValueError(f"group is {check.shown(group)}; it needs a bitmap")
        n1, n2 = self._panel
        legal = tuple((x1, x2) for x1, x2 in _BEAM_GROUPS if n1 % x1 == n2 % x2 == 0)
        return bitmaps.of_beam_groups(bitmap, group, beams=self._panel, legal=legal)

    def _restricted(self, restriction: bitmaps.Restriction) -> Self:
        subsets = self._bitmaps
        if restriction.bits is not None:
            subsets += ("".join(str(int(bit)) for bit in reversed(restriction.bits)),)
        inner = restriction.applied_to(self._inner)
        return self._of(inner, self._family, self._parameters, subsets)

    def _state(self) -> dict[str, Any]:
        return {
            "version": _STATE_VERSION,
            "family": self._family,
            "parameters": self.parameters,
            "ranks": list(self.ranks),
            "bitmaps": list(self._bitmaps),
        }

    @classmethod
    def _from_state(cls, state: Mapping[str, Any]) -> Self:
        codebook = cls(state["family"], check.instance("parameters", state["parameters"], dict))
        for bitmap in state["bitmaps"]:
            codebook = codebook.restrict(bitmap)
        ranks = {check.integer("a rank", rank, 1, 4) for rank in state["ranks"]}
        return codebook._restricted(bitmaps.Restriction(ranks=sorted(ranks)))

    _to_pickle = _state

    def _identity(self) -> tuple[Any, ...]:
        return self.name, self.ranks, tuple(self._inner.power_caps)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Codebook):
            return NotImplemented
        return isinstance(other, Type2Codebook) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _capped_beams(self) -> list[str]:
        """Say how many beams the restrictions cap, as a fact for a summary, if there are any."""
        count = sum(cap < 1 for cap in self._inner.power_caps)
        effect = "capped" if self.ports <= _MOST_PORTS_BEFORE_RELEASE_19 else "barred"
        return [f"{counted(count, 'beam')} {effect}"] if count else []

    def __repr__(self) -> str:
        facts = [counted(self.ports, "port"), f"ranks {list(self.ranks)}", *self._capped_beams()]
        return f"<Codebook {self.name!r}: {'; '.join(facts)}>"

    def _repr_html_(self) -> str:
        parameters = self._parameters
        has_panel = "n1" in parameters
        amplitudes = None
        if "subband_amplitude" in parameters:
            amplitudes = "yes" if parameters["subband_amplitude"] else "no"
        row = {
            "Kind": _KINDS[self._family],
            "Panel": f"{parameters['n1']} × {parameters['n2']}" if has_panel else None,
            "Port step": parameters.get("step"),
            "Beams (L)" if has_panel else "Ports chosen (L)": self._inner.vectors,
            "Combination": parameters.get("combination"),
            "Precoders per subband (R)": parameters.get("r"),
            "Window of taps (N)": parameters.get("window"),
            "Intervals (N4)": parameters.get("intervals"),
            "Phases": parameters.get("psk", _ENHANCED_PHASES),
            "Subband amplitudes": amplitudes,
            "Ranks": listed(list(self.ranks)),
            "Encoder": parameters["encoder"],
        }
        facts = [counted(self.ports, "port"), *self._capped_beams()]
        return html.summary("Codebook", self.name, facts, html.table([row]))
