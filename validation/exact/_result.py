"""What the exact solvers return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from validation.exact._birth_death import BirthDeath
from validation.exact._master import Master
from validation.exact._pushed import Stationary
from voter_theory.arguments import Values, against, opinion
from voter_theory.model import Model
from voter_theory.numerics import from_unit, whole

MAX_ORDER = 8

Law: TypeAlias = BirthDeath | Master | Stationary
"""The joint law of the time and the winner, which is the last axis of all that it gives.

``chances`` is P(winner), ``moments(n)`` is E[(T/unit)ⁿ | winner], NaN for an opinion that cannot
win, and ``cdfs(t)`` is P(T ≤ t | winner) for a list of finite t ≥ 0.
"""


class Exact:
    """The law of the consensus time in a finite population, with no large-N approximation.

    Everything has the shape of S. A quantity conditioned on an opinion that cannot win is NaN.
    Where no consensus lasts, T is infinite and nobody wins.
    """

    def __init__(self, laws: Sequence[Law], model: Model) -> None:
        self._laws, self._shape, self._many, self._N = laws, model.shape, model.many, model.N

    @property
    def method(self) -> str:
        """The solver: ``"birth-death"``, or ``"master equation"`` if any S needed that."""
        return max(law.method for law in self._laws)

    @property
    def error(self) -> Values:
        """The relative error of T: the tolerance, or with random phases a standard error."""
        return self._each(lambda law: law.error)

    @property
    def win_probabilities(self) -> np.ndarray:
        """Each opinion's chance to win, along the last axis."""
        return self._each(lambda law: law.chances)

    @property
    def exit_probability(self) -> Values:
        """The chance that opinion 1 wins; with ``shares``, that of each opinion."""
        return self.win_probabilities if self._many else self.win_probabilities[..., 1][()]

    @property
    def stationary(self) -> np.ndarray:
        """The chance in the long run that 0, 1, ..., N agents hold 1, along the last axis."""

        def counts(law: Law) -> np.ndarray:
            if isinstance(law, Stationary):
                return law.law
            return np.bincount([0, self._N], [np.delete(law.chances, 1).sum(), law.chances[1]])

        return self._each(counts)

    @property
    def T(self) -> Values:
        """The mean consensus time."""
        return self.moment(1)

    @property
    def T0(self) -> Values:
        """The mean consensus time, given that opinion 0 wins."""
        return self.moment(1, given=0)

    @property
    def T1(self) -> Values:
        """The mean consensus time, given that opinion 1 wins."""
        return self.moment(1, given=1)

    @property
    def std(self) -> Values:
        """The standard deviation of the consensus time."""
        return self._each(_deviation)

    def moment(self, n: int, given: int | None = None) -> Values:
        """E[Tⁿ] for n up to 8, overall or given the winner."""
        n = whole(n, "n, the order of the moment,", 0, MAX_ORDER)

        def of(law: Law) -> ArrayLike:
            if isinstance(law, Stationary) and given is None:
                return np.inf**n
            return from_unit(_given(law, law.moments(n), given), law.unit, n)

        return self._each(of)

    def cdf(self, t: ArrayLike, given: int | None = None) -> Values:
        """P(T ≤ t), to an absolute error of 1e-10. An array of t broadcasts against S."""
        t, point = against(t, "t", self._shape)
        values = np.where(np.isnan(t), np.nan, t > 0)
        for index, law in enumerate(self._laws):
            chosen = (point == index) & (t >= 0) & ((t < np.inf) | isinstance(law, Stationary))
            values[chosen] = _given(law, law.cdfs(t[chosen]), given)
        return np.clip(values, 0, 1)[()]

    def sf(self, t: ArrayLike, given: int | None = None) -> Values:
        """P(T > t), to an absolute error of 1e-10."""
        return 1 - self.cdf(t, given)

    def __repr__(self) -> str:
        if all(isinstance(law, Stationary) for law in self._laws):
            x = np.arange(self._N + 1) / self._N
            mean = self.stationary @ x
            std = np.sqrt((self.stationary * (x - mean[..., None]) ** 2).sum(-1))
            shares = " ± ".join(np.array2string(np.asarray(k), precision=8) for k in (mean, std))
            return f"Exact(T=inf, stationary share={shares}, method={self.method!r})"
        names = "T", "std", "exit_probability", "error"
        shown = (np.array2string(np.asarray(getattr(self, name)), precision=8) for name in names)
        fields = ", ".join(f"{name}={text}" for name, text in zip(names, shown, strict=True))
        return f"Exact({fields}, method={self.method!r})"

    def _each(self, quantity: Callable[[Law], ArrayLike]) -> np.ndarray:
        values = np.array([quantity(law) for law in self._laws])
        return values.reshape(self._shape + values.shape[1:])[()]


def _deviation(law: Law) -> float:
    if isinstance(law, Stationary):
        return np.inf
    first, second = (_given(law, law.moments(n), None) for n in (1, 2))
    return law.unit * np.sqrt(second - first**2)


def _given(law: Law, by_winner: np.ndarray, given: int | None) -> np.ndarray:
    if given is None:
        return np.where(law.chances > 0, by_winner, 0) @ law.chances
    return by_winner[..., opinion(given, len(law.chances))]
