"""The polynomials Q_k that are orthonormal on [0, 1] under a density w ∝ y^left (1 − y)^right."""

import jax.scipy.special
import numpy as np
import scipy.special

from voter_theory.numerics import Array, Arrays, namespace, record, scan

# The series of ∫ w converges as k² 2^(−k) or faster, for exponents up to 2.
_BETA_TERMS = 64


@record
class Jacobi:
    """A basis, or a batch of them. The degree k is on a last axis, and z stands for 1 − y."""

    left: Array
    right: Array

    def recurrence(self, size: int) -> tuple[Array, Array]:
        """a_k and b_(k+1) in y Q_k = b_(k+1) Q_(k+1) + a_k Q_k + b_k Q_(k−1)."""
        xp, k = namespace(self), np.arange(1.0, size + 1)
        p, q = self.left[..., None], self.right[..., None]
        m = 2 * k + p + q
        a = 0.5 + (p - q) / (2 * m) * xp.where(k == 1, 1.0, (p + q) / xp.where(k == 1, 1.0, m - 2))
        return a, xp.sqrt(k * (k + p) * (k + q) * (k + p + q) / (m * m - 1)) / m

    def ends(self, size: int) -> tuple[Array, Array]:
        """Q_k(0) and Q_k(1)."""
        xp, k = namespace(self), np.arange(1.0, size)
        p, q = self.left[..., None], self.right[..., None]
        common = (2 * k + p + q + 1) / (2 * k + p + q - 1) * (k + p + q) / k
        steps = xp.log(common * xp.stack([(k + p) / (k + q), (k + q) / (k + p)])) / 2
        low, high = xp.exp(xp.cumsum(xp.concatenate([0 * steps[..., :1], steps], -1), axis=-1))
        return low * (-1.0) ** np.arange(size), high

    def product(self, size: int) -> Array:
        """Row j holds the coefficients of y Q_j, for one basis."""
        xp, (a, b) = namespace(self), self.recurrence(size)
        return xp.diag(a) + xp.diag(b[:-1], 1) + xp.diag(b[:-1], -1)

    def derivative(self, size: int) -> Array:
        """Q_j′ = (2j + left + right + 1) Σ_(k<j) [Q_k(1)/Q_j(1) − Q_k(0)/Q_j(0)] Q_k."""
        low, high = self.ends(size)
        factor = 2 * np.arange(size)[:, None] + self.left + self.right + 1
        return namespace(self).tril(factor * (high / high[:, None] - low / low[:, None]), -1)

    def integrals(self, y: Array, size: int) -> Array:
        """The antiderivatives of the Q_k whose mean under w is zero, at y, for one basis."""
        xp, k = namespace(self, y), np.arange(1.0, size)
        a, b = self.recurrence(size)

        def step(state: Arrays, row: Arrays) -> tuple[Arrays, Arrays]:
            new = ((y - row[0]) * state[0] - state[1]) / row[1]
            return (new, row[1] * state[0]), (new,)

        ones = xp.ones_like(y + self.left)
        first: Arrays = (ones, 0 * ones)
        Q = xp.moveaxis(scan(step, first, (a, b))[1][0], 0, -1)
        Q = xp.concatenate([0 * Q[..., :1], Q], axis=-1)  # Q_0 alone has a mean.
        m = 2 * k + self.left + self.right
        lower = (self.right - self.left) / (m * (m + 2)) * Q[..., 1:-1]
        lower = lower - b[:-1] / (m - k) * Q[..., :-2]
        higher = b / np.arange(1, size + 1) * Q[..., 1:]
        return higher + xp.concatenate([Q[..., :1], lower], axis=-1)

    def series(self, coefficients: Array, y: Array, slope: bool = False) -> Arrays:
        """Σ c_k Q_k(y), and with ``slope`` its derivative too, by Clenshaw's recurrence."""
        xp = namespace(self, coefficients, y)
        a, b = self.recurrence(coefficients.shape[-1] + 1)
        rows = coefficients, a[..., :-1], 1 / b[..., :-1], b[..., :-1] / b[..., 1:]

        def step(state: Arrays, row: Arrays) -> tuple[Arrays, Arrays]:
            c, centre, scale, back = row
            gain = (y - centre) * scale
            values = c + gain * state[0] - back * state[1], state[0]
            if not slope:
                return values, ()
            return (*values, scale * state[0] + gain * state[2] - back * state[3], state[2]), ()

        zero = xp.zeros_like(y + coefficients[..., 0] + self.left)
        state: Arrays = (zero,) * (4 if slope else 2)
        return scan(step, state, tuple(xp.moveaxis(r, -1, 0) for r in rows), reverse=True)[0][::2]

    def weight(self, y: Array, z: Array) -> Array:
        """w(y)."""
        return _power(y, self.left) * _power(z, self.right) / self._norm()

    def weight_slope(self, y: Array, z: Array) -> Array:
        """w′(y)."""
        xp, p, q = namespace(self, y, z), self.left, self.right
        rise = p * _power(y, xp.where(p == 0, 0.0, p - 1)) * _power(z, q)
        fall = q * _power(z, xp.where(q == 0, 0.0, q - 1)) * _power(y, p)
        return (rise - fall) / self._norm()

    def weight_below(self, y: Array, z: Array) -> Array:
        """∫ w up to y: the incomplete beta function, which JAX cannot differentiate by itself."""
        xp = namespace(self, y, z)
        near, own = xp.where(y < z, y, z), xp.where(y < z, self.left, self.right)
        total = self.left + self.right

        def step(value: Array, row: Arrays) -> tuple[Array, Arrays]:
            return 1 + value * near * (total + row[0]) / (own + row[0]), ()

        terms = np.arange(2.0, _BETA_TERMS)
        tail = scan(step, xp.ones_like(near + own), (terms,), reverse=True)[0]
        tail = tail * self.weight(y, z) * y * z / (own + 1)
        return xp.where(y < z, tail, 1 - tail)

    def _norm(self) -> Array:
        gammaln = (scipy.special if namespace(self) is np else jax.scipy.special).gammaln
        p, q = self.left, self.right
        return namespace(self).exp(gammaln(p + 1) + gammaln(q + 1) - gammaln(p + q + 2))


def _power(base: Array, exponent: Array) -> Array:
    """base^exponent, with finite derivatives where the base is zero."""
    xp = namespace(base, exponent)
    limit = xp.where(exponent == 0, 1.0, xp.where(exponent > 0, 0.0, 1 / xp.finfo(base.dtype).tiny))
    return xp.where(base > 0, xp.where(base > 0, base, 1.0) ** exponent, limit)
