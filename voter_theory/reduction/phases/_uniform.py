"""The paper's reduction, for phases spread uniformly: each agent's weight is its τ(s)."""

import functools
from collections.abc import Sequence

import numpy as np

from voter_theory.model import ByAgent, ByPhase, Model, Opinions
from voter_theory.numerics import Array, fresh, namespace
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.phases._weighting import Weighting
from voter_theory.reduction.waiting import Waiting, sampled


def even(model: Model, waitings: Sequence[Waiting]) -> Weighting:
    """τ0 = Σ_g f_g ⟨τ_g⟩ and ξ0 = Σ_g f_g ⟨τ_g x0_g⟩ / τ0, over groups with shares f_g."""
    xp = namespace(model)
    weights = _agent_weights(model)
    # An empty group counts for nothing, even if its τ0 is infinite.
    masses = [
        cohort.share * xp.where((cohort.share == 0) & xp.isinf(w.tau0), 0.0, w.tau0)
        for cohort, w in zip(model.cohorts, waitings, strict=True)
    ]
    tau0 = sum(masses)
    starts = [cohort.opinions for cohort in model.cohorts]
    held = [_held(start, w, weights) for start, w in zip(starts, waitings, strict=True)]
    if isinstance(starts[0], ByPhase) or any(start is not starts[0] for start in starts):
        with np.errstate(invalid="ignore"):
            shares = sum((m / tau0)[..., None] * x for m, x in zip(masses, held, strict=True))
    else:
        shares = held[0] * xp.where(xp.isnan(tau0), np.nan, 1.0)[..., None]
    error = functools.reduce(xp.maximum, [w.error for w in waitings]) + sum(map(_error, starts))
    if weights is not None:
        weights = np.broadcast_to(weights, (*model.shape, model.N))
    return Weighting(shares, tau0, None, weights, error)


def _agent_weights(model: Model) -> np.ndarray | None:
    """With phases unknown, a node's weight is its π."""
    if model.network is not None:
        return stationary(model.network)
    known = isinstance(model.cohorts[0].opinions, ByAgent)
    return np.full(model.N, 1 / model.N) if known else None


def _held(opinions: Opinions, waiting: Waiting, weights: np.ndarray | None) -> Array:
    """The part of a cohort's weight that each opinion holds."""
    if isinstance(opinions, ByAgent):
        held = namespace(opinions).matmul(fresh(weights), opinions.chances)
    elif isinstance(opinions, ByPhase):
        chances = [sampled(profile, highest=1.0) for profile in opinions.profiles]
        if len(chances) == 1:  # 1 − ξ0 is integrated too, so that it keeps its digits near 0
            chances.insert(0, chances[0].with_values(abs(1 - chances[0].values)))
        parts = [waiting.tau.inner(chance) for chance in chances]
        held = namespace(parts).stack(parts, axis=-1)
    else:
        return opinions.shares
    return held / held.sum(-1, keepdims=True)


def _error(opinions: Opinions) -> float:
    if not isinstance(opinions, ByPhase):
        return 0.0
    return sum(p._survey.error for p in opinions.profiles if namespace(p) is np)
