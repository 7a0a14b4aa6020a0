"""A cohort cut into cells of phase. Each cell ages as one, so a jump in x0(s) stays sharp."""

import dataclasses

import numpy as np

from voter_theory.model import (
    ByAgent,
    ByPhase,
    Cohort,
    Density,
    Given,
    Model,
    PerAgent,
    Rate,
    by_age,
    is_static,
)
from voter_theory.numerics import (
    Array,
    Numeric,
    Piecewise,
    concrete,
    frozen,
    namespace,
    record,
    static_field,
)
from voter_theory.reduction import sampled

_PANELS = 32  # even ones, besides those that the functions of phase need
_TABLE = 2**14  # a jump is smoothed over one entry, which shifts nothing to first order


@record
class Profile:
    """A function of phase by its running integral. It is 0 from s = 1 until ``circle``."""

    table: Array
    circle: float = static_field()

    @staticmethod
    def of(function: Piecewise, circle: float) -> "Profile":
        return Profile(function.integral(np.arange(_TABLE + 1) / _TABLE), circle)

    def mean(self, centre: Array, width: Numeric) -> Array:
        """The mean over any interval, which may go round the circle."""
        xp = namespace(self, centre, width)
        half = xp.maximum(width, 1 / _TABLE) / 2
        centre = centre - self.circle * xp.floor(frozen(centre) / self.circle)
        ends = xp.stack([centre - half, centre + half])
        turns = xp.floor(frozen(ends) / self.circle)
        place = xp.minimum(ends - turns * self.circle, 1.0) * _TABLE
        below = xp.clip(frozen(place).astype(int), 0, _TABLE - 1)
        low = self.table[below]
        total = turns * self.table[-1] + low + (place - below) * (self.table[below + 1] - low)
        return (total[1] - total[0]) / (ends[1] - ends[0])


@record
class Cells:
    """Agents who started at ``phases``. Arrays have a last axis of cells.

    Mortal cells go round a circle that is longer than 1 by the widest cell, so that none holds
    both the dying and the newborn.

    Attributes:
        speed: 1/S, or 0 where phases stand still.
        mass: Their share of the cohort, before ``alive``.
        loudness: Their influence times the cohort's share, before ``heard``.
        rate: Theirs, or the profile through which they move.
        heard: The influence by age times ``alive``, if that changes.
        alive: The density of the living, if agents die.
        start: The share of each opinion that is followed, on a first axis.
    """

    phases: Array
    widths: Array
    speed: Array
    mass: Array
    loudness: Array
    rate: Array | Profile
    heard: Profile | None
    alive: Profile | None
    start: Array

    def weights(self, t: Array) -> tuple[Array, Array]:
        """Each cell's part of all the influence, and of its cohort, up to a common factor."""
        s = self.phases + self.speed * t
        heard, alive = (
            1.0 if profile is None else profile.mean(s, self.widths)
            for profile in (self.heard, self.alive)
        )
        return self.mass * self.loudness * heard, self.mass * alive

    def exposure(self, begin: Array, end: Array) -> tuple[Array, Array, Array]:
        """Whether each was born between two times, how long it lived since, and its ∫ r dt."""
        xp, s = namespace(self, begin, end), self.phases + self.speed * end
        born, time = xp.zeros((), bool), end - begin
        if self.alive is not None:
            circle, before = self.alive.circle, self.phases + self.speed * begin
            turns = xp.floor(frozen(s) / circle)
            s = s - turns * circle
            unborn = s > (1 + circle) / 2
            born = unborn | (turns > xp.floor(frozen(before) / circle))
            age = s / xp.where(self.speed > 0, self.speed, 1.0)
            time = xp.where(unborn, 0.0, xp.where(born, age, time))
        if not isinstance(self.rate, Profile):
            return born, time, time * self.rate
        span = self.speed * time
        return born, time, time * self.rate.mean(s - span / 2, span)


def cells_of(model: Model, cohort: Cohort, fineness: int) -> Cells:
    """With each panel of its functions cut into ``fineness`` cells; or a cell for each agent."""
    phases, xp = cohort.phases, namespace(cohort)
    by_agent = isinstance(cohort.opinions, ByAgent) or isinstance(cohort.influence, PerAgent)
    if isinstance(phases, Given) or by_agent:
        count = model.N if by_agent or np.ndim(getattr(phases, "values", 0)) else 1
        s = (phases.values if isinstance(phases, Given) else 0.5) + np.zeros(count)
        return _placed(model, cohort, s, np.zeros(count), np.full(count, 1 / count), 1.0)
    functions = [
        cohort.rate,
        cohort.survival,
        cohort.influence if by_age(cohort.influence) else None,
    ]
    functions += [getattr(phases, "profile", None), *getattr(cohort.opinions, "profiles", ())]
    even = np.arange(_PANELS + 1) / _PANELS
    edges = xp.sort(xp.concatenate([even, *(sampled(f).edges[1:-1] for f in functions if f)]))
    edges = np.unique(edges) if xp is np else edges
    parts = edges[:-1, None] + xp.diff(edges)[:, None] * np.arange(fineness) / fineness
    circle = 1 + (cohort.survival is not None) / (_PANELS * fineness)
    edges = xp.append(parts.ravel(), np.unique([1, circle]))
    mass = widths = xp.diff(edges)
    if isinstance(phases, Density):
        density = sampled(phases.profile)
        mass = xp.diff(density.integral(edges)) / density.mean()
    return _placed(model, cohort, edges[:-1] + widths / 2, widths, mass, circle)


def points_of(model: Model, cohort: Cohort, s: Array, t: Array) -> Cells:
    """The agents who have reached phases s at times t, with time counted from t."""
    none = namespace(s).zeros(np.shape(s))
    cells = _placed(model, cohort, s - _speed(cohort) * t, none, none, 1.0)
    return dataclasses.replace(cells, phases=s)


def _placed(
    model: Model, cohort: Cohort, s: Array, widths: Array, mass: Array, circle: float
) -> Cells:
    xp, influence, speed = namespace(cohort, s), cohort.influence, _speed(cohort)
    fast, still = concrete(cohort.S) == 0, concrete(speed) == 0

    def now(function: Rate) -> Array:
        return sampled(function).mean() if fast else function(s)

    moving = by_age(cohort.rate) and not still
    rate = Profile.of(sampled(cohort.rate), circle) if moving else now(cohort.rate)
    alive = heard = None
    if cohort.survival is not None:
        living = sampled(cohort.survival)
        alive = heard = living.with_values(living.values / living.mean())
    loudness: Array = xp.ones(())
    if isinstance(influence, PerAgent):
        loudness = influence.rates
    elif influence is not None and by_age(influence) and not still:
        heard = sampled(influence) if alive is None else sampled(influence) * alive
    elif influence is not None:
        loudness = sampled(influence).mean() if is_static(influence) else now(influence)
    voices, agents = (None if f is None else Profile.of(f, circle) for f in (heard, alive))
    start = _start(model, cohort, s)
    return Cells(s, widths, speed, mass, cohort.share * loudness, rate, voices, agents, start)


def _speed(cohort: Cohort) -> Array:
    return np.zeros(()) if concrete(cohort.S) == 0 else 1 / cohort.S


def _start(model: Model, cohort: Cohort, s: Array) -> Array:
    """Opinion 1 alone, or each of many."""
    opinions, xp = cohort.opinions, namespace(cohort, s)
    if isinstance(opinions, ByPhase):
        chances = xp.stack(opinions.chances(s))
    else:
        chances = opinions.chances.T if isinstance(opinions, ByAgent) else opinions.shares[:, None]
    return (chances if model.many else chances[1:]) + xp.zeros(np.shape(s))
