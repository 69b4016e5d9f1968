"""The tables of EP 2 443 763 as printed, misprints included. Rows end at "|" or a line's end."""

_TEXT = {
    # bitmap, layers, rank
    "1": """
        10 0 1 | 01 1 1 | 11 0,1 2
    """,
    # index, bitmap
    "2": """
        0 0001 | 1 0010 | 2 0100 | 3 1000 | 4 0011 | 5 0101 | 6 1001 | 7 0110 | 8 1010
        9 1100 | 10 0111 | 11 1011 | 12 1101 | 13 1110 | 14 1111
    """,
    # subset, index, bitmap, mode, layers
    "3": """
        0 0 1000 su 0 | 0 1 1100 su 0,1 | 0 2 1110 su 0,1,2 | 0 3 1111 su 0,1,2,3
        1 0 1000 mu 0 | 1 1 0100 mu 1 | 1 2 0010 mu 2 | 1 3 0001 mu 3
        1 4 1100 mu 0,1 | 1 5 0011 mu 2,3 | 1 6 1110 mu 0,1,2 | 1 7 1111 mu 0,1,2,3
    """,
    # layers; bits for the start, for the count, in all
    "4": """
        4 2 2 4 | 8 3 3 6
    """,
    # index, bitmap, rank, modes
    "5": """
        0 1000 1 su/mu | 1 0100 1 mu | 2 0010 1 mu | 3 0001 1 mu | 4 1100 2 su/mu
        5 0011 2 mu | 6 1110 3 su/mu | 7 1111 4 su
    """,
    # index, bitmap, rank, modes
    "6": """
        0 10000000 1 su/mu | 1 01000000 1 mu | 2 00100000 1 mu | 3 00010000 1 mu
        4 00001000 1 mu | 5 00000100 1 mu | 6 00000010 1 mu | 7 00000001 1 mu
        8 11000000 2 su/mu | 9 00110000 2 mu | 10 00011000 2 mu | 11 00001100 2 mu
        12 00000110 2 mu | 13 00000011 2 mu | 14 11100000 3 su/mu | 15 00011100 3 mu
        16 00001110 3 mu | 17 00000111 3 mu | 18 11110000 4 su/mu | 19 00001111 4 mu
        20 11111000 5 su/mu | 21 11111100 6 su/mu | 22 11111110 7 su/mu | 23 11111111 8 su
        24-31 reserved
    """,
    # index, bitmap, rank, modes
    "7": """
        0 10000000 1 su/mu | 1 01000000 1 mu | 2 00100000 1 mu | 3 00010000 1 mu
        4 00001000 1 mu | 5 00000100 1 mu | 6 00000010 1 mu | 7 00000001 1 mu
        8 11000000 2 su/mu | 9 01100000 2 mu | 10 00110000 2 mu | 11 00011000 2 mu
        12 00001100 2 mu | 13 00000110 2 mu | 14 00000111 3 mu | 15 10000001 3 mu
        16 11100000 3 su/mu | 17 01110000 3 mu | 18 00111000 3 mu | 19 00011100 3 mu
        20 00001110 3 mu | 21 00000111 3 mu | 22 10000011 3 mu | 23 11000001 3 mu
        24 11110000 4 su/mu | 25 01111000 4 mu | 26 00111100 4 mu | 27 00011110 4 mu
        28 00001111 4 mu | 29 10000111 4 mu | 30 11000011 4 mu | 31 11100001 4 mu
    """,
    # index, bitmap, rank, modes
    "8": """
        0 11000000 2 su/mu | 1 01100000 2 mu | 2 00110000 2 mu | 3 00011000 2 mu
        4 00001100 2 mu | 5 00000110 2 mu | 6 00000011 2 mu | 7 10000001 2 mu
        8 11100000 3 su/mu | 9 01110000 3 mu | 10 00111000 3 mu | 11 00011100 3 mu
        12 00001110 3 mu | 13 00000111 3 mu | 14 10000011 3 mu | 15 11000001 3 mu
        16 11110000 4 su/mu | 17 01111000 4 mu | 18 00111100 4 mu | 19 00011110 4 mu
        20 00001111 4 mu | 21 10000111 4 mu | 22 11000011 4 mu | 23 11100001 4 mu
        24 11111000 5 su/mu | 25 01111100 5 mu | 26 00111110 5 mu | 27 00011111 5 mu
        28 11111110 6 su/mu | 29 11111111 7 su/mu | 30 11111111 8 su/mu | 31 reserved
    """,
    # index, bitmap, rank, modes
    "9": """
        0 11000000 2 su/mu | 1 00110000 2 mu | 2 00011000 2 mu | 3 00001100 2 mu
        4 00000110 2 mu | 5 00000011 2 mu | 6 11100000 3 su/mu | 7 00011100 3 mu
        8 00001110 3 mu | 9 00000111 3 mu | 10 11110000 4 su/mu | 11 00001111 4 mu
        12 11111000 5 su/mu | 13 11111100 6 su/mu | 14 11111110 7 su/mu | 15 11111111 8 su
    """,
    # blocks; bits for the layers, for the total rank, in all
    "10": """
        1 5 2 7 | 2 4 3 7
    """,
    # index, bitmap, rank, total rank, modes
    "11": """
        0 11000000 2 8 mu | 1 00110000 2 8 mu | 2 00011000 2 8 mu | 3 00001100 2 8 mu
        4 00000110 2 8 mu | 5 00000011 2 8 mu | 6 11100000 3 8 mu | 7 00011100 3 8 mu
        8 00001110 3 8 mu | 9 00000111 3 8 mu | 10 11110000 4 8 mu | 11 00001111 4 8 mu
        12 11111000 5 8 mu | 13 11111100 6 8 mu | 14 11111110 7 8 mu | 15 11111111 8 8 su
        16 1100000x 2 7 mu | 17 0011000x 2 7 mu | 18 0001100x 2 7 mu | 19 0000110x 2 7 mu
        20 0000011x 2 7 mu | 21 1110000x 3 7 mu | 22 0001110x 3 7 mu | 23 0000111x 3 7 mu
        24 1111000x 4 7 mu | 25 1111100x 5 7 mu | 26 1111110x 6 7 mu | 27 1111111x 7 7 su
        28 110000xx 2 6 mu | 29 001100xx 2 6 mu | 30 000110xx 2 6 mu | 31 000011xx 2 6 mu
        32 111000xx 3 6 mu | 33 000111xx 3 6 mu | 34 111100xx 4 6 mu | 35 111110xx 5 6 mu
        36 111111xx 6 6 su | 37 11000xxx 2 5 mu | 38 00110xxx 2 5 mu | 39 00011xxx 2 5 mu
        40 11100xxx 3 5 mu | 41 11110xxx 4 5 mu | 42 11111xxx 5 5 su | 43 1100xxxx 2 4 mu
        44 0011xxxx 2 4 mu | 45 1110xxxx 3 4 mu | 46 1111xxxx 4 4 su | 47 110xxxxx 2 3 mu
        48 111xxxxx 3 3 su | 49 11xxxxxx 2 2 su | 50-63 reserved
    """,
    # index, bitmap, rank, total rank, modes
    "12": """
        0 1x 1 1 su | 1 10 1 2 mu | 2 01 1 2 mu | 3 11 2 2 su
    """,
    # index, bitmap, total rank, mode, port
    "13": """
        0 1x 1 su 0 | 1 10 2 mu 0 | 2 01 2 mu 1 | 3 reserved
    """,
    # index, bitmap, "total rank", modes, ports as layer:total where printed
    "14": """
        0 10000000 1 su/mu 0:m | 1 01000000 1 mu 1:m | 2 00100000 1 mu 2:m
        3 00010000 1 mu | 4 00001000 1 mu | 5 00000100 1 mu
        6 00000010 1 mu | 7 00000001 1 mu | 8 11000000 2 su/mu 0:m,1:m
        9 00110000 2 mu 2:m,3:m
    """,
    # index, bitmap, rank, total rank, modes, ports as layer:total where printed
    "15": """
        0 11000000 2 8 mu 0:8,1:8 | 1 00110000 2 8 mu 2:8,3:8
        2 00011000 2 8 mu | 3 00001100 2 8 mu
        4 00000110 2 8 mu | 5 00000011 2 8 mu
        6 11100000 3 8 mu 0:8,1:8,2:8 | 7 00011100 3 8 mu
        8 00001110 3 8 mu | 9 00000111 3 8 mu
        10 11110000 4 8 mu | 11 00001111 4 8 mu
        12 11111000 5 8 mu | 13 11111100 6 8 mu
        14 11111110 7 8 mu | 15 11111111 8 8 su
        16 11000000 2 7 mu 0:7,1:7
    """,
    # index; bitmap, ports and modes for one block, then for two
    "16": """
        0 10000000 0 su/mu 11000000 0,1 su/mu | 1 01000000 1 mu 00110000 2,3 mu
        2 00100000 2 mu 11100000 0,1,2 su | 3 00010000 3 mu 11110000 0,1,2,3 su
        4 reserved 11111000 0,1,2,3,4 su | 5 reserved 11111100 0,1,2,3,4,5 su
        6 reserved 11111110 0,1,2,3,4,5,6 su | 7 reserved 11111111 0,1,2,3,4,5,6,7 su
    """,
    # as Table 16; the stars of one block are not legible
    "17": """
        0 10000000 0 su/mu 11000000 0*,1* su/mu | 1 10000000 0 su/mu 00110000 2*,3* mu
        2 01000000 1 mu 11100000 0,1,2 su | 3 01000000 1 mu 11110000 0,1,2,3 su
        4 00100000 2 mu 11111000 0,1,2,3,4 su | 5 00010000 3 mu 11111100 0,1,2,3,4,5 su
        6 reserved 11111110 0,1,2,3,4,5,6 su | 7 reserved 11111111 0,1,2,3,4,5,6,7 su
    """,
    # method, layers; bits for the layers, for the total rank, in all
    "18": """
        bitmap 2 2 1 3 | bitmap 4 4 2 6 | grouped 2 2 1 3 | grouped 4 4 2 6
        selected 2 2 1 3 | selected 4 3 2 5
    """,
    # method, layers; bits for the layers, for the total rank, in all
    "19": """
        bitmap 8 8 3 11 | grouped 8 6 3 9 | selected 8 5 3 8 | one-block 8 5 2 7
        two-separate 8 4 3 7 | two-joint 8 6
    """,
}

PRINTED = {
    name: [row.split() for row in text.replace("|", "\n").splitlines() if row.strip()]
    for name, text in _TEXT.items()
}

# (table, index): the row as its rule gives it.
CORRECTED = {
    ("7", "14"): ["14", "00000011", "2", "mu"],
    ("7", "15"): ["15", "10000001", "2", "mu"],
    ("8", "28"): ["28", "11111100", "6", "su/mu"],
    ("8", "29"): ["29", "11111110", "7", "su/mu"],
    ("8", "30"): ["30", "11111111", "8", "su"],
    ("15", "16"): ["16", "1100000x", "2", "7", "mu", "0:7,1:7"],
}


def corrected(table):
    return [CORRECTED.get((table, row[0]), row) for row in PRINTED[table]]
