"""A scheme's PMI: between the arrays that users see and the columns of the codec.

A grid's PMI is ``i1`` and ``i2``. Any other codebook's is a record of its own fields.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _blocks
from .._args import bitmaps, check
from .._cached import cached_property
from .._codebook import Codebook
from .._display.text import counted
from .._pmi_indices import PmiIndices
from .._selection import Selection
from .._type2 import Type2Codebook
from .._types import ComplexArray, IntArray
from ._codec import Codec, Column
from ._recipe import Recipe


class GridPmi:
    """The two indices of a grid. A ``table`` is a batch of states, as :class:`Codec` has them."""

    #: Whether one record describes the precoders of all subbands.
    has_subband_record = False

    def __init__(self, codec: Codec) -> None:
        self.codec = codec

    @cached_property
    def codebook(self) -> Codebook:
        return Codebook._wrap(self.codec.inner.codebook())

    @cached_property
    def subband_codebook(self) -> Codebook:
        return Codebook._wrap(self.codec.inner.subband_codebook(or_wideband=False))

    @property
    def configured_codebook(self) -> Codebook:
        """The codebook that a bitmap refers to. A report with no PMI has other precoders."""
        return Codebook._wrap(self.codec.inner.configured_codebook())

    def facts(self) -> list[str]:
        """Say what a scheme's summary should tell about the codebook."""
        return []

    def lists_by_rank(self) -> dict[int, dict[str, tuple[int, ...]]]:
        return {rank: self.lists(rank) for rank in self.codec.inner.ranks}

    def lists(self, rank: int) -> dict[str, tuple[int, ...]]:
        names = ["i1", "i2"]
        if {"i2", "subband_i2"} <= self.codec.reported:
            names.append("subband_i2")
        lists = self.codec.inner.indices(rank)
        return {name: tuple(lists[name]) for name in names}

    def of_selection(self, selection: Selection) -> dict[str, Any]:
        """Give the encoder's keywords for a selection's PMI."""
        i1 = selection.i1
        i2 = selection.i2
        is_by_subband = i2.ndim > selection.rank.ndim
        if self.codec.has_only_subband_i2:
            return {"i1": i1, "i2": i2 if is_by_subband else i2[..., None]}
        reports_subband_i2 = "subband_i2" in self.codec.reported
        if not is_by_subband:
            subband_i2 = getattr(selection, "subband_i2", None)
            if reports_subband_i2 and subband_i2 is not None:
                return {"i1": i1, "i2": i2, "subband_i2": subband_i2}
            return {"i1": i1, "i2": i2}
        if reports_subband_i2:
            return {"i1": i1, "subband_i2": i2}
        raise ValueError(
            f"selection has an i2 for each subband, but {self.codec.owner} reports one for the "
            "band; use scheme.select, or select with pmi='wideband'"
        )

    def of_named(self, pmi: Mapping[str, Any] | None, rank: Any) -> dict[str, Any]:
        """Give the encoder's keywords for a PMI under the standard's names, or as i1 and i2."""
        if pmi is None:
            return {}
        parts = dict(pmi)
        names = {flat_name: self._indices.names(flat_name) for flat_name in ("i1", "i2")}
        if self.codec.has_only_i1:
            # A state holds -1 for the i2 that is never sent.
            i2_parts = [check.integers(name, parts.get(name, -1)) for name in (*names["i2"], "i2")]
            if all((part == -1).all() for part in i2_parts):
                for name in (*names.pop("i2"), "i2"):
                    parts.pop(name, None)
        if parts.keys() == names.keys():
            return parts
        wanted = [name for part_names in names.values() for name in part_names]
        if parts.keys() != set(wanted):
            present = ", ".join(map(str, parts)) or "no arrays"
            raise ValueError(f"pmi has {present}; it must have {', '.join(wanted)}")

        ranks = check.integers("rank", rank)
        legal_ranks = list(self.codebook.ranks)
        check.every("rank", ranks, np.isin(ranks, legal_ranks), f"the ranks are {legal_ranks}")
        keywords = {}
        for flat_name, part_names in names.items():
            is_by_subband = flat_name == "i2" and self.codec.has_only_subband_i2
            keywords[flat_name] = self._indices.join(
                rank=ranks[..., None] if is_by_subband else ranks,
                parts={name: parts[name] for name in part_names},
            )
        return keywords

    @cached_property
    def _indices(self) -> PmiIndices:
        return self.codebook._pmi_indices(self.codebook.ranks)

    def i1(self, table: IntArray) -> IntArray:
        return self.codec.view(table, "i1")

    def i2(self, table: IntArray) -> IntArray:
        codec = self.codec
        if codec.has_only_subband_i2:
            is_pending = codec.view(table, "pending")[..., None] == 1
            return self._subband_i2(table, fills_gaps=is_pending)
        if codec.has_only_i1:
            return np.broadcast_to(np.int64(-1), table.shape[:-1])
        return codec.view(table, "i2")

    def grid_indices(self, table: IntArray) -> tuple[IntArray, IntArray]:
        return self.i1(table)[..., None], self._subband_i2(table, fills_gaps=True)

    def summary(self, table: IntArray) -> dict[str, IntArray]:
        """Give the indices that a state shows of itself."""
        return {"i1": self.i1(table), "i2": self.i2(table)}

    def named(self, table: IntArray) -> dict[str, IntArray]:
        return self._indices.named(self.codec.view(table, "rank"), self.summary(table))

    def precoders(self, table: IntArray, layers: int | None, by_subband: bool) -> ComplexArray:
        """Build the precoders, with an axis of subbands if the PMI has one or ``by_subband``.

        Without ``layers`` they have as many columns as the largest rank.
        """
        by_subband = by_subband or self.codec.has_only_subband_i2
        if table.ndim == 1 and layers is None and not by_subband:
            # One handset's precoder is quicker to build without arrays.
            row = table.tolist()
            indices = [row[c.start] if c.stop > c.start else c.initial for c in self._columns]
            return self.codebook._grid().rebuild_one(indices[0], indices[1], indices[2], True)
        rank, i1, i2 = (self.codec.view(table, column.name) for column in self._columns)
        if by_subband:
            i2 = self._subband_i2(table, fills_gaps=True)
        return self.codebook._rebuild(
            rank,
            pmi={"i1": i1, "i2": i2},
            layers=layers or int(rank.max(initial=1)),
            subbands=i2.shape[-1] if by_subband else None,
        )

    @cached_property
    def _columns(self) -> list[Column]:
        return [self.codec.columns[name] for name in ("rank", "i1", "i2")]

    def _subband_i2(self, table: IntArray, fills_gaps: Any) -> IntArray:
        """Give each subband's i2. Where ``fills_gaps``, one that is missing is the wideband i2."""
        wideband = self.codec.view(table, "i2")[..., None]
        reported = self.codec.view(table, "subband_i2")
        if not reported.shape[-1]:
            return wideband
        i2 = np.empty(reported.shape, np.int64)
        fallback = np.where(fills_gaps, wideband, -1)
        for tile in _blocks.tiles(table.shape[:-1], _blocks.COPIED_AT_ONCE // reported.shape[-1]):
            i2[tile] = np.where(reported[tile] < 0, fallback[tile], reported[tile])
        i2.flags.writeable = False
        return i2


class RecordPmi:
    """The fields of a Type II codebook, behind the methods of :class:`GridPmi`."""

    def __init__(self, codec: Codec, recipe: Recipe, subbands: int | None) -> None:
        codebook: Type2Codebook = recipe["codebook"]
        for bits, *_ in recipe.get("restrictions", []):
            codebook = codebook._restricted(bitmaps.Restriction(bits=bits))
        self.codebook = codebook._restricted(bitmaps.Restriction(ranks=codec.inner.ranks))
        self.subband_codebook = self.codebook
        self.configured_codebook = self.codebook
        #: N3, or None for a wideband PMI.
        self.subbands = subbands
        self.has_subband_record = subbands is not None
        self.codec = codec

    def facts(self) -> list[str]:
        return [self.codebook.name]

    def lists_by_rank(self) -> dict[int, dict[str, tuple[int, ...]]]:
        return {}

    def lists(self, rank: int) -> dict[str, tuple[int, ...]]:
        raise ValueError(
            f"{self.codec.owner} has no lists of i1 and i2, because a Type II codebook has no "
            "grid; layout shows its fields"
        )

    def of_selection(self, selection: Selection) -> dict[str, Any]:
        precoder = selection.precoder
        subbands = precoder.shape[-3] if precoder.ndim > selection.rank.ndim + 2 else None
        if subbands != self.subbands:
            raise ValueError(
                f"selection has {_band(subbands)}, but {self.codec.owner} reports "
                f"{_band(self.subbands)}; use scheme.select, or give the scheme the right "
                "resource_blocks"
            )
        return self.of_named(selection.pmi, selection.rank)

    def of_named(self, pmi: Mapping[str, Any] | None, rank: Any) -> dict[str, Any]:
        if pmi is None:
            names = ", ".join(column.name for column in self.codec.pmi)
            raise TypeError(
                f"pmi is None, but {self.codec.owner} has no i1 and i2; it needs {names}"
            )
        record = self.codebook._record(1, pmi, self.subbands)
        if record.subbands != self.subbands:
            raise ValueError(
                f"pmi has {_band(record.subbands)}, but {self.codec.owner} reports one precoder"
            )
        return self._with_layers(record.pmi, old=record.layers, new=self.codec.inner.max_rank)

    def i1(self, table: IntArray) -> None:
        return None

    i2 = i1

    def grid_indices(self, table: IntArray) -> tuple[IntArray, IntArray]:
        zeros = np.zeros((*table.shape[:-1], 1), np.int64)
        return zeros, zeros

    def summary(self, table: IntArray) -> dict[str, IntArray]:
        """Give only the beams, since the coefficients are too many to show."""
        return {name: value for name, value in self.named(table).items() if name in ("i11", "i12")}

    def named(self, table: IntArray) -> dict[str, IntArray]:
        return {column.name: self.codec.view(table, column.name) for column in self.codec.pmi}

    def precoders(self, table: IntArray, layers: int | None, by_subband: bool) -> ComplexArray:
        rank = self.codec.view(table, "rank")
        layers = layers or int(rank.max(initial=1))
        pmi = self._with_layers(self.named(table), old=self.codec.inner.max_rank, new=layers)
        for name, values in pmi.items():
            # An omitted index counts as the first legal one.
            if values.min(initial=0) < 0:
                pmi[name] = np.where(values < 0, self.codec.columns[name].initial, values)
        precoders = self.codebook._rebuild(rank, pmi, layers, self.subbands)
        if by_subband and self.subbands is None:
            return precoders[..., None, :, :].repeat(len(self.codec.sizes) or 1, axis=-3)
        return precoders

    def _with_layers(self, pmi: Mapping[str, IntArray], old: int, new: int) -> dict[str, IntArray]:
        """Cut a PMI that has room for ``old`` layers to ``new`` ones, or pad it with zeros."""
        resized = dict(pmi)
        if old != new:
            batch = pmi[self.codebook._first_index].shape
            common = self.codebook._pmi_shapes(min(old, new), self.subbands)
            for name, shape in self.codebook._pmi_shapes(new, self.subbands).items():
                kept: tuple[Any, ...] = (..., *map(slice, common[name]))
                resized[name] = np.zeros(batch + shape, np.int64)
                resized[name][kept] = pmi[name][kept]
        return resized


def _band(subbands: int | None) -> str:
    return "one wideband precoder" if subbands is None else counted(subbands, "precoder")
