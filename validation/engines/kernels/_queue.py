"""The next-reaction method (Gibson and Bruck 2000), for rates that are mostly far below their peak.

Each walker, an agent or a lineage, holds the time of its next proposal, drawn under an envelope
so tight that few are rejected. A tournament finds the earliest. An event costs some forty times
more than by plain thinning, but their number no longer grows with the rate's contrast.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines.kernels._native import Array, get, padded, put, stored
from validation.engines.kernels._random import U64, exponential, fraction, uniform
from validation.engines.kernels._rules import Agents, Rules

_SLACK = 1e-9  # of the peak rate: a value this near its envelope may be above it by rounding


class Queue(NamedTuple):
    """The walkers' next proposals, in one run or in each of several.

    Attributes:
        times: When each comes; infinite for a walker that is gone.
        accepted: Whether each is an update.
        winners: A binary tree, rooted at 1, of the earliest walker below each node.
    """

    times: Array
    accepted: Array
    winners: Array

    @classmethod
    def at_start(cls, runs: int, N: int, width: int) -> "Queue":
        """Everyone has a rejected proposal at time 0, which will draw the first real one."""
        levels = [np.arange(0, width, width >> k) for k in range(width.bit_length())]
        winners = np.concatenate([[0], *levels]).astype(np.uint32)
        rows = padded(np.zeros(N), width, fill=np.inf), np.zeros(width, bool), winners
        return cls(*(np.tile(row, (runs, 1)) for row in rows))

    def first(self) -> tuple[Array, Array, Array]:
        """The next proposal's walker and time, and whether it is accepted."""

        def read() -> tuple[Array, Array, Array]:
            walker = self.winners[1].astype(U64)
            return walker, get(self.times, walker), get(self.accepted, walker)

        return stored(read)

    def rescheduled(
        self,
        rules: Rules,
        agents: Agents,
        walker: Array,
        agent: Array,
        now: Array,
        word: Array,
        gone: Array | bool = False,
    ) -> tuple["Queue", Array]:
        """Draw the next proposal of a walker on some agent. Also, whether a bound was broken."""
        wait, accepted, broken = stored(lambda: _next(rules, agents, agent, now, word))
        time = jnp.where(gone, np.inf, now + wait)
        times, width = put(self.times, walker, time), len(self.times)

        def climb(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
            winners, node, best, earliest = state
            rival = stored(lambda: get(winners, node ^ U64(1)))
            best = jnp.where(get(times, rival) < earliest, rival, best)
            earliest, parent = jnp.minimum(get(times, rival), earliest), node >> U64(1)
            return put(winners, parent, best), parent, best, earliest

        leaf = (self.winners, walker + U64(width), walker.astype(np.uint32), time)
        winners = lax.fori_loop(0, width.bit_length() - 1, climb, leaf)[0]
        return Queue(times, put(self.accepted, walker, accepted), winners), broken


def _next(rules: Rules, agents: Agents, agent: Array, now: Array, word: Array) -> tuple[Array, ...]:
    """The wait for an agent's next proposal, its verdict, and whether a bound was broken."""
    slowness = (1 if agents.excess is None else get(agents.excess, agent)) / agents.rate
    hazard = exponential(uniform(word >> U64(32))) * slowness
    if rules.shapes is None or rules.envelope is None:
        return hazard, jnp.array(True), jnp.array(False)
    part = agents.part_of(agent)
    phase = agents.phase(agent) + rules.shapes.shift(part, now, 0.0)
    frequency = get(rules.shapes.frequency, part)
    wait, s, height = rules.envelope.invert(part, fraction(phase), frequency, hazard)
    value, broken = rules.shapes.value(part, s)
    return wait, uniform(word) * height < value, broken | (value > height + _SLACK)
