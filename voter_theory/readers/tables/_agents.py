"""Tables with a row for each agent: its node, and its opinion, phase, rate or influence."""

import dataclasses
import re
from collections.abc import Callable, Hashable, Sequence
from unicodedata import normalize

import numpy as np

from voter_theory.errors import InputError
from voter_theory.readers.files import FileLike, Limits, Row, opened
from voter_theory.readers.tables._columns import Columns, Role, headed_columns

MAX_MEGABYTES = 64
MAX_LINES = 5_000_000  # the largest network, with a blank line after every row


def _role(name: str, truth: bool = False) -> Role:
    """A plural, a unit or a word such as "initial" may be added; "heart rate" is something else."""
    before = r"((initial|init|start|starting|update|static|agent|node)[\W_]*)?"
    return Role(name, (f"^{name}$", rf"^{before}{name}s?[\W_]*(t?0|[(\[].*)?$"), truth)


_VALUES = _role("opinion", truth=True), _role("phase"), _role("rate"), _role("influence")
_NODE = r"^((nodes?|agent|vertex|person)[\W_]*)?(id|name|label)?$"  # or no heading at all


def read_agents(
    path: FileLike,
    nodes: Sequence[Hashable] | None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> dict[str, np.ndarray]:
    """The columns headed opinion, phase, rate and influence, in the order of any network."""
    names = [str(node) for node in nodes or ()]
    find = _finder(names)
    label = Role("node", ("^node$", _NODE), merit=lambda cells: len(set(map(find, cells)) - {None}))
    with opened(path, Limits(MAX_MEGABYTES, MAX_LINES), sheet, decimal, encoding) as source:
        table = headed_columns(source, _VALUES, label)
        if nodes is not None:
            if label.name not in table.places:
                raise InputError("the header needs a column 'node', to match the network")
            table = _in_node_order(table, table.cells(label), names, find)
        roles = [role for role in _VALUES if role.name in table.places]
        found = {role.name: table.numbers(role)[0] for role in roles}
        opinions = found.get("opinion", np.zeros(1))
        if opinions.max() > 1 and (opinions.min() or (opinions % 1).any()):
            raise InputError("number the opinions 0, 1, 2 and so on, from 0")
        table.report(source, f"a table of {len(table.rows):,} agents")
    return found


def _finder(names: list[str]) -> Callable[[str], str | None]:
    """Programs differ in whether an accent is a character of its own, and whether 2 is 2.0."""
    spellings = {normalize("NFC", name): name for name in names} | {name: name for name in names}

    def find(text: str) -> str | None:
        respelled = re.sub(r"^(-?\d+)[.,]0+$", r"\1", normalize("NFC", text))
        if re.fullmatch(r"\d(\.\d+)?[eE]\+[01]\d", text) and float(text).is_integer():
            respelled = str(int(float(text)))  # R writes 100000 as 1e+05
        return spellings.get(text, spellings.get(respelled))

    return find


def _in_node_order(
    table: Columns, cells: list[str], names: list[str], find: Callable[[str], str | None]
) -> Columns:
    found: dict[str, Row] = {}
    for row, text in zip(table.rows, cells, strict=True):
        if (name := find(text)) is None:
            raise InputError(
                f"line {row.line}: {text!r:.40} is not a node of the network, "
                f"whose nodes are named like {names[0]!r:.40}"
            )
        if found.setdefault(name, row) is not row:
            raise InputError(f"line {row.line}: node {name!r:.40} has a row already")
    for name in (name for name in names if name not in found):
        raise InputError(f"node {name!r:.40} has no row", "give one for every node")
    return dataclasses.replace(table, rows=[found[name] for name in names])
