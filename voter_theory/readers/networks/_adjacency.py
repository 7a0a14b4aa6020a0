"""Files that give a node and then all its neighbours: adjacency lists, and Cytoscape's SIF."""

import dataclasses
import re
from collections.abc import Iterable, Iterator

from voter_theory.errors import InputError, Mention
from voter_theory.readers.files import Row, Sheet, Source, is_number, line_of
from voter_theory.readers.networks._collected import Collected, chosen_relation
from voter_theory.readers.networks._edge_columns import heads_neighbours
from voter_theory.readers.networks._links import Links, Options, check_size

MULTILINE = re.compile(r"\A(#.*\n)*(.+[ ,\t]0\n)*.+[ ,\t]\d+\n\S+[ ,\t]\{.*\}\n")
"""The start of what ``nx.write_multiline_adjlist`` writes."""

WITH_COLONS = re.compile(r"\A(#.*\n|\n)*([^\s:,]+ ?:([ \t][^:\n]*)?\n){2}")
"""The start of lines such as ``a: b, c``."""

WITH_BRACKETS = re.compile(r'\A([^\[\n]*\n)?(?=([^\[\n,;\t]+[,;\t] ?"?\[.*\]"?\n){2})')
"""What stands above lines such as ``a,"['b', 'c']"``, which pandas makes of a column of lists."""


def read_adjacency_list(source: Source, options: Options) -> Links:
    """Each line is a node and its neighbours. A node alone has none."""
    found = Collected(options)
    if MULTILINE.match(source.text, 0, 100_000):
        _add_multiline(source.text, found)
        return found.links()
    text, separator, header = source.text, source.separator, options.header
    if above := WITH_BRACKETS.match(text, 0, 100_000):
        header = bool(above[0])
    if above or WITH_COLONS.match(text, 0, 100_000):
        separator = "," if above or "," in text else " "
        text = re.sub(r"[:;\t]", separator, re.sub(r"""[\[\]"]|(?<!\w)'|'(?!\w)""", "", text))
    sheet = Sheet(text, separator)
    check_size(links=sheet.separators())
    head = sheet.head()
    top = header is not False and bool(head) and heads_neighbours(head)
    in_one_cell = top and len(head[0].cells) == 2
    for line, (node, *others) in _below_header(sheet, True if top else header):
        if in_one_cell:
            apart = r"[,;|\s]+" if node.isdecimal() else r"\s*[,;|]\s*"
            others = [name for text in others for name in re.split(apart, text)]
        while others and others[-1] == "NA" and (top or node.isdecimal()):
            others.pop()  # R pads short rows
        found.add_all(found.named(node), [found.named(name) for name in others if name], line)
    return found.links()


def read_sif(source: Source, options: Options) -> Links:
    """Each line is a node, a kind of interaction and its partners, or else a node alone."""
    sheet = Sheet(source.text, "\t" if "\t" in source.text else source.separator)
    check_size(links=sheet.separators() - source.text.count("\n"))
    rows = list(_below_header(sheet, options.header))
    kinds = list(dict.fromkeys(row.cells[1] for row in rows if row.cells[1:]))
    if options.relation is not None:
        kinds = [kinds[chosen_relation(kinds, options.relation)]]
    found, wanted = Collected(options), set(kinds)
    for line, cells in rows:
        if len(cells) == 2:
            raise InputError(f"line {line} must be a node, an interaction and another node")
        node, others = found.named(cells[0]), [found.named(name) for name in cells[2:] if name]
        if others and cells[1] in wanted:
            found.add_all(node, others, line)
    return dataclasses.replace(found.links(), facts=(f"interactions {kinds!r:.100}",))


def _below_header(sheet: Sheet, header: bool | None) -> Iterable[Row]:
    rows: Iterator[Row] = iter(sheet)
    head = sheet.head()
    if header:
        next(rows, None)
    elif header is None and len(head) > 2:
        named = [row for row in head if not is_number(row.cells[0])]
        if named == head[:1]:
            raise InputError(
                f"line {head[0].line}: {head[0].cells!r:.60} is not numbered like the other nodes",
                "pass {} if it is a header or a title, or {} if it is not",
                Mention("header", True),
                Mention("header", False),
            )
    return rows


def _add_multiline(text: str, found: Collected) -> None:
    """A line of a node and its degree is followed by a line for each neighbour."""
    node, due = 0, 0
    for line, row in enumerate(text.splitlines(), 1):
        if row.startswith("#") or not row.strip():
            continue
        parts = re.fullmatch(r"([^{]+)[ ,\t](\{.*\})" if due else r"(.+)[ ,\t](\d+)", row)
        if not parts:
            raise InputError(
                f"line {line} must be a {'neighbour' if due else 'node'}, and its data"
            )
        if due:
            found.add(node, found.named(parts[1]), dictionary_weight(parts[2]), line)
        else:
            node = found.named(parts[1])
        due = due - 1 if due else int(parts[2])
    if due:
        raise InputError(f"the file is cut short after line {line_of(text, len(text) - 1)}")


def dictionary_weight(text: str) -> str | None:
    """The weight in a dictionary as NetworkX prints it, which is never evaluated."""
    value = re.search(r"'weight': (?:np\.\w+\()?([^,)}]*)", text)
    return value[1] if value else None
