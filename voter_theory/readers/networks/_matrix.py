"""Adjacency matrices, bare or labelled. Entry (u, v) is an arc from u to v."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.errors import InputError, InputWarning, warn
from voter_theory.readers.files import (
    TRUTH,
    Row,
    Sheet,
    Source,
    cell,
    is_counter,
    is_number,
    is_zero,
    numbers,
    plain,
)
from voter_theory.readers.networks._links import (
    Links,
    Options,
    check_size,
    check_weights,
    distinct,
    is_mirrored,
    undirected_if_mirrored,
)

MAX_ENTRIES = 130_000_000  # more than fit in the largest file, unless most are left blank

_MISSING = {"", "-", "–", "—", ".", "x", "X", "NA", "NaN", "nan"}  # as on a diagonal
_BLANK, _ZERO, _LINK = range(3)


class MatrixLayout(NamedTuple):
    """Where a matrix lies among a file's first rows.

    Attributes:
        columns: The columns' labels, if they have any.
        labelled: Whether each row begins with its label.
        rows: The rows of entries, without the margin.
        margin: How many empty columns are to the left.
    """

    columns: list[str]
    labelled: bool
    rows: list[Row]
    margin: int

    @property
    def names(self) -> list[str]:
        return [row.cells[0] for row in self.rows] if self.labelled else []

    @property
    def entries(self) -> list[list[str]]:
        return [row.cells[self.labelled :] for row in self.rows]

    @property
    def width(self) -> int:
        return len(self.columns) or max(map(len, self.entries))


def is_entry(text: str) -> bool:
    return text in _MISSING or is_number(text) or text.casefold() in TRUTH


def are_unnamed(columns: Sequence[str]) -> bool:
    """Whether labels only count, as 0, 1, 2 and R's V1, V2, V3 do."""
    return is_counter([re.sub(r"^(V|X|Var|Column|col)[ _.]?", "", name) for name in columns])


def matrix_layout(head: list[Row], header: bool | None) -> MatrixLayout | None:
    """What is label and what is entry, if these rows are a matrix."""
    later = head[len(head) // 2 :]
    margin = min(next(k for k, text in enumerate(row.cells) if text) for row in later)
    head = [Row(row.line, row.cells[margin:]) for row in head if row.cells[margin:]]
    widest = max(len(row.cells) for row in later) - margin

    def is_title(row: Row) -> bool:
        return len(row.cells) < max(widest - 1, 2) and row.cells[0][:1].isalpha()

    rows = list(itertools.dropwhile(is_title, head))
    while rows and len(rows[-1].cells) == 1 and is_title(rows[-1]):
        if rows[-1].cells[0] in rows[0].cells:
            break  # a node whose entries are all blank
        rows.pop()
    if len(rows) < 2:
        return None
    top, firsts = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if header is None:
        counts = is_counter(top) and (len(firsts) == len(top) or len(top) > 50)
        counts |= len(firsts) == len({*top}) == len(top) > 3 and _is_hollow(rows[1:], 0)
        lists_rows = top == firsts or (top[1:] == firsts and not is_number(top[0]))
        blank_corner = not top[0] and len(set(top)) == len(top)
        header = counts or lists_rows or blank_corner or not all(map(is_entry, top[1:]))
    worded = not all(is_entry(x) and x not in "xX" for x in firsts if x)
    if not header:
        numbered = len({row.cells[0] for row in rows}) == len(rows) == len(top) - 1 > 2
        return MatrixLayout([], worded or (numbered and _is_hollow(rows, 1)), rows, margin)
    width = max(len(row.cells) for row in rows[1:])
    cornered = set(firsts) <= set(top[1:]) and len(set(firsts)) == len(firsts) != len(top)
    labelled = worded or not top[0] or width > len(top) or cornered
    corner = labelled and width <= len(top) and top[0] not in firsts
    return MatrixLayout(top[corner:], labelled, rows[1:], margin)


def _is_hollow(rows: list[Row], first: int) -> bool:
    """Whether the diagonal that begins in a column is all zeros."""
    return all(is_zero(cell(row, k)) for k, row in enumerate(rows, first))


def read_matrix(source: Source, options: Options) -> Links:
    """A symmetric or half-blank matrix is undirected, and so is one with two sets of labels."""
    sheet = Sheet(source.text, source.separator)
    head = sheet.head()
    layout = matrix_layout(head, options.header) if head else None
    if layout is None:
        raise InputError("a matrix needs at least two rows")
    last = np.inf if layout.rows[-1].line == head[-1].line else layout.rows[-1].line
    lines: list[int] = []
    names, blank, linked, cells = [], [], [], []
    width = layout.width
    for row in (row for row in sheet if layout.rows[0].line <= row.line <= last):
        entries = row.cells[layout.margin + layout.labelled :]
        # With spaces between the cells, only a lower triangle can be told from a faulty row.
        short = len(entries) < width and sheet.separator == " "
        if len(entries) > width or (short and len(entries) - len(lines) not in (0, 1)):
            raise InputError(f"line {row.line} has {len(entries)} entries, and not {width}")
        entries += [""] * (width - len(entries))
        # A row has few different entries, so each is judged once.
        kinds = {x: _BLANK if x in _MISSING else _ZERO if is_zero(x) else _LINK for x in {*entries}}
        kind = np.fromiter(map(kinds.__getitem__, entries), np.int8, width)
        names.append(cell(row, layout.margin))
        lines.append(row.line)
        blank.append(kind == _BLANK)
        linked.append(np.flatnonzero(kind == _LINK))
        cells += [entries[k] for k in linked[-1].tolist()]
        check_size(links=len(cells))
        if len(lines) * width > MAX_ENTRIES:
            raise InputError(f"the matrix is over the limit of {MAX_ENTRIES:,} entries")
    rows = np.repeat(np.arange(len(lines)), [len(each) for each in linked])
    halved = _is_halved(np.array(blank), len(cells), lines)
    places = np.array(lines)[rows].tolist()
    if marks := {x for x in {*cells} if x.casefold() in TRUTH}:
        cells = [TRUTH[x.casefold()] if x in marks else x for x in cells]
    weights = numbers(cells, places, sheet.separator, source.decimal)
    weights = check_weights(weights, places) if options.weights else weights
    links = Links({}, np.column_stack([rows, np.concatenate(linked)]), not halved, weights)
    return _named(links, names if layout.labelled else [], layout.columns, (len(lines), width))


def _is_halved(blank: np.ndarray, links: int, lines: list[int]) -> bool:
    """Whether one triangle is blank. Otherwise blanks are zeros, unless zeros are written too."""
    if not blank.any():
        return False
    zeros = blank.size - blank.sum() - links
    if blank.shape[0] == blank.shape[1]:
        zeros -= np.count_nonzero(~blank.diagonal())
        above = np.triu(np.ones_like(blank), 1)
        if blank[above].all() or blank[above.T].all():
            return True
        np.fill_diagonal(blank, False)
    if zeros > 0 and blank.any():
        raise InputError(
            f"line {lines[blank.any(axis=1).argmax()]}: an entry of the matrix is missing",
            "write 0 where there is no link",
        )
    return False


def _named(links: Links, rows: list[str], columns: list[str], shape: tuple[int, int]) -> Links:
    """Match the columns to the rows: by label, by position, or as a second kind of node."""
    for names in rows, columns:
        if "" in names or len(set(names)) < len(names):
            raise InputError("the labels of a matrix must be there, and all different")
    for side, names in enumerate((rows, columns)):
        _check_no_totals(links, names, side)
    square, shared = shape[0] == shape[1], len({*rows} & {*columns})
    hollow = not np.any(links.ends[:, 0] == links.ends[:, 1])
    if not (rows and columns) or (shared and are_unnamed(rows) and are_unnamed(columns)):
        if not square:
            raise InputError(
                f"the matrix has {shape[0]:,} rows and {shape[1]:,} columns, so it is not square",
                "if they are two kinds of node, give each a label of its own",
            )
        names = rows or columns or [str(k) for k in range(shape[0])]
    elif square and shared < shape[0] and are_respelled(rows, columns):
        names = rows
    elif square and not shared and are_unnamed(rows) and (hollow or are_unnamed(columns)):
        names = rows if are_unnamed(columns) else columns
    elif square and not shared and hollow and (are_unnamed(columns) or is_mirrored(links)):
        names = rows
    else:
        inner = Links({}, links.ends[links.ends[:, 1] < len(rows)], True)
        begins_alike = not square and rows == columns[: len(rows)]
        if begins_alike and len(inner.ends) and is_mirrored(inner):
            raise InputError(
                f"the matrix is cut short before the row of {columns[len(rows)]!r:.40}"
            )
        position = {name: k for k, name in enumerate(dict.fromkeys(rows + columns))}
        names = list(position)
        links.ends[:, 1] = np.array([position[name] for name in columns])[links.ends[:, 1]]
        unlike = [(row, name) for row, name in zip(rows, columns, strict=False) if row != name]
        if square and shared < len(rows) and 2 * len(unlike) < len(rows):
            cause = "the row {!r:.40} and the column {!r:.40} are read as two nodes"
            warn(InputWarning(cause.format(*unlike[0]), "if they are one, spell them alike"))
        if not shared:
            links = dataclasses.replace(links, directed=False, facts=("two kinds of node",))
    return undirected_if_mirrored(dataclasses.replace(links, nodes=dict.fromkeys(distinct(names))))


def _check_no_totals(links: Links, names: list[str], side: int) -> None:
    """A pivot table ends in a row or a column that is the sum of the others, and is no node."""
    if len(names) > 2 and plain(names[-1]) in ("total", "grandtotal", "sum", "all"):
        *others, last = np.bincount(links.ends[:, side], links.weights, len(names))
        if np.isclose(last, sum(others), rtol=1e-3):
            raise InputError(f"{names[-1]!r} holds the totals, and is no node", "remove them")


def are_respelled(rows: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether the columns are the rows as R renames them: "Ana B" as Ana.B, and 7 as X7."""
    pairs = zip(rows, columns, strict=False)
    return all(plain(column) in (plain(row), "x" + plain(row)) for row, column in pairs)
