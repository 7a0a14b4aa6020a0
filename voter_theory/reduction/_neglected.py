"""Cheap estimates of what the large-N theory leaves out, as relative errors in T."""

import numpy as np

from voter_theory.model import ByAgent, apportion
from voter_theory.numerics import Array, concrete, frozen, namespace, summed
from voter_theory.reduction._finite_size import dispersion, effective_share
from voter_theory.reduction._reduce import Reduction


def sampling_error(reduction: Reduction, b: Array) -> Array:
    """δ = [b + (b − ½)/H] / N, the terms of order 1/N. It is 1 where their expansion fails."""
    shares, N = reduction.weighting.shares, reduction.voices
    xp, lead, H = namespace(shares, b), (b - 0.5) / N, _entropy(shares)
    return xp.minimum(b / N + lead / xp.maximum(H, lead), 1.0)


def _entropy(shares: Array) -> Array:
    xp = namespace(shares)
    return -xp.sum((1 - shares) * xp.log1p(-xp.where(shares == 1, 0.0, shares)), axis=-1)


def listener_error(reduction: Reduction) -> Array:
    """Agents with little influence must still be won over once the others agree.

    That takes their typical wait, times the logarithm of how many are left. Their number is
    about the factor by which unequal influence has shortened the time scale.
    """
    model, xp = reduction.model, namespace(reduction.model)
    if not model.has_lives or model.cohorts[0].influence is None:
        return np.zeros(model.shape)
    scale = reduction.size * reduction.weighting.tau0
    wait = square = xp.zeros(model.shape)
    for waiting, f in zip(reduction.waitings, reduction.fractions, strict=True):
        life, mean = waiting.lives, waiting.tau.with_values(waiting.lives.plain).mean()
        later = waiting.tau.with_values(life.plain * life.per_agent(life.plain)).mean()
        wait, square = wait + f * mean, square + f * later * xp.minimum(life.burstiness, 1e9)
    delay = square / wait * xp.log(xp.maximum(model.N * wait / scale, 1.0))
    # A sweep is quicker than drift, by about 2 ln α / α.
    alpha = xp.abs(0.0 if reduction.strength is None else reduction.strength)
    T = scale * _entropy(reduction.weighting.shares) / xp.sqrt(1 + alpha**1.5 / 30)
    return delay / xp.maximum(T, delay + 1e-30 * wait)


def slow_minority(reduction: Reduction) -> Array:
    """b without the part that is due to bursts, of which the lineages know only two moments."""
    if not any(cohort.intervals for cohort in reduction.model.cohorts):
        return reduction.dispersion
    return dispersion(reduction.waitings, reduction.fractions, reduction.voices, bursts=False)


def lag_error(reduction: Reduction) -> Array:
    """|σ (b − 1)|: slow agents lag behind a sweep. It takes Nσ ≫ 1 for there to be one."""
    sigma, b = reduction.model.selection, reduction.dispersion
    if sigma is None:
        return np.zeros(np.shape(b))
    sigma = namespace(sigma).abs(sigma)
    strength = sigma * reduction.voices
    return sigma * abs(b - 1) * strength / (strength + 4)


def whole_fractions(reduction: Reduction) -> list[Array]:
    """The groups' shares in whole agents, as runs have them, with the derivatives of the given."""
    N, fractions = reduction.model.N, reduction.fractions
    return list(whole_parts(namespace(fractions).stack(fractions), N) / N)


def whole_parts(shares: Array, total: int) -> Array:
    """Whole numbers that add up to ``total``, with the derivatives of ``shares * total``."""
    known, exact = concrete(shares), shares * total
    if known is None or np.isnan(known).any():
        return exact + frozen(namespace(exact).round(exact) - exact)
    return exact - frozen(exact) + apportion(known, total)


def rounding_error(reduction: Reduction) -> Array:
    """The theory's time scale over that of whole numbers of agents, less 1."""
    if not reduction.model.grouped:
        return np.zeros(reduction.model.shape)
    xp = namespace(reduction.model)
    waits = [xp.minimum(waiting.tau0, 1e30) for waiting in reduction.waitings]

    def scale(fractions: list[Array]) -> Array:
        tau0 = summed(f * wait for f, wait in zip(fractions, waits, strict=True))
        if not reduction.model.has_lives:
            return tau0
        return tau0 * effective_share(reduction.waitings, fractions)

    return scale(reduction.fractions) / scale(whole_fractions(reduction)) - 1


def plain_error(reduction: Reduction) -> Array:
    """All of these, for a prediction that does not trace lineages.

    With the terms of order 1/N included, δ² is left. But a start that depends on phase or group,
    and selection, have terms of the first order that the correction lacks.
    """
    model, delta = reduction.model, sampling_error(reduction, reduction.dispersion)
    if reduction.finite_size_terms is not None:
        complete = model.selection is None and model.scattered is not None
        delta = delta**2 if complete else namespace(delta).maximum(delta**2, delta / 2)
    rounding = rounding_error(reduction)
    slow = lag_error(reduction) + listener_error(reduction)
    return delta + slow + namespace(rounding).abs(rounding)


def starts_agreed(reduction: Reduction) -> Array:
    """Whether all agents agree from the start, and not just all who have any weight."""
    model, weighting = reduction.model, reduction.weighting
    start, agreed = model.cohorts[0].opinions, (weighting.shares > 0).sum(-1) == 1
    if isinstance(start, ByAgent):
        return agreed & (start.chances.min(0) == 1).any()
    return agreed & (weighting.pace is None or model.in_phase or model.scattered is not None)
