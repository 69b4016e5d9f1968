"""The standard codebooks and those of the patents, from their formulas, and your own compressor."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Literal

from numpy.typing import ArrayLike

from ._args import check, index_lists
from ._codebook import Codebook
from ._compressor import Compressor
from ._core import codebook as _core
from ._type2 import Type2Codebook
from ._types import ComplexArray, IntArray

__all__ = [
    "compressor",
    "dft",
    "huawei_8tx",
    "huawei_8tx_factors",
    "lg_2tx",
    "lte_2tx",
    "lte_4tx",
    "lte_4tx_rel12",
    "lte_4tx_rel12_factors",
    "lte_8tx",
    "lte_uplink",
    "nr_doppler",
    "nr_etype2",
    "nr_etype2_ports",
    "nr_fetype2_ports",
    "nr_multi_panel",
    "nr_type1",
    "nr_type2",
    "nr_type2_ports",
    "nr_uplink",
]

# The values of TS 38.331's codebookSubset, and what they are called for short.
_SUBSETS = {
    "fullyAndPartialAndNonCoherent": "full",
    "partialAndNonCoherent": "partial",
    "nonCoherent": "non",
}
_FULL_POWER = ("fullpower", "fullpowerMode1", "fullpowerMode2")


@lru_cache(maxsize=16)
def _built(constructor: Callable[..., _core.Codebook], *arguments: object) -> Codebook:
    """Call a constructor of the core, or reuse its result, which keeps its plans of search."""
    return Codebook._wrap(constructor(*arguments))


def _is_rival(solution: str) -> bool:
    return check.choice("solution", solution, ("2a", "2b")) == "2b"


def lte_2tx(loop: Literal["closed", "open"] = "closed") -> Codebook:
    """The 2-port codebook of TS 36.211 Table 6.3.4.2.3-1; ``i2`` is the table's index.

    ``loop="closed"`` masks the rank-2 identity and ``"open"`` allows only it.

    >>> csi.codebooks.lte_2tx("open")
    <Codebook 'lte_2tx(open)': 2 ports; precoders by rank {2: 1}>
    """
    return _built(_core.lte_2tx, check.choice("loop", loop, ("closed", "open")) == "open")


def lg_2tx() -> Codebook:
    """LTE's earlier 2-port codebook, Table 1 of EP 2 260 583; ``i2`` is the table's index.

    Rank-1 indices 0 and 1 each select one antenna, and 2..5 are 0..3 of :func:`lte_2tx`.

    >>> csi.codebooks.lg_2tx()
    <Codebook 'lg_2tx': 2 ports; precoders by rank {1: 6, 2: 3}>
    """
    return _built(_core.lg_2tx)


def lte_4tx() -> Codebook:
    """The Rel-8 Householder codebook of TS 36.211 Table 6.3.4.2.3-2; ``i2`` is its index.

    >>> csi.codebooks.lte_4tx().precoders(2).shape
    (1, 16, 4, 2)
    """
    return _built(_core.lte_4tx)


def lte_8tx() -> Codebook:
    """The Rel-10 dual codebook of TS 36.213 Tables 7.2.4-1 to 7.2.4-8.

    >>> csi.codebooks.lte_8tx().ranks
    (1, 2, 3, 4, 5, 6, 7, 8)
    """
    return _built(_core.lte_8tx)


def lte_4tx_rel12(solution: Literal["2a", "2b"] = "2a") -> Codebook:
    """The Rel-12 dual codebook of TS 36.213 Tables 7.2.4-0A to 7.2.4-0D.

    Solution ``"2a"`` is the standard; ``"2b"`` is the rival proposal in EP 2 875 594, section 2.

    >>> csi.codebooks.lte_4tx_rel12()
    <Codebook 'lte_4tx_rel12': 4 ports; precoders by rank {1: 256, 2: 256, 3: 16, 4: 16}>
    """
    return _built(_core.lte_4tx_rel12, _is_rival(solution))


def lte_4tx_rel12_factors(
    rank: int, solution: Literal["2a", "2b"] = "2a"
) -> tuple[ComplexArray, ComplexArray]:
    """The factors of :func:`lte_4tx_rel12`: precoder ``(i1, i2)`` is ``W1[i1] @ W2[i2]``.

    Returns
    -------
    W1
        ``[16, 4, 8]``, four beams on each polarisation. Its columns have unit norm, so it is
        the matrix of EP 2 875 594 divided by √2. Above rank 2 it is the identity, ``[1, 4, 4]``.
    W2
        ``[16, 8, rank]`` with unit Frobenius norm; above rank 2, the Rel-8 ``[16, 4, rank]``.

    Examples
    --------
    >>> W1, W2 = csi.codebooks.lte_4tx_rel12_factors(2)
    >>> np.allclose(W1[5] @ W2[13], csi.codebooks.lte_4tx_rel12().precoder(2, 5, 13))
    True
    """
    return _core.lte_4tx_rel12_factors(_is_rival(solution), check.integer("rank", rank, 1, 4))


def dft(ports: int, bits: int) -> Codebook:
    """``2**bits`` rank-1 DFT beams in the order of EP 2 220 781, whose u1 is ``i2 = 0``.

    With ``G = 2**bits / ports``, beam ``ports * g + m`` has the entries
    ``exp(2j * pi * n * (m + g / G) / ports) / sqrt(ports)``, so each run of ``ports`` beams is
    orthogonal. If ``ports`` is no power of two, the beams are as evenly spread and the
    orthogonal runs are ``gcd(ports, 2**bits)`` long.

    >>> csi.codebooks.dft(4, 4).precoder(1, 0, 1).ravel() * 2
    array([ 1.+0.j,  0.+1.j, -1.+0.j,  0.-1.j])
    """
    return _built(_core.dft, check.integer("ports", ports, 2), check.integer("bits", bits, 1))


def huawei_8tx() -> Codebook:
    """The nested 8-port codebook of EP 2 445 121, Tables 1 and 2; ``i2`` is its PMI.

    Ports 0-3 have one polarisation and ports 4-7 the other.

    >>> csi.codebooks.huawei_8tx().precoders(5).shape
    (1, 16, 8, 5)
    """
    return _built(_core.huawei_8tx)


def huawei_8tx_factors() -> tuple[ComplexArray, ComplexArray, IntArray]:
    """What :func:`huawei_8tx` is built from.

    Matrix ``i`` is ``Π [[M, M], [MΛ, -MΛ]] / √2`` with ``M = I - 2uuᴴ/uᴴu``, where ``Π``
    exchanges rows 2, 3 with rows 4, 5.

    Returns
    -------
    u
        ``[16, 4]``, the Householder vectors of Table 1.
    diagonal
        ``[16, 4]``, the diagonals of its ``Λ``.
    columns
        ``[16, 8]``, Table 2 counted from 0: rank ``r`` takes the columns ``columns[i, :r]``.

    Examples
    --------
    >>> u, diagonal, columns = csi.codebooks.huawei_8tx_factors()
    >>> columns[0] + 1
    array([1, 3, 4, 5, 6, 2, 7, 8])
    """
    return _core.huawei_8tx_factors()


def nr_type1(n1: int, n2: int, mode: int = 1) -> Codebook:
    """The 5G NR Type I single-panel codebook of TS 38.214 5.2.2.2.1, on ``2 n1 n2`` ports.

    ``(1, 1)`` is the 2-port codebook and ``mode`` is ``codebookMode``. ``i1`` is
    (i11, i12, i13) flattened in C order: see :meth:`Codebook.split_i1`.

    The panels (8, 3), (6, 4), (16, 2), (8, 4), (16, 4) and (8, 8) give Release 19's codebook for
    48 to 128 ports, of clause 5.2.2.2.1a, in mode A and up to rank 4. A rank is built when it is
    first searched or read, and all schemes and restricted codebooks share that one copy. This
    module keeps the last 16 codebooks that it has returned.

    >>> csi.codebooks.nr_type1(4, 4).precoders(2).shape
    (1024, 2, 32, 2)
    """
    n1 = check.integer("n1", n1)
    n2 = check.integer("n2", n2)
    return _built(_core.nr_type1, n1, n2, check.integer("mode", mode))


def nr_multi_panel(ng: int, n1: int, n2: int, mode: int = 1) -> Codebook:
    """The NR Type I multi-panel codebook of TS 38.214 5.2.2.2.2, on ``2 ng n1 n2`` ports.

    Port ``((2 g + s) n1 + a) n2 + b`` is polarisation ``s`` at position ``(a, b)`` of panel ``g``.
    ``i1`` flattens (i11, i12, i13, i141, ...). In ``mode`` 2, which needs two panels, ``i2``
    flattens (i20, i21, i22). That mode lists many matrices under several indices, and a tie goes
    to the lowest.

    The layouts are (2, 2, 1), (2, 4, 1), (4, 2, 1), (2, 2, 2), (2, 8, 1), (4, 4, 1), (2, 4, 2) and
    (4, 2, 2), of which the largest takes 319 MB. With ``panel=(n1, n2)``, beam patterns are those
    of one panel, since the standard fixes no distance between panels.

    >>> csi.codebooks.nr_multi_panel(2, 4, 1).i1_shape(2)
    (16, 1, 4, 4)
    """
    ng = check.integer("ng", ng)
    n1 = check.integer("n1", n1)
    n2 = check.integer("n2", n2)
    return _built(_core.nr_multi_panel, ng, n1, n2, check.integer("mode", mode))


def nr_uplink(
    ports: int,
    coherence: str = "full",
    transform_precoding: bool = False,
    *,
    panel: tuple[int, int] | None = None,
    full_power: Literal["fullpower", "fullpowerMode1", "fullpowerMode2"] | None = None,
    full_power_tpmis: Mapping[int, ArrayLike] | None = None,
) -> Codebook:
    """The NR uplink codebook of TS 38.211 6.3.1.5; ``i2`` is the TPMI.

    A precoder that leaves ports silent has a norm below 1, and is scored with that loss. The
    handset is taken to have no more ports than the codebook.

    Parameters
    ----------
    ports
        2, 4 or 8.
    coherence
        ``codebookSubset``: ``"full"``, ``"partial"`` or ``"non"``, or the standard's long names.
        It masks the other TPMIs. Eight ports must be fully coherent.
    transform_precoding
        DFT-spread OFDM, which allows rank 1 only and has its own table for four ports.
    panel
        For eight ports: ``(4, 1)`` is the standard's ``ng1n4n1`` and ``(2, 2)`` its ``ng1n2n2``.
    full_power
        ``ul-FullPowerTransmission``. ``"fullpower"`` gives every precoder unit norm, and
        ``"fullpowerMode2"`` those of ``full_power_tpmis``. ``"fullpowerMode1"`` adds TPMIs that
        use every port to a partial or non-coherent subset.
    full_power_tpmis
        ``{rank: TPMIs}`` that the handset declares it can send at full power.

    Examples
    --------
    >>> partial = csi.codebooks.nr_uplink(4, "partial")
    >>> partial
    <Codebook 'nr_uplink(4, partial)': 4 ports; precoders by rank {1: 12, 2: 14, 3: 3, 4: 3}>
    >>> partial.precoder(1, 0, 5).real.ravel()
    array([ 0.5,  0. , -0.5,  0. ])
    """
    subset = check.choice("coherence", coherence, [*_SUBSETS.values(), *_SUBSETS])
    power = None if full_power is None else check.choice("full_power", full_power, _FULL_POWER)
    if (power == "fullpowerMode2") != (full_power_tpmis is not None):
        raise ValueError(
            f"full_power is {power!r} and full_power_tpmis is {check.shown(full_power_tpmis)}; "
            "'fullpowerMode2' needs {rank: TPMIs}, and no other mode takes them"
        )
    return _built(
        _core.nr_uplink,
        check.integer("ports", ports),
        _SUBSETS.get(subset, subset),
        check.flag("transform_precoding", transform_precoding),
        None if panel is None else check.panel(panel, low=0),
        power,
        () if full_power_tpmis is None else _declared(full_power_tpmis),
    )


def _declared(tpmis: object) -> tuple[tuple[int, int], ...]:
    """Read ``full_power_tpmis`` as pairs of rank and TPMI."""
    rows = index_lists.by_rank("full_power_tpmis", tpmis, "TPMIs")
    return tuple(
        (rank, tpmi)
        for rank, row in rows.items()
        for tpmi in check.index_list(f"full_power_tpmis[{rank}]", row)
    )


def lte_uplink(ports: int) -> Codebook:
    """The LTE uplink codebook of TS 36.211 5.3.3A.2, for 2 or 4 ports; ``i2`` is the TPMI.

    The rank-1 precoders that turn half of the ports off send half of the power. The TPMIs are in
    another order than NR's.

    >>> csi.codebooks.lte_uplink(4)
    <Codebook 'lte_uplink(4)': 4 ports; precoders by rank {1: 24, 2: 16, 3: 12, 4: 1}>
    """
    return _built(_core.lte_uplink, check.integer("ports", ports))


def nr_type2(
    n1: int,
    n2: int,
    beams: int = 2,
    psk: int = 8,
    subband_amplitude: bool = False,
    *,
    encoder: Literal["conventional", "refined", "rate"] = "conventional",
) -> Type2Codebook:
    """The 5G NR Type II codebook of TS 38.214 5.2.2.2.3, on ``2 n1 n2`` ports; see docs/type2.md.

    Each layer is a weighted sum of a few beams, with its phases sent for each subband.

    Parameters
    ----------
    beams
        L, ``numberOfBeams``: 2, 3 or 4. With 4 ports it must be 2.
    psk
        ``phaseAlphabetSize``: 4 or 8.
    subband_amplitude
        Whether the stronger beams also send one bit of amplitude in each subband. The weaker ones
        then have only four phases.
    encoder
        ``"conventional"`` is the usual baseline. ``"refined"`` is slower, and never worse.
        ``"rate"`` makes :func:`csicodebook.select` seek the best rate and not the best SGCS.

    Examples
    --------
    >>> csi.codebooks.nr_type2(4, 2, beams=3)
    <Codebook 'nr_type2(4, 2, beams=3)': 16 ports; ranks [1, 2]>
    """
    return Type2Codebook("nr_type2", locals())


def nr_type2_ports(
    ports: int,
    step: int,
    beams: int = 2,
    psk: int = 8,
    subband_amplitude: bool = False,
    *,
    encoder: Literal["conventional", "refined", "rate"] = "conventional",
) -> Type2Codebook:
    """Type II port selection, TS 38.214 5.2.2.2.4, for ports that are already beamformed.

    It is :func:`nr_type2` with a run of adjacent ports in place of the beams. The run starts at a
    multiple of ``step``, which is ``portSelectionSamplingSize`` and at most ``beams``.

    >>> csi.codebooks.nr_type2_ports(8, 2)
    <Codebook 'nr_type2_ports(8, 2)': 8 ports; ranks [1, 2]>
    """
    return Type2Codebook("nr_type2_ports", locals())


def nr_etype2(
    n1: int,
    n2: int,
    combination: int,
    r: int = 1,
    *,
    encoder: Literal["conventional", "refined", "rate"] = "conventional",
) -> Type2Codebook:
    """Enhanced Type II, TS 38.214 5.2.2.2.5, on ``2 n1 n2`` ports; see docs/type2.md.

    It compresses the weights of :func:`nr_type2` across subbands, into a few delay taps.
    Release 19 (5.2.2.2.5a) adds the panels (8, 3), (6, 4), (16, 2), (8, 4), (16, 4) and (8, 8).

    Parameters
    ----------
    combination
        ``paramCombination``, 1 to 8, which sets the numbers of beams, taps and coefficients. With
        4 ports it must be 1 or 2, and 7 and 8 need at least 32 ports and ``r=1``.
    r
        R, the number of precoders in each subband: 1 or 2.
    encoder
        ``"conventional"`` is the usual baseline. ``"refined"`` is slower, and never worse.
        ``"rate"`` makes :func:`csicodebook.select` seek the best rate and not the best SGCS.

    Examples
    --------
    >>> csi.codebooks.nr_etype2(8, 2, combination=6)
    <Codebook 'nr_etype2(8, 2, combination=6)': 32 ports; ranks [1, 2, 3, 4]>
    """
    return Type2Codebook("nr_etype2", locals())


def nr_etype2_ports(
    ports: int,
    step: int,
    combination: int,
    r: int = 1,
    *,
    encoder: Literal["conventional", "refined", "rate"] = "conventional",
) -> Type2Codebook:
    """Enhanced Type II port selection, TS 38.214 5.2.2.2.6, with combinations 1 to 6.

    It is :func:`nr_etype2` on the ports that :func:`nr_type2_ports` would choose.

    >>> csi.codebooks.nr_etype2_ports(8, 1, combination=2, r=2)
    <Codebook 'nr_etype2_ports(8, 1, combination=2, r=2)': 8 ports; ranks [1, 2, 3, 4]>
    """
    return Type2Codebook("nr_etype2_ports", locals())


def nr_fetype2_ports(
    ports: int,
    combination: int,
    r: int = 1,
    window: int = 2,
    *,
    encoder: Literal["conventional", "refined", "rate"] = "conventional",
) -> Type2Codebook:
    """Further enhanced Type II port selection, TS 38.214 5.2.2.2.7; see docs/type2.md.

    It expects beamformed ports, which the base station has already put on one angle and one delay
    each. So the handset chooses any half or more of the ports, and only one or two taps.

    Parameters
    ----------
    ports
        4, 8, 12, 16, 24 or 32, and in Release 19 (5.2.2.2.9a) 48 or 64.
    combination
        ``paramCombination``, 1 to 8, which sets the numbers of ports, taps and coefficients. Those
        up to 4 have one tap, and so the same precoder in every subband. 1 and 6 are illegal with 4
        or 12 ports, 7 with 32, and 8 with 32 or more.
    r
        R, the number of precoders in each subband: 1, or with two taps also 2.
    window
        N, ``valueOfN``: the second tap is below it. It is 2, or with two taps also 4.
    encoder
        As in :func:`nr_etype2`.

    Examples
    --------
    >>> csi.codebooks.nr_fetype2_ports(32, combination=6, window=4)
    <Codebook 'nr_fetype2_ports(32, combination=6, window=4)': 32 ports; ranks [1, 2, 3, 4]>
    """
    return Type2Codebook("nr_fetype2_ports", locals())


def nr_doppler(
    n1: int,
    n2: int,
    combination: int,
    intervals: int,
    r: int = 1,
    *,
    encoder: Literal["conventional", "refined", "rate"] = "conventional",
) -> Type2Codebook:
    """Enhanced Type II for predicted precoders, TS 38.214 5.2.2.2.10; see docs/type2.md.

    One report has the precoders of :func:`nr_etype2` for each of several intervals to come, and
    compresses them in time to two Doppler shifts. Predicting the channel is up to you. Its
    precoders are ``[..., intervals, subbands, ports, layers]``, even with one interval.

    Parameters
    ----------
    n1, n2
        Any panel of :func:`nr_etype2`. Above 32 ports it is Release 19's codebook (5.2.2.2.11a).
    combination
        ``paramCombination-Doppler``, 1 to 9, which is not numbered as :func:`nr_etype2`'s is. With
        4 ports it must be 1 or 2, and 8 and 9 need at least 32 ports and ``r=1``.
    intervals
        N4, ``vectorLengthDD``: 1, 2, 4 or 8.
    r, encoder
        As in :func:`nr_etype2`.

    Examples
    --------
    >>> csi.codebooks.nr_doppler(8, 2, combination=7, intervals=4)
    <Codebook 'nr_doppler(8, 2, combination=7, intervals=4)': 32 ports; ranks [1, 2, 3, 4]>
    """
    return Type2Codebook("nr_doppler", locals())


def compressor(
    function: Callable[[ComplexArray], ArrayLike],
    ports: int,
    bits: int | Mapping[int, int],
    *,
    max_rank: int = 4,
    takes: Literal["eigenvectors", "channel"] = "eigenvectors",
) -> Codebook:
    """Your own CSI compression, such as an autoencoder, as a codebook; see docs/your-idea.md.

    It works in :func:`csicodebook.select`, :meth:`csicodebook.Codebook.quantize` and both
    simulators. It selects as Type II does: it compresses each rank, and keeps the rank whose
    precoders rate best. Its rank, CQI and timing are those of enhanced Type II's reports, with
    one precoder for each subband, as at ``r=1``.
    Whatever needs real bits or a grid is refused, such as a ``Scheme`` or bit errors.

    Parameters
    ----------
    function
        ``function(V)`` gets a copy of the whole batch's eigenvectors, with unit columns:
        ``[reports, subbands, ports, rank]``. It returns what the base station (gNB) rebuilds, as
        any library's array of the same shape. The columns may have any norm but 0.
        ``lambda V: V`` is the unquantised bound.
    ports
        The number of transmit antenna ports.
    bits
        The length of its report for each layer, or ``{rank: bits}`` for all layers together. Only
        the ranks that are named are offered. It is declared, and only counted.
    max_rank
        The most layers, up to 4.
    takes
        With ``"channel"`` the function gets and returns ``[reports, samples, rx, ports]``, and the
        base station takes the eigenvectors, whitened by any ``noise_cov``. The samples are those of
        frequency and then of time. ``quantize`` has no channel to give it, and is refused.

    Examples
    --------
    >>> def signs(V):
    ...     return np.sign(V.real) + 1j * np.sign(V.imag)
    >>> mine = csi.codebooks.compressor(signs, ports=8, bits=16, max_rank=2)
    >>> mine
    <Codebook 'compressor(signs)': 8 ports; takes eigenvectors; bits by rank {1: 16, 2: 32}>
    >>> H = csi.channels.rayleigh(100, rx=2, tx=8, seed=1)
    >>> csi.select(H, mine, snr_db=10).precoder.shape
    (100, 8, 2)
    """
    return Compressor(function, ports, bits, max_rank, takes)
