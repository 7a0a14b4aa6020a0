"""Network files become NetworkX graphs."""

import contextlib
import gc
import re
import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.numerics import real
from voter_theory.readers.files import FilePath, check_decimal, naming, read_text
from voter_theory.readers.networks._edge_list import read_edges
from voter_theory.readers.networks._links import MAX_LINKS, MAX_NODES, check_size, to_graph
from voter_theory.readers.networks._markup import GML_START, read_gml, read_graphml
from voter_theory.readers.networks._numbered import read_matrix_market, read_pajek

if TYPE_CHECKING:
    import networkx as nx
    from scipy import sparse

MAX_MEGABYTES = 256
MAX_LINES = 2 * MAX_LINKS + MAX_NODES

_FORMATS = (
    (re.compile(r"\A\s*%+MatrixMarket", re.IGNORECASE), read_matrix_market),
    (re.compile(r"\A\s*<(\?xml|!--|!DOCTYPE|graphml|gexf)"), read_graphml),
    (re.compile(r"^[ \t]*\*vertices\b", re.IGNORECASE | re.MULTILINE), read_pajek),
    (GML_START, read_gml),
)


def read_network(
    path: FilePath,
    largest_component: bool = False,
    directed: bool | None = None,
    *,
    header: bool | None = None,
    columns: Sequence[str | int] | None = None,
    weights: bool = True,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "nx.Graph":
    """A NetworkX graph from an edge list, or a GML, GraphML, Pajek or Matrix Market file.

    The format is told from the content, which may be compressed. Every node, self-loop and
    repeated edge is kept; the result is a multigraph only if some edge repeats.

    Args:
        path: The file.
        largest_component: Keep only the largest (strongly) connected component.
        directed: Whether a link u → v is one-way, so that v copies u. By default, as the file
            says. An edge list that does not say is undirected if it gives each pair one way
            round, or all both ways; otherwise it is directed, with a warning.
        header: Whether an edge list has a header. Needed only where that is ambiguous.
        columns: An edge list's source, target and, optionally, weight columns, by heading or
            by number from 0.
        weights: False leaves the weights out, and so does not check them.
        decimal: ``"."`` or ``","``. Needed only if a weight such as 1,234 can be read both ways.
        encoding: Such as ``"cp1251"``, for names in a legacy code page.

    Raises:
        ValueError: If the file is faulty, ambiguous or too large. The message names the line.
    """
    check_decimal(decimal)
    for name, option in ("directed", directed), ("header", header):
        if option not in (None, True, False):
            raise InputError(f"{name} must be True, False or None, not {option!r:.40}")
    with naming(path), _collector_paused():
        text, guessed = read_text(path, encoding, MAX_MEGABYTES)
        if text.count("\n") > MAX_LINES:
            raise InputError(f"the file is over the limit of {MAX_LINES:,} lines")
        reader = next((read for start, read in _FORMATS if start.search(text, 0, 100_000)), None)
        if reader and columns is not None:
            raise InputError("columns applies to edge lists only, and this is not one")
        links = (
            reader(text, weights) if reader else read_edges(text, header, columns, weights, decimal)
        )
        del text
        graph = to_graph(links, None if directed is None else bool(directed))
    _warn_of_names(graph, guessed)
    return _trimmed(graph, None) if largest_component else graph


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
        return _trimmed(G.copy(), weight)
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
    return _trimmed(nx.from_scipy_sparse_array(matrix, create_using=kind), None)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Python would otherwise search a growing graph for garbage over and over."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _warn_of_names(graph: "nx.Graph", guessed: bool) -> None:
    """Names are kept as they stand, but some deserve a second look."""
    names = [node for node in graph if isinstance(node, str)]
    if guessed and (odd := next((name for name in names if not name.isascii()), None)):
        warn(
            InputWarning(
                f"the file is not UTF-8 and is read as Windows-1252, "
                f"which gives the name {odd!r:.40}",
                "pass {} if that is right, or else the file's own encoding",
                Mention("encoding", "cp1252"),
            )
        )
    seen: dict[str, str] = {}
    for name in names:
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if twin != name and len(name) > 1:
            warn(
                InputWarning(
                    f"{twin!r:.40} and {name!r:.40} are read as two nodes",
                    "if they are one, spell them alike",
                )
            )
            return


def _trimmed(graph: "nx.Graph", weight: Hashable) -> "nx.Graph":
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
