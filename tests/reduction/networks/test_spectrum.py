import networkx as nx
import numpy as np
import pytest

from voter_theory.model._network import as_network
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.networks._spectrum import relaxation_time


def walk(graph):
    network = as_network(graph)
    return network.copying, stationary(network)


@pytest.mark.parametrize(
    ("graph", "time"),
    [
        (nx.cycle_graph(400), 1 / (1 - np.cos(2 * np.pi / 400))),
        (nx.cycle_graph(400, nx.DiGraph), 1 / (1 - np.cos(2 * np.pi / 400))),
        (nx.complete_graph(30), 29 / 30),
        (nx.star_graph(30), 1),
        (nx.hypercube_graph(8), 4),
    ],
)
def test_relaxation_times_in_closed_form(graph, time):
    assert relaxation_time(*walk(graph)) == pytest.approx(time, rel=1e-6)


def test_one_weak_link_is_found_among_many_fast_modes():
    half = nx.random_regular_graph(6, 2000, seed=0)
    graph = nx.disjoint_union(half, half)
    graph.add_edge(0, 2000)
    # The link alone gives volume/2. The resistance from its ends into the bulk adds 2 × 5/24.
    assert relaxation_time(*walk(graph)) == pytest.approx(6000 * (1 + 10 / 24), rel=0.02)
