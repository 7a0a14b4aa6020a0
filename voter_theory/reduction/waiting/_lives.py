"""τ(s) as the influence that an agent has left before its opinion is overwritten.

With influence c(s) and a density φ(s) of the living, y = φ τ obeys

    y′ = S (r y − c φ),

and is periodic, or ends at y(1) = 0 if agents die. The paper is the case c = φ = 1. Independent
intervals Δ between updates give the one wait τ = ⟨Δ²⟩ / 2⟨Δ⟩.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from voter_theory.model import Cohort, Constant, Intervals, PerAgent, Quantiles, Rate, by_age
from voter_theory.numerics import ORDER, PANEL, Array, Piecewise, kernel, namespace, summed, widths
from voter_theory.reduction.waiting._tau import Life, Waiting, on_one_mesh, solved


def waitings_of_lives(cohorts: Sequence[Cohort]) -> tuple[Waiting, ...]:
    """Each cohort's y, with the influence scaled to a mean of 1 over all the living."""
    return _in_one_scale([_waiting(c) for c in cohorts], [c.share for c in cohorts])


def _waiting(cohort: Cohort) -> Waiting:
    influence, xp = cohort.influence, namespace(cohort)
    mortal, burstiness = cohort.survival is not None, xp.ones(())
    if isinstance(cohort.rate, PerAgent):
        plain = _of_static(1 / cohort.rate.rates, cohort.S)
    elif cohort.intervals is not None:
        wait, burstiness = _residual(cohort.intervals)
        plain = _of_static(wait[None], cohort.S)
    else:
        ageing = influence if by_age(influence) else None
        r, (c, alive), error = on_one_mesh(cohort.rate, cohort.S, ageing, cohort.survival)
        density = alive / r.with_values(alive).mean()
        plain = solved(r, cohort.S, error, density, mortal)
        if ageing is not None:
            own = solved(r, cohort.S, error, c * density, mortal)
            life = Life(density, c, plain.tau.values, *_loudness(None)[1:], burstiness, mortal)
            tau0 = xp.where(xp.isinf(plain.tau0), np.inf, own.tau0)
            return dataclasses.replace(own, tau0=tau0, life=life)
    ones = xp.ones_like(plain.r.values)
    if isinstance(cohort.rate, PerAgent) and isinstance(influence, PerAgent):
        c, loudness = influence.rates[:, None], _loudness(None)[1:]
    else:
        c, *loudness = _loudness(influence)  # type: ignore[assignment]
    life = Life(density if mortal else ones, ones, plain.tau.values, *loudness, burstiness, mortal)
    return _louder(dataclasses.replace(plain, life=life), c)


def _residual(intervals: Intervals) -> tuple[Array, Array]:
    """The wait W from a random moment: E W = ⟨Δ²⟩ / 2⟨Δ⟩, and E W² / 2(E W)² from ⟨Δ³⟩ / 3⟨Δ⟩."""
    xp, (first, second, third) = namespace(intervals), intervals.moments
    known = xp.isfinite(third)
    ratio = xp.where(known, third, 1.0) / xp.where(known, second, 1.0) ** 2
    wait = xp.where(xp.isinf(second), np.inf, xp.where(xp.isinf(second), 1.0, second) / (2 * first))
    return wait, xp.where(known, 2 * first * ratio / 3, np.inf)


@kernel()
def _of_static(waits: Array, S: Array) -> Waiting:
    """Equally common waits that never change, with a panel for each."""
    xp, edges = namespace(waits, S), np.linspace(0, 1, len(waits) + 1)
    finite = xp.where(xp.isinf(waits), 1.0, waits)[:, None]
    r = Piecewise(edges, xp.broadcast_to(1 / finite, (len(waits), ORDER)))
    tau = r.with_values(xp.broadcast_to(finite, (*np.shape(S), len(waits), ORDER)))
    zero = xp.zeros(np.shape(S))
    return Waiting(zero + np.inf, r, tau, (1 / waits).mean(), zero + waits.mean(), zero + 1e-15)


def _loudness(influence: Rate | None) -> tuple[Array, Array, Array]:
    """A static influence: its mean, its values over that mean, and how common each is."""
    values: Array = np.ones(1)
    chances: Array = np.ones(1)
    if isinstance(influence, Constant):
        return influence.r0, values, chances
    if isinstance(influence, PerAgent):
        values, chances = influence.rates, np.full(len(influence.rates), 1 / len(influence.rates))
    elif isinstance(influence, Quantiles):
        pieces = influence._pieces
        values, chances = pieces.values.ravel(), (widths(pieces.edges) * PANEL.weights).ravel()
    mean = values @ chances
    return mean, values / mean, chances


@kernel()
def _louder(waiting: Waiting, factor: Array) -> Waiting:
    """With the influence multiplied by a number, or by one for each panel."""
    xp, life = namespace(waiting, factor), waiting.life
    assert life is not None
    tau = waiting.tau.with_values(waiting.tau.values * factor)
    tau0 = xp.where(xp.isinf(waiting.tau0), np.inf, tau.mean())
    life = dataclasses.replace(life, influence=life.influence * factor)
    return dataclasses.replace(waiting, tau=tau, tau0=tau0, life=life)


@kernel()
def _in_one_scale(waitings: Sequence[Waiting], shares: Sequence[Array]) -> tuple[Waiting, ...]:
    mean = summed(
        share * w.r.with_values(w.lives.influence * w.lives.density).mean()
        for w, share in zip(waitings, shares, strict=True)
    )
    return tuple(_louder(waiting, 1 / mean) for waiting in waitings)
