"""Has the user's function select in place of ours, and sends what it chose."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..._args import check
from ..._args.user_function import UserFunction
from ..._codebook import Codebook
from ..._compressor import Compressor
from ..._core import select as core
from ..._select import cqi
from ..._select.layout import Layout
from ..._select.request import Request, Split
from ..._selection import Selection
from ..._types import ComplexArray, FloatArray, IntArray
from ...feedback import Occasion, State
from ...feedback._values import held_levels
from .uplink import Sent, Uplink

_CQIS = ("cqi", "subband_cqi", "second_cqi", "second_subband_cqi")


class Task(NamedTuple):
    """One call of the user's function."""

    H: ComplexArray
    #: It allows only what these handsets may report.
    codebook: Codebook
    #: The keyword arguments.
    options: dict[str, Any]

    @classmethod
    def of(cls, H: ComplexArray, codebook: Codebook, options: dict[str, Any]) -> "Task":
        """Take ``[reports, times, samples, rx, tx]``. Only a Doppler report keeps the times."""
        if codebook._intervals is None:
            return cls(H[:, 0], codebook, options)
        return cls(H.swapaxes(1, 2), codebook, options | {"time_axis": 2})

    def call(self, select: UserFunction) -> object:
        return select(self.H.copy(), self.codebook, **self.options)

    def checked(self, chosen: object) -> Selection | dict[str, Any]:
        """Check what the function returned. A dictionary gets a rank for each report."""
        if isinstance(chosen, Selection):
            selection = chosen.compute()
            self._check_rank(selection.rank)
            return selection
        if not isinstance(chosen, Mapping):
            raise TypeError(
                f"it is {check.shown(chosen)}; it must be a Selection, or a dictionary of the "
                "arguments of Scheme.encode, such as rank, i1, i2 and cqi"
            )
        if isinstance(self.codebook, Compressor):
            raise TypeError(f"{self.codebook.name} has no indices, so it must be a Selection")
        values = {name: value for name, value in chosen.items() if value is not None}
        if parts := [name for name in values if re.fullmatch(r"i[12]\d+|tpmi", str(name))]:
            raise TypeError(f"it has the key {parts[0]}; put the standard's indices in its key pmi")
        ranks = self.codebook.ranks
        if "rank" not in values and len(ranks) > 1:
            raise ValueError(f"rank is missing, and the codebook offers {list(ranks)}")
        rank = check.integers("rank", values.get("rank", ranks[0]))
        values["rank"] = np.full(len(self.H), rank) if rank.ndim == 0 else rank
        self._check_rank(values["rank"])
        return values

    def check_batch(self, shape: tuple[int, ...]) -> None:
        if shape != self.H.shape[:1]:
            raise ValueError(f"the reports have shape {shape}, for {len(self.H)} channels")

    def _check_rank(self, rank: IntArray) -> None:
        self.check_batch(rank.shape)
        ranks = list(self.codebook.ranks)
        check.every("rank", rank, np.isin(rank, ranks), f"the codebook allows {ranks}")


def selector(function: object) -> UserFunction:
    """Check the argument ``select``."""
    return UserFunction("select", function, "csi.select is")


@contextmanager
def blaming(select: UserFunction) -> Iterator[None]:
    """Name the function in any error about what it returned."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{select.label} returned no valid report: {error}") from None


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
    if search.has_both_i2 and has_subbands:
        codebook = search._subband_codebook
    elif search.has_both_i2 and len(held) < 2:
        codebook = search._codebook_for_i1
    ranks = held[:1] or uplink.ranks
    if list(codebook.ranks) != ranks:
        codebook = codebook.restrict(rank_bitmap=sum(2 ** (rank - 1) for rank in ranks))
    if len(held) > 1:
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


def _sent(chosen: object, task: Task, uplink: Uplink, occasion: Occasion, last: State) -> Sent:
    """Check what the function returned, and encode it."""
    checked = task.checked(chosen)
    if isinstance(checked, Selection):
        if task.options["subbands"] is not None and checked.subband_cqi is None:
            raise ValueError("it has no subbands; pass subbands on to csi.select")
        if task.codebook._intervals is None:
            return uplink.send(occasion, checked, last)
        # csi.select rates a CQI on all times, and not on the slots that time_cqi names.
        checked._check_codebook(task.codebook, uplink.scheme._codec.owner)
        checked = {"rank": checked.rank, "pmi": checked.pmi}
    if "cqi" not in checked:
        checked = _cqis(checked, task, uplink) | checked
    sent = uplink.send_values(occasion, checked, last)
    task.check_batch(sent.bits.shape[:-1])
    return sent


def _cqis(values: Mapping[str, Any], task: Task, uplink: Uplink) -> dict[str, IntArray]:
    """Rate the precoders that some arguments of ``Scheme.encode`` name."""
    codebook = task.codebook
    request = Request.of(task.options)
    layout = Layout.of(task.H, codebook.ports, request)
    split = Split.of(request, codebook, layout.frequencies)
    W = _precoders(values, task, uplink, subbands=len(split.pmi) if split.pmi else None)

    ranks = np.unique(values["rank"]).tolist()
    call = core.Call(
        codebook._offering({rank: W[..., :rank] for rank in ranks}),
        ranks=ranks,
        metric=request.metric,
        thresholds=cqi.thresholds(request.cqi_table),
        cqi_subbands=split.cqi,
        pmi_subbands=split.pmi,
        phy=None if uplink.phy is None else uplink.phy._core,
        time_cqi=uplink.scheme._time_cqi,
    )
    rated = call.run(layout, [values["rank"]])
    reported = uplink.scheme._codec.reported
    return {name: rated[name] for name in _CQIS if name in rated and name in reported}


def _precoders(
    values: Mapping[str, Any], task: Task, uplink: Uplink, subbands: int | None
) -> ComplexArray:
    """Build the precoders in the shape that a selection has them."""
    codebook = task.codebook
    rank = values["rank"]
    pmi = uplink.scheme._pmi.of_named(values.get("pmi"), rank=rank)
    if codebook._reports_eigenvectors:
        return codebook._rebuild(rank, pmi, uplink.scheme.max_rank, subbands)

    # An index may be left out where only one value is allowed.
    indices = {**values, **pmi}
    first_allowed = np.zeros((codebook.ranks[-1] + 1, 2), np.int64)
    for layers in codebook.ranks:
        first_allowed[layers] = np.argwhere(codebook.allowed(layers))[0]
    by_report = (slice(None), None) if subbands else slice(None)
    i1 = check.integers("i1", indices.get("i1", first_allowed[rank, 0]))
    i2 = indices.get("subband_i2", indices.get("i2", first_allowed[rank, 1][by_report]))
    i2 = np.broadcast_to(
        check.integers("i2", i2), (len(rank), subbands) if subbands else rank.shape
    )
    return codebook.precoder(rank[by_report], np.broadcast_to(i1, rank.shape)[by_report], i2)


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
