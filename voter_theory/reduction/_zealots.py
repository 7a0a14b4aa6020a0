"""Agents whose rate is zero are zealots. The theory sets them apart from those who update."""

import dataclasses
from typing import NamedTuple

import numpy as np

from voter_theory.errors import no_theory
from voter_theory.model import ByAgent, ByPhase, Cohort, Constant, Given, Model, PerAgent, Scattered
from voter_theory.numerics import Array, Numeric, concrete, namespace, summed
from voter_theory.reduction._neglected import whole_parts
from voter_theory.reduction.waiting import sampled, waitings_of_lives


class Zealots(NamedTuple):
    """A model in which such agents have become ``zealots``.

    Attributes:
        model: The others. A group of zealots keeps its place, but is empty.
        presence: 1, with the derivative of the logarithm of their number.
        kept: Which of the listed agents they are, if agents have a rate each.
        drawn: Whether the zealots' opinions differ from run to run.
    """

    model: Model
    presence: Numeric = 1
    kept: np.ndarray | None = None
    drawn: bool = False


def set_apart(model: Model) -> Zealots:
    """The model as it is, if no rate is known to be zero."""
    rate = model.cohorts[0].rate
    rates = concrete(rate.rates) if isinstance(rate, PerAgent) else None
    listed = rates is not None and (rates == 0).any()
    if not listed and not any(cohort.never_updates for cohort in model.cohorts):
        return Zealots(model)
    if model.network is not None:
        raise no_theory("agents of rate zero on a network", argument="rate")
    if np.any(concrete(model.pushes.get("noise", 0)) != 0):
        raise no_theory("noise among agents of rate zero, whom it alone moves", argument="noise")
    found = _groups(model) if rates is None else _listed(model, rates > 0)
    if found.model.N < 2:
        raise no_theory("fewer than two agents who update", argument="rate")
    if concrete(found.model.pushes["zealots"].sum()) == 0 and found.model.N < model.N:
        raise no_theory("agents of rate zero whom nobody copies", argument="influence")
    return found


def _listed(model: Model, kept: np.ndarray) -> Zealots:
    cohort, N = model.cohorts[0], int(kept.sum())
    assert isinstance(cohort.rate, PerAgent)
    opinions, influence = cohort.opinions, cohort.influence
    heard: Array = np.ones(model.N - N)
    if isinstance(influence, PerAgent):
        heard = influence.rates[~kept] / influence.rates[kept].mean()
        influence = PerAgent(influence.rates[kept])
    if isinstance(opinions, ByAgent):
        chances, opinions = opinions.chances[~kept], ByAgent(opinions.chances[kept])
    else:
        assert isinstance(opinions, Scattered)
        chances = opinions.shares + np.zeros((len(heard), 1))
    others = dataclasses.replace(
        cohort,
        rate=PerAgent(cohort.rate.rates[kept]),
        phases=Given((np.arange(N) + 0.5) / N),
        opinions=opinions,
        influence=influence,
    )
    drawn = _in_doubt(chances) or not isinstance(influence, PerAgent | Constant | None)
    return Zealots(_joined(model, [others], N, heard @ chances), 1, kept, drawn)


def _groups(model: Model) -> Zealots:
    """A run has whole numbers of zealots, and so has the theory: there are often only a few."""
    cohorts, first = model.cohorts, model.cohorts[0]
    if isinstance(first.influence, PerAgent) or np.ndim(getattr(first.phases, "values", 0)):
        raise no_theory("a group of rate zero with one phase or influence for each agent")
    shares = [cohort.share for cohort in cohorts]
    given = namespace(shares).stack(shares)
    sizes = whole_parts(given, model.N)
    still = np.array([cohort.never_updates for cohort in cohorts])
    active, known = sizes @ (1.0 * ~still), concrete(sizes)
    if known is None:
        raise no_theory("a group of rate zero whose share jit or vmap hides", argument="share")
    N, given = int(known @ ~still), given * ~still
    if isinstance(first.opinions, ByAgent):
        scattered = Scattered(first.opinions.chances.mean(0))
        cohorts = tuple(dataclasses.replace(c, opinions=scattered) for c in cohorts)
    others = [
        dataclasses.replace(c, share=x, rate=Constant(np.ones(())) if zealous else c.rate)
        for c, x, zealous in zip(cohorts, given / given.sum(), still, strict=True)
    ]
    waitings = waitings_of_lives(others) if first.influence else None
    counts, drawn = [], False
    for g in np.flatnonzero(still):
        start, size = model.cohorts[g].opinions, int(known[g])
        if isinstance(start, Scattered):
            held = whole_parts(start.shares, size) * sizes[g] / max(size, 1)
        else:
            chances = _mean_chances(start)
            held, drawn = chances * sizes[g], drawn or (size > 0 and _in_doubt(chances))
        if waitings is not None:
            held = held * waitings[g].r.with_values(waitings[g].lives.influence).mean()
            drawn |= not isinstance(cohorts[g].influence, Constant)
        counts.append(held)
    return Zealots(_joined(model, others, N, summed(counts)), active / max(N, 1), None, drawn)


def _mean_chances(start: ByAgent | ByPhase) -> Array:
    if isinstance(start, ByAgent):
        return start.chances.mean(0)
    means = [sampled(profile).mean() for profile in start.profiles]
    return namespace(means).stack([1 - means[0], means[0]] if len(means) == 1 else means)


def _in_doubt(chances: Array) -> bool:
    known = concrete(chances)
    return known is not None and bool(((known > 0) & (known < 1)).any())


def _joined(model: Model, cohorts: list[Cohort], N: int, zealots: Array) -> Model:
    """Zealots that were given have the mean influence of all agents, these included."""
    given = model.pushes.get("zealots", 0.0) * (N + zealots.sum()) / model.N
    return dataclasses.replace(model, cohorts=tuple(cohorts), N=N, zealots=given + zealots)
