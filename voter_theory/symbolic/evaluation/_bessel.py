"""A Bessel function with its exponential growth taken out."""

import mpmath as mp
import numpy as np
import sympy as sp
from scipy import special


class Damped(sp.Function):
    """Damped(λ, n, c, x) = e^(−c) Γ(λ + 1) (2/x)^λ I_(n+λ)(x), finite however large c ≥ |x| is.

    With n = 0 it is the mean of e^(−c + xz), for z = cos θ if λ = 0 and z uniform on [−1, 1] if
    λ = ½. The other n serve its derivatives.
    """

    def fdiff(self, argindex: int = 4) -> sp.Expr:
        kind, n, c, x = self.args
        if argindex == 3:
            return -self
        above = Damped(kind, n + 1, c, x)
        if n == 0:
            return above
        return (n * Damped(kind, n - 1, c, x) + (n + 2 * kind) * above) / (2 * (n + kind))

    @staticmethod
    def floating(kind: np.ndarray, n: np.ndarray, c: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Its value in float64. SciPy's ``ive`` underflows for tiny x and gives up for huge x."""
        order, size = n + kind, abs(x)
        small = (size / 2) ** n * special.rgamma(order + 1) * np.exp(-size)
        large = (1 - (4 * order**2 - 1) / (8 * size)) / np.sqrt(2 * np.pi * size)
        scaled = np.where(size > 1e8, large, special.ive(order, size)) * (2 / size) ** kind
        scaled = np.where(size < 1e-8, small, scaled) * special.gamma(kind + 1)
        return np.sign(x) ** n * scaled * np.exp(size - c)

    @staticmethod
    def precise(kind: mp.mpf, n: mp.mpf, c: mp.mpf, x: mp.mpf) -> mp.mpf:
        """Its value in mpmath."""
        series = mp.hyp0f1(n + kind + 1, mp.fmul(x, x / 4, exact=True))
        return mp.exp(-c) * (x / 2) ** n * series / mp.rf(kind + 1, n)
