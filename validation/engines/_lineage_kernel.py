"""Move the lineages of many runs backwards in time, merging those that meet."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines._native import get, native, put, stored
from validation.engines._proposals import Agents, Rules
from validation.engines._random import LOW, U64, exponential, fixed_point, pick, uniform
from voter_theory._arrays import Array

_WORDS = 3  # of its stream, for each proposal


class Ancestry(NamedTuple):
    """The changing state of a run, or of each of several.

    Attributes:
        places: The agent on which each lineage lies. The first ``count`` entries are in use.
        taken: Whether a lineage lies on each agent.
        count: The number of lineages.
        step: The number of proposals so far.
        clock: The time of the last one.
        jumps: The number of them that were accepted.
        broken: Whether a rate was found outside its bounds.
    """

    places: Array
    taken: Array
    count: Array
    step: Array
    clock: Array
    jumps: Array
    broken: Array


@native
def trace(
    _: None, rules: Rules, agents: Agents, lanes: Ancestry, goal: Array, limit: Array, quota: Array
) -> Ancestry:
    """Go on until ``goal`` lineages remain or the time limit, by at most ``quota`` proposals."""

    def one(run: tuple[Agents, Ancestry, Array]) -> Ancestry:
        agents, lane, goal = run
        last = lane.step + quota
        return lax.while_loop(
            lambda lane: (lane.count > goal) & (lane.clock <= limit) & (lane.step < last),
            lambda lane: _step(rules, agents, lane),
            lane,
        )

    return lax.map(one, (agents, lanes, goal))


def _step(rules: Rules, agents: Agents, lane: Ancestry) -> Ancestry:
    def propose() -> tuple[Array, ...]:
        first = lane.step * U64(_WORDS)
        who, when, coin = (agents.stream.word(first + U64(k + 1)) for k in range(_WORDS))
        lineage, bits = stored(lambda: pick(who, lane.count))
        when = stored(lambda: when)
        agent = stored(lambda: get(lane.places, lineage).astype(U64))
        gap = stored(lambda: exponential(uniform(when >> U64(32))) / (lane.count * agents.rate))
        level = uniform(when) * (1 if agents.excess is None else get(agents.excess, agent))
        accepted, broken = _accept(rules, agents, lane, agent, gap, level)
        chosen = rules.neighbours.choose(agent, bits, coin & LOW)
        target = stored(lambda: jnp.where(accepted, chosen, agent))
        merged = stored(lambda: (target != agent) & get(lane.taken, target))
        # A lineage that merges gives its entry to the last one.
        entry = jnp.where(merged, get(lane.places, lane.count - U64(1)), target.astype(np.uint32))
        return lineage, agent, target, entry, merged, gap, broken

    lineage, agent, target, entry, merged, gap, broken = stored(propose)
    return Ancestry(
        put(lane.places, lineage, entry),
        put(put(lane.taken, agent, np.False_), target, np.True_),
        lane.count - merged.astype(U64),
        lane.step + U64(1),
        lane.clock + gap,
        lane.jumps + (target != agent),
        lane.broken | broken,
    )


def _accept(
    rules: Rules, agents: Agents, lane: Ancestry, agent: Array, gap: Array, level: Array
) -> tuple[Array, Array]:
    """Whether the level lies below r(s − t/S), and whether a bound was broken."""
    shapes = rules.shapes
    if shapes is None:
        return level < 1, np.False_
    part = U64(0) if agents.part is None else get(agents.part, agent).astype(U64)
    frequency = get(shapes.frequency, part)
    phase = get(agents.phases, agent) - fixed_point(lane.clock * frequency)
    phase = stored(lambda: phase - fixed_point(gap * frequency))
    surely, possibly = stored(lambda: shapes.squeeze(part, phase, level))

    def evaluate() -> tuple[Array, Array]:
        value, broken = shapes.value(part, phase)
        return level < value, broken

    # One proposal in 256 is always evaluated in full, as a check on the bounds.
    doubtful = (surely != possibly) | ((lane.step & U64(255)) == 0)
    return lax.cond(doubtful, evaluate, lambda: (surely, np.False_))
