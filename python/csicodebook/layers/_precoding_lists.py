"""What each value of a DCI's precoding field stands for, by the rules behind the tables."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from .. import codebooks
from .._codebook import Codebook

#: What the precoder is. The last three are those of the handset's latest aperiodic report.
KINDS = ("tpmi", "diversity", "reported", "reported-first", "reported-second")
#: The rank, the TPMI or -1, and the kind.
Row: TypeAlias = tuple[int, int, str]


def _tpmis(codebook: Codebook, ranks: Iterable[int]) -> list[Row]:
    return [
        (rank, tpmi, "tpmi")
        for rank in ranks
        if rank in codebook.ranks
        for tpmi in np.flatnonzero(codebook.allowed(rank)).tolist()
    ]


def format_0_1(codebook: Codebook, max_rank: int, options: dict[str, Any]) -> list[Row]:
    """TS 38.212 Tables 7.3.1.1.2-2 to -5E, for the options of :func:`nr_uplink`.

    Each subset extends the list of the next smaller one, so a value means the same in all of them.
    """
    ports = codebook.ports
    is_mode_1 = str(options.get("full_power")).lower() == "fullpowermode1"
    smaller = [] if ports == 8 else [codebooks.nr_uplink(ports, "non")]
    if is_mode_1:
        smaller.append(codebooks.nr_uplink(ports, "non", full_power="fullpowerMode1"))
    elif ports == 4:
        smaller.append(codebooks.nr_uplink(ports, "partial"))
    # Tables -2 and -2B serve several values of maxRank, and keep the rows of the higher ranks.
    has_all_ranks = ports == 4 and max_rank > (2 if is_mode_1 else 1)
    ranks = range(1, 5 if has_all_ranks else max_rank + 1)
    own = _tpmis(codebook, ranks)
    earlier = [row for subset in smaller for row in _tpmis(subset, ranks) if row in own]
    return list(dict.fromkeys(earlier + own))


def format_2(codebook: Codebook) -> list[list[Row]]:
    """TS 36.212 Tables 5.3.3.1.5-4 and -5, for one codeword and for two."""

    def closed_loop(ranks: Iterable[int]) -> list[Row]:
        return [row for r in ranks for row in [*_tpmis(codebook, [r]), (r, -1, "reported")]]

    one = closed_loop([1, 2])
    if codebook.ports == 2:
        one = [*_tpmis(codebook, [1]), (1, -1, "reported-first"), (1, -1, "reported-second")]
    return [[(1, -1, "diversity"), *one], closed_loop(codebook.ranks[1:])]


def format_4(codebook: Codebook) -> list[list[Row]]:
    """TS 36.212 Tables 5.3.3.1.8-2 and -3, for one codeword and for two."""
    return [_tpmis(codebook, [1, 2] if codebook.ports == 4 else [1]), _tpmis(codebook, [2, 3, 4])]
