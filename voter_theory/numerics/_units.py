"""Powers of very large or very small numbers, taken in a unit that is a power of two.

Such a change of unit rounds nothing.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from voter_theory.errors import AccuracyWarning, warn


def unit_for(size: float) -> float:
    """A unit in which ``size`` is near 1, or 1 itself where that serves for an eighth power."""
    exponent = math.frexp(size)[1] - 1
    return 2.0**exponent if 0 < size < math.inf and abs(exponent) > 64 else 1.0


def from_unit(values: ArrayLike, unit: float, n: int) -> np.ndarray:
    """values × unitⁿ, with a warning if floats cannot hold that."""
    with np.errstate(over="ignore", under="ignore"):
        result = np.ldexp(values, n * (math.frexp(unit)[1] - 1))
    lost = np.isinf(result) | (abs(result) < np.finfo(float).tiny)
    if np.any(lost & np.isfinite(values) & np.not_equal(values, 0)):
        cause = f"the power {n} of these times is beyond the range of floats"
        warn(AccuracyWarning(cause, "use std, or a unit of time in which the rates are nearer 1"))
    return result
