"""When a valid prediction should not be trusted."""

from collections.abc import Iterator

import numpy as np

from voter_theory.errors import COMPARE, SIMULATE, AccuracyWarning, Mention, ValidityWarning
from voter_theory.model import ByAgent
from voter_theory.numerics import concrete, is_traced
from voter_theory.prediction._solution import Solution
from voter_theory.prediction._theory_error import selection_error, theory_error
from voter_theory.reduction import Reduction, early_error, push_error, rounding_error

TOLERANCE = 1e-10
FLOAT32_TOLERANCE = 1e-4
SEASONAL_TOLERANCE = 1e-3  # the uneven clock is only refined to well below the theory's error
THEORY_TOLERANCE = 0.05
_LINEAGES = Mention(
    "validation.simulate", "lineage", python="validation.simulate(..., method='lineage')"
)


def caveats(solution: Solution) -> Iterator[Warning]:
    """The warnings that a model deserves. Under jit and vmap most cannot be known."""
    model, reduction = solution.model, solution.reduction
    sigma = None if model.selection is None else concrete(model.selection)
    # The diffusion takes σ for −ln(1 − σ), which is wrong by a fraction σ/2.
    strong = sigma is not None and abs(sigma) / 2 > THEORY_TOLERANCE
    yield from _inaccurate(reduction)
    for law in filter(None, (cohort.intervals for cohort in model.cohorts)):
        if np.any(concrete(law.moments[1]) == np.inf):
            cause = "the intervals have no second moment, so the mean time to consensus is infinite"
            yield ValidityWarning(cause, "sample its distribution with {}", SIMULATE)
    if reduction.structure is not None and reduction.structure.caveat:
        yield ValidityWarning(reduction.structure.caveat, "sample exact times with {}", _LINEAGES)
    elif solution.zealots.drawn:
        cause = (
            "what the agents of rate zero hold differs between runs, but the theory takes its mean"
        )
        yield ValidityWarning(cause, "give each of them an opinion with {}", Mention("x0"))
    elif not is_traced(model) and not strong:
        yield from _too_far(solution)
    if strong:
        yield ValidityWarning(
            f"selection = {sigma:g} is too strong for the diffusion, which needs |σ| ≪ 1",
            "check the result with {}",
            SIMULATE,
            argument="selection",
        )


def _inaccurate(reduction: Reduction) -> Iterator[Warning]:
    error = concrete(reduction.weighting.error)
    if error is None:
        return
    tolerance = FLOAT32_TOLERANCE if error.dtype == np.float32 else TOLERANCE
    cause = "a function of phase is noisy, singular or computed in float32"
    if reduction.weighting.pace is not None:
        tolerance, cause = SEASONAL_TOLERANCE, "these phases need a finer mesh than is allowed"
    if np.any(error > tolerance):
        reached = f"a relative error of {np.nanmax(error):.1e}, not {tolerance:g}"
        yield AccuracyWarning(f"the quadrature reached {reached}: {cause}")


def _too_far(solution: Solution) -> Iterator[Warning]:
    model, reduction = solution.model, solution.reduction
    error = np.max(theory_error(solution), where=np.isfinite(solution.tau0), initial=0)
    if not error > THEORY_TOLERANCE:
        return
    off = "times may be off by " + (f"about {error:.0%}" if error < 1 else "100% or more")
    if (
        model.network is not None
        and model.network.weights is not None
        and reduction.mixing == "degree"
    ):
        yield ValidityWarning(
            f"by the degree formula, {off}", "use {}", Mention("method", "meeting")
        )
        return
    size = f"N = {model.N}" if model.network is None else "this network"
    if model.network is None and isinstance(model.cohorts[0].opinions, ByAgent):
        size += ", one agent for each initial opinion given,"
    cause = f"{size} is too small for the large-N theory with this rate and start: {off}"
    early = early_error(reduction, solution.total_push, solution.endless)
    if solution.pushed and np.max(early) > error / 2:
        cause = f"the pushes are too frequent for this network to mix between them: {off}"
    elif solution.pushed and np.max(push_error(reduction, solution.endless)) > error / 2:
        off = off.replace("times", "times and variances")
        cause = f"the pushes are too frequent for the diffusion, within a wait or a season: {off}"
    if (
        solution.pushed
        and model.selection is not None
        and np.max(selection_error(solution)) > error / 2
    ):
        cause = f"with pushes, the result depends too finely on the strength of selection: {off}"
    if any(
        c.intervals and c.intervals.moments[1] > 3 * c.intervals.moments[0] ** 2
        for c in model.cohorts
    ):
        cause = f"the intervals' tail is too heavy for N = {model.N}: {off}"
    if np.max(np.abs(rounding_error(reduction))) > error / 2 and not reduction.finite_size:
        cause += ", since a group of a few agents must have a whole number of them"
    can_correct = model.network is None and model.uniform and not reduction.finite_size
    remedy = ("use {0}, or " if can_correct else "") + "check with {1}"
    yield ValidityWarning(cause, remedy, Mention("finite_size", True), COMPARE)
