"""Decide whether a proposal at some phase is an update.

Each rate is scaled by its bound, and a proposal is accepted if a uniform level lies below the
scaled rate. Bounds on each of many cells of phase settle nearly all proposals by one look-up;
the polynomial is evaluated for the rest, and each such value is checked against the bounds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from validation.engines.kernels._curve import Curve, clenshaw
from validation.engines.kernels._native import Array, get, padded, search, stacked
from validation.engines.kernels._random import U64, fixed_point

_CELL_BITS = 12  # a 16 kB table, half of a first-level cache
CELLS = 2**_CELL_BITS
_LEVELS = 2**16 - 1  # a cell's two bounds share 32 bits
_PANELS = 256  # room for nearly any rate, so that they share one compilation


class Shapes(NamedTuple):
    """Every part's rate over its bound, one part after another.

    Attributes:
        frequency: Each part's 1 / S.
        cells: Each cell's lower bound in the low 16 bits and upper bound in the high 16.
        edges: The left edges of a part's panels, then ones.
        coefficients: The panels' Chebyshev series.
    """

    frequency: Array
    cells: Array
    edges: Array
    coefficients: Array

    @classmethod
    def of(cls, curves: Sequence[Curve], frequencies: Sequence[float]) -> "Shapes":
        size = max(_PANELS, *(len(curve.edges) for curve in curves))
        return cls(
            padded(np.array(frequencies)),
            stacked([_packed(*curve.cell_bounds(CELLS)) for curve in curves], CELLS),
            stacked([curve.edges for curve in curves], size, fill=1),
            stacked([curve.coefficients for curve in curves], size),
        )

    def shift(self, part: Array, clock: Array, offset: Array | float) -> Array:
        """How far phases have moved by time clock + offset, in fixed point.

        Whole turns are dropped from the clock first, or a short period would coarsen the result.
        """
        frequency = get(self.frequency, part)
        turns = clock * frequency
        return fixed_point(turns - jnp.floor(turns) + offset * frequency)

    def squeeze(self, part: Array, phase: Array, grade: Array) -> tuple[Array, Array]:
        """Whether a level of this grade is surely, and whether it is possibly, below the rate."""
        low, high = self._bounds(part, phase >> U64(64 - _CELL_BITS))
        return grade < low, grade < high

    def value(self, part: Array, s: Array) -> tuple[Array, Array]:
        """The scaled rate at one phase, and whether it breaks its cell's bounds."""
        panel = search(self.edges, part, len(self.edges) // len(self.frequency), s)
        left, right = get(self.edges, panel), get(self.edges, panel + U64(1))
        value = clenshaw(get(self.coefficients, panel), 2 * (s - left) / (right - left) - 1)
        low, high = self._bounds(part, (s * CELLS).astype(U64))
        scaled = jnp.maximum(value, 0) * _LEVELS
        return value, ~((low <= scaled) & (scaled <= high))

    def _bounds(self, part: Array, cell: Array) -> tuple[Array, Array]:
        both = get(self.cells, part * U64(CELLS) + cell)
        return (both & 0xFFFF).astype(np.int32), (both >> 16).astype(np.int32)


def graded(level: Array) -> Array:
    """A level in the units of the cells' bounds, rounded down."""
    # Adding 2⁵² leaves a whole number in the low bits: far quicker than XLA's conversion.
    whole = jnp.floor(jnp.where(level < 1, level, 1) * _LEVELS) + 2.0**52
    return whole.view(U64).astype(np.int32)


def check_bounds(broken: Array) -> None:
    """Raise if a kernel met a rate outside its bounds."""
    if np.any(broken):
        raise RuntimeError(
            "the rate left the bounds used for thinning, so the runs would be biased; "
            "please report this with the rate function"
        )


def _packed(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    upper = np.minimum(np.ceil(high * _LEVELS), _LEVELS).astype(np.uint32)
    return np.floor(low * _LEVELS).astype(np.uint32) | upper << 16
