"""Which columns of an edge list hold the nodes, the weights and the times."""

import contextlib
import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.readers.files import (
    TRUTH,
    Row,
    called,
    cell,
    heads_row_numbers,
    is_counter,
    is_number,
    numbers,
    plain,
)

_SOURCE = re.compile(
    r"(source|src|from|origin|sender|ego|start(?!$)|caller|subject$)(node)?(id|name|label)?|u|i|row"
)
_TARGET = re.compile(
    r"(target|tgt|dst|dest|destination|to|receiver|recipient|alter|end(?!$)|callee|object$)"
    r"(node)?(id|name|label)?|v|j|col(umn)?"
)
_WEIGHT = re.compile(r"(edge)?(weights?|value|strength|count|freq(uency)?|tie|link)|w|n")
_TIME = re.compile(
    r"t|ts|(unix|contact|start|end)?(time(stamp|step)?|date(time)?)|when|epoch|onset|terminus"
    r"|second|minute|hour|day|week|month|year|wave|round|period|frame|step|tick"
)
_ID = re.compile(r"(edge|link|contact|call|row|record|event)?(id|no|nr|num|number|key)|edge")
_NEIGHBOURS = re.compile(r"(neighbou?r|friend|nomination|choice|alter)(s|\d+)")
_OF_NODES = {"label", "name", "age", "sex", "gender", "opinion", "phase", "rate"}
_KIND = re.compile(r"(edge)?(type|kind|layer|class|group|relation|interaction|label|category)")
_MOMENT = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}([ T].*)?|\d\d?:\d\d(:[\d.]+)?")

ARROWS = {"->": True, "-->": True, "→": True, "--": False, "<->": False, "<-": True}
CHOOSE = Mention("columns", ("SOURCE", "TARGET"), of="network", python="columns=(SOURCE, TARGET)")

# How many points of evidence put a column aside, and how many are worth a word.
_SURE, _DOUBTFUL = 4.0, 3.0


class EdgeColumns(NamedTuple):
    """The positions of an edge list's columns."""

    ends: list[int]
    weight: int | None = None
    time: int | None = None


def named_ends(headings: Sequence[str]) -> list[int]:
    """The columns headed source and target, or name1 and name2, or the like; if there are any."""
    words = [plain(text) for text in headings]
    ends = [[k for k, x in enumerate(words) if name.fullmatch(x)] for name in (_SOURCE, _TARGET)]
    if all(ends):
        return [side[0] for side in ends]
    for (i, first), (j, second) in itertools.combinations(enumerate(words[:10]), 2):
        stem = first[:-1]
        if stem.isalpha() and second[:-1] == stem and first[-1] + second[-1] in ("12", "ab"):
            return [i, j]
    # Beside two more columns, "start" and "end" are more often times.
    both = [k for name in ("start", "end") for k, x in enumerate(words) if x == name]
    return both if len(both) == 2 and (len(words) < 4 or "weight" in words) else []


def heads_neighbours(head: Sequence[Row]) -> bool:
    """Whether the headings are a node's and "neighbours", or friend1, friend2 and so on."""
    first, *others = head[0].cells
    listed = all(_NEIGHBOURS.fullmatch(plain(x)) for x in others) and bool(others)
    several = listed and (len(others) > 1 or others[0][-1].isalpha())
    are_nodes = any({first, *others} & {*row.cells} - {""} for row in head[1:20])
    return several and not (are_nodes or _NEIGHBOURS.fullmatch(plain(first)))


def is_one_way(heading: str) -> bool:
    """Whether a heading such as "from" or "sender" tells one end of a link from the other."""
    return len(plain(heading)) > 1 and bool(_SOURCE.fullmatch(plain(heading)))


def heads_no_nodes(heading: str) -> bool:
    """Whether a heading is that of weights, times, kinds or row numbers."""
    word = plain(heading)
    return heads_row_numbers(heading) or any(x.fullmatch(word) for x in (_WEIGHT, _TIME, _KIND))


def heads_weights(heading: str) -> bool:
    return bool(_WEIGHT.fullmatch(plain(heading)))


def is_moment(text: str) -> bool:
    """Whether a cell is a date or a clock time."""
    return bool(_MOMENT.fullmatch(text))


class _Column:
    """What the first rows show of one column."""

    def __init__(self, heading: str | None, cells: list[str]) -> None:
        self.heading, self.word, self.cells = heading, plain(heading or ""), cells
        self.values = {re.sub(r"\.0+$", "", text) for text in set(cells)}
        sample = list(itertools.islice(dict.fromkeys(filter(None, cells)), 200))
        self.numbers: list[float] = []
        if sample and all(map(is_moment, sample)):
            self.kind = "moments"
        elif sample and all(map(is_number, sample)):
            filled = [text for text in cells if text]
            for mark in ",.":
                with contextlib.suppress(InputError):
                    self.numbers = numbers(filled, range(len(filled)), "", mark).tolist()
            self.kind = "fractions" if any(x % 1 != 0 for x in self.numbers) else "integers"
        else:
            self.kind = "names"

    def overlap(self, other: "_Column") -> float:
        """The share of their values that both have. Two columns of nodes have many."""
        return len(self.values & other.values) / len(self.values | other.values)

    def loops(self, other: "_Column") -> int:
        return sum(a == b for a, b in zip(self.cells, other.cells, strict=True))

    @property
    def rises(self) -> bool:
        return len(self.values) > 1 and bool(self.numbers) and self.numbers == sorted(self.numbers)

    @property
    def step(self) -> int:
        """The greatest whole number that divides all its differences."""
        return math.gcd(*(int(x) - int(self.numbers[0]) for x in self.numbers))

    @property
    def is_distinct(self) -> bool:
        return len(self.values) == len(self.cells)

    def is_clock_beside(self, *nodes: "_Column") -> bool:
        """Whether it has dates, or seconds since 1970 where the nodes have nothing like them."""
        if self.kind == "moments":
            return all(x.kind != "moments" for x in nodes)
        low, high = min(self.numbers, default=0), max(self.numbers, default=0)
        epoch = any(3e8 * unit < low <= high < 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))
        return epoch and all(max(x.numbers, default=0) < 3e8 for x in nodes)

    def is_always_on_one_side(self, other: "_Column") -> bool:
        """Undirected lists often give the lesser node first. Weights heed no such order."""
        if not 5 < len(self.numbers) == len(other.numbers) or not self.overlap(other):
            return False
        signs = {(a > b) - (a < b) for a, b in zip(self.numbers, other.numbers, strict=True)}
        return signs in ({1}, {-1})

    def is_of_the_size_of(self, other: "_Column") -> bool:
        """Whether both have large numbers of one size, as ids from one register are."""
        both = self.numbers + other.numbers
        return bool(both) and min(both) >= 100 and max(both) < 30 * min(both)

    @property
    def headed_as_no_nodes(self) -> bool:
        return self.heading is not None and heads_no_nodes(self.heading)


def find_columns(header: list[str], body: list[Row]) -> EdgeColumns:
    """By the headings if they are familiar, and otherwise by what the columns hold."""
    width = max(len(header), len(body[0].cells))
    # V1, V2, V3 or 0, 1, 2 are what a program calls columns that had no headings.
    blank = is_counter([re.sub(r"^[A-Za-z]+[ _.]?", "", x) for x in header if x][:3])
    blank &= len([x for x in header if x][:3]) == 3
    headings = [None if blank and x else x for x in header] + [None] * width
    columns = [_Column(headings[k], [cell(row, k) for row in body]) for k in range(min(width, 40))]
    ends = (not blank and named_ends(header)) or _unnamed_ends(columns, header, body[0].line)
    others = [(k, x) for k, x in enumerate(columns) if k not in ends]
    nodes = [columns[k] for k in ends if k < len(columns)]
    times = [
        k
        for k, x in others
        if _TIME.fullmatch(x.word)
        or x.word == "start"
        or (not _WEIGHT.fullmatch(x.word) and x.is_clock_beside(*nodes) and (x.rises or not x.word))
        or (k < min(ends) and x.heading is None and x.rises and not is_counter(x.cells))
    ]
    time = times[0] if times else None
    if len(nodes) > 1:
        _check_nodes(nodes[0], nodes[1], called(header, ends), width)
    return EdgeColumns(ends, _weight_column(header, columns, ends, times), time)


def _check_nodes(u: _Column, v: _Column, names: str, width: int) -> None:
    """Refuse columns that describe nodes, or that mostly link them to themselves."""
    if v.word in _OF_NODES and u.is_distinct and not u.overlap(v):
        cause = f"with the columns {names}, this looks like a table of nodes"
        raise InputError(cause, "give the table of edges, or choose its columns with {}", CHOOSE)
    if width > 3 and 2 * u.loops(v) > len(u.cells) > 2 and not is_one_way(u.heading or ""):
        cause = f"the columns {names} are mostly the same, so they may not hold the nodes"
        raise InputError(cause, "choose the columns with {}", CHOOSE)


def _weight_column(
    header: list[str], columns: list[_Column], ends: list[int], times: list[int]
) -> int | None:
    """The one headed "weight"; or else the numbers after the nodes; or one headed "count"."""
    headed = [k for k, text in enumerate(header) if k not in ends and heads_weights(text)]
    for k in (k for k in headed if "weight" in plain(header[k])):
        return k
    third = max(ends) + 1
    if third < len(columns) and third not in times:
        after = columns[third]
        if after.cells[0].casefold() in TRUTH:
            weighs = third in headed or columns[ends[0]].loops(columns[ends[1]]) > 1  # a matrix
        elif after.heading is None:
            # Two columns after a timed contact are the classes or the roles of the two people.
            classes = bool(times) and times[0] < third < len(columns) - 1
            weighs = any(map(is_number, after.cells)) and not classes
        else:
            other = (after.headed_as_no_nodes and after.word) or _ID.fullmatch(after.word)
            numeric = any(map(is_number, after.cells if third in headed else after.cells[:1]))
            weighs = numeric and (third in headed or not other)
        if weighs:
            return third
    return next((k for k in headed if k >= len(columns) or columns[k].kind != "names"), None)


def _unnamed_ends(columns: list[_Column], header: list[str], line: int) -> list[int]:
    """The first two columns that the evidence does not put aside."""
    left = list(range(len(columns)))
    while len(left) > 2:
        first, second, third = (columns[k] for k in left[:3])
        points = _points_against(first, second, third)
        if len(left) > 3 and _is_interval(first, second, third):
            del left[:2]
        elif points >= _SURE:
            del left[0]
        elif _stands_between(first, second, third):
            del left[1]
        else:
            if points >= _DOUBTFUL:
                warn(
                    InputWarning(
                        f"the nodes are read from columns {called(header, left[:2])}, but the "
                        "first of these may hold times or row numbers",
                        "pass {} if it does, or else {}",
                        Mention("columns", tuple(left[1:3]), of="network"),
                        Mention(
                            "columns", tuple(left[: 2 + (third.kind != "names")]), of="network"
                        ),
                    )
                )
            break
    u, v = (columns[k] for k in left[:2])
    rivals = [columns[k] for k in left[2:]]
    # Among many columns, or beside more of the same names, the first two must stand out.
    stands_out = u.overlap(v) > max((0.1, *(x.overlap(y) for x in rivals for y in (u, v))))
    more_names = any(x.kind == "names" and x.overlap(v) > 0.2 for x in rivals)
    many = len(left) > 4 or (len(left) > 3 and v.word == "end")
    unclear = (many and left[0] == 0 and not stands_out) or more_names
    if unclear or ("fractions" in (u.kind, v.kind) and u.kind != v.kind and rivals):
        raise InputError(
            f"line {line}: it is not clear which of {len(columns)} columns hold the nodes",
            "head them 'source' and 'target', or choose them by heading or by number from 0 with "
            "{}; or if this is no edge list, say what it is with {}",
            CHOOSE,
            Mention("format", "NAME", python="format="),
        )
    return left[:2]


def _points_against(first: _Column, second: _Column, third: _Column) -> float:
    """The evidence that the nodes are in the second and third columns, and not the first two."""
    shared, rival = second.overlap(third), first.overlap(second)
    if first.heading is not None and heads_row_numbers(first.heading):
        # A melted matrix has the names of its rows under such a heading, but many times over.
        return _SURE if first.is_distinct or shared > rival else 0.0
    if third.headed_as_no_nodes or third.kind in ("fractions", "moments"):
        return 0.0
    if first.kind == "moments" or (_TIME.fullmatch(first.word) and first.kind != "names"):
        return _SURE
    if third.kind != second.kind:
        return _DOUBTFUL * (first.rises and first.is_clock_beside(second, third) and shared > 0)
    rows, counts = len(first.cells), is_counter(first.cells)
    ticks = first.rises and len(first.values) > 2 and first.step >= 5 * max(second.step, 1)
    trust = min(rows / 8, 1)  # in a few rows, small weights are nodes' numbers by chance
    evidence = (
        # What the first column is.
        (4.0, first.kind == "fractions" and first.kind != second.kind),
        (3.0, first.headed_as_no_nodes or bool(_TIME.fullmatch(first.word.removesuffix("s")))),
        (3.0, first.is_clock_beside(second, third)),
        (1.0, first.is_clock_beside(second, third) and len(first.values) == 1),
        (3.0, ticks),
        (2.0, (first.word == "x" or bool(_ID.fullmatch(first.word))) and first.is_distinct),
        (1.0, first.word != "id" and bool(_ID.fullmatch(first.word))),
        (1.0, first.rises),
        (1.0, counts),
        (1.0, counts and rows > 1.2 * len(second.values | third.values)),
        # Which two columns are alike.
        (3.0 * trust * (shared - rival), len(first.values) > 1),
        (4.0, third.kind == "names" and shared > 0 and not rival),
        (2.0, third.kind == "names" and first.kind != "names"),
        (2.0, first.rises and second.is_of_the_size_of(third) and not rival),
        (1.5, first.rises and second.is_always_on_one_side(third)),
        (1.5, first.rises and first.is_distinct and len(third.values) > 20 and shared > 0.2),
        (-1.0, rows > 30 and not shared),
        (-3.0, first.is_of_the_size_of(second) and not (shared or second.is_of_the_size_of(third))),
        # A node is seldom linked to itself.
        (1.5, first.rises and first.loops(second) > 0 and not second.loops(third)),
        (-2.0, second.loops(third) > max(first.loops(second), rows / 50)),
    )
    return sum(points for points, holds in evidence if holds)


def _is_interval(first: _Column, second: _Column, third: _Column) -> bool:
    """Whether two columns are the times at which each contact begins and ends."""
    headed = (first.word, second.word) == ("start", "end") and not third.headed_as_no_nodes
    clocks = first.is_clock_beside(third) and second.is_clock_beside(third) and first.rises
    in_order = all(a <= b for a, b in zip(first.numbers, second.numbers, strict=False))
    return in_order and first.kind != "names" and (headed or clocks)


def _stands_between(first: _Column, second: _Column, third: _Column) -> bool:
    """Whether the second column is an arrow, a kind or a time between two columns of nodes."""
    if second.values <= ARROWS.keys():
        return True
    apart = not first.overlap(second) and first.kind == third.kind and not third.headed_as_no_nodes
    same_names = third.kind == "names" and first.overlap(third) > 0
    return apart and (same_names or second.headed_as_no_nodes or second.kind == "moments")
