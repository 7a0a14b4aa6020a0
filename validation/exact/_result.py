"""What the exact solvers return."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from validation._points import against, opinion
from voter_theory.numerics import whole

MAX_ORDER = 8


class Law(Protocol):
    """The joint law of the consensus time and the winner. The last axis is the winner."""

    method: str
    error: float

    def chances(self) -> np.ndarray:
        """P(winner)."""

    def moments(self, n: int) -> np.ndarray:
        """E[Tⁿ | winner], NaN for an opinion that cannot win."""

    def cdfs(self, t: np.ndarray) -> np.ndarray:
        """P(T ≤ t | winner), for a list of finite t ≥ 0."""


class Exact:
    """The law of the consensus time in a finite population, with no large-N approximation.

    Everything has the shape of S. A quantity conditioned on an opinion that cannot win is NaN.
    """

    def __init__(self, laws: Sequence[Law], shape: tuple[int, ...], many: bool) -> None:
        self._laws, self._shape, self._many = laws, shape, many

    @property
    def method(self) -> str:
        """The solver: ``"birth-death"``, or ``"master equation"`` if any S needed that."""
        return max(law.method for law in self._laws)

    @property
    def error(self) -> Any:
        """The relative error of T: the tolerance, or with random phases a standard error."""
        return self._each(lambda law: law.error)

    @property
    def win_probabilities(self) -> np.ndarray:
        """Each opinion's chance to win, along the last axis."""
        return self._each(lambda law: law.chances())

    @property
    def exit_probability(self) -> Any:
        """The chance that opinion 1 wins; with ``shares``, that of each opinion."""
        return self.win_probabilities if self._many else self.win_probabilities[..., 1][()]

    @property
    def T(self) -> Any:
        """The mean consensus time."""
        return self.moment(1)

    @property
    def T0(self) -> Any:
        """The mean consensus time, given that opinion 0 wins."""
        return self.moment(1, given=0)

    @property
    def T1(self) -> Any:
        """The mean consensus time, given that opinion 1 wins."""
        return self.moment(1, given=1)

    @property
    def std(self) -> Any:
        """The standard deviation of the consensus time."""
        return np.sqrt(self.moment(2) - self.T**2)

    def moment(self, n: int, given: int | None = None) -> Any:
        """E[Tⁿ] for n up to 8, overall or given the winner."""
        n = whole(n, "n, the order of the moment,", 0, MAX_ORDER)
        return self._each(lambda law: _given(law, law.moments(n), given))

    def cdf(self, t: Any, given: int | None = None) -> Any:
        """P(T ≤ t), to an absolute error of 1e-10. An array of t broadcasts against S."""
        t, point = against(t, "t", self._shape)
        values = np.where(np.isnan(t), np.nan, t > 0)
        for index, law in enumerate(self._laws):
            chosen = (point == index) & (t >= 0) & (t < np.inf)
            values[chosen] = _given(law, law.cdfs(t[chosen]), given)
        return np.clip(values, 0, 1)[()]

    def sf(self, t: Any, given: int | None = None) -> Any:
        """P(T > t), to an absolute error of 1e-10."""
        return 1 - self.cdf(t, given)

    def __repr__(self) -> str:
        names = "T", "std", "exit_probability", "error"
        shown = (np.array2string(np.asarray(getattr(self, name)), precision=8) for name in names)
        fields = ", ".join(f"{name}={text}" for name, text in zip(names, shown, strict=True))
        return f"Exact({fields}, method={self.method!r})"

    def _each(self, quantity: Callable[[Law], Any]) -> Any:
        values = np.array([quantity(law) for law in self._laws])
        return values.reshape(self._shape + values.shape[1:])[()]


def _given(law: Law, by_winner: np.ndarray, given: int | None) -> np.ndarray:
    chances = law.chances()
    if given is None:
        return np.where(chances > 0, by_winner, 0) @ chances
    return by_winner[..., opinion(given, len(chances))]
