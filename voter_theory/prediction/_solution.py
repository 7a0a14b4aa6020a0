"""Where a model's reduction meets the diffusion."""

import dataclasses
import functools

from voter_theory.diffusion import (
    ConsensusTime,
    FiniteLaw,
    Law,
    Neutral,
    Periodic,
    Selected,
    StagedLaw,
    Stages,
    Steady,
)
from voter_theory.model import Model
from voter_theory.numerics import Array
from voter_theory.reduction import Reduction


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """The theory of one model. A ``Prediction`` is its public face.

    Each part is computed when it is first needed.
    """

    reduction: Reduction

    @property
    def model(self) -> Model:
        return self.reduction.model

    @property
    def tau0(self) -> Array:
        return self.reduction.weighting.tau0

    @functools.cached_property
    def time_scale(self) -> Array:
        """N τ0, with the corrections that apply."""
        if self._stages is not None:
            return self._stages.time_scale(self.reduction.weighting.shares)
        terms = self.reduction.finite_size_terms
        return (self.reduction.size if terms is None else terms.size) * self.tau0

    @functools.cached_property
    def time(self) -> ConsensusTime:
        """The consensus time: the diffusion's law, read on the model's clock."""
        if self.reduction.weighting.pace is None:
            return ConsensusTime(self._law(), Steady(self.time_scale))
        period, edges, relative = self.reduction.weighting.pace
        rates = relative / self.time_scale[..., None]
        return ConsensusTime(self._law(), Periodic(period, edges, rates))

    def of(self, model: Model) -> "Solution":
        """The solution for a variant of the model, by the same method."""
        if model is self.model:
            return self
        return Solution(dataclasses.replace(self.reduction, model=model))

    def _law(self) -> Law:
        shares, strength = self.reduction.weighting.shares, self.reduction.strength
        law = Neutral(shares) if strength is None else Selected(shares, strength)
        if self._stages is not None:
            return StagedLaw(law, self._stages)
        terms = self.reduction.finite_size_terms
        return law if terms is None else FiniteLaw(law, terms.lead, terms.variance)

    @functools.cached_property
    def _stages(self) -> Stages | None:
        levels = self.reduction.levels
        return None if levels is None else Stages(*levels)
