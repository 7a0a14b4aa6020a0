import networkx as nx
import numpy as np
import pytest

from voter_theory.model._network import as_network
from voter_theory.reduction.networks._degree_formula import degree_size


def test_a_graph_and_its_degree_sequence_give_the_papers_formula():
    graph = nx.MultiGraph(nx.karate_club_graph())
    graph.add_edges_from([(0, 1), (0, 1), (5, 6)])
    q = np.array([degree for _, degree in graph.degree])
    expected = len(q) * q.mean() ** 2 / (q**2).mean()
    assert degree_size(as_network(graph)) == pytest.approx(expected, rel=1e-14)
    assert degree_size(as_network(q)) == pytest.approx(expected, rel=1e-14)


def test_weights_count_as_repeated_edges():
    graph = nx.Graph([(0, 1, {"w": 3}), (1, 2, {"w": 1})])
    assert degree_size(as_network(graph, "w")) == pytest.approx(8**2 / (3**2 + 4**2 + 1))


def test_a_directed_graph_uses_its_stationary_law():
    # 1 copies 0, 2 copies 1, and 0 copies either, so π = (2, 2, 1, 0)/5. No one copies 3.
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 0), (1, 0), (2, 3)])
    assert degree_size(as_network(graph)) == pytest.approx(25 / 9)
