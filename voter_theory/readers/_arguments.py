"""The arguments of ``predict`` and ``simulate`` become a ``Model``, here and nowhere else."""

import dataclasses
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from voter_theory._arrays import Array, checked, is_traced, namespace, real
from voter_theory._errors import warn
from voter_theory._panels import nodes
from voter_theory.model._formula import Named
from voter_theory.model._function import Function, from_callable
from voter_theory.model._network import Network, as_network
from voter_theory.model._numbers import brief, fractions, partition, scalar, whole
from voter_theory.model._population import (
    ByAgent,
    ByPhase,
    Cohort,
    Density,
    Given,
    Model,
    Opinions,
    Phases,
    Scattered,
    Uniform,
)
from voter_theory.model._profile import Rate, within
from voter_theory.model._rates import Constant, PerAgent, Quantiles, constant, rate_values

PAPER_N = 500
MAX_OPINIONS = 1_000_000

_BY_AGE = "rates that change with age are a table(ages, rates)"


@dataclasses.dataclass(frozen=True, eq=False)
class Group:
    """Part of a population, with its own rate and period. ``predict`` takes a list of them.

    Attributes:
        rate: The group's rate, in any form that ``predict`` takes but one rate per agent.
        S: Its period. If left out, the S given to ``predict``, or else a table's span.
        share: Its share of the agents. Groups without one divide what is left equally.
        x0: The share of the group that holds opinion 1: a number or a function of phase.
        shares: The group's shares of many opinions, in place of ``x0``.
        phases: A density of phases, or one number for all in phase.

    Where ``x0``, ``shares`` or ``phases`` is left out, the one given to ``predict`` applies.
    """

    rate: Any
    S: Any = None
    share: Any = None
    x0: Any = None
    _: dataclasses.KW_ONLY
    shares: Any = None
    phases: Any = None


def build_model(
    rate: Any,
    S: Any = None,
    *,
    N: Any = None,
    x0: Any = None,
    shares: Any = None,
    phases: Any = None,
    selection: Any = None,
    network: Any = None,
    weight: Any = None,
) -> Model:
    """Validate the model arguments that ``predict`` documents."""
    if network is None and weight is not None:
        raise ValueError("weight names an edge attribute, so it needs a network")
    graph = None if network is None else as_network(network, weight)
    groups = _groups(rate)
    rates = [_rate(group.rate, graph) for group in groups or [Group(rate)]]
    placed, start = _phases(phases, graph), _opinions(x0, shares, graph)
    if any(isinstance(each, PerAgent) for each in rates):
        if groups or phases is not None or isinstance(start, ByPhase):
            raise ValueError("agents with one static rate each have no phases and no groups")
        count = len(rates[0].parameters["rates"])
        placed = Given((np.arange(count) + 0.5) / count)

    members = groups or [Group(rate)]
    periods = [_period(S if g.S is None else g.S, r) for g, r in zip(members, rates, strict=True)]
    cohorts = tuple(
        Cohort(own, period, share, _group_phases(group, placed), _group_opinions(group, start))
        for group, own, period, share in zip(
            members, rates, _broadcast(periods), _group_shares(members), strict=True
        )
    )
    counts = {cohort.opinions.count for cohort in cohorts}
    if len(counts) > 1:
        raise ValueError(f"every group needs the same number of opinions, not {sorted(counts)}")
    many = shares is not None or any(group.shares is not None for group in members)
    size = _size(N, graph, placed, start)
    if isinstance(rates[0], PerAgent) and _has_period(S):
        warn(f"S has no effect on {size} static rates, one for each agent; {_BY_AGE}", UserWarning)
    return Model(cohorts, _selection(selection), size, graph, bool(groups), many)


def _has_period(S: Any) -> bool:
    return S is not None and not is_traced(S) and bool(np.isfinite(real(S, "S")).any())


def _groups(rate: Any) -> list[Group]:
    given = list(rate) if isinstance(rate, list | tuple) else [rate]
    groups = [each for each in given if isinstance(each, Group)]
    if groups and len(groups) < len(given):
        raise ValueError("rate mixes groups with other things; wrap each rate in a Group")
    return groups


def _is_formula(value: Any) -> bool:
    sympy = sys.modules.get("sympy")
    return isinstance(value, str) or bool(sympy and isinstance(value, sympy.Basic))


def _is_function(value: Any) -> bool:
    return callable(value) or _is_formula(value) or _is_distribution(value)


def _is_distribution(value: Any) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def _function(value: Any, name: str, highest: float = np.inf) -> Rate:
    if _is_formula(value):
        from voter_theory.readers._formula import parse_function

        value = parse_function(value)
    function = within(from_callable(value, name), name, highest)
    if _takes_ages(function):
        warn(
            f"{name} is constant for s in [0, 1) and changes only beyond; s is the phase, "
            "so write an age as a fraction of S, as in s < 18/80",
            UserWarning,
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


def _rate(value: Any, graph: Network | None) -> Rate:
    if _is_distribution(value):
        return within(Quantiles(value), "the distribution of rates")
    if _is_function(value):
        return _function(value, "the rate")
    if graph is None and isinstance(value, Mapping):
        raise ValueError(f"a dict of rates by node needs a network; {_BY_AGE}")
    value = _in_node_order(value, graph, "rate")
    numbers = real(value, "rate (a function of phase, or static rates)")
    if numbers.ndim > 1:
        raise ValueError(f"static rates are a flat list, one for each agent; {_BY_AGE}")
    return PerAgent(rate_values(numbers, "the rates")) if numbers.ndim else constant(numbers)


def _period(S: Any, rate: Rate) -> Array:
    static = isinstance(rate, PerAgent | Quantiles)
    if S is None:
        S = np.inf if static or isinstance(rate, Constant) else rate.period
    if S is None:
        raise ValueError("S, the period of the rate, is needed: for example S=32")
    S = real(S, "S")
    if not S.size:
        raise ValueError("S is empty; give at least one period")
    S = checked(S, S >= 0, f"S is a period, so it must be zero or more, not {brief(S)}")
    return np.full(S.shape, np.inf)[()] if static else S


def _broadcast(periods: list[Array]) -> list[Array]:
    try:
        shape = np.broadcast_shapes(*(S.shape for S in periods))
    except ValueError:
        raise ValueError("the groups' arrays of S must have one shape") from None
    return [S if S.shape == shape else S + np.zeros(shape) for S in periods]


def _group_shares(groups: list[Group]) -> list[Array]:
    name = "a group's share"
    given = [None if g.share is None else fractions(scalar(g.share, name), name) for g in groups]
    missing = sum(share is None for share in given)
    xp = namespace(given)
    rest = xp.maximum(1 - sum(share for share in given if share is not None), 0) / max(missing, 1)
    shares = xp.stack([rest if share is None else share for share in given])
    return list(partition(shares, "the groups' shares"))


def _group_phases(group: Group, default: Phases) -> Phases:
    own = default if group.phases is None else _phases(group.phases, None)
    if own is not default and (_per_agent(own) or _per_agent(default)):
        raise ValueError("one phase per agent goes to predict, with no phases in any Group")
    return own


def _group_opinions(group: Group, default: Opinions) -> Opinions:
    if group.x0 is None and group.shares is None:
        return default
    own = _opinions(group.x0, group.shares, None)
    if _per_agent(own) or _per_agent(default):
        raise ValueError("one opinion per agent goes to predict, with no x0 in any Group")
    return own


def _per_agent(start: Phases | Opinions) -> int:
    """How many agents are described one by one: 0 if none."""
    if isinstance(start, ByAgent):
        return len(start.chances)
    return len(start.values) if isinstance(start, Given) and start.values.ndim else 0


def _in_node_order(values: Any, graph: Network | None, name: str) -> Any:
    """A dict, or on a network a pandas object, is matched to the nodes by its labels."""
    if graph is not None and hasattr(values, "iloc"):
        if not values.index.is_unique:
            raise ValueError(f"{name} has a repeated label in its index; give each node once")
        values = dict(zip(values.index, values.to_numpy(), strict=True))
    if not isinstance(values, Mapping):
        return values
    labels: Sequence[Any] = range(len(values)) if graph is None else graph.nodes
    if graph is None and values.keys() != set(labels):
        raise ValueError(f"{name} is a dict by node, but there is no network; give a list")
    for node in labels:
        if node not in values:
            raise ValueError(f"{name} has no value for node {node!r}; give one for every node")
    if len(values) > len(labels):
        stranger = next(iter(set(values) - set(labels)))
        raise ValueError(f"{name} names {stranger!r}, which is not a node of the network")
    return [values[node] for node in labels]


def _phases(phases: Any, graph: Network | None) -> Phases:
    if phases is None:
        return Uniform()
    if _is_function(phases):
        density = phases.pdf if _is_distribution(phases) else phases
        return Density(_function(density, "the density of phases"))
    values = real(_in_node_order(phases, graph, "phases"), "phases")
    if values.ndim > 1 or not values.size:
        raise ValueError("phases must be a density, one number, or one number per agent")
    values = fractions(values, "phases (ages divided by the period)")
    return Given(values - namespace(values).floor(values))


def _opinions(x0: Any, shares: Any, graph: Network | None) -> Opinions:
    if shares is not None:
        if x0 is not None:
            raise ValueError("give x0 for two opinions or shares for many, not both")
        return _many_opinions(shares, graph)
    if _is_function(x0):
        return ByPhase((_function(x0, "x0", 1.0),))
    x0 = fractions(0.5 if x0 is None else _in_node_order(x0, graph, "x0"), "x0")
    if x0.ndim > 1 or not x0.size:
        raise ValueError("x0 must be a number, a function of phase, or one opinion per agent")
    both = namespace(x0).stack([1 - x0, x0], axis=-1)
    return ByAgent(both) if x0.ndim else Scattered(both)


def _many_opinions(shares: Any, graph: Network | None) -> Opinions:
    if callable(shares):
        count = np.size(shares(0.5))
        shares = [lambda s, k=k, both=shares: both(s)[k] for k in range(count)]
    if isinstance(shares, list | tuple) and len(shares) > 1 and any(map(_is_function, shares)):
        profiles = tuple(
            _function(each if _is_function(each) else Constant(scalar(each, "shares")), "shares", 1)
            for each in shares
        )
        if not is_traced(profiles):
            s = np.concatenate([nodes(profile._pieces.edges) for profile in profiles])
            partition(np.stack([np.clip(p(s), 0, 1) for p in profiles], -1), "shares at each phase")
        return ByPhase(profiles)
    values = real(_in_node_order(shares, graph, "shares"), "shares")
    if values.ndim not in (1, 2) or not 2 <= values.shape[-1] <= MAX_OPINIONS:
        raise ValueError(f"shares must list the shares of 2 to {MAX_OPINIONS:,} opinions")
    values = partition(values, "shares")
    return ByAgent(values) if values.ndim == 2 else Scattered(values)


def _selection(selection: Any) -> Array | None:
    if selection is None:
        return None
    sigma = scalar(selection, "selection")
    return checked(sigma, abs(sigma) <= 1, f"selection must lie in [-1, 1], not {brief(sigma)}")


def _size(N: Any, graph: Network | None, phases: Phases, opinions: Opinions) -> int:
    claims = {
        "N": N is not None and whole(N, "N, the number of agents,", 2),
        "the network": graph is not None and len(graph.nodes),
        "the rates or phases": _per_agent(phases),
        "the opinions": _per_agent(opinions),
    }
    sizes = {source: size for source, size in claims.items() if size}
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"{size} from {source}" for source, size in sizes.items())
        raise ValueError(f"the number of agents differs: {listed}; make them agree or leave N out")
    return whole(next(iter(sizes.values()), PAPER_N), "N, the number of agents,", 2)
