"""One base station and the users who share it."""

import math
from dataclasses import replace
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._args import check
from .._types import Seed
from ..channels._user_channel import Drawable
from ..phy import Abstraction
from ._base_station.grants import Grants, LayerTables
from ._base_station.pairing import PairingRule
from ._base_station.proportional_fair import Policy
from ._engine.downlink import Downlink, WarmUp, trial_round
from ._engine.feedback_loop import FeedbackLoop
from ._engine.schemes import Entries
from ._phy.receiver import Receiver, is_open_loop
from ._rank_restriction import BestRestriction, restricted_loops
from ._results import Results
from ._study import Study

_DROPS = 20
_MEASURED_MS = 100
_MOST_USERS = 1000
_MOST_SAMPLES = 1000
_MOST_SPREAD_DB = 20
_MOST_FAIRNESS_MS = 10_000
# The fewest times that each size of group is tried.
_TRIAL_ROUNDS = 10


def sector(
    schemes: Entries,
    channel: Drawable | ArrayLike | None = None,
    *,
    snr_db: ArrayLike,
    users: int | None = None,
    snr_spread_db: float = 0.0,
    transmission: Literal["single-user", "dynamic", "multi-user"] = "dynamic",
    max_users: int = 2,
    layers_per_user: int = 1,
    fairness_ms: float = 100,
    selection: Literal["greedy", "semi-orthogonal"] = "greedy",
    orthogonality: float = 0.4,
    precoding: Literal["zero-forcing", "unitary"] = "zero-forcing",
    receiver: Literal["irc", "mmse"] = "irc",
    covariance_samples: int | None = None,
    layer_table: LayerTables | None = None,
    drops: int | None = None,
    tolerance: float | None = None,
    seed: Seed = None,
    phy: Abstraction | None = None,
    harq: int | None = None,
    outer_loop: bool | float | None = None,
    subcarrier_spacing_khz: int = 15,
    period_ms: float = 5,
    ri_multiple: int | None = None,
    delay_ms: float = 5,
    bit_error_rate: float = 0.0,
    max_rank: int | None = None,
    mode: str | None = None,
    subband_size: int | None = None,
    resource_blocks: int | None = None,
    subframes: int | None = None,
    user_axis: int | None = None,
    time_axis: int | None = None,
    freq_axis: int | None = None,
    rx_axis: int | None = None,
    tx_axis: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> Results:
    """The sum rate that each scheme gives a sector, under proportional-fair scheduling.

    Every user reports as in :func:`link` and always has data. From the decoded reports alone,
    the base station gives each subband of each subframe to one user at its reported rank, or to
    several with some of their reported layers each. Other cells count as white noise.

    Each drop warms up first. The sizes of group take turns in a trial, which shows how far the
    reports overstate each, and then the scheduler and every user's outer loop settle.

    Where users may be paired, ``max_rank`` is an upper bound. A drop also warms up with the rank
    restricted to 1, and to each other up to ``layers_per_user``, as NR's ri-Restriction or LTE's
    subset restriction does it. It is measured under the setting that delivered most. To rule a
    restriction out, pass a scheme that lacks the lower ranks.

    The arguments not listed are those of :func:`link`, except that ``drops`` is 20 by default and
    ``subframes`` at least 100 ms.

    Parameters
    ----------
    users
        In each drop: by default 10, or all on the ``user_axis`` of an array.
    snr_spread_db
        The standard deviation of users' mean SNRs around ``snr_db``.
    transmission
        ``"dynamic"`` serves one user or several, whichever is worth more. ``"multi-user"`` serves
        as many layers as can be paired. Users of an open-loop scheme are never paired.
    max_users
        The most that share a subband.
    layers_per_user
        The most layers of a user who shares one, as far as ``layer_table`` can signal them.
    fairness_ms
        The time over which the scheduler averages each user's rate. A longer one lets users wait
        for their peaks, and lengthens the warm-up, which lasts at least twice as long.
    selection, orthogonality
        ``"greedy"`` adds the layer that gives the best weighted sum rate. ``"semi-orthogonal"``
        adds the best of those whose absolute cosine with the group is at most ``orthogonality``.
    precoding
        ``"zero-forcing"`` inverts the reported vectors. ``"unitary"`` pairs only users whose
        vectors are orthogonal, and sends them as they are.
    receiver
        ``"irc"`` rejects other users' layers; ``"mmse"`` knows only their power on each antenna.
    covariance_samples
        The samples from which a receiver estimates interference and noise. By default it is exact.
    layer_table
        How users are told their layers: a table of :mod:`csicodebook.layers`, or a pair as
        ``layers.allocate`` takes. By default ``layers.selected``.

    Returns
    -------
    Results
        Without the references of :func:`link`. Points also have ``edge_rate``,
        ``multi_user_share``, ``restricted_share`` and ``grant_bits_per_s``.

    Examples
    --------
    >>> codebook = csi.codebooks.lte_4tx_rel12()
    >>> results = csi.simulate.sector(codebook, snr_db=20, mode="mode3-2", drops=2, seed=1)
    >>> 0 < results["lte_4tx_rel12"].multi_user_share < 1
    True
    """
    if users is not None:
        users = check.integer("users", users, 1, _MOST_USERS)
    study = Study(
        schemes,
        channel,
        snr_db=snr_db,
        users=users,
        drops=drops,
        default_drops=_DROPS,
        tolerance=tolerance,
        seed=seed,
        phy=phy,
        harq=harq,
        outer_loop=outer_loop,
        subcarrier_spacing_khz=subcarrier_spacing_khz,
        period_ms=period_ms,
        ri_multiple=ri_multiple,
        delay_ms=delay_ms,
        bit_error_rate=bit_error_rate,
        max_rank=max_rank,
        mode=mode,
        subband_size=subband_size,
        resource_blocks=resource_blocks,
        subframes=subframes,
        axes={
            "user_axis": user_axis,
            "time_axis": time_axis,
            "freq_axis": freq_axis,
            "rx_axis": rx_axis,
            "tx_axis": tx_axis,
        },
        client=client,
        progress=progress,
    )
    source = study.source
    snr_spread_db = check.number("snr_spread_db", snr_spread_db, 0, _MOST_SPREAD_DB)
    sharing = check.choice("transmission", transmission, ("single-user", "dynamic", "multi-user"))
    max_users = min(check.integer("max_users", max_users, 1), source.users, source.tx)
    layers_per_user = check.integer("layers_per_user", layers_per_user, 1)
    fairness_ms = check.number("fairness_ms", fairness_ms, 1, _MOST_FAIRNESS_MS)
    is_greedy = check.choice("selection", selection, ("greedy", "semi-orthogonal")) == "greedy"
    orthogonality = check.number("orthogonality", orthogonality, 0, 1)
    is_unitary = check.choice("precoding", precoding, ("zero-forcing", "unitary")) == "unitary"
    if covariance_samples is not None:
        check.integer("covariance_samples", covariance_samples, source.rx, _MOST_SAMPLES)
    rejects = check.choice("receiver", receiver, ("irc", "mmse")) == "irc"

    averaging = fairness_ms * study.link.subframes_per_ms

    def is_paired(loop: FeedbackLoop) -> bool:
        return sharing != "single-user" and max_users > 1 and not is_open_loop(loop.scheme)

    def policy(loop: FeedbackLoop) -> Policy:
        grants = Grants(
            layer_table,
            ranks=[rank for rank in loop.ranks if rank in loop.scheme.ranks],
            ports=source.tx,
            max_users=max_users if is_paired(loop) else 1,
            layers_per_user=layers_per_user,
        )
        sizes = range(1, grants.max_layers + 1)
        if sharing == "multi-user":
            sizes = sizes[-1:]
        rule = PairingRule(grants, is_unitary, None if is_greedy else orthogonality)
        return Policy(rule, sizes, averaging)

    policies = {label: policy(loop) for label, loop in study.loops.items()}
    warm_ups = {
        label: _warm_up(study, loop, averaging, turns=len(policies[label].sizes))
        for label, loop in study.loops.items()
    }
    longest = max(warm_up.length for warm_up in warm_ups.values())
    measured, room = study.window(_MEASURED_MS, longest)
    curves = {}
    for label, loop in study.loops.items():
        unrestricted = Downlink(
            feedback=loop,
            scheduler=policies[label].start,
            receiver=Receiver(rejects, covariance_samples, phy),
            resource_blocks=source.resource_blocks,
            warm_up=warm_ups[label].within(room),
            measured=measured,
        )
        others = restricted_loops(loop, layers_per_user) if is_paired(loop) else []
        restricted = [
            replace(unrestricted, feedback=other, scheduler=policy(other).start) for other in others
        ]
        curves[label] = BestRestriction(unrestricted, restricted)
    return study.run(curves, snr_spread_db)


def _warm_up(study: Study, loop: FeedbackLoop, averaging: float, turns: int) -> WarmUp:
    """Make each part long enough for the scheduler's averages, and for its own purpose."""
    link_settling = study.link_settling(loop)
    if study.source.users == 1:
        # There is nothing to choose, so the sector is a link.
        return WarmUp(trial=0, settling=link_settling)
    trial = _TRIAL_ROUNDS * trial_round(turns, study.timing.period)
    least = math.ceil(averaging)
    return WarmUp(trial=max(trial, least), settling=max(link_settling, least))
