"""A diffusion's law with a head start, on a clock whose speed differs from run to run."""

import numpy as np

from voter_theory.diffusion.laws._law import Law, Retimed, Tails
from voter_theory.numerics import Array, frozen, is_traced, namespace, record

# The trapezoid rule in ln u starts this far below the mean, and so leaves out 4e-11 of it.
_DEPTH = 24.0
_NODES = 160
# Every tail has underflowed long before.
_NEVER = 1e6


@record
class FiniteLaw(Retimed):
    """The law of Z g(u), where g(u) = √(u² + lead²) − lead and Z = 1 ± √variance.

    To first order g is u − lead, but it is never negative and has an inverse in closed form.
    Likewise only the mean and the variance of Z matter.
    """

    law: Law
    lead: Array
    variance: Array

    def decay_rate(self) -> Array:
        """That of a typical run, with Z = 1."""
        return self.law.decay_rate()

    def onset(self, given: int | None = None) -> Array:
        """The diffusion's, in the quickest run."""
        xp = namespace(self)
        u = self.law.onset(given)
        t = u * (u / (xp.hypot(u, self.lead) + self.lead)) * self._stretches()[1][..., 0]
        return xp.maximum(t, 1e4 * xp.finfo(t.dtype).tiny)  # with room for a search below it

    def _winner_moment(self, n: int, x: Array, y: Array) -> Array:
        slow, fast = self._stretches()
        x, y = _once(x), _once(y)
        plain = self.law._winner_moment(n, x, y)
        return plain * self._shortening(n, x, y) * (slow**n + fast**n) / 2

    def _winner_tails(self, u: Array, x: Array, y: Array) -> Tails:
        xp = namespace(self, u, x, y)
        lead = xp.asarray(self.lead)[..., None]
        g = xp.stack([xp.minimum(u, _NEVER) / Z + 0 * x for Z in self._stretches()])
        cdf, sf, slope = self.law._winner_tails(xp.sqrt(g) * xp.sqrt(g + 2 * lead), x, y)
        return Tails(cdf.mean(0), sf.mean(0), (slope * (g + lead) / (g + 2 * lead)).mean(0))

    def _shortening(self, n: int, x: Array, y: Array) -> Array:
        """E[gⁿ] / E[uⁿ] = ∫ sf d(gⁿ) / ∫ sf d(uⁿ). Most of the rule's error cancels."""
        xp = namespace(self, x, y)
        lead = xp.asarray(self.lead)[..., None]
        fixed = frozen(self.law)
        mean = fixed._winner_moment(1, frozen(x), frozen(y))
        first = xp.maximum(xp.log(mean) - _DEPTH, np.log(xp.finfo(mean.dtype).tiny) / 2)
        # uⁿ e^(−λu) peaks at n/λ, and by here has fallen to below 1e-17 of that.
        last = xp.log((2 * n + 80) / _once(xp.asarray(fixed.decay_rate())[..., None]))
        depth = (last - first) * np.linspace(0, 1, _NODES).reshape(
            -1, *[1] * max(mean.ndim, lead.ndim)
        )
        u = xp.exp(last - depth)
        weight = self.law._winner_tails(u, x, y).sf * xp.exp(-n * depth)
        root = xp.hypot(u, lead)
        total = weight.sum(0)
        shortened = (weight * (u / (root + lead)) ** (n - 1) * u / root).sum(0)
        return shortened / xp.where(total > 0, total, 1.0) + (total == 0)

    def _stretches(self) -> tuple[Array, Array]:
        """The two values of Z. They never quite meet, since the root has no derivative at 0."""
        xp = namespace(self)
        variance = xp.asarray(self.variance)[..., None] * 1.0
        least = float(xp.finfo(variance.dtype).eps) ** (2 / 3)
        spread = xp.sqrt(xp.maximum(variance + least, least / 2))
        return 1 + spread, 1 - spread


def _once(rows: Array) -> Array:
    """One row for all if they are the same at every S, so that the law is evaluated only once."""
    if is_traced(rows) or not rows.size:
        return rows
    first = rows.reshape(-1, rows.shape[-1])[0]
    return first if (rows == first).all() else rows
