"""Mutation, noise and zealots: the rates κ_k at which they turn the weight to each opinion.

The mean of the weighted share obeys dξ_k/dt = κ_k − ξ_k Σ κ, so θ_k is κ_k times the time scale.
"""

import numpy as np

from voter_theory.numerics import Array, namespace
from voter_theory.reduction._reduce import Reduction


def push_rates(reduction: Reduction) -> Array:
    """κ_k = a_k + (ε_k + Z_k / N) / τ0, with a last axis of opinions."""
    noise, chances = _by_kind(reduction, reduction.corrected)
    return noise + chances * (reduction.weighting.copies / reduction.weighting.tau0)[..., None]


def push_error(reduction: Reduction, endless: Array) -> Array:
    """What the diffusion leaves out when a push is not rare within one wait.

    A pushed agent is a jump, which widens the stationary law by a fraction b κ τ0. Where
    consensus comes, its time depends mostly on κ and far less on that.
    """
    xp, weighting, b = namespace(reduction.model), reduction.weighting, reduction.dispersion
    noise, chances = (x.sum() for x in _by_kind(reduction, reduction.corrected))
    crowded = chances / xp.maximum(_by_kind(reduction, True)[1].sum(), 1e-30) - (chances > 0)
    within_wait = noise * weighting.tau0 + chances * weighting.copies
    width = b * within_wait - chances * weighting.copies
    error = crowded + xp.where(endless, width, 0.25 * within_wait + width)
    if weighting.pace is None:
        return error
    # The pushes are taken to follow an uneven clock, as only copying does when all are in phase.
    period, edges, relative = weighting.pace
    lead = xp.abs(xp.cumsum(xp.diff(edges) * (relative - 1), axis=-1)).max(-1)
    unclocked = noise + (0.0 if reduction.model.in_phase else chances / weighting.tau0)
    return error + xp.minimum(period * lead * unclocked, 1.0)


def _by_kind(reduction: Reduction, corrected: bool) -> tuple[Array, Array]:
    """The noise, and the chance that an update is pushed: to first order in 1/N, or exactly."""
    model = reduction.model
    none = np.zeros(model.opinion_count)
    mutation, noise, zealots = (model.pushes.get(k, none) for k in ("mutation", "noise", "zealots"))
    N = reduction.presence * model.N
    if corrected:
        return noise, mutation + (1 - mutation.sum()) * zealots / (N - 1 + zealots.sum())
    return noise, mutation + zealots / N
