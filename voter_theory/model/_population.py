"""A population: its groups, their phases and their initial opinions.

Every run of a model starts in the same way. Agents are dealt at random into the cohorts, in
whole numbers as near their shares as can be. Each agent then takes a phase from its cohort's
``phases`` and an opinion from its cohort's ``opinions``. Arrays with one row per agent always
span the whole population, in the order of the network's nodes, and all cohorts hold the same.
"""

import dataclasses
from typing import TypeAlias

import numpy as np

from voter_theory.model._families import PerAgent
from voter_theory.model._function import Quantiles
from voter_theory.model._network import Network
from voter_theory.model._rate import Rate
from voter_theory.numerics import Array, Numeric, Reals, detached, is_traced, record, static_field


@record
class Uniform:
    """Phases drawn independently and uniformly, as in the paper."""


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

    S may be an array. S = 0 means the mean rate at all times, and S = ∞ a static rate.
    """

    rate: Rate
    S: Array
    share: Array
    phases: Phases
    opinions: Opinions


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
    """

    cohorts: tuple[Cohort, ...]
    selection: Array | None
    N: int = static_field()
    network: Network | None = static_field()
    grouped: bool = static_field()
    many: bool = static_field()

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
    def in_phase(self) -> bool:
        """Whether all agents have one rate and one phase."""
        phases = self.cohorts[0].phases
        return len(self.cohorts) == 1 and isinstance(phases, Given) and np.ndim(phases.values) == 0

    @property
    def scattered(self) -> Array | None:
        """The shares, if opinions are placed independently of node, phase and group."""
        starts = [cohort.opinions for cohort in self.cohorts]
        shares = [start.shares for start in starts if isinstance(start, Scattered)]
        if len(shares) < len(starts):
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
            dataclasses.replace(c, S=S + np.inf if isinstance(c.rate, PerAgent | Quantiles) else S)
            for c in self.cohorts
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
