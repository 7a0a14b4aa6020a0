"""What lives, update rules, mutation, noise and zealots add to the cost of an update."""

import functools
from collections.abc import Iterator

import networkx
import numpy as np

from validation.bench._measurement import Measurement, fastest
from validation.engines import prepare
from voter_theory.arguments import ModelArguments, Rates, build_model
from voter_theory.model import intervals, sine

COUNT = 15  # of the measurements that ``run`` yields
_N, _S, _DURATION = 500, 32, 1000


def run(quick: bool) -> Iterator[Measurement]:
    """Each argument against the same model without it, in CPU time after compilation."""
    from scipy import stats

    measure = functools.partial(_measure, runs=8 if quick else 64, repeats=3 if quick else 5)
    rates: dict[str, Rates] = {"sine(0.9)": sine(0.9), "rate 1": 1.0}
    for name, rate in rates.items():
        yield measure(f"influence 0.2 + 1.6 s, {name}", rate, {"influence": "0.2 + 1.6*s"})
        yield measure(f"survival 1 - s^3, {name}", rate, {"survival": "1 - s^3"})
        yield measure(f"mutation 0.001, {name}", rate, {"mutation": 0.001})
        yield measure(f"noise 0.001, {name}", rate, {"noise": 0.001})
        yield measure(f"two zealots a side, {name}", rate, {"zealots": [2, 2]})
    yield measure("reset, 1 - 0.9 s", "1 - 0.9*s", {"reset": "change"})
    yield measure("influence per agent, rate 1", 1.0, {"influence": np.linspace(0.2, 1.8, _N)})
    graph = networkx.barabasi_albert_graph(_N, 3, seed=1)
    yield measure("link update, rate 1", 1.0, {"update": "link"}, graph)
    yield measure("invasion update, rate 1", 1.0, {"update": "invasion"}, graph)
    yield measure("lognormal intervals, against rate 1", 1.0, {}, other=intervals(stats.lognorm(1)))


def _measure(
    name: str,
    rate: Rates,
    added: ModelArguments,
    graph: networkx.Graph | None = None,
    other: Rates | None = None,
    *,
    runs: int,
    repeats: int,
) -> Measurement:
    common: ModelArguments = {"N": _N, "network": graph}
    new = build_model(other, **common) if other else build_model(rate, _S, **common | added)
    models = new, build_model(rate, _S, **common)
    # A run that can never end stops at its last record.
    record = [_DURATION] if new.pushes else None
    engines = [prepare(model, "forward", max_time=_DURATION, record=record) for model in models]
    jobs = [functools.partial(engine.run, 0, 0, runs) for engine in engines]
    updates = [job().updates for job in jobs]  # compiles
    ours, plain = 1e9 * np.divide(fastest(*jobs, repeats=repeats, cpu=True), updates)
    note = f"CPU time, N = {_N}; {ours / plain:.1f} times the cost without it, and 3 is the aim"
    return Measurement(name, ours, plain, "ns per update", 1 / 3, note)
