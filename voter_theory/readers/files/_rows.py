"""Text becomes rows of cells, whatever separates them."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.errors import InputError
from voter_theory.readers.files._numbers import is_number
from voter_theory.readers.files._text import lines

HEAD = 1000  # the layout is judged from this many lines

_SEPARATORS = "\t;|,"  # a comma comes last, since it may be a decimal mark
_SPREADSHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/[AVD]|NV|#+(?=[,;\t]))(?![^,;\t\n])")


class Row(NamedTuple):
    """The trimmed cells of a line, without the empty ones at its end."""

    line: int
    cells: list[str]


class Sheet:
    """The rows of a text, but for blank ones and comments. It can be iterated many times.

    Attributes:
        separator: What separates the cells; a space stands for any run of blanks.
        comments: The comments above the first row, without their marks.
    """

    def __init__(self, text: str) -> None:
        declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
        self._text = text[declared.end() - 1 :] if declared else text
        head = [line.strip() for line in itertools.islice(lines(self._text), HEAD)]
        # A sign that begins names in the second column, as hashtags do, marks no comment.
        self._marks = (
            *(
                mark + " " * any(re.match(rf"[^\s,;]+[\s,;]{mark}\w", line) for line in head)
                for mark in "#%"
            ),
            "```",
        )
        head = [line for line in head if line]
        above = itertools.takewhile(self._is_comment, head)
        self.comments = [line.lstrip("#%").strip() for line in above]
        body = [line for line in head if not self._is_comment(line) and line.strip(",;|")]
        self.separator = declared[1] if declared else _separator(body[-max(3, len(body) // 2) :])

    def __iter__(self) -> Iterator[Row]:
        return self._split(lines(self._text))

    def commented_header(self) -> Row:
        """The last comment above the rows, split like them: NumPy and SNAP put headings there."""
        last = self.comments[-1].replace('"', "") if self.comments else ""
        return Row(len(self.comments), next(self._split([last]), Row(0, [])).cells)

    def integers(self, line: int) -> np.ndarray | None:
        """The rows from a line on, at NumPy's speed, if they hold plain whole numbers alone."""
        body = self._text.split("\n", line - 1)[-1]
        separator = re.escape(self.separator)
        if re.search(rf"[^0-9 \t\n{separator}]", body) or re.search(
            "0(?<![0-9]0)[0-9]|[0-9]{19}", body
        ):
            return None  # 01 is a name, and more digits than these overflow
        delimiter = None if self.separator == " " else self.separator
        try:
            return np.loadtxt(io.BytesIO(body.encode()), np.int64, delimiter=delimiter, ndmin=2)
        except ValueError:
            return None

    def _is_comment(self, line: str) -> bool:
        return line.startswith(self._marks) and not _SPREADSHEET_ERROR.match(line)

    def _split(self, source: Iterable[str]) -> Iterator[Row]:
        source = ("" if self._is_comment(line.lstrip()) else line for line in source)
        if self.separator == " ":
            source = (line.replace("\t", " ").partition(" # ")[0].strip() for line in source)
        reader = csv.reader(source, delimiter=self.separator, skipinitialspace=True, strict=True)
        done = 0
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield Row(done + 1, cells)
                done = reader.line_num
        except csv.Error:
            raise InputError(
                f"line {done + 1}: a quotation mark is not closed at the end of its cell"
            ) from None


def cell(row: Row, column: int) -> str:
    """A row's cell, which is empty if the row is too short."""
    return row.cells[column] if column < len(row.cells) else ""


def chosen_columns(columns: object, header: Sequence[str], counts: tuple[int, ...]) -> list[int]:
    """The positions of the columns that a user gave by heading or by number."""
    if not isinstance(columns, list | tuple) or len(columns) not in counts:
        raise InputError(f"columns must list {' or '.join(map(str, counts))} headings or numbers")
    headings = [heading.casefold() for heading in header]
    found = []
    for column in columns:
        if isinstance(column, str) and headings.count(column.casefold()) == 1:
            column = headings.index(column.casefold())
        if not isinstance(column, int) or column < 0 or column in found:
            raise InputError(
                f"columns: {column!r:.40} must be a distinct column number, from 0, "
                f"or one of the headings {list(header)!r:.200}"
            )
        found.append(column)
    return found


def _separator(sample: list[str]) -> str:
    """The first separator that most lines have outside quotes."""
    sample = [re.sub(r'"[^"]*"', "x", line) for line in sample]
    for separator in _SEPARATORS:
        if 2 * sum(separator in line for line in sample) > len(sample):
            return " " if _is_spaced(sample, separator) else separator
    return " "


def _is_spaced(sample: list[str], separator: str) -> bool:
    """Whether blanks are the true separator, as in ``1 2<tab>5`` or ``a b 0,5``."""
    rows = [line.split() for line in sample]
    if separator == "\t":
        return any(
            " " in line.partition("\t")[0].strip() and all(map(is_number, row))
            for line, row in zip(sample, rows, strict=True)
        )
    spaced = sum(
        len(row) > 1 and all(is_number(x) and x.strip(",") == x for x in row if separator in x)
        for row in rows
    )
    return 2 * spaced > len(rows) and len({len(row) for row in rows[1:]}) <= 1
