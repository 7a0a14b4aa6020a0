"""GML and GraphML, which NetworkX parses."""

import re
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voter_theory.errors import InputError, Mention
from voter_theory.readers.networks._links import Label, Links, check_weights, labels

if TYPE_CHECKING:
    import networkx as nx

MAX_MEGABYTES = 32  # NetworkX's parsers need up to 40 times the size of the file

GML_START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)


def read_gml(text: str, weights: bool) -> Links:
    """Nodes are named by their labels if all have distinct ones, and otherwise by their ids."""
    import networkx as nx

    def parse() -> "nx.Graph":
        # NetworkX refuses repeated edges unless they are declared, and reads 1e-5 as 1.
        mended = re.sub(r"\bmultigraph\s+[01]\b", "", text)
        mended = GML_START.sub(r"\g<0> multigraph 1 ", mended, count=1)
        mended = re.sub(r"(?<=\s)([-+]?\d+)([eE][-+]?\d+)(?=[\s\]])", r"\1.\2", mended)
        return nx.parse_gml(mended, label=None)

    graph = _parsed(parse, text, "GML")
    names = [label for _, label in graph.nodes(data="label")]
    if not all(isinstance(name, str | int) for name in names):
        return _links(graph, list(graph), weights)
    return _links(graph, labels([str(name) for name in names]), weights)


def read_graphml(text: str, weights: bool) -> Links:
    """Nodes are named by their ids."""
    import networkx as nx

    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError("XML that defines entities may expand without bound", "remove its DOCTYPE")
    if "<graphml" not in text:
        raise InputError("this XML is not GraphML", "export the network as GraphML or an edge list")
    if len(re.findall(r"<graph[\s>]", text)) > 1 + text.count('yfiles.foldertype="group"'):
        raise InputError("the file holds several graphs", "keep one")
    graph = _parsed(lambda: nx.parse_graphml(text.lstrip(), force_multigraph=True), text, "GraphML")
    for *_, data in graph.edges(data=True):
        data.update(graph.graph.get("edge_default", {}) | data)
    return _links(graph, labels(list(graph)), weights)


def _parsed(parse: Callable[[], "nx.Graph"], text: str, kind: str) -> "nx.Graph":
    if len(text) > MAX_MEGABYTES * 10**6:
        raise InputError(
            f"the file is over the {MAX_MEGABYTES} MB limit for {kind}", "use an edge list"
        )
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return parse()
    except MemoryError:
        raise
    except Exception as error:  # NetworkX lets KeyError, RecursionError and others through
        raise InputError(f"this is not valid {kind}: {error!s:.200}") from None


def _links(graph: "nx.Graph", names: Sequence[Label], weights: bool) -> Links:
    names = names if len(set(names)) == len(names) else list(graph)
    index = {node: k for k, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = np.array([(index[u], index[v]) for u, v, _ in edges], int).reshape(-1, 2)
    others = [data for *_, data in edges]
    name = "weight" if any("weight" in data for data in others) else "value"
    given = [data.pop(name, None) for data in others]
    values = None
    if weights and any(value is not None for value in given):
        try:
            values = np.array([np.nan if value is None else float(value) for value in given])
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"an edge's {name} is not a number",
                "correct it, or pass {}",
                Mention("weights", False),
            ) from None
        check_weights(np.where([value is None for value in given], 1.0, values))
    nodes = dict(zip(names, graph.nodes.values(), strict=True))
    return Links(nodes, ends, graph.is_directed(), values, (name,), others)
