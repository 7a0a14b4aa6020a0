"""A model as plain numbers, and the start of each run."""

import dataclasses
from typing import NamedTuple, TypeAlias

import numpy as np

from validation.engines._life import LAST, Life
from validation.engines._pushes import Pushes
from validation.engines.kernels import CELLS, Curve, Stream, fraction, setup_words, streams
from voter_theory.errors import InputError, Mention
from voter_theory.model import (
    ByAgent,
    ByPhase,
    Cohort,
    Density,
    Given,
    Model,
    Network,
    PerAgent,
    Uniform,
    apportion,
    by_age,
    survey_of,
)

# With fewer updates than this in a period, a rate acts as its mean does, to the same order.
_BLUR = 1e-10
_COARSE_BLUR = 1e-7  # where agents have clocks, whose phases are products of the time and 1 / S
_RANGE = 1e6  # of weights that alias tables, with their 32 bits, still tell apart well
_HEADER = 4  # words of a run's own: two for its stream, and two to spare

_Numbers: TypeAlias = float | np.ndarray  # one for all agents, or one for each
_Members: TypeAlias = slice | np.ndarray  # a part's agents, in each run


@dataclasses.dataclass(frozen=True, eq=False)
class Part:
    """A cohort with no user's function in it.

    Attributes:
        size: The number of its agents.
        curve: Its rate as a function of phase, or None if ``rate`` says all.
        frequency: 1 / S, and 0 if no agent's rate ever changes.
        rate: A bound on a rate that changes; or else the static rate of all, or of each agent
            of the population; or None if that is ``curve`` at a random phase.
        phases: A density, given values, or None for uniform phases.
        counts: The number of holders of each opinion, if they are scattered within the cohort.
        chances: Otherwise each opinion's chance by phase, or by agent. None if opinions are
            scattered over the whole population.
        life: All else, if events depend on earlier ones. With intervals, ``rate`` is 0.
    """

    size: int
    curve: Curve | None
    frequency: float
    rate: _Numbers | None
    phases: Curve | np.ndarray | None
    counts: np.ndarray | None
    chances: tuple[Curve, ...] | np.ndarray | None
    life: Life | None = None

    @property
    def shape(self) -> Curve:
        """The rate over its bound: 1, if it is static."""
        if self.curve is None or not self.frequency:
            return Curve.constant(1.0)
        return Curve(self.curve.edges, self.curve.coefficients / self.rate)

    @property
    def may_freeze(self) -> bool:
        """Whether an agent may have rate zero for ever."""
        if self.life and self.life.pace:
            return False
        if self.life and self.life.resets and self.curve:
            return self.curve.fades
        if self.rate is None and self.curve is not None:
            return self.curve.vanishes
        return not np.all(self.rate)


class Start(NamedTuple):
    """The first state of some runs. Arrays have a row for each run and a column for each agent.

    Attributes:
        stream: Each run's random stream.
        spare: Two more uniform numbers for each run.
        part: The number of each agent's part.
        phases: Initial phases.
        rates: Each agent's static rate, or the bound on its changing one.
        opinions: Initial opinions, if they were asked for.
    """

    stream: Stream
    spare: np.ndarray
    part: np.ndarray
    phases: np.ndarray
    rates: np.ndarray
    opinions: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Population:
    """Everything that determines the law of a run.

    Attributes:
        N: The number of agents.
        parts: The cohorts that have any agents.
        opinion_count: The number of opinions.
        counts: The number of holders of each, if they are scattered over all agents.
        selection: σ, or 0.
        network: Who copies whom, without the nodes' labels. It takes in an influence that is
            static, positive and given for each agent.
        activity: A factor on each agent's rate.
        pushes: Mutation, noise and zealots, unless all are zero.
    """

    N: int
    parts: tuple[Part, ...]
    opinion_count: int
    counts: np.ndarray | None
    selection: float
    network: Network | None
    activity: np.ndarray | None = None
    pushes: Pushes | None = None

    @classmethod
    def of(cls, model: Model) -> "Population":
        shares, graph = model.scattered, model.network
        sizes = apportion([cohort.share for cohort in model.cohorts], model.N).tolist()
        graph = graph and Network(range(model.N), graph.degrees, graph.weights)
        cohorts, influence = model.cohorts, model.cohorts[0].influence
        pushes = Pushes.of(model)
        if (
            isinstance(influence, PerAgent)
            and (pushes is None or pushes.voice is None)
            and influence.rates.max() < _RANGE * influence.rates.min()
        ):
            graph = _weighted(graph, np.asarray(influence.rates))
            cohorts = tuple(dataclasses.replace(c, influence=None) for c in cohorts)
        pairs = [pair for pair in zip(cohorts, sizes, strict=True) if pair[1]]
        clocked = any(
            c.influence or c.survival or c.intervals or (model.reset and by_age(c.rate))
            for c, _ in pairs
        )
        # Without clocks, a node that copies nobody never updates, and no push could catch it.
        clocked |= bool(pushes and graph and not graph.degrees.all())
        return cls(
            model.N,
            tuple(_part(*pair, shares is None, clocked, model.reset) for pair in pairs),
            model.opinion_count,
            None if shares is None else apportion(shares, model.N),
            0.0 if model.selection is None else float(model.selection),
            graph,
            None if model.activity is None else np.asarray(model.activity),
            pushes,
        )

    @property
    def lives(self) -> list[Life]:
        """Each part's life, or none at all."""
        return [part.life for part in self.parts if part.life]

    @property
    def noise(self) -> float:
        """The rate at which noise strikes each agent."""
        return 0.0 if self.pushes is None else float(self.pushes.noise.sum())

    @property
    def may_freeze(self) -> bool:
        """Whether an agent may have rate zero for ever."""
        idle = self.activity is not None and not self.activity.all()
        return any(
            part.may_freeze or (idle and not (part.life and part.life.survival))
            for part in self.parts
        )

    @property
    def evenly_heard(self) -> bool:
        """Whether all agents have one positive bound on their influence."""
        bounds = np.hstack([np.multiply(life.gain, life.peak) for life in self.lives])
        random = any(life.influence and not life.by_phase for life in self.lives)
        return not random and bounds.min() == bounds.max() > 0

    @property
    def timed(self) -> bool:
        """Whether any agent's rate changes."""
        return any(part.frequency for part in self.parts)

    @property
    def even(self) -> bool:
        """Whether all agents share one rate function, or one static rate."""
        rate = self.parts[0].rate if self.activity is None else None
        return len(self.parts) == 1 and rate is not None and np.ndim(rate) == 0 and bool(rate > 0)

    def start(self, seed: int, first: int, count: int, *, opinions: bool = True) -> Start:
        """Set up ``count`` runs from number ``first`` on, as ``Model`` prescribes."""
        N, dealt = self.N, len(self.parts) > 1
        words = setup_words(seed, first, count, _HEADER + N * (1 + opinions + dealt))
        draws = words[:, _HEADER:].reshape(count, -1, N)
        start = Start(
            streams(words),
            fraction(words[:, 2:_HEADER]),
            np.zeros((count, N), np.uint32),
            np.empty((count, N)),
            np.empty((count, N)),
            np.empty((count, N * opinions), np.uint8 if self.opinion_count <= 256 else np.uint32),
        )
        order = np.argsort(draws[:, -1]) if dealt else None
        rows, taken = np.arange(count)[:, None], 0
        for number, part in enumerate(self.parts):
            agents = slice(None) if order is None else order[:, taken : taken + part.size]
            where = (slice(None) if order is None else rows, agents)
            taken += part.size
            start.part[where] = number
            start.phases[where] = phases = _phases(part, agents, draws[:, 0][where])
            start.rates[where] = _rates(part, agents, phases)
            if opinions and self.counts is None:
                start.opinions[where] = _opinions(part, agents, phases, draws[:, 1][where])
        if self.activity is not None:
            start.rates[:] *= self.activity
        if opinions and self.counts is not None:
            start.opinions[:] = _scatter(self.counts, draws[:, 1])
        return start


def _weighted(network: Network | None, influence: np.ndarray) -> Network:
    """The network on which plain copying picks sources in proportion to this influence."""
    nodes = range(len(influence))
    if network is None or network.weights is None:
        return Network(nodes, influence * (1 if network is None else network.degrees), None)
    weights = network.weights.copy()
    # A factor on a whole row changes no choice, and this one keeps a symmetric graph so.
    weights.data *= np.repeat(influence, np.diff(weights.indptr)) * influence[weights.indices]
    return Network(nodes, weights.sum(axis=1), weights)


def _part(cohort: Cohort, size: int, own_opinions: bool, clocked: bool, reset: bool) -> Part:
    phases: Curve | np.ndarray | None = None
    if isinstance(cohort.phases, Uniform) and cohort.survival is not None:
        phases = Curve.of(cohort.survival)
    if isinstance(cohort.phases, Density):
        phases = Curve.of(cohort.phases.profile)
    elif isinstance(cohort.phases, Given):
        phases = np.asarray(cohort.phases.values)
    start, counts = cohort.opinions, None
    chances: tuple[Curve, ...] | np.ndarray | None = None
    if isinstance(start, ByAgent):
        chances = np.asarray(start.chances)
    elif isinstance(start, ByPhase):
        chances = tuple(Curve.of(profile) for profile in start.profiles)
    elif own_opinions:
        counts = apportion(start.shares, size)
    blur = _COARSE_BLUR if clocked else _BLUR
    S, endless = float(cohort.S), cohort.survival is None
    blurred = endless and S < np.inf and S * survey_of(cohort.rate).high < blur
    life = Life.of(cohort, reset, blurred) if clocked else None
    begun = isinstance(phases, Curve) or (phases is not None and phases.any())
    if reset and endless and S == np.inf and cohort.has_period and begun:
        cause = Mention("reset", "change"), " needs a finite S where phases are given"
        raise InputError(cause, argument="S")
    return Part(size, *_pace(cohort, blurred, reset), phases, counts, chances, life)


def _pace(
    cohort: Cohort, blurred: bool, reset: bool
) -> tuple[Curve | None, float, _Numbers | None]:
    """A part's ``curve``, ``frequency`` and ``rate``."""
    function, S = cohort.rate, float(cohort.S)
    if cohort.intervals is not None:
        return None, 0.0, 0.0
    if isinstance(function, PerAgent):
        return None, 0.0, np.asarray(function.rates)
    found, curve = survey_of(function), Curve.of(function)
    if found.low == found.high:
        return None, 0.0, found.high
    if blurred:
        return None, 0.0, float(function(LAST)) * (not curve.fades) if reset else curve.mean
    if np.isfinite(S):
        return curve, 1 / S, float(curve.cell_bounds(CELLS)[1].max())
    if reset:
        return None, 0.0, max(float(function(0.0)), 0.0)
    if isinstance(cohort.phases, Given):
        # The function itself, since a polynomial would turn an exact zero into 1e-16.
        return None, 0.0, np.maximum(function(cohort.phases.values), 0)
    return curve, 0.0, None


def _own(values: _Numbers | None, agents: _Members) -> np.ndarray:
    array = np.asarray(values)
    return array[agents] if array.ndim else array


def _phases(part: Part, agents: _Members, words: np.ndarray) -> np.ndarray:
    if part.phases is None:
        return fraction(words) + 2.0**-53
    if isinstance(part.phases, Curve):
        return part.phases.sample(words)
    return np.broadcast_to(_own(part.phases, agents), words.shape)


def _rates(part: Part, agents: _Members, phases: np.ndarray) -> np.ndarray:
    if part.rate is None and part.curve is not None:
        return part.curve(phases)
    return _own(part.rate, agents)


def _scatter(counts: np.ndarray, words: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(counts), dtype=np.uint32), counts)[np.argsort(words)]


def _opinions(part: Part, agents: _Members, phases: np.ndarray, words: np.ndarray) -> np.ndarray:
    if part.counts is not None:
        return _scatter(part.counts, words)
    level = fraction(words)
    if isinstance(part.chances, np.ndarray):
        chances = (column[agents] for column in part.chances.T[1:])
    else:
        curves = part.chances or ()
        chances = (curve(phases) for curve in curves[len(curves) > 1 :])
    # Opinion 0 takes whatever chance the others leave.
    opinions = np.zeros(words.shape, np.uint32)
    for opinion, chance in enumerate(chances, 1):
        opinions[(level >= 0) & (level < chance)] = opinion
        level -= chance
    return opinions
