"""A population: its groups, their phases and their initial opinions.

Every run of a model starts in the same way. Agents are dealt at random into the cohorts, in
whole numbers as near their shares as can be. Each agent then takes a phase from its cohort's
``phases`` and an opinion from its cohort's ``opinions``. Arrays with one row per agent always
span the whole population, in the order of the network's nodes, and all cohorts hold the same.
"""

import dataclasses
from typing import TypeAlias

import numpy as np

from voter_theory.model._families import Constant, PerAgent
from voter_theory.model._function import Quantiles
from voter_theory.model._intervals import Intervals
from voter_theory.model._network import Network
from voter_theory.model._rate import Rate
from voter_theory.numerics import (
    Array,
    Numeric,
    Reals,
    concrete,
    detached,
    is_traced,
    record,
    static_field,
)

PUSHES = "mutation", "noise", "zealots"
"""What pushes towards an opinion. A consensus counts only if no push leads away from it."""


@record
class Uniform:
    """Phases drawn independently from their steady state: uniform, or ∝ the survival."""


@record
class Density:
    """Phases drawn independently, with a density in proportion to ``profile``."""

    profile: Rate


@record
class Given:
    """Phases in [0, 1) that are the same in every run: of shape () for all in phase, or (N,)."""

    values: Array


@record
class Scattered:
    """Opinions in exact numbers, placed at random. ``shares`` has shape (K,)."""

    shares: Array

    @property
    def count(self) -> int:
        return len(self.shares)


@record
class ByPhase:
    """Opinions drawn independently, with chances that depend on the initial phase.

    ``profiles`` holds x0(s) alone for two opinions, or else one function for each opinion.
    """

    profiles: tuple[Rate, ...]

    @property
    def count(self) -> int:
        return max(2, len(self.profiles))

    def chances(self, s: Array) -> list[Array]:
        """Each opinion's chance at phases s."""
        values = [profile(s) for profile in self.profiles]
        return [1 - values[0], values[0]] if len(values) == 1 else values


@record
class ByAgent:
    """Opinions drawn independently with ``chances`` of shape (N, K), most often 0 or 1."""

    chances: Array

    @property
    def count(self) -> int:
        return self.chances.shape[1]


Phases: TypeAlias = Uniform | Density | Given
Opinions: TypeAlias = Scattered | ByPhase | ByAgent


@record
class Cohort:
    """Agents who update at ``rate(phase + t / S)``.

    S may be an array. S = 0 means the mean rate and influence at all times, and S = ∞ that
    phases stand still and nobody dies.

    Attributes:
        rate: r(s). It may be ``Constant(0)``, and with ``intervals`` it is
            ``Constant(1 / ⟨Δ⟩)``.
        influence: c(s), in a scale common to all cohorts: either all have one or none has. An
            agent picks its source among the others, or its neighbours, in proportion to c times
            the arc's weight, and keeps its opinion if all of those are zero. A ``PerAgent`` is
            read by the agent's number, and a ``Quantiles`` at a uniform number drawn for each
            agent and run. Neither has anything to do with the phase.
        survival: l(s) in the user's scale, never rising; ``alive`` has l(0) = 1. Phase is then
            age over S > 0, and whoever reaches 1 dies. The newborn takes the place, with its
            cohort and all that is given by agent, and at once picks a source as above, where
            holders of a disfavoured opinion count 1 − |σ| times. None if nobody dies.
        intervals: The law of the times between updates, if they are not a Poisson process.
            Their sequence is stationary, belongs to the place, and runs on through births.
    """

    rate: Rate
    S: Array
    share: Array
    phases: Phases
    opinions: Opinions
    influence: Rate | None = None
    survival: Rate | None = None
    intervals: Intervals | None = None

    def alive(self, s: Array) -> Array:
        """l(s) / l(0), the chance of living to phase s in [0, 1)."""
        return 1 + 0 * s if self.survival is None else self.survival(s) / self.survival(0.0)

    @property
    def never_updates(self) -> bool:
        """Whether it is known to be a group of zealots: immortal, with a rate of zero."""
        still = isinstance(self.rate, Constant) and concrete(self.rate(0.0)) == 0
        return bool(still) and self.survival is None

    @property
    def has_period(self) -> bool:
        """Whether S has a part to play, or could have for other parameters."""
        return self.survival is not None or by_age(self.rate) or by_age(self.influence)


def is_static(function: Rate | None) -> bool:
    """Whether a rate or an influence differs between agents, and not with the phase."""
    return isinstance(function, PerAgent | Quantiles)


def by_age(function: Rate | None) -> bool:
    """Whether a rate or an influence is given as a function of phase."""
    return function is not None and not is_static(function) and not isinstance(function, Constant)


@record
class Model:
    """Everything that ``predict`` and ``simulate`` are told, validated.

    Attributes:
        cohorts: One for a plain population, or one per group. Their S have one shape.
        selection: None, or σ in [-1, 1]: a holder of 1 accepts another opinion with chance
            1 − σ, or for σ < 0 a holder of another opinion accepts 1 with chance 1 + σ.
        N: The number of agents.
        network: Who copies whom, or None where everyone copies any other agent.
        grouped: Whether the user gave groups.
        many: Whether the user gave ``shares`` in place of ``x0``.
        activity: None, or a factor on each agent's rate, of shape (N,); it divides intervals.
            It holds the factors of a link or invasion update, and one rate per agent, where
            phases or groups rule out a ``PerAgent`` rate.
        update: The rule that the user named. ``network`` and the rates already express it as
            the voter's, so it serves only to describe the model.
        reset: Whether the rate is read at min(time since the last change of opinion or birth
            / S, 1), where 1 stands for the limit from below. In a cohort with no survival this
            is the one phase: the influence follows it, and ``phases`` says where it starts.
            With survival it starts at 0, and all else follows the age.
        reweighted: Whether the network's weights include an influence for each node. Like
            ``update``, it serves only to describe the model and to judge the theory's error.
        mutation: None, or ε_k for each opinion k, or one number for each alike. With chance ε_k
            an update or a birth gives k, whatever it would have given and with no selection.
        noise: In the same form, the rate a_k at which each agent turns to k by itself, whatever
            its own rate. That is no update, but it is a change for ``reset``.
        zealots: In the same form, the number Z_k of further agents who hold k for ever. They are
            sources like any other, for updates and births and under selection, and each has
            the mean influence of the living in their steady state. On a network, or well mixed
            with equal influence, a source is one of them with chance Z / (N − 1 + Z).
    """

    cohorts: tuple[Cohort, ...]
    selection: Array | None
    N: int = static_field()
    network: Network | None = static_field()
    grouped: bool = static_field()
    many: bool = static_field()
    activity: Array | None = None
    update: str = static_field(default="voter")
    reset: bool = static_field(default=False)
    reweighted: bool = static_field(default=False)
    mutation: Array | None = None
    noise: Array | None = None
    zealots: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of S."""
        return np.shape(self.cohorts[0].S)

    @property
    def opinion_count(self) -> int:
        return self.cohorts[0].opinions.count

    @property
    def uniform(self) -> bool:
        """Whether all phases are uniform, as in the paper."""
        return all(isinstance(cohort.phases, Uniform) for cohort in self.cohorts)

    @property
    def has_lives(self) -> bool:
        """Whether there are deaths, intervals, or an influence that may differ between agents."""
        first = self.cohorts[0].influence
        heard_alike = first is None or (isinstance(first, Constant) and len(self.cohorts) == 1)
        return not heard_alike or any(c.survival or c.intervals for c in self.cohorts)

    @property
    def pushes(self) -> dict[str, Array]:
        """Those of ``PUSHES`` that were given, each with a value for every opinion."""
        given = {name: getattr(self, name) for name in PUSHES}
        return {k: x + np.zeros(self.opinion_count) for k, x in given.items() if x is not None}

    @property
    def in_phase(self) -> bool:
        """Whether all agents have one rate and one phase."""
        phases = self.cohorts[0].phases
        return len(self.cohorts) == 1 and isinstance(phases, Given) and np.ndim(phases.values) == 0

    @property
    def scattered(self) -> Array | None:
        """The shares, if opinions are placed independently of node, phase and group.

        A group of zealots has its own exact numbers, since they decide the whole law.
        """
        starts = [cohort.opinions for cohort in self.cohorts]
        shares = [start.shares for start in starts if isinstance(start, Scattered)]
        if len(shares) < len(starts) or any(cohort.never_updates for cohort in self.cohorts):
            return None
        if all(other is shares[0] for other in shares):
            return shares[0]
        known = detached(shares)
        same = not is_traced(known) and all(np.array_equal(k, known[0]) for k in known)
        return shares[0] if same else None

    def with_period(self, S: Numeric) -> "Model":
        """The model with this S for every rate that varies in time."""
        S = np.asarray(S, float)
        cohorts = tuple(
            dataclasses.replace(c, S=S + np.inf if is_static(c.rate) else S) for c in self.cohorts
        )
        return dataclasses.replace(self, cohorts=cohorts)


def apportion(shares: Reals, total: int) -> np.ndarray:
    """Whole numbers that add up to ``total``; the last of two is round(share × total).

    >>> apportion([0.5, 0.3, 0.2], 7).tolist()
    [4, 2, 1]
    """
    exact = np.asarray(shares, float) * total
    if len(exact) == 2:
        return np.array([total - round(exact[1]), round(exact[1])])
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts
