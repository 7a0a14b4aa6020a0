"""Pajek and Matrix Market, which declare their nodes and number them from 1.

NetworkX's Pajek reader merges nodes that share a label and loses mixed arcs and edges, and
SciPy's Matrix Market reader allocates whatever a file declares, so neither is used.
"""

import array
import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from voter_theory.errors import InputError
from voter_theory.readers.files import lines
from voter_theory.readers.networks._links import (
    Label,
    Links,
    check_size,
    check_weights,
    is_mirrored,
    labels,
)

_VERTEX = re.compile(r'\s*\S+\s*(?:"([^"]*)"|(\S*))')
_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


class _Collected:
    """Links between nodes 1 to ``count``, as they are read."""

    def __init__(self, count: int) -> None:
        check_size(nodes=count)
        self.count = count
        self.ends, self.lines = array.array("q"), array.array("q")
        self.weights, self.arcs = array.array("d"), array.array("b")
        self.weighted = False

    def node(self, word: str | int, line: int) -> int:
        if not 1 <= (number := _whole(word, line)) <= self.count:
            raise InputError(f"line {line}: there is no node {number} among {self.count:,}")
        return number - 1

    def add(self, u: str | int, v: str | int, weight: float | None, arc: bool, line: int) -> None:
        self.ends.extend((self.node(u, line), self.node(v, line)))
        self.lines.append(line)
        self.weights.append(1.0 if weight is None else weight)
        self.arcs.append(arc)
        self.weighted |= weight is not None
        if len(self.lines) % 50_000 == 1:
            check_size(links=len(self.lines))

    def links(self, names: Sequence[Label], weights: bool) -> Links:
        kept = weights and self.weighted
        values = check_weights(np.array(self.weights), self.lines) if kept else None
        ends = np.array(self.ends).reshape(-1, 2)
        return Links(dict.fromkeys(names), ends, np.array(self.arcs, bool), values)


def read_pajek(text: str, weights: bool) -> Links:
    """Nodes are named by their labels if all have distinct ones, and otherwise by number."""
    rows = itertools.dropwhile(lambda row: row[1][0].lower() != "*vertices", _rows(text))
    line, words, _ = next(rows, (1, [], ""))
    if len(words) < 2:
        raise InputError(f"line {line}: a Pajek file needs *Vertices and their number")
    found, names, section, row = _Collected(_whole(words[1], line)), {}, "*vertices", 0
    for line, words, raw in rows:
        arc = not section.startswith("*edges")
        if words[0].startswith("*"):
            if words[0].lower() == "*network":
                raise InputError(f"line {line}: the file holds several networks", "keep one")
            if words[0].lower() in ("*partition", "*vector", "*permutation", "*cluster"):
                section = "*other"
            elif section != "*other" or words[0].lower() != "*vertices":
                section, row = words[0].lower(), 0
                if section not in _SECTIONS:
                    raise InputError(f"line {line}: expected one of {', '.join(_SECTIONS)}")
        elif section == "*vertices":
            label = _VERTEX.match(raw)
            names[found.node(words[0], line)] = label and (label[1] or label[2])
        elif section == "*matrix":
            row += 1
            if len(words) != found.count:
                raise InputError(f"line {line}: a row of the matrix needs {found.count} numbers")
            for column, word in enumerate(words, 1):
                if weight := _real(word, line):
                    found.add(row, column, weight, True, line)
        elif section.endswith("list"):
            for word in words[1:]:
                found.add(words[0], word, None, arc, line)
        elif section != "*other":
            if len(words) < 2:
                raise InputError(f"line {line} does not have two nodes")
            # What follows the nodes is a weight, or else a drawing option such as "c Blue".
            drawn = len(words) < 3 or (len(words) > 3 and words[2].isalpha() and len(words[2]) < 3)
            value = None if drawn or not weights else _real(words[2], line)
            found.add(words[0], words[1], value, arc, line)
    named = labels([names.get(k) or "" for k in range(found.count)]) if names else []
    distinct = len(set(named) - {""}) == found.count
    return found.links(named if distinct else list(range(1, found.count + 1)), weights)


def read_matrix_market(text: str, weights: bool) -> Links:
    """Entry (u, v) is an arc from u to v. A symmetric matrix is undirected, declared so or not."""
    banner = re.match(
        r"\s*%+MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+"
        r"(general|symmetric)\s",
        text,
        re.IGNORECASE,
    )
    if not banner:
        raise InputError(
            "line 1: a network's matrix must be real, integer or pattern, and general or symmetric"
        )
    dense, general = banner[1].lower() == "array", banner[3].lower() == "general"
    rows = _rows(text)
    line, words, _ = next(rows, (1, [], ""))
    sizes = [_whole(word, line) for word in words]
    if len(sizes) != 3 - dense or sizes[0] != sizes[1]:
        raise InputError(f"line {line} must give the size of a square matrix, not {words!r:.60}")
    n, found = sizes[0], _Collected(sizes[0])
    declared = sizes[2] if not dense else n * n if general else n * (n + 1) // 2
    check_size(links=declared)
    places = ((i + 1, j + 1) for j in range(n) for i in range(0 if general else j, n))
    width, count = 1 if dense else 2 if banner[2].lower() == "pattern" else 3, 0
    for count, (line, words, _) in enumerate(rows, 1):
        if len(words) != width or count > declared:
            raise InputError(f"line {line} does not fit {declared:,} entries of {width} numbers")
        u, v = next(places) if dense else words[:2]
        if (weight := None if width == 2 else _real(words[-1], line)) != 0:
            found.add(u, v, weight, general, line)
    if count < declared:
        raise InputError(f"the file is cut short: it has {count:,} of its {declared:,} entries")
    links = found.links(list(range(1, n + 1)), weights)
    return dataclasses.replace(links, directed=None) if general and is_mirrored(links) else links


def _rows(text: str) -> Iterator[tuple[int, list[str], str]]:
    for number, line in enumerate(lines(text), 1):
        if (words := line.split()) and not words[0].startswith(("%", "```")):
            yield number, words, line


def _whole(word: str | int, line: int) -> int:
    try:
        if (number := int(word)) >= 0:
            return number
    except ValueError:
        pass
    raise InputError(f"line {line}: expected a whole number, not {word!r:.40}")


def _real(word: str, line: int) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(
            f"line {line}: {word!r:.40} is not a number with a decimal point"
        ) from None
