"""Network files."""

import contextlib
import gzip
import io
import warnings
from pathlib import Path

import networkx as nx
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import voter_theory as vt
from voter_theory.readers.networks import _links as _network_links
from voter_theory.readers.networks import _read as _network

REAL = Path(__file__).parents[4] / "shared" / "networks"
NUMBERED = "1,2\n2,3\n3,1\n3,4\n"
NAMED = "Zoë,Bob,1.5\nBob,Cy,2\nCy,Zoë,1250.25\n"
MATRIX = "%%MatrixMarket matrix "


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("networks") / "network"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return vt.read_network(path, **options)

    return read


def links(G, weight="weight"):
    """Such as "1-2 2-3:0.5", with > for an arc."""
    order = (lambda *ends: ">".join(ends)) if G.is_directed() else lambda *e: "-".join(sorted(e))
    edges = G.edges(data=weight)
    return " ".join(sorted(order(str(u), str(v)) + (f":{w:g}" if w else "") for u, v, w in edges))


@pytest.mark.skipif(not REAL.is_dir(), reason="the real networks are not distributed")
@pytest.mark.parametrize(
    ("name", "kind", "nodes", "edges", "largest"),
    [
        ("out.arenas-jazz", nx.Graph, 198, 2742, 198),
        ("got-edges.csv", nx.Graph, 107, 352, 107),
        ("netscience.gml", nx.Graph, 1589, 2742, 379),
        ("Hi-tech.net", nx.DiGraph, 36, 147, 30),
        ("email-Eu-core.txt", nx.DiGraph, 1005, 25571, 803),
    ],
)
def test_real_networks(name, kind, nodes, edges, largest):
    with pytest.warns(match="read as directed") if "email" in name else contextlib.nullcontext():
        G = vt.read_network(REAL / name)
    assert (type(G), len(G), G.number_of_edges()) == (kind, nodes, edges)
    assert len(vt.read_network(REAL / name, True, G.is_directed())) == largest


def write_matrix(G, file, dense=False):
    A = nx.to_scipy_sparse_array(G, range(1, len(G) + 1))
    scipy.io.mmwrite(file, A.toarray() if dense else A)


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "pajek": nx.write_pajek,
    "dictionaries": nx.write_edgelist,
    "weighted": nx.write_weighted_edgelist,
    "coordinate": write_matrix,
    "array": lambda G, file: write_matrix(G, file, dense=True),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("name", WRITERS)
def test_what_other_libraries_write(read, name, kind):
    G = kind()
    G.add_weighted_edges_from([(1, 2, 0.5), (2, 3, 1e-5), (3, 1, 2.0), (4, 4, 7.0), (3, 4, 1.0)])
    if G.is_multigraph() and name not in ("coordinate", "array"):
        G.add_edge(1, 2, weight=3.0)
    WRITERS[name](G, file := io.BytesIO())
    told = G.is_directed() if name in ("dictionaries", "weighted") else None
    for content in file.getvalue(), gzip.compress(file.getvalue().decode().encode("utf-16")):
        H = read(content, directed=told)
        assert (links(H), list(H)) == (links(G), [1, 2, 3, 4])


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "  \t", ", "])
@pytest.mark.parametrize(
    "above",
    [
        "",
        "source,target",
        "who,whom",
        "u,v",
        "id1,id2",
        "Friends\n\nfrom,to",
        "# a,b",
        "Nodes,4\nSRC,DST",
        "Links from A to B",
    ],
)
def test_a_header_is_never_an_edge(read, above, separator):
    assert links(read(f"{above}\n{NUMBERED}".replace(",", separator))) == "1-2 1-3 2-3 3-4"


@pytest.mark.parametrize(
    "content",
    [
        NAMED,
        "A title\n\nwho,whom,calls\n" + NAMED,
        "Source,Target,Weight\n" + NAMED.replace("ë", "e\u0308", 1),
        NAMED.replace(",", ";").replace("1250", "1#250").replace(".", ",").replace("#", "."),
        NAMED.replace(",", " ").replace(".", ","),
        NAMED.replace(",", " , ").replace("\n", "\r").encode("utf-16"),
        "Weight,Target,Id,Source\n1.5,Bob,0,Zoë\n2,Cy,1,Bob\n1250.25,Zoë,2,Cy",
        "from,to,w\n" + NAMED.replace("\nCy", "\nfrom,to,w\nCy"),
    ],
)
def test_names_and_weights(read, content):
    assert links(read(content)) == "Bob-Cy:2 Bob-Zoë:1.5 Cy-Zoë:1250.25"


@pytest.mark.parametrize("separator", ", \t")
@pytest.mark.parametrize("name", ["100", "0", "007", "9" * 18, "9" * 19, "9" * 25])
def test_plain_integers_are_read_as_any_other_list(read, name, separator):
    text = f"to,from\n30,{name}\n\n4,30\n".replace(",", separator)
    quick, careful = read(text, directed=True), read(text + "# end", directed=True)
    assert list(quick) == list(careful)
    assert links(quick) == links(careful) == " ".join(sorted([f"{name}>30", "30>4"]))


def test_weights_keep_their_heading(read):
    assert read("a1,a2,Calls\n" + NAMED)["Bob"]["Cy"] == {"weight": 2, "Calls": 2}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        # Direction
        ("1 2\n2 1\n2 3\n3 2\n3 3", {}, "1-2 2-3 3-3"),
        ("1 2\n2 3", {"directed": True}, "1>2 2>3"),
        ("1 2\n2 1\n2 3", {"directed": False}, "1-2 2-3"),
        ("1 2 1\n2 1 3\n2 3 1", {"directed": False}, "1-2:4 2-3:1"),
        ("1 2\n1 2\n2 1\n2 1\n2 3\n3 2", {}, "1-2 1-2 2-3"),
        ("% asym positive\n% 2 3 3\n1 2 5 999\n2 3 1 999", {}, "1>2:5 2>3:1"),
        ("% sym\n1 2\n2 1\n2 3", {}, "1-2 1-2 2-3"),
        ("% sym\n1 2\n2 2", {"directed": True}, "1>2 2>1 2>2"),
        ("% bip unweighted\n1 1\n2 1\n2 2", {}, "1-3 2-3 2-4"),
        ("# Directed graph: x\n# FromNodeId\tToNodeId\n0\t1\n1\t2", {}, "0>1 1>2"),
        ("# Undirected graph: x\n0\t1\n1\t0", {}, "0-1"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected", {}, "a>b b>c c>b"),
        ("target,source\na,b\nb,c", {"directed": True}, "b>a c>b"),
        # Names
        ("node1 node2\nnode2 node3", {}, "node1-node2 node2-node3"),
        ("u v\nv w", {}, "u-v v-w"),
        ("source,target\nTarget,source\nsource,x", {}, "Target-source source-x"),
        ("a,b\nb,c\nx1,x2", {}, "a-b b-c x1-x2"),
        ("#a,#b\n#b,#c\n# a comment", {}, "#a-#b #b-#c"),
        ('"A, B" C # a comment\nC "D E"', {}, "A, B-C C-D E"),
        ("01 1\n1 2", {}, "01-1 1-2"),
        ("1.0e+00 2.0e+00\n2.0e+00 3.0e+00", {}, "1-2 2-3"),
        ("0 1 {}\n1 2 {'colour': 'a, b'}", {}, "0-1 1-2"),
        # Options
        ("p,q\na,b\nb,c", {"header": True}, "a-b b-c"),
        ("p,q\na,b\nb,c", {"header": False}, "a-b b-c p-q"),
        ("3 4 5\n1 2\n2 3 x y", {"columns": (0, 1)}, "1-2 2-3 3-4"),
        (",p,q,n\n0,5,6,2\n1,6,7,3", {"columns": ("p", "q", "n")}, "5-6:2 6-7:3"),
        ("1 2 -1\n2 3 1", {"weights": False}, "1-2 2-3"),
        ("1\t2\t1,250", {"decimal": ","}, "1-2:1.25"),
        ("Аня,Боря".encode("cp1251"), {"encoding": "cp1251"}, "Аня-Боря"),
        ("1 2\n3 4\n4 5", {"largest_component": True}, "3-4 4-5"),
        # Other formats
        ('*Vertices 3\n1 "a b"\n2 c\n3 d\n*Arcs\n1 2 c Blue\n*Edges\n2 3', {}, "a b>c c>d d>c"),
        (
            "*vertices 3\n1 a\n2 a\n3 b\n*edgeslist\n1 2 3\n*Partition x\n*Vertices 3\n1",
            {},
            "1-2 1-3",
        ),
        ("*Network x\n*Vertices 2\n*Matrix\n0 2\n0 0", {}, "1>2:2"),
        (MATRIX + "coordinate pattern general\n3 3 2\n1 2\n2 1", {}, "1-2"),
        (MATRIX[1:] + "coordinate real symmetric\n3 3 2\n2 1 4\n3 1 0", {}, "1-2:4"),
        (
            "graph\n[ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 1e-5 ] "
            "edge [ source 2 target 1 ] ]",
            {},
            "1-2 1-2:1e-05",
        ),
        (
            '<?xml version="1.0" encoding="cp1251"?><graphml>'
            '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default>'
            '</key><graph edgedefault="directed"><edge source="я" target="b"/></graph>'
            "</graphml>".encode("cp1251"),
            {},
            "я>b:2",
        ),
    ],
)
def test_what_is_read(read, content, options, expected):
    assert links(read(content, **options)) == expected


def test_isolated_nodes_and_attributes_are_kept(read):
    G = read(
        'graph [ node [ id 0 label "a" age 3 ] node [ id 1 label "b" ] '
        'node [ id 2 label "c" ] edge [ source 0 target 1 value 2 kind "x" ] ]'
    )
    assert dict(G.nodes(data="age")) == {"a": 3, "b": None, "c": None}
    assert G["a"]["b"] == {"value": 2, "kind": "x"}
    assert list(read("*Vertices 4\n*Edges\n3 1")) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("content", "message", "expected"),
    [
        ("1 2\n2 1\n2 3", "directed=True or directed=False", "1>2 2>1 2>3"),
        ("1 2 1\n2 1 5", "read as directed", "1>2:1 2>1:5"),
        ("Zoë,a\n".encode() + "b,Zoë".encode("cp1252"), "Windows-1252", "Zoë-a Zoë-b"),
        ("a,Bob\na,BOB", "two nodes", "BOB-a Bob-a"),
    ],
)
def test_no_guess_is_silent(read, content, message, expected):
    with pytest.warns(UserWarning, match=message):
        assert links(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p,q\na,b\nb,c", "line 1.*header=True"),
        ("n/a,2\n" + NUMBERED, "line 1.*header=True"),
        ("5 4\n0 1\n1 2\n2 3\n3 4", "line 1 may be the numbers of nodes and edges"),
        ("9\n1 2\n2 3", "line 1 has a number alone"),
        ("1,2\nsource,target\n2,3", "line 2 looks like a header"),
        ("Source,Target", "no links"),
        ("# nothing", "no links"),
        (NUMBERED + "5", "line 5 does not have two nodes"),
        (NUMBERED + "NA,2", "line 5: 'NA' is not a node"),
        (NUMBERED + "#REF!,2", "line 5.*not a node"),
        ("1 2\n2 3 4 5\n3 4", "line 2 has 4 cells"),
        ("1 2 1\n2 3 -1", "line 2.*not negative.*weights=False"),
        ("1 2 1\n2 3 nan", "line 2.*not a finite number"),
        ("1\t2\t1,250", "line 1.*decimal="),
        ("*Vertices 2\n*Edges\n1 3", "line 3: there is no node 3"),
        ("*Vertices 2\n*Edges\n1 2 nan", "line 3: the weight nan"),
        ("*Vertices 2\n*Edges\n1 2\n*Network b", "several networks"),
        ("*Vertices 99999999999\n*Edges\n1 2", "2,000,000 nodes"),
        (MATRIX + "coordinate real general\n9 9 99999999999\n1 2 1", "5,000,000 links"),
        (MATRIX + "array real general\n99999 99999\n1", "5,000,000 links"),
        (MATRIX + "coordinate real general\n2 2 2\n1 2 1", "cut short"),
        (MATRIX + "coordinate real general\n2 2 1\n1 2 1,5", "line 3"),
        (MATRIX + "coordinate real general\n2 3 1\n1 2 1", "square"),
        (MATRIX + "coordinate complex general\n2 2 1\n1 2 1 1", "real, integer"),
        ("graph [ node [ id 1 ] edge [ source 1 target 1 weight NAN ] ]", "weight nan"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "not valid GML"),
        ("graph [ " + "a [ " * 5000, "not valid GML"),
        ('<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "entities"),
        ("<graphml><graph>", "not valid GraphML"),
        ("<graphml><graph></graph><graph></graph></graphml>", "several graphs"),
        ('<?xml version="1.0"?><svg/>', "not GraphML"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_limits(read, monkeypatch):
    monkeypatch.setattr(_network, "MAX_MEGABYTES", 1)
    with pytest.raises(ValueError, match="unpacked, is over the 1 MB limit"):
        read(gzip.compress(b"1 2\n" * 10**5) * 10**4)
    monkeypatch.setattr(_network_links, "MAX_LINKS", 4)
    assert len(read(NUMBERED)) == 4
    with pytest.raises(ValueError, match="limit of 4 links"):
        read(NUMBERED + "4,5")


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=12))
def test_arcs_are_all_kept_and_opposite_ones_pair_off_unless_some_repeat(read, arcs):
    text = "".join(f"{u} {v}\n" for u, v in arcs)
    assert links(read(text, directed=True, header=False)) == links(nx.MultiDiGraph(arcs))
    G = read(text, directed=False, header=False)
    both_ways = sorted(arcs) == sorted((v, u) for u, v in arcs)
    repeats = len(set(arcs)) < len(arcs) and not both_ways
    for u, v in arcs:
        counts = arcs.count((u, v)), arcs.count((v, u)) * (u != v)
        assert G.number_of_edges(u, v) == (sum(counts) if repeats else max(counts))


PIECES = [*'0123  ,;\t\n\n\n#%"-a', "source", "target", "% bip\n", "*Edges\n", "*Matrix\n", " {}"]
PIECES += [":", " -> ", "pp", "labels:", "data:\n", "*Arcs :1\n", "time", "1.5"]
STARTS = [
    "",
    "",
    "*Vertices 3\n",
    MATRIX + "array real symmetric\n",
    "graph [ ",
    "<?xml",
    "dl n=2 ",
]


@settings(derandomize=True, deadline=None, max_examples=600)
@given(st.sampled_from(STARTS), st.lists(st.sampled_from(PIECES), max_size=25))
def test_any_file_is_a_graph_or_a_value_error(read, start, pieces):
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        assert read(start + "".join(pieces)).number_of_edges() > 0
