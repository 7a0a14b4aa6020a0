"""The maximum of a likelihood and its profiles, found with no starting guess."""

import math
from collections.abc import Callable

import numpy as np

from voter_theory.inference._chain import Chain

_MOST_POINTS = 50
_MARGIN = 4.0  # how far the profile must fall on both sides before a second peak is ruled out
FLAT = 1e-6


def parabola(x: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Through the three best points of each column: where its top is, how high, and its bend."""
    own, best = np.arange(v.shape[1]), v.argmax(0)
    j = np.clip(best, 1, len(x) - 2)
    before, after = ((v[k, own] - v[k - 1, own]) / (x[k] - x[k - 1]) for k in (j, j + 1))
    bend = (before - after) / (x[j + 1] - x[j - 1])
    slope = before - bend * (x[j] - x[j - 1])
    peak = np.where(bend > 0, x[j] + slope / np.where(bend > 0, 2 * bend, 1), x[best])
    peak = np.clip(peak, *x[np.clip([best - 1, best + 1], 0, len(x) - 1)])
    top = v[j, own] + (peak - x[j]) * (slope - bend * (peak - x[j]))
    return peak, np.where(peak == x[best], v.max(0), top), bend


def climb(
    f: Callable[[float], np.ndarray],
    start: float,
    step: float,
    bounds: tuple[float, float],
    fall: float,
    margin: float = 0.0,
    floor: np.ndarray | float = -np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """Where each of several functions is greatest, and how great, from points that all share.

    Points are added outwards until each function has dropped by ``margin``, and then inwards
    until its best point's neighbours lie within ``fall`` of the parabola's top. A function whose
    top is below its ``floor`` asks for no points inwards, and for none at all if that is inf.
    """
    step = min(step, (bounds[1] - bounds[0]) / 4)
    first = min(max(start - step, bounds[0]), bounds[1] - 2 * step)
    known = {x: f(x) for x in (first, first + step, first + 2 * step)}
    while True:
        x = np.array(sorted(known))
        v = np.array([known[point] for point in x])
        own, best = np.arange(v.shape[1]), v.argmax(0)
        sides = np.clip([best - 1, best + 1], 0, len(x) - 1)
        peak, top, bend = parabola(x, v)
        wanted = []
        for end, inner, bound in (0, 1, bounds[0]), (-1, -2, bounds[1]):
            rising = (v[end] >= v.max(0) - margin) & (np.abs(v[end] - v[inner]) > FLAT / 10)
            if np.any(rising & (floor < np.inf)) and abs(x[end] - bound) > 1e-9 * step:
                far = np.abs(peak - x[end]).max() < step and len(own) == 1
                move = (x[end] - x[inner]) * (3 if far and not margin else 1.5)
                wanted.append(min(max(x[end] + move, bounds[0]), bounds[1]))
        gaps = x[sides] - x[best]
        drops = (top - v[sides, own]) * ((top > floor) & (np.abs(gaps) > 1e-4 * step))
        side, worst = np.unravel_index(drops.argmax(), drops.shape)
        if not wanted and drops[side, worst] > fall:
            gap, near = gaps[side, worst], math.sqrt(fall / 3 / max(bend[worst], 1e-300))
            move = peak[worst] - x[best[worst]]
            move = move if abs(move) > near / 2 else math.copysign(min(near, abs(gap) / 2), gap)
            # Halving suits many functions at once, and ends a parabola's slow creep.
            halve = (
                len(own) > 1 or (len(x) > 9 and len(x) % 3 == 0) or x[best[worst]] + move in known
            )
            wanted.append(x[best[worst]] + (gap / 2 if halve else move))
        if not wanted or len(x) >= _MOST_POINTS:
            return peak, np.where(top > floor, top, v.max(0))
        known |= {point: f(point) for point in wanted}


def crossing(fallen: Callable[[float], float], start: float, step: float, bound: float) -> float:
    """Where a function that is 0 at ``start`` reaches 1 on the way to ``bound``; or else NaN.

    It should be roughly linear, as the root of a log-likelihood's fall is.
    """
    (a, low), (b, high), x = (start, 0.0), (math.nan, math.nan), start + step
    for count in range(_MOST_POINTS):
        x = bound if (x - bound) * step > 0 else x
        value = fallen(x)
        slope = (value - low) / (x - a)
        if value < 1:
            if x == bound:
                return math.nan
            a, low = x, value
        else:
            b, high = x, value
        guess = x + (1 - value) / slope if slope else math.inf
        if abs(value - 1) < 1e-3 and abs(guess - x) < 0.02 * abs(x - start):
            return guess
        if math.isnan(b):
            x = start + (x - start) * (
                min((guess - start) / (x - start), 3) if slope * step > 0 else 3
            )
        elif abs(b - a) < 1e-6 * abs(b - start):
            break
        else:
            share = (guess - a) / (b - a) if count < 6 or count % 2 else 0.5
            x = a + (b - a) * (share if 0 < share < 1 else (1 - low) / (high - low))
    return x


class Surface:
    """The log-likelihoods of one or more sets of series, over growth and a level y of drift.

    drift = unit (e^y − 1), where the unit is too little to show. So y = 0 is no drift at all,
    and further up y is the logarithm of the drift.

    Attributes:
        most: The level at which the shortest wait is long enough for certain consensus.
        start: A level from the scatter between samples.
        settled: By set, whether the later samples are all 0, and whether they are all full.
    """

    def __init__(self, chain: Chain, sets: np.ndarray | None = None) -> None:
        s = chain.samples
        self.chain, self._sets = chain, 0 * s.series if sets is None else sets
        count = self._sets.max() + 1
        self.settled = np.array([np.bincount(self._sets, ~s.ends_at(end)) == 0 for end in (0, 1)])
        self.shortest, self._spans, self._sizes = (
            s.wait[s.later].min(),
            s.total(s.wait),
            s.total(s.n),
        )
        self._unit = 1 / (self._spans * self._sizes).max()
        self.most = self.level(20 / self.shortest)
        x = (s.k + 0.5) / (s.n + 1)
        earlier = np.concatenate(
            [a.start + s.owner[b] for a, b in zip(s.steps, s.steps[1:], strict=False)]
        )
        wait, middle = s.wait[s.later], (x[s.later] + x[earlier]) / 2
        move, room = x[s.later] - x[earlier], middle * (1 - middle)
        self._growth = move.sum() / (room @ wait)
        self._room = np.bincount(s.owner[s.later], room * wait, len(s.series)) * self._spans / count
        noise = np.sum(1 / s.n[s.later] + 1 / s.n[earlier])
        scatter = np.sum((move - self._growth * room * wait) ** 2 / room)
        self.start = self.level(max(scatter - noise, 0.3 * noise) / (2 * wait.sum()))
        self._ridge: dict[float, float] = {}

    def __call__(self, level: float, growth: float) -> np.ndarray:
        """Each set's log-likelihood."""
        return np.bincount(self._sets, self.chain(self.drift(level), growth))

    def drift(self, level: float) -> float:
        """1/time_scale at a level."""
        return self._unit * math.expm1(max(level, 0))

    def level(self, drift: float) -> float:
        """The level of a drift."""
        return math.log1p(drift / self._unit)

    def growth_error(self, level: float) -> float:
        """Roughly the standard error of the growth."""
        variances = 2 * self.drift(level) * self._spans + 12 / self._sizes
        return float(np.sum(self._room / variances) ** -0.5)

    def fastest(self, level: float) -> float:
        """A growth that is as good as infinite."""
        return 60 / self.shortest + 100 * self.drift(level)

    def over_growth(
        self, level: float, fall: float, floor: np.ndarray | float = -np.inf
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best growth at a level, and its log-likelihood."""
        nearest = min(self._ridge, key=lambda y: abs(y - level), default=None)
        start, limit = (
            self._growth if nearest is None else self._ridge[nearest],
            self.fastest(level),
        )
        step = self.growth_error(level) * fall**0.5
        found = climb(lambda g: self(level, g), start, step, (-limit, limit), fall, floor=floor)
        self._ridge[level] = float(np.median(found[0]))
        return found

    def over_levels(
        self, f: Callable[[float], np.ndarray], fall: float, start: float | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The level at which ``f`` is greatest, and its value: anywhere, or near ``start``."""
        bounds = 0.0, self.most
        if start is not None:
            return climb(f, start, (2 * fall / len(self.chain.samples.t)) ** 0.5 * 2, bounds, fall)
        level, top = climb(f, self.start, 0.7, bounds, fall, _MARGIN)
        if np.any((still := f(0.0)) > top + FLAT):
            other, rival = climb(
                f, 0.0, 0.7, bounds, fall, floor=np.where(still > top, top, np.inf)
            )
            return np.where(rival > top, other, level), np.maximum(rival, top)
        return level, top
