"""The tests of TS 38.101-4 V19.2.2 clause 6 and TS 36.101 V19.6.0 clause 9, by clause."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from ... import codebooks
from ..._codebook import Codebook
from ...channels import Fading
from ...feedback import Scheme, scheme
from .adaptation import CqiTest, RankTest, StaticCqiTest, SubbandCqiTest, WidebandCqiTest
from .pmi import Format, OperatingPoint, PmiTest
from .setup import LTE, NR, Setup, Standard, Static

Test: TypeAlias = PmiTest | RankTest | CqiTest

#: The PMI tests of LTE's class A codebooks, which the package does not have.
CLASS_A = ("36.101/9.4.1.3.3", "36.101/9.4.1.3.5", "36.101/9.4.2.3.5", "36.101/9.4.2.3.7")

_REPORTED_90 = OperatingPoint("reported", 0.9)
_REPORTED_70 = OperatingPoint("reported", 0.7)
_RANDOM_60 = OperatingPoint("random", 0.6)


def _nr_pmi(
    name: str,
    panel: tuple[int, int],
    profile: str,
    rank: int,
    format: Format,
    gamma: float,
    *,
    delay_ms: int = 9,
    **options: Any,
) -> list[Test]:
    """``options`` are the scheme's. Type II has its own channel, and Type I as its baseline."""
    spatial: dict[str, Any] = {"correlation": "medium", "clusters": 2} if "type2" in name else {}
    channel = Fading(profile, rx=2, panel=panel, beam_steering=True, **spatial)
    built = partial(scheme, name, panel=panel, **options)
    by_subband = "subband_size" in options
    setup = Setup(NR, channel, built, subband_pmi=by_subband, delay_ms=delay_ms)
    type1 = partial(codebooks.nr_type1, *panel)
    return [PmiTest(setup, rank, format, _REPORTED_90, gamma, type1, 8 if by_subband else None)]


def _lte_pmi(
    name: str,
    channel: Fading,
    rank: int,
    format: Format,
    point: OperatingPoint,
    gamma: float,
    **timing: int,
) -> list[Test]:
    built = partial(scheme, f"lte/{name}", max_rank=2)
    setup = Setup(LTE, channel, built, subband_pmi=name.endswith("mode1-2"), **timing)
    return [PmiTest(setup, rank, format, point, gamma)]


def _ula(profile: str, tx: int, correlation: str = "low") -> Fading:
    return Fading(profile, rx=2, tx=tx, correlation=correlation)


def _steered(profile: str, tx: int) -> Fading:
    return Fading(profile, rx=2, panel=(tx // 2, 1), beam_steering=True)


def _rank_tests(standard: Standard, profile: str, built: Callable[[], Scheme]) -> list[Test]:
    rows = (0.0, "low", 2, 1.0), (20.0, "low", 1, 1.05), (20.0, "high", 1, 0.9)
    return [
        RankTest(Setup(standard, _ula(profile, 2, correlation), built), snr_db, rank, gamma)
        for snr_db, correlation, rank, gamma in rows
    ]


def _one_port(mode: str) -> Scheme:
    return Scheme(Codebook({1: [[[1]]]}, "one port"), mode, name=f"one port, {mode}")


# TS 38.101-4 Table A.3.2.1.1-6: MCS 13 on one and on two layers, and MCS 20 on two.
_MCS13 = Format(4, 12040, 24960)
_MCS13_TWICE = Format(4, 24072, 49920)
_MCS20_TWICE = Format(6, 40976, 74880)
_LTE_16QAM = Format(4, 11448, 24000)

_NR_2TX = partial(scheme, "nr/wideband", panel=(1, 1))
_NR_STATIC = ((1, 1j), (1, -1j))
_LTE_STATIC = ((1,), (1,))
_NR_AWGN = Setup(NR, Static(_NR_STATIC), _NR_2TX)
_NR_FADING = Setup(NR, _ula("TDLA30", 2, "high"), _NR_2TX)
_NR_ECHO = Setup(
    NR,
    Static(_NR_STATIC, echo=True),
    partial(scheme, "nr/subband-cqi", panel=(1, 1), subband_size=8),
)
_LTE_AWGN = Setup(LTE, Static(_LTE_STATIC), partial(_one_port, "mode1-1"))
_LTE_FADING = Setup(LTE, _ula("EPA", 1, "high"), partial(_one_port, "mode1-1"), period_ms=2)
_LTE_ECHO = Setup(LTE, Static(_LTE_STATIC, echo=True), partial(_one_port, "mode3-1"))

# fmt: off
#: Each clause's tests, from test 1.
CLAUSES: dict[str, list[Test]] = {
    "38.101-4/6.2.2.1.1.1": [StaticCqiTest(_NR_AWGN, "010000", db) for db in [(8, 9), (14, 15)]],
    "38.101-4/6.2.2.1.2.1": [
        WidebandCqiTest(_NR_FADING, "000001", db) for db in [(6, 7), (12, 13)]],
    "38.101-4/6.2.2.1.2.2": [
        SubbandCqiTest(_NR_ECHO, "000001", db, 1.05, 0.02) for db in [(8, 9), (14, 15)]],
    "38.101-4/6.3.2.1.1": _nr_pmi("nr/wideband", (2, 1), "TDLA30", 1, _MCS13, 1.3, delay_ms=7),
    "38.101-4/6.3.2.1.2": _nr_pmi("nr/wideband", (4, 1), "TDLA30", 2, _MCS13_TWICE, 1.5),
    "38.101-4/6.3.2.1.3": _nr_pmi(
        "nr/subband", (4, 2), "TDLC300", 2, _MCS20_TWICE, 2.5, subband_size=8),
    "38.101-4/6.3.2.1.4": _nr_pmi("nr/wideband", (4, 4), "TDLA30", 2, _MCS20_TWICE, 5.0),
    "38.101-4/6.3.2.1.5": _nr_pmi(
        "nr/type2", (4, 2), "TDLA30", 2, _MCS20_TWICE, 1.9,
        subband_size=8, beams=2, psk=8, subband_amplitude=True),
    "38.101-4/6.3.2.1.6": _nr_pmi(
        "nr/etype2", (4, 2), "TDLA30", 2, _MCS20_TWICE, 2.2, subband_size=4, combination=6),
    "38.101-4/6.4.2.1": _rank_tests(NR, "TDLA30", _NR_2TX),
    "36.101/9.2.1.1": [StaticCqiTest(_LTE_AWGN, None, db) for db in [(0, 1), (6, 7)]],
    "36.101/9.3.1.1.1": [
        SubbandCqiTest(_LTE_ECHO, None, db, 1.1, 0.05) for db in [(9, 10), (14, 15)]],
    "36.101/9.3.2.1.1": [WidebandCqiTest(_LTE_FADING, None, db) for db in [(6, 7), (12, 13)]],
    "36.101/9.4.1.1.1": _lte_pmi(
        "2tx/mode3-1", _ula("EVA", 2), 1, Format(2, 4392, 13200), _RANDOM_60, 1.1, period_ms=1),
    "36.101/9.4.1.3.1": _lte_pmi(
        "4tx/mode3-1", _ula("EPA", 4), 1, Format(2, 3624, 12000), _RANDOM_60, 1.2),
    # The two tests of 8 ports are TDD in the standard, and run here as FDD.
    "36.101/9.4.1.3.2": _lte_pmi(
        "8tx/mode3-1", _steered("EVA", 8), 1, _LTE_16QAM, _REPORTED_70, 3.0, delay_ms=10),
    # This payload and the next are the nominal rate of 1/2, not the standard's block size.
    "36.101/9.4.1.4.1": _lte_pmi(
        "4tx-rel12/submode1", _steered("EPA", 4), 1, Format(2, 5976, 12000), _REPORTED_70, 1.8,
        delay_ms=10),
    "36.101/9.4.2.1.1": _lte_pmi(
        "2tx/mode1-2", _ula("EPA", 2), 1, Format(4, 13104, 26400), _RANDOM_60, 1.2, period_ms=1),
    "36.101/9.4.2.3.1": _lte_pmi("4tx/mode1-2", _ula("EVA", 4), 1, _LTE_16QAM, _RANDOM_60, 1.3),
    "36.101/9.4.2.3.2": _lte_pmi(
        "8tx/mode1-2", _steered("EVA", 8), 1, _LTE_16QAM, _REPORTED_70, 3.5, delay_ms=10),
    "36.101/9.4.2.3.3": _lte_pmi(
        "4tx-rel12/mode1-2", _steered("EVA", 4), 2, _LTE_16QAM, _REPORTED_70, 1.2),
    "36.101/9.5.1.1": _rank_tests(LTE, "EPA", partial(scheme, "lte/2tx")),
}
# fmt: on
