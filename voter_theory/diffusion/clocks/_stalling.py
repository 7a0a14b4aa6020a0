"""A clock that slows down for ever, so that consensus is certain but its mean time is infinite."""

import numpy as np

from voter_theory.diffusion.clocks._steady import Steady
from voter_theory.numerics import Array, Arrays, each, namespace, record


@record
class Stalling(Steady):
    """Where ``scale`` is infinite, u is tabulated against ln t along a last axis.

    Before the table u grows with t, and after it with ln t, which is a tail that falls as a power.
    """

    log_times: Array
    readings: Array

    def read(self, t: Array) -> tuple[Array, Array]:
        """u and du/dt at a finite t ≥ 0."""
        xp, tables = namespace(self, t), [(self.log_times, 1), (self.readings, 1)]
        u, rate = each(_read, tables, t, outputs=2)
        steady, stalls = Steady(self.scale).read(t), self._stalls()
        return xp.where(stalls, u, steady[0]), xp.where(stalls, rate, steady[1])

    def time(self, u: Array) -> Array:
        """The first t at which the clock reads a finite u > 0."""
        (t,) = each(_time, [(self.log_times, 1), (self.readings, 1)], u)
        return namespace(self, u).where(self._stalls(), t, self._stretch(u))

    def _stalls(self) -> Array:
        return (self.scale == np.inf) & (self.readings[..., -1] > 0)


def _read(log_times: Array, readings: Array, t: Array) -> Arrays:
    xp = namespace(log_times, t)
    first = xp.exp(log_times[0])
    later = xp.maximum(t, first)
    u, slope = _extended(xp.log(later), log_times, readings)
    return u * t / later, xp.where(t < first, u, slope) / later


def _time(log_times: Array, readings: Array, u: Array) -> Arrays:
    xp = namespace(log_times, u)
    later = xp.maximum(u, readings[0])
    return (xp.exp(_extended(later, readings, log_times)[0]) * u / later,)


def _extended(x: Array, xs: Array, ys: Array) -> Arrays:
    """The broken line through the points, continued past the last, and its slope."""
    k = namespace(x, xs).searchsorted(xs[1:-1], x)
    slope = (ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k])
    return ys[k] + slope * (x - xs[k]), slope
