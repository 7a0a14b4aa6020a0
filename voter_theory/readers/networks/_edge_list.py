"""Edge lists: SNAP, KONECT, NetworkX's own, and CSV with or without a header."""

import array
import collections
import dataclasses
import itertools
import re
from collections.abc import Sequence

import numpy as np

from voter_theory.errors import InputError, Mention
from voter_theory.readers.files import HEAD, Row, Sheet, cell, chosen_columns, is_number, numbers
from voter_theory.readers.networks._header import (
    NO_HEADER,
    check_counts_line,
    find_header,
    named_ends,
    weight_column,
)
from voter_theory.readers.networks._links import (
    Label,
    Links,
    check_size,
    check_weights,
    is_mirrored,
    labels,
)

_NOT_A_NODE = re.compile(r"n/?a|nan|-?inf|null|none|total|#\S+[!?]|#n/a|[-?]", re.IGNORECASE)
_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


def read_edges(
    text: str,
    header: bool | None,
    columns: Sequence[str | int] | None,
    weights: bool,
    decimal: str | None,
) -> Links:
    """The links of an edge list. The options are those of ``read_network``."""
    check_size(links=text.count("\n") - text.count("\n\n") - HEAD)
    sheet = Sheet(_without_dictionaries(text))
    head = list(itertools.islice(sheet, HEAD))
    if not head:
        raise InputError("the file lists no links")
    heading, start = find_header(sheet, head, header)
    body = [row for row in head if row.line > start]
    if not body:
        raise InputError("the file lists no links")
    if columns is None:
        ends = named_ends(heading) or _first_two(heading, body)
        weight = weight_column(heading, ends, body[0])
    else:
        chosen = chosen_columns(columns, heading.cells, (2, 3))
        ends, weight = chosen[:2], chosen[2] if len(chosen) > 2 else None
    layout = _Layout(heading, body[0], ends, weight if weights else None, columns is None)
    links = layout.read_numbered(sheet) or layout.read(sheet, decimal)
    if header is None and heading is NO_HEADER:
        others = int(np.count_nonzero(np.bincount(links.ends[1:].ravel())))
        check_counts_line(body[0], others, len(links.ends))
    return _as_declared(links, sheet.comments)


@dataclasses.dataclass(frozen=True)
class _Layout:
    """Which columns hold what. If that was ``inferred``, rows must be alike in width."""

    header: Row
    first: Row
    ends: list[int]
    weight: int | None
    inferred: bool

    def read_numbered(self, sheet: Sheet) -> Links | None:
        """What ``read`` gives, but faster, for the usual large file: integers, no weights."""
        table = sheet.integers(self.first.line) if self.weight is None else None
        if table is None or max(self.ends) >= table.shape[1]:
            return None
        nodes, ends = np.unique(table[:, self.ends], return_inverse=True)
        check_size(len(nodes), len(table))
        return Links(dict.fromkeys(nodes.tolist()), ends.reshape(-1, 2), None)

    def read(self, sheet: Sheet, decimal: str | None) -> Links:
        index: dict[str, int] = collections.defaultdict(itertools.count().__next__)
        ends, lines, weights, arcs = array.array("q"), array.array("q"), [], []
        (source, target), kind, width = self.ends, self._type_column(), len(self.first.cells)
        for row in sheet:
            if row.line < self.first.line or row.cells == self.header.cells:
                continue
            u, v = cell(row, source), cell(row, target)
            if not (u and v and len(row.cells) == width):
                self._check(row)
            ends.extend((index[u], index[v]))
            lines.append(row.line)
            if self.weight is not None:
                weights.append(cell(row, self.weight))
            if kind is not None:
                arcs.append(self._is_arc(row, kind))
            if not len(lines) % 50_000:
                check_size(len(index), len(lines))
        check_size(len(index), len(lines))
        pairs = np.array(ends).reshape(-1, 2)
        _check_names(index, pairs, lines)
        links = _merged(labels(list(index)), pairs, np.array(arcs) if arcs else None)
        if self.weight is None:
            return links
        try:
            values = numbers(weights, lines, sheet.separator, decimal)
        except InputError as error:
            remedy = error.remedy + ", or leave the weights out with {}"
            without = Mention("weights", False)
            raise InputError(error.cause, remedy, *error.mentions, without) from None
        names = ("weight", cell(self.header, self.weight) or "weight")
        return dataclasses.replace(links, weights=check_weights(values, lines), weight_names=names)

    def _check(self, row: Row) -> None:
        if not all(cell(row, end) for end in self.ends):
            raise InputError(f"line {row.line} does not have two nodes: {row.cells!r:.60}")
        model = self.first if self.header is NO_HEADER else self.header
        if self.inferred and (model is self.first or len(row.cells) > len(model.cells)):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells and line {model.line} has "
                f"{len(model.cells)}",
                "give one edge a line, with quotes round a name that holds a separator, "
                "or choose the columns, as in {}",
                Mention("columns", (0, 1), of="network"),
            )

    def _type_column(self) -> int | None:
        """Gephi's column that says Directed or Undirected."""
        for k, heading in enumerate(self.header.cells):
            if heading.casefold() == "type" and cell(self.first, k).casefold() in _DIRECTED:
                return k
        return None

    def _is_arc(self, row: Row, column: int) -> bool:
        if (kind := cell(row, column).casefold()) not in _DIRECTED:
            raise InputError(f"line {row.line}: the type must be Directed or Undirected")
        return _DIRECTED[kind]


def _without_dictionaries(text: str) -> str:
    """``nx.write_edgelist`` ends each line with a dictionary, of which the weight is kept."""
    if not re.search(r"\s\{('.*)?\}\n", text[-1000:]):
        return text
    weighted = "'weight': " in text

    def weight(found: re.Match[str]) -> str:
        value = re.search(r"'weight': (?:np\.\w+\()?([^,)}]*)", found[0])
        return found[0][0] + (value[1] if value else "1") if weighted else ""

    return re.sub(r"[ \t,;]\{[^\n{]*\}$", weight, text, flags=re.MULTILINE)


def _first_two(header: Row, body: list[Row]) -> list[int]:
    """The first two columns, unless the file looks like something other than an edge list."""
    width = len(body[0].cells)
    square = len(body) == width > 2 and all(
        re.fullmatch(r"0[.0e+]*", cell(row, k)) for k, row in enumerate(body)
    )
    if square or width > 4 or header.cells[:1] == [""]:
        raise InputError(
            f"line {body[0].line}: it is not clear which of {width} columns hold the nodes",
            "head them 'source' and 'target', or choose them, as in {}; for an adjacency "
            "matrix, load it with NumPy and pass the array as the network",
            Mention("columns", (0, 1), of="network"),
        )
    return [0, 1]


def _check_names(index: dict[str, int], ends: np.ndarray, lines: Sequence[int]) -> None:
    """Among numbered nodes, a mark for a missing value is not one more node."""
    words = list(itertools.islice((x for x in index if not (x.isdigit() or is_number(x))), 9))
    if words and len(words) < len(index) and all(_NOT_A_NODE.fullmatch(x) for x in words):
        line = lines[(ends == index[words[0]]).any(axis=1).argmax()]
        raise InputError(f"line {line}: {words[0]!r} is not a node", "correct it or remove the row")


def _merged(names: Sequence[Label], ends: np.ndarray, directed: bool | np.ndarray | None) -> Links:
    """Links between distinct labels: integers in increasing order, others as they first appear."""
    nodes = dict.fromkeys(sorted(names) if isinstance(names[0], int) else names)
    position = {node: k for k, node in enumerate(nodes)}
    return Links(nodes, np.array([position[name] for name in names])[ends], directed)


def _as_declared(links: Links, comments: list[str]) -> Links:
    """Apply what KONECT's or SNAP's opening comments say about direction."""
    for comment in comments:
        said = re.match(r"(sym|asym|bip)\b|(?:un)?directed\b(?! by)", comment.casefold())
        if not said:
            continue
        if said[0] == "bip":
            links = _two_sided(links)
        # SNAP lists some undirected graphs both ways round.
        if said[0] == "undirected" and is_mirrored(links):
            return links
        return dataclasses.replace(links, directed=said[0] in ("asym", "directed"))
    return links


def _two_sided(links: Links) -> Links:
    """KONECT numbers each side of a bipartite graph from 1; the second is moved past the first."""
    names = [name for name in links.nodes if isinstance(name, int)]
    if not names:
        return links
    left, right = ([names[k] for k in column] for column in links.ends.T.tolist())
    shift = max(max(left) + 1 - min(right), 0)
    ends = np.arange(2 * len(left)).reshape(2, -1).T
    sides = _merged(left + [name + shift for name in right], ends, False)
    return dataclasses.replace(links, nodes=sides.nodes, ends=sides.ends)
