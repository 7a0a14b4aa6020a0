"""The mean and the deviation of the time for each winner, from the ancestors' numbers.

All agree on an opinion of share x at time t with chance E[x^K], where K is the number of their
ancestors t earlier. The diffusion is the case in which K follows Kingman's coalescent.
"""

from typing import NamedTuple

import numpy as np

from voter_theory.diffusion.laws._law import Law
from voter_theory.numerics import Array, Numeric, kernel, namespace


class Spread(NamedTuple):
    """A mean and a standard deviation, with a last axis of winners."""

    mean: Array
    deviation: Array

    @staticmethod
    def of(first: Array, second: Array) -> "Spread":
        """From the first two moments."""
        xp = namespace(first, second)
        return Spread(first, xp.sqrt(xp.maximum(second - first**2, 1e-4 * first**2)))


@kernel()
def plain_spread(law: Law, x: Array, y: Array) -> Spread:
    """The law's own, given that a share x wins against y."""
    return Spread.of(*(law.winner_moment(n, x, y) for n in (1, 2)))


@kernel()
def spread_by_levels(times: Array, draws: Array, x: Array) -> Spread:
    """From the mean times t_k with k = 2, 3, ... ancestors, who agree as ``draws`` draws do.

    Level k counts with chance q_k = 1 − x^(draws − 1), and then so does every higher one:
    E T = Σ q_k t_k and E T² = 2 Σ q_k t_k Σ_(j ≥ k) t_j.
    """
    xp = namespace(times, x)
    counted = -xp.expm1((draws - 1) * xp.log(x)[..., None]) * times
    return Spread.of(counted.sum(-1), 2 * counted @ xp.cumsum(times[::-1])[::-1])


@kernel()
def reading(counts: Array, strength: Numeric) -> Array:
    """The u at which the diffusion has so many ancestors: k = α / (e^(αu) − 1), or 1/u."""
    xp = namespace(counts, strength)
    alpha = xp.maximum(strength, 1e-6)
    return xp.log1p(alpha / xp.maximum(counts, 1e-12)) / alpha


@kernel()
def uncrowded(counts: Array, crowding: Array, strength: Array, x: Array) -> Array:
    """The counts that give the diffusion a sweep with this ``crowding``, in place of its own."""
    xp = namespace(counts, crowding, strength, x)
    return counts * crowding * (x + (1 - x) * xp.exp(-strength * reading(counts, strength)))


@kernel()
def spread_on_clock(law: Law, x: Array, times: Array, u: Array, unopposed: Array) -> Spread:
    """For a cdf that is the law's at u, times the chance that no straggler is left.

    The last three have a first axis of time, on which the times grow smoothly.
    """
    xp = namespace(law, x, times, u, unopposed)
    late = 1 - law.winner_cdf(xp.clip(u, 1e-9, 1e3), x) * unopposed
    t, late = xp.append(0.0, times), xp.concatenate([xp.ones_like(late[:1]), late])
    weights = xp.gradient(t) * np.where(np.arange(len(t)) == 0, 0.5, 1.0)
    return Spread.of(weights @ late, 2 * t * weights @ late)
