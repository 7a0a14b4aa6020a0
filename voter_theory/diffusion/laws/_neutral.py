"""The neutral Wright–Fisher diffusion, ∂f/∂u = ξ(1−ξ) f″, for any number of opinions.

Each opinion against all the others together is a two-opinion diffusion, and at most one wins.
So the law for K opinions is a mixture of K two-opinion laws, weighted by the shares.

In units of N τ0 the mean time is T = −ξ ln ξ − (1 − ξ) ln(1 − ξ), and that given opinion 1's
victory is T1 = −(1 − ξ) ln(1 − ξ) / ξ. They are the first of the moments that the series give.
"""

import math

import numpy as np
from numpy.polynomial import polynomial

from voter_theory.diffusion.laws._kimura import neutral_tails
from voter_theory.diffusion.laws._law import Law, Tails, taint
from voter_theory.numerics import Array, namespace, powers, record, tabulated

# Each series is used up to 1/2, where its terms fall as 2⁻ᵏ; some are spare for derivatives.
_TERMS = 64


@record
class Neutral(Law):
    """The consensus time without selection, from shares of shape (..., K).

    >>> print(f"{Neutral(np.array([0.5, 0.5])).moment(1):.12f}")  # ln 2
    0.693147180560
    """

    shares: Array

    def chances(self) -> Array:
        """The shares are martingales, so each is its opinion's probability of winning."""
        return namespace(self).asarray(self.shares) * 1.0

    def decay_rate(self) -> Array:
        """The lowest eigenvalue, 2."""
        return 2.0 * taint(self.chances().sum(-1))

    def _winner_moment(self, n: int, x: Array, y: Array) -> Array:
        xp = namespace(x, y)
        behind = x < 0.5
        small = xp.where(behind, x, y)
        # No series has a constant term, so each is divided by its variable.
        sums = powers(small, _TERMS - 1) @ np.stack(_moment_series(n))[:, 1:].T
        y = xp.where(behind, 0.5, y)
        ahead = y / (1 - y) * (sums[..., 1] + xp.log(y) * sums[..., 2])
        return xp.where(behind, sums[..., 0], ahead)

    def _winner_tails(self, u: Array, x: Array, y: Array) -> Tails:
        return neutral_tails(u, x, y)


@tabulated
def _moment_series(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve x y f_n″ = −2 f_(n−1), f_n(0) = f_n(1) = 0, from f_0 = x, by series.

    f_n = 2ⁿ E[uⁿ; x wins] / n! stays of order 1. It is a(x) near x = 0 and b(y) + c(y) ln y
    near y = 0; this returns the coefficients of a, b and c.
    """
    a, b, c = np.zeros((3, _TERMS))
    if n == 0:
        a[1], b[0], b[1] = 1.0, 1.0, -1.0
        return a, b, c
    # Dividing by 1 − x is a running sum, so source[k] multiplies x^(k−1), or y^(k−1).
    source_a, source_b, source_c = (-2 * np.cumsum(series) for series in _moment_series(n - 1))
    k = np.arange(1, _TERMS - 1)
    a[2:] = source_a[k] / (k * (k + 1))
    c[1], c[2:] = source_b[0], source_c[k] / (k * (k + 1))
    b[2:] = (source_b[k] - (2 * k + 1) * c[2:]) / (k * (k + 1))
    # The two linear terms are free: they match value and slope at 1/2.
    value = polynomial.polyval(0.5, b - math.log(2) * c - a)
    slope = polynomial.polyval(0.5, polynomial.polyder(a + b - math.log(2) * c) + c[1:])
    a[1], b[1] = value - slope / 2, -value - slope / 2
    return a, b, c
