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
    LATE,
    LOW,
    ROWS,
    U64,
    Arrivals,
    Words,
    fraction,
    gamma,
    uniform,
)
from validation.engines.kernels._rules import Agents, Rules
from validation.engines.kernels._thinning import CELLS, LEVELS, Shapes
from validation.engines.kernels._wheel import Wheel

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


def draw(rules: Rules, agents: Agents, words: Words, number: Array, clock: Array) -> Block:
    """Block ``number`` of a run, which starts at time ``clock``."""
    if rules.shapes is not None:
        return _timed(rules, rules.shapes, agents, words, number, clock)
    agent, bits = agents.proposed(stored(lambda: words(number, 0)))
    source = _sources(rules, words, number, agent, bits)
    if agents.excess is not None:
        source = jnp.where(agents.level(agent, words(number, 1)) < 1, source, agent)
    # The gaps' sum is independent of their proportions, which are seldom needed.
    span = gamma(words(number, 3)[0], len(agent)) / (agents.slots * agents.rate)

    def offsets() -> Array:
        times = Arrivals.of(words(number, 1)).times()
        return span * (times / times[-1])

    return Block(agent, source, resistance(rules, words, number), span, offsets, jnp.array(False))


def _timed(
    rules: Rules, shapes: Shapes, agents: Agents, words: Words, number: Array, clock: Array
) -> Block:
    """The same where rates change. Only the proposals that stay in doubt need an exact time."""
    who, when = stored(lambda: (words(number, 0), words(number, 1)))
    arrivals, mean_gap = Arrivals.of(when), 1 / (agents.slots * agents.rate)

    def shifts(part: Array) -> Array:
        """How far phases have moved by each proposal, or up to a cell more."""
        part = part.reshape(ROWS, -1) if part.ndim else part

        def by(times: Callable[[], Array]) -> Callable[[], Array]:
            return lambda: shapes.shift(part, clock, mean_gap * times().reshape(ROWS, -1))

        close = LATE * mean_gap * shapes.frequency.max() < 1 / CELLS
        return lax.cond(close, by(arrivals.estimates), by(arrivals.times)).ravel()

    if rules.wheel is None:
        agent, bits = agents.proposed(who)
        shift = shifts(agents.part_of(agent))
        tickets: Array = jnp.full(len(who), LEVELS, np.uint32)
    else:
        shift, (tickets, points) = shifts(np.array(0, U64)), rules.wheel.spin(who)
        agent, bits = agents.proposed(points - shift)

    def decide(k: Array) -> tuple[Array, Array]:
        one, bound = get(agent, k), Wheel.height(get(tickets, k)).astype(float) / LEVELS
        part = agents.part_of(one)
        phase = agents.phase(one) + shapes.shift(part, clock, mean_gap * arrivals.time(k))
        value, outside = shapes.value(part, fraction(phase))
        return agents.level(one, get(when, k)) * bound < value, outside | (value > bound)

    grade = agents.grade(agent, when, Wheel.height(tickets))
    surely, possibly = shapes.squeeze(agents.part_of(agent), agents.phase(agent) + shift, grade)
    accepted, broken = _settled(surely, possibly, decide)
    source = jnp.where(accepted, _sources(rules, words, number, agent, bits), agent)
    resisted, span = resistance(rules, words, number), mean_gap * arrivals.span
    return Block(agent, source, resisted, span, lambda: mean_gap * arrivals.times(), broken)


def _sources(rules: Rules, words: Words, number: Array, agent: Array, bits: Array) -> Array:
    return rules.neighbours.choose(agent, bits, words(number, 2) & LOW).astype(np.uint32)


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


def _settled(
    surely: Array, possibly: Array, decide: Callable[[Array], tuple[Array, Array]]
) -> tuple[Array, Array]:
    """Which proposals are accepted, and whether a bound was broken."""

    def last_undecided(verdicts: Array) -> Array:
        return jnp.where(verdicts == _UNDECIDED, lax.iota(np.int32, len(verdicts)), -1).max()

    def settle(state: tuple[Array, ...]) -> tuple[Array, ...]:
        k, verdicts, broken = state
        k = k.astype(U64)
        accepted, outside = stored(lambda: decide(k))
        verdicts = put(verdicts, k, jnp.where(accepted, _ACCEPTED, _REJECTED))
        return last_undecided(verdicts), verdicts, broken | outside

    verdicts = surely.astype(np.uint32) + possibly.astype(np.uint32)
    # At least one proposal is evaluated in full, as a check on the bounds.
    state: tuple = (jnp.maximum(last_undecided(verdicts), 0), verdicts, False)
    _, verdicts, broken = lax.while_loop(lambda state: state[0] >= 0, settle, state)
    return verdicts == _ACCEPTED, broken
