"""Where a pushed share settles, and how fast, to relative accuracy even if that takes e^|α|.

Both come from sums of positive terms, once the ends are named so that α ≥ 0.
"""

import math

import numpy as np

from voter_theory.diffusion.share._galerkin import Forces
from voter_theory.numerics import Array, Arrays, concrete, frozen, namespace, scan

# Where α is hidden by jit or vmap, and at most.
_TRACED_ALPHA, _MOST_ALPHA = 1500.0, 1e5
_ROUNDS, _TRIALS = 4, 300


def stationary_mean(forces: Forces) -> Array:
    """The mean of ξ^(θ1−1) (1−ξ)^(θ0−1) e^(αξ), which is a mixture of Beta(θ1 + k, θ0)."""
    xp = namespace(forces)
    (alpha, theta0, theta1), k, valid = _upright(forces)
    total = xp.where(theta0 + theta1 > 0, theta0 + theta1, 1.0)
    means = (k - 1 + theta1) / (k - 1 + total)

    def include(state: Arrays, row: Arrays) -> tuple[Arrays, Arrays]:
        """From the last term back: the first one's part of the weight so far, and the mean."""
        (part, mean), (own, ratio) = state, row
        part = xp.maximum(part, xp.finfo(part.dtype).tiny ** 0.4)
        part = part / (part + ratio)
        return (part, part * own + (1 - part) * mean), ()

    last: Arrays = (xp.ones_like(means[-1]), means[-1])
    mean = scan(include, last, (means, alpha * means / k), reverse=True)[0][1]
    return xp.where(forces.alpha < 0, 1 - mean, mean) * valid


def slowest_rate(forces: Forces) -> Array:
    """The least eigenvalue λ but for the stationary law's; θ0 + θ1 without selection.

    A search brackets λ. From a μ just below it, Σ (λ_i − μ)⁻² is all but (λ − μ)⁻², and that
    gives the last digits and the derivatives.
    """
    xp = namespace(forces)
    forces, k, valid = _upright(forces)
    fixed = frozen(forces)
    limits = xp.finfo(valid.dtype)
    floor = 0.9 * math.log(limits.tiny)
    low, width = floor + 0 * frozen(valid), xp.log(1 + sum(fixed)) + 1 - floor
    for _ in range(_ROUNDS):
        width = width / _TRIALS
        below = _pivots(fixed, k, xp.exp(low + width * np.arange(_TRIALS)))[0] > 0
        low = low + width * (xp.sum(below.all(0)) - 1)
    found = low >= floor
    margin = xp.exp(low) * float(limits.eps) ** 0.45
    mu = xp.where(found, xp.exp(low) - margin, -1.0)
    _, first, second = _pivots(forces, k, mu, margin)
    squares = xp.where(found, xp.sum(first**2 + second), 1.0)
    return xp.where(found, mu + margin / xp.sqrt(squares), 0.0) * valid


def _pivots(forces: Forces, k: Array, mu: Array, unit: Array | None = None) -> Arrays:
    """The pivots p of −L − μ on the powers of z = 1 − ξ, which are all positive if μ < λ.

    L z^k = k (k − 1 + θ0) (z^(k−1) − z^k) + α k (z^(k+1) − z^k) − θ1 k z^k is a chain of births,
    deaths and losses. With a ``unit`` of μ, −p′/p and −p″/p follow.
    """
    xp = namespace(forces, mu)

    def eliminate(state: Arrays, row: Arrays) -> tuple[Arrays, Arrays]:
        birth, death, loss = row
        leak = loss - mu + birth * state[0]
        pivot = leak + death
        if unit is None:
            return (leak / pivot,), (pivot,)
        first, second = (unit + birth * state[1]) / pivot, birth * state[2] / pivot
        back = death / pivot
        return (leak / pivot, back * first, back * (second + 2 * first**2)), (pivot, first, second)

    rows = forces.alpha * k, k * (k - 1 + forces.theta0), forces.theta1 * k
    state: Arrays = (xp.zeros_like(mu + forces.alpha),) * (1 if unit is None else 3)
    return scan(eliminate, state, rows, reverse=True)[1]


def _upright(forces: Forces) -> tuple[Forces, Array, Array]:
    """The mirror image with α ≥ 0; k = 1, 2, ... past a Poisson(α) tail; NaN if that is too far."""
    xp = namespace(forces)
    mirror = Forces(-forces.alpha, forces.theta1, forces.theta0)
    pairs = zip(mirror, forces, strict=True)
    upright = Forces(*(xp.where(forces.alpha < 0, a, b) for a, b in pairs))
    known = concrete(upright.alpha)
    most = _TRACED_ALPHA if known is None else float(np.fmin(known, _MOST_ALPHA))
    k = np.arange(1.0, most + 10 * math.sqrt(most) + 30)
    return upright, k, xp.where(upright.alpha <= most, 1.0, np.nan) + 0 * sum(forces)
