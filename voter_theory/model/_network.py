"""Who copies whom."""

import dataclasses
import functools
import hashlib
import sys
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.model._labels import Labelled
from voter_theory.numerics import invalid, is_traced, real

if TYPE_CHECKING:
    from networkx import Graph
    from scipy.sparse import csr_array, sparray

NetworkLike: TypeAlias = Union["Graph", "sparray", ArrayLike]
"""A graph, an adjacency matrix, or a sequence of degrees."""

MAX_NODES = 2_000_000
MAX_ARCS = 20_000_000

_LARGEST = Mention(
    "largest_component",
    True,
    python="largest_component(G) or read_network(..., largest_component=True)",
)


@dataclasses.dataclass(frozen=True, eq=False)
class Network:
    """A graph on which consensus is certain, or just the degrees of one.

    Attributes:
        nodes: The labels, in the order of every per-agent array.
        degrees: The total weight of the arcs along which each node copies.
        weights: A CSR array in which entry (i, j) is the weight with which i copies j, with
            repeated edges added up and no diagonal. None for a degree sequence.
    """

    nodes: Sequence[Hashable]
    degrees: np.ndarray
    weights: "csr_array"

    @functools.cached_property
    def directed(self) -> bool:
        """Whether some node does not copy another as it is copied."""
        return self.weights is not None and bool((self.weights != self.weights.T).nnz)

    @functools.cached_property
    def copying(self) -> "csr_array":
        """The CSR array P of the chances that i copies j; P_ii = 1 if i copies no one."""
        from scipy import sparse

        alone = self.degrees == 0
        rows = sparse.diags_array(1 / np.where(alone, 1, self.degrees))
        copying = sparse.csr_array(rows @ self.weights + sparse.diags_array(alone.astype(float)))
        copying.eliminate_zeros()
        copying.sort_indices()
        return copying

    @functools.cached_property
    def source(self) -> np.ndarray:
        """Which nodes belong to the one component that copies no other."""
        return _sources(self.weights)[1] if self.directed else np.ones(len(self.nodes), bool)

    @functools.cached_property
    def digest(self) -> str:
        """A fingerprint of the structure, without the labels."""
        digest = hashlib.sha256(self.degrees.tobytes())
        if self.weights is not None:
            for part in self.weights.indptr, self.weights.indices, self.weights.data:
                digest.update(part.astype(np.float64).tobytes())
        return digest.hexdigest()

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Network) and self.digest == other.digest and self.nodes == other.nodes
        )

    def __repr__(self) -> str:
        if self.weights is None:
            return f"degree sequence of {len(self.nodes):,} nodes"
        links = (
            f"{self.weights.nnz:,} arcs" if self.directed else f"{self.weights.nnz // 2:,} edges"
        )
        return f"{len(self.nodes):,} nodes, {links}"


def as_network(graph: "NetworkLike | Network", weight: Hashable = None) -> Network:
    """A NetworkX graph, an adjacency matrix or a degree sequence as a ``Network``.

    An arc u → v, or a matrix entry (u, v), means that v copies u. Self-loops are ignored,
    since an agent copies *another* agent, and repeated edges add up. Weights count only when
    ``weight`` is given: an edge attribute's name, or for a matrix anything but None.
    """
    from scipy import sparse

    if isinstance(graph, Network):
        return graph
    networkx = sys.modules.get("networkx")
    if networkx and isinstance(graph, networkx.Graph):
        return _from_graph(graph, "weight" if weight is True else weight)
    if isinstance(graph, str) or hasattr(graph, "__fspath__"):
        raise InputError("network must be a graph, not a path", "read the file with read_network")
    if hasattr(graph, "columns"):
        raise InputError(
            "network must be a graph, not a data frame",
            "convert it with read_network, or networkx's from_pandas_edgelist",
        )
    name = "network (a NetworkX graph, a matrix or a degree sequence)"
    if is_traced(graph):
        raise invalid("network", "cannot be traced or differentiated by JAX")
    if isinstance(graph, Labelled):
        if len(set(graph.index)) < len(graph.index):
            raise InputError("the degrees have a repeated label", "give each node once")
        return _from_degrees(np.asarray(real(graph, name)), weight, tuple(graph.index))
    return _from_matrix(graph if sparse.issparse(graph) else real(graph, name), weight)


def _from_matrix(graph: "sparray", weight: Hashable) -> Network:
    from scipy import sparse

    if graph.ndim == 1 and not sparse.issparse(graph):
        return _from_degrees(graph, weight, range(len(graph)))
    if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
        raise InputError(f"a network's matrix must be square, not of shape {graph.shape}")
    arcs = graph.nnz if sparse.issparse(graph) else np.count_nonzero(graph)
    _check_size(graph.shape[0], int(arcs))
    entries = sparse.coo_array(graph)
    values = _check_weights(entries.data, "a network's matrix")
    # An entry stored twice is their sum, and like any entry is one arc unless weights count.
    matrix = sparse.csr_array((values, (entries.row, entries.col)), shape=graph.shape)
    matrix.sum_duplicates()
    matrix = matrix.tocoo()
    values = (matrix.data != 0) * 1.0 if weight is None or weight is False else matrix.data
    return _from_arcs(range(graph.shape[0]), matrix.row, matrix.col, values, True)


def _from_graph(graph: "Graph", weight: Hashable) -> Network:
    count = graph.number_of_edges()
    _check_size(len(graph), count * (1 if graph.is_directed() else 2))
    index = {node: i for i, node in enumerate(graph)}
    ends = np.fromiter((index[n] for edge in graph.edges() for n in edge), np.int64, 2 * count)
    u, v, values = ends[0::2], ends[1::2], np.ones(count)
    if weight is not None and weight is not False:
        if not isinstance(weight, Hashable):
            raise invalid("weight", f"must name an edge attribute, not be {weight!r:.60}")
        given = [value for *_, value in graph.edges(data=weight)]
        if count and all(value is None for value in given):
            names = sorted({str(key) for *_, data in graph.edges(data=True) for key in data})
            raise InputError(
                (Mention("weight", weight), " names no edge attribute"),
                f"the edges have {names or 'none'}",
                argument="weight",
            )
        # As in NetworkX, an edge without the attribute has weight 1.
        given = [1.0 if value is None else value for value in given]
        values = _check_weights(given, f"the edge attribute {weight!r}")
    return _from_arcs(tuple(graph), u, v, values, graph.is_directed())


def _from_arcs(
    nodes: Sequence[Hashable], u: np.ndarray, v: np.ndarray, values: np.ndarray, directed: bool
) -> Network:
    from scipy import sparse

    kept = (u != v) & (values > 0)
    weights = sparse.csr_array((values[kept], (v[kept], u[kept])), shape=(len(nodes),) * 2)
    if not directed:
        # After repeated edges are added up, so that rounding cannot break the symmetry.
        weights = weights + weights.T
    weights.sum_duplicates()
    _check_consensus(weights)
    return remembered(Network(nodes, _check_weights(weights.sum(axis=1)), weights))


def _from_degrees(degrees: np.ndarray, weight: Hashable, nodes: Sequence[Hashable]) -> Network:
    if weight is not None and weight is not False:
        warn(InputWarning("weight has no effect on a sequence of degrees", argument="weight"))
    _check_size(len(degrees), 0)
    if not np.all((degrees > 0) & (degrees < np.inf)):
        raise InputError(
            "every degree must be positive and finite: consensus is not certain with an "
            "isolated node, so keep the largest_component"
        )
    return remembered(Network(nodes, degrees, None))


@functools.lru_cache(maxsize=4)
def remembered(network: Network) -> Network:
    """An equal network seen lately, so that the work done on it is not repeated."""
    return network


def _check_size(nodes: int, arcs: int) -> None:
    if nodes < 2:
        raise InputError(f"a network needs at least 2 nodes, not {nodes}")
    if nodes > MAX_NODES or arcs > MAX_ARCS:
        raise InputError(
            f"the network has {nodes:,} nodes and {arcs:,} arcs (two to an edge)",
            f"the limits are {MAX_NODES:,} and {MAX_ARCS:,}",
        )


def _check_weights(given: object, name: str = "weights") -> np.ndarray:
    values = np.asarray(real(given, name))
    bad = ~((values >= 0) & (values < np.inf))
    if bad.any():
        raise InputError(f"edge weights must be finite and non-negative, not {values[bad][0]}")
    return values


def _sources(weights: "csr_array") -> tuple[int, np.ndarray]:
    """How many strongly connected components copy no other, and which nodes are in them."""
    from scipy.sparse.csgraph import connected_components

    count, component = connected_components(weights, connection="strong")
    arcs = weights.tocoo()
    copies = np.zeros(count, bool)
    copies[component[arcs.row][component[arcs.row] != component[arcs.col]]] = True
    return int((~copies).sum()), ~copies[component]


def _check_consensus(weights: "csr_array") -> None:
    """Consensus is certain when there is just one source component."""
    from scipy.sparse.csgraph import connected_components

    sources = _sources(weights)[0]
    if sources == 1:
        return
    pieces, piece = connected_components(weights, connection="weak")
    isolated = int((np.bincount(piece) == 1).sum())
    cause = f"it has {sources:,} source components, which copy no one outside themselves"
    if pieces > 1:
        cause = f"it is disconnected, with {pieces:,} components"
        cause += f" ({isolated:,} of them isolated nodes)" if isolated else ""
    which = "strongly connected " if (weights != weights.T).nnz else ""
    raise InputError(
        f"consensus is not certain on this network: {cause}",
        f"keep its largest {which}component with {{}}",
        _LARGEST,
    )
