"""The ``voter-validate`` command."""

import csv
import json
import shutil
import subprocess
import sys
import sysconfig

import networkx as nx
import numpy as np
import pytest

import voter_theory as vt
from validation import bench, load, simulate
from validation.bench._measurement import Measurement
from validation.cli._main import main

CASE = "--rate sine -S 3 -N 6 --runs 40"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_simulate_prints_the_same_runs_in_every_format(command, tmp_path):
    r = simulate(vt.sine(0.9), 3, N=6, runs=40, seed=5)
    assert command(f"simulate {CASE} --seed 5 --file a.runs") == (0, f"{r}\n", "")
    assert np.array_equal(load("a.runs").times, r.times)
    assert json.loads(command(f"simulate {CASE} --seed 5 --json")[1]) == r.to_dict()
    rows = list(csv.DictReader(command(f"simulate {CASE} --seed 5 --csv")[1].splitlines()))
    assert [float(row["time"]) for row in rows] == r.times.tolist()
    assert [int(row["winner"]) for row in rows] == r.winners.tolist()


def test_trajectories_and_unfinished_runs(command, tmp_path):
    line = "simulate --rate sine -S 3 9 -N 6 --runs 40 --max-time 2 --trajectories 3"
    status, out, err = command(f"{line} --csv --plot a.png")
    rows = list(csv.DictReader(out.splitlines()))
    assert (status, len(rows), rows[-1]["S"], rows[-1]["x(0)"]) == (0, 80, "9.0", "0.5")
    assert f"warning: {sum(row['time'] == 'inf' for row in rows)} of 80 runs are unfinished" in err
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(command(f"{line} --json")[1])["T"] == [None, None]


def test_a_population_that_never_agrees(command):
    line = "simulate --rate sine -S 3 9 -N 6 --runs 40 --noise 0.1 0.2"
    status, _, err = command(line)
    assert status == 2 and "no run can end" in err and "give --max-time" in err
    assert "to follow the share, give trajectories" in command(f"{line} --max-time 2")[1]
    line += " --max-time 2 --trajectories 3"
    job = {"N": 6, "runs": 40, "noise": (0.1, 0.2), "max_time": 2, "trajectories": [0, 1, 2]}
    r = simulate(vt.sine(0.9), [3, 9], **job, bands=4)
    status, out, err = command(line)
    assert (status, err) == (0, "") and f"{r.x[1, :, 2].mean():.6g}" in out
    assert "nothing shows the bands" in command(f"{line} --bands 4")[2]
    found = json.loads(command(f"{line} --bands 4 --json")[1])
    assert (found["trajectory_times"], found["bands"]) == ([0, 1, 2], r.bands.tolist())
    for name in "x", "x_by_band":
        shares = getattr(r, name)
        std = np.nanstd(shares, 1, ddof=1)
        error = std / np.sqrt(np.isfinite(shares).sum(1))
        for key, values in ("mean", np.nanmean(shares, 1)), ("std", std), ("standard_error", error):
            assert np.array(found[name][key]) == pytest.approx(values)


def test_the_exit_status_of_compare_is_its_verdict(command, tmp_path):
    nx.write_edgelist(nx.random_regular_graph(3, 100, seed=0), "graph.txt", data=False)
    status, out, _ = command("compare --rate sine -S 3 -N 100 --runs 500 --json --plot qq.pdf")
    assert (status, json.loads(out)["agrees"]) == (0, True)
    assert (tmp_path / "qq.pdf").read_bytes().startswith(b"%PDF")
    line = "compare --rate linear -S 32 --network graph.txt --network-method degree --runs 500"
    status, out, _ = command(f"{line} --csv")
    assert (status, next(csv.DictReader(out.splitlines()))["verdict"]) == (1, "disagrees")
    status, out, _ = command("compare --rate sine -S 3 -N 100 --runs 5")
    assert status == 3
    assert "Verdict: inconclusive" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("reproduce --only nothing", "there is no figure"),
        ("simulate -S 3", "a rate is needed"),
        ("simulate --rate sine -S 3 -N 6 --runs 0.5", "runs must be"),
        ("simulate --rate sine -S 3 -N 6 --runs 1e12", "TB of disk"),
        (f"simulate {CASE} --trajectories 5", "needs --max-time"),
        (f"simulate {CASE} --plot none/a.png", "folder does not exist"),
        (f"simulate {CASE} --plot a.doc", ".png, .pdf or .svg"),
        (f"simulate {CASE} --plot a --file a", "would overwrite"),
        (f"simulate {CASE} --x0 s --method lineage", "does not apply"),
        (f"compare {CASE} --shares 0.5 0.3 0.2 --selection 0.1", "voter-validate simulate"),
    ],
)
def test_bad_input_gets_one_sentence(command, tmp_path, line, message):
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not list(tmp_path.iterdir())


def test_bench_prints_its_measurements(command, monkeypatch):
    found = [
        Measurement("slow", 20.0, 31234.5, "ns", 3000.0, "one core"),
        Measurement("alone", 0.012345, None, "s", 2.0, "=install it"),
    ]
    asked = []
    monkeypatch.setattr(bench, "run", lambda **k: asked.append(k) or found, raising=False)
    lines = [line.split() for line in command("bench --quick --only a b")[1].splitlines()]
    assert asked == [{"quick": True, "only": ["a", "b"]}]
    assert lines[1:3] == [
        ["slow", "20", "31200", "ns", "1560", "3000", "no", "1"],
        ["alone", "0.0123", "-", "s", "-", "2", "2"],
    ]
    assert json.loads(command("bench --json")[1])[1]["peer"] is None
    assert command("bench --csv")[1].endswith("alone,0.012345,,s,,2.0,'=install it\n")


def test_a_missing_extra_says_how_to_install_it(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = command(f"simulate {CASE} --scheduler unused")
    assert status == 2
    assert 'pip install "dask[distributed]"' in err


def test_it_works_beside_a_users_own_validation_module(tmp_path):
    script = shutil.which("voter-validate", path=sysconfig.get_path("scripts"))
    if script is None:
        pytest.skip("the package is not installed")
    (tmp_path / "validation.py").write_text("raise SystemExit('the wrong validation')")
    line = [script, "simulate", *CASE.split(), "--json"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["T"] == simulate(vt.sine(0.9), 3, N=6, runs=40).T


def test_no_flag_of_its_own_is_ignored(command, monkeypatch, tmp_path):
    said = command(f"simulate {CASE} --max-time 1e4 --trajectories 3")[2]
    assert "nothing shows the trajectories" in said
    assert command(f"simulate {CASE} --plot=")[0] == 2
    assert (
        "--network-method degree applies" in command(f"compare {CASE} --network-method degree")[2]
    )
    asked = []
    monkeypatch.setattr(bench, "run", lambda **k: asked.append(k["only"]) or [])
    command("bench --only a --only b")
    assert asked == [["a", "b"]]
