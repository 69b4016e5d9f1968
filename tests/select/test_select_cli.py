import json
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

import csicodebook as csi
from csicodebook._cli import main
from csicodebook._codebook_names import parse


@pytest.fixture
def H(tmp_path, monkeypatch):
    """Also saved as h.npy, with axes [tx, user, rx, frequency]."""
    monkeypatch.chdir(tmp_path)
    channels = csi.channels.ula((20, 10), rx=2, tx=4, correlation="medium", seed=1)
    np.save("h.npy", channels.transpose(3, 0, 2, 1))
    return channels


def test_with_no_file_it_runs_on_a_built_in_channel():
    command = [sys.executable, "-m", "csicodebook", "select"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert run.stderr == ""
    for words in "built-in", "rank 1: ", "commonest", "bit/s/Hz", "matrices/s":
        assert words in run.stdout


@pytest.mark.parametrize("name", ["nr_type1:2,1,2", "nr_type1(2, 1, mode=2)", "saved.npz"])
def test_json_and_out_match_the_library(H, capsys, name):
    codebook = csi.codebooks.nr_type1(2, 1, 2)
    csi.save("saved.npz", codebook)
    options = "--tx-axis 0 --freq-axis -1 --subbands 4 --noise-var 0.5 --json --out best.npz"
    assert main(["select", "h.npy", "--codebook", name, *options.split()]) == 0
    best = csi.select(H, codebook, noise_var=0.5, freq_axis=1, subbands=4)
    assert csi.load("best.npz") == best
    summary = json.loads(capsys.readouterr().out)
    assert summary["mean_rate"] == pytest.approx(best.rate.mean())
    assert summary["rank_shares"]["1"] == np.mean(best.rank == 1)
    top = summary["commonest_precoders"][0]
    is_top = ((best.rank == top["rank"]) & (best.i1 == top["i1"]))[:, None] & (best.i2 == top["i2"])
    assert top["share"] == is_top.mean()
    assert (summary["reports"], summary["matrices"], summary["warnings"]) == (20, 200, [])


def test_path_loss_is_pointed_out(H, capsys):
    np.save("far.npy", csi.channels.normalize(H) * 1e-4)
    assert main(["select", "far.npy"]) == 0
    warning = capsys.readouterr().err
    assert "received SNR of -70.0 dB" in warning
    assert "--normalize" in warning
    for cure in ["--normalize"], ["--noise-var", "1e-9"]:
        assert main(["select", "far.npy", *cure]) == 0
        assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.npy", "missing.npy"),
        ("h.npy", "--rx-axis and --tx-axis"),
        ("h.npy --codebook lte_4tx", "name it as --tx-axis"),
        ("h.npy --tx-axis 0 --out h.npy", "the channel's own file"),
        ("h.npy --tx-axis 0 --subbands 2", "--freq-axis"),
        ("--codebook rel12", "one of "),
        ("--codebook nr_type1", "write it as nr_type1:N1,N2,MODE"),
        ("--noise-var 0", "--noise-var is 0.0; it must be positive"),
        ("h.npy --tx-axis 0 --out best.txt", ".npz, .mat"),
        ("h.npy --tx-axis 0 --out absent/best.npz", "folder"),
        ("--snr-db 0:20:5", "start:step:stop"),
        ("--ranks 1.5", "whole"),
        ("--threads 1,2", "one value"),
        ("--metric best", "mmse"),
    ],
)
def test_an_error_is_one_line(H, capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(["select", *arguments.split()]))
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def printed(capsys, arguments):
    assert main([*arguments.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_it_names_the_variable_and_the_antennas(H, capsys):
    np.savez("run.npz", Hest=H, snr=3)
    summary = printed(capsys, "select run.npz")
    expected = {"variable": "Hest", "rx": 2, "tx": 4, "rx_axis": 2, "tx_axis": 3}
    assert expected.items() <= summary.items()
    assert main(["select", "run.npz"]) == 0
    text = capsys.readouterr().out
    assert "variable Hest" in text
    assert "2 rx on axis 2, 4 tx on axis 3" in text
    np.savez("tx_axis.npz", Hest=H[0, 0], W=H)
    assert main(["select", "tx_axis.npz"]) == 2
    error = capsys.readouterr().err
    assert "'tx_axis.npz' has 2 possible channels" in error
    assert "--variable" in error


@pytest.mark.parametrize(
    ("shape", "dtype", "warning", "cure"),
    [
        ((50, 2, 4, 2), float, "--complex-axis 3", "--complex-axis -1"),
        ((50, 2, 2, 4), float, "--complex-axis 1", "--complex-axis 1"),
        ((1000, 8), complex, "1,000 receive antennas", "--rx-axis None"),
        ((50, 2, 64, 4), complex, "64 receive antennas", "--rx-axis 1"),
    ],
)
def test_an_implausible_reading_of_the_axes(H, capsys, shape, dtype, warning, cure):
    np.save("odd.npy", np.ones(shape, dtype))
    (said,) = printed(capsys, "select odd.npy")["warnings"]
    assert warning in said
    assert printed(capsys, f"select odd.npy {cure}")["warnings"] == []


def test_data_with_no_receive_axis(H, capsys):
    np.save("miso.npy", H[:, :, 0])
    summary = printed(capsys, "select miso.npy --rx-axis none")
    assert (summary["reports"], summary["rank_shares"], summary["rx"]) == (200, {"1": 1}, 1)


@pytest.mark.parametrize(
    "arguments",
    [
        "select h.npy --snr-db -10,-5,0 --ranks 1,2 --metric ZF --cqi-table 256QAM",
        "SELECT --ranks 1 2 --SNR_dB -10 -5dB 0 h.npy --metric zf --cqi-table 256-qam",
        "select --snr=-1e1:5:0 h.npy --ranks 1-2 --metric zf --cqi-table 256qam --max-bytes 8GiB",
        "select --snr-db [-10, -5, 0] --ranks 1:2 --metric zf --cqi-table 256qam h.npy",
    ],
)
def test_lists_ranges_and_letter_case(H, capsys, arguments):
    summaries = printed(capsys, f"{arguments} --tx-axis -4 --freq-axis -1 --out best.npz")
    assert [summary["snr_db"] for summary in summaries] == [-10, -5, 0]
    options = {"metric": "zf", "cqi_table": "256qam", "freq_axis": 1}
    for k, summary in enumerate(summaries):
        best = csi.select(H, csi.codebooks.lte_4tx_rel12(), snr_db=summary["snr_db"], **options)
        assert summary["mean_rate"] == pytest.approx(best.rate.mean())
        np.testing.assert_array_equal(csi.load("best.npz").cqi[k], best.cqi)


def test_out_never_replaces_an_input(H, capsys, tmp_path, monkeypatch):
    # Windows reads the second.
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    np.savez("run.npz", H=H)
    csi.save("saved.npz", csi.codebooks.lte_4tx())
    outs = ["~/run.npz", "./saved.npz"]
    # Windows lets only privileged users make a link.
    with suppress(OSError):
        (tmp_path / "link.npz").symlink_to("run.npz")
        outs.append("link.npz")
    for out in outs:
        assert main(["select", "run.npz", "--codebook", "saved.npz", "--out", out]) == 2
        assert "own file" in capsys.readouterr().err


@pytest.mark.parametrize("error", [OSError("disk\nfull"), RuntimeError(), BaseException("panic")])
def test_a_failing_output_keeps_the_summary(H, capsys, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("csicodebook._cli.select.save", fail)
    assert main(["select", "h.npy", "--tx-axis", "0", "--out", "best.npz"]) == 2
    out, err = capsys.readouterr()
    assert "mean rate" in out
    assert err.count("\n") == 1


@pytest.mark.parametrize(
    ("name", "panel", "order"),
    [
        ("nr_type1:2,2", (2, 2), range(8)),
        ("nr_multi_panel:2,2,1", None, [0, 1, 4, 5, 2, 3, 6, 7]),
    ],
)
def test_the_built_in_channel_has_the_codebooks_antennas(capsys, monkeypatch, name, panel, order):
    monkeypatch.setattr("csicodebook._cli.select._BUILT_IN_SHAPE", (40, 5))
    H = csi.channels.cross_polarised((40, 5), rx=2, tx=8, panel=panel, seed=1)
    best = csi.select(H[..., order], parse(name), snr_db=10)
    summary = printed(capsys, f"select --codebook {name}")
    assert summary["mean_rate"] == pytest.approx(best.rate.mean())


@pytest.mark.parametrize("flag", ["--variable=H", "--imag=Q", "--complex-axis=0", "--out="])
def test_a_flag_that_can_have_no_effect_is_pointed_out(capsys, monkeypatch, flag):
    monkeypatch.setattr("csicodebook._cli.select._BUILT_IN_SHAPE", (40, 5))
    assert main(["select", flag]) == 0
    assert capsys.readouterr().err.startswith(f"warning: {flag.partition('=')[0]} ")


def test_a_warning_about_any_noise_level_is_printed(H, capsys):
    np.save("far.npy", H * 1e-4)
    assert main(["select", "far.npy", "--noise-var", "1e-9,1"]) == 0
    assert "--noise-var 1 gives" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("h.npy --tx-axis 7", "--tx-axis is 7; it must be in -4..3"),
        ("h.npy --tx-axis 2", "--rx-axis and --tx-axis are both axis 2"),
        ("h.npy --rx-axis 0 --tx-axis 2 --codebook lte_4tx", "Try --rx-axis 2, --tx-axis 0"),
        ("h.npy --tx-axis 0 --ranks 1,9", "--ranks[1] is 9"),
        ("h.npy --tx-axis 0 --threads 0", "--threads is 0"),
        ("h.npy --tx-axis 0 --subbands 2", "--subbands is 2 but --freq-axis is not given"),
        ("h.npy --tx-axis 0 --freq-axis 3 --subbands 2,3", "10 samples of --freq-axis"),
        ("h.npy --tx-axis 0 --pmi subband", "--pmi is 'subband' but --subbands is not given"),
        ("h.npy --tx-axis 0 --codebook nr_etype2:2,1,1", "give --freq-axis and --subbands, and"),
        ("h.npy --complex-axis 0", "and --complex-axis is 0"),
        ("h.npy --imag Q", "--variable is not given; with --imag 'Q'"),
        ("two.npz", "name one with --variable"),
        ("two.npz --variable A --max-bytes 9", "more than --max-bytes = 9"),
        ("two.npz --variable tx_axis", "'tx_axis'"),
    ],
)
def test_the_librarys_errors_name_flags(H, capsys, arguments, message):
    np.savez("two.npz", A=H, B=H)
    assert main(["select", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    with pytest.raises(ValueError, match=r"^subbands is 2 but freq_axis is None"):
        csi.select(H, csi.codebooks.lte_4tx(), snr_db=0, subbands=2)
