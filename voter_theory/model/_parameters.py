"""The numbers in a model that can be varied, by name."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from voter_theory.model._families import Constant
from voter_theory.model._population import (
    PUSHES,
    ByAgent,
    ByPhase,
    Cohort,
    Density,
    Model,
    Scattered,
    is_static,
)
from voter_theory.model._rate import Rate
from voter_theory.numerics import Array, namespace

_Visit: TypeAlias = Callable[[str, Array], Array]


def parameters(model: Model) -> dict[str, Array]:
    """Each parameter's value. That of S is 0, and stands for a shift of every S at once."""
    found: dict[str, Array] = {}
    _rebuilt(model, found.setdefault)
    return found


def varied(model: Model, values: Mapping[str, Array]) -> Model:
    """The model with other values of some parameters, which are not checked."""
    return _rebuilt(model, lambda name, value: values.get(name, value))


def _rebuilt(model: Model, visit: _Visit) -> Model:
    cohorts = [
        _cohort(cohort, model, visit, f"groups[{g}]." if model.grouped else "")
        for g, cohort in enumerate(model.cohorts)
    ]
    if model.grouped:
        old = namespace(model).stack([cohort.share for cohort in model.cohorts])
        new = [cohort.share for cohort in cohorts]
        shares = _in_proportion(old, namespace(new).stack(new))
        cohorts = [dataclasses.replace(c, share=x) for c, x in zip(cohorts, shares, strict=True)]
    given = {name: getattr(model, name) for name in ("selection", *PUSHES)}
    forces = {name: visit(name, value) for name, value in given.items() if value is not None}
    return dataclasses.replace(model, cohorts=tuple(cohorts), **forces)  # type: ignore[arg-type]


def _cohort(cohort: Cohort, model: Model, visit: _Visit, prefix: str) -> Cohort:
    S, share, intervals = cohort.S, cohort.share, cohort.intervals
    if intervals is None:
        rate = _function(cohort.rate, visit, prefix)
    else:
        new = {k: visit(f"{prefix}intervals.{k}", x) for k, x in intervals.parameters.items()}
        intervals = dataclasses.replace(intervals, **new)  # type: ignore[arg-type]
        rate = Constant(1 / intervals.moments[0])
    if cohort.has_period or not (is_static(rate) or intervals):
        S = S + visit(f"{prefix}S", np.zeros(()))
    influence, survival = cohort.influence, cohort.survival
    # One value for each agent is one array for all the groups.
    owner = "" if is_static(influence) else prefix
    influence = influence and _function(influence, visit, f"{owner}influence.")
    survival = survival and _function(survival, visit, f"{prefix}survival.")
    if model.grouped:
        share = visit(f"{prefix}share", share)
    phases, opinions = cohort.phases, cohort.opinions
    if isinstance(phases, Density):
        phases = Density(_function(phases.profile, visit, f"{prefix}phases."))
    if isinstance(opinions, ByPhase):
        names = [f"shares[{k}]" for k in range(opinions.count)] if model.many else ["x0"]
        pairs = zip(names, opinions.profiles, strict=False)
        opinions = ByPhase(tuple(_function(f, visit, f"{prefix}{name}.") for name, f in pairs))
    elif isinstance(opinions, ByAgent):
        opinions = ByAgent(_shares(opinions.chances, model, visit, ""))
    else:
        opinions = Scattered(_shares(opinions.shares, model, visit, prefix))
    return Cohort(rate, S, share, phases, opinions, influence, survival, intervals)


def _function(function: Rate, visit: _Visit, prefix: str) -> Rate:
    old = function.parameters
    new = {name: visit(prefix + name, value) for name, value in old.items()}
    return function if all(new[name] is old[name] for name in old) else function._replace(new)


def _shares(shares: Array, model: Model, visit: _Visit, prefix: str) -> Array:
    if model.many:
        return _in_proportion(shares, visit(f"{prefix}shares", shares))
    x0 = visit(f"{prefix}x0", shares[..., 1])
    return namespace(x0).stack([1 - x0, x0], axis=-1)


def _in_proportion(old: Array, new: Array) -> Array:
    """Shares on a last axis, in which what each gains is taken from the others in proportion.

    A share of 1 leaves the others no proportions, and they take equal parts.
    """
    xp, count = namespace(old, new), old.shape[-1]
    if count == 1:
        return old
    gain, whole = new - old, old == 1
    relative = xp.where(whole, 0.0, gain) / xp.where(whole, 1.0, 1 - old)
    equal = xp.where(whole, gain, 0.0) / (count - 1)
    by_others = [part.sum(-1, keepdims=True) - part for part in (relative, equal)]
    return new - old * by_others[0] - by_others[1]
