"""A population as a grid of classes: by how often an agent is copied, and by how long it waits.

An agent whose rate varies is replaced by static agents whose waits have the same mean and mean
square. Where its waits are more regular than theirs, that takes more than one agent.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.model import ByAgent, ByPhase, Cohort, Model, Network, Opinions, PerAgent
from voter_theory.numerics import (
    ORDER,
    PANEL,
    Array,
    Arrays,
    frozen,
    kernel,
    namespace,
    nodes,
    record,
    static_field,
    widths,
)
from voter_theory.reduction._finite_size import later_wait
from voter_theory.reduction._stationary import stationary
from voter_theory.reduction.waiting import Waiting

WAITS = 48
MOST_OPINIONS = 16  # beyond this, where each opinion starts is left out
_SHORTEST, _LONGEST = 3e-3, 1e5  # waits, in units of their mean
_LOUDNESSES, _QUIETEST = 32, 1e-7  # classes of influence, and down to this of the greatest
_SITE_RATIO, _LEAST_COPIED = 1.5, 1e-4  # between the classes' π, and down to this of the largest


class Split(NamedTuple):
    """Values shared between the two nodes of a ``grid`` around each, so as to keep their mean."""

    grid: Array
    below: Array
    upper: Array

    @staticmethod
    def of(values: Array, least: Array, most: Array, size: int) -> "Split":
        """On a geometric grid, to whose range the values are cut."""
        xp = namespace(values, least, most)
        least, most = least / 1.001, most * 1.001  # so that equal values still have a range
        grid, values = (
            least * (most / least) ** np.linspace(0, 1, size),
            xp.clip(values, least, most),
        )
        below = xp.searchsorted(frozen(grid[1:-1]), frozen(values))
        return Split(grid, below, (values - grid[below]) / (grid[below + 1] - grid[below]))


def tally(weights: Array, *splits: Split) -> Array:
    """The weights added up on the grid of one split, or on the product of several."""
    xp, shape = namespace(weights, splits), [len(split.grid) for split in splits]
    length = {"minlength" if xp is np else "length": math.prod(shape)}
    total = xp.zeros(math.prod(shape))
    for sides in itertools.product((0, 1), repeat=len(splits)):
        place, part = xp.zeros((), int), weights
        for split, side in zip(splits, sides, strict=True):
            place = place * len(split.grid) + split.below + side
            part = part * (split.upper if side else 1 - split.upper)
        total = total + xp.bincount(place, part, **length)
    return total.reshape(shape)


@record
class Sites:
    """The agents by their chance π of being copied.

    Attributes:
        split: Each agent's π on the classes' grid; None if all are alike.
        pi: Each class's π.
        counts: Its number of agents.
        release: The chance that a lineage which leaves one of them does not soon return.
        voices: 1 / Σ π².
    """

    split: Split | None
    pi: Array
    counts: Array
    release: Array
    voices: Array


@functools.lru_cache(maxsize=4)
def sites(network: Network | None, N: int) -> Sites:
    """One class if the population is well mixed."""
    if network is None:
        return Sites(None, np.array([1 / N]), np.array([float(N)]), np.ones(1), np.array(float(N)))
    from voter_theory.reduction.networks import arcs

    pi, release = (
        stationary(network),
        np.ones(N) if network.weights is None else arcs(network).release,
    )
    least = max(pi.min(), _LEAST_COPIED * pi.max())
    split = Split.of(pi, least, pi.max(), 2 + int(math.log(pi.max() / least, _SITE_RATIO)))
    counts = tally(np.ones(N), split)
    return Sites(
        split, split.grid, counts, (tally(release, split) + 1e-9) / (counts + 1e-9), 1 / (pi @ pi)
    )


@record
class Classes:
    """Static agents, any of whom copies agent j with chance π_j. Time is the diffusion's.

    Attributes:
        counts: The number in each class, of shape (sites, waits).
        pi: Their π, of shape (sites, 1).
        rates: Their rates, of shape (waits,).
        release: As in ``Sites``, of shape (sites, 1).
        surplus: How many of them stand for one real agent.
        voices: 1 / Σ π² of the real agents.
        held: Each class's shares of the opinions; None if opinions are scattered.
        dealt: Whether opinions come in exact numbers, and are not drawn one by one.
    """

    counts: Array
    pi: Array
    rates: Array
    release: Array
    surplus: Array
    voices: Array
    held: Array | None
    dealt: bool = static_field()

    @property
    def weights(self) -> Array:
        """w = π τ / Σ π τ: the chance that a lone lineage is on one given agent of a class."""
        return self.pi / self.rates / (self.counts * self.pi / self.rates).sum()

    def mean(self, values: Array) -> Array:
        """The mean over where a lone lineage is."""
        return (self.counts * self.weights * values).sum()


def classes(
    model: Model, waitings: Sequence[Waiting], fractions: Sequence[Array], sites: Sites
) -> Classes:
    """The classes at one S. With no ``waitings``, those of agents who all have one rate."""
    first, xp = model.cohorts[0], namespace(model, waitings)
    starts = [cohort.opinions for cohort in model.cohorts]
    placed = model.scattered is None and model.opinion_count <= MOST_OPINIONS
    listed = first.opinions.chances if placed and isinstance(first.opinions, ByAgent) else None
    dealt = not any(isinstance(start, ByPhase) for start in starts)
    if model.has_lives:
        kinds = [
            _by_influence(*each, listed, placed)
            for each in zip(model.cohorts, waitings, fractions, strict=True)
        ]
        waits, counts, heard, held = map(xp.concatenate, zip(*kinds, strict=True))
        return _of_lives(waits, counts, heard, held, model.N, dealt=dealt)
    if isinstance(first.rate, PerAgent):
        return _of_agents(1 / first.rate.rates, listed, sites)
    if not waitings:
        return _of_kinds(np.ones(1), np.ones(1), None, listed, sites, dealt=dealt)
    waits, weights = map(xp.concatenate, zip(*map(_stand_ins, waitings, fractions), strict=True))
    chances = None
    if placed and listed is None:
        chances = xp.concatenate(list(map(_chances, starts, waitings)))
    return _of_kinds(waits, weights, chances, listed, sites, dealt=dealt)


def alike(sites: Sites) -> Classes:
    """The classes of agents who all have one rate, with opinions scattered."""
    return _of_kinds(np.ones(1), np.ones(1), None, None, sites, dealt=True)


@kernel()
def _stand_ins(waiting: Waiting, fraction: Array) -> tuple[Array, Array]:
    """For each node in phase, the mean wait of its static stand-ins, and their share."""
    xp, life = namespace(waiting, fraction), waiting.lives
    tau = waiting.tau.with_values(life.plain)
    # The waits of an empty cohort, or of ages that nobody reaches, must not stretch the grid.
    present = (fraction > 0) & (tau.values > 1e-9 * tau.mean())
    waits = later_wait(waiting, tau).values / xp.where(present, tau.values, 1.0)
    waits = xp.where(present & (waits > 0), waits, xp.minimum(1 / waiting.r0, tau.mean()))
    waits = waits * xp.minimum(life.burstiness, _LONGEST)
    counts = fraction * widths(tau.edges) * PANEL.weights * xp.maximum(tau.values, 0.0) / waits
    return waits.ravel(), counts.ravel()


def _by_influence(
    cohort: Cohort, waiting: Waiting, fraction: Array, listed: Array | None, placed: bool
) -> Arrays:
    """A cohort's stand-ins: their waits, shares, influence and chances of each opinion.

    A stand-in's influence is the agent's mean over its wait. There may be no opinions.
    """
    xp, life = namespace(waiting, fraction, listed), waiting.lives
    waits, counts = _stand_ins(waiting, fraction)
    heard = (waiting.tau.values / xp.where(life.plain > 0, life.plain, 1.0)).ravel()
    levels, common, chances = life.loudness, life.commonness, xp.zeros((1, 1, 0))
    if len(levels) > 1:
        split = _by_loudness(levels)
        levels, common = split.grid, tally(common, split)
    if listed is not None and isinstance(cohort.rate, PerAgent):
        chances = xp.repeat(listed, ORDER, axis=0)[:, None]
    elif listed is not None and isinstance(cohort.influence, PerAgent):
        held = xp.stack([tally(life.commonness * x, split) for x in listed.T], -1)
        chances = (held / xp.maximum(common, 1e-30)[:, None])[None]
    elif placed:
        chances = (
            listed.mean(0)[None] if listed is not None else _chances(cohort.opinions, waiting)
        )[:, None]
    size = len(waits) * len(levels)
    chances = xp.broadcast_to(chances, (len(waits), len(levels), chances.shape[-1]))
    waits = xp.repeat(waits, len(levels))
    columns = xp.outer(counts, common).ravel(), xp.outer(heard, levels).ravel()
    return waits, *columns, chances.reshape(size, chances.shape[-1])


@kernel("dealt")
def _of_lives(
    waits: Array, counts: Array, heard: Array, chances: Array, N: int, dealt: bool
) -> Classes:
    """Well-mixed agents, whose influence takes the part of a network's π."""
    xp, waits = namespace(waits, counts, heard, chances), waits / (counts @ waits)
    splits = _by_loudness(heard), _by_wait(waits, counts @ xp.log(waits) / counts.sum())
    every = N * tally(counts, *splits)
    held = [N * tally(counts * x, *splits) for x in chances.T]
    pi, weights = splits[0].grid, every @ splits[1].grid
    voices = N * (pi @ weights) / (pi**2 @ weights)
    places = Sites(None, pi, N * every.sum(1) / every.sum(), xp.ones_like(pi), voices)
    return _scaled(every, xp.stack(held, -1) if held else None, splits[1].grid, places, dealt)


def _by_loudness(values: Array) -> Split:
    xp, most = namespace(values), values.max()
    return Split.of(values, xp.maximum(values.min(), _QUIETEST * most), most, _LOUDNESSES)


def _chances(start: Opinions, waiting: Waiting) -> Array:
    xp, s = namespace(start, waiting), nodes(waiting.tau.edges).ravel()
    if isinstance(start, ByPhase):
        return xp.stack(start.chances(s), axis=-1)
    assert not isinstance(start, ByAgent)
    return xp.broadcast_to(start.shares, (len(s), start.count))


@kernel()
def _of_agents(waits: Array, chances: Array | None, sites: Sites) -> Classes:
    xp, own = namespace(waits, chances), [sites.split] if sites.split else []
    mean = sites.pi @ tally(waits, *own) if own else waits.mean()
    split = _by_wait(waits / mean, xp.log(waits / mean).mean())

    def count(weights: Array) -> Array:
        return tally(weights, *own, split).reshape(-1, WAITS)

    held = None if chances is None else xp.stack([count(x) for x in chances.T], axis=-1)
    return _scaled(count(xp.ones_like(waits)), held, split.grid, sites, True)


@kernel("dealt")
def _of_kinds(
    waits: Array,
    weights: Array,
    chances: Array | None,
    listed: Array | None,
    sites: Sites,
    dealt: bool,
) -> Classes:
    """Agents whose waits are independent of their place. Opinions go by kind, or are ``listed``."""
    xp, waits = namespace(waits, weights, chances, listed), waits / (weights @ waits)
    split = _by_wait(waits, weights @ xp.log(waits) / weights.sum())
    by_wait, held = tally(weights, split), None
    if chances is not None:
        held = sites.counts[:, None, None] * xp.stack(
            [tally(weights * x, split) for x in chances.T], -1
        )
    elif listed is not None and sites.split is not None:
        held = xp.stack([tally(x, sites.split) for x in listed.T], -1)[:, None] * by_wait[:, None]
    return _scaled(sites.counts[:, None] * by_wait, held, split.grid, sites, dealt)


def _by_wait(waits: Array, mean_log: Array) -> Split:
    """Waits of mean 1. Where a rare few make up that mean, the grid must reach the others."""
    xp = namespace(waits, mean_log)
    shortest = xp.maximum(waits.min(), xp.minimum(_SHORTEST, 0.2 * xp.exp(mean_log)))
    return Split.of(waits, shortest, xp.minimum(waits.max(), _LONGEST), WAITS)


def _scaled(counts: Array, held: Array | None, waits: Array, sites: Sites, dealt: bool) -> Classes:
    """In units of the time scale (Σ π τ)² / Σ π² τ."""
    xp, pi = namespace(counts, held, waits), sites.pi / (sites.pi @ counts.sum(1))
    scale = (pi @ counts @ waits) ** 2 / (pi**2 @ counts @ waits)
    if held is not None:
        held = xp.clip(held / xp.where(counts > 1e-12, counts, 1.0)[..., None], 0, 1)
    surplus = counts.sum() / sites.counts.sum()
    return Classes(
        counts,
        pi[:, None],
        scale / waits,
        sites.release[:, None],
        surplus,
        sites.voices,
        held,
        dealt,
    )
