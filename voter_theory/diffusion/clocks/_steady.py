"""A clock that runs at one rate."""

import numpy as np

from voter_theory.diffusion.laws import Law, taint
from voter_theory.numerics import Array, kernel, namespace, record


@record
class Steady:
    """u = t / scale. An infinite scale is a clock that stands still."""

    scale: Array

    def read(self, t: Array) -> tuple[Array, Array]:
        """u and du/dt at a finite t ≥ 0."""
        rate = self.mean_rate()
        return t * rate, rate

    def time(self, u: Array) -> Array:
        """The first t at which the clock reads a finite u > 0; infinite if it never does."""
        return self._stretch(u)

    def mean_rate(self) -> Array:
        """The limit of u/t."""
        return 1 / namespace(self).asarray(self.scale)

    @kernel("n", "given")
    def moment(self, law: Law, n: int, given: int | None) -> Array:
        """E[tⁿ] = scaleⁿ E[uⁿ]."""
        return self._stretch(law.power_mean(n, given)) ** n

    @kernel("given")
    def std(self, law: Law, given: int | None) -> Array:
        """scale · √(E[u²] − E[u]²). The mean is at most 15 deviations, so little cancels."""
        xp = namespace(self, law)
        variance = law.moment(2, given) - law.moment(1, given) ** 2
        root = xp.sqrt(xp.where(variance == 0, 1.0, variance))
        return self._stretch(xp.where(variance == 0, 0.0, root))

    def _stretch(self, u: Array) -> Array:
        """scale · u, where ∞ · 0 = 0."""
        xp = namespace(self, u)
        still = xp.isinf(self.scale)
        moving = xp.where(still, 1.0, self.scale) * u
        return xp.where(still & (u > 0), np.inf, moving) * taint(u)
