"""Running blocks of drops, here or on a Dask cluster."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, TypeVar

from ... import _extras
from ..._args import check

_Plan = TypeVar("_Plan")
_Result = TypeVar("_Result")

_TASKS_AHEAD_PER_THREAD = 4


def check_client(client: Any) -> None:
    if client is None:
        return
    if not isinstance(client, _extras.require("distributed").Client) or client.asynchronous:
        raise TypeError(
            f"client is {check.shown(client)}; it must be a synchronous dask.distributed.Client"
        )
    if client.status != "running":
        raise ValueError(f"client has status {client.status!r}; it must be running")


def in_order(
    work: Callable[[_Plan, Any], _Result], plan: _Plan, blocks: Iterable[Any], client: Any
) -> Generator[_Result, None, None]:
    """``work(plan, block)`` for each block, in order whichever finishes first."""
    if client is None:
        yield from (work(plan, block) for block in blocks)
        return
    # The plan is the result of a task, not scattered data, so the cluster can make it again when
    # the worker that holds it dies. Pickling also stops Dask from searching it for futures.
    shared = client.submit(pickle.loads, pickle.dumps(plan), pure=False)
    waiting = iter(blocks)
    pending = deque[Any]()
    try:
        while True:
            ahead = _TASKS_AHEAD_PER_THREAD * max(2, sum(client.nthreads().values()))
            for block in islice(waiting, max(0, ahead - len(pending))):
                pending.append(
                    client.submit(_on_worker, work, shared, pickle.dumps(block), pure=False)
                )
            if not pending:
                return
            yield pending[0].result()
            pending.popleft()
    finally:
        if client.status == "running":
            client.cancel([shared, *pending])


def _on_worker(work: Callable[[_Plan, Any], _Result], plan: _Plan, block: bytes) -> _Result:
    return work(plan, pickle.loads(block))
