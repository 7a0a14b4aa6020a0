"""A model's mutation, noise and zealots, as plain numbers."""

import dataclasses

import numpy as np

from validation.engines.kernels import Curve
from voter_theory.model import PUSHES, Cohort, Model, PerAgent
from voter_theory.numerics import PANEL


@dataclasses.dataclass(frozen=True, eq=False)
class Pushes:
    """What ``Model`` has under these names, with a value for each opinion.

    Attributes:
        voice: A zealot's influence, if it competes with that of all agents. None if a source is
            a zealot with a fixed chance.
    """

    mutation: np.ndarray
    noise: np.ndarray
    zealots: np.ndarray
    voice: float | None

    @classmethod
    def of(cls, model: Model) -> "Pushes | None":
        """None if all are zero."""
        given, none = model.pushes, np.zeros(model.opinion_count)
        mutation, noise, zealots = (np.asarray(given.get(name, none)) for name in PUSHES)
        if not (mutation + noise + zealots).any():
            return None
        voice = None
        if zealots.any() and model.network is None and model.cohorts[0].influence is not None:
            voice = sum(float(c.share) * _mean_influence(c) for c in model.cohorts)
        return cls(mutation, noise, zealots, voice)


def _mean_influence(cohort: Cohort) -> float:
    """∫ c l / ∫ l."""
    assert cohort.influence is not None
    if isinstance(cohort.influence, PerAgent):
        return float(cohort.influence.rates.mean())
    influence = Curve.of(cohort.influence)
    survival = Curve.of(cohort.survival) if cohort.survival else Curve.constant(1.0)
    edges = np.union1d(influence.edges, survival.edges)
    s = edges[:-1, None] + np.diff(edges)[:, None] * PANEL.nodes
    return float(np.diff(edges) @ (influence(s) * survival(s)) @ PANEL.weights) / survival.mean
