import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voter_theory.model._network import as_network
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.networks._meeting_times import (
    _diagonalised,
    meeting_times,
    solve_meeting,
)


def walk(graph, weight=None):
    network = as_network(graph, weight)
    return network.copying, stationary(network), not network.directed


def by_pair_chain(P):
    """M from the dense generator of both walkers."""
    N, P = P.shape[0], P.toarray()
    generator = 2 * np.eye(N * N) - np.kron(P, np.eye(N)) - np.kron(np.eye(N), P)
    apart = ~np.eye(N, dtype=bool).ravel()
    M = np.zeros(N * N)
    M[apart] = np.linalg.solve(generator[apart][:, apart], np.ones(apart.sum()))
    return M.reshape(N, N)


@settings(max_examples=30)
@given(st.integers(2, 10), st.booleans(), st.integers(0, 2**32))
def test_any_weighted_graph_matches_the_pair_chain(N, directed, seed):
    rng = np.random.default_rng(seed)
    weights = rng.lognormal(0, 2, (N, N)) * (rng.random((N, N)) < 0.3) + np.eye(N, k=1)
    P, pi, reversible = walk(weights if directed else weights + weights.T, True)
    M, error = meeting_times(P, pi, reversible)
    exact = by_pair_chain(P)
    assert error < 1e-6
    assert abs(M - exact).max() <= (error + 1e-10) * exact.max()
    if reversible:
        np.testing.assert_allclose(_diagonalised(P.toarray(), pi), exact, atol=1e-6 * exact.max())


@pytest.mark.parametrize("N", [3, 4, 5, 8])
@pytest.mark.parametrize(
    "make", [lambda N: np.eye(N, k=1), lambda N: nx.gn_graph(N, seed=1).reverse()]
)
def test_directed_trees_on_which_the_iteration_breaks_down(make, N):
    P, pi, reversible = walk(make(N))
    np.testing.assert_allclose(meeting_times(P, pi, reversible)[0], by_pair_chain(P), atol=1e-7)


@pytest.mark.parametrize(("kind", "N"), [(nx.Graph, 300), (nx.DiGraph, 60)])
def test_a_ring_is_the_gamblers_ruin(kind, N):
    M, _ = meeting_times(*walk(nx.cycle_graph(N, kind)))
    d = np.arange(N)
    np.testing.assert_allclose(M[0], d * (N - d) / 2, rtol=1e-5)


def test_the_summary_of_a_ring():
    N = 200
    meeting = solve_meeting(*walk(nx.cycle_graph(N)))
    assert meeting.mean == pytest.approx((N**2 - 1) / 12, rel=1e-6)
    assert meeting.decay == pytest.approx((N**2 + 1) / 10, rel=1e-6)
    assert meeting.bottleneck == pytest.approx(3 / np.pi**2, rel=1e-3)
    np.testing.assert_allclose(meeting.returns, N, rtol=1e-4)


def test_a_pair_meets_somewhere():
    P, pi, reversible = walk(nx.les_miserables_graph(), "weight")
    assert pi**2 @ solve_meeting(P, pi, reversible).returns == pytest.approx(1, abs=1e-6)


def test_a_gap_below_rounding_is_given_up():
    assert (
        solve_meeting(
            *walk(np.diag([1, 1, 1e-30, 1, 1], 1) + np.diag([1, 1, 1e-30, 1, 1], -1), True)
        )
        is None
    )
