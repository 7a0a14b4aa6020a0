"""The numbers in a model that can be varied, by name."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from voter_theory.model._families import PerAgent
from voter_theory.model._function import Quantiles
from voter_theory.model._population import ByAgent, ByPhase, Cohort, Density, Model, Scattered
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
    # Raising one share lowers the others in proportion, as it does in predict.
    total = sum(cohort.share for cohort in cohorts)
    cohorts = [dataclasses.replace(cohort, share=cohort.share / total) for cohort in cohorts]
    selection = None if model.selection is None else visit("selection", model.selection)
    return dataclasses.replace(model, cohorts=tuple(cohorts), selection=selection)


def _cohort(cohort: Cohort, model: Model, visit: _Visit, prefix: str) -> Cohort:
    rate, S, share = _function(cohort.rate, visit, prefix), cohort.S, cohort.share
    if not isinstance(rate, PerAgent | Quantiles):
        S = S + visit(f"{prefix}S", np.zeros(()))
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
    return Cohort(rate, S, share, phases, opinions)


def _function(function: Rate, visit: _Visit, prefix: str) -> Rate:
    old = function.parameters
    new = {name: visit(prefix + name, value) for name, value in old.items()}
    return function if all(new[name] is old[name] for name in old) else function._replace(new)


def _shares(shares: Array, model: Model, visit: _Visit, prefix: str) -> Array:
    if model.many:
        shares = visit(f"{prefix}shares", shares)
        return shares / shares.sum(-1, keepdims=True)
    x0 = visit(f"{prefix}x0", shares[..., 1])
    return namespace(x0).stack([1 - x0, x0], axis=-1)
