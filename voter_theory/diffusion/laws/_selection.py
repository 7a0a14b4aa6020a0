"""The Wright–Fisher diffusion with selection, ∂f/∂u = ξ(1−ξ) (f″ + α f′), α = Nσ."""

from typing import ClassVar

import numpy as np
from numpy.polynomial import chebyshev

from voter_theory import numerics
from voter_theory.diffusion.laws import _inversion
from voter_theory.diffusion.laws._law import Law, Tails
from voter_theory.numerics import Array, frozen, kernel, namespace, record

# Above this |α| the expansion of λ errs by under 1e-12; below it, these many modes by less.
_ASYMPTOTIC = 1500.0
_MODES = 64
_DEGREE = 96


@record
class Selected(Law):
    """The consensus time for shares (..., 2), when ``strength`` = Nσ favours opinion 1.

    >>> print(f"{Selected(np.array([0.9, 0.1]), 10.0).chances()[1]:.6f}")
    0.632149
    """

    shares: Array
    strength: Array

    max_delay: ClassVar[int] = 24  # 2 ln|α| + 1 at |α| = 1e5

    @kernel()
    def chances(self) -> Array:
        """(1 − e^(−αξ)) / (1 − e^(−α)) for opinion 1, and its mirror image for opinion 0."""
        xp = namespace(self)
        x = xp.asarray(self.shares)
        alpha = xp.asarray(self.strength)[..., None] * np.array([-1.0, 1.0])
        # Against strong selection, take out the factor e^(−|α|y) so that nothing overflows.
        against = alpha < -1
        size = xp.where(against, -alpha, alpha)
        handicap = xp.exp(xp.where(against, alpha, 0.0) * x[..., ::-1])
        chance = x * numerics.relaxed(size * x)[0] / numerics.relaxed(size)[0] * handicap
        return xp.where(chance > 0.5, 1 - chance[..., ::-1], chance)

    @kernel()
    def decay_rate(self) -> Array:
        """The lowest eigenvalue: 2 + α²/20 + … for weak selection, |α| − 2 − … for strong."""
        return _lowest_eigenvalue(self.strength) * self.moment(0)

    def _winner_moment(self, n: int, x: Array, y: Array) -> Array:
        def one(x: Array, y: Array, strength: Array, decay: Array, _: Array) -> tuple[Array]:
            return (_inversion.moment(n, x, y, strength, decay),)

        return numerics.each(one, self._parameters(x, y))[0]

    def _winner_tails(self, u: Array, x: Array, y: Array) -> Tails:
        return Tails(*numerics.each(_inversion.tails, self._parameters(x, y), u, outputs=3))

    def _parameters(self, x: Array, y: Array) -> list[tuple[Array, int]]:
        """One law for each winner. Contours reach s = 1e8/y, so y is kept from underflow."""
        xp = namespace(self, x, y)
        y = xp.maximum(y, float(xp.finfo(y.dtype).tiny) ** 0.7)
        strength = xp.asarray(self.strength)[..., None] * 1.0
        strength = xp.where(xp.isfinite(strength), strength, 0.0)  # The chances carry the NaN.
        return [(a, 0) for a in (x, y, strength, _lowest_eigenvalue(frozen(strength)))]


def _lowest_eigenvalue(strength: Array) -> Array:
    """λ from a Chebyshev series for λw, which is smooth in w = (1 + α²/64)^(−1/2) on [0, 1]."""
    xp = namespace(strength)
    w = 1 / xp.sqrt(1 + (xp.asarray(strength) / 8) ** 2)
    z, series = 2 * w - 1, (_eigenvalue_series(),)
    # Clenshaw's recurrence.
    b, _ = numerics.scan(
        lambda b, c: ((c[0] + 2 * z * b[0] - b[1], b[0]), ()), (0 * z, 0 * z), series, True
    )
    return (b[0] - z * b[1]) / w


@numerics.tabulated
def _eigenvalue_series() -> np.ndarray:
    """Interpolate the least λ in ξ(1−ξ) (α² g/4 − g″) = λ g, an oblate spheroidal eigenvalue.

    In the orthonormal modes P_n¹(z), n = 1, 3, 5, …, z = 1 − 2ξ, the operator is
    n(n+1) + α² (1 − z²)/16.
    """
    n = np.arange(1.0, 2 * _MODES + 1)
    z = np.diag(np.sqrt((n[1:] ** 2 - 1) / (4 * n[1:] ** 2 - 1)), 1)
    kinetic, potential = np.diag(n * (n + 1)), np.eye(n.size) - (z + z.T) @ (z + z.T)

    def scaled(node: np.ndarray) -> np.ndarray:
        w = (node + 1) / 2
        alpha = 8 * np.sqrt(1 / w**2 - 1)
        matrix = kinetic[::2, ::2] + alpha[:, None, None] ** 2 / 16 * potential[::2, ::2]
        expansion = alpha - 2 - (4 + (24 + 200 / alpha) / alpha) / alpha
        return w * np.where(alpha < _ASYMPTOTIC, np.linalg.eigvalsh(matrix)[:, 0], expansion)

    return chebyshev.chebinterpolate(scaled, _DEGREE)
