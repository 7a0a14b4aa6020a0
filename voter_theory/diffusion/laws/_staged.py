"""The times that lineages spend at each level, as a change to the diffusion's law."""

import math

from voter_theory.diffusion.laws._law import Law, Retimed, Tails, choose
from voter_theory.diffusion.laws._neutral import Neutral
from voter_theory.numerics import Array, Numeric, frozen, kernel, namespace, record, summed


@record
class Stages:
    """The mean times with k = 2, 3, ... lineages, on a last axis.

    Attributes:
        unit: The unit of ``times``: τ0, which may be infinite.
        times: t_k.
        variances: The relative variance of t_k between runs, due to the hubs' phases.
        draws: k different agents all agree about as often as this many drawn with replacement.
        fewest: 1/N. Smaller shares keep the correction that one agent would have.
    """

    unit: Array
    times: Array
    variances: Array
    draws: Array
    fewest: Numeric

    @kernel()
    def time_scale(self, shares: Array) -> Array:
        """T / H(ξ): the scale at which the diffusion has the right mean."""
        return self.unit * self.size(shares)

    def size(self, shares: Array) -> Array:
        """The winners' own scales, weighted by their parts −(1 − ξ) ln(1 − ξ) of H."""
        xp = namespace(self, shares)
        y = 1 - shares
        # The constant is the whole weight at consensus, where any scale would do.
        parts = 1e-15 - y * xp.log1p(-xp.where(y == 0, 0.0, shares))
        return (parts * self.scales(shares, y)[0]).sum(-1) / parts.sum(-1)

    def scales(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The mean and the deviation given a winner of share x, over the diffusion's.

        Level k counts with chance q_k = 1 − x^(draws − 1), and then so does every higher one:
        E T = Σ q_k t_k and E T² = 2 Σ q_k t_k Σ_(j ≥ k) t_j.
        """
        xp = namespace(self, x, y)
        x, y = (xp.clip(share, self.fewest, 1 - self.fewest) for share in (x, y))
        log = xp.where(y < 0.5, xp.log1p(-y), xp.log(x))
        times = self.times[..., None, :]
        counted = -xp.expm1((self.draws - 1) * log[..., None]) * times
        higher = xp.cumsum(times[..., ::-1], axis=-1)[..., ::-1]
        mean = counted.sum(-1)
        square = 2 * (counted * higher * (1 + self.variances[..., None, :])).sum(-1)
        first, second = (_neutral_moment(n, x, y) for n in (1, 2))
        return mean / first, xp.sqrt((square - mean**2) / (second - first**2))


@record
class StagedLaw(Retimed):
    """The law of stretch · u + delay, with a stretch and a delay for each winner.

    Hubs lengthen the opening stage, which takes much the same time in every run. Where the
    opening is quicker than the diffusion's, the delay is 0 and the stretch alone fits the mean.
    """

    law: Law
    stages: Stages

    def decay_rate(self) -> Array:
        """That of the slowest opinion that can win."""
        chances, x, y = self._winners(None)
        return self.law.decay_rate() / (self._map(x, y)[0] * (chances > 0)).max(-1)

    def onset(self, given: int | None = None) -> Array:
        """The diffusion's, for the quickest winner."""
        _, x, y = self._winners(given)
        return self.law.onset(given) * self._map(x, y)[0].min(-1)

    def _winner_moment(self, n: int, x: Array, y: Array) -> Array:
        rate = frozen(self).decay_rate()[..., None]
        stretch, delay = (rate * part for part in self._map(x, y))
        stretch = stretch / frozen(self.law).decay_rate()[..., None]
        moments = [1.0, *(self.law._winner_moment(j, x, y) for j in range(1, n + 1))]
        return summed(
            stretch**j * moment * delay ** (n - j) * (1 / math.factorial(n - j))
            for j, moment in enumerate(moments)
        )

    def _winner_tails(self, u: Array, x: Array, y: Array) -> Tails:
        xp = namespace(self, u, x, y)
        stretch, delay = self._map(x, y)
        begun = u > delay
        since = xp.where(begun, u - delay, 1.0)
        cdf, sf, slope = self.law._winner_tails(since / stretch, x, y)
        return choose(begun, Tails(cdf, sf, slope * (u / since)), (0.0, 1.0, 0.0))

    @kernel()
    def _map(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The stretch and the delay."""
        xp = namespace(self, x, y)
        size = self.stages.size(self.shares)[..., None]
        mean, deviation = (scale / size for scale in self.stages.scales(x, y))
        stretch = xp.minimum(mean, deviation)
        return stretch, (mean - stretch) * _neutral_moment(1, x, y)


def _neutral_moment(n: int, x: Array, y: Array) -> Array:
    """The diffusion's E[uⁿ], given that a share x wins against y."""
    return Neutral(namespace(x, y).stack([x, y], axis=-1)).moment(n, 0)
