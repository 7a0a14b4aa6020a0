"""The ``voter-theory`` command gives what the library gives."""

import csv
import json
import shlex
import subprocess
import sysconfig
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import voter_theory as vt
from voter_theory.cli._main import main
from voter_theory.display._data import csv_text


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ages.csv").write_text("age;rate\n0;3\n20;0,5\n80;0,25\n")
    Path("wide.csv").write_text("t,opinion,other\n0,1,3\n80,2,1\n")
    Path("bands.csv").write_text("age,rate\n0-9,3\n10+,1\n")
    Path("square.txt").write_text("0 1 5\n2 0 3\n1 2 0\n")
    Path("ties.net").write_text('*Vertices 2\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "hates"\n2 1\n')
    Path("edges.csv").write_text("source,target\na,b\nb,c\nc,a\nc,d\ny,z\n")
    Path("agents.csv").write_text("Survey\nNode,Opinion,Phase\nd,0,0.1\nc,1,0.5\nb,0,0.7\na,1,0\n")

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (
            "--rate sine --rd 0.5 --r0 2 -S 32 -N 900",
            lambda: vt.predict(vt.sine(0.5, 2), 32, N=900),
        ),
        ("--rate '2 - a*s^2' --param a=1 -S 5", lambda: vt.predict(lambda s: 2 - s * s, 5)),
        (
            "--rate-file ages.csv --x0 1/4",
            lambda: vt.predict(vt.read_rate("ages.csv"), 80, x0=0.25),
        ),
        (
            "--rate linear -S inf --x0 's>0.5'",
            lambda: vt.predict(vt.linear(0.9), np.inf, x0="s>.5"),
        ),
        ("--rate constant --shares 0.2 0.3 0.5", lambda: vt.predict(1, shares=[0.2, 0.3, 0.5])),
        ("--rate constant --selection -1e-3", lambda: vt.predict(1, selection=-0.001)),
        ("--rate sine -S 9 --phases 0.2", lambda: vt.predict(vt.sine(0.9), 9, phases=0.2)),
        ("--rate sine -S 9 --finite-size", lambda: vt.predict(vt.sine(0.9), 9, finite_size=True)),
        (
            "--rate sine --group 'S=2; share=0.3; x0=1; rd=0.5' --group 'rate=1+a*s; a=2; S=3'",
            lambda: vt.predict([vt.Group(vt.sine(0.5), 2, 0.3, 1), vt.Group("1+2*s", 3)]),
        ),
        (
            "--rate sine -S 3 --network edges.csv --largest-component --agents agents.csv",
            lambda: vt.predict(
                vt.sine(0.9),
                3,
                network=nx.Graph(["ab", "bc", "ca", "cd"]),
                x0=[1, 0, 1, 0],
                phases=[0, 0.7, 0.5, 0.1],
            ),
        ),
    ],
)
def test_flags_match_the_library(run, flags, expected):
    status, out, _ = run(f"predict {flags} --json")
    assert status == 0
    found, p = json.loads(out, parse_constant=pytest.fail), expected()
    for name in "T", "T1", "std", "exit_probability", "N":
        assert found[name] == pytest.approx(getattr(p, name), rel=1e-9)


def test_sweep_as_csv_with_extras(run):
    _, out, _ = run(
        "sweep --rate sine --from 0.5 --to 32 --points 3 --csv --gradient tau0 --quantiles .5"
    )
    last = list(csv.DictReader(out.splitlines()))[2]
    assert float(last["dtau0/dr_d"]) == pytest.approx(3.148337190353)
    assert float(last["quantile(0.5)"]) == pytest.approx(vt.predict(vt.sine(0.9), 32).quantile(0.5))


def test_top_nodes_and_warnings(run):
    status, out, err = run(
        "predict --rate 1 -S 1 --network edges.csv --largest-component --top 1 --json"
    )
    assert (status, json.loads(out)["weights"]) == (0, {"c": 3 / 8})
    assert err.startswith("voter-theory: warning: ")


def test_one_line_says_how_each_file_was_read(run):
    status, out, err = run(
        "predict --rate-file bands.csv -S 30 --network edges.csv --largest-component --json"
    )
    by_hand = vt.steps([0, 1 / 3, 1], [3, 1])
    G = vt.read_network("edges.csv", largest_component=True)
    with pytest.warns(vt.ValidityWarning):
        assert (status, json.loads(out)["T"]) == (
            0,
            pytest.approx(vt.predict(by_hand, 30, network=G).T),
        )
    network, table = (line for line in err.splitlines() if ": read: " in line)
    assert network == (
        "voter-theory: read: edges.csv as an edge list; nodes in columns 'source', 'target'; "
        "undirected, 6 nodes and 5 edges, and in the largest component 4 nodes and 4 edges"
    )
    assert "2 rates; age in column 'age', rate in column 'rate'; steps" in table
    assert "(read edges.csv as an edge list;" in run("predict --rate 1 --network edges.csv")[2]


def test_each_file_may_be_a_sheet_of_one_workbook(run):
    with pd.ExcelWriter("study.xlsx") as book:
        pd.read_csv("edges.csv")[:4].to_excel(book, sheet_name="ties")
        pd.read_csv("agents.csv", skiprows=1).to_excel(book, sheet_name="people")
    line = "predict --rate-file ages.csv --json --network study.xlsx --agents"
    assert "--sheet NAME" in run(f"{line} agents.csv")[2]
    one, both = (
        f"{line} agents.csv --sheet ties",
        f"{line} study.xlsx --sheet ties --sheet agents=people",
    )
    assert json.loads(run(one)[1]) == json.loads(run(both)[1])


def test_tables_plots_and_latex(run):
    assert "612.333" in run("predict --rate sine -S 32 --plot p.png")[1]
    assert len(run("sweep --rate sine --plot s.pdf")[1].splitlines()) == 25
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert Path("s.pdf").read_bytes().startswith(b"%PDF")
    assert run("latex --rate sine -S 32")[1].strip() == vt.predict(vt.sine(0.9), 32).latex().strip()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("predict -S 3", "a rate is needed"),
        ("predict --rate sine -S 32 -S 64", "-S is given twice"),
        ("predict --rate sine --rate linear -S 3", "--rate is given twice"),
        ("predict --rate sine -S 3 --x0=0.1 --x0 0.2", "--x0 is given twice"),
        ("predict --rate 1 -S 1 --network edges.csv --header --no-header", "given twice"),
        ("predict --rate sine -S 3 --rd 0.1 --param r_d=0.2", "both give r_d"),
        ("predict --group 'rate=sine; S=3; rd=0.1; r_d=0.2'", "once for each name"),
        ("predict --group 'rate=sine; S=3' --group 'rate=linear; S=3' --rd 0.1", "--rd would"),
        ("predict --rate sine --rd 0.1 -S 3 --group rd=0.2 --group rd=0.3", "--rd would"),
        ("predict --rate-file ages.csv --group 'rate=sine; S=3'", "--rate-file would"),
        ("predict --param a=1 --group 'rate=1+a*s; a=2; S=3'", "--param a would"),
        ("predict --rate sine -S 3 --jumps", "needs --rate-file"),
        ("predict --rate sine -S 3 --rate-columns 0 1", "needs --rate-file"),
        ("predict --rate-file ages.csv --no-header", "needs --network"),
        ("predict --rate sine -S 3 --decimal ,", "how to read a file"),
        ("predict --rate sine", "period"),
        ("predict --rate sine -S x", "-S"),
        ("predict --rate sine -S 3 --rd 2", "negative"),
        ("predict --rate sine -S 3 --param a=1", "no parameter a"),
        ("predict --rate sine -S 3 --param a", "NAME=VALUE"),
        ("predict --rate sine --rate-file ages.csv", "not both"),
        ("predict --rate '__import__(1)' -S 3", "__import__"),
        ("predict --rate-file missing.csv", "missing.csv"),
        ("predict --rate sine -S 3 --network edges.csv", "with --largest-component"),
        ("predict --rate sine -S 3 --agents agents.csv --x0 0.2", "both give"),
        ("predict --rate sine -S 3 --agents edges.csv", "'opinion'"),
        ("predict --rate sine -S 3 --top 3", "--network"),
        ("predict --rate sine -S 3 --plot no/such.png", "folder"),
        ("predict --rate ages.csv", "needs --rate-file"),
        ("predict --rate Sin -S 3", "--rate sine"),
        ("predict --rate a*s -S 3", "--param a="),
        ("predict --rate-file wide.csv", "--rate-columns 0 1"),
        ("predict --rate-file bands.csv -S 9", "before the open last band"),
        ("predict --rate sine -S 3 --network ties.net", "--relation likes"),
        ("predict --rate sine -S 3 --network square.txt", "--format matrix or --format edgelist"),
        ("predict --rate sine -S 3 --format sif", "needs --network"),
        ("predict --rate sine -S 3 --sheet rate=a", "not given"),
        ("predict --rate-file wide.csv --sheet a", "not a workbook"),
        ("predict --rate constant --agents wide.csv", "from 0"),
        ("predict --group 'rate=sine, S=3'", "semicolons"),
        ("sweep --group 'rate=sine; S=3' --group 'rate=sine; S=8'", "its own S"),
        ("sweep --rate sine --from 10 --to 1", "--from"),
        ("sweep --rate sine --points 1000000000", "--points"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, line, cause):
    status, _, err = run(line)
    assert (status, err.count("\n")) == (2, 1)
    assert cause in err


def test_each_of_many_opinions_has_its_time(run):
    line, time = "predict --rate constant --shares 0.2 0.3 0.5", 500 * np.log(2)
    assert json.loads(run(f"{line} --json")[1])["T2"] == pytest.approx(time)
    assert float(next(csv.DictReader(run(f"{line} --csv")[1].splitlines()))["T2"]) == pytest.approx(
        time
    )
    assert f"T2 {time:.6g} mean time if opinion 2 wins" in " ".join(run(line)[1].split())


def test_a_tables_slopes_are_listed_by_age(run):
    slope = vt.predict(vt.read_rate("ages.csv")).gradient()["values"][1]
    words = " ".join(run("predict --rate-file ages.csv --gradient")[1].split())
    assert f"dT/dvalues[1] {slope:.6g} the rate at age = 20" in words


def test_a_warning_names_flags(run):
    assert (
        "use --finite-size, or check with voter-validate compare"
        in run("predict --rate sine -S 999 -N 20")[2]
    )


def test_a_failed_plot_leaves_the_old_file(run):
    assert run("predict --rate sine -S 3 --plot ages.csv")[0] == 2
    assert Path("ages.csv").read_text().startswith("age;rate")


def test_text_in_csv_is_no_formula():
    assert csv_text([["=1+1", -2.0, "@x"]]) == "'=1+1,-2.0,'@x\n"


@pytest.mark.parametrize(
    "line", ["voter-theory predict --rate constant", "voter-validate simulate --rate constant -N 9"]
)
def test_the_commands_ignore_a_users_own_validation_py(tmp_path, line):
    (tmp_path / "validation.py").write_text("raise SystemExit('the wrong validation')")
    name, *flags = line.split()
    command = [Path(sysconfig.get_path("scripts"), name), *flags, "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["T"] > 0


def test_flags_that_some_group_uses_are_taken(run):
    groups = "--group 'rate-file=ages.csv' --group 'S=3'"
    status, out, err = run(
        f"predict --rate sine --rd 0.1 {groups} --decimal , -N 900 -N 900 --json"
    )
    p = vt.predict([vt.Group(vt.read_rate("ages.csv")), vt.Group(vt.sine(0.1), 3)], N=900)
    assert (status, json.loads(out)["T"]) == (0, pytest.approx(p.T, rel=1e-12))
    assert "warning" not in err


def test_a_flag_that_every_group_overrides_is_named(run):
    assert "--x0 has no effect" in run("predict --group 'rate=sine; S=3; x0=0.4' --x0 0.3")[2]
