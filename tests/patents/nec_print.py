"""The subset lists of EP 2 875 594, sections 3.2A and 3.3A, as printed: a hex digit an index."""

SUBSETS = {
    "rank-1": """
        02468ace 02468adf 02469bce 02469bdf 02578ace 02578adf 02579bce 02579bdf
        13468ace 13468adf 13469bce 13469bdf 13578ace 13578adf 13579bce 13579bdf
    """,
    "rank-3": """
        028a 09ab 1238 139b cdef
    """,
    "both-2a": """
        68be 69af 78be 79af
    """,
    "maximal-2a": """
        26ef 27ef 36ef 37ef 68ef 69ef 78ef 79ef
    """,
    "chordal-2a": """
        0246 0247 024e 024f 0256 0257 025e 025f 026e 026f
        027e 027f 02ef 0346 0347 034e 034f 0356 0357 035e
        035f 036e 036f 037e 037f 03ef 046e 046f 047e 047f
        04ef 056e 056f 057e 057f 05ef 06af 06be 06ef 07af
        07be 07ef 1246 1247 124e 124f 1256 1257 125e 125f
        126e 126f 127e 127f 12ef 1346 1347 134e 134f 1356
        1357 135e 135f 136e 136f 137e 137f 13ef 146e 146f
        147e 147f 14ef 146e 156f 157e 157f 15ef 15af 16be
        16ef 17af 17be 17ef 246e 246f 247e 247f 24cf 24de
        24ef 256e 256f 257e 257f 25cf 25de 25ef 26ef 27ef
        346e 346f 347e 347f 34cf 34de 34ef 356e 356f 357e
        357f 35cf 35de 35ef 35ef 36ef 478e 468f 469e 469f
        46ef 478e 478f 479e 479f 47ef 48cf 48de 48ef 49cf
        49de 49ef 568e 568f 569e 569f 56ef 578e 578f 579e
        579f 57ef 58cf 58de 58ef 59cf 59de 59ef 68af 68be
        68ef 69af 69be 69ef 78af 78be 78ef 79af 79be 79ef
        8acf 8bde 9acf 9bde
    """,
    "both-2b": """
        048b 04df 058b 05df 148b 14df 158b 15df 2689 268a
        268b 269a 269b 26ab 26ce 2789 278a 278b 279a 279b
        27ab 27ce 289a 289b 28ab 29ab 3689 368a 368b 369a
        369b 36ab 36ce 3789 378a 378b 379a 379b 37ab 37ce
        389a 389b 38ab 39ab 689a 689b 68ab 69ab 789a 789b
        78ab 79ab 89ab 9adf
    """,
    "maximal-2b": """
        269a 269d 269f 26ad 26af 26df 279a 279d 279f 27ad
        27af 27df 29ad 29af 29df 3adf 369a 369d 369f 36ad
        36af 36df 379a 379d 379f 37ad 37af 37df 39ad 39af
        39df 3adf 69ad 69af 69df 6adf 79ad 79af 79df 7adf
        9ace 9adf
    """,
}
