"""Pick a source in proportion to weights that change from moment to moment.

Candidates come as they do without influence, and each is kept with a chance in proportion to its
weight. After many have failed, one pass over all of them settles the choice with the same law,
or finds that nobody can be copied.

A zealot takes a candidate's place with a fixed chance. On a network that happens only if the
candidate is heard, which keeps the chance fixed however loud the neighbours are.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines.kernels._curve import FAINT
from validation.engines.kernels._native import Array, get, stored
from validation.engines.kernels._random import GOLDEN, LOW, U64, Stream, fraction, uniform
from validation.engines.kernels._rules import Agents, Lives, Rules

ROUNDS = 24
"""The most attempts that are made for a whole block at once."""

_LEAST_FITNESS = 1e-100  # so that |σ| = 1 is the limit: the disfavoured, if there is no other


class Search(NamedTuple):
    """The search for one agent's source at some time, or for each of a block's.

    Attributes:
        word: Seeds the search, so that its n-th attempt is the same whoever makes it.
        opinions: Everyone's, if selection weighs the candidates: at a birth.
        birth: Whether it does.
    """

    rules: Rules
    lives: Lives
    agents: Agents
    ages: Array
    time: Array
    agent: Array
    word: Array
    opinions: Array | None = None
    birth: Array | bool = False

    def attempt(self, n: Array) -> tuple[Array, Array, Array, Array]:
        """The n-th candidate, whether it is kept, and the flag of ``Shapes.exceeds``.

        The last result is the agent whose influence was read.
        """
        stream, pushing = Stream(self.word, GOLDEN), self.rules.pushing
        bits = stored(lambda: stream.word(U64(2) * n + U64(1)))
        coins = stream.word(U64(2) * n + U64(2))
        other, level = self._candidate(bits, coins)
        source = other
        if pushing is not None and pushing.zealots is not None and self.agents.zealous is not None:
            u, lot = uniform(coins >> U64(32)) / self.agents.zealous, pushing.zealots
            source = stored(lambda: jnp.where(u < 1, lot(u), other))
        level = level * self._unfit(source, self._quiet(other))
        kept: Array = level < 1
        flag: Array = np.array(False)
        if self.lives.influence is not None:
            kept, flag = self.lives.influence.exceeds(*self._place(other), level)
        if pushing is not None and pushing.crowd is not None:
            kept = jnp.where(source == other, kept, self._unfit(source, uniform(bits)) < 1)
        return source, kept & (other != self.agent), flag, other

    def _candidate(self, bits: Array, coins: Array) -> tuple[Array, Array]:
        """Who is tried, and a level for their scaled influence to exceed."""
        if (wheel := self.lives.wheel) is None:
            choose = self.rules.neighbours.choose
            return stored(lambda: choose(self.agent, bits >> U64(32), coins & LOW)), uniform(bits)
        point, height = wheel.point(bits, self.time * self.lives.frequency[0])
        other = stored(lambda: self.agents.proposed(point)[0].astype(U64))
        return other, stored(lambda: uniform(coins) * height)

    def source(self, tried: Array) -> tuple[Array, Array]:
        """Whom one agent copies, or itself if nobody; and whether a bound was broken."""
        most = U64(2) * self.rules.neighbours.entries(self.agent) + U64(ROUNDS)

        def again(state: tuple) -> tuple:
            other, kept, broken, _ = self.attempt(state[0])
            return state[0] + U64(1), jnp.where(kept, other, self.agent), state[2] | broken

        first: tuple = tried, self.agent, np.False_
        n, source, broken = lax.while_loop(
            lambda state: (state[1] == self.agent) & (state[0] < most), again, first
        )
        return self._among_all(source, U64(2) * n), broken

    def _among_all(self, source: Array, used: Array) -> Array:
        """Unless there is a source, each candidate in turn replaces it by its share so far."""
        neighbours, stream = self.rules.neighbours, Stream(self.word, GOLDEN)
        pushing, zealous = self.rules.pushing, self.agents.zealous

        def consider(state: tuple) -> tuple:
            left, total, source, heard = state
            other, weight = neighbours.entry(self.agent, left - U64(1))
            weight = jnp.where(other == self.agent, 0, weight)
            fit, plain = (
                weight / self._unfit(other, self._quiet(other)),
                weight / self._quiet(other),
            )
            if self.lives.influence is not None:
                part, turns = self._place(other)
                value = self.lives.influence.series(part, turns - jnp.floor(turns))
                fit, plain = (x * jnp.where(value > FAINT, value, 0) for x in (fit, plain))
            taken = fraction(stream.word(used + left)) * (total + fit) < fit
            heard = None if heard is None else heard + plain
            return left - U64(1), total + fit, jnp.where(taken, other, source), heard

        count = jnp.where(source == self.agent, neighbours.entries(self.agent), U64(0))
        first: tuple = count, np.float64(0), source, None if zealous is None else np.float64(0)
        _, total, source, heard = lax.while_loop(lambda state: state[0] > 0, consider, first)
        if pushing is None or (lot := pushing.zealots) is None or zealous is None:
            return source
        if pushing.crowd is None:
            # Where no neighbour is heard, the agent's own opinion stands in for theirs.
            total, heard = (jnp.where(heard > 0, x, 1) for x in (total, heard))
        voice = zealous * (heard if pushing.crowd is None else pushing.crowd)

        def consider_seat(state: tuple) -> tuple:
            left, total, source = state
            seat = lot.first + left - U64(1)
            fit = voice * get(lot.chances, left - U64(1)) / self._unfit(seat, jnp.ones(()))
            taken = fraction(stream.word(used + count + left)) * (total + fit) < fit
            return left - U64(1), total + fit, jnp.where(taken, seat, source)

        first = (count > 0) * U64(len(lot.chances)), (1 - zealous) * total, source
        return lax.while_loop(lambda state: state[0] > 0, consider_seat, first)[2]

    def _place(self, other: Array) -> tuple[Array, Array]:
        part = self.agents.part_of(other)
        return part, self.lives.phase(part, get(self.ages, other), self.time)

    def _quiet(self, other: Array) -> Array:
        """1 over the part of a candidate's influence that does not depend on its phase."""
        return jnp.ones(()) if self.agents.quiet is None else get(self.agents.quiet, other)

    def _unfit(self, other: Array, handicap: Array) -> Array:
        """A handicap, over the candidate's fitness."""
        if (selection := self.rules.selection) is None or self.opinions is None:
            return handicap
        shunned = ((get(self.opinions, other) == 1) == (selection < 0)) & self.birth
        fitness = jnp.maximum(1 - jnp.abs(selection), _LEAST_FITNESS)
        return handicap / jnp.where(shunned, fitness, 1)
