"""The tables that a population's lives need, and the agents' clocks at the start of each run."""

from collections.abc import Sequence

import numpy as np

from validation.engines._life import LAST
from validation.engines._population import Population, Start
from validation.engines.kernels import (
    GOLDEN,
    U64,
    Clocks,
    Curve,
    Lives,
    Series,
    Shapes,
    Stream,
    Timers,
    Wheel,
    fraction,
    padded,
)

# Of a period. It puts deaths that would coincide in a random order.
_JITTER = 2.0**-30


def tables(population: Population, wheel: bool) -> Lives:
    """What all runs share, with a wheel for sources if asked."""
    lives, one, influence = population.lives, Curve.constant(1.0), None
    frequency = [life.frequency for life in lives]
    if any(life.by_phase for life in lives):
        influence = Shapes.of([life.shape for life in lives], frequency)
    follows = np.array([bool(x.resets and x.by_phase and not x.survival) for x in lives])

    def series(curves: Sequence[Curve | None]) -> Series | None:
        return Series.of([curve or one for curve in curves]) if any(curves) else None

    return Lives(
        padded(np.array(frequency)),
        padded(np.array([LAST if life.survival or life.resets else np.inf for life in lives])),
        padded(follows) if follows.any() else None,
        influence,
        series([life.lifetimes for life in lives]),
        series([life.intervals for life in lives]),
        None if population.activity is None else padded(population.activity, fill=1),
        Wheel.of(lives[0].shape) if wheel else None,
    )


def gains(population: Population, start: Start) -> np.ndarray:
    """Each agent's static influence, or the factor on its function of phase."""
    found = np.empty(start.phases.shape)
    for number, life in enumerate(population.lives):
        own = start.part == number
        found[own] = np.broadcast_to(life.gain, own.shape)[own]
        if life.influence and not life.by_phase:
            where = fraction(_words(start, 0)) if life.drawn else start.phases
            found[own] *= life.influence(where[own])
    return found


def loudness(population: Population, start: Start) -> np.ndarray:
    """A bound on each agent's influence."""
    return gains(population, start) * np.array([x.peak for x in population.lives])[start.part]


def quiet(population: Population, start: Start) -> np.ndarray | None:
    """The run's greatest bound on influence over each agent's, unless that is always 1."""
    if population.evenly_heard:
        return None
    bounds = loudness(population, start)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(bounds > 0, bounds.max(1, keepdims=True) / bounds, np.inf)


def first_ages(population: Population, start: Start) -> np.ndarray:
    """Each agent's phase at time 0."""
    mortal = np.array([life.survival is not None for life in population.lives])[start.part]
    return start.phases + mortal * _JITTER * fraction(_words(start, 1))


def first_clocks(population: Population, start: Start, width: int) -> Clocks:
    """The clocks at time 0, with room for ``width`` agents."""
    lives, ages = population.lives, first_ages(population, start)
    held = ages.copy() if any(life.resets for life in lives) else None
    deaths, updates = np.full((2, *ages.shape), np.inf)
    for number, life in enumerate(lives):
        own = start.part == number
        if life.survival and life.lifetimes:
            # Given that it has lived this long.
            end = life.lifetimes(fraction(_words(start, 2)[own]) * life.survival(start.phases[own]))
            deaths[own] = (
                np.maximum(end, start.phases[own] + _JITTER) - ages[own]
            ) / life.frequency
            if held is not None:
                held[own] = 0
        if life.intervals:
            # A random moment falls into an interval in proportion to its length.
            length = life.intervals(life.intervals.sample(_words(start, 3)[own]))
            updates[own] = length * (1 - fraction(_words(start, 4)[own]))
    if population.activity is not None:
        with np.errstate(divide="ignore"):
            updates /= population.activity
    kinds = [deaths] * any(x.survival for x in lives) + [updates] * any(x.intervals for x in lives)
    leaves = [padded(times, len(ages), width, fill=np.inf) for times in kinds]
    return Clocks(
        ages, held, Timers.of(np.hstack(leaves)) if leaves else None, np.zeros(len(ages), U64)
    )


def _words(start: Start, use: int) -> np.ndarray:
    """A random word for each agent, from a stream that the run's first spare number seeds."""
    N = start.phases.shape[1]
    numbers = np.arange(use * N + 1, (use + 1) * N + 1, dtype=U64)
    return np.asarray(Stream(start.spare[:, :1].view(U64), GOLDEN).word(numbers))
