"""The estimates for one set of counts, and their profile intervals."""

import collections
import functools
import math

import numpy as np
from scipy import special

from voter_theory.errors import AccuracyWarning, warn
from voter_theory.inference._chain import TOLERANCE, Chain
from voter_theory.inference._samples import Samples
from voter_theory.inference._search import FLAT, Surface, crossing

# The fall between the points of a parabola: in the search, on a profile, and for the estimate.
_ROUGH, _PROFILE, _EXACT = 1.0, 0.15, 0.002
NAMES = ("time_scale", "growth")


def vouch(error: float) -> None:
    """Warn if a log-likelihood has missed its tolerance."""
    if not error <= TOLERANCE:
        off = f"{error:.1g}" if error < 1 else "1 or more"
        cause = (
            f"the log-likelihood may be off by {off}, not {TOLERANCE:g}: the samples are too "
            "large, or too unlikely, for so little drift"
        )
        warn(AccuracyWarning(cause, "a shorter time_scale is computed accurately, and so is inf"))


class Estimate:
    """The maximum over whichever of the time scale and the growth is None.

    Attributes:
        held: The value of each that was given.
        values: Both, by name. One that grows without limit is infinite, and one on which the
            likelihood then does not depend is NaN.
        top: The log-likelihood there.
        level: The drift there, as the ``surface`` measures it.
        growth: The growth there.
        draws: How many replicates set the cut-off of an interval, or 0 if the χ² law does.
        ends: By chance, the level and the growth at each end of the intervals found so far.
    """

    def __init__(self, samples: Samples, time_scale: float | None, growth: float | None) -> None:
        given = zip(NAMES, (time_scale, growth), strict=True)
        self.held = {name: value for name, value in given if value is not None}
        self.chain, self.draws = Chain(samples), 0
        surface = self.surface = Surface(self.chain)
        self._intervals: dict[tuple[str, float], tuple[float, float]] = {}
        self.ends = collections.defaultdict[float, list[list[float]]](list)
        self.level = surface.start if time_scale is None else surface.level(1 / time_scale)
        # Whether drift may be infinite, with every series at consensus from its second sample.
        self._sudden = time_scale is None and (samples.ends_at(0) | samples.ends_at(1)).all()
        lost, fixed = surface.settled[:, 0]
        if growth is None and (lost or fixed):
            self.growth = math.inf if fixed else -math.inf
            self.top = float(surface(0.0, self.growth)[0])
            self.values = {"time_scale": math.nan, "growth": self.growth} | self.held
            return
        used = 0.0
        while used < self.chain.fineness:  # a coarse mesh flatters the unlikely
            used = self.chain.fineness
            self._maximise(_ROUGH, None)
            self.top, error = self.chain.settle(surface.drift(self.level), self.growth, 1e-4)
        used = 0.0
        while used < self.chain.fineness:
            used = self.chain.fineness
            self._maximise(_EXACT, self.level)
            self.top, error = self.chain.settle(surface.drift(self.level), self.growth)
        vouch(error)
        self.values = {"time_scale": self._time_scale(self.level), "growth": self.growth}
        if self._sudden:
            limit = self._by_level(surface.most, _EXACT)[0]
            if limit > self.top - 10 * FLAT:
                flat = self._by_level(0.0, _EXACT)[0] > self.top - 10 * FLAT
                self.values = {"time_scale": math.nan if flat else 0.0, "growth": math.nan}
        self.values |= self.held

    def _maximise(self, fall: float, near: float | None) -> None:
        if "time_scale" not in self.held:
            by_level = functools.partial(self._by_level, fall=min(fall, _PROFILE))
            self.level = float(self.surface.over_levels(by_level, fall, near)[0][0])
        if "growth" in self.held:
            self.growth = self.held["growth"]
        else:
            self.growth = float(self.surface.over_growth(self.level, fall)[0][0])

    def _by_level(self, level: float, fall: float = _PROFILE) -> np.ndarray:
        """The profile of the drift."""
        if "growth" in self.held:
            return self.surface(level, self.held["growth"])
        return self.surface.over_growth(level, fall)[1]

    def _time_scale(self, level: float) -> float:
        return float(1 / self.surface.drift(level)) if level > 1e-9 else math.inf

    def interval(self, name: str, chance: float) -> tuple[float, float]:
        """The values at which the profile has fallen to its cut-off."""
        if name in self.held:
            return self.held[name], self.held[name]
        if name == "time_scale" and math.isinf(self.growth):
            return 0.0, math.inf
        if math.isnan(self.values[name]) and name == "growth":
            return -math.inf, math.inf
        if (name, chance) not in self._intervals:
            (low, first), (high, last) = (self._bound(name, side, chance) for side in (-1, 1))
            self.ends[chance] += first, last
            self._intervals[name, chance] = low, high
        return self._intervals[name, chance]

    def _bound(self, name: str, side: int, chance: float) -> tuple[float, list[float]]:
        """One end, at which twice the profile's fall is the χ² quantile; and its point."""
        point = [self.level, self.growth]
        return self._end(name, side, special.ndtri((1 + chance) / 2), point), point

    def profile(self, name: str, x: float, point: list[float]) -> float:
        """The best log-likelihood with a level or a growth of x. ``point`` moves to its place."""
        surface = self.surface
        near = None if math.isinf(point[1]) or point[0] < 1 else point[0]
        point[NAMES.index(name)] = x
        if self.held:
            value = surface(*point)
        elif name == "time_scale":
            (point[1],), value = surface.over_growth(x, _PROFILE)
        else:
            (point[0],), value = surface.over_levels(lambda y: surface(y, x), _PROFILE, near)
        return float(value[0])

    def _fall_at_infinity(self, side: int) -> float:
        """That of the growth's profile, if drift may grow with it. Only their ratio counts then."""
        if not self._sudden:
            return math.inf
        (growth,), value = self.surface.over_growth(self.surface.most, _PROFILE)
        return self.top - (value if side * growth > 0 else self.surface(self.surface.most, 0.0))[0]

    def _end(self, name: str, side: int, z: float, point: list[float]) -> float:
        """Where the profile has fallen by z²/2. A finer mesh checks it, and may move it."""
        surface = self.surface

        def fallen(x: float) -> float:
            fall = self.top - self.profile(name, x, point)
            if fall < -0.01 and math.isfinite(self.growth):
                cause = f"the likelihood has a second peak, higher by {-fall:.2g}"
                warn(AccuracyWarning(cause, "fit again with the time scale held at several values"))
            return math.sqrt(2 * max(fall, 0)) / z

        if name == "time_scale":
            start, bound = self.level, 0.0 if side > 0 else surface.most
            step = -side * z * (4 / len(self.chain.samples.t)) ** 0.5
            if start == bound or (side > 0 and fallen(0.0) < 1):
                return math.inf if side > 0 else 0.0
        elif side * self.growth == math.inf or self._fall_at_infinity(side) < z**2 / 2:
            return side * math.inf
        elif math.isinf(self.growth):
            start, bound = (sign * surface.fastest(self.level) for sign in (-side, side))
            step = -start
        else:
            start, bound = self.growth, side * surface.fastest(self.level)
            step = side * z * surface.growth_error(self.level)
        used = 0.0
        while used < self.chain.fineness:
            used = self.chain.fineness
            if math.isnan(x := crossing(fallen, start, step, bound)):
                return side * math.inf if name == "growth" else 0.0
            step = x - start
            error = self.chain.settle(surface.drift(point[0]), point[1], TOLERANCE)[1]
        vouch(error)
        return self._time_scale(x) if name == "time_scale" else float(x)
