"""Edge lists and timed contacts: SNAP, KONECT, NetworkX's own, and CSV with or without a header."""

import array
import collections
import csv
import dataclasses
import io
import itertools
import re
from collections.abc import Sequence

import numpy as np

from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.readers.files import (
    HEAD,
    TRUTH,
    Row,
    Sheet,
    Source,
    called,
    cell,
    chosen_columns,
    is_counter,
    is_number,
    is_zero,
    numbers,
)
from voter_theory.readers.networks._adjacency import dictionary_weight
from voter_theory.readers.networks._edge_columns import (
    ARROWS,
    CHOOSE,
    EdgeColumns,
    find_columns,
    heads_weights,
    is_one_way,
    named_ends,
)
from voter_theory.readers.networks._header import NO_HEADER, check_counts_line, find_header
from voter_theory.readers.networks._links import (
    Links,
    Options,
    check_size,
    check_weights,
    is_mirrored,
    labels,
    merged,
)

_SAMPLE = 20 * HEAD  # the columns are judged from this many rows

_NOT_A_NODE = re.compile(r"(?i)n/?a|nan|-?inf|null|none|total|#\S+[!?]|#n/a|[-?]|\d+( \d+)+")
_CYTOSCAPE_NAME = re.compile(r"(.+) \([^()]+\) (.+)")
_ARROW = re.compile(f" *({'|'.join(sorted(ARROWS, key=len, reverse=True))}) *")
_DIRECTED = {"directed": True, "undirected": False, "mutual": False} | ARROWS


def read_edges(source: Source, options: Options) -> Links:
    """The links of an edge list."""
    check_size(links=source.text.count("\n") - source.text.count("\n\n") - HEAD)
    sheet = _with_ends_apart(Sheet(_as_cells(source.text), source.separator))
    head = sheet.head()
    if not head:
        raise InputError("the file lists no links")
    header, start = find_header(sheet, head, options.header)
    body = [row for row in head if row.line > start]
    if not body:
        raise InputError("the file lists no links")
    if options.columns is not None:
        chosen = chosen_columns(options.columns, header.cells, (2, 3))
        columns = EdgeColumns(chosen[:2], chosen[2] if len(chosen) > 2 else None)
    else:
        if len(body[0].cells) > 2:
            body = [row for row in sheet.head(_SAMPLE) if row.line > start]
        columns = find_columns(header.cells, [row for row in body if row.cells != header.cells])
    layout = _Layout(header, body[0], columns, options)
    links = layout.read_numbered(sheet) or layout.read(sheet, source.decimal)
    if options.header is None and header is NO_HEADER and columns.ends == [0, 1]:
        degrees = np.bincount(links.ends[1:].ravel(), minlength=len(links.nodes))
        check_counts_line(body[0], int(np.count_nonzero(degrees)), len(links.ends))
        unmet = len(links.ends) > 3 and not degrees[links.ends[0]].any()
        decimals = all("." in cell(row, 2) for row in body[1:]) and len(body) > 2
        if sheet.separator != " " and (unmet or decimals):
            _warn_of_counting_header(body[0])
    if len(sheet.hashtags) == 1:
        cause = f"{sheet.hashtags[0]!r:.40} is read as a node"
        warn(InputWarning(cause, "if its line is a comment, put a space after the #"))
    return _as_declared(layout.described(links), sheet.comments)


@dataclasses.dataclass(frozen=True)
class _Layout:
    """Which columns hold what. Unless the user chose them, rows must be alike in width."""

    header: Row
    first: Row
    columns: EdgeColumns
    options: Options

    def read_numbered(self, sheet: Sheet) -> Links | None:
        """What ``read`` gives, but faster, for the usual large file: nothing but integers."""
        (ends, weight, _), table = self.columns, sheet.integers(self.first.line)
        if table is None or max(*ends, weight or 0) >= table.shape[1]:
            return None
        nodes, pairs = np.unique(table[:, ends], return_inverse=True)
        check_size(len(nodes), len(table))
        weights = None if weight is None else table[:, weight].astype(float)
        return Links(dict.fromkeys(nodes.tolist()), pairs.reshape(-1, 2), None, weights)

    def read(self, sheet: Sheet, decimal: str | None) -> Links:
        index: dict[str, int] = collections.defaultdict(itertools.count().__next__)
        ends, lines, weights, arcs = array.array("q"), array.array("q"), [], []
        (source, target), weight, _ = self.columns
        kind, width = self._type_column(), len(self.first.cells)
        for row in sheet:
            if row.line < self.first.line or row.cells == self.header.cells:
                continue
            u, v = cell(row, source), cell(row, target)
            if not (u and v and len(row.cells) == width):
                self._check(row)
            if row.cells[0] == "Total" and 0 not in (source, target):
                raise InputError(f"line {row.line} holds totals, and is no link", "remove it")
            if kind is not None:
                arcs.append(self._is_arc(row, kind))
                u, v = (v, u) if cell(row, kind) == "<-" else (u, v)
            ends.extend((index[u], index[v]))
            lines.append(row.line)
            if weight is not None:
                weights.append(cell(row, weight))
            if not len(lines) % 50_000:
                check_size(len(index), len(lines))
        check_size(len(index), len(lines))
        pairs = np.array(ends).reshape(-1, 2)
        _check_names(index, pairs, lines)
        links = merged(labels(list(index)), pairs, np.array(arcs) if arcs else None)
        if weight is None:
            return links
        if not self.options.weights:
            zeros = {text for text in set(weights) if is_zero(text)}
            return dataclasses.replace(links, weights=np.array([x not in zeros for x in weights]))
        if weights[0].casefold() in TRUTH:
            weights = [TRUTH.get(text.casefold(), text) for text in weights]
        try:
            values = numbers(weights, lines, sheet.separator, decimal)
        except InputError as error:
            remedy = error.remedy + ", or leave the weights out with {}"
            without = Mention("weights", False)
            raise InputError(error.cause, remedy, *error.mentions, without) from None
        return dataclasses.replace(links, weights=check_weights(values, lines))

    def described(self, links: Links) -> Links:
        """The links with what the columns say of them."""
        (ends, weight, time), headings = self.columns, self.header.cells
        facts = [f"nodes in columns {called(headings, ends)}"]
        for name, column in ("weights", weight), ("times", time):
            facts += [] if column is None else [f"{name} in column {called(headings, [column])}"]
        width = max(len(headings), len(self.first.cells))
        if unused := sorted({*range(width)} - {*ends, weight, time, self._type_column()}):
            facts.append(f"not used: {called(headings, unused)}")
        if weight is not None and self.options.columns is None:
            _warn_of_zeros(links, ends, weight, cell(self.header, weight))
        return dataclasses.replace(
            links,
            weight_names=(
                "weight",
                ("" if weight is None else cell(self.header, weight)) or "weight",
            ),
            timed=time is not None,
            mutual=time is not None
            and time < min(ends)
            and not is_one_way(cell(self.header, ends[0])),
            facts=(", ".join(facts),),
        )

    def _check(self, row: Row) -> None:
        if not all(cell(row, end) for end in self.columns.ends):
            raise InputError(f"line {row.line} does not have two nodes: {row.cells!r:.60}")
        model = self.first if self.header is NO_HEADER else self.header
        inferred = self.options.columns is None
        if inferred and (model is self.first or len(row.cells) > len(model.cells)):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells and line {model.line} has "
                f"{len(model.cells)}",
                "put quotes round any name that holds a separator; or if each line is a node and "
                "all its neighbours, pass {}; or if the further cells are remarks, pass {}",
                Mention("format", "adjlist"),
                CHOOSE,
            )

    def _type_column(self) -> int | None:
        """Gephi's column that says Directed or Undirected, or an arrow between the nodes."""
        for k, text in enumerate(self.first.cells):
            between = text in ARROWS and self.columns.ends == [k - 1, k + 1]
            if between or (
                cell(self.header, k).casefold() == "type" and text.casefold() in _DIRECTED
            ):
                return k
        return None

    def _is_arc(self, row: Row, column: int) -> bool:
        if (kind := cell(row, column).casefold()) not in _DIRECTED:
            raise InputError(f"line {row.line}: the type must be Directed, Undirected or an arrow")
        return _DIRECTED[kind]


def _as_cells(text: str) -> str:
    """Rewrite what is not yet a cell: NetworkX's dictionaries and tuples, and arrows."""
    last = text[-1000:].rstrip("\n").rpartition("\n")[2]
    if has_dictionaries(text):
        weighted = "'weight': " in text

        def weight(found: re.Match[str]) -> str:
            return found[0][0] + (dictionary_weight(found[0]) or "1") if weighted else ""

        text = re.sub(r"[ \t,;]\{[^\n{]*\}$", weight, text, flags=re.MULTILINE)
    if re.match(r"\([^()]*, [^()]*\)[ \t,;]\(", last):
        text = re.sub(r'\([^()\n"]*\)', r'"\g<0>"', text)
    if has_arrows(text):
        # Spaces are within names, unless they only set off a weight.
        sides = (
            side
            for line in text[-9999:].splitlines()
            if line[:1] != "#"
            for side in _ARROW.split(line)
        )
        within = any(re.search(r"\S +[^\d\s]", side) for side in sides)
        text = _ARROW.sub(r"\t\1\t" if within else r" \1 ", text).replace(";\n", "\n")
    return text


def _with_ends_apart(sheet: Sheet) -> Sheet:
    """Cytoscape's table of edges only names them, as "a (pp) b". It gets two more columns."""
    header, *first = sheet.head(2) or [NO_HEADER]
    if "shared name" not in header.cells or named_ends(header.cells) or not first:
        return sheet
    column, text = header.cells.index("shared name"), io.StringIO()
    writer = csv.writer(text, "excel-tab", lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow([*header.cells, "source", "target"])
    for row in itertools.islice(sheet, 1, None):
        if not (ends := _CYTOSCAPE_NAME.fullmatch(cell(row, column)[:1000])):
            raise InputError(f"line {row.line}: an edge's shared name must be like 'a (pp) b'")
        writer.writerow([*(cell(row, k) for k in range(len(header.cells))), *ends.groups()])
    return Sheet(text.getvalue(), "\t")


def has_dictionaries(text: str) -> bool:
    """Whether the last line ends in an edge's attributes, as NetworkX writes them."""
    return bool(re.search(r"[\s,;]\{('.*)?\}\n*\Z", text[-1000:]))


def has_arrows(text: str) -> bool:
    """Whether the last lines are like ``a -> b``, and have no other separator."""
    last = [line for line in text[-1000:].splitlines() if line and line[0] != "#"][-3:]
    parts = [_ARROW.split(line.rstrip(";")) for line in last]
    # In "a--b c" the dashes are within a name.
    split = all(
        len(x) == 3 and x[0] and x[2] and not re.search("[,;\t]", x[0] + x[2]) for x in parts
    )
    return bool(last) and split and all(" " not in x or re.search(r" \S*[-→]\S* ", x) for x in last)


def _warn_of_counting_header(first: Row) -> None:
    """pandas heads unnamed columns 0, 1, 2, which is suspect if it is unlike the other rows."""
    if first.cells[0] == "0" and is_counter(first.cells):
        warn(
            InputWarning(
                f"line {first.line} is read as an edge, but may be the numbers of the columns",
                "pass {} if it is a header, or {} if it is an edge",
                Mention("header", True),
                Mention("header", False),
            )
        )


def _warn_of_zeros(links: Links, ends: list[int], weight: int, heading: str) -> None:
    """A zero removes its link, which is wrong if the column holds times, ages or distances."""
    values = np.asarray(links.weights, float)
    u, v = (len(np.unique(side)) for side in links.ends.T)
    every_pair = len(values) > 5 and 2 * len(values) >= u * (v + 1)
    times = (np.diff(values) >= 0).all() and (len(values) > 7 or values[-1] > 100)
    unfamiliar = re.search(r"\D", heading) and not (heads_weights(heading) or every_pair)
    if not values.all() and (unfamiliar or (times and not heading)):
        warn(
            InputWarning(
                f"column {repr(heading[:40]) if heading else weight} is read as weights, so its "
                "zeros are no links" + ", but it rises as times do" * bool(times),
                "pass {} if it holds something else, or {} if that is right",
                Mention("columns", tuple(ends), of="network"),
                Mention("columns", (*ends, weight), of="network"),
            )
        )


def _check_names(index: dict[str, int], ends: np.ndarray, lines: Sequence[int]) -> None:
    """Among numbered nodes, a mark for a missing value, or a list, is not one more node."""
    words = list(itertools.islice((x for x in index if not (x.isdigit() or is_number(x))), 9))
    if words and len(words) < len(index) and all(_NOT_A_NODE.fullmatch(x) for x in words):
        line = lines[(ends == index[words[0]]).any(axis=1).argmax()]
        raise InputError(f"line {line}: {words[0]!r} is not a node", "correct it or remove the row")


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
    sides = merged(left + [name + shift for name in right], ends, False)
    return dataclasses.replace(links, nodes=sides.nodes, ends=sides.ends)
