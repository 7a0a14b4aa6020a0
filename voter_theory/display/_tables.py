"""A heading, a table and notes, as text for a terminal and as HTML for a notebook."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Rows: TypeAlias = list[list[float | str]]
_Value = TypeVar("_Value")

MOST_OPINIONS = 12  # that get rows of their own


@dataclasses.dataclass(frozen=True)
class Printout:
    """Every printed result. The first row names the columns; those of numbers align right."""

    heading: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        """Plain text, in which users' words cannot steer a terminal."""
        columns = []
        for column in zip(*self.rows, strict=True):
            align = str.rjust if _numeric(column) else str.ljust
            columns.append([align(cell, max(map(len, column))) for cell in column])
        table = ["  " + "  ".join(row) for row in zip(*columns, strict=True)]
        parts = self.heading, table, self.notes
        return "\n\n".join("\n".join(map(printable, part)) for part in parts if part)

    def html(self) -> str:
        """The same, with users' text escaped."""
        sides = ["right" if _numeric(each) else "left" for each in zip(*self.rows, strict=True)]
        table = ""
        for index, row in enumerate(self.rows):
            tag = "td" if index else "th"
            cells = zip(row, sides, strict=True)
            table += "<tr>"
            table += "".join(f'<{tag} style="text-align:{s}">{escape(x)}</{tag}>' for x, s in cells)
            table += "</tr>"
        # Inside <code>, MathJax leaves a user's dollar signs alone.
        top = "<br>".join(f"<code>{escape(line)}</code>" for line in self.heading)
        return f"<div>{top}<table>{table}</table><p>{escape(' '.join(self.notes))}</p></div>"


class Printed:
    """A result that shows its ``_printout``, in a terminal and in a notebook."""

    def _printout(self) -> Printout:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._printout().text()

    def _repr_html_(self) -> str:
        return self._printout().html()


class Latex(str):
    """LaTeX source that a notebook typesets."""

    __slots__ = ()

    def _repr_latex_(self) -> str:
        return self.replace(r" \displaybreak[0]", "")  # MathJax has no pages, nor this command


def by_name(
    names: Iterable[str],
    result: Callable[[str], _Value],
    opinions: int,
    mean: Callable[[int], _Value],
) -> dict[str, _Value]:
    """The named results. T1 is followed by the ``mean`` time given each later opinion."""
    found = {}
    for name in names:
        found[name] = result(name)
        if name == "T1":
            found |= {f"T{k}": mean(k) for k in range(2, min(opinions, MOST_OPINIONS))}
    return found


def as_rows(columns: Mapping[str, ArrayLike]) -> Rows:
    """A row of headings, then one for each element of columns that broadcast together."""
    flat = (column.ravel().tolist() for column in np.broadcast_arrays(*columns.values()))
    return [list(columns), *map(list, zip(*flat, strict=True))]


def share_cells(table: Rows, most_rows: float) -> list[list[str]]:
    """Shares to six places, by time, period or opinion; of too many, the first and last ten."""
    names, rows = list(map(str, table[0])), table[1:]
    hidden = len(rows) - 20 if len(rows) > most_rows else 0
    styles = [".6g" if name[0] in "tSo" else ".6f" for name in names]
    cells = [
        [figures(float(x), style) for x, style in zip(row, styles, strict=True)]
        for row in (rows[:10] + rows[-10:] if hidden else rows)
    ]
    if hidden:
        cells.insert(10, [""] * (len(names) - 1) + [f"+{hidden} rows"])
    return [names, *cells]


def figures(value: float, style: str = ".6g") -> str:
    """A number, or a dash for NaN."""
    return format(value, style) if value == value else "-"


def printable(line: str) -> str:
    """A line with blanks in place of control characters."""
    return "".join(c if c.isprintable() else " " for c in line).rstrip()


def _numeric(column: Sequence[str]) -> bool:
    return all(cell[:1] in "0123456789+-" or cell == "inf" for cell in column[1:])
