"""Allocation of layers to users."""

import itertools
import re

import numpy as np
import pytest

from csicodebook import layers

# Every list of ranks that fits 8 layers, padded with users who are not served.
CELLS = np.array(
    [
        np.pad(np.diff([0, *cuts]), (0, 8 - count))
        for count in range(1, 9)
        for cuts in itertools.combinations(range(1, 9), count)
    ]
)
BY_BLOCKS = layers.transport_blocks(1), layers.transport_blocks(2)
JOINT = layers.joint(8, blocks=1), layers.joint(8)


def adjacent_largest_first(ranks):
    result, start = [()] * len(ranks), 0
    for user in np.argsort(-ranks, kind="stable"):
        result[user] = tuple(range(start, start + ranks[user]))
        start += ranks[user]
    return result


@pytest.mark.parametrize(
    "table",
    [
        *(make(8) for make in (layers.bitmap, layers.indexed, layers.subset_indicator)),
        *(layers.grouped(8), layers.selected(8), layers.selected(8).with_total_rank()),
        *(layers.joint(8, blocks="any"), BY_BLOCKS, JOINT),
    ],
)
def test_every_mix_of_ranks_is_served(table):
    users = layers.allocate(CELLS, table)
    assert users.layers.tolist() == [adjacent_largest_first(cell) for cell in CELLS]
    assert np.array_equal(users.valid, CELLS > 0)
    assert (users.index[CELLS == 0] == -1).all()
    one, two = table if isinstance(table, tuple) else (table, table)
    for told_by, who in (one, CELLS == 1), (two, CELLS > 1):
        assert told_by.decode(users.index[who]) == users[who]
    alone = np.count_nonzero(CELLS, axis=1) == 1
    assert set(users.mode[alone, 0]) <= {"su", "su/mu"}
    assert set(users.mode[~alone, 0]) <= {"mu", "su/mu"}
    if users.total_rank is not None:
        assert np.array_equal(users.total_rank, np.where(CELLS, CELLS.sum(1, keepdims=True), -1))


@pytest.mark.parametrize(("start", "pairs"), [(0, [(0, 2), (2, 3), (5, 3)]), (2, [(2, 3), (5, 5)])])
def test_figures_8_and_9(start, pairs):
    users = layers.allocate([m for _, m in pairs], layers.grouped(8), order="given", start=start)
    assert [(user.start, user.rank) for user in users] == pairs
    assert users.index.tolist() == [8 * n + m - 1 for n, m in pairs]


def test_a_reversed_table_fills_from_the_last_layer():
    forward = layers.allocate(CELLS, layers.selected(8))
    backward = layers.allocate(CELLS, layers.selected(8, reverse=True))
    assert np.array_equal(backward.index, forward.index)
    assert np.array_equal(backward.bitmap, forward.bitmap[..., ::-1])


def test_reserved_layers_count_towards_the_total_rank():
    users = layers.allocate([2, 1], layers.joint(8, blocks="any").restrict(avoid=[0, 1]))
    assert (users.layers.tolist(), users.total_rank.tolist()) == ([(2, 3), (4,)], [5, 5])


def test_users_share_one_type_of_port():
    tables = layers.two_port_types(1), layers.two_port_types(2)
    assert layers.allocate([1, 1], tables).walsh_length.tolist() == [2, 2]
    assert layers.allocate([1, 1, 1], tables).walsh_length.tolist() == [4, 4, 4]
    assert layers.allocate([1, 2], tables).index.tolist() == [4, 0]


def test_dci_2c_uses_orthogonal_ports_before_a_second_identity():
    tables = layers.dci_2c(1), layers.dci_2c(2)
    cells = [[1, 1, 0, 0], [1, 1, 1, 1], [2, 2, 0, 0], [1, 2, 1, 0], [0, 5, 0, 0]]
    expected = [[0, 2, -1, -1], [0, 2, 1, 3], [0, 1, -1, -1], [1, 0, 3, -1], [-1, 4, -1, -1]]
    assert layers.allocate(cells, tables).index.tolist() == expected


def test_a_solution_is_found_whenever_one_exists():
    rng = np.random.default_rng(5)
    outcomes = set()
    for _ in range(200):
        rows = [set(rng.choice(6, rng.integers(1, 4), replace=False).tolist()) for _ in range(9)]
        table, ranks = layers.LayerTable(rows, 6), rng.integers(1, 4, rng.integers(2, 4))
        picks = itertools.product(*([row for row in rows if len(row) == rank] for rank in ranks))
        exists = any(len(set().union(*pick)) == ranks.sum() for pick in picks)
        outcomes.add(exists)
        if exists:
            users = layers.allocate(ranks, table)
            assert np.array_equal(users.rank, ranks) and users.bitmap.sum(0).max() == 1
        else:
            with pytest.raises(ValueError, match=r"^ranks"):
                layers.allocate(ranks, table)
    assert outcomes == {True, False}


def test_a_hopeless_search_ends():
    # Two odd stretches of layers cannot be tiled by pairs.
    table = layers.grouped(64, wrap=False).restrict(avoid=[31, 63])
    with pytest.raises(ValueError, match=r"too long|cannot serve"):
        layers.allocate([2] * 31, table)


@pytest.mark.parametrize(
    ("ranks", "table", "message"),
    [
        ([[1, 1], [5, 4]], BY_BLOCKS, "ranks[1] is [5, 4]; that is 9 layers, and there are 8"),
        ([2, -1], BY_BLOCKS, "ranks[1] is -1; it must be in 0..8"),
        ([2, 1], JOINT[1], "ranks[1] is 1; joint(8, blocks=2) has no row of that rank"),
        ([3, 2], layers.reference_ports(2), "ranks is [3, 2]; the rows of reference_ports"),
        ([1] * 5, layers.dci_2c(1), "cannot serve these users together"),
        ([1], (layers.selected(4), layers.selected(8)), "must have the same layers"),
    ],
)
def test_errors(ranks, table, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        layers.allocate(ranks, table)
