"""The channel flags of ``csicodebook compare``."""

import json

import pytest

import csicodebook as csi
from csicodebook._cli import main
from csicodebook.channels import CDL, Fading, Geometric

COMMAND = "compare nr/wideband --snr-db 5 --drops 2 --seed 1 --json "


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("--profile tdlb100", Geometric("TDLB100", rx=2, tx=4)),
        ("--profile cdl-d --tx 8 --rx 1", CDL("D", panel=(4, 1), rx=1)),
        (
            "--profile CDLC --panel 2x2 --rms-delay-ns 30",
            CDL(panel=(2, 2), rx=2, delay_spread_ns=30),
        ),
        ("--panel 2,2", Fading(rx=2, panel=(2, 2), beam_steering=True)),
        ("--profile tdl-d --rx 1", Fading("TDL-D", rx=1, tx=4)),
        (
            "--profile TDL-C --panel 2,2 --rms-delay-ns 300",
            Fading("TDL-C", rx=2, panel=(2, 2), delay_spread_ns=300, beam_steering=True),
        ),
        ("--correlation low --antennas ula", Fading(rx=2, tx=4)),
    ],
)
def test_flags_choose_the_model(flags, model, capsys):
    assert main((COMMAND + flags).split()) == 0
    expected = csi.simulate.link("nr/wideband", model, snr_db=5, drops=2, seed=1).records()
    printed = json.loads(capsys.readouterr().out)
    assert [row["rate"] for row in printed] == [row["rate"] for row in expected]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--profile CDL-A --correlation high", "--correlation is high"),
        ("--profile CDL-A --antennas ula", "--antennas is ula"),
        ("--profile CDL-A --panel 2,2 --tx 4", "tx is 4"),
        ("--rms-delay-ns 30", "--rms-delay-ns is 30"),
        ("--profile TDL-A --spacing 4", "--spacing is 4"),
        ("--panel 2,2 --spacing 4", "--spacing is 4"),
    ],
)
def test_a_flag_that_would_be_ignored_is_refused(flags, message, capsys):
    assert main((COMMAND + flags).split()) == 2
    assert message in capsys.readouterr().err


def compared(arguments, capsys):
    assert main(f"compare {arguments} --snr-db 5 --drops 2 --seed 1 --json".split()) == 0
    out, err = capsys.readouterr()
    return [row["rate"] for row in json.loads(out)], err


@pytest.mark.parametrize(
    ("arguments", "panel"),
    [
        ("nr_type1:4,4 --profile CDL-C", "4,4"),
        ("nr_type1:2,2,2 --profile CDL-D --tx 8 --rx 1 --spacing 0.7", "2,2"),
        ("nr/wideband nr_etype2:2,2,1 lte_8tx --profile CDL-C", "2,2"),
        ("nr_multi_panel:2,2,2 --profile CDL-C", "4,2"),
        ("saved.npz --profile CDL-C", "2,2"),
        ("nr_type2:2,2 --correlation medium", "2,2"),
        ("nr_type1:2,2", "2,2"),
    ],
)
def test_the_model_gets_the_codebooks_panel(arguments, panel, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    csi.save("saved.npz", csi.codebooks.nr_type1(2, 2).restrict(rank_bitmap=1))
    rates, warnings = compared(arguments, capsys)
    assert (rates, "") == compared(f"{arguments} --panel {panel}", capsys)
    assert not warnings


@pytest.mark.parametrize(
    "arguments",
    [
        "nr_type1:2,2 --spacing 4",
        "nr_type1:2,2 --rx 1",
        "nr_type1:2,2 --profile CDL-C --panel 4,1",
        "nr_type1:2,2 nr_type1:4,1 --profile CDL-C",
    ],
)
def test_a_model_that_cannot_have_the_panel_is_pointed_out(arguments, capsys):
    _, warnings = compared(arguments, capsys)
    assert warnings.startswith("warning: 'nr_type1:2,2' is made for the panel (2, 2)")
