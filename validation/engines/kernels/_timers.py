"""Events that are fixed in advance, in a tournament that knows the earliest."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from validation.engines.kernels._native import Array, get, put, stored
from validation.engines.kernels._random import U64


class Timers(NamedTuple):
    """Some timers, in one run or in each of several.

    Attributes:
        times: When each rings. Their number is a power of two.
        winners: A binary tree, rooted at 1, of the earliest timer below each node.
    """

    times: Array
    winners: Array

    @classmethod
    def of(cls, times: np.ndarray) -> "Timers":
        """A tournament for each row of times."""
        levels = [np.broadcast_to(np.arange(times.shape[1], dtype=np.uint32), times.shape)]
        while levels[-1].shape[1] > 1:
            own, last = np.take_along_axis(times, levels[-1], 1), levels[-1]
            levels.append(np.where(own[:, ::2] <= own[:, 1::2], last[:, ::2], last[:, 1::2]))
        return cls(times, np.hstack([levels[-1], *levels[::-1]]))

    def first(self) -> tuple[Array, Array]:
        """The number and the time of the earliest."""
        timer = self.winners[1].astype(U64)
        return timer, get(self.times, timer)

    def moved(self, timer: Array, time: Array) -> "Timers":
        """The tournament with a new time for one timer."""
        size = len(self.times)
        path = [(timer + U64(size)) >> U64(k) for k in range(size.bit_length())]

        def climb() -> tuple[Array, list[Array]]:
            # Times that are not negative have the order of their bits, which compare sooner.
            best: Array = timer.astype(np.uint32)
            earliest: Array = time.view(U64)
            found = []
            for node in path[:-1]:
                rival = get(self.winners, node ^ U64(1))
                its = get(self.times, rival).view(U64)
                best, earliest = stored(functools.partial(_earlier, best, earliest, rival, its))
                found.append(best)
            return time + 0, found

        (time, found), winners = stored(climb), self.winners
        for node, best in zip(path[1:], found, strict=True):
            winners = put(winners, node, best)
        return Timers(put(self.times, timer, time), winners)


def _earlier(timer: Array, time: Array, rival: Array, its: Array) -> tuple[Array, Array]:
    return jnp.where(its < time, rival, timer), jnp.minimum(its, time)
