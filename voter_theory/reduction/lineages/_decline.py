"""The lineage equation: the chance ρ that an agent carries an ancestor, t before the present.

    ρ′ = −r ρ + π J (1 − ρ),   J = (1 − σ) Σ r ρ,   ρ(0) = 1.

By duality ρ is also the chance that a lone holder of the losing opinion still has copies after
a time t, which is why selection enters. Steps are those of the implicit BDF2 rule.
"""

import numpy as np

from voter_theory.numerics import Array, Arrays, kernel, namespace, record, scan
from voter_theory.reduction.lineages._classes import Classes

_STEPS = 200  # each moves ln t or ln ρ by about 0.1, which leaves an error of 0.3% in a mean
_TINY = 1e-30


@record
class Decline:
    """The solution, with a first axis of time. Lineages that have never moved are kept apart.

    Attributes:
        classes: The agents.
        loss: σ / (1 − σ), for each of the classes' agents.
        times: Increasing, in diffusion time.
        moved: The part of ρ that is due to lineages which have moved.
        unmoved: The rest, e^(−rt).
    """

    classes: Classes
    loss: Array
    times: Array
    moved: Array
    unmoved: Array

    @kernel()
    def counts(self, shares: Array) -> Array:
        """The number of lineages that have moved, by time and winner.

        Each counts by how likely it is to descend from a loser. Where opinions are dealt, k of
        N agents all agree as often as −N ln(1 − k/N) that are drawn with replacement.
        """
        xp, classes = namespace(self, shares), self.classes
        n, every = classes.counts, self.moved + self.unmoved

        def dealt(rho: Array) -> Array:
            rho = xp.clip(rho, 0, 1 - 1e-6)
            return (-xp.log1p(-rho) - rho) * classes.dealt

        if classes.held is None:
            total = (n * self.moved).sum((1, 2)) + n.sum() * dealt(
                (n * every).sum((1, 2)) / n.sum()
            )
            return total[:, None] * xp.ones_like(shares)
        losers = 1 - classes.held
        mean = xp.clip(xp.einsum("sw,swk->k", n * classes.weights, losers), 1e-6, 1 - 1e-6)
        moved = xp.einsum("tsw,swk->tk", n * self.moved, losers)
        return (
            moved + xp.einsum("tsw,swk->tk", n * dealt(every), losers * classes.held) / (1 - mean)
        ) / mean

    @kernel()
    def unopposed(self, shares: Array, stretch: Array) -> Array:
        """The chance that every loser has updated by ``stretch`` × the times, for each winner."""
        xp, classes = namespace(self, shares, stretch), self.classes
        losers = 1 - (shares if classes.held is None else classes.held)
        waiting = xp.exp(-(stretch * self.times)[:, None, None] * classes.release * classes.rates)
        each = xp.log1p(-xp.minimum(losers * waiting[..., None], 1 - 1e-6))
        return xp.exp(xp.einsum("sw,tswk->tk", classes.counts, each))

    @kernel()
    def crowding(self, x: Array) -> Array:
        """How many more losers a sweep from the share x leaves than if they had been rare.

        In an infinite population their share obeys y′ = r [(1 − σ) ȳ − y + σ ȳ y], ȳ = Σ π y.
        """
        xp, classes, sigma = namespace(self, x), self.classes, self.loss / (1 + self.loss)
        copied, r = classes.counts * classes.pi, classes.rates
        copied, crowded = copied.sum(0), np.array([[1.0], [0.0]])  # as it is, and without σ ȳ y

        def step(state: Arrays, row: Arrays) -> tuple[Arrays, Arrays]:
            y, earlier, mean, before, last = state
            ratio, reach, base = _bdf2(row[0], last, y, earlier)
            guess = crowded * xp.minimum(mean * (mean / before) ** ratio, 1.0)
            kept = 1 / (1 + reach * r * (1 - sigma * guess))
            stays = (1 + reach * r * sigma * (1 - guess)) * kept
            new = xp.maximum(base * kept @ copied / (stays @ copied), _TINY)[:, None]
            after = (base + reach * r * (1 - sigma) * new) * kept
            return (after, y, new, mean, row[0]), (after @ (copied / r),)

        y = (1 - x) * xp.ones((2, len(r)))
        start: Arrays = y, y, y[:, :1], y[:, :1], xp.full_like(y[0, 0], 1 / _TINY**0.5)
        (left,) = scan(step, start, (xp.diff(self.times, prepend=0.0),))[1]
        left = xp.maximum(left, _TINY**0.5)
        return left[:, 0] / left[:, 1]


@kernel()
def decline(classes: Classes, strength: Array) -> Decline:
    """Solve for a selection of strength α ≥ 0."""
    xp, n, pi, r = namespace(classes, strength), classes.counts, classes.pi, classes.rates
    sigma = xp.minimum(strength * classes.mean(pi) * classes.surplus, 0.9)
    loss = sigma / (1 - sigma) / classes.surplus
    first, last = 0.02 / r.max(), 30 + 20 / r.min()
    stride = (xp.log(last / first) + 0.6 * xp.log(n.sum() * last) + 6 * xp.tanh(strength)) / _STEPS

    def step(state: Arrays, _: Arrays) -> tuple[Arrays, Arrays]:
        rho, earlier, flow, before, t, previous, speed = state
        width = stride / xp.hypot(1 / (t + first), speed)
        ratio, reach, (moved, unmoved) = _bdf2(width, previous, rho, earlier)
        unmoved = unmoved / (1 + reach * r)
        # J is implicit but for its part in crowding, where it is extrapolated.
        crowd = 1 + reach * pi * flow * (flow / before) ** ratio
        kept = n / (crowd + reach * r)
        leaving = (r * (moved * kept + n * unmoved)).sum()
        new = xp.maximum(
            leaving / (loss + (pi * kept * (crowd + reach * r * unmoved)).sum()), _TINY
        )
        moved = (moved + reach * pi * new * (1 - unmoved)) / (crowd + reach * r)
        left = n * (moved + unmoved)
        speed = new * (loss + (pi * left).sum()) / xp.maximum(left.sum(), _TINY)
        after = xp.stack([moved, unmoved]), rho, new, flow, t + width, width, speed
        return after, (t + width, moved, unmoved)

    rho, flow = xp.stack([0 * n * r, 1 + 0 * n * r]), (n * r).sum() / (1 + loss)
    zero = 0 * stride
    start: Arrays = rho, rho, flow, flow, zero, zero + 1 / _TINY**0.5, zero
    return Decline(classes, loss, *scan(step, start, (np.arange(_STEPS),))[1])


def _bdf2(width: Array, previous: Array, now: Array, earlier: Array) -> Arrays:
    """The ratio of the steps, and k and b in y = b + k y′. After a vast step it is Euler's rule."""
    ratio = width / previous
    base = now + ratio**2 / (1 + 2 * ratio) * (now - earlier)
    return ratio, width * (1 + ratio) / (1 + 2 * ratio), base
