"""Decide whether a proposal at some phase is an update.

Each rate is scaled by its bound, and a proposal is accepted if a uniform level lies below the
scaled rate. Bounds on each of many cells of phase settle nearly all proposals by one look-up;
the polynomial is evaluated for the rest, and each such value is checked against the bounds.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines._curve import Curve, clenshaw
from validation.engines._native import get, padded, power_of_two
from validation.engines._random import U64, fraction
from voter_theory._arrays import Array
from voter_theory._panels import ORDER

if TYPE_CHECKING:
    from validation.engines._population import Part

_CELL_BITS = 12  # a 16 kB table, half of a first-level cache
CELLS = 2**_CELL_BITS
_LEVELS = 2**16 - 1  # a cell's two bounds share 32 bits
_FLAT = Curve(np.array([0.0, 1.0]), np.eye(1, ORDER))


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
    def of(cls, parts: Sequence["Part"]) -> "Shapes":
        curves = [
            Curve(p.curve.edges, p.curve.coefficients / p.rate)
            if p.frequency and p.curve
            else _FLAT
            for p in parts
        ]
        # At least 256 panels, so that nearly all rates share one compilation.
        size = power_of_two(max(256, *(len(curve.edges) for curve in curves)))
        return cls(
            padded(np.array([part.frequency for part in parts])),
            padded(np.concatenate([_packed(*curve.cell_bounds(CELLS)) for curve in curves])),
            padded(np.concatenate([padded(curve.edges, size, fill=1) for curve in curves])),
            padded(np.concatenate([padded(curve.coefficients, size) for curve in curves])),
        )

    def squeeze(self, part: Array, phase: Array, level: Array) -> tuple[Array, Array]:
        """Whether the level is surely, and whether it is possibly, below the rate."""
        low, high = self._bounds(part, phase)
        return level * _LEVELS < low, level * _LEVELS < high

    def value(self, part: Array, phase: Array) -> tuple[Array, Array]:
        """The scaled rate at one fixed-point phase, and whether it breaks its cell's bounds."""
        size, s = len(self.edges) // len(self.frequency), fraction(phase)

        def halve(k: Array, panel: Array) -> Array:
            further = panel + (U64(size // 2) >> k.astype(U64))
            return jnp.where(get(self.edges, further) <= s, further, panel)

        panel = lax.fori_loop(0, size.bit_length() - 1, halve, part * U64(size))
        left, right = get(self.edges, panel), get(self.edges, panel + U64(1))
        value = clenshaw(get(self.coefficients, panel), 2 * (s - left) / (right - left) - 1)
        low, high = self._bounds(part, phase)
        scaled = jnp.maximum(value, 0) * _LEVELS
        return value, ~((low <= scaled) & (scaled <= high))

    def _bounds(self, part: Array, phase: Array) -> tuple[Array, Array]:
        cell = part * U64(CELLS) + (phase >> U64(64 - _CELL_BITS))
        both = get(self.cells, cell)
        return (both & 0xFFFF).astype(np.int32), (both >> 16).astype(np.int32)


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
