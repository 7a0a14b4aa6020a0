"""Models on which the large-N theory alone is 6% to 80% off, against exact runs.

The runs' means have standard errors of 1% to 2.5%, and the plain formula fails every case.
"""

import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import validation
import voter_theory as vt
from validation.audit._models import random_case

OFF = vt.steps([0, 0.5, 1], [2, 0])
SPARSE = nx.random_regular_graph(4, 400, seed=0)
SLOW_TENTH = [vt.Group(1, share=0.9), vt.Group(0.02)]


def quietly(**arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        p = vt.predict(**arguments)
    return p, any(each.category is vt.ValidityWarning for each in caught)


@pytest.mark.parametrize(
    ("arguments", "runs", "error"),
    [
        ({"rate": vt.table([0, 20, 60, 80], [3, 1, 0, 0]), "network": SPARSE}, 2071, 33),
        ({"rate": OFF, "S": 1000, "network": SPARSE}, 41_377, 645),
        ({"rate": vt.sine(1), "S": 1000, "network": SPARSE}, 2445, 41),
        ({"rate": SLOW_TENTH, "N": 1000, "selection": 0.05}, 627, 7),
        ({"rate": SLOW_TENTH, "N": 8000, "selection": 0.1}, 619, 15),
    ],
)
def test_right_with_no_warning(arguments, runs, error):
    p = vt.predict(**arguments)
    assert pytest.approx(runs, rel=0.05) == p.T
    assert abs(p.T - runs) < p.finite_size_error * runs + 2 * error


def test_slow_leaves_must_each_update():
    graph = nx.complete_graph(1000)
    graph.add_edges_from((k, 1000 + k) for k in range(30))
    rates = np.where(np.arange(1030) < 1000, 1.0, 0.001)
    assert pytest.approx(3811, rel=0.05) == vt.predict(rates, network=graph).T


def test_opinions_that_start_in_blocks_must_first_spread():
    graph = nx.stochastic_block_model([50, 50], [[0.3, 0.004], [0.004, 0.3]], seed=1)
    p, _ = quietly(rate=1.0, network=graph, x0=np.arange(100) < 50)
    assert pytest.approx(102, rel=0.05) == p.T


def test_losers_without_weight_get_a_warning():
    groups = [vt.Group(OFF, 200, phases=0, x0=1), vt.Group(OFF, 200, phases=0.5, x0=0)]
    p, warned = quietly(rate=groups, N=1000)
    assert warned and p.finite_size_error > abs(p.T / 6.2 - 1)


def test_a_group_of_less_than_one_agent_is_empty():
    groups = [vt.Group(1, share=0.996), vt.Group(0.02)]
    p = vt.predict(groups, N=100, finite_size=True)
    assert pytest.approx(validation.exact(1.0, N=100).T, rel=0.02) == p.T
    assert quietly(rate=groups, N=100)[1]


def test_an_infinite_mean_still_has_a_distribution():
    """The runs' chances have standard errors below 0.012, and a still clock gives 0 for all."""
    p, chances = vt.predict(stats.expon(), N=100), np.array([0.1, 0.5, 0.9])
    t = p.quantile(chances)
    r = validation.simulate(stats.expon(), N=100, runs=2000, seed=0, max_time=1.01 * t[-1])
    np.testing.assert_allclose((r.times[:, None] <= t).mean(0), chances, atol=0.05)
    np.testing.assert_allclose(p.cdf([*t, np.inf]), [*chances, 1], rtol=1e-9)
    assert p.pdf(t[1]) == pytest.approx((p.cdf(t[1] + 1e-3) - 0.5) / 1e-3, rel=1e-3)
    assert np.inf == p.T and p.cdf(1000) == pytest.approx(0.94, abs=0.03)


def test_a_tail_that_one_agent_sets_gets_a_warning():
    p = vt.predict(vt.sine(1), [3, np.inf])
    with pytest.warns(vt.ValidityWarning, match="slowest agent"):
        assert p.cdf(1000)[0] == pytest.approx(vt.predict(vt.sine(1), 3).cdf(1000))


@pytest.mark.slow
def test_slow_agents_lag_behind_a_sweep():
    """The standard error is 0.7%, and the plain formula is 6% low."""
    model = {"rate": vt.sine(0.9), "S": 2048, "N": 2000, "x0": 0.3, "selection": 0.1}
    runs = validation.simulate(**model, runs=2000, seed=0).T
    assert pytest.approx(runs, rel=0.03) == vt.predict(**model).T


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@pytest.mark.parametrize(("number", "runs"), [(31, 163.0), (56, 29.48), (154, 668.7), (299, 256.4)])
def test_models_that_were_once_wrong_in_silence(number, runs):
    """The means are from the audit's runs, with standard errors of 1%, and 3% for the second."""
    case = random_case(2026, number)
    p = vt.predict(case.rate, case.S, **case.arguments)
    assert abs(p.T / runs - 1) < 0.05 or p.finite_size_error > 0.05


def test_a_sweep_among_mortal_listeners_warns():
    """Runs give 39 ± 1, and the theory 33.6."""
    case = random_case(2027, 101)
    with pytest.warns(vt.ValidityWarning):
        vt.predict(case.rate, case.S, **case.arguments)
