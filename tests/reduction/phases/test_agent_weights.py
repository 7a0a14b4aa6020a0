"""Each agent's weight, against the master equation and against matrix exponentials."""

from itertools import pairwise

import jax
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import voter_theory as vt
from validation.exact import exact
from voter_theory.arguments._build import build_model
from voter_theory.reduction.phases import _agent_weights as _agents
from voter_theory.reduction.phases._uneven import uneven

EDGES, VALUES = [0, 0.3, 1], [3.0, 0.4]


def phases(N):
    return np.random.default_rng(N).random(N)


def directed(N):
    """Weights over two decades, with a weak cycle that connects everyone."""
    rng = np.random.default_rng(N)
    arcs = 10 ** rng.uniform(-2, 0, (N, N)) * (rng.random((N, N)) < 4 / N)
    return arcs + 0.02 * np.roll(np.eye(N), 1, axis=1)


def solved(rate, S, s, matrix=None):
    network = {} if matrix is None else {"network": matrix, "weight": True}
    model = build_model(rate, S, phases=s, **network)
    return model, *_agents.agent_weights(rate, np.float64(S), s, model.network)


def by_exponentials(model, values, S):
    """The fixed point of the product of exp(t R (P − 1)) between the jumps of a step rate."""
    s, N = model.cohorts[0].phases.values, model.N
    P = (1 - np.eye(N)) / (N - 1) if model.network is None else model.network.copying.toarray()
    times = np.unique(np.append((np.array(EDGES)[:, None] - s) % 1, [0, 1]))
    period = np.eye(N)
    for a, b in pairwise(times):
        rates = np.where((s + (a + b) / 2) % 1 < EDGES[1], *values)
        period = expm(S * (b - a) * rates[:, None] * (P - np.eye(N))) @ period
        period /= period.sum(1, keepdims=True)
    return np.linalg.solve(np.eye(N) - period.T + 1, np.ones(N))


def weights(model, v):
    return v * (1 / model.N if model.network is None else _agents.stationary(model.network))


@pytest.mark.parametrize("network", [{}, {"network": directed(5), "weight": True}])
@pytest.mark.parametrize(
    ("rate", "S"), [(vt.sine(1.0), 0.5), (vt.linear(0.9), 8.0), (vt.steps(EDGES, [3, 0]), 2.0)]
)
def test_exit_probability_is_that_of_the_master_equation(rate, S, network):
    case = {"phases": phases(5), "x0": [1, 0, 0, 1, 0], **network}
    xi0 = uneven(build_model(rate, S, **case)).shares[1]
    assert xi0 == pytest.approx(exact(rate, S, **case).exit_probability, abs=1e-10)


def test_many_opinions_win_as_in_the_master_equation():
    case = {"phases": phases(4), "shares": np.eye(3)[[0, 1, 2, 0]], "network": nx.path_graph(4)}
    shares = uneven(build_model(vt.quadratic(0.9), 3.0, **case)).shares
    assert shares == pytest.approx(
        exact(vt.quadratic(0.9), 3.0, **case).exit_probability, abs=1e-10
    )


@pytest.mark.parametrize("matrix", [None, directed(8)], ids=["mixed", "directed"])
@pytest.mark.parametrize("values", [VALUES, [3.0, 0.0]])
@pytest.mark.parametrize("S", [1e-3, 32, 2048, 1e9])
def test_weights_are_exact_at_any_period(S, values, matrix):
    model, v, error = solved(vt.steps(EDGES, values), S, phases(8), matrix)
    assert abs(weights(model, v) - by_exponentials(model, values, S)).sum() < 1e-8
    assert error < 1e-7


def test_a_very_short_period_moves_weights_by_its_first_order_term():
    s = phases(6)
    _, v, _ = solved(vt.sine(0.9), 1e-6, s)
    # Each agent's own ∫(r − r0), and the overlap of its rate with that of the population.
    own = -0.9 * np.cos(2 * np.pi * s) / (2 * np.pi)
    overlap = -0.81 * np.sin(2 * np.pi * (s[:, None] - s)).mean(1) / (4 * np.pi)
    lead = (own + overlap) * 6 / 5
    assert (v - 1) / 1e-6 == pytest.approx(lead - lead.mean(), abs=1e-6)


def test_a_narrow_peak_is_resolved():
    def peak(s):
        return 0.1 + 30 * np.exp(-(((s - 0.4) / 0.01) ** 2))

    case = {"phases": phases(3), "x0": [1, 0, 0]}
    xi0 = uneven(build_model(peak, 2.0, **case)).shares[1]
    assert xi0 == pytest.approx(exact(peak, 2.0, **case).exit_probability, abs=1e-9)


def test_a_network_too_large_for_elimination_is_still_exact():
    model, v, error = solved(vt.steps(EDGES, VALUES), 8.0, phases(56), directed(56))
    assert abs(weights(model, v) - by_exponentials(model, VALUES, 8.0)).sum() < 1e-9
    assert error < 1e-8


@pytest.mark.parametrize("matrix", [None, directed(56)], ids=["mixed", "directed"])
@pytest.mark.parametrize("S", [2.0, 200.0])
def test_past_the_limit_the_error_is_honest(S, matrix, monkeypatch):
    monkeypatch.setattr(_agents, "_NUMBERS", 60_000)
    model, v, error = solved(vt.steps(EDGES, VALUES), S, phases(56), matrix)
    missed = abs(weights(model, v) - by_exponentials(model, VALUES, S)).sum()
    assert 1e-7 < missed < error < min(20 * missed, 0.02)


def test_too_large_a_network_is_refused(monkeypatch):
    monkeypatch.setattr(_agents, "MAX_NODES", 4)
    with pytest.raises(vt.NoTheoryError, match="more than 4 nodes"):
        solved(vt.sine(0.9), 1.0, phases(5), directed(5))


@pytest.mark.parametrize("arcs", [[(0, 1), (1, 0), (1, 2), (2, 3)], [(0, 1), (1, 2), (0, 3)]])
def test_nodes_that_only_listen_have_no_weight(arcs):
    model = build_model(vt.steps(EDGES, VALUES), 4.0, phases=phases(4), network=nx.DiGraph(arcs))
    found = uneven(model).weights
    assert found == pytest.approx(by_exponentials(model, VALUES, 4.0), abs=1e-12)
    assert not found[2:].any()


@settings(max_examples=10)
@given(st.floats(-3, 4), st.permutations(range(5)))
def test_weights_follow_their_nodes(log_S, order):
    s, matrix, S = phases(5), directed(5), 10**log_S
    model, v, _ = solved(vt.sine(0.9), S, s, matrix)
    other, u, _ = solved(vt.sine(0.9), S, s[order], matrix[order][:, order])
    assert weights(model, v).sum() == pytest.approx(1, abs=1e-13)
    assert weights(other, u) == pytest.approx(weights(model, v)[order], abs=1e-10)


@pytest.mark.slow
def test_second_derivatives_match_differences(x64):
    def weight(S):
        return _agents.agent_weights(vt.sine(0.9), S, phases(4), None)[0][0]

    before, at, after = (weight(np.float64(S)) for S in (4.999, 5.0, 5.001))
    assert jax.hessian(weight)(5.0) == pytest.approx((before - 2 * at + after) / 1e-6, rel=1e-4)
