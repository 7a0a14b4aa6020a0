"""Where a model's reduction meets the diffusion."""

import dataclasses
import functools

import numpy as np

from voter_theory.diffusion import ConsensusTime, Law, Matched, Periodic, Steady, WrightFisher
from voter_theory.model import Model
from voter_theory.numerics import Array, Numeric, concrete, namespace
from voter_theory.prediction._heavy_tail import stalling
from voter_theory.prediction._pushes import pushed_law, unpushed
from voter_theory.prediction._refinement import Refinement, large_n, refinement
from voter_theory.reduction import Reduction, Zealots, push_rates, set_apart


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """The theory of one model. A ``Prediction`` is its public face.

    Each part is computed when it is first needed. With ``insist``, lineages are traced even
    where the paper's formula would stand. The reduction is of ``zealots.model``, which differs
    from ``model`` only if some agents never update.
    """

    model: Model
    zealots: Zealots
    reduction: Reduction
    insist: bool = False

    @staticmethod
    def solving(model: Model, method: str, finite_size: bool) -> "Solution":
        zealots = set_apart(model)
        reduction = Reduction(zealots.model, method, finite_size, zealots.presence)
        return Solution(model, zealots, reduction)

    def of(self, model: Model) -> "Solution":
        """The solution for a variant of the model, by the same method."""
        if model is self.model:
            return self
        return Solution.solving(model, self.reduction.method, self.reduction.finite_size)

    @property
    def tau0(self) -> Array:
        return self.reduction.weighting.tau0

    def tau(self, s: Array) -> list[Array]:
        """Each cohort's τ at phases s, which broadcast against S."""
        pairs = zip(self.model.cohorts, self.reduction.waitings, strict=True)
        waits = [(c, waiting.at(s, c.rate(s))) for c, waiting in pairs]
        return [tau + np.inf if cohort.never_updates else tau for cohort, tau in waits]

    @property
    def time_scale(self) -> Array:
        """N τ0, with the corrections that apply."""
        found = self.refinement
        if self.pushed:
            return self.base.time_scale * (1.0 if found is None else found.stretch.mean(-1))
        unit = large_n(self.reduction)[2] * (1.0 if found is None else found.unit)
        return unit * self.reduction.size * self.tau0

    @functools.cached_property
    def pushed(self) -> bool:
        """Whether some push may be more than zero."""
        return any(np.any(concrete(x) != 0) for x in self.reduction.model.pushes.values())

    @functools.cached_property
    def endless(self) -> Array:
        """Whether pushes lead away from every consensus."""
        pushes = self.reduction.model.pushes.values()
        return (sum(pushes, np.zeros(self.model.opinion_count)) > 0).sum() > 1

    @functools.cached_property
    def pushes(self) -> Array | None:
        """θ_k, on a last axis, or None if no push was given."""
        if not self.reduction.model.pushes:
            return None
        pooled = 1.0 if self.refinement is None else self.refinement.pooled
        return self.time_scale[..., None] * push_rates(self.reduction, pooled)

    @property
    def total_push(self) -> Array:
        """Σ θ_k."""
        return np.zeros(()) if self.pushes is None else self.pushes.sum(-1)

    @property
    def process(self) -> WrightFisher:
        """Opinion 1 against 0, or each of many against all the others, on a last batch axis."""
        shares, strength, theta = (
            self.reduction.weighting.shares,
            self.reduction.strength,
            self.pushes,
        )
        xp, many = namespace(shares, strength, theta), self.model.many

        def pairs(own: Array, total: Numeric) -> Array:
            return xp.stack([total - own, own], -1) if many else own[..., None, :]

        signs = np.array([-1.0, 1.0] if many else [1.0])
        return WrightFisher(
            pairs(shares, 1),
            0.0 if strength is None else xp.asarray(strength)[..., None] * signs,
            None if theta is None else pairs(theta, theta.sum(-1, keepdims=True)),
        )

    @functools.cached_property
    def time(self) -> ConsensusTime:
        """The consensus time: the diffusion's law, read on the model's clock."""
        scale = self.time_scale
        if self.pushed:
            scale = namespace(self.endless, scale).where(self.endless, np.inf, scale)
        return self.at_scale(scale)

    def diffusion_time(self, t: Array) -> Array:
        """The u to which the share is carried by time t."""
        return (self.at_scale(self.time_scale) if self.pushed else self.time).diffusion_time(t)

    @functools.cached_property
    def refinement(self) -> Refinement | None:
        """What the lineages add to the large-N theory, where they are needed."""
        return self.base.refinement if self.pushed else refinement(self.reduction, self.insist)

    @functools.cached_property
    def base(self) -> "Solution":
        """The same agents with no push, from an even start. They set the unit of time."""
        reduction = unpushed(self.reduction)
        return Solution(reduction.model, Zealots(reduction.model), reduction, self.insist)

    def at_scale(self, scale: Array) -> ConsensusTime:
        """The consensus time if the time scale were another."""
        law, pace = self._law, self.reduction.weighting.pace
        if pace is None or (self.pushed and np.all(concrete(scale) == np.inf)):
            stalled = None if self.pushed else stalling(self.reduction, scale)
            return ConsensusTime(law, stalled or Steady(scale))
        period, edges, relative = pace
        return ConsensusTime(law, Periodic.scaled(period, edges, relative, scale))

    @functools.cached_property
    def _law(self) -> Law:
        found = self.refinement
        if self.pushed:
            assert self.pushes is not None
            return pushed_law(self.reduction, self.pushes, found, self.endless)
        law = large_n(self.reduction)[1]
        return law if found is None else Matched.of(law, found.stretch, found.delay)
