"""Quantiles of a law, by Newton's method inside a bracket, with implicit derivatives."""

import functools

import jax
import numpy as np

from voter_theory.diffusion.laws._law import Law
from voter_theory.numerics import Array, Arrays, divide, is_traced, namespace, with_defaults

# Bisection alone would reach the last bit of ln u in 62 steps; Newton's method takes about 6.
_MAX_STEPS = 80
# The sf has underflowed by this many times the tail's own scale, or the neutral one's.
_LATEST = 1000.0


def quantile(law: Law, q: Array, given: int | None) -> Array:
    """The u with cdf(u) = q, for 0 < q < 1. It is arbitrary for a law that is settled."""
    return (_differentiable if is_traced(law, q) else _solve)(law, q, given)


def _solve(law: Law, q: Array, given: int | None) -> Array:
    """Match the logarithm of the smaller tail, as a function of v = ln u."""
    xp = namespace(law, q)
    start = xp.log(100 * law.onset(given)) + xp.zeros_like(q)
    limits = xp.finfo(start.dtype)
    tolerance = float(limits.eps) ** 0.6  # The step after one this small is below rounding.
    lower = q < 0.5
    side, target = xp.where(lower, -1.0, 1.0), xp.log(xp.where(lower, q, 1 - q))

    def step(state: Arrays) -> Arrays:
        count, v, low, high, done = state
        cdf, sf, slope = law.tails(xp.exp(v), given)
        tail = xp.where(lower, cdf, sf)
        gap = side * (target - xp.log(tail))
        low, high = xp.where(gap < 0, v, low), xp.where(gap < 0, high, v)
        # A tail's logarithm is nearly linear in 1/u on the left and in u on the right, so far
        # from the root the step is Newton's in that variable.
        move = -gap * tail / slope
        new = v + xp.where(
            (xp.abs(gap) > 1) & (side * move > 0), side * xp.log1p(side * move), move
        )
        small = xp.abs(new - v) < tolerance
        new = xp.where(small | ((new > low) & (new < high)), new, (low + high) / 2)
        finished = small | (high - low < float(limits.eps) * (1 + xp.abs(v))) | xp.isnan(gap)
        return count + 1, xp.where(done, v, new), low, high, done | finished

    def unfinished(state: Arrays) -> Array:
        return (state[0] < _MAX_STEPS) & ~xp.all(state[-1])

    # The onset's cdf of 1e-30 is beyond underflow a factor 16 earlier.
    low, high = start - np.log(1600), xp.log(_LATEST / xp.minimum(law.decay_rate(), 2)) + 0 * start
    state: Arrays = (xp.zeros((), int), start, low, high, law.settled(given) | xp.isnan(start))
    if xp is not np:
        return xp.exp(jax.lax.while_loop(unfinished, step, state)[1])
    while unfinished(state):
        state = step(state)
    return np.exp(state[1])


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
@with_defaults
def _differentiable(law: Law, q: Array, given: int | None) -> Array:
    return _solve(law, q, given)


@_differentiable.defjvp
@with_defaults  # JAX may call it after the caller has returned
def _implicit(given: int | None, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """cdf(u) = q gives du = (dq − d cdf) / pdf, which can itself be differentiated."""
    (law, q), (d_law, d_q) = primals, tangents
    u = _differentiable(law, q, given)
    tails, d_tails = jax.jvp(lambda law: law.tails(u, given), (law,), (d_law,))
    slope = jax.numpy.where(tails.slope == 0, 1.0, tails.slope)
    return u, u * divide(d_q - d_tails.cdf, slope)
