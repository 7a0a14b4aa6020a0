"""Quantiles of a law, by Newton's method inside a bracket, with implicit derivatives."""

from typing import Any

import jax
import numpy as np

from voter_theory._arrays import Array, frozen, is_traced, namespace
from voter_theory.diffusion._batch import log
from voter_theory.diffusion._law import Law

# Bisection alone would reach the last bit of ln u in 62 steps.
_MAX_STEPS = 80


def quantile(law: Law, q: Array, given: int | None) -> Array:
    """The u with cdf(u) = q, for 0 < q < 1. It is arbitrary for a law that is settled."""
    xp = namespace(law, q)
    settled = law.settled(given)
    mean = xp.where(settled, 1.0, frozen(law).moment(1, given))
    start = xp.log(mean) + xp.zeros_like(q)
    lower = q < 0.5
    target = log(xp.where(lower, q, 1 - q))

    def miss(log_u: Array, law: Law, target: Array) -> tuple[Array, Array]:
        """How far the logarithm of the smaller tail is from its target, and the slope of that."""
        cdf, sf, slope = law.tails(xp.exp(log_u), given)
        tail = xp.where(settled, 1.0, xp.where(lower, cdf, sf))
        gap = xp.where(lower, 1.0, -1.0) * (log(tail) - target)
        return xp.where(settled, log_u, gap), xp.where(settled, 1.0, slope / tail)

    def solve(_: Any, start: Array) -> Array:
        return _newton(lambda v: miss(v, *frozen((law, target))), start, frozen(target), lower)

    if not is_traced(law, q):
        return np.exp(solve(None, start))
    return xp.exp(
        jax.lax.custom_root(
            lambda v: miss(v, law, target)[0], start, solve, lambda g, b: b / g(xp.ones_like(b))
        )
    )


def _newton(miss: Any, start: Array, target: Array, lower: Array) -> Array:
    """The root in ln u of an increasing function, from the logarithm of the mean."""
    xp = namespace(start, target)
    limits = xp.finfo(start.dtype)
    tolerance = float(limits.eps) ** 0.6  # The step after one this small is below rounding.

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, v, low, high, done = state
        gap, slope = miss(v)
        low, high = xp.where(gap < 0, v, low), xp.where(gap < 0, high, v)
        # A tail's logarithm is nearly linear in 1/u on the left, and in u on the right.
        side = xp.where(lower, -1.0, 1.0)
        ratio = -side * gap / slope
        new = v + xp.where(xp.abs(gap) < 1, -gap / slope, side * xp.log1p(ratio))
        new = xp.where((ratio < -0.5) | xp.isnan(new), v - gap / slope, new)
        small = xp.abs(new - v) < tolerance
        new = xp.where(small | ((new > low) & (new < high)), new, (low + high) / 2)
        finished = small | (high - low < float(limits.eps) * (1 + xp.abs(v))) | xp.isnan(gap)
        return count + 1, xp.where(done, v, new), low, high, done | finished

    def unfinished(state: tuple[Array, ...]) -> Array:
        return (state[0] < _MAX_STEPS) & ~xp.all(state[-1])

    # No law here decays more slowly than 3 e^(−2u), so sf(500) underflows.
    low, high = (xp.full_like(start, np.log(float(u))) for u in (limits.tiny, 500))
    state: tuple[Array, ...] = (0, start, low, high, xp.zeros(start.shape, bool))
    if xp is not np:
        return jax.lax.while_loop(unfinished, step, state)[1]
    while unfinished(state):
        state = step(state)
    return state[1]
