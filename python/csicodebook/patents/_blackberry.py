"""EP 2 443 763: signalling layers and reference-signal ports."""

from collections.abc import Callable, Sequence

from .. import layers
from .._display.text import plural
from ..layers import Assignment, LayerTable
from ._sheet import Builders, Cell, Heading, Labelled, Note, Origin, Row, Sheet, span

_ONE_BLOCK = "One transport block"
_TWO_BLOCKS = "Two transport blocks"
_IN_PART = (
    "The patent prints this table only up to index {last}, and with only some of the ports. The "
    "rest follows from Table {table}, which has the same rows."
)
# Of more ports than this, only the first and the last are named.
_MOST_PORTS_NAMED = 3
_BITS = ("Bits for the layers", "Bits for the total rank", "Total bits")


def _bitmap(user: Assignment) -> str:
    """Write a user's layers as flags, with ``x`` for a layer that nobody is sent."""
    sent = user.total_rank or len(user.bitmap)
    flags = [str(int(flag)) if layer < sent else "x" for layer, flag in enumerate(user.bitmap)]
    return f"[{' '.join(flags)}]"


def _modes(user: Assignment) -> str:
    return " / ".join(f"{mode.upper()}-MIMO" for mode in user.mode.split("/"))


def _ports(user: Assignment, suffix: str) -> str:
    """Name a user's ports, with a star for a Walsh code of length 4."""
    star = "*" if user.walsh_length == 4 else ""
    names = [f"port^{port}{star}{suffix}" for port in user.ports]
    if len(names) > _MOST_PORTS_NAMED:
        names = [names[0], "…", names[-1]]
    return ", ".join(names)


def _named_layers(user: Assignment) -> str:
    return f"{plural('layer', user.rank)} {', '.join(map(str, user.layers))}"


#: A heading, and what the column shows of each index.
_Column = tuple[str, Callable[[Assignment], Cell]]
_BITMAP: _Column = "Bitmap", _bitmap
_RANK: _Column = "Rank", lambda user: user.rank
_TOTAL: _Column = "Total rank", lambda user: user.total_rank
_MODES: _Column = "Modes", _modes
_SELECTED = (_BITMAP, _RANK, _MODES)
_JOINT = (_BITMAP, _RANK, _TOTAL, _MODES)


def _listing(
    caption: str, call: str, table: LayerTable, columns: Sequence[_Column], *, reserved: bool = True
) -> Sheet:
    """Make a row of each index of a layer table, and with ``reserved`` one for the rest."""
    rows: list[Row] = [[user.index, *(cell(user) for _, cell in columns)] for user in table]
    if reserved and len(table) < 2**table.bits:
        rows.append([Labelled(len(table), span(len(table), 2**table.bits - 1)), "Reserved"])
    return Sheet(caption, f"csi.layers.{call}", ["Index", *(name for name, _ in columns)], rows)


def _table_1() -> Sheet:
    users = sorted(layers.bitmap(2), key=lambda user: (user.rank, user.layers))
    rows = ([_bitmap(user), _named_layers(user), user.rank] for user in users)
    return Sheet("The bitmap, 2 layers", "csi.layers.bitmap(2)", ["Bitmap", "Sent", "Rank"], rows)


def _table_2() -> Sheet:
    return _listing("Indices, 4 layers", "indexed(4)", layers.indexed(4), [_BITMAP], reserved=False)


def _table_3() -> Sheet:
    table = layers.subset_indicator(4)
    size = 2 ** table.fields["element"]
    rows = (
        [
            user.index // size,
            user.index % size,
            _bitmap(user),
            f"{_modes(user)}, {_named_layers(user)}",
        ]
        for user in table
    )
    columns = ["Subset indicator", "Index", "Bitmap", "Definition"]
    return Sheet("The subset indicator, 4 layers", "csi.layers.subset_indicator(4)", columns, rows)


def _table_4() -> Sheet:
    tables = layers.grouped(4), layers.grouped(8)
    sheet = Sheet(
        "Bits of the grouped approach",
        "csi.layers.grouped(n).fields",
        ["Layers", "Bits for the first layer", "Bits for the number of layers", "Total bits"],
        ([table.max_layers, *table.fields.values(), table.bits] for table in tables),
    )
    third_user = (
        "In the patent's example of three users with 2, 3 and 3 layers, the third is misnamed."
    )
    labels = (
        "In its example of two users with 3 and 5 layers, the second starts at layer 5. The text "
        "gives the wrong labels of the drawing for layers 5 to 7."
    )
    return sheet.note(
        Note("misprint", third_user, printed="UE #2", corrected="UE #3"),
        Note("misprint", labels, printed="918, 920, 924", corrected="920, 922, 924"),
    )


def _selected(count: int) -> Sheet:
    caption = f"Selected layers, {count} layers"
    return _listing(caption, f"selected({count})", layers.selected(count), _SELECTED)


def _table_7() -> Sheet:
    sheet = _listing(_ONE_BLOCK, "transport_blocks(1)", layers.transport_blocks(1), _SELECTED)
    return (
        sheet.misprint(14, "Bitmap", "[0 0 0 0 0 1 1 1]", "The printed bitmap is that of index 21.")
        .misprint(14, "Rank", 3, "Indices 8 to 15 are the eight pairs of adjacent layers.")
        .misprint(15, "Rank", 3, "This row's bitmap has two layers.")
    )


def _table_8() -> Sheet:
    sheet = _listing(_TWO_BLOCKS, "transport_blocks(2)", layers.transport_blocks(2), _SELECTED)
    return (
        sheet.misprint(
            28, "Bitmap", "[1 1 1 1 1 1 1 0]", "This row has rank 6, so it needs six ones."
        )
        .misprint(29, "Bitmap", "[1 1 1 1 1 1 1 1]", "This row has rank 7, so it needs seven ones.")
        .misprint(30, "Modes", "SU-MIMO / MU-MIMO", "With all 8 layers, none is left to share.")
    )


def _table_9() -> Sheet:
    table = layers.selected(8, min_rank=2)
    return _listing("Selected layers above rank 1", "selected(8, min_rank=2)", table, _SELECTED)


def _bits(table: LayerTable) -> list[Cell]:
    """Give the cells under the headings ``_BITS``."""
    for_total = table.fields["total_rank"]
    return [table.bits - for_total, for_total, table.bits]


def _by_blocks() -> dict[str, LayerTable]:
    return {
        _ONE_BLOCK: layers.transport_blocks(1).with_total_rank(4),
        _TWO_BLOCKS: layers.selected(8, min_rank=2).with_total_rank(),
    }


_SHORT_TOTAL = Note(
    "remark",
    "With one transport block, 2 bits can give a total rank of at most 4. Yet the field for the "
    "layers (Table 7) reaches all 8, so its values that use layers 4 to 7 cannot be sent.",
    column=_BITS[1],
)


def _table_10() -> Sheet:
    return Sheet(
        "Bits when the number of transport blocks is used",
        "csi.layers.transport_blocks(1).with_total_rank(4) and "
        "selected(8, min_rank=2).with_total_rank()",
        ["Enabled", *_BITS],
        ([name, *_bits(table)] for name, table in _by_blocks().items()),
    ).note(_SHORT_TOTAL)


def _joint(count: int) -> Sheet:
    caption = f"Layers and total rank coded jointly, {count} layers"
    return _listing(caption, f"joint({count})", layers.joint(count), _JOINT)


def _table_11() -> Sheet:
    table = layers.joint(8)
    spare = 2**table.bits - len(table)
    text = (
        f"The {len(table)} rows leave {spare} of the {2**table.bits} values reserved. The patent's "
        "text miscounts them."
    )
    return _joint(8).note(Note("misprint", text, printed=10, corrected=spare, column="Index"))


def _table_13() -> Sheet:
    caption = "Layers and total rank coded jointly, 2 layers and one transport block"
    columns = [_BITMAP, _TOTAL, _MODES, ("Ports", lambda user: _ports(user, ""))]
    return _listing(caption, "joint(2, blocks=1)", layers.joint(2, blocks=1), columns)


def _table_14() -> Sheet:
    caption = "Reference-signal ports; the total rank m is coded separately"
    columns = [*_SELECTED, ("Ports", lambda user: _ports(user, "_m"))]
    heading = "This column holds the user's own rank, not that of all users together."
    return (
        _listing(caption, "selected(8)", layers.selected(8), columns)
        .note(Note("misprint", heading, printed="Total rank", corrected="Rank", column="Rank"))
        .remark(_IN_PART.format(last=9, table=6))
    )


def _table_15() -> Sheet:
    caption = "Reference-signal ports; the total rank is coded jointly"
    columns = [*_JOINT, ("Ports", lambda user: _ports(user, f"_{user.total_rank}"))]
    return (
        _listing(caption, "joint(8)", layers.joint(8), columns)
        .misprint(
            16, "Bitmap", "[1 1 0 0 0 0 0 0]", "At total rank 7 nobody is sent the last layer."
        )
        .remark(_IN_PART.format(last=16, table=11))
    )


def _side_by_side(caption: str, make: Callable[[int], LayerTable]) -> Sheet:
    """List the layer tables that ``make`` gives for one and for two transport blocks."""
    tables = make(1), make(2)
    columns: list[Heading] = ["Index"]
    for blocks in _ONE_BLOCK, _TWO_BLOCKS:
        columns += [(blocks, "Bitmap"), (blocks, "Ports"), (blocks, "Modes")]
    rows: list[list[Cell]] = [[index] for index in range(2 ** tables[0].bits)]
    for table in tables:
        users = table.decode(range(len(rows)), errors="mask")
        for row, user in zip(rows, users, strict=True):
            cells = [_bitmap(user), _ports(user, f"_{table.max_layers}"), _modes(user)]
            row += cells if user.valid else ["Reserved", "", ""]
    return Sheet(caption, f"csi.layers.{make.__name__}(blocks)", columns, rows)


def _table_16() -> Sheet:
    return _side_by_side("Ports, with a total rank of 4 in MU-MIMO", layers.reference_ports)


def _table_17() -> Sheet:
    caption = "Two types of port: * marks a Walsh code of length 4, the others have length 2"
    sheet = _side_by_side(caption, layers.two_port_types)
    column = (_ONE_BLOCK, "Ports")
    for row in range(len(sheet.rows)):
        ports = str(sheet.cell(row, column))
        if "*" in ports:
            text = "Our copy has no star here. Ports that four users share need codes of length 4."
            sheet.note(
                Note("inferred", text, ports.replace("*", ""), ports, row=row, column=column)
            )
    return sheet


def _summary(counts: Sequence[int]) -> list[list[Cell]]:
    """Give the bits that each method takes for these numbers of layers."""
    methods: dict[str, Callable[[int], LayerTable]] = {
        "Bitmap": layers.bitmap,
        "Grouped": layers.grouped,
        "Selected": layers.selected,
    }
    return [
        [name, count, *_bits(make(count).with_total_rank())]
        for name, make in methods.items()
        for count in counts
    ]


_SUMMARY_SOURCE = "csi.layers.bitmap(n), grouped(n) and selected(n), each .with_total_rank()"


def _table_18() -> Sheet:
    columns = ["Method", "Layers", *_BITS]
    return Sheet("Bits for 2 and 4 layers", _SUMMARY_SOURCE, columns, _summary([2, 4]))


def _table_19() -> Sheet:
    one_block, two_blocks = _by_blocks().values()
    rows = _summary([8])
    rows.append(["Selected, one block", one_block.max_layers, *_bits(one_block)])
    rows.append(
        ["Selected, two blocks, coded separately", two_blocks.max_layers, *_bits(two_blocks)]
    )
    rows.append(["Selected, two blocks, coded jointly", 8, "", "", layers.joint(8).bits])
    source = f"{_SUMMARY_SOURCE}; Tables 10 and 11"
    return Sheet("Bits for 8 layers", source, ["Method", "Layers", *_BITS], rows).note(_SHORT_TOTAL)


_ADJACENT = "the rows, by giving users adjacent layers, the largest user first"
_EVERY_SET = Origin("derived", derived="the rows, which are all the sets of layers")
_NUMBERED = Origin("derived", "the order of the rows", _EVERY_SET.derived)
_LARGEST_FIRST = Origin("derived", derived=_ADJACENT)
_BY_TOTAL = Origin("derived", "the order of the total ranks", _ADJACENT)
_COUNTED = Origin("derived", derived="the bits, by counting the values of each field")
_COUNTED_BY_BLOCKS = Origin(
    "derived", "the limit of 4 on the total rank with one transport block", _COUNTED.derived
)
_RUNS = Origin(
    "transcribed", "which runs of adjacent layers are offered", "their bitmaps, ranks and modes"
)
_PORTS = Origin("transcribed", "which ports users may share", "the bitmaps and modes")
_PORT_TYPES = Origin(
    "transcribed", "which ports users may share, and the length of each code", _PORTS.derived
)

TABLES: Builders = {
    "1": (_EVERY_SET, _table_1),
    "2": (_NUMBERED, _table_2),
    "3": (_LARGEST_FIRST, _table_3),
    "4": (_COUNTED, _table_4),
    "5": (_LARGEST_FIRST, lambda: _selected(4)),
    "6": (_LARGEST_FIRST, lambda: _selected(8)),
    "7": (_RUNS, _table_7),
    "8": (_RUNS, _table_8),
    "9": (_LARGEST_FIRST, _table_9),
    "10": (_COUNTED_BY_BLOCKS, _table_10),
    "11": (_BY_TOTAL, _table_11),
    "12": (_BY_TOTAL, lambda: _joint(2)),
    "13": (_BY_TOTAL, _table_13),
    "14": (_LARGEST_FIRST, _table_14),
    "15": (_BY_TOTAL, _table_15),
    "16": (_PORTS, _table_16),
    "17": (_PORT_TYPES, _table_17),
    "18": (_COUNTED, _table_18),
    "19": (_COUNTED_BY_BLOCKS, _table_19),
}
