"""A block of proposals among agents who have clocks, and the timers that ring between them.

As without clocks, who updates and whom they copy are settled for the whole block at once, in
vector arithmetic. A proposal stays open if that would need a phase that may restart within the
block, or more than a cell's bounds. A lean loop applies the settled ones, and stops for each open
one and each timer, which are then worked out alone. An open proposal uses the same random
numbers as it would have had, so the split changes the speed and never the run.
"""

import dataclasses
import itertools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines.kernels._lane import Clocks, Lane, adopted, unanimous
from validation.engines.kernels._native import Array, get, put, stored
from validation.engines.kernels._proposals import resistance
from validation.engines.kernels._pushing import Pushed
from validation.engines.kernels._random import GOLDEN, ROWS, U64, Arrivals, Stream, Words, fraction
from validation.engines.kernels._rules import Agents, Lives, Rules
from validation.engines.kernels._sources import ROUNDS, Search

_SEARCHING, _SETTLED, _OPEN = np.arange(3, dtype=np.uint32)
_DEARER = 24  # a proposal that is worked out alone, than one attempt among a block's


class _Proposals(NamedTuple):
    """A block's proposals, in the order of time.

    Attributes:
        source: The agent itself, if a settled proposal is rejected.
        tried: How many attempts to find a source are known to fail.
        stop: The time of a settled proposal, and infinity for an open one.
        seat: The source that noise or a mutation imposes, or else 0. None without pushes.
    """

    time: Array
    agent: Array
    level: Array
    word: Array
    resisted: Array | None
    source: Array
    tried: Array
    stop: Array
    seat: Array | None


class _State(NamedTuple):
    opinions: Array
    clocks: Clocks
    used: Array
    changed: Array  # the time of the last change of opinion, but for those in ``flips``
    updates: Array
    broken: Array
    flips: Array  # the bits that each plain proposal has changed in an opinion


def live(
    rules: Rules,
    agents: Agents,
    words: Words,
    others: Words | None,
    lane: Lane,
    horizon: Array,
    mask: Array,
) -> Lane:
    """The lane after the events of its block before the horizon. Pushes use the ``others``."""
    assert rules.lives is not None and lane.clocks is not None
    block = _draw(rules, rules.lives, agents, words, others, lane, lane.clocks)
    size = len(block.time)
    flips = jnp.zeros(2 * size, lane.opinions.dtype)  # with room for a turn that runs past the end
    used = lane.used.astype(U64)
    first = _State(lane.opinions, lane.clocks, used, lane.clock, lane.updates, lane.broken, flips)
    last = _Events(rules, rules.lives, agents, block, horizon).run(first)
    whole, agreed = last.used == size, unanimous(last.opinions, mask, rules.pushing)
    return Lane(
        last.opinions,
        lane.block + whole.astype(U64),
        jnp.where(whole, block.time[-1], lane.clock),
        jnp.where(whole, 0, last.used.astype(np.int32)),
        whole & ~agreed,
        jnp.where(agreed, last.changed, np.nan),
        last.updates,
        last.broken,
        None,
        last.clocks,
    )


def _draw(
    rules: Rules,
    lives: Lives,
    agents: Agents,
    words: Words,
    others: Words | None,
    lane: Lane,
    clocks: Clocks,
) -> _Proposals:
    """The lane's block, settled as far as the clocks at its start allow."""
    who, when, word = stored(lambda: [words(lane.block, stretch) for stretch in (0, 1, 3)])
    # Only the times have an order. A level's bits are independent of them, wherever it stands.
    offsets = Arrivals.of(when).times().reshape(ROWS, -1).T.ravel()
    time = stored(lambda: lane.clock + offsets / (agents.slots * agents.rate))
    height: Array | float = 1.0
    if rules.wheel is not None:
        who, height = rules.wheel.point(who, time * lives.frequency[0])
    agent = stored(lambda: agents.proposed(who)[0].astype(U64))
    level = stored(lambda: agents.level(agent, when) * height)
    resisted, seat = resistance(rules, words, lane.block), None
    if rules.pushing is not None and others is not None:
        # Zealots are left to the search.
        pushed = Pushed.draw(rules.pushing, others, lane.block, agent, agents.noisy, None)
        agent, resisted = pushed.agent, pushed.resisted(resisted)
        level = stored(lambda: jnp.where(pushed.noisy, -1.0, level))
        seat = stored(lambda: jnp.where(pushed.forced, pushed.seat, 0).astype(np.uint32))

    def replaced(who: Array) -> Array:
        if lives.lifetimes is None or clocks.timers is None:
            return np.array(False)
        return get(clocks.timers.times, who) <= time

    status = jnp.where(level < 1, _SEARCHING, _SETTLED)
    if rules.shapes is not None and clocks.held is None:
        part = agents.part_of(agent)
        accepted, doubt = rules.shapes.exceeds(
            part, lives.phase(part, get(clocks.ages, agent), time), level
        )
        status = jnp.where(
            doubt | replaced(agent), _OPEN, jnp.where(accepted, _SEARCHING, _SETTLED)
        )
    if lives.follows is not None:
        status = jnp.where(status == _SEARCHING, _OPEN, status)
    source = agent.astype(np.uint32)
    if seat is not None:
        imposed = (status == _SEARCHING) & (seat > 0)
        source, status = jnp.where(imposed, seat, source), jnp.where(imposed, _SETTLED, status)
    search = Search(rules, lives, agents, clocks.ages, time, agent, word)

    def attempt(state: tuple) -> tuple:
        n, status, source, tried = state
        other, kept, doubt, heard = search.attempt(n)
        doubt = doubt if lives.influence is None else doubt | replaced(heard)
        verdict = stored(lambda: jnp.where(doubt, _OPEN, jnp.where(kept, _SETTLED, _SEARCHING)))
        source = jnp.where(
            (status == _SEARCHING) & (verdict == _SETTLED), other.astype(np.uint32), source
        )
        status = jnp.where(status == _SEARCHING, verdict, status)
        return n + U64(1), status, source, tried + (status == _SEARCHING)

    def worthwhile(state: tuple) -> Array:
        return ((state[1] == _SEARCHING).sum(dtype=np.int32) * _DEARER > len(agent)) & (
            state[0] < ROUNDS
        )

    first: tuple = U64(0), status, source, np.zeros(len(agent), np.uint32)
    _, status, source, tried = lax.while_loop(worthwhile, attempt, first)
    stop = stored(lambda: jnp.where(status == _SETTLED, time, np.inf))
    return _Proposals(time, agent, level, word, resisted, source, tried, stop, seat)


@dataclasses.dataclass(frozen=True)
class _Events:
    """Applies a block's proposals and the timers among them, in the order of time."""

    rules: Rules
    lives: Lives
    agents: Agents
    block: _Proposals
    horizon: Array

    def run(self, state: _State) -> _State:
        size = len(self.block.time)

        def due(state: _State) -> Array:
            timers = state.clocks.timers
            return np.array(np.inf) if timers is None else timers.first()[1]

        def next_time(state: _State) -> Array:
            return jnp.where(state.used < size, get(self.block.time, state.used), np.nan)

        def rings(state: _State) -> Array:
            return due(state) <= jnp.minimum(next_time(state), self.horizon)

        def comes(state: _State, limit: Array) -> Array:
            return (next_time(state) < limit) & (next_time(state) <= self.horizon)

        def stretch(state: _State) -> _State:
            if state.clocks.timers is not None:
                state = lax.while_loop(rings, self._ring, state)
            limit = stored(lambda: due(state))
            state = lax.while_loop(lambda x: comes(x, limit) & self._is_open(x), self._open, state)
            return self._plain(state, limit)

        last = lax.while_loop(lambda x: rings(x) | comes(x, due(x)), stretch, state)
        return self._tallied(last, state.used)

    def _tallied(self, state: _State, first: Array) -> _State:
        """Enter the changes and updates of the plain proposals from ``first`` on, all at once."""
        block, k = self.block, lax.iota(np.int32, len(self.block.time))
        last = jnp.where(state.flips[: len(k)] != 0, k, -1).max()
        changed = jnp.where(last < 0, 0, get(block.time, last.astype(U64)))
        state = state._replace(changed=jnp.maximum(state.changed, changed))
        if state.clocks.held is not None:  # they were counted as they were thinned
            return state
        passed = (k >= first.astype(np.int32)) & (k < state.used.astype(np.int32))
        updates = passed & (block.stop < np.inf) & (block.source != block.agent)
        return state._replace(updates=state.updates + updates.sum(dtype=np.int32))

    def _is_open(self, state: _State) -> Array:
        """Whether the next proposal must be worked out alone."""
        left = get(self.block.stop, state.used) == np.inf
        return left if state.clocks.held is None else left | self._accepts(state, False)[1]

    def _accepts(self, state: _State, settle: bool) -> tuple[Array, Array]:
        """Whether the next proposal is an update, and the flag of ``Shapes.exceeds``."""
        time, agent, level = (get(x, state.used) for x in self.block[:3])
        if self.rules.shapes is None:
            return level < 1, np.array(False)
        part, clocks = self.agents.part_of(agent), state.clocks
        offset = get(clocks.ages if clocks.held is None else clocks.held, agent)
        return self.rules.shapes.exceeds(part, self.lives.phase(part, offset, time), level, settle)

    def _plain(self, state: _State, limit: Array) -> _State:
        """Apply proposals until one is open, or comes after the limit or the horizon.

        A turn of the loop takes several, unless a change of opinion may alter the next one's rate,
        or most events are timers.
        """
        block, resets = self.block, state.clocks.held is not None
        rows = 1 if resets or self.lives.intervals is not None else ROWS
        limit = stored(lambda: jnp.minimum(limit, jnp.nextafter(self.horizon, np.inf)))

        def count(state: _State) -> tuple[Array, Array]:
            """How many of a turn's proposals are plain, and how many of those take effect."""
            # Times that are not negative have the order of their bits, which compare sooner.
            stops = [get(block.stop, state.used + U64(row)).view(U64) for row in range(rows)]
            latest = itertools.accumulate(stops, jnp.maximum)
            plain = sum((stop < limit.view(U64)).astype(U64) for stop in latest)
            plain = jnp.minimum(plain, U64(len(block.stop)) - state.used)
            if not resets:
                return plain, plain
            accepted, doubt = self._accepts(state, False)
            return plain * ~doubt, plain * accepted

        def turn(carry: tuple[_State, Array]) -> tuple[_State, Array]:
            state = carry[0]
            plain, effective = stored(lambda: count(state))
            for row in range(rows):
                state = self._flip(state, state.used + U64(row), row < effective)
            if resets:
                copies = get(block.source, state.used) != get(block.agent, state.used)
                state = state._replace(updates=state.updates + (copies & (effective > 0)))
            return state._replace(used=state.used + U64(rows)), plain

        first: tuple[_State, Array] = state, np.array(rows, U64)
        state, plain = lax.while_loop(lambda carry: carry[1] == rows, turn, first)
        return state._replace(used=state.used - U64(rows) + plain)

    def _flip(self, state: _State, k: Array, effective: Array) -> _State:
        """Pass proposal k, which is plain if it takes effect.

        Each write depends on the one before, which orders them at less cost than ``stored``.
        """
        block, held = self.block, state.clocks.held
        agent, source = get(block.agent, k), get(block.source, k)
        old, new = get(state.opinions, agent), get(state.opinions, source)
        if self.rules.selection is not None and block.resisted is not None:
            new = adopted(old, new, get(block.resisted, k), self.rules.selection)
        flips = put(state.flips, k, (old ^ new) * effective)
        if held is not None:
            start = -get(block.time, k) * get(self.lives.frequency, self.agents.part_of(agent))
            held = put(held, agent, _blend(get(flips, k) != 0, start, get(held, agent)))
        return state._replace(
            opinions=put(state.opinions, agent, old ^ get(flips, k)),
            clocks=state.clocks._replace(held=held),
            flips=flips,
        )

    def _open(self, state: _State) -> _State:
        time, agent, _, word = (get(x, state.used) for x in self.block[:4])
        accepted, broken = self._accepts(state, True)
        search = Search(self.rules, self.lives, self.agents, state.clocks.ages, time, agent, word)
        source, outside = search.source(get(self.block.tried, state.used).astype(U64))
        if self.block.seat is not None:
            seat = get(self.block.seat, state.used)
            source = jnp.where(seat > 0, seat, source)
        resisted = None if self.block.resisted is None else get(self.block.resisted, state.used)
        state = self._copy(state, agent, jnp.where(accepted, source, agent), time, resisted)
        return state._replace(used=state.used + U64(1), broken=state.broken | broken | outside)

    def _ring(self, state: _State) -> _State:
        """A birth or a timed update, after which its timer is set again."""
        rules, lives, (ages, held, timers, rung) = self.rules, self.lives, state.clocks
        assert timers is not None
        timer, time = stored(timers.first)
        agent, birth = (
            timer & U64(len(ages) - 1),
            (timer < len(ages)) & (lives.lifetimes is not None),
        )
        # The run's words from 1 on belong to its blocks.
        stream = Stream(self.agents.stream.word(np.array(0, U64)), GOLDEN)
        word, length, coin = (stream.word(U64(3) * rung + U64(k)) for k in (1, 2, 3))
        word, part = stored(lambda: word), self.agents.part_of(agent)
        search = Search(rules, lives, self.agents, ages, time, agent, word, state.opinions, birth)
        source, broken = search.source(np.array(0, U64))
        resisted = (
            None
            if rules.selection is None
            else ~birth & (fraction(coin) < jnp.abs(rules.selection))
        )
        if rules.pushing is not None and rules.pushing.mutation is not None:
            level, which = (fraction(Stream(coin, GOLDEN).word(np.array(k, U64))) for k in (1, 2))
            mutates = level < rules.pushing.mutability
            source = jnp.where(mutates, rules.pushing.mutation(which), source)
            resisted = None if resisted is None else resisted & ~mutates
        timers = timers.moved(
            timer, time + lives.wait(part, agent, birth, fraction(length) + 2.0**-53)
        )
        state = state._replace(
            clocks=Clocks(ages, held, timers, rung + U64(1)), broken=state.broken | broken
        )
        return self._copy(
            state, agent, source, time, resisted, None if lives.lifetimes is None else birth
        )

    def _copy(
        self,
        state: _State,
        agent: Array,
        source: Array,
        time: Array,
        resisted: Array | None,
        birth: Array | None = None,
    ) -> _State:
        """The voter model itself, and the phases that it restarts."""
        lives, (ages, held, timers, rung) = self.lives, state.clocks

        def read() -> tuple:
            """All that is read comes before any write, or XLA would copy the arrays."""
            old, new = get(state.opinions, agent), get(state.opinions, source)
            if self.rules.selection is not None and resisted is not None:
                new = adopted(old, new, resisted, self.rules.selection)
            part, changes = self.agents.part_of(agent), new != old
            start, born = -time * get(lives.frequency, part), False if birth is None else birth
            follows = False if lives.follows is None else changes & get(lives.follows, part)
            age = _blend(jnp.logical_or(born, follows), start, get(ages, agent))
            hold = None if held is None else _blend(changes | born, start, get(held, agent))
            changed, updates = (
                _blend(changes, time, state.changed),
                state.updates + (source != agent),
            )
            return new, age if renews else None, hold, changed, updates

        renews = birth is not None or lives.follows is not None
        new, age, hold, changed, updates = stored(read)
        clocks = Clocks(
            put(ages, agent, age) if renews else ages,
            None if held is None else put(held, agent, hold),
            timers,
            rung,
        )
        opinions = put(state.opinions, agent, new)
        return state._replace(opinions=opinions, clocks=clocks, changed=changed, updates=updates)


def _blend(first: Array, a: Array, b: Array) -> Array:
    """``where(first, a, b)`` by the floats' bits, or it would be a branch, often mispredicted."""
    mask = -first.astype(U64)
    return (a.view(U64) & mask | b.view(U64) & ~mask).view(np.float64)
