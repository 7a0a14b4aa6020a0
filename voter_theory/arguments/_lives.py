"""The arguments ``influence``, ``survival``, ``reset`` and ``update``, and how they fit a model."""

import dataclasses
import functools
from collections.abc import Mapping

import numpy as np

from voter_theory import model
from voter_theory.arguments._forms import as_function, in_node_order, is_function
from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.model import Cohort, Model, Network, Rate, by_age, is_distribution, survey_of
from voter_theory.numerics import Array, checked, invalid, is_traced, namespace, nodes, real

_BY_AGE = "values by age are {}", Mention("table", python="a table(ages, values)")
_GRID = np.linspace(0, 1, 257)[:-1]  # where a traced function is checked


def as_influence(value: object, graph: Network | None) -> Rate:
    if is_distribution(value):
        return model.within(model.Quantiles.of(value), "the distribution of influence")
    if is_function(value):
        return as_function(value, "influence")
    if graph is None and isinstance(value, Mapping):
        raise InputError("a dict of influence by node needs a network", *_BY_AGE)
    values = real(in_node_order(value, graph, "influence"), "influence")
    if values.ndim > 1 or not values.size:
        raise InputError("influence by agent is a flat list, with one value for each", *_BY_AGE)
    valid = ((values >= 0) & (values < np.inf)).all()
    values = checked(values, valid, "influence", "must be finite and not negative")
    return model.PerAgent(values) if values.ndim else model.Constant(values)


def as_survival(value: object, _: Network | None) -> Rate:
    if is_distribution(value):
        value = getattr(value, "sf" if hasattr(value, "sf") else "ccdf")
    if is_function(value):
        return _never_rising(as_function(value, "survival"))
    if isinstance(value, Mapping) or (number := real(value, "survival")).ndim:
        raise InputError("survival is a function of phase, and not one value per agent", *_BY_AGE)
    number = checked(number, (number > 0) & (number < np.inf), "survival", "must be positive")
    if not is_traced(number) and number < 1:
        cause = f"survival has any scale, so {number:g} means what 1 does: all live one period"
        remedy = f"for a steady risk of death give a formula such as '{number:g}^s'"
        warn(InputWarning(cause, remedy, argument="survival"))
    return model.Constant(number)


def as_reset(value: object, _: Network | None) -> str:
    if not isinstance(value, str) or value != "change":
        raise invalid("reset", f"must be 'change' or left out, not {value!r:.40}")
    return value


def as_update(value: object, graph: Network | None) -> str:
    if not isinstance(value, str) or value not in model.UPDATES:
        raise invalid("update", f"must be one of {model.UPDATES}, not {value!r:.40}")
    if graph is None and value != "voter":
        cause = Mention("update", value), " needs a network"
        raise InputError(cause, "in a well-mixed population all three rules are the same")
    return value


def check_lives(built: Model) -> Model:
    """Refuse what is meaningless in combination. With traced values, make S NaN instead."""
    cohorts = built.cohorts
    if built.reset and not any(by_age(c.rate) or _fades(c) for c in cohorts):
        cause = Mention("reset", "change"), " has no effect on a rate that ignores the phase"
        warn(InputWarning(cause, "give a function of s, such as '1 - 0.9*s'", argument="reset"))
    if not any(c.influence or c.survival for c in cohorts):
        return built
    heard = functools.reduce(lambda a, b: a | b, (_is_heard(c) & (c.share > 0) for c in cohorts))
    fault = "is zero for everyone alive, so nobody can be copied", "it must be positive for some"
    valid = []
    for cohort in cohorts:
        S = checked(cohort.S, heard, "influence", *fault)
        valid.append(dataclasses.replace(cohort, S=_checked_life(cohort, S)))
    return _in_the_weights(dataclasses.replace(built, cohorts=tuple(valid)))


def _in_the_weights(built: Model) -> Model:
    """A fixed, positive influence for each node becomes part of the network."""
    influence = built.cohorts[0].influence
    if built.network is None or not isinstance(influence, model.PerAgent) or is_traced(influence):
        return built
    if influence.rates.min() <= 1e-12 * influence.rates.max():
        return built
    network = model.with_influence(built.network, np.asarray(influence.rates))
    cohorts = tuple(dataclasses.replace(cohort, influence=None) for cohort in built.cohorts)
    return dataclasses.replace(built, network=network, cohorts=cohorts, reweighted=True)


def _fades(cohort: Cohort) -> bool:
    return cohort.survival is None and by_age(cohort.influence)


def _phases(*functions: Rate | None) -> np.ndarray:
    """Phases that show each piece of these functions, and of their product."""
    given = [f for f in functions if f is not None]
    if is_traced(given):
        return _GRID
    edges = np.unique(np.concatenate([[0, 1], *(survey_of(f).pieces.edges for f in given)]))
    # A jump is placed only to within rounding, and nobody lives in the sliver beside it.
    return np.asarray(nodes(edges))[np.diff(edges) > 1e-13].ravel()


def _is_heard(cohort: Cohort) -> Array | np.bool:
    if isinstance(cohort.influence, model.PerAgent):
        return (cohort.influence.rates > 0).any()
    if cohort.influence is None or model.is_static(cohort.influence):
        return np.True_
    s = _phases(cohort.influence, cohort.survival)
    return (cohort.influence(s) * cohort.alive(s) > 0).any()


def _never_rising(survival: Rate) -> Rate:
    if is_traced(survival):
        return survival
    s = np.append(0, _phases(survival))
    values = survival(s)
    rise = values - np.minimum.accumulate(values)
    if (rising := rise > max(1e-11, 16 * survival._eps) * values.max()).any():
        edges, ages = survey_of(survival).pieces.edges, model.ages_of(survival)
        first = max(edges[edges <= s[rising.argmax()]][-1], s[rising.argmax() - 1])
        where = f"age {ages[0] + first * (ages[1] - ages[0]):.3g}" if ages else f"s = {first:.3g}"
        raise InputError(
            f"survival rises near {where}, but it is the share of the newborn who are still alive",
            "from each age's chance of death q, take the running product of 1 - q",
        )
    return survival


def _checked_life(cohort: Cohort, S: Array) -> Array:
    """S, after checking that a cohort's survival suits its influence and its start."""
    survival, phases = cohort.survival, cohort.phases
    if survival is None:
        return S
    if isinstance(cohort.influence, model.Quantiles):
        cause = "static influence from a distribution cannot go with survival"
        raise InputError(cause, "draw one value for each agent", argument="influence")
    if is_traced(survival):
        alive = cohort.alive(_GRID)
        falls = (namespace(alive).diff(alive) <= 1e-6).all() & (alive[-1] >= 0)
        S = checked(S, falls & (survival(0.0) > 0), "survival", "must not rise")
    fault = "phases", "include ages that nobody reaches, since survival is zero there"
    if isinstance(phases, model.Given):
        return checked(S, (cohort.alive(phases.values) > 0).all(), *fault)
    if isinstance(phases, model.Density):
        s = _phases(phases.profile, survival)
        return checked(S, ((cohort.alive(s) > 0) | (phases.profile(s) <= 0)).all(), *fault)
    return S
