"""The paper's reduction, for phases spread uniformly: each agent's weight is its τ(s)."""

import functools
from collections.abc import Sequence

import numpy as np

from voter_theory.model import ByAgent, ByPhase, Cohort, Model, PerAgent
from voter_theory.numerics import Array, Arrays, kernel, namespace, summed, unless_nan
from voter_theory.reduction.phases._cohorts import opinion_chances, prior_weights, sampling_error
from voter_theory.reduction.phases._weighting import Weighting
from voter_theory.reduction.waiting import Waiting


def even(model: Model, waitings: Sequence[Waiting]) -> Weighting:
    """τ0 = Σ_g f_g ⟨τ_g⟩ and ξ0 = Σ_g f_g ⟨τ_g x0_g⟩ / τ0, over groups with shares f_g."""
    xp = namespace(model)
    weights = _agent_weights(model)
    masses, tau0, error = _totals(
        [(c.share, w.tau0, w.error) for c, w in zip(model.cohorts, waitings, strict=True)],
        float(sum(map(sampling_error, model.cohorts))),
    )
    starts = [cohort.opinions for cohort in model.cohorts]
    held = [_held(cohort, w, weights) for cohort, w in zip(model.cohorts, waitings, strict=True)]
    if isinstance(starts[0], ByPhase) or any(start is not starts[0] for start in starts):
        with np.errstate(invalid="ignore"):
            shares = summed((m / tau0)[..., None] * x for m, x in zip(masses, held, strict=True))
    else:
        shares = held[0] * unless_nan(tau0)[..., None]
    if weights is not None:
        weights = xp.broadcast_to(weights, (*model.shape, model.N))
    return Weighting(shares, tau0, None, weights, error)


@kernel()
def _totals(groups: list[Arrays], sampling: float) -> tuple[list[Array], Array, Array]:
    """Each f_g ⟨τ_g⟩, their sum and its error, from each group's f_g, ⟨τ_g⟩ and error."""
    xp = namespace(groups)
    # An empty group counts for nothing, even if its τ0 is infinite.
    masses = [f * xp.where((f == 0) & xp.isinf(tau0), 0.0, tau0) for f, tau0, _ in groups]
    return masses, summed(masses), functools.reduce(xp.maximum, [g[2] for g in groups]) + sampling


def _agent_weights(model: Model) -> Array | None:
    """Each agent's part of the weight, if agents are told apart."""
    rate, influence = model.cohorts[0].rate, model.cohorts[0].influence
    if not isinstance(influence, PerAgent) and not isinstance(rate, PerAgent):
        return prior_weights(model)
    with np.errstate(all="ignore"):
        weights = influence.rates if isinstance(influence, PerAgent) else 1.0
        weights = weights / (rate.rates if isinstance(rate, PerAgent) else np.ones(model.N))
        return weights / weights.sum()


def _held(cohort: Cohort, waiting: Waiting, weights: Array | None) -> Array:
    """The part of a cohort's weight that each opinion holds. One with none holds equal parts."""
    if isinstance(cohort.opinions, ByAgent):
        return namespace(cohort, weights).matmul(weights, cohort.opinions.chances)
    held = opinion_chances(cohort, None, None)
    if isinstance(held, tuple):
        held = namespace(waiting, held).stack([(waiting.tau * x).mean() for x in held], axis=-1)
        held = held + (held.sum(-1, keepdims=True) == 0)
        return held / held.sum(-1, keepdims=True)
    return held
