"""Estimates and standard errors from the runs at one S, in pieces of bounded size."""

import dataclasses
import functools
import math
from collections.abc import Iterator

import numpy as np

from voter_theory.display import figures
from voter_theory.numerics import from_unit

_PIECE = 2**20


@dataclasses.dataclass(frozen=True, eq=False)
class Sample:
    """The runs at one S, a row for each. Every estimate comes with its standard error."""

    periods: list[float]
    opinions: int
    times: np.ndarray
    winners: np.ndarray
    x: np.ndarray | None = None
    xi: np.ndarray | None = None
    x_by_band: np.ndarray | None = None

    @property
    def label(self) -> str:
        """Its S, in words."""
        return ", ".join(map(figures, self.periods))

    @functools.cached_property
    def wins(self) -> np.ndarray:
        """The number of runs that each opinion won."""
        counts = [np.bincount(w[w >= 0], minlength=self.opinions) for _, w in self._pieces()]
        return np.sum(counts, 0)

    @property
    def unfinished(self) -> int:
        return len(self.times) - self.wins.sum()

    def mean(self, given: int | None = None, n: int = 1) -> np.ndarray:
        """The mean of Tⁿ over the runs that ``given`` won."""
        unit = self._unit(given)
        return from_unit(self._mean(unit, given, n), unit, n)

    def variance(self) -> np.ndarray:
        """The unbiased variance."""
        unit = self._unit(None)
        return from_unit(self._variance(unit), unit, 2)

    def deviation(self) -> np.ndarray:
        """The standard deviation, which floats can hold where they cannot hold its square."""
        unit = self._unit(None)
        value, error = self._variance(unit)
        return unit * np.array([np.sqrt(value), error / (2 * np.sqrt(value)) if value else error])

    def chances(self) -> np.ndarray:
        """The share of the runs that each opinion won."""
        shares = self.wins / len(self.times)
        return np.array([shares, np.sqrt(shares * (1 - shares) / len(self.times))])

    def cdf(self, t: np.ndarray) -> np.ndarray:
        """The share of the runs that had ended by each t, with no standard error."""
        ended = (np.searchsorted(np.sort(x[x < np.inf]), t, "right") for x, _ in self._pieces())
        return sum(ended, np.zeros(t.shape)) / (len(self.times) or np.nan)

    def share(self, name: str = "x") -> np.ndarray:
        """A recorded share's mean, its error and the deviation, over the runs that have one."""
        shares = getattr(self, name)
        step = max(_PIECE // math.prod(shares.shape[1:]), 1)
        pieces = [shares[first : first + step] for first in range(0, len(shares) or 1, step)]
        count = sum((x == x).sum(0) for x in pieces)
        with np.errstate(all="ignore"):
            mean = sum(np.nansum(x, 0) for x in pieces) / count
            squares = sum(np.nansum((x - mean) ** 2, 0) for x in pieces)
            std = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
            return np.array([mean, std / np.sqrt(count), std])

    def _unit(self, given: int | None) -> float:
        """A power of two just above the longest time, in which no power of a time overflows."""
        longest = max(t.max(initial=0) for t in self._won_by(given))
        return 2.0 ** min(math.frexp(longest)[1], 1023)

    def _mean(self, unit: float, given: int | None, n: int, about: float = 0) -> np.ndarray:
        def values() -> Iterator[np.ndarray]:
            return ((t / unit - about) ** n for t in self._won_by(given))

        count, total = np.sum([(len(v), v.sum()) for v in values()], 0)
        if count < 2:
            return np.array([total if count else np.nan, np.nan])
        squares = sum(((v - total / count) ** 2).sum() for v in values())
        return np.array([total / count, np.sqrt(squares / (count - 1) / count)])

    def _variance(self, unit: float) -> np.ndarray:
        runs, mean = len(self.times), self._mean(unit, None, 1)[0]
        return self._mean(unit, None, 2, mean) * (runs / (runs - 1) if runs > 1 else np.nan)

    def _won_by(self, given: int | None) -> Iterator[np.ndarray]:
        return (t if given is None else t[w == given] for t, w in self._pieces())

    def _pieces(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for first in range(0, len(self.times) or 1, _PIECE):
            yield self.times[first : first + _PIECE], self.winners[first : first + _PIECE]
