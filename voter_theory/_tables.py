"""A heading and a table, as text for a terminal and as HTML for a notebook."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

Rows = Sequence[Sequence[str]]

MOST_OPINIONS = 12  # that get rows of their own


def by_name(
    names: Iterable[str], result: Callable[[str], Any], opinions: int, mean: Callable[[int], Any]
) -> dict[str, Any]:
    """The named results. T1 is followed by the ``mean`` time given each later opinion."""
    found = {}
    for name in names:
        found[name] = result(name)
        if name == "T1":
            found |= {f"T{k}": mean(k) for k in range(2, min(opinions, MOST_OPINIONS))}
    return found


def number(value: float, style: str = ".6g") -> str:
    """A number, or a dash for NaN."""
    return format(value, style) if value == value else "-"


def text(heading: Sequence[str], rows: Rows, notes: Sequence[str] = ()) -> str:
    """Columns of numbers align right, and the others left. The first row names them."""
    columns = []
    for column in zip(*rows, strict=True):
        align = str.rjust if _numeric(column) else str.ljust
        columns.append([align(cell, max(map(len, column))) for cell in column])
    table = ["  " + "  ".join(row) for row in zip(*columns, strict=True)]
    parts = ("\n".join(map(_printable, part)) for part in (heading, table, notes) if part)
    return "\n\n".join(parts)


def html(heading: Sequence[str], rows: Rows, notes: Sequence[str] = ()) -> str:
    """The same as ``text``, with users' text escaped."""
    sides = ["right" if _numeric(column) else "left" for column in zip(*rows, strict=True)]
    table = ""
    for index, row in enumerate(rows):
        tag = "td" if index else "th"
        cells = zip(row, sides, strict=True)
        table += "<tr>"
        table += "".join(f'<{tag} style="text-align:{s}">{escape(x)}</{tag}>' for x, s in cells)
        table += "</tr>"
    # Inside <code>, MathJax leaves a user's dollar signs alone.
    top = "<br>".join(f"<code>{escape(line)}</code>" for line in heading)
    return f"<div>{top}<table>{table}</table><p>{escape(' '.join(notes))}</p></div>"


def _numeric(column: Sequence[str]) -> bool:
    return all(cell[:1] in "0123456789+-" or cell == "inf" for cell in column[1:])


def _printable(line: str) -> str:
    return "".join(c if c.isprintable() else " " for c in line).rstrip()
