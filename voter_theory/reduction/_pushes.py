"""Mutation, noise and zealots: the rates κ_k at which they turn the weight to each opinion.

The mean of the weighted share obeys dξ_k/dt = κ_k − ξ_k Σ κ, so θ_k is κ_k times the time scale.
"""

import numpy as np

from voter_theory.numerics import Array, Numeric, namespace
from voter_theory.reduction._reduce import Reduction


def push_rates(reduction: Reduction, pooled: Numeric) -> Array:
    """κ_k = a_k + (ε_k + Z_k / N) / τ0, with a last axis of opinions.

    ``pooled`` is the factor on a lineage's wait τ0 that a sparse graph brings.
    """
    (noise, chances), weighting = _by_kind(reduction, reduction.corrected), reduction.weighting
    return noise + chances * (weighting.copies / (weighting.tau0 * pooled))[..., None]


def push_error(reduction: Reduction, endless: Array) -> Array:
    """What the diffusion leaves out when a push is not rare within one wait.

    A pushed agent is a jump, which widens the stationary law by a fraction b κ τ0. Where
    consensus comes, its time depends mostly on κ and far less on that.
    """
    xp, weighting = namespace(reduction.model), reduction.weighting
    b = xp.maximum(reduction.dispersion, 1.0)
    noise, chances = (x.sum() for x in _by_kind(reduction, reduction.corrected))
    crowded = chances / xp.maximum(_by_kind(reduction, True)[1].sum(), 1e-30) - (chances > 0)
    within_wait = noise * weighting.tau0 + chances * weighting.copies
    width = b * within_wait - chances * weighting.copies
    error = crowded + xp.where(endless, width, 0.25 * within_wait + width)
    if weighting.pace is None:
        return error
    # The pushes are taken to follow an uneven clock. Copies do, to within a wait; noise does not.
    period, edges, relative = weighting.pace
    lead = xp.abs(xp.cumsum(xp.diff(edges) * (relative - 1), axis=-1)).max(-1)
    return error + xp.minimum(period * lead * noise, 1.0)


def early_error(reduction: Reduction, theta: Array, endless: Array) -> Array:
    """Lineages that meet early, as in a community, escape pushes of total strength θ.

    This is a bound, since it takes such meetings to be instant.
    """
    xp, structure = namespace(reduction.model, theta), reduction.structure
    excess = (0.0 if structure is None else structure.early) * theta**2 / (1 + theta)
    return xp.where(endless, excess / (1 + excess), xp.log1p(excess) / (1 + xp.log1p(theta)))


def _by_kind(reduction: Reduction, corrected: bool) -> tuple[Array, Array]:
    """The noise, and the chance that an update is pushed: to first order in 1/N, or exactly."""
    model = reduction.model
    none = np.zeros(model.opinion_count)
    mutation, noise, zealots = (model.pushes.get(k, none) for k in ("mutation", "noise", "zealots"))
    N = reduction.presence * model.N
    if corrected:
        return noise, mutation + (1 - mutation.sum()) * zealots / (N - 1 + zealots.sum())
    return noise, mutation + zealots / N
