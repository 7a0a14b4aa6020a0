"""The consensus time under mutation, noise or zealots, with the corrections that apply without."""

import dataclasses

import numpy as np

from voter_theory.diffusion import FiniteLaw, Law, Matched, Pushed
from voter_theory.model import Scattered
from voter_theory.numerics import Array, concrete, namespace
from voter_theory.prediction._refinement import Refinement
from voter_theory.reduction import Reduction


def unpushed(reduction: Reduction) -> Reduction:
    """The same agents with no push. The start is even, since a pushed share forgets its own."""
    model, even = reduction.model, Scattered(np.full(2, 0.5))
    cohorts = tuple(dataclasses.replace(cohort, opinions=even) for cohort in model.cohorts)
    model = dataclasses.replace(model, cohorts=cohorts, mutation=None, noise=None, zealots=None)
    shares = even.shares + np.zeros((*model.shape, 1))
    weighting = dataclasses.replace(reduction.weighting, shares=shares)
    return reduction.restated(model, waitings=reduction.waitings, weighting=weighting)


def pushed_law(reduction: Reduction, theta: Array, found: Refinement | None, endless: Array) -> Law:
    """The head start and the stragglers' delay come from stages too quick for a push."""
    strength = 0.0 if reduction.strength is None else reduction.strength
    law: Law = Pushed(reduction.weighting.shares, strength, theta)
    if concrete(endless):
        return law
    ends = namespace(endless).where(endless, 0.0, 1.0)
    if (terms := reduction.finite_size_terms) is not None:
        law = FiniteLaw(law, ends * terms.lead, ends * terms.variance)
    if found is None:
        return law
    delay = ends * found.delay.mean(-1, keepdims=True) / found.stretch.mean(-1, keepdims=True)
    return Matched.of(law, 1 + 0 * delay, delay)
