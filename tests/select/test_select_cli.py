import json
import subprocess
import sys

import numpy as np
import pytest

import csicodebook as csi
from csicodebook._cli import main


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
        ("--noise-var 0", "must be positive"),
    ],
)
def test_an_error_is_one_line(H, capsys, arguments, message):
    assert main(["select", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
