import networkx as nx
import numpy as np
import pytest

from voter_theory.model._network import as_network
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.networks import _meeting_times
from voter_theory.reduction.networks._meeting_energy import by_energy
from voter_theory.reduction.networks._spectrum import relaxation_time


def weighted(graph):
    rng = np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
    return as_network(graph, "weight")


@pytest.mark.parametrize(
    "graph",
    [
        nx.gnm_random_graph(150, 900, seed=0),
        nx.barabasi_albert_graph(150, 2, seed=0),
        nx.random_regular_graph(3, 150, seed=0),
        nx.complete_bipartite_graph(10, 140),
        nx.complete_graph(150),
        nx.star_graph(150),
    ],
)
@pytest.mark.parametrize("make", [as_network, weighted])
def test_the_mean_has_eight_digits_and_an_honest_bound(graph, make):
    network = make(graph)
    P, pi = network.copying, stationary(network)
    M, error = by_energy(P, pi, relaxation_time(P, pi))
    exact = _meeting_times._iterated(P, 1000)
    # The reference is itself good to about 1e-10.
    assert abs(pi @ M @ pi / (pi @ exact @ pi) - 1) < error + 1e-10
    assert error < 1e-8
    assert abs(M - exact).max() < 1e-3 * exact.max()


def test_a_large_graph_has_the_same_summary_by_either_method(monkeypatch):
    network = as_network(nx.barabasi_albert_graph(420, 3, seed=1))
    arguments = network.copying, stationary(network), True
    with monkeypatch.context() as patch:
        patch.delattr(_meeting_times, "meeting_times")
        quick = _meeting_times.solve_meeting(*arguments)
    monkeypatch.setattr(_meeting_times, "_LARGE", 1000)
    full = _meeting_times.solve_meeting(*arguments)
    assert (quick.mean, quick.decay) == pytest.approx((full.mean, full.decay), rel=2e-8)
    assert quick.bottleneck == pytest.approx(full.bottleneck, rel=1e-3)
    np.testing.assert_allclose(quick.returns, full.returns, rtol=1e-4)
    np.testing.assert_allclose(quick.starts, full.starts, rtol=1e-5)
