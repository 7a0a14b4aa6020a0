"""The forms that several arguments share: a function of phase, or a value for each agent."""

import sys
from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from voter_theory.errors import InputError, InputWarning, warn
from voter_theory.model import Function, Named, Network, Rate, from_callable, within
from voter_theory.numerics import is_traced


@runtime_checkable
class Labelled(Protocol):
    """A pandas Series or DataFrame, recognised without importing pandas."""

    iloc: object
    index: Sequence[object]

    def to_numpy(self) -> np.ndarray: ...


def _is_formula(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return isinstance(value, str) or bool(sympy and isinstance(value, sympy.Basic))


def is_function(value: object) -> bool:
    return callable(value) or _is_formula(value) or is_distribution(value)


def is_distribution(value: object) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def as_function(value: object, name: str, highest: float = np.inf) -> Rate:
    if _is_formula(value):
        from voter_theory.readers import parse_function

        value = parse_function(value)
    assert callable(value)
    function = within(from_callable(value, name), name, highest)
    if _takes_ages(function):
        warn(
            InputWarning(
                f"{name} is constant for s in [0, 1) and changes only beyond",
                "s is the phase, so write an age as a fraction of S, as in s < 18/80",
            )
        )
    return function


def _takes_ages(function: Rate) -> bool:
    """Whether a user's function is constant until well past the last phase, but not for ever."""
    if not isinstance(function, Named | Function) or is_traced(function):
        return False
    if function._survey.low < function._survey.high:
        return False
    try:
        inside, past, *later = function._at(np.array([0.5, 1.5, 10.0, 30.0, 100.0, 1000.0]))
    except ValueError:
        return False
    return inside == past and any(np.isfinite(x) and x != inside for x in later)


def in_node_order(values: object, graph: Network | None, name: str) -> object:
    """A dict, or on a network a pandas object, is matched to the nodes by its labels."""
    if graph is not None and isinstance(values, Labelled):
        if len(set(values.index)) < len(values.index):
            raise InputError(f"{name} has a repeated label in its index", "give each node once")
        values = dict(zip(values.index, values.to_numpy(), strict=True))
    if not isinstance(values, Mapping):
        return values
    labels: Sequence[object] = range(len(values)) if graph is None else graph.nodes
    if graph is None and values.keys() != set(labels):
        raise InputError(f"{name} is a dict by node, but there is no network", "give a list")
    for node in labels:
        if node not in values:
            raise InputError(f"{name} has no value for node {node!r}", "give one for every node")
    if len(values) > len(labels):
        stranger = next(iter(set(values) - set(labels)))
        raise InputError(f"{name} names {stranger!r}, which is not a node of the network")
    return [values[node] for node in labels]
