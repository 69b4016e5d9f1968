"""Finds the CQIs of a rank and PMI that a user's ``select`` has chosen."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._args import check
from ..._core import select as core
from ..._select import cqi
from ..._select.layout import Layout
from ..._select.request import Request, Split
from ..._types import ComplexArray, IntArray
from ...feedback._values import values_of
from .._phy.receiver import is_open_loop
from .uplink import Uplink
from .user_task import Task

_CQIS = ("cqi", "subband_cqi", "second_cqi", "second_subband_cqi")


def with_cqis(values: Mapping[str, Any], task: Task, uplink: Uplink) -> dict[str, Any]:
    """Add the CQIs to some arguments of ``Scheme.encode``."""
    if is_open_loop(uplink.scheme):
        return {**_open_loop(values["rank"], task, uplink), **values}
    return {**_closed_loop(values, task, uplink), **values}


def _open_loop(rank: IntArray, task: Task, uplink: Uplink) -> dict[str, Any]:
    """Rate the transmit diversity or the cycle of CDD that goes with each rank."""
    scheme = uplink.scheme
    snr_db = task.options["snr_db"]
    rated = scheme.select(task.H, snr_db=snr_db, freq_axis=1, hold_rank=rank, phy=uplink.phy)
    return values_of(rated, scheme._pmi)


def _closed_loop(values: Mapping[str, Any], task: Task, uplink: Uplink) -> dict[str, IntArray]:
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
    i1 = _index("i1", indices.get("i1", first_allowed[rank, 0]), rank.shape)
    i2 = indices.get("subband_i2", indices.get("i2", first_allowed[rank, 1][by_report]))
    i2 = _index("i2", i2, (len(rank), subbands) if subbands else rank.shape)
    return codebook.precoder(rank[by_report], i1[by_report], i2)


def _index(name: str, value: object, shape: tuple[int, ...]) -> IntArray:
    """Read an index for each report, or for each of its subbands."""
    index = check.integers(name, value)
    try:
        return np.broadcast_to(index, shape)
    except ValueError:
        raise ValueError(f"{name} has shape {index.shape}; it must broadcast to {shape}") from None
