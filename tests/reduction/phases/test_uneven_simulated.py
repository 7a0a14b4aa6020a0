"""Uneven phases against forward runs.

With 4,000 runs the mean time has a standard error of 1% to 2%. A result passes within three
of those plus 3% for finite N, and the paper's time, which is half as long again or more, must fail.
"""

import networkx as nx
import numpy as np
import pytest

import validation
import voter_theory as vt

N, RUNS = 100, 4000
SINE = vt.sine(0.9)
CLUSTERED = np.random.default_rng(0).random(N) / 4
REGULAR = nx.random_regular_graph(6, N, seed=0)
CASES = {
    "in phase": {"S": 2048, "phases": 0.0},
    "density, short period": {"S": 32, "phases": lambda s: s < 0.4},
    "density, long period": {"S": 400, "phases": lambda s: s < 0.4, "x0": lambda s: s < 0.1},
    "listed": {"S": 32, "phases": CLUSTERED, "x0": CLUSTERED > 0.1},
    "network": {"S": 32, "phases": CLUSTERED, "network": REGULAR},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@pytest.mark.parametrize("name", CASES)
def test_forward_runs_agree_and_refute_the_papers_time(name):
    case = {"N": N, **CASES[name]}
    runs = validation.simulate(
        SINE, **case, runs=RUNS, seed=0, method="forward", workers=1, progress=False
    )
    theory = vt.predict(SINE, **case)
    paper = vt.predict(SINE, **{**case, "phases": None, "x0": theory.xi0})
    mean, spread = runs.times.mean(), runs.times.std()
    allowed = 3 * spread / RUNS**0.5 + 0.03 * mean
    assert abs(theory.T - mean) < allowed < abs(paper.T - mean)
    assert theory.std == pytest.approx(spread, rel=0.1)
    assert theory.exit_probability == pytest.approx(runs.winners.mean(), abs=0.03)
