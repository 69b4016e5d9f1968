"""Lets ``dask.compute``, ``dask.persist`` and a cluster's client take a whole selection."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _extras


class Pending(NamedTuple):
    """An object that is not yet computed."""

    arrays: list[Any]
    #: Makes the object from each Dask array's computed blocks, in nested lists.
    finish: Callable[[list[Any]], Any]
    #: Makes the object, still lazy, from other Dask arrays in the place of these.
    rebuild: Callable[[list[Any]], Any]

    @classmethod
    def of_arrays(cls, arrays: list[Any], build: Callable[[list[Any]], Any]) -> "Pending":
        """Describe an object that ``build`` makes from either these arrays or their values."""
        joiners = [array.__dask_postcompute__() for array in arrays]
        return cls(arrays, partial(_joined, build, joiners), build)


def _joined(build: Callable[[list[Any]], Any], joiners: list[Any], blocks: list[Any]) -> Any:
    """Join each array's computed blocks in Dask's own way, and build the object from them."""
    arrays = [
        np.asanyarray(join(array_blocks, *arguments))
        for (join, arguments), array_blocks in zip(joiners, blocks, strict=True)
    ]
    return build(arrays)


def _persisted(graph: Any, rebuild: Any, makers: list[Any], **options: Any) -> Any:
    """Make each array again from the persisted graph, and the lazy object from those."""
    return rebuild([make(graph, *arguments, **options) for make, arguments in makers])


class DaskCollection:
    """Dask's collection protocol. An object with no pending arrays is no collection."""

    __slots__ = ()

    def _pending(self) -> Pending:
        raise NotImplementedError

    def __dask_graph__(self) -> Any:
        graphs = [array.__dask_graph__() for array in self._pending().arrays]
        if not graphs:
            return None
        return _extras.require("dask.highlevelgraph").HighLevelGraph.merge(*graphs)

    def __dask_keys__(self) -> list[Any]:
        return [array.__dask_keys__() for array in self._pending().arrays]

    def __dask_layers__(self) -> tuple[str, ...]:
        return tuple(name for array in self._pending().arrays for name in array.__dask_layers__())

    def __dask_postcompute__(self) -> tuple[Any, tuple[()]]:
        return self._pending().finish, ()

    def __dask_postpersist__(self) -> tuple[Any, tuple[Any, ...]]:
        pending = self._pending()
        makers = [array.__dask_postpersist__() for array in pending.arrays]
        return _persisted, (pending.rebuild, makers)

    # Dask shares work between collections only if they have the very same optimiser.
    @property
    def __dask_optimize__(self) -> Any:
        return self._as_for_arrays("__dask_optimize__")

    @property
    def __dask_scheduler__(self) -> Any:
        return self._as_for_arrays("__dask_scheduler__")

    def _as_for_arrays(self, name: str) -> Any:
        arrays = self._pending().arrays
        return getattr(arrays[0], name) if arrays else None
