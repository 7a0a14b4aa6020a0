"""Jobs on a real Dask cluster on the loopback interface."""

import contextlib
import json
import os
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import voter_theory as vt
from validation import load, simulate
from validation.cli._main import main
from validation.jobs import _file, _simulate

distributed = pytest.importorskip("distributed")

CASE = {"rate": lambda s: 2.0 if s < 0.3 else 0.5, "S": 3.0, "N": 6, "runs": 3000}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Two worker processes that would find a user's own validation.py before the package."""
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "validation.py").write_text("raise SystemExit('the wrong validation')")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", [str(folder), *sys.path])  # which the workers inherit
        with (
            distributed.LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=str(folder),
                memory_limit="2GB",
            ) as cluster,
            distributed.Client(cluster, set_as_default=False) as client,
        ):
            yield client


def test_a_killed_worker_changes_nothing(client, tmp_path, monkeypatch):
    monkeypatch.setattr(_simulate, "_BLOCK_BYTES", 1500)
    pids, append, killed = client.run(os.getpid), _file.ResultsFile.append, []

    def kill_one(self, job, point, first, block):
        if first == 500:
            # The one that holds the engine, which must then be sent again.
            holder = next(w for key, ws in client.who_has().items() if "bytes" in key for w in ws)
            psutil.Process(pids[holder]).kill()
            killed.append(pids[holder])
        append(self, job, point, first, block)

    monkeypatch.setattr(_file.ResultsFile, "append", kill_one)
    r = simulate(**CASE, client=client, file=tmp_path / "runs")
    assert len(killed) == 1
    assert killed[0] not in client.run(os.getpid, on_error="ignore").values()
    local = simulate(**CASE)
    for other in r, load(tmp_path / "runs"):
        assert np.array_equal(other.times, local.times)
        assert np.array_equal(other.winners, local.winners)


def test_the_command_takes_a_scheduler(client, capsys):
    command = ["simulate", "--rate", "sine", "-S", "3", "-N", "6", "--runs", "200", "--json"]
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert json.loads(capsys.readouterr().out)["T"] == simulate(vt.sine(0.9), 3, N=6, runs=200).T


def test_a_batch_too_large_for_the_workers_is_refused(client):
    with pytest.raises(ValueError, match=r"2\.0 GB is available"):
        simulate(1.0, N=10**8, client=client)


def test_a_lost_connection_is_reported(client, monkeypatch):
    def reset(*_):
        raise distributed.comm.CommClosedError

    monkeypatch.setattr(client, "nthreads", reset)
    with pytest.raises(ConnectionError, match="dropped the job"):
        simulate(**CASE, client=client)


def test_a_client_that_has_closed_is_reported(client):
    with distributed.Client(client.scheduler.address, set_as_default=False) as closed:
        pass
    with pytest.raises(ConnectionError, match="dropped the job"):
        simulate(**CASE, client=closed)


@pytest.mark.slow
def test_a_scheduler_that_is_killed_costs_one_sentence(tmp_path):
    def start(*arguments, said=subprocess.DEVNULL):
        process = subprocess.Popen([sys.executable, *arguments], stderr=said, cwd=tmp_path)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    def await_file(name, size):
        deadline, file = time.monotonic() + 90, tmp_path / name
        while not (file.exists() and file.stat().st_size > size):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        return file

    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file s"
    with contextlib.ExitStack() as stack:
        scheduler = start(*f"-m dask scheduler --port 0 {local}".split())
        address = json.loads(await_file("s", 50).read_text())["address"]
        start(*f"-m dask worker --nthreads 1 --no-nanny {local}".split())
        flags = f"simulate --rate sine -S 3 -N 200 --runs 1e6 --file runs --scheduler {address}"
        program = "import sys; from validation.cli import main; sys.exit(main())"
        job = start("-c", program, *flags.split(), "--no-progress", said=subprocess.PIPE)
        await_file("runs", 30_000)
        scheduler.kill()
        [line] = job.communicate(timeout=90)[1].decode().splitlines()
    assert job.returncode == 2
    assert line.startswith("voter-validate: error: the cluster dropped the job")
