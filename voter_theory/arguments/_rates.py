"""The arguments ``rate`` and ``S``."""

from collections.abc import Mapping, Sequence

import numpy as np

from voter_theory.arguments._forms import as_function, in_node_order, is_function
from voter_theory.errors import InputError, Mention
from voter_theory.model import (
    Cohort,
    Constant,
    Intervals,
    Network,
    PerAgent,
    Quantiles,
    Rate,
    by_age,
    is_distribution,
    is_static,
    rate_values,
    within,
)
from voter_theory.numerics import Array, brief, checked, real

BY_AGE = "rates that change with age are {}", Mention("table", python="a table(ages, rates)")


def as_rate(value: object, graph: Network | None) -> Rate:
    """A rate. It may be zero, for zealots or for agents whose successors still copy."""
    if isinstance(value, Intervals):
        return Constant(1 / value.moments[0])
    if is_distribution(value):
        return within(Quantiles.of(value), "the distribution of rates")
    if is_function(value):
        return as_function(value, "the rate")
    if graph is None and isinstance(value, Mapping):
        raise InputError("a dict of rates by node needs a network", *BY_AGE)
    value = in_node_order(value, graph, "rate")
    numbers = real(value, "rate (a function of phase, or static rates)")
    if numbers.ndim > 1:
        raise InputError("static rates are a flat list, one for each agent", *BY_AGE)
    if numbers.ndim:
        return PerAgent(rate_values(numbers, "the rates"))
    valid = (numbers >= 0) & (numbers < np.inf)
    return Constant(checked(numbers, valid, "the rate r0", "must be finite and not negative"))


def require_updates(cohorts: Sequence[Cohort]) -> None:
    """Someone must update or be born."""
    if all(cohort.never_updates for cohort in cohorts):
        remedy = "a rate of zero needs births, so give {}"
        cause = "the rate r0 must be positive, not 0"
        raise InputError(cause, remedy, Mention("survival"), argument="rate")


def as_period(S: object, rate: Rate, influence: Rate | None, survival: Rate | None) -> Array:
    """The period of a cohort, whose tables already span the same ages."""
    timed = [f for f in (rate, influence) if f and by_age(f)] + ([survival] if survival else [])
    if S is None:
        S = next((f.period for f in timed if f.period is not None), None) if timed else np.inf
    if S is None and not by_age(rate):
        raise InputError(
            ("S, the longest life or the period, is needed: for example ", Mention("S", 80))
        )
    if S is None:
        raise InputError(("S, the period of the rate, is needed: for example ", Mention("S", 32)))
    S = real(S, "S")
    if not S.size:
        raise InputError("S is empty", "give at least one period")
    S = checked(S, S >= 0, "S", f"is a period, so it must be zero or more, not {brief(S)}")
    if survival is not None:
        S = checked(S, S > 0, "S", "is the longest life when agents die, so it must be positive")
    return np.full(S.shape, np.inf)[()] if is_static(rate) else S
