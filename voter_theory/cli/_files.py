"""The files that a command names, and the flags that say how to read them."""

import argparse
import os
import zipfile
from collections.abc import Collection
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from voter_theory.arguments import MAX_OPINIONS
from voter_theory.errors import InputError
from voter_theory.model import Rate
from voter_theory.readers import FORMATS, read_agents, read_network, read_rate

if TYPE_CHECKING:
    import networkx as nx


_USES = ("rate", "influence", "survival", "network", "agents")


class _Spelling(TypedDict):
    decimal: str | None
    encoding: str | None
    sheet: str | None


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle what a file's content leaves open."""
    add = parser.add_argument_group("for files that can be read in more than one way").add_argument
    add("--encoding", help="such as cp1251")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add(
        "--jumps",
        action="store_true",
        default=None,
        help="an age that stands twice is a jump in the rate",
    )
    add("--rate-columns", nargs=2, metavar=("AGE", "RATE"), help="headings, or numbers from 0")
    add("--network-columns", nargs="+", metavar="COLUMN", help="source, target and maybe weight")
    add("--header", action=argparse.BooleanOptionalAction, help="whether an edge list has one")
    add(
        "--format",
        choices=list(FORMATS),
        metavar="NAME",
        help=f"the network's: {', '.join(FORMATS)}",
    )
    add("--relation", metavar="NAME", help="one of several in a Pajek, DL or SIF file")
    add(
        "--sheet",
        action="append",
        metavar="NAME",
        help="of a workbook or zip; for one of several, rate=NAME, network=NAME or agents=NAME",
    )


def rate_file(path: str, flags: argparse.Namespace) -> Rate:
    """The rate in a table that ``--rate-file`` or a group names."""
    columns = _columns(flags.rate_columns)
    spelling = _spelling(flags, "rate", path)
    return read_rate(path, columns=columns, jumps=bool(flags.jumps), **spelling)


def table_file(name: str, words: list[str], flags: argparse.Namespace) -> Rate:
    """The table that the words FILE, or FILE AGE VALUE, name for one of the model's arguments."""
    remedy = f"name its columns of ages and of values, as in --{name} {words[0]} AGE VALUE"
    if len(words) not in (1, 3):
        raise InputError(f"--{name} takes a file alone or with two columns", remedy)
    columns, spelling = _columns(words[1:] or None), _spelling(flags, name, words[0])
    try:
        return read_rate(words[0], columns=columns, jumps=bool(flags.jumps), **spelling)
    except InputError as error:
        if any(mention.name == "columns" for mention in error.mentions):
            raise InputError(error.cause, remedy) from None
        raise


def network_file(flags: argparse.Namespace) -> "nx.Graph | None":
    """The graph in ``--network``, if that was given."""
    if flags.network is None:
        if flags.largest_component or flags.directed is not None:
            raise InputError("--largest-component, --directed and --undirected need --network")
        return None

    return read_network(
        flags.network,
        flags.largest_component,
        flags.directed,
        header=flags.header,
        columns=_columns(flags.network_columns),
        weights=flags.weight is not None,
        format=flags.format,
        relation=flags.relation,
        **_spelling(flags, "network", flags.network),
    )


def agents_file(flags: argparse.Namespace, graph: "nx.Graph | None") -> dict[str, np.ndarray]:
    """The model's arguments that the table in ``--agents`` gives."""
    if flags.agents is None:
        return {}

    nodes = None if graph is None else list(graph)
    table = read_agents(flags.agents, nodes, **_spelling(flags, "agents", flags.agents))
    found = {"rate": table.get("rate"), "phases": table.get("phase"), "x0": table.get("opinion")}
    found["influence"] = table.get("influence")
    opinions = table.get("opinion", np.zeros(0))
    if opinions.max(initial=0) > 1:
        count = opinions.max() + 1
        if count * len(opinions) > 20 * MAX_OPINIONS:
            raise InputError(f"{flags.agents}: number the opinions 0, 1, 2 and so on, from 0")
        found["x0"], found["shares"] = None, opinions[:, None] == np.arange(count)
    return {name: value for name, value in found.items() if value is not None}


def _spelling(flags: argparse.Namespace, use: str, path: str) -> _Spelling:
    """How one of the files is to be read. A bare ``--sheet`` is for those that can have sheets."""
    bare = [x for x in flags.sheet or () if not x.startswith(tuple(f"{use}=" for use in _USES))]
    files = path, flags.rate_file, flags.network, flags.agents
    zipped = [x for x in files if x and bare and zipfile.is_zipfile(os.path.expanduser(x))]
    sheets = _sheets(flags, use) or (bare if path in zipped or not zipped else [])
    if len(sheets) > 1:
        raise InputError(
            "--sheet is given twice", f"say which is for this file: --sheet {use}=NAME"
        )
    return {"decimal": flags.decimal, "encoding": flags.encoding, "sheet": next(iter(sheets), None)}


def _sheets(flags: argparse.Namespace, use: str) -> list[str]:
    return [x.removeprefix(f"{use}=") for x in flags.sheet or () if x.startswith(f"{use}=")]


def check_file_flags(flags: argparse.Namespace, tables: Collection[str]) -> None:
    """Refuse a flag for a file that is not there. ``tables`` are the arguments that name one."""
    network = flags.network is not None
    given = {use: use in tables for use in _USES} | {
        "network": network,
        "agents": flags.agents is not None,
    }
    for use in (use for use in given if _sheets(flags, use) and not given[use]):
        raise InputError(f"--sheet {use}=NAME is for a file that is not given")
    for names, present, needed in (
        (("rate_columns",), "rate" in tables, "--rate-file"),
        (("jumps",), bool(tables), "--rate-file"),
        (("network_columns", "header", "format", "relation"), network, "--network"),
        (
            ("encoding", "decimal", "sheet"),
            any(given.values()),
            "--rate-file, --network or --agents",
        ),
    ):
        for name in names:
            if getattr(flags, name) is not None and not present:
                raise InputError(
                    f"--{name.replace('_', '-')} says how to read a file, so it needs {needed}"
                )


def _columns(words: list[str] | None) -> list[str | int] | None:
    return None if words is None else [int(word) if word.isdecimal() else word for word in words]
