"""Decide whether a proposal at some phase is an update.

Each rate is scaled by its bound, and a proposal is accepted if a uniform level lies below the
scaled rate. Bounds on each of many cells of phase settle nearly all proposals by one look-up;
the polynomial is evaluated for the rest, and each such value is checked against the bounds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines.kernels._curve import Curve, clenshaw
from validation.engines.kernels._native import (
    Array,
    get,
    padded,
    power_of_two,
    search,
    stacked,
    stored,
)
from validation.engines.kernels._random import U64, fixed_point

_CELL_BITS = 12  # a 16 kB table, half of a first-level cache
CELLS = 2**_CELL_BITS
LEVELS = 2**16 - 1  # grades to a rate's bound; a cell's two bounds share 32 bits
_COUNTED = 512  # up to here, counting the edges in vector arithmetic is quicker than a search
_PANELS = 256  # room for nearly any rate, so that they share one compilation


class Series(NamedTuple):
    """A curve for each part, one part after another.

    Attributes:
        edges: In a row for each part, the left edges of its panels, then ones.
        coefficients: The panels' Chebyshev series.
    """

    edges: Array
    coefficients: Array

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "Series":
        size = power_of_two(max(_PANELS, *(len(curve.edges) for curve in curves)))
        return cls(
            stacked([curve.edges for curve in curves], size, fill=1).reshape(-1, size),
            stacked([curve.coefficients for curve in curves], size),
        )

    def __call__(self, part: Array, s: Array) -> Array:
        """A part's curve at one point."""
        edges, size = self.edges.ravel(), self.edges.shape[1]
        if size > _COUNTED:
            panel = search(edges, part, size, s)
        else:
            passed = stored(lambda: (get(self.edges, part) <= s).sum(dtype=U64))
            panel = part * U64(size) + jnp.maximum(passed, U64(1)) - U64(1)
        left, right = get(edges, panel), get(edges, panel + U64(1))
        return clenshaw(get(self.coefficients, panel), 2 * (s - left) / (right - left) - 1)


class Shapes(NamedTuple):
    """Every part's rate over its bound, one part after another.

    Attributes:
        frequency: Each part's 1 / S.
        cells: Each cell's lower bound in the low 16 bits and upper bound in the high 16.
            They allow for a phase that is a cell late, and a grade that is 3 short.
        series: The scaled rates themselves.
    """

    frequency: Array
    cells: Array
    series: Series

    @classmethod
    def of(cls, curves: Sequence[Curve], frequencies: Sequence[float]) -> "Shapes":
        return cls(
            padded(np.array(frequencies)),
            stacked([_packed(*curve.cell_bounds(CELLS)) for curve in curves], CELLS),
            Series.of(curves),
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
        value = self.series(part, s)
        low, high = self._bounds(part, (s * CELLS).astype(U64))
        scaled = jnp.maximum(value, 0) * LEVELS
        return value, ~((low <= scaled) & (scaled <= high))

    def exceeds(
        self, part: Array, turns: Array, level: Array, settle: bool = True
    ) -> tuple[Array, Array]:
        """Whether the scaled rate at a phase, which need not be wrapped, is above a level.

        The second result is a flag. For one phase, with ``settle``, it says that a bound was
        broken. Otherwise it says that the bounds leave the answer in doubt.
        """
        cell = (jnp.floor(turns * CELLS) + 2.0**52).view(U64) & U64(CELLS - 1)
        low, high = self._bounds(part, cell)
        grade = graded(level)
        surely, doubt = grade < low, (low <= grade) & (grade < high)
        if np.ndim(turns) or not settle:
            return surely, doubt

        def evaluate(_: tuple) -> tuple:
            value, broken = self.value(part, turns - jnp.floor(turns))
            return np.False_, level < value, broken

        # A loop of one turn or none, since XLA aborts on some branches within a native function.
        first: tuple = doubt, surely, np.False_
        return lax.while_loop(lambda state: state[0], evaluate, first)[1:]

    def _bounds(self, part: Array, cell: Array) -> tuple[Array, Array]:
        both = get(self.cells, part * U64(CELLS) + cell)
        return (both & 0xFFFF).astype(np.int32), (both >> 16).astype(np.int32)


def graded(level: Array) -> Array:
    """A level in the units of the cells' bounds, rounded down. A negative one stays negative."""
    # Adding 2⁵² leaves a whole number in the low bits: far quicker than XLA's conversion.
    whole = jnp.floor(jnp.where(level < 1, level, 1) * LEVELS) + 2.0**52
    return whole.view(U64).astype(np.int32)


def check_bounds(broken: Array) -> None:
    """Raise if a kernel met a rate outside its bounds."""
    if np.any(broken):
        raise RuntimeError(
            "the rate left the bounds used for thinning, so the runs would be biased; "
            "please report this with the rate function"
        )


def _packed(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    low, high = np.minimum(low, np.roll(low, 1)), np.maximum(high, np.roll(high, 1))
    upper = np.minimum(np.ceil(high * LEVELS), LEVELS).astype(np.uint32)
    return np.maximum(np.floor(low * LEVELS) - 3, 0).astype(np.uint32) | upper << 16
