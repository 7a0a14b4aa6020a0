"""How a run starts: who is in which group, at which phase, with which opinion."""

import dataclasses
import itertools
import math

import numpy as np

from voter_theory.model import (
    ByAgent,
    ByPhase,
    Cohort,
    Density,
    Given,
    Model,
    PerAgent,
    Scattered,
    apportion,
    survey_of,
)
from voter_theory.numerics import ORDER, PANEL, Array, Piecewise, nodes

REPLICATES = 8  # independently scrambled point sets, whose scatter gives the standard error
_BLUR = 1e-20  # with fewer updates in a period, a rate acts as its mean does, to the last digit
_MOST_DEALS = 1000  # ways to deal agents into groups that are worth listing in full


@dataclasses.dataclass(frozen=True)
class Starts:
    """Equally likely starts, in arrays of shape (starts, N).

    Attributes:
        cohorts: Each agent's cohort.
        phases: Each agent's phase, or NaN where it is random and does not affect the rate.
        sampled: Whether these are ``REPLICATES`` blocks of draws, and not a complete list.
    """

    cohorts: np.ndarray
    phases: np.ndarray
    sampled: bool


def steady_rate(cohort: Cohort) -> float | None:
    """The rate of all a cohort's agents at all times, if there is just one."""
    found = survey_of(cohort.rate)
    if found.low == found.high:
        return found.low
    return float(found.pieces.mean()) if float(cohort.S) * found.high < _BLUR else None


def one_rate(model: Model) -> tuple[float, np.ndarray] | None:
    """The rate of all who update, and how many others hold each opinion, if both are fixed."""
    first, frozen = model.cohorts[0], np.zeros(model.opinion_count)
    if isinstance(first.rate, PerAgent):
        still = np.asarray(first.rate.rates) == 0
        rates: set[float | None] = set(first.rate.rates[~still].tolist())
        if still.any():
            if not isinstance(first.opinions, ByAgent):
                return None
            chances = np.asarray(first.opinions.chances)[still]
            frozen = np.where(chances % 1, np.nan, chances).sum(0)
    else:
        rates = {steady_rate(cohort) for cohort in model.cohorts if not cohort.never_updates}
        for cohort, size in zip(model.cohorts, _sizes(model), strict=True):
            if cohort.never_updates and size:
                if not isinstance(start := cohort.opinions, Scattered):
                    return None
                frozen += apportion(start.shares, size)
    rate = rates.pop() if len(rates) == 1 else None
    return None if rate is None or np.isnan(frozen).any() else (rate, frozen.astype(int))


def starts(model: Model, samples: int) -> Starts:
    """Every start, or about ``samples`` of them where there are too many."""
    N, sizes = model.N, _sizes(model)
    ordered = np.repeat(np.arange(len(sizes)), sizes)
    drawn = [not isinstance(c.phases, Given) and steady_rate(c) is None for c in model.cohorts]
    deals = math.factorial(N) // math.prod(map(math.factorial, sizes))
    shuffled = deals > 1 and not _exchangeable(model)
    sampled = any(drawn) or (shuffled and deals > _MOST_DEALS)
    if sampled:
        u = _sobol(N * (1 + shuffled), samples)
        cohorts = ordered[np.argsort(u[:, N:])] if shuffled else np.tile(ordered, (len(u), 1))
    else:
        cohorts = _deals(sizes) if shuffled else ordered[None]
    phases = np.full(cohorts.shape, np.nan)
    for index, cohort in enumerate(model.cohorts):
        if isinstance(cohort.phases, Given):
            phases = np.where(cohorts == index, cohort.phases.values, phases)
        elif drawn[index]:
            phases = np.where(cohorts == index, _phase_at(cohort, u[:, :N]), phases)
    return Starts(cohorts, phases, sampled)


def state_law(
    model: Model, cohorts: np.ndarray, phases: np.ndarray, states: np.ndarray
) -> np.ndarray:
    """The chance of each row of ``states``, an opinion for each agent, in one start."""
    if model.scattered is not None:
        return _in_exact_numbers(states, model.scattered)
    law = np.ones(len(states))
    for index, cohort in enumerate(model.cohorts):
        agents = np.flatnonzero(cohorts == index)
        if isinstance(cohort.opinions, Scattered):
            own = _in_exact_numbers(states[:, agents], cohort.opinions.shares)
            law *= own * cohort.opinions.count ** (model.N - len(agents))
        else:
            chances = _chances(cohort, agents, phases[agents])
            law *= chances[np.arange(len(agents)), states[:, agents]].prod(1)
    return law


def count_law(model: Model) -> np.ndarray | None:
    """The law of the number who hold 1, or None if it depends on how groups are dealt."""
    law = np.zeros(model.N + 1)
    if model.scattered is not None:
        law[apportion(model.scattered, model.N)[1]] = 1
        return law
    from scipy.stats import binom

    cohorts = list(zip(model.cohorts, _sizes(model).tolist(), strict=True))
    if isinstance(model.cohorts[0].opinions, ByAgent):
        cohorts = [(model.cohorts[0], model.N)]
    elif len(cohorts) > 1 and not _exchangeable(model):
        return None
    least, spread = 0, np.ones(1)
    for cohort, size in cohorts:
        if isinstance(cohort.opinions, Scattered):
            least += apportion(cohort.opinions.shares, size)[1]
            continue
        phase = cohort.phases.values if isinstance(cohort.phases, Given) else np.nan
        chances = _chances(cohort, np.arange(size), np.broadcast_to(phase, size))[:, 1]
        for chance, count in zip(*np.unique(chances, return_counts=True), strict=True):
            spread = np.convolve(
                spread, np.trim_zeros(binom.pmf(np.arange(count + 1), count, chance), "b")
            )
            first, last = np.flatnonzero(spread)[[0, -1]]
            least, spread = least + first, spread[first : last + 1]
    law[least : least + len(spread)] = spread
    return law


def _sizes(model: Model) -> np.ndarray:
    return apportion([cohort.share for cohort in model.cohorts], model.N)


def _exchangeable(model: Model) -> bool:
    """Whether nothing tells one agent from another before they are dealt into groups."""
    first = model.cohorts[0]
    own_phase = isinstance(first.phases, Given) and first.phases.values.ndim
    alike = model.network is None and not isinstance(first.influence, PerAgent)
    return alike and not own_phase and not isinstance(first.opinions, ByAgent)


def _deals(sizes: np.ndarray) -> np.ndarray:
    """Every way to put agents into cohorts of these sizes."""
    deals = [np.zeros(sizes.sum(), int)]
    for index, size in enumerate(sizes[1:], 1):
        deals = [
            np.where(np.isin(np.arange(len(deal)), chosen), index, deal)
            for deal in deals
            for chosen in itertools.combinations(np.flatnonzero(deal == 0), size)
        ]
    return np.array(deals)


def _sobol(dimensions: int, samples: int) -> np.ndarray:
    from scipy.stats import qmc

    power = max(0, math.ceil(math.log2(samples / REPLICATES)))
    sets = [qmc.Sobol(dimensions, seed=seed).random_base2(power) for seed in range(REPLICATES)]
    return np.concatenate(sets) + 2.0**-31  # the middles of Sobol's cells, so never 0


def _phase_at(cohort: Cohort, u: np.ndarray) -> np.ndarray:
    """The quantiles u of a cohort's phases, by bisection on the integral of the density."""
    if not isinstance(cohort.phases, Density):
        return u
    density = survey_of(cohort.phases.profile).pieces
    below = np.append(0, np.cumsum(np.diff(density.edges) * (density.values @ PANEL.weights)))
    target = u.ravel() * below[-1]
    panel = np.searchsorted(below, target, side="right") - 1
    left = low = density.edges[panel]
    high, unit = density.edges[panel + 1], nodes(np.array([0.0, 1.0]))
    for _ in range(40):
        middle = (low + high) / 2
        mass = (middle - left) * (
            density(left[:, None] + (middle - left)[:, None] * unit) @ PANEL.weights
        )
        short = below[panel] + mass < target
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.reshape((low + high) / 2, u.shape)


def _in_exact_numbers(states: np.ndarray, shares: Array) -> np.ndarray:
    counts = apportion(shares, states.shape[1])
    right = (np.sort(states) == np.repeat(np.arange(len(counts)), counts)).all(1)
    return right / right.sum()


def _chances(cohort: Cohort, agents: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Each agent's chance of each opinion, averaged over its phase where that is NaN."""
    opinions = cohort.opinions
    if isinstance(opinions, ByAgent):
        return np.asarray(opinions.chances)[agents]
    assert isinstance(opinions, ByPhase)
    if not np.isnan(phases).any():
        return np.clip(np.stack(opinions.chances(phases), -1), 0, 1)
    density = Piecewise(np.array([0.0, 1.0]), np.ones((1, ORDER)))
    if isinstance(cohort.phases, Density):
        density = survey_of(cohort.phases.profile).pieces
    means = [
        (density * survey_of(profile).pieces).mean() / density.mean()
        for profile in opinions.profiles
    ]
    means = [1 - means[0], *means] if len(means) == 1 else means
    return np.broadcast_to(np.clip(means, 0, 1), (len(agents), len(means)))
