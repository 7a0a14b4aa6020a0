"""Where the edges of an edge list begin, and what its columns are."""

import itertools
import re
from collections.abc import Iterable

from voter_theory.errors import InputError, Mention
from voter_theory.readers.files import Row, Sheet, cell, is_number

NO_HEADER = Row(0, [])

_SOURCE = re.compile(r"(source|src|from|origin|sender|ego|start)(node)?(id|name|label)?|u|i")
_TARGET = re.compile(
    r"(target|tgt|dst|dest|destination|to|receiver|recipient|alter|end)(node)?(id|name|label)?|v|j"
)
_WEIGHT = re.compile(r"(edge)?(weights?|value|strength|count)|w")
_HEADER, _EDGE = Mention("header", True), Mention("header", False)
_ASK = "pass {} if it is a header, or {} if it is an edge", _HEADER, _EDGE


def find_header(sheet: Sheet, head: list[Row], header: bool | None) -> tuple[Row, int]:
    """The header, and the line after which the edges begin.

    Args:
        sheet: The whole file.
        head: Its first rows.
        header: What the user says: True if the first full row is a header, False if it is an edge.
    """
    if header is not False and (named := _named_header(sheet, head)):
        return named, named.line
    width = len(head[len(head) // 2].cells)
    full = [row for row in head if len(row.cells) >= 2]
    if not full:
        raise InputError(f"line {head[-1].line} does not have two nodes: {head[-1].cells!r:.60}")
    if header:
        row = next((row for row in full if len(row.cells) >= width), full[0])
        return row, row.line
    found = NO_HEADER if header is False else _unnamed_header(sheet, full)
    start = next((row.line - 1 for row in full if row.line > found.line), found.line)
    for row in head:
        if found.line < row.line <= start and is_number(row.cells[0]) and header is None:
            raise InputError(
                f"line {row.line} has a number alone", "begin the line with # if it is a title"
            )
    if len(found.cells) != width and (sheet.separator == " " or len(found.cells) < width):
        found = NO_HEADER  # a title
    commented = sheet.commented_header()
    if found is NO_HEADER and len(commented.cells) == width and named_ends(commented):
        return commented, start
    return found, start


def named_ends(row: Row) -> list[int]:
    """The columns headed source and target, or name1 and name2, or the like; if there are any."""
    words = [_word(text) for text in row.cells]
    ends = [[k for k, x in enumerate(words) if name.fullmatch(x)] for name in (_SOURCE, _TARGET)]
    if all(ends):
        return [ends[0][0], ends[1][0]]
    for (i, first), (j, second) in itertools.combinations(enumerate(words[:10]), 2):
        stem = first[:-1]
        if stem.isalpha() and second[:-1] == stem and first[-1] + second[-1] in ("12", "ab"):
            return [i, j]
    return []


def weight_column(header: Row, ends: list[int], first: Row) -> int | None:
    """The column headed weight, or else the one after the nodes unless its heading is over text."""
    for k, heading in enumerate(header.cells):
        if _WEIGHT.fullmatch(_word(heading)) and k not in ends:
            return k
    third = max(ends) + 1
    if header is NO_HEADER:
        return third if cell(first, third) else None
    return third if is_number(cell(first, third)) else None


def _word(heading: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)\s*[(\[].*", "", heading[:100])).casefold()


def _recurs(names: list[str], row: Row, rows: Iterable[Row]) -> bool:
    """Whether some name is also a node of an edge below, as a heading would not be."""
    wanted = set(names) - {""}
    return any(
        other.line > row.line and wanted.intersection(other.cells[:2]) and other.cells != row.cells
        for other in rows
    )


def _named_header(sheet: Sheet, head: list[Row]) -> Row | None:
    """A row near the top with familiar headings, unless they are the names of nodes."""
    for k, row in enumerate(head[:20]):
        ends, below = named_ends(row), head[k + 1 :]
        # Where spaces separate the cells, a title may well hold "from" and "to".
        fits = sheet.separator != " " or not below or len(below[0].cells) == len(row.cells)
        if not (ends and fits):
            continue
        names = [row.cells[end] for end in ends]
        edges = [other for other in head[:k] if _is_edge(other, head)]
        if len(names[0]) > 1 and _SOURCE.fullmatch(_word(names[0])):
            if not edges:
                return row
            if not _recurs(names, row, head) and all(x.cells != row.cells for x in head[:k]):
                raise InputError(
                    f"line {row.line} looks like a header, but line {edges[0].line} like an edge",
                    "begin titles with #, or pass {} if both are edges",
                    _EDGE,
                )
        elif not edges and not _recurs(names, row, head):
            # In a list of node1, node2, node3, ... these are names and not headings.
            stem = re.compile(re.escape(_word(names[0])[:-1]) + r"(\d+|\w)")
            if not any(stem.fullmatch(_word(cell(other, ends[1]))) for other in below):
                return row
    return None


def _is_edge(row: Row, head: list[Row]) -> bool:
    """Whether a row near the top is surely no title: two numbers, or a name met again below."""
    words = [text for text in row.cells[:2] if not is_number(text)]
    alike = 1 < len(row.cells) == len(head[-1].cells)
    return alike and (not words or _recurs(words, row, head))


def _unnamed_header(sheet: Sheet, rows: list[Row]) -> Row:
    """The last of the titles and headings above the edges, where no familiar word marks one."""
    body = rows[len(rows) // 2 :]
    numbered = all(is_number(text) for row in body for text in row.cells[:2])
    weighted = all(is_number(cell(row, 2)) for row in body)
    found, doubtful = NO_HEADER, None
    for row in rows[:-1]:
        ends = row.cells[:2]
        numbers = sum(map(is_number, ends))
        if numbers == 2 or (weighted and is_number(cell(row, 2))):
            break
        words = [text for text in ends if not is_number(text)]
        if len(row.cells) == len(body[0].cells) and _recurs(words if numbered else ends, row, rows):
            break
        if not numbers and (numbered or weighted):
            found, doubtful = row, None
        elif not doubtful:
            if not numbered and _recurs(ends, row, sheet):
                break
            doubtful = row
    if doubtful:
        raise InputError(f"line {doubtful.line}: {doubtful.cells!r:.60} is ambiguous", *_ASK)
    return found


def check_counts_line(first: Row, nodes: int, links: int) -> None:
    """Refuse a first row that gives the numbers of nodes and of the other rows."""
    if first.cells[:2] == [str(nodes), str(links - 1)] and links > 3:
        raise InputError(f"line {first.line} may be the numbers of nodes and edges", *_ASK)
