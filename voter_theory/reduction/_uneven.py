"""The reduction for phases that are not uniform: a season, an age pyramid, or one per agent.

The conserved opinion is Σ w_i(t) x_i(t), where w solves the adjoint equation, and the diffusion
runs on the clock du/dt = ⟨r w²⟩ / N. On a network that mean is taken with weights π_i².
"""

import dataclasses
import functools
from collections.abc import Sequence

import jax
import numpy as np

from voter_theory._arrays import Array, concrete, frozen, is_traced, namespace, record
from voter_theory.model._population import Model
from voter_theory.reduction._agents import agent_weights
from voter_theory.reduction._cohorts import Placed, is_per_agent, prior_weights
from voter_theory.reduction._pace import common_period, disagreement, in_phase
from voter_theory.reduction._period import breaks
from voter_theory.reduction._seasons import Agents, Seasons, seasons

TOLERANCE = 3e-4
"""The mesh is refined to reach this, well below the error of the large-N theory itself."""

_FINENESS = (1, 2, 4)
_UNROLLED = 4  # a traced array of S longer than this is solved in a compiled loop


@record
class Uneven:
    """What uneven phases reduce to. Every array has S.shape as its first axes.

    Attributes:
        shares: The weighted shares of the opinions at the start.
        tau0: The clock's mean rate is 1/(N τ0).
        pace: None for a steady clock. Otherwise its period, the edges of cells from 0 to 1,
            and its rate on each cell over the mean rate.
        weights: Each agent's weight at the start, or None if agents are not told apart.
        error: The estimated relative error of the clock's reading, or if that is greater the
            error of the shares or the summed error of the weights.
    """

    shares: Array
    tau0: Array
    pace: tuple[Array, Array, Array] | None
    weights: Array | None
    error: Array


def uneven(model: Model) -> Uneven:
    """Reduce a model in which some cohort's phases are not uniform."""
    if not model.shape:
        return _reduced(model, [cohort.S for cohort in model.cohorts])
    periods = [cohort.S.ravel() for cohort in model.cohorts]
    count, hidden = len(periods[0]), any(concrete(S) is None for S in periods)
    if hidden or (is_traced(model) and count > _UNROLLED and len(periods) == 1):
        whole = jax.lax.map(functools.partial(_reduced, model), periods)
    else:
        whole = _stacked([_reduced(model, [S[k] for S in periods]) for k in range(count)])
    return jax.tree.map(lambda x: x.reshape(model.shape + x.shape[1:]), whole)


def _reduced(model: Model, periods: Sequence[Array]) -> Uneven:
    """The reduction at one S for each cohort."""
    prior = prior_weights(model)
    cohorts = [
        Placed(dataclasses.replace(cohort, S=S), prior)
        for cohort, S in zip(model.cohorts, periods, strict=True)
    ]
    if not any(cohort.seasonal for cohort in cohorts):
        return _steady(cohorts)
    if len(cohorts) == 1 and _all_in_phase(cohorts[0]):
        return _in_phase(cohorts[0], model.N)
    result = _seasonal(cohorts, model.N)
    if len(cohorts) == 1 and is_per_agent(cohorts[0].cohort):
        result = _with_exact_weights(result, cohorts[0], model)
    return result


def _steady(cohorts: Sequence[Placed]) -> Uneven:
    """With no seasons w ∝ τ, and ⟨r τ²⟩ = ⟨τ⟩ gives τ0 = (Σ π τ)² Σ π² / Σ π² τ."""
    xp = namespace([c.cohort for c in cohorts])
    mass, noise = (sum(c.cohort.share * c.sums[k] for c in cohorts) for k in (0, 1))
    stuck = xp.stack([c.waits[1] & (c.cohort.share > 0) for c in cohorts]).any()
    shares, weights = _shares(cohorts, [c.weights(None) for c in cohorts])
    error = xp.stack([c.error for c in cohorts]).max() + 16 * xp.finfo(mass.dtype).eps
    return Uneven(shares, xp.where(stuck, np.inf, mass * (mass / noise))[()], None, weights, error)


def _all_in_phase(cohort: Placed) -> bool:
    spread = cohort.spread
    return isinstance(spread, Agents) and (
        len(spread.phases) == 1 or (not is_traced(spread.phases) and np.ptp(spread.phases) == 0)
    )


def _in_phase(cohort: Placed, N: int) -> Uneven:
    """All in phase is the ordinary voter model on the clock ∫ r dt."""
    assert isinstance(cohort.spread, Agents)
    steady, waiting = _steady([cohort]), cohort.waiting
    fine, coarse = in_phase(waiting.r, breaks(cohort.cohort.rate), cohort.spread.phases[0])
    # The error is of second order, so the coarse clock's is four times the fine one's.
    error = steady.error + disagreement(fine, coarse, _typical(N, waiting.S)) / 3
    moving = Uneven(steady.shares, 1 / waiting.r0, _pace(waiting.S, *fine), steady.weights, error)
    return _unless(_limit(waiting.S), steady, moving)


def _seasonal(cohorts: Sequence[Placed], N: int) -> Uneven:
    """Solve on ever finer meshes, until two in a row agree."""
    steady = _steady(cohorts)
    period, whole = common_period([c.cohort.S for c in cohorts if c.seasonal])
    xp = namespace(period, [c.cohort for c in cohorts])
    still = _limit(period) | (steady.tau0 == np.inf)
    if concrete(still):
        return steady
    period = xp.where(still, 1.0, period)
    turns = [whole.pop(0) if c.seasonal else 1 for c in cohorts]
    parts = tuple(c.part(_turns(c, k, period)) for c, k in zip(cohorts, turns, strict=True))

    def level(fineness: float) -> tuple[Seasons, Array, Array]:
        found = seasons(parts, period, turns, fineness)
        weights = [c.weights(functools.partial(found.factor, k)) for k, c in enumerate(cohorts)]
        return found, *_shares(cohorts, weights)

    coarse, before, _ = level(0.5)
    for fineness in _FINENESS:
        fine, shares, weights = level(fineness)
        clocks = (fine.edges, fine.clock), (coarse.edges, coarse.clock)
        error = xp.maximum(disagreement(*clocks, _typical(N, period)), abs(shares - before).max())
        error = frozen(error + 10 * fine.residual + steady.error)
        reached = concrete(error)
        if reached is None or not reached > TOLERANCE:
            break
        coarse, before = fine, shares
    tau0 = 1 / (xp.diff(fine.edges) @ fine.clock)
    return _unless(still, steady, Uneven(shares, tau0, _pace(period, *clocks[0]), weights, error))


def _turns(cohort: Placed, whole: int, period: Array) -> Array:
    """How far round a cohort goes in the common period."""
    if cohort.static or cohort.seasonal:
        return np.float64(0 if cohort.static else whole)
    # A group that much faster is at its mean rate in any case.
    return period / namespace(period, cohort.cohort.S).maximum(cohort.cohort.S, 1e-6 * period)


def _with_exact_weights(result: Uneven, cohort: Placed, model: Model) -> Uneven:
    """Replace the large population's weights by those of these very agents."""
    assert isinstance(cohort.spread, Agents)
    rate, S = cohort.cohort.rate, cohort.cohort.S
    xp, limit = namespace(result, S), _limit(S)
    exact = agent_weights(rate, xp.where(limit, 1.0, S), cohort.spread.phases, model.network)
    if exact is None:  # the two differ by O(1/N) of what the seasons do to a weight
        return dataclasses.replace(result, error=result.error + xp.where(limit, 0, 1 / model.N))
    shares, weights = _shares([cohort], [xp.where(limit, result.weights, exact[0])])
    error = xp.maximum(result.error, xp.where(limit, 0.0, exact[1]))
    return Uneven(shares, result.tau0, result.pace, weights, error)


def _shares(cohorts: Sequence[Placed], weights: Sequence[Array]) -> tuple[Array, Array | None]:
    """ξ_k = Σ w_i x_ik, and each agent's w, from each cohort's weights on a common scale."""
    pairs = list(zip(cohorts, weights, strict=True))
    held = sum(c.cohort.share * c.held(w) for c, w in pairs)
    total, each = held.sum(), cohorts[0].prior
    if is_per_agent(cohorts[0].cohort):
        each = sum(c.cohort.share * w for c, w in pairs) / total
    return held / total, each


def _pace(period: Array, edges: Array, clock: Array) -> tuple[Array, Array, Array]:
    xp = namespace(period, edges, clock)
    return period, edges, clock / (xp.diff(edges) @ clock)


def _limit(S: Array) -> Array:
    return (S == 0) | (S == np.inf)


def _typical(N: int, period: Array) -> Array:
    """∫ ⟨r w²⟩ dθ at u = 0.1, before which consensus is rare."""
    return 0.1 * N / namespace(period).where(_limit(period), 1.0, period)


def _unless(still: Array, steady: Uneven, moving: Uneven) -> Uneven:
    """The steady result where a traced S turns out to be 0 or ∞."""
    if concrete(still) is not None:
        return moving
    steady = dataclasses.replace(steady, pace=_even_pace(moving))
    return jax.tree.map(lambda a, b: jax.numpy.where(still, a, b), steady, moving)


def _even_pace(like: Uneven) -> tuple[Array, Array, Array]:
    assert like.pace is not None
    return np.float64(1), like.pace[1], np.ones(like.pace[2].shape)


def _stacked(results: Sequence[Uneven]) -> Uneven:
    """One result for an array of S. Shorter paces are filled up with empty cells."""
    xp, moving = namespace(list(results)), [each for each in results if each.pace is not None]
    if moving:
        paces = [each.pace or _even_pace(moving[0]) for each in results]
        most = max(len(relative) for *_, relative in paces)
        results = [
            dataclasses.replace(
                each, pace=(period, *(xp.pad(x, (0, most - len(cells[1])), "edge") for x in cells))
            )
            for each, (period, *cells) in zip(results, paces, strict=True)
        ]
    return jax.tree.map(lambda *leaves: xp.stack(leaves), *results)
