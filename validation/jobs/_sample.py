"""Estimates and standard errors from the runs at one S, in pieces of bounded size."""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from voter_theory.display import figures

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

    def mean(self, given: int | None = None, n: int = 1, about: float = 0) -> tuple[float, float]:
        """The mean of (T − about)ⁿ over the runs that ``given`` won."""

        def values() -> Iterator[np.ndarray]:
            for t, w in self._pieces():
                yield ((t if given is None else t[w == given]) - about) ** n

        count, total = np.sum([(len(v), v.sum()) for v in values()], 0)
        if count < 2:
            return (total if count else np.nan), np.nan
        squares = sum(((v - total / count) ** 2).sum() for v in values())
        return total / count, np.sqrt(squares / (count - 1) / count)

    def variance(self) -> tuple[float, float]:
        """The unbiased variance."""
        (value, error), runs = self.mean(None, 2, self.mean()[0]), len(self.times)
        unbias = runs / (runs - 1) if runs > 1 else np.nan
        return value * unbias, error * unbias

    def deviation(self) -> tuple[float, float]:
        """The standard deviation."""
        value, error = self.variance()
        return np.sqrt(value), error / (2 * np.sqrt(value)) if value else error

    def chances(self) -> np.ndarray:
        """The share of the runs that each opinion won."""
        shares = self.wins / len(self.times)
        return np.array([shares, np.sqrt(shares * (1 - shares) / len(self.times))])

    def cdf(self, t: np.ndarray) -> np.ndarray:
        """The share of the runs that had ended by each t, with no standard error."""
        ended = (np.searchsorted(np.sort(x[x < np.inf]), t, "right") for x, _ in self._pieces())
        return sum(ended, np.zeros(t.shape)) / len(self.times)

    def _pieces(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for first in range(0, len(self.times), _PIECE):
            yield self.times[first : first + _PIECE], self.winners[first : first + _PIECE]
