"""Round trips, rules at other sizes, subsets, and bad input."""

import itertools
import pickle
import re

import numpy as np
import pytest

from csicodebook import layers


def every_table():
    for n in 1, 2, 3, 4, 5, 8, 11:
        plain = [
            layers.bitmap(n),
            layers.indexed(n),
            layers.subset_indicator(n),
            layers.grouped(n),
            layers.grouped(n, wrap=False),
            layers.selected(n),
            layers.selected(n, reverse=True),
            layers.compact(n),
            layers.transport_blocks(1, n),
        ]
        yield from (layers.joint(n, blocks=1), layers.joint(n, blocks="any"))
        if n > 1:
            plain += [layers.transport_blocks(2, n), layers.selected(n, min_rank=2)]
            plain += [layers.reference_ports(b, n, mu_layers=min(n, 4)) for b in (1, 2)]
            yield layers.joint(n, blocks=2)
            yield from (table.with_total_rank(step=2) for table in plain)
        yield from plain
        yield from (table.with_total_rank() for table in plain)
    for blocks in 1, 2:
        yield from (layers.two_port_types(blocks), layers.dci_2c(blocks))
    yield from (layers.grouped(64), layers.selected(64), layers.selected(8).restrict(mode="su"))
    yield layers.transport_blocks(1).with_total_rank(4)


@pytest.mark.parametrize("table", list(every_table()), ids=lambda table: table.name)
def test_every_value_round_trips(table):
    values = np.arange(2**table.bits)
    payload = table.payload(values)
    assert np.array_equal(payload @ 2 ** np.arange(table.bits)[::-1], values)
    decoded = table.decode(payload=payload, errors="mask")
    assert decoded == table.decode(values, errors="mask")
    assert decoded.valid.sum() == len(table)
    assert not decoded.bitmap[~decoded.valid].any()
    rows = decoded[decoded.valid]
    names = "total_rank", "start", "mode", "n_scid", "walsh_length"
    wanted = {name: getattr(rows, name) for name in names}
    assert np.array_equal(table.encode(rows.layers, **wanted), rows.index)
    assert np.array_equal(table.encode(bitmap=rows.bitmap, **wanted), rows.index)
    assert pickle.loads(pickle.dumps(table)) == table


def runs_largest_first(total):
    """By enumerating every way to serve users in descending order."""
    found = set()

    def place(start, most):
        for count in range(1, min(most, total - start) + 1):
            found.add((count, start))
            place(start + count, count)

    place(0, total)
    return sorted(found)


@pytest.mark.parametrize("n", range(1, 14))
def test_rules_hold_at_any_size(n):
    assert [(row.rank, row.start) for row in layers.selected(n)] == runs_largest_first(n)
    assert [(row.total_rank, row.rank, row.start) for row in layers.joint(n, blocks="any")] == [
        (total, *run) for total in range(1, n + 1) for run in runs_largest_first(total)
    ]
    from_right = [c for k in range(1, n + 1) for c in itertools.combinations(range(n), k)]
    assert layers.indexed(n).rows.layers.tolist() == [
        tuple(n - 1 - position for position in reversed(chosen)) for chosen in from_right
    ]
    table = layers.bitmap(n)
    assert np.array_equal(table.rows.bitmap, table.payload(table.rows.index))
    for row in layers.grouped(n):
        start, count = divmod(row.index, 2 ** (n - 1).bit_length())
        assert set(row.layers) == {(start + k) % n for k in range(count + 1)}


def test_a_pattern_rounds_the_total_rank_up():
    table = layers.selected(8).with_total_rank(step=2)
    index = table.encode([0], total_rank=np.arange(1, 9))
    assert table.decode(index).total_rank.tolist() == [2, 2, 4, 4, 6, 6, 8, 8]
    with pytest.raises(ValueError, match="no such row"):
        table.encode([3], total_rank=3)


def test_restriction_keeps_indices():
    table = layers.selected(8)
    subset = table.restrict(avoid=[0, 1]).restrict(ranks=[2, 3])
    assert (subset.rows.index.tolist(), subset.bits) == ([9, 10, 11, 12, 13, 15, 16, 17], 5)
    assert subset.decode([8, 9, 24], errors="mask").valid.tolist() == [False, True, False]
    assert table.restrict([23, 4]).rows.index.tolist() == [4, 23]
    assert len(table) == 24
    assert layers.subset_indicator(4).restrict(mode="mu").encode([0]) == 8


def test_layers_come_in_many_forms():
    table = layers.selected(8)
    for form in [4, 3], (3, 4), {3, 4}, range(3, 5), np.uint8([3, 4]), [3, -1, 4]:
        assert table.encode(form) == 10
    assert table.encode([(3, 4), [0], range(3)]).tolist() == [10, 0, 14]
    assert table.encode([[[3, 4]], [[0, -1]]]).tolist() == [[10], [0]]
    assert table.encode(table.decode([[1, 10], [23, 4]]).layers).tolist() == [[1, 10], [23, 4]]


def test_an_assignment_owns_its_data():
    index = np.array([10, 24])
    users = layers.selected(8).decode(index, errors="mask")
    for array in index, users.index, users.rank, users.bitmap, users[0].bitmap:
        array[...] = 0
    assert (users.index.tolist(), users.rank.tolist()) == ([10, 24], [2, 0])
    assert (users[0].bitmap.sum(), users[1].layers, bool(users[1])) == (2, (), False)
    assert pickle.loads(pickle.dumps(users)) == users
    assert repr(users[1]) == "<Assignment: index 24, not valid>"


SELECTED, JOINT = layers.selected(8), layers.joint(8)
FAULTS = {
    "index[1, 0] is 24; that value is reserved": lambda: SELECTED.decode([[1], [24]]),
    "index is 32; it must be in 0..31": lambda: SELECTED.decode(32, errors="mask"),
    "index[0] is -1; it must be in 0..31": lambda: SELECTED.payload([-1]),
    "index[1] is 1; that row is outside": lambda: SELECTED.restrict(mode="su").decode([0, 1]),
    "payload[1] is index 31; that value": lambda: SELECTED.decode(payload=[[0] * 5, [1] * 5]),
    "payload has 4 bits on its last axis": lambda: SELECTED.decode(payload=[0] * 4),
    "payload[0, 3] is 2; it must be 0 or 1": lambda: SELECTED.decode(payload=[[0, 0, 0, 2, 0]]),
    "layers[1] is [1, 2]; there is no such row": lambda: SELECTED.encode([[0], [1, 2]]),
    "layers is [1]; that row is outside": lambda: SELECTED.restrict(0).encode([1]),
    "layers is []; there is no such row": lambda: SELECTED.encode([]),
    "layers[1] is 8; it must be in 0..7": lambda: SELECTED.encode([0, 8]),
    "layers[1] is 1 again": lambda: SELECTED.encode([1, 1, 0, 0, 0, 0, 0, 0]),
    "layers is a single number": lambda: SELECTED.encode(3),
    "bitmap has length 2; selected(8) has 8": lambda: SELECTED.encode(bitmap=[1, 0]),
    "total_rank is None": lambda: JOINT.encode([0, 1]),
    "with total_rank=3; there is no such row": lambda: JOINT.encode([2, 3], total_rank=3),
    "total_rank is given, but": lambda: SELECTED.encode([0], total_rank=1),
    "must broadcast": lambda: JOINT.encode([[0, 1]] * 2, total_rank=[2, 3, 4]),
    "mode is 'solo'": lambda: SELECTED.encode([0], mode="solo"),
    "already signals": JOINT.with_total_rank,
    "up_to is 9; it must be in 1..8": lambda: SELECTED.with_total_rank(9),
    "step is 2; it must divide": lambda: SELECTED.with_total_rank(5, step=2),
    "indices[0] is 24": lambda: SELECTED.restrict([24]),
    "avoid[0] is 64": lambda: SELECTED.restrict(avoid=64),
    "would have no row": lambda: SELECTED.restrict(avoid=range(8)),
    "max_layers is 17; it must be in 1..16": lambda: layers.bitmap(17),
    "max_layers is 65; it must be in 1..64": lambda: layers.selected(65),
    "blocks is 3; it must be in 1..2": lambda: layers.transport_blocks(3),
    "rows[1] is [4]; layers must be in 0..3": lambda: layers.LayerTable([[0], [4]], 4),
    "rows[0] is [1, 1]": lambda: layers.LayerTable([[1, 1]], 4),
}


@pytest.mark.parametrize("message", FAULTS)
def test_errors_name_the_value_and_its_position(message):
    with pytest.raises(ValueError, match=re.escape(message)):
        FAULTS[message]()


def awkward_copies(array):
    unaligned = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    unaligned[...] = array
    yield from (unaligned, np.asfortranarray(array), array[::-1].copy()[::-1], array.astype(">i2"))
    yield from (array.astype(np.uint64), array.tolist(), np.repeat(array, 2, -1)[..., ::2])


def test_layout_and_dtype_do_not_matter():
    rng = np.random.default_rng(1)
    index, ranks = rng.integers(8, 14, (3, 4)), rng.integers(0, 3, (5, 4))
    users = SELECTED.decode(index)
    calls = [
        (SELECTED.decode, index),
        (lambda x: SELECTED.payload(x).tolist(), index),
        (lambda x: SELECTED.decode(payload=x), SELECTED.payload(index).astype(int)),
        (lambda x: SELECTED.encode(x).tolist(), np.array(users.layers.tolist())),
        (lambda x: SELECTED.encode(bitmap=x).tolist(), users.bitmap.astype(int)),
        (lambda x: JOINT.encode([0, 1], total_rank=x).tolist(), index - 6),
        (lambda x: layers.allocate(x, SELECTED), ranks),
    ]
    for call, array in calls:
        assert all(call(copy) == call(array) for copy in awkward_copies(array))
    deep = np.full((1,) * (62 if np.__version__ >= "2" else 30), 10)
    assert SELECTED.encode(bitmap=SELECTED.decode(deep).bitmap).shape == deep.shape
    assert layers.allocate(deep - 8, SELECTED).rank.shape == deep.shape
    for shape in (0,), (2, 0), (0, 3):
        empty = np.zeros(shape, int)
        assert SELECTED.encode(SELECTED.decode(empty).layers).shape == shape
        assert SELECTED.decode(payload=SELECTED.payload(empty)).rank.shape == shape
        assert layers.allocate(empty, SELECTED).shape == shape


ODD = [
    *(-2, 2**31 - 1, 2**63, 10**30, 1.5, np.nan, "1", b"1", True, 1j, {1: 2}, object()),
    *([2**62] * 5, [-(2**63)], [np.nan], [[0], 1], [None, "a"], np.array([None])),
]


@pytest.mark.parametrize("value", ODD, ids=range(len(ODD)))
def test_odd_values_get_a_clear_error(value):
    makers = [layers.bitmap, layers.indexed, layers.subset_indicator, layers.grouped, layers.joint]
    makers += [layers.selected, layers.transport_blocks, layers.reference_ports, layers.compact]
    calls = [
        *(*makers, layers.two_port_types, layers.dci_2c),
        *(SELECTED.decode, SELECTED.encode, SELECTED.payload, SELECTED.with_total_rank),
        lambda x: SELECTED.decode(payload=x),
        lambda x: SELECTED.encode(bitmap=x),
        lambda x: SELECTED.encode([0], mode=x),
        lambda x: SELECTED.restrict(avoid=x),
        lambda x: JOINT.encode([0, 1], total_rank=x),
        lambda x: layers.joint(8, blocks=x),
        lambda x: layers.LayerTable([x], 8),
        lambda x: layers.allocate(x, SELECTED),
        lambda x: layers.allocate([1], x),
        lambda x: layers.allocate([1], SELECTED, start=x),
    ]
    names = "max_layers|blocks|index|layers|up_to|payload|bitmap|mode|avoid|total_rank|rows|ranks"
    for call in calls:
        with pytest.raises((TypeError, ValueError), match=f"^({names}|table|start)"):
            call(value)


@pytest.mark.parametrize("rows", [range(10**12), itertools.repeat([0])])
def test_endless_rows_are_refused_unread(rows):
    with pytest.raises(ValueError, match="rows has over 1,048,576 items"):
        layers.LayerTable(rows, 4)
