"""What the lineage equation leaves out: factors on its time, each with the doubt that it leaves.

docs/theory/lineages.md derives the factors. The doubts are not derived. Each is a multiple of the
term in question, set so that it covers the errors seen where that term is large.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.numerics import PANEL, Array, Numeric, kernel, namespace, nodes, summed, widths
from voter_theory.reduction._finite_size import finite_size
from voter_theory.reduction.lineages._classes import WAITS, Classes, Sites, Split, tally
from voter_theory.reduction.waiting import Waiting

_LEVELS = 40  # of lineages, over which the hubs' phases are averaged
_ONLOOKERS = 2.5  # the coalescent has k − 3 at level k, where the lineage equation has k − ½


class Effect(NamedTuple):
    """A factor on the time, the relative error that may remain, and a variance between runs."""

    factor: Numeric = 1.0
    doubt: Numeric = 0.0
    variance: Numeric = 0.0

    @staticmethod
    def within(factor: Array, part: float) -> "Effect":
        """A factor whose distance from 1 may be wrong by this part of itself."""
        return Effect(factor, part * namespace(factor).abs(factor - 1))


@kernel()
def few_voices(classes: Classes) -> Effect:
    """A mean field needs many agents to share the weight."""
    w = classes.weights
    heavy = classes.mean(w / (1 + w))
    return Effect(doubt=0.15 * heavy + 30 * heavy**3)


@kernel()
def shared_phases(waitings: Sequence[Waiting], fractions: Sequence[Array], N: Numeric) -> Effect:
    """All lineages meet one sample of phases: the term (c − b)/N of ``finite_size``."""
    terms = finite_size(waitings, fractions, N + 1)
    return Effect.within(terms.size / N, 2)._replace(variance=terms.variance)


@kernel()
def last_lineages(classes: Classes, alike: Classes) -> Effect:
    """The last few lineages are no crowd. The graph's cascade knows that for equal rates only."""
    (own, lag), (equal, its_lag) = _beyond_crowds(classes), _beyond_crowds(alike)
    return Effect(own / equal, 0.5 * namespace(lag).abs(lag - its_lag))


def _beyond_crowds(classes: Classes) -> tuple[Array, Array]:
    """The factor, and the delay of a lone pair whose agents are slow or often copied."""
    tau, w = 1 / classes.rates, classes.weights
    fast = classes.rates / classes.mean(classes.rates) - 1
    copied = classes.pi / classes.mean(classes.pi) - 1
    lag = classes.mean((copied - 1) * (fast + copied) * tau)
    slope = classes.mean(
        (fast + copied) * (tau / (1 + _ONLOOKERS * tau) - w / (1 + _ONLOOKERS * w))
    )
    xp, together = namespace(classes), classes.mean(w)
    factor = xp.maximum(1 + lag, 0.1) / (1 + together) / xp.maximum(1 - _ONLOOKERS * slope, 0.1)
    return factor, lag - together


@kernel()
def hubs_phases(
    waitings: Sequence[Waiting], fractions: Sequence[Array], sites: Sites, size: Numeric
) -> Effect:
    """A few hubs' waits set the pace of a whole run, and the mean of 1/pace exceeds 1/mean."""
    xp, pairs = namespace(waitings, fractions), list(zip(waitings, fractions, strict=True))
    tau0 = summed(f * w.tau.mean() for w, f in pairs)
    squares = [w.tau.with_values((w.tau.values / tau0) ** 2).mean() for w in waitings]
    square = summed(f * x for f, x in zip(fractions, squares, strict=True))
    # Of the variance within a cycle, a part 1 / [1 + (2πT/S)²] lasts a run.
    passing = [1 / (1 + xp.minimum(w.S / (2 * np.pi * size * tau0), 1e9) ** 2) for w in waitings]
    lasting = square - 1
    for (w, f), x, gone in zip(pairs, squares, passing, strict=True):
        lasting = lasting - f * gone * (x - (w.tau.mean() / tau0) ** 2)
    k = np.arange(2.0, _LEVELS)[:, None]
    free = 1 / (1 + np.maximum(k - 3, 0) * square * sites.pi)  # hubs fill up while k is large
    mergers = sites.pi**2 * free / (sites.pi**2 * free @ sites.counts)[:, None]
    variance = lasting * (((mergers - sites.pi) * free) ** 2 @ sites.counts)
    # It is never more than if one agent set the pace alone.
    variance = variance / (1 + variance / (tau0 * summed(f * w.r0 for w, f in pairs)))
    weights = ((1 - 2 ** (1 - k)) / (k * (k - 1)))[:, 0]
    mean = variance @ weights / weights.sum()
    return Effect(1 + mean, 0.4 * mean, mean)


@kernel()
def first_mover(
    waitings: Sequence[Waiting],
    mirrored: Sequence[Waiting],
    fractions: Sequence[Array],
    asymmetry: Numeric,
) -> Effect:
    """Two lineages that have just parted meet again more often if the one off the hub moves first.

    They part at phases with density r τ², and the one that stays waits the mirrored rate's τ.
    """
    xp, columns = namespace(waitings, mirrored, fractions), []
    for waiting, back, fraction in zip(waitings, mirrored, fractions, strict=True):
        r, tau = waiting.r, waiting.tau
        mass = fraction * widths(r.edges) * PANEL.weights
        felt = xp.where(waiting.S == 0, waiting.r0, r.values)
        parting = mass * felt * (tau.values / waitings[0].tau.mean()) ** 2
        columns.append(
            xp.stack(
                [
                    xp.where(xp.isinf(waiting.S), tau.values, back.tau(1 - nodes(r.edges))),
                    mass,
                    parting,
                ]
            ).reshape(3, -1)
        )
    waits, mass, parting = xp.concatenate(columns, axis=1)
    mean = mass @ waits
    split = Split.of(
        waits, xp.maximum(waits.min(), 1e-4 * mean), xp.minimum(waits.max(), 1e4 * mean), WAITS
    )
    sooner = split.grid / (split.grid + split.grid[:, None])
    chance = tally(parting / parting.sum(), split) @ sooner @ tally(mass, split)
    factor = 1 / xp.maximum(1 + asymmetry * (0.5 - chance), 0.1)
    return Effect.within(factor, 0.45)
