"""Mutation, noise and zealots, as copies from seats.

The K places that follow the N agents in a run's opinions are seats, and seat k holds opinion k for
ever. A push therefore only changes the source of a copy. Noise also needs events of its own, so
proposals come faster, and each is taken over by noise with the chance that makes up for that.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from validation.engines.kernels._native import Array, get, padded, stored
from validation.engines.kernels._random import U64, Words, below, fraction, uniform


class Lot(NamedTuple):
    """A random choice of a seat.

    Attributes:
        first: The place of seat 0, which is N.
        starts: The total chance of the seats before each.
        chances: Each seat's chance.
    """

    first: Array
    starts: Array
    chances: Array

    @classmethod
    def of(cls, weights: np.ndarray, N: int) -> "Lot | None":
        """None if all the weights are zero."""
        if not weights.any():
            return None
        chances = np.trim_zeros(weights, "b") / weights.sum()
        starts = np.append(0, np.cumsum(chances)[:-1])
        return cls(np.array(N, U64), padded(starts, fill=np.inf), padded(chances))

    def __call__(self, u: Array) -> Array:
        """The seat for a uniform number, or for each of some."""
        k: Array = np.array(0, U64)
        for level in range(1, len(self.starts).bit_length()):
            further = k + U64(len(self.starts) >> level)
            k = jnp.where(get(self.starts, further) <= u, further, k)
        return jnp.broadcast_to(self.first + k, u.shape)


class Pushing(NamedTuple):
    """The pushes that all runs share. A kernel is compiled without those that are None.

    Attributes:
        ends: Whether a consensus on each opinion counts.
        mutability: The chance that an update or a birth mutates.
        mutation: What it then gives.
        noise: What an agent turns to by itself.
        zealots: Whom it copies, if a zealot.
        crowd: N − 1, if zealots compete with all other agents by influence. None if they have a
            fixed chance.
    """

    ends: Array
    mutability: Array
    mutation: Lot | None
    noise: Lot | None
    zealots: Lot | None
    crowd: Array | None


class Pushed(NamedTuple):
    """What pushes make of each proposal of a block.

    Attributes:
        agent: Who may change.
        noisy: Whether noise takes the proposal over, which then is never rejected.
        forced: Whether it does, or the update would mutate. Selection has no say in either.
        seated: Whether either is so, or the source would be a zealot.
        seat: The source in those cases.
    """

    agent: Array
    noisy: Array
    forced: Array
    seated: Array
    seat: Array

    @classmethod
    def draw(
        cls,
        pushing: Pushing,
        words: Words,
        number: Array,
        agent: Array,
        noisy: Array | None,
        zealous: Array | None,
    ) -> "Pushed":
        """For block ``number``, given the chances of noise and of a zealot, where there is one."""
        level, bits = stored(lambda: (fraction(words(number, 0)), words(number, 1)))
        kinds = (
            (pushing.noise, noisy),
            (pushing.mutation, pushing.mutability),
            (pushing.zealots, zealous),
        )
        seat, taken = jnp.zeros_like(agent), list[Array]([np.zeros(agent.shape, bool)])
        limit: Array | float = 0.0
        for lot, chance in kinds:
            if lot is not None and chance is not None:
                seat = jnp.where(taken[-1], seat, lot(uniform(bits)).astype(agent.dtype))
                limit += (1 - limit) * chance
            taken.append(taken[-1] if lot is None or chance is None else level < limit)
        if pushing.noise is not None:
            anyone = below(bits >> U64(32), pushing.noise.first)
            agent = jnp.where(taken[1], anyone.astype(agent.dtype), agent)
        return cls(stored(lambda: agent), taken[1], taken[2], taken[3], stored(lambda: seat))

    def resisted(self, otherwise: Array | None) -> Array | None:
        """Whether selection would stop each copy, from whether it would with no pushes."""
        return None if otherwise is None else stored(lambda: otherwise & ~self.forced)
