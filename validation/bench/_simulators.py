"""The engines against other packages' voter models, and against each other."""

import dataclasses
import functools
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import NamedTuple

import networkx

from validation.bench import _peer_simulators
from validation.bench._measurement import Measurement, fastest, in_new_process
from validation.engines import Engine, prepare
from validation.jobs import simulate
from voter_theory.arguments import build_model
from voter_theory.model import linear, sine

COUNT = 8  # of the measurements that ``run`` yields
_N, _DEGREE, _S = 500, 6, 32
_PEER_SECONDS = 600

# Linux's VmHWM starts afresh in a new program, where ru_maxrss may keep its parent's peak.
_MILLION = """
import pathlib, resource, sys
from validation.bench._simulators import _well_mixed
_well_mixed(10**6, "lineage").run(0, 0, 3)
unit = 1 if sys.platform == "darwin" else 1024
peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if (status := pathlib.Path("/proc/self/status")).exists():
    peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
print(peak)
"""


class _Peer(NamedTuple):
    name: str
    target: float
    install: str
    variable: str  # of the environment, naming the Python that has the package


_PEERS = (
    _Peer("SPoNet", 3, "pip install 'sponet>=3'", "VOTER_SPONET_PYTHON"),
    _Peer("graph-tool", 1, "apt install python3-graph-tool", "VOTER_GRAPH_TOOL_PYTHON"),
)


def run(quick: bool) -> Iterator[Measurement]:
    """Every simulator benchmark. Costs are CPU time on one core, after compilation."""
    graph = networkx.random_regular_graph(_DEGREE, _N, seed=1)
    runs, repeats = (32, 3) if quick else (256, 5)
    steady = prepare(build_model(1.0, network=graph), "forward")
    varying = prepare(build_model(sine(0.9), _S, network=graph), "forward")
    ours, timed = _per_update(steady, runs, repeats), _per_update(varying, runs // 2, repeats)
    job = {"edges": list(graph.edges), "N": _N, "runs": runs // 4, "repeats": repeats}
    work = f"runs to consensus on a {_DEGREE}-regular graph, N = {_N}"
    peers = [_against(peer, ours, job, f"{work}, constant rate") for peer in _PEERS]
    note = f"{work}, S = {_S}, against graph-tool's constant rate"
    yield from peers
    yield Measurement("forward, sine(0.9)", timed, peers[-1].peer, "ns per update", 2, note)
    yield _two_cores(graph, 32 * runs, repeats)
    yield _lineage(_N, 10, runs, 8 * runs, repeats)
    yield _lineage(10_000, 100, 1 if quick else 4, runs, 1 if quick else 3)
    yield _growth(1 if quick else repeats)
    yield _million()


def _seconds(engine: Engine, runs: int, repeats: int) -> tuple[float, int]:
    """The best of several timings of the same runs, and the updates that they make."""
    dataclasses.replace(engine, max_time=1e-9).run(0, 0, 1)  # compiles
    done = []
    [least] = fastest(lambda: done.append(engine.run(0, 0, runs)), repeats=repeats, cpu=True)
    return least, done[0].updates


def _per_update(engine: Engine, runs: int, repeats: int) -> float:
    seconds, updates = _seconds(engine, runs, repeats)
    return 1e9 * seconds / updates


def _against(peer: _Peer, ours: float, job: dict[str, object], note: str) -> Measurement:
    name = f"forward against {peer.name}"
    try:
        theirs = _peer_cost(peer, job)
    except LookupError as error:
        theirs, note = None, str(error)
    return Measurement(name, ours, theirs, "ns per update", peer.target, note)


def _peer_cost(peer: _Peer, job: dict[str, object]) -> float:
    named = os.environ.get(peer.variable)
    for python in [named] if named else [sys.executable, "/usr/bin/python3"]:
        try:
            done = subprocess.run(
                [python, _peer_simulators.__file__],
                input=json.dumps({"peer": peer.name, **job}),
                capture_output=True,
                text=True,
                timeout=_PEER_SECONDS,
            )
        except OSError:
            continue
        except subprocess.TimeoutExpired:
            raise LookupError(f"{peer.name} did not finish in {_PEER_SECONDS} s") from None
        if done.returncode == 0:
            return float(done.stdout.split()[-1])
        last = done.stderr.strip().rpartition("\n")[2]
        if done.returncode != _peer_simulators.MISSING and "No module named" not in last:
            raise LookupError(f"{peer.name} failed: {last}")
    raise LookupError(
        f"{peer.name} is missing: {peer.install}, or set {peer.variable} to a Python that has it"
    )


def _two_cores(graph: networkx.Graph, runs: int, repeats: int) -> Measurement:
    job = functools.partial(simulate, 1, network=graph, method="forward", runs=runs, progress=False)
    seconds = fastest(lambda: job(workers=1), lambda: job(workers=2), repeats=repeats)
    one, two = (1e3 * each / runs for each in seconds)
    note = f"wall time of the whole of simulate, for {runs:,} runs with two workers and with one"
    return Measurement("forward on two cores", two, one, "ms per run", 1.7, note)


def _well_mixed(N: int, method: str) -> Engine:
    return prepare(build_model(linear(0.9), _S, N=N), method)


def _lineage(N: int, target: float, forward_runs: int, runs: int, repeats: int) -> Measurement:
    """A few forward runs differ widely in length, so their cost is scaled to the mean length."""
    lineage = _well_mixed(N, "lineage")
    ours = 1e3 * _seconds(lineage, runs, repeats)[0] / runs
    updates = N * float(lineage.run(1, 0, 4 * runs).times.mean())
    theirs = 1e-6 * updates * _per_update(_well_mixed(N, "forward"), forward_runs, repeats)
    note = f"well mixed, linear(0.9), S = {_S}; forward is its cost per update × N T"
    name = f"lineage against forward, N = {N:,}"
    return Measurement(name, ours, theirs, "ms per run", target, note)


def _growth(repeats: int) -> Measurement:
    """The number of jumps alone grows about 140 times."""
    large, small, runs = _well_mixed(10**6, "lineage"), _well_mixed(10**4, "lineage"), 128
    for engine in large, small:
        dataclasses.replace(engine, max_time=1e-9).run(0, 0, 1)  # compiles
    jobs = functools.partial(large.run, 0, 0, 2), functools.partial(small.run, 0, 0, runs)
    two, many = fastest(*jobs, repeats=repeats, cpu=True)
    ours, base = 1e3 * two / 2, 1e3 * many / runs
    note = (
        f"well mixed, linear(0.9), S = {_S}; {ours / base:.0f} times the cost, and the aim is 200"
    )
    name = "lineage, N = 1,000,000 against 10,000"
    return Measurement(name, ours, base, "ms per run", 1 / 200, note)


def _million() -> Measurement:
    name, limit = "lineage's memory, N = 1,000,000", 2000.0
    try:
        peak = float(in_new_process(_MILLION))
    except subprocess.CalledProcessError as error:
        note = "it could not be measured: " + error.stderr.strip().rpartition("\n")[2]
        return Measurement(name, float("nan"), None, "MB", 1, note)
    note = "the peak of a whole process, against a limit of 2 GB"
    return Measurement(name, peak / 1e6, limit, "MB", 1, note)
