"""With no drift the share follows a logistic curve, and only its start is unknown."""

import numpy as np
from scipy import special

from voter_theory.inference._samples import Samples

_MOST_CELLS = 2_000_000


def without_drift(s: Samples, growth: float, points: int = 81) -> tuple[np.ndarray, np.ndarray]:
    """For each series, starts z = logit x and the logarithms of their parts of the likelihood.

    The integrand is log-concave in z. The trapezoid rule runs between the two points at which
    it has fallen by e^30, and is densest at its peak.
    """
    shift = growth * s.elapsed

    def height(z: np.ndarray) -> np.ndarray:
        total = -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z)))  # the uniform start
        block = max(_MOST_CELLS // len(s.t), 1)
        for j in range(0, len(z), block):
            at = z[j : j + block, s.owner] + shift
            terms = s.k * at - s.n * (np.maximum(at, 0) + np.log1p(np.exp(-np.abs(at))))
            rows = np.arange(len(at))[:, None] * z.shape[1] + s.owner
            total[j : j + block] += np.bincount(rows.ravel(), terms.ravel()).reshape(len(at), -1)
        return total

    reach = np.abs(shift).max() + 30
    low, high = np.outer([-reach, reach], np.ones(len(s.series)))
    z = s.total(s.n * (special.logit((s.k + 0.5) / (s.n + 1)) - shift)) / s.total(s.n)
    for _ in range(100):  # Newton's method, kept within a bracket
        x, start = special.expit(z[s.owner] + shift), special.expit(z)
        slope = s.total(s.k - s.n * x) + 1 - 2 * start
        bend = s.total(s.n * x * (1 - x)) + 2 * start * (1 - start) + 1e-12
        if (moving := slope**2 > 1e-4 * bend).sum() == 0:
            break
        low, high = np.where(slope > 0, z, low), np.where(slope > 0, high, z)
        new = z + slope / bend
        z = np.where(moving, np.where((low < new) & (new < high), new, (low + high) / 2), z)
    width = 4 * np.minimum(bend**-0.5, 1)
    trials = np.outer([-1, 1], 2.0 ** np.arange(1, 8, 0.75))
    fallen = (height(z + width * trials.reshape(-1, 1)) < height(z[None]) - 30).reshape(
        2, -1, len(z)
    )
    ends = np.arcsinh(np.take_along_axis(trials, (~fallen[:, :-1]).sum(1), 1))
    v = np.linspace(ends[0], ends[1], points)
    starts = z + width * np.sinh(v)
    return starts.T, (height(starts) + np.log(width * np.cosh(v) * (v[1] - v[0])) + s.constant).T
