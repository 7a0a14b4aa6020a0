"""The command-line flags that describe a model, and the arguments that they become."""

import argparse
import re
from typing import Any

import numpy as np

from voter_theory._remedies import columns_from
from voter_theory.model._profile import Rate
from voter_theory.model._rates import FAMILIES, constant
from voter_theory.readers._arguments import MAX_OPINIONS, Group
from voter_theory.reduction._reduce import METHODS

_GROUP_KEYS = ("rate", "rate-file", "rd", "r0", "S", "share", "x0", "shares", "phases")


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that ``model_arguments`` reads."""
    add = parser.add_argument_group("rate").add_argument
    add("--rate", help="sine, linear, quadratic, constant, or a formula in s such as '2 - 1.8*s'")
    add("--rd", type=float, help="the family's amplitude r_d (default 0.9)")
    add("--r0", type=float, help="the family's mean rate (default 1)")
    add("--param", action="append", default=[], metavar="NAME=VALUE", help="a formula's parameter")
    add("--rate-file", metavar="FILE", help="a table of age against rate")
    add("-S", nargs="+", type=float, help="the period, from 0 to inf (default: a table's span)")

    add = parser.add_argument_group("population").add_argument
    add("-N", type=float, help="the number of agents (default: the network's, or 500)")
    add("--x0", help="the share holding opinion 1 (default 0.5), or a formula such as 's >= 0.5'")
    add("--shares", nargs="+", metavar="SHARE", help="the shares of many opinions")
    add("--phases", help="a density of phases as a formula in s, or one number for all in phase")
    add("--selection", type=float, metavar="SIGMA", help="the advantage of opinion 1")
    add(
        "--group",
        action="append",
        default=[],
        metavar="'KEY=VALUE; ...'",
        help=f"one group; the keys are {', '.join(_GROUP_KEYS)} and a formula's parameters",
    )
    add("--agents", metavar="FILE", help="a table with columns node and opinion, phase or rate")

    group = parser.add_argument_group("network")
    add = group.add_argument
    add("--network", metavar="FILE", help="an edge list, GML, GraphML, Pajek or Matrix Market file")
    add("--weight", metavar="NAME", help="the edge attribute to weigh by, usually 'weight'")
    add("--largest-component", action="store_true", help="keep the largest component only")
    add = group.add_mutually_exclusive_group().add_argument
    add("--directed", action="store_true", default=None, help="a link u v means that v copies u")
    add(
        "--undirected",
        action="store_false",
        default=None,
        dest="directed",
        help="links go both ways",
    )

    add = parser.add_argument_group("for files that can be read in more than one way").add_argument
    add("--encoding", help="such as cp1251")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--jumps", action="store_true", help="an age that stands twice is a jump in the rate")
    add("--rate-columns", nargs=2, metavar=("AGE", "RATE"), help="headings, or numbers from 0")
    add("--network-columns", nargs="+", metavar="COLUMN", help="source, target and maybe weight")
    add("--header", action=argparse.BooleanOptionalAction, help="whether an edge list has one")


def add_theory_flags(parser: argparse.ArgumentParser, method: str = "--method") -> None:
    """Add the flags for ``predict``'s ``method`` and ``finite_size``."""
    add = parser.add_argument_group("theory").add_argument
    add(method, choices=METHODS, default="auto", help="how a network's effective size is found")
    add("--finite-size", action="store_true", help="include the leading correction in 1/N")


def model_arguments(flags: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of ``predict`` or ``simulate``, with ``rate`` and ``S`` among them."""
    arguments = {
        "S": None if flags.S is None else np.squeeze(flags.S),
        "N": flags.N,
        "x0": _number_or_formula(flags.x0),
        "shares": _shares(flags.shares),
        "phases": _number_or_formula(flags.phases),
        "selection": flags.selection,
        "network": _network(flags),
        "weight": flags.weight,
    }
    own = {"rate": flags.rate, "rate-file": flags.rate_file, "rd": flags.rd, "r0": flags.r0}
    own = {key: value for key, value in own.items() if value is not None}
    own |= _pairs(flags.param, "--param")
    if flags.group:
        arguments["rate"] = [_group(text, own, flags) for text in flags.group]
    elif own:
        arguments["rate"] = _rate(own, flags)
    for name, value in _agents(flags, arguments["network"]).items():
        if arguments.get(name) is not None:
            raise ValueError(f"--agents and another flag both give the {name}; leave one out")
        arguments[name] = value
    if "rate" not in arguments:
        raise ValueError("a rate is needed: give --rate (such as --rate sine) or --rate-file")
    return arguments


def _rate(given: dict[str, Any], flags: argparse.Namespace) -> Rate:
    from voter_theory import rate, read_rate

    given = dict(given)
    form, path = given.pop("rate", None), given.pop("rate-file", None)
    if (form is None) == (path is None):
        raise ValueError("give either a rate (--rate) or a table (--rate-file), and not both")
    values = {"r_d" if key == "rd" else key: _number(value, key) for key, value in given.items()}
    allowed = {"constant": {"r0"}, None: set()} | {name: {"r_d", "r0"} for name in FAMILIES}
    if form not in allowed:
        return rate(form, **values)
    for name in values.keys() - allowed[form]:
        raise ValueError(f"{f'the {form} rate' if form else 'a table'} has no parameter {name}")
    if form is None:
        columns = _columns(flags.rate_columns)
        with columns_from("--rate-columns"):
            return read_rate(path, columns=columns, jumps=flags.jumps, **_spelling(flags))
    return constant(**values) if form == "constant" else FAMILIES[form](**{"r_d": 0.9} | values)


def _group(text: str, default_rate: dict[str, Any], flags: argparse.Namespace) -> Group:
    if re.search(r",\s*[\w-]+\s*=(?!=)", text):
        raise ValueError(f"--group separates its keys with semicolons, not commas: {text!r:.60}")
    given: dict[str, Any] = _pairs([part for part in text.split(";") if part.strip()], "--group")
    S, share = (_number(given.pop(key), key) if key in given else None for key in ("S", "share"))
    x0, phases = (_number_or_formula(given.pop(key, None)) for key in ("x0", "phases"))
    shares = _shares(given.pop("shares", "").split() or None)
    own_rate = given.keys() & {"rate", "rate-file"}
    rate = _rate(given if own_rate else default_rate | given, flags)
    return Group(rate, S, share, x0, shares=shares, phases=phases)


def _network(flags: argparse.Namespace) -> Any:
    if flags.network is None:
        if flags.largest_component or flags.directed is not None:
            raise ValueError("--largest-component, --directed and --undirected need --network")
        return None
    from voter_theory import read_network

    with columns_from("--network-columns"):
        return read_network(
            flags.network,
            flags.largest_component,
            flags.directed,
            header=flags.header,
            columns=_columns(flags.network_columns),
            weights=flags.weight is not None,
            **_spelling(flags),
        )


def _agents(flags: argparse.Namespace, graph: Any) -> dict[str, Any]:
    if flags.agents is None:
        return {}
    from voter_theory.readers._agents import read_agents

    table = read_agents(flags.agents, None if graph is None else list(graph), **_spelling(flags))
    found = {"rate": table.get("rate"), "phases": table.get("phase"), "x0": table.get("opinion")}
    opinions = table.get("opinion", np.zeros(0))
    if opinions.max(initial=0) > 1:
        count = opinions.max() + 1
        if opinions.min() or (opinions % 1).any() or count * len(opinions) > 20 * MAX_OPINIONS:
            raise ValueError(f"{flags.agents}: number the opinions 0, 1, 2 and so on, from 0")
        found["x0"], found["shares"] = None, opinions[:, None] == np.arange(count)
    return {name: value for name, value in found.items() if value is not None}


def _spelling(flags: argparse.Namespace) -> dict[str, Any]:
    return {"decimal": flags.decimal, "encoding": flags.encoding}


def _columns(words: list[str] | None) -> list[str | int] | None:
    return None if words is None else [int(word) if word.isdecimal() else word for word in words]


def _pairs(parts: list[str], flag: str) -> dict[str, str]:
    pairs = {}
    for part in parts:
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not (key and equals and value) or key in pairs:
            raise ValueError(f"{flag} takes NAME=VALUE, once for each name, not {part!r:.60}")
        pairs[key] = value
    return pairs


def _number(text: str | float, name: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number, not {text!r:.40}") from None


def _shares(words: list[str] | None) -> list[Any] | None:
    if words is not None and len(words) == 1:
        words = words[0].split(",")
    return None if words is None else [_number_or_formula(word) for word in words]


def _number_or_formula(text: str | None) -> Any:
    """A number, also if it is written as arithmetic such as 1/3, or else a function of s."""
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        from voter_theory.model._formula import names
        from voter_theory.readers._formula import parse_function

        function: Any = parse_function(text)
        return function if "s" in names(function.tree) else function(0.0)
