"""Counts, arranged so that all series take each step together."""

import functools
import itertools

import numpy as np
from scipy import special


class Samples:
    """One sample for each series and time, in the order of their steps.

    Rows at one time are pooled, and empty ones dropped. Step j holds sample j of every series
    that has so many, with the longest series first.

    Attributes:
        t: Each sample's time.
        k: Its count.
        n: Its total.
        owner: The place of its series within a step.
        wait: The time since the sample before it, or 0.
        steps: The slice of each step.
        series: The number that the series in each place was given.
        constant: By place, the logarithm of the rows' binomial coefficients.
    """

    def __init__(
        self, t: np.ndarray, k: np.ndarray, n: np.ndarray, series: np.ndarray, empty: bool = False
    ) -> None:
        order = np.lexsort((t, series))
        t, k, n, series = (x[order[(n[order] > 0) | empty]] for x in (t, k, n, series))
        ways = -np.log1p(n) - special.betaln(k + 1, n - k + 1)
        starts = np.flatnonzero(np.r_[True, (np.diff(t) != 0) | (np.diff(series) != 0)])
        k, n, ways = (np.add.reduceat(x, starts) for x in (k, n, ways))
        t = t[starts]
        names, first, owner, lengths = np.unique(series[starts], True, True, True)
        ranking = np.argsort(-lengths, kind="stable")
        step, place = np.arange(len(t)) - first[owner], np.argsort(ranking)[owner]
        wait, order = np.where(step > 0, np.diff(t, prepend=t[0]), 0), np.lexsort((place, step))
        self.t, self.k, self.n, self.owner, self.wait = (x[order] for x in (t, k, n, place, wait))
        self.series, self.constant = names[ranking], np.bincount(place, ways)
        cuts = np.r_[0, np.cumsum(np.bincount(step))].tolist()
        self.steps = [slice(*ends) for ends in itertools.pairwise(cuts)]
        self.later = slice(cuts[1], None)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sums over each series."""
        return np.bincount(self.owner, values)

    @functools.cached_property
    def elapsed(self) -> np.ndarray:
        """The time since each series began."""
        return self.t - self.t[self.owner]

    @functools.cached_property
    def best(self) -> np.ndarray:
        """The greatest value of each sample's k ln x + (n − k) ln(1 − x)."""
        n = np.maximum(self.n, 1)
        return special.xlogy(self.k, self.k / n) + special.xlog1py(self.n - self.k, -self.k / n)

    def ends_at(self, end: int) -> np.ndarray:
        """By series, whether every sample after the first has the share ``end``, 0 or 1."""
        return self.total((self.k != end * self.n) & (self.wait > 0)) == 0
