"""One base station and one handset."""

from typing import Any

from numpy.typing import ArrayLike

from .._args import check
from .._types import Seed
from ..channels._user_channel import Drawable
from ..phy import Abstraction
from ._base_station.scheduler import SingleUser
from ._engine.downlink import Downlink, WarmUp
from ._engine.references import REFERENCES
from ._engine.schemes import Entries
from ._engine.sweep import Curve
from ._phy.receiver import Receiver
from ._results import Results
from ._study import Study

_DROPS = 200
_MEASURED_MS = 20


def link(
    schemes: Entries,
    channel: Drawable | ArrayLike | None = None,
    *,
    snr_db: ArrayLike,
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
    open_loop: bool = False,
    references: bool = True,
    max_rank: int | None = None,
    mode: str | None = None,
    subband_size: int | None = None,
    resource_blocks: int | None = None,
    subframes: int | None = None,
    time_axis: int | None = None,
    freq_axis: int | None = None,
    rx_axis: int | None = None,
    tx_axis: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> Results:
    """The rate that each scheme gives one handset, beside ideal and random precoding.

    The handset selects and reports on the scheme's schedule. The base station decodes the bits
    after a delay and precodes the later channel. The rate is the sum over layers of
    log2(1 + SINR) after a linear MMSE receiver that knows the channel. With ``phy`` it is the
    throughput of a coded link instead. All schemes and SNRs meet the same drops.

    Parameters
    ----------
    schemes
        One, a list, or ``{label: scheme}``. Each is a name from ``csi.feedback.schemes()``, built
        for this bandwidth and ``max_rank``; a ``Scheme``, used as it is; or a ``Codebook``, whose
        rank and wideband indices are reported in full. A codebook may be named as in the command:
        ``"huawei_8tx"``, ``"nr_type1:4,2"`` or the path of a saved one. An ``nr/`` name gets the
        channel's panel, or else ``(tx / 2, 1)``; for another, pass a ``Scheme``. Any of these may
        be wrapped in a :class:`Handset`, and a codebook may be a compressor of your own.
    channel
        A model from :mod:`csicodebook.channels`, by default ``Geometric`` with 2 receive antennas;
        your own model, which is any object with ``rx``, ``tx`` and a ``draw`` like theirs
        (docs/channels.md has its rules); or your own array. Yours are not rescaled.
    snr_db
        One, a list, a ``range``, or text such as ``"-10,-5,0"`` or ``"-10:5:10"``, which is
        start:step:stop with both ends included.
    drops
        The independent channels to average over: by default 200, or all of an array.
    tolerance
        Stop once every 95% interval is within this share of its rate, such as 0.01. ``drops``
        is then a limit, by default none. A throughput counts as at least that of MCS 0.
    seed
        It fixes the results, wherever they are computed.
    phy
        A :class:`csicodebook.phy.Abstraction`. The handset then selects by block errors, the base
        station picks an MCS from the CQI, and only decoded blocks count.
    harq
        With ``phy``, the most transmissions of a block: by default 4, and 1 for no HARQ.
    outer_loop
        With ``phy``, whether the base station corrects the CQI until 10% of first transmissions
        fail, as it does by default; or another such target, as in 0.01.
    subcarrier_spacing_khz
        NR's numerology. At 30, a resource block is twice as wide, and a subframe here stands for
        a slot of 0.5 ms. ``period_ms`` and ``delay_ms`` may be any whole number of slots.
    period_ms, ri_multiple
        N_pd and M_RI of the schedule. By default the rank is reported about every four periods.
    delay_ms
        From the subframe that a report describes to the first that uses it.
    bit_error_rate
        The chance that a feedback bit is flipped. The base station ignores a report that no
        handset could have sent, and believes any other.
    open_loop
        Also run LTE's open-loop scheme, transmit diversity and CDD, for 2 or 4 ports.
    references
        Whether to run ``"svd"`` and ``"random"``, which can take a third of the time.
    max_rank
        The most layers; by default the number of receive antennas.
    mode, subband_size
        Report every scheme's precoders in this mode of ``Scheme``, such as ``"mode3-2"``, and with
        subbands of this many resource blocks instead of the standard's. The bandwidth parts stay
        the standard's, and open-loop schemes keep their own reports.
    resource_blocks
        The bandwidth, in blocks of 12 subcarriers. By default that of the widest ``Scheme`` with
        subbands, or 50; for an array with a ``freq_axis``, one block for each sample.
    subframes
        Those measured in each drop, after a warm-up. By default whole cycles of each scheme's
        reports and measurements that last at least 20 ms, or as many as an array holds.
    time_axis, freq_axis, rx_axis, tx_axis
        The axes of an array; the one left over holds the drops. A time sample is a subframe.
        The antennas are by default the last two, and without the others the channel is static
        or flat.
    client
        A ``dask.distributed.Client`` to run on.
    progress
        Whether to show a progress bar; by default in a terminal or notebook, if tqdm is there.

    Returns
    -------
    Results
        The schemes, then ``"svd"`` (water-filling on the exact, current channel) and ``"random"``
        (a new isotropic precoder in each subframe, at each drop's best rank). With ``phy``,
        ``"svd"`` has the best MCS of each subframe, and ``"random"`` that of each drop. Neither
        is held to the target BLER, and hindsight flatters both.

    Examples
    --------
    >>> results = csi.simulate.link(["lte/4tx", "nec/1.2"], snr_db=[0, 10], drops=40, seed=7)
    >>> results["random", 10].rate < results["nec/1.2", 10].rate < results["svd", 10].rate
    True
    """
    study = Study(
        schemes,
        channel,
        snr_db=snr_db,
        users=None,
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
            "time_axis": time_axis,
            "freq_axis": freq_axis,
            "rx_axis": rx_axis,
            "tx_axis": tx_axis,
        },
        client=client,
        progress=progress,
    )
    if check.flag("open_loop", open_loop):
        study.add_open_loop()
    settling = {label: study.link_settling(loop) for label, loop in study.loops.items()}
    measured, room = study.window(_MEASURED_MS, max(settling.values()))
    blocks = study.source.resource_blocks
    curves: dict[str, Curve] = {}
    for label, loop in study.loops.items():
        curves[label] = Downlink(
            feedback=loop,
            scheduler=SingleUser,
            receiver=Receiver(phy=phy),
            resource_blocks=blocks,
            warm_up=WarmUp(trial=0, settling=settling[label]).within(room),
            measured=measured,
        )
    if check.flag("references", references):
        ranks = sorted({rank for loop in study.loops.values() for rank in loop.chosen_ranks})
        for label, reference in REFERENCES.items():
            curves[label] = reference(study.link, ranks, measured, blocks)
    return study.run(curves)
