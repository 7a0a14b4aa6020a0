"""One cohort at one S: where its agents are, and what weight they and their opinions hold."""

from typing import TypeAlias

import numpy as np

from voter_theory import numerics
from voter_theory.errors import no_theory
from voter_theory.model import ByAgent, ByPhase, Cohort, Constant, Density, Given, Model, PerAgent
from voter_theory.numerics import Array, Piecewise, concrete, is_traced, kernel, namespace, record
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.waiting import Waiting, sampled, waiting_time

_FOR_EVER = 1e18  # stands for τ = ∞ when weights are compared; its square fits a float32
_NUDGE = 1e-11  # the least that leaves room for a cell's nodes between a hundred agents
_PANELS = 64  # on which w/τ is sampled, besides those of τ itself

Weights: TypeAlias = Array | Piecewise
Chances: TypeAlias = Array | tuple[Piecewise, ...]


@record
class Agents:
    """Known phases, with each agent's part of Σ π and of Σ π². All in phase is one agent."""

    phases: Array
    mass: Array
    noise: Array


@record
class Placed:
    """A cohort at one S, with its functions of phase turned into numbers.

    Attributes:
        S: Its period.
        share: Its share of the population.
        waiting: Its τ(s), unless its agents are listed and S = ∞.
        spread: Its agents, or their density of phases, or None if that is uniform.
        rates: The listed agents' rates at the start.
        chances: Its opinions: shares of shape (K,), or each listed agent's, or K functions.
        error: That of τ and of sampling the other functions of phase.
        per_agent: Whether every agent has a phase of its own.
        static: Whether every agent is known to keep one rate.
    """

    S: Array
    share: Array
    waiting: Waiting | None
    spread: Agents | Piecewise | None
    rates: Array | None
    chances: Chances
    error: numerics.Numeric
    per_agent: bool = numerics.static_field()
    static: bool = numerics.static_field()

    @property
    def seasonal(self) -> bool:
        """Whether the cohort's spread of rates may change with time."""
        return not self.static and self.spread is not None

    def weights(self, factor: tuple[Array, Array] | None = None) -> tuple[Weights, Array]:
        """w = τ times a factor tabulated by phase; and whether ⟨τ⟩ is infinite.

        Listed agents get an array of w, and others a function of phase, their density times w.
        """
        xp = namespace(self, factor)
        if isinstance(self.spread, Agents):
            waits, stuck = self._listed_waits(self.spread.phases)
            return waits * (xp.interp(self.spread.phases, *factor) if factor else 1.0), stuck
        w, stuck = self._spread_waits(self.spread)
        if factor is None:
            return w, stuck
        w *= Piecewise(np.linspace(0, 1, _PANELS + 1), np.ones((_PANELS, numerics.ORDER)))
        return w.with_values(w.values * xp.interp(numerics.nodes(w.edges), *factor)), stuck

    def sums(self, weights: Weights) -> tuple[Array, Array]:
        """The mean of these ``weights``, with the agents counted by π and by π²."""
        if isinstance(weights, Piecewise):
            return weights.mean(), weights.mean()
        assert isinstance(self.spread, Agents)
        return weights @ self.spread.mass, weights @ self.spread.noise

    def held(self, weights: Weights) -> Array:
        """The part of these ``weights`` that each opinion holds, of shape (K,)."""
        xp = namespace(self, weights)
        if isinstance(self.chances, tuple):
            assert isinstance(weights, Piecewise)
            return xp.stack([(weights * chance).mean() for chance in self.chances])
        if self.chances.ndim == 2 and isinstance(self.spread, Agents):
            return xp.multiply(self.spread.mass, weights) @ self.chances
        return self.sums(weights)[0] * self.chances

    def _listed_waits(self, s: Array) -> tuple[Array, Array]:
        assert self.rates is not None
        xp = namespace(self)
        static = xp.isinf(self.S)
        waits = 1 / xp.where(self.rates <= 0, 1 / _FOR_EVER, self.rates)
        if self.waiting is not None:
            waits = xp.where(static, waits, self.waiting.tau(s))
        stuck = static & (self.rates <= 0).any()
        return waits * xp.where(stuck & self.per_agent, np.nan, 1.0), stuck & (not self.per_agent)

    def _spread_waits(self, density: Piecewise | None) -> tuple[Piecewise, Array]:
        assert self.waiting is not None
        xp, r, tau = namespace(self), self.waiting.r, self.waiting.tau
        diverges = self.waiting.tau0 == np.inf
        density = density or Piecewise(np.array([0.0, 1.0]), np.ones((1, numerics.ORDER)))
        stopped = xp.isinf(self.S) & (r.values <= 0)
        moving = xp.where(stopped, 0.0, tau.values)
        # Where r only touches zero, a divergence shows as weight at the limit of the floats.
        slowest = xp.where(r.values < 1e-10 * self.waiting.r0, moving, 0.0)
        parts = density * r.with_values(xp.stack([1.0 * stopped, moving, slowest]))
        still, total, doubtful = parts.mean()
        # Ends of supports that should coincide may overlap by a rounding error.
        stuck = still > 64 * xp.finfo(total.dtype).eps
        waits = parts.with_values(parts.values[1] + _FOR_EVER * stuck * parts.values[0])
        return waits, stuck | (diverges & (doubtful > 1e-3 * total))


def prior_weights(model: Model) -> np.ndarray | None:
    """Each agent's weight before its phase is known, if agents are told apart."""
    if model.network is not None:
        return numerics.fresh(stationary(model.network))
    first = model.cohorts[0]
    listed = isinstance(first.opinions, ByAgent) or _is_per_agent(first)
    return np.full(model.N, 1 / model.N) if listed else None


def placed(cohort: Cohort, S: Array, prior: np.ndarray | None, alone: bool) -> Placed:
    """Sample a cohort's functions, for agents with these ``prior_weights``."""
    rate, spread, known = cohort.rate, _spread(cohort, prior), concrete(S)
    rates, per_agent = None, _is_per_agent(cohort)
    if isinstance(spread, Agents):
        rates = rate.rates if isinstance(rate, PerAgent) else rate(spread.phases)
        numbers = concrete(rates)
        if per_agent and known == np.inf and numbers is not None and numbers.min() <= 0:
            raise no_theory("single agents whose rate is zero for ever")
    waiting = None if alone and rates is not None and known == np.inf else waiting_time(rate, S)
    error = sampling_error(cohort) + (0.0 if waiting is None else waiting.error)
    static = isinstance(rate, Constant) or (known is not None and known in (0, np.inf))
    chances = opinion_chances(cohort, spread, prior)
    if isinstance(spread, Agents) and is_traced(rate) and not static:
        spread = _staggered(spread)
    return Placed(S, cohort.share, waiting, spread, rates, chances, error, per_agent, static)


def _staggered(agents: Agents) -> Agents:
    """Phases nudged so that no jump that moves with a parameter meets another.

    The cell between two such jumps would be empty, and could not tell which came first.
    """
    phases, n = agents.phases, len(agents.phases)
    if not is_traced(phases) and np.ptp(phases) == 0:
        return Agents(phases + _NUDGE, agents.mass, agents.noise)
    return Agents(phases + _NUDGE * np.arange(1, n + 1) / n, agents.mass, agents.noise)


def _is_per_agent(cohort: Cohort) -> bool:
    return isinstance(cohort.phases, Given) and np.ndim(cohort.phases.values) == 1


def _spread(cohort: Cohort, prior: np.ndarray | None) -> Agents | Piecewise | None:
    phases = cohort.phases
    if isinstance(phases, Given):
        pi = prior if prior is not None and _is_per_agent(cohort) else np.ones(1)
        return Agents(phases.values.reshape(-1), pi, pi**2 / (pi @ pi))
    if not isinstance(phases, Density):
        return None
    density = sampled(phases.profile)
    return None if not is_traced(density) and np.ptp(density.values) == 0 else _unit(density)


@kernel()
def _unit(density: Piecewise) -> Piecewise:
    return density.with_values(density.values / density.mean())


def sampling_error(cohort: Cohort) -> float:
    """The error of a cohort's density of phases and of its opinions by phase."""
    profiles = [cohort.phases.profile] if isinstance(cohort.phases, Density) else []
    profiles += cohort.opinions.profiles if isinstance(cohort.opinions, ByPhase) else []
    return sum(p._survey.error for p in profiles if not is_traced(p))


def opinion_chances(
    cohort: Cohort, spread: Agents | Piecewise | None, prior: np.ndarray | None
) -> Chances:
    """Each opinion's chance: overall, for each listed agent, or as a function of phase."""
    opinions = cohort.opinions
    if isinstance(opinions, ByAgent):
        xp = namespace(opinions)
        return opinions.chances if _is_per_agent(cohort) else xp.matmul(prior, opinions.chances)
    if not isinstance(opinions, ByPhase):
        return opinions.shares
    if isinstance(spread, Agents):
        return abs(namespace(opinions, spread).stack(opinions.chances(spread.phases), axis=-1))
    chances = [sampled(profile, highest=1.0) for profile in opinions.profiles]
    if len(chances) == 1:  # 1 − ξ0 is integrated too, so that it keeps its digits near 0
        chances.insert(0, chances[0].with_values(numerics.not_negative(1 - chances[0].values)))
    return tuple(chances)
