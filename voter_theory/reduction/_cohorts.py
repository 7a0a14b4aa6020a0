"""One cohort at one S: where its agents are, and what weight they and their opinions hold."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from voter_theory._arrays import Array, concrete, frozen, is_traced, namespace
from voter_theory._constants import fresh
from voter_theory._errors import no_theory
from voter_theory._panels import Piecewise, nodes
from voter_theory.model._population import ByAgent, ByPhase, Cohort, Density, Given, Model
from voter_theory.model._rates import Constant, PerAgent
from voter_theory.reduction._period import breaks, product
from voter_theory.reduction._sampling import sampled
from voter_theory.reduction._seasons import Agents, Part
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction._waiting import Waiting, waiting_time

_FOR_EVER = 1e18  # stands for τ = ∞ when weights are compared; its square fits a float32


def prior_weights(model: Model) -> np.ndarray | None:
    """Each agent's weight before its phase is known, if agents are told apart."""
    if model.network is not None:
        return fresh(stationary(model.network))
    first = model.cohorts[0]
    listed = isinstance(first.opinions, ByAgent) or is_per_agent(first)
    return np.full(model.N, 1 / model.N) if listed else None


def is_per_agent(cohort: Cohort) -> bool:
    """Whether each agent has a phase of its own."""
    return isinstance(cohort.phases, Given) and np.ndim(cohort.phases.values) == 1


@dataclasses.dataclass(frozen=True, eq=False)
class Placed:
    """A cohort with one S, and the agents' ``prior_weights``."""

    cohort: Cohort
    prior: np.ndarray | None

    @functools.cached_property
    def waiting(self) -> Waiting:
        return waiting_time(self.cohort.rate, self.cohort.S)

    @functools.cached_property
    def spread(self) -> Agents | Piecewise | None:
        """The agents, or their density with mean 1, or None if their phases are uniform."""
        phases = self.cohort.phases
        if isinstance(phases, Given):
            pi = self.prior if self.prior is not None and np.ndim(phases.values) else np.ones(1)
            return Agents(phases.values.reshape(-1), pi, pi**2 / (pi @ pi))
        if not isinstance(phases, Density):
            return None
        density = sampled(phases.profile)
        flat = not is_traced(density) and np.ptp(density.values) == 0
        return None if flat else density.with_values(density.values / density.mean())

    @property
    def static(self) -> bool:
        """Whether every agent is known to keep one rate."""
        S = concrete(self.cohort.S)
        return isinstance(self.cohort.rate, Constant) or (S is not None and S in (0, np.inf))

    @property
    def seasonal(self) -> bool:
        """Whether the cohort's spread of rates may change with time."""
        return not self.static and self.spread is not None

    @property
    def error(self) -> Array:
        """The error that comes from τ and from sampling the other functions of phase."""
        phases, opinions = self.cohort.phases, self.cohort.opinions
        profiles = [phases.profile] if isinstance(phases, Density) else []
        profiles += opinions.profiles if isinstance(opinions, ByPhase) else []
        sampling = sum(p._survey.error for p in profiles if not is_traced(p))
        exact = isinstance(self.spread, Agents) and concrete(self.cohort.S) == np.inf
        return sampling + (0.0 if exact else self.waiting.error)

    def part(self, turns: Array) -> Part:
        """What the seasonal solver needs."""
        rate, r = self.cohort.rate, self.waiting.r
        if concrete(self.cohort.S) == 0:
            r = r.with_values(0 * r.values + self.waiting.r0)
        spread = self.spread
        if isinstance(rate, Constant) and not is_per_agent(self.cohort):
            spread = Agents(np.zeros(1), np.ones(1), np.ones(1))
        return Part(r, self.waiting.tau, breaks(rate), turns, self.cohort.share, spread)

    @functools.cached_property
    def waits(self) -> tuple[Array, Array]:
        """Each listed agent's τ, or else ρ(s) τ(s); and whether ⟨τ⟩ is infinite."""
        if isinstance(self.spread, Agents):
            return self._agent_waits(self.spread.phases)
        waiting = self.waiting
        if self.spread is None:
            return waiting.tau, waiting.tau0 == np.inf
        xp, r = namespace(waiting, self.spread), waiting.r
        static, eps = waiting.S == np.inf, xp.finfo(waiting.tau.values.dtype).eps
        stopped = static & (r.values <= 0)
        # Ends of supports that should coincide may overlap by a rounding error.
        stuck = self.spread.inner(r.with_values(1.0 * stopped)) > 64 * eps
        tau = r.with_values(xp.where(stopped, _FOR_EVER * stuck, waiting.tau.values))
        mass = product(self.spread, tau)
        # Where r only touches zero, a divergence shows as weight at the limit of the floats.
        near = self.spread.inner(tau.with_values(tau.values * (r.values < 1e-10 * waiting.r0)))
        return mass, stuck | ((waiting.tau0 == np.inf) & (near > 1e-3 * mass.mean()))

    def _agent_waits(self, s: Array) -> tuple[Array, Array]:
        rate, S = self.cohort.rate, self.cohort.S
        xp = namespace(rate, S, s)
        rates = rate.rates if isinstance(rate, PerAgent) else rate(s)
        stopped = (S == np.inf) & (rates <= 0)
        waits = xp.where(rates > 0, 1 / xp.where(rates > 0, rates, 1.0), _FOR_EVER) + 0 * rates
        if concrete(S) != np.inf:
            waits = xp.where(S == np.inf, waits, self.waiting.tau(s))
        if not is_per_agent(self.cohort):
            return waits, stopped.any()
        if concrete(stopped.any()):
            raise no_theory("single agents whose rate is zero for ever")
        return waits * xp.where(stopped.any(), np.nan, 1.0), False

    @property
    def sums(self) -> tuple[Array, Array]:
        """⟨τ⟩ with weights π, and with weights π²."""
        waits = self.waits[0]
        if isinstance(self.spread, Agents):
            return waits @ self.spread.mass, waits @ self.spread.noise
        return waits.mean(), waits.mean()

    def weights(self, factor: Callable[[Array], Array] | None) -> Array:
        """w = τ · factor, for each listed agent or as a density over phase."""
        waits = self.waits[0]
        if isinstance(self.spread, Agents):
            return self.spread.mass * waits * (factor(self.spread.phases) if factor else 1.0)
        if factor is None:
            return waits
        fine = product(
            waits, Piecewise(np.linspace(0, 1, 65), np.ones((64, waits.values.shape[1])))
        )
        return fine.with_values(fine.values * factor(frozen(nodes(fine.edges))))

    def held(self, weights: Array) -> Array:
        """The part of these ``weights`` that each opinion holds, of shape (K,)."""
        opinions, spread = self.cohort.opinions, self.spread
        xp = namespace(opinions, weights, spread)
        total = weights.mean() if isinstance(weights, Piecewise) else weights.sum()
        if isinstance(opinions, ByAgent):
            each = weights if is_per_agent(self.cohort) else total * self.prior
            return xp.matmul(each, opinions.chances)
        if not isinstance(opinions, ByPhase):
            return total * opinions.shares
        if isinstance(spread, Agents):
            return xp.stack([abs(x) @ weights for x in opinions.chances(spread.phases)])
        chances = [sampled(profile, highest=1.0) for profile in opinions.profiles]
        if len(chances) == 1:  # 1 − ξ0 is integrated too, so that it keeps its digits near 0
            chances.insert(0, chances[0].with_values(abs(1 - chances[0].values)))
        return xp.stack([weights.inner(chance) for chance in chances])
