"""The benchmarks compare like with like."""

import numpy as np
import pytest

import voter_theory as vt
from validation import bench
from validation.bench import _simulators, _theory


def test_every_setting_of_lsoda_solves_the_same_problem():
    S = np.array([0.5, 256.0])
    expected = vt.predict(vt.quadratic(0.9), S).tau0
    plain, with_jacobian = _theory._lsoda("quadratic")
    assert plain(S, 1e-12) == pytest.approx(expected, rel=1e-9)
    assert with_jacobian(S, 1e-12) == pytest.approx(expected, rel=1e-9)


def test_a_peer_gets_its_quickest_setting_that_is_accurate(monkeypatch):
    spent = []

    def solver(cost, error):
        return lambda S, tolerance: spent.append(cost) or 1 + error + 0 * S

    def cost_of(job):
        spent.clear()
        job()
        return sum(spent) or 6.0  # ours, for the three families

    monkeypatch.setattr(_theory, "_tau0", lambda r_d, S: np.ones((3, 1)))
    monkeypatch.setattr(_theory, "_best", lambda _, *jobs: np.array([cost_of(x) for x in jobs]))
    solvers = [solver(8.0, 0), solver(1.0, 1e-6), solver(6.0, 0)]
    found = _theory._against("", lambda _: solvers, [np.ones(1)], np.ones(1), 1, 1)
    assert (found.peer, found.ratio) == (6, 3)


def test_the_sine_is_set_against_graph_tool(monkeypatch):
    costs = {"SPoNet": 50.0, "graph-tool": 20.0}
    monkeypatch.setattr(_simulators, "_peer_cost", lambda peer, _: costs[peer.name])
    monkeypatch.setattr(_simulators, "_per_update", lambda e, *_: 16 if e.population.timed else 4)
    for name in "_two_cores", "_lineage", "_growth", "_million":
        monkeypatch.setattr(_simulators, name, lambda *_: None)
    assert [each.ratio for each in bench.run(only=["simulators"])[:3]] == [12.5, 5, 1.25]


def test_an_unknown_suite_is_refused():
    with pytest.raises(ValueError, match="theory, simulators"):
        bench.run(only=["nothing"])
