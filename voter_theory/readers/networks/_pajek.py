"""Pajek's networks and projects.

NetworkX's reader merges nodes that share a label and loses mixed arcs and edges, so it is not used.
"""

import itertools
import re
from collections.abc import Iterable, Iterator

from voter_theory.errors import InputError
from voter_theory.readers.files import Row, Source, spaced_rows
from voter_theory.readers.networks._collected import Collected, chosen_relation, whole
from voter_theory.readers.networks._links import Links, Options

# A line that begins a network, a relation's section, or one link of a relation.
_NETWORK = re.compile(r"^[ \t]*\*network\b(.*)", re.IGNORECASE | re.MULTILINE)
_RELATION = re.compile(r'^[ \t]*(?:\*\w+[ \t]*:[ \t]*(\d{1,9})[ \t]*"?([^"\n]*)|(\d{1,9}):)', re.M)
_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHERS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(source: Source, options: Options) -> Links:
    """Nodes are named by their labels if all have distinct ones, and otherwise by number."""
    text, relation = source.text, options.relation
    if len(starts := list(_NETWORK.finditer(text))) > 1:
        k = chosen_relation([start[1].strip() for start in starts], relation, "networks")
        begin, end = [*(start.start() for start in starts), None][k : k + 2]
        text, relation = "\n" * text.count("\n", 0, begin) + text[begin:end], None
    wanted = _wanted_relation(text, relation)
    sections = _sections(text)
    (line, words), vertices = next(sections, (Row(1, []), ()))
    if len(words) < 2 or words[0].lower() != "*vertices":
        raise InputError(f"line {line}: a Pajek file needs *Vertices and their number")
    found = Collected(options, whole(words[1], line))
    first_kind = whole(words[2], line) if words[2:] and words[2].isdecimal() else 0
    names = {found.numbered(words[0], line): [*words, ""][1] for line, words in vertices}
    for (line, words), rows in sections:
        section = words[0].lower().partition(":")[0]
        if section not in _SECTIONS:
            raise InputError(f"line {line}: expected one of {', '.join(_SECTIONS)}")
        marked = _RELATION.match(" ".join(words))
        rows = _in_relation(rows, int(marked[1]) if marked else 0, wanted)
        if section != "*matrix":
            _add_links(found, rows, section)
        elif not marked or int(marked[1]) == wanted:
            _add_matrix(found, rows, first_kind, line)
    return found.links(names=[names.get(k, "") for k in range(found.count)] if names else None)


def _wanted_relation(text: str, relation: str | int | None) -> int:
    """The number of the relation to be read; 0 stands for links that are in none."""
    names: dict[int, str] = {}
    for section, name, link in _RELATION.findall(text) if ":" in text else ():
        names[int(section or link)] = names.get(int(section or link)) or name.strip()
    known = sorted(names) or [0]
    if str(relation) in map(str, names):
        return int(str(relation))
    return known[chosen_relation([names.get(k) or str(k) for k in known], relation)]


def _sections(text: str) -> Iterator[tuple[Row, Iterable[Row]]]:
    """Each line that begins with a star, and the rows below. Partitions and such are left out."""
    current = Row(0, [""])

    def heading(row: Row) -> Row:
        nonlocal current
        current = row if row.cells[0].startswith("*") else current
        return current

    previous, begun = "", False
    for start, rows in itertools.groupby(spaced_rows(text), heading):
        name, before = start.cells[0].lower(), previous
        previous = name
        if name == "*network" and begun:
            raise InputError(f"line {start.line}: the file holds several networks", "keep one")
        theirs = name in _OTHERS or (name == "*vertices" and before in _OTHERS)
        if not theirs and (begun or name == "*vertices"):
            begun = True
            yield start, itertools.islice(rows, 1, None)


def _in_relation(rows: Iterable[Row], section: int, wanted: int) -> Iterator[Row]:
    for row in rows:
        own = row.cells[0].endswith(":")
        if (whole(row.cells[0][:-1], row.line) if own else section) in (0, wanted):
            yield Row(row.line, row.cells[1:] or [""]) if own else row


def _add_links(found: Collected, rows: Iterable[Row], section: str) -> None:
    arc = section.startswith("*arcs")
    for line, words in rows:
        u = found.numbered(words[0], line)
        if section.endswith("list"):
            found.add_all(u, [found.numbered(word, line) for word in words[1:]], line, arc)
            continue
        if len(words) < 2:
            raise InputError(f"line {line} does not have two nodes")
        # What follows the nodes is a weight, or else times or a drawing option such as "c Blue".
        drawn = len(words) > 3 and words[2].isalpha() and len(words[2]) < 3
        weight = None if len(words) < 3 or drawn or words[2].startswith("[") else words[2]
        found.add(u, found.numbered(words[1], line), weight, line, arc)


def _add_matrix(found: Collected, rows: Iterable[Row], first_kind: int, start: int) -> None:
    """With two kinds of node, the rows are the first kind and the columns are the second."""
    height, width = first_kind or found.count, found.count - first_kind
    count = 0
    for count, (line, words) in enumerate(rows, 1):
        if len(words) != width or count > height:
            raise InputError(f"line {line}: the matrix needs {height} rows of {width} numbers")
        found.add_entries(count - 1, first_kind, words, line, arc=not first_kind)
    if count < height:
        raise InputError(
            f"line {start}: a row is missing from the matrix: it has {count} of {height}"
        )
