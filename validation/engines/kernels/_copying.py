"""Apply blocks of proposals to the opinions of many runs."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines.kernels._events import live
from validation.engines.kernels._lane import Lane, adopted, unanimous
from validation.engines.kernels._native import Array, get, native, put, stored
from validation.engines.kernels._proposals import Block, draw, draw_queued
from validation.engines.kernels._pushing import Pushed
from validation.engines.kernels._random import ROWS, U64, address, positions
from validation.engines.kernels._rules import Agents, Rules


@native
def advance(
    size: int, rules: Rules, agents: Agents, lanes: Lane, horizon: Array, quota: Array
) -> Lane:
    """Take each moving lane to consensus or the horizon, in at most ``quota`` blocks."""
    dtype = lanes.opinions.dtype
    present = jnp.arange(lanes.opinions.shape[1]) < rules.neighbours.N
    mask = stored(lambda: jnp.where(present, ~dtype.type(0), dtype.type(0)))

    def one(run: tuple[Agents, Lane]) -> Lane:
        agents, lane = run
        geared = rules.in_gear(agents.gear)
        last, words = lane.block + quota, agents.stream.blocks(size)
        others = None if rules.pushing is None else agents.push_words(size)

        def use(block: Block, lane: Lane) -> Lane:
            if rules.pushing is not None and others is not None:
                chances = agents.noisy, agents.zealous
                block = _pushed(
                    block, Pushed.draw(rules.pushing, others, lane.block, block.agent, *chances)
                )
            return _use(block, lane, horizon, rules, mask)

        def step(lane: Lane) -> Lane:
            if lane.clocks is not None:
                return live(geared, agents, words, others, lane, horizon, mask)
            if lane.queue is None:
                return use(draw(geared, agents, words, lane.block, lane.clock), lane)
            block, queue = draw_queued(rules, agents, words, lane.block, lane.clock, lane.queue)
            after = use(block, lane)
            # A block that the horizon cuts will be drawn again.
            choose = functools.partial(jnp.where, after.block > lane.block)
            return after._replace(queue=jax.tree.map(choose, queue, lane.queue))

        return lax.while_loop(lambda lane: lane.moving & (lane.block < last), step, lane)

    return lax.map(one, (agents, lanes))


def _pushed(block: Block, pushed: Pushed) -> Block:
    """The block with seats for sources, wherever noise comes or a push catches an update."""
    seated = pushed.noisy | (pushed.seated & (block.source != block.agent))
    return block._replace(
        agent=pushed.agent,
        source=jnp.where(seated, pushed.seat, block.source),
        resisted=pushed.resisted(block.resisted),
    )


def _use(block: Block, lane: Lane, horizon: Array, rules: Rules, mask: Array) -> Lane:
    """The lane after the proposals of a block that come before consensus and the horizon."""
    size, selection = block.agent.size, rules.selection
    position = positions(size)

    def sources(end: Array) -> Array:
        return jnp.where((position >= lane.used) & (position < end), block.source, block.agent)

    def count(sources: Array) -> Array:
        return (sources != block.agent).sum(dtype=np.int32)

    def finish() -> tuple[Array, Array]:
        """Consensus lasts, so the last change of opinion brought it."""
        k = _last_change(lane.opinions, proposals, selection)
        return lane.clock + get(block.offsets(), address(k, size)), count(sources(k + 1))

    whole = lane.clock + block.span <= horizon
    end = lax.cond(
        whole,
        lambda: np.int32(size),
        lambda: (lane.clock + block.offsets() <= horizon).sum(dtype=np.int32),
    )
    proposals = block.agent, stored(lambda: sources(end)), block.resisted
    opinions = _copy(lane.opinions, proposals, selection)
    agreed = unanimous(opinions, mask, rules.pushing)
    time, updates = lax.cond(agreed, finish, lambda: (np.float64(np.nan), count(proposals[1])))
    return Lane(
        opinions,
        lane.block + whole.astype(U64),
        jnp.where(whole, lane.clock + block.span, lane.clock),
        jnp.where(whole, 0, end),
        whole & ~agreed,
        time,
        lane.updates + updates,
        lane.broken | block.broken,
        lane.queue,
    )


def _update(opinions: Array, proposals: tuple, k: Array, selection: Array | None) -> tuple:
    """The voter model itself: the agent of the proposal at an address, and its next opinion."""
    agent, source, resisted = jax.tree.map(functools.partial(get, index=k), proposals)
    new = get(opinions, source)
    if selection is not None:
        new = adopted(get(opinions, agent), new, resisted, selection)
    return agent, new


def _copy(opinions: Array, proposals: tuple, selection: Array | None) -> Array:
    """The opinions after all of a block's proposals, a column at a time."""
    columns = len(proposals[0]) // ROWS

    def column(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        opinions, number = state
        for row in range(ROWS):
            k = number % U64(columns) + U64(row * columns)
            opinions = put(opinions, *_update(opinions, proposals, k, selection))
        return (opinions, number + U64(1)), None

    first: tuple[Array, Array] = opinions, np.array(0, U64)
    return lax.scan(column, first, length=columns)[0][0]


def _last_change(opinions: Array, proposals: tuple, selection: Array | None) -> Array:
    """The position in a block of the last proposal that changes an opinion."""
    size = len(proposals[0])

    def step(position: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        opinions, last = state

        def read() -> tuple[Array, Array, Array]:
            agent, new = _update(opinions, proposals, address(position, size), selection)
            return agent, new, jnp.where(new == get(opinions, agent), last, position)

        agent, new, last = stored(read)
        return put(opinions, agent, new), last

    return lax.fori_loop(np.int32(0), np.int32(size), step, (opinions, np.int32(0)))[1]
