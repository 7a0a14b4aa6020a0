"""Recognise runs that can no longer reach consensus."""

import dataclasses

import numpy as np

from validation.engines._clocks import first_ages, gains
from validation.engines._population import Population, Start
from validation.engines._silence import Moment, Silence
from validation.engines.kernels import Curve, Lane


@dataclasses.dataclass(frozen=True, eq=False)
class Stalemate:
    """A test that every run which never reaches consensus passes sooner or later, and no other.

    An opinion is permanent if an agent of rate zero holds it, if the whole source component
    does, or if it is 1 and σ = 1. Consensus is impossible once two are permanent, or once 1 is
    permanent and cannot spread, as σ = −1. Until then the source component will come to agree,
    or already holds the one permanent opinion, which can then spread to everyone.
    """

    source: np.ndarray
    selection: float

    @classmethod
    def of(cls, population: Population) -> "Stalemate | None":
        """The test, or None if the model needs none."""
        # Selection makes no opinion permanent whose holders may die.
        selection = population.selection * (not any(life.survival for life in population.lives))
        if abs(selection) < 1 and not population.may_freeze:
            return None
        network = population.network
        source = np.ones(population.N, bool) if network is None else network.source
        return cls(source, selection)

    def __call__(self, opinions: np.ndarray, frozen: np.ndarray) -> np.ndarray:
        """For each row of opinions, whether it is in stalemate."""
        leaders = opinions[:, self.source]
        permanent = frozen | (self.source & (leaders == leaders[:, :1]).all(1, keepdims=True))
        if self.selection == 1:
            permanent |= opinions == 1
        highest = np.where(permanent, opinions, 0).max(1, keepdims=True)
        stuck = (permanent & (opinions != highest)).any(1)
        if self.selection == -1:
            stuck |= (permanent & (opinions == 1)).any(1) & (opinions != 1).any(1)
        return stuck


@dataclasses.dataclass(frozen=True, eq=False)
class Judge:
    """Applies the tests that a population needs to runs under way.

    A push reaches everyone who is not frozen, so with pushes there is one test alone: whether
    a frozen agent holds an opinion that is none of the ``ends``.
    """

    population: Population
    stalemate: Stalemate | None
    silence: Silence | None
    ends: np.ndarray | None = None

    @classmethod
    def of(cls, population: Population) -> "Judge | None":
        if population.pushes:
            return cls(population, None, None, ends(population))
        tests = Stalemate.of(population), Silence.of(population)
        return cls(population, *tests) if any(tests) else None

    def __call__(self, start: Start, lanes: Lane, events: np.ndarray) -> np.ndarray:
        """Whether each run is in stalemate. Each has had about so many ``events``."""
        population, (count, N) = self.population, start.phases.shape
        opinions = np.asarray(lanes.opinions)[:count, :N]
        frozen, faded = start.rates == 0, np.zeros((count, N), bool)
        for number, (part, life) in enumerate(
            zip(population.parts, population.lives, strict=False)
        ):
            own = start.part == number
            if life.pace:
                frozen[own] = False
            elif life.resets:
                frozen |= own & _past(part.curve, lanes, life.frequency)[:count, :N]
            if life.resets and not life.survival:
                faded |= own & _past(life.by_phase, lanes, life.frequency)[:count, :N]
        if self.ends is not None:
            blocked = (frozen & ~self.ends[opinions]).any(1) & (not population.noise)
            return blocked | ~self.ends.any()
        stuck = self.stalemate(opinions, frozen) if self.stalemate else np.zeros(count, bool)
        # This test is dear, so it waits until a run has lasted as long as most do.
        late = np.flatnonzero(lanes.moving[:count] & ~stuck & (events[:count] >= N**2))
        if self.silence and len(late):
            ages, loud = first_ages(population, start), gains(population, start) > 0
            rows = opinions, start.part, ages, frozen, loud, loud & ~faded
            stuck[late] = [self.silence(Moment(*(row[k] for row in rows))) for k in late]
        return stuck


def ends(population: Population) -> np.ndarray:
    """Whether a consensus on each opinion counts, which it does if no push leads away from it."""
    count, pushes, selection = population.opinion_count, population.pushes, population.selection
    if pushes is None:
        return np.ones(count, bool)
    imposed, preached = pushes.mutation + pushes.noise > 0, pushes.zealots > 0
    preached &= pushes.mutation.sum() < 1
    # The newborn copy even the least fit, if they hear nobody else.
    lonely = Silence.of(population) or (population.network and not population.network.degrees.all())
    refused = abs(selection) == 1 and not (lonely and any(x.survival for x in population.lives))
    one = np.arange(count) == 1
    towards = imposed | (preached & ~(one & refused & (selection < 0)))
    away = towards.sum() > towards
    if refused and selection > 0:
        away[1] = imposed[~one].any()
    return ~away


def endless(population: Population) -> str | None:
    """Why no run can end, if that is known before any starts."""
    lasting = ends(population)
    if not lasting.any():
        return "a push leads away from every consensus"
    held = np.zeros(population.opinion_count, bool)
    for part in population.parts:
        still = part.curve is None and not isinstance(part.rate, np.ndarray) and part.may_freeze
        if still and part.counts is not None and not population.noise:
            held |= part.counts > 0
    if held.sum() > 1 or (held & ~lasting).any():
        return "zealots stand against every consensus"
    return None


def undecidable(population: Population) -> str | None:
    """What could keep a run from ever ending without the tests seeing it, if anything could."""
    silence, network = Silence.of(population), population.network
    if pushes := population.pushes:
        unheeded = abs(population.selection) == 1 and not (pushes.mutation + pushes.noise).any()
        return "zealots under selection of ±1" if unheeded else None
    if abs(population.selection) == 1:
        one_way = population.may_freeze or (network is not None and not network.source.all())
        if silence or (one_way and any(life.survival for life in population.lives)):
            return "selection of ±1 among agents who may die or go unheard"
    if silence and not silence.complete:
        return "updates on a regular grid, which may always miss the times of influence"
    return None


def _past(curve: Curve | None, lanes: Lane, frequency: float) -> np.ndarray:
    """Whether a function of a restarted phase is zero until each agent next changes."""
    assert lanes.clocks is not None
    phases = np.asarray(lanes.clocks.held) + np.asarray(lanes.clock)[:, None] * frequency
    return phases >= (curve.support[-1, 1] if curve and curve.fades else np.inf)
