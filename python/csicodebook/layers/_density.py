"""How many resource elements carry each layer's reference signal (EP 2 443 763, section 5)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._args import check


def reference_density(total_rank: ArrayLike, *, per_layer: int = 6, budget: int = 24) -> Any:
    """The resource elements of each layer's reference signal: an int, or int64 ``[...]``.

    That is ``min(per_layer, budget // total_rank)``. Where it falls below ``per_layer``, a user
    cannot find its reference signal without being told the total rank.

    Section 5 of EP 2 443 763 gives the values at total ranks 2, 4 and 8, and rounding down between
    them is our choice. Ranks 5 and 6 then share a density, as do 7 and 8, which suits
    ``with_total_rank(step=2)``. Where the elements lie in the resource block is not modelled, and
    the simulators do not deduct them from a rate.

    Parameters
    ----------
    total_rank
        The layers of all users together, such as an :class:`Assignment`'s ``total_rank``.
    per_layer
        What a layer gets in one resource block while the budget allows.
    budget
        The most that all layers together may take of a resource block.

    Examples
    --------
    >>> csi.layers.reference_density(range(1, 9))
    array([6, 6, 6, 6, 4, 4, 3, 3])
    """
    per_layer = check.integer("per_layer", per_layer, 1)
    budget = check.integer("budget", budget, 1)
    ranks = check.integers("total_rank", total_rank)
    rule = f"it must be in 1..{budget}, so that each layer has an element of the budget"
    check.every("total_rank", ranks, (ranks >= 1) & (ranks <= budget), rule)
    density = np.minimum(per_layer, budget // ranks)
    return density if ranks.ndim else int(density)
