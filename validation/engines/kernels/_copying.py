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
                return live(rules, agents, words, others, lane, horizon, mask)
            if lane.queue is None:
                block = draw(rules, agents, words, lane.block, lane.clock)
                return use(block, lane)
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

    def apply(sources: Array, unroll: int) -> tuple[Array, Array]:
        opinions = _copy(lane.opinions, (block.agent, sources, block.resisted), selection, unroll)
        return opinions, unanimous(opinions, mask, rules.pushing)

    def count(sources: Array) -> Array:
        return (sources != block.agent).sum(dtype=np.int32)

    def finish() -> tuple[Array, Array]:
        """Consensus lasts, so bisection finds the proposal that brought it."""

        def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) >> 1
            agreed = apply(sources(middle), 1)[1]
            return jnp.where(agreed, ends[0], middle), jnp.where(agreed, middle, ends[1])

        k, after = lax.while_loop(lambda ends: ends[1] - ends[0] > 1, halve, (lane.used, end))
        return lane.clock + get(block.offsets(), address(k, size)), count(sources(after))

    whole = lane.clock + block.span <= horizon
    end = lax.cond(
        whole,
        lambda: np.int32(size),
        lambda: (lane.clock + block.offsets() <= horizon).sum(dtype=np.int32),
    )
    chosen = stored(lambda: sources(end))
    opinions, agreed = apply(chosen, ROWS)
    time, updates = lax.cond(agreed, finish, lambda: (np.float64(np.nan), count(chosen)))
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


def _copy(opinions: Array, proposals: tuple, selection: Array | None, unroll: int) -> Array:
    """The voter model itself: each agent in turn takes its source's opinion."""

    def step(opinions: Array, proposal: tuple[Array, ...]) -> Array:
        agent, source, resisted = proposal
        new = get(opinions, source)
        if selection is not None:
            new = adopted(get(opinions, agent), new, resisted, selection)
        return put(opinions, agent, new)

    def steps(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        opinions, position = state
        first = address(position * U64(unroll), size)
        for row in range(unroll):
            k = first + U64(row * size // ROWS)
            opinions = step(opinions, jax.tree.map(functools.partial(get, index=k), proposals))
        return (opinions, position + U64(1)), None

    size = len(proposals[0])
    first: tuple[Array, Array] = opinions, np.array(0, U64)
    return lax.scan(steps, first, length=size // unroll)[0][0]
