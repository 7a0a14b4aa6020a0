"""What every law of the consensus time shares: the mixture over winners, and the edge cases."""

import abc
import functools
import math
import operator
from typing import ClassVar, NamedTuple

import jax
import numpy as np

from voter_theory.numerics import Array, Numeric, frozen, kernel, namespace

MAX_MOMENT = 100
"""The highest moment. It is of order 100!/2¹⁰⁰ = 7e127 in diffusion time, before any scale."""


class Tails(NamedTuple):
    """A distribution at u. Both tails are kept, since neither gives the other when it is small."""

    cdf: Array
    sf: Array
    slope: Array
    """d cdf / d ln u, which unlike the density does not depend on the scale of u."""


def choose(condition: Array, chosen: Tails, other: tuple[Numeric, ...]) -> Tails:
    """``where``, for all three fields."""
    xp = namespace(condition, chosen, other)
    return Tails(*(xp.where(condition, a, b) for a, b in zip(chosen, other, strict=True)))


def taint(*trees: object) -> Array:
    """1, or NaN where any input is NaN: a factor that restores what a ``where`` has dropped."""
    xp = namespace(trees)
    factors = [xp.where(xp.isnan(leaf), np.nan, 1.0) for leaf in jax.tree.leaves(trees)]
    return functools.reduce(operator.mul, factors)[()]


class Law(abc.ABC):
    """The law of the consensus time in diffusion time u.

    A subclass describes the time *given* a winner whose share is x against y = 1 − x > 0 for
    all others. Its methods get arrays with a last axis of winners.
    """

    shares: Array

    max_delay: ClassVar[int] = 4
    """A bound on λ E[u]. The larger it is, the sharper the distribution can be."""

    rounded: ClassVar[bool] = False
    """Whether a small cdf has only absolute accuracy."""

    @property
    def core(self) -> "Law":
        """The diffusion's own law, of which this may be a correction."""
        return self

    @abc.abstractmethod
    def chances(self) -> Array:
        """Each opinion's probability of winning, of shape (..., K)."""

    @abc.abstractmethod
    def decay_rate(self) -> Array:
        """The λ of the tail e^(−λu)."""

    @abc.abstractmethod
    def _winner_moment(self, n: int, x: Array, y: Array) -> Array:
        """E[(λu)ⁿ | x wins] / n! for n ≥ 1, where λ is the decay rate, taken as a constant."""

    @abc.abstractmethod
    def _winner_tails(self, u: Array, x: Array, y: Array) -> Tails:
        """The distribution given that x wins, for 0 < u < ∞."""

    def settled(self, given: int | None = None) -> Array:
        """Whether consensus (on the given opinion) is there from the start."""
        return namespace(self).any(self._winners(given)[2] == 0, axis=-1)

    @kernel("given")
    def onset(self, given: int | None = None) -> Array:
        """A u at which the cdf is still below 1e-30.

        The losers die out no faster than a branching process that shrinks at the rate
        r = λ + 2 ≥ |Nσ|, for which cdf = exp(−r y / (e^(ru) − 1)).
        """
        xp = namespace(self)
        y = xp.min(self._winners(given)[2], axis=-1)
        rate = self.decay_rate() + 2
        return xp.log1p(rate * xp.where(y == 0, 0.5, y) / 70) / rate

    @kernel("n", "given")
    def moment(self, n: int, given: int | None = None) -> Array:
        """E[uⁿ], overall or given the winner."""
        return self.power_mean(n, given) ** n if n else taint(self.chances().sum(-1))

    @kernel("n", "given")
    def power_mean(self, n: int, given: int | None = None) -> Array:
        """E[uⁿ]^(1/n) for n ≥ 1, which stays in range where the moment does not."""
        xp = namespace(self)
        weight, x, y = self._winners(given)
        each = self._for_winner(given)._winner_moment(
            n, xp.where(y == 0, 0.5, x), xp.where(y == 0, 0.5, y)
        )
        total = xp.sum(weight * xp.where(y == 0, 0.0, each), axis=-1)
        if n > 1:
            total = xp.where(total == 0, 0.0, xp.where(total == 0, 1.0, total) ** (1 / n))
        return total * math.factorial(n) ** (1 / n) / frozen(self).decay_rate()

    @kernel("given")
    def tails(self, u: Array, given: int | None = None) -> Tails:
        """Both tails and the slope at any u, overall or given the winner."""
        xp = namespace(self, u)
        weight, x, y = self._winners(given)
        u = xp.asarray(u)[..., None] * 1.0
        running = (u > 0) & (u < np.inf) & (y > 0)
        over = xp.where((u == np.inf) | ((y == 0) & (u >= 0)), 1.0, 0.0)
        each = self._for_winner(given)._winner_tails(
            xp.where((u > 0) & (u < np.inf), u, 1.0),
            xp.where(y > 0, x, 0.5),
            xp.where(y > 0, y, 0.5),
        )
        each = choose(running, each, (over, 1 - over, 0.0))
        cdf, sf, slope = (xp.sum(weight * taint(u) * part, axis=-1) for part in each)
        # The larger tail comes from the smaller, so that the two add up to exactly 1.
        return choose(cdf < sf, Tails(cdf, 1 - cdf, slope), Tails(1 - sf, sf, slope))

    def cdf(self, u: Array, given: int | None = None) -> Array:
        """P(consensus by u)."""
        return self.tails(u, given).cdf[()]

    def sf(self, u: Array, given: int | None = None) -> Array:
        """P(no consensus by u)."""
        return self.tails(u, given).sf[()]

    @kernel("given")
    def pdf(self, u: Array, given: int | None = None) -> Array:
        """The density at u. The point mass of a population at consensus has none."""
        xp = namespace(self, u)
        u = xp.asarray(u)
        slope = self.tails(u, given).slope
        return slope / xp.where((slope > 0) & (u > 0), u, 1.0)

    def winner_moment(self, n: int, x: Array, y: Array) -> Array:
        """E[uⁿ], given that a share x wins against y > 0."""
        return (
            self._winner_moment(n, x, y)
            * math.factorial(n)
            / frozen(self).decay_rate()[..., None] ** n
        )

    def winner_cdf(self, u: Array, x: Array) -> Array:
        """P(consensus by u > 0), given that a share 0 < x < 1 wins."""
        return self._winner_tails(u, x + 0 * u[:1], 1 - x + 0 * u[:1]).cdf

    def _for_winner(self, given: int | None) -> "Law":
        """The law with any parameters that differ between winners cut down to the given one's."""
        return self

    def _winners(self, given: int | None) -> tuple[Array, Array, Array]:
        """The weight, the share and the others' share of each winner that counts."""
        xp = namespace(self)
        x = xp.asarray(self.shares) * 1.0
        # Summing the others, unlike 1 − x, keeps their relative accuracy.
        zero = xp.zeros_like(x[..., :1])
        before = xp.cumsum(xp.concatenate([zero, x[..., :-1]], axis=-1), axis=-1)
        after = xp.cumsum(xp.concatenate([zero, x[..., :0:-1]], axis=-1), axis=-1)
        y = before + after[..., ::-1]
        chances = self.chances()
        if given is None:
            return chances, x, y
        return taint(chances.sum(-1))[..., None], x[..., given, None], y[..., given, None]


class Retimed(Law):
    """A law that changes how long another takes, but not who wins."""

    law: Law

    @property
    def core(self) -> Law:
        """The law beneath all corrections."""
        return self.law.core

    @property
    def shares(self) -> Array:  # type: ignore[override]
        return self.law.shares

    def chances(self) -> Array:
        """The diffusion's own."""
        return self.law.chances()

    def _winners(self, given: int | None) -> tuple[Array, Array, Array]:
        return self.law._winners(given)
