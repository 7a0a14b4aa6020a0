"""What format a network file has. All the evidence is weighed here.

A file that declares its format is believed. Rows of cells are an edge list unless they have the
shape of something else: each shape is ``SURE``, ``POSSIBLE`` or not there, and the name of the
file can tip the scale. What stays merely possible is asked about.
"""

import collections
import enum
import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

from voter_theory.errors import InputError, Mention
from voter_theory.readers.files import Row, Sheet, Source, cell, is_number, is_zero
from voter_theory.readers.networks._adjacency import (
    MULTILINE,
    WITH_BRACKETS,
    WITH_COLONS,
    read_adjacency_list,
    read_sif,
)
from voter_theory.readers.networks._edge_columns import (
    ARROWS,
    heads_neighbours,
    heads_no_nodes,
    is_moment,
    named_ends,
)
from voter_theory.readers.networks._edge_list import has_arrows, has_dictionaries, read_edges
from voter_theory.readers.networks._gml import read_gml
from voter_theory.readers.networks._links import Links, Options
from voter_theory.readers.networks._matrix import (
    are_respelled,
    are_unnamed,
    is_entry,
    matrix_layout,
    read_matrix,
)
from voter_theory.readers.networks._matrix_market import read_matrix_market
from voter_theory.readers.networks._pajek import read_pajek
from voter_theory.readers.networks._ucinet import read_dl
from voter_theory.readers.networks._xml import read_gexf, read_graphml


class Format(NamedTuple):
    """A format: what messages call it, its reader, and the pattern by which a file declares it."""

    title: str
    read: Callable[[Source, Options], Links]
    signature: str = ""


_XML = r"\A\s*(?s:<[?!][^>]*>\s*|<!--.*?-->\s*)*+<(\w+:)?"
FORMATS = {
    "mtx": Format("Matrix Market", read_matrix_market, r"(?i)\A\s*%+MatrixMarket"),
    "graphml": Format("GraphML", read_graphml, rf"{_XML}graphml\b|\A\s*<!DOCTYPE"),
    "gexf": Format("GEXF", read_gexf, rf"{_XML}gexf\b"),
    "pajek": Format("Pajek", read_pajek, r"(?im)^[ \t]*\*(vertices\b|partition\b)"),
    "dl": Format("UCINET DL", read_dl, r"(?i)\A\s*dl[\s,]+(n[rcm]?[\s=]+\d|format\b|labels\b)"),
    "gml": Format("GML", read_gml, r'(?m)(^|["\d\]])[ \t]*graph\s*\['),
    "edgelist": Format("an edge list", read_edges),
    "matrix": Format("an adjacency matrix", read_matrix),
    "adjlist": Format("an adjacency list", read_adjacency_list),
    "sif": Format("SIF", read_sif),
}
_UNSUPPORTED = {
    "Graphviz DOT": r"(?i)\A(\s|//.*|#.*|(?s:/\*.*?\*/))*+(strict\s+)?(di)?graph\b[^\[{\n]*\s*\{",
    "JSON": r'\A\s*(\{\s*["}]|\[\s*[\[{])',
    "Cytoscape's XGMML": rf"{_XML}graph\b",
    "HTML": r"(?i)\A\s*<(!DOCTYPE )?html",
    "XML that is not GraphML or GEXF": rf"(?=\A\s*<[?!]){_XML}(?!(\w+:)?(graphml|gexf)\b)",
    "GUESS GDF": r"(?i)\A\s*nodedef>",
    "Netdraw VNA": r"(?i)\A\s*\*(node|tie) data",
    "Tulip TLP": r"\A\s*\(tlp\b",
    "LEDA": r"(?m)^LEDA\.GRAPH",
    "DIMACS": r"\A(c\b.*\n|\n)*+p [a-z]+ \d+ \d+",
    "graph6 or sparse6": r"\A>>(di)?(graph|sparse)6<<",
    "a Git LFS pointer, without the data": r"\Aversion https://git-lfs",
}
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "-", "interacts with", "interacts"}


class Evidence(enum.IntEnum):
    NONE = 0
    POSSIBLE = 1
    SURE = 2


NONE, POSSIBLE, SURE = Evidence


def detect(source: Source, options: Options) -> str:
    """The key in ``FORMATS`` of what a file is."""
    top = source.text[:100_000]
    for name, signature in _UNSUPPORTED.items():
        if re.search(signature, top):
            raise _unsupported(name)
    for name, known in FORMATS.items():
        if known.signature and re.search(known.signature, top):
            return name
    if options.columns is not None or has_arrows(source.text):
        return "edgelist"
    if MULTILINE.match(top) or WITH_COLONS.match(top) or WITH_BRACKETS.match(top):
        return "adjlist"
    if source.extension in ("g6", "s6"):
        raise _unsupported("graph6 or sparse6")
    sheet = Sheet(source.text, source.separator)
    head = sheet.head()
    if _is_lgl(top, head, source.extension):
        raise _unsupported("LGL")
    if not head or "shared name" in head[0].cells:
        return "edgelist"
    if options.header is not False and heads_neighbours(head):
        return "adjlist"
    whole = not any(itertools.islice(sheet, len(head), len(head) + 1))
    weighed = {"matrix": _as_matrix(head, whole, options.header)}
    headed = options.header is not False and _has_headings(head)
    if not (headed or has_dictionaries(source.text)) or source.extension in ("sif", "adjlist"):
        body = head[bool(options.header) :] or head
        by_networkx = any(comment.startswith("GMT ") for comment in sheet.comments)
        weighed["sif"] = _as_sif(body, source.extension == "sif")
        weighed["adjlist"] = _as_adjacency(
            body, whole, by_networkx or source.extension == "adjlist"
        )
    best = max(weighed, key=weighed.__getitem__)
    if weighed[best] is SURE:
        return best
    if weighed[best] is NONE or source.extension in ("edgelist", "edges", "ncol"):
        return "edgelist"
    raise InputError(
        f"this may be {FORMATS[best].title} or an edge list",
        "say which with {} or {}",
        Mention("format", best),
        Mention("format", "edgelist"),
    )


def _unsupported(name: str) -> InputError:
    return InputError(
        f"this is {name}, which is not supported", "export the network as GraphML or an edge list"
    )


def _has_headings(head: list[Row]) -> bool:
    """Whether a first row heads two columns of nodes, and these are not nodes such as v1 and v2."""
    for k, row in enumerate(head[:3]):
        names = {row.cells[end] for end in named_ends(row.cells)}
        others = (x for x in head[:k] + head[k + 1 :] if x.cells != row.cells)
        if names and not any(names.intersection(other.cells) for other in others):
            return True
    return False


def _is_lgl(text: str, head: list[Row], extension: str) -> bool:
    """In LGL a line "# a" is no comment: it begins the neighbours of a, and their weights."""
    hubs = re.findall(r"(?m)^# (\S+)\n(?:(\S+)(?: [\d.e+-]+)?\n)?", text)
    if not (text.startswith("# ") and hubs and head) or any(len(row.cells) > 2 for row in head):
        return False
    named = {hub for hub, _ in hubs} & {row.cells[0] for row in head}
    if extension == "lgl" or all(len(row.cells) == 1 for row in head):
        return True
    return len(hubs) > 1 and bool(named) and all(a != b for a, b in hubs)


def _as_matrix(head: list[Row], whole: bool, header: bool | None) -> Evidence:
    """Numbers under labels that are also the rows', or in a square that looks like links."""
    layout = matrix_layout(head, header)
    if layout is None or layout.width < 2:
        return NONE
    rows, columns, entries, n = layout.names, layout.columns, layout.entries, layout.width
    values = {text for row in entries for text in row}
    faulty = sum(not is_entry(x) for x in values)  # one is left for the reader to point out
    if (
        len(set(rows)) < len(rows)
        or faulty > (n > 4 or rows == columns != [])
        or len(values) <= faulty
    ):
        return NONE
    blank = {x for x in values if is_zero(x) or not (is_number(x) or x.lower() == "true")}
    binary = all(re.fullmatch(r"(?i)1(\.0*)?(e\+00)?|true", x) for x in values - blank)
    square = len(entries) == n or (not whole and n > len(entries))
    grid = [["0" if x in blank else x for x in row] + ["0"] * n for row in entries[:50]]
    size = min(len(grid), n)
    hollow = all(grid[k][k] == "0" for k in range(size))
    symmetric = all(grid[i][j] == grid[j][i] for i in range(size) for j in range(i))
    if rows and columns:
        numbered, shared = all(map(is_number, rows)), len({*rows} & {*columns})
        if square and (shared == len(rows) or are_respelled(rows, columns)):
            return SURE
        if not numbered and 2 * shared >= min(len(rows), n):
            return SURE
        if named_ends(columns) and not (are_unnamed(columns) and n > 2):
            return NONE
        if n > 2 and ((square and (hollow or symmetric)) or (binary and len(rows) > 1)):
            return SURE if square or not numbered or not any(map(heads_no_nodes, columns)) else NONE
        counts = blank and n > 2 and not numbered and not any(map(heads_no_nodes, columns))
        return POSSIBLE if counts or (binary and not numbered and len(rows) > 1) else NONE
    if n < 3 or len(entries) < 3 or (named_ends(columns) and n < 5 and not are_unnamed(columns)):
        return NONE
    full = all(len(row) in (n, k + 1) for k, row in enumerate(entries))
    if not (square and full):
        return SURE if binary and not rows and (full or n > 3) else NONE
    alike = len({grid[k][k] for k in range(size)}) == 1  # a diagonal of ones, say
    fractions = any(re.search(r"[.,]\d*[1-9](?!\d*e\+)", x) for row in entries for x in row[:2])
    if binary or hollow + symmetric + (fractions or n > 3) > 1:
        return SURE
    if n > 3 and fractions and blank:
        return SURE
    return POSSIBLE if hollow or n > 4 or (symmetric and alike) else NONE


def _as_sif(rows: list[Row], named_so: bool) -> Evidence:
    """A word that is never a node stands between nodes of one kind."""
    linked = [row.cells for row in rows if len(row.cells) > 1]
    if not linked or any(len(cells) == 2 for cells in linked):
        return NONE
    words = collections.Counter(cells[1] for cells in linked)
    left, right = {cells[0] for cells in linked}, {x for cells in linked for x in cells[2:]}
    if words.keys() <= ARROWS.keys() and all(len(row.cells) in (3, 4) for row in rows):
        return NONE  # an edge list with arrows
    if named_so:
        return SURE
    timed = any(is_moment(x) or re.fullmatch(r"\d+\.\d+", x) for x in left)
    if any(map(is_number, words)) or timed or words.keys() & (left | right):
        return NONE
    if words.keys() <= _INTERACTIONS:
        return SURE
    first = linked[0]
    if words[first[1]] == 1 and not any({first[0], first[2]} & {*row} for row in linked[1:]):
        return NONE  # a header
    numbered = {all(x.isdecimal() for x in side) for side in (left, right)}
    if len(numbered) > 1 or (numbered == {False} and all(map(is_number, right))):
        return NONE
    shared, few = len(left & right) / len(left | right), len(words) <= min(len(linked) / 2, 10)
    if len(words) == 1:  # or it is the hub of a star, and the last column has remarks
        return SURE if shared or len(right) == len(linked) else POSSIBLE
    if numbered == {False} and shared and len(words) < len(linked):
        return SURE
    # The last column may be weights or remarks, as when users rate a few items from 1 to 10.
    if few and shared >= 0.3 and len(right) > 10:
        return SURE
    once = len({(cells[0], cells[1]) for cells in linked}) == len(linked)
    ratings = once and shared < 0.3 and all(len(x) < 2 or x == "10" for x in right)
    if numbered == {True} and len(words) < min(len(linked), 10):
        return NONE if ratings else POSSIBLE
    return POSSIBLE if few and len(right) > len(words) and not ratings else NONE


def _as_adjacency(rows: list[Row], whole: bool, named_so: bool) -> Evidence:
    """No node begins two rows, and every neighbour begins one."""
    lists = {row.cells[0]: row.cells[1:] for row in rows}
    if len(lists) < len(rows) or "" in lists:
        return NONE
    if named_so:
        return SURE
    widths = collections.Counter(map(len, lists.values()))
    ragged = max(widths.values()) < len(rows)
    if max(widths) < 2 and not ragged:
        return NONE  # the same as an edge list
    pairs = [(node, other) for node, others in lists.items() for other in others if other]
    if whole and any(other not in lists for _, other in pairs):
        return NONE
    known = {(u, v) for u, v in pairs if v in lists}
    mutual = bool(known) and all((v, u) in known and u != v for u, v in known)
    if ragged:
        varied = len(widths) > 2 and all(cell(row, 1) or len(row.cells) == 1 for row in rows)
        return SURE if varied or mutual or (whole and 0 in widths) else POSSIBLE if whole else NONE
    # Rows of one length may be edges with weights that happen to be nodes' numbers.
    numbered = all(map(is_number, lists))
    twice = any(lists.get(others[0], [])[:1] == [node] for node, others in lists.items())
    if (mutual and (len(rows) > 3 or twice) and len(known) >= len(rows)) or (
        whole and not numbered
    ):
        return SURE
    simple = all(len({node, *others}) > len(others) for node, others in lists.items())
    return POSSIBLE if whole and simple and (max(widths) > 2 or len(rows) > 12) else NONE
