"""The groups that a layer table can signal, and the bits that tell users their layers."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from ... import layers

LayerTables: TypeAlias = layers.LayerTable | tuple[layers.LayerTable, layers.LayerTable]
#: The ranks of the users who share a subband, highest first.
_Ranks: TypeAlias = tuple[int, ...]

# The widest of the tables in csicodebook.layers.
_MOST_TABLE_LAYERS = 64
# So many are listed in some seconds. It allows 64 users with up to 4 layers each.
_MOST_GRANTS = 50_000
_REFUSED = -1


class Grants:
    """Numbers each way to share a subband, such as users of ranks (2, 1, 1). Grant 0 is nobody.

    The table must serve a user of each of the ``ranks`` alone, and ``max_users`` together with a
    layer each. Groups with more layers are limited to those that it can signal.
    """

    def __init__(
        self,
        table: LayerTables | None,
        *,
        ranks: list[int],
        ports: int,
        max_users: int,
        layers_per_user: int,
    ) -> None:
        self.max_users = max_users
        self._layers_per_user = min(layers_per_user, ranks[-1]) if max_users > 1 else 1
        self._layer_limit = min(max_users * self._layers_per_user, ports)
        if table is None:
            table = layers.selected(min(max(ranks[-1], self._layer_limit), _MOST_TABLE_LAYERS))
        self._table = table

        #: By rank, the control bits of a user who is served alone.
        self.alone_bits = np.zeros(ranks[-1] + 1, np.int64)
        for rank in ranks:
            self._require([rank])
            self.alone_bits[rank] = self._bits((rank,))
        for users in range(2, max_users + 1):
            self._require([1] * users)

        groups = self._listed()
        numbers = {group: number for number, group in enumerate(groups)}
        #: By grant, the control bits of all its users.
        self.bits = np.array([self._bits(group) for group in groups])
        #: By grant and by the layers that a user has in it, the grant in which it has one more.
        self.grown = [[_REFUSED] * self._layers_per_user for _ in groups]
        for group, row in zip(groups, self.grown, strict=True):
            for had, larger in self._larger(group):
                row[had] = numbers.get(larger, _REFUSED)
        #: The most layers of any group.
        self.max_layers = sum(groups[-1])

    def _listed(self) -> list[_Ranks]:
        """List the groups that can be grown a layer at a time, by their number of layers."""
        # A single layer is only the first step towards a pair, and is never signalled.
        groups: list[_Ranks] = [(), (1,)]
        newest = groups[-1:]
        while newest:
            larger = {larger for group in newest for _, larger in self._larger(group)}
            newest = [group for group in sorted(larger) if self._can_signal(group)]
            groups += newest
            if len(groups) > _MOST_GRANTS:
                raise ValueError(
                    f"max_users is {self.max_users} and layers_per_user is "
                    f"{self._layers_per_user}; together they allow more than {_MOST_GRANTS} ways "
                    "to share a subband, so lower one of them"
                )
        return groups

    def _larger(self, group: _Ranks) -> Iterator[tuple[int, _Ranks]]:
        """Give the layers of each kind of user who may get one more, and the group after that."""
        if sum(group) == self._layer_limit:
            return
        if len(group) < self.max_users:
            yield 0, (*group, 1)
        # A group has two users before either gets a second layer.
        if len(group) > 1:
            for had in set(group) - {self._layers_per_user}:
                # Raising the first user of that rank keeps the ranks in order.
                user = group.index(had)
                yield had, (*group[:user], had + 1, *group[user + 1 :])

    def _require(self, ranks: list[int]) -> None:
        try:
            layers.allocate(ranks, self._table)
        except (TypeError, ValueError) as error:
            raise type(error)(f"layer_table cannot serve users of ranks {ranks}: {error}") from None

    def _can_signal(self, group: _Ranks) -> bool:
        try:
            layers.allocate(group, self._table)
        except ValueError:
            return False
        return True

    def _bits(self, group: _Ranks) -> int:
        if isinstance(self._table, layers.LayerTable):
            return len(group) * self._table.bits
        one_block, two_blocks = self._table
        return sum(one_block.bits if rank == 1 else two_blocks.bits for rank in group)
