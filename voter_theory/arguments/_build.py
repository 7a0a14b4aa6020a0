"""The arguments become a ``Model``, here and nowhere else. These are the rules that join them."""

from collections.abc import Mapping
from typing import Any, Unpack, cast

import numpy as np

from voter_theory import model
from voter_theory.arguments import _unused
from voter_theory.arguments._definitions import ARGUMENTS, ModelArguments, as_size
from voter_theory.arguments._forms import aligned
from voter_theory.arguments._group import Group, Rates
from voter_theory.arguments._rates import as_period, as_rate
from voter_theory.arguments._types import Periods, RateLike
from voter_theory.errors import InputError, about
from voter_theory.model import Network, Opinions, Phases
from voter_theory.numerics import Array, fractions, namespace, partition, scalar, with_defaults

PAPER_N = 500


@with_defaults
def build_model(
    rate: Rates, S: Periods | None = None, **given: Unpack[ModelArguments]
) -> model.Model:
    """Check each argument by its definition, and then how they fit together."""
    for name in given.keys() - ARGUMENTS.keys():
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    graph, groups = _network(given), _groups(rate)
    values = {"rate": None if groups else rate, **given}
    values = aligned(values) if graph is None else values
    members = groups or [Group(cast(RateLike, values["rate"]))]
    with about("rate"):
        rates = [as_rate(group.rate, graph) for group in members]
    with about("S"):
        periods = [
            as_period(S if g.S is None else g.S, r) for g, r in zip(members, rates, strict=True)
        ]
        rates = [
            r._lasting(own) if isinstance(r, model.Bands) else r
            for r, own in zip(rates, periods, strict=True)
        ]
    parts = _checked(values, graph)
    phases, opinions = parts.get("phases", model.Uniform()), _opinions(parts)
    if static := next((each for each in rates if isinstance(each, model.PerAgent)), None):
        if groups or "phases" in parts or isinstance(opinions, model.ByPhase):
            raise InputError("agents with one static rate each have no phases and no groups")
        phases = model.Given((np.arange(len(static.rates)) + 0.5) / len(static.rates))

    cohorts = tuple(
        model.Cohort(own, period, share, *_group_start(group, phases, opinions))
        for group, own, period, share in zip(
            members, rates, _broadcast(periods), _group_shares(members), strict=True
        )
    )
    counts = {cohort.opinions.count for cohort in cohorts}
    if len(counts) > 1:
        raise InputError(f"every group needs the same number of opinions, not {sorted(counts)}")
    many = "shares" in parts or any(group.shares is not None for group in members)
    size = _size(parts.get("N"), graph, phases, opinions)
    _unused.warn_if_overridden({"S": S, **given}, members)
    _unused.warn_if_period_is_idle(S, members, rates)
    if graph is None and "N" not in parts and not _per_agent(phases):
        _unused.warn_if_meant_as_sweep(opinions, "shares" if many else "x0")
    return model.Model(cohorts, parts.get("selection"), size, graph, bool(groups), many)


def _checked(given: Mapping[str, object], graph: Network | None) -> dict[str, Any]:
    """The part of the model that each argument gives, if it was given."""
    parts = {}
    for name, argument in ARGUMENTS.items():
        if argument.check and given.get(name) is not None:
            with about(name):
                parts[name] = argument.check(given[name], graph)
    return parts


def _network(given: ModelArguments) -> Network | None:
    network, weight = given.get("network"), given.get("weight")
    if network is None and weight is not None:
        raise InputError("weight names an edge attribute, so it needs a network", argument="weight")
    with about("network"):
        return None if network is None else model.as_network(network, weight)


def _opinions(parts: Mapping[str, Opinions], default: Opinions | None = None) -> Opinions:
    if "x0" in parts and "shares" in parts:
        raise InputError("give x0 for two opinions or shares for many, not both", argument="x0")
    return parts.get("shares") or parts.get("x0") or default or model.Scattered(np.full(2, 0.5))


def _group_start(group: Group, phases: Phases, opinions: Opinions) -> tuple[Phases, Opinions]:
    """A group's own phases and opinions, or else the population's."""
    parts = _checked(vars(group), None)
    start = parts.get("phases", phases), _opinions(parts, opinions)
    for own, common, each, name in zip(
        start, (phases, opinions), ("phase", "opinion"), ("phases", "x0"), strict=True
    ):
        if own is not common and (_per_agent(own) or _per_agent(common)):
            cause = f"one {each} per agent goes to predict, with no {name} in any Group"
            raise InputError(cause, argument=name)
    return start


def _groups(rate: Rates) -> list[Group]:
    given = list(rate) if isinstance(rate, list | tuple) else [rate]
    groups = [each for each in given if isinstance(each, Group)]
    if groups and len(groups) < len(given):
        raise InputError("rate mixes groups with other things", "wrap each rate in a Group")
    return groups


def _broadcast(periods: list[Array]) -> list[Array]:
    try:
        shape = np.broadcast_shapes(*(S.shape for S in periods))
    except ValueError:
        raise InputError("the groups' arrays of S must have one shape") from None
    return [S if S.shape == shape else S + np.zeros(shape) for S in periods]


def _group_shares(groups: list[Group]) -> list[Array]:
    name = "a group's share"
    given = [None if g.share is None else fractions(scalar(g.share, name), name) for g in groups]
    missing = sum(share is None for share in given)
    xp = namespace(given)
    rest = xp.maximum(1 - sum(share for share in given if share is not None), 0) / max(missing, 1)
    shares = xp.stack([rest if share is None else share for share in given])
    return list(partition(shares, "the groups' shares"))


def _per_agent(start: Phases | Opinions) -> int:
    """How many agents are described one by one: 0 if none."""
    if isinstance(start, model.ByAgent):
        return len(start.chances)
    return len(start.values) if isinstance(start, model.Given) and start.values.ndim else 0


def _size(N: int | None, graph: Network | None, phases: Phases, opinions: Opinions) -> int:
    claims = {
        "N": N,
        "the network": graph is not None and len(graph.nodes),
        "the rates or phases": _per_agent(phases),
        "the opinions": _per_agent(opinions),
    }
    sizes = {source: size for source, size in claims.items() if size}
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"{size} from {source}" for source, size in sizes.items())
        raise InputError(
            f"the number of agents differs: {listed}", "make them agree or leave N out"
        )
    return as_size(next(iter(sizes.values()), PAPER_N))
