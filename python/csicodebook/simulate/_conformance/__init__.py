"""3GPP's tests of PMI, RI and CQI reporting.

This file runs a clause and holds its result. ``clauses`` lists the tests, ``pmi`` and
``adaptation`` carry them out, and ``rig`` has the channel and the handset that they share.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ... import _select, channels
from ..._args import check
from ..._pickles import versioned
from ..._types import Seed
from ...phy import Abstraction
from .._engine.handset import Predict, Select
from .._engine.measurements import predictor
from .._engine.streams import repeatable_seed
from .._engine.user_task import selector
from .clauses import CLASS_A, CLAUSES
from .rig import Attempt, Rig

__all__ = ["Conformance", "conformance"]

# Fewer drops give no usable median or share. A PMI test keeps all of its drops in memory.
_FEWEST_DROPS = 20
_MOST_DROPS = 20_000

_LINE = "test {test} at {snr_db:.1f} dB: {quantity} is {measured:.3f}; must be {relation} {limit:g}"


@versioned(1)
@dataclass(frozen=True, repr=False)
class Conformance:
    """The outcome of :func:`conformance`. It is true if it passed, and prints every criterion.

    Where a clause has several tests, ``gamma``, ``required`` and ``snr_db`` are those of the one
    with the least margin, taken from the failed ones if there are any.

    Attributes
    ----------
    clauses
        On the class: every clause that can be run.
    clause, seed
        What was run. The seed repeats it.
    passed
        Whether every test passed. A CQI test passes if all its criteria hold at one of its SNRs.
    gamma, required
        The measured ratio of throughputs, and its lower limit. A static CQI test has neither.
    snr_db
        Where it was measured.
    criteria
        A dictionary for each limit that was checked, with the keys ``test``, ``snr_db``,
        ``quantity``, ``measured``, ``relation``, ``limit`` and ``passed``.

    Examples
    --------
    >>> result = csi.simulate.conformance("36.101/9.2.1.1", test=1, drops=20, seed=1)
    >>> [(row["quantity"], row["passed"]) for row in result.criteria[1:]]
    [('BLER at CQI 6', True), ('BLER at CQI 7', True)]
    """

    clauses: ClassVar[tuple[str, ...]] = tuple(CLAUSES)

    clause: str
    passed: bool
    gamma: float | None
    required: float | None
    snr_db: float
    criteria: tuple[dict[str, Any], ...] = field(hash=False)
    seed: int

    def __bool__(self) -> bool:
        return self.passed

    def _summary(self) -> str:
        verdict = f"{self.clause} {'passed' if self.passed else 'FAILED'}"
        if self.gamma is None:
            return verdict
        measured = f"gamma {self.gamma:.2f} at {self.snr_db:.1f} dB"
        return f"{verdict}: {measured}, {self.required} required"

    def __repr__(self) -> str:
        return f"<Conformance {self._summary()}>"

    def __str__(self) -> str:
        lines = [f"{self._summary()} (seed {self.seed})"]
        for row in self.criteria:
            line = _LINE.format(**row)
            lines.append(line if row["passed"] else f"{line}  FAILED")
        return "\n  ".join(lines)


def conformance(
    clause: str,
    *,
    select: Select | None = None,
    predict: Predict | None = None,
    test: int | None = None,
    loss_db: float = 0.0,
    drops: int = 2000,
    seed: Seed = None,
) -> Conformance:
    """Run one of 3GPP's tests of PMI, RI or CQI reporting, on our selection or on yours.

    The receiver is ideal and knows the channel, so a pass is no certification. NR's PMI tests
    report one wideband CQI from table 1, and its RI and CQI tests use table 2. A PMI test's reports
    are made at an assumed SNR, and again, up to four times, until the test's SNR is within 1 dB.

    Parameters
    ----------
    clause
        Such as ``"38.101-4/6.3.2.1.1"`` or ``"36.101/9.5.1.1"``. ``Conformance.clauses`` has all.
    select
        Your algorithm, in place of :func:`csicodebook.select` and called like it:
        ``select(H, codebook, snr_db=, freq_axis=1, subbands=, pmi=, phy=)``. ``H`` is
        ``[reports, resource blocks, rx, tx]``, and the codebook allows only what the test does.
        As in :class:`Handset`, a Doppler report has its one interval on ``time_axis=2``. ``H`` is
        a copy, to which you may add estimation errors.

        It returns a ``Selection``, or a dictionary of arguments for ``Scheme.encode``. A PMI test
        needs ``i1`` and ``i2``, which is ``[reports, subbands]`` if ``pmi`` is ``"subband"``; or
        for Type II, ``pmi``. An RI test needs ``rank``, ``i2`` and ``cqi``, which is
        ``[reports, 2]``, or ``[reports, 1]`` for one CQI. A CQI test needs ``cqi``, and ``i2`` on
        two ports; with subbands also ``subband_cqi``, ``[reports, subbands, 1]``. A report that
        cannot be sent raises ValueError.
    predict
        Your predictor, in place of :func:`csicodebook.channels.predict` and called as in
        :class:`Handset`. Only the test of predicted PMI, ``"38.101-4/6.3.2.1.8"``, takes one.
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
    clause = _listed_clause(clause)
    tests = dict(enumerate(CLAUSES[clause], 1))
    numbers = list(tests) if test is None else [check.integer("test", test, 1, len(tests))]
    if predict is not None and not tests[1].setup.is_predicted:
        with_burst = [name for name, listed in CLAUSES.items() if listed[0].setup.is_predicted]
        raise ValueError(
            f"predict is {check.shown(predict)}, but {clause} reports on one measurement; it "
            f"applies only to {', '.join(with_burst)}"
        )
    selecting = selector(_select.select if select is None else select)
    predicting = predictor(channels.predict if predict is None else predict)
    drops = check.integer("drops", drops, _FEWEST_DROPS, _MOST_DROPS)
    seed = repeatable_seed(seed)

    rows = []
    last_attempts = []
    for number in numbers:
        setup = tests[number].setup
        phy = Abstraction(setup.standard.code, setup.standard.cqi_table, loss_db)
        rig = Rig(setup, select=selecting, predict=predicting, phy=phy, seed=seed, drops=drops)
        attempts = tests[number].attempts(rig)
        for attempt in attempts:
            for criterion in attempt.criteria:
                row = {"test": number, "snr_db": attempt.snr_db, **criterion._asdict()}
                rows.append(row | {"passed": criterion.passed})
        # A test tries a further SNR only after failing, so its last attempt decides.
        last_attempts.append(attempts[-1])

    # A failed test comes before any that passed.
    tightest = min(last_attempts, key=lambda attempt: (attempt.passed, _margin(attempt)))
    gamma = tightest.gamma
    return Conformance(
        clause=clause,
        passed=tightest.passed,
        gamma=None if gamma is None else gamma.measured,
        required=None if gamma is None else gamma.limit,
        snr_db=float(tightest.snr_db),
        criteria=tuple(rows),
        seed=seed,
    )


def _margin(attempt: Attempt) -> float:
    """Divide the measured γ by its limit. An attempt without a γ has an infinite margin."""
    gamma = attempt.gamma
    return math.inf if gamma is None else gamma.measured / gamma.limit


def _listed_clause(clause: object) -> str:
    """Spell a clause as the list does. "TS 38.101-4 6.3.2.1.1" is understood too."""
    if isinstance(clause, str):
        words = clause.upper().replace("/", " ").strip().removeprefix("TS").split()
        spelt = "/".join(words)
        if spelt in CLASS_A:
            raise ValueError(
                f"clause is {clause!r}, a test of LTE's class A codebooks, which csicodebook "
                f"does not have; the same holds for all of {', '.join(CLASS_A)}"
            )
        if spelt in CLAUSES:
            return spelt
    return check.choice("clause", clause, CLAUSES)
