"""The reduction for phases that are not uniform: a season, an age pyramid, or one per agent.

The conserved opinion is Σ w_i(t) x_i(t), where w solves the adjoint equation, and the diffusion
runs on the clock du/dt = ⟨r w²⟩ / N. On a network that mean is taken with weights π_i².
"""

import dataclasses
import functools
from collections.abc import Sequence

import jax
import numpy as np

from voter_theory import numerics
from voter_theory.display import counted
from voter_theory.model import Model, Rate
from voter_theory.numerics import Array, Numeric, concrete, frozen, is_traced, kernel, namespace
from voter_theory.reduction.phases._agent_weights import agent_weights
from voter_theory.reduction.phases._cohorts import Agents, Placed, Weights, placed, prior_weights
from voter_theory.reduction.phases._seasons import Part, gathered, seasons
from voter_theory.reduction.phases._time_mesh import breaks
from voter_theory.reduction.phases._time_steps import Waits
from voter_theory.reduction.phases._uneven_clock import common_period, disagreement, in_phase
from voter_theory.reduction.phases._weighting import Weighting

TOLERANCE = 3e-4
"""The mesh is refined to reach this, well below the error of the large-N theory itself."""

_FINENESS = (1, 2, 4)
_UNROLLED = 4  # a traced array of S longer than this is solved in a compiled loop


def uneven(model: Model) -> Weighting:
    """Reduce a model in which some cohort's phases are not uniform."""
    if not model.shape:
        return _reduced(model, [cohort.S for cohort in model.cohorts])
    periods = [cohort.S.ravel() for cohort in model.cohorts]
    count, hidden = len(periods[0]), any(concrete(S) is None for S in periods)
    if hidden or (is_traced(model) and count > _UNROLLED and len(periods) == 1):
        whole = jax.lax.map(functools.partial(_reduced, model), periods)
    else:
        each = counted(range(count), "values of S")
        whole = _stacked([_reduced(model, [S[k] for S in periods]) for k in each])
    return jax.tree.map(lambda x: x.reshape(model.shape + x.shape[1:]), whole)


def _reduced(model: Model, periods: Sequence[Array]) -> Weighting:
    """The reduction at one S for each cohort."""
    prior, rates, alone = prior_weights(model), [c.rate for c in model.cohorts], len(periods) == 1
    cohorts = tuple(placed(c, S, prior, alone) for c, S in zip(model.cohorts, periods, strict=True))
    first, N = cohorts[0], float(model.N)
    if not any(cohort.seasonal for cohort in cohorts):
        result = _steady(cohorts)
    elif alone and _all_in_phase(first):
        result = _in_phase(first, breaks(rates[0]), N)
    else:
        result = _seasonal(cohorts, rates, N)
        if alone and first.per_agent:
            result = _with_exact_weights(result, first, model)
    if first.per_agent:
        return result
    if model.scattered is not None:
        shares = model.scattered * numerics.unless_nan(result.tau0)
        result = dataclasses.replace(result, shares=shares)
    return dataclasses.replace(result, weights=prior)


@kernel()
def _steady(cohorts: tuple[Placed, ...]) -> Weighting:
    """With no seasons w ∝ τ, and ⟨r τ²⟩ = ⟨τ⟩ gives τ0 = (Σ π τ)² Σ π² / Σ π² τ."""
    xp = namespace(cohorts)
    waits, stuck = zip(*(cohort.weights() for cohort in cohorts), strict=True)
    fractions = xp.stack([cohort.share for cohort in cohorts])
    sums = xp.stack([xp.stack(c.sums(w)) for c, w in zip(cohorts, waits, strict=True)])
    mass, noise = fractions @ sums
    tau0 = xp.where((xp.stack(stuck) & (fractions > 0)).any(), np.inf, mass * (mass / noise))[()]
    shares, weights = _shares(cohorts, waits)
    error = xp.stack([cohort.error for cohort in cohorts]).max() + 16 * xp.finfo(mass.dtype).eps
    return Weighting(shares, tau0, None, weights, error, mass / noise)


def _all_in_phase(cohort: Placed) -> bool:
    spread = cohort.spread
    return isinstance(spread, Agents) and (
        len(spread.phases) == 1 or (not is_traced(spread.phases) and np.ptp(spread.phases) == 0)
    )


@kernel()
def _in_phase(cohort: Placed, places: Array, N: float) -> Weighting:
    """All in phase is the ordinary voter model on the clock ∫ r dt."""
    assert isinstance(cohort.spread, Agents) and cohort.waiting is not None
    steady, period = _steady((cohort,)), _finite(cohort.S)
    fine, coarse = in_phase(cohort.waiting.r, places, cohort.spread.phases[0])
    error = steady.error + disagreement(fine, coarse, N / period)
    moving = Weighting(
        steady.shares, 1 / cohort.waiting.r0, _pace(period, *fine), steady.weights, error
    )
    return _unless(_limit(cohort.S), steady, moving)


def _seasonal(cohorts: tuple[Placed, ...], rates: list[Rate], N: float) -> Weighting:
    """Solve on ever finer meshes, until two in a row agree. Only the last is differentiated."""
    # The steady result is returned only where S turns out to be 0 or ∞, or τ0 is infinite.
    steady = _steady(cohorts if is_traced(plain := numerics.detached(cohorts)) else plain)
    if concrete(steady.tau0) == np.inf:
        return _steady(cohorts)
    period, whole = common_period([c.S for c in cohorts if c.seasonal])
    turns = tuple(whole.pop(0) if c.seasonal else 0 for c in cohorts)
    parts = tuple(
        Part(Waits.of(rate, c.waiting), breaks(rate), c)
        for c, rate in zip(cohorts, rates, strict=True)
    )
    problem = steady, parts, period
    fixed = numerics.detached(problem)
    coarse, error = _level(*fixed, turns, 0.5), 0.0
    if is_traced(fixed):
        fine = _level(*problem, turns, 1)
        return dataclasses.replace(fine, error=fine.error + _apart(fine, coarse, N))
    for fineness in _FINENESS:
        fine = _level(*fixed, turns, fineness)
        error = max(float(_apart(fine, coarse, N)), error / 4)  # more than second order is luck
        if not error > TOLERANCE:
            break
        coarse = fine
    error += float(fine.error)
    if is_traced(problem):
        fine = _level(*problem, turns, fineness)
    return dataclasses.replace(fine, error=np.array(error)[()])


def _level(
    steady: Weighting,
    parts: tuple[Part, ...],
    period: Array,
    turns: tuple[int, ...],
    fineness: float,
) -> Weighting:
    """The solution on one mesh. Its error leaves out that of the mesh."""
    classes = [gathered(part.cohort.spread, part.breaks, fineness) for part in parts]
    return _of_classes(steady, parts, classes, period, turns, fineness)


@kernel("turns", "fineness")
def _of_classes(
    steady: Weighting,
    parts: tuple[Part, ...],
    classes: list[Agents],
    period: Array,
    turns: tuple[int, ...],
    fineness: float,
) -> Weighting:
    xp, cohorts = namespace(steady, parts, classes, period), [part.cohort for part in parts]
    found = seasons(parts, classes, _finite(period), turns, fineness)
    shares, weights = steady.shares, steady.weights
    if len(cohorts) > 1 or cohorts[0].per_agent or isinstance(cohorts[0].chances, tuple):
        factors = zip(cohorts, found.factors, strict=True)
        shares, weights = _shares(cohorts, [c.weights(factor)[0] for c, factor in factors])
    tau0 = 1 / (xp.diff(found.edges) @ found.clock)
    pace = _pace(_finite(period), found.edges, found.clock)
    copies = tau0 * (xp.diff(found.edges) @ found.inflow)
    moving = Weighting(shares, tau0, pace, weights, steady.error + 10 * found.residual, copies)
    return _unless(_limit(period) | (steady.tau0 == np.inf), steady, moving)


@kernel()
def _apart(fine: Weighting, coarse: Weighting, N: float) -> Array:
    """How far two solutions differ, in their mean times or their shares."""
    assert fine.pace is not None and coarse.pace is not None
    xp = namespace(fine, coarse)
    ratio = xp.where(fine.tau0 == np.inf, 1.0, fine.tau0 / coarse.tau0)
    clocks = fine.pace[1:], (coarse.pace[1], coarse.pace[2] * ratio)
    times = disagreement(*clocks, N * fine.tau0 / fine.pace[0])
    return frozen(xp.maximum(times, xp.abs(fine.shares - coarse.shares).max()))


def _with_exact_weights(result: Weighting, cohort: Placed, model: Model) -> Weighting:
    """Replace the large population's weights by those of these very agents."""
    assert isinstance(cohort.spread, Agents)
    rate, S = model.cohorts[0].rate, _finite(cohort.S)
    # Without them the weights are off by O(1/N) of what the seasons do to them.
    exact = agent_weights(rate, S, cohort.spread.phases, model.network) or (None, 1 / model.N)
    return _reweighted(result, cohort, *exact)


@kernel()
def _reweighted(result: Weighting, cohort: Placed, v: Array | None, error: Numeric) -> Weighting:
    xp = namespace(result, cohort, v, error)
    shares, weights = (result.shares, result.weights) if v is None else _shares([cohort], [v])
    error = xp.maximum(result.error, error)
    exact = dataclasses.replace(result, shares=shares, weights=weights, error=error)
    return _unless(_limit(cohort.S), result, exact)


def _shares(cohorts: Sequence[Placed], weights: Sequence[Weights]) -> tuple[Array, Array | None]:
    """ξ_k = Σ w_i x_ik, and each listed agent's w, from each cohort's weights on a common scale."""
    pairs = list(zip(cohorts, weights, strict=True))
    held = numerics.not_negative(sum(c.share * c.held(w) for c, w in pairs))
    total, spread = held.sum(), cohorts[0].spread
    if not (cohorts[0].per_agent and isinstance(spread, Agents)):
        return held / total, None
    return held / total, spread.mass * sum(
        c.share * namespace(w).asarray(w) for c, w in pairs
    ) / total


def _pace(period: Array, edges: Array, clock: Array) -> tuple[Array, Array, Array]:
    return period, edges, clock / (namespace(edges).diff(edges) @ clock)


def _limit(S: Array) -> Array:
    return (S == 0) | namespace(S).isinf(S)


@kernel()
def _finite(S: Array) -> Array:
    """S, or a harmless stand-in where a traced S turns out to be 0 or ∞."""
    return namespace(S).where(_limit(S), 1.0, S)[()]


def _unless(still: Array, steady: Weighting, moving: Weighting) -> Weighting:
    """The steady result where a traced S turns out to be 0 or ∞."""
    if not is_traced(still):
        return moving
    steady = dataclasses.replace(steady, pace=_even_pace(moving))
    return jax.tree.map(lambda a, b: jax.numpy.where(still, a, b), steady, moving)


def _even_pace(like: Weighting) -> tuple[Array, Array, Array]:
    assert like.pace is not None
    return np.ones(()), like.pace[1], np.ones(like.pace[2].shape)


@kernel()
def _stacked(results: list[Weighting]) -> Weighting:
    """One result for an array of S. Shorter paces are filled up with empty cells."""
    xp, moving = namespace(results), [each for each in results if each.pace is not None]
    if moving:
        paces = [each.pace or _even_pace(moving[0]) for each in results]
        most = max(len(relative) for *_, relative in paces)
        for k, (period, *cells) in enumerate(paces):
            edges, relative = (xp.pad(x, (0, most - len(cells[1])), "edge") for x in cells)
            results[k] = dataclasses.replace(results[k], pace=(period, edges, relative))
    return jax.tree.map(lambda *leaves: xp.stack(leaves), *results)
