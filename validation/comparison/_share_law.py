"""The predicted law of the share at one time, and how far finite N may take it."""

from typing import NamedTuple

import numpy as np

from validation.comparison._allowance import Allowance
from voter_theory.numerics import Array
from voter_theory.prediction import Prediction, solution_of

_GRID = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2  # finest near 0 and 1, as the laws are


class Summary(NamedTuple):
    """What is compared of a law. ``cdf`` is at some points below 1."""

    mean: float
    variance: float
    lost: float
    fixed: float
    cdf: np.ndarray


class ShareLaw:
    """The law of opinion 1's share at time t, with its cdf at the points x."""

    def __init__(self, p: Prediction, t: float, x: np.ndarray) -> None:
        self._p, self._t, self._x = p, t, x
        self.summary = summary(p, t, x)
        # The same law as masses: one at each end, and one in the middle of each cell.
        edges = np.union1d(_GRID, x)
        below = summary(p, t, edges[:-1]).cdf
        self._shares = np.concatenate([[0], (edges[1:] + edges[:-1]) / 2, [1]])
        self._masses = np.diff(np.concatenate([[0], below, [1 - self.summary.fixed, 1]])).clip(0)

    def moments(self, about: float) -> list[float]:
        """E[(ξ − about)ⁿ] for n from 0 to 6."""
        return [float(self._masses @ (self._shares - about) ** n) for n in range(7)]

    def allowed(self, allowance: Allowance, reached: float) -> Summary:
        """The sum of the effects of each known error, for runs that ``reached`` some time."""
        p, t, x, law = self._p, self._t, self._x, self.summary
        lag, shift = allowance.lag(reached), allowance.shift
        shifted = (
            law._replace(
                mean=law.mean * (1 + e * (1 - law.mean)),
                cdf=summary(p, t, x * (1 - e * (1 - x))).cdf,
            )
            for e in (-shift, shift)
        )
        # Early on the law is narrower than that of a sample, and the steps of 1/n in it are taller.
        stepped = (
            law._replace(cdf=summary(p, t, np.clip(x + e / allowance.agents, 0, 1 - 1e-12)).cdf)
            for e in (-0.5, 0.5)
        )
        causes = [
            [summary(p, time, x) for time in (max(reached - lag, 0), t + lag)],
            list(shifted),
            [*self._sampled(allowance.agents), *stepped],
            *([summary(variant, t, x)] for variant in allowance.variants),
        ]
        effects = [
            abs(np.array([np.hstack(k) for k in cause]) - np.hstack(law)) for cause in causes
        ]
        total = np.sum([effect.max(0) for effect in effects], 0) + 1e-6  # the series' own error
        return Summary(total[0], total[1], total[2], total[3], total[4:])

    def _sampled(self, n: float) -> list[Summary]:
        """The share among n agents who each hold 1 with chance ξ: P(it is ≤ x), and P(< x).

        With a constant rate, noise or zealots, and n = N, that is the exact stationary law.
        """
        from scipy.special import betainc

        xi, mass, law = self._shares, self._masses, self.summary
        law = law._replace(
            variance=law.variance + mass @ (xi * (1 - xi)) / n,
            lost=mass @ (1 - xi) ** n,
            fixed=mass @ xi**n,
        )
        # The cdf of a binomial count, continued between the whole numbers.
        counts = (np.maximum(n * self._x[:, None] + k, 1e-300) for k in (1, 0))
        return [law._replace(cdf=betainc(n + 1 - k, k, 1 - xi) @ mass) for k in counts]


def summary(p: Prediction, t: float, x: np.ndarray) -> Summary:
    course, many = p.at(t), solution_of(p).model.many

    def own(values: Array) -> np.ndarray:
        return np.asarray(values[..., 1] if many else values)

    mean, variance, lost, fixed = (float(own(getattr(course, k))) for k in Summary._fields[:4])
    return Summary(mean, variance, lost, fixed, own(course.cdf(x)))
