"""Has the user's function select in place of ours, and sends what it chose."""

from typing import Any

import numpy as np

from ..._args.user_function import UserFunction
from ..._codebook import Codebook
from ..._select import cqi
from ..._selection import Selection
from ..._types import ComplexArray, FloatArray, IntArray
from ...feedback import Occasion, Scheme, State
from ...feedback._values import held_levels
from .._phy.receiver import is_open_loop
from .uplink import Sent, Uplink
from .user_rating import with_cqis
from .user_task import Task, blaming

_PMI_KEYS = ("i1", "i2", "subband_i2", "pmi")


def send(
    select: UserFunction,
    uplink: Uplink,
    H: ComplexArray,
    occasion: Occasion,
    last: State,
    snr_db: FloatArray,
) -> Sent:
    """Report on ``[snr or 1, drops, users, times, samples, rx, tx]``.

    The function is called once for each group of handsets that share an SNR, and whatever their
    reports take from earlier ones.
    """
    batch = last.rank.shape
    H = np.broadcast_to(H, batch + H.shape[3:])
    held = _held(uplink, occasion, last)
    snr_number = np.indices(batch)[0]
    keys = np.stack([snr_number, last.pti, *held], axis=-1).reshape(-1, 2 + len(held))

    groups = []
    for key in np.unique(keys, axis=0):
        index = np.nonzero((keys == key).all(axis=-1).reshape(batch))
        group_last = State._of(uplink.scheme, last._table[index], last.valid[index])
        held_values = [value for value in key[2:].tolist() if value >= 0]
        task = _task(uplink, H[index], occasion, group_last, held_values, float(snr_db[key[0]]))
        chosen = task.call(select)
        with blaming(select):
            groups.append((index, _sent(chosen, task, uplink, occasion, group_last)))
    return _gathered(groups, batch)


def _held(uplink: Uplink, occasion: Occasion, last: State) -> list[IntArray]:
    """Give the rank, i1 and i2 that each report takes from earlier ones, or -1 if it does not."""
    scheme = uplink.scheme
    levels = held_levels(scheme._codec, scheme._message(occasion, last), last)
    names = ("rank", "i1", "i2")[: levels.max()]
    return [np.where(levels > level, getattr(last, name), -1) for level, name in enumerate(names)]


def _task(
    uplink: Uplink, H: ComplexArray, occasion: Occasion, last: State, held: list[int], snr_db: float
) -> Task:
    """Put one occasion's search, for handsets that hold the same, as a call of ``csi.select``."""
    scheme = uplink.scheme
    search = scheme._search
    _, due = search.hold(scheme._message(occasion, last), last)
    has_subbands = scheme.subbands is not None and not due.skips_subbands

    codebook = uplink.codebook
    if is_open_loop(scheme):
        codebook = _open_loop_codebook(scheme)
    elif search.has_both_i2 and has_subbands:
        codebook = search._subband_codebook
    elif search.has_both_i2 and len(held) < 2:
        codebook = search._codebook_for_i1
    ranks = held[:1] or uplink.ranks
    if list(codebook.ranks) != ranks:
        codebook = codebook.restrict(rank_bitmap=sum(2 ** (rank - 1) for rank in ranks))
    if len(held) > 1 and not is_open_loop(scheme):
        codebook = codebook.subsample({held[0]: (held[1:2], held[2:] or None)})

    options = {
        "snr_db": snr_db,
        "freq_axis": 1,
        **uplink.band_options(H.shape[-3], has_subbands),
        "phy": uplink.phy,
    }
    if uplink.phy is None and scheme._cqi_table is not cqi.DEFAULT_TABLE:
        options["cqi_table"] = scheme._cqi_table
    return Task.of(H, codebook, options)


def _open_loop_codebook(scheme: Scheme) -> Codebook:
    """Offer each rank through one precoder. The first port stands for transmit diversity."""
    codebook = scheme.codebook
    precoders = {}
    for rank in scheme.ranks:
        if rank in codebook.ranks:
            precoders[rank] = codebook.precoders(rank)[codebook.allowed(rank)]
        else:
            precoders[rank] = np.eye(codebook.ports, 1, dtype=complex)[None]
    return Codebook(precoders, name=codebook.name, unit_norm=False)


def _sent(chosen: object, task: Task, uplink: Uplink, occasion: Occasion, last: State) -> Sent:
    """Check what the function returned, and encode it."""
    checked = task.checked(chosen)
    if is_open_loop(uplink.scheme):
        checked = _without_precoder(checked)
    elif isinstance(checked, Selection):
        if task.options["subbands"] is not None and checked.subband_cqi is None:
            raise ValueError("it has no subbands; pass subbands on to csi.select")
        if task.codebook._intervals is None:
            return uplink.send(occasion, checked, last)
        # csi.select rates a CQI on all times, and not on the slots that time_cqi names.
        checked._check_codebook(task.codebook, uplink.scheme._codec.owner)
        checked = {"rank": checked.rank, "pmi": checked.pmi}
    if "cqi" not in checked:
        checked = with_cqis(checked, task, uplink)
    sent = uplink.send_values(occasion, checked, last)
    task.check_batch(sent.bits.shape[:-1])
    return sent


def _without_precoder(chosen: Selection | dict[str, Any]) -> dict[str, Any]:
    """Keep what open loop reports. A selection's CQIs are for one precoder, which is not sent."""
    if isinstance(chosen, Selection):
        return {"rank": chosen.rank}
    return {name: value for name, value in chosen.items() if name not in _PMI_KEYS}


def _gathered(groups: list[tuple[tuple[Any, ...], Sent]], batch: tuple[int, ...]) -> Sent:
    """Put each group's reports in their places in the batch."""
    longest = max(sent.bits.shape[-1] for _, sent in groups)
    bits = np.full((*batch, longest), -1, np.int8)
    precoder = None
    for index, sent in groups:
        bits[(*index, slice(sent.bits.shape[-1]))] = sent.bits
        if sent.precoder is not None:
            if precoder is None:
                precoder = np.empty(batch + sent.precoder.shape[1:], sent.precoder.dtype)
            precoder[index] = sent.precoder
    return Sent(bits, precoder)
