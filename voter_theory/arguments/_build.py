"""The arguments become a ``Model``, here and nowhere else. These are the rules that join them."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Unpack, cast

import numpy as np

from voter_theory import model
from voter_theory.arguments import _unused
from voter_theory.arguments._common_ages import on_common_ages
from voter_theory.arguments._definitions import ARGUMENTS, ModelArguments, as_size
from voter_theory.arguments._forms import aligned
from voter_theory.arguments._group import Group, Rates
from voter_theory.arguments._lives import check_lives
from voter_theory.arguments._pushes import with_pushes
from voter_theory.arguments._rates import as_period, as_rate, require_updates
from voter_theory.arguments._types import Periods, RateLike
from voter_theory.errors import InputError, Mention, about
from voter_theory.model import Cohort, Network, Opinions, Phases, Rate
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
    parts = _checked(values, graph)
    shares = _group_shares(members)
    cohorts = [_cohort(g, S, x, parts, graph) for g, x in zip(members, shares, strict=True)]
    require_updates(cohorts)
    first, update = cohorts[0], parts.get("update", "voter")
    size = _size(parts.get("N"), graph, first)
    graph, factors = (None, None) if graph is None else model.as_voter_update(graph, update)
    _unused.warn_if_period_is_idle(S, members, cohorts)
    cohorts, activity = _with_own_rates(_joined(cohorts), factors, bool(groups), size)
    counts = {cohort.opinions.count for cohort in cohorts}
    if len(counts) > 1:
        raise InputError(f"every group needs the same number of opinions, not {sorted(counts)}")
    many = "shares" in parts or any(group.shares is not None for group in members)
    _unused.warn_if_overridden({"S": S, **given}, members)
    counted = any(map(_per_agent, (first.rate, first.phases, first.influence)))
    if graph is None and "N" not in parts and not counted:
        _unused.warn_if_meant_as_sweep(_opinions(parts), "shares" if many else "x0")
    selection, reset = parts.get("selection"), "reset" in parts
    built = model.Model(
        tuple(cohorts), selection, size, graph, bool(groups), many, activity, update, reset
    )
    return with_pushes(check_lives(built), parts)


def _cohort(
    group: Group, S: Periods | None, share: Array, parts: Mapping[str, Any], graph: Network | None
) -> Cohort:
    """A group's own arguments, or else the population's."""
    own = _checked(vars(group), None)
    for name, each in ("phases", "phase"), ("x0", "opinion"), ("influence", "influence"):
        mine, common = (
            x.get(name, x.get("shares") if name == "x0" else None) for x in (own, parts)
        )
        if mine is not None and (_per_agent(mine) or _per_agent(common)):
            cause = f"one {each} per agent goes to predict, with no {name} in any Group"
            raise InputError(cause, argument=name)
    found = {**parts, **own}
    reset, mortal = "reset" in parts, "survival" in found
    with about("rate"):
        rate = as_rate(group.rate, graph)
    S = S if group.S is None else group.S
    rate, influence, survival = on_common_ages(
        rate, found.get("influence"), found.get("survival"), S, reset
    )
    # The phases of static rates only number the agents, so ageing moves those rates elsewhere.
    ageing = mortal or model.by_age(influence)
    if ageing and isinstance(rate, model.Quantiles):
        cause = "static rates from a distribution cannot go with influence by phase or survival"
        raise InputError(cause, "draw one rate for each agent", argument="rate")
    with about("S"):
        timed = model.Constant(np.ones(())) if ageing and model.is_static(rate) else rate
        period = as_period(S, timed, influence, survival)
    opinions, phases = _opinions(own, _opinions(parts)), found.get("phases", model.Uniform())
    if reset and not mortal and "phases" not in found and not model.is_static(timed):
        if isinstance(opinions, model.ByPhase):
            alike = "with ", Mention("reset", "change"), " all start at phase 0"
            remedy = "give {} for opinions to depend on them"
            raise InputError(alike, remedy, Mention("phases"), argument="x0")
        phases = model.Given(np.zeros(()))
    intervals = group.rate if isinstance(group.rate, model.Intervals) else None
    return Cohort(rate, period, share, phases, opinions, influence, survival, intervals)


def _joined(cohorts: Sequence[Cohort]) -> list[Cohort]:
    """Cohorts with one shape of S, and an influence in all or in none."""
    if len(cohorts) == 1:
        return list(cohorts)
    unit = model.Constant(np.ones(())) if any(c.influence for c in cohorts) else None
    pairs = zip(cohorts, _broadcast([cohort.S for cohort in cohorts]), strict=True)
    return [dataclasses.replace(c, S=S, influence=c.influence or unit) for c, S in pairs]


def _with_own_rates(
    cohorts: list[Cohort], factors: Array | None, grouped: bool, N: int
) -> tuple[list[Cohort], Array | None]:
    """Where what differs by agent goes: into static rates if it can, or else into ``activity``."""
    first, rate = cohorts[0], cohorts[0].rate
    own = any(isinstance(cohort.rate, model.PerAgent) for cohort in cohorts)
    if isinstance(rate, model.PerAgent) and first.has_period and not grouped:
        activity = rate.rates if factors is None else rate.rates * factors
        return [dataclasses.replace(first, rate=model.Constant(np.ones(())))], activity
    phased = not isinstance(first.phases, model.Uniform) or isinstance(
        first.opinions, model.ByPhase
    )
    if own and (grouped or phased):
        raise InputError("agents with one static rate each have no phases and no groups")
    simple = not (grouped or phased or first.has_period or first.intervals)
    if factors is not None and simple and not isinstance(rate, model.Quantiles):
        rate, factors, own = model.Scaled.of(rate, factors), None, True
    if own:
        phases, S = model.Given((np.arange(N) + 0.5) / N), np.full(first.S.shape, np.inf)[()]
        cohorts = [dataclasses.replace(first, rate=rate, S=S, phases=phases)]
    return cohorts, factors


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
    if len(groups) == 1 and groups[0].share is None:
        return [np.ones(1)[0]]
    name = "a group's share"
    given = [None if g.share is None else fractions(scalar(g.share, name), name) for g in groups]
    missing = sum(share is None for share in given)
    xp = namespace(given)
    rest = xp.maximum(1 - sum(share for share in given if share is not None), 0) / max(missing, 1)
    shares = xp.stack([rest if share is None else share for share in given])
    return list(partition(shares, "the groups' shares"))


def _per_agent(start: Phases | Opinions | Rate | None) -> int:
    """How many agents are described one by one: 0 if none."""
    if isinstance(start, model.PerAgent):
        return len(start.rates)
    if isinstance(start, model.ByAgent):
        return len(start.chances)
    return len(start.values) if isinstance(start, model.Given) and start.values.ndim else 0


def _size(N: int | None, graph: Network | None, cohort: Cohort) -> int:
    claims = {
        "N": N,
        "the network": graph is not None and len(graph.nodes),
        "the rates": _per_agent(cohort.rate),
        "the phases": _per_agent(cohort.phases),
        "the opinions": _per_agent(cohort.opinions),
        "the influence": _per_agent(cohort.influence),
    }
    sizes = {source: size for source, size in claims.items() if size}
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"{size} from {source}" for source, size in sizes.items())
        raise InputError(
            f"the number of agents differs: {listed}", "make them agree or leave N out"
        )
    return as_size(next(iter(sizes.values()), PAPER_N))
