"""How far the predicted T may be from the truth, whatever the cause."""

import dataclasses

import numpy as np

from voter_theory.numerics import Array, concrete, namespace
from voter_theory.prediction._solution import Solution
from voter_theory.reduction import (
    early_error,
    listener_error,
    plain_error,
    push_error,
    rounding_error,
    sampling_error,
    starts_agreed,
)

_LINEAGES = 0.01  # the error of their equation and its steps, where all else is well
_LISTENERS = 0.7
_MARGIN = 1.2  # on the pushes' terms, which are the first of a series
_POOLED = 0.15  # of the change in a lineage's wait, by the weights' own equation on five graphs
_LONE_LOSER = 0.4  # on a graph, how soon a lone holder is lost depends on where it is


def theory_error(solution: Solution) -> Array:
    """The estimated relative error of T. From 1 upwards, the theory says nothing."""
    reduction, xp = solution.reduction, namespace(solution.model)
    structure = reduction.structure
    error: Array
    if structure is not None and structure.caveat:
        error = np.ones(solution.model.shape)
    elif solution.pushed:
        return _under_pushes(solution)
    elif reduction.mixing == "degree" and not solution.insist:
        error = _of_degree_formula(solution)
    else:
        error = _on_clock(solution, _in_diffusion_time(solution))
    error = xp.where(xp.isinf(solution.tau0), 1.0, xp.minimum(error, 1.0))
    if solution.model.scattered is None:  # the losers have no weight, yet must all be won over
        weightless = reduction.weighting.shares.max(-1) > 1 - 0.1 / solution.model.N
        error = xp.where(weightless, np.inf, error)
    return xp.where(starts_agreed(reduction), 0.0, error)


def _in_diffusion_time(solution: Solution) -> Array:
    reduction, refinement = solution.reduction, solution.refinement
    if refinement is None:
        return plain_error(reduction)
    xp, model, structure = namespace(solution.model), solution.model, reduction.structure
    doubts = [refinement.doubt, _LINEAGES]
    if not reduction.finite_size:
        doubts.append(rounding_error(reduction))
    if model.selection is not None:
        doubts.append(model.selection / 4)  # the diffusion takes σ for −ln(1 − σ)
        # In a sweep, the lineages miss most of the lag of those who hear but are not heard.
        alpha = xp.abs(reduction.voices * model.selection)
        doubts.append(_LISTENERS * listener_error(reduction) * alpha / (alpha + 4))
    if reduction.weighting.pace is not None:  # the lineages take the phases for uniform
        b = reduction.dispersion
        doubts.append(sampling_error(reduction, b) - sampling_error(reduction, 1 + 0 * b))
    if structure is not None or model.scattered is None:
        holders = reduction.voices * (1 - reduction.weighting.shares.max(-1))
        doubts.append(_LONE_LOSER / xp.maximum(holders, 0.1) ** 1.5)
    if structure is not None:
        doubts += [structure.doubt, 2 * structure.error]
    weight = refinement.weight
    return weight * xp.sqrt(sum(x**2 for x in doubts)) + (1 - weight) * plain_error(reduction)


def _under_pushes(solution: Solution) -> Array:
    """That of the same agents with no push, and what the pushes add."""
    xp, endless = namespace(solution.model), solution.endless
    base = theory_error(solution.base)
    if solution.zealots.drawn:
        return xp.ones_like(base)
    error = push_error(solution.reduction, endless)
    if solution.refinement is not None:
        error = error + _POOLED * xp.abs(xp.log(solution.refinement.pooled))
    if solution.model.selection is not None:
        error = error + selection_error(solution)
    error = _MARGIN * error + early_error(solution.reduction, solution.total_push, endless)
    if concrete(endless):  # the variance goes as 1 / (1 + θ), and θ as the time scale
        theta = solution.total_push
        return xp.minimum(xp.hypot(base * theta / (1 + theta), error), 1.0)
    # The stages that the diffusion leaves out last as long as before, but T may be far shorter.
    T = solution.at_scale(solution.time_scale).moment(1)
    shorter = xp.where(endless, 1.0, solution.base.time.moment(1) / xp.where(T > 0, T, np.inf))
    error = xp.hypot(base * xp.maximum(shorter, 0.7) ** 0.75, error + _head_start(solution, T))
    return xp.where(T > 0, xp.minimum(_on_clock(solution, error), 1.0), 0.0)


def _head_start(solution: Solution, T: Array) -> Array:
    """The stragglers' delay is that of an even start, which is too long if the losers are few."""
    found, xp, theta = solution.refinement, namespace(solution.model), solution.pushes
    if found is None or theta is None:
        return np.zeros(())
    losers = (solution.reduction.weighting.shares * (theta == 0)).sum(-1)
    delay = solution.base.time_scale * found.delay.mean(-1) / xp.where(T > 0, T, np.inf)
    return xp.where(solution.endless, 0.0, delay * xp.maximum(1 - 2 * losers, 0.0) ** 2)


def selection_error(solution: Solution) -> Array:
    """The effect of the doubt about α, which is exponential where a push must overcome it.

    The diffusion takes σ for −ln(1 − σ), and N_eff is no surer than the time scale. It also
    ignores that selection turns away some of the pushes.
    """
    process, xp = solution.process, namespace(solution.model)
    assert solution.model.selection is not None
    doubt = (xp.abs(solution.model.selection) + theory_error(solution.base))[..., None] / 2
    other = dataclasses.replace(process, strength=process.strength * (1 + doubt))
    error = _apart(process.relaxation_rate(), other.relaxation_rate())
    if concrete(solution.endless) != 0:
        variances = (each.at(np.inf).variance() for each in (process, other))
        error = xp.maximum(error, _apart(*variances))
    return xp.hypot(error.max(-1), solution.model.selection / 2)


def _on_clock(solution: Solution, error: Array) -> Array:
    """An uneven clock magnifies an error, if it is about to pause when consensus comes."""
    if solution.reduction.weighting.pace is None:
        return error
    xp, T = namespace(solution.model), solution.time.moment(1)
    for factor in 1 + error, 1 / (1 + error):
        other = solution.at_scale(solution.time_scale * factor).moment(1)
        error = xp.maximum(error, _apart(T, other))
    return error


def _of_degree_formula(solution: Solution) -> Array:
    """Its distance from the best theory that there is for the network, and that one's error."""
    reduction = dataclasses.replace(solution.reduction, method="auto")
    best = dataclasses.replace(solution, reduction=reduction, insist=True)
    return _apart(solution.time.moment(1), best.time.moment(1)) + theory_error(best)


def _apart(T: Array, truth: Array) -> Array:
    xp = namespace(T, truth)
    usable = (truth > 0) & (truth < np.inf)
    return abs(xp.where(usable, T, 1.0) / xp.where(usable, truth, 1.0) - 1)
