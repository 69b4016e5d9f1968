"""A scheme's PMI: between the arrays that users see and the columns of the codec.

A grid's PMI is ``i1`` and ``i2``. Any other codebook's is a record of its own fields.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._args import check
from .._cached import cached_property
from .._codebook import Codebook
from .._display.text import counted
from .._select import Selection
from .._select.pmi import named_pmi, pmi_fields
from .._type2 import Type2Codebook
from .._types import ComplexArray, IntArray
from . import _pieces
from ._codec import Codec, Column
from ._recipe import Recipe


class GridPmi:
    """The two indices of a grid. Tables are those of :class:`Codec`."""

    def __init__(self, codec: Codec) -> None:
        self.codec = codec

    @cached_property
    def codebook(self) -> Codebook:
        return Codebook._wrap(self.codec.inner.codebook())

    @cached_property
    def subband_codebook(self) -> Codebook:
        return Codebook._wrap(self.codec.inner.subband_codebook(False))

    def lists(self, rank: int) -> dict[str, tuple[int, ...]]:
        names = ("i1", "i2", "subband_i2")[: 2 + ({"i2", "subband_i2"} <= self.codec.reported)]
        lists = self.codec.inner.indices(rank)
        return {name: tuple(lists[name]) for name in names}

    def of_selection(self, selection: Selection) -> dict[str, Any]:
        """The encoder's keywords."""
        i1 = selection.i1
        i2 = selection.i2
        codec = self.codec
        by_subband = i2.ndim > selection.rank.ndim
        if codec.has_only_subband_i2:
            return {"i1": i1, "i2": i2 if by_subband else i2[..., None]}
        if not by_subband:
            own = getattr(selection, "subband_i2", None) if "subband_i2" in codec.reported else None
            return {"i1": i1, "i2": i2} if own is None else {"i1": i1, "i2": i2, "subband_i2": own}
        if "subband_i2" in codec.reported:
            return {"i1": i1, "subband_i2": i2}
        raise ValueError(
            f"selection has an i2 for each subband, but scheme {codec.inner.name!r} reports one "
            "for the band; use scheme.select, or select with pmi='wideband'"
        )

    def of_named(self, pmi: Mapping[str, Any] | None, rank: Any) -> dict[str, Any]:
        """The encoder's keywords, from the standard's indices."""
        if pmi is None:
            return {}
        fields = pmi_fields(self.codebook, self.codebook.ranks)
        names = list(next(iter(fields.values())))
        if self.codec.has_only_i1 and np.all(check.integers("i2", pmi.get("i2", -1)) == -1):
            # A state holds -1 for the i2 that is never sent.
            pmi = {name: index for name, index in pmi.items() if name != "i2"}
            names = [name for name in names if name != "i2"]
        if pmi.keys() == {name[:2] for name in names}:
            return dict(pmi)
        if pmi.keys() != set(names):
            found = ", ".join(map(str, pmi)) or "no arrays"
            raise ValueError(f"pmi has {found}; it must have {', '.join(names)}")
        ranks = check.integers("rank", rank)
        flat = {name[:2]: np.int64(0) for name in names}
        check.every("rank", ranks, np.isin(ranks, list(fields)), f"the ranks are {list(fields)}")
        for name in names:
            index = name[:2]
            part = check.integers(name, pmi[name])
            size = np.take([fields.get(r, {}).get(name, 1) for r in range(max(fields) + 1)], ranks)
            size = size[..., None] if index == "i2" and self.codec.has_only_subband_i2 else size
            check.broadcast_shape(**{name: part.shape, "the indices before": flat[index].shape})
            check.broadcast_shape(**{name: part.shape, "rank": size.shape})
            rule = f"in 0..{size.max() - 1}" if ranks.ndim == 0 else "below its size at that rank"
            check.every(name, part, (part >= 0) & (part < size), f"it must be {rule}")
            flat[index] = flat[index] * size + part
        return flat

    def i1(self, table: IntArray) -> IntArray | None:
        return self.codec.view(table, "i1")

    def i2(self, table: IntArray) -> IntArray | None:
        codec = self.codec
        if codec.has_only_subband_i2:
            return self._each_i2(table, codec.view(table, "pending")[..., None] == 1)
        if codec.has_only_i1:
            return np.broadcast_to(np.int64(-1), table.shape[:-1])
        return codec.view(table, "i2")

    def named(self, table: IntArray) -> dict[str, IntArray]:
        fields = pmi_fields(self.codebook, self.codebook.ranks)
        rank = self.codec.view(table, "rank")
        return named_pmi(fields, rank, {"i1": self.i1(table), "i2": self.i2(table)})

    def precoders(self, table: IntArray, layers: int | None, by_subband: bool) -> ComplexArray:
        """They have an axis of subbands if the PMI has one, or with ``by_subband``.

        Without ``layers`` they have as many columns as the largest rank.
        """
        by_subband = by_subband or self.codec.has_only_subband_i2
        if table.ndim == 1 and layers is None and not by_subband:
            row = table.tolist()
            own = [row[c.start] if c.stop > c.start else c.initial for c in self._indices]
            return self.codebook._core.rebuild_one(own[0], own[1], own[2], True)
        rank, i1, i2 = (self.codec.view(table, column.name) for column in self._indices)
        i2 = self._each_i2(table, True) if by_subband else i2
        return self.codebook._sent(rank, i1, i2, layers or int(rank.max(initial=1)))

    @cached_property
    def _indices(self) -> list[Column]:
        return [self.codec.columns[name] for name in ("rank", "i1", "i2")]

    def _each_i2(self, table: IntArray, where: Any) -> IntArray:
        """Each subband's own i2. ``where`` says whose missing ones become the wideband one."""
        wideband = self.codec.view(table, "i2")[..., None]
        own = self.codec.view(table, "subband_i2")
        if not own.shape[-1]:
            return wideband
        where = np.broadcast_to(where, wideband.shape)

        def known(at: Any) -> IntArray:
            return np.asarray(np.where((own[at] < 0) & where[at], wideband[at], own[at]))

        i2 = _pieces.build(own.shape, np.int64, known, table.ndim - 1)
        i2.flags.writeable = False
        return i2


class RecordPmi:
    """The fields of a Type II codebook, behind the methods of :class:`GridPmi`."""

    def __init__(self, codec: Codec, recipe: Recipe, subbands: int | None) -> None:
        codebook: Type2Codebook = recipe["codebook"]
        for bitmap, *_ in recipe.get("restrictions", []):
            codebook = codebook if bitmap is None else codebook.restrict(bitmap[::-1])
        ranks = sum(1 << rank - 1 for rank in codec.inner.ranks)
        self.codebook = self.subband_codebook = codebook.restrict(rank_bitmap=ranks)
        #: N3, or None for a wideband PMI.
        self.subbands = subbands
        self.codec = codec
        self._owner = f"scheme {codec.inner.name!r}"

    def lists(self, rank: int) -> dict[str, tuple[int, ...]]:
        raise ValueError(
            f"{self._owner} has no lists of i1 and i2, because a Type II codebook has no grid; "
            "layout shows its fields"
        )

    def of_selection(self, selection: Selection) -> dict[str, Any]:
        found = selection.precoder.shape[selection.rank.ndim : -2]
        if found != (() if self.subbands is None else (self.subbands,)):
            raise ValueError(
                f"selection has {_band(*found)}, but {self._owner} reports {_band(self.subbands)}; "
                "use scheme.select, or give the scheme the right resource_blocks"
            )
        return self.of_named(selection.pmi, selection.rank)

    def of_named(self, pmi: Mapping[str, Any] | None, rank: Any) -> dict[str, Any]:
        if pmi is None:
            names = ", ".join(column.name for column in self.codec.pmi)
            raise TypeError(f"pmi is None, but {self._owner} has no i1 and i2; it needs {names}")
        _, arrays, layers, subbands = self.codebook._record(1, pmi, self.subbands)
        if subbands != self.subbands:
            raise ValueError(f"pmi has {_band(subbands)}, but {self._owner} reports one precoder")
        return self._with_layers(arrays, layers, self.codec.inner.max_rank)

    def i1(self, table: IntArray) -> IntArray | None:
        return None

    i2 = i1

    def named(self, table: IntArray) -> dict[str, IntArray]:
        return {column.name: self.codec.view(table, column.name) for column in self.codec.pmi}

    def precoders(self, table: IntArray, layers: int | None, by_subband: bool) -> ComplexArray:
        rank = self.codec.view(table, "rank")
        layers = layers or int(rank.max(initial=1))
        pmi = self._with_layers(self.named(table), self.codec.inner.max_rank, layers)
        for name, values in pmi.items():
            if values.min(initial=0) < 0:
                pmi[name] = np.where(values < 0, self.codec.columns[name].initial, values)
        precoders = self.codebook._sent_pmi(rank, pmi, layers, self.subbands)
        if by_subband and self.subbands is None:
            return precoders[..., None, :, :].repeat(len(self.codec.sizes) or 1, axis=-3)
        return precoders

    def _with_layers(self, pmi: Mapping[str, IntArray], old: int, new: int) -> dict[str, IntArray]:
        """A PMI with room for ``old`` layers, cut to ``new`` or padded with zeros."""
        resized = dict(pmi)
        if old != new:
            batch = pmi["i11"].shape
            common = self.codebook._pmi_shapes(min(old, new), self.subbands)
            for name, shape in self.codebook._pmi_shapes(new, self.subbands).items():
                kept: tuple[Any, ...] = (..., *map(slice, common[name]))
                resized[name] = np.zeros(batch + shape, np.int64)
                resized[name][kept] = pmi[name][kept]
        return resized


def _band(subbands: int | None = None) -> str:
    return "one wideband precoder" if subbands is None else counted(subbands, "precoder")
