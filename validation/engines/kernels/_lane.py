"""The changing state of a forward run, and the rule by which an opinion changes."""

from typing import NamedTuple

import jax.numpy as jnp

from validation.engines.kernels._native import Array, get
from validation.engines.kernels._pushing import Pushing
from validation.engines.kernels._queue import Queue
from validation.engines.kernels._timers import Timers


class Clocks(NamedTuple):
    """What agents remember besides their opinions. A kernel lacks the parts that are None.

    Attributes:
        ages: Each agent's phase less t / S, which changes only when the phase restarts.
        held: The same for the phase at which the rate is read, if a change restarts that.
        timers: Each agent's next death, and its next update if intervals decide that.
        rung: How many timers have rung.
    """

    ages: Array
    held: Array | None
    timers: Timers | None
    rung: Array


class Lane(NamedTuple):
    """The changing state of a run, or of each of several.

    Attributes:
        opinions: Each agent's opinion, and then each seat's if there are pushes.
        block: The number of the current block.
        clock: The time at which that block starts.
        used: How many of its proposals have been applied.
        moving: Whether the run is short of both consensus and its horizon.
        time: The time of consensus, or NaN before it.
        updates: The number of updates and births so far.
        broken: Whether a rate was found outside its bounds.
        queue: Each agent's next proposal at the start of the block, if a queue is used.
        clocks: The agents' own clocks, if events depend on earlier ones.
    """

    opinions: Array
    block: Array
    clock: Array
    used: Array
    moving: Array
    time: Array
    updates: Array
    broken: Array
    queue: Queue | None
    clocks: Clocks | None = None


def adopted(old: Array, new: Array, resisted: Array, selection: Array) -> Array:
    """The opinion after an update, which selection may stop."""
    return jnp.where(resisted & (jnp.where(selection > 0, old, new) == 1), old, new)


def unanimous(opinions: Array, mask: Array, pushing: Pushing | None) -> Array:
    """Whether all agree whose mask is not zero, on an opinion from which no push leads away."""
    agreed = ((opinions ^ opinions[0]) & mask).max() == 0
    return agreed if pushing is None else agreed & get(pushing.ends, opinions[0].astype("uint32"))
