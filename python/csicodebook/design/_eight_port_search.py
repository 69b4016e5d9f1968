"""8-port codebooks whose Λ and column order come from a search (EP 2 445 121)."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._pickles import versioned
from .._types import ComplexArray, FloatArray, IntArray, Seed
from . import _arguments, _eight_port
from ._beams import beams
from ._distances import min_distance
from ._eight_port import Batch, Codewords, Extension, stacked_8tx

# Positions are the core's codes.
_SCENARIOS = ("single", "dual-strong", "dual-weak")
# The ports of each line of antennas, in order: all eight, or four to a polarisation.
_LINES = {
    "line": [[0, 1, 2, 3, 4, 5, 6, 7]],
    "1256": [[0, 1, 4, 5], [2, 3, 6, 7]],
    "1278": [[0, 1, 6, 7], [2, 3, 4, 5]],
    "1234": [[0, 1, 2, 3], [4, 5, 6, 7]],
}
# Peak gains that are this close count as equal, and then the earlier symbol is taken.
_SAME_GAIN = 1e-9


class _Stack(NamedTuple):
    """The arguments of :func:`stacked_8tx` that a search leaves as they are."""

    #: ``[n, 4, 4]``.
    first: ComplexArray
    second: ComplexArray
    interleave: bool


@versioned(1)
@dataclass(frozen=True, eq=False, repr=False)
class Design8tx:
    """An 8-port codebook, with the arguments from which :func:`stacked_8tx` builds it.

    Attributes
    ----------
    codebook
        Nested, with ranks 1 to 8.
    first, second
        ``[n, 4, 4]``, the 4-port codewords.
    diagonal
        ``[n, 4]``, the diagonals of ``Λ``, as in the patent's Table 1.
    columns
        ``[n, 8]``, the order in which ranks take their columns, as in its Table 2 but from 0.
    interleave
        Whether the rows are permuted by ``Π``.
    distances
        ``[7]``, the smallest chordal distance at ranks 1 to 7.
    scenarios
        From :func:`scenario_8tx`, what each codeword is for: ``"single"``, ``"dual-strong"``
        or ``"dual-weak"``. Otherwise empty.
    repeats
        From :func:`scenario_8tx`, the number S of rank-1 codewords removed as repeats.

    Examples
    --------
    >>> design = csi.design.scenario_8tx(16, 4, 8, steps=1000)
    >>> design.diagonal.shape, design.codebook.ports
    ((16, 4), 8)
    """

    codebook: Codebook
    first: ComplexArray
    second: ComplexArray
    diagonal: ComplexArray
    columns: IntArray
    interleave: bool
    distances: FloatArray
    scenarios: tuple[str, ...] = ()
    repeats: int = 0

    @property
    def bits(self) -> int:
        """The feedback bits that it takes to name a codeword."""
        return (len(self.columns) - 1).bit_length()

    def __repr__(self) -> str:
        distances = ", ".join(f"{distance:.3f}" for distance in self.distances)
        return f"<Design8tx: {len(self.columns)} codewords; distances at ranks 1-7: {distances}>"


def search_8tx(
    first: Codewords,
    second: Codewords | None = None,
    *,
    alphabet: int | ArrayLike = 8,
    cophase: Literal["patent"] | ArrayLike | None = None,
    directivity: Literal["line", "1256", "1278", "1234"] | None = None,
    interleave: bool = False,
    steps: int = 500_000,
    seed: Seed = 0,
) -> Design8tx:
    """Choose ``Λ`` and the column order of :func:`stacked_8tx` for large chordal distances.

    The aim is the geometric mean of the smallest distances at ranks 1 to 7. The search is
    simulated annealing, so its result is good but not proven best.

    Parameters
    ----------
    first, second, interleave
        As in :func:`stacked_8tx`, for 2 to 256 codewords.
    alphabet
        The symbols of ``Λ``, of modulus 1, or ``M`` for M-PSK.
    cophase
        Each codeword's ``Λ[0, 0]``. Giving it also keeps column 0 first, so that rank 1 stays a
        set of beams. The patent fixes it, but by default the search is free to change both, which
        costs rate on correlated channels. ``"patent"`` is formula (7), ``(v[1] / v[0])**4`` for
        column 0 of ``first``, or with ``interleave`` the square, as in embodiment 5.
    directivity
        Choose ``Λ[1, 1]`` not by distance, but as the symbol that gives column 1 the highest peak
        gain on this array: one ``"line"`` of eight antennas, or two polarisations grouped as in
        :func:`scenario_8tx`. Rank 2 then takes that column, unless it would repeat an earlier
        codeword. Without ``cophase``, ``Λ[0, 0]`` is chosen in the same way.
    steps
        How many changes to try. With 0, ``Λ`` has the alphabet's first symbol and the columns
        their own order.
    seed
        The same seed gives the same result.

    Examples
    --------
    >>> design = csi.design.search_8tx(csi.codebooks.lte_4tx(), alphabet=4, steps=20_000)
    >>> bool(design.distances.min() > 0.7)
    True
    >>> X = csi.design.extend_to_rank4(csi.codebooks.dft(4, 3))
    >>> design = csi.design.search_8tx(X, cophase="patent", steps=1000)
    >>> csi.design.beams(design.codebook).gain.round(2)  # √8: rank 1 is eight full beams
    array([2.83, 2.83, 2.83, 2.83, 2.83, 2.83, 2.83, 2.83])
    """
    interleave = check.flag("interleave", interleave)
    symbols = _arguments.symbols(alphabet)
    others = {}
    if cophase is not None and not isinstance(cophase, str):
        others["cophase"] = Batch(_arguments.doubles("cophase", cophase), value_axes=0)
    flat = _eight_port.broadcast(first, second, **others)
    stack = _Stack(flat["first"], flat["second"], interleave)

    # The first entries of each Λ, which the search must keep.
    fixed = []
    if isinstance(cophase, str):
        check.choice("cophase", cophase, ("patent",))
        fixed.append(core.beam_cophases(stack.first, interleave))
    elif cophase is not None:
        fixed.append(flat["cophase"])
    if directivity is not None:
        array = check.choice("directivity", directivity, _LINES)
        for column in range(len(fixed), 2):
            fixed.append(_most_directive(stack, symbols, column=column, array=array))
    return _annealed(stack, symbols, fixed=fixed, steps=steps, seed=seed)


def _most_directive(
    stack: _Stack, symbols: ComplexArray, *, column: int, array: str
) -> ComplexArray:
    """Choose for each codeword the entry of ``Λ`` that gives this column the highest peak gain."""
    # A search of no steps refuses a bad alphabet in the user's own terms.
    _annealed(stack, symbols, fixed=[], steps=0, seed=0)
    with_identity = stacked_8tx(stack.first, stack.second, interleave=stack.interleave)
    lines = np.array(_LINES[array])
    # [codewords, 1, ports line by line, columns]
    matrices = with_identity.precoders(8)[0][:, None, lines.ravel()]
    # With Λ = I a column is [a; b], and its copy four columns on is [a; -b]. So with the symbol s
    # in Λ it is [a; s·b] = ((column + copy) + s·(column - copy)) / 2.
    original = matrices[..., column]
    copy = matrices[..., column + 4]
    vectors = original + copy + symbols[:, None] * (original - copy)
    vectors /= np.linalg.norm(vectors, axis=-1, keepdims=True)
    candidates = Codebook({1: vectors[..., None]})
    gains = beams(candidates, panel=(lines.shape[1], 1)).gain.reshape(len(matrices), len(symbols))
    is_highest = gains >= gains.max(axis=1, keepdims=True) - _SAME_GAIN
    best: IntArray = np.argmax(is_highest, axis=1)
    return symbols[best]


def _annealed(
    stack: _Stack, symbols: ComplexArray, *, fixed: list[ComplexArray], steps: int, seed: Seed
) -> Design8tx:
    """Run the search. ``fixed`` has the first entries of ``Λ``, each ``[n]``, which it keeps."""
    steps = check.integer("steps", steps)
    core_seed = int(check.generator(seed).integers(2**63))
    by_codeword = np.empty((len(stack.first), len(fixed)), np.complex128)
    for column, entries in enumerate(fixed):
        by_codeword[:, column] = entries
    best = core.search(stack.first, stack.second, by_codeword, symbols, steps, core_seed)
    codebook = stacked_8tx(
        stack.first,
        stack.second,
        diagonal=best["diagonals"],
        interleave=stack.interleave,
        columns=best["columns"],
    )
    return Design8tx(
        codebook=codebook,
        first=stack.first,
        second=stack.second,
        diagonal=best["diagonals"],
        columns=best["columns"],
        interleave=stack.interleave,
        distances=np.array([min_distance(codebook, rank) for rank in range(1, 8)]),
    )


def scenario_8tx(
    size: int,
    single: int | Codewords,
    dual: int,
    *,
    grouping: Literal["1256", "1278", "1234"] = "1256",
    extension: Extension = "householder",
    alphabet: int = 8,
    alpha: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    directivity: bool = False,
    steps: int = 500_000,
    seed: Seed = 0,
) -> Design8tx:
    """Embodiments 4 and 5: a codebook with codewords for each kind of array and correlation.

    Rank 1 is designed first: codewords for a single polarisation, then for strongly correlated
    dual polarisation, less any repeats. Codewords for weak correlation fill the rest, each the
    farthest from those before it. :func:`search_8tx` then settles the higher ranks.

    Parameters
    ----------
    size
        P, the number of codewords, from 2 to 256.
    single
        Q, the number of DFT beams for a single polarisation; or your own 4-port vectors, as
        :func:`extend_to_rank4` takes them.
    dual
        R, the even number of codewords for strongly correlated dual polarisation.
    grouping
        The antennas, from 1, that share a polarisation. ``"1234"`` is embodiment 5.
    extension
        How the single-polarised vectors become matrices: see :func:`extend_to_rank4`.
    alphabet
        M, at most 64: the phases that this function chooses are M-PSK.
    alpha, beta
        ``[dual / 2]``, the phases of formulas (8) and (9). By default ``alpha`` is spread evenly
        over the alphabet, and ``beta`` equals it.
    directivity
        Choose ``Λ[1, 1]`` for the highest peak gain on the array that each codeword is meant for,
        not by distance. Block 505 allows either.
    steps, seed
        As in :func:`search_8tx`.

    Examples
    --------
    >>> design = csi.design.scenario_8tx(16, 4, 8, steps=1000)
    >>> design.repeats, design.scenarios.count("dual-weak")
    (2, 6)
    """
    vectors_or_count: ComplexArray | int
    if isinstance(single, Codebook) or check.array("single", single, "iufc", "numbers").ndim:
        vectors_or_count = _eight_port.vectors_of("single", single)
    else:
        vectors_or_count = check.integer("single", single)
    alphabet = check.integer("alphabet", alphabet, 1)
    codewords = core.scenarios(
        size=check.integer("size", size),
        single=vectors_or_count,
        dual=check.integer("dual", dual),
        grouping=check.choice("grouping", grouping, ("1256", "1278", "1234")),
        extension=_eight_port.extension_of(extension),
        alphabet=alphabet,
        alpha=None if alpha is None else _arguments.flat("alpha", alpha),
        beta=None if beta is None else _arguments.flat("beta", beta),
    )
    stack = _Stack(codewords["first"], codewords["second"], interleave=grouping == "1234")
    scenarios = tuple(_SCENARIOS[code] for code in codewords["scenario"])
    symbols = _arguments.symbols(alphabet)
    fixed = [codewords["cophase"]]
    if check.flag("directivity", directivity):
        on_line = _most_directive(stack, symbols, column=1, array="line")
        on_pairs = _most_directive(stack, symbols, column=1, array=grouping)
        fixed.append(np.where(np.array(scenarios) == "single", on_line, on_pairs))
    design = _annealed(stack, symbols, fixed=fixed, steps=steps, seed=seed)
    return replace(design, scenarios=scenarios, repeats=codewords["repeats"])
