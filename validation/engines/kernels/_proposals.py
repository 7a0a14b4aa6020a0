"""A block of a forward run's proposals: when each comes, who updates and whom they copy.

None of this depends on the opinions, so a block is drawn at once, in vector arithmetic.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines.kernels._native import Array, get, put, stored
from validation.engines.kernels._queue import Queue
from validation.engines.kernels._random import (
    LOW,
    ROWS,
    U64,
    Words,
    arrivals,
    fraction,
    gamma,
    pick,
    uniform,
)
from validation.engines.kernels._rules import Agents, Rules
from validation.engines.kernels._thinning import Shapes, graded

_REJECTED, _UNDECIDED, _ACCEPTED = np.arange(3, dtype=np.uint32)


class Block(NamedTuple):
    """Consecutive proposals.

    Attributes:
        agent: Who may update.
        source: Whom they copy: themselves, if the proposal is rejected.
        resisted: Whether selection would stop the copy, or None without selection.
        span: The time from the start of the block to its last proposal.
        offsets: Gives the time from the start of the block to each proposal.
        broken: Whether a rate was found outside its bounds.
    """

    agent: Array
    source: Array
    resisted: Array | None
    span: Array
    offsets: Callable[[], Array]
    broken: Array


def proposed(agents: Agents, words: Words, number: Array) -> tuple[Array, Array]:
    """The agent of each proposal of a block, and 32 bits with which it picks a neighbour."""
    slot, bits = pick(stored(lambda: words(number, 0)), agents.slots)
    agent = slot if agents.owner is None else get(agents.owner, slot)
    return stored(lambda: agent.astype(np.uint32)), bits


def draw(rules: Rules, agents: Agents, words: Words, number: Array, clock: Array) -> Block:
    """Block ``number`` of a run, which starts at time ``clock``."""

    def choose() -> tuple[Array, Array]:
        agent, bits = proposed(agents, words, number)
        source = rules.neighbours.choose(agent.astype(U64), bits, words(number, 2) & LOW)
        return agent, source.astype(np.uint32)

    agent, source = stored(choose)
    mean_gap = 1 / (agents.slots * agents.rate)
    broken: Array = jnp.array(False)

    if rules.shapes is None:
        # The gaps' sum is independent of their proportions, which are seldom needed.
        span = mean_gap * gamma(words(number, 3)[0], len(agent))
        if agents.excess is not None:
            source = jnp.where(agents.level(agent, words(number, 1)) < 1, source, agent)

        def offsets() -> Array:
            times = arrivals(words(number, 1))
            return span * (times / times[-1])

    else:
        when = stored(lambda: words(number, 1))
        times = arrivals(when)
        span = mean_gap * times[-1]

        def offsets() -> Array:
            return mean_gap * times

        accepted, broken = _thin(rules.shapes, agents, agent, clock, offsets(), when)
        source = jnp.where(accepted, source, agent)

    return Block(agent, source, resistance(rules, words, number), span, offsets, broken)


def draw_queued(
    rules: Rules, agents: Agents, words: Words, number: Array, clock: Array, queue: Queue
) -> tuple[Block, Queue]:
    """The same from a queue of each agent's next proposal, and that queue after the block."""

    def pop(state: tuple[Queue, Array], word: Array) -> tuple[tuple[Queue, Array], tuple]:
        agent, time, accepted = state[0].first()
        queue, broken = state[0].rescheduled(rules, agents, agent, agent, time, word)
        return (queue, state[1] | broken), (agent, time - clock, accepted)

    first: tuple[Queue, Array] = queue, np.array(False)
    (queue, broken), events = lax.scan(pop, first, words(number, 1))
    agent, offsets, accepted = (array.reshape(-1, ROWS).T.ravel() for array in events)
    source = rules.neighbours.choose(agent, words(number, 0) & LOW, words(number, 2) & LOW)
    agent, source = agent.astype(np.uint32), jnp.where(accepted, source, agent).astype(np.uint32)
    resisted = resistance(rules, words, number)
    return Block(agent, source, resisted, offsets[-1], lambda: offsets, broken), queue


def resistance(rules: Rules, words: Words, number: Array) -> Array | None:
    """Whether selection would stop each copy of a block."""
    if (selection := rules.selection) is None:
        return None
    return stored(lambda: uniform(words(number, 2) >> U64(32)) < jnp.abs(selection))


def _thin(
    shapes: Shapes, agents: Agents, agent: Array, clock: Array, offsets: Array, words: Array
) -> tuple[Array, Array]:
    """Which proposals are accepted, and whether a bound was broken."""
    part, initial = agents.part_of(agent), agents.phase(agent)
    phase = initial + shapes.shift(part, clock, offsets)
    surely, possibly = shapes.squeeze(part, phase, graded(agents.level(agent, words)))
    verdicts = surely.astype(np.uint32) + possibly.astype(np.uint32)

    def settle(state: tuple[Array, ...]) -> tuple[Array, ...]:
        k, verdicts, broken = state
        k = k.astype(U64)
        one = get(agent, k)
        value, outside = stored(lambda: shapes.value(agents.part_of(one), fraction(get(phase, k))))
        accepted = agents.level(one, get(words, k)) < value
        verdicts = put(verdicts, k, jnp.where(accepted, _ACCEPTED, _REJECTED))
        undecided = jnp.where(verdicts == _UNDECIDED, lax.iota(np.int32, len(agent)), -1)
        return undecided.max(), verdicts, broken | outside

    # The first proposal is always evaluated in full, as a check on the bounds.
    state: tuple = (np.int32(0), verdicts, False)
    _, verdicts, broken = lax.while_loop(lambda state: state[0] >= 0, settle, state)
    return verdicts == _ACCEPTED, broken
