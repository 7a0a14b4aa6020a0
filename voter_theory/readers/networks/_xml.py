"""GraphML and GEXF.

NetworkX parses GraphML once it is mended. Its GEXF reader refuses too much of what Gephi writes:
mixed arcs and edges, open spells, newer types and namespaces. So the elements are read here.
"""

import contextlib
from collections.abc import Callable, Hashable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from voter_theory.errors import InputError
from voter_theory.readers.files import Source, check_no_entities
from voter_theory.readers.networks._links import Attributes, Links, Options
from voter_theory.readers.networks._markup import Edge, attributed_links, parsing

_MAX_DEFAULTS = 10_000_000
_GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"
_ARC = "voter_theory.directed"  # an attribute that takes an edge's direction through NetworkX


def _real(text: str) -> float:
    """graph-tool has written its numbers in hexadecimal, to keep every bit."""
    return float.fromhex(text) if "0x" in text else float(text)


def _truth(text: str) -> bool:
    return bool(("false", "true", "0", "1").index(text.strip().lower()) % 2)


_TYPES: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), int),
    **dict.fromkeys(("float", "double", "bigdecimal"), _real),
    "boolean": _truth,
}


def read_graphml(source: Source, options: Options) -> Links:
    """Nodes are named by their ids."""
    import networkx as nx

    with parsing(source, "GraphML"):
        root = _root(source.text, "graphml")
        groups = source.text.count('yfiles.foldertype="group"')
        if len(root.findall(".//graph")) > 1 + groups:
            raise InputError("the file holds several graphs", "keep one")
        defaults = _mend_keys(root)
        _mend_edges(root)
        root.set("xmlns", _GRAPHML.strip("{}"))
        graph = nx.parse_graphml(ElementTree.tostring(root, "unicode"), force_multigraph=True)
    edges = [Edge(u, v, data.pop(_ARC), defaults | data) for u, v, data in graph.edges(data=True)]
    return attributed_links(dict(graph.nodes(data=True)), edges, options, by_label=False)


def read_gexf(source: Source, options: Options) -> Links:
    """Nodes are named by their labels if all have distinct ones. Times are left out."""
    with parsing(source, "GEXF"):
        graph = _root(source.text, "gexf").find("graph")
        if graph is None:
            raise InputError("the file lists no links")
        of_node, of_edge = (_gexf_attributes(graph, kind) for kind in ("node", "edge"))
        nodes: dict[Hashable, Attributes] = {x.attrib["id"]: of_node(x) for x in graph.iter("node")}
        edges = []
        for edge in graph.iter("edge"):
            u, v = edge.attrib["source"], edge.attrib["target"]
            for end in (end for end in (u, v) if end not in nodes):
                raise InputError(f"an edge ends at {end!r:.40}, which is not among the nodes")
            kind = edge.get("type", graph.get("defaultedgetype"))
            edges.append(Edge(u, v, kind == "directed", of_edge(edge)))
    if any("weight" in edge.attributes for edge in edges):
        for *_, attributes in edges:
            attributes.setdefault("weight", 1.0)  # Gephi leaves out a weight of 1
    labelled = len({data.get("label") for data in nodes.values()} - {None}) == len(nodes)
    return attributed_links(nodes, edges, options, by_label=labelled)


def _root(text: str, tag: str) -> Element:
    """The document, with the root's namespace taken off every tag that is in it."""
    check_no_entities(text)
    root = ElementTree.fromstring(text.lstrip())
    namespace = root.tag.removesuffix(tag)
    if namespace == root.tag:
        raise ValueError(f"its root is not <{tag}>")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    # Every node or edge gets a copy of each default.
    if text.count("<default") * (text.count("<node") + text.count("<edge")) > _MAX_DEFAULTS:
        raise InputError(f"the attributes' defaults come to over {_MAX_DEFAULTS:,} values")
    return root


def _mend_keys(root: Element) -> Attributes:
    """Give each key a type that NetworkX knows and its values have. Return the edges' defaults."""
    values: dict[str | None, list[Element]] = {}
    for data in root.iter("data"):
        values.setdefault(data.get("key"), []).append(data)
    defaults: Attributes = {}
    for key in root.findall("key"):
        if "yfiles.type" in key.attrib:
            continue
        name = key.attrib.setdefault("attr.name", key.attrib["id"])
        convert = _TYPES.get(key.get("attr.type", ""), str)
        texts = [x for x in (*key.findall("default"), *values.get(key.get("id"), ())) if x.text]
        try:
            converted = [convert(x.text or "") for x in texts]
        except ValueError:
            convert, converted = str, [x.text for x in texts]
        key.set(
            "attr.type", {int: "long", _real: "double", _truth: "boolean"}.get(convert, "string")
        )
        for element, value in zip(texts, converted, strict=True):
            element.text = str(value)
            if element.tag == "default" and key.get("for", "all") in ("edge", "all"):
                defaults[name] = value
        key[:] = []
    return defaults


def _mend_edges(root: Element) -> None:
    """NetworkX refuses mixed graphs and merges edges that share an id, so all become new arcs."""
    declared = {"id": _ARC, "for": "edge", "attr.name": _ARC, "attr.type": "boolean"}
    root.insert(0, Element("key", declared))
    for g, graph in enumerate(root.iter("graph")):
        default = str(graph.get("edgedefault") == "directed")
        graph.set("edgedefault", "directed")
        for k, edge in enumerate(graph.findall("edge")):
            edge.set("id", f"{g}.{k}")
            ElementTree.SubElement(edge, "data", key=_ARC).text = edge.attrib.pop(
                "directed", default
            )


def _gexf_attributes(graph: Element, kind: str) -> Callable[[Element], Attributes]:
    """A function that gives the attributes of a node or an edge."""
    keys = {x.get("id"): x for x in graph.iterfind(f"attributes[@class='{kind}']/attribute")}

    def typed(key: Element, text: str) -> tuple[str, object]:
        name = key.get("title") or key.attrib["id"]
        name = "weight" if name.lower() == "weight" else name
        with contextlib.suppress(ValueError):
            return name, _TYPES.get(key.get("type", ""), str)(text)
        return name, text

    defaults = dict(typed(x, text) for x in keys.values() if (text := x.findtext("default")))

    def attributes(element: Element) -> Attributes:
        given: dict[str, list[object]] = {}
        for each in element.iterfind("attvalues/attvalue"):
            ref = each.get("for", each.get("id", ""))
            key = keys[ref] if ref in keys else Element("attribute", id=ref)
            name, value = typed(key, each.get("value", ""))
            given.setdefault(name, []).append(value)
        # One that changes in time is the list of its values.
        values = {name: each if len(set(each)) > 1 else each[0] for name, each in given.items()}
        own = {name: element.get(name) for name in ("label", "weight") if name in element.attrib}
        return defaults | own | values

    return attributes
