"""Move the lineages of many runs backwards in time, merging those that meet.

The rates that it is given are already reversed in time.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines.kernels._native import Array, get, native, put, stored
from validation.engines.kernels._queue import Queue
from validation.engines.kernels._random import (
    LOW,
    ROWS,
    U64,
    Arrivals,
    Words,
    fraction,
    pick,
)
from validation.engines.kernels._rules import Agents, Rules
from validation.engines.kernels._thinning import LEVELS, graded


class Ancestry(NamedTuple):
    """The changing state of a run, or of each of several.

    Attributes:
        places: The agent on which each lineage lies. The first ``left`` entries are in use.
        taken: A bit for each agent, set if a lineage lies on it. A million then fit in a cache.
        left: The number of lineages.
        block: The number of the next block of proposals.
        clock: The time at which it starts, or at which the goal was reached.
        jumps: The number of jumps so far.
        broken: Whether a rate was found outside its bounds.
        queue: Each lineage's next proposal, if a queue is used. Entries then keep their order.
    """

    places: Array
    taken: Array
    left: Array
    block: Array
    clock: Array
    jumps: Array
    broken: Array
    queue: Queue | None

    @classmethod
    def at_start(cls, runs: int, N: int, width: int, queue: Queue | None) -> "Ancestry":
        """A lineage on each of N agents, with room for ``width``."""
        return cls(
            places=np.broadcast_to(np.arange(width, dtype=np.uint32), (runs, width)),
            taken=np.full((runs, -(-width // 64)), ~U64(0)),
            left=np.full(runs, N, U64),
            block=np.zeros(runs, U64),
            clock=np.zeros(runs),
            jumps=np.zeros(runs, np.int64),
            broken=np.zeros(runs, bool),
            queue=queue,
        )


class _Walk(NamedTuple):
    """The state within a block, after ``done`` of its proposals."""

    places: Array
    taken: Array
    left: Array
    done: Array
    jumps: Array
    doubtful: Array


@native
def trace(
    size: int,
    rules: Rules,
    agents: Agents,
    lanes: Ancestry,
    goal: Array,
    limit: Array,
    quota: Array,
) -> Ancestry:
    """Go on until ``goal`` lineages remain or the time limit, in at most ``quota`` blocks."""

    def one(run: tuple[Agents, Ancestry, Array]) -> Ancestry:
        agents, lane, goal = run
        last, words = lane.block + quota, agents.stream.blocks(size)
        return lax.while_loop(
            lambda lane: (lane.left > goal) & (lane.clock <= limit) & (lane.block < last),
            lambda lane: (_block if lane.queue is None else _queued_block)(
                rules, agents, words, lane, goal
            ),
            lane,
        )

    return lax.map(one, (agents, lanes, goal))


def _queued_block(
    rules: Rules, agents: Agents, words: Words, lane: Ancestry, goal: Array
) -> Ancestry:
    """One block of proposals, taken in turn from the queue."""
    who, when = stored(lambda: (words(lane.block, 0), words(lane.block, 1)))

    def jump(state: tuple[Array, Ancestry]) -> tuple[Array, Ancestry]:
        k, lane = state
        assert lane.queue is not None
        entry, time, accepted = lane.queue.first()

        def read() -> tuple[Array, ...]:
            agent, word = get(lane.places, entry).astype(U64), get(who, k)
            chosen = rules.neighbours.choose(agent, word >> U64(32), word & LOW)
            target = jnp.where(accepted, chosen, agent)
            return agent, target, (target != agent) & _is_taken(lane.taken, target)

        agent, target, merged = stored(read)
        queue, broken = lane.queue.rescheduled(
            rules, agents, entry, target, time, get(when, k), gone=merged
        )
        return k + U64(1), Ancestry(
            put(lane.places, entry, target.astype(np.uint32)),
            _flipped(_flipped(lane.taken, agent, np.array(True)), target, ~merged),
            lane.left - merged.astype(U64),
            lane.block,
            time,
            lane.jumps + (target != agent),
            lane.broken | broken,
            queue,
        )

    first: tuple[Array, Ancestry] = np.array(0, U64), lane
    _, after = lax.while_loop(
        lambda state: (state[0] < len(who)) & (state[1].left > goal), jump, first
    )
    return after._replace(block=lane.block + U64(1))


def _block(rules: Rules, agents: Agents, words: Words, lane: Ancestry, goal: Array) -> Ancestry:
    """One block of proposals, made for as many entries as there are lineages at its start.

    Their times are then known in advance. Those for entries that fall out of use are void.
    """
    shapes = rules.shapes
    who, when = stored(lambda: (words(lane.block, 0), words(lane.block, 1)))
    entries, bits = stored(lambda: pick(who, lane.left))
    coins = None if rules.neighbours.aliases is None else words(lane.block, 2) & LOW
    times, mean_gap = Arrivals.of(when).times().reshape(ROWS, -1), 1 / (lane.left * agents.rate)
    offsets = stored(lambda: mean_gap * times.T).ravel()
    size = len(offsets)

    # What does not depend on the agent is worked out for the whole block.
    full = np.array(LEVELS, np.uint32)
    grades = agents.grade(entries, when, full) if agents.excess is None else None
    shifts = None
    if shapes and agents.part is None:
        shifts = shapes.shift(np.array(0, U64), lane.clock, offsets)

    def phase(agent: Array, k: Array) -> Array:
        assert shapes is not None
        if shifts is not None:
            return agents.phase(agent) + get(shifts, k)
        shift = shapes.shift(agents.part_of(agent), lane.clock, get(offsets, k))
        return agents.phase(agent) + shift

    def judge(agent: Array, k: Array) -> tuple[Array, Array]:
        """Whether proposal k is surely, and whether it is possibly, accepted."""
        level = agents.level(agent, get(when, k))
        if shapes is None:
            return (np.array(True) if agents.excess is None else level < 1,) * 2
        grade = graded(level) if grades is None else get(grades, k)
        return shapes.squeeze(agents.part_of(agent), phase(agent, k), grade)

    def jump(walk: _Walk, judge: Callable[[Array, Array], tuple[Array, Array]]) -> _Walk:
        """No address depends on the verdict, so that the processor can overlap several jumps."""
        k = walk.done
        entry = get(entries, k)

        def read() -> tuple[Array, ...]:
            agent = get(walk.places, entry).astype(U64)
            coin = None if coins is None else get(coins, k)
            chosen = rules.neighbours.choose(agent, get(bits, k), coin)
            there = _is_taken(walk.taken, chosen)
            return agent, chosen, there, get(walk.places, walk.left - U64(1)), *judge(agent, k)

        agent, chosen, there, last, surely, possibly = stored(read)
        moved = surely & (entry < walk.left) & (chosen != agent)
        # A lineage that merges gives its entry to the last one.
        place = jnp.where(moved, jnp.where(there, last, chosen), agent).astype(np.uint32)
        return _Walk(
            put(walk.places, entry, place),
            _flipped(_flipped(walk.taken, agent, moved), chosen, moved & ~there),
            walk.left - (moved & there).astype(U64),
            k + U64(1),
            walk.jumps + moved,
            surely != possibly,
        )

    def going(walk: _Walk) -> Array:
        return (walk.done < size) & (walk.left > goal)

    def resume(state: tuple[_Walk, Array]) -> tuple[_Walk, Array]:
        """Decide one proposal by the rate itself, then go on while the bounds are enough."""
        walk, broken = state
        if shapes is not None:
            agent = stored(lambda: get(walk.places, get(entries, walk.done)))
            value, outside = stored(
                lambda: shapes.value(agents.part_of(agent), fraction(phase(agent, walk.done)))
            )
            accepted = agents.level(agent, get(when, walk.done)) < value
            walk, broken = jump(walk, lambda *_: (accepted, accepted)), broken | outside
        walk = lax.while_loop(lambda w: going(w) & ~w.doubtful, lambda w: jump(w, judge), walk)
        return walk._replace(done=walk.done - walk.doubtful.astype(U64)), broken

    walk = _Walk(lane.places, lane.taken, lane.left, np.array(0, U64), lane.jumps, np.array(False))
    walk, broken = lax.while_loop(lambda state: going(state[0]), resume, (walk, lane.broken))
    clock = lane.clock + get(offsets, walk.done - U64(1))
    return Ancestry(*walk[:3], lane.block + U64(1), clock, walk.jumps, broken, None)


def _is_taken(taken: Array, agent: Array) -> Array:
    return (get(taken, agent >> U64(6)) >> (agent & U64(63))) & U64(1) == 1


def _flipped(taken: Array, agent: Array, flip: Array) -> Array:
    word = agent >> U64(6)
    return put(taken, word, get(taken, word) ^ (flip.astype(U64) << (agent & U64(63))))
