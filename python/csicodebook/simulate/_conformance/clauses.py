"""The tests of TS 38.101-4 V19.2.2 clause 6 and TS 36.101 V19.6.0 clause 9, by clause."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, cast

from ... import codebooks
from ..._codebook import Codebook
from ...channels import Fading
from ...feedback import Scheme, scheme
from .adaptation import CqiTest, RankTest, StaticCqiTest, SubbandCqiTest, WidebandCqiTest
from .pmi import Format, OperatingPoint, PmiTest
from .rig import LTE, NR, Burst, Setup, Standard, Static

Test: TypeAlias = PmiTest | RankTest | CqiTest

#: The PMI tests of LTE's class A codebooks, which the package does not have.
CLASS_A = ("36.101/9.4.1.3.3", "36.101/9.4.1.3.5", "36.101/9.4.2.3.5", "36.101/9.4.2.3.7")

_REPORTED_90 = OperatingPoint("reported", 0.9)
_REPORTED_70 = OperatingPoint("reported", 0.7)
_RANDOM_60 = OperatingPoint("random", 0.6)

# TS 38.101-4 Table A.3.2.1.1-6: MCS 13 on one and on two layers, and MCS 20 on two.
_MCS13_RANK1 = Format(bits_per_symbol=4, payload_bits=12040, coded_bits=24960)
_MCS13_RANK2 = Format(bits_per_symbol=4, payload_bits=24072, coded_bits=49920)
_MCS20_RANK2 = Format(bits_per_symbol=6, payload_bits=40976, coded_bits=74880)
_LTE_16QAM = Format(bits_per_symbol=4, payload_bits=11448, coded_bits=24000)

# NR's PMI tests use CQI table 1, where its RI and CQI tests use table 2.
_NR_PMI = replace(NR, cqi_table="64qam")
# In NR's subband tests, so many resource blocks share a random i2.
_NR_RANDOM_BLOCKS = 8


def _ula(profile: str, tx: int, correlation: str = "low") -> Fading:
    return Fading(profile, rx=2, tx=tx, correlation=correlation)


def _steered(profile: str, panel: tuple[int, int], **options: Any) -> Fading:
    """Give a cross-polarised channel whose beam turns, by default with high correlation."""
    return Fading(profile, rx=2, panel=panel, beam_steering=True, **options)


def _one_port(mode: str) -> Scheme:
    return Scheme(Codebook({1: [[[1]]]}, "one port"), mode, name=f"one port, {mode}")


def _nr_pmi(
    name: str,
    channel: Fading,
    *,
    rank: int,
    format: Format,
    gamma: float,
    delay_ms: int = 9,
    **scheme_options: Any,
) -> list[Test]:
    """Make the one test of an NR PMI clause. Its random precoders are always Type I's."""
    panel = cast(tuple[int, int], channel.panel)
    has_subbands = "subband_size" in scheme_options
    build_scheme = partial(scheme, name, panel=panel, **scheme_options)
    test = PmiTest(
        Setup(_NR_PMI, channel, build_scheme, subband_pmi=has_subbands, delay_ms=delay_ms),
        rank=rank,
        format=format,
        point=_REPORTED_90,
        gamma=gamma,
        random_codebook=partial(codebooks.nr_type1, *panel),
        random_blocks=_NR_RANDOM_BLOCKS if has_subbands else None,
    )
    return [test]


def _lte_pmi(
    name: str,
    channel: Fading,
    *,
    rank: int = 1,
    format: Format,
    point: OperatingPoint,
    gamma: float,
    **timing: Any,
) -> list[Test]:
    """Make the one test of an LTE PMI clause. ``timing`` is that of its :class:`Setup`."""
    build_scheme = partial(scheme, name, max_rank=2)
    setup = Setup(LTE, channel, build_scheme, subband_pmi=name.endswith("mode1-2"), **timing)
    return [PmiTest(setup, rank=rank, format=format, point=point, gamma=gamma)]


def _rank_tests(standard: Standard, profile: str, build_scheme: Callable[[], Scheme]) -> list[Test]:
    """Make the three tests of an RI clause, which are the same in both standards."""
    low = Setup(standard, _ula(profile, tx=2, correlation="low"), build_scheme)
    high = Setup(standard, _ula(profile, tx=2, correlation="high"), build_scheme)
    return [
        RankTest(low, snr_db=0.0, fixed_rank=2, gamma=1.0),
        RankTest(low, snr_db=20.0, fixed_rank=1, gamma=1.05),
        RankTest(high, snr_db=20.0, fixed_rank=1, gamma=0.9),
    ]


_TYPE2_CHANNEL = _steered("TDLA30", (4, 2), correlation="medium", clusters=2)


def _doppler_scheme() -> Scheme:
    codebook = codebooks.nr_doppler(4, 2, combination=7, intervals=1)
    return Scheme(codebook, "nr-subband-pmi", resource_blocks=NR.resource_blocks, subband_size=4)


# The codebook, the channel's profile and speed, the burst, the rank and γ are the clause's. The
# rest is inferred, as that of eType II's test, 6.3.2.1.6. Its period of 5 ms is too short for a
# burst, so the bursts follow each other without a gap, and their slots carry data too.
_PREDICTED_PMI = PmiTest(
    Setup(
        replace(_NR_PMI, data_in_measured_slot=True),
        replace(_TYPE2_CHANNEL, doppler_hz=20),
        _doppler_scheme,
        subband_pmi=True,
        period_ms=8,
        delay_ms=9,
        burst=Burst(length=4, spacing_ms=2),
    ),
    rank=2,
    format=_MCS20_RANK2,
    point=_REPORTED_90,
    gamma=1.8,
    random_codebook=partial(codebooks.nr_type1, 4, 2),
    random_blocks=_NR_RANDOM_BLOCKS,
)

_NR_2TX = partial(scheme, "nr/wideband", panel=(1, 1))
_NR_MATRIX = ((1, 1j), (1, -1j))
_NR_STATIC = Setup(NR, Static(_NR_MATRIX), _NR_2TX)
_NR_FADING = Setup(NR, _ula("TDLA30", tx=2, correlation="high"), _NR_2TX)
_NR_ECHO = Setup(
    NR,
    Static(_NR_MATRIX, echo=True),
    partial(scheme, "nr/subband-cqi", panel=(1, 1), subband_size=8),
)

_LTE_MATRIX = ((1,), (1,))
_LTE_STATIC = Setup(LTE, Static(_LTE_MATRIX), partial(_one_port, "mode1-1"))
_LTE_FADING = Setup(
    LTE, _ula("EPA", tx=1, correlation="high"), partial(_one_port, "mode1-1"), period_ms=2
)
_LTE_ECHO = Setup(LTE, Static(_LTE_MATRIX, echo=True), partial(_one_port, "mode3-1"))

#: Each clause's tests, from test 1.
CLAUSES: dict[str, list[Test]] = {
    "38.101-4/6.2.2.1.1.1": [
        StaticCqiTest(_NR_STATIC, bitmap="010000", snrs_db=(8, 9)),
        StaticCqiTest(_NR_STATIC, bitmap="010000", snrs_db=(14, 15)),
    ],
    "38.101-4/6.2.2.1.2.1": [
        WidebandCqiTest(_NR_FADING, bitmap="000001", snrs_db=(6, 7)),
        WidebandCqiTest(_NR_FADING, bitmap="000001", snrs_db=(12, 13)),
    ],
    "38.101-4/6.2.2.1.2.2": [
        SubbandCqiTest(_NR_ECHO, bitmap="000001", snrs_db=(8, 9), gamma=1.05, least_bler=0.02),
        SubbandCqiTest(_NR_ECHO, bitmap="000001", snrs_db=(14, 15), gamma=1.05, least_bler=0.02),
    ],
    "38.101-4/6.3.2.1.1": _nr_pmi(
        "nr/wideband",
        _steered("TDLA30", (2, 1)),
        rank=1,
        format=_MCS13_RANK1,
        gamma=1.3,
        delay_ms=7,
    ),
    "38.101-4/6.3.2.1.2": _nr_pmi(
        "nr/wideband", _steered("TDLA30", (4, 1)), rank=2, format=_MCS13_RANK2, gamma=1.5
    ),
    "38.101-4/6.3.2.1.3": _nr_pmi(
        "nr/subband-pmi",
        _steered("TDLC300", (4, 2)),
        rank=2,
        format=_MCS20_RANK2,
        gamma=2.5,
        subband_size=8,
    ),
    "38.101-4/6.3.2.1.4": _nr_pmi(
        "nr/wideband", _steered("TDLA30", (4, 4)), rank=2, format=_MCS20_RANK2, gamma=5.0
    ),
    "38.101-4/6.3.2.1.5": _nr_pmi(
        "nr/type2",
        _TYPE2_CHANNEL,
        rank=2,
        format=_MCS20_RANK2,
        gamma=1.9,
        subband_size=8,
        subband_cqi=False,
        beams=2,
        psk=8,
        subband_amplitude=True,
    ),
    "38.101-4/6.3.2.1.6": _nr_pmi(
        "nr/etype2",
        _TYPE2_CHANNEL,
        rank=2,
        format=_MCS20_RANK2,
        gamma=2.2,
        subband_size=4,
        subband_cqi=False,
        combination=6,
    ),
    "38.101-4/6.3.2.1.8": [_PREDICTED_PMI],
    "38.101-4/6.4.2.1": _rank_tests(NR, "TDLA30", _NR_2TX),
    "36.101/9.2.1.1": [
        StaticCqiTest(_LTE_STATIC, snrs_db=(0, 1)),
        StaticCqiTest(_LTE_STATIC, snrs_db=(6, 7)),
    ],
    "36.101/9.3.1.1.1": [
        SubbandCqiTest(_LTE_ECHO, snrs_db=(9, 10), gamma=1.1, least_bler=0.05),
        SubbandCqiTest(_LTE_ECHO, snrs_db=(14, 15), gamma=1.1, least_bler=0.05),
    ],
    "36.101/9.3.2.1.1": [
        WidebandCqiTest(_LTE_FADING, snrs_db=(6, 7)),
        WidebandCqiTest(_LTE_FADING, snrs_db=(12, 13)),
    ],
    "36.101/9.4.1.1.1": _lte_pmi(
        "lte/2tx/mode3-1",
        _ula("EVA", tx=2),
        format=Format(bits_per_symbol=2, payload_bits=4392, coded_bits=13200),
        point=_RANDOM_60,
        gamma=1.1,
        period_ms=1,
    ),
    "36.101/9.4.1.3.1": _lte_pmi(
        "lte/4tx/mode3-1",
        _ula("EPA", tx=4),
        format=Format(bits_per_symbol=2, payload_bits=3624, coded_bits=12000),
        point=_RANDOM_60,
        gamma=1.2,
    ),
    # The two tests of 8 ports are TDD in the standard, and run here as FDD.
    "36.101/9.4.1.3.2": _lte_pmi(
        "lte/8tx/mode3-1",
        _steered("EVA", (4, 1)),
        format=_LTE_16QAM,
        point=_REPORTED_70,
        gamma=3.0,
        delay_ms=10,
    ),
    "36.101/9.4.1.4.1": _lte_pmi(
        "lte/4tx-rel12/submode1",
        _steered("EPA", (2, 1)),
        format=Format(bits_per_symbol=2, payload_bits=6200, coded_bits=12000),
        point=_REPORTED_70,
        gamma=1.8,
        delay_ms=10,
    ),
    "36.101/9.4.2.1.1": _lte_pmi(
        "lte/2tx/mode1-2",
        _ula("EPA", tx=2),
        format=Format(bits_per_symbol=4, payload_bits=12960, coded_bits=26400),
        point=_RANDOM_60,
        gamma=1.2,
        period_ms=1,
    ),
    "36.101/9.4.2.3.1": _lte_pmi(
        "lte/4tx/mode1-2", _ula("EVA", tx=4), format=_LTE_16QAM, point=_RANDOM_60, gamma=1.3
    ),
    "36.101/9.4.2.3.2": _lte_pmi(
        "lte/8tx/mode1-2",
        _steered("EVA", (4, 1)),
        format=_LTE_16QAM,
        point=_REPORTED_70,
        gamma=3.5,
        delay_ms=10,
    ),
    "36.101/9.4.2.3.3": _lte_pmi(
        "lte/4tx-rel12/mode1-2",
        _steered("EVA", (2, 1)),
        rank=2,
        format=_LTE_16QAM,
        point=_REPORTED_70,
        gamma=1.2,
    ),
    "36.101/9.5.1.1": _rank_tests(LTE, "EPA", partial(scheme, "lte/2tx")),
}
