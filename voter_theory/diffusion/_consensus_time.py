"""The consensus time in real time: a law in diffusion time, read on a clock."""

import numpy as np

from voter_theory.diffusion.clocks import Periodic, Steady
from voter_theory.diffusion.laws import Law, quantile, taint
from voter_theory.numerics import Array, kernel, namespace, record


@record
class ConsensusTime:
    """The time t at which ``clock`` reads a u drawn from ``law``.

    ``given`` is None or the index of the winner. The batch shapes of the law, the clock and
    t or q broadcast together. The caller checks n, q and ``given``.

    >>> from voter_theory.diffusion import Neutral, Steady
    >>> time = ConsensusTime(Neutral(np.array([0.5, 0.5])), Steady(500.0))
    >>> print(f"{time.moment(1):.3f} {time.cdf(time.quantile(0.25)):.3f}")
    346.574 0.250
    """

    law: Law
    clock: Steady | Periodic

    @kernel()
    def chances(self) -> Array:
        """Each opinion's probability of winning, of shape (..., K)."""
        return self.law.chances() * self._ones()[..., None]

    def moment(self, n: int, given: int | None = None) -> Array:
        """E[tⁿ], for 0 ≤ n ≤ ``MAX_MOMENT``; infinite if it overflows."""
        if n == 0:
            return self.law.moment(0, given) * self._ones()
        return self.clock.moment(self.law, n, given)[()]

    def std(self, given: int | None = None) -> Array:
        """The standard deviation."""
        return self.clock.std(self.law, given)[()]

    @kernel("given")
    def cdf(self, t: Array, given: int | None = None) -> Array:
        """P(consensus by t)."""
        return self.law.cdf(self._read(t)[0], given)

    @kernel("given")
    def sf(self, t: Array, given: int | None = None) -> Array:
        """P(no consensus by t)."""
        return self.law.sf(self._read(t)[0], given)

    @kernel("given")
    def pdf(self, t: Array, given: int | None = None) -> Array:
        """The density at t."""
        u, rate = self._read(t)
        return self.law.pdf(u, given) * rate

    @kernel("given")
    def quantile(self, q: Array, given: int | None = None) -> Array:
        """The first t with cdf(t) ≥ q; NaN for q outside [0, 1]."""
        xp = namespace(self, q)
        q = xp.asarray(q) * 1.0
        inside = (q > 0) & (q < 1)
        t = self.clock.time(quantile(self.law, xp.where(inside, q, 0.5), given))
        t = xp.where((q == 0) | self.law.settled(given), 0.0, xp.where(q == 1, np.inf, t))
        valid = xp.where((q >= 0) & (q <= 1), 1.0, np.nan)
        return t * valid * self.moment(0, given)

    @kernel()
    def decay_rate(self) -> Array:
        """The λ of the tail e^(−λt), averaged over the period of an uneven clock."""
        return self.law.decay_rate() * self.clock.mean_rate()

    @kernel()
    def diffusion_time(self, t: Array) -> Array:
        """The u by which the plain diffusion has ended as often as this law has by t ≥ 0.

        For a plain law that is the clock's reading. Where a refined one has hardly begun to end,
        or has all but ended, the chances cannot tell, and u is in proportion to the reading.
        """
        xp, reading, plain = namespace(self, t), self._read(t)[0], self.law.core
        if plain is self.law:
            return reading
        least = float(xp.finfo(reading.dtype).eps) ** 0.6
        q = xp.clip(self.law.cdf(reading), least, 1 - least)
        usual, own = (
            xp.where(plain.settled(), 1.0, quantile(law, q, None)) for law in (plain, self.law)
        )
        return xp.where(
            reading < np.inf, usual / own * xp.where(reading < np.inf, reading, 0), reading
        )

    def _read(self, t: Array) -> tuple[Array, Array]:
        """u and du/dt at any t: u is negative before the start, and infinite at t = ∞."""
        xp = namespace(self, t)
        t = xp.asarray(t) * 1.0
        u, rate = self.clock.read(xp.where((t > 0) & (t < np.inf), t, 0.0))
        u = xp.where((t == np.inf) & ((self.clock.mean_rate() > 0) | (rate > 0)), np.inf, u)
        return xp.where(t < 0, -1.0, u) * taint(t, rate), rate

    def _ones(self) -> Array:
        """Ones in the clock's batch shape, and NaN where the clock is."""
        return taint(self.clock.mean_rate())
