"""The largest component of a graph."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from voter_theory.errors import InputError
from voter_theory.numerics import real
from voter_theory.readers.networks._links import check_size

if TYPE_CHECKING:
    import networkx as nx
    from scipy import sparse


def largest_component(
    G: "nx.Graph | sparse.sparray | ArrayLike", weight: Hashable = None
) -> "nx.Graph":
    """A copy of the largest connected component; of a directed graph, the strongly connected.

    Labels, attributes and the order of the nodes are kept. Of equal components, the one with
    the earliest node is chosen.

    Args:
        G: A NetworkX graph, or an adjacency matrix. A matrix gives a graph whose nodes are the
            numbers of the rows that remain, with its entries as the attribute ``"weight"``.
        weight: An edge attribute, if edges on which it is zero are to connect nothing.

    Examples:
        >>> import networkx as nx
        >>> list(largest_component(nx.Graph([("a", "b"), (3, 2), (2, 1)])))
        [3, 2, 1]
    """
    import networkx as nx
    from scipy import sparse

    if isinstance(G, nx.Graph):
        return trimmed(G.copy(), weight)
    matrix: sparse.sparray = (
        G if sparse.issparse(G) else real(G, "G (a NetworkX graph or a matrix)")
    )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"G must be a graph or a square matrix, not of shape {matrix.shape}")
    check_size(nodes=matrix.shape[0])
    matrix = sparse.csr_array(matrix, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    kind = nx.DiGraph if (matrix != matrix.T).nnz else nx.Graph
    return trimmed(nx.from_scipy_sparse_array(matrix, create_using=kind), None)


def trimmed(graph: "nx.Graph", weight: Hashable) -> "nx.Graph":
    """Remove, in place, every node outside the largest component."""
    import networkx as nx

    view = graph
    if weight is not None:
        view = nx.subgraph_view(
            graph, filter_edge=lambda *edge: graph.edges[edge].get(weight, 1) != 0
        )
    find = nx.strongly_connected_components if graph.is_directed() else nx.connected_components
    order = {node: -k for k, node in enumerate(graph)}
    parts: list[set] = list(find(view)) or [set()]
    kept = max(parts, key=lambda part: (len(part), max((order[n] for n in part), default=0)))
    graph.remove_nodes_from([node for node in graph if node not in kept])
    return graph
