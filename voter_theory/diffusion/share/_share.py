"""The law of the share at one time, read from the series for its cdf."""

import dataclasses

import jax
import numpy as np

from voter_theory.diffusion.laws import taint
from voter_theory.diffusion.share._galerkin import Window
from voter_theory.diffusion.share._jacobi import Jacobi
from voter_theory.numerics import (
    Array,
    Arrays,
    frozen,
    is_traced,
    kernel,
    namespace,
    not_negative,
    record,
    scan,
)

_BISECTIONS = 50


@record
class Share:
    """A batch of laws on [0, 1], each with the cdf ∫ w + w Σ c_k Q_k across its window.

    Arguments broadcast against the batch.

    Attributes:
        start: The share at u = 0.
        still: Whether it is surely still there. No series can stand for that.
    """

    window: Window
    basis: Jacobi
    coefficients: Array
    start: Array
    still: Array

    @kernel()
    def mean(self) -> Array:
        """E y = a_0 − c_0."""
        y = self.basis.recurrence(1)[0][..., 0] - self.coefficients[..., 0]
        return self._unless_still(_unit(self.window.below + self.window.width * y), self.start)

    @kernel()
    def variance(self) -> Array:
        """Var y = b_1² − 2 b_1 c_1 − c_0²."""
        b, c = self.basis.recurrence(1)[1][..., 0], self.coefficients
        variance = self.window.width**2 * (b * b - 2 * b * c[..., 1] - c[..., 0] ** 2)
        return self._unless_still(_unit(variance), 0 * self.start)

    @kernel()
    def heterozygosity(self) -> Array:
        """E 2ξ(1 − ξ)."""
        mean = self.mean()
        return _unit(2 * (mean * (1 - mean) - self.variance()))

    @kernel()
    def lost(self) -> Array:
        """P(ξ = 0)."""
        return self._mass(0, self.window.below)

    @kernel()
    def fixed(self) -> Array:
        """P(ξ = 1)."""
        return self._mass(1, self.window.above)

    @kernel()
    def cdf(self, x: Array) -> Array:
        """P(ξ ≤ x), point masses included."""
        xp = namespace(self, x)
        y, z, inside = self._place(x)
        value = xp.where(inside, _unit(self._cdf(y, z)), x > self.window.below)
        value = xp.where(self.still, x >= self.start, xp.where(x >= 1, 1.0, value))
        return value * taint(x, self.start)

    @kernel()
    def pdf(self, x: Array) -> Array:
        """The density, which leaves the point masses out."""
        xp, basis = namespace(self, x), self.basis
        y, z, inside = self._place(x)
        series, slope = basis.series(self.coefficients, y, slope=True)
        value = basis.weight(y, z) * (1 + slope) + basis.weight_slope(y, z) * series
        value = not_negative(value) / self.window.width
        for gap, power in ((y, basis.left), (z, basis.right)):
            value = xp.where((gap == 0) & (power > 0) & (power < 1), np.inf, value)
        return xp.where(inside & ~self.still, value, 0.0) * taint(x, self.start)

    @kernel()
    def quantile(self, q: Array) -> Array:
        """The least x with cdf(x) ≥ q, for q in [0, 1]."""
        xp = namespace(self, q)
        x = (_differentiable if is_traced(self, q) else _bisect)(self, xp.asarray(q) * 1.0)
        x = xp.where(q <= self.lost(), 0.0, xp.where(q >= 1 - self.fixed(), 1.0, x))
        return xp.where(self.still, self.mean(), x) * taint(q, self.start)

    @kernel()
    def error(self) -> Array:
        """An estimate of the absolute error: the last terms, and any mass that left the window."""
        xp, size = namespace(self), self.coefficients.shape[-1]
        error = size / 8 * xp.abs(self.coefficients[..., -size // 32 :]).max(-1)
        for mass, gap in zip(self._end_masses(), self.window[::2], strict=True):
            error = error + xp.where(gap > 0, abs(mass), not_negative(-mass))
        error = xp.where(error < 1, error, 1.0)
        return frozen(xp.where(self.still, 0.0, error))

    def unless(self, spoilt: Array) -> "Share":
        """The same laws, but NaN where they are spoilt."""
        factor = namespace(self, spoilt).where(spoilt, np.nan, 1.0)
        return dataclasses.replace(
            self, coefficients=self.coefficients * factor[..., None], start=self.start * factor
        )

    def _cdf(self, y: Array, z: Array) -> Array:
        series = self.basis.series(self.coefficients, y)[0]
        return self.basis.weight_below(y, z) + self.basis.weight(y, z) * series

    def _mass(self, end: int, gap: Array) -> Array:
        """The point mass at 0 or 1, if the window reaches it."""
        there = self.start == end
        mass = namespace(self).where((gap == 0) & (there | ~self.still), self._end_masses()[end], 0)
        return self._unless_still(_unit(mass), 1.0 * there) * taint(self.start)

    def _end_masses(self) -> tuple[Array, Array]:
        """F and 1 − F at the ends of the window."""
        xp, c = namespace(self), self.coefficients
        zero, one = xp.zeros(()), xp.ones(())
        low, high = ((Q * c).sum(-1) for Q in self.basis.ends(c.shape[-1]))
        return self.basis.weight(zero, one) * low, -self.basis.weight(one, zero) * high

    def _place(self, x: Array) -> Arrays:
        """y and 1 − y, or the middle for an x outside the window; and whether it is inside."""
        xp = namespace(self, x)
        y, z = self.window.locate(x, 1 - x)
        inside = (y >= 0) & (z >= 0)
        return xp.where(inside, y, 0.5), xp.where(inside, z, 0.5), inside

    def _unless_still(self, value: Array, exact: Array) -> Array:
        """The exact value where the share has not moved, with the series' derivatives."""
        return namespace(self).where(self.still, value - frozen(value) + exact, value)


def _unit(value: Array) -> Array:
    """Cut off rounding outside [0, 1], but not the derivative."""
    return value - frozen(value) + frozen(namespace(value).clip(value, 0, 1))


def _bisect(share: Share, q: Array) -> Array:
    """Bisect in v, with y/(1 − y) = e^(sinh v): a weak push puts quantiles very near an end."""
    xp = namespace(share, q)
    zero = xp.zeros_like(q + share.start)

    def place(v: Array) -> tuple[Array, Array]:
        return 1 / (1 + xp.exp(-xp.sinh(v))), 1 / (1 + xp.exp(xp.sinh(v)))

    def halve(v: Array, row: Arrays) -> tuple[Array, Arrays]:
        return xp.where(share._cdf(*place(v)) < q, v + row[0], v - row[0]), ()

    reach = np.arcsinh(-np.log(xp.finfo(zero.dtype).tiny))
    y, z = place(scan(halve, zero, (reach / 2.0 ** np.arange(1, _BISECTIONS + 1),))[0])
    below, width, above = share.window
    return xp.where(below + width * y < 0.5, below + width * y, 1 - (above + width * z))


@jax.custom_jvp
def _differentiable(share: Share, q: Array) -> Array:
    return _bisect(share, q)


@_differentiable.defjvp
def _implicit(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """cdf(x) = q gives dx = (dq − d cdf) / pdf."""
    (share, q), (d_share, d_q) = primals, tangents
    x = _differentiable(share, q)
    d_cdf = jax.jvp(lambda share: share.cdf(x), (share,), (d_share,))[1]
    pdf = share.pdf(x)
    return x, (d_q - d_cdf) / jax.numpy.where(pdf > 0, pdf, np.inf)
