"""Where the edges of an edge list begin, and which row is its header."""

import re
from collections.abc import Iterable

from voter_theory.errors import InputError, Mention
from voter_theory.readers.files import Row, Sheet, cell, is_counter, is_number, plain
from voter_theory.readers.networks._edge_columns import (
    heads_no_nodes,
    is_moment,
    is_one_way,
    named_ends,
)

NO_HEADER = Row(0, [])

_HEADER, _EDGE = Mention("header", True), Mention("header", False)
_ASK = "pass {} if it is a header, or {} if it is an edge", _HEADER, _EDGE


def find_header(sheet: Sheet, head: list[Row], header: bool | None) -> tuple[Row, int]:
    """The header, and the line after which the edges begin.

    Args:
        sheet: The whole file.
        head: Its first rows.
        header: What the user says: True if the first full row is a header, False if it is an edge.
    """
    if header is not False and (short := _short_header(sheet, head, bool(header))):
        return short, short.line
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
    if found is NO_HEADER and len(commented.cells) == width and named_ends(commented.cells):
        return commented, start
    return found, start


def _recurs(names: list[str], row: Row, rows: Iterable[Row]) -> bool:
    """Whether some name is also a node of an edge below, as a heading would not be."""
    wanted = set(names) - {""}
    return any(
        other.line > row.line and wanted.intersection(other.cells[:3]) and other.cells != row.cells
        for other in rows
    )


def _short_header(sheet: Sheet, head: list[Row], told: bool) -> Row | None:
    """R's header, with the heading that it leaves out above the rows' names."""
    for k, row in enumerate(head[:3]):
        wordy = len(row.cells) > 1 and not any(map(is_number, row.cells))
        body = head[k + 1 :]
        # A weighted path from node 1, below a title, has the same shape.
        path = body and all(is_counter(other.cells[:2]) for other in body)
        path = path and sheet.separator == " " and not named_ends(row.cells)
        # If the user has called it a header, it is no title, and no edge may be taken for one.
        shifted = told and all(len(x.cells) == len(row.cells) + 1 for x in body)
        shifted = shifted and len({x.cells[0] for x in body if x.cells[0].isdecimal()}) == len(body)
        if wordy and body and (shifted or (sheet.has_row_names(row, body, False) and not path)):
            return Row(row.line, ["", *row.cells])
    return None


def _named_header(sheet: Sheet, head: list[Row]) -> Row | None:
    """A row near the top with familiar headings, unless they are the names of nodes."""
    for k, row in enumerate(head[:20]):
        ends, below = named_ends(row.cells), head[k + 1 :]
        # Where spaces separate the cells, a title may well hold "from" and "to".
        fits = sheet.separator != " " or not below or len(below[0].cells) == len(row.cells)
        if not (ends and fits):
            continue
        names = [row.cells[end] for end in ends]
        edges = [other for other in head[:k] if _is_edge(other, head)]
        if is_one_way(names[0]):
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
            stem = re.compile(re.escape(plain(names[0])[:-1]) + r"(\d+|\w)")
            if not any(stem.fullmatch(plain(cell(other, ends[1]))) for other in below):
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
    # Columns of numbers or dates, in which a word can only be a heading.
    typed = [k for k in range(5) if all(_is_typed(cell(row, k)) for row in body)]
    weighted = 2 in typed
    found, doubtful = NO_HEADER, None
    for row in rows[:-1]:
        ends = row.cells[:2]
        numbers = sum(map(is_number, ends))
        full = len(row.cells) == len(body[0].cells)
        if full and _is_programs_header(row, body):
            return row
        fits = full and bool(typed) and all(_is_typed(cell(row, k)) for k in typed)
        if numbers == 2 or fits or (weighted and is_number(cell(row, 2))):
            break
        words = [text for text in ends if not is_number(text)]
        if len(row.cells) == len(body[0].cells) and _recurs(words if numbered else ends, row, rows):
            break
        worded = full and bool(typed) and not any(map(_is_typed, row.cells))
        familiar = full and any(len(x) > 1 and heads_no_nodes(x) for x in row.cells)
        if not numbers and (numbered or weighted or worded or familiar):
            found, doubtful = row, None
        elif not doubtful:
            if not numbered and _recurs(ends, row, sheet):
                break
            doubtful = row
    if doubtful:
        raise InputError(f"line {doubtful.line}: {doubtful.cells!r:.60} is ambiguous", *_ASK)
    return found


def _is_typed(text: str) -> bool:
    return is_number(text) or is_moment(text)


def _is_programs_header(row: Row, body: list[Row]) -> bool:
    """An empty corner above row numbers, or pandas' 0, 1, 2 above what is no whole number."""
    if not row.cells[0]:
        nodes = all(map(is_number, row.cells[1:])) and row.cells[1:3] != ["0", "1"]
        return len(row.cells) > 2 and not nodes and all(other.cells[0] for other in body)
    if row.cells[0] != "0" or not is_counter(row.cells):
        return False
    return any(not any(cell(x, k).isdecimal() for x in body) for k in range(2)) and len(body) > 1


def check_counts_line(first: Row, nodes: int, links: int) -> None:
    """Refuse a first row that gives the numbers of nodes and of the other rows."""
    if first.cells[:2] == [str(nodes), str(links - 1)] and links > 3:
        raise InputError(f"line {first.line} may be the numbers of nodes and edges", *_ASK)
