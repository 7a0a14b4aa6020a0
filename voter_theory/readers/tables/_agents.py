"""Tables with a row for each agent: its node, and its opinion, phase or static rate."""

from collections.abc import Hashable, Sequence
from unicodedata import normalize

import numpy as np

from voter_theory.errors import InputError, InputWarning, warn
from voter_theory.readers.files import (
    FilePath,
    Row,
    Sheet,
    cell,
    check_decimal,
    naming,
    numbers,
    read_text,
)

MAX_MEGABYTES = 64
MAX_LINES = 5_000_000  # the largest network, with a blank line after every row

_VALUES = ("opinion", "phase", "rate")


def read_agents(
    path: FilePath,
    nodes: Sequence[Hashable] | None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, np.ndarray]:
    """The columns headed opinion, phase and rate, in the order of a network's nodes if any."""
    check_decimal(decimal)
    with naming(path):
        text, _ = read_text(path, encoding, MAX_MEGABYTES)
        if text.count("\n") > MAX_LINES:
            raise InputError(f"the table is over the limit of {MAX_LINES:,} lines")
        sheet = Sheet(text)
        rows = iter(sheet)
        for header in rows:
            headings = [heading.casefold() for heading in header.cells]
            if set(headings) & set(_VALUES):
                break
        else:
            raise InputError("no row heads a column 'opinion', 'phase' or 'rate'")
        for name in "node", *_VALUES:
            if headings.count(name) > 1:
                raise InputError(f"line {header.line} heads two columns {name!r}")
        if "age" in headings and "phase" not in headings:
            warn(InputWarning("the column 'age' is not used", "give a column 'phase' of age / S"))
        body = list(rows)
        for row in body:
            if len(row.cells) > len(headings):
                raise InputError(
                    f"line {row.line} has more cells than the header",
                    "with decimal commas, separate the cells by semicolons",
                )
        if nodes is not None:
            if "node" not in headings:
                raise InputError(f"line {header.line} needs a column 'node', to match the network")
            body = _in_node_order(body, headings.index("node"), nodes)
        lines = [row.line for row in body]
        return {
            name: numbers([cell(row, k) for row in body], lines, sheet.separator, decimal)
            for k, name in enumerate(headings)
            if name in _VALUES
        }


def _in_node_order(body: list[Row], column: int, nodes: Sequence[Hashable]) -> list[Row]:
    found: dict[str, Row | None] = dict.fromkeys(map(str, nodes))
    # Programs differ in whether an accent is a character of its own.
    spellings = {normalize("NFC", name): name for name in found}
    for row in body:
        name = cell(row, column)
        if name not in found:
            name = spellings.get(normalize("NFC", name), name)
        if name not in found:
            raise InputError(f"line {row.line}: {name!r:.40} is not a node of the network")
        if found[name] is not None:
            raise InputError(f"line {row.line}: node {name!r:.40} has a row already")
        found[name] = row
    for name in (name for name, row in found.items() if row is None):
        raise InputError(f"node {name!r:.40} has no row", "give one for every node")
    return [row for row in found.values() if row is not None]
