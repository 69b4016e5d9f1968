"""One base station and the users who share it."""

from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._args import check
from .._types import Seed
from ..channels._model import Model
from ..phy import Abstraction
from ._base_station.grants import Grants, LayerTables
from ._base_station.pairing import Pairing
from ._base_station.proportional_fair import ProportionalFair
from ._engine.downlink import Downlink
from ._engine.schemes import Entries
from ._phy.receiver import Receiver, is_open_loop
from ._results import Results
from ._study import Study

_DROPS = 20
_MEASURED_MS = 100
_MOST_USERS = 1000
_MOST_SAMPLES = 1000


def sector(
    schemes: Entries,
    channel: Model | ArrayLike | None = None,
    *,
    snr_db: ArrayLike,
    users: int | None = None,
    snr_spread_db: float = 0.0,
    transmission: Literal["single-user", "dynamic", "multi-user"] = "dynamic",
    max_users: int = 2,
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
    several with one layer each. Other cells count as white noise.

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
        as many as can be paired. Users of an open-loop scheme are never paired.
    max_users
        The most that share a subband.
    selection, orthogonality
        ``"greedy"`` adds the user who gives the best weighted sum rate. ``"semi-orthogonal"`` adds
        the best of those whose absolute cosine with the group is at most ``orthogonality``.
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
        ``multi_user_share`` and ``grant_bits_per_s``.

    Examples
    --------
    >>> codebook = csi.codebooks.lte_4tx_rel12()
    >>> results = csi.simulate.sector(codebook, snr_db=10, mode="mode3-2", drops=2, seed=1)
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
    snr_spread_db = check.number("snr_spread_db", snr_spread_db, 0, 20)
    sharing = check.choice("transmission", transmission, ("single-user", "dynamic", "multi-user"))
    max_users = min(check.integer("max_users", max_users, 1), source.users, source.tx)
    is_greedy = check.choice("selection", selection, ("greedy", "semi-orthogonal")) == "greedy"
    orthogonality = check.number("orthogonality", orthogonality, 0, 1)
    is_unitary = check.choice("precoding", precoding, ("zero-forcing", "unitary")) == "unitary"
    if covariance_samples is not None:
        check.integer("covariance_samples", covariance_samples, source.rx, _MOST_SAMPLES)
    rejects = check.choice("receiver", receiver, ("irc", "mmse")) == "irc"

    measured = study.window(_MEASURED_MS)
    curves = {}
    for label, loop in study.loops.items():
        size = 1 if is_open_loop(loop.scheme) or sharing == "single-user" else max_users
        scheduler = partial(
            ProportionalFair,
            pairing=Pairing(size, is_unitary, None if is_greedy else orthogonality),
            always_share=sharing == "multi-user",
            grants=Grants.of(layer_table, loop.ranks, size),
        )
        curves[label] = Downlink(
            feedback=loop,
            scheduler=scheduler,
            receiver=Receiver(rejects, covariance_samples, phy),
            resource_blocks=source.resource_blocks,
            settling=study.link.least_settling,
            measured=measured,
        )
    return study.run(curves, snr_spread_db)
