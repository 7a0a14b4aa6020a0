"""The birth–death chain with mutation, noise and zealots.

Of n agents who update at the rate r, m hold 1. With Z zealots, Z₁ of them for 1, m rises at

    u_m = (n − m) [a₁ + r ε₁ + r (1 − ε₀ − ε₁) (1 + min(σ, 0)) (m + Z₁) / (n − 1 + Z)],

and falls at the rate d_m that has the opinions exchanged.
"""

import numpy as np

from validation.exact._birth_death import BirthDeath, discounted_sums
from voter_theory.errors import InputError
from voter_theory.model import PUSHES, Model
from voter_theory.numerics import unit_for


class Stationary:
    """A chain that never ends. Its ``law`` in the long run has p_(m+1) / p_m = u_m / d_(m+1)."""

    method = BirthDeath.method
    error, sampled, unit = 1e-10, False, 1.0

    def __init__(self, up: np.ndarray, down: np.ndarray, frozen: np.ndarray) -> None:
        steps = np.log(up[:-1] / down[1:])
        # Sums outwards from the peak stay small where the law is large, and so do their errors.
        peak = int(np.append(0, np.cumsum(steps)).argmax())
        logs = np.concatenate([-np.cumsum(steps[:peak][::-1])[::-1], [0], np.cumsum(steps[peak:])])
        self.law = np.pad(np.exp(logs) / np.exp(logs).sum(), frozen[::-1])
        self.chances = np.zeros(2)

    def moments(self, n: int) -> np.ndarray:
        return np.full(2, np.nan)

    def cdfs(self, t: np.ndarray) -> np.ndarray:
        return np.full((len(t), 2), np.nan)


class Passage(BirthDeath):
    """A chain with one end. Its states count the holders of ``winner``, after one that is idle."""

    def __init__(
        self,
        start: np.ndarray,
        up: np.ndarray,
        down: np.ndarray,
        winner: int,
        progress: bool | None,
    ) -> None:
        self.unit, self._progress, self._bands = unit_for(1 / up.max()), progress, {}
        self._births, self._deaths = up[:-1] * self.unit, down[:-1] * self.unit
        self._starts = np.full((2, len(start) + 1), np.nan)
        self._starts[winner], self.chances = np.append(0, start), np.eye(2)[winner]

    def _green(self, f: np.ndarray) -> np.ndarray:
        """The step from m to m + 1 gathers g_m = (f_m + d_m g_(m−1)) / u_m."""
        with np.errstate(over="ignore", invalid="ignore"):
            steps = discounted_sums(f / self._births, self._deaths / self._births)
            total = np.cumsum(steps[::-1])[::-1]
        if not np.isfinite(total[0]):
            cause = "selection holds the push back for longer than floats can express"
            raise InputError(cause, "weaken it, or lower N", argument="selection")
        return total

    def _rates(self) -> tuple[np.ndarray, np.ndarray]:
        return self._births, self._deaths


def pushed_chain(
    model: Model, rate: float, frozen: np.ndarray, start: np.ndarray, progress: bool | None
) -> Stationary | Passage | None:
    """None if |σ| = 1 or certain mutation cuts the chain, so that neither law applies.

    Args:
        frozen: How many of the N agents hold each opinion and never update.
        start: The law of the number of all N who hold 1.
    """
    mutation, noise, zealots = (model.pushes.get(name, np.zeros(2)) for name in PUSHES)
    n, zealots, sigma = model.N - frozen.sum(), zealots + frozen, float(model.selection or 0)
    copying = max(1 - mutation.sum(), 0) / (n - 1 + zealots.sum())
    m, accepts = np.arange(n + 1.0), (1 - max(sigma, 0), 1 + min(sigma, 0))
    # The rate at which each opinion gains a holder, by the number that it has.
    gains = [
        (n - m) * (noise[k] + rate * (mutation[k] + copying * accepts[k] * (m + zealots[k])))
        for k in (0, 1)
    ]
    if all(gain[:-1].all() for gain in gains):
        return Stationary(gains[1], gains[0][::-1], frozen)
    start = start[frozen[1] :][: n + 1]
    for k in 0, 1:
        if gains[k][:-1].all() and not frozen[1 - k]:
            return Passage(start if k else start[::-1], gains[k], gains[1 - k][::-1], k, progress)
    return None
