"""Runs the tests of a clause."""

import math

from ... import _select
from ..._args import check
from ..._types import Seed
from ...phy import Abstraction
from .._engine.streams import repeatable_seed
from .clauses import CLASS_A, CLAUSES
from .criteria import GAMMA, Criterion
from .result import Conformance
from .rig import Rig, Select

_FEWEST_DROPS = 20
_MOST_DROPS = 20_000


def conformance(
    clause: str,
    *,
    select: Select | None = None,
    test: int | None = None,
    loss_db: float = 0.0,
    drops: int = 2000,
    seed: Seed = None,
) -> Conformance:
    """Run one of 3GPP's tests of PMI, RI or CQI reporting, on our selection or on yours.

    The receiver is ideal and knows the channel, so a pass is no certification.

    Parameters
    ----------
    clause
        Such as ``"38.101-4/6.3.2.1.1"`` or ``"36.101/9.5.1.1"``. ``Conformance.clauses`` has all.
    select
        Your algorithm, in place of :func:`csicodebook.select` and called like it:
        ``select(H, codebook, snr_db=, freq_axis=1, subbands=, pmi=, phy=)``. ``H`` is
        ``[reports, resource blocks, rx, tx]``, and the codebook allows only what the test does.
        It returns a ``Selection``, or a dictionary of arguments for ``Scheme.encode``, such as
        ``{"i1": ..., "i2": ...}``. A report that cannot be sent raises ValueError.
    test
        The number of one of the clause's tests, from 1. By default all are run.
    loss_db
        The receiver's loss, which is taken off every SINR and is a part of ``phy``.
    drops
        The number of independent channels. Fewer are quicker and less exact.
    seed
        An integer or a NumPy generator. With ``None`` the result shows the one that was drawn.

    Examples
    --------
    >>> result = csi.simulate.conformance("36.101/9.4.1.1.1", drops=50, seed=1)
    >>> result.passed, result.required
    (True, 1.1)
    >>> def fixed(H, codebook, **options):
    ...     return {"i2": 0}
    >>> csi.simulate.conformance("36.101/9.4.1.1.1", select=fixed, drops=50, seed=1).passed
    False
    """
    clause = _known(clause)
    tests = dict(enumerate(CLAUSES[clause], 1))
    numbers = list(tests) if test is None else [check.integer("test", test, 1, len(tests))]
    if select is not None and not callable(select):
        raise TypeError(f"select is {check.shown(select)}; it must be a function like csi.select")
    select = _select.select if select is None else select
    drops = check.integer("drops", drops, _FEWEST_DROPS, _MOST_DROPS)
    seed = repeatable_seed(seed)
    rows = []
    deciding = []
    for number in numbers:
        setup = tests[number].setup
        phy = Abstraction(setup.standard.code, setup.standard.cqi_table, loss_db)
        # A test tries a further SNR only after failing, so its last attempt decides.
        attempts = tests[number].attempts(Rig(setup, select, phy, seed, drops))
        deciding.append(attempts[-1])
        for each in (criterion for attempt in attempts for criterion in attempt):
            rows.append({"test": number, **each._asdict(), "passed": each.passed})
    tightest = min(deciding, key=_margin)
    passed, _ = _margin(tightest)
    gamma = _gamma(tightest)
    measured, required = (None, None) if gamma is None else (gamma.measured, gamma.limit)
    snr_db = float(tightest[0].snr_db)
    return Conformance(clause, passed, measured, required, snr_db, tuple(rows), seed)


def _gamma(criteria: list[Criterion]) -> Criterion | None:
    return next((each for each in criteria if each.quantity == GAMMA), None)


def _margin(criteria: list[Criterion]) -> tuple[bool, float]:
    """Whether a test passed, and its γ over the limit."""
    gamma = _gamma(criteria)
    ratio = math.inf if gamma is None else gamma.measured / gamma.limit
    return all(each.passed for each in criteria), ratio


def _known(clause: object) -> str:
    """As the table spells it. "TS 38.101-4 6.3.2.1.1" is understood too."""
    if isinstance(clause, str):
        spelt = "/".join(clause.upper().replace("/", " ").strip().removeprefix("TS").split())
        if spelt in CLASS_A:
            raise ValueError(
                f"clause is {clause!r}, a test of LTE's class A codebooks, which csicodebook "
                f"does not have; the same holds for all of {', '.join(CLASS_A)}"
            )
        if spelt in CLAUSES:
            return spelt
    return check.choice("clause", clause, CLAUSES)
