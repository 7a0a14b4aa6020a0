"""The share of one series between its samples and after them, at the fitted parameters."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from voter_theory.diffusion import Selected
from voter_theory.inference._chain import FINER, Chain
from voter_theory.inference._samples import Samples
from voter_theory.readers import Counts

_STARTS = 7  # the shares that stand for the last sample's in a forecast


class Path(NamedTuple):
    """The share given all the samples, as ``Fit.path`` returns it.

    Attributes:
        t: The times.
        mean: The mean share at each.
        low: The lower edge of its band.
        high: The upper edge.
    """

    t: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Forecast(NamedTuple):
    """Who wins, and when, as ``Fit.forecast`` returns it.

    Attributes:
        exit_probability: The chance that variant 1 wins.
        time: The median time of consensus, on the samples' own clock. It is that of the last
            sample if consensus had come by then, and infinite if there is no drift.
        low: The start of that time's interval.
        high: Its end.
    """

    exit_probability: float
    time: float
    low: float
    high: float


@dataclasses.dataclass(frozen=True)
class Series:
    """One series' samples, none of them empty, with the parameters that move its share."""

    data: Counts
    drift: float
    growth: float
    fineness: float

    def path(self, t: np.ndarray, level: float) -> Path:
        """The mean and the central band at any times from the first sample on."""
        times, shares, chances = self._posterior(t.ravel())
        rows = np.searchsorted(times, t)
        tails = np.array([1 - level, 1 + level]) / 2
        band = np.array([_quantiles(*law, tails) for law in zip(shares, chances, strict=True)])
        return Path(t[()], np.sum(shares * chances, 1).clip(0, 1)[rows], *band.T[:, rows])

    def exit_probability(self) -> float:
        """The chance that variant 1 wins."""
        if self.drift == 0:
            return float(self.growth > 0) if self.growth else math.nan
        _, p, wins = self._last
        return float(p @ wins[:, 1] / p.sum())

    @functools.cached_property
    def _last(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shares at the last sample, their chances, and each variant's of winning from them."""
        x, p = (rows[-1] for rows in self._posterior(np.zeros(0))[1:])
        law = Selected(np.c_[1 - x, x], np.array(self.growth / self.drift))
        return x, p.clip(0), np.asarray(law.chances())

    def forecast(self, level: float, given: int | None) -> Forecast:
        """Mix the law of the consensus time over the share at the last sample."""
        last, chance = self.data.times.max(), self.exit_probability()
        if self.drift == 0:
            return Forecast(chance, *[math.inf] * 3)
        (x, p, wins), alpha = self._last, np.array(self.growth / self.drift)
        p = p if given is None else p * wins[:, given]
        if not p.sum() > 0:
            return Forecast(chance, *[math.nan] * 3)
        given = round(chance) if given is None and min(chance, 1 - chance) < 1e-6 else given
        ended = (p[0] + p[-1]) / p.sum()
        # Gauss's rule for a normal law, carried over to the quantiles of the share.
        z, weights = special.roots_hermitenorm(_STARTS)
        inner = np.r_[0, p[1:-1] / max(p[1:-1].sum(), 1e-300), 0]
        x = _quantiles(x, inner, special.ndtr(z)).clip(1e-15, 1 - 1e-15)
        law, weights = Selected(np.c_[1 - x, x], alpha), (1 - ended) * weights / weights.sum()
        means, q = np.log(law.moment(1, given)), np.array([0.5, (1 - level) / 2, (1 + level) / 2])
        v = np.linspace(means.min() - 5, means.max() + 12, 12)
        known, done = np.zeros((2, 0))
        for _ in range(3):  # each round divides the brackets of the quantiles' logarithms
            new = ended + law.cdf(np.exp(v)[:, None], given) @ weights
            known, done = np.sort(np.r_[known, v]), np.sort(np.r_[done, new])
            j = np.searchsorted(done, q).clip(1, len(done) - 1)
            v = np.unique(np.linspace(known[j - 1], known[j], 8)[1:-1])
        waits = np.where(q > ended, np.exp(np.interp(q, done, known)), 0) / self.drift
        return Forecast(chance, *(last + waits).tolist())

    def _posterior(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """An empty sample at each time asks for the share there, and changes nothing."""
        d, none = self.data, np.zeros(len(t))
        columns = np.r_[d.times, t], np.r_[d.counts, none], np.r_[d.totals, none]
        samples = Samples(*columns, np.zeros(len(columns[0])), empty=True)
        return samples.t, *Chain(samples, self.fineness * FINER).posterior(self.drift, self.growth)


def _quantiles(x: np.ndarray, chances: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Each chance is spread about its point, unless that is an absorbing end."""
    below = np.cumsum(chances) - chances / 2
    below[0], below[-1] = chances[0], 1 - chances[-1]
    return np.interp(q, np.maximum.accumulate(below), x)
