"""The links that a file lists, in any format, and the graph that they make."""

import dataclasses
import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from voter_theory.errors import InputError, InputWarning, Mention, warn

if TYPE_CHECKING:
    import networkx as nx

Label: TypeAlias = int | str
Attributes: TypeAlias = dict[str, object]

# A NetworkX graph takes up to 500 bytes a link, so these keep one within a few gigabytes.
MAX_NODES = 2_000_000
MAX_LINKS = 5_000_000

_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,29})(\.[0-9]*([eE][-+]?[0-9]{1,2})?|[eE]\+[0-9]{1,2})?")


@dataclasses.dataclass(frozen=True)
class Options:
    """What the user says of a file: see ``read_network``."""

    header: bool | None
    columns: Sequence[str | int] | None
    weights: bool
    relation: str | int | None


@dataclasses.dataclass(frozen=True)
class Links:
    """Links from ``nodes[ends[k, 0]]`` to ``nodes[ends[k, 1]]``.

    Attributes:
        nodes: Each label, with the node's attributes or None.
        ends: One row for each link.
        directed: Whether the links are arcs, for all or for each; None if the file does not say.
        weights: NaN for a link that has none, or None if no link has one. If weights are not
            wanted they go unchecked, and only say which links are zero.
        weight_names: The attributes under which the weights are stored.
        others: Each link's other attributes, if the format has any.
        timed: Whether each link is a contact at some time.
        mutual: Whether they are contacts in which nothing tells one end from the other.
        facts: What else was found out about the file, in words.
    """

    nodes: Mapping[Hashable, Attributes | None]
    ends: np.ndarray
    directed: bool | np.ndarray | None
    weights: np.ndarray | None = None
    weight_names: tuple[str, ...] = ("weight",)
    others: Sequence[Attributes] | None = None
    timed: bool = False
    mutual: bool = False
    facts: tuple[str, ...] = ()


def check_size(nodes: int = 0, links: int = 0) -> None:
    """Refuse a file that has, or declares, too many nodes or links."""
    for count, limit, what in (nodes, MAX_NODES, "nodes"), (links, MAX_LINKS, "links"):
        if count > limit:
            raise InputError(f"the network is over the limit of {limit:,} {what} for a file")


def check_weights(weights: np.ndarray, lines: Sequence[int] | None = None) -> np.ndarray:
    """Refuse a weight that is negative or not finite."""
    for k in np.flatnonzero(~((weights >= 0) & (weights < np.inf)))[:1]:
        place = f"link {k + 1}" if lines is None else f"line {lines[k]}"
        raise InputError(
            f"{place}: the weight {weights[k]:g} must be finite and not negative",
            "correct it, or leave the weights out with {}",
            Mention("weights", False),
        )
    return weights


def labels(names: Sequence[str]) -> Sequence[Label]:
    """Integers if every name is a whole number, or else the names, with accents in one form."""
    plain = [unicodedata.normalize("NFKC", name) for name in names]
    if all(map(_WHOLE.fullmatch, plain)):
        if all(map(str.isdigit, plain)):
            return list(map(int, plain))
        if all((number := Decimal(name)) == int(number) for name in plain):
            return [int(Decimal(name)) for name in plain]
    return [unicodedata.normalize("NFC", name) for name in names]


def distinct(names: Sequence[str]) -> Sequence[Label]:
    """The ``labels`` of distinct names, or the names themselves if two labels would be one."""
    found = labels(names)
    return found if len(set(found)) == len(found) else names


def merged(names: Sequence[Label], ends: np.ndarray, directed: bool | np.ndarray | None) -> Links:
    """Links between distinct labels: integers in increasing order, others as they first appear."""
    numbered = bool(names) and isinstance(names[0], int)
    nodes: dict[Hashable, None] = dict.fromkeys(sorted(names) if numbered else names)
    position = {node: k for k, node in enumerate(nodes)}
    return Links(nodes, np.array([position[name] for name in names], int)[ends], directed)


def undirected_if_mirrored(links: Links) -> Links:
    """A symmetric matrix is undirected, though its arcs are there if they are asked for."""
    mirrored = np.all(links.directed) and is_mirrored(links)
    return dataclasses.replace(links, directed=None) if mirrored else links


def is_mirrored(links: Links) -> bool:
    """Whether every link is also listed in reverse, with the same weight."""
    first, second = _mirrors(links)
    loops = np.sum(links.ends[:, 0] == links.ends[:, 1])
    return 2 * len(first) + loops == len(links.ends) and _agree(links.weights, first, second)


def without_zeros(links: Links, weights: bool) -> Links:
    """A zero weight is no link, whether or not the other weights are wanted. Its nodes stay."""
    if links.weights is not None and (zeros := np.count_nonzero(links.weights == 0)):
        links = _take(links, np.flatnonzero(links.weights != 0))
        links = dataclasses.replace(links, facts=(*links.facts, f"{zeros:,} of weight 0 left out"))
    return links if weights else dataclasses.replace(links, weights=None)


def to_graph(links: Links, directed: bool | None) -> "nx.Graph":
    """The simplest NetworkX class that holds the links: a multigraph only if some repeat."""
    import networkx as nx

    check_size(len(links.nodes), len(links.ends))
    if not len(links.ends):
        raise InputError("the file lists no links")
    if directed is None:
        directed = _guess(links) if links.directed is None else bool(np.any(links.directed))
    links = _as_arcs(links) if directed else _as_edges(links)
    keys = (links.ends if directed else np.sort(links.ends)) @ [len(links.nodes), 1]
    repeats = not np.diff(np.sort(keys)).all()
    graph = [[nx.Graph, nx.DiGraph], [nx.MultiGraph, nx.MultiDiGraph]][repeats][directed]()
    graph.add_nodes_from((node, data or {}) for node, data in links.nodes.items())
    nodes = np.fromiter(links.nodes, object, len(links.nodes))
    plain = links.weights is None and not links.others
    for k, (u, v) in enumerate(zip(*nodes[links.ends].T, strict=True)):
        # One at a time, since a multigraph's add_edges_from is several times slower.
        key = graph.add_edge(u, v)
        if not plain:
            data = graph.get_edge_data(u, v)
            (data[key] if repeats else data).update(_attributes(links, k))
    return graph


def _attributes(links: Links, k: int) -> Attributes:
    weight = np.nan if links.weights is None else links.weights.item(k)
    data: Attributes = dict.fromkeys(links.weight_names, weight) if weight == weight else {}
    return links.others[k] | data if links.others else data


def _guess(links: Links) -> bool:
    """A list of undirected edges gives each pair one way round, or every pair both ways."""
    pairs = len(_mirrors(links)[0])
    if links.mutual or not pairs or is_mirrored(links):
        return False
    warn(
        InputWarning(
            "the file does not say whether it is directed; "
            f"it is read as directed because {pairs:,} "
            "pairs are listed both ways, and others one way or with unequal weights",
            "pass {} or {} to settle it",
            Mention("directed", True),
            Mention("directed", False),
        )
    )
    return True


def _as_arcs(links: Links) -> Links:
    """An edge that the file calls undirected is an arc each way."""
    if links.directed is None:
        return links
    edges = np.flatnonzero(np.logical_not(links.directed) & (links.ends[:, 0] != links.ends[:, 1]))
    both = _take(links, np.append(np.arange(len(links.ends)), edges))
    both.ends[len(links.ends) :] = links.ends[edges, ::-1]
    return both


def _as_edges(links: Links) -> Links:
    """Opposite arcs are one edge. Their weights add up, unless every pair just repeats its own."""
    if links.directed is not None and not np.any(links.directed):
        return links
    if links.directed is None and _are_contacts(links):
        return links
    first, second = _mirrors(links)
    if links.weights is not None and not _agree(links.weights, first, second):
        weights = links.weights.copy()
        weights[first] = np.nan_to_num(weights[[first, second]], nan=1.0).sum(0)
        links = dataclasses.replace(links, weights=weights)
    return _take(links, np.delete(np.arange(len(links.ends)), second))


def _are_contacts(links: Links) -> bool:
    """Where links are timed or repeat, each is one more contact, whichever way round it is."""
    repeats = not np.diff(np.sort(links.ends @ [len(links.nodes), 1])).all()
    return links.mutual or ((links.timed or repeats) and not is_mirrored(links))


def _take(links: Links, kept: np.ndarray) -> Links:
    return dataclasses.replace(
        links,
        ends=links.ends[kept],
        directed=links.directed[kept] if isinstance(links.directed, np.ndarray) else links.directed,
        weights=None if links.weights is None else links.weights[kept],
        others=links.others and [links.others[k] for k in kept],
    )


def _mirrors(links: Links) -> tuple[np.ndarray, np.ndarray]:
    """The positions of links u → v, and of the links v → u that pair off with them."""
    u, v = links.ends.T
    pair = np.minimum(u, v) * (links.ends.max(initial=0) + 1) + np.maximum(u, v)
    arcs = (u != v) & (True if links.directed is None else links.directed)
    weights = np.zeros(len(u)) if links.weights is None else links.weights
    up, down = (np.flatnonzero(arcs & side) for side in (u < v, u > v))
    up, down = (side[np.lexsort((weights[side], pair[side]))] for side in (up, down))
    # The n-th repeat of a pair one way round goes with its n-th repeat the other way.
    repeat = np.arange(len(up)) - np.searchsorted(pair[up], pair[up])
    partner = np.searchsorted(pair[down], pair[up]) + repeat
    found = np.append(pair[down], -1)[np.minimum(partner, len(down))] == pair[up]
    return up[found], down[partner[found]]


def _agree(weights: np.ndarray | None, first: np.ndarray, second: np.ndarray) -> bool:
    return weights is None or np.array_equal(weights[first], weights[second], equal_nan=True)
