"""The law of a likelihood ratio, from simulated counts: for the test, and for intervals."""

import collections
import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from scipy import special

from voter_theory.display import progress_bar
from voter_theory.errors import InputError
from voter_theory.inference._chain import Chain
from voter_theory.inference._estimate import Estimate
from voter_theory.inference._mesh import DEGREE
from voter_theory.inference._samples import Samples
from voter_theory.inference._search import Surface, parabola

_FALL, _LEAST_FALL = 1.0, 0.01
_NEVER = -1e100  # the log-likelihood of a row at a level that it did not reach
_MANY_NODES, _MOST_ROUNDS = 300, 100
_SAMPLES_AT_ONCE = 5000


class Draws(NamedTuple):
    """How many sets of counts to draw, from what seed, and whether to show a bar."""

    replicates: int
    seed: int
    progress: bool | None


class Null(NamedTuple):
    """The parameter that is tested, the level and growth that make the counts, and what is held."""

    name: str
    level: float
    growth: float
    held: Collection[str]


def p_value(neutral: Estimate, draws: Draws) -> float:
    """The share of ratios that reach the observed one, which is found alike and counts as one."""
    null = Null("growth", neutral.level, 0.0, neutral.held.keys() - {"growth"})
    found = _drawn(neutral.surface, null, draws)
    return float(np.mean(found >= found[0] - 1e-3))


class Calibrated(Estimate):
    """The same estimate. Each end of an interval takes its cut-off from counts drawn there."""

    def __init__(self, plain: Estimate, draws: Draws) -> None:
        vars(self).update(vars(plain), draws=draws.replicates, ends=collections.defaultdict(list))
        self._draws, self._intervals = draws, {}

    def _bound(self, name: str, side: int, chance: float) -> tuple[float, list[float]]:
        rank = math.ceil(chance * (self.draws + 1) - 1e-9)
        if rank > self.draws:
            raise InputError(f"{self.draws} replicates are too few for the level {chance:g}")
        end, point = super()._bound(name, side, chance)
        if math.isinf(end) or (name == "time_scale" and end == 0):
            return end, point
        found = _drawn(self.surface, Null(name, point[0], point[1], self.held), self._draws)
        fall = max(np.sort(found[1:])[rank - 1], _LEAST_FALL)
        return self._end(name, side, math.sqrt(2 * fall), point), point


def _drawn(surface: Surface, null: Null, draws: Draws) -> np.ndarray:
    """The ratio of the observed counts, and then those of the replicates."""
    s, random = surface.chain.samples, np.random.default_rng(draws.seed)
    counts, found = [s.k], []
    size = max(_SAMPLES_AT_ONCE // len(s.t), min(40 * _SAMPLES_AT_ONCE // len(s.t), 100), 1)
    with progress_bar(draws.progress, draws.replicates, "replicates") as advance:
        for done in range(0, draws.replicates, size):
            count = min(size, draws.replicates - done)
            counts += _replicates(s, surface.drift(null.level), null.growth, count, random)
            found.append(ratios(surface, null, np.array(counts), advance))
            counts = []
            advance(count)
    return np.concatenate(found)


def _replicates(
    s: Samples, drift: float, growth: float, count: int, random: np.random.Generator
) -> list[np.ndarray]:
    """New counts. If the observed ones outlast their first samples, so do these.

    A rare variant mostly dies out at once, with a ratio of 0. Beside such replicates, any
    series in which it lived would look selected.
    """

    def lasting(counts: np.ndarray) -> np.ndarray:
        shares = counts[:, s.later] / s.n[s.later]
        return ((shares % 1 > 0) | (shares != shares[:, s.owner[s.later]])).any(1)

    kept, size = list[np.ndarray](), count
    for _ in range(_MOST_ROUNDS):
        counts = drifted(s, drift, growth, size, random)
        kept += list(counts[lasting(counts) | ~lasting(s.k[None])])
        if len(kept) >= count:
            return kept[:count]
        size = min(4 * size, max(40 * _SAMPLES_AT_ONCE // len(s.t), 1))
    raise InputError(
        "drawn series almost always end at once, unlike these, so there is no bootstrap",
        "leave out the first samples, in which a variant is very rare",
    )


def drifted(
    s: Samples, drift: float, growth: float, count: int, random: np.random.Generator
) -> np.ndarray:
    """Rows of new counts, given each series' first, from Wright–Fisher steps of exact variance."""
    first, counts = s.steps[0], np.tile(s.k, (count, 1))
    x = random.beta(counts[:, first] + 1, s.n[first] - s.k[first] + 1)
    for step in s.steps[1:]:
        x, u = x[:, : step.stop - step.start], np.minimum(drift * s.wait[step], 8)
        generations = 30 + int(500 * u.max())
        size = np.round(1 / np.maximum(-np.expm1(-2 * u / generations), 1e-15)).astype(np.int64)
        for _ in range(generations):
            x = special.expit(special.logit(x) + growth * s.wait[step] / generations)
            x = random.binomial(size, x) / size
        counts[:, step] = random.binomial(s.n[step].astype(np.int64), x)
    return counts


def ratios(own: Surface, null: Null, counts: np.ndarray, tick: Callable[[], object]) -> np.ndarray:
    """For each row of counts, the log-likelihood that is gained by freeing the tested parameter.

    The levels of drift march up and down from the null's, each with the rows that are still
    rising. Where meshes grow costly the march jumps to no drift, which needs none.
    """
    s = own.chain.samples

    def surface_of(rows: np.ndarray) -> Surface:
        sets = int(rows.sum())
        series = (np.arange(sets)[:, None] * len(s.series) + s.owner).ravel()
        samples = Samples(np.tile(s.t, sets), counts[rows].ravel(), np.tile(s.n, sets), series)
        return Surface(Chain(samples, own.chain.fineness), samples.series // len(s.series))

    whole = surface_of(np.ones(len(counts), bool))
    settled, found = whole.settled.any(0), dict[float, np.ndarray]()
    limit = np.maximum(whole(0.0, math.inf), whole(0.0, -math.inf))

    def visit(level: float, rows: np.ndarray) -> np.ndarray:
        """Keep the best values at the null's growth and at any, and say which rows go on."""
        tick()
        best = np.max([np.full((2, len(counts)), _NEVER), *found.values()], axis=0)
        values = found[level] = np.full(best.shape, _NEVER)
        surface = whole if rows.all() else surface_of(rows)
        values[0, rows] = surface(level, null.growth)
        if "growth" not in null.held:
            floor = np.where(settled, np.inf, best[1] - 2 * _FALL)[rows]
            values[1, rows] = surface.over_growth(level, _FALL, floor)[1]
            values[1, settled] = _NEVER
        return (values > best + 1e-3).any(0)

    def nodes(level: float) -> int:
        return len(whole.chain.layout(whole.drift(level), 0.0).edges()) * DEGREE

    start = whole.level(own.drift(null.level))
    visit(start, np.ones(len(counts), bool))
    for side in () if "time_scale" in null.held else (1, -1):
        level, step = start, min((2 / len(s.t[s.later])) ** 0.5, 0.7)
        rows = np.ones(len(counts), bool)
        while rows.any() and (level < whole.most if side > 0 else level > 0):
            level, step = level + side * step, step * 1.2
            if level < step / 4 or nodes(level) > max(_MANY_NODES, 2 * nodes(start)):
                level = level if side > 0 else 0.0
            rows = visit(level, rows)
    levels = np.array(sorted(found))
    fixed, free = (_top(levels, np.array([found[y][k] for y in levels])) for k in (0, 1))
    if null.name == "growth":
        gain = np.where(settled, limit, free) - fixed
    else:
        gain = fixed - found[start][0] if null.held else free - found[start][1]
    return np.maximum(gain, 0)


def _top(levels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The best of each column, and what a parabola adds where the levels are near enough."""
    best = values.max(0)
    if len(levels) < 3:
        return best
    gain = parabola(levels, values)[1] - best
    return best + np.where(gain < _FALL / 2, gain, 0)
