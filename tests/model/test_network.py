"""Graphs, matrices and degree sequences as the model's ``Network``."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from voter_theory import largest_component
from voter_theory.model._network import MAX_NODES, as_network


def copies(network):
    """The chance that one label copies another."""
    P = network.copying.tocoo()
    return {
        (network.nodes[i], network.nodes[j]): p
        for i, j, p in zip(P.row, P.col, P.data, strict=True)
    }


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.permutations([(("t", 1), "b"), ("b", 2.5), (2.5, frozenset()), (frozenset(), "b")]))
def test_any_labels_in_any_order(edges):
    G = nx.Graph(edges)
    network = as_network(G)
    assert network.nodes == tuple(G)
    assert copies(network) == {(u, v): 1 / G.degree[u] for u in G for v in G[u]}
    assert not network.directed


def test_the_head_of_an_arc_copies_its_tail():
    expected = {(0, 0): 1, (1, 0): 1, (2, 0): 0.5, (2, 1): 0.5}
    G = nx.DiGraph([(0, 1), (1, 2), (0, 2)])
    for form in G, nx.to_numpy_array(G), nx.to_scipy_sparse_array(G):
        assert copies(as_network(form)) == expected
        assert as_network(form).directed


def test_repeated_edges_add_up_and_loops_are_ignored():
    network = as_network(nx.MultiGraph([(0, 1), (1, 0), (1, 2), (1, 1)]))
    assert network.degrees.tolist() == [2, 3, 1]
    assert copies(network)[1, 0] == pytest.approx(2 / 3)


def test_rounding_does_not_make_a_multigraph_directed():
    rng = np.random.default_rng(0)
    G = nx.MultiGraph()
    G.add_weighted_edges_from((*rng.integers(8, size=2).tolist(), rng.random()) for _ in range(900))
    assert not as_network(G, "weight").directed


def test_weights_count_only_when_named():
    G = nx.Graph([(0, 1, {"weight": 3, "other": 5}), (1, 2)])
    for weight, degrees in (None, [1, 2, 1]), ("weight", [3, 4, 1]), ("other", [5, 6, 1]):
        assert as_network(G, weight).degrees.tolist() == degrees
    assert as_network(G, True) == as_network(G, "weight")
    with pytest.raises(ValueError, match=r"names no edge attribute.*other"):
        as_network(G, "wieght")
    with pytest.raises(ValueError, match="must name"):
        as_network(G, [1, 2])


def stored_twice(A):
    i, j = np.nonzero(A)
    return sparse.coo_array((np.r_[A[i, j], A[i, j], 0] / 2, (np.r_[i, i, 0], np.r_[j, j, 2])))


@pytest.mark.parametrize(
    "form",
    [np.array, np.ndarray.tolist, np.float16, stored_twice]
    + [getattr(sparse, name) for name in ("csr_matrix", "csc_array", "lil_array", "dia_array")],
)
def test_every_form_of_a_matrix_is_the_same_network(form):
    A = np.array([[7, 2, 0], [2, 0, 3], [0, 3, 0]])
    assert as_network(form(A)).weights.toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    assert as_network(form(A), "weight").degrees.tolist() == [2, 5, 3]


def test_a_network_does_not_follow_later_changes_to_its_source():
    A = sparse.csr_array(np.array([[0, 2.0], [2, 0]]))
    network = as_network(A, True)
    A.data[:] = 9
    assert network.weights.data.tolist() == [2, 2]
    assert as_network(A, True).degrees.tolist() == [9, 9]


def test_relabelled_graphs_are_not_confused():
    assert as_network(nx.path_graph("abc")).nodes == ("a", "b", "c")
    assert as_network(nx.path_graph("xyz")).nodes == ("x", "y", "z")


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph([(0, 1), (2, 3)]), "disconnected, with 2 components.*largest_component"),
        (nx.Graph([(0, 1), (2, 2)]), "1 of them isolated.*largest_component"),
        (nx.empty_graph(3), "3 of them isolated"),
        (nx.DiGraph([(0, 2), (1, 2)]), "2 source components.*strongly connected"),
        (nx.Graph(), "at least 2 nodes"),
        ([2, 0, 1], "isolated"),
        (np.ones((2, 3)), "square"),
        (3, "square"),
        ([[0, -1], [-1, 0]], "non-negative"),
        ([[0, np.nan], [1, 0]], "finite"),
        (np.array([[0, 1j], [1, 0]]), "real"),
        ("edges.csv", "read_network"),
        (sparse.coo_array((MAX_NODES + 1,) * 2), "limits"),
    ],
)
def test_refusals(graph, message):
    with pytest.raises(ValueError, match=message):
        as_network(graph)


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, "heavy"])
def test_bad_weights(bad):
    with pytest.raises(ValueError, match=r"weights must|real number"):
        as_network(nx.Graph([(0, 1, {"w": bad}), (1, 2, {"w": 1})]), "w")


def test_largest_component_is_an_ordered_copy():
    G = nx.MultiGraph([("z", "y", {"w": 2}), ("y", "z"), ("y", "a"), (1, 2), (2, 3)], name="kept")
    G.add_nodes_from(range(10, 30))
    H = largest_component(G)
    assert (list(H), H.size("w"), H.name, len(G)) == (["z", "y", "a"], 4, "kept", 26)


def test_largest_component_of_a_directed_graph_is_strongly_connected():
    G = nx.DiGraph([(0, 1), (4, 1), (1, 2), (2, 1), (2, 3)])
    assert list(largest_component(G)) == [1, 2]
    assert list(largest_component(nx.to_numpy_array(G, range(5))).edges) == [(1, 2), (2, 1)]


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_zero_weights_connect_nothing(kind):
    G = kind([(0, 1, {"w": 0}), (1, 2, {"w": 1}), (2, 3)])
    with pytest.raises(ValueError, match="disconnected"):
        as_network(G, "w")
    assert as_network(largest_component(G, "w"), "w").nodes == (1, 2, 3)
