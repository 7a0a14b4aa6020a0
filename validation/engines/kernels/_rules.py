"""What the kernels are told of a model, and of each run."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from validation.engines.kernels._envelope import Envelope
from validation.engines.kernels._native import Array, get
from validation.engines.kernels._neighbours import Neighbours
from validation.engines.kernels._pushing import Pushing
from validation.engines.kernels._random import LOW, U64, Stream, Words, product, uniform
from validation.engines.kernels._thinning import LEVELS, Series, Shapes, graded
from validation.engines.kernels._wheel import Wheel


class Lives(NamedTuple):
    """What makes events depend on earlier ones, for each part.

    Attributes:
        frequency: 1 / S.
        last: The phase at which it stops, or infinity if it wraps around.
        follows: Whether a change of opinion restarts the phase of influence; None if in no part.
        influence: Influence by phase, over its bound.
        lifetimes: The phase that a life exceeds with each chance.
        intervals: The length that an interval between updates exceeds with each chance.
        activity: What each agent's intervals are divided by.
        wheel: A bound that follows the influence, where sources are drawn under one.
    """

    frequency: Array
    last: Array
    follows: Array | None
    influence: Shapes | None
    lifetimes: Series | None
    intervals: Series | None
    activity: Array | None
    wheel: Wheel | None

    def phase(self, part: Array, offset: Array, time: Array) -> Array:
        """The phase at some time, not yet wrapped, from its value less t / S."""
        turns = offset + time * get(self.frequency, part)
        last = get(self.last, part)
        return jnp.where(turns < last, jnp.where(turns > 0, turns, 0), last)

    def wait(self, part: Array, agent: Array, birth: Array, chance: Array) -> Array:
        """The time to a newborn's death, or from an update to the next."""
        wait: Array = np.zeros(())
        if self.intervals is not None:
            activity = 1 if self.activity is None else get(self.activity, agent)
            wait = self.intervals(part, chance) / activity
        if self.lifetimes is not None:
            wait = jnp.where(birth, self.lifetimes(part, chance) / get(self.frequency, part), wait)
        return jnp.maximum(wait, 0)


class Rules(NamedTuple):
    """What all runs share. A kernel is compiled without the parts that are None.

    Attributes:
        neighbours: Whom agents copy.
        shapes: The rates that change.
        envelope: Their upper bounds, where a queue is used.
        selection: σ.
        lives: Influence, deaths, intervals and restarts.
        pushing: Mutation, noise and zealots.
        wheel: A bound that follows the rate, where proposals are drawn under one.
    """

    neighbours: Neighbours
    shapes: Shapes | None
    envelope: Envelope | None
    selection: Array | None
    lives: Lives | None = None
    pushing: Pushing | None = None
    wheel: Wheel | None = None

    def in_gear(self, gear: Array | None) -> "Rules":
        """The rules of one run, whose wheels have its gear alone."""
        if gear is None:
            return self
        lives = self.lives
        lives = lives and lives._replace(wheel=lives.wheel and lives.wheel.in_gear(gear))
        return self._replace(lives=lives, wheel=self.wheel and self.wheel.in_gear(gear))


class Agents(NamedTuple):
    """What is fixed during a run, or during each of several.

    Proposals come from slots, all at one rate. Agents with higher bounds own more slots.

    Attributes:
        stream: The run's random stream.
        slots: The number of slots.
        rate: The rate of proposals from one slot.
        phases: Each agent's initial phase in fixed point, or None if they are uniform or unused.
        part: Each agent's part, or None if there is one.
        excess: The rate of each agent's proposals over its bound, or None if that is 1.
        owner: Each slot's agent, or None if each agent has one.
        quiet: The greatest bound on influence over each agent's, or None if that is 1.
        noisy: The chance that noise takes a proposal over, or None without noise.
        zealous: The chance that a candidate to be copied is a zealot, or None without any.
        gear: The run's gear on a wheel. Its arcs are then the slots.
    """

    stream: Stream
    slots: Array
    rate: Array
    phases: Array | None = None
    part: Array | None = None
    excess: Array | None = None
    owner: Array | None = None
    quiet: Array | None = None
    noisy: Array | None = None
    zealous: Array | None = None
    gear: Array | None = None

    def proposed(self, points: Array) -> tuple[Array, Array]:
        """Whose slot each 64-bit fraction falls in, and 32 bits to pick a neighbour with."""
        both = product(points, self.slots)
        agent = both >> U64(32) if self.owner is None else get(self.owner, both, 32)
        return agent.astype(np.uint32), both & LOW

    def push_words(self, size: int) -> Words:
        """Blocks of words for pushes, from a stream that an unused word of the run's starts."""
        return self.stream._replace(start=self.stream.word(np.array(2**64 - 1, U64))).blocks(size)

    def phase(self, agent: Array) -> Array:
        """Uniform phases can be words from the stream's far end, which need no table."""
        if self.phases is None:
            return self.stream.word(U64(2**64 - 2) - agent)
        return get(self.phases, agent)

    def part_of(self, agent: Array) -> Array:
        return np.array(0, U64) if self.part is None else get(self.part, agent).astype(U64)

    def level(self, agent: Array, word: Array) -> Array:
        """A uniform level, in units of the agent's bound, for its rate to exceed."""
        return uniform(word) * (1 if self.excess is None else get(self.excess, agent))

    def grade(self, agent: Array, word: Array, height: Array) -> Array:
        """The same in grades, under a bound of this height, and as roughly as ``Shapes`` allows."""
        if self.excess is None:
            return ((word.astype(np.uint32) >> 17) * height >> 15).astype(np.int32)
        return graded(self.level(agent, word) * (height.astype(np.int32) / LEVELS))
