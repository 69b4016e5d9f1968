import json
import os
import subprocess
import sys
import traceback

import pytest

import csicodebook as csi
from csicodebook._cli import main
from csicodebook.simulate import link, sector
from csicodebook.simulate._engine.tally import Tally

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    # Dask serves HTTP even without a dashboard, so that address too is kept on the loopback.
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_same_numbers(client):
    H = csi.channels.rayleigh(200, rx=2, tx=4, seed=1)
    mine = csi.feedback.Scheme(csi.codebooks.dft(4, 3), "mode1-1")
    for run, options in [
        (link, {"channel": H, "resource_blocks": 1}),
        (link, {"tolerance": 0.05, "bit_error_rate": 0.01}),
        (sector, {"drops": 20, "subframes": 5, "fairness_ms": 5, "covariance_samples": 4}),
        (link, {"drops": 70, "resource_blocks": 6, "phy": csi.phy.Abstraction("turbo", loss_db=1)}),
        (
            sector,
            {
                "drops": 6,
                "subframes": 5,
                "users": 3,
                "fairness_ms": 5,
                "layers_per_user": 2,
                "phy": csi.phy.Abstraction(combining="chase"),
            },
        ),
    ]:
        here, there = (
            run(["nec/1.2", mine], snr_db=[0, 10], seed=1, client=c, **options)
            for c in (None, client)
        )
        assert there.records() == here.records()


def test_a_cluster_stops_alike_when_the_schemes_blocks_differ_in_size(client):
    schemes = ["lte/8tx/mode3-1", "lte/8tx/submode1"]
    options = {"snr_db": 10, "seed": 1, "tolerance": 0.1, "bit_error_rate": 0.01}
    assert link(schemes, client=client, **options).records() == link(schemes, **options).records()


def test_the_command_runs_on_a_cluster(client, capsys):
    command = ["compare", "nec/1.2", "--snr-db", "0", "--seed", "7", "--drops", "40", "--json"]
    with distributed.get_task_stream(client) as tasks:
        assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert tasks.data
    expected = link("nec/1.2", snr_db=0, seed=7, drops=40).records()
    assert json.loads(capsys.readouterr().out) == expected


def test_a_worker_killed_midway_changes_nothing(client, monkeypatch):
    options = {"snr_db": [0, 10], "drops": 832, "seed": 2, "resource_blocks": 6}
    expected = link("nec/1.2", **options)
    before, add = client.run(os.getpid), Tally.add

    def add_then_kill(tally, outcomes):
        add(tally, outcomes)
        if tally.drops == 128:
            os.kill(next(iter(before.values())), 9)

    monkeypatch.setattr(Tally, "add", add_then_kill)
    assert link("nec/1.2", client=client, **options).records() == expected.records()
    assert not before.keys() <= client.nthreads().keys()


STOPS_AT_THE_FIRST_TASK = """
import distributed, os, time
http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
cluster = distributed.LocalCluster(
    n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=http
)
print(cluster.scheduler_address, flush=True)
while not cluster.scheduler.tasks:
    time.sleep(0.05)
os._exit(0)
"""


def test_the_command_ends_in_one_line_when_its_scheduler_stops():
    command = [sys.executable, "-m", "csicodebook", "compare", "nec/1.2", "--seed=1", "--scheduler"]
    script = [sys.executable, "-c", STOPS_AT_THE_FIRST_TASK]
    with subprocess.Popen(script, stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            run = subprocess.run([*command, address], capture_output=True, text=True, timeout=120)
        finally:
            scheduler.kill()
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert f"scheduler at {address}" in run.stderr


def test_a_users_functions_run_on_a_cluster_and_raise_from_there(client):
    mine = csi.codebooks.compressor(lambda V: V.round(1), ports=4, bits=40)
    handset = csi.simulate.Handset(
        mine,
        pilot_gain_db=0,
        history=2,
        predict=lambda H, ahead: H.mean(axis=1, keepdims=True),
        select=lambda H, codebook, **options: csi.select(H, codebook, **options),
    )
    options = {"snr_db": 5, "drops": 70, "subframes": 5, "resource_blocks": 24, "seed": 1}
    assert link(handset, client=client, **options) == link(handset, **options)

    def unlucky(V):
        raise KeyError("my own words")

    with pytest.raises(KeyError, match="my own words") as caught:
        link(csi.codebooks.compressor(unlucky, ports=4, bits=40), client=client, **options)
    assert "unlucky" in [frame.name for frame in traceback.extract_tb(caught.tb)]
