"""Apply blocks of proposals to the opinions of many runs."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines._native import get, native, put, stored
from validation.engines._proposals import ROWS, Agents, Block, Rules, draw, positions
from validation.engines._random import U64
from voter_theory._arrays import Array


class Lane(NamedTuple):
    """The changing state of a run, or of each of several.

    Attributes:
        opinions: Each agent's opinion.
        block: The number of the current block.
        clock: The time at which that block starts.
        used: How many of its proposals have been applied.
        moving: Whether the run is short of both consensus and its horizon.
        time: The time of consensus, or NaN before it.
        updates: The number of updates so far.
        broken: Whether a rate was found outside its bounds.
    """

    opinions: Array
    block: Array
    clock: Array
    used: Array
    moving: Array
    time: Array
    updates: Array
    broken: Array


@native
def advance(
    size: int, rules: Rules, agents: Agents, lanes: Lane, horizon: Array, quota: Array
) -> Lane:
    """Take each moving lane to consensus or the horizon, by at most ``quota`` blocks of ``size``."""
    dtype = lanes.opinions.dtype
    present = jnp.arange(lanes.opinions.shape[1]) < rules.neighbours.N
    mask = stored(lambda: jnp.where(present, ~dtype.type(0), dtype.type(0)))

    def one(run: tuple[Agents, Lane]) -> Lane:
        agents, lane = run
        last = lane.block + quota

        def step(lane: Lane) -> Lane:
            block = draw(rules, agents, lane.block, lane.clock, size)
            return _use(block, lane, horizon, rules.selection, mask)

        return lax.while_loop(lambda lane: lane.moving & (lane.block < last), step, lane)

    return lax.map(one, (agents, lanes))


def _use(block: Block, lane: Lane, horizon: Array, selection: Array, mask: Array) -> Lane:
    """The lane after the proposals of a block that come before consensus and the horizon."""
    size = block.agent.size
    position = positions(size)

    def sources(end: Array) -> Array:
        return jnp.where((position >= lane.used) & (position < end), block.source, block.agent)

    def apply(sources: Array) -> tuple[Array, Array]:
        opinions = _copy(lane.opinions, block.agent, sources, block.resisted, selection)
        return opinions, ((opinions ^ opinions[0]) & mask).max() == 0

    def count(sources: Array) -> Array:
        return (sources != block.agent).ravel().sum(dtype=np.int32)

    def finish() -> tuple[Array, Array]:
        """Consensus lasts, so bisection finds the proposal that brought it."""

        def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) >> 1
            agreed = apply(sources(middle))[1]
            return jnp.where(agreed, ends[0], middle), jnp.where(agreed, middle, ends[1])

        k, after = lax.while_loop(lambda ends: ends[1] - ends[0] > 1, halve, (lane.used, end))
        return lane.clock + block.offsets()[k % ROWS, k // ROWS], count(sources(after))

    whole = lane.clock + block.span <= horizon
    end = lax.cond(
        whole,
        lambda: np.int32(size),
        lambda: (lane.clock + block.offsets() <= horizon).sum(dtype=np.int32),
    )
    chosen = stored(lambda: sources(end))
    opinions, agreed = apply(chosen)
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
    )


def _copy(opinions: Array, agent: Array, source: Array, resisted: Array, selection: Array) -> Array:
    """The voter model itself: each agent in turn takes its source's opinion."""

    def step(opinions: Array, proposal: tuple[Array, ...]) -> Array:
        agent, source, resisted = proposal
        new = get(opinions, source)
        if selection is not None:
            old = get(opinions, agent)
            new = jnp.where(resisted & (jnp.where(selection > 0, old, new) == 1), old, new)
        return put(opinions, agent, new)

    def column(opinions: Array, k: Array) -> tuple[Array, None]:
        proposals = [
            jax.tree.map(lambda array, row=row: get(array[row], k), (agent, source, resisted))
            for row in range(ROWS)
        ]
        for proposal in proposals:
            opinions = step(opinions, proposal)
        return opinions, None

    return lax.scan(column, opinions, lax.iota(U64, agent.shape[1]))[0]
