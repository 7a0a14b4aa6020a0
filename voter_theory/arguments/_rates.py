"""The arguments ``rate`` and ``S``."""

from collections.abc import Mapping

import numpy as np

from voter_theory.arguments._forms import as_function, in_node_order, is_distribution, is_function
from voter_theory.errors import InputError, Mention
from voter_theory.model import Constant, Network, PerAgent, Quantiles, Rate, rate_values, within
from voter_theory.numerics import Array, brief, checked, positive, real

BY_AGE = "rates that change with age are {}", Mention("table", python="a table(ages, rates)")


def as_rate(value: object, graph: Network | None) -> Rate:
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
    return Constant(positive(numbers, "the rate r0"))


def as_period(S: object, rate: Rate) -> Array:
    static = isinstance(rate, PerAgent | Quantiles)
    if S is None:
        S = np.inf if static or isinstance(rate, Constant) else rate.period
    if S is None:
        raise InputError(("S, the period of the rate, is needed: for example ", Mention("S", 32)))
    S = real(S, "S")
    if not S.size:
        raise InputError("S is empty", "give at least one period")
    S = checked(S, S >= 0, "S", f"is a period, so it must be zero or more, not {brief(S)}")
    return np.full(S.shape, np.inf)[()] if static else S
