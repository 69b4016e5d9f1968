"""The feedback scheme that gives the highest mean rate on the user's channels."""

from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._display.text import counted
from .._progress import progress_bar
from .._select.layout import Layout
from .._select.request import Metric, Request
from .._types import BoolArray, IntArray
from ..feedback import Scheme
from . import _arguments
from ._rate import rate_table, report_count

Mode: TypeAlias = Literal["submode1", "submode2", "joint"]
Bits: TypeAlias = int | Mapping[str, int | Mapping[int, int]]

# More bits than any list can use.
_UNLIMITED = 62


class _Limit(NamedTuple):
    """A part of the argument ``bits``, not yet checked."""

    #: What an error calls it, such as ``bits['2c'][1]``.
    name: str
    value: object


class _Budget(NamedTuple):
    """What the limits on the reports leave for the lists of indices."""

    #: For each rank, the bits beside its CQI.
    pmi_bits: dict[int, int]
    #: In submode 1, the values of i1 that the ranks share among them.
    shared_i1: int | None


class _Candidates(NamedTuple):
    """What one rank's two lists can hold."""

    #: The values that some allowed precoder has.
    i1: IntArray
    i2: IntArray
    #: ``[n, 2]``: each allowed precoder's positions among those.
    precoders: IntArray

    @classmethod
    def of(cls, allowed: BoolArray, mode: str) -> "_Candidates":
        if mode == "joint":
            # A joint field is a list of i2 in a grid of one row.
            allowed = allowed.reshape(1, -1)
        i1 = np.flatnonzero(allowed.any(axis=1))
        i2 = np.flatnonzero(allowed.any(axis=0))
        return cls(i1=i1, i2=i2, precoders=np.argwhere(allowed[np.ix_(i1, i2)]))

    def list_lengths(self, mode: str, bits: int) -> list[tuple[int, int]]:
        """Give the pairs of lengths that ``bits`` can number, less those that another outdoes."""
        # Only submode 2 splits these bits. Submode 1 sends i1 in another report.
        splits = range(bits + 1) if mode == "submode2" else [0]
        pairs = {
            (min(2**i1_bits, len(self.i1)), min(2 ** (bits - i1_bits), len(self.i2)))
            for i1_bits in splits
        }

        def is_outdone(pair: tuple[int, int]) -> bool:
            return any(other[0] >= pair[0] and other[1] >= pair[1] for other in pairs - {pair})

        return sorted(pair for pair in pairs if not is_outdone(pair))


def best_scheme(
    H: ArrayLike,
    codebook: Codebook,
    mode: Mode,
    *,
    bits: Bits,
    max_rank: int | None = None,
    snr_db: ArrayLike | None = None,
    noise_var: ArrayLike | None = None,
    noise_cov: ArrayLike | None = None,
    metric: Metric = "mmse",
    ranks: int | Collection[int] | None = None,
    rx_axis: int | None = -2,
    tx_axis: int = -1,
    freq_axis: int | None = None,
    time_axis: int | None = None,
    threads: int | None = None,
    name: str = "fitted",
    progress: bool | None = None,
) -> Scheme:
    """A scheme whose index lists give a high mean rate on your channels, within a bit budget.

    The score is the mean of ``scheme.select(H, ...).rate``, so the lists of all ranks are searched
    together, and so is each report's split of bits between i1 and i2. The search is local, with
    restarts: it always gives the same scheme, but does not prove that none is better. That scheme
    is fitted to ``H``, so judge it on other channels.

    With all other lists held, one list is improved by exchanging members, and the lists take turns
    until none gains. Then some members and the split of bits are changed at random, and the turns
    start again, up to 400 times. The random numbers are fixed, and the search stops after a count
    of operations, not of seconds. Memory is one number for each report and allowed precoder, at
    most 2²⁶ of them.

    Parameters
    ----------
    H
        ``[..., rx, tx]``. A few thousand channels are enough for 4 ports.
    codebook
        Only its allowed precoders are candidates.
    mode
        ``"submode1"`` sends the rank and i1 in report type ``"5"``, and i2 in type ``"2b"``.
        ``"submode2"`` sends the rank in type ``"3"``, and a field for each index in type ``"2c"``.
        ``"joint"`` has the same two types, and one field that can name any set of precoders.
    bits
        ``{report type: most bits}``, CQI included, or one number for both types. A type that is
        not named has no limit. That of ``"2b"`` or ``"2c"`` may be ``{rank: most bits}``:
        the standard's submode 2 spends ``{"2c": {1: 8, 2: 11}}``. The lists use all the bits that
        they are given. A budget that cannot hold the rank, or a rank's CQI, is refused.
    max_rank
        The highest rank to search. Every rank that is searched keeps at least one precoder, and
        the scheme has no others.
    snr_db, noise_var, noise_cov, metric, ranks, rx_axis, tx_axis, freq_axis, time_axis, threads
        As in :func:`csicodebook.select`.
    name
        The scheme's name.
    progress
        Whether to show a progress bar; by default in a terminal or notebook, if tqdm is there.

    Examples
    --------
    >>> cb = csi.codebooks.lte_4tx_rel12()
    >>> H = cb.precoder(1, [3, 3, 12], [5, 9, 9]).conj().swapaxes(-1, -2)  # three users, on beams
    >>> scheme = csi.design.best_scheme(H, cb, "submode2", bits={"2c": 6}, snr_db=0)
    >>> scheme.indices(1), scheme.layout("2c", 1)
    ({'i1': (3, 12), 'i2': (5, 9)}, (('cqi', 4), ('pmi1', 1), ('pmi2', 1)))
    """
    request = Request.of(locals())
    grid = _arguments.inner(codebook)
    mode = cast(Mode, check.choice("mode", mode, get_args(Mode)))
    check.instance("name", name, str)
    if progress is not None:
        progress = check.flag("progress", progress)
    layout = Layout.of(H, grid.ports, request)
    searched = _up_to(max_rank, request.searched_ranks(codebook, layout.rx))
    budget = _budget(bits, codebook, mode, searched)

    allowed = {rank: np.flatnonzero(codebook.allowed(rank)).tolist() for rank in searched}
    reports = report_count(layout)
    core.check_rate_table(sum(map(len, allowed.values())), reports)
    with progress_bar(progress, reports, desc="rating", unit=" reports") as show:
        # In single precision, rounding would choose between precoders that the codebook repeats.
        rates = rate_table(layout, request, codebook, allowed, over="flat", double=True, show=show)

    candidates = {rank: _Candidates.of(codebook.allowed(rank), mode) for rank in searched}
    rank_grids: list[core._RankGrid] = [
        {
            "precoders": candidates[rank].precoders.tolist(),
            "lengths": candidates[rank].list_lengths(mode, budget.pmi_bits[rank]),
        }
        for rank in searched
    ]
    with progress_bar(progress, 100, desc="searching", unit="%") as show:
        chosen = core.index_lists(rank_grids, rates, budget.shared_i1, show)

    # Empty lists leave out the ranks that were not searched.
    lists: dict[int, tuple[ArrayLike, ArrayLike]] = dict.fromkeys(codebook.ranks, ([], []))
    for rank, (i1_positions, i2_positions) in zip(searched, chosen, strict=True):
        i1 = candidates[rank].i1[i1_positions]
        i2 = candidates[rank].i2[i2_positions]
        if mode == "joint":
            # A joint field numbers whatever the codebook allows, so the choice becomes its mask.
            grid = core.keep(grid, rank, "flat", i2.tolist())
            del lists[rank]
        else:
            lists[rank] = i1, i2
    return Scheme(Codebook._wrap(grid), mode, lists, name=name)


def _up_to(max_rank: int | None, ranks: Sequence[int]) -> Sequence[int]:
    """Leave out the ranks above ``max_rank``, which must keep at least one."""
    if max_rank is None:
        return ranks
    highest = check.integer("max_rank", max_rank, 1)
    if highest < ranks[0]:
        raise ValueError(f"max_rank is {highest}; the ranks to search are {list(ranks)}")
    return [rank for rank in ranks if rank <= highest]


def _budget(bits: Bits, codebook: Codebook, mode: str, ranks: Sequence[int]) -> _Budget:
    """Check the argument ``bits``, and take off what the rank and the CQI need."""
    smallest = _smallest_scheme(codebook, mode, ranks)
    rank_type, cqi_type = smallest.report_types
    limits = _limits_by_type(bits, smallest.report_types)

    def checked(limit: _Limit, report_type: str, rank: int, contents: str) -> int:
        most = check.integer(limit.name, limit.value)
        least = smallest.payload_bits(report_type, rank)
        if most < least:
            way_out = " or search fewer ranks" if rank > ranks[0] else ""
            raise ValueError(
                f"{limit.name} is {most}, but report type {report_type!r} needs "
                f"{counted(least, 'bit')} for {contents}; allow more bits{way_out}"
            )
        return min(most, _UNLIMITED)

    rank_bits = checked(limits[rank_type], rank_type, ranks[-1], f"ranks {list(ranks)}")
    pmi_bits = {}
    for rank, limit in _limits_by_rank(limits[cqi_type], ranks).items():
        report_bits = checked(limit, cqi_type, rank, f"the CQI alone at rank {rank}")
        pmi_bits[rank] = report_bits - smallest.payload_bits(cqi_type, rank)
    return _Budget(pmi_bits, shared_i1=2**rank_bits if mode == "submode1" else None)


def _smallest_scheme(codebook: Codebook, mode: str, ranks: Sequence[int]) -> Scheme:
    """Build a scheme with one precoder at each of these ranks, whose reports cannot be shorter."""
    lists: dict[int, tuple[ArrayLike, ArrayLike]] = dict.fromkeys(codebook.ranks, ([], []))
    for rank in ranks:
        i1, i2 = np.argwhere(codebook.allowed(rank))[0]
        lists[rank] = [i1], [i2]
    return Scheme(codebook, mode, lists)


def _limits_by_type(bits: object, report_types: Sequence[str]) -> dict[str, _Limit]:
    if not isinstance(bits, Mapping):
        return dict.fromkeys(report_types, _Limit("bits", bits))
    named: dict[str, _Limit] = {}
    for key, value in bits.items():
        report_type = check.choice("a report type in bits", key, report_types)
        if report_type in named:
            raise ValueError(f"bits names report type {report_type!r} twice; give it one limit")
        named[report_type] = _Limit(f"bits[{key!r}]", value)
    return dict.fromkeys(report_types, _Limit("bits", _UNLIMITED)) | named


def _limits_by_rank(limit: _Limit, ranks: Sequence[int]) -> dict[int, _Limit]:
    if not isinstance(limit.value, Mapping):
        return dict.fromkeys(ranks, limit)
    if any(rank not in limit.value for rank in ranks):
        raise ValueError(
            f"{limit.name} is {check.shown(limit.value)}; it must name all of ranks {list(ranks)}"
        )
    return {rank: _Limit(f"{limit.name}[{rank}]", limit.value[rank]) for rank in ranks}
