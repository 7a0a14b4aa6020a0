"""Statements about a prediction, and how they are laid out as one amsmath environment."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voter_theory.symbolic.typesetting._latex import LINE, fill, width
from voter_theory.symbolic.typesetting._text import number, text

_MOST_ROWS = 20  # of a table
_BLOCK = 10  # rows in each array of a table, between which a page may break
_PAGE = 25  # lines; a longer report may break across pages
_MOST_COLUMNS = 6
_MOST_ITEMS = 5  # of a list of shares


class Statement(NamedTuple):
    """symbol = formula = value, where the formula, in lines, or the value may be missing.

    A value has the shape of S. One that varies with S moves to the table.
    """

    symbol: str
    formula: str | Sequence[str] = ()
    value: ArrayLike | None = None
    relation: str = "="


def remark(words: str) -> Statement:
    """A line of our own words, which may hold mathematics between dollar signs."""
    parts = enumerate(words.split("$"))
    line = "".join(part if k % 2 else rf"\text{{{part}}}" for k, part in parts if part)
    return Statement("", line, relation="")


def quoted(words: str) -> list[str]:
    """A user's words, in lines that fit."""
    return [text(line) for line in textwrap.wrap(words, LINE - 8)]


def listed(values: Sequence[float] | np.ndarray) -> str:
    """The first few of some numbers."""
    shown = [number(value) for value in values[:_MOST_ITEMS]]
    return r",\ ".join(shown + [r"\dots"] * (len(values) > _MOST_ITEMS))


def environment(statements: Iterable[Statement], periods: Statement) -> str:
    """The statements, then a table against ``periods`` of the values that vary."""
    rows: list[str] = []
    columns, short = [periods], []
    for statement in statements:
        symbol, formula, value, relation = statement
        lines = [formula] if isinstance(formula, str) else list(formula)
        if _varies(value):
            columns += [statement] * (symbol != periods.symbol)
            value = None
        shown = None if value is None else number(np.ravel(value)[0])
        if not lines:
            short += [] if shown is None else [f"{symbol} = {shown}"]
            continue
        rows += _shared(short)
        short = []
        lines = [f"{relation} {lines[0]}", *(rf"\qquad {line}" for line in lines[1:])]
        if shown is not None and shown != formula:
            lines[-1:] = fill([lines[-1], f"= {shown}"], " ")
        repeated = rows and rows[-1].startswith(f"{symbol} &=")
        rows += [f"{'' if repeated else symbol} &{lines[0]}", *(f"&{line}" for line in lines[1:])]
    rows += _shared(short)
    rows += _tables(columns) if columns[1:] or _varies(periods.value) else []
    long = sum(1 + row.count("\n") for row in rows) > _PAGE
    end = r" \displaybreak[0]" * long + " \\\\\n"
    return "\\begin{align*}\n" + end.join(rows) + "\n\\end{align*}"


def _varies(value: ArrayLike | None) -> bool:
    return value is not None and np.size(value) > 1 and len(set(map(number, np.unique(value)))) > 1


def _shared(equations: list[str]) -> list[str]:
    """Short equations share their lines."""
    return [line.replace(" = ", " &= ", 1) for line in fill(equations, r", \quad ")]


def _tables(columns: list[Statement]) -> list[str]:
    first, *rest = columns
    count = np.asarray(first.value).size
    picked = np.linspace(0, count - 1, min(count, _MOST_ROWS)).round().astype(int)
    tables = []
    for start in range(0, len(rest) or 1, _MOST_COLUMNS - 1):
        block = [first, *rest[start : start + _MOST_COLUMNS - 1]]
        cells = np.transpose([np.asarray(column.value).ravel()[picked] for column in block])
        heading = " & ".join(column.symbol for column in block)
        layout = "r" * len(block)
        for part in np.array_split(cells, math.ceil(len(cells) / _BLOCK)):
            body = " \\\\\n".join(" & ".join(map(number, row)) for row in part)
            tables.append(
                f"&\\begin{{array}}{{{layout}}}\n{heading} \\\\ \\hline\n{body}\n\\end{{array}}"
            )
    note = rf"&\text{{({len(picked)} of the {count} values of }} S \text{{)}}"
    return tables + [note] * (len(picked) < count)


def fits(lines: Sequence[str]) -> bool:
    """Whether a formula is short enough to help a reader."""
    return len(lines) <= 2 and all(width(line) <= 1.5 * LINE for line in lines)
