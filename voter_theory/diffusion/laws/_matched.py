"""A law that is stretched and delayed, to give each winner another mean and spread."""

import dataclasses
import math

from voter_theory.diffusion.laws._law import Law, Retimed, Tails, choose
from voter_theory.diffusion.laws._lineage_times import Spread, plain_spread
from voter_theory.numerics import Array, Arrays, frozen, kernel, namespace, record, summed


@record
class Matched(Retimed):
    """The law of stretch · u + delay, with a stretch and a delay for each winner.

    Hubs and stragglers add a stage that takes much the same time in every run. Where the time
    varies more than the diffusion's, the delay is 0 and the stretch alone fits the mean.

    Attributes:
        slowest: The greatest stretch of an opinion that can win.
    """

    law: Law
    stretch: Array
    delay: Array
    slowest: Array

    @staticmethod
    @kernel()
    def of(law: Law, stretch: Array, delay: Array) -> "Matched":
        """The law with these, which have a last axis of winners, or of one for all."""
        return Matched(law, stretch, delay, (stretch * (law.chances() > 0)).max(-1))

    def decay_rate(self) -> Array:
        """That of the slowest opinion that can win."""
        return self.law.decay_rate() / self.slowest

    def onset(self, given: int | None = None) -> Array:
        """The diffusion's, for the quickest winner."""
        return self.law.onset(given) * self._for_winner(given).stretch.min(-1)

    def _for_winner(self, given: int | None) -> "Matched":
        if given is None or self.stretch.shape[-1] == 1:
            return self
        stretch, delay = self.stretch[..., given, None], self.delay[..., given, None]
        return dataclasses.replace(self, stretch=stretch, delay=delay)

    def _winner_moment(self, n: int, x: Array, y: Array) -> Array:
        fixed = frozen(self)
        stretch = self.stretch / fixed.slowest[..., None]
        delay = self.delay * fixed.decay_rate()[..., None]
        moments = [1.0, *(self.law._winner_moment(j, x, y) for j in range(1, n + 1))]
        return summed(
            stretch**j * moment * delay ** (n - j) * (1 / math.factorial(n - j))
            for j, moment in enumerate(moments)
        )

    def _winner_tails(self, u: Array, x: Array, y: Array) -> Tails:
        begun = u > self.delay
        since = namespace(self, u, x, y).where(begun, u - self.delay, 1.0)
        cdf, sf, slope = self.law._winner_tails(since / self.stretch, x, y)
        return choose(begun, Tails(cdf, sf, slope * (u / since)), (0.0, 1.0, 0.0))


@kernel()
def matching(law: Law, unit: Array, plain: Law, ratios: Spread, weight: Array) -> Arrays:
    """The stretch and delay that move a law, by ``weight``, to these ratios to a ``plain`` one.

    ``unit`` is the law's unit of time over the plain one's. The third result is the factor on
    that unit by which the law as it was would have the new mean.
    """
    xp = namespace(law, unit, ratios, weight)
    chances, x, y = law._winners(None)
    x, others = xp.where(y == 0, 0.5, x), xp.where(y == 0, 0.5, y)
    own, usual = plain_spread(law, x, others), plain_spread(plain, x, others)
    mean, deviation = (
        unit[..., None] + weight[..., None] * (ratio * base / old - unit[..., None])
        for ratio, base, old in zip(ratios, usual, own, strict=True)
    )
    # The constant is the whole weight at consensus, where any unit would do.
    parts = chances * xp.where(y == 0, 0.0, own.mean) + 1e-15
    new = (parts * mean).sum(-1) / parts.sum(-1)
    stretch = xp.minimum(mean, deviation) / new[..., None]
    return stretch, (mean / new[..., None] - stretch) * own.mean, new / unit
