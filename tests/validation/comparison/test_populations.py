"""Each kind of population against forward runs.

With 3,000 runs a mean time has a standard error under 1.6%, and ``compare`` gives a false alarm
once in a thousand. Each case also names a theory that leaves its feature out. That one is off by
25% or more in a time, or 0.1 in a chance, which is past noise and allowance together by over
five standard errors.
"""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import validation
import voter_theory as vt
from validation.comparison._compare import judge

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")

SINE, FAST = vt.sine(0.9), vt.linear(0.9, 2)
GROUPS = [vt.Group(SINE, 32, 0.3, x0=0.8), vt.Group(FAST, 4, x0=0.2)]
GRAPH = nx.random_regular_graph(3, 100, seed=0)
BY_PHASE = ["0.6*(s < 0.5)", "s >= 0.5", "0.4*(s < 0.5)"]

CASES = {
    "groups": ({"rate": GROUPS, "S": None}, {"rate": FAST, "S": 32, "x0": 0.38}),
    "static array": ({"rate": np.linspace(0.2, 1.8, 100), "S": None}, {"rate": 1.0}),
    "static distribution": ({"rate": stats.uniform(0.2, 1.6), "S": None}, {"rate": 1.0}),
    "many opinions": ({"shares": [0.4, 0.3, 0.3]}, {"shares": [0.7, 0.3, 0]}),
    "selection": ({"x0": 0.2, "selection": 0.03}, {"selection": None}),
    "selection with groups": ({"rate": GROUPS, "S": None, "selection": -0.03}, {"selection": None}),
    "many opinions by phase": ({"shares": BY_PHASE}, {"shares": [0.3, 0.5, 0.2]}),
    "groups on a network": ({"rate": GROUPS, "S": None, "network": GRAPH}, {"network": None}),
    "selection on a network": ({"selection": 0.02, "network": GRAPH}, {"selection": 0.04}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_theory_agrees_and_a_wrong_one_does_not(name):
    case, mistake = CASES[name]
    arguments = {"rate": SINE, "S": 32, "N": 100} | case
    c = validation.compare(**arguments, runs=3000, seed=0, method="forward")
    assert c.agrees, c
    assert not judge(vt.predict(**arguments | mistake), c.simulation).agrees


def test_a_combination_without_theory_is_simulated():
    arguments = {"rate": 1.0, "N": 6, "shares": [1 / 3] * 3, "selection": 0.5}
    with pytest.raises(vt.NoTheoryError):
        vt.predict(**arguments)
    r, exact = validation.simulate(**arguments, runs=4000), validation.exact(**arguments)
    assert abs(r.T - exact.T) < 4 * r.standard_error()
    assert r.win_probabilities[1] > 0.6  # a third without selection


def test_a_degree_sequence_runs_on_the_annealed_network():
    r = validation.simulate(1.0, network=[3, 3, 3, 3], runs=4000)
    assert abs(r.T - 1.75) < 4 * r.standard_error()  # equal degrees are well mixed
