"""Where a model's reduction meets the diffusion."""

import dataclasses
import functools

from voter_theory.diffusion import (
    ConsensusTime,
    Law,
    Matched,
    Periodic,
    Steady,
)
from voter_theory.model import Model
from voter_theory.numerics import Array, Numeric
from voter_theory.prediction._heavy_tail import stalling
from voter_theory.prediction._refinement import Refinement, large_n, refinement
from voter_theory.reduction import Reduction


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """The theory of one model. A ``Prediction`` is its public face.

    Each part is computed when it is first needed. With ``insist``, lineages are traced even
    where the paper's formula would stand.
    """

    reduction: Reduction
    insist: bool = False

    @property
    def model(self) -> Model:
        return self.reduction.model

    @property
    def tau0(self) -> Array:
        return self.reduction.weighting.tau0

    @property
    def time_scale(self) -> Array:
        """N τ0, with the corrections that apply."""
        return self._corrected[1] * self.reduction.size * self.tau0

    @functools.cached_property
    def time(self) -> ConsensusTime:
        """The consensus time: the diffusion's law, read on the model's clock."""
        return self.at_scale(self.time_scale)

    @functools.cached_property
    def refinement(self) -> Refinement | None:
        """What the lineages add to the large-N theory, where they are needed."""
        return refinement(self.reduction, self.insist)

    def at_scale(self, scale: Array) -> ConsensusTime:
        """The consensus time if the time scale were another."""
        if self.reduction.weighting.pace is None:
            return ConsensusTime(
                self._corrected[0], stalling(self.reduction, scale) or Steady(scale)
            )
        period, edges, relative = self.reduction.weighting.pace
        return ConsensusTime(
            self._corrected[0], Periodic(period, edges, relative / scale[..., None])
        )

    def of(self, model: Model) -> "Solution":
        """The solution for a variant of the model, by the same method."""
        if model is self.model:
            return self
        return Solution(self.reduction.restated(model))

    @functools.cached_property
    def _corrected(self) -> tuple[Law, Numeric]:
        """The law, and its unit of time over N_eff τ0."""
        _, law, unit = large_n(self.reduction)
        if (found := self.refinement) is None:
            return law, unit
        return Matched.of(law, found.stretch, found.delay), unit * found.unit
