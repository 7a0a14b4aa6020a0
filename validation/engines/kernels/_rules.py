"""What the kernels are told of a model, and of each run."""

from typing import NamedTuple

import numpy as np

from validation.engines.kernels._envelope import Envelope
from validation.engines.kernels._native import Array, get
from validation.engines.kernels._neighbours import Neighbours
from validation.engines.kernels._random import U64, Stream, uniform
from validation.engines.kernels._thinning import Shapes


class Rules(NamedTuple):
    """What all runs share. A kernel is compiled without the parts that are None.

    Attributes:
        neighbours: Whom agents copy.
        shapes: The rates that change.
        envelope: Their upper bounds, where a queue is used.
        selection: σ.
    """

    neighbours: Neighbours
    shapes: Shapes | None
    envelope: Envelope | None
    selection: Array | None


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
    phases: Array | None = None
    part: Array | None = None
    excess: Array | None = None
    owner: Array | None = None

    def phase(self, agent: Array) -> Array:
        assert self.phases is not None
        return get(self.phases, agent)

    def part_of(self, agent: Array) -> Array:
        return np.array(0, U64) if self.part is None else get(self.part, agent).astype(U64)

    def level(self, agent: Array, word: Array) -> Array:
        """A uniform level, in units of the agent's bound, for its rate to exceed."""
        return uniform(word) * (1 if self.excess is None else get(self.excess, agent))
