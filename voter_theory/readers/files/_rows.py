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
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SPACED = re.compile(r"[\d.]+( +[\d.]+)+")  # a row typed with spaces, among rows with tabs
_BAND = re.compile(r"\D*[\d:]+ (-|–|to|bis|à|a) [\d:]+[,;|]|(?i:aged?|under) \d+[,;|]")
# A spreadsheet's errors, such as #REF!, and the heading # above row numbers.
_NO_COMMENT = re.compile(r"#([A-Z/0]+[!?]|N/[AVD]|NV|#+(?=[,;\t])|(?=[,;]\w))(?![^,;\t\n])")


class Row(NamedTuple):
    """The trimmed cells of a line, without the empty ones at its end."""

    line: int
    cells: list[str]


class Sheet:
    """The rows of a text, but for blank ones and comments. It can be iterated many times.

    Attributes:
        separator: What separates the cells; a space stands for any run of blanks.
        hashtags: The names that begin with # in the first column alone, and so look like comments.
        comments: The comments above the first row, without their marks.
    """

    def __init__(self, text: str, separator: str | None = None) -> None:
        declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
        self._text = text[declared.end() - 1 :] if declared else text
        self._head = [line.strip() for line in itertools.islice(lines(self._text), HEAD)]
        head = [line for line in self._head if line]
        # A sign that begins names in the second column, as hashtags do, marks no comment.
        marks = {"```"} | {
            mark + " " * any(re.match(rf"[^\s,;]+[\s,;]{mark}\w", line) for line in head)
            for mark in "#%"
        }
        self._starts = tuple(marks)
        body = [line for line in head if not self._is_comment(line) and line.strip(",;|")]
        self.separator = separator or (declared[1] if declared else _separator(body))
        self.hashtags = self._hashtags(body) if "#" in marks else []
        if self.hashtags:
            self._starts = ("# ", *marks - {"#"})
        above = itertools.takewhile(self._is_comment, head)
        self.comments = [line.lstrip("#%").strip() for line in above]

    def __iter__(self) -> Iterator[Row]:
        return self._split(lines(self._text))

    def head(self, count: int = HEAD) -> list[Row]:
        """The first rows; fewer of them if they are very wide."""
        rows, size = [], 0
        for row in itertools.islice(self, count):
            rows.append(row)
            if (size := size + len(row.cells)) > 100 * HEAD and len(rows) > 20:
                break
        return rows

    def has_row_names(self, header: Row, body: Sequence[Row], decimals: bool = True) -> bool:
        """Whether R's ``write.table`` has put a column with no heading before the others.

        It quotes the names of the rows, unless it is told not to. Then they must be numbers,
        and where there may be ``decimals`` they must not be followed by a comma. Where spaces
        separate the cells the header may be a title, so they must also count from 0 or 1.
        """
        names = [row.cells[0] for row in body]
        widths = {len(row.cells) for row in body}
        if widths != {len(header.cells) + 1} or len(set(names)) < len(names):
            return False
        raw = self._head[header.line - 1 : body[-1].line]
        if raw and all(line.startswith('"') for line in raw if line):
            return True
        if decimals and self.separator == ",":
            return False
        some = self.separator != " " and len(names) > 3 and all(map(str.isdecimal, names))
        return (some or (names[0] in ("0", "1") and is_counter(names))) and body[
            0
        ].line <= header.line + 2

    def commented_header(self) -> Row:
        """The last comment above the rows, split like them: NumPy and SNAP put headings there."""
        last = self.comments[-1].replace('"', "") if self.comments else ""
        return Row(len(self.comments), next(self._split([last]), Row(0, [])).cells)

    def separators(self) -> int:
        """Roughly how many cells are not the first of their row, found without splitting any."""
        mark = self.separator
        return (
            self._text.count(mark) - 2 * self._text.count(mark * 2) - self._text.count(mark + "\n")
        )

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

    def _hashtags(self, body: list[str]) -> list[str]:
        """A line such as ``#rain,ana`` is a row if it fits the others, and is none put aside."""
        marked = re.finditer(r"\n#(\w.*)", "\n" + self._text) if "#" in self._text else ()
        unmarked = [found[1] for found in itertools.islice(marked, HEAD)]
        if not (unmarked and body):
            return []
        rows, tagged = (
            [
                [x.strip(' "') for x in line.split(self.separator.strip(" ") or None)]
                for line in part
            ]
            for part in (body, unmarked)
        )
        tagged = [row for row in tagged if len(row) == len(rows[-1]) > 1]
        known = {x for row in rows for x in row}
        names = {row[0] for row in tagged}
        fits = len(tagged) > len(rows) or any(row[1] in known for row in tagged)
        among_rows = self.separator != " " and not self._head[0].startswith("#")
        fits |= among_rows and not any(" " in name for name in names)
        if fits and 2 * len(names & known) < len(names) and not is_number(rows[-1][0]):
            return ["#" + row[0] for row in tagged]
        return []

    def _is_comment(self, line: str) -> bool:
        return line.startswith(self._starts) and not _NO_COMMENT.match(line)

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
                if len(cells) == 1 and self.separator == "\t" and _SPACED.fullmatch(cells[0]):
                    cells = cells[0].split()
                if cells:
                    yield Row(done + 1, cells)
                done = reader.line_num
        except csv.Error:
            raise InputError(
                f"line {done + 1}: a quotation mark is not closed at the end of its cell"
            ) from None


def spaced_rows(text: str) -> Iterator[Row]:
    """The words of each line, for formats that allow only blanks, quotes and comments with %."""
    for number, line in enumerate(lines(text), 1):
        words = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
        if words and not line.lstrip().startswith(("%", "```")):
            yield Row(number, words)


def cell(row: Row, column: int) -> str:
    """A row's cell, which is empty if the row is too short."""
    return row.cells[column] if column < len(row.cells) else ""


def is_counter(cells: Sequence[str]) -> bool:
    """Whether cells are whole numbers that go up by one."""
    if not cells or not all(x.isdecimal() and len(x) < 19 for x in cells):
        return False
    return all(int(x) == k for k, x in enumerate(cells, int(cells[0])))


def _separator(body: list[str]) -> str:
    """The first separator that most of the later lines have outside quotes."""
    body = [re.sub(r'"[^"]*"', "x", line) for line in body]
    sample = body[-max(3, len(body) // 2) :]
    for separator in _SEPARATORS:
        # In an adjacency list a node may stand alone.
        cells = {x for line in body if separator in line for x in line.split(separator)}
        others = [line for line in sample if line not in cells]
        if 2 * sum(separator in line or line in cells for line in sample) > len(sample):
            mixed = separator == "\t" and _mixes_blanks(body)
            return " " if mixed or _is_spaced(others, separator) else separator
    return " "


def _mixes_blanks(body: list[str]) -> bool:
    """Whether a few rows have spaces between the same names that others have tabs between."""
    tabbed = [line.split("\t") for line in body if "\t" in line]
    names = {name for row in tabbed for name in row}
    spaced = (line.split() for line in body if "\t" not in line)
    return all(name and " " not in name for name in names) and any(
        len(row) == len(tabbed[-1]) and names.intersection(row) for row in spaced
    )


def _is_spaced(sample: list[str], separator: str) -> bool:
    """Whether blanks are the true separator, as in ``1 2<tab>5`` or ``a b 0,5``."""
    rows = [line.split() for line in sample]
    if separator == "\t":
        return any(
            " " in line.partition("\t")[0].strip() and all(map(is_number, row))
            for line, row in zip(sample, rows, strict=True)
        )
    if any(_BAND.match(line) for line in sample):
        return False
    spaced = sum(
        len(row) > 1 and all(is_number(x) and x.strip(",") == x for x in row if separator in x)
        for row in rows
    )
    return 2 * spaced > len(rows) and len({len(row) for row in rows[1:]}) <= 1
