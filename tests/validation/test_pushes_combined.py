"""Pushes in random combination with the other arguments, through simulate, exact and compare."""

import random

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import voter_theory as vt
from validation import compare, exact, simulate
from validation.comparison._compare import judge

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")]
SINE = vt.sine(0.9)


def pushes(rng, towards, size):
    names = rng.sample(["mutation", "noise", "zealots"], rng.randint(1, 3))
    return {x: np.multiply(towards, rng.choice([1, 2]) * size ** (x != "zealots")) for x in names}


def small(seed):
    """Four agents, pushed from one side."""
    rng = random.Random(seed)
    count = rng.choice([2, 2, 3])
    winner = rng.randrange(count)
    model = rng.choice(
        [
            {"rate": 1.5},
            {"rate": [1, 0.3, 2, 1]},
            {"rate": SINE, "S": 3, "phases": [0, 0.1, 0.5, 0.7]},
            {"rate": [vt.Group(0.5), vt.Group(2.0)]},
        ]
    )
    model |= {"N": 4, "influence": rng.choice([None, None, [1, 4, 0.5, 2]])}
    rooted = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 1)])
    if graph := rng.choice([None, nx.star_graph(3), nx.path_graph(4), rooted]):
        model |= {"network": graph, "update": rng.choice(["voter", "link", "invasion"])}
    if count == 2:
        model["selection"] = rng.choice([0, 0.4, -0.2])
    model["shares"] = rng.choice([np.eye(count)[[1, 0, count - 1, 0]], [0.5, 0.25, 0.25]])
    if count == 2 and np.ndim(model["shares"]) == 1:
        model["shares"] = [0.75, 0.25]
    return model | pushes(rng, np.eye(count)[winner], 0.1)


@pytest.mark.parametrize("seed", range(24))
def test_runs_have_the_exact_law(seed):
    """The bound fails with chance 1e-5, and misses a gap of 0.025 with chance under 1e-4."""
    model = small(seed)
    law, runs = exact(**model), simulate(**model, runs=40_000, seed=seed)
    t = law.T * np.array([0.1, 0.3, 0.6, 1, 1.5, 2.5])
    assert abs(runs.cdf(t) - law.cdf(t)).max() < 0.0124 < abs(runs.cdf(t) - law.cdf(1.1 * t)).max()
    assert runs.win_probabilities == pytest.approx(law.win_probabilities)


def large(seed, N=80):
    """A model that has a theory, pushed from all sides."""
    rng = random.Random(seed)
    graph = nx.barabasi_albert_graph(N, 3, seed=seed)
    directed = nx.gnp_random_graph(N, 0.2, seed=1, directed=True)
    ageing = {"rate": vt.linear(0.9), "S": 6}
    model = rng.choice(
        [
            {"rate": SINE, "S": 8, "network": rng.choice([graph, directed, [3, 9] * (N // 2)])},
            {"rate": 1.0, "network": graph, "update": rng.choice(["link", "invasion"])},
            {"rate": [vt.Group(SINE, 8, 0.4), vt.Group(2.0)], "network": rng.choice([None, graph])},
            {"rate": np.linspace(0.5, 2, N), "influence": np.linspace(2, 0.3, N)},
            {"rate": vt.intervals(stats.gamma(rng.choice([0.5, 3]), scale=0.5))},
            ageing | {"survival": "1 - s**2/2", "influence": rng.choice([None, "0.3 + s"])},
            ageing | {"phases": rng.choice([0.2, "s < 0.5"])},
        ]
    )
    model |= rng.choice(
        [{"x0": 0}, {"x0": 0.3, "selection": rng.choice([2, -2]) / N}, {"shares": [0.5, 0.3, 0.2]}]
    )
    return model | {"N": N} | pushes(rng, np.ones(3 if "shares" in model else 2), 0.3 / N)


@pytest.mark.parametrize("seed", range(16))
def test_the_theory_of_the_share_agrees_and_one_with_thrice_the_pushes_does_not(seed):
    """A false alarm has a chance under 1e-3."""
    model = large(seed)
    c = compare(**model, at=[10, np.inf], runs=3000, seed=seed)
    assert c.agrees
    model |= {name: 3 * model[name] for name in {"mutation", "noise", "zealots"} & set(model)}
    assert not judge(vt.predict(**model), c.simulation, c._times).agrees
