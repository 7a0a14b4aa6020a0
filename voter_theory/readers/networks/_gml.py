"""GML, which NetworkX parses once what other programs write is mended."""

import re

from voter_theory.readers.files import Source
from voter_theory.readers.networks._links import Links, Options
from voter_theory.readers.networks._markup import Edge, attributed_links, parsing

# A comment, a closing bracket, or a key with its value. graph-tool writes \" within a string.
_ITEM = re.compile(
    r'#.*|(\])|(?<![^\s\[\]"])([^\s\[\]"#]+)(\s*\[|\s*"(?:\\"(?![ \t]*\n)|[^"])*"|\s+[^\s\[\]"]+)'
)
_NUMBER = re.compile(r"([-+]?\d+(?=[eE]))?(?(1)[eE][-+]?\d+|[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)")


def read_gml(source: Source, options: Options) -> Links:
    """Nodes are named by their labels if all have distinct ones, and otherwise by their ids."""
    import networkx as nx

    with parsing(source, "GML"):
        text, directed = _mended(source.text)
        graph = nx.parse_gml(text, label=None)
    edges = [
        Edge(u, v, bool(data.pop("directed", directed)), data)
        for u, v, data in graph.edges(data=True)
    ]
    return attributed_links(dict(graph.nodes(data=True)), edges, options, by_label=True)


def _mended(text: str) -> tuple[str, bool]:
    """GML as NetworkX wants it, and whether the graph is directed.

    NetworkX reads 1e-5 as 1, and refuses bare words and undeclared repeated edges. It is given a
    directed graph in any case, since single edges may be arcs and their ends must keep their order.
    """
    depth, directed = 0, False

    def mend(item: re.Match[str]) -> str:
        nonlocal depth, directed
        depth -= bool(item[1])
        if not item[2]:
            return item[1] or ""
        key, value = re.sub(r"^(?![A-Za-z])|[^A-Za-z0-9_]", "x", item[2]), item[3].lstrip()
        breaks = "\n" * item[3].count("\n")  # so that errors name the right line
        if value == "[":
            depth += 1
            value += " directed 1 multigraph 1" * (depth == 1 and key == "graph")
        elif depth == 1 and key in ("directed", "multigraph"):
            directed |= key == "directed" and value.strip('"').lower() not in ("0", "false")
            return breaks
        elif number := _NUMBER.fullmatch(value):
            value = value.replace(number[1], number[1] + ".", 1) if number[1] else value
        elif value not in ("NAN", "INF", "+INF", "-INF"):
            inner = value[1:-1] if value[0] == '"' else value
            value = (
                '"'
                + " ".join(
                    x.strip() if "\n" in inner else x
                    for x in inner.replace('\\"', "&quot;").split("\n")
                )
                + '"'
            )
        return f" {key} {value} {breaks}"

    return _ITEM.sub(mend, text), directed
