"""Tables of age against rate."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from voter_theory.errors import InputError, Mention
from voter_theory.model import Rate, Table
from voter_theory.readers.files import (
    HEAD,
    FilePath,
    Row,
    Sheet,
    cell,
    check_decimal,
    chosen_columns,
    is_number,
    naming,
    numbers,
    read_text,
)

MAX_ROWS = 100_000
MAX_MEGABYTES = 16

_AGE = re.compile(r"(?<![^\W_])(ages?|phase|time)(?![^\W_])|^(s|t|x|years?|days?)$", re.IGNORECASE)
_RATE = re.compile(r"(?<![^\W_])rates?(?![^\W_])|^(r|r ?\(\w\)|y)$", re.IGNORECASE)


def read_rate(
    path: FilePath,
    *,
    columns: Sequence[str | int] | None = None,
    jumps: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Rate:
    """A rate from a CSV or TSV table of age (or phase) against rate, interpolated linearly.

    The span of the ages is one period, and serves as S where none is given. Titles, a header,
    comments, blank rows and the order of the rows make no difference.

    Args:
        path: The file, which may be compressed.
        columns: The age and rate columns, by heading or by number from 0. Needed only if there
            are more than two columns of numbers and the headings do not say.
        jumps: Whether an age that stands twice, with two rates, is a jump and not a mistake.
        decimal: ``"."`` or ``","``. Needed only if a number such as 1,234 can be read both ways.
        encoding: Such as ``"cp1251"``. Needed only to spell a heading that is in a legacy code
            page other than Windows-1252.

    Raises:
        ValueError: If the table is faulty, ambiguous or too large. The message names the line.
    """
    check_decimal(decimal)
    with naming(path) as name:
        text, _ = read_text(path, encoding, MAX_MEGABYTES)
        # Room for a blank line after every row, which doubled line ends produce.
        if text.count("\n") > 2 * (MAX_ROWS + HEAD):
            raise _too_long()
        sheet = Sheet(text)
        header, rows = _split(sheet)
        pair = _columns(header, rows) if columns is None else chosen_columns(columns, header, (2,))
        lines = np.array([row.line for row in rows])
        cells = [cell(row, column) for row in rows for column in pair]
        ages, rates = numbers(cells, [*lines.repeat(2)], sheet.separator, decimal).reshape(-1, 2).T
        if columns is None:
            _check_roles(header, ages, rates, lines[0])
        for k in np.flatnonzero(rates < 0)[:1]:
            raise InputError(f"line {lines[k]}: the rate {rates[k]:g} is negative")
        label = " ".join(cell(Row(0, header), pair[0]).split())
        return _table(*_in_order(ages, rates, lines, jumps), label, name)


def _too_long() -> ValueError:
    return InputError(f"the table is over the limit of {MAX_ROWS:,} rows", "keep fewer of them")


def _count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _split(sheet: Sheet) -> tuple[list[str], list[Row]]:
    """The headings, if any, and the rows of data, without the titles above or the notes below."""
    rows = list(sheet)
    above = list(itertools.takewhile(lambda row: _count_numbers(row) < 2, rows))
    rows = rows[len(above) :]
    if not rows:
        hint = f"; line {above[-1].line} has {above[-1].cells!r:.60}" if above else ""
        if re.search(r"\d ?([-–+%]|to \d)", hint):
            hint += "; give a band such as 0-9 as its middle, and 5% as 0.05"
        raise InputError(f"no row has two numbers, an age and a rate{hint}")
    while _is_note(rows[-1], sheet):
        rows.pop()
    if len(rows) > MAX_ROWS:
        raise _too_long()

    wordy = [row for row in above if len(row.cells) > 1 and not _count_numbers(row)]
    named = [row for row in [sheet.commented_header(), *wordy] if _has_headings(row, sheet, rows)]
    header = (named or wordy or [Row(0, [])])[-1]
    for row in above:
        # A faulty first row must not pass for a title.
        touches = row.line == rows[0].line - 1 or is_number(row.cells[0])
        if row.line > header.line and _count_numbers(row) and (header.line or touches):
            raise InputError(
                f"line {row.line}: {row.cells!r:.60} is not two numbers",
                "correct it, or begin the line with # if it is a title",
            )
    if sheet.separator == " " and len(header.cells) != len(rows[0].cells):
        return [], rows  # headings with spaces in them cannot be told apart
    return header.cells, rows


def _is_note(row: Row, sheet: Sheet) -> bool:
    """Whether a row is a sentence: one cell that begins with a letter, or words alone."""
    words = sheet.separator == " " and len(row.cells) > 2 and not _count_numbers(row)
    return row.cells[0][:1].isalpha() and (len(row.cells) == 1 or words)


def _has_headings(row: Row, sheet: Sheet, rows: list[Row]) -> bool:
    if sheet.separator == " " and len(row.cells) != len(rows[0].cells):
        return False
    return len(row.cells) > 1 and any(_AGE.search(x) or _RATE.search(x) for x in row.cells)


def _columns(header: list[str], rows: list[Row]) -> list[int]:
    """The positions of the ages and the rates."""
    numeric: set[int] = set()
    for row in rows:
        found = {k for k, text in enumerate(row.cells) if k not in numeric and is_number(text)}
        if header and max(found, default=0) >= len(header):
            raise InputError(
                f"line {row.line} has more cells than the header",
                "with decimal commas, separate the cells by semicolons",
            )
        numeric |= found
    rates = [k for k, heading in enumerate(header) if _RATE.search(heading)]
    ages = [k for k, heading in enumerate(header) if _AGE.search(heading) and k not in rates]
    if len(ages) == len(rates) == 1:
        return ages + rates
    if len(numeric) == 2:
        first, second = sorted(numeric)
        return [second, first] if ages == [second] or rates == [first] else [first, second]
    line = next((row for row in rows if _count_numbers(row) > 2), rows[0]).line
    raise InputError(
        f"line {line} has more than two numbers",
        "head the columns 'age' and 'rate', or choose them, as in {}",
        Mention("columns", (0, 1), of="rate"),
    )


def _check_roles(header: list[str], ages: np.ndarray, rates: np.ndarray, line: int) -> None:
    """Under unfamiliar headings, ages out of order beside rising rates may be the two swapped."""
    familiar = any(_AGE.search(heading) or _RATE.search(heading) for heading in header)
    in_order = (ages[1:] >= ages[:-1]).all() or (ages[1:] <= ages[:-1]).all()
    if header and not familiar and not in_order and (rates[1:] > rates[:-1]).all():
        raise InputError(
            f"from line {line} only the second column is in order, so either of {header!r:.60} "
            "may be the age",
            "head them 'age' and 'rate', or choose them, as in {}",
            Mention("columns", (1, 0), of="rate"),
        )


def _in_order(
    ages: np.ndarray, rates: np.ndarray, lines: np.ndarray, jumps: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The rows by increasing age, without repeats."""
    if (ages[1:] <= ages[:-1]).all():
        ages, rates, lines = ages[::-1], rates[::-1], lines[::-1]
    ordered = (ages[1:] >= ages[:-1]).all()
    order = np.argsort(ages, kind="stable")
    ages, rates, lines = ages[order], rates[order], lines[order]
    new = np.append(True, (ages[1:] != ages[:-1]) | (rates[1:] != rates[:-1]))
    ages, rates, lines = ages[new], rates[new], lines[new]
    gap = 2 if jumps and ordered else 1
    for k in np.flatnonzero(ages[gap:] == ages[:-gap])[:1]:
        raise InputError(
            f"line {lines[k]} and line {lines[k + gap]} give different rates at {ages[k]:g}",
            "remove one, or for a jump give the age just twice, sort the rows and pass {}",
            Mention("jumps", True),
        )
    return ages, rates


def _table(ages: np.ndarray, rates: np.ndarray, label: str, name: str) -> Table:
    start, span = float(ages[0]), float(ages[-1]) - float(ages[0])
    if not 0 < span < np.inf:
        raise InputError("a table needs at least two different ages, a finite period apart")
    phases = (ages - start) / span
    if not np.maximum(rates[1:], rates[:-1])[np.diff(phases) > 0].any():
        raise InputError("the rates are all zero", "a rate must be positive on part of the period")
    return Table(phases, rates, span, start, label, name)
