"""The engines against other packages' voter models, and against each other."""

import dataclasses
import json
import os
import subprocess
import sys
import time
from typing import Any, NamedTuple

from validation.bench import _peer_simulators
from validation.bench._measurement import Measurement
from validation.engines import Engine, prepare
from validation.jobs import simulate
from voter_theory.arguments import build_model
from voter_theory.model import linear, sine

_N, _DEGREE, _S = 500, 6, 32
_PEER_SECONDS = 600

# Linux's VmHWM starts afresh in a new program, where ru_maxrss may keep its parent's peak.
_MILLION = """
import pathlib, resource, sys, time
from validation.bench._simulators import _well_mixed
engine = _well_mixed(10**6, "lineage")
engine.run(0, 0, 1)
start = time.process_time()
engine.run(0, 1, 2)
unit = 1 if sys.platform == "darwin" else 1024
peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if (status := pathlib.Path("/proc/self/status")).exists():
    peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
print(peak, (time.process_time() - start) / 2)
"""


@dataclasses.dataclass(frozen=True)
class _Peer:
    name: str
    target: float
    install: str
    variable: str  # of the environment, naming the Python that has the package


_PEERS = (
    _Peer("SPoNet", 3, "pip install 'sponet>=3'", "VOTER_SPONET_PYTHON"),
    _Peer("graph-tool", 1, "apt install python3-graph-tool", "VOTER_GRAPH_TOOL_PYTHON"),
)


class _Timing(NamedTuple):
    ns_per_update: float
    ms_per_run: float


def run(quick: bool) -> list[Measurement]:
    """Every simulator benchmark. Costs are CPU time on one core, after compilation."""
    import networkx

    graph = networkx.random_regular_graph(_DEGREE, _N, seed=1)
    runs, repeats = (32, 3) if quick else (256, 5)
    steady = prepare(build_model(1.0, network=graph), "forward")
    varying = prepare(build_model(sine(0.9), _S, network=graph), "forward")
    ours = _time(steady, runs, repeats).ns_per_update
    job = {"edges": list(graph.edges), "N": _N, "runs": runs // 4, "repeats": repeats}
    work = f"runs to consensus on a {_DEGREE}-regular graph, N = {_N}"
    return [
        *(_against(peer, ours, job, f"{work}, constant rate") for peer in _PEERS),
        Measurement(
            "forward, sine(0.9)",
            _time(varying, runs // 2, repeats).ns_per_update,
            None,
            "ns per update",
            None,
            None,
            f"{work}, S = {_S}; an update takes 1.9 proposals",
        ),
        _two_cores(graph, 32 * runs, repeats),
        _lineage(_N, 10, runs, 8 * runs, repeats),
        _lineage(10_000, 100, 1 if quick else 4, runs, 1 if quick else 3),
        _million(),
    ]


def _time(engine: Engine, runs: int, repeats: int) -> _Timing:
    """The best of several timings of the same runs."""
    dataclasses.replace(engine, max_time=1e-9).run(0, 0, 1)  # compiles
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        updates = engine.run(0, 0, runs).updates
        seconds.append(time.process_time() - start)
    return _Timing(1e9 * min(seconds) / updates, 1e3 * min(seconds) / runs)


def _against(peer: _Peer, ours: float, job: dict[str, Any], note: str) -> Measurement:
    name, unit = f"forward against {peer.name}", "ns per update"
    try:
        theirs = _peer_cost(peer, job)
    except LookupError as error:
        return Measurement(name, ours, None, unit, None, peer.target, str(error))
    return Measurement(name, ours, theirs, unit, theirs / ours, peer.target, note)


def _peer_cost(peer: _Peer, job: dict[str, Any]) -> float:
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


def _two_cores(graph: Any, runs: int, repeats: int) -> Measurement:
    def wall(workers: int) -> float:
        start = time.perf_counter()
        simulate(1.0, network=graph, method="forward", runs=runs, workers=workers, progress=False)
        return 1e3 * (time.perf_counter() - start) / runs

    one, two = map(min, zip(*((wall(1), wall(2)) for _ in range(repeats)), strict=True))
    note = f"wall time of the whole of simulate, for {runs:,} runs with two workers and with one"
    return Measurement("forward on two cores", two, one, "ms per run", one / two, 1.7, note)


def _well_mixed(N: int, method: str) -> Engine:
    return prepare(build_model(linear(0.9), _S, N=N), method)


def _lineage(N: int, target: float, forward_runs: int, runs: int, repeats: int) -> Measurement:
    """A few forward runs differ widely in length, so their cost is scaled to the mean length."""
    lineage = _well_mixed(N, "lineage")
    ours = _time(lineage, runs, repeats).ms_per_run
    updates = N * float(lineage.run(1, 0, 4 * runs).times.mean())
    theirs = 1e-6 * updates * _time(_well_mixed(N, "forward"), forward_runs, repeats).ns_per_update
    note = f"well mixed, linear(0.9), S = {_S}; forward is its cost per update × N T"
    name = f"lineage against forward, N = {N:,}"
    return Measurement(name, ours, theirs, "ms per run", theirs / ours, target, note)


def _million() -> Measurement:
    name, limit = "lineage's memory, N = 1,000,000", 2000.0
    done = subprocess.run([sys.executable, "-P", "-c", _MILLION], capture_output=True, text=True)
    if done.returncode:
        note = "it could not be measured: " + done.stderr.strip().rpartition("\n")[2]
        return Measurement(name, float("nan"), None, "MB", None, 1, note)
    peak, seconds = map(float, done.stdout.split())
    note = f"the peak of a whole process, against a limit of 2 GB; a run takes {seconds:.1f} s"
    return Measurement(name, peak / 1e6, limit, "MB", limit * 1e6 / peak, 1, note)
