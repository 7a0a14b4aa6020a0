"""A table of a law's cumulative hazard H = −ln sf, for integrals that need it at many times."""

import math
from typing import NamedTuple

import numpy as np

from voter_theory.diffusion.laws import Law
from voter_theory.numerics import Array, divide, frozen, log, namespace, tabulated

NODES = 320
# Added to H before its logarithm is taken, so that underflow leaves no corner in the table.
# A cdf that ends in rounding needs a higher one.
_FLOOR = 1e-32


class Hazard(NamedTuple):
    """ln H against ln u on an even grid: it is smooth, and keeps both tails' relative accuracy."""

    start: Array
    step: Array
    polynomials: Array
    """Of shape (..., 8, NODES − 3): Hermite interpolants through four nodes each."""
    end_rate: Array
    """dH/du at the last node. Only the slowest exponential is left by then."""

    def knots(self, count: int) -> Array:
        """The first ``count`` values of u on the grid, which may run past the table."""
        return namespace(self).exp(self.start + self.step * np.arange(count))

    def at(self, u: Array) -> Array:
        """H(u), for the table of one law."""
        xp = namespace(self, u)
        first, last = xp.exp(self.start), xp.exp(self.start + self.step * (NODES - 1))
        place = (
            log(xp.where(u > last, last, xp.where(u > first, u, first))) - self.start
        ) / self.step
        cell = xp.clip(xp.nan_to_num(place).astype(int) - 1, 0, NODES - 4)
        total = xp.polyval(self.polynomials[::-1, cell], place - cell - 1.5)
        beyond = self.end_rate * xp.where(u > last, u - last, 0.0)
        return xp.where(u > first, xp.exp(total), 0.0) + beyond


def tabulate(law: Law, given: int | None) -> Hazard:
    """The table from cdf < 1e-30 until λu is a little under half way to underflow."""
    xp = namespace(law)
    start = xp.log(frozen(law).onset(given))
    tiny = float(xp.finfo(start.dtype).tiny)
    step = (xp.log(-0.45 * math.log(tiny) / frozen(law).decay_rate()) - start) / (NODES - 1)
    u = xp.exp(start + step * np.arange(NODES).reshape(-1, *[1] * start.ndim))
    cdf, sf, slope = (xp.moveaxis(part, 0, -1) for part in law.tails(u, given))
    sf = xp.maximum(sf, tiny)
    floor = min(float(xp.finfo(start.dtype).eps) ** 0.5, 1e-4) if law.core.rounded else _FLOOR
    hazard = floor + xp.where(cdf < 0.5, -xp.log1p(-xp.minimum(cdf, 0.5)), -log(sf))
    rate = divide(slope, sf)
    data = xp.stack([log(hazard), step[..., None] * divide(rate, hazard)], axis=-2)
    stencils = xp.concatenate([data[..., k : NODES - 3 + k] for k in range(4)], axis=-2)
    # Differences from one node keep the rounding of a large ln H out of the higher coefficients.
    level = stencils[..., 2:3, :]
    polynomials = _hermite() @ (stencils - level * np.tile([1.0, 0.0], 4)[:, None])
    return Hazard(start, step, polynomials + level * np.eye(8, 1), rate[..., -1] / u[-1])


@tabulated
def _hermite() -> np.ndarray:
    """The map from value and slope at −3/2, −1/2, 1/2 and 3/2 to monomial coefficients."""
    power = np.arange(8)
    rows = [row for z in (-1.5, -0.5, 0.5, 1.5) for row in (z**power, power * z ** (power - 1.0))]
    return np.linalg.inv(rows)
