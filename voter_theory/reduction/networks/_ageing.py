"""The graph's cascade and the agents' rates together give the time spent at each level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.numerics import Array, Numeric, kernel, namespace, record, summed
from voter_theory.reduction.networks._cascade import Cascade
from voter_theory.reduction.waiting import Waiting


@record
class Ageing:
    """The averages of τ that the correction needs. The last two have a last axis of cohorts.

    Attributes:
        mean: τ0, as a walker on this graph sees it.
        contrast: r0 τ0, which is 1 for equal rates and more otherwise.
        square: ⟨τ²⟩ / τ0².
        variances: The parts of Var τ / τ0² that are due to phase. The rest never changes.
        periods: The S with which each of those parts changes.
    """

    mean: Array
    contrast: Array
    square: Array
    variances: Array
    periods: Array


class Levels(NamedTuple):
    """The times with k = 2, 3, ... lineages. The diffusion's ``Stages`` describes the fields."""

    unit: Array
    times: Array
    variances: Array
    draws: Array
    fewest: Numeric


def no_ageing(tau0: Numeric) -> Ageing:
    """Agents who all have one constant rate, 1/τ0."""
    one = namespace(tau0).ones_like(tau0)
    return Ageing(one * tau0, one, one, 0 * one[..., None], one[..., None])


@kernel()
def ageing(
    waitings: Sequence[Waiting],
    periods: Sequence[Array],
    fractions: Sequence[Array],
    weights: Array,
) -> Ageing:
    """Average over the walk's modes, given each cohort's τ at the periods μ S on a last axis.

    A mode that relaxes at rate μ responds to r as the well-mixed population does at period μ S.
    """
    xp = namespace(waitings, fractions)
    # An empty cohort counts for nothing, and otherwise an infinite τ0 stops the clock.
    stuck = [xp.isinf(w.tau0) for w in waitings]
    never = sum(f * s.any(-1) for f, s in zip(fractions, stuck, strict=True)) > 0
    taus = [
        w.tau.with_values(xp.where(s[..., None, None], 1.0, w.tau.values))
        for w, s in zip(waitings, stuck, strict=True)
    ]
    mean = summed(f * (tau.mean() @ weights) for f, tau in zip(fractions, taus, strict=True))
    square, variances = xp.zeros(()), []
    for f, tau in zip(fractions, taus, strict=True):
        relative = tau.with_values(tau.values / mean[..., None, None, None])
        second = relative.with_values(relative.values**2).mean() @ weights
        square = square + f * second
        variances.append(f * (second - (relative.mean() @ weights) ** 2))
    r0 = sum(f * w.r0 for f, w in zip(fractions, waitings, strict=True))
    return Ageing(
        xp.where(never, np.inf, mean),
        xp.where(never, 1.0, r0 * mean),
        square,
        xp.stack(variances, axis=-1),
        xp.stack(periods, axis=-1),
    )


@kernel()
def level_times(cascade: Cascade, rates: Ageing) -> Levels:
    """The mean time t_k with k lineages, for agents with these rates."""
    xp = namespace(cascade, rates)
    tau0, contrast = xp.where(xp.isinf(rates.mean), 1.0, rates.mean), rates.contrast
    # A hub holds a lineage for its own τ, so it fills up sooner by the factor ⟨τ²⟩ / τ0².
    crowd = xp.log1p(xp.abs(cascade.others) * rates.square[..., None])
    hubs = xp.exp(xp.sign(cascade.others) * xp.interp(crowd, cascade.grid, cascade.saturation))
    # The copied agent is the slower, and moves first with chance ½ / √(r0 τ0) rather than ½.
    escape = 1 + cascade.asymmetry * (1 - contrast**-0.5) / 2
    times = cascade.times / hubs / escape[..., None]
    # A few hubs' phases set the rate of a run, and the mean of 1/rate exceeds 1/mean. It is
    # larger by the relative variance, but never by more than if one agent set the rate alone.
    dominance = xp.interp(crowd * (cascade.others > 0), cascade.grid, cascade.dominance)
    variance = _frozen_variance(rates, tau0 * times.sum(-1))[..., None] * dominance
    variance = variance / (1 + variance / contrast[..., None])
    return Levels(rates.mean, times * (1 + variance), variance, cascade.draws, cascade.fewest)


def _frozen_variance(rates: Ageing, T: Array) -> Array:
    """The part of Var τ / τ0² that lasts a run: of a cycle's, 1 / [1 + (2πT/S)²]."""
    xp = namespace(rates, T)
    static = xp.isinf(rates.periods)
    S = xp.where(static, 1.0, rates.periods)
    turn = 2 * np.pi * T[..., None]
    averaged = xp.where(static, 0.0, (turn / xp.hypot(S, turn)) ** 2)
    return rates.square - 1 - (rates.variances * averaged).sum(-1)
