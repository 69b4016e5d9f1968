"""The feedback scheme that gives the highest mean rate on the user's channels."""

import math
from collections.abc import Collection, Sequence
from typing import Literal, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._codebook import Codebook
from .._core import design as core
from .._progress import progress_bar
from .._select.layout import Layout
from .._select.request import Metric, Request
from .._types import IntArray
from ..feedback import Scheme
from . import _arguments, _budget
from ._rate import rate_table

Mode: TypeAlias = Literal["submode1", "submode2", "joint"]


def best_scheme(
    H: ArrayLike,
    codebook: Codebook,
    mode: Mode,
    *,
    bits: _budget.Bits,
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
        not named has no limit. That of ``"2b"`` or ``"2c"`` may be ``{rank: most bits}``.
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
    inner = _arguments.inner(codebook)
    mode = cast(Mode, check.choice("mode", mode, get_args(Mode)))
    check.instance("name", name, str)
    progress = None if progress is None else check.flag("progress", progress)
    layout = Layout.of(H, inner.ports, request)
    searched = _up_to(max_rank, request.searched_ranks(codebook, layout.rx))
    pmi_bits, shared_i1 = _budget.for_indices(bits, codebook, mode, searched)
    allowed = {rank: np.flatnonzero(codebook.allowed(rank)).tolist() for rank in searched}
    # Beyond this the core refuses anyway, and its integers would overflow.
    core.check_rate_table(sum(map(len, allowed.values())), min(math.prod(layout.batch), 2**62))

    with progress_bar(progress, math.prod(layout.batch), desc="rating", unit=" reports") as show:
        # In single precision, rounding would choose between precoders that the codebook repeats.
        rates = rate_table(layout, request, codebook, allowed, "flat", double=True, show=show)
    indices = {rank: _indices(codebook, rank, mode) for rank in searched}
    grids: list[core._RankGrid] = [
        {
            "precoders": positions.tolist(),
            "lengths": _budget.lengths(mode, pmi_bits[rank], *map(len, values)),
        }
        for rank, (values, positions) in indices.items()
    ]
    with progress_bar(progress, 100, desc="searching", unit="%") as show:
        found = core.index_lists(grids, rates, shared_i1, show)

    lists: dict[int, tuple[ArrayLike, ArrayLike]] = dict.fromkeys(codebook.ranks, ([], []))
    for (rank, ((i1s, i2s), _)), (first, second) in zip(indices.items(), found, strict=True):
        if mode == "joint":
            inner = core.keep(inner, rank, "flat", i2s[second].tolist())
            del lists[rank]
        else:
            lists[rank] = i1s[first], i2s[second]
    return Scheme(Codebook._wrap(inner), mode, lists, name=name)


def _up_to(max_rank: int | None, ranks: Sequence[int]) -> Sequence[int]:
    if max_rank is None:
        return ranks
    highest = check.integer("max_rank", max_rank, 1)
    if highest < ranks[0]:
        raise ValueError(f"max_rank is {highest}; the ranks to search are {list(ranks)}")
    return [rank for rank in ranks if rank <= highest]


def _indices(codebook: Codebook, rank: int, mode: str) -> tuple[list[IntArray], IntArray]:
    """The values that each list can hold, and each allowed precoder's two positions among them.

    A joint field is a list of i2 in a grid of one row.
    """
    allowed = codebook.allowed(rank)
    grid = allowed.reshape(1, -1) if mode == "joint" else allowed
    values = [np.flatnonzero(grid.any(axis=other)) for other in (1, 0)]
    return values, np.argwhere(grid[np.ix_(*values)])
