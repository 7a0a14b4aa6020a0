"""Each format as people have it, and how it is told from the others."""

import gzip
import time
from pathlib import Path

import pytest

import voter_theory as vt
from voter_theory.readers.networks import _links

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def read(tmp_path):
    def read(content, name="network", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return vt.read_network(tmp_path / name, **options)

    return read


def drawn(G):
    """Such as "a-b:2 b>c d": weights other than 1, and isolated nodes."""
    words = [str(node) for node in G if not G.degree(node)]
    for u, v, data in G.edges(data=True):
        ends = f"{u}>{v}" if G.is_directed() else "-".join(sorted([str(u), str(v)]))
        weight = data.get("weight", data.get("value", 1))
        words.append(ends + f":{weight:g}" * (weight != 1))
    return " ".join(sorted(words))


SAMPLES = {
    "contacts_tij.txt": "101-102 101-102 101-102 101-103 101-104 102-103 102-104 103-104",
    "time_first.csv": "1-2 1-3 2-3 3-4",
    "id_first.csv": "1-2 1-3 2-3 3-4",
    "r_write_table.txt": "11-12 11-13 12-13 13-14",
    "middle_word.sif": "1-2 1-4 2-3 3-4",
    "melted_zero.csv": "a-b b-c d",
    "hashtags.csv": "#rain-ana #rain-ben #snow-ana ana-ben",
    "nodelist.dl": "1>2 1>3 2>3 2>4 3>4 3>5 4>1 4>5 5>1 5>2",
    "two_mode.dl": "1-4 1-5 2-5 2-6 3-6 3-7",
    "regular.adjlist": "1-2 1-3 1-4 2-3 2-4 3-4",
    "default_weight.graphml": "a-b:3 b-c:2",
    "number_in_label.gml": "a multigraph 1 b-class 3e2 west",
    "one_space.txt": "1-2 1-3 1-6 2-3 2-5 3-4 4-5 5-6",
    "partition_first.paj": "a>b:1.5 b>c:2 c>a",
    "two_mode.net": "a-x a-y b-y b-z",
    "graphtool.graphml": "n0-n1:3 n1-n2",
    "mixed.graphml": "a>b b>a b>c",
    "unquoted_creator.gml": "a>b:2",
    "one_line.gml": "a-b",
    "unsigned.mtx": "1-2",
    "small.gexf": "Ana-Ben:2 Ben-Cy",
    "labelled_matrix.csv": "Ana-Ben Ana-Cy Ben-Cy Cy-Di",
    "fullmatrix.dl": "1-2 1-3 2-3 3-4",
    "one_file.zip": "1-2 1-3 2-3",
    "edges.xlsx": "a-b a-c b-c",
}


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_are_told_from_their_content(read, name):
    assert drawn(vt.read_network(DATA / name)) == SAMPLES[name]
    assert drawn(read((DATA / name).read_bytes())) == SAMPLES[name]


def test_repeated_contacts_are_all_kept():
    G = vt.read_network(DATA / "contacts_repeated.csv", directed=False)
    assert drawn(G) == "1-2 1-2 1-2 1-3 2-3"


def gexf(body, nodes="abc", top=""):
    listed = "".join(f'<node id="{node}"/>' for node in nodes)
    return (
        f'<?xml version="1.0"?><gexf xmlns="http://www.gexf.net/1.3"><graph>{top}'
        f"<nodes>{listed}</nodes><edges>{body}</edges></graph></gexf>"
    )


RELATIONS = "dl n=2 nm=2 format=edgelist1\nmatrix labels:\nlike,hate\ndata:\n1 2\n!\n2 1 3\n"
PROJECT = "*Network one\n*Vertices 2\n*Edges\n1 2\n*Network two\n*Vertices 3\n*Arcs\n3 1\n"
READ = [
    # Columns that hold no nodes
    (",p,q\n0,5,6\n1,6,7", {}, "5-6 6-7"),
    (",0,1\n0,5,6\n1,6,7\n2,7,5", {}, "5-6 5-7 6-7"),
    ("0,1\na,b\nb,c", {}, "a-b b-c"),
    ("Unnamed: 0,when,p,q,n\n0,3,a,b,2\n1,9,b,c,4", {}, "a-b:2 b-c:4"),
    ('"p" "q"\n"x" "a" "b"\n"y" "b" "c"', {}, "a-b b-c"),
    ("from,to\n1,7,8\n2,8,9", {}, "7-8 8-9"),
    ('"","V1","V2","V3"\n"1",20,7,8\n"2",40,8,9\n"3",60,9,7\n"4",80,8,7', {}, "7-8 7-8 7-9 8-9"),
    ("20 1 2 A B\n20 2 3 B B\n40 2 1 B A\n60 3 1 B A", {}, "1-2 1-2 1-3 2-3"),
    ("1700000020 1 2 4 5\n1700000020 2 3 5 5", {"directed": True}, "1>2 2>3"),
    ("2020-01-01 09:00,a,b\n2020-01-02 10:00,c,d", {}, "a-b c-d"),
    ("2020-01-01 09:00:05 a b\n2020-01-02 10:00:00 b c", {}, "a-b b-c"),
    ("0.5 1 2\n1.25 2 3\n2.5 2 1", {}, "1-2 1-2 2-3"),
    ("1 2 1700000020\n2 3 1700000010", {}, "1-2 2-3"),
    ("who,date,whom\na,2020-01-01,b\nc,2020-01-02,d", {}, "a-b c-d"),
    ("i,j,t\n1,2,0\n2,3,20", {}, "1-2 2-3"),
    ("from,to,layer\n1,2,0\n2,3,1", {}, "1-2 2-3"),
    ("start,end,from,to\n0,5,a,b\n3,9,b,c", {}, "a-b b-c"),
    ("a,b,friend\nb,c,kin\nc,a,friend", {}, "a-b a-c b-c"),
    # ... and columns that only look so
    ("0 1 3\n1 2 2\n2 3 1\n3 4 2", {}, "0-1:3 1-2:2 2-3 3-4:2"),
    ("My path\n1 2 3\n2 3 2\n3 4 1", {}, "1-2:3 2-3:2 3-4"),
    ("id,parent,weight\n1,0,2\n2,0,1\n3,1,2", {}, "0-1:2 0-2 1-3:2"),
    ("1 2 3\n2 3 1\n3 1 2", {}, "1-2:3 1-3:2 2-3"),
    ("a hub 2\nb hub 3", {}, "a-hub:2 b-hub:3"),
    ("11 tea 5\n12 tea 3\n12 ale 4\n13 ale 1", {}, "11-tea:5 12-ale:4 12-tea:3 13-ale"),
    # Zeros
    ("1 2 0\n2 3 4", {}, "1 2-3:4"),
    ("1 2 0.0\n2 3 -4", {"weights": False}, "1 2-3"),
    (",,0\na,a,0\na,b,2\nb,a,2\nb,b,0", {}, "a-b:2"),
    ("index,variable,value\na,a,FALSE\na,b,TRUE\nb,a,TRUE\nb,b,FALSE", {}, "a-b"),
    ("*Vertices 3\n*Edges\n1 2 0\n2 3 1", {"weights": False}, "1 2-3"),
    (
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 1 ] "
        "edge [ source 1 target 2 value 0 ] ]",
        {"weights": False},
        "1-1 2",
    ),
    # Comments, blanks, arrows and tuples
    ("a,b\n#b,c\nb,d\n#note", {}, "a-b b-d"),
    ("1,2\n#9,2\n2,3", {}, "1-2 2-3"),
    ("#from,to\na,b\nb,c", {}, "a-b b-c"),
    ("from,to\n#x,a\n#y,b", {}, "#x-a #y-b"),
    ("a\tb\nb c\nc\td\nd\te", {}, "a-b b-c c-d d-e"),
    ("a -- b\nc -- d", {}, "a-b c-d"),
    ("a -> b 2\nc <- b 3", {}, "a>b:2 b>c:3"),
    ("1->2;\n2->3;", {}, "1>2 2>3"),
    ("New York -> Rome\nRome -> San Remo", {}, "New York>Rome Rome>San Remo"),
    ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}", {}, "(0, 0)-(0, 1) (0, 1)-(1, 1)"),
    # Matrices
    ("0 1 1\n1 0 0\n1 0 0", {}, "0-1 0-2"),
    ("0 1 1\n1 0 0\n1 0 0", {"directed": True}, "0>1 0>2 1>0 2>0"),
    ("0 2\n3 0", {"format": "matrix"}, "0>1:2 1>0:3"),
    ("Ties\n\n;a;b;c\na;-;0,5;0\nb;0;-;2\nc;0;0;-\nSource: none", {}, "a>b:0.5 b>c:2"),
    (",b,a\na,2,0\nb,0,3", {}, "a>b:2 b>a:3"),
    (",a,b,c\na,,1,2\nb,,,3\nc,,,", {}, "a-b a-c:2 b-c:3"),
    ("0\n1 0\n0 1 0", {}, "0-1 1-2"),
    (",b,c\na,1,0\nb,0,2", {}, "a>b b>c:2"),
    (",x,y,z\na,1,1,0\nb,0,1,1", {}, "a-x a-y b-y b-z"),
    ('"","A.B","X7"\n"A B",0,1\n"7",1,0', {}, "7-A B"),
    ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0', {}, "1-2 2-3"),
    (",a,b,c\n0,0,1,0\n1,1,0,1\n2,0,1,0", {}, "a-b b-c"),
    (",u,v,w\nu,FALSE,TRUE,FALSE\nv,TRUE,FALSE,FALSE\nw,FALSE,FALSE,FALSE", {}, "u-v w"),
    # Adjacency lists and SIF
    ("a b c\nb c\nc\nd", {}, "a-b a-c b-c d"),
    ("a;b\nb;c;d", {"format": "adjlist"}, "a-b b-c b-d"),
    ("1: 2, 3\n2: 1\n3: 1\n4:", {}, "1-2 1-3 4"),
    ('node,friends\n1,"[2, 3]"\n2,[1]\n3,[1]\n4,[]', {}, "1-2 1-3 4"),
    ("a 1\nb {'weight': 2}\nb 0\nc 0", {}, "a-b:2 c"),
    ("a pp b c\nc pd d\ne", {}, "a-b a-c c-d e"),
    ("a pp b c\nc pd d", {"relation": "pd"}, "a b c-d"),
    ("A B\tinteracts with\tC\nC\tinteracts with\tD E", {}, "A B-C C-D E"),
    ("1 binds 2\n3 cuts 4", {"name": "small.sif.gz"}, "1-2 3-4"),
    (
        '"SUID","interaction","shared name"\n"7","pp","a b (pp) c"\n"8","pp","c (pp) d"',
        {},
        "a b-c c-d",
    ),
    # DL
    ('dl n=3\nlabels:\na,"b c",d\ndata:\n0 1 0 0\n0 2\n0 0 0', {}, "a>b c b c>d:2"),
    ("DL N=2\nLABELS EMBEDDED\nDATA:\n a b\na 0 1\nb 1 0", {}, "a-b"),
    ("dl n 3, format = lowerhalf diagonal absent\ndata:\n1\n0 2", {}, "1-2 2-3:2"),
    ("dl n=3 format=uh\ndata:\n0 1 0\n0 2\n0", {}, "1-2 2-3:2"),
    ("dl n=3 diagonal=absent\ndata:\n1 0\n0 1\n0 0", {}, "1>2 2>3"),
    ("dl\nformat = edgelist1\nn = 3\nlabels embedded:\ndata:\na b 2.0\nb a 2.0", {}, "1 a-b:2"),
    (
        "dl n=2 format=nodelist2\nrow labels:\na b\ncol labels:\nx y\ndata:\n1 1 2\n2 2",
        {},
        "a-x a-y b-y",
    ),
    (
        "DL\nN=2\nROW LABELS:\na\nb\nCOLUMN LABELS:\na\nb\nLEVEL LABELS:\nx\nDATA:\n0 1\n0 0",
        {},
        "a>b",
    ),
    (RELATIONS, {"relation": "hate"}, "2>1:3"),
    ("dl n=2 nm=2\ndata:\n0 1\n1 0\n0 0\n4 0", {"relation": 2}, "2>1:4"),
    # Pajek
    ((DATA / "two_relations.net").read_text(), {"relation": "dislikes"}, "a b>c"),
    (
        '*Vertices 3\n*Arcs :4 "x"\n*Arcs :7 "y"\n*Arcs\n4: 1 2\n7: 2 3 5',
        {"relation": 7},
        "1 2>3:5",
    ),
    ('*Vertices 2\n*Edges :1 "x"\n1 2 [1-5]', {}, "1-2"),
    (PROJECT, {"relation": "two"}, "2 3>1"),
    # Markup
    (
        'graph [\n node [ id 0\n b \0\n label "say \\"a\\""\n ]\n node [ id 1 label b ] '
        "edge [ source 0 target 1 weight 2e+00 ] ]",
        {},
        'b-say "a":2',
    ),
    (
        gexf(
            '<edge id="0" source="a" target="b" type="directed" weight="2"/><edge id="0" '
            'source="b" target="c" type="mutual"><spells><spell start="1"/></spells></edge>'
        ),
        {},
        "a>b:2 b>c c>b",
    ),
    (
        gexf(
            '<edge source="a" target="b">'
            '<attvalues><attvalue for="w" value="4"/></attvalues></edge>',
            "ab",
            '<attributes class="edge"><attribute id="w" title="Weight" type="float"/></attributes>',
        ),
        {},
        "a-b:4",
    ),
    (
        '<!-- x --><graphml><key id="o" for="node" attr.name="o" attr.type="int"/><graph>'
        '<node id="a"><data key="o">NA</data></node><edge id="e" source="a" target="b"/>'
        '<edge id="e" source="a" target="b"/></graph></graphml>',
        {},
        "a-b a-b",
    ),
    ("v0 v1 v2\nv1 v2\nv2", {}, "v0-v1 v0-v2 v1-v2"),
    ("A a,B b,C c,D d\nB b\nC c\nD d", {}, "A a-B b A a-C c A a-D d"),
    ('node,neighbours\na,"b, c"\nb,a\nc,a', {}, "a-b a-c"),
    ("id,friend1,friend2\n1,2,3\n2,1,NA\n3,1,NA", {}, "1-2 1-3"),
    ("ego,alter1\nego,alter2", {"header": False}, "alter1-ego alter2-ego"),
    ("start,end,person1,person2\n1,5,1,2\n6,9,2,3", {}, "1-2 2-3"),
    ("1700000020 1700000040 1 2\n1700000040 1700000080 2 3", {}, "1-2 2-3"),
    (
        "1100 1125 3\n1100 1132 1\n1108 1125 2\n1116 1132 2",
        {},
        "1100-1125:3 1100-1132 1108-1125:2 1116-1132:2",
    ),
    ("source,target,count,weight\na,b,2,3", {}, "a-b:3"),
    ("source,target,week\na,b,0\nb,c,1", {}, "a-b b-c"),
    ("#,who,whom\n1,a,b\n2,b,c", {}, "a-b b-c"),
    ("Source,Target\n#1,a\n#2,b\na,c", {}, "#1-a #2-b a-c"),
    ("who\twhom\n2\t5\t6\n3\t6\t7\n7\t7\t5\n9\t7\t8", {}, "5-6 5-7 6-7 7-8"),
    ("SUID,shared name,weight\n71,a (pp) b,2\n72,b (pd) c,1", {}, "a-b:2 b-c"),
    ("...1,who,whom\n1,1,2\n2,2,3\n3,1,3", {}, "1-2 1-3 2-3"),
    ("  who whom\n0 a b\n1 b c", {}, "a-b b-c"),
    ("who whom\n4 a b\n9 b c", {"header": True}, "a-b b-c"),
    ("1,700,000,020\t1\t2\n1,700,000,040\t2\t3", {}, "1-2 2-3"),
    ("dl nr=2 nc=2\ndata:\n1 1\n0 1", {}, "1-3 1-4 2-4"),
]


@pytest.mark.parametrize(("content", "options", "expected"), READ, ids=range(len(READ)))
def test_what_is_read(read, content, options, expected):
    assert drawn(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((DATA / "short_matrix.net").read_text(), "line 5: a row is missing"),
        ((DATA / "two_relations.net").read_text(), "'dislikes'.*relation='likes'"),
        (RELATIONS, "several relations.*relation='like'"),
        (PROJECT, "several networks.*relation='one'"),
        ("/* x */\ndigraph G {\n graph [a=1];\n a -> b;\n}", "DOT"),
        ('{"nodes": [], "links": []}', "JSON"),
        ('<?xml version="1.0"?>\n<graph label="x"></graph>', "XGMML"),
        ("nodedef>name VARCHAR\na\nedgedef>node1,node2\na,a", "GDF"),
        ("# a\nb 3\n# b\nc 1\n", "LGL"),
        ("c x\np edge 3 2\ne 1 2\ne 2 3", "DIMACS"),
        (b"\x80\x04\x95 not loaded", "pickle"),
        ("Id,Label\n1,a\n2,b", "table of nodes"),
        (",a,b,Total\na,0,2,2\nb,2,0,2\nTotal,2,2,4", "'Total' holds the totals"),
        ("time,from,to\n1,1,2\n2,2,3\nTotal,3,5", "line 4 holds totals"),
        (",a,b,c\na,0,one,1\nb,1,0,1\nc,1,1,0", "line 2: 'one'"),
        ("name,age,sex\nAna,31,f\nBen,40,m", "table of nodes"),
        ("h1,m1,h2,m2\n7,1,7,2\n7,2,7,3\n7,1,7,3", "mostly the same"),
        ("from,to\n1,2 3\n2,1\n3,1", "'2 3' is not a node"),
        ("0 1 5\n2 0 3\n1 2 0", "format='matrix' or format='edgelist'"),
        ("1 binds 12\n1 cuts 13\n12 binds 14\n13 cuts 15", "format='sif'"),
        ("a;b\nb;c;d", "format='adjlist'"),
        ("1 7 3 4 9\n2 8 4 4 9\n3 9 5 4 9", r"columns=\(SOURCE, TARGET\)"),
        ("0 1 1 0\n1 0 1 0\n1 1 0 1", "3 rows and 4 columns"),
        (",a,b,c\na,0,1,NA\nb,1,0,1\nc,0,1,0", "line 2: an entry of the matrix is missing"),
        (",a,b,c\na,0,1,0\nb,1,0,1", "row of 'c'"),
        (",a,b\na,0,-1\nb,1,0", "line 2.*not negative"),
        ("dl n=3\ndata:\n0 1 0\n1 0 1", "cut short"),
        ("dl n=2\ndata:\n0 1\n1 0\n1 1", "line 5.*more entries"),
        ("dl n=2 format=edgelist1\ndata:\n1 3", "line 3: there is no node"),
        ("dl n=2 format=blockmatrix\ndata:\n1", "'blockmatrix' is not supported"),
        ("dl n=1 nm=99999999999\ndata:\n0", "1,000 matrices"),
        ("<gexf>" + "<default/><node/>" * 4000 + "</gexf>", "defaults"),
        ("dl n=99999999999\ndata:\n0", "2,000,000 nodes"),
        (gexf('<edge source="a" target="z"/>'), "'z'"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><gexf>&a;</gexf>', "entities"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "dot"}, "format must be one of"),
        ({"format": "gexf"}, "not valid GEXF"),
        ({"format": "sif", "columns": (0, 1)}, "edge lists only"),
        ({"relation": 1}, "Pajek, DL and SIF only"),
        ({"sheet": "edges"}, "not a workbook"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(read, options, message):
    with pytest.raises(ValueError, match=message):
        read("1 2\n2 3", **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to\n#rain,a\na,b", "'#rain' is read as a node"),
        (",a,b,c\nA1,0,1,1\nb,1,0,1\nc,1,1,0", "row 'A1' and the column 'a'"),
        ("from,to,distance\na,b,0\nb,c,4", "'distance' is read as weights"),
        ("0,1\n5,6\n6,7\n7,5\n7,8", "numbers of the columns"),
        ("0 a x\n1 b x\n1 c y", r"times or row numbers.*columns=\(1, 2\)"),
        ("".join(f"{90 - k} {k + 70} {k // 2}\n" for k in range(9)), r"rises.*columns=\(0, 1\)"),
    ],
)
def test_a_doubt_is_spoken(read, content, message):
    with pytest.warns(UserWarning, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "0 1 1\n1 0 1\n1 1 0",
        "a b c d\nb c d\nc\nd",
        "a pp b c d e f",
        "dl n=3\ndata:\n0 1 1 1 0 1 1 1 0",
        gexf('<edge source="a" target="b"/>' * 5),
    ],
)
def test_the_limit_on_links_holds_in_every_format(read, monkeypatch, content):
    assert len(read(content)) > 2
    monkeypatch.setattr(_links, "MAX_LINKS", 4)
    with pytest.raises(ValueError, match="limit of 4 links"):
        read(content)


@pytest.mark.slow
def test_a_matrix_with_too_many_links_is_refused_before_it_is_built(read):
    start = time.process_time()
    with pytest.raises(ValueError, match="5,000,000 links"):
        read(gzip.compress((b"1," * 2999 + b"1\n") * 3000, 1))
    assert time.process_time() - start < 15
