"""A block of a forward run's proposals: when each comes, who updates and whom they copy.

None of this depends on the opinions, so a block is drawn in vector arithmetic. Its arrays have
shape (ROWS, columns), and the proposals come in order down each column in turn.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines._native import get, put, stored
from validation.engines._neighbours import Neighbours
from validation.engines._random import (
    LOW,
    U64,
    Stream,
    exponential,
    fixed_point,
    gamma,
    pick,
    uniform,
)
from validation.engines._thinning import Shapes
from voter_theory._arrays import Array

ROWS = 8
_WORDS = 4  # the stretches of its stream that a block may use
_REJECTED, _UNDECIDED, _ACCEPTED = np.arange(3, dtype=np.uint32)


class Rules(NamedTuple):
    """What all runs share. A kernel is compiled without the parts that are None.

    Attributes:
        neighbours: Whom agents copy.
        shapes: The rates that change.
        selection: σ.
    """

    neighbours: Neighbours
    shapes: Shapes | None
    selection: Array


class Agents(NamedTuple):
    """What is fixed during a run, or during each of several.

    Proposals come from slots, all at one rate. Agents with higher bounds own more slots.

    Attributes:
        stream: The run's random stream.
        slots: The number of slots.
        rate: The rate of proposals from one slot.
        phases: Each agent's initial phase in fixed point, or None if no rate changes.
        part: Each agent's part, or None if there is one.
        excess: The rate of each agent's proposals over its bound, or None if that is 1.
        owner: Each slot's agent, or None if each agent has one.
    """

    stream: Stream
    slots: Array
    rate: Array
    phases: Array = None
    part: Array = None
    excess: Array = None
    owner: Array = None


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
    resisted: Array
    span: Array
    offsets: Callable[[], Array]
    broken: Array


def positions(size: int) -> Array:
    """Each proposal's place in the order of its block."""
    shape = (ROWS, size // ROWS)
    return lax.broadcasted_iota(np.int32, shape, 0) + ROWS * lax.broadcasted_iota(
        np.int32, shape, 1
    )


def draw(rules: Rules, agents: Agents, number: Array, clock: Array, size: int) -> Block:
    """Block ``number`` of a run, which starts at time ``clock``."""
    first = number * U64(_WORDS * size) + U64(1)

    def words(stretch: int) -> Array:
        counters = first + U64(stretch * size) + lax.iota(U64, size)
        return stored(lambda: agents.stream.word(counters)).reshape(ROWS, -1)

    who, when, coins = words(0), words(1), words(2)
    slot, bits = pick(who, agents.slots)
    agent = slot if agents.owner is None else get(agents.owner, slot).astype(U64)
    source = stored(lambda: rules.neighbours.choose(agent, bits, coins & LOW).astype(np.uint32))
    agent = stored(lambda: agent.astype(np.uint32))
    level = uniform(when) * (1 if agents.excess is None else get(agents.excess, agent))
    mean_gap, broken = 1 / (agents.slots * agents.rate), jnp.array(False)

    if rules.shapes is None:
        # The gaps' sum is independent of their proportions, which are seldom needed.
        span = mean_gap * gamma(agents.stream, first + U64(3 * size), size)
        if agents.excess is not None:
            source = jnp.where(level < 1, source, agent)

        def offsets() -> Array:
            arrivals = _arrivals(words(1))
            return span * (arrivals / arrivals[-1, -1])

    else:
        arrivals = _arrivals(when)
        span = mean_gap * arrivals[-1, -1]

        def offsets() -> Array:
            return mean_gap * arrivals

        accepted, broken = _thin(rules.shapes, agents, agent, clock, offsets(), level)
        source = jnp.where(accepted, source, agent)

    resisted = None
    if rules.selection is not None:
        resisted = uniform(coins >> U64(32)) < abs(rules.selection)
    return Block(agent, source, resisted, span, offsets, broken)


def _arrivals(words: Array) -> Array:
    """The arrival times of a Poisson process of rate 1, from the words' high halves."""
    gaps = stored(lambda: exponential(uniform(words >> U64(32))))
    totals = stored(lambda: sum(gaps))
    starts = lax.scan(lambda time, total: (time + total, time), 0.0, totals)[1]
    row = lax.broadcasted_iota(np.int32, gaps.shape, 0)
    return stored(lambda: starts + sum(jnp.where(row >= k, gaps[k], 0) for k in range(ROWS)))


def _thin(
    shapes: Shapes, agents: Agents, agent: Array, clock: Array, offsets: Array, level: Array
) -> tuple[Array, Array]:
    """Which proposals are accepted, and whether a bound was broken."""
    shape = agent.shape
    agent, offsets, level = agent.ravel(), offsets.ravel(), level.ravel()

    def part(agent: Array) -> Array:
        return U64(0) if agents.part is None else get(agents.part, agent).astype(U64)

    # Whole turns are dropped from the clock first, or a short period would coarsen the phases.
    frequency = get(shapes.frequency, part(agent))
    turns = clock * frequency
    shift = fixed_point(turns - jnp.floor(turns) + offsets * frequency)
    phase = stored(lambda: get(agents.phases, agent) + shift)
    surely, possibly = shapes.squeeze(part(agent), phase, level)
    verdicts = surely.astype(np.uint32) + possibly.astype(np.uint32)

    def settle(state: tuple[Array, ...]) -> tuple[Array, ...]:
        k, verdicts, broken = state
        k = k.astype(U64)
        value, outside = stored(lambda: shapes.value(part(get(agent, k)), get(phase, k)))
        verdicts = put(verdicts, k, jnp.where(get(level, k) < value, _ACCEPTED, _REJECTED))
        undecided = jnp.where(verdicts == _UNDECIDED, lax.iota(np.int32, len(agent)), -1)
        return undecided.max(), verdicts, broken | outside

    # The first proposal is always evaluated in full, as a check on the bounds.
    state = (np.int32(0), verdicts, False)
    _, verdicts, broken = lax.while_loop(lambda state: state[0] >= 0, settle, state)
    return (verdicts == _ACCEPTED).reshape(shape), broken
