"""The command-line flags that describe a model, and the arguments that they become."""

import argparse
import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from voter_theory.arguments import ARGUMENTS, Group, intervals_from_text, names_a_file
from voter_theory.cli._files import (
    add_file_flags,
    agents_file,
    check_file_flags,
    network_file,
    rate_file,
    table_file,
)
from voter_theory.errors import InputError
from voter_theory.model import FAMILIES, Intervals, Rate, constant
from voter_theory.readers import rate
from voter_theory.reduction import METHODS

# The model's arguments that a group may have for itself.
_IN_GROUPS = [field.name for field in dataclasses.fields(Group) if field.name in ARGUMENTS]
_TABLES = [name for name, argument in ARGUMENTS.items() if argument.flag.table]
_PARAMETERS = {"rd": "r_d"}
_GROUP_KEYS = ("rate", "rate-file", "intervals", "rd", "r0", "S", "share", *_IN_GROUPS)


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that ``model_arguments`` reads."""
    add = parser.add_argument_group("rate").add_argument
    add("--rate", help="sine, linear, quadratic, constant, or a formula in s such as '2 - 1.8*s'")
    add("--rd", type=float, help="the family's amplitude r_d (default 0.9)")
    add("--r0", type=float, help="the family's mean rate (default 1)")
    add("--param", action="append", default=[], metavar="NAME=VALUE", help="a formula's parameter")
    add("--rate-file", metavar="FILE", help="a table of age against rate")
    add(
        "--intervals",
        metavar="LAW",
        help="times between updates, in place of a rate: 'lognorm(1, scale=2)', 1,1,4 or a file",
    )
    add("-S", nargs="+", type=float, help="the period, from 0 to inf (default: a table's span)")

    sections = {name: parser.add_argument_group(name) for name in ("population", "network")}
    for name, flag in ((name, argument.flag) for name, argument in ARGUMENTS.items()):
        sections[flag.section].add_argument(
            f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}",
            type=float if flag.read is float else str,  # anything else has messages of its own
            nargs="+" if flag.several else None,
            metavar=flag.metavar,
            help=flag.help,
        )

    add = sections["population"].add_argument
    add(
        "--group",
        action="append",
        default=[],
        metavar="'KEY=VALUE; ...'",
        help=f"one group; the keys are {', '.join(_GROUP_KEYS)} and a formula's parameters",
    )
    add(
        "--agents",
        metavar="FILE",
        help="a table with columns node and opinion, phase, rate or influence",
    )

    group = sections["network"]
    group.add_argument(
        "--largest-component", action="store_true", help="keep the largest component only"
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--directed", action="store_true", default=None, help="a link u v means that v copies u")
    add(
        "--undirected",
        action="store_false",
        default=None,
        dest="directed",
        help="links go both ways",
    )

    add_file_flags(parser)


def add_theory_flags(parser: argparse.ArgumentParser, method: str = "--method") -> None:
    """Add the flags for ``predict``'s ``method`` and ``finite_size``."""
    add = parser.add_argument_group("theory").add_argument
    add(method, choices=METHODS, default="auto", help="how a network's effective size is found")
    add("--finite-size", action="store_true", help="include the leading correction in 1/N")


def model_arguments(flags: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of ``predict`` or ``simulate``, with ``rate`` and ``S`` among them."""
    arguments = _read({name: getattr(flags, name) for name in ARGUMENTS}, flags)
    arguments["S"] = None if flags.S is None else np.squeeze(flags.S)
    named = {"rate": flags.rate, "rate-file": flags.rate_file, "rd": flags.rd, "r0": flags.r0}
    named["intervals"] = flags.intervals
    own = {_PARAMETERS.get(key, key): str(x) for key, x in named.items() if x is not None}
    for key, value in _pairs(flags.param, "--param").items():
        if key in own:
            raise InputError(f"--param and another flag both give {key}", "leave one out")
        own[key] = value
    groups = [_group_keys(text) for text in flags.group]
    texts = [(name, getattr(flags, name)) for name in _TABLES]
    texts += [(name, keys.get(name, "").split()) for keys in groups for name in _TABLES]
    tables = [name for name, words in texts if words and names_a_file(words[0])]
    check_file_flags(flags, tables + ["rate" for keys in [own, *groups] if "rate-file" in keys])
    arguments["network"] = network_file(flags)
    if groups:
        _check_defaults(own, groups)
        arguments["rate"] = [_group(keys, own, flags) for keys in groups]
    elif own:
        arguments["rate"] = _rate(own, flags)
    for name, column in agents_file(flags, arguments["network"]).items():
        if arguments.get(name) is not None:
            raise InputError(f"--agents and another flag both give the {name}", "leave one out")
        arguments[name] = column
    if "rate" not in arguments:
        raise InputError("a rate is needed: give --rate (such as --rate sine) or --rate-file")
    return arguments


def _read(texts: Mapping[str, object], flags: argparse.Namespace) -> dict[str, Any]:
    """Model arguments from the text of their flags."""

    def read(name: str, text: object) -> object:
        if name in _TABLES and isinstance(text, list) and names_a_file(text[0]):
            return table_file(name, text, flags)
        return ARGUMENTS[name].flag.read(text)

    return {name: read(name, text) for name, text in texts.items() if text is not None}


def _rate(keys: Mapping[str, str], flags: argparse.Namespace) -> Rate | Intervals | float:
    given = dict(keys)
    if "intervals" in given:
        if len(given) > 1:
            raise InputError("--intervals takes the place of a rate and its parameters", "give one")
        return intervals_from_text(given["intervals"])
    if re.fullmatch(r"0(\.0*)?", given.get("rate", "")) and len(given) == 1:
        return 0.0  # births alone, which is no ``Rate``
    form, path = given.pop("rate", None), given.pop("rate-file", None)
    if (form is None) == (path is None):
        raise InputError("give either a rate (--rate) or a table (--rate-file), and not both")
    values = {key: _number(value, key) for key, value in given.items()}
    allowed = {"constant": {"r0"}, None: set()} | {name: {"r_d", "r0"} for name in FAMILIES}
    if form is not None and form not in allowed:
        return rate(form, **values)
    for name in values.keys() - allowed[form]:
        raise InputError(f"{f'the {form} rate' if form else 'a table'} has no parameter {name}")
    if form is None:
        return rate_file(str(path), flags)
    return constant(**values) if form == "constant" else FAMILIES[form](**{"r_d": 0.9} | values)


def _group_keys(text: str) -> dict[str, str]:
    if re.search(r",\s*[\w-]+\s*=(?!=)", re.sub(r"\([^()]*\)", "", text)):
        raise InputError(f"--group separates its keys with semicolons, not commas: {text!r:.60}")
    return _pairs([part for part in text.split(";") if part.strip()], "--group")


def _has_rate(keys: Mapping[str, str]) -> bool:
    return bool(keys.keys() & {"rate", "rate-file", "intervals"})


def _check_defaults(defaults: Mapping[str, str], groups: list[dict[str, str]]) -> None:
    """The rate's flags serve the groups that have no rate of their own, so there must be one."""
    for key in defaults:
        if all(_has_rate(keys) or key in keys for keys in groups):
            flag = {"r_d": "--rd"}.get(key, f"--{key}" if key in _GROUP_KEYS else f"--param {key}")
            raise InputError(
                f"{flag} would have no effect, since every group has its own rate or value",
                "move it into a --group, or leave it out",
            )


def _group(keys: Mapping[str, str], defaults: dict[str, str], flags: argparse.Namespace) -> Group:
    given = dict(keys)
    S, share = (_number(given.pop(key), key) if key in given else None for key in ("S", "share"))
    texts = {name: given.pop(name) for name in _IN_GROUPS if name in given}
    start = _read(
        {k: x.split() if ARGUMENTS[k].flag.several else x for k, x in texts.items()}, flags
    )
    return Group(_rate(given if _has_rate(given) else defaults | given, flags), S, share, **start)


def _pairs(parts: list[str], flag: str) -> dict[str, str]:
    pairs = {}
    for part in parts:
        key, equals, value = (piece.strip() for piece in part.partition("="))
        key = _PARAMETERS.get(key, key)
        if not (key and equals and value) or key in pairs:
            raise InputError(f"{flag} takes NAME=VALUE, once for each name, not {part!r:.60}")
        pairs[key] = value
    return pairs


def _number(text: str, name: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} must be a number, not {text!r:.40}") from None
