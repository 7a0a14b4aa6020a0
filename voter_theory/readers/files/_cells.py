"""The cells of a workbook or a data frame become tab-separated text, a line for each row.

One reader then serves them and text files alike, and a line's number is the row's.
"""

import datetime
import io
import itertools
import numbers
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from voter_theory.errors import InputError, Mention
from voter_theory.readers.files._containers import Limits

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet


class _Index(Protocol):
    names: Sequence[object]

    def tolist(self) -> list[object]: ...


@runtime_checkable
class Frame(Protocol):
    """A pandas DataFrame, recognised without importing pandas."""

    columns: _Index
    index: _Index
    shape: tuple[int, int]

    def itertuples(self, index: bool, name: None) -> Iterable[tuple[object, ...]]: ...


def frame_text(frame: Frame, limits: Limits, decimal: str | None) -> tuple[str, bool]:
    """A frame as ``to_csv`` lays it out, less labels that only count; and whether it is headed."""
    limits.check_lines(frame.shape[0])
    limits.check_bytes(frame.shape[0] * frame.shape[1], packed=False)
    columns, index, levels = frame.columns.tolist(), frame.index.tolist(), list(frame.index.names)
    headed = columns != list(range(len(columns)))
    # Row numbers, in any order, mean nothing, unless they label a matrix or a lone column.
    counts = levels == [None] and set(index) == set(range(len(index)))
    labelled = not counts or len(columns) == 1 or set(index) == set(columns)
    labelled &= headed or not counts or len(columns) == 1
    rows: Iterable[Sequence[object]] = frame.itertuples(index=labelled, name=None)
    if len(levels) > 1:
        rows = ((*labels, *row) for labels, *row in rows)  # type: ignore[misc]
    if headed or labelled:
        rows = itertools.chain([levels * labelled + columns], rows)
    return _joined(rows, limits, decimal, quoted='"#%'), headed or labelled


def workbook_text(
    data: bytes, limits: Limits, sheet: str | int | None, decimal: str | None
) -> tuple[str, str]:
    """A sheet's values, which for formulas are those last saved; and the sheet's title."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen = _chosen(book.worksheets, sheet, limits)
            return _joined(_values(chosen, limits), limits, decimal, quoted='"'), chosen.title
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets KeyError, ParseError and others through
        raise InputError(
            f"this is not a valid .xlsx workbook ({error!s:.100})", "save it as CSV"
        ) from None


def _chosen(sheets: list["Worksheet"], wanted: str | int | None, limits: Limits) -> "Worksheet":
    titles = [sheet.title for sheet in sheets]
    if wanted is None:
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        filled = [x for x in shown if any(v is not None for row in _values(x, limits) for v in row)]
        if len(filled) < 2:
            return (filled or sheets)[0]
        cause = f"the workbook has several sheets, {[sheet.title for sheet in filled]!r:.200}"
    else:
        for k, title in enumerate(titles):
            if title.casefold() == str(wanted).casefold():
                return sheets[k]
        if str(wanted).isdecimal() and int(wanted) < len(sheets):
            return sheets[int(wanted)]
        cause = f"the workbook has no sheet {wanted!r:.40}, only {titles!r:.200}"
    choice = Mention("sheet", "NAME", python="sheet=")
    raise InputError(cause, "name one with {}", choice, argument="sheet")


def _values(sheet: "Worksheet", limits: Limits) -> Iterator[list[object]]:
    sheet.reset_dimensions()  # some programs declare too few rows, and others all that can exist
    count = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        limits.check_lines(line)
        limits.check_cells(count)  # one far cell makes a whole row of empty ones
        yield [_as_shown(x.value, x.number_format) for x in row]


def _as_shown(value: object, style: str) -> object:
    """The value, unless a cell's format gives it another meaning."""
    if isinstance(value, int | float) and style.endswith("%"):
        return _Percentage(value)  # with its sign, so that a heading "(%)" does not divide it again
    if isinstance(value, datetime.date) and (
        name := re.fullmatch(r"(\[.*\])?(mmm|ddd)\w?(;@)?", style)
    ):
        return value.ctime().split()[name[2] == "mmm"]  # the weekday or the month, in English
    return value


class _Percentage(float):
    def __str__(self) -> str:
        return f"{Decimal(repr(float(self))).scaleb(2):f}%"


def _joined(
    rows: Iterable[Sequence[object]], limits: Limits, decimal: str | None, quoted: str
) -> str:
    """Lines of cells. Those that begin with a character in ``quoted`` are put in quotes."""
    lines, size = [], 0
    for row in rows:
        cells = [_spelled(value, decimal) for value in row]
        size += len(cells) + sum(map(len, cells))
        limits.check_bytes(size)
        cells = ['"' + x.replace('"', '""') + '"' if x and x[0] in quoted else x for x in cells]
        lines.append("\t".join(cells).rstrip("\t") + "\n")
    return "".join(lines)


def _spelled(value: object, decimal: str | None) -> str:
    if isinstance(value, numbers.Real | Decimal):
        return "" if np.isnan(float(value)) else str(value).replace(".", decimal or ".")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    return " ".join(str(value).replace("\t", " ").splitlines()).strip()
