"""Restriction bitmaps in the notations of logs, ASN.1 tools and MATLAB."""

import numpy as np
import pytest

import csicodebook as csi

TWO, FOUR, EIGHT = csi.codebooks.lte_2tx(), csi.codebooks.lte_4tx(), csi.codebooks.lte_8tx()
FLAGS = [0, 1, 1, 0, 1, 0]


class BitArray:
    def to01(self):
        return "011010"

    def __repr__(self):
        # It names a test, and every worker must give that test the same name.
        return "BitArray()"


@pytest.mark.parametrize(
    "bitmap",
    [
        *("'011010'B", "'01 1010'b,", "n2TxAntenna-tm4 : '011010'B", '"011010"', "6'h1a"),
        "codebookSubsetRestriction n2TxAntenna-tm4: 68 [bit length 6, 2 LSB pad bits, 0110 10..]",
        *("68 (2 bits unused)", "'68'H", "<n2TxAntenna-tm4>011010</n2TxAntenna-tm4>"),
        *("[0 1 1 0 1 0]", "0,1,1,0,1,0", "[0;1;1;0;1;0]", "0x1A", "0b11010", "1a", 26),
        *((26, 6), (np.uint8(26), 6), (b"\x68", 6), ("68", 6), ("0x1a", 6), ("011010", 6)),
        *({"value": "68", "length": 6}, b"\x68", b"011010", BitArray(), np.array(["011010"])),
        *(FLAGS, tuple(FLAGS), np.bool_(FLAGS), np.float64([FLAGS]), np.int8([FLAGS]).T),
        *(list("011010"), np.array(26)),
    ],
    ids=repr,
)
def test_every_notation_has_bit_0_on_the_right(bitmap):
    restricted = TWO.restrict(bitmap)
    assert restricted.allowed(1).tolist() == [[False, True, False, True]]
    assert restricted.allowed(2).tolist() == [[False, True, False]]
    assert csi.feedback.scheme("lte/2tx").restrict(bitmap).codebook == restricted


def test_wireshark_pads_on_the_right():
    printed = "3c [bit length 6, 2 LSB pad bits, 0011 11.. decimal value 15]"
    assert TWO.restrict(printed) == TWO.restrict("001111") != TWO.restrict("0x3c")
    value = 0x1F_FFE0_0000_0000_FFFF
    for padded in f"{value << 3:028x} [bit length 109, 3 LSB pad bits]", (value << 3).to_bytes(14):
        assert EIGHT.restrict(padded) == EIGHT.restrict(value)


@pytest.mark.parametrize("bitmap", ["00ff", "'00FF'H", "00:ff", "00 ff", b"\0\xff", "0x00FF"])
def test_whole_bytes_have_one_reading(bitmap):
    assert FOUR.restrict(bitmap) == FOUR.restrict(255)


@pytest.mark.parametrize("bitmap", ["'00000101'B", (5, 8), "0x5", b"\5", [0] * 5 + [1, 0, 1]])
def test_a_rank_bitmap_takes_the_same_notations(bitmap):
    assert EIGHT.restrict(rank_bitmap=bitmap).ranks == (1, 3)


@pytest.mark.parametrize(
    ("codebook", "bitmap", "message"),
    [
        (TWO, "3c", "ambiguous: it can mean '001111' or '111100'"),
        (TWO, b"\x60", "ambiguous: it can mean '011000' or '0110'"),
        (TWO, "26", r"bitmap\[0\] is '2'"),
        (TWO, (26, 5), "5 bits; it must have 6 or 4"),
        (TWO, (64, 6), "must fit in 6"),
        (TWO, (b"\x69", 6), "then at most 7 zeros"),
        (TWO, "'01101'B", "5 bits"),
        (TWO, "ffff… [bit length 64]", r"bitmap\[0\] is 'f'"),
        (TWO, [0, 1, 2, 0, 1, 0], r"bitmap\[2\] is 2"),
        (TWO, [0, 1, 1, 0, 1, -1], r"bitmap\[5\] is -1"),
        (TWO, np.ones((2, 3)), r"shape \(2, 3\)"),
        (
            csi.codebooks.nr_type1(4, 1),
            "0B 11",
            "ambiguous: it can mean '11' or '0000101100010001'",
        ),
        (EIGHT, "0x" + "f" * 27 + "8", "padded on the right"),
    ],
    ids=repr,
)
def test_what_cannot_be_read_safely_is_named(codebook, bitmap, message):
    with pytest.raises(ValueError, match=message):
        codebook.restrict(bitmap)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0xF0000FFFF, 0xFFF_FFFF_FFFF_FFFF, 0x1_0001, 0xF])
def test_a_number_from_hex_or_bin_may_have_any_length(value):
    assert FOUR.restrict(hex(value)) == FOUR.restrict(bin(value)) == FOUR.restrict(value)


def test_leading_zeros_of_another_length_get_a_warning():
    with pytest.warns(UserWarning, match="96 bits, and is read as a number") as caught:
        assert FOUR.restrict("0x0000_0000_0000_FFFF_0000_00FF") == FOUR.restrict(0xFFFF_0000_00FF)
    assert caught[0].filename == __file__


def test_binary_digits_that_are_also_a_dump_of_bytes_get_a_warning():
    with pytest.warns(UserWarning, match="read as 16 binary digits"):
        assert FOUR.restrict("00 00 00 00 11 11 00 01") == FOUR.restrict(0xF1)


@pytest.mark.parametrize(
    ("restrictable", "bitmap", "ranks"),
    [
        (csi.codebooks.nr_type2(4, 1), b"\x40", (1,)),
        (csi.codebooks.nr_type2(4, 1), "40", (1,)),
        (csi.codebooks.nr_type2(4, 1), "C0", (1, 2)),
        (csi.codebooks.nr_type2(4, 1), "10", (2,)),
        (csi.codebooks.nr_etype2(4, 1, 2), b"\x30", (1, 2)),
        (csi.feedback.scheme("nr/wideband"), "03", (1, 2)),
        (csi.feedback.scheme("nr/wideband"), "01", (1,)),
    ],
)
def test_a_rank_bitmap_with_one_legal_reading_is_not_ambiguous(restrictable, bitmap, ranks):
    assert restrictable.restrict(rank_bitmap=bitmap).ranks == ranks


def test_two_digits_that_can_be_decimal_or_a_byte_are_ambiguous():
    with pytest.raises(ValueError, match="it can mean '00001111' or '00010101'"):
        EIGHT.restrict(rank_bitmap="15")


@pytest.mark.parametrize(
    "payload", ["01010", "'01010'B", (10, 5), b"\x50", [[0], [1], [0], [1], [0]]]
)
def test_a_layer_table_reads_the_same_notations(payload):
    assert csi.layers.selected(8).decode(payload=payload).layers == (3, 4)
