"""How far sampling alone may take an estimate from the truth, on the side where it fell.

``chance`` is the probability with which it goes further than that, on either side.
"""

import math
from collections.abc import Sequence

import numpy as np

# Consensus times have longer tails than a gamma law with their first three moments. With this
# much more skewness its quantiles are on the safe side from 30 runs up, as a test checks.
_EXTRA_SKEW = 1.5


def of_mean(moments: Sequence[float], runs: int, above: bool, chance: float) -> float:
    """For a mean, given the true E[T⁰] to E[T³]."""
    return _of_average(_central(moments, 2), _central(moments, 3), runs, above, chance)


def of_variance(moments: Sequence[float], runs: int, above: bool, chance: float) -> float:
    """For a variance, which is nearly the mean of (T − E[T])², given the true E[T⁰] to E[T⁶]."""
    m2, m4, m6 = (_central(moments, n) for n in (2, 4, 6))
    return _of_average(m4 - m2**2, m6 - 3 * m4 * m2 + 2 * m2**3, runs - 1, above, chance)


def of_share(wins: int, runs: int, above: bool, chance: float) -> float:
    """For a share of the runs: the distance to Clopper and Pearson's exact bound."""
    from scipy.special import betaincinv

    wins = wins if above else runs - wins
    return wins / runs - betaincinv(wins, runs - wins + 1, chance / 2) if wins else 0.0


def of_distribution(runs: int, chance: float) -> float:
    """For the largest gap between two CDFs: the Dvoretzky–Kiefer–Wolfowitz bound."""
    return math.sqrt(math.log(2 / chance) / (2 * runs))


def _of_average(second: float, third: float, runs: int, above: bool, chance: float) -> float:
    """A gamma quantile on the long side of a skewed average, and a normal one on the short."""
    from scipy.special import gammainccinv, ndtri

    if not 0 < second < np.inf:
        return 0.0
    skewness = _EXTRA_SKEW * third / second**1.5 / math.sqrt(runs) * (1 if above else -1)
    z = -ndtri(chance / 2)
    if skewness > 1e-4:
        shape = 4 / skewness**2
        z = max(z, (gammainccinv(shape, chance / 2) - shape) / math.sqrt(shape))
    return z * math.sqrt(second / runs)


def _central(moments: Sequence[float], n: int) -> float:
    return sum(
        math.comb(n, k) * moments[k] * np.float64(-moments[1]) ** (n - k) for k in range(n + 1)
    )
