"""The forms that several arguments share: a function of phase, or a value for each agent."""

import sys
from collections.abc import Mapping, Sequence

import numpy as np

from voter_theory.arguments._ages import check_domain, check_variation
from voter_theory.errors import InputError
from voter_theory.model import (
    Labelled,
    Network,
    Rate,
    from_callable,
    in_order_of,
    is_distribution,
    within,
)
from voter_theory.numerics import invalid


def _is_formula(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return isinstance(value, str) or bool(sympy and isinstance(value, sympy.Basic))


def is_function(value: object) -> bool:
    return callable(value) or _is_formula(value) or is_distribution(value)


def as_function(value: object, name: str, highest: float = np.inf) -> Rate:
    if _is_formula(value):
        from voter_theory.readers import parse_function

        value = parse_function(value)
    if not callable(value) or is_distribution(value):
        raise InputError(f"{name} must be a function of phase, not {value!r:.40}")
    has_domain = check_domain(value, name)
    function = within(from_callable(value, name), name, highest)
    if not has_domain:
        check_variation(function, name)
    return function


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


def aligned(arguments: Mapping[str, object]) -> dict[str, object]:
    """With no network to give an order, agents stand in that of the first pandas argument."""
    each = {
        name: value
        for name, value in arguments.items()
        if name in ("rate", "x0", "phases", "shares", "influence")
        and not callable(value)
        and isinstance(value, Labelled | Mapping | list | tuple | np.ndarray)
        and (isinstance(value, Mapping) or _rank(value) == 1 + (name == "shares"))
    }
    labelled = [value for value in each.values() if isinstance(value, Labelled)]
    found = dict(arguments)
    if not labelled:
        return found
    labels = list(labelled[0].index)
    for name, value in each.items():
        if isinstance(value, Labelled):
            found[name] = in_order_of(labelled[0], value, name)
        elif isinstance(value, Mapping):
            if value.keys() != set(labels):
                raise invalid(name, "has other keys than the index of the pandas object beside it")
            found[name] = [value[label] for label in labels]
        elif any(list(other.index) != labels for other in labelled):
            fault = "has no labels, and the pandas objects beside it are in different orders"
            raise invalid(name, fault, "give it their index too")
    return found


def _rank(value: object) -> int:
    """The number of axes, also of a list that NumPy cannot convert."""
    if isinstance(value, list | tuple):
        return 1 + (_rank(value[0]) if value else 0)
    return getattr(value, "ndim", 0)
